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

/// Why a step of a trace does not start where the one before it ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Break {
    /// The system is back where the trace began, registers included. The step before is the
    /// request for that: it counts as a step, and is no transition of the system.
    Start,
    /// A gap: the system may have moved to any state, with any values in its registers.
    Unknown,
}

/// Everything that was observed of one system, in order.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Trace {
    pub steps: Vec<Step>,
    /// Ascending, each with the position of the step that it comes before. That may be the very end.
    pub breaks: Vec<(usize, Break)>,
}

impl Trace {
    /// Adds a step that restarted the system.
    pub fn push_restart(&mut self, request: Step) {
        self.steps.push(request);
        self.breaks.push((self.steps.len(), Break::Start));
    }

    /// Notes that observation stops here, if it had begun.
    pub fn push_gap(&mut self) {
        let end = self.steps.len();
        if end > 0 && !self.has_gap_before(end) {
            self.breaks.push((end, Break::Unknown));
        }
    }

    /// Whether the step at a position restarted the system.
    pub fn is_restart(&self, position: usize) -> bool {
        self.breaks.binary_search(&(position + 1, Break::Start)).is_ok()
    }

    pub fn has_gap_before(&self, position: usize) -> bool {
        self.breaks.binary_search(&(position, Break::Unknown)).is_ok()
    }

    /// The positions that have a gap before them.
    pub fn gaps(&self) -> impl Iterator<Item = usize> {
        self.breaks
            .iter()
            .filter(|(_, kind)| *kind == Break::Unknown)
            .map(|(position, _)| *position)
    }

    /// The first `end` steps.
    pub fn prefix(&self, end: usize) -> Trace {
        let breaks = self.breaks.iter().copied().take_while(|(position, _)| *position <= end);
        Trace { steps: self.steps[..end].to_vec(), breaks: breaks.collect() }
    }
}
