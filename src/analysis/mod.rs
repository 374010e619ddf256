//! Questions about models.

pub mod conformance;
pub mod diff;
pub mod lints;
mod symbolic;

pub use symbolic::Bounds;
