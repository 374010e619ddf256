//! The follower of a trace, as a test uses it.

pub use crate::analysis::follow::{Fit, Follower as Tracker};
