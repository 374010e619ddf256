//! What the common inputs of `--ignore-start` put out of reach.
//!
//! Any two machines are alike in a dead end, so equivalence after those inputs counts only if they
//! lose nothing. It takes a run to show that a transition is still in reach, and a proof to show
//! that it never was.

use std::collections::BTreeSet;

use super::align::Alignment;
use super::product::states;
use super::{Comparer, witness};
use crate::analysis::lints::live_transitions;
use crate::analysis::symbolic::Bounds;
use crate::model::{
    Configuration, Input, Machine, StateId, TransitionId, reachable_states, transitions,
};
use crate::search::{Flow, Move, Precision, Search};

/// Steps for reaching the transitions that a first, short search missed. A low `--effort` does not
/// cut them, as it would then turn proofs into doubts at random.
const SWEEP: usize = 200_000;
const EXPLORATION: usize = 300_000;

#[derive(Default)]
pub struct Loss {
    /// Of the original machines.
    pub transitions: [Vec<(TransitionId, Reach)>; 2],
    /// The machines differ even where they are in step, and the common inputs lead past that.
    pub hides_difference: bool,
}

/// What is known of a transition after the common inputs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reach {
    /// It is proved that it cannot fire.
    Never,
    /// The search found no way to it.
    NotFound,
    /// It can fire, but not with the values on which the machines differ.
    Partly,
}

impl Loss {
    pub fn is_empty(&self) -> bool {
        !self.hides_difference && self.transitions.iter().all(Vec::is_empty)
    }
}

impl Comparer<'_> {
    /// The machines must differ from their starts.
    pub(super) fn loss(&mut self, alignment: &Alignment, prefix: &[Input]) -> Loss {
        let Some(last) = witness::replay(alignment, prefix).pop() else { return Loss::default() };
        let transitions =
            [0, 1].map(|side| self.lost(alignment.originals[side], &last.replies[side].after));
        if transitions.iter().any(|lost| !lost.is_empty()) {
            return Loss { transitions, hides_difference: false };
        }
        let Some(inputs) = self.difference_in_step(prefix) else { return Loss::default() };
        let differing = witness::replay(alignment, &inputs).into_iter().rfind(|step| step.differs);
        let transitions = [0, 1].map(|side| {
            let reply = differing.as_ref().map(|step| &step.replies[side]);
            Vec::from_iter(reply.and_then(|r| Some(((r.state, r.transition?), Reach::Partly))))
        });
        Loss { transitions, hides_difference: true }
    }

    /// The transitions that may fire from the start, and are not seen to from `now`.
    fn lost(&mut self, machine: &Machine, now: &Configuration) -> Vec<(TransitionId, Reach)> {
        let search = Search::together(&[machine], Precision::Exact);
        let (mut coverage, from) = (Coverage::new(machine, &search), std::slice::from_ref(now));
        let mut exhaustive = search
            .explore(from, self.tour_steps(), &mut self.random, |step| coverage.visit(step))
            .exhaustive;
        if coverage.missing.is_empty() {
            return Vec::new();
        }
        let live = BTreeSet::from_iter(live_transitions(machine));
        let bounds = Bounds::of(machine, now);
        let missing =
            std::mem::take(&mut coverage.missing).into_iter().filter(|id| live.contains(id));
        let (possible, impossible): (BTreeSet<_>, _) =
            missing.partition(|id| bounds.may_fire(id.0, id.1));
        coverage.missing = possible;
        let budget = |steps: usize| steps.max(self.options.scaled(steps));
        if !exhaustive && !coverage.missing.is_empty() {
            exhaustive = search.sweep(from, budget(SWEEP), |step| coverage.visit(step)).exhaustive;
        }
        if !exhaustive && !coverage.missing.is_empty() {
            search
                .explore(from, budget(EXPLORATION), &mut self.random, |step| coverage.visit(step));
        }
        let reach = |id: &TransitionId| match exhaustive || impossible.contains(id) {
            true => Reach::Never,
            false => Reach::NotFound,
        };
        coverage.missing.union(&impossible).map(|id| (*id, reach(id))).collect()
    }

    /// Whether the bounds of the registers show a loss. Quick, and it misses some.
    pub(super) fn plainly_loses(&self, prefix: &[Input]) -> bool {
        let initial = self.product.initial();
        let now = self.product.after(&initial, prefix);
        self.product.machines.into_iter().enumerate().any(|(side, machine)| {
            let [before, after] = [&initial, &now].map(|at| Bounds::of(machine, &at[side]));
            transitions(machine).any(|((s, i), _)| before.may_fire(s, i) && !after.may_fire(s, i))
        })
    }

    /// The states that no chain of transitions leads back to.
    pub(super) fn left_behind(&self, prefix: &[Input]) -> [Vec<StateId>; 2] {
        let now = states(&self.product.after(&self.product.initial(), prefix));
        [0, 1].map(|side| {
            let machine = self.product.machines[side];
            let [before, after] =
                [machine.initial, now[side]].map(|s| reachable_states(machine, s));
            (0..machine.states.len()).filter(|state| before[*state] && !after[*state]).collect()
        })
    }
}

/// A search of one machine for every transition, or for the way back to its start.
struct Coverage {
    start: Configuration,
    missing: BTreeSet<TransitionId>,
}

impl Coverage {
    fn new(machine: &Machine, search: &Search) -> Self {
        let mut start = [machine.initial_configuration()];
        search.drop_dead(&mut start);
        let [start] = start;
        Coverage { start, missing: transitions(machine).map(|(id, _)| id).collect() }
    }

    fn visit(&mut self, step: &Move) -> Flow {
        if let Some(index) = step.effects[0].transition {
            self.missing.remove(&(step.from[0].state, index));
        }
        // The system may choose there as it might at first, however many values it has drawn.
        let is_start = |at: &Configuration| {
            at.state == self.start.state && at.registers == self.start.registers
        };
        if is_start(&step.from[0]) || is_start(&step.to[0]) {
            self.missing.clear();
        }
        if self.missing.is_empty() { Flow::Stop } else { Flow::Follow }
    }
}
