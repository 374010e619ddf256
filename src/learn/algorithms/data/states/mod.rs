//! The control structure: which positions of the trace are the same state.

mod anneal;
mod costly;
mod evidence;
mod fold;
mod grow;
mod locate;
mod observers;
mod rebuild;
mod splits;
mod surrogate;

pub use costly::{CostlyCell, costly_cells};
pub use evidence::{Subject, candidates};
pub use fold::Simplifier;
pub use grow::{complete, follow, grow};
pub use locate::{Contexts, possible_starts};
pub use rebuild::{alternatives, one_state};
pub use splits::{shifted_proposals, split_proposals};
