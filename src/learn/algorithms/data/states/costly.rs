//! The cells that take many bits to describe, where a missing state or register shows.

use crate::learn::algorithms::data::hypothesis::Hypothesis;
use crate::learn::algorithms::data::trace::{AnnotatedTrace, Position};
use crate::model::{InputId, StateId};
use crate::synth::{entropy, grouped, spread};

/// Examples of a costly cell that are studied. More add time but no insight.
const MOST_EXAMPLES_STUDIED: usize = 256;
/// A cell that costs less than this has one kind of example or one plain guard, and is not costly.
pub const COSTLY_BITS: f64 = 12.0;
/// A fit generalises if guessing makes this many times as many mistakes.
const GENERALISING_RATIO: usize = 4;
/// No more than this many are studied.
const MOST_COSTLY_CELLS: usize = 40;

/// A cell that is costly to explain, with its examples sorted into kinds of behaviour.
pub struct CostlyCell {
    pub bits: f64,
    /// Whether its fit has exceptions or special cases, rather than just many plain parts.
    pub is_patched: bool,
    /// Whether its fit has no exceptions.
    pub is_right: bool,
    /// Whether its fit is right, and shorter than a list of its examples' kinds. Chance seldom does
    /// that.
    pub is_explained: bool,
    /// Ascending.
    pub examples: Vec<Position>,
    /// Numbered from the commonest.
    pub kinds: Vec<usize>,
}

impl CostlyCell {
    pub fn kind_count(&self) -> usize {
        self.kinds.iter().max().map_or(0, |last| last + 1)
    }

    pub fn examples_of(&self, kind: usize) -> Vec<Position> {
        self.examples
            .iter()
            .zip(&self.kinds)
            .filter(|(_, k)| **k == kind)
            .map(|(example, _)| *example)
            .collect()
    }

    /// Whether a fit of every other example predicts the rest far better than always guessing the
    /// commonest kind would. One that is bent round something hidden does not.
    pub fn generalises(&self, trace: &AnnotatedTrace) -> bool {
        let seen: Vec<Position> = self.examples.iter().copied().step_by(2).collect();
        let (fit, unseen) =
            (trace.fit(&seen), || self.examples.iter().zip(&self.kinds).skip(1).step_by(2));
        let wrong = unseen().filter(|(example, _)| !trace.predicts(&fit, **example)).count();
        wrong * GENERALISING_RATIO < unseen().filter(|(_, kind)| **kind > 0).count()
    }

    fn new(
        hypothesis: &Hypothesis,
        trace: &AnnotatedTrace,
        state: StateId,
        input: InputId,
    ) -> CostlyCell {
        let fit = hypothesis.fit(state, input, trace);
        let all = hypothesis.examples(state, input);
        let mut examples: Vec<Position> = spread(all, MOST_EXAMPLES_STUDIED).collect();
        examples.extend(
            all.iter()
                .filter(|&&example| !trace.predicts(&fit, example))
                .take(MOST_EXAMPLES_STUDIED / 4),
        );
        examples.sort_unstable();
        examples.dedup();
        let found = trace.generaliser().kinds(&trace.examples(&examples));
        let mut order: Vec<usize> = (0..=found.iter().copied().max().unwrap_or(0)).collect();
        order.sort_by_cached_key(|kind| {
            std::cmp::Reverse(found.iter().filter(|k| *k == kind).count())
        });
        let kinds = found.iter().filter_map(|kind| order.iter().position(|k| k == kind)).collect();
        let listing =
            entropy(grouped(0..examples.len(), |example| found[example]).values().map(Vec::len));
        let is_right = fit.misfits.is_empty();
        let is_explained = is_right && fit.bits < listing;
        CostlyCell {
            bits: fit.bits,
            is_patched: fit.is_patched(),
            is_right,
            is_explained,
            examples,
            kinds,
        }
    }
}

/// The costliest cells, those with examples unexplained first.
pub fn costly_cells(hypothesis: &Hypothesis, trace: &AnnotatedTrace) -> Vec<CostlyCell> {
    let cost = |(state, input): (StateId, InputId)| {
        let fit = hypothesis.fit(state, input, trace);
        (fit.misfits.is_empty(), fit.bits, state, input)
    };
    let mut cells: Vec<_> =
        hypothesis.cells().map(cost).filter(|cell| cell.1 > COSTLY_BITS).collect();
    cells.sort_by(|a, b| a.0.cmp(&b.0).then(b.1.total_cmp(&a.1)));
    let cell = |(_, _, state, input)| CostlyCell::new(hypothesis, trace, state, input);
    cells.into_iter().take(MOST_COSTLY_CELLS).map(cell).collect()
}
