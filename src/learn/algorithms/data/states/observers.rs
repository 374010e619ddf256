//! Small automata over the events that would tell apart the examples of a cell.
//!
//! Where the answers say little about the state, futures are weak evidence, and the past is a
//! better guide: a sequence that came before, a count, or which of two things happened last.
//! Running such an observer beside the hypothesis splits its states.

use indexmap::IndexMap;

use super::costly::CostlyCell;
use crate::learn::algorithms::data::event::EventId;
use crate::learn::algorithms::data::trace::{AnnotatedTrace, Arrival, Position};
use crate::synth::entropy;

const LONGEST_SUFFIX: usize = 10;
/// Kinds of example for which a suffix is sought, commonest first.
const KINDS_TRIED: usize = 4;
const LARGEST_PERIOD: usize = 5;
/// A flag is sought among this many of the commonest events, since pairs of them are tried.
const FLAG_EVENTS: usize = 32;
/// A depth or a reset is sought among this many, since triples are tried, and counts up to here.
const DEPTH_EVENTS: usize = 6;
const DEEPEST: usize = 16;
/// An observer must tell this many bits about the examples, beyond what its own states could by
/// chance.
const LEAST_GAIN: f64 = 4.0;
const BITS_A_STATE: f64 = 1.5;

#[derive(Clone, Debug, PartialEq)]
pub enum Observer {
    /// How much of this sequence has just been seen.
    Suffix(Vec<EventId>),
    /// How often these events occurred, modulo a period, since any of another.
    Cycle { counted: Vec<EventId>, period: usize, reset: Option<EventId> },
    /// Whether one of the first events has occurred since any of the second.
    Flag(Vec<EventId>, Vec<EventId>),
    /// How many more of one event than of another there have been, since any third.
    Depth { up: EventId, down: EventId, reset: Option<EventId> },
}

impl Observer {
    /// The observer's state at each position.
    pub fn states(&self, trace: &AnnotatedTrace) -> Vec<usize> {
        let mut state = 0;
        let next = |position: Position| {
            state = match trace.arrival(position) {
                Arrival::Step if trace.moves(trace.event_at(position - 1)) => {
                    self.next(state, trace.event_at(position - 1))
                }
                Arrival::Start => 0,
                _ => state,
            };
            state
        };
        (0..=trace.len()).map(next).collect()
    }

    #[inline]
    fn next(&self, state: usize, event: EventId) -> usize {
        match self {
            Observer::Suffix(word) => {
                let extends = |&length: &usize| {
                    word[length - 1] == event && word[..state].ends_with(&word[..length - 1])
                };
                (1..=word.len().min(state + 1)).rev().find(extends).unwrap_or(0)
            }
            Observer::Cycle { reset, .. } | Observer::Depth { reset, .. }
                if *reset == Some(event) =>
            {
                0
            }
            Observer::Cycle { counted, period, .. } => {
                let count = state + usize::from(counted.contains(&event));
                if count == *period { 0 } else { count }
            }
            Observer::Flag(set, _) if set.contains(&event) => 1,
            Observer::Flag(_, reset) if reset.contains(&event) => 0,
            Observer::Depth { up, .. } if *up == event => DEEPEST.min(state + 1),
            Observer::Depth { down, .. } if *down == event => state.saturating_sub(1),
            Observer::Flag(..) | Observer::Depth { .. } => state,
        }
    }
}

/// The best observer of each sort that tells something about the cell, best first.
pub fn observers(cell: &CostlyCell, trace: &AnnotatedTrace) -> Vec<Observer> {
    let mut events: Vec<EventId> =
        (0..trace.event_count()).filter(|&event| trace.moves(event)).collect();
    events.sort_by_key(|&event| std::cmp::Reverse(trace.occurrences(event)));
    let kinds =
        (0..cell.kind_count().min(KINDS_TRIED)).filter_map(|kind| suffix(cell, kind, trace));
    let mut found: Vec<(f64, Observer)> = kinds.collect();
    found.extend(cycle(cell, &events, trace));
    found.extend(flag(cell, &events[..events.len().min(FLAG_EVENTS)], trace));
    found.extend(depth(cell, &events[..events.len().min(DEPTH_EVENTS)], trace));
    found.retain(|(gain, _)| *gain >= LEAST_GAIN);
    found.sort_by(|a, b| b.0.total_cmp(&a.0));
    found.dedup_by(|a, b| a.1 == b.1);
    found.into_iter().map(|(_, observer)| observer).collect()
}

