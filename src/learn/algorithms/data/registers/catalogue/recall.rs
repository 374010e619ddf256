//! Searches for hidden registers that would explain the cells that nothing observable does.
//!
//! Each candidate is run over the trace, and the cells are fitted again with it in view. The search
//! starts from the smallest memories that can do anything, and changes one operation at a time.

use std::hash::BuildHasher;

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::hidden::HiddenRegisters;
use super::memory::{Memory, could_drift_apart};
use crate::learn::algorithms::data::assumptions::Theory;
use crate::learn::algorithms::data::event::Trigger;
use crate::learn::algorithms::data::record::{Arrival, Position, Record};
use crate::model::{Type, Value};
use crate::synth::{CHECKING_WORK, Generaliser, Row, spread};

/// Rows of each cell on which a candidate is judged.
const ROWS_JUDGED: usize = 48;
/// The commonest kinds of step that may update a memory. Pairs of them are tried.
const MOST_TRIGGERS: usize = 14;
/// A memory that is never emptied soon gets out of step, so this many guesses try that before they compete.
const GUESSES_EMPTIED: usize = 12;
/// The best first guesses that are improved, and the theories that are handed on.
const GUESSES_IMPROVED: usize = 3;
const BUNDLES_IMPROVED: usize = 1;
const THEORIES_PROPOSED: usize = 2;
pub(super) const MOST_MEMORIES: usize = 6;
/// The work that may go into pricing the first guesses of each sort, into emptying the best of them,
/// and into improving each of the very best. Together that is some seconds at most.
pub(super) const GUESSING_WORK: u64 = 250_000_000;
const EMPTYING_WORK: u64 = 50_000_000;
const IMPROVING_WORK: u64 = 80_000_000;

/// Theories with a memory added or changed, under which the rows of `cells` cost fewer bits.
pub fn memory_theories(record: &Record, cells: &[Vec<Position>]) -> Vec<Theory> {
    let mut search = Search::new(record, cells);
    let present = record.theory.hidden.memories.clone();
    let mut starts = vec![present.clone()];
    if present.len() < MOST_MEMORIES {
        let mut guesses = [
            search.solved_sums(),
            search.observed_formulas(),
            search.followers(&present),
            search.guesses(),
        ]
        .concat();
        guesses.retain(|guess| !guess.operations.is_empty());
        let bundles = search.bundles(&guesses, present.len());
        starts.extend(search.best_additions(&present, bundles, BUNDLES_IMPROVED));
        let singles = guesses.into_iter().map(|guess| vec![guess]).collect();
        starts.extend(search.best_additions(&present, singles, GUESSES_IMPROVED));
    }
    // A sample is enough to choose among guesses, but the rare rows decide between the best.
    search.judge_on(cells.to_vec());
    let Some(bits) = search.price(&present) else { return Vec::new() };
    let improved = starts.into_iter().filter_map(|start| {
        search.allow(IMPROVING_WORK);
        let first = if start == present { 0 } else { present.len() };
        let bits = search.price(&start)?;
        Some(search.improve((bits, start), first))
    });
    let mut found: Vec<(f64, Vec<Memory>)> = improved.collect();
    found.retain(|(fewer, _)| *fewer < bits);
    found.sort_by(|a, b| a.0.total_cmp(&b.0));
    found.dedup_by(|a, b| a.0 == b.0);
    let theory =
        |(_, memories)| Theory { hidden: HiddenRegisters { memories }, ..record.theory.clone() };
    found.into_iter().take(THEORIES_PROPOSED).map(theory).collect()
}

/// The theory with its memories' operations changed, if that makes the rows of `cells` cheaper.
pub fn tuned_theory(record: &Record, cells: &[Vec<Position>]) -> Option<Theory> {
    cells.first()?;
    let mut search = Search::new(record, cells);
    search.judge_on(cells.to_vec());
    let bits = search.price(&record.theory.hidden.memories)?;
    let (fewer, memories) = search.improve((bits, record.theory.hidden.memories.clone()), 0);
    (fewer < bits).then(|| Theory { hidden: HiddenRegisters { memories }, ..record.theory.clone() })
}

