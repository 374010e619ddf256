//! Mutants: other targets that the trace has not ruled out for an edge, and the inputs that would.

use std::hash::BuildHasher;

use rand::seq::IndexedRandom;
use rustc_hash::FxBuildHasher;

use super::chooser::Chooser;
use super::passage::{Circumstance, Passage};
use crate::learn::algorithms::data::hypothesis::{EdgeId, FEW_STATES, Hypothesis};
use crate::learn::algorithms::data::runnable::{RunnableHypothesis, and};
use crate::learn::algorithms::data::trace::{AnnotatedTrace, Position};
use crate::model::{BinaryOp, Configuration, Expr, ExprKind, Input, InputId, StateId};
use crate::search::state_difference;
use crate::synth::{spread, style};

/// How many of an edge's futures are replayed from an alternative target, and how far.
const FUTURES_REPLAYED: usize = 64;
const LATEST_FUTURES: usize = 4;
/// A refutation leans on other edges, which may be wrong too. Where states are few, it is cheap
/// to ask for several.
const REFUTATIONS: usize = 3;
const STEPS_REPLAYED: usize = 40;
/// Stretches of the trace that are tried for telling two states apart, and their length.
const WAYS_REPLAYED: usize = 2000;
const LONGEST_WAY: usize = 8;

/// The passage may lead to the alternative: always, or in some circumstance. Without an
/// alternative, it has never been taken in that circumstance, and may be answered otherwise.
pub struct Mutant {
    pub passage: Passage,
    pub circumstance: Option<Circumstance>,
    pub alternative: Option<StateId>,
    /// The same for the same mutant, however the states are numbered.
    pub id: (Position, Position, u64),
}

impl Mutant {
    /// Whether the steps since it was raised have settled it.
    pub fn is_refuted(&self, hypothesis: &Hypothesis, trace: &AnnotatedTrace) -> bool {
        let circumstance = self.circumstance.as_ref();
        match self.alternative {
            Some(alternative) => self.passage.edge.is_some_and(|id| {
                Witnesses::of(hypothesis, trace, id, circumstance).rule_out(alternative)
            }),
            None => circumstance.is_some_and(|own| self.passage.was_taken(own, hypothesis, trace)),
        }
    }
}

/// The futures of an edge that are replayed from its alternatives.
struct Witnesses<'a> {
    hypothesis: &'a Hypothesis,
    trace: &'a AnnotatedTrace,
    edge: EdgeId,
    futures: Vec<Position>,
    needed: usize,
}

impl<'a> Witnesses<'a> {
    fn of(
        hypothesis: &'a Hypothesis,
        trace: &'a AnnotatedTrace,
        edge: EdgeId,
        circumstance: Option<&Circumstance>,
    ) -> Self {
        let sample = |all: &[Position]| {
            let (earlier, latest) = all.split_at(all.len().saturating_sub(LATEST_FUTURES));
            latest.iter().copied().chain(spread(earlier, FUTURES_REPLAYED)).collect()
        };
        let all = &hypothesis.edge(edge).after;
        let (futures, needed) = match circumstance {
            Some(circumstance) => {
                let holds = |after: &Position| circumstance.holds(hypothesis, trace, after - 1);
                (sample(&all.iter().copied().filter(holds).collect::<Vec<_>>()), 1)
            }
            None if hypothesis.state_count() <= FEW_STATES => (sample(all), REFUTATIONS),
            None => (sample(all), 1),
        };
        Witnesses { hypothesis, trace, edge, futures, needed }
    }

    fn rule_out(&self, alternative: StateId) -> bool {
        let refutes =
            |from: &&Position| refutes(self.hypothesis, self.trace, **from, self.edge, alternative);
        self.futures.iter().filter(refutes).nth(self.needed - 1).is_some()
    }
}

