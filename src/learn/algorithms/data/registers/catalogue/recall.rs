//! Searches for hidden registers that would explain the cells that nothing observable does.
//!
//! Each candidate is run over the trace, and the cells are fitted again with it in view. The search
//! starts from the smallest memories that can do anything, and changes one operation at a time.

use std::hash::BuildHasher;

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::hidden::HiddenRegisters;
use super::memory::{Memory, could_drift_apart};
use crate::learn::algorithms::data::assumptions::Assumptions;
use crate::learn::algorithms::data::event::EventKind;
use crate::learn::algorithms::data::trace::{AnnotatedTrace, Arrival, Position};
use crate::model::{Type, Value};
use crate::synth::{CHECKING_WORK, Example, Generaliser, spread};

/// Examples of each cell on which a candidate is judged.
const EXAMPLES_JUDGED: usize = 48;
/// The commonest kinds of step that may update a memory. Pairs of them are tried.
const MOST_EVENT_KINDS: usize = 14;
/// A memory that is never emptied soon gets out of step, so this many guesses try that before they
/// compete.
const GUESSES_EMPTIED: usize = 12;
/// The best first guesses that are improved, and the proposals that are handed on.
const GUESSES_IMPROVED: usize = 3;
const BUNDLES_IMPROVED: usize = 1;
const MOST_PROPOSALS: usize = 2;
pub(super) const MOST_MEMORIES: usize = 6;
/// The work that may go into scoring the first guesses of each sort, into emptying the best of
/// them, and into improving each of the very best. Together that is some seconds at most.
pub(super) const GUESSING_WORK: u64 = 250_000_000;
const EMPTYING_WORK: u64 = 50_000_000;
const IMPROVING_WORK: u64 = 80_000_000;

/// Proposals with a memory added or changed, under which the examples of `cells` cost fewer bits.
pub fn memory_proposals(trace: &AnnotatedTrace, cells: &[Vec<Position>]) -> Vec<Assumptions> {
    let mut search = Search::new(trace, cells);
    let present = trace.assumptions.hidden.memories.clone();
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
    // A sample is enough to choose among guesses, but the rare examples decide between the best.
    search.judge_on(cells.to_vec());
    let Some(bits) = search.cost(&present) else { return Vec::new() };
    let improved = starts.into_iter().filter_map(|start| {
        search.allow(IMPROVING_WORK);
        let first = if start == present { 0 } else { present.len() };
        let bits = search.cost(&start)?;
        Some(search.improve((bits, start), first))
    });
    let mut found: Vec<(f64, Vec<Memory>)> = improved.collect();
    found.retain(|(fewer, _)| *fewer < bits);
    found.sort_by(|a, b| a.0.total_cmp(&b.0));
    found.dedup_by(|a, b| a.0 == b.0);
    let assumptions = |(_, memories)| Assumptions {
        hidden: HiddenRegisters { memories },
        ..trace.assumptions.clone()
    };
    found.into_iter().take(MOST_PROPOSALS).map(assumptions).collect()
}

/// The assumptions with its memories' operations changed, if that makes the examples of `cells`
/// cheaper.
pub fn tuned_assumptions(trace: &AnnotatedTrace, cells: &[Vec<Position>]) -> Option<Assumptions> {
    cells.first()?;
    let mut search = Search::new(trace, cells);
    search.judge_on(cells.to_vec());
    let bits = search.cost(&trace.assumptions.hidden.memories)?;
    let (fewer, memories) = search.improve((bits, trace.assumptions.hidden.memories.clone()), 0);
    (fewer < bits)
        .then(|| Assumptions { hidden: HiddenRegisters { memories }, ..trace.assumptions.clone() })
}

pub(super) struct Search<'a> {
    pub trace: &'a AnnotatedTrace,
    pub cells: Vec<Vec<Position>>,
    pub event_kinds: Vec<EventKind>,
    /// By register: whether the cells' own steps carry it.
    pub is_relevant: Vec<bool>,
    /// By a hash of the types of the hidden registers, and of the lookups.
    generalisers: FxHashMap<u64, Generaliser>,
    /// The cost of the examples, by a hash of the values that they were given.
    costs: FxHashMap<u64, f64>,
    /// This stage of the search ends when the trace's work has come to this.
    last_work: u64,
}

impl<'a> Search<'a> {
    fn new(trace: &'a AnnotatedTrace, cells: &[Vec<Position>]) -> Self {
        let mut counts: IndexMap<EventKind, usize> = IndexMap::new();
        for id in (0..trace.event_count()).filter(|&id| trace.moves(id)) {
            let event = trace.event(id);
            *counts.entry((event.input, event.label)).or_default() += trace.occurrences(id);
        }
        counts.sort_by(|_, a, _, b| b.cmp(a));
        let event_kinds = counts.into_keys().filter(|(input, _)| Some(*input) != trace.restart);
        let mut is_relevant = vec![false; trace.interface().registers.len()];
        for step in cells.iter().flatten().map(|&example| trace.step(example)) {
            trace
                .interface()
                .writes(&step.input, &step.output)
                .for_each(|(id, _)| is_relevant[id] = true);
        }
        Search {
            trace,
            is_relevant,
            cells: cells.iter().map(|examples| judged(trace, examples)).collect(),
            event_kinds: event_kinds.take(MOST_EVENT_KINDS).collect(),
            generalisers: FxHashMap::default(),
            costs: FxHashMap::default(),
            last_work: 0,
        }
    }

