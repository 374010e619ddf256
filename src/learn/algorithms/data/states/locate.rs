//! Finds the state of a position that no edge leads to, from the steps before it.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use crate::learn::algorithms::data::hypothesis::Hypothesis;
use crate::learn::algorithms::data::trace::{AnnotatedTrace, Position, scramble};
use crate::model::StateId;

/// A run of predicted steps must tell this many times what it takes to single out a state, since it
/// had a whole unplaced stretch to begin in, and this many bits more. It must lead any other run.
const RUN_FACTOR: f64 = 1.6;
const RUN_MARGIN: f64 = 4.0;
const LEAD: f64 = 3.0;
/// One rare answer is no proof of a state: a guard may give it anywhere.
const MOST_BITS_A_STEP: f64 = 4.0;
/// A context must be this many bits more surprising than it takes to single out a known state.
/// It is generous because there may be many states that are not known yet.
const CONTEXT_MARGIN: f64 = 8.0;
const LONGEST_CONTEXT: usize = 24;

/// A path through the graph that has predicted the latest steps.
#[derive(Clone, Copy, Default)]
struct Run {
    bits: f64,
    /// The edges that it has used, hashed to one bit each. Going round a loop tells nothing new.
    used: u64,
}

/// Anchors each unplaced stretch after `from` at the point where only one path explains it.
pub fn reattach(hypothesis: &mut Hypothesis, trace: &AnnotatedTrace, from: Position) -> bool {
    let count = hypothesis.state_count();
    let needed = RUN_FACTOR * (count as f64).log2() + RUN_MARGIN;
    let (mut runs, mut has_anchored) = (vec![Run::default(); count], false);
    for position in from..trace.len() {
        if hypothesis.state_at(position).is_some()
            || hypothesis.state_at(position + 1).is_some()
            || !trace.leads_on(position)
        {
            runs.fill(Run::default());
            continue;
        }
        runs = advance(hypothesis, trace, &runs, position);
        let Some((state, best)) =
            runs.iter().enumerate().max_by(|a, b| a.1.bits.total_cmp(&b.1.bits))
        else {
            break;
        };
        if best.bits >= needed && runs.iter().filter(|run| run.bits + LEAD > best.bits).count() == 1
        {
            hypothesis.anchor(position + 1, state, trace);
            has_anchored = true;
        }
    }
    has_anchored
}

fn advance(
    hypothesis: &Hypothesis,
    trace: &AnnotatedTrace,
    runs: &[Run],
    position: Position,
) -> Vec<Run> {
    let (event, input) = (trace.event_at(position), trace.input(position).id);
    let mut next = vec![Run::default(); runs.len()];
    for (state, run) in runs.iter().enumerate() {
        let Some(target) = hypothesis.edge_from(state, event).and_then(|edge| edge.target) else {
            continue;
        };
        let mark = 1 << (scramble((state << 20 | event) as u64) % 64);
        let gain =
            if run.used & mark == 0 { trace.surprisal(event).min(MOST_BITS_A_STEP) } else { 0.0 };
        if run.bits + gain > next[target].bits
            && trace.predicts(&hypothesis.fit(state, input, trace), position)
        {
            next[target] = Run { bits: run.bits + gain, used: run.used | mark };
        }
    }
    next
}

/// The states, other than the initial one, from which the graph can follow the first steps. Those
/// that follow them furthest come first.
pub fn possible_starts(hypothesis: &Hypothesis, trace: &AnnotatedTrace) -> Vec<StateId> {
    let reach = |mut state: StateId| {
        for position in (0..trace.len()).take_while(|&position| trace.leads_on(position)) {
            if hypothesis.state_at(position) == Some(state) {
                break;
            }
            match hypothesis.edge_from(state, trace.event_at(position)).and_then(|edge| edge.target)
            {
                Some(target) => state = target,
                None => return position,
            }
        }
        usize::MAX
    };
    let others = (0..hypothesis.state_count()).filter(|&state| hypothesis.initial() != Some(state));
    let mut reaches: Vec<_> = others.map(|state| (reach(state), state)).collect();
    reaches.retain(|(reach, _)| *reach >= LONGEST_CONTEXT);
    reaches.sort_by_key(|(reach, _)| std::cmp::Reverse(*reach));
    reaches.into_iter().map(|(_, state)| state).collect()
}

/// Groups positions by their *context*: the shortest run of events before them that is
/// surprising enough to have homed the system.
#[derive(Default)]
pub struct Contexts {
    bits: f64,
    /// The length of the trace when the groups were begun. They are redone as it doubles.
    begun: usize,
    /// The group of each position so far.
    group_of: Vec<Option<usize>>,
    groups: IndexMap<u64, Vec<Position>, FxBuildHasher>,
}

impl Contexts {
    /// The positions with the same context as this one, itself included.
    pub fn sharing(
        &mut self,
        position: Position,
        hypothesis: &Hypothesis,
        trace: &AnnotatedTrace,
    ) -> &[Position] {
        self.update(bits_for(hypothesis.state_count()), trace);
        self.group_of[position].map_or(&[], |group| &self.groups[group])
    }

    /// The groups of several positions of which some are unplaced, largest first.
    pub fn with_unplaced_members(
        &mut self,
        hypothesis: &Hypothesis,
        trace: &AnnotatedTrace,
    ) -> Vec<Vec<Position>> {
        self.update(bits_for(hypothesis.state_count()), trace);
        let has_unplaced = |group: &&Vec<Position>| {
            group.len() > 1 && group.iter().any(|&p| hypothesis.state_at(p).is_none())
        };
        let mut groups: Vec<Vec<Position>> =
            self.groups.values().filter(has_unplaced).cloned().collect();
        groups.sort_by_key(|group| std::cmp::Reverse(group.len()));
        groups
    }

    /// The positions of the commonest context that has this many bits of surprisal.
    pub fn commonest(bits: f64, trace: &AnnotatedTrace) -> Option<Vec<Position>> {
        let mut contexts = Contexts::default();
        contexts.update(bits, trace);
        contexts.groups.into_values().max_by_key(Vec::len)
    }

    fn update(&mut self, bits: f64, trace: &AnnotatedTrace) {
        if bits != self.bits || trace.len() >= 2 * self.begun {
            *self = Contexts { bits, begun: trace.len().max(1), ..Contexts::default() };
        }
        for position in self.group_of.len()..=trace.len() {
            let group = context(trace, position, bits).map(|context| {
                let entry = self.groups.entry(context);
                let group = entry.index();
                entry.or_default().push(position);
                group
            });
            self.group_of.push(group);
        }
    }
}

fn bits_for(states: StateId) -> f64 {
    ((states + 1) as f64).log2().round() + CONTEXT_MARGIN
}

/// A hash of the context of a position, if it has one.
fn context(trace: &AnnotatedTrace, position: Position, bits: f64) -> Option<u64> {
    let (mut hash, mut surprisal, mut seen) = (0u64, 0.0, 0u64);
    for earlier in (0..position).rev().take(LONGEST_CONTEXT).take_while(|&p| trace.leads_on(p)) {
        let event = trace.event_at(earlier);
        hash = scramble(hash.wrapping_add(event as u64 + 1));
        if seen >> (event % 64) & 1 == 0 {
            surprisal += trace.surprisal(event).min(MOST_BITS_A_STEP);
        }
        seen |= 1 << (event % 64);
        if surprisal >= bits {
            return Some(hash);
        }
    }
    None
}
