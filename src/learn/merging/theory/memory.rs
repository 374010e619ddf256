//! Hidden registers: a row of slots, and what each kind of step does to them.

use super::{TRIGGER_BITS, Trigger};
use crate::model::{BinaryOp, Builtin, Expr, ExprKind, Interface, Label, RegisterId, Value};
use crate::synth::{bits, style};

/// What a hidden register costs before any of its updates, and each of its slots.
const MEMORY_BITS: f64 = 12.0;
const SLOT_BITS: f64 = 1.5;
/// A sum that starts from a stored value costs this much more than one that starts from nothing.
const SEEDED_SUM_BITS: f64 = 5.0;
/// Comparing a parameter with a slot.
const PLACING_BITS: f64 = bits::PARAMETER + bits::COMPARISON + bits::REGISTER;

#[derive(Clone, Debug, PartialEq)]
pub struct Memory {
    pub slots: usize,
    /// What an empty slot holds.
    pub blank: Value,
    pub operations: Vec<(Trigger, Operation)>,
}

/// The operands read only the input, observable registers, and the answer, whose arguments are
/// their locals.
#[derive(Clone, Debug, PartialEq)]
pub enum Operation {
    Clear,
    Store(Expr),
    /// Stores what the memory with this number holds. Both have one slot.
    Copy(usize),
    Add(Expr),
    Subtract(Expr),
    /// Puts a value in the first slot and moves the others along: a history, a queue or a stack.
    Push(Expr),
    /// Drops the first slot and moves the others up.
    Pop,
    /// Exchanges the first two slots.
    Swap,
    /// Replaces the first two slots by one that is computed from them, as a stack machine does.
    Combine(BinaryOp),
    /// Keeps the slots sorted, so that `min` or `max` of all is first. In one slot, a running extreme.
    Insert(Builtin, Expr),
    /// Puts a value in the slot where another memory has its key: who made the best bid, or what a
    /// cache holds for a name.
    Beside(Placing, Expr),
    /// Writes the slot whose key the first operand equals.
    StoreAt(Expr, Vec<Value>, Expr),
}

/// A key belongs in the first slot of a memory that it passes the test against. Unless that is
/// `==`, the later slots move along.
#[derive(Clone, Debug, PartialEq)]
pub struct Placing {
    pub key: Expr,
    pub test: BinaryOp,
    pub memory: usize,
}

impl Operation {
    /// The number of the other memory that it reads, if any.
    pub fn source_mut(&mut self) -> Option<&mut usize> {
        match self {
            Operation::Copy(memory) | Operation::Beside(Placing { memory, .. }, _) => Some(memory),
            _ => None,
        }
    }

    pub fn operand(&self) -> Option<&Expr> {
        match self {
            Operation::Clear
            | Operation::Pop
            | Operation::Copy(_)
            | Operation::Swap
            | Operation::Combine(_) => None,
            Operation::Store(operand)
            | Operation::Add(operand)
            | Operation::Subtract(operand)
            | Operation::Push(operand)
            | Operation::Insert(_, operand)
            | Operation::Beside(_, operand)
            | Operation::StoreAt(_, _, operand) => Some(operand),
        }
    }
}

impl Memory {
    /// What a slot holds, when the slots are the registers from `first` on.
    fn slot(&self, first: RegisterId, index: usize) -> Expr {
        if index < self.slots {
            Expr::register(first + index)
        } else {
            Expr::literal(self.blank.clone())
        }
    }

    /// The assignments that an operation makes. `all` has every memory with its first register.
    pub fn updates(
        &self,
        operation: &Operation,
        first: RegisterId,
        all: &[(&Memory, RegisterId)],
    ) -> Vec<(RegisterId, Expr)> {
        let slot = |index: usize| self.slot(first, index);
        let slot_of = |other: usize, index: usize| all[other].0.slot(all[other].1, index);
        let value = |index: usize| match operation {
            Operation::Clear => Expr::literal(self.blank.clone()),
            Operation::Store(operand) => operand.clone(),
            Operation::Copy(other) => slot_of(*other, 0),
            Operation::Add(operand) => Expr::binary(BinaryOp::Add, slot(index), operand.clone()),
            Operation::Subtract(operand) => {
                Expr::binary(BinaryOp::Sub, slot(index), operand.clone())
            }
            Operation::Push(operand) => index.checked_sub(1).map_or_else(|| operand.clone(), slot),

            Operation::Insert(first, operand) => {
                let last = if *first == Builtin::Min { Builtin::Max } else { Builtin::Min };
                let displaced = index.checked_sub(1).map_or_else(
                    || operand.clone(),
                    |before| Expr::builtin(last, vec![slot(before), operand.clone()]),
                );
                Expr::builtin(*first, vec![slot(index), displaced])
            }
            Operation::Beside(Placing { key, test, memory }, operand) => {
                let passes = |index| Expr::binary(*test, key.clone(), slot_of(*memory, index));
                let own = Expr::conditional(passes(index), operand.clone(), slot(index));
                match index.checked_sub(1).filter(|_| *test != BinaryOp::Eq) {
                    Some(before) => Expr::conditional(passes(before), slot(before), own),
                    None => own,
                }
            }
            Operation::Swap => slot(if index < 2 { 1 - index } else { index }),
            Operation::Combine(op) if index == 0 => Expr::binary(*op, slot(1), slot(0)),
            Operation::Pop | Operation::Combine(_) => slot(index + 1),
            Operation::StoreAt(key, keys, operand) => {
                let is_chosen = style::comparison(BinaryOp::Eq, key, keys[index].clone());
                Expr::conditional(is_chosen, operand.clone(), slot(index))
            }
        };
        (0..self.slots).map(|index| (first + index, value(index))).collect()
    }