    fn judge_on(&mut self, cells: Vec<Vec<Position>>) {
        self.cells = cells;
        self.costs.clear();
        self.allow(IMPROVING_WORK);
    }

    fn allow(&mut self, work: u64) {
        self.last_work = self.trace.work() + work;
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
        let mut scored: Vec<_> = all.filter_map(|all| Some((self.cost(&all)?, all))).collect();
        scored.sort_by(|a, b| a.0.total_cmp(&b.0));
        scored.truncate(GUESSES_EMPTIED);
        self.allow(EMPTYING_WORK);
        for best in &mut scored {
            for emptied in self.emptied(&best.1[present.len()]) {
                let mut trial = best.1.clone();
                trial[present.len()] = emptied;
                self.keep_if_cheaper(trial, best);
            }
        }
        scored.sort_by(|a, b| a.0.total_cmp(&b.0));
        scored.into_iter().take(count).map(|(_, memories)| memories).collect()
    }

    fn keep_if_cheaper(&mut self, trial: Vec<Memory>, best: &mut (f64, Vec<Memory>)) {
        if let Some(fewer) = self.cost(&trial).filter(|fewer| *fewer < best.0) {
            *best = (fewer, trial);
        }
    }

    /// Changes the memories from `first` on, an operation at a time, for as long as that saves
    /// bits.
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

    /// The cost of the memories and of the cells' examples with them, unless they could drift
    /// apart, an update fails or the budget is spent.
    fn cost(&mut self, memories: &[Memory]) -> Option<f64> {
        let trace = Some(self.trace)
            .filter(|trace| trace.work() <= self.last_work && !could_drift_apart(memories))?;
        let assumptions = Assumptions {
            hidden: HiddenRegisters { memories: memories.to_vec() },
            ..trace.assumptions.clone()
        };
        trace.spend(
            trace.len()
                * (CHECKING_WORK
                    + assumptions.hidden.memories.iter().map(|memory| memory.slots).sum::<usize>()),
        );
        let registers = run(trace, &assumptions, self.cells.iter().flatten().copied().collect())?;
        let key = FxBuildHasher.hash_one(registers.values().collect::<Vec<_>>());
        let own: f64 = memories.iter().map(Memory::bits).sum();
        if let Some(bits) = self.costs.get(&key) {
            return Some(own + bits);
        }
        let types: Vec<Type> =
            memories.iter().flat_map(|memory| vec![memory.blank.ty(); memory.slots]).collect();
        let lookups = assumptions.hidden.terms(trace.interface());
        let generaliser =
            self.generalisers.entry(FxBuildHasher.hash_one((types, &lookups))).or_insert_with(
                || trace.generaliser().with_context(assumptions.context(trace.context()), lookups),
            );
        let cell_bits = |positions: &Vec<Position>| {
            let example = |&position: &Position| Example {
                registers: &registers[&position],
                unknown: &[],
                ..trace.example(position)
            };
            generaliser.fit(&positions.iter().map(example).collect::<Vec<_>>()).bits
        };
        let bits: f64 = self.cells.iter().map(cell_bits).sum();
        self.costs.insert(key, bits);
        Some(own + bits)
    }
}

/// Examples spread over the trace, with each answer well represented.
fn judged(trace: &AnnotatedTrace, examples: &[Position]) -> Vec<Position> {
    let by_label = trace.by_label(examples);
    let share = EXAMPLES_JUDGED.div_ceil(by_label.len());
    by_label.values().flat_map(|examples| spread(examples, share)).collect()
}

/// All registers under some assumptions, at the wanted positions.
fn run(
    trace: &AnnotatedTrace,
    assumptions: &Assumptions,
    wanted: FxHashSet<Position>,
) -> Option<IndexMap<Position, Vec<Value>>> {
    let observable = trace.interface().registers.len();
    let updates = assumptions.hidden.updates(trace.interface());
    let hidden = assumptions.hidden.start();
    let start: Vec<Value> = assumptions.start.iter().cloned().chain(hidden).collect();
    let (mut registers, mut found) = (start.clone(), IndexMap::new());
    for position in 0..=*wanted.iter().max()? {
        if trace.arrival(position) == Arrival::Start {
            registers.clone_from(&start);
        }
        let step = trace.step(position);
        let assignments = updates.get(&trace.event_kind(position));
        let is_wanted = wanted.contains(&position);
        if is_wanted || assignments.is_some() {
            registers[..observable].clone_from_slice(&trace.registers_at(position)[..observable]);
        }
        if is_wanted {
            found.insert(position, registers.clone());
        }
        if let Some(assignments) = assignments {
            let scope = trace.context().scope(&registers, &step.input);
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
