//! Small automata over the symbols that would tell apart the rows of a cell.
//!
//! Where the answers say little about the state, futures are weak evidence, and the past is a
//! better guide: a sequence that came before, a count, or which of two things happened last.
//! Running such an observer beside the hypothesis splits its states.

use indexmap::IndexMap;

use super::costly::Sore;
use crate::learn::algorithms::data::event::SymbolId;
use crate::learn::algorithms::data::record::{Arrival, Position, Record};
use crate::synth::entropy;

const LONGEST_SUFFIX: usize = 10;
/// Kinds of row for which a suffix is sought, commonest first.
const KINDS_TRIED: usize = 4;
const LARGEST_PERIOD: usize = 5;
/// A flag is sought among this many of the commonest symbols, since pairs of them are tried.
const FLAG_SYMBOLS: usize = 32;
/// A depth or a reset is sought among this many, since triples are tried, and counts up to here.
const DEPTH_SYMBOLS: usize = 6;
const DEEPEST: usize = 16;
/// An observer must tell this many bits about the rows, beyond what its own states could by chance.
const LEAST_GAIN: f64 = 4.0;
const BITS_A_STATE: f64 = 1.5;

#[derive(Clone, Debug, PartialEq)]
pub enum Observer {
    /// How much of this sequence has just been seen.
    Suffix(Vec<SymbolId>),
    /// How often these symbols occurred, modulo a period, since any of another.
    Cycle { counted: Vec<SymbolId>, period: usize, reset: Option<SymbolId> },
    /// Whether one of the first symbols has occurred since any of the second.
    Flag(Vec<SymbolId>, Vec<SymbolId>),
    /// How many more of one symbol than of another there have been, since any third.
    Depth { up: SymbolId, down: SymbolId, reset: Option<SymbolId> },
}

impl Observer {
    /// The observer's state at each position.
    pub fn states(&self, record: &Record) -> Vec<usize> {
        let mut state = 0;
        let next = |position: Position| {
            state = match record.arrival(position) {
                Arrival::Step if record.moves(record.symbol_at(position - 1)) => {
                    self.next(state, record.symbol_at(position - 1))
                }
                Arrival::Start => 0,
                _ => state,
            };
            state
        };
        (0..=record.len()).map(next).collect()
    }

    #[inline]
    fn next(&self, state: usize, symbol: SymbolId) -> usize {
        match self {
            Observer::Suffix(word) => {
                let extends = |&length: &usize| {
                    word[length - 1] == symbol && word[..state].ends_with(&word[..length - 1])
                };
                (1..=word.len().min(state + 1)).rev().find(extends).unwrap_or(0)
            }
            Observer::Cycle { reset, .. } | Observer::Depth { reset, .. }
                if *reset == Some(symbol) =>
            {
                0
            }
            Observer::Cycle { counted, period, .. } => {
                let count = state + usize::from(counted.contains(&symbol));
                if count == *period { 0 } else { count }
            }
            Observer::Flag(set, _) if set.contains(&symbol) => 1,
            Observer::Flag(_, reset) if reset.contains(&symbol) => 0,
            Observer::Depth { up, .. } if *up == symbol => DEEPEST.min(state + 1),
            Observer::Depth { down, .. } if *down == symbol => state.saturating_sub(1),
            Observer::Flag(..) | Observer::Depth { .. } => state,
        }
    }
}

/// The best observer of each sort that tells something about the cell, best first.
pub fn observers(sore: &Sore, record: &Record) -> Vec<Observer> {
    let mut symbols: Vec<SymbolId> =
        (0..record.symbol_count()).filter(|&symbol| record.moves(symbol)).collect();
    symbols.sort_by_key(|&symbol| std::cmp::Reverse(record.occurrences(symbol)));
    let kinds =
        (0..sore.kind_count().min(KINDS_TRIED)).filter_map(|kind| suffix(sore, kind, record));
    let mut found: Vec<(f64, Observer)> = kinds.collect();
    found.extend(cycle(sore, &symbols, record));
    found.extend(flag(sore, &symbols[..symbols.len().min(FLAG_SYMBOLS)], record));
    found.extend(depth(sore, &symbols[..symbols.len().min(DEPTH_SYMBOLS)], record));
    found.retain(|(gain, _)| *gain >= LEAST_GAIN);
    found.sort_by(|a, b| b.0.total_cmp(&a.0));
    found.dedup_by(|a, b| a.1 == b.1);
    found.into_iter().map(|(_, observer)| observer).collect()
}

/// The bits that a value for each row tells about the rows' kinds.
pub fn gain(sore: &Sore, values: impl Iterator<Item = usize>) -> f64 {
    let kinds = sore.kind_count();
    let mut counts: Vec<usize> = Vec::new();
    for (value, kind) in values.zip(&sore.kinds) {
        counts.resize(counts.len().max((value + 1) * kinds), 0);
        counts[value * kinds + kind] += 1;
    }
    let before = entropy((0..kinds).map(|kind| counts.iter().skip(kind).step_by(kinds).sum()));
    let after = counts.chunks(kinds).map(|row| entropy(row.iter().copied()) + BITS_A_STATE);
    before - after.sum::<f64>()
}

