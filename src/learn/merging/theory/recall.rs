//! Searches for hidden registers that would explain the cells that nothing observable does.
//!
//! Each candidate is run over the trace, and the cells are fitted again with it in view. The search
//! starts from the smallest memories that can do anything, and changes one operation at a time.

use std::hash::BuildHasher;

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::memory::{Memory, Operation};
use super::{Theory, Trigger};
use crate::learn::merging::record::{Arrival, Position, Record};
use crate::model::{Builtin, Domain, Expr, ExprKind, Label, Param, Type, Value};
use crate::synth::{Generaliser, Row, spread};

/// Rows of each cell on which a candidate is judged.
const ROWS_JUDGED: usize = 48;
/// The commonest kinds of step that may update a memory. Pairs of them are tried.
const MOST_TRIGGERS: usize = 14;
/// Sizes of a queue or stack. Slots that are never read are dropped from the model in the end.
const SLOT_COUNTS: [usize; 3] = [4, 8, 12];
const MOST_KEYS: usize = 6;
/// The best first guesses that are improved, and the theories that are handed on.
const GUESSES_IMPROVED: usize = 3;
const THEORIES_PROPOSED: usize = 2;
const MOST_MEMORIES: usize = 6;
/// Candidates that are fitted among the first guesses, and in improving each of the best.
const FITS_FOR_GUESSES: usize = 1500;
const FITS_TO_IMPROVE: usize = 160;

/// Theories with a memory added or changed, under which the rows of `cells` cost fewer bits.
pub fn memory_theories(record: &Record, cells: &[Vec<Position>]) -> Vec<Theory> {
    let mut search = Search::new(record, cells);
    let present = record.theory.memories.clone();
    let mut starts = vec![present.clone()];
    if present.len() < MOST_MEMORIES {
        let singles = search.guesses().into_iter().map(|guess| vec![guess]).collect();
        starts.extend(search.best_additions(
            &present,
            [search.copies(), search.tallies()].concat(),
            1,
        ));
        starts.extend(search.best_additions(&present, singles, GUESSES_IMPROVED));
    }
    // A sample is enough to choose among guesses, but the rare rows decide between the best.
    search.judge_on(cells.to_vec());
    let Some(bits) = search.price(&present) else { return Vec::new() };
    let improved = starts.into_iter().filter_map(|start| {
        search.fits_left = FITS_TO_IMPROVE;
        let first = if start == present { 0 } else { present.len() };
        let bits = search.price(&start)?;
        Some(search.improve((bits, start), first))
    });
    let mut found: Vec<(f64, Vec<Memory>)> = improved.collect();
    found.retain(|(fewer, _)| *fewer < bits);
    found.sort_by(|a, b| a.0.total_cmp(&b.0));
    found.dedup_by(|a, b| a.0 == b.0);
    let theory = |(_, memories)| Theory { memories, ..record.theory.clone() };
    found.into_iter().take(THEORIES_PROPOSED).map(theory).collect()
}

/// The theory with its memories' operations changed, if that makes the rows of `cells` cheaper.
pub fn tuned_theory(record: &Record, cells: &[Vec<Position>]) -> Option<Theory> {
    cells.first()?;
    let mut search = Search::new(record, cells);
    search.judge_on(cells.to_vec());
    let bits = search.price(&record.theory.memories)?;
    let (fewer, memories) = search.improve((bits, record.theory.memories.clone()), 0);
    (fewer < bits).then(|| Theory { memories, ..record.theory.clone() })
}

struct Search<'a> {
    record: &'a Record,
    cells: Vec<Vec<Position>>,
    triggers: Vec<Trigger>,
    /// By register: whether the cells' own steps carry it.
    is_relevant: Vec<bool>,
    /// By the types of the hidden registers, and the number of lookups.
    generalisers: FxHashMap<(Vec<Type>, usize), Generaliser>,
    /// The cost of the rows, by a hash of the values that they were given.
    prices: FxHashMap<u64, f64>,
    /// The fits that this stage of the search may still make.
    fits_left: usize,
}

impl<'a> Search<'a> {
    fn new(record: &'a Record, cells: &[Vec<Position>]) -> Self {
        let mut counts: IndexMap<Trigger, usize> = IndexMap::new();
        for id in (0..record.symbol_count()).filter(|&id| record.moves(id)) {
            let symbol = record.symbol(id);
            *counts.entry((symbol.input, symbol.label)).or_default() += record.occurrences(id);
        }
        counts.sort_by(|_, a, _, b| b.cmp(a));
        let triggers = counts.into_keys().filter(|(input, _)| Some(*input) != record.restart);
        let mut is_relevant = vec![false; record.interface().registers.len()];
        for step in cells.iter().flatten().map(|&row| record.step(row)) {
            record
                .interface()
                .writes(&step.input, &step.output)
                .for_each(|(id, _)| is_relevant[id] = true);
        }
        Search {
            record,
            is_relevant,
            cells: cells.iter().map(|rows| judged(record, rows)).collect(),
            triggers: triggers.take(MOST_TRIGGERS).collect(),
            generalisers: FxHashMap::default(),
            prices: FxHashMap::default(),
            fits_left: FITS_FOR_GUESSES,
        }
    }

