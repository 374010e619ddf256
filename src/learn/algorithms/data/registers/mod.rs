//! What the registers hold that the trace does not show.

pub mod catalogue;
pub mod start;
