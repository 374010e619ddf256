//! The cells that take many bits to describe, where a missing state or register shows.

use crate::learn::algorithms::data::hypothesis::Hypothesis;
use crate::learn::algorithms::data::record::{Position, Record};
use crate::model::{InputId, StateId};
use crate::synth::{entropy, grouped, spread};

/// Rows of a sore cell that are studied. More add time but no insight.
const MOST_SORE_ROWS: usize = 256;
/// A cell that costs less than this has one kind of row or one plain guard, and is not sore.
pub const SORE_BITS: f64 = 12.0;
/// A fit generalises if guessing makes this many times as many mistakes.
const GENERALISING_RATIO: usize = 4;
/// No more than this many are studied.
const CELLS_REPAIRED: usize = 40;

/// A cell that is dear to explain, with its rows sorted into kinds of behaviour.
pub struct Sore {
    pub bits: f64,
    /// Whether its fit has exceptions or special cases, rather than just many plain parts.
    pub is_patched: bool,
    /// Whether its fit has no exceptions.
    pub is_right: bool,
    /// Whether its fit is right, and shorter than a list of its rows' kinds. Chance seldom does that.
    pub is_explained: bool,
    /// Ascending.
    pub rows: Vec<Position>,
    /// Numbered from the commonest.
    pub kinds: Vec<usize>,
}

impl Sore {
    pub fn kind_count(&self) -> usize {
        self.kinds.iter().max().map_or(0, |last| last + 1)
    }

    pub fn rows_of(&self, kind: usize) -> Vec<Position> {
        self.rows
            .iter()
            .zip(&self.kinds)
            .filter(|(_, k)| **k == kind)
            .map(|(row, _)| *row)
            .collect()
    }

    /// Whether a fit of every other row predicts the rest far better than always guessing the
    /// commonest kind would. One that is bent round something hidden does not.
    pub fn generalises(&self, record: &Record) -> bool {
        let seen: Vec<Position> = self.rows.iter().copied().step_by(2).collect();
        let (fit, unseen) =
            (record.fit(&seen), || self.rows.iter().zip(&self.kinds).skip(1).step_by(2));
        let wrong = unseen().filter(|(row, _)| !record.predicts(&fit, **row)).count();
        wrong * GENERALISING_RATIO < unseen().filter(|(_, kind)| **kind > 0).count()
    }

    fn new(hypothesis: &Hypothesis, record: &Record, state: StateId, input: InputId) -> Sore {
        let fit = hypothesis.fit(state, input, record);
        let all = hypothesis.rows(state, input);
        let mut rows: Vec<Position> = spread(all, MOST_SORE_ROWS).collect();
        rows.extend(
            all.iter().filter(|&&row| !record.predicts(&fit, row)).take(MOST_SORE_ROWS / 4),
        );
        rows.sort_unstable();
        rows.dedup();
        let found = record.generaliser().kinds(&record.rows(&rows));
        let mut order: Vec<usize> = (0..=found.iter().copied().max().unwrap_or(0)).collect();
        order.sort_by_cached_key(|kind| {
            std::cmp::Reverse(found.iter().filter(|k| *k == kind).count())
        });
        let kinds = found.iter().filter_map(|kind| order.iter().position(|k| k == kind)).collect();
        let listing = entropy(grouped(0..rows.len(), |row| found[row]).values().map(Vec::len));
        let is_right = fit.misfits.is_empty();
        let is_explained = is_right && fit.bits < listing;
        Sore { bits: fit.bits, is_patched: fit.is_patched(), is_right, is_explained, rows, kinds }
    }
}

/// The dearest cells, those with rows unexplained first.
pub fn sore_cells(hypothesis: &Hypothesis, record: &Record) -> Vec<Sore> {
    let price = |(state, input): (StateId, InputId)| {
        let fit = hypothesis.fit(state, input, record);
        (fit.misfits.is_empty(), fit.bits, state, input)
    };
    let mut cells: Vec<_> =
        hypothesis.cells().map(price).filter(|cell| cell.1 > SORE_BITS).collect();
    cells.sort_by(|a, b| a.0.cmp(&b.0).then(b.1.total_cmp(&a.1)));
    let sore = |(_, _, state, input)| Sore::new(hypothesis, record, state, input);
    cells.into_iter().take(CELLS_REPAIRED).map(sore).collect()
}