/// The bits that a value for each example tells about the examples' kinds.
pub fn gain(cell: &CostlyCell, values: impl Iterator<Item = usize>) -> f64 {
    let kinds = cell.kind_count();
    let mut counts: Vec<usize> = Vec::new();
    for (value, kind) in values.zip(&cell.kinds) {
        counts.resize(counts.len().max((value + 1) * kinds), 0);
        counts[value * kinds + kind] += 1;
    }
    let before = entropy((0..kinds).map(|kind| counts.iter().skip(kind).step_by(kinds).sum()));
    let after = counts.chunks(kinds).map(|own| entropy(own.iter().copied()) + BITS_A_STATE);
    before - after.sum::<f64>()
}

/// Grows a sequence backwards from the examples of one kind, by the event that most of them share.
fn suffix(cell: &CostlyCell, kind: usize, trace: &AnnotatedTrace) -> Option<(f64, Observer)> {
    let pasts: Vec<Vec<EventId>> = cell
        .examples
        .iter()
        .map(|&example| {
            trace.history(example).take(LONGEST_SUFFIX).map(|p| trace.event_at(p)).collect()
        })
        .collect();
    let (mut backwards, mut best) = (Vec::new(), None::<(f64, Observer)>);
    loop {
        let mut votes: IndexMap<EventId, usize> = IndexMap::new();
        for (past, _) in pasts
            .iter()
            .zip(&cell.kinds)
            .filter(|(past, k)| **k == kind && past.starts_with(&backwards))
        {
            past.get(backwards.len())
                .into_iter()
                .for_each(|event| *votes.entry(*event).or_default() += 1);
        }
        let Some((&event, _)) = votes.iter().max_by_key(|(_, count)| **count) else { return best };
        backwards.push(event);
        let told = gain(cell, pasts.iter().map(|past| usize::from(past.starts_with(&backwards))));
        let score = told - BITS_A_STATE * (backwards.len() - 1) as f64 / 2.0;
        if best.as_ref().is_none_or(|(most, _)| score > *most) {
            best = Some((score, Observer::Suffix(backwards.iter().rev().copied().collect())));
        }
    }
}

fn cycle(cell: &CostlyCell, events: &[EventId], trace: &AnnotatedTrace) -> Option<(f64, Observer)> {
    let of_input =
        |input: usize| events.iter().copied().filter(|&s| trace.event(s).input == input).collect();
    let sets = events.iter().map(|&event| vec![event]).chain(
        (0..trace.interface().inputs.len()).map(of_input).filter(|all: &Vec<_>| all.len() > 1),
    );
    let resets = [None].into_iter().chain(events.iter().take(DEPTH_EVENTS).copied().map(Some));
    let resets: Vec<_> = resets.map(|reset| (reset, latest_resets(cell, reset, trace))).collect();
    let mut best = None::<(f64, Observer)>;
    for counted in sets {
        let totals = running_totals(&counted, trace);
        for (reset, latest) in
            resets.iter().filter(|own| own.0.is_none_or(|r| !counted.contains(&r)))
        {
            let counts: Vec<u32> = cell
                .examples
                .iter()
                .zip(latest)
                .map(|(&example, &from)| totals[example] - totals[from])
                .collect();
            for period in 2..=LARGEST_PERIOD {
                let told = gain(cell, counts.iter().map(|count| (count % period as u32) as usize))
                    - if reset.is_some() { BITS_A_STATE } else { 0.0 };
                if best.as_ref().is_none_or(|(most, _)| told > *most) {
                    best = Some((
                        told,
                        Observer::Cycle { counted: counted.clone(), period, reset: *reset },
                    ));
                }
            }
        }
    }
    best
}

