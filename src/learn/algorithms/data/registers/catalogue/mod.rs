//! Given a trace, proposes hidden registers, from a catalogue of known shapes.
//!
//! The rest of the learner names two types: [`hidden::HiddenRegisters`], which is what is proposed,
//! and [`proposer::Proposer`]. In here a *memory* is one hidden thing, such as a sum or a queue,
//! and its *slots* are the registers that it takes.

pub mod hidden;
pub mod proposer;

mod bundles;
mod formulas;
mod guesses;
mod hidden_start;
mod lookups;
mod memory;
mod neighbours;
mod operation;
mod recall;
mod slots;
mod sums;
mod unfold;
