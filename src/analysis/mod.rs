//! Questions about models.

pub mod conformance;
pub mod diff;
pub mod follow;
pub mod lints;
pub mod mutants;
mod symbolic;

pub use symbolic::Bounds;
