//! Memories that are guessed together, because neither would explain anything alone.

use super::Trigger;
use super::guesses::{SLOT_COUNTS, with};
use super::memory::{Memory, Operation, Placing};
use super::recall::{MOST_MEMORIES, Search};
use crate::model::{BinaryOp, Builtin, Expr, Param, Type};

/// The commonest kinds of step that may move a value between two memories. Triples are tried.
const EXCHANGE_TRIGGERS: usize = 9;
/// A cache forgets its oldest entry, so its size shows and has to be guessed.
const CACHE_SIZES: [usize; 3] = [2, 3, 4];

impl Search<'_> {
    /// All of them, built from the single `guesses`. The first memory of each has the number `first`.
    pub(super) fn bundles(&self, guesses: &[Memory], first: usize) -> Vec<Vec<Memory>> {
        let (copies, tallies) = (self.copies(), Self::tallies(guesses));
        [
            copies,
            tallies,
            self.rankings(guesses, first),
            self.caches(first),
            self.exchanges(guesses, first),
        ]
        .concat()
    }

    /// For each kind of step with several parameters, memories that keep them all. A name and a
    /// password may explain nothing one at a time.
    fn copies(&self) -> Vec<Vec<Memory>> {
        let interface = self.record.interface();
        let copy = |&trigger: &Trigger| {
            let params = &interface.inputs[trigger.0].params;
            let store = |param: &Param| Memory {
                slots: 1,
                blank: interface.type_of(param).default_value(),
                operations: vec![(trigger, Operation::Store(Expr::register(param.register)))],
            };
            (2..=MOST_MEMORIES / 2)
                .contains(&params.len())
                .then(|| params.iter().map(store).collect())
        };
        self.triggers.iter().filter_map(copy).collect()
    }

    /// Each sum together with the count of its terms, since a mean needs both.
    fn tallies(guesses: &[Memory]) -> Vec<Vec<Memory>> {
        let is_sum = |memory: &Memory| {
            let is_added = |(_, operation): &(Trigger, Operation)| {
                matches!(operation, Operation::Add(_) | Operation::Clear)
            };
            memory.blank.ty() == Type::Int
                && !memory.is_counter()
                && memory.operations.iter().all(is_added)
        };
        let with_count = |sum: Memory| {
            let count = with(&sum, sum.operations[0].0, Some(Operation::Add(Expr::int(1))));
            vec![sum, count]
        };
        guesses.iter().cloned().filter(is_sum).map(with_count).collect()
    }

    /// Pairs of memories: one that a step sets, and a copy that another step takes and a third puts
    /// back. The first of the two has the number `first`.
    fn exchanges(&self, guesses: &[Memory], first: usize) -> Vec<Vec<Memory>> {
        let is_stored = |memory: &&Memory| {
            let params = &self.record.interface().inputs[memory.operations[0].0.0].params;
            let is_param =
                |operand: &Expr| params.iter().any(|p| *operand == Expr::register(p.register));
            matches!(&memory.operations[..], [(_, Operation::Store(operand))] if is_param(operand))
        };
        let mut pairs = Vec::new();
        for main in guesses.iter().filter(is_stored) {
            let others = || {
                self.triggers
                    .iter()
                    .copied()
                    .take(EXCHANGE_TRIGGERS)
                    .filter(|other| *other != main.operations[0].0)
            };
            for (take, put_back) in
                others().flat_map(|take| others().map(move |put_back| (take, put_back)))
            {
                let copy =
                    Memory { operations: vec![(take, Operation::Copy(first))], ..main.clone() };
                pairs.push(vec![with(main, put_back, Some(Operation::Copy(first + 1))), copy]);
            }
        }
        pairs
    }

    /// Each sorted memory together with one that keeps another parameter in the same order. The
    /// sorted one has the number `first`.
    fn rankings(&self, guesses: &[Memory], first: usize) -> Vec<Vec<Memory>> {
        let interface = self.record.interface();
        let mut pairs = Vec::new();
        for sorted in guesses {
            let (trigger, Operation::Insert(extreme, rank)) = &sorted.operations[0] else {
                continue;
            };
            let ties = match extreme {
                Builtin::Min => [BinaryOp::Lt, BinaryOp::Le],
                _ => [BinaryOp::Gt, BinaryOp::Ge],
            };
            let params = interface.inputs[trigger.0].params.iter();
            let others = params.filter(|param| *rank != Expr::register(param.register));
            for (param, test) in others.flat_map(|param| ties.map(|test| (param, test))) {
                let placing = Placing { key: rank.clone(), test, memory: first };
                let sorted = Memory { slots: sorted.slots.min(SLOT_COUNTS[0]), ..sorted.clone() };
                let mut beside =
                    Memory { blank: interface.type_of(param).default_value(), ..sorted.clone() };
                beside.operations[0].1 = Operation::Beside(placing, Expr::register(param.register));
                pairs.push(vec![sorted, beside]);
            }
        }
        pairs
    }

    /// The latest few keys and their values. Another answer to the same input may replace a value.
    fn caches(&self, first: usize) -> Vec<Vec<Memory>> {
        let interface = self.record.interface();
        let mut pairs = Vec::new();
        for &trigger in &self.triggers {
            let [a, b] = &interface.inputs[trigger.0].params[..] else { continue };
            let orders = [(a, b), (b, a)]
                .into_iter()
                .filter(|(key, _)| matches!(interface.type_of(key), Type::Int | Type::String));
            for ((key, value), slots) in
                orders.flat_map(|order| CACHE_SIZES.map(|slots| (order, slots)))
            {
                let placing = Placing {
                    key: Expr::register(key.register),
                    test: BinaryOp::Eq,
                    memory: first,
                };
                let beside = |param: &Param| {
                    Operation::Beside(placing.clone(), Expr::register(param.register))
                };
                let pushed = |param: &Param| Memory {
                    slots,
                    blank: self.blank(&beside(param), interface.type_of(param)),
                    operations: vec![(trigger, Operation::Push(Expr::register(param.register)))],
                };
                let others =
                    self.triggers.iter().filter(|other| other.0 == trigger.0 && **other != trigger);
                let replaced =
                    others.map(|&other| with(&pushed(value), other, Some(beside(value))));
                pairs.extend(
                    replaced.chain([pushed(value)]).map(|values| vec![pushed(key), values]),
                );
            }
        }
        pairs
    }
}
