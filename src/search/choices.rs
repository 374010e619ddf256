//! How a search treats the values that the system chooses.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use rustc_hash::FxHashMap;

use super::shrink::shrink_by;
use super::{Effect, Search, shrink};
use crate::model::{
    Choice, Configuration, Draws, ExprKind, Input, Liveness, Machine, RegisterId, Rule, StateId,
    TransitionId, Value, transitions,
};

/// An int this near to a drawn one is taken to be computed from it. Drawn ints have 48 bits.
const NEAR: i64 = 1 << 20;
/// A shorter run takes three: the old one, the new one, and the test of it.
const RUNS_PER_SHORTENING: usize = 3;

/// The transitions that have a `fresh()` or an `any()`.
#[derive(Clone, Debug, Default)]
pub(super) struct Choices {
    /// By the machine's position.
    places: FxHashMap<(usize, TransitionId), Place>,
    /// The parameters whose chosen values nothing reads, in any machine.
    unread: BTreeSet<RegisterId>,
}

#[derive(Clone, Debug)]
struct Place {
    args: Vec<(usize, RegisterId, Choice)>,
    /// Whether an update, a later step or a rule may read one of them.
    is_read: bool,
}

impl Choices {
    pub fn of(machines: &[&Machine], liveness: &[Liveness]) -> Self {
        let (mut choices, mut read) = (Choices::default(), BTreeSet::new());
        for (side, machine) in machines.iter().enumerate() {
            for (id, transition) in transitions(machine) {
                let args: Vec<_> = transition.choices(&machine.interface).collect();
                let is_read = |register: &RegisterId| {
                    let rules = machine.rules.iter().flat_map(Rule::conditions);
                    let mut readers = transition.expressions().chain(rules);
                    liveness[side].is_live(transition.reaction.target(id.0), *register)
                        || readers.any(|e| e.contains(|kind| *kind == ExprKind::New(*register)))
                };
                let registers = || args.iter().map(|(_, register, _)| *register);
                choices.unread.extend(registers());
                read.extend(registers().filter(is_read));
                if !args.is_empty() {
                    let is_read = registers().any(|register| is_read(&register));
                    choices.places.insert((side, id), Place { args, is_read });
                }
            }
        }
        choices.unread.retain(|register| !read.contains(register));
        choices
    }

    fn place(&self, side: usize, state: StateId, transition: Option<usize>) -> Option<&Place> {
        self.places.get(&(side, (state, transition?)))
    }

    /// Those of a transition's output, by position.
    pub fn of_transition(
        &self,
        side: usize,
        state: StateId,
        transition: Option<usize>,
    ) -> Vec<(usize, Choice)> {
        let args = self.place(side, state, transition).into_iter().flat_map(|place| &place.args);
        args.map(|(position, _, choice)| (*position, *choice)).collect()
    }

    /// Whether another choice in this step could have led elsewhere.
    pub fn bear_on(&self, from: &[Configuration], effects: &[Effect]) -> bool {
        effects.iter().enumerate().any(|(side, effect)| {
            let place = self.place(side, from[side].state, effect.transition);
            place.is_some_and(|place| place.is_read)
        })
    }

    /// Lets configurations be equal that differ only in how many unread values were drawn.
    pub fn forget_unread(&self, at: &mut [Configuration]) {
        for register in &self.unread {
            at.iter_mut().for_each(|at| at.draws.forget(*register));
        }
    }
}

impl Search<'_> {
    /// Whether some machine reads a value that the system chose.
    pub fn reads_choices(&self) -> bool {
        self.choices.places.values().any(|place| place.is_read)
    }

    /// Whether other choices on this run could have led elsewhere.
    pub fn rests_on_choices(&self, from: &[Configuration], inputs: &[Input]) -> bool {
        let (mut at, mut effects) = (from.to_vec(), Vec::new());
        self.reads_choices()
            && inputs.iter().any(|input| {
                let before = at.clone();
                self.step(&mut at, input, &mut effects);
                self.choices.bear_on(&before, &effects)
            })
    }

    /// Two machines that are about to choose a parameter's value get the same one.
    pub(super) fn share_draws(&self, at: &mut [Configuration], input: &Input) {
        let [a, b] = at else { return };
        if a.draws == b.draws {
            return;
        }
        let chosen = |side: usize, at: &Configuration| -> BTreeSet<RegisterId> {
            let transition = self.solver.machines[side].choose(at, input).ok().flatten();
            let place = self.choices.place(side, at.state, transition);
            place.iter().flat_map(|place| &place.args).map(|(_, register, _)| *register).collect()
        };
        for register in &chosen(0, a) & &chosen(1, b) {
            Draws::level([(&mut a.draws, register), (&mut b.draws, register)]);
        }
    }

    /// As [`shrink`], for a run from `from`. Leaving out a step changes the values that later steps
    /// draw, so the inputs that repeat those change with them.
    pub fn shrink(
        &self,
        from: &[Configuration],
        inputs: Vec<Input>,
        budget: usize,
        shows: impl FnMut(&[Input]) -> bool,
    ) -> Vec<Input> {
        if !self.reads_choices() {
            return shrink(self.interface(), inputs, budget, shows);
        }
        let without = |inputs: &[Input], gap| self.without(from, inputs, gap);
        shrink_by(self.interface(), inputs, budget / RUNS_PER_SHORTENING, &without, shows)
    }

    fn without(&self, from: &[Configuration], inputs: &[Input], gap: Range<usize>) -> Vec<Input> {
        let (mut old, mut new) = (from.to_vec(), from.to_vec());
        let (mut before, mut now, mut kept) = (Vec::new(), Vec::new(), Vec::new());
        let mut renamed = Renaming::default();
        for (index, input) in inputs.iter().enumerate() {
            self.step(&mut old, input, &mut before);
            if gap.contains(&index) {
                continue;
            }
            let mut input = input.clone();
            for (param, arg) in self.interface().inputs[input.id].params.iter().zip(&mut input.args)
            {
                if let Some(value) = renamed.apply(arg).filter(|v| param.domain.contains(v)) {
                    *arg = value;
                }
            }
            self.step(&mut new, &input, &mut now);
            before.iter().zip(&now).for_each(|(before, now)| renamed.record(before, now));
            kept.push(input);
        }
        kept
    }
}

/// What one run drew in place of each of another's values.
#[derive(Default)]
struct Renaming(BTreeMap<Value, Value>);

impl Renaming {
    fn record(&mut self, before: &Effect, now: &Effect) {
        let (Ok(old), Ok(new)) = (&before.answer, &now.answer) else { return };
        if old.label() == new.label() {
            let pairs = before.choices.iter().map(|(at, _)| (&old.args()[*at], &new.args()[*at]));
            // An input may have the same bool or variant by chance.
            let pairs =
                pairs.filter(|(old, _)| !matches!(old, Value::Bool(_) | Value::Variant(..)));
            self.0.extend(pairs.map(|(old, new)| (old.clone(), new.clone())));
        }
    }

    fn apply(&self, value: &Value) -> Option<Value> {
        let Value::Int(n) = *value else { return self.0.get(value).cloned() };
        let near = Value::Int(n.saturating_sub(NEAR))..=Value::Int(n.saturating_add(NEAR));
        let (old, new) = self.0.range(near).next()?;
        new.as_int()?.checked_add(n - old.as_int()?).map(Value::Int)
    }
}