    fn judge_on(&mut self, cells: Vec<Vec<Position>>) {
        self.cells = cells;
        self.prices.clear();
        self.fits_left = FITS_TO_IMPROVE;
    }

    /// The present memories with each of the best few additions.
    fn best_additions(
        &mut self,
        present: &[Memory],
        additions: Vec<Vec<Memory>>,
        count: usize,
    ) -> Vec<Vec<Memory>> {
        let all = additions.into_iter().map(|added| [present, &added].concat());
        let mut priced: Vec<_> = all.filter_map(|all| Some((self.price(&all)?, all))).collect();
        priced.sort_by(|a, b| a.0.total_cmp(&b.0));
        priced.into_iter().take(count).map(|(_, memories)| memories).collect()
    }

    /// Changes the memories from `first` on, an operation at a time, for as long as that saves bits.
    fn improve(&mut self, mut best: (f64, Vec<Memory>), first: usize) -> (f64, Vec<Memory>) {
        loop {
            let (bits, memories) = best.clone();
            let changes = (first..memories.len()).flat_map(|index| {
                self.neighbours(&memories[index]).into_iter().map(move |changed| (index, changed))
            });
            for (index, changed) in changes.collect::<Vec<_>>() {
                let mut trial = memories.clone();
                trial[index] = changed;
                if let Some(fewer) = self.price(&trial).filter(|fewer| *fewer < best.0) {
                    best = (fewer, trial);
                }
            }
            if best.0 >= bits {
                return best;
            }
        }
    }

