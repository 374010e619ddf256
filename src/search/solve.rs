//! Finds the inputs at which a configuration's transitions change their mind.

use std::cmp::Ordering;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::Sampler;
use super::cost::Costs;
use super::invert::{Change, Moment, Site};
use super::sample::{nearest_in, rounded};
use crate::model::{Configuration, Domain, Input, InputId, Machine, Param, StateId, Value};

/// Comparisons considered for one state and input.
const MAX_SITES: usize = 256;
/// They are fewer where their number times the cost of a step would pass this.
const SITE_WORK: usize = 8000;
/// A parameter with no more values than this has them all tried.
const FEW_VALUES: usize = 8;
/// Inputs whose neighbours are sought in turn, for each parameter of an input that has several.
const ROUNDS_PER_PARAM: usize = 3;
/// The decimals kept of a solved float, and the distance to its neighbours, under
/// [`Precision::Decimal`].
const DECIMALS: i32 = 6;
const DECIMAL_STEP: f64 = 0.01;

/// How close to the edge to go.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Precision {
    /// To a hundredth from a float threshold: a real system may round otherwise than its model.
    Decimal,
    /// To the adjacent float as well, and to the ends of each domain and type.
    Exact,
}

/// Solves for one machine, or for several over one interface. It is quick and incomplete: what it
/// does not find may still exist.
#[derive(Clone, Debug)]
pub struct Solver<'a> {
    pub(super) machines: Vec<&'a Machine>,
    pub(super) sampler: Sampler<'a>,
    costs: Vec<Costs>,
    precision: Precision,
}

impl<'a> Solver<'a> {
    pub fn together(machines: &[&'a Machine], precision: Precision) -> Self {
        let mut sampler = Sampler::new(&machines[0].interface);
        machines.iter().for_each(|machine| sampler.hint_constants(machine));
        let costs = machines.iter().map(|machine| Costs::of(machine)).collect();
        Solver { machines: machines.to_vec(), sampler, costs, precision }
    }

    pub fn sampler(&self) -> &Sampler<'a> {
        &self.sampler
    }

    /// `base`, and the inputs like it that lie at, or just to either side of, each comparison that
    /// the state makes on this input: in guards, outputs, updates and the functions they call.
    pub fn boundaries(&self, at: &Configuration, base: &Input) -> Vec<Input> {
        self.joint_boundaries(std::slice::from_ref(at), base)
    }

    /// What an input costs, counted in ordinary steps.
    pub fn cost(&self, at: &[Configuration], input: InputId) -> usize {
        let extra = self.costs.iter().zip(at).map(|(costs, at)| costs.extra_at(at, input));
        extra.fold(1, usize::saturating_add)
    }

    /// What the costliest input does.
    pub fn greatest_cost(&self) -> usize {
        self.costs.iter().map(Costs::greatest_extra).fold(1, usize::saturating_add)
    }

    /// The boundaries of every machine, each in its own configuration.
    pub(super) fn joint_boundaries(&self, at: &[Configuration], base: &Input) -> Vec<Input> {
        if base.args.is_empty() {
            return vec![base.clone()];
        }
        let sites: Vec<(usize, Site)> = (0..at.len())
            .flat_map(|side| self.sites(side, at[side].state, base.id).map(move |s| (side, s)))
            .collect();
        let orders = |input: &Input| -> Vec<Option<Ordering>> {
            let order = |(side, site): &(usize, Site)| {
                site.order(self.machines[*side], (&at[*side], input))
            };
            sites.iter().map(order).collect()
        };
        let mut found: IndexSet<Input, FxBuildHasher> = [base.clone()].into_iter().collect();
        let mut seen = FxHashSet::default();
        let mut open = vec![(0, 0)];
        // With one parameter, a second round only refines the first's answers.
        let rounds = if base.args.len() == 1 { 2 } else { ROUNDS_PER_PARAM * base.args.len() };
        for _ in 0..if sites.is_empty() { 1 } else { rounds } {
            let Some((_, index)) = open.pop() else { break };
            let from = found[index].clone();
            for (param, value) in self.neighbours(at, &sites, &from) {
                let mut input = from.clone();
                input.args[param] = value;
                let (index, fresh) = found.insert_full(input);
                if fresh {
                    let orders = orders(&found[index]);
                    let level = orders.iter().filter(|o| **o == Some(Ordering::Equal)).count();
                    if seen.insert((orders, param)) {
                        open.push((level, index));
                    }
                }
            }
            // Equalities are what chance does not find, so build on the input that meets most.
            open.sort_unstable();
        }
        found.into_iter().collect()
    }

    pub(super) fn sites(
        &self,
        side: usize,
        state: StateId,
        input: InputId,
    ) -> impl Iterator<Item = Site<'a>> + use<'a> {
        let machine = self.machines[side];
        let transitions = machine.states[state].transitions.iter().filter(|t| t.input == input);
        let mut sites = Vec::new();
        let limit = MAX_SITES.min(SITE_WORK / (1 + self.costs[side].extra(state, input)));
        for expr in transitions.flat_map(|transition| transition.expressions()) {
            Site::collect(machine, expr, limit, &mut sites);
        }
        sites.into_iter()
    }

