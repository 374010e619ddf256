//! When to think again, when a model has been tested enough, and when to give up.

use super::hypothesis::{FEW_STATES, Hypothesis};
use super::model::Model;
use super::refine::Depth;
use super::trace::AnnotatedTrace;

/// The model is revised when the trace has grown by this fraction and this many steps, and rebuilt
/// when it has grown by more. Each costs time in proportion to the trace.
const GROWTH_TO_REVISE: usize = 10;
const STEPS_TO_REVISE: usize = 12;
const GROWTH_TO_REBUILD: usize = 3;
const STEPS_TO_REBUILD: usize = 36;
/// A counterexample after this many quiet steps is news. In a small model, growth counts from
/// there.
const LONG_QUIET: usize = 250;

/// The test that a model must pass: this many steps, and more for each transition.
const TEST_STEPS: usize = 300;
const TEST_STEPS_A_TRANSITION: usize = 8;
/// A cell with many special cases may only have been bent to fit.
const TEST_STEPS_A_PATCHED_CELL: usize = 400;
/// A wrong update of a hidden register shows only later, and only after the right steps.
/// More than two are mostly updated by the same steps.
const TEST_STEPS_A_HIDDEN_REGISTER: usize = 400;
const HIDDEN_REGISTERS_CHARGED: usize = 2;
/// A test that found a fault late shows how rare faults are here, so the next lasts this many
/// times as long as that one did, up to as many times the usual length.
const LATE_FAULT_FACTOR: usize = 3;
/// The test is this much longer while a declared output has never been seen, and while the system
/// seems shut out of states that it once was in. Both mean that some way has not been found.
const UNSEEN_OUTPUT_STEPS: usize = 6000;
const SHUT_OUT_STEPS: usize = 1000;
/// Learning is given up after this many steps without a better model, and as many again as it took
/// to find the best.
const PATIENCE: usize = 3000;
/// It is given up sooner, as noise is costly to think about, when this many rebuilds in a row, and
/// one for each unit of effort, leave this many steps and one in this many mispredicted.
const HIGH_ERROR_REBUILDS: usize = 6;
const HIGH_ERROR_MISFITS: usize = 10;
const HIGH_ERROR_ODDS: usize = 50;
/// Likewise at the first counterexample after this much thought, about half a minute's, and more
/// for each cell that is understood. Steps are few where each leads to a long search.
const PATIENCE_IN_WORK: u64 = 3_600_000_000;
const WORK_A_CELL: u64 = 20_000_000;
/// A cell with this many examples and no exception is understood. A model is better than the last
/// if it has this fraction more of them.
const EXAMPLES_TO_UNDERSTAND: usize = 4;
const GROWTH_TO_PROGRESS: usize = 10;

#[derive(Default)]
pub struct Pace {
    effort: usize,
    /// The length of the trace when each of these last happened.
    revised: usize,
    rebuilt: usize,
    pub corrected: usize,
    progressed: usize,
    news: usize,
    /// The steps of the test since the last counterexample, and the most that ever came before one.
    pub tested: usize,
    longest_failed_test: usize,
    most_understood: usize,
    high_error_rebuilds: usize,
}

impl Pace {
    pub fn new(effort: usize) -> Self {
        Pace { effort, ..Pace::default() }
    }

    pub fn note_counterexample(&mut self, hypothesis: &Hypothesis, trace: &AnnotatedTrace) {
        if trace.occurrences(trace.event_at(trace.len() - 1)) == 1
            && trace.assumptions.splits.is_empty()
        {
            self.progressed = trace.len();
        }
        if trace.len() > self.corrected + LONG_QUIET && hypothesis.state_count() <= FEW_STATES {
            self.news = trace.len();
        }
        self.longest_failed_test = self.longest_failed_test.max(self.tested);
        self.tested = 0;
    }

    /// Starts the wait for a better model anew.
    pub fn progress(&mut self, model: &Model) {
        self.progressed = model.trace.len();
    }

    pub fn note_revision(&mut self, model: &Model, depth: Depth) {
        let Model { trace, hypothesis } = model;
        self.revised = trace.len();
        if depth == Depth::Rebuild {
            self.rebuilt = trace.len();
            let has_high_error =
                hypothesis.misfits(trace) >= HIGH_ERROR_MISFITS.max(trace.len() / HIGH_ERROR_ODDS);
            self.high_error_rebuilds =
                if has_high_error { self.high_error_rebuilds + 1 } else { 0 };
        }
        let understood = hypothesis.cells().filter(|&(state, input)| {
            hypothesis.examples(state, input).len() >= EXAMPLES_TO_UNDERSTAND
                && hypothesis.fit(state, input, trace).misfits.is_empty()
        });
        let understood = understood.count();
        if understood > self.most_understood + self.most_understood / GROWTH_TO_PROGRESS {
            self.most_understood = understood;
            self.progress(model);
        }
    }

    pub fn is_revised(&self, model: &Model) -> bool {
        self.revised == model.trace.len()
    }

    pub fn revision_due(&self, Model { trace, hypothesis }: &Model) -> Option<Depth> {
        let has_grown = |since: usize, fraction: usize, least: usize| {
            trace.len()
                >= since.max(self.news) + (since.saturating_sub(self.news) / fraction).max(least)
        };
        if has_grown(self.rebuilt, GROWTH_TO_REBUILD, STEPS_TO_REBUILD)
            && (self.corrected > self.rebuilt || !hypothesis.fits_all(trace))
        {
            return Some(Depth::Rebuild);
        }
        (has_grown(self.revised, GROWTH_TO_REVISE, STEPS_TO_REVISE)
            && self.corrected > self.revised)
            .then_some(Depth::Repair)
    }

    pub fn is_stuck(&self, model: &Model) -> bool {
        let least = 2 * self.progressed + PATIENCE * self.effort;
        let most_work = (PATIENCE_IN_WORK + WORK_A_CELL * self.most_understood as u64)
            .saturating_mul(self.effort as u64);
        self.high_error_rebuilds >= HIGH_ERROR_REBUILDS + self.effort
            || model.trace.work() > most_work && self.corrected == model.trace.len()
            || model.trace.len() > least
                && model.trace.len() > least + self.test_length(model, true)
    }

    /// Whether the model has passed the usual test, or with `is_final` the whole of its own.
    pub fn has_passed(&self, model: &Model, is_final: bool) -> bool {
        self.tested >= TEST_STEPS
            && self.tested >= self.test_length(model, is_final)
            && model.hypothesis.fits_all(&model.trace)
    }

    fn test_length(&self, Model { trace, hypothesis }: &Model, is_final: bool) -> usize {
        let transitions = hypothesis.edges().filter(|(_, edge)| !edge.after.is_empty()).count();
        let usual = TEST_STEPS
            + TEST_STEPS_A_TRANSITION * transitions
            + TEST_STEPS_A_PATCHED_CELL * hypothesis.patched_cells(trace)
            + TEST_STEPS_A_HIDDEN_REGISTER
                * trace.assumptions.hidden.count().min(HIDDEN_REGISTERS_CHARGED);
        let after_late_fault = LATE_FAULT_FACTOR * self.longest_failed_test.min(TEST_STEPS);
        let coverage_search = match () {
            () if trace.lacks_an_output() => UNSEEN_OUTPUT_STEPS,
            () if is_final && trace.restart.is_none() && hypothesis.is_shut_out() => SHUT_OUT_STEPS,
            () => 0,
        };
        self.effort * (usual.max(after_late_fault) + coverage_search)
    }
}
