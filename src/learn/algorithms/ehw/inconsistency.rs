//! What refutes a guess at `h` and `W`, and how often that may happen.

use std::collections::BTreeMap;

use super::history::Clash;
use crate::model::{InputId, StateId};

pub enum Inconsistency {
    /// Two steps from one conjectured state disagree. It comes with the state at each position.
    Clash(Clash, Vec<Option<StateId>>),
    /// No guards or output functions settle for the transition taken at this position.
    Ungeneralisable(usize),
    /// The registers of R_w keep taking new values.
    Unbounded,
}

/// The counts that bound refinement.
#[derive(Default)]
pub struct Patience {
    pub most_states: usize,
    pub fruitless: usize,
    pub suspicions: usize,
    /// Data counterexamples under the present guess.
    pub corrections: BTreeMap<(Option<StateId>, InputId), usize>,
}