    /// Changes of one argument that may alter how some site compares.
    fn neighbours(
        &self,
        at: &[Configuration],
        sites: &[(usize, Site)],
        input: &Input,
    ) -> Vec<(usize, Value)> {
        let interface = &self.machines[0].interface;
        let params = &interface.inputs[input.id].params;
        let mut result = Vec::new();
        let mut listed = vec![false; params.len()];
        for (index, param) in params.iter().enumerate() {
            if let Some(values) = interface.values_of(param, FEW_VALUES) {
                listed[index] = true;
                result.extend(values.into_iter().map(|value| (index, value)));
            }
        }
        if self.precision == Precision::Exact {
            let ends = params.iter().enumerate().flat_map(|(index, param)| {
                extremes(param, &input.args[index]).into_iter().map(move |end| (index, end))
            });
            result.extend(ends);
        }
        if listed.iter().all(|listed| *listed) {
            return result;
        }
        for (side, site) in sites {
            let (machine, moment) = (self.machines[*side], (&at[*side], input));
            let changes = site.changes(machine, &[moment]);
            for group in changes.chunk_by(|a, b| a.param == b.param) {
                let index = group[0].param;
                if listed[index] {
                    continue;
                }
                let order = |value: &Value| order_with(machine, site, moment, index, value);
                let fitted = group.iter().flat_map(|change| self.fit(&params[index], change));
                let mut values: Vec<Value> = fitted.collect();
                // Inversion misses where the parameter occurs twice, as in `x * x`, or by rounding.
                if !values.iter().any(|value| order(value) == Some(Ordering::Equal)) {
                    values.extend(self.crossings(&params[index], &input.args[index], order));
                }
                result.extend(values.into_iter().map(|value| (index, value)));
            }
        }
        result
    }

    /// The values of the domain that come nearest to a wanted one.
    pub(super) fn fit(&self, param: &Param, change: &Change) -> Vec<Value> {
        let wanted = match change.value {
            Value::Float(x) => self.floats_around(x),
            _ => vec![change.value.clone()],
        };
        match &param.domain {
            Domain::Set(values) => {
                let below = values.iter().filter(|value| **value <= change.value).max();
                let above = values.iter().filter(|value| **value > change.value).min();
                below.into_iter().chain(above).cloned().collect()
            }
            domain => wanted.into_iter().filter_map(|value| nearest_in(domain, value)).collect(),
        }
    }

    fn floats_around(&self, x: f64) -> Vec<Value> {
        let mut floats =
            [0.0, -DECIMAL_STEP, DECIMAL_STEP].map(|d| rounded(x + d, DECIMALS)).to_vec();
        if self.precision == Precision::Exact {
            floats.extend([x, x.next_down(), x.next_up()]);
        }
        floats.into_iter().filter(|x| x.is_finite()).map(Value::Float).collect()
    }

    /// Bisects from `start` towards each end of a numeric domain, to where `order` changes.
    fn crossings(
        &self,
        param: &Param,
        start: &Value,
        order: impl Fn(&Value) -> Option<Ordering>,
    ) -> Vec<Value> {
        let ends = match (&param.domain, start) {
            (Domain::Range(low, high), _) => [low.clone(), high.clone()],
            (Domain::Any, Value::Int(_)) => [i32::MIN, i32::MAX].map(|n| Value::Int(n.into())),
            (Domain::Any, Value::Float(_)) => [i32::MIN, i32::MAX].map(|n| Value::Float(n.into())),
            _ => return Vec::new(),
        };
        let here = order(start);
        let mut values = Vec::new();
        for mut outside in ends.into_iter().filter(|end| order(end) != here) {
            let mut inside = start.clone();
            while let Some(middle) = between(&inside, &outside) {
                let end = if order(&middle) == here { &mut inside } else { &mut outside };
                *end = middle;
            }
            match outside {
                Value::Float(x) => values.extend(self.floats_around(x)),
                _ => values.extend([inside, outside]),
            }
        }
        values.retain(|value| param.domain.contains(value));
        values
    }
}

fn extremes(param: &Param, like: &Value) -> Vec<Value> {
    match (&param.domain, like) {
        (Domain::Range(low, high), _) => vec![low.clone(), high.clone()],
        (Domain::Any, Value::Int(_)) => vec![Value::Int(i64::MIN), Value::Int(i64::MAX)],
        (Domain::Any, Value::Float(_)) => vec![Value::Float(f64::MIN), Value::Float(f64::MAX)],
        _ => Vec::new(),
    }
}

fn order_with(
    machine: &Machine,
    site: &Site,
    (at, input): Moment,
    param: usize,
    value: &Value,
) -> Option<Ordering> {
    let mut input = input.clone();
    input.args[param] = value.clone();
    site.order(machine, (at, &input))
}

/// Halfway between two numbers, unless they are adjacent. Floats are halved by rank, so that a
/// bisection takes at most 64 steps.
fn between(a: &Value, b: &Value) -> Option<Value> {
    // Maps a float's bits to its rank, and back.
    let flip = |bits: i64| bits ^ (((bits >> 63) as u64) >> 1) as i64;
    let middle = match (a, b) {
        (Value::Int(a), Value::Int(b)) => Value::Int(a.midpoint(*b)),
        (Value::Float(a), Value::Float(b)) => {
            let rank = flip(a.to_bits() as i64).midpoint(flip(b.to_bits() as i64));
            Value::Float(f64::from_bits(flip(rank) as u64))
        }
        _ => return None,
    };
    (middle != *a && middle != *b).then_some(middle)
}
