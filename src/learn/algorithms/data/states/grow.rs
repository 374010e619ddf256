//! Red-blue merging: gives each frontier edge a state that it agrees with, or a new one.
//!
//! An edge on which the evidence is thin stays open, and exploration goes to ask. A wrong merge
//! would put examples in cells where overfitted guards can hide them.

use super::evidence::{Candidate, FAIR_OVERLAP, Subject, candidates, clear_winner};
use super::fold::absorb_duplicates;
use super::locate::{Contexts, reattach};
use crate::learn::algorithms::data::hypothesis::{Edge, EdgeId, Hypothesis};
use crate::learn::algorithms::data::trace::{AnnotatedTrace, Position};
use crate::model::StateId;

/// A state with less evidence than this is refuted.
const REFUTED: f64 = -2.0;
/// One future may be a fluke of the registers, so a new state takes two that fit nowhere, or
/// three that no state has been fairly compared with.
const FUTURES_TO_PROMOTE: usize = 2;
const FUTURES_TO_PROMOTE_UNCOMPARED: usize = 3;
/// With this many futures, or this many unplaced steps behind it, asking again will not help an
/// edge.
const FUTURES_TO_FORCE: usize = 6;
const UNPLACED_STEPS_TO_FORCE: usize = 24;
/// A frontier edge is weighed again when the placed positions have grown by this fraction.
const GROWTH_TO_REWEIGH: usize = 8;
/// A model needs at least this many steps for each of its states to be more than a copy of the
/// trace.
const STEPS_A_STATE: usize = 5;

#[derive(Clone, Copy, PartialEq)]
enum Verdict {
    Merge(StateId),
    Promote,
    Open,
}

/// Decides all that the evidence allows, over the whole trace.
pub fn grow(hypothesis: &mut Hypothesis, trace: &AnnotatedTrace, contexts: &mut Contexts) {
    while decide_by_evidence(hypothesis, trace)
        || decide_by_force(hypothesis, trace)
        || reattach(hypothesis, trace, 0)
        || seed_from_contexts(hypothesis, trace, contexts)
    {}
}

/// Decides what the latest step allows.
pub fn follow(hypothesis: &mut Hypothesis, trace: &AnnotatedTrace, contexts: &mut Contexts) {
    let end = trace.len();
    let lost_since = (0..=end).rev().take_while(|&p| hypothesis.state_at(p).is_none()).last();
    let Some(lost_since) = lost_since else { return };
    if let Some(id) = hypothesis
        .edge_into(lost_since, trace)
        .filter(|_| end - lost_since <= UNPLACED_STEPS_TO_FORCE)
    {
        hypothesis.edge_mut(id).weighed = (0, 0);
    }
    while decide_by_evidence(hypothesis, trace) || decide_by_force(hypothesis, trace) {}
    if hypothesis.current().is_none()
        && !reattach(hypothesis, trace, lost_since.max(end.saturating_sub(UNPLACED_STEPS_TO_FORCE)))
    {
        let group = contexts.sharing(end, hypothesis, trace).to_vec();
        place_context(hypothesis, trace, &group);
    }
    if hypothesis.current().is_some() {
        absorb_duplicates(hypothesis, trace);
    }
}

/// Gives every frontier edge its likeliest target, and every position a state.
pub fn complete(hypothesis: &mut Hypothesis, trace: &AnnotatedTrace) {
    // A start that is never seen again may need states of its own, but not without end.
    const MOST_TRANSIENT_STATES: usize = 8;
    let most_states = hypothesis.state_count() + MOST_TRANSIENT_STATES;
    while let Some(id) = largest(hypothesis.frontier()) {
        let best = rank(hypothesis, trace, id)
            .into_iter()
            .max_by(|a, b| a.evidence().total_cmp(&b.evidence()));
        let verdict = match best {
            Some(best) if best.evidence() > REFUTED || hypothesis.state_count() >= most_states => {
                Verdict::Merge(best.state)
            }
            _ if hypothesis.state_count() >= most_states => Verdict::Merge(0),
            _ => Verdict::Promote,
        };
        apply(hypothesis, trace, id, verdict);
    }
    *hypothesis = Hypothesis::replay(&hypothesis.graph(), trace);
}

fn decide_by_evidence(hypothesis: &mut Hypothesis, trace: &AnnotatedTrace) -> bool {
    let mut has_decided = false;
    loop {
        let placed = hypothesis.placed();
        let is_due = |edge: &Edge| {
            let (size, then) = edge.weighed;
            !edge.after.is_empty()
                && (edge.after.len() != size || placed > then + then / GROWTH_TO_REWEIGH)
        };
        let Some(id) = largest(hypothesis.frontier().filter(|(_, edge)| is_due(edge))) else {
            return has_decided;
        };
        let size = hypothesis.edge(id).after.len();
        hypothesis.edge_mut(id).weighed = (size, placed);
        let verdict = judge(hypothesis, trace, &rank(hypothesis, trace, id), size);
        has_decided |= apply(hypothesis, trace, id, verdict);
    }
}

