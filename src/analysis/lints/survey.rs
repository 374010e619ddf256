//! One search of the machine, and one analysis of it, that all the lints share.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::FxHashSet;

use super::lines::{LineId, Lines};
use super::{Effort, MAX_FINDINGS};
use crate::analysis::symbolic::{Bounds, Side, cases};
use crate::lang::print_input;
use crate::model::{
    Configuration, EvalError, Input, Machine, StateId, Transition, TransitionId, reachable_by,
    transitions,
};
use crate::search::{Flow, Move, Random, Search, seeded, shrink};

/// A witness in a message is cut to this many runs of equal inputs, half from each end.
const SHOWN_RUNS: usize = 16;
/// Steps for shortening one witness.
const SHRINK_STEPS: usize = 5_000;

impl Effort {
    /// Steps for a sweep. An exploration, whose steps cost more, gets a third.
    pub(super) fn steps(self) -> usize {
        match self {
            Effort::Editor => 15_000,
            Effort::Full => 150_000,
        }
    }
}

/// Two transitions of a state, and inputs on whose last both guards hold.
pub struct Overlap {
    pub state: StateId,
    pub taken: usize,
    pub passed: usize,
    pub inputs: Vec<Input>,
}

pub struct Survey<'a> {
    pub machine: &'a Machine,
    pub effort: Effort,
    pub search: Search<'a>,
    pub bounds: Bounds,
    pub lines: Lines,
    /// One for each pair of a line and a later one, unless they are layered.
    pub overlaps: BTreeMap<[LineId; 2], Overlap>,
    /// The layered pairs whose guards hold together, as they are meant to.
    pub overrides: FxHashSet<[LineId; 2]>,
    /// By the span of the failing expression or, if it has none, by state and input.
    pub failures: BTreeMap<(usize, usize), (EvalError, Vec<Input>)>,
    /// The transitions that are proved never to fire, in reachable states or not.
    pub dead: BTreeSet<TransitionId>,
    /// False where it is proved that no run gets to the state.
    pub reachable: Vec<bool>,
    fired: FxHashSet<TransitionId>,
}

impl<'a> Survey<'a> {
    pub fn of(machine: &'a Machine, effort: Effort) -> Self {
        let (search, start) = (Search::new(machine), [machine.initial_configuration()]);
        let (overlaps, overrides, failures, dead, reachable, fired) = Default::default();
        let bounds = Bounds::of(machine, &start[0]);
        let mut survey = Survey {
            machine,
            effort,
            search: search.clone(),
            bounds,
            lines: Lines::of(machine),
            overlaps,
            overrides,
            failures,
            dead,
            reachable,
            fired,
        };
        let exhaustive = search.sweep(&start, effort.steps(), |step| survey.visit(step)).exhaustive
            || search
                .explore(&start, effort.steps() / 3, &mut random(), |step| survey.visit(step))
                .exhaustive;
        let mut fuel = effort.steps() * 10;
        for (position, _) in transitions(machine) {
            if !survey.fired.contains(&position)
                && (exhaustive || survey.never_fires(position, &mut fuel))
            {
                survey.dead.insert(position);
            }
        }
        survey.reachable = survey.states_reached_from(machine.initial);
        survey
    }

