//! Transfer (Algorithm 3): the way to the next transition to learn or to sample.

use std::rc::Rc;

use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxHashMap;

use super::explain::Role;
use super::generalise::Fit;
use super::guess::Registers;
use super::history::write;
use super::inference::{Break, Ehw};
use super::sampled::Location;
use crate::model::{Input, InputId, Label, StateId, Step};
use crate::search::Sampler;

/// The bound on the search: it visits this many configurations more than there are states.
const SEARCH_BOUND: usize = 1000;
/// An access sequence longer than this is mostly a random walk, and unlikely to be repeatable.
const MAX_ACCESS_STEPS: usize = 40;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Goal {
    /// A transition whose output or tail is unknown.
    Learn,
    /// A member of I_s that a state has not had.
    Sample,
}

/// The paper's α, with the abstract outputs to expect, and its X.
struct Plan {
    path: Vec<(Input, Label)>,
    last: Input,
}

/// The configurations found, each with the one before it and the step between.
type Tree = IndexMap<(StateId, Registers), Option<(usize, Input, Label)>>;
type Fits = FxHashMap<(StateId, InputId), Rc<Fit>>;

impl Ehw<'_, '_> {
    /// Heads for one of `goals`, learning before sampling, and applies the input wanted there.
    pub(super) fn transfer(
        &mut self,
        from: StateId,
        goals: &[(StateId, Goal)],
        failures: usize,
    ) -> Result<(), Break> {
        for (goal, role) in [(Goal::Learn, Role::Learning), (Goal::Sample, Role::Sampling)] {
            if goals.iter().any(|(_, open)| *open == goal)
                && let Some(plan) = self.search(from, goal)
            {
                return self.follow(&plan, role);
            }
        }
        if failures.is_multiple_of(2) { self.rehome(goals[0].0) } else { self.random_walk() }
    }

    pub(super) fn is_open(&self, state: StateId, goal: Goal) -> bool {
        self.untried(state, goal).is_some()
            || goal == Goal::Learn && self.fsm.tails_from(state).any(|tail| tail.state.is_none())
    }

    /// An input that meets the goal whatever the registers hold. Ω needs no second sample.
    fn untried(&self, state: StateId, goal: Goal) -> Option<&Input> {
        let cell = |input: &Input| &self.fsm.states[state][input.id];
        let is_unsampled = |input: &&Input| {
            let is_accepted = cell(input).outcomes.keys().any(|&label| label != Label::Refused);
            (is_accepted || self.guess.refuses_by_guard(input.id))
                && !cell(input).tried.contains(*input)
        };
        match goal {
            Goal::Learn => self.guess.i_1.iter().find(|input| cell(input).outcomes.is_empty()),
            Goal::Sample => self.guess.i_s.iter().find(is_unsampled),
        }
    }

    /// Breadth first over states and registers. The samples so far, generalised, predict guards.
    fn search(&mut self, from: StateId, goal: Goal) -> Option<Plan> {
        let now = self.history.registers(self.history.len()).clone();
        let mut tree = Tree::from([((from, now), None)]);
        let mut fits = Fits::default();
        for node in 0..self.fsm.states.len() + SEARCH_BOUND {
            let (state, registers) = tree.get_index(node)?.0.clone();
            if let Some(input) = self.untried(state, goal) {
                return Some(plan(&tree, node, input.clone()));
            }
            for input in self.alphabet(state) {
                let Some((label, tail, after)) = self.predict(state, &registers, &input, &mut fits)
                else {
                    continue;
                };
                let tail = &self.fsm.tails[tail];
                if let Some(target) = tail.state {
                    tree.entry((target, after)).or_insert(Some((node, input, label)));
                } else if goal == Goal::Learn && tail.reference == self.guess.rho_w(&after) {
                    return Some(plan(&tree, node, input));
                }
            }
        }
        None
    }

    /// I_s, and the inputs that first took each of the state's transitions.
    fn alphabet(&self, state: StateId) -> IndexSet<Input> {
        let first = self.fsm.tails_from(state).map(|tail| self.history.input(tail.first_seen - 1));
        self.guess.i_s.iter().chain(first).cloned().collect()
    }

    /// The output, the tail and the registers that an input should lead to, unless it is Ω or ω.
    fn predict(
        &mut self,
        state: StateId,
        registers: &Registers,
        input: &Input,
        fits: &mut Fits,
    ) -> Option<(Label, usize, Registers)> {
        let cell = &self.fsm.states[state][input.id];
        cell.outcomes.values().flatten().next()?;
        let generalised = || self.generaliser.fit(&cell.samples[..1], &cell.samples, &self.history);
        let fit = fits.entry((state, input.id)).or_insert_with(generalised);
        let output = self.generaliser.predict(fit, registers, input)?;
        let (label, mut after) = (output.label(), registers.clone());
        write(self.session.interface, &mut after, &Step { input: input.clone(), output });
        Some((label, (*cell.outcomes.get(&label)?)?, after))
    }

    /// Stops at the first unexpected output: that step is then the one that teaches something.
    fn follow(&mut self, plan: &Plan, role: Role) -> Result<(), Break> {
        for (input, expected) in &plan.path {
            if self.apply(input, Role::Transfer)? != *expected {
                return Ok(());
            }
        }
        self.apply(&plan.last, role).map(|_| ())
    }

    /// Homes, and repeats the inputs that once led from there to what `target` lacks: the paper's
    /// access sequence A, read off the trace.
    fn rehome(&mut self, target: StateId) -> Result<(), Break> {
        self.apply_all(&self.guess.h.clone(), Role::Homing)?;
        let home = self.home()?;
        let places = &self.fsm.places;
        let open_tail = self.fsm.tails_from(target).find(|tail| tail.state.is_none());
        let visit = || places.iter().rposition(|&place| place == Some(target));
        let Some(end) = open_tail.map(|tail| tail.first_seen).or_else(visit) else { return Ok(()) };
        let now = self.history.registers(self.history.len());
        let starts =
            (end.saturating_sub(MAX_ACCESS_STEPS)..end).filter(|&p| places[p] == Some(home));
        let likeness = |&position: &usize| {
            self.history.registers(position).iter().zip(now).filter(|(a, b)| a == b).count()
        };
        let Some(start) = starts.max_by_key(likeness) else { return self.random_walk() };
        for input in self.history.effective_inputs(start..end) {
            if self.fsm.location.state().is_some() {
                self.apply(&input, Role::Transfer)?;
            }
        }
        Ok(())
    }

    /// Sends random inputs, to change the registers and to sharpen the guards that plans rely on.
    fn random_walk(&mut self) -> Result<(), Break> {
        let sampler = Sampler::new(self.session.interface);
        for _ in 0..self.guess.i_s.len() {
            let Location::At(_) = self.fsm.location else { break };
            let registers = self.history.registers(self.history.len());
            let in_play: Vec<_> = registers.iter().flatten().cloned().collect();
            let input = sampler.any_input(&in_play, &mut self.random);
            self.apply(&input, Role::Transfer)?;
        }
        Ok(())
    }
}

fn plan(tree: &Tree, mut node: usize, last: Input) -> Plan {
    let mut path = Vec::new();
    while let Some((parent, input, label)) = &tree[node] {
        path.push((input.clone(), *label));
        node = *parent;
    }
    path.reverse();
    Plan { path, last }
}
