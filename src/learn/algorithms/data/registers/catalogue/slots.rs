//! The assignments that the operations on a memory come to.

use super::memory::Memory;
use super::operation::{Operation, Placing, Transfer};
use crate::learn::algorithms::data::event::EventKind;
use crate::model::{BinaryOp, Builtin, Expr, ExprKind, RegisterId, Value};
use crate::synth::style;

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
    pub fn after(self, event_kind: EventKind, index: usize, all: &[Slots]) -> Expr {
        let own = self.get(index);
        let Some((_, operation)) = self.memory.operations.iter().find(|own| own.0 == event_kind)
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
                Expr::builtin(*extreme, vec![own, all[*other].after(event_kind, 0, all)])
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