/// Decides the largest edge for which more of the same evidence would not help.
fn decide_by_force(hypothesis: &mut Hypothesis, trace: &AnnotatedTrace) -> bool {
    let is_nearly_complete = 2 * hypothesis.frontier().count() <= hypothesis.edges().count() + 1;
    let hides_much = |edge: &Edge| {
        let is_unplaced = |p: Position| p <= trace.len() && hypothesis.state_at(p).is_none();
        edge.after.iter().any(|&from| (from..from + UNPLACED_STEPS_TO_FORCE).all(is_unplaced))
    };
    let is_due = |edge: &Edge| {
        edge.after.len() >= FUTURES_TO_FORCE
            || is_nearly_complete && hypothesis.state_count() <= SMALL_MODEL && hides_much(edge)
    };
    let Some(id) = largest(hypothesis.frontier().filter(|(_, edge)| is_due(edge))) else {
        return false;
    };
    let naming = (hypothesis.state_count() as f64).log2();
    let is_plausible = |c: &&Candidate| {
        c.evidence() > REFUTED && (c.evidence() >= naming || c.overlap >= FAIR_OVERLAP)
    };
    let verdict = match rank(hypothesis, trace, id).iter().find(is_plausible) {
        Some(best) => Verdict::Merge(best.state),
        None if has_room(hypothesis, trace) => Verdict::Promote,
        None => Verdict::Open,
    };
    apply(hypothesis, trace, id, verdict)
}

/// In a model of at most this many states, a long unplaced stretch means that the answers say
/// little about the state. In a larger one it only means that much is still unknown.
const SMALL_MODEL: usize = 16;

fn judge(
    hypothesis: &Hypothesis,
    trace: &AnnotatedTrace,
    ranked: &[Candidate],
    futures: usize,
) -> Verdict {
    if let Some(state) = clear_winner(hypothesis, ranked) {
        return Verdict::Merge(state);
    }
    let mut plausible = ranked.iter().filter(|candidate| candidate.evidence() > REFUTED).peekable();
    let is_new = match plausible.peek() {
        None => futures >= FUTURES_TO_PROMOTE,
        Some(_) => {
            futures >= FUTURES_TO_PROMOTE_UNCOMPARED
                && plausible.all(|c| c.overlap < FAIR_OVERLAP - 1)
        }
    };
    if is_new && has_room(hypothesis, trace) { Verdict::Promote } else { Verdict::Open }
}

fn has_room(hypothesis: &Hypothesis, trace: &AnnotatedTrace) -> bool {
    hypothesis.state_count() <= trace.len() / STEPS_A_STATE
}

fn largest<'a>(edges: impl Iterator<Item = (EdgeId, &'a Edge)>) -> Option<EdgeId> {
    edges.min_by_key(|(_, edge)| std::cmp::Reverse(edge.after.len())).map(|(id, _)| id)
}

fn rank(hypothesis: &Hypothesis, trace: &AnnotatedTrace, id: EdgeId) -> Vec<Candidate> {
    candidates(hypothesis, trace, Subject::Edge(id), &hypothesis.edge(id).after)
}

fn apply(
    hypothesis: &mut Hypothesis,
    trace: &AnnotatedTrace,
    id: EdgeId,
    verdict: Verdict,
) -> bool {
    let target = match verdict {
        Verdict::Open => return false,
        Verdict::Merge(state) => state,
        // Positions that were all anchored elsewhere would leave a new state empty.
        Verdict::Promote => match hypothesis
            .edge(id)
            .after
            .iter()
            .map(|&p| hypothesis.state_at(p))
            .collect::<Option<Vec<_>>>()
            .as_deref()
        {
            Some([anchored, ..]) => *anchored,
            _ => hypothesis.add_state(trace),
        },
    };
    hypothesis.decide(id, target, trace);
    true
}

fn seed_from_contexts(
    hypothesis: &mut Hypothesis,
    trace: &AnnotatedTrace,
    contexts: &mut Contexts,
) -> bool {
    let groups = contexts.with_unplaced_members(hypothesis, trace);
    let mut has_placed = false;
    for group in groups {
        if place_context(hypothesis, trace, &group) {
            has_placed = true;
            decide_by_evidence(hypothesis, trace);
        }
    }
    has_placed
}

/// Places the unplaced positions among some that share a context: where the others are, if those
/// agree, and otherwise as it would the positions after an edge.
fn place_context(hypothesis: &mut Hypothesis, trace: &AnnotatedTrace, group: &[Position]) -> bool {
    let unplaced: Vec<Position> =
        group.iter().copied().filter(|&p| hypothesis.state_at(p).is_none()).collect();
    let mut placed = group.iter().filter_map(|&position| hypothesis.state_at(position));
    let state = match placed.next() {
        _ if unplaced.is_empty() => return false,
        Some(state) if placed.all(|other| other == state) => state,
        Some(_) => return false,
        None if unplaced.len() < FUTURES_TO_PROMOTE_UNCOMPARED => return false,
        None => match judge(
            hypothesis,
            trace,
            &candidates(hypothesis, trace, Subject::Context, &unplaced),
            unplaced.len(),
        ) {
            Verdict::Merge(state) => state,
            Verdict::Promote => hypothesis.add_state(trace),
            Verdict::Open => return false,
        },
    };
    unplaced.into_iter().for_each(|position| hypothesis.anchor(position, state, trace));
    true
}
