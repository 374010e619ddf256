//! The ways in which an edge can be taken.
//!
//! Two states that answer alike and only lead to different places get merged, and each edge then
//! goes where it mostly did. That shows only if its target is checked in each circumstance.

use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;

use super::goals::each_value;
use crate::learn::algorithms::data::event::Event;
use crate::learn::algorithms::data::hypothesis::{EdgeId, Hypothesis};
use crate::learn::algorithms::data::runnable::{RunnableHypothesis, and};
use crate::learn::algorithms::data::trace::{AnnotatedTrace, Position};
use crate::model::{BinaryOp, Expr, ExprKind, InputId, Liveness, Reaction, RegisterId, StateId};
use crate::synth::style;

/// After this many steps in one state, it no longer counts how the state was entered.
const LONGEST_STAY: usize = 40;

/// An input in a state, under a condition.
#[derive(Clone)]
pub struct Passage {
    pub state: StateId,
    pub input: InputId,
    pub condition: Expr,
    /// None if it is only some of the steps of an edge.
    pub edge: Option<EdgeId>,
}

impl Passage {
    pub fn along(
        id: EdgeId,
        runnable: &RunnableHypothesis,
        hypothesis: &Hypothesis,
        trace: &AnnotatedTrace,
    ) -> Option<Self> {
        let EdgeId::From(state, event) = id else { return None };
        let (Event { input, label, .. }, target) =
            (trace.event(event), hypothesis.edge(id).target?);
        let mut branches = runnable.branches(state, input).into_iter();
        let (_, condition) = branches
            .find(|(t, _)| t.reaction.label() == label && t.reaction.target(state) == target)?;
        Some(Passage { state, input, condition: condition.clone(), edge: Some(id) })
    }

    /// The cases of a cell that registers alone choose between: its transitions, and the sides of
    /// an `if` in an output where they differ.
    pub fn cases(runnable: &RunnableHypothesis, state: StateId, input: InputId) -> Vec<Self> {
        let is_received = |id: &RegisterId| runnable.machine.interface.receives(input, *id);
        let is_stale = |condition: &Expr| !condition.registers().iter().any(is_received);
        let (branches, mut cases) = (runnable.branches(state, input), Vec::new());
        for (transition, taken) in &branches {
            cases.extend((branches.len() > 1 && is_stale(taken)).then(|| (*taken).clone()));
            let Reaction::Emit { args, .. } = &transition.reaction else { continue };
            for arg in args {
                if let ExprKind::If(condition, yes, no) = &arg.kind
                    && is_stale(condition)
                {
                    let matters =
                        and(taken, Expr::binary(BinaryOp::Ne, (**yes).clone(), (**no).clone()));
                    let sides = [(**condition).clone(), style::negate(condition)];
                    cases.extend(sides.map(|side| and(&matters, side)));
                }
            }
        }
        cases.into_iter().map(|condition| Passage { state, input, condition, edge: None }).collect()
    }

    pub fn was_taken(
        &self,
        circumstance: &Circumstance,
        hypothesis: &Hypothesis,
        trace: &AnnotatedTrace,
    ) -> bool {
        hypothesis.examples(self.state, self.input).iter().any(|&step| {
            trace.example(step).meets(trace.context(), &self.condition)
                && circumstance.holds(hypothesis, trace, step)
        })
    }

    /// Its condition, and the parts of the next passage's that it does nothing to change.
    pub fn leading_to(&self, next: &Passage, runnable: &RunnableHypothesis) -> Expr {
        let (machine, branches) = (&runnable.machine, runnable.branches(self.state, self.input));
        let own = || branches.iter().filter(|(_, taken)| **taken == self.condition);
        let changes = |id: &RegisterId| {
            machine.interface.receives(next.input, *id)
                || own().any(|(t, _)| Liveness::writes(machine, t, *id))
        };
        let parts = style::operands(BinaryOp::And, &next.condition).into_iter();
        let lasting = parts.filter(|part| !part.registers().iter().any(changes));
        lasting.fold(self.condition.clone(), |all, part| and(&all, part.clone()))
    }
}

/// What may decide where an edge leads, although the model says that it does not.
#[derive(Clone)]
pub enum Circumstance {
    /// Its state was entered by this passage.
    Entrance(Passage),
    /// A bool or an enum has a certain value.
    Setting(Expr),
}

impl Circumstance {
    pub fn all(
        passage: &Passage,
        runnable: &RunnableHypothesis,
        hypothesis: &Hypothesis,
        trace: &AnnotatedTrace,
    ) -> Vec<Self> {
        let mut all = Self::entrances(passage.state, runnable, hypothesis, trace);
        all.extend(settings(passage, runnable, trace).into_iter().map(Circumstance::Setting));
        all
    }

    /// The ways into a state from the others, if there are several.
    pub fn entrances(
        state: StateId,
        runnable: &RunnableHypothesis,
        hypothesis: &Hypothesis,
        trace: &AnnotatedTrace,
    ) -> Vec<Self> {
        let entering = hypothesis
            .edges()
            .filter(|(_, edge)| edge.target == Some(state) && !edge.after.is_empty());
        let ways = entering.filter_map(|(id, _)| Passage::along(id, runnable, hypothesis, trace));
        let all: Vec<Self> =
            ways.filter(|way| way.state != state).map(Circumstance::Entrance).collect();
        if all.len() > 1 { all } else { Vec::new() }
    }

    /// Whether it held at a step of its edge.
    pub fn holds(&self, hypothesis: &Hypothesis, trace: &AnnotatedTrace, step: Position) -> bool {
        match self {
            Circumstance::Setting(condition) => {
                trace.example(step).meets(trace.context(), condition)
            }
            Circumstance::Entrance(way) => {
                let is_inside =
                    |at: &Position| hypothesis.state_at(*at) == hypothesis.state_at(step);
                let arrival = (0..=step).rev().take(LONGEST_STAY).take_while(is_inside).last();
                arrival.and_then(|arrival| hypothesis.edge_into(arrival, trace)) == way.edge
            }
        }
    }

    /// The same however the states are numbered.
    pub fn name(&self, hypothesis: &Hypothesis) -> u64 {
        match self {
            Circumstance::Setting(condition) => FxBuildHasher.hash_one(condition),
            Circumstance::Entrance(way) => {
                FxBuildHasher.hash_one(way.edge.map(|id| hypothesis.edge(id).after.iter().min()))
            }
        }
    }
}

/// Each value of the bools and enums that the passage receives, or that the model reads anywhere.
fn settings(passage: &Passage, runnable: &RunnableHypothesis, trace: &AnnotatedTrace) -> Vec<Expr> {
    let (machine, interface) = (&runnable.machine, trace.interface());
    let is_read = |id: RegisterId| {
        let transitions = machine.states.iter().flat_map(|state| &state.transitions);
        let mut keeping = transitions.filter(|t| !interface.receives(t.input, id));
        keeping.any(|t| t.expressions().any(|expr| expr.registers().contains(&id)))
    };
    let in_use =
        (0..machine.start.len()).filter(|&id| interface.receives(passage.input, id) || is_read(id));
    in_use.flat_map(|id| each_value(trace, id)).collect()
}
