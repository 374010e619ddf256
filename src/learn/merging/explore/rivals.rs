//! Targets that the trace has not yet ruled out for an edge, and the inputs that would.

use std::collections::VecDeque;

use rustc_hash::FxHashSet;

use super::chooser::Chooser;
use crate::learn::merging::hypothesis::{EdgeId, FEW_STATES, Hypothesis};
use crate::learn::merging::record::{Position, Record};
use crate::learn::merging::sketch::{Sketch, and};
use crate::model::{BinaryOp, Configuration, Expr, ExprKind, Input, InputId, StateId};
use crate::synth::{spread, style};

/// How many of an edge's futures are replayed from a rival target, and how far.
const FUTURES_REPLAYED: usize = 64;
const LATEST_FUTURES: usize = 4;
/// A refutation leans on other edges, which may be wrong too. Where states are few, it is cheap
/// to ask for several.
const REFUTATIONS: usize = 3;
const STEPS_REPLAYED: usize = 40;
/// Pairs of configurations that are visited in search of inputs that tell two states apart.
const PAIRS_VISITED: usize = 300;
const VISITS_A_PAIR: usize = 3;
/// Stretches of the trace that are tried for the same purpose, and their length.
const WAYS_REPLAYED: usize = 2000;
const LONGEST_WAY: usize = 8;

/// Taking this input in this state, when the condition holds, may lead to the rival.
pub struct Doubt {
    pub state: StateId,
    pub input: InputId,
    pub condition: Expr,
    pub rival: StateId,
    /// None if the doubt is about the boundary between two edges.
    pub edge: Option<EdgeId>,
    /// The same for the same doubt, however the states are numbered.
    pub id: (Position, Position, usize),
}

impl Doubt {
    /// Whether the steps since it was raised have settled it.
    pub fn is_refuted(&self, hypothesis: &Hypothesis, record: &Record) -> bool {
        self.edge.is_some_and(|id| rules_out(hypothesis, record, id, self.rival))
    }
}

fn rules_out(hypothesis: &Hypothesis, record: &Record, id: EdgeId, rival: StateId) -> bool {
    let futures = &hypothesis.edge(id).after;
    let (earlier, latest) = futures.split_at(futures.len().saturating_sub(LATEST_FUTURES));
    let needed = if hypothesis.state_count() <= FEW_STATES { REFUTATIONS } else { 1 };
    let futures = latest.iter().copied().chain(spread(earlier, FUTURES_REPLAYED));
    futures.filter(|&from| refutes(hypothesis, record, from, id, rival)).nth(needed - 1).is_some()
}

/// For each edge, the targets that would explain its futures as well as its own does.
pub fn doubts(sketch: &Sketch, hypothesis: &Hypothesis, record: &Record) -> Vec<Doubt> {
    let inputs = 0..record.interface().inputs.len();
    let first_row = |state| {
        inputs.clone().flat_map(|input| hypothesis.rows(state, input)).min().copied().unwrap_or(0)
    };
    let names: Vec<Position> = (0..hypothesis.state_count()).map(first_row).collect();
    let mut doubts = Vec::new();
    for (id, edge) in hypothesis.edges() {
        let (EdgeId::From(state, symbol), Some(target), Some(&first)) =
            (id, edge.target, edge.after.iter().min())
        else {
            continue;
        };
        let is_refuted = |rival| rules_out(hypothesis, record, id, rival);
        let input = record.symbol(symbol).input;
        for rival in
            (0..hypothesis.state_count()).filter(|&rival| rival != target && !is_refuted(rival))
        {
            let branches = sketch.branches(state, input).into_iter();
            let mut own = branches.filter(|(t, _)| {
                t.reaction.label() == record.symbol(symbol).label
                    && t.reaction.target(state) == target
            });
            doubts.extend(own.next().map(|(_, condition)| Doubt {
                state,
                input,
                condition: condition.clone(),
                rival,
                edge: Some(id),
                id: (first, names[rival], 0),
            }));
        }
    }
    for (state, input) in hypothesis.cells().filter(|_| !record.theory.splits.is_empty()) {
        doubts.extend(unseen_boundaries(sketch, state, input, hypothesis.rows(state, input)[0]));
    }
    doubts
}

