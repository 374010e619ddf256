//! The search for inputs that two machines, or two states of one, answer differently.

use std::collections::VecDeque;

use rustc_hash::FxHashSet;

use super::{Effect, Extent, Flow, Move, Random, Search};
use crate::model::{Configuration, Input, Machine, StateId};

/// [`state_difference`] visits this many pairs of configurations, and this many with the same states.
const PAIRS_VISITED: usize = 300;
const VISITS_A_PAIR: usize = 3;

/// Which configurations a search turns to first.
pub enum Order<'a> {
    /// As [`Search::sweep`], so the path is a shortest one.
    BreadthFirst,
    /// As [`Search::explore`], which goes deeper.
    Novelty(&'a mut Random),
}

impl Effect {
    /// Any two run-time errors are alike. A chosen argument is like one that is chosen in the same way.
    pub fn matches(&self, other: &Effect) -> bool {
        match (&self.answer, &other.answer) {
            (Ok(a), Ok(b)) => a.matches(b) && self.choices == other.choices,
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

/// Inputs whose last is answered differently in the state of `at` than in `other`, with the same
/// registers. For a hypothesis, which changes too often to prepare a [`Search`] and is only partly
/// known: it goes breadth first, by the caller's `inputs` for each pair of known states.
pub fn state_difference(
    machine: &Machine,
    at: &Configuration,
    other: StateId,
    mut inputs: impl FnMut(&Configuration, StateId) -> Vec<Input>,
    is_known: impl Fn(StateId) -> bool,
) -> Option<Vec<Input>> {
    let mut queue = VecDeque::from([(at.clone(), other, Vec::new())]);
    let mut seen = FxHashSet::default();
    for _ in 0..PAIRS_VISITED {
        let (at, other, path) = queue.pop_front()?;
        for input in inputs(&at, other) {
            let (mut ours, mut theirs) = (at.clone(), Configuration { state: other, ..at.clone() });
            let (Ok(a), Ok(b)) =
                (machine.step(&mut ours, &input), machine.step(&mut theirs, &input))
            else {
                continue;
            };
            let longer = [path.as_slice(), &[input]].concat();
            if !a.matches(&b) {
                return Some(longer);
            }
            let is_open =
                ours.state != theirs.state && is_known(ours.state) && is_known(theirs.state);
            if is_open
                && a.label().is_event()
                && (0..VISITS_A_PAIR).any(|visit| seen.insert((ours.state, theirs.state, visit)))
            {
                queue.push_back((ours, theirs.state, longer));
            }
        }
    }
    None
}
