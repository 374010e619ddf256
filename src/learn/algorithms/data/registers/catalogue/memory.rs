//! Hidden registers: a row of slots, and what each kind of step does to them.

use super::operation::{Operation, Transfer};
use crate::learn::algorithms::data::event::{EVENT_KIND_BITS, EventKind};
use crate::model::{Builtin, Expr, ExprKind, Interface, Label, RegisterId, Value};
use crate::synth::bits;

/// What a hidden register costs before any of its updates, and each of its slots.
const MEMORY_BITS: f64 = 12.0;
const SLOT_BITS: f64 = 1.5;
/// A sum that starts from a stored value costs this much more than one that starts from nothing.
const SEEDED_SUM_BITS: f64 = 5.0;

#[derive(Clone, Debug, PartialEq)]
pub struct Memory {
    pub slots: usize,
    /// What an empty slot holds.
    pub blank: Value,
    /// What the first slot holds at the start, unless it is empty.
    pub start: Option<Value>,
    pub operations: Vec<(EventKind, Operation)>,
}

impl Memory {
    pub fn new(slots: usize, blank: Value, operations: Vec<(EventKind, Operation)>) -> Self {
        Memory { slots, blank, start: None, operations }
    }

    /// What the slots hold before the first step.
    pub fn initial(&self) -> impl Iterator<Item = Value> {
        self.start.iter().chain(std::iter::repeat(&self.blank)).take(self.slots).cloned()
    }

    /// The same with another operation on one kind of step, or with none.
    pub fn with(&self, event_kind: EventKind, operation: Option<Operation>) -> Memory {
        let mut changed = self.clone();
        let place = self.operations.iter().position(|own| own.0 == event_kind);
        let replaced = place.map_or(self.operations.len()..self.operations.len(), |at| at..at + 1);
        changed.operations.splice(replaced, operation.map(|operation| (event_kind, operation)));
        changed
    }

    /// If it is a map: its key, and the keys of its slots.
    pub fn keys(&self) -> Option<(&Expr, &[Value])> {
        self.operations.iter().find_map(|(_, operation)| match operation {
            Operation::StoreAt(key, keys, _) => Some((key, &keys[..])),
            _ => None,
        })
    }

    /// The memory of one slot that stores what this one pushes.
    pub fn latest_only(&self) -> Memory {
        let mut single = Memory { slots: 1, ..self.clone() };
        for (_, operation) in &mut single.operations {
            match operation {
                Operation::Push(operand)
                | Operation::Beside(_, operand)
                | Operation::Put(_, operand) => *operation = Operation::Store(operand.clone()),
                Operation::Pop | Operation::Swap | Operation::Combine(_) | Operation::Remove(_) => {
                    *operation = Operation::Clear
                }
                _ => {}
            }
        }
        single
    }

    /// Whether it only counts steps, and keeps none of their data.
    pub fn is_counter(&self) -> bool {
        let mut operands =
            self.operations.iter().filter_map(|(_, operation)| operation.operand()).peekable();
        operands.peek().is_some()
            && operands.all(|operand| matches!(operand.kind, ExprKind::Literal(_)))
    }

    pub fn ignores(&self, event_kind: EventKind) -> bool {
        self.operations.iter().all(|own| own.0 != event_kind)
    }

    pub fn has(&self, is_kind: fn(&Operation) -> bool) -> bool {
        self.operations.iter().any(|(_, operation)| is_kind(operation))
    }

    /// Whether it would work with a slot less. The slots of a map are fixed by its keys, and those
    /// that a history never shows are dropped in the end anyway.
    pub fn can_shrink(&self) -> bool {
        self.slots > 2 && self.has(|own| matches!(own, Operation::Pop))
    }

    pub fn bits(&self) -> f64 {
        let operations =
            self.operations.iter().map(|(_, operation)| EVENT_KIND_BITS + operation.bits());
        let is_mixed = self.has(|own| matches!(own, Operation::Add(_)))
            && self.has(|own| matches!(own, Operation::Store(_)));
        MEMORY_BITS
            + SLOT_BITS * self.slots as f64
            + operations.sum::<f64>()
            + self.start.as_ref().map_or(0.0, bits::literal)
            + if is_mixed { SEEDED_SUM_BITS } else { 0.0 }
    }

    /// Names for the slots, after the parameter that feeds them. They may clash with others.
    pub fn names(&self, interface: &Interface) -> Vec<String> {
        let fed = self
            .operations
            .iter()
            .filter_map(|(event_kind, operation)| {
                Some((*event_kind, operation, operation.operand()?))
            })
            .min_by_key(|(event_kind, _, operand)| {
                source(operand, *event_kind, interface).is_none()
            });
        let Some((event_kind @ (input, _), operation, operand)) = fed else {
            let name = match self.operations.first() {
                Some((_, Operation::From(Transfer::Extreme(_), _))) => "peak",
                Some((_, Operation::From(Transfer::Combine(_), _))) => "total",
                _ => "saved",
            };
            return vec![name.to_owned(); self.slots];
        };
        let source = source(operand, event_kind, interface).map(|id| &interface.registers[id].name);
        let name = |index: usize| match (source, operation) {
            (None, _) => format!("{}_count", interface.inputs[input].name),
            (Some(source), Operation::StoreAt(_, keys, _)) => match &keys[index] {
                Value::Variant(id, variant) => {
                    format!("{source}_{}", interface.enums[*id].variants[*variant])
                }
                _ => format!("{source}_{index}"),
            },
            (Some(source), _) if self.slots > 1 => format!("{source}{}", index + 1),
            (Some(source), Operation::Insert(Builtin::Min, _)) => format!("least_{source}"),
            (Some(source), Operation::Insert(..)) => format!("greatest_{source}"),
            (Some(source), Operation::Add(_) | Operation::Subtract(_)) => format!("total_{source}"),
            (Some(source), _) => format!("stored_{source}"),
        };
        (0..self.slots).map(name).collect()
    }
}

/// Whether two memories are exchanged, and one of them adds or subtracts answers or other memories.
/// One can then leave the other ever further behind, until which is larger stands in for a state.
/// That fits the trace and passes every test, but is wrong from the start.
pub fn could_drift_apart(memories: &[Memory]) -> bool {
    let is_fed_back = |operation: &Operation| match operation {
        Operation::Add(operand) | Operation::Subtract(operand) => {
            matches!(operand.kind, ExprKind::Local(_))
        }
        _ => matches!(operation, Operation::From(Transfer::Combine(_), _)),
    };
    let is_exchanged = |index: usize| {
        memories[index].operations.iter().any(|(event_kind, operation)| {
            let back = (*event_kind, Operation::From(Transfer::Push, index));
            matches!(operation, Operation::From(Transfer::Push, other) if memories[*other].operations.contains(&back))
        })
    };
    (0..memories.len()).any(|index| memories[index].has(is_fed_back) && is_exchanged(index))
}

/// The register that an operand reads, unless it is a constant.
fn source(
    operand: &Expr,
    event_kind @ (_, label): EventKind,
    interface: &Interface,
) -> Option<RegisterId> {
    match (&operand.kind, label) {
        (ExprKind::Register(id) | ExprKind::Old(id), _) => {
            Some(*id).filter(|id| *id < interface.registers.len())
        }
        (ExprKind::Binary(..) | ExprKind::Builtin(..) | ExprKind::If(..), _) => {
            operand.children().into_iter().find_map(|part| source(part, event_kind, interface))
        }
        (ExprKind::Local(index), Label::Event(output)) => {
            Some(interface.outputs[output].params[*index].register)
        }
        _ => None,
    }
}
