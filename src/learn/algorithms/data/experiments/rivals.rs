//! Targets that the trace has not yet ruled out for an edge, and the inputs that would.

use std::collections::VecDeque;
use std::hash::BuildHasher;

use rand::seq::IndexedRandom;
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::chooser::Chooser;
use super::passage::{Circumstance, Passage};
use crate::learn::algorithms::data::hypothesis::{EdgeId, FEW_STATES, Hypothesis};
use crate::learn::algorithms::data::record::{Position, Record};
use crate::learn::algorithms::data::sketch::{Sketch, and};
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

/// The passage may lead to the rival: always, or in some circumstance. Without a rival, it has
/// never been taken in that circumstance, and may be answered otherwise.
pub struct Doubt {
    pub passage: Passage,
    pub circumstance: Option<Circumstance>,
    pub rival: Option<StateId>,
    /// The same for the same doubt, however the states are numbered.
    pub id: (Position, Position, u64),
}

impl Doubt {
    /// Whether the steps since it was raised have settled it.
    pub fn is_refuted(&self, hypothesis: &Hypothesis, record: &Record) -> bool {
        let circumstance = self.circumstance.as_ref();
        match self.rival {
            Some(rival) => self.passage.edge.is_some_and(|id| {
                Witnesses::of(hypothesis, record, id, circumstance).rule_out(rival)
            }),
            None => circumstance.is_some_and(|own| self.passage.was_taken(own, hypothesis, record)),
        }
    }
}

/// The futures of an edge that are replayed from its rivals.
struct Witnesses<'a> {
    hypothesis: &'a Hypothesis,
    record: &'a Record,
    edge: EdgeId,
    futures: Vec<Position>,
    needed: usize,
}

impl<'a> Witnesses<'a> {
    fn of(
        hypothesis: &'a Hypothesis,
        record: &'a Record,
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
                let holds = |after: &Position| circumstance.holds(hypothesis, record, after - 1);
                (sample(&all.iter().copied().filter(holds).collect::<Vec<_>>()), 1)
            }
            None if hypothesis.state_count() <= FEW_STATES => (sample(all), REFUTATIONS),
            None => (sample(all), 1),
        };
        Witnesses { hypothesis, record, edge, futures, needed }
    }

    fn rule_out(&self, rival: StateId) -> bool {
        let refutes =
            |from: &&Position| refutes(self.hypothesis, self.record, **from, self.edge, rival);
        self.futures.iter().filter(refutes).nth(self.needed - 1).is_some()
    }
}

/// For each edge, the targets that would explain its futures as well as its own does: all of its
/// futures, and if `is_thorough` those of each circumstance.
pub fn doubts(
    sketch: &Sketch,
    hypothesis: &Hypothesis,
    record: &Record,
    is_thorough: bool,
) -> Vec<Doubt> {
    let inputs = 0..record.interface().inputs.len();
    let first_row = |state| {
        inputs.clone().flat_map(|input| hypothesis.rows(state, input)).min().copied().unwrap_or(0)
    };
    let names: Vec<Position> = (0..hypothesis.state_count()).map(first_row).collect();
    let mut doubts = Vec::new();
    for (id, edge) in hypothesis.edges() {
        let (Some(passage), Some(&first)) =
            (Passage::along(id, sketch, hypothesis, record), edge.after.iter().min())
        else {
            continue;
        };
        let special = is_thorough.then(|| Circumstance::all(&passage, sketch, hypothesis, record));
        for circumstance in [None].into_iter().chain(special.into_iter().flatten().map(Some)) {
            let witnesses = Witnesses::of(hypothesis, record, id, circumstance.as_ref());
            let name = circumstance.as_ref().map_or(0, |own| own.name(hypothesis));
            let is_rival =
                |rival: &StateId| edge.target != Some(*rival) && !witnesses.rule_out(*rival);
            doubts.extend((0..names.len()).filter(is_rival).map(|rival| Doubt {
                passage: passage.clone(),
                circumstance: circumstance.clone(),
                rival: Some(rival),
                id: (first, names[rival], name),
            }));
        }
    }
    for (state, input) in hypothesis.cells().filter(|_| is_thorough) {
        doubts.extend(untried_cases(sketch, hypothesis, record, state, input));
    }
    for (state, input) in hypothesis.cells().filter(|_| !record.theory.splits.is_empty()) {
        doubts.extend(unseen_boundaries(sketch, state, input, hypothesis.rows(state, input)[0]));
    }
    doubts
}

/// A condition on registers may only tell the usual entrances of a state apart, and so stand in
/// for a second state. Each of its cases is therefore tried after each entrance.
fn untried_cases(
    sketch: &Sketch,
    hypothesis: &Hypothesis,
    record: &Record,
    state: StateId,
    input: InputId,
) -> Vec<Doubt> {
    let (first, mut doubts) = (hypothesis.rows(state, input)[0], Vec::new());
    for passage in Passage::cases(sketch, state, input) {
        for entrance in Circumstance::entrances(state, sketch, hypothesis, record) {
            let name = FxBuildHasher.hash_one((entrance.name(hypothesis), &passage.condition));
            let (passage, circumstance) = (passage.clone(), Some(entrance));
            doubts.push(Doubt {
                passage,
                circumstance,
                rival: None,
                id: (first, usize::MAX, name),
            });
        }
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
                let id = (name, usize::MAX, FxBuildHasher.hash_one(&condition));
                doubts.push(Doubt {
                    passage: Passage { state, input, condition, edge: None },
                    circumstance: None,
                    rival: Some(other.reaction.target(state)),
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

/// An input that the two states handle by different rules, although they answer it alike here.
/// It cannot rule out the rival, but it is where a third state would show.
pub fn contested(
    sketch: &Sketch,
    chooser: &mut Chooser,
    at: &Configuration,
    rival: StateId,
) -> Option<Vec<Input>> {
    let rules = |state: StateId, input: &Input| -> Vec<&Expr> {
        sketch.branches(state, input.id).into_iter().flat_map(|(t, _)| t.expressions()).collect()
    };
    let mut inputs = trials(sketch, chooser, at, rival);
    inputs.retain(|input| rules(at.state, input) != rules(rival, input));
    inputs.choose(&mut chooser.random).map(|input| vec![input.clone()])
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