    /// Memories that one kind of step feeds, and that at most one other empties or draws from.
    fn guesses(&self) -> Vec<Memory> {
        let mut guesses = Vec::new();
        for &trigger in &self.triggers {
            for (operand, ty) in self.operands(trigger) {
                for (slots, feed) in self.feeds(trigger, &operand, ty) {
                    let blank = self.blank(&feed, ty);
                    let alone = Memory { slots, blank, operations: vec![(trigger, feed.clone())] };
                    for &other in self.triggers.iter().filter(|&&other| other != trigger) {
                        let drains = self.drains(&feed, slots, other).into_iter();
                        guesses.extend(drains.map(|drain| with(&alone, other, Some(drain))));
                    }
                    guesses.push(alone);
                }
            }
        }
        guesses.sort_by_key(|guess| guess.operations.len());
        guesses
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
    fn tallies(&self) -> Vec<Vec<Memory>> {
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
        self.guesses().into_iter().filter(is_sum).map(with_count).collect()
    }

    /// What a step can put in a memory: its parameters, its answer's, the registers as it found
    /// them, and one, to count.
    fn operands(&self, (input, label): Trigger) -> Vec<(Expr, Type)> {
        let interface = self.record.interface();
        let params = &interface.inputs[input].params;
        let answer = match label {
            Label::Event(output) => &interface.outputs[output].params[..],
            _ => &[],
        };
        let received = params.iter().map(|p| (ExprKind::Register(p.register), p.register));
        let answered =
            answer.iter().enumerate().map(|(index, p)| (ExprKind::Local(index), p.register));
        let found = (0..interface.registers.len()).filter_map(|id| {
            let is_among = |params: &[Param]| params.iter().any(|p| p.register == id);
            match is_among(params) {
                true => is_among(answer).then_some((ExprKind::Old(id), id)),
                false => (is_among(answer) || self.is_relevant[id])
                    .then_some((ExprKind::Register(id), id)),
            }
        });
        let typed = received
            .chain(found)
            .chain(answered)
            .map(|(kind, id)| (kind.into(), interface.registers[id].ty));
        typed.chain([(Expr::int(1), Type::Int)]).collect()
    }

    /// The ways to feed an operand to a memory, each with the number of slots that it needs.
    fn feeds(&self, (input, _): Trigger, operand: &Expr, ty: Type) -> Vec<(usize, Operation)> {
        let (value, slots) = (|| operand.clone(), SLOT_COUNTS[1]);
        if matches!(operand.kind, ExprKind::Literal(_)) {
            return vec![(1, Operation::Add(value()))];
        }
        let mut feeds = vec![(1, Operation::Store(value())), (slots, Operation::Push(value()))];
        let interface = self.record.interface();
        let params = &interface.inputs[input].params;
        if !params.iter().any(|p| operand.kind == ExprKind::Register(p.register)) {
            return feeds;
        }
        if ty.is_numeric() || ty == Type::String {
            feeds.push((1, Operation::Add(value())));
        }
        for extreme in [Builtin::Min, Builtin::Max].into_iter().filter(|_| ty.is_numeric()) {
            feeds.extend([1, slots].map(|slots| (slots, Operation::Insert(extreme, value()))));
        }
        for key in params.iter().filter(|p| operand.kind != ExprKind::Register(p.register)) {
            let at = |keys: Vec<Value>| {
                (keys.len(), Operation::StoreAt(Expr::register(key.register), keys, value()))
            };
            feeds.extend(interface.values_of(key, MOST_KEYS).map(at));
        }
        feeds
    }

    /// What another kind of step would have to do for a memory so fed to be of use.
    fn drains(&self, feed: &Operation, slots: usize, other: Trigger) -> Vec<Operation> {
        match feed {
            Operation::Push(_) | Operation::Insert(..) if slots > 1 => {
                let is_judged =
                    self.cells.iter().any(|rows| self.record.input(rows[0]).id == other.0);
                is_judged.then_some(Operation::Pop).into_iter().collect()
            }
            Operation::Add(added) => {
                let is_count = |operand: &Expr| matches!(operand.kind, ExprKind::Literal(_));
                let ty = self.type_of(added);
                let alike = self.operands(other).into_iter().filter(|(e, t)| {
                    Some(*t) == ty && t.is_numeric() && is_count(e) == is_count(added)
                });
                alike
                    .take(1)
                    .map(|(operand, _)| Operation::Subtract(operand))
                    .chain([Operation::Clear])
                    .collect()
            }
            Operation::Insert(..) => vec![Operation::Clear],
            _ => Vec::new(),
        }
    }

    fn type_of(&self, operand: &Expr) -> Option<Type> {
        match &operand.kind {
            ExprKind::Literal(value) => Some(value.ty()),
            ExprKind::Register(id) => Some(self.record.context().register(*id).ty),
            _ => None,
        }
    }

    /// An empty slot of a sorted memory must lose to every value, and one of a map must differ
    /// from all.
    fn blank(&self, feed: &Operation, ty: Type) -> Value {
        let params = self.record.interface().inputs.iter().flat_map(|input| &input.params);
        let mut domains = params
            .filter(|p| feed.operand().is_some_and(|e| e.kind == ExprKind::Register(p.register)));
        let (low, high) = match domains.next().map(|param| &param.domain) {
            Some(Domain::Range(low, high)) => (low.clone(), high.clone()),
            Some(Domain::Set(values)) => (
                values.iter().min().unwrap_or(&values[0]).clone(),
                values.iter().max().unwrap_or(&values[0]).clone(),
            ),
            _ if ty == Type::Int => (Value::Int(-i64::MAX), Value::Int(i64::MAX)),
            _ if ty == Type::Float => (Value::Float(f64::MIN), Value::Float(f64::MAX)),
            _ => return ty.default_value(),
        };
        match (feed, low) {
            (Operation::Insert(Builtin::Min, _), _) => high,
            (Operation::Insert(..), low) => low.min(ty.default_value()),
            (Operation::StoreAt(..), Value::Int(low @ ..=0)) => Value::Int(low.saturating_sub(1)),
            _ => ty.default_value(),
        }
    }

    /// The memory with one operation added, replaced or removed, or with other slots.
    fn neighbours(&self, memory: &Memory) -> Vec<Memory> {
        let ty = memory.blank.ty();
        let keyed = memory.keys();
        let mut found = Vec::new();
        for &trigger in &self.triggers {
            let mut operations = vec![None, Some(Operation::Clear)];
            for (operand, _) in self.operands(trigger).into_iter().filter(|(_, t)| *t == ty) {
                let feeds = self.feeds(trigger, &operand, ty).into_iter().map(|(_, feed)| feed);
                operations.extend(feeds.filter(|feed| suits(memory, feed)).map(Some));
                operations.extend(
                    (memory.slots == 1 && ty.is_numeric())
                        .then_some(Some(Operation::Subtract(operand))),
                );
            }
            match keyed {
                Some((key, keys)) => operations.push(Some(Operation::StoreAt(
                    key.clone(),
                    keys.to_vec(),
                    Expr::literal(memory.blank.clone()),
                ))),
                None => operations.extend((memory.slots > 1).then_some(Some(Operation::Pop))),
            }
            found.extend(operations.into_iter().map(|operation| with(memory, trigger, operation)));
        }
        if memory.slots > 1 && keyed.is_none() {
            found.extend(SLOT_COUNTS.map(|slots| Memory { slots, ..memory.clone() }));
        }
        found.push(Memory { blank: ty.default_value(), ..memory.clone() });
        found.retain(|other| {
            other != memory
                && other.operations.iter().any(|(_, operation)| operation.operand().is_some())
        });
        found
    }

    /// The cost of the memories and of the cells' rows with them, unless an update fails or the
    /// budget is spent.
    fn price(&mut self, memories: &[Memory]) -> Option<f64> {
        let record = self.record;
        let theory = Theory { memories: memories.to_vec(), ..record.theory.clone() };
        let registers = run(record, &theory, self.cells.iter().flatten().copied().collect())?;
        let key = FxBuildHasher.hash_one(registers.values().collect::<Vec<_>>());
        let own: f64 = memories.iter().map(Memory::bits).sum();
        if let Some(bits) = self.prices.get(&key) {
            return Some(own + bits);
        }
        self.fits_left = self.fits_left.checked_sub(1)?;
        let types =
            memories.iter().flat_map(|memory| vec![memory.blank.ty(); memory.slots]).collect();
        let lookups = theory.lookups(record.interface());
        let generaliser = self.generalisers.entry((types, lookups.len())).or_insert_with(|| {
            record.generaliser().with_context(theory.context(record.context()), lookups)
        });
        let cell_bits = |positions: &Vec<Position>| {
            let row = |&position: &Position| Row {
                registers: &registers[&position],
                unknown: &[],
                ..record.row(position)
            };
            record.spend(positions.len());
            generaliser.fit(&positions.iter().map(row).collect::<Vec<_>>()).bits
        };
        let bits: f64 = self.cells.iter().map(cell_bits).sum();
        self.prices.insert(key, bits);
        Some(own + bits)
    }
}

/// Rows spread over the trace, with each answer well represented.
fn judged(record: &Record, rows: &[Position]) -> Vec<Position> {
    let mut by_label: IndexMap<Label, Vec<Position>> = IndexMap::new();
    for &row in rows {
        by_label.entry(record.step(row).output.label()).or_default().push(row);
    }
    let share = ROWS_JUDGED.div_ceil(by_label.len());
    by_label.values().flat_map(|rows| spread(rows, share)).collect()
}

/// Whether an operation makes sense for a memory of this shape.
fn suits(memory: &Memory, operation: &Operation) -> bool {
    let has =
        |is_kind: fn(&Operation) -> bool| memory.operations.iter().any(|(_, own)| is_kind(own));
    match operation {
        Operation::Push(_) => {
            memory.slots > 1
                && !has(|other| matches!(other, Operation::Insert(..) | Operation::StoreAt(..)))
        }
        Operation::Insert(..) => {
            memory.slots == 1 || has(|other| matches!(other, Operation::Insert(..)))
        }
        Operation::StoreAt(key, keys, _) => memory.keys() == Some((key, keys)),
        _ => memory.slots == 1,
    }
}

fn with(memory: &Memory, trigger: Trigger, operation: Option<Operation>) -> Memory {
    let mut changed = memory.clone();
    changed.operations.retain(|(other, _)| *other != trigger);
    changed.operations.extend(operation.map(|operation| (trigger, operation)));
    changed
}

/// All registers under a theory, at the wanted positions.
fn run(
    record: &Record,
    theory: &Theory,
    wanted: FxHashSet<Position>,
) -> Option<IndexMap<Position, Vec<Value>>> {
    let observable = record.interface().registers.len();
    let updates = theory.updates(record.interface());
    let blanks = theory.memories.iter().flat_map(|memory| vec![memory.blank.clone(); memory.slots]);
    let start: Vec<Value> = theory.start.iter().cloned().chain(blanks).collect();
    let (mut registers, mut found) = (start.clone(), IndexMap::new());
    for position in 0..=*wanted.iter().max()? {
        if record.arrival(position) == Arrival::Start {
            registers.clone_from(&start);
        }
        let step = record.step(position);
        let assignments = updates.get(&(step.input.id, step.output.label()));
        let is_wanted = wanted.contains(&position);
        if is_wanted || assignments.is_some() {
            registers[..observable].clone_from_slice(&record.registers_at(position)[..observable]);
        }
        if is_wanted {
            found.insert(position, registers.clone());
        }
        if let Some(assignments) = assignments {
            let scope = record.context().scope(&registers, &step.input);
            let values: Option<Vec<Value>> = assignments
                .iter()
                .map(|(_, expr)| scope.eval_with(expr, step.output.args()).ok())
                .collect();
            assignments
                .iter()
                .zip(values?)
                .for_each(|((register, _), value)| registers[*register] = value);
        }
    }
    Some(found)
}
