//! Chooses arguments.

use indexmap::IndexMap;
use rand::RngExt;
use rand::seq::IndexedRandom;

use crate::learn::merging::record::{Record, SymbolId};
use crate::model::{
    Configuration, Domain, Expr, Input, InputId, Interface, Machine, Param, RegisterId, Value,
};
use crate::search::{Random, Sampler, seeded, steer};

/// Floats are drawn on a binary grid of about this many points, where sums are exact. Otherwise
/// rounding would decide the steps that lie on a threshold, and no guard would fit them all.
const FLOAT_GRID_POINTS: f64 = 512.0;
const UNBOUNDED_FLOAT_GRID: f64 = 1.0 / 16.0;
/// Unbounded numbers are drawn within this of zero, so that a few products cannot overflow.
const LARGEST_DRAWN: f64 = 1e6;

pub struct Chooser<'a> {
    sampler: Sampler<'a>,
    interface: &'a Interface,
    pub random: Random,
    /// The last value that each kind of step left in each register.
    remembered: IndexMap<(SymbolId, RegisterId), Value>,
    /// Steps of the sketch that searches have taken.
    pub work: usize,
}

impl<'a> Chooser<'a> {
    pub fn new(
        interface: &'a Interface,
        hints: impl IntoIterator<Item = Value>,
        seed: u64,
    ) -> Self {
        let mut sampler = Sampler::new(interface);
        sampler.hint(hints);
        Chooser { sampler, interface, random: seeded(seed), remembered: IndexMap::new(), work: 0 }
    }

    pub fn remember(&mut self, record: &Record, position: usize) {
        let step = record.step(position);
        for (register, value) in self.interface.writes(&step.input, &step.output) {
            self.remembered.insert((record.symbol_at(position), register), value.clone());
        }
    }

    /// Arguments that owe nothing to the registers, so that coincidences are rare.
    pub fn fresh(&mut self, id: InputId) -> Input {
        let params = &self.interface.inputs[id].params;
        Input {
            id,
            args: params
                .iter()
                .map(|param| tame(param, self.sampler.uniform(param, &mut self.random)))
                .collect(),
        }
    }

    /// Half the time fresh arguments, else ones near the registers, the samples or the ends.
    pub fn varied(&mut self, id: InputId, registers: &[Value]) -> Input {
        if self.random.random() {
            return self.fresh(id);
        }
        let Input { args, .. } = self.sampler.input(id, registers, &mut self.random);
        let is_known = |value: &Value| {
            registers.contains(value)
                || self.interface.samples.iter().any(|s| s.args.contains(value))
        };
        let tamed = |(param, value): (&Param, Value)| {
            if is_known(&value) && !is_huge(&value) { value } else { tame(param, value) }
        };
        Input { id, args: self.interface.inputs[id].params.iter().zip(args).map(tamed).collect() }
    }

    /// Arguments that were sent or seen earlier, which a system may be keeping out of sight.
    pub fn recalled(&mut self, id: InputId) -> Input {
        let mut input = self.fresh(id);
        for (param, arg) in self.interface.inputs[id].params.iter().zip(&mut input.args) {
            let is_strict = self.random.random_ratio(2, 3);
            let suits = |((_, register), value): &(&(SymbolId, RegisterId), &Value)| {
                value.ty() == arg.ty()
                    && param.domain.contains(value)
                    && !is_huge(value)
                    && (!is_strict || *register == param.register)
            };
            let values: Vec<_> = self.remembered.iter().filter(suits).collect();
            if let Some((_, value)) = values.choose(&mut self.random) {
                *arg = (*value).clone();
            }
        }
        input
    }

    /// Adjusts a path so that its last input meets the condition.
    pub fn steer(
        &mut self,
        machine: &Machine,
        from: &Configuration,
        path: &[Input],
        condition: &Expr,
    ) -> Option<Vec<Input>> {
        steer(machine, from, path, condition, &mut self.random, &mut self.work)
    }

    /// An input that meets the condition here, if one is easy to find.
    pub fn meeting(
        &mut self,
        machine: &Machine,
        at: &Configuration,
        id: InputId,
        condition: &Expr,
    ) -> Option<Input> {
        let input = self.varied(id, &at.registers);
        self.steer(machine, at, &[input], condition)?.pop()
    }
}

/// Strings that are sent back could otherwise double at each step.
fn is_huge(value: &Value) -> bool {
    const LONGEST_RETURNED_BYTES: usize = 200;
    value.as_str().is_some_and(|text| text.len() > LONGEST_RETURNED_BYTES)
}

fn tame(param: &Param, value: Value) -> Value {
    let grid = match (&param.domain, &value) {
        (Domain::Any, Value::Int(n)) => return Value::Int(n % LARGEST_DRAWN as i64),
        (Domain::Any, Value::Float(_)) => UNBOUNDED_FLOAT_GRID,
        (Domain::Range(Value::Float(low), Value::Float(high)), _) if low < high => {
            ((high - low) / FLOAT_GRID_POINTS).log2().floor().exp2()
        }
        _ => return value,
    };
    let x = value.as_number().unwrap_or(0.0);
    let snapped = Value::Float(
        (if param.domain == Domain::Any { x % LARGEST_DRAWN } else { x } / grid).round() * grid,
    );
    if param.domain.contains(&snapped) { snapped } else { value }
}