/// For each edge, the targets that would explain its futures as well as its own does: all of its
/// futures, and if `is_thorough` those of each circumstance.
pub fn surviving(
    runnable: &RunnableHypothesis,
    hypothesis: &Hypothesis,
    trace: &AnnotatedTrace,
    is_thorough: bool,
) -> Vec<Mutant> {
    let inputs = 0..trace.interface().inputs.len();
    let first_example = |state| {
        inputs
            .clone()
            .flat_map(|input| hypothesis.examples(state, input))
            .min()
            .copied()
            .unwrap_or(0)
    };
    let names: Vec<Position> = (0..hypothesis.state_count()).map(first_example).collect();
    let mut mutants = Vec::new();
    for (id, edge) in hypothesis.edges() {
        let (Some(passage), Some(&first)) =
            (Passage::along(id, runnable, hypothesis, trace), edge.after.iter().min())
        else {
            continue;
        };
        let special = is_thorough.then(|| Circumstance::all(&passage, runnable, hypothesis, trace));
        for circumstance in [None].into_iter().chain(special.into_iter().flatten().map(Some)) {
            let witnesses = Witnesses::of(hypothesis, trace, id, circumstance.as_ref());
            let name = circumstance.as_ref().map_or(0, |own| own.name(hypothesis));
            let is_alternative = |alternative: &StateId| {
                edge.target != Some(*alternative) && !witnesses.rule_out(*alternative)
            };
            mutants.extend((0..names.len()).filter(is_alternative).map(|alternative| Mutant {
                passage: passage.clone(),
                circumstance: circumstance.clone(),
                alternative: Some(alternative),
                id: (first, names[alternative], name),
            }));
        }
    }
    for (state, input) in hypothesis.cells().filter(|_| is_thorough) {
        mutants.extend(untried_cases(runnable, hypothesis, trace, state, input));
    }
    for (state, input) in hypothesis.cells().filter(|_| !trace.assumptions.splits.is_empty()) {
        mutants.extend(unseen_boundaries(
            runnable,
            state,
            input,
            hypothesis.examples(state, input)[0],
        ));
    }
    mutants
}

/// A condition on registers may only tell the usual entrances of a state apart, and so stand in
/// for a second state. Each of its cases is therefore tried after each entrance.
fn untried_cases(
    runnable: &RunnableHypothesis,
    hypothesis: &Hypothesis,
    trace: &AnnotatedTrace,
    state: StateId,
    input: InputId,
) -> Vec<Mutant> {
    let (first, mut mutants) = (hypothesis.examples(state, input)[0], Vec::new());
    for passage in Passage::cases(runnable, state, input) {
        for entrance in Circumstance::entrances(state, runnable, hypothesis, trace) {
            let name = FxBuildHasher.hash_one((entrance.name(hypothesis), &passage.condition));
            let (passage, circumstance) = (passage.clone(), Some(entrance));
            mutants.push(Mutant {
                passage,
                circumstance,
                alternative: None,
                id: (first, usize::MAX, name),
            });
        }
    }
    mutants
}

/// Whether the steps from a position on cannot have happened if the edge into it leads to
/// `alternative`. It does so each time that they take it, or the old target would be a witness in
/// its own case.
fn refutes(
    hypothesis: &Hypothesis,
    trace: &AnnotatedTrace,
    from: Position,
    id: EdgeId,
    alternative: StateId,
) -> bool {
    let mut state = alternative;
    for position in
        (from..from + STEPS_REPLAYED).take_while(|&position| trace.has_example(position))
    {
        let input = trace.input(position).id;
        if hypothesis.state_at(position) == Some(state)
            || hypothesis.examples(state, input).is_empty()
        {
            break;
        }
        let Some(edge) = hypothesis.edge_from(state, trace.event_at(position)) else {
            return true;
        };
        if !trace.predicts(&hypothesis.fit(state, input, trace), position) {
            return true;
        }
        let Some(next) = edge.target.filter(|_| trace.leads_on(position)) else { break };
        state =
            if id == EdgeId::From(state, trace.event_at(position)) { alternative } else { next };
    }
    false
}