    pub fn transition(&self, (state, index): TransitionId) -> &'a Transition {
        &self.machine.states[state].transitions[index]
    }

    /// The transitions of reachable states that may fire.
    pub fn live(&self) -> impl Iterator<Item = (TransitionId, &'a Transition)> {
        transitions(self.machine).filter(|(at, _)| self.reachable[at.0] && !self.dead.contains(at))
    }

    /// Whether it is proved that no copy of the line fires.
    pub fn is_dead(&self, line: LineId) -> bool {
        let copies = &self.lines.all[line].copies;
        copies.iter().all(|at| !self.reachable[at.0] || self.dead.contains(at))
    }

    /// Whether the guards of a line and a later one were seen to.
    pub fn hold_together(&self, pair: [LineId; 2]) -> bool {
        self.overlaps.contains_key(&pair) || self.overrides.contains(&pair)
    }

    /// By transitions that are not dead.
    pub fn states_reached_from(&self, from: StateId) -> Vec<bool> {
        self.states_reached(from, |_| true)
    }

    /// By those transitions, not dead, that pass the test.
    pub fn states_reached(
        &self,
        from: StateId,
        passable: impl Fn(&Transition) -> bool,
    ) -> Vec<bool> {
        reachable_by(self.machine, from, |at, t| !self.dead.contains(&at) && passable(t))
    }

    /// The inputs as text, shortened as far as the last still `shows` the finding.
    pub fn witness(
        &self,
        inputs: &[Input],
        shows: impl Fn(&Configuration, &Input) -> bool,
    ) -> String {
        let machine = self.machine;
        let inputs = shrink(&machine.interface, inputs.to_vec(), SHRINK_STEPS, |candidate| {
            let Some((last, earlier)) = candidate.split_last() else { return false };
            let mut at = machine.initial_configuration();
            earlier.iter().all(|input| machine.step(&mut at, input).is_ok()) && shows(&at, last)
        });
        let run = |run: &[Input]| match (print_input(&machine.interface, &run[0]), run.len()) {
            (text, count @ 1..=3) => vec![text; count].join(", "),
            (text, count) => format!("{text} {count} times"),
        };
        let mut runs: Vec<String> = inputs.chunk_by(Input::eq).map(run).collect();
        if runs.len() > SHOWN_RUNS {
            let gap = format!("... ({} inputs in all)", inputs.len());
            runs.splice(SHOWN_RUNS / 2..runs.len() - SHOWN_RUNS / 2, [gap]);
        }
        format!("these inputs show it: {}", runs.join(", "))
    }

    fn visit(&mut self, step: &Move) -> Flow {
        let (at, effect) = (&step.from[0], &step.effects[0]);
        if let Some(index) = effect.transition {
            self.fired.insert((at.state, index));
            for later in also_enabled(self.machine, at, step.input, index) {
                self.note_overlap(step, index, later);
            }
        }
        if let Err(error) = effect.answer
            && self.failures.len() < MAX_FINDINGS
        {
            let key = error
                .origin
                .span()
                .map_or((at.state, step.input.id), |span| (span.start, span.end));
            self.failures.entry(key).or_insert_with(|| (error, step.path()));
        }
        Flow::Follow
    }

    fn note_overlap(&mut self, step: &Move, taken: usize, passed: usize) {
        let state = step.from[0].state;
        let pair = [taken, passed].map(|index| self.lines.number((state, index)));
        if self.overlaps.len() >= MAX_FINDINGS || self.hold_together(pair) {
            return;
        }
        if self.lines.are_layered(self.machine, pair) {
            self.overrides.insert(pair);
        } else {
            self.overlaps.insert(pair, Overlap { state, taken, passed, inputs: step.path() });
        }
    }

    /// Whether the bounds of the registers, or the guards among themselves, rule it out.
    fn never_fires(&self, (state, index): TransitionId, fuel: &mut usize) -> bool {
        let machine = self.machine;
        let variables = self.bounds.variables(machine, state);
        let Some((registers, known)) = variables.filter(|_| self.bounds.may_fire(state, index))
        else {
            return true;
        };
        let side = Side { machine, bounds: &self.bounds, state, registers: &registers };
        cases(&[side], &known, self.transition((state, index)).input, fuel).is_some_and(|cases| {
            cases.iter().all(|case| case.outcomes[0].transition != Some(index))
        })
    }
}

/// Lints take no seed, so that a file always gets the same findings.
pub fn random() -> Random {
    seeded(0)
}

/// The later transitions whose own conditions hold too, when the one at `taken` has a condition.
pub fn also_enabled<'a>(
    machine: &'a Machine,
    at: &'a Configuration,
    input: &'a Input,
    taken: usize,
) -> impl Iterator<Item = usize> {
    let (all, scope) = (&machine.states[at.state].transitions, machine.scope(&at.registers, input));
    let end = if all[taken].guard.condition().is_some() { all.len() } else { 0 };
    (taken + 1..end).filter(move |later| {
        let condition = all[*later].guard.condition().filter(|_| all[*later].input == input.id);
        condition.is_some_and(|condition| scope.holds(condition))
    })
}
