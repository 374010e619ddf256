//! The counts that outlast a fold: of the tests so far, and of the signs that learning is hopeless.

use rustc_hash::FxHashSet;

use super::table::Table;
use super::trace::Position;

/// The trouble with `h` at which the system is first checked for noise, in the units of
/// `limits.rs`.
const FIRST_TROUBLE: usize = 8;

/// What one test leaves to the next.
#[derive(Default)]
pub struct Tally {
    pub failures: usize,
    /// The steps that all failed tests took. The longer that is, the better the system hides.
    pub steps_to_counterexamples: usize,
    /// The last model unless it got an answer wrong, and the steps of its deep probes. A resumed
    /// run or a refuted anchor may lead to the same one again.
    pub model: Option<Table>,
    pub deep_steps: usize,
    /// The steps that were followed by pumping.
    pub pumped: Vec<Position>,
    /// The steps that no model explained and that have been tried again.
    pub retried: FxHashSet<Position>,
}

pub struct Limits {
    effort: usize,
    pub new_responses_in_a_row: usize,
    pub folds: usize,
    /// The trouble with `h` that calls for the next check.
    pub next_check: usize,
}

impl Limits {
    pub fn new(effort: usize) -> Self {
        Limits { effort, new_responses_in_a_row: 0, folds: 1, next_check: FIRST_TROUBLE }
    }

    pub fn note_response(&mut self, is_new: bool) {
        self.new_responses_in_a_row = if is_new { self.new_responses_in_a_row + 1 } else { 0 };
    }

    pub fn exceeds(&self, count: usize, limit: usize) -> bool {
        count > limit.saturating_mul(self.effort)
    }
}
