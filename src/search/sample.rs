//! Draws values from their domains, favouring those at which programs tend to change their mind.

use rand::RngExt;
use rand::seq::IndexedRandom;

use super::Random;
use crate::model::{
    Collection, Domain, Expr, ExprKind, Input, InputId, Interface, Machine, Param, Type, Value,
};

/// Most numbers drawn for an unbounded parameter lie within this of zero.
const USUAL_MAGNITUDE: i64 = 1000;
/// The rest have up to this many bits: a product of two still fits an int, and JSON readers that
/// know only floats keep them exact.
const LARGE_BITS: u32 = 31;
/// A small value lies within this of zero, or of the end of the domain nearest to zero.
const SMALL_SPAN: i64 = 10;
/// Most fresh strings are shorter than this; one in [`LONG_STRING_ODDS`] may be eight times as long.
const USUAL_LENGTH: usize = 14;
const LONG_STRING_ODDS: u32 = 16;
/// Longer strings are not sent back: a machine that joins its input to a register would double it.
const LONGEST_REUSED_BYTES: usize = 200;
/// Of a large collection, this many items at each end are in play: the oldest and the newest.
const ITEMS_AT_EACH_END: usize = 32;
/// `é` tells characters from bytes.
const LETTERS: [char; 12] = ['a', 'b', 'c', 'k', 'x', 'y', 'z', 'A', '0', '7', ' ', 'é'];

/// Out of every hundred draws; the rest are uniform over the domain.
const IN_PLAY_SHARE: u32 = 25;
const HINT_SHARE: u32 = 15;
const END_SHARE: u32 = 10;
const SMALL_SHARE: u32 = 15;
/// One input in this many is a `sample` as it was written, if there is one.
const SAMPLE_ODDS: u32 = 8;

#[derive(Clone, Debug)]
pub struct Sampler<'a> {
    interface: &'a Interface,
    /// Sorted, and so grouped by type.
    hints: Vec<Value>,
}

impl<'a> Sampler<'a> {
    /// Knows the values in the interface's samples.
    pub fn new(interface: &'a Interface) -> Self {
        let mut sampler = Sampler { interface, hints: Vec::new() };
        sampler.hint(interface.samples.iter().flat_map(|sample| sample.args.iter().cloned()));
        sampler
    }

    /// Adds values that are worth sending now and then.
    pub fn hint(&mut self, values: impl IntoIterator<Item = Value>) {
        self.hints.extend(values);
        self.hints.sort();
        self.hints.dedup();
    }

    pub fn hint_constants(&mut self, machine: &Machine) {
        let mut values: Vec<Value> =
            machine.library.consts.iter().map(|constant| constant.value.clone()).collect();
        let transitions = machine.states.iter().flat_map(|state| &state.transitions);
        let bodies = machine.library.functions.iter().map(|function| &function.body);
        for expr in transitions.flat_map(|transition| transition.expressions()).chain(bodies) {
            expr.visit(&mut |part: &Expr| {
                if let ExprKind::Literal(value) = &part.kind {
                    values.push(value.clone());
                }
            });
        }
        self.hint(values);
    }

    /// Any input of the interface, which must have one. `in_play` is usually the registers.
    pub fn any_input(&self, in_play: &[Value], random: &mut Random) -> Input {
        self.input(random.random_range(0..self.interface.inputs.len()), in_play, random)
    }

    pub fn input(&self, id: InputId, in_play: &[Value], random: &mut Random) -> Input {
        let params = &self.interface.inputs[id].params;
        if !params.is_empty() && random.random_ratio(1, SAMPLE_ODDS) {
            let samples: Vec<_> = self.interface.samples.iter().filter(|s| s.id == id).collect();
            if let Some(&sample) = samples.choose(random) {
                return sample.clone();
            }
        }
        Input { id, args: params.iter().map(|param| self.value(param, in_play, random)).collect() }
    }

    /// A value in play or a hint (or a neighbour or an item of one), an end, a small value, or any.
    pub fn value(&self, param: &Param, in_play: &[Value], random: &mut Random) -> Value {
        let ty = self.interface.type_of(param);
        let dice = random.random_range(0..100);
        let known = match dice {
            _ if dice < IN_PLAY_SHARE => near_one_of(in_play, ty, &param.domain, random),
            _ if dice < IN_PLAY_SHARE + HINT_SHARE => {
                near_one_of(&self.hints, ty, &param.domain, random)
            }
            _ if dice < IN_PLAY_SHARE + HINT_SHARE + END_SHARE => end(ty, &param.domain, random),
            _ if dice < IN_PLAY_SHARE + HINT_SHARE + END_SHARE + SMALL_SHARE => {
                small(ty, &param.domain, random)
            }
            _ => None,
        };
        known.unwrap_or_else(|| self.uniform(param, random))
    }

