//! The public library: parse, simulate, learn and compare.
//!
//! Every type here is its own, or wraps a private one, so the rest of the crate is free to change.

mod diff;
mod error;
mod event;
mod learn;
mod model;

pub use diff::{Comparison, DiffOptions, DiffReport, diff, diff_report};
pub use error::{Error, ErrorKind};
pub use event::{Answer, Event, Value};
pub use learn::{Algorithm, LearnOptions, Learnt, Stop, System, SystemError, learn};
pub use model::{Model, Simulator};
