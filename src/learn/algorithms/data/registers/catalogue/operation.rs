//! What one kind of step may do to a memory.

use crate::model::{BinaryOp, Builtin, Expr, Value};
use crate::synth::bits;

/// Comparing a parameter with a slot.
const PLACING_BITS: f64 = bits::PARAMETER + bits::COMPARISON + bits::REGISTER;

/// But for `Compute`, the operands read only the input, observable registers, and the answer, whose
/// arguments are their locals. Other memories are known by their numbers.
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
    /// Keeps the slots sorted, so that `min` or `max` of all is first. In one slot, a running
    /// extreme.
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
