//! The arguments of an episode's inputs.

use std::collections::BTreeMap;

use indexmap::IndexSet;
use rand::RngExt;
use rand::seq::{IndexedRandom, IteratorRandom};

use crate::model::{Domain, Input, InputId, Interface, Param, Step, Type, Value};
use crate::search::{Random, Sampler};

/// The last int before the first that a float cannot hold.
pub const LARGEST_EXACT_INT: i64 = 1 << 53;
/// In characters: one more than the greatest of the usual limits.
pub const LONGEST_STRING: usize = 1025;

/// Ints are tried at and beside these powers of two, where machine types end, with either sign.
const EDGE_BITS: [u32; 9] = [0, 7, 8, 15, 16, 31, 32, 53, 63];
const EDGE_LENGTHS: [usize; 8] = [0, 1, 65, 255, 256, 257, 1024, LONGEST_STRING];
/// The third is the first whole number that a 32-bit float cannot hold.
const EDGE_FLOATS: [f64; 4] = [0.0, 0.001, 16_777_217.0, 4_294_967_296.0];
/// So many values of a type are remembered. Past that, a new one takes the place of one at random.
const REMEMBERED: usize = 4096;
/// Half the values that are sent again are among the latest so many.
const RECENT: usize = 8;

/// How a parameter gets its values for an episode.
#[derive(Clone, Copy)]
enum Manner {
    New,
    /// As in any other random input: small, at a sample, or new.
    Usual,
    /// Any value that was sent or received.
    Seen,
    /// One that the system gave: a token, say, whether or not it still works.
    Received,
    /// Equal to another argument of the same input.
    Equal,
    Extreme,
    /// One of so many values, which are drawn in another manner.
    Pool(usize, &'static Manner),
    /// Another manner for each step.
    Mixed,
}

const PLAIN: [Manner; 6] =
    [Manner::New, Manner::Usual, Manner::Seen, Manner::Received, Manner::Equal, Manner::Extreme];
const LASTING: [Manner; 8] = [
    Manner::New,
    Manner::Pool(1, &Manner::Extreme),
    Manner::Pool(1, &Manner::Received),
    Manner::Pool(2, &Manner::Mixed),
    Manner::Pool(3, &Manner::Usual),
    Manner::Pool(8, &Manner::New),
    Manner::Mixed,
    Manner::Mixed,
];

pub struct Arguments<'a> {
    interface: &'a Interface,
    sampler: Sampler<'a>,
    /// By register, so that inputs with a parameter of one name share a pool.
    manners: Vec<(Manner, Vec<Value>)>,
    seen: Memory,
    received: Memory,
}

impl<'a> Arguments<'a> {
    pub fn new(interface: &'a Interface) -> Self {
        let (manners, seen, received) = Default::default();
        Arguments { interface, sampler: Sampler::new(interface), manners, seen, received }
    }

    pub fn change_manners(&mut self, random: &mut Random) {
        let all = [&PLAIN[..], &LASTING].concat();
        let draw = |_| (all[random.random_range(0..all.len())], Vec::new());
        self.manners = self.interface.registers.iter().map(draw).collect();
    }

    pub fn observe(&mut self, step: &Step, random: &mut Random) {
        step.input.args.iter().for_each(|arg| self.seen.add(arg, random));
        for arg in step.output.args() {
            let items = arg.as_collection().map(|list| list.items().rev().take(RECENT));
            for value in items.map_or_else(|| vec![arg], Iterator::collect) {
                self.seen.add(value, random);
                self.received.add(value, random);
            }
        }
    }

    pub fn input(&mut self, id: InputId, random: &mut Random) -> Input {
        let params = &self.interface.inputs[id].params;
        let (mut args, mut copies) = (Vec::new(), Vec::new());
        for (position, param) in params.iter().enumerate() {
            let manner = settled(self.manners[param.register].0, random);
            copies.extend(matches!(manner, Manner::Equal).then_some(position));
            args.push(self.value(param, manner, random));
        }
        for position in copies {
            let fits = |other: &usize| {
                *other != position
                    && args[*other].ty() == args[position].ty()
                    && params[position].domain.contains(&args[*other])
            };
            if let Some(other) = (0..args.len()).filter(fits).choose(random) {
                args[position] = args[other].clone();
            }
        }
        Input { id, args }
    }

    fn value(&mut self, param: &Param, manner: Manner, random: &mut Random) -> Value {
        let ty = self.interface.type_of(param);
        let wanted = match settled(manner, random) {
            Manner::New | Manner::Equal | Manner::Mixed => None,
            Manner::Usual => Some(self.sampler.value(param, &[], random)),
            Manner::Seen => self.seen.recall(ty, random),
            Manner::Received => self.received.recall(ty, random),
            Manner::Extreme => extreme(ty, &param.domain, random),
            Manner::Pool(size, source) => {
                while self.manners[param.register].1.len() < size {
                    let value = self.value(param, *source, random);
                    self.manners[param.register].1.push(value);
                }
                self.manners[param.register].1.choose(random).cloned()
            }
        };
        let allowed = wanted.filter(|value| param.domain.contains(value));
        allowed.unwrap_or_else(|| self.sampler.uniform(param, random))
    }
}

fn settled(manner: Manner, random: &mut Random) -> Manner {
    match manner {
        Manner::Mixed => PLAIN[random.random_range(0..PLAIN.len())],
        _ => manner,
    }
}

/// An end of the domain, or the edge of a machine type. It may lie outside the domain.
fn extreme(ty: Type, domain: &Domain, random: &mut Random) -> Option<Value> {
    let sign = if random.random_ratio(1, 3) { -1 } else { 1 };
    let edge = match ty {
        Type::Int => {
            let n = (sign << EDGE_BITS.choose(random)?) + random.random_range(-1..=1i128);
            Value::Int(n.clamp(i64::MIN.into(), i64::MAX.into()) as i64)
        }
        Type::Float => Value::Float(sign as f64 * EDGE_FLOATS.choose(random)? + 0.0),
        Type::String => {
            let length = *EDGE_LENGTHS.choose(random)?;
            let letters = (0..length).map(|_| random.random_range('a'..='z'));
            Value::string(&letters.collect::<String>())
        }
        Type::Bool | Type::Enum(_) | Type::List(_) | Type::Set(_) | Type::Map(..) => return None,
    };
    Some(match domain {
        Domain::Range(..) if domain.contains(&edge) && random.random() => edge,
        Domain::Range(low, high) => if sign < 0 { low } else { high }.clone(),
        Domain::Set(values) if sign < 0 => values.iter().min()?.clone(),
        Domain::Set(values) => values.iter().max()?.clone(),
        Domain::Any => edge,
    })
}

/// Distinct values by type, the newest last.
#[derive(Default)]
struct Memory(BTreeMap<Type, IndexSet<Value>>);

impl Memory {
    fn add(&mut self, value: &Value, random: &mut Random) {
        // A system that joins its input to what it answers would double a longer one for ever.
        if value.size() > LONGEST_STRING {
            return;
        }
        let values = self.0.entry(value.ty()).or_default();
        if values.len() >= REMEMBERED && !values.contains(value) {
            values.shift_remove_index(random.random_range(0..values.len()));
        }
        values.insert(value.clone());
    }

    fn recall(&self, ty: Type, random: &mut Random) -> Option<Value> {
        let values = self.0.get(&ty)?;
        let oldest = if random.random() { values.len().saturating_sub(RECENT) } else { 0 };
        values.get_index(random.random_range(oldest..values.len())).cloned()
    }
}
