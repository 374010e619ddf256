//! Concrete events, and sequences of them.

use super::{InputId, OutputId, Value};

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Input {
    pub id: InputId,
    pub args: Vec<Value>,
}

impl Input {
    /// An input that has no parameters.
    pub fn plain(id: InputId) -> Self {
        Input { id, args: Vec::new() }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Output {
    Event {
        id: OutputId,
        args: Vec<Value>,
    },
    /// The paper's ω: accepted, but nothing changes.
    Silent,
    /// The paper's Ω: not accepted, and nothing changes.
    Refused,
}

/// An output without its arguments: the paper's abstract output.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Label {
    Event(OutputId),
    Silent,
    Refused,
}

impl Label {
    /// Whether a step with this answer may change the state or a register.
    pub fn is_event(self) -> bool {
        matches!(self, Label::Event(_))
    }
}

impl Output {
    pub fn label(&self) -> Label {
        match self {
            Output::Event { id, .. } => Label::Event(*id),
            Output::Silent => Label::Silent,
            Output::Refused => Label::Refused,
        }
    }

    pub fn args(&self) -> &[Value] {
        match self {
            Output::Event { args, .. } => args,
            Output::Silent | Output::Refused => &[],
        }
    }

    /// Equality, but for float rounding.
    pub fn matches(&self, other: &Output) -> bool {
        self.label() == other.label()
            && self.args().iter().zip(other.args()).all(|(a, b)| a.matches(b))
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Step {
    pub input: Input,
    pub output: Output,
}

/// Everything that was observed of one system, in order.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Trace {
    pub steps: Vec<Step>,
    /// Ascending positions where observation was interrupted: before `steps[gap]`, the system may
    /// have moved to any state, with any values in its registers. A gap may be at the very end.
    pub gaps: Vec<usize>,
}
