//! Questions about models.

pub mod conformance;
pub mod diff;
pub mod follow;
pub mod lints;
pub mod mutants;
pub mod reach;
mod symbolic;

pub use symbolic::Bounds;
