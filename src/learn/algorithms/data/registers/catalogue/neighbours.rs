//! The small changes by which the search improves a memory.

use super::guesses::{SLOT_COUNTS, transfers};
use super::memory::Memory;
use super::operation::Operation;
use super::recall::Search;
use crate::learn::algorithms::data::event::EventKind;
use crate::model::{BinaryOp, Expr, ExprKind, Value};

impl Search<'_> {
    /// The memory, cleared by each kind of step that does nothing to it yet.
    pub(super) fn emptied(&self, memory: &Memory) -> Vec<Memory> {
        let idle = self.event_kinds.iter().filter(|event_kind| memory.ignores(**event_kind));
        idle.map(|&event_kind| memory.with(event_kind, Some(Operation::Clear))).collect()
    }

    /// One of `all` with another shape, or with one operation added, replaced or removed. The
    /// simplest changes come first, since the budget may not reach the others.
    pub(super) fn neighbours(&self, all: &[Memory], index: usize) -> Vec<Memory> {
        let memory = &all[index];
        let mut found = reshaped(memory);
        for &event_kind in &self.event_kinds {
            found.extend([None, Some(Operation::Clear)].map(|own| memory.with(event_kind, own)));
        }
        let (moves, imports) = (moves(memory), imports(all, index));
        for &event_kind in &self.event_kinds {
            let operations = [&moves[..], &self.intakes(memory, event_kind), &imports].concat();
            found.extend(operations.into_iter().map(|own| memory.with(event_kind, Some(own))));
        }
        let is_fed =
            |other: &Memory| other.has(|own| !matches!(own, Operation::Clear | Operation::Pop));
        found.retain(|other| other != memory && is_fed(other));
        found
    }

    /// What a step may put in a memory, or take off it.
    fn intakes(&self, memory: &Memory, event_kind: EventKind) -> Vec<Operation> {
        let (ty, mut operations) = (memory.blank.ty(), Vec::new());
        for (operand, _) in self.operands(event_kind).into_iter().filter(|(_, own)| *own == ty) {
            let feeds = self.feeds(event_kind, &operand, ty).into_iter().map(|(_, feed)| feed);
            operations.extend(feeds.filter(|feed| suits(memory, feed)));
            if memory.slots == 1 && ty.is_numeric() {
                let is_answered = matches!(operand.kind, ExprKind::Local(_));
                operations.extend(is_answered.then(|| Operation::Add(operand.clone())));
                operations.push(Operation::Subtract(operand));
            }
        }
        operations
    }
}

/// The memory with other slots, or with another value in the empty ones.
fn reshaped(memory: &Memory) -> Vec<Memory> {
    let mut found = vec![Memory { start: None, ..memory.clone() }];
    if memory.slots > 1 && memory.keys().is_none() {
        found.extend(SLOT_COUNTS.map(|slots| Memory { slots, ..memory.clone() }));
        found.push(memory.latest_only());
    }
    // What shows of an empty memory may be nothing, or the end of the range.
    let nearer = memory.blank.as_int().map(|blank| Value::Int(blank - blank.signum()));
    let blanks = [memory.blank.ty().default_value()].into_iter().chain(nearer);
    found.extend(blanks.map(|blank| Memory { blank, ..memory.clone() }));
    found
}

/// What a step may do with the values that a memory of several slots has already.
fn moves(memory: &Memory) -> Vec<Operation> {
    if let Some((key, keys)) = memory.keys() {
        let blank = Expr::literal(memory.blank.clone());
        return vec![Operation::StoreAt(key.clone(), keys.to_vec(), blank)];
    }
    let mut moves = Vec::from_iter((memory.slots > 1).then_some(Operation::Pop));
    if memory.has(|own| matches!(own, Operation::Pop))
        && memory.has(|own| matches!(own, Operation::Push(_)))
    {
        let ops = [BinaryOp::Add, BinaryOp::Sub, BinaryOp::Mul].into_iter();
        moves.extend(ops.filter(|_| memory.blank.ty().is_numeric()).map(Operation::Combine));
        moves.push(Operation::Swap);
    }
    moves
}

/// What a memory of one slot may take from the others.
fn imports(all: &[Memory], index: usize) -> Vec<Operation> {
    let own = &all[index];
    let is_source = |(other, memory): &(usize, &Memory)| {
        *other != index && own.slots == 1 && memory.blank.ty() == own.blank.ty()
    };
    let from =
        |(other, memory)| transfers(memory).map(move |transfer| Operation::From(transfer, other));
    all.iter().enumerate().filter(is_source).flat_map(from).collect()
}

/// Whether an operation makes sense for a memory of this shape.
fn suits(memory: &Memory, operation: &Operation) -> bool {
    match operation {
        Operation::Push(_) => {
            memory.slots > 1
                && !memory
                    .has(|other| matches!(other, Operation::Insert(..) | Operation::StoreAt(..)))
        }
        Operation::Insert(..) => {
            memory.slots == 1 || memory.has(|other| matches!(other, Operation::Insert(..)))
        }
        Operation::StoreAt(key, keys, _) => memory.keys() == Some((key, keys)),
        _ => memory.slots == 1,
    }
}
