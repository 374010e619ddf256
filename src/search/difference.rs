//! The search for inputs that two machines answer differently.

use super::{Effect, Extent, Flow, Move, Random, Search};
use crate::model::{Configuration, Input};

/// Which configurations a search turns to first.
pub enum Order<'a> {
    /// As [`Search::sweep`], so the path is a shortest one.
    BreadthFirst,
    /// As [`Search::explore`], which goes deeper.
    Novelty(&'a mut Random),
}

impl Effect {
    /// Any two run-time errors are alike.
    pub fn matches(&self, other: &Effect) -> bool {
        match (&self.answer, &other.answer) {
            (Ok(a), Ok(b)) => a.matches(b),
            (a, b) => a.is_err() && b.is_err(),
        }
    }
}

impl Search<'_> {
    /// A path on whose last move, and no other, the two machines differ. Every move is `allowed`.
    pub fn difference(
        &self,
        from: &[Configuration; 2],
        order: Order,
        budget: usize,
        allowed: impl Fn(&Move) -> bool,
    ) -> (Option<Vec<Input>>, Extent) {
        let mut path = None;
        let visit = |step: &Move| {
            if !allowed(step) {
                return Flow::Skip;
            }
            path = (!step.effects[0].matches(&step.effects[1])).then(|| step.path());
            if path.is_some() { Flow::Stop } else { Flow::Follow }
        };
        let extent = match order {
            Order::BreadthFirst => self.sweep(from, budget, visit),
            Order::Novelty(random) => self.explore(from, budget, random, visit),
        };
        (path, extent)
    }
}
