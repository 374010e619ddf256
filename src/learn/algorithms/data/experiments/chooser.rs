//! Chooses arguments.

use indexmap::IndexMap;
use rand::RngExt;
use rustc_hash::FxHashMap;

use crate::learn::algorithms::data::trace::AnnotatedTrace;
use crate::model::{
    Configuration, Domain, Expr, Input, InputId, Interface, Label, Machine, Param, RegisterId,
    Value,
};
use crate::search::{Random, Sampler, seeded, steer};

/// Floats are drawn on a binary grid of about this many points, where sums are exact. Otherwise
/// rounding would decide the steps that lie on a threshold, and no guard would fit them all.
const FLOAT_GRID_POINTS: f64 = 512.0;
const UNBOUNDED_FLOAT_GRID: f64 = 1.0 / 16.0;
/// A parameter is this much likelier to want back a value of its own name than one of another.
const SAME_NAME_WEIGHT: f64 = 3.0;
/// The weight of a source from which an answer has always had its argument.
const PRECEDENT_WEIGHT: f64 = 12.0;
/// A source of at least this share of an answer's arguments is more than a coincidence.
const PRECEDENT_SHARE: f64 = 0.25;
/// Unbounded numbers are drawn within this of zero, so that a few products cannot overflow.
const LARGEST_DRAWN: f64 = 1e6;

pub struct Chooser<'a> {
    sampler: Sampler<'a>,
    interface: &'a Interface,
    pub random: Random,
    pools: IndexMap<(InputId, Label), ValuePool>,
    /// How often a kind of step had, as one of its parameters, what a pool offered.
    /// The kind and the pool are places in `pools`.
    reuses: FxHashMap<(usize, RegisterId, usize), usize>,
    /// Steps of the hypothesis that searches have taken.
    pub work: usize,
}

/// What one kind of step last left in the registers, and how often it has been taken.
#[derive(Default)]
struct ValuePool {
    values: Vec<(RegisterId, Value)>,
    count: usize,
    position: usize,
}

impl ValuePool {
    /// Its value for a parameter: the one of that name, or else any that could be sent.
    fn offer(&self, param: &Param, like: &Value) -> Option<&Value> {
        let usable = || {
            self.values.iter().filter(|(_, value)| {
                value.ty() == like.ty() && param.domain.contains(value) && !is_huge(value)
            })
        };
        usable()
            .rfind(|(id, _)| *id == param.register)
            .or_else(|| usable().next_back())
            .map(|(_, value)| value)
    }
}

impl<'a> Chooser<'a> {
    pub fn new(
        interface: &'a Interface,
        hints: impl IntoIterator<Item = Value>,
        seed: u64,
    ) -> Self {
        let mut sampler = Sampler::new(interface);
        sampler.hint(hints);
        Chooser {
            sampler,
            interface,
            random: seeded(seed),
            pools: IndexMap::new(),
            reuses: FxHashMap::default(),
            work: 0,
        }
    }

    pub fn remember(&mut self, trace: &AnnotatedTrace, position: usize) {
        let step = trace.step(position);
        let values =
            self.interface.writes(&step.input, &step.output).map(|(id, value)| (id, value.clone()));
        let values: Vec<_> = values.collect();
        if values.is_empty() {
            return;
        }
        let entry = self.pools.entry((step.input.id, step.output.label()));
        let kind = entry.index();
        entry.or_default();
        for (param, arg) in self.interface.inputs[step.input.id].params.iter().zip(&step.input.args)
        {
            let sources = self.pools.values().enumerate();
            for (source, _) in sources.filter(|(_, pool)| pool.offer(param, arg) == Some(arg)) {
                *self.reuses.entry((kind, param.register, source)).or_default() += 1;
            }
        }
        self.pools[kind] = ValuePool { values, count: self.pools[kind].count + 1, position };
    }

    /// How many kinds of step have left values to recall.
    pub fn sources(&self) -> usize {
        self.pools.len()
    }

    pub fn latest_source(&self) -> Option<usize> {
        (0..self.sources()).max_by_key(|&source| self.pools[source].position)
    }

    /// An input with the values that one kind of step last left, if it left any that suit.
    pub fn recalled_from(&mut self, id: InputId, source: usize) -> Option<Input> {
        let (mut input, mut has_recalled) = (self.fresh(id), false);
        for (param, arg) in self.interface.inputs[id].params.iter().zip(&mut input.args) {
            if let Some(value) = self.pools[source].offer(param, arg) {
                (*arg, has_recalled) = (value.clone(), true);
            }
        }
        has_recalled.then_some(input)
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

    /// The input with all its ranges at their lower ends, and at their upper ends, if it has any.
    pub fn at_the_ends(&mut self, id: InputId) -> Vec<Input> {
        let (mut lowest, mut highest) = (self.fresh(id), self.fresh(id));
        let mut has_range = false;
        for (index, param) in self.interface.inputs[id].params.iter().enumerate() {
            if let Domain::Range(low, high) = &param.domain {
                (lowest.args[index], highest.args[index], has_range) =
                    (low.clone(), high.clone(), true);
            }
        }
        if has_range { vec![lowest, highest] } else { Vec::new() }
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
    ///
    /// It aims at one of the input's rarer answers, and takes each argument from where that
    /// answer's arguments came before. Failing that, rare steps are the likelier to have been kept.
    pub fn recalled(&mut self, id: InputId) -> Input {
        let mut input = self.fresh(id);
        let kinds = self.pools.iter().enumerate().filter(|(_, ((input, _), _))| *input == id);
        let kinds = kinds.map(|(kind, (_, own))| (1.0 / own.count as f64, (kind, own.count)));
        let aim = draw(&mut self.random, kinds);
        for (param, arg) in self.interface.inputs[id].params.iter().zip(&mut input.args) {
            let share = |source: usize| {
                let (kind, count) = aim.filter(|(kind, _)| *kind != source)?;
                Some(*self.reuses.get(&(kind, param.register, source))? as f64 / count as f64)
            };
            // Where several steps have been the source, each probably overwrites the others.
            let sources =
                (0..self.pools.len()).filter(|&source| share(source) >= Some(PRECEDENT_SHARE));
            let latest = sources.max_by_key(|&source| self.pools[source].position);
            let offers = self.pools.values().enumerate().filter_map(|(source, pool)| {
                let is_named = pool.values.iter().any(|(id, _)| *id == param.register);
                let prior =
                    if is_named { SAME_NAME_WEIGHT } else { 1.0 } / (pool.count as f64).sqrt();
                let precedent =
                    share(source).unwrap_or(0.0).powi(2) + f64::from(latest == Some(source));
                Some((prior + PRECEDENT_WEIGHT * precedent, pool.offer(param, arg)?))
            });
            if let Some(value) = draw(&mut self.random, offers) {
                *arg = value.clone();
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

/// One of the items, in proportion to its weight.
pub fn draw<T>(random: &mut Random, items: impl Iterator<Item = (f64, T)>) -> Option<T> {
    let keyed = items.map(|(weight, item)| (random.random::<f64>().ln() / weight, item));
    keyed.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, item)| item)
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