    /// A value that owes nothing to what is in play. Floats have few decimals.
    pub fn uniform(&self, param: &Param, random: &mut Random) -> Value {
        match (&param.domain, self.interface.type_of(param)) {
            (Domain::Set(values), _) => values[random.random_range(0..values.len())].clone(),
            (Domain::Range(Value::Int(low), Value::Int(high)), _) => {
                Value::Int(random.random_range(*low..=*high))
            }
            (Domain::Range(Value::Float(low), Value::Float(high)), _) => {
                Value::Float(float_between(*low, *high, random))
            }
            (_, Type::Int) => Value::Int(random.random_range(-USUAL_MAGNITUDE..=USUAL_MAGNITUDE)),
            (_, Type::Float) => {
                let limit = USUAL_MAGNITUDE as f64;
                Value::Float(float_between(-limit, limit, random))
            }
            // No input has such a parameter.
            (_, ty @ (Type::List(_) | Type::Set(_) | Type::Map(..))) => ty.default_value(),
            (_, Type::Bool) => Value::Bool(random.random()),
            (_, Type::String) => fresh_string(random),
            (_, Type::Enum(id)) => {
                Value::Variant(id, random.random_range(0..self.interface.enums[id].variants.len()))
            }
        }
    }
}

fn near_one_of(values: &[Value], ty: Type, domain: &Domain, random: &mut Random) -> Option<Value> {
    let usable = |value: &&Value| {
        value.ty() == ty
            && domain.contains(value)
            && value.as_str().is_none_or(|text| text.len() <= LONGEST_REUSED_BYTES)
    };
    let may_hold = |all: &&Collection| {
        all.ty().parts().is_some_and(|(_, item, value)| [Some(item), value].contains(&ty.scalar()))
    };
    let collections = values.iter().filter_map(Value::as_collection).filter(may_hold);
    let held: Vec<&Value> = collections.flat_map(held).collect();
    let values = || values.iter().chain(held.iter().copied()).filter(usable);
    let value = values().nth(random.random_range(0..values().count().max(1)))?;
    let offset = *[0, 0, 0, 0, 0, 1, -1, 1, -1, 2, -2].choose(random)?;
    let neighbour = match value {
        _ if offset == 0 => value.clone(),
        Value::Int(n) => Value::Int(n.saturating_add(offset)),
        Value::Float(x) => {
            let step = *[1.0, 0.5, 0.1, 0.01].choose(random)?;
            Value::Float(rounded(x + offset as f64 * step, 6))
        }
        Value::String(text) if offset == 2 => Value::string(&format!("{text}x")),
        _ => value.clone(),
    };
    Some(if domain.contains(&neighbour) { neighbour } else { value.clone() })
}

/// A collection's items, members or keys, and a map's values.
fn held(collection: &Collection) -> impl Iterator<Item = &Value> {
    let items = ends(collection, ITEMS_AT_EACH_END).into_iter();
    items.flat_map(|item| [Some(item), collection.entries().ok().map(|all| &all[item])]).flatten()
}

/// The first and the last `count` items, or all if there are no more.
pub(super) fn ends(collection: &Collection, count: usize) -> Vec<&Value> {
    let mut items = collection.items();
    let mut ends: Vec<&Value> = items.by_ref().take(count).collect();
    ends.extend(items.rev().take(count));
    ends
}

/// An unbounded number has no end, so a large one stands in.
fn end(ty: Type, domain: &Domain, random: &mut Random) -> Option<Value> {
    match (domain, ty) {
        (Domain::Range(low, high), _) => Some(if random.random() { low } else { high }.clone()),
        (Domain::Any, Type::String) => Some(Value::string("")),
        (Domain::Any, Type::Int | Type::Float) => {
            let limit = 1i64 << random.random_range(1..=LARGE_BITS);
            let n = random.random_range(1 - limit..limit);
            Some(if ty == Type::Int { Value::Int(n) } else { Value::Float(n as f64) })
        }
        _ => None,
    }
}

fn small(ty: Type, domain: &Domain, random: &mut Random) -> Option<Value> {
    let centre = nearest_in(domain, ty.default_value())?;
    let distance = random.random_range(0..=SMALL_SPAN);
    let sign = if random.random_ratio(1, 4) { -1 } else { 1 };
    let at = |offset: i64| match centre {
        Value::Int(n) => Some(Value::Int(n.saturating_add(offset))),
        Value::Float(x) => Some(Value::Float(rounded(x + offset as f64, 6))),
        _ => None,
    };
    [sign, -sign].into_iter().filter_map(|sign| at(sign * distance)).find(|v| domain.contains(v))
}

/// The value itself if the domain has it, else the nearer end of a range.
pub(super) fn nearest_in(domain: &Domain, value: Value) -> Option<Value> {
    match domain {
        Domain::Range(low, high) => Some(value.clamp(low.clone(), high.clone())),
        _ => domain.contains(&value).then_some(value),
    }
}

/// Rounded to at most two decimals, or to more where the range is too narrow for that.
fn float_between(low: f64, high: f64, random: &mut Random) -> f64 {
    let share: f64 = random.random();
    let exact = (low * (1.0 - share) + high * share).clamp(low, high);
    let finer = (2.0 - (high - low).log10().floor()).clamp(2.0, 15.0) as i32;
    let short = rounded(exact, finer - random.random_range(0..=2));
    if (low..=high).contains(&short) { short } else { exact }
}

pub(super) fn rounded(x: f64, decimals: i32) -> f64 {
    let scale = 10f64.powi(decimals);
    let short = (x * scale).round() / scale + 0.0;
    if short.is_finite() { short } else { x }
}

fn fresh_string(random: &mut Random) -> Value {
    let stretch = if random.random_ratio(1, LONG_STRING_ODDS) { 8 } else { 1 };
    let length = random.random_range(0..USUAL_LENGTH * stretch);
    let letters = (0..length).map(|_| LETTERS[random.random_range(0..LETTERS.len())]);
    Value::string(&letters.collect::<String>())
}
