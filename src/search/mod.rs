//! Inputs that reach a goal in a model.
//!
//! - [`Sampler`] draws values and inputs from their domains.
//! - [`Solver`] finds the inputs at the boundaries of a configuration's guards.
//! - [`Search`] explores the configurations of one machine, or of several that get the same inputs.
//!   [`Search::difference`] finds where two of them part.
//! - [`Walk`] picks the next input for a system that cannot be reset.
//! - [`Episodes`] does so with no model, from the interface and the answers.
//!
//! Every input that comes out lies in its domain. Every budget counts steps of a machine, so the
//! same seed gives the same result anywhere. For `fresh()` and `any()` a search takes what a
//! simulator would draw, so its paths replay, and it is not exhaustive if such a value is ever read.

mod choices;
mod cost;
mod difference;
mod episodes;
mod explore;
mod inverse;
mod invert;
mod sample;
mod shrink;
mod solve;
mod steer;
mod sweep;
#[cfg(test)]
mod tests;
mod tree;
mod walk;

use rand::SeedableRng;

pub use cost::load;
pub use difference::{Order, state_difference};
pub use episodes::{Episodes, LARGEST_EXACT_INT, LONGEST_STRING};
pub use explore::Search;
pub use sample::Sampler;
pub use shrink::shrink;
pub use solve::{Precision, Solver};
pub use steer::{distance, steer};
pub use tree::{Effect, Extent, Flow, Move};
pub use walk::Walk;

pub type Random = rand_chacha::ChaCha8Rng;

pub fn seeded(seed: u64) -> Random {
    Random::seed_from_u64(seed)
}
