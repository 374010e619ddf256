//! Merges whole states that turn out to be one.

use petgraph::unionfind::UnionFind;
use rustc_hash::FxHashSet;

use super::evidence::{
    Candidate, FAIR_OVERLAP, MANY_STATES, MERGE_MARGIN, Subject, candidates, clear_winner,
};
use crate::learn::algorithms::data::event::Event;
use crate::learn::algorithms::data::hypothesis::{Graph, Hypothesis};
use crate::learn::algorithms::data::trace::{AnnotatedTrace, Position};
use crate::model::StateId;

/// Two states are tried as one unless the evidence against that passes this many bits. A true
/// guard that each has seen one side of costs about as much.
const WORTH_TRYING: f64 = -25.0;
/// In a hasty search the limit is this. Beyond it lie half of the tries and one merge in a hundred.
const WORTH_TRYING_IN_HASTE: f64 = -15.0;
/// The likeliest partners of each state that are tried.
const PARTNERS: usize = 2;
/// A state with at most this many examples for each input is young enough to be an unnoticed copy.
const YOUNG_EXAMPLES_AN_INPUT: usize = 4;
/// Only states that the last steps went through have gained evidence.
const RECENT_STEPS: usize = 16;

/// What the guard costs by which a split parts two edges, and the states in which that is checked.
const PARTING_BITS: f64 = 4.0;
const SPLIT_STATES: usize = 32;

/// Merges states for as long as that shortens the description.
#[derive(Default)]
pub struct Simplifier {
    /// The fingerprints of the hypotheses that it has been through. Most graphs that are built in
    /// other ways come back to the present one.
    tried: FxHashSet<u64>,
}

impl Simplifier {
    /// A hasty search leaves out the unlikeliest merges.
    pub fn simplify(
        &mut self,
        mut hypothesis: Hypothesis,
        trace: &AnnotatedTrace,
        is_hasty: bool,
    ) -> (Hypothesis, f64) {
        let least = if is_hasty { WORTH_TRYING_IN_HASTE } else { WORTH_TRYING };
        let mut bits = hypothesis.bits(trace);
        while self.tried.insert(hypothesis.fingerprint()) {
            let before = bits;
            // Positions stand for their states, whose numbers change with each merge.
            for (a, b) in likely_pairs(&hypothesis, trace, least) {
                let states = hypothesis.state_at(a).zip(hypothesis.state_at(b));
                let Some((a, b)) = states.filter(|(a, b)| a != b) else { continue };
                let merged = Hypothesis::replay(&fold(hypothesis.graph(), a, b), trace);
                if let Some(fewer) = merged.bits_below(bits, trace) {
                    (hypothesis, bits) = (merged, fewer);
                    if self.tried.contains(&hypothesis.fingerprint()) {
                        break;
                    }
                }
            }
            if bits == before {
                return rejoin_splits(hypothesis, bits, trace);
            }
        }
        (hypothesis, bits)
    }
}

/// Sends the steps that meet a split the same way as those that do not, wherever the trace does not
/// show that they part. A split applies to every state, but matters in few.
fn rejoin_splits(
    mut hypothesis: Hypothesis,
    mut bits: f64,
    trace: &AnnotatedTrace,
) -> (Hypothesis, f64) {
    let split = (0..trace.event_count()).filter(|&id| trace.event(id).splits != 0);
    for (id, state) in split.flat_map(|id| (0..SPLIT_STATES).map(move |state| (id, state))) {
        let target = |event| hypothesis.edge_from(state, event)?.target;
        let plain = trace.event_id(Event { splits: 0, ..trace.event(id) });
        let Some(usual) = plain.filter(|_| state < hypothesis.state_count()).and_then(target)
        else {
            continue;
        };
        if target(id).is_some_and(|own| own != usual) {
            let mut graph = hypothesis.graph();
            graph.targets[state][id] = Some(usual);
            let rejoined = Hypothesis::replay(&graph, trace);
            if let Some(cost) = rejoined.bits_below(bits + PARTING_BITS, trace) {
                (hypothesis, bits) = (rejoined, cost);
            }
        }
    }
    (hypothesis, bits)
}

