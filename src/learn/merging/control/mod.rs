//! The control structure: which positions of the trace are the same state.

mod anneal;
mod evidence;
mod fold;
mod grow;
mod locate;
mod observers;
mod rebuild;
mod surrogate;

pub use evidence::{Subject, candidates};
pub use fold::Simplifier;
pub use grow::{complete, follow, grow};
pub use locate::{Contexts, possible_starts};
pub use observers::gain;
pub use rebuild::{Sore, alternatives, one_state, sore_cells};
