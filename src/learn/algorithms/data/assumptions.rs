//! What the learner assumes beyond the trace itself: start values, hidden registers, and conditions
//! that choose the next state without showing in the answer.
//!
//! All of it is defined on steps, not on states, so the control graph can be learnt on top of it.
//! Each part costs bits, and stays only while it saves more.

use super::event::{EVENT_KIND_BITS, EventKind};
use super::registers::catalogue::hidden::HiddenRegisters;
use crate::model::{Expr, Interface, Machine, Value};
use crate::synth::{Example, bits};

#[derive(Clone, Debug, PartialEq)]
pub struct Assumptions {
    /// Of the observable registers.
    pub start: Vec<Value>,
    pub hidden: HiddenRegisters,
    pub splits: Vec<Split>,
}

/// A condition under which some steps may go to another state than their like.
#[derive(Clone, Debug, PartialEq)]
pub struct Split {
    pub event_kind: EventKind,
    pub condition: Expr,
}

impl Assumptions {
    pub fn new(context: &Machine) -> Self {
        Assumptions {
            start: context.start.clone(),
            hidden: HiddenRegisters::default(),
            splits: Vec::new(),
        }
    }

    /// Its start values alone.
    pub fn bare(&self) -> Assumptions {
        Assumptions {
            start: self.start.clone(),
            hidden: HiddenRegisters::default(),
            splits: Vec::new(),
        }
    }

    pub fn is_bare(&self) -> bool {
        self.hidden.is_empty() && self.splits.is_empty()
    }

    /// `base`, with the assumed hidden registers and start values.
    pub fn context(&self, base: &Machine) -> Machine {
        let start = self.start.iter().cloned().chain(self.hidden.start()).collect();
        Machine { hidden: self.hidden.declarations(&base.interface), start, ..base.clone() }
    }

    pub fn splits_of(&self, context: &Machine, example: &Example) -> u32 {
        let holds = |split: &Split| {
            split.event_kind == (example.input.id, example.output.label())
                && example.holds(context, &split.condition)
        };
        self.splits.iter().enumerate().map(|(index, split)| u32::from(holds(split)) << index).sum()
    }

    pub fn bits(&self, interface: &Interface) -> f64 {
        let is_set = |value: &&Value| **value != value.ty().default_value();
        let start =
            self.start.iter().filter(is_set).map(|value| bits::REGISTER + bits::literal(value));
        let split = |s: &Split| {
            EVENT_KIND_BITS
                + bits::expression(&s.condition, &interface.inputs[s.event_kind.0].params)
        };
        start.chain(self.hidden.bits_by_part()).chain(self.splits.iter().map(split)).sum()
    }
}