/// A guard that only chooses the next state does not show which way it went, so the values at and
/// beside its boundary are each followed by a check of the state.
fn unseen_boundaries(
    runnable: &RunnableHypothesis,
    state: StateId,
    input: InputId,
    name: Position,
) -> Vec<Mutant> {
    let branches = runnable.branches(state, input);
    let mut mutants = Vec::new();
    for (index, (transition, _)) in branches.iter().enumerate() {
        let Some(twin) = branches[index + 1..]
            .iter()
            .find(|(t, _)| t.reaction.label() == transition.reaction.label())
        else {
            continue;
        };
        let mut sides = Vec::new();
        transition.guard.condition().into_iter().for_each(|guard| {
            guard.visit(&mut |part| match &part.kind {
                ExprKind::Binary(op, left, right) if op.is_comparison() => {
                    sides.push((left, right))
                }
                _ => {}
            });
        });
        for ((left, right), offset) in
            sides.into_iter().flat_map(|sides| [-1, 0, 1].map(|offset| (sides, offset)))
        {
            let boundary = Expr::binary(
                BinaryOp::Eq,
                (**left).clone(),
                style::plus((**right).clone(), crate::model::Value::Int(offset)),
            );
            for ((_, taken), (other, _)) in [(&branches[index], twin), (twin, &branches[index])] {
                let condition = and(taken, boundary.clone());
                let id = (name, usize::MAX, FxBuildHasher.hash_one(&condition));
                mutants.push(Mutant {
                    passage: Passage { state, input, condition, edge: None },
                    circumstance: None,
                    alternative: Some(other.reaction.target(state)),
                    id,
                });
            }
        }
    }
    mutants
}

/// Inputs whose last is answered differently from `at` than from `alternative` with the same
/// registers.
pub fn separating(
    runnable: &RunnableHypothesis,
    chooser: &mut Chooser,
    at: &Configuration,
    alternative: StateId,
) -> Option<Vec<Input>> {
    let inputs = |at: &Configuration, other| trials(runnable, chooser, at, other);
    state_difference(&runnable.machine, at, alternative, inputs, |state| state != runnable.unknown)
}

/// The same, from among the ways that the trace has left either state. It finds what needs several
/// arguments to be right at once.
pub fn separating_as_before(
    runnable: &RunnableHypothesis,
    hypothesis: &Hypothesis,
    trace: &AnnotatedTrace,
    at: &Configuration,
    alternative: StateId,
) -> Option<Vec<Input>> {
    let is_start = |&position: &Position| {
        [Some(at.state), Some(alternative)].contains(&hypothesis.state_at(position))
    };
    (0..trace.len()).rev().filter(is_start).take(WAYS_REPLAYED).find_map(|first| {
        let (mut ours, mut theirs) =
            (at.clone(), Configuration { state: alternative, ..at.clone() });
        let mut inputs = Vec::new();
        for position in
            (first..first + LONGEST_WAY).take_while(|&position| trace.has_example(position))
        {
            let input = trace.input(position);
            let is_tried = |at: &Configuration| {
                at.state != runnable.unknown && !hypothesis.examples(at.state, input.id).is_empty()
            };
            if ours.state == theirs.state || !is_tried(&ours) || !is_tried(&theirs) {
                break;
            }
            inputs.push(input.clone());
            if !runnable
                .machine
                .step(&mut ours, input)
                .ok()?
                .matches(&runnable.machine.step(&mut theirs, input).ok()?)
            {
                return Some(inputs);
            }
        }
        None
    })
}

/// An input that the two states handle by different rules, although they answer it alike here.
/// It cannot rule out the alternative, but it is where a third state would show.
pub fn contested(
    runnable: &RunnableHypothesis,
    chooser: &mut Chooser,
    at: &Configuration,
    alternative: StateId,
) -> Option<Vec<Input>> {
    let rules = |state: StateId, input: &Input| -> Vec<&Expr> {
        runnable.branches(state, input.id).into_iter().flat_map(|(t, _)| t.expressions()).collect()
    };
    let mut inputs = trials(runnable, chooser, at, alternative);
    inputs.retain(|input| rules(at.state, input) != rules(alternative, input));
    inputs.choose(&mut chooser.random).map(|input| vec![input.clone()])
}

/// An input for each transition of either state, among the inputs that both have been given.
fn trials(
    runnable: &RunnableHypothesis,
    chooser: &mut Chooser,
    at: &Configuration,
    alternative: StateId,
) -> Vec<Input> {
    let mut inputs = Vec::new();
    for id in 0..runnable.machine.interface.inputs.len() {
        let (ours, theirs) = (runnable.branches(at.state, id), runnable.branches(alternative, id));
        if !ours.is_empty() && !theirs.is_empty() {
            let conditions: indexmap::IndexSet<&Expr> =
                ours.iter().chain(&theirs).map(|(_, taken)| *taken).collect();
            inputs.extend(
                conditions
                    .into_iter()
                    .filter_map(|taken| chooser.meeting(&runnable.machine, at, id, taken)),
            );
        }
    }
    inputs
}
