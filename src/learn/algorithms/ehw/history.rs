//! The trace with its register configurations, and what makes two of its steps clash.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::guess::{Guess, Registers};
use crate::model::{Input, InputId, Interface, Label, RegisterId, Step, Trace, Value};

/// Position `p` is the moment before step `p`. Everything is interned, as runs repeat themselves.
pub struct History {
    inputs: IndexSet<Input, FxBuildHasher>,
    steps: IndexSet<Step, FxBuildHasher>,
    /// Each with the position since which its unseen registers have been unseen.
    configurations: IndexSet<(Registers, usize), FxBuildHasher>,
    /// For each step, its indices in `inputs` and `steps`.
    events: Vec<(usize, usize)>,
    /// For each position, the last included, its index in `configurations`.
    before: Vec<usize>,
    gaps: Vec<usize>,
    restart: Option<InputId>,
}

impl History {
    pub fn of(interface: &Interface, trace: &Trace, restart: Option<InputId>) -> Self {
        let mut history = History {
            inputs: IndexSet::default(),
            steps: IndexSet::default(),
            configurations: [(vec![None; interface.registers.len()], 0)].into_iter().collect(),
            events: Vec::new(),
            before: vec![0],
            gaps: trace.gaps().collect(),
            restart,
        };
        trace.steps.iter().for_each(|step| history.push(interface, step.clone()));
        history
    }

    pub fn push(&mut self, interface: &Interface, step: Step) {
        let (mut registers, mut since) = self.configurations[self.before[self.len()]].clone();
        let at_gap = self.is_gap(self.len() + 1);
        if at_gap || self.restart == Some(step.input.id) {
            registers.fill(None);
            since = if at_gap { self.len() + 1 } else { 0 };
        } else {
            write(interface, &mut registers, &step);
        }
        if registers.iter().all(Option::is_some) {
            since = 0;
        }
        self.before.push(self.configurations.insert_full((registers, since)).0);
        let input = self.inputs.insert_full(step.input.clone()).0;
        self.events.push((input, self.steps.insert_full(step).0));
    }

    pub fn len(&self) -> usize {
        self.events.len()
    }

    pub fn step(&self, position: usize) -> &Step {
        &self.steps[self.events[position].1]
    }

    pub fn input(&self, position: usize) -> &Input {
        &self.step(position).input
    }

    pub fn label(&self, position: usize) -> Label {
        self.step(position).output.label()
    }

    pub fn registers(&self, position: usize) -> &Registers {
        &self.configurations[self.before[position]].0
    }

    pub fn is_gap(&self, position: usize) -> bool {
        self.gaps.binary_search(&position).is_ok()
    }

    /// The abstract response to `inputs`, if they are the steps that end at `position`.
    pub fn response_before(&self, position: usize, inputs: &[Input]) -> Option<Vec<Label>> {
        let steps = position.checked_sub(inputs.len())?..position;
        let is_sent = |(at, input)| self.input(at) == input && !self.is_gap(at + 1);
        let found = steps.clone().zip(inputs).all(is_sent);
        found.then(|| steps.map(|at| self.label(at)).collect())
    }

    /// The inputs among some steps that had an effect: the others can be left out of a replay.
    pub fn effective_inputs(&self, steps: std::ops::Range<usize>) -> Vec<Input> {
        steps.filter(|&at| self.label(at).is_event()).map(|at| self.input(at).clone()).collect()
    }

    pub fn values_seen(&self, register: RegisterId) -> IndexSet<&Value> {
        self.configurations.iter().filter_map(|(all, _)| all[register].as_ref()).collect()
    }
}

/// The paper's ρ, for one step.
pub fn write(interface: &Interface, registers: &mut Registers, step: &Step) {
    for (register, value) in interface.writes(&step.input, &step.output) {
        registers[register] = Some(value.clone());
    }
}

/// Two steps that cannot have been taken from one control state.
#[derive(Clone, Copy, Debug)]
pub struct Clash {
    pub known: usize,
    pub new: usize,
    /// One was refused and one was not. Otherwise, registers and input were the same in both.
    pub by_refusal: bool,
}

/// Steps, grouped by the state that they are believed to start from.
#[derive(Clone, Default)]
pub struct Witnesses {
    /// By group, register configuration and concrete input.
    concrete: FxHashMap<(usize, usize, usize), usize>,
    /// By group and abstract input.
    acceptance: FxHashMap<(usize, InputId), usize>,
}

impl Witnesses {
    pub fn clash(
        &self,
        group: usize,
        new: usize,
        history: &History,
        guess: &Guess,
    ) -> Option<Clash> {
        let step = history.step(new);
        if let Some(&known) = self.concrete.get(&Self::key(group, new, history)) {
            let agrees = history.step(known).output.matches(&step.output);
            return (!agrees).then_some(Clash { known, new, by_refusal: false });
        }
        let known = *self.acceptance.get(&(group, step.input.id))?;
        let is_refused = |position| history.label(position) == Label::Refused;
        let clashes =
            is_refused(known) != is_refused(new) && !guess.refuses_by_guard(step.input.id);
        clashes.then_some(Clash { known, new, by_refusal: true })
    }

    /// Adds a step unless it clashes, and says whether it is a sample that the group lacked.
    pub fn add(
        &mut self,
        group: usize,
        new: usize,
        history: &History,
        guess: &Guess,
    ) -> Result<bool, Clash> {
        self.clash(group, new, history, guess).map_or(Ok(()), Err)?;
        self.acceptance.entry((group, history.input(new).id)).or_insert(new);
        let count = self.concrete.len();
        self.concrete.entry(Self::key(group, new, history)).or_insert(new);
        Ok(self.concrete.len() > count)
    }

    fn key(group: usize, position: usize, history: &History) -> (usize, usize, usize) {
        (group, history.before[position], history.events[position].0)
    }
}
