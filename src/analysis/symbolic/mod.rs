//! Reasoning about all values at once, for the proofs of `diff`, the lints and the learner.
//!
//! Everything here errs one way: it may allow a behaviour that the machine does not have, and never
//! rules out one that it has.

#![warn(clippy::wildcard_enum_match_arm)]

mod bounds;
mod cases;
mod interval;
mod ranges;
mod term;
#[cfg(test)]
mod tests;

pub use bounds::Bounds;
pub use cases::{Case, Outcome, Side, cases};
pub use interval::Interval;
pub use ranges::{Range, Ranges};
pub use term::{Node, Sort, Term, Variable};
