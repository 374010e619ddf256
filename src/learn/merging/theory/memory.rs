//! Hidden registers: a row of slots, and what each kind of step does to them.

use super::{TRIGGER_BITS, Trigger};
use crate::model::{BinaryOp, Builtin, Expr, ExprKind, Interface, RegisterId, Value};
use crate::synth::bits;

/// What a hidden register costs before any of its updates, and each of its slots.
const MEMORY_BITS: f64 = 12.0;
const SLOT_BITS: f64 = 1.5;

#[derive(Clone, Debug, PartialEq)]
pub struct Memory {
    pub slots: usize,
    /// What an empty slot holds.
    pub blank: Value,
    pub operations: Vec<(Trigger, Operation)>,
}

/// The operands read only the input and observable registers.
#[derive(Clone, Debug, PartialEq)]
pub enum Operation {
    Clear,
    Store(Expr),
    Add(Expr),
    Subtract(Expr),
    /// Puts a value in the first slot and moves the others along: a history, a queue or a stack.
    Push(Expr),
    /// Drops the first slot and moves the others up.
    Pop,
    /// Keeps the slots sorted, so that `min` or `max` of all is first. In one slot, a running extreme.
    Insert(Builtin, Expr),
    /// Writes the slot whose key the first operand equals.
    StoreAt(Expr, Vec<Value>, Expr),
}

impl Operation {
    pub fn operand(&self) -> Option<&Expr> {
        match self {
            Operation::Clear | Operation::Pop => None,
            Operation::Store(operand)
            | Operation::Add(operand)
            | Operation::Subtract(operand)
            | Operation::Push(operand)
            | Operation::Insert(_, operand)
            | Operation::StoreAt(_, _, operand) => Some(operand),
        }
    }
}

impl Memory {
    /// The assignments that an operation makes, when the slots are the registers from `first` on.
    pub fn updates(&self, operation: &Operation, first: RegisterId) -> Vec<(RegisterId, Expr)> {
        let slot = |index: usize| {
            if index < self.slots {
                Expr::register(first + index)
            } else {
                Expr::literal(self.blank.clone())
            }
        };
        let value = |index: usize| match operation {
            Operation::Clear => Expr::literal(self.blank.clone()),
            Operation::Store(operand) => operand.clone(),
            Operation::Add(operand) => Expr::binary(BinaryOp::Add, slot(index), operand.clone()),
            Operation::Subtract(operand) => {
                Expr::binary(BinaryOp::Sub, slot(index), operand.clone())
            }
            Operation::Push(operand) => index.checked_sub(1).map_or_else(|| operand.clone(), slot),
            Operation::Pop => slot(index + 1),
            Operation::Insert(first, operand) => {
                let last = if *first == Builtin::Min { Builtin::Max } else { Builtin::Min };
                let displaced = index.checked_sub(1).map_or_else(
                    || operand.clone(),
                    |before| Expr::builtin(last, vec![slot(before), operand.clone()]),
                );
                Expr::builtin(*first, vec![slot(index), displaced])
            }
            Operation::StoreAt(key, keys, operand) => {
                let is_chosen =
                    crate::synth::style::comparison(BinaryOp::Eq, key, keys[index].clone());
                Expr::conditional(is_chosen, operand.clone(), slot(index))
            }
        };
        (0..self.slots).map(|index| (first + index, value(index))).collect()
    }

    /// Whether it only counts steps, and keeps none of their data.
    pub fn is_counter(&self) -> bool {
        let mut operands = self.operations.iter().filter_map(|(_, operation)| operation.operand());
        operands.all(|operand| matches!(operand.kind, ExprKind::Literal(_)))
    }

    pub fn bits(&self) -> f64 {
        let operand = |operation: &Operation| {
            operation.operand().map_or(0.0, |operand| bits::expression(operand, &[]))
        };
        let operations =
            self.operations.iter().map(|(_, operation)| TRIGGER_BITS + operand(operation));
        MEMORY_BITS + SLOT_BITS * self.slots as f64 + operations.sum::<f64>()
    }

    /// Names for the slots, after the parameter that feeds them. They may clash with others.
    pub fn names(&self, interface: &Interface) -> Vec<String> {
        let fed = self
            .operations
            .iter()
            .find_map(|((input, _), operation)| Some((*input, operation, operation.operand()?)));
        let Some((input, operation, operand)) = fed else {
            return vec!["hidden".to_owned(); self.slots];
        };
        let mut source = None;
        operand.visit(&mut |part| {
            if let ExprKind::Register(id) | ExprKind::Old(id) = part.kind {
                source.get_or_insert(&interface.registers[id].name);
            }
        });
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
