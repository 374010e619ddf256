//! The perfect oracle, for systems that run in the simulator. It reads the target machine, so it
//! lives outside `learn`.

use crate::learn::PerfectOracle;
use crate::model::{Configuration, Input, Machine, Trace};
use crate::search::{Move, Order, Precision, Search, seeded};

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
            let chosen = self.target.choose(&self.at, &step.input).unwrap_or_default();
            _ = self.target.follow(&mut self.at, &step.input, chosen, Some(&step.output));
        }
        self.followed = trace.steps.len();
        let search = Search::together(&[self.target, conjecture], Precision::Decimal);
        let from = [self.at.clone(), at.clone()];
        // An input on which the target itself fails is never asked for: it would end the run.
        let is_safe = |step: &Move| step.effects[0].answer.is_ok();
        let (found, extent) = search.difference(&from, Order::BreadthFirst, SWEEP_BUDGET, is_safe);
        if found.is_some() || extent.exhaustive {
            return found;
        }
        let mut random = seeded(self.followed as u64);
        search.difference(&from, Order::Novelty(&mut random), EXPLORE_BUDGET, is_safe).0
    }
}