/// Grows a sequence backwards from the rows of one kind, by the symbol that most of them share.
fn suffix(sore: &Sore, kind: usize, record: &Record) -> Option<(f64, Observer)> {
    let pasts: Vec<Vec<SymbolId>> = sore
        .rows
        .iter()
        .map(|&row| record.history(row).take(LONGEST_SUFFIX).map(|p| record.symbol_at(p)).collect())
        .collect();
    let (mut backwards, mut best) = (Vec::new(), None::<(f64, Observer)>);
    loop {
        let mut votes: IndexMap<SymbolId, usize> = IndexMap::new();
        for (past, _) in pasts
            .iter()
            .zip(&sore.kinds)
            .filter(|(past, k)| **k == kind && past.starts_with(&backwards))
        {
            past.get(backwards.len())
                .into_iter()
                .for_each(|symbol| *votes.entry(*symbol).or_default() += 1);
        }
        let Some((&symbol, _)) = votes.iter().max_by_key(|(_, count)| **count) else { return best };
        backwards.push(symbol);
        let told = gain(sore, pasts.iter().map(|past| usize::from(past.starts_with(&backwards))));
        let score = told - BITS_A_STATE * (backwards.len() - 1) as f64 / 2.0;
        if best.as_ref().is_none_or(|(most, _)| score > *most) {
            best = Some((score, Observer::Suffix(backwards.iter().rev().copied().collect())));
        }
    }
}

fn cycle(sore: &Sore, symbols: &[SymbolId], record: &Record) -> Option<(f64, Observer)> {
    let of_input = |input: usize| {
        symbols.iter().copied().filter(|&s| record.symbol(s).input == input).collect()
    };
    let sets = symbols.iter().map(|&symbol| vec![symbol]).chain(
        (0..record.interface().inputs.len()).map(of_input).filter(|all: &Vec<_>| all.len() > 1),
    );
    let resets = [None].into_iter().chain(symbols.iter().take(DEPTH_SYMBOLS).copied().map(Some));
    let resets: Vec<_> = resets.map(|reset| (reset, latest_resets(sore, reset, record))).collect();
    let mut best = None::<(f64, Observer)>;
    for counted in sets {
        let totals = running_totals(&counted, record);
        for (reset, latest) in
            resets.iter().filter(|own| own.0.is_none_or(|r| !counted.contains(&r)))
        {
            let counts: Vec<u32> = sore
                .rows
                .iter()
                .zip(latest)
                .map(|(&row, &from)| totals[row] - totals[from])
                .collect();
            for period in 2..=LARGEST_PERIOD {
                let told = gain(sore, counts.iter().map(|count| (count % period as u32) as usize))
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

/// For each position, how often the symbols have occurred before it.
fn running_totals(counted: &[SymbolId], record: &Record) -> Vec<u32> {
    let totals = (0..record.len()).scan(0, |total, position| {
        *total += u32::from(counted.contains(&record.symbol_at(position)));
        Some(*total)
    });
    std::iter::once(0).chain(totals).collect()
}

/// For each row of the cell, the latest position that follows a start or the symbol.
fn latest_resets(sore: &Sore, reset: Option<SymbolId>, record: &Record) -> Vec<Position> {
    let is_reset = |&position: &Position| {
        record.arrival(position) == Arrival::Start || Some(record.symbol_at(position - 1)) == reset
    };
    let resets: Vec<Position> = (0..=record.len()).filter(is_reset).collect();
    sore.rows.iter().map(|row| resets[resets.partition_point(|reset| reset <= row) - 1]).collect()
}

fn depth(sore: &Sore, symbols: &[SymbolId], record: &Record) -> Option<(f64, Observer)> {
    let pairs = symbols.iter().flat_map(|&up| symbols.iter().map(move |&down| (up, down)));
    let observers = pairs.filter(|(up, down)| up != down).flat_map(|(up, down)| {
        let resets = symbols.iter().filter(move |&&reset| reset != up && reset != down);
        [None].into_iter().chain(resets.copied().map(Some)).map(move |reset| Observer::Depth {
            up,
            down,
            reset,
        })
    });
    let scored = observers.map(|observer| {
        let depths = observer.states(record);
        (gain(sore, sore.rows.iter().map(|&row| depths[row])), observer)
    });
    scored.reduce(|best, next| if next.0 > best.0 { next } else { best })
}

/// Starts from the best pair of symbols, and adds others to either side while that helps.
fn flag(sore: &Sore, symbols: &[SymbolId], record: &Record) -> Option<(f64, Observer)> {
    let latest = latest_occurrences(sore, record);
    let score = |set: Vec<SymbolId>, reset: Vec<SymbolId>| {
        let last =
            |row: &[Position], among: &[SymbolId]| among.iter().map(|&symbol| row[symbol]).max();
        let told =
            gain(sore, latest.iter().map(|row| usize::from(last(row, &set) > last(row, &reset))));
        (told - BITS_A_STATE * (set.len() + reset.len()) as f64, set, reset)
    };
    let better = |a: (f64, _, _), b: (f64, _, _)| if b.0 > a.0 { b } else { a };
    let pairs = symbols
        .iter()
        .flat_map(|&a| symbols.iter().filter(move |&&b| b != a).map(move |&b| (a, b)));
    let mut best = pairs.map(|(a, b)| score(vec![a], vec![b])).reduce(better)?;
    loop {
        let (told, set, reset) = best.clone();
        for &symbol in
            symbols.iter().filter(|symbol| !set.contains(symbol) && !reset.contains(symbol))
        {
            let with = |side: &[SymbolId]| [side, &[symbol]].concat();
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

/// For each row of the cell and each symbol, the position after its last occurrence, or zero.
fn latest_occurrences(sore: &Sore, record: &Record) -> Vec<Vec<Position>> {
    let (mut latest, mut scanned) = (vec![0; record.symbol_count()], 0);
    let up_to = |&row: &Position| {
        (scanned..row).for_each(|position| latest[record.symbol_at(position)] = position + 1);
        scanned = row;
        latest.clone()
    };
    sore.rows.iter().map(up_to).collect()
}