/// For each position, how often the events have occurred before it.
fn running_totals(counted: &[EventId], trace: &AnnotatedTrace) -> Vec<u32> {
    let totals = (0..trace.len()).scan(0, |total, position| {
        *total += u32::from(counted.contains(&trace.event_at(position)));
        Some(*total)
    });
    std::iter::once(0).chain(totals).collect()
}

/// For each example of the cell, the latest position that follows a start or the event.
fn latest_resets(
    cell: &CostlyCell,
    reset: Option<EventId>,
    trace: &AnnotatedTrace,
) -> Vec<Position> {
    let is_reset = |&position: &Position| {
        trace.arrival(position) == Arrival::Start || Some(trace.event_at(position - 1)) == reset
    };
    let resets: Vec<Position> = (0..=trace.len()).filter(is_reset).collect();
    cell.examples
        .iter()
        .map(|example| resets[resets.partition_point(|reset| reset <= example) - 1])
        .collect()
}

fn depth(cell: &CostlyCell, events: &[EventId], trace: &AnnotatedTrace) -> Option<(f64, Observer)> {
    let pairs = events.iter().flat_map(|&up| events.iter().map(move |&down| (up, down)));
    let observers = pairs.filter(|(up, down)| up != down).flat_map(|(up, down)| {
        let resets = events.iter().filter(move |&&reset| reset != up && reset != down);
        [None].into_iter().chain(resets.copied().map(Some)).map(move |reset| Observer::Depth {
            up,
            down,
            reset,
        })
    });
    let scored = observers.map(|observer| {
        let depths = observer.states(trace);
        (gain(cell, cell.examples.iter().map(|&example| depths[example])), observer)
    });
    scored.reduce(|best, next| if next.0 > best.0 { next } else { best })
}

/// Starts from the best pair of events, and adds others to either side while that helps.
fn flag(cell: &CostlyCell, events: &[EventId], trace: &AnnotatedTrace) -> Option<(f64, Observer)> {
    let latest = latest_occurrences(cell, trace);
    let score = |set: Vec<EventId>, reset: Vec<EventId>| {
        let last =
            |latest: &[Position], among: &[EventId]| among.iter().map(|&event| latest[event]).max();
        let told = gain(
            cell,
            latest.iter().map(|example| usize::from(last(example, &set) > last(example, &reset))),
        );
        (told - BITS_A_STATE * (set.len() + reset.len()) as f64, set, reset)
    };
    let better = |a: (f64, _, _), b: (f64, _, _)| if b.0 > a.0 { b } else { a };
    let pairs =
        events.iter().flat_map(|&a| events.iter().filter(move |&&b| b != a).map(move |&b| (a, b)));
    let mut best = pairs.map(|(a, b)| score(vec![a], vec![b])).reduce(better)?;
    loop {
        let (told, set, reset) = best.clone();
        for &event in events.iter().filter(|event| !set.contains(event) && !reset.contains(event)) {
            let with = |side: &[EventId]| [side, &[event]].concat();
            best = better(
                better(best, score(with(&set), reset.clone())),
                score(set.clone(), with(&reset)),
            );
        }
        if best.0 <= told {
            return Some((told, Observer::Flag(set, reset)));
        }
    }
}

/// For each example of the cell and each event, the position after its last occurrence, or zero.
fn latest_occurrences(cell: &CostlyCell, trace: &AnnotatedTrace) -> Vec<Vec<Position>> {
    let (mut latest, mut scanned) = (vec![0; trace.event_count()], 0);
    let up_to = |&example: &Position| {
        (scanned..example).for_each(|position| latest[trace.event_at(position)] = position + 1);
        scanned = example;
        latest.clone()
    };
    cell.examples.iter().map(up_to).collect()
}
