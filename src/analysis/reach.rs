//! How far a run has driven each register: an int's value, or the length of a string or a collection.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use crate::model::{ExprKind, Machine, RegisterId, Step, TransitionId, Value};

/// Both ends included.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Range {
    pub low: i64,
    pub high: i64,
}

#[derive(Clone, Debug, Default)]
pub struct Reach {
    registers: BTreeMap<RegisterId, Range>,
    assignments: FxHashMap<(TransitionId, RegisterId), Range>,
}

/// None for what has no size to run out of.
pub fn measure(value: &Value) -> Option<i64> {
    match value {
        Value::Int(n) => Some(*n),
        Value::String(text) => Some(text.chars().count() as i64),
        Value::Collection(collection) => Some(collection.len() as i64),
        Value::Float(_) | Value::Bool(_) | Value::Variant(..) => None,
    }
}

impl Reach {
    /// Notes the arguments of a step, and what its transition computed, if that is known. What the
    /// system chooses is not the run's doing, and is left out.
    pub fn record<'v>(
        &mut self,
        machine: &Machine,
        step: &Step,
        taken: Option<TransitionId>,
        after: impl Fn(RegisterId) -> Option<&'v Value>,
    ) {
        let params = &machine.interface.inputs[step.input.id].params;
        for (param, arg) in params.iter().zip(&step.input.args) {
            self.note(None, param.register, arg);
        }
        let Some(id) = taken else { return };
        let assignments = machine.states[id.0].transitions[id.1].assignments(&machine.interface);
        for (register, expr) in assignments {
            if let Some(value) =
                after(register).filter(|_| !matches!(expr.kind, ExprKind::Chosen(_)))
            {
                self.note(taken, register, value);
            }
        }
    }

    pub fn registers(&self) -> impl Iterator<Item = (RegisterId, Range)> {
        self.registers.iter().map(|(register, range)| (*register, *range))
    }

    pub fn of_register(&self, register: RegisterId) -> Option<Range> {
        self.registers.get(&register).copied()
    }

    pub fn of_assignment(&self, id: TransitionId, register: RegisterId) -> Option<Range> {
        self.assignments.get(&(id, register)).copied()
    }

    fn note(&mut self, by: Option<TransitionId>, register: RegisterId, value: &Value) {
        let Some(n) = measure(value) else { return };
        let point = Range { low: n, high: n };
        let own = by.map(|id| self.assignments.entry((id, register)).or_insert(point));
        for range in own.into_iter().chain([self.registers.entry(register).or_insert(point)]) {
            *range = Range { low: range.low.min(n), high: range.high.max(n) };
        }
    }
}
