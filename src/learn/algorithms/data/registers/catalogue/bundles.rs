//! Memories that are guessed together, because neither would explain anything alone.

use super::guesses::SLOT_COUNTS;
use super::memory::Memory;
use super::operation::{Operation, Placing, Transfer};
use super::recall::{MOST_MEMORIES, Search};
use crate::learn::algorithms::data::event::EventKind;
use crate::model::{BinaryOp, Builtin, Expr, Param, Type};

/// The commonest kinds of step that may move a value between two memories. Triples are tried.
const EXCHANGE_EVENT_KINDS: usize = 9;
/// A full table forgets its oldest entry or takes no more, so its size shows and has to be guessed.
const TABLE_SIZES: [usize; 3] = [2, 3, 4];

impl Search<'_> {
    /// All of them, built from the single `guesses`. The first memory of each has the number
    /// `first`.
    pub(super) fn bundles(&self, guesses: &[Memory], first: usize) -> Vec<Vec<Memory>> {
        let (copies, tallies) = (self.copies(), Self::tallies(guesses));
        [
            copies,
            tallies,
            self.rankings(guesses, first),
            self.tables(first),
            self.alternations(guesses, first),
            self.exchanges(guesses, first),
        ]
        .concat()
    }

    /// For each kind of step with several parameters, memories that keep them all. A name and a
    /// password may explain nothing one at a time.
    fn copies(&self) -> Vec<Vec<Memory>> {
        let interface = self.trace.interface();
        let copy = |&event_kind: &EventKind| {
            let params = &interface.inputs[event_kind.0].params;
            let store = |param: &Param| {
                let store = Operation::Store(Expr::register(param.register));
                Memory::new(1, interface.type_of(param).default_value(), vec![(event_kind, store)])
            };
            (2..=MOST_MEMORIES / 2)
                .contains(&params.len())
                .then(|| params.iter().map(store).collect())
        };
        self.event_kinds.iter().filter_map(copy).collect()
    }

    /// Each sum together with the count of its terms, since a mean needs both.
    fn tallies(guesses: &[Memory]) -> Vec<Vec<Memory>> {
        let with_count = |sum: &Memory| {
            let mut count = sum.clone();
            for (_, operation) in
                count.operations.iter_mut().filter(|own| own.1 != Operation::Clear)
            {
                *operation = Operation::Add(Expr::int(1));
            }
            vec![sum.clone(), count]
        };
        guesses.iter().filter(|memory| is_sum(memory)).map(with_count).collect()
    }

    /// Each sum together with a second, for which one kind of step exchanges it. That gives two
    /// states that alternate a sum each, although updates cannot depend on the state.
    fn alternations(&self, guesses: &[Memory], first: usize) -> Vec<Vec<Memory>> {
        let from = |memory: usize| Some(Operation::From(Transfer::Push, memory));
        let mut pairs = Vec::new();
        for sum in guesses.iter().filter(|memory| is_sum(memory)) {
            let mut spare = sum.clone();
            spare.operations.retain(|(_, operation)| *operation == Operation::Clear);
            for &turn in self
                .event_kinds
                .iter()
                .take(EXCHANGE_EVENT_KINDS)
                .filter(|turn| sum.ignores(**turn))
            {
                pairs.push(vec![sum.with(turn, from(first + 1)), spare.with(turn, from(first))]);
            }
        }
        pairs
    }

    /// Pairs of memories: one that a step sets, and another to which a second step moves that value
    /// and from which a third puts it back. With several slots, that is an undo and a redo.
    fn exchanges(&self, guesses: &[Memory], first: usize) -> Vec<Vec<Memory>> {
        let is_stored = |memory: &&Memory| {
            let params = &self.trace.interface().inputs[memory.operations[0].0.0].params;
            let is_param =
                |operand: &Expr| params.iter().any(|p| *operand == Expr::register(p.register));
            matches!(&memory.operations[..], [(_, Operation::Store(own) | Operation::Push(own))] if is_param(own))
        };
        let from = |memory: usize| Some(Operation::From(Transfer::Push, memory));
        let mut pairs = Vec::new();
        for main in guesses.iter().filter(is_stored) {
            let main = Memory { slots: main.slots.min(SLOT_COUNTS[0]), ..main.clone() };
            let others = self.event_kinds.iter().copied().take(EXCHANGE_EVENT_KINDS);
            let others = others.filter(|other| *other != main.operations[0].0);
            let both = others.clone().flat_map(|take| others.clone().map(move |back| (take, back)));
            let pop = (main.slots > 1).then_some(Operation::Pop);
            for (take, put_back) in
                both.filter(|(take, put_back)| pop.is_none() || take != put_back)
            {
                let spare = Memory { operations: Vec::new(), ..main.clone() };
                pairs.push(vec![
                    main.with(take, pop.clone()).with(put_back, from(first + 1)),
                    spare.with(put_back, pop.clone()).with(take, from(first)),
                ]);
            }
        }
        pairs
    }

    /// Each sorted memory together with one that keeps another parameter in the same order. The
    /// sorted one has the number `first`.
    fn rankings(&self, guesses: &[Memory], first: usize) -> Vec<Vec<Memory>> {
        let interface = self.trace.interface();
        let mut pairs = Vec::new();
        for sorted in guesses {
            let (event_kind, Operation::Insert(extreme, rank)) = &sorted.operations[0] else {
                continue;
            };
            let ties = match extreme {
                Builtin::Min => [BinaryOp::Lt, BinaryOp::Le],
                _ => [BinaryOp::Gt, BinaryOp::Ge],
            };
            let params = interface.inputs[event_kind.0].params.iter();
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

    /// A few keys, alone or with a value each. One kind of step adds an entry or replaces it.
    fn tables(&self, first: usize) -> Vec<Vec<Memory>> {
        let interface = self.trace.interface();
        let mut found = Vec::new();
        for &event_kind in &self.event_kinds {
            let orders = match &interface.inputs[event_kind.0].params[..] {
                [key] => vec![vec![key]],
                [a, b] => vec![vec![a, b], vec![b, a]],
                _ => continue,
            };
            let has_key = |columns: &&Vec<&Param>| {
                matches!(interface.type_of(columns[0]), Type::Int | Type::String)
            };
            for columns in orders.iter().filter(has_key) {
                found.extend(
                    TABLE_SIZES
                        .into_iter()
                        .flat_map(|slots| self.tables_of(event_kind, columns, slots, first)),
                );
            }
        }
        found
    }

    /// Another kind of step with the same key may remove the entry, or be the one that replaces it.
    fn tables_of(
        &self,
        event_kind: EventKind,
        columns: &[&Param],
        slots: usize,
        first: usize,
    ) -> Vec<Vec<Memory>> {
        let (interface, key) = (self.trace.interface(), columns[0].register);
        let placing = Placing { key: Expr::register(key), test: BinaryOp::Eq, memory: first };
        let received = |param: &Param| Expr::register(param.register);
        let beside = |param: &Param| Operation::Beside(placing.clone(), received(param));
        let table = |adding: &dyn Fn(Expr) -> Operation| -> Vec<Memory> {
            let column = |param: &&Param| {
                let blank = self.blank(&beside(param), interface.type_of(param));
                Memory::new(slots, blank, vec![(event_kind, adding(received(param)))])
            };
            columns.iter().map(column).collect()
        };
        let (put, pushed) =
            (table(&|value| Operation::Put(placing.clone(), value)), table(&Operation::Push));
        let has_key =
            |other: &&EventKind| **other != event_kind && interface.receives(other.0, key);
        let mut found = vec![put.clone()];
        for &other in self.event_kinds.iter().filter(has_key) {
            found.push(
                put.iter()
                    .map(|column| column.with(other, Some(Operation::Remove(placing.clone()))))
                    .collect(),
            );
            if let ([keys, values], true) = (&pushed[..], other.0 == event_kind.0) {
                found.push(vec![keys.clone(), values.with(other, Some(beside(columns[1])))]);
            }
        }
        found.extend((columns.len() > 1).then_some(pushed));
        found
    }
}

/// Whether a memory adds up ints that it receives, and is at most cleared otherwise.
fn is_sum(memory: &Memory) -> bool {
    memory.blank.ty() == Type::Int
        && !memory.is_counter()
        && !memory.has(|own| !matches!(own, Operation::Add(_) | Operation::Clear))
}
