//! What the Mealy learner finds: a machine over an alphabet of concrete inputs.

use crate::learn::outcome::Stop;
use crate::model::{Label, StateId};

/// A Mealy machine over an alphabet of concrete inputs. It has at least one state.
#[derive(Clone, Debug)]
pub struct Control {
    /// By state, then place in the alphabet. Nothing where the input was never tried.
    pub edges: Vec<Vec<Option<ControlEdge>>>,
    /// The state in which the first step over the alphabet was taken.
    pub initial: StateId,
    /// The state before each step of the trace, and then the current one. Soon after a gap it is
    /// one of the states that fit.
    pub places: Vec<Option<StateId>>,
    /// Reaching `step_limit` counts as running out of steps.
    pub stop: Stop,
    pub last_correction: usize,
}

#[derive(Clone, Copy, Debug)]
pub struct ControlEdge {
    pub label: Label,
    pub target: StateId,
    pub doubt: Option<Doubt>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Doubt {
    /// The trace allows other targets.
    Target,
    /// The system never came back to the source.
    LeftBehind,
    /// The trace also has another answer.
    Contradicted,
}

impl Doubt {
    pub fn note(self) -> &'static str {
        match self {
            Doubt::Target => "in doubt: the target is a guess",
            Doubt::LeftBehind => "in doubt: the system never came back here, so this is untested",
            Doubt::Contradicted => "in doubt: the system did not always answer like this",
        }
    }
}
