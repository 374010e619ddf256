//! The perfect oracle, for systems that run in the simulator. It reads the target machine, so it
//! lives outside `learn`.

use crate::learn::PerfectOracle;
use crate::model::{Configuration, Input, Machine, Trace};
use crate::search::{Flow, Move, Precision, Search, seeded};

/// Steps of the two machines for one question. Sweeping them takes about a second.
const SWEEP_BUDGET: usize = 2_000_000;
const EXPLORE_BUDGET: usize = 300_000;

/// Sweeps target and conjecture together, breadth first, so that a counterexample is a shortest
/// one. Where they have too many configurations, a guided search goes deeper: its counterexample
/// may be longer, and finding none is then a test and no proof.
pub struct ShortestCounterexamples<'a> {
    target: &'a Machine,
    /// Where the target is after the first `followed` steps of the trace.
    at: Configuration,
    followed: usize,
}

impl<'a> ShortestCounterexamples<'a> {
    /// The trace must start in the target's initial configuration, and have no gaps.
    pub fn new(target: &'a Machine) -> Self {
        ShortestCounterexamples { target, at: target.initial_configuration(), followed: 0 }
    }
}

impl PerfectOracle for ShortestCounterexamples<'_> {
    fn counterexample(
        &mut self,
        trace: &Trace,
        conjecture: &Machine,
        at: &Configuration,
    ) -> Option<Vec<Input>> {
        for step in &trace.steps[self.followed..] {
            // The simulator has answered this very step, so it cannot fail.
            _ = self.target.step(&mut self.at, &step.input);
        }
        self.followed = trace.steps.len();
        let search = Search::together(&[self.target, conjecture], Precision::Decimal);
        let from = [self.at.clone(), at.clone()];
        let mut found = None;
        let extent = search.sweep(&from, SWEEP_BUDGET, |step| stop_at_difference(step, &mut found));
        if found.is_none() && !extent.exhaustive {
            let random = &mut seeded(self.followed as u64);
            search.explore(&from, EXPLORE_BUDGET, random, |step| {
                stop_at_difference(step, &mut found)
            });
        }
        found
    }
}

/// An input on which the target itself fails is never asked for: it would end the run.
fn stop_at_difference(step: &Move, found: &mut Option<Vec<Input>>) -> Flow {
    match (&step.effects[0].answer, &step.effects[1].answer) {
        (Err(_), _) => Flow::Skip,
        (Ok(actual), Ok(predicted)) if actual.matches(predicted) => Flow::Follow,
        _ => {
            *found = Some(step.path());
            Flow::Stop
        }
    }
}