pub(super) struct Search<'a> {
    pub record: &'a Record,
    pub cells: Vec<Vec<Position>>,
    pub triggers: Vec<Trigger>,
    /// By register: whether the cells' own steps carry it.
    pub is_relevant: Vec<bool>,
    /// By a hash of the types of the hidden registers, and of the lookups.
    generalisers: FxHashMap<u64, Generaliser>,
    /// The cost of the rows, by a hash of the values that they were given.
    prices: FxHashMap<u64, f64>,
    /// This stage of the search ends when the record's work has come to this.
    last_work: u64,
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
            last_work: 0,
        }
    }

    fn judge_on(&mut self, cells: Vec<Vec<Position>>) {
        self.cells = cells;
        self.prices.clear();
        self.allow(IMPROVING_WORK);
    }

    fn allow(&mut self, work: u64) {
        self.last_work = self.record.work() + work;
    }

    /// The present memories with each of the best few additions.
    fn best_additions(
        &mut self,
        present: &[Memory],
        additions: Vec<Vec<Memory>>,
        count: usize,
    ) -> Vec<Vec<Memory>> {
        self.allow(GUESSING_WORK);
        let all = additions.into_iter().map(|added| [present, &added].concat());
        let mut priced: Vec<_> = all.filter_map(|all| Some((self.price(&all)?, all))).collect();
        priced.sort_by(|a, b| a.0.total_cmp(&b.0));
        priced.truncate(GUESSES_EMPTIED);
        self.allow(EMPTYING_WORK);
        for best in &mut priced {
            for emptied in self.emptied(&best.1[present.len()]) {
                let mut trial = best.1.clone();
                trial[present.len()] = emptied;
                self.keep_if_cheaper(trial, best);
            }
        }
        priced.sort_by(|a, b| a.0.total_cmp(&b.0));
        priced.into_iter().take(count).map(|(_, memories)| memories).collect()
    }

    fn keep_if_cheaper(&mut self, trial: Vec<Memory>, best: &mut (f64, Vec<Memory>)) {
        if let Some(fewer) = self.price(&trial).filter(|fewer| *fewer < best.0) {
            *best = (fewer, trial);
        }
    }

    /// Changes the memories from `first` on, an operation at a time, for as long as that saves bits.
    fn improve(&mut self, mut best: (f64, Vec<Memory>), first: usize) -> (f64, Vec<Memory>) {
        loop {
            let (bits, memories) = best.clone();
            let changes = (first..memories.len()).flat_map(|index| {
                self.neighbours(&memories, index).into_iter().map(move |changed| (index, changed))
            });
            for (index, changed) in changes.collect::<Vec<_>>() {
                let mut trial = memories.clone();
                trial[index] = changed;
                self.keep_if_cheaper(trial, &mut best);
            }
            if best.0 >= bits {
                return best;
            }
        }
    }

    /// The cost of the memories and of the cells' rows with them, unless they could drift apart,
    /// an update fails or the budget is spent.
    fn price(&mut self, memories: &[Memory]) -> Option<f64> {
        let record = Some(self.record)
            .filter(|record| record.work() <= self.last_work && !could_drift_apart(memories))?;
        let theory = Theory {
            hidden: HiddenRegisters { memories: memories.to_vec() },
            ..record.theory.clone()
        };
        record.spend(
            record.len()
                * (CHECKING_WORK
                    + theory.hidden.memories.iter().map(|memory| memory.slots).sum::<usize>()),
        );
        let registers = run(record, &theory, self.cells.iter().flatten().copied().collect())?;
        let key = FxBuildHasher.hash_one(registers.values().collect::<Vec<_>>());
        let own: f64 = memories.iter().map(Memory::bits).sum();
        if let Some(bits) = self.prices.get(&key) {
            return Some(own + bits);
        }
        let types: Vec<Type> =
            memories.iter().flat_map(|memory| vec![memory.blank.ty(); memory.slots]).collect();
        let lookups = theory.hidden.terms(record.interface());
        let generaliser =
            self.generalisers.entry(FxBuildHasher.hash_one((types, &lookups))).or_insert_with(
                || record.generaliser().with_context(theory.context(record.context()), lookups),
            );
        let cell_bits = |positions: &Vec<Position>| {
            let row = |&position: &Position| Row {
                registers: &registers[&position],
                unknown: &[],
                ..record.row(position)
            };
            generaliser.fit(&positions.iter().map(row).collect::<Vec<_>>()).bits
        };
        let bits: f64 = self.cells.iter().map(cell_bits).sum();
        self.prices.insert(key, bits);
        Some(own + bits)
    }
}

/// Rows spread over the trace, with each answer well represented.
fn judged(record: &Record, rows: &[Position]) -> Vec<Position> {
    let by_label = record.by_label(rows);
    let share = ROWS_JUDGED.div_ceil(by_label.len());
    by_label.values().flat_map(|rows| spread(rows, share)).collect()
}

/// All registers under a theory, at the wanted positions.
fn run(
    record: &Record,
    theory: &Theory,
    wanted: FxHashSet<Position>,
) -> Option<IndexMap<Position, Vec<Value>>> {
    let observable = record.interface().registers.len();
    let updates = theory.hidden.updates(record.interface());
    let hidden = theory.hidden.start();
    let start: Vec<Value> = theory.start.iter().cloned().chain(hidden).collect();
    let (mut registers, mut found) = (start.clone(), IndexMap::new());
    for position in 0..=*wanted.iter().max()? {
        if record.arrival(position) == Arrival::Start {
            registers.clone_from(&start);
        }
        let step = record.step(position);
        let assignments = updates.get(&record.trigger(position));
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
