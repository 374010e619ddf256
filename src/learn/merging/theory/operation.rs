//! What one kind of step may do to a memory, and the assignments that this comes to.

use super::Trigger;
use super::memory::Memory;
use crate::model::{BinaryOp, Builtin, Expr, ExprKind, RegisterId, Value};
use crate::synth::{bits, style};

/// Comparing a parameter with a slot.
const PLACING_BITS: f64 = bits::PARAMETER + bits::COMPARISON + bits::REGISTER;

/// But for `Compute`, the operands read only the input, observable registers, and the answer, whose arguments are
/// their locals. Other memories are known by their numbers.
#[derive(Clone, Debug, PartialEq)]
pub enum Operation {
    Clear,
    Store(Expr),
    Add(Expr),
    Subtract(Expr),
    /// Stores a formula in which the first hidden register stands for the memory itself.
    Compute(Expr),
    /// Takes in the first slot of another memory.
    From(Transfer, usize),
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
    /// Puts a value in the slot where a key belongs: who made the best bid, or what a cache holds.
    Beside(Placing, Expr),
    /// The same if the key is there already, and otherwise a push.
    Put(Placing, Expr),
    /// Drops the slot where a key is, and moves the later ones up.
    Remove(Placing),
    /// Writes the slot whose key the first operand equals.
    StoreAt(Expr, Vec<Value>, Expr),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Transfer {
    Push,
    Combine(BinaryOp),
    /// Of the value that the step leaves there: a high-water mark.
    Extreme(Builtin),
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
    /// The number of the memory that it reads, if any.
    pub fn source_mut(&mut self) -> Option<&mut usize> {
        match self {
            Operation::From(_, memory) => Some(memory),
            Operation::Beside(placing, _)
            | Operation::Put(placing, _)
            | Operation::Remove(placing) => Some(&mut placing.memory),
            _ => None,
        }
    }

    pub fn operand(&self) -> Option<&Expr> {
        use Operation::*;
        match self {
            Clear | Pop | Swap | From(..) | Combine(_) | Remove(_) => None,
            Store(operand)
            | Add(operand)
            | Subtract(operand)
            | Compute(operand)
            | Push(operand)
            | Insert(_, operand)
            | Beside(_, operand)
            | Put(_, operand)
            | StoreAt(_, _, operand) => Some(operand),
        }
    }

    pub fn bits(&self) -> f64 {
        let own = match self {
            Operation::Beside(..) | Operation::Put(..) | Operation::Remove(_) => PLACING_BITS,
            Operation::From(Transfer::Combine(_) | Transfer::Extreme(_), _) => bits::REGISTER,
            _ => 0.0,
        };
        own + self.operand().map_or(0.0, |operand| bits::expression(operand, &[]))
    }
}

/// A memory whose slots are the registers from `first` on.
#[derive(Clone, Copy)]
pub struct Slots<'a> {
    pub memory: &'a Memory,
    pub first: RegisterId,
}

impl Slots<'_> {
    pub fn get(self, index: usize) -> Expr {
        if index < self.memory.slots { Expr::register(self.first + index) } else { self.blank() }
    }

    fn blank(self) -> Expr {
        Expr::literal(self.memory.blank.clone())
    }

    /// The condition that one of some slots holds the key.
    pub fn hold(self, key: &Expr, among: impl Iterator<Item = usize>) -> Expr {
        let is_at = among.map(|index| Expr::binary(BinaryOp::Eq, key.clone(), self.get(index)));
        let any = is_at.reduce(|a, b| style::join(BinaryOp::Or, a, b));
        any.unwrap_or_else(|| Expr::literal(Value::Bool(false)))
    }

    /// What a slot holds after a step, among `all` the memories.
    pub fn after(self, trigger: Trigger, index: usize, all: &[Slots]) -> Expr {
        let own = self.get(index);
        let Some((_, operation)) = self.memory.operations.iter().find(|own| own.0 == trigger)
        else {
            return own;
        };
        let pushed = |value: Expr| index.checked_sub(1).map_or(value, |before| self.get(before));
        match operation {
            Operation::Clear => self.blank(),
            Operation::Store(operand) | Operation::Push(operand) => pushed(operand.clone()),
            Operation::Add(operand) => Expr::binary(BinaryOp::Add, own, operand.clone()),
            Operation::Subtract(operand) => Expr::binary(BinaryOp::Sub, own, operand.clone()),
            Operation::Compute(formula) => renumbered(formula, all[0].first, self.first),
            Operation::From(Transfer::Push, other) => pushed(all[*other].get(0)),
            Operation::From(Transfer::Combine(op), other) => {
                Expr::binary(*op, own, all[*other].get(0))
            }
            Operation::From(Transfer::Extreme(extreme), other) => {
                Expr::builtin(*extreme, vec![own, all[*other].after(trigger, 0, all)])
            }
            Operation::Swap => self.get(if index < 2 { 1 - index } else { index }),
            Operation::Combine(op) if index == 0 => Expr::binary(*op, self.get(1), own),
            Operation::Pop | Operation::Combine(_) => self.get(index + 1),
            Operation::Insert(extreme, operand) => self.sorted_in(*extreme, operand, index),
            Operation::Beside(placing, operand) => self.placed(placing, operand, own, index, all),
            Operation::Put(placing, operand) => {
                let keys = all[placing.memory];
                let is_pushed_over = keys.first == self.first && index > 0;
                let among =
                    (0..keys.memory.slots).filter(|&other| is_pushed_over || other != index);
                let otherwise =
                    Expr::conditional(keys.hold(&placing.key, among), own, pushed(operand.clone()));
                // In the first slot, to replace is to push. A key replaces itself in any.
                if index == 0 || keys.first == self.first {
                    otherwise
                } else {
                    self.placed(placing, operand, otherwise, index, all)
                }
            }
            Operation::Remove(Placing { key, memory, .. }) => {
                Expr::conditional(all[*memory].hold(key, 0..=index), self.get(index + 1), own)
            }
            Operation::StoreAt(key, keys, operand) => {
                let is_chosen = style::comparison(BinaryOp::Eq, key, keys[index].clone());
                Expr::conditional(is_chosen, operand.clone(), own)
            }
        }
    }

    fn sorted_in(self, extreme: Builtin, value: &Expr, index: usize) -> Expr {
        let opposite = if extreme == Builtin::Min { Builtin::Max } else { Builtin::Min };
        let displaced = match index.checked_sub(1) {
            Some(before) => Expr::builtin(opposite, vec![self.get(before), value.clone()]),
            None => value.clone(),
        };
        Expr::builtin(extreme, vec![self.get(index), displaced])
    }

    fn placed(
        self,
        placing: &Placing,
        value: &Expr,
        otherwise: Expr,
        index: usize,
        all: &[Slots],
    ) -> Expr {
        let Placing { key, test, memory } = placing;
        let passes = |index| Expr::binary(*test, key.clone(), all[*memory].get(index));
        let own = Expr::conditional(passes(index), value.clone(), otherwise);
        match index.checked_sub(1).filter(|_| *test != BinaryOp::Eq) {
            Some(before) => Expr::conditional(passes(before), self.get(before), own),
            None => own,
        }
    }
}

fn renumbered(formula: &Expr, from: RegisterId, to: RegisterId) -> Expr {
    let mut formula = formula.clone();
    formula.rewrite(&mut |part| {
        if part.kind == ExprKind::Register(from) {
            part.kind = ExprKind::Register(to);
        }
    });
    formula
}