/// Merges a young state that was just visited into an older one, on clear evidence.
pub fn absorb_duplicates(hypothesis: &mut Hypothesis, trace: &AnnotatedTrace) {
    let young = YOUNG_EXAMPLES_AN_INPUT * trace.interface().inputs.len();
    let recent = (trace.len().saturating_sub(RECENT_STEPS)..trace.len())
        .filter_map(|p| hypothesis.state_at(p));
    let mut states: Vec<StateId> =
        recent.filter(|&state| hypothesis.example_count(state) <= young).collect();
    states.sort_unstable();
    states.dedup();
    for state in states {
        let ranked = candidates(
            hypothesis,
            trace,
            Subject::State(state),
            &entries(hypothesis, trace, state),
        );
        if let Some(twin) = clear_winner(hypothesis, &ranked) {
            let merged = Hypothesis::replay(&fold(hypothesis.graph(), twin, state), trace);
            // One wrong edge of the young state can make old ones fold too.
            let is_alone = merged.state_count() + 1 == hypothesis.state_count();
            if is_alone || merged.bits_below(hypothesis.bits(trace), trace).is_some() {
                *hypothesis = merged;
            }
            return;
        }
    }
}

/// Pairs of positions whose states may be the same, likeliest first.
fn likely_pairs(
    hypothesis: &Hypothesis,
    trace: &AnnotatedTrace,
    least: f64,
) -> Vec<(Position, Position)> {
    let entries: Vec<Vec<Position>> =
        (0..hypothesis.state_count()).map(|state| entries(hypothesis, trace, state)).collect();
    let mut pairs = Vec::new();
    for (state, own) in entries.iter().enumerate().filter(|(_, own)| !own.is_empty()) {
        let ranked = candidates(hypothesis, trace, Subject::State(state), own);
        for partner in ranked.iter().take(PARTNERS) {
            let (larger, smaller) =
                if hypothesis.example_count(state) > hypothesis.example_count(partner.state) {
                    (state, partner.state)
                } else {
                    (partner.state, state)
                };
            if is_worth_trying(partner, hypothesis, trace, least) {
                pairs.extend(
                    entries[larger]
                        .first()
                        .zip(entries[smaller].first())
                        .map(|(a, b)| (partner.evidence(), *a, *b)),
                );
            }
        }
    }
    pairs.sort_by(|a, b| b.0.total_cmp(&a.0));
    let distinct: indexmap::IndexSet<_> = pairs.into_iter().map(|(_, a, b)| (a, b)).collect();
    distinct.into_iter().collect()
}

fn is_worth_trying(
    partner: &Candidate,
    hypothesis: &Hypothesis,
    trace: &AnnotatedTrace,
    least: f64,
) -> bool {
    let states = hypothesis.state_count();
    // Any merge that places more steps saves bits, so a large unfinished model asks for proof.
    let needs_proof = states > MANY_STATES && hypothesis.unplaced() > 0;
    let is_compared = partner.overlap >= trace.interface().inputs.len().min(FAIR_OVERLAP);
    let margin = if needs_proof { MERGE_MARGIN } else { 0.0 };
    partner.evidence() >= (states as f64).log2() + margin
        || !needs_proof && is_compared && partner.evidence() > least
}

/// The positions at which the trace is in a state and has just moved, grouped by next input so that
/// an even sample of them covers every input.
fn entries(hypothesis: &Hypothesis, trace: &AnnotatedTrace, state: StateId) -> Vec<Position> {
    let examples =
        (0..trace.interface().inputs.len()).flat_map(|input| hypothesis.examples(state, input));
    let has_moved = |&p: &Position| {
        p == 0 || hypothesis.state_at(p - 1).is_none() || trace.moves(trace.event_at(p - 1))
    };
    examples.copied().filter(has_moved).collect()
}

/// The graph with `a` and `b` as one state, and with whatever else that makes the same.
fn fold(mut graph: Graph, a: StateId, b: StateId) -> Graph {
    let mut sets: UnionFind<StateId> = UnionFind::new(graph.targets.len());
    let mut pending = vec![(a, b)];
    while let Some((a, b)) = pending.pop() {
        let (a, b) = (sets.find_mut(a), sets.find_mut(b));
        if !sets.union(a, b) {
            continue;
        }
        let (kept, gone) = if sets.find_mut(a) == a { (a, b) } else { (b, a) };
        let edges = std::mem::take(&mut graph.targets[gone]);
        let own = &mut graph.targets[kept];
        own.resize(own.len().max(edges.len()), None);
        for (own, other) in own.iter_mut().zip(edges) {
            pending.extend(own.zip(other));
            *own = own.or(other);
        }
    }
    let anchors = graph.anchors.iter_mut().map(|(_, state)| state);
    for state in
        graph.targets.iter_mut().flatten().flatten().chain(&mut graph.initial).chain(anchors)
    {
        *state = sets.find(*state);
    }
    graph
}