    /// If it is a map: its key, and the keys of its slots.
    pub fn keys(&self) -> Option<(&Expr, &[Value])> {
        self.operations.iter().find_map(|(_, operation)| match operation {
            Operation::StoreAt(key, keys, _) => Some((key, &keys[..])),
            _ => None,
        })
    }

    /// If it is a map: its key, and the value under it, when the slots start at `first`.
    pub fn lookup(&self, first: RegisterId) -> Option<(&Expr, Expr)> {
        let (key, keys) = self.keys()?;
        let others = keys[..keys.len() - 1].iter().enumerate().rev();
        let lookup = others.fold(Expr::register(first + keys.len() - 1), |rest, (index, own)| {
            let is_chosen = style::comparison(BinaryOp::Eq, key, own.clone());
            Expr::conditional(is_chosen, Expr::register(first + index), rest)
        });
        Some((key, lookup))
    }

    /// If `values` is pushed together with this memory, the two are a cache. This gives its key,
    /// whether that is in it, and the value beside it. The slots of both start at `first`.
    pub fn cache_lookup(&self, values: &Memory, first: RegisterId) -> Option<(&Expr, Expr, Expr)> {
        let ((trigger, Operation::Push(key)), (other, Operation::Push(_))) =
            (self.operations.first()?, values.operations.first()?)
        else {
            return None;
        };
        let is_at = |index| Expr::binary(BinaryOp::Eq, key.clone(), self.slot(first, index));
        let value = |index| values.slot(first + self.slots, index);
        let is_in = (0..self.slots).map(is_at).reduce(|a, b| style::join(BinaryOp::Or, a, b))?;
        let earlier = (0..self.slots - 1).rev();
        let lookup = earlier.fold(value(self.slots - 1), |rest, index| {
            Expr::conditional(is_at(index), value(index), rest)
        });
        (trigger == other && self.slots == values.slots).then_some((key, is_in, lookup))
    }

    /// If it is a window on the latest numbers, the sums of its first two slots, three, and so on.
    pub fn window_sums(&self, first: RegisterId) -> Vec<Expr> {
        let is_window = self
            .operations
            .iter()
            .all(|(_, own)| matches!(own, Operation::Push(_) | Operation::Clear));
        let sum = |count: usize| {
            (0..count)
                .map(|index| self.slot(first, index))
                .reduce(|a, b| Expr::binary(BinaryOp::Add, a, b))
        };
        (2..=self.slots)
            .filter(|_| is_window && self.blank.ty().is_numeric())
            .filter_map(sum)
            .collect()
    }

    /// The memory of one slot that stores what this one pushes.
    pub fn latest_only(&self) -> Memory {
        let mut single = Memory { slots: 1, ..self.clone() };
        for (_, operation) in &mut single.operations {
            match operation {
                Operation::Push(operand) | Operation::Beside(_, operand) => {
                    *operation = Operation::Store(operand.clone())
                }
                Operation::Pop | Operation::Swap | Operation::Combine(_) => {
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

    pub fn has(&self, is_kind: fn(&Operation) -> bool) -> bool {
        self.operations.iter().any(|(_, operation)| is_kind(operation))
    }

    /// Whether it would work with a slot less. The slots of a map are fixed by its keys, and those
    /// that a history never shows are dropped in the end anyway.
    pub fn can_shrink(&self) -> bool {
        self.slots > 2 && self.has(|own| matches!(own, Operation::Pop))
    }

    pub fn bits(&self) -> f64 {
        let operand = |operation: &Operation| {
            let placing =
                if matches!(operation, Operation::Beside(..)) { PLACING_BITS } else { 0.0 };
            placing + operation.operand().map_or(0.0, |operand| bits::expression(operand, &[]))
        };
        let operations =
            self.operations.iter().map(|(_, operation)| TRIGGER_BITS + operand(operation));
        let is_mixed = self.has(|own| matches!(own, Operation::Add(_)))
            && self.has(|own| matches!(own, Operation::Store(_)));
        MEMORY_BITS
            + SLOT_BITS * self.slots as f64
            + operations.sum::<f64>()
            + if is_mixed { SEEDED_SUM_BITS } else { 0.0 }
    }

    /// Names for the slots, after the parameter that feeds them. They may clash with others.
    pub fn names(&self, interface: &Interface) -> Vec<String> {
        let fed = self
            .operations
            .iter()
            .find_map(|(trigger, operation)| Some((*trigger, operation, operation.operand()?)));
        let Some((trigger @ (input, _), operation, operand)) = fed else {
            return vec!["saved".to_owned(); self.slots];
        };
        let source = source(operand, trigger, interface).map(|id| &interface.registers[id].name);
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

/// The register that an operand reads, unless it is a constant.
fn source(
    operand: &Expr,
    trigger @ (_, label): Trigger,
    interface: &Interface,
) -> Option<RegisterId> {
    match (&operand.kind, label) {
        (ExprKind::Register(id) | ExprKind::Old(id), _) => Some(*id),
        (ExprKind::Binary(..), _) => {
            operand.children().into_iter().find_map(|part| source(part, trigger, interface))
        }
        (ExprKind::Local(index), Label::Event(output)) => {
            Some(interface.outputs[output].params[*index].register)
        }
        _ => None,
    }
}