/// Whether the steps from a position on cannot have happened if the edge into it leads to `rival`.
/// It does so each time that they take it, or the old target would be a witness in its own case.
fn refutes(
    hypothesis: &Hypothesis,
    record: &Record,
    from: Position,
    id: EdgeId,
    rival: StateId,
) -> bool {
    let mut state = rival;
    for position in (from..from + STEPS_REPLAYED).take_while(|&position| record.has_row(position)) {
        let input = record.input(position).id;
        if hypothesis.state_at(position) == Some(state) || hypothesis.rows(state, input).is_empty()
        {
            break;
        }
        let Some(edge) = hypothesis.edge_from(state, record.symbol_at(position)) else {
            return true;
        };
        if !record.predicts(&hypothesis.fit(state, input, record), position) {
            return true;
        }
        let Some(next) = edge.target.filter(|_| record.leads_on(position)) else { break };
        state = if id == EdgeId::From(state, record.symbol_at(position)) { rival } else { next };
    }
    false
}

/// A guard that only chooses the next state does not show which way it went, so the values at and
/// beside its boundary are each followed by a check of the state.
fn unseen_boundaries(
    sketch: &Sketch,
    state: StateId,
    input: InputId,
    name: Position,
) -> Vec<Doubt> {
    let branches = sketch.branches(state, input);
    let mut doubts = Vec::new();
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
                let id = (
                    name,
                    usize::MAX,
                    std::hash::BuildHasher::hash_one(&rustc_hash::FxBuildHasher, &condition)
                        as usize,
                );
                doubts.push(Doubt {
                    state,
                    input,
                    condition,
                    rival: other.reaction.target(state),
                    edge: None,
                    id,
                });
            }
        }
    }
    doubts
}

/// Inputs whose last is answered differently from `at` than from `rival` with the same registers.
pub fn separating(
    sketch: &Sketch,
    chooser: &mut Chooser,
    at: &Configuration,
    rival: StateId,
) -> Option<Vec<Input>> {
    let machine = &sketch.machine;
    let mut queue = VecDeque::from([(at.clone(), rival, Vec::new())]);
    let mut seen = FxHashSet::default();
    for _ in 0..PAIRS_VISITED {
        let (at, rival, path) = queue.pop_front()?;
        for input in trials(sketch, chooser, &at, rival) {
            let (mut ours, mut theirs) = (at.clone(), Configuration { state: rival, ..at.clone() });
            let (Ok(expected), Ok(other)) =
                (machine.step(&mut ours, &input), machine.step(&mut theirs, &input))
            else {
                continue;
            };
            let longer = [path.as_slice(), &[input]].concat();
            if !expected.matches(&other) {
                return Some(longer);
            }
            let is_open = ours.state != theirs.state
                && ours.state != sketch.unknown
                && theirs.state != sketch.unknown;
            if is_open
                && expected.label().is_event()
                && (0..VISITS_A_PAIR).any(|visit| seen.insert((ours.state, theirs.state, visit)))
            {
                queue.push_back((ours, theirs.state, longer));
            }
        }
    }
    None
}

/// The same, from among the ways that the trace has left either state. It finds what needs several
/// arguments to be right at once.
pub fn separating_as_before(
    sketch: &Sketch,
    hypothesis: &Hypothesis,
    record: &Record,
    at: &Configuration,
    rival: StateId,
) -> Option<Vec<Input>> {
    let is_start = |&position: &Position| {
        [Some(at.state), Some(rival)].contains(&hypothesis.state_at(position))
    };
    (0..record.len()).rev().filter(is_start).take(WAYS_REPLAYED).find_map(|first| {
        let (mut ours, mut theirs) = (at.clone(), Configuration { state: rival, ..at.clone() });
        let mut inputs = Vec::new();
        for position in
            (first..first + LONGEST_WAY).take_while(|&position| record.has_row(position))
        {
            let input = record.input(position);
            let is_tried = |at: &Configuration| {
                at.state != sketch.unknown && !hypothesis.rows(at.state, input.id).is_empty()
            };
            if ours.state == theirs.state || !is_tried(&ours) || !is_tried(&theirs) {
                break;
            }
            inputs.push(input.clone());
            if !sketch
                .machine
                .step(&mut ours, input)
                .ok()?
                .matches(&sketch.machine.step(&mut theirs, input).ok()?)
            {
                return Some(inputs);
            }
        }
        None
    })
}

/// An input for each transition of either state, among the inputs that both have been given.
fn trials(
    sketch: &Sketch,
    chooser: &mut Chooser,
    at: &Configuration,
    rival: StateId,
) -> Vec<Input> {
    let mut inputs = Vec::new();
    for id in 0..sketch.machine.interface.inputs.len() {
        let (ours, theirs) = (sketch.branches(at.state, id), sketch.branches(rival, id));
        if !ours.is_empty() && !theirs.is_empty() {
            let conditions: indexmap::IndexSet<&Expr> =
                ours.iter().chain(&theirs).map(|(_, taken)| *taken).collect();
            inputs.extend(
                conditions
                    .into_iter()
                    .filter_map(|taken| chooser.meeting(&sketch.machine, at, id, taken)),
            );
        }
    }
    inputs
}
