//! Red-blue merging: gives each open edge a state that it agrees with, or a new one.
//!
//! An edge on which the evidence is thin stays open, and exploration goes to ask. A wrong merge
//! would put rows in cells where overfitted guards can hide them.

use super::evidence::{Candidate, FAIR_OVERLAP, Subject, candidates, clear_winner};
use super::fold::absorb_duplicates;
use super::locate::{Contexts, reattach};
use crate::learn::algorithms::data::hypothesis::{Edge, EdgeId, Hypothesis};
use crate::learn::algorithms::data::record::{Position, Record};
use crate::model::StateId;

/// A state with less evidence than this is refuted.
const REFUTED: f64 = -2.0;
/// One future may be a fluke of the registers, so a new state takes two that fit nowhere, or
/// three that no state has been fairly compared with.
const FUTURES_TO_PROMOTE: usize = 2;
const FUTURES_TO_PROMOTE_UNCOMPARED: usize = 3;
/// With this many futures, or this many loose steps behind it, asking again will not help an edge.
const FUTURES_TO_FORCE: usize = 6;
const LOOSE_STEPS_TO_FORCE: usize = 24;
/// An open edge is weighed again when the placed positions have grown by this fraction.
const GROWTH_TO_REWEIGH: usize = 8;
/// A model needs at least this many steps for each of its states to be more than a copy of the trace.
const STEPS_A_STATE: usize = 5;

#[derive(Clone, Copy, PartialEq)]
enum Verdict {
    Merge(StateId),
    Promote,
    Open,
}

/// Decides all that the evidence allows, over the whole trace.
pub fn grow(hypothesis: &mut Hypothesis, record: &Record, contexts: &mut Contexts) {
    while decide_by_evidence(hypothesis, record)
        || decide_by_force(hypothesis, record)
        || reattach(hypothesis, record, 0)
        || seed_from_contexts(hypothesis, record, contexts)
    {}
}

/// Decides what the latest step allows.
pub fn follow(hypothesis: &mut Hypothesis, record: &Record, contexts: &mut Contexts) {
    let end = record.len();
    let lost_since = (0..=end).rev().take_while(|&p| hypothesis.state_at(p).is_none()).last();
    let Some(lost_since) = lost_since else { return };
    if let Some(id) = hypothesis
        .edge_into(lost_since, record)
        .filter(|_| end - lost_since <= LOOSE_STEPS_TO_FORCE)
    {
        hypothesis.edge_mut(id).weighed = (0, 0);
    }
    while decide_by_evidence(hypothesis, record) || decide_by_force(hypothesis, record) {}
    if hypothesis.current().is_none()
        && !reattach(hypothesis, record, lost_since.max(end.saturating_sub(LOOSE_STEPS_TO_FORCE)))
    {
        let group = contexts.sharing(end, hypothesis, record).to_vec();
        place_context(hypothesis, record, &group);
    }
    if hypothesis.current().is_some() {
        absorb_duplicates(hypothesis, record);
    }
}

/// Gives every open edge its likeliest target, and every position a state.
pub fn complete(hypothesis: &mut Hypothesis, record: &Record) {
    // A start that is never seen again may need states of its own, but not without end.
    const MOST_TRANSIENT_STATES: usize = 8;
    let most_states = hypothesis.state_count() + MOST_TRANSIENT_STATES;
    while let Some(id) = largest(hypothesis.open_edges()) {
        let best = rank(hypothesis, record, id)
            .into_iter()
            .max_by(|a, b| a.evidence().total_cmp(&b.evidence()));
        let verdict = match best {
            Some(best) if best.evidence() > REFUTED || hypothesis.state_count() >= most_states => {
                Verdict::Merge(best.state)
            }
            _ if hypothesis.state_count() >= most_states => Verdict::Merge(0),
            _ => Verdict::Promote,
        };
        apply(hypothesis, record, id, verdict);
    }
    *hypothesis = Hypothesis::replay(&hypothesis.graph(), record);
}

fn decide_by_evidence(hypothesis: &mut Hypothesis, record: &Record) -> bool {
    let mut has_decided = false;
    loop {
        let placed = hypothesis.placed();
        let is_due = |edge: &Edge| {
            let (size, then) = edge.weighed;
            !edge.after.is_empty()
                && (edge.after.len() != size || placed > then + then / GROWTH_TO_REWEIGH)
        };
        let Some(id) = largest(hypothesis.open_edges().filter(|(_, edge)| is_due(edge))) else {
            return has_decided;
        };
        let size = hypothesis.edge(id).after.len();
        hypothesis.edge_mut(id).weighed = (size, placed);
        let verdict = judge(hypothesis, record, &rank(hypothesis, record, id), size);
        has_decided |= apply(hypothesis, record, id, verdict);
    }
}

