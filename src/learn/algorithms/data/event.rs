//! A step without its values.

use crate::model::{InputId, Label};

/// Naming the kind of event that a split or an update applies to.
pub const EVENT_KIND_BITS: f64 = 5.0;

/// The name of an input with the name of its answer.
pub type EventKind = (InputId, Label);

/// Events are numbered in the order in which the trace first has them.
pub type EventId = usize;

/// What the control graph sees of a step.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Event {
    pub input: InputId,
    pub label: Label,
    /// Which of the assumed splits held, one bit each.
    pub splits: u32,
}