/// Decides the largest edge for which more of the same evidence would not help.
fn decide_by_force(hypothesis: &mut Hypothesis, record: &Record) -> bool {
    let is_nearly_complete = 2 * hypothesis.open_edges().count() <= hypothesis.edges().count() + 1;
    let hides_much = |edge: &Edge| {
        let is_loose = |p: Position| p <= record.len() && hypothesis.state_at(p).is_none();
        edge.after.iter().any(|&from| (from..from + LOOSE_STEPS_TO_FORCE).all(is_loose))
    };
    let is_due = |edge: &Edge| {
        edge.after.len() >= FUTURES_TO_FORCE
            || is_nearly_complete && hypothesis.state_count() <= SMALL_MODEL && hides_much(edge)
    };
    let Some(id) = largest(hypothesis.open_edges().filter(|(_, edge)| is_due(edge))) else {
        return false;
    };
    let naming = (hypothesis.state_count() as f64).log2();
    let is_plausible = |c: &&Candidate| {
        c.evidence() > REFUTED && (c.evidence() >= naming || c.overlap >= FAIR_OVERLAP)
    };
    let verdict = match rank(hypothesis, record, id).iter().find(is_plausible) {
        Some(best) => Verdict::Merge(best.state),
        None if has_room(hypothesis, record) => Verdict::Promote,
        None => Verdict::Open,
    };
    apply(hypothesis, record, id, verdict)
}

/// In a model of at most this many states, a long loose stretch means that the answers say little
/// about the state. In a larger one it only means that much is still unknown.
const SMALL_MODEL: usize = 16;

fn judge(
    hypothesis: &Hypothesis,
    record: &Record,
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
    if is_new && has_room(hypothesis, record) { Verdict::Promote } else { Verdict::Open }
}

fn has_room(hypothesis: &Hypothesis, record: &Record) -> bool {
    hypothesis.state_count() <= record.len() / STEPS_A_STATE
}

fn largest<'a>(edges: impl Iterator<Item = (EdgeId, &'a Edge)>) -> Option<EdgeId> {
    edges.min_by_key(|(_, edge)| std::cmp::Reverse(edge.after.len())).map(|(id, _)| id)
}

fn rank(hypothesis: &Hypothesis, record: &Record, id: EdgeId) -> Vec<Candidate> {
    candidates(hypothesis, record, Subject::Edge(id), &hypothesis.edge(id).after)
}

fn apply(hypothesis: &mut Hypothesis, record: &Record, id: EdgeId, verdict: Verdict) -> bool {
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
            _ => hypothesis.add_state(record),
        },
    };
    hypothesis.decide(id, target, record);
    true
}

fn seed_from_contexts(
    hypothesis: &mut Hypothesis,
    record: &Record,
    contexts: &mut Contexts,
) -> bool {
    let groups = contexts.with_loose_members(hypothesis, record);
    let mut has_placed = false;
    for group in groups {
        if place_context(hypothesis, record, &group) {
            has_placed = true;
            decide_by_evidence(hypothesis, record);
        }
    }
    has_placed
}

/// Places the loose positions among some that share a context: where the others are, if those
/// agree, and otherwise as it would the positions after an edge.
fn place_context(hypothesis: &mut Hypothesis, record: &Record, group: &[Position]) -> bool {
    let loose: Vec<Position> =
        group.iter().copied().filter(|&p| hypothesis.state_at(p).is_none()).collect();
    let mut placed = group.iter().filter_map(|&position| hypothesis.state_at(position));
    let state = match placed.next() {
        _ if loose.is_empty() => return false,
        Some(state) if placed.all(|other| other == state) => state,
        Some(_) => return false,
        None if loose.len() < FUTURES_TO_PROMOTE_UNCOMPARED => return false,
        None => match judge(
            hypothesis,
            record,
            &candidates(hypothesis, record, Subject::Context, &loose),
            loose.len(),
        ) {
            Verdict::Merge(state) => state,
            Verdict::Promote => hypothesis.add_state(record),
            Verdict::Open => return false,
        },
    };
    loose.into_iter().for_each(|position| hypothesis.anchor(position, state, record));
    true
}
