//! Reconsiders the whole model in the light of the whole trace, and keeps the shortest description.
//!
//! The cheap remedies come first: other states, then other expressions and start values, and only
//! then assumptions about what the system hides.

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::control::{self, Contexts, Sore, sore_cells};
use super::hypothesis::{Graph, Hypothesis};
use super::record::{Position, Record};
use super::theory::{self, Theory};
use crate::model::{InputId, StateId};
use crate::synth::spread;

/// Rounds of changes to the control graph in one revision.
const ROUNDS: usize = 4;
const WORTHWHILE_BITS: f64 = 4.0;
/// A new graph is simplified before it is judged, unless it costs this many times the present one.
const HOPELESS_RATIO: f64 = 2.0;
/// Rows that one revision may fit, for each step of the trace and in any case.
const WORK_A_STEP: usize = 60;
const LEAST_WORK: usize = 40_000;
/// A cell is searched for new terms if it costs this much and has this many rows, and again when
/// they have grown by half.
const DEEPENING_BITS: f64 = 26.0;
const DEEPENING_ROWS: usize = 10;
/// A cell that is right, and only might be simpler, waits until its rows have grown this many times.
const ORNATE_GROWTH: usize = 3;
/// Cells that get a last search before the model is written.
const CELLS_POLISHED: usize = 3;
/// Hidden registers and splits are sought only for a cell that costs this much, in a trace and a
/// model of these sizes, with at most this many such cells: otherwise missing states or rows are
/// the likelier cause.
const BAFFLING_BITS: f64 = 48.0;
const BITS_TO_PAY_FOR_MEMORY: f64 = 66.0;
const STEPS_BEFORE_HIDDEN: usize = 120;
const STEPS_A_CELL_A_STATE: usize = 3;
const MOST_STATES_WITH_HIDDEN: usize = 24;
const MOST_BAFFLING_CELLS: usize = 12;
const CELLS_RECALLED: usize = 2;
const ROWS_POOLED: usize = 200;
/// Other initial states that are tried, of those that the first steps allow.
const STARTS_TRIED: usize = 3;
/// A hidden register is not needed if this many more states would do its work.
const STATES_INSTEAD_OF_MEMORY: usize = 5;
/// Each of them may cost this much, about that of a copy of another state.
const PLAIN_STATE_BITS: f64 = 30.0;
/// The control graph is searched anew for a weaker theory only if that alone costs less than this.
const WITHDRAWAL_MARGIN: f64 = 40.0;
/// With more hidden registers than this, there are too many operands to enumerate terms over.
const MOST_HIDDEN_WITH_DEEPENING: usize = 4;

/// A reading of the trace, and a control graph over it.
#[derive(Clone)]
pub struct Model {
    pub record: Record,
    pub hypothesis: Hypothesis,
}

#[derive(Default)]
pub struct Reviser {
    pub contexts: Contexts,
    /// What the last revision left.
    last_graph: Option<Graph>,
    /// The number of rows that each cell, known by its input and first row, had when it was deepened.
    deepened: FxHashMap<(InputId, Position), usize>,
    deepening: Backoff,
    theorising: Backoff,
    effort: usize,
    seed: u64,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Depth {
    /// Mends the present graph.
    Repair,
    /// Also builds graphs afresh, and looks for hidden registers.
    Rebuild,
}

/// Spaces out a costly search that keeps finding nothing.
#[derive(Default)]
struct Backoff {
    failures: usize,
    not_before: usize,
}

impl Backoff {
    /// Each failure in a row lengthens the next wait by this fraction of the trace.
    const WAIT_FRACTION: usize = 6;

    fn allows(&self, record: &Record) -> bool {
        record.len() >= self.not_before
    }

    fn note(&mut self, has_found: bool, record: &Record) {
        self.failures = if has_found { 0 } else { self.failures + 1 };
        let wait = self.failures.saturating_sub(1).min(Self::WAIT_FRACTION);
        self.not_before = record.len() + wait * record.len() / Self::WAIT_FRACTION;
    }
}

impl Reviser {
    pub fn new(effort: usize, seed: u64) -> Self {
        Reviser { effort, seed, ..Reviser::default() }
    }

    pub fn revise(&mut self, model: &mut Model, depth: Depth) {
        control::grow(&mut model.hypothesis, &model.record, &mut self.contexts);
        model.hypothesis = Hypothesis::replay(&model.hypothesis.graph(), &model.record);
        self.undo_if_worse(model);
        self.improve_control(model, depth);
        if self.improve_start(model) | self.improve_terms(model) {
            self.improve_control(model, Depth::Repair);
        }
        if depth == Depth::Rebuild {
            self.reconsider_start(model);
            self.tune_memories(model);
            while self.improve_theory(model, true) {}
            self.withdraw(model);
            model.relax_terms();
        }
        self.last_graph = Some(model.hypothesis.graph());
    }

    /// Decisions between revisions are made in haste, and one can undo much.
    fn undo_if_worse(&mut self, Model { record, hypothesis }: &mut Model) {
        let Some(graph) = self.last_graph.take() else { return };
        if hypothesis.state_count() < graph.targets.len() {
            let mut earlier = Hypothesis::replay(&graph, record);
            control::grow(&mut earlier, record, &mut self.contexts);
            if earlier.bits_below(hypothesis.bits(record), record).is_some() {
                *hypothesis = Hypothesis::replay(&earlier.graph(), record);
            }
        }
    }

    /// Looks once more for a simpler theory and simpler expressions.
    pub fn polish(&mut self, model: &mut Model) {
        self.challenge_memories(model);
        self.deepened.values_mut().for_each(|rows| *rows /= 2);
        for _ in 0..CELLS_POLISHED {
            self.deepening = Backoff::default();
            self.improve_terms(model);
        }
    }

    /// Learns the trace again without hidden registers, and keeps the result if it needs no more
    /// patches. A register adopted early can stand in for a guard that has not been looked for since.
    fn challenge_memories(&mut self, model: &mut Model) {
        if model.record.theory.memories.is_empty() {
            return;
        }
        let bare = Theory { memories: Vec::new(), ..model.record.theory.clone() };
        let (mut plain, _) = self.try_theory(model, bare);
        let mut reviser = Reviser::new(self.effort, self.seed);
        while reviser.improve_theory(&mut plain, false) {}
        if model.may_give_way_to(&plain.hypothesis, &plain.record) {
            self.adopt(model, plain);
        }
    }

    /// Tries other states as the first, each with its own best start values. Neither may pay alone.
    fn reconsider_start(&mut self, model: &mut Model) {
        let (graph, record) = (model.hypothesis.graph(), model.record.clone());
        for initial in
            control::possible_starts(&model.hypothesis, &record).into_iter().take(STARTS_TRIED)
        {
            let hypothesis =
                Hypothesis::replay(&Graph { initial: Some(initial), ..graph.clone() }, &record);
            let mut trial = Model { record: record.clone(), hypothesis };
            self.improve_start(&mut trial);
            if trial.bits() < model.bits() {
                *model = trial;
            }
        }
    }

    fn improve_control(&mut self, model: &mut Model, mut depth: Depth) -> f64 {
        let record = &model.record;
        let limit = record.work() + LEAST_WORK + WORK_A_STEP * record.len();
        let (mut best, mut bits) = control::simplify(std::mem::take(&mut model.hypothesis), record);
        for _ in 0..ROUNDS {
            let (base, before) = (best.clone(), bits);
            for alternative in control::alternatives(&base, record, depth == Depth::Rebuild) {
                if record.work() > limit {
                    break;
                }
                let Some(candidate) = alternative(&mut self.contexts) else { continue };
                if candidate.bits_below(HOPELESS_RATIO * bits, record).is_some() {
                    let (candidate, fewer) = control::simplify(candidate, record);
                    if fewer < bits {
                        (best, bits) = (candidate, fewer);
                    }
                }
            }
            // Small gains are left to the next revision.
            if bits + WORTHWHILE_BITS > before {
                break;
            }
            depth = Depth::Repair;
        }
        model.hypothesis = best;
        bits
    }

    /// Searches for new terms for the dearest cell that is due, those with patches first.
    fn improve_terms(&mut self, Model { record, hypothesis }: &mut Model) -> bool {
        let name = |rows: &[Position]| {
            (record.input(rows[0]).id, rows.iter().fold(rows[0], |a, b| a.min(*b)))
        };
        let due = hypothesis.cells().filter_map(|(state, input)| {
            let (rows, fit) = (hypothesis.rows(state, input), hypothesis.fit(state, input, record));
            let then = self.deepened.get(&name(rows)).copied().unwrap_or(0);
            let is_due = fit.bits >= DEEPENING_BITS
                && rows.len() >= DEEPENING_ROWS.max(then + then / 2)
                && (fit.is_patched() || rows.len() >= ORNATE_GROWTH * then && fit.is_ornate());
            (is_due && !record.clashes(rows)).then(|| (fit.is_patched(), fit.bits, rows))
        });
        let dearest = due.max_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
        let Some((_, _, rows)) = dearest.filter(|_| {
            self.deepening.allows(record)
                && record.context().hidden.len() <= MOST_HIDDEN_WITH_DEEPENING
        }) else {
            return false;
        };
        self.deepened.insert(name(rows), rows.len());
        let has_found = record.deepen(rows, self.effort, self.seed);
        // Among many patched cells, a find that suits one is as likely to be chance.
        self.deepening
            .note(has_found && hypothesis.patched_cells(record) <= MOST_BAFFLING_CELLS / 2, record);
        has_found
    }

    pub fn improve_start(&mut self, model: &mut Model) -> bool {
        let mut has_changed = false;
        while let Some(theory) = theory::start_theory(&model.hypothesis, &model.record) {
            let trial = model.under(theory);
            if trial.bits() >= model.bits() {
                break;
            }
            (*model, has_changed) = (trial, true);
        }
        has_changed
    }

    /// Adopts the hidden register or split that shortens the description most, if any does.
    fn improve_theory(&mut self, model: &mut Model, may_hide: bool) -> bool {
        let sores = model.baffling_cells();
        let Some(worst) = sores.first().filter(|_| self.theorising.allows(&model.record)) else {
            return false;
        };
        let cells: Vec<_> =
            sores.iter().take(CELLS_RECALLED).map(|sore| sore.rows.clone()).collect();
        let splits = theory::split_theories(&model.record, worst);
        let could_pay = sores.iter().take(CELLS_RECALLED).map(|sore| sore.bits).sum::<f64>()
            >= BITS_TO_PAY_FOR_MEMORY;
        let memories = if may_hide && could_pay {
            theory::memory_theories(&model.record, &cells)
        } else {
            Vec::new()
        };
        let (mut least, mut best) = (model.bits(), None);
        for theory in splits.into_iter().chain(memories) {
            let (mut trial, mut bits) = self.try_theory(model, theory);
            if bits < least
                && let Some(plain) = self.without_last_memory(&trial)
            {
                (bits, trial) = (plain.bits(), plain);
            }
            if bits < least {
                (least, best) = (bits, Some(trial));
            }
        }
        if could_pay {
            self.theorising.note(best.is_some(), &model.record);
        }
        best.map(|better| self.adopt(model, better)).is_some()
    }

    /// States can make up for an operation that a memory lacks, and then no cell is dear enough to
    /// call for it. So the operations are also judged on each input's rows from all states at once.
    fn tune_memories(&mut self, model: &mut Model) {
        let Model { record, hypothesis } = &*model;
        let reads_hidden = |&(state, input): &(StateId, InputId)| {
            hypothesis.fit(state, input, record).reads_from(record.interface().registers.len())
        };
        let inputs: IndexSet<InputId> =
            hypothesis.cells().filter(reads_hidden).map(|cell| cell.1).collect();
        let pooled = |input: InputId| {
            let own =
                |&p: &Position| record.input(p).id == input && record.moves(record.symbol_at(p));
            spread(&(0..record.len()).filter(own).collect::<Vec<_>>(), ROWS_POOLED).collect()
        };
        let cells: Vec<Vec<Position>> =
            inputs.into_iter().map(pooled).filter(|rows: &Vec<_>| !rows.is_empty()).collect();
        if let Some(theory) = theory::tuned_theory(record, &cells) {
            let (trial, bits) = self.try_theory(model, theory);
            if bits < model.bits() {
                self.adopt(model, trial);
            }
        }
    }

    /// The model with a few more states in place of its last hidden register, if they explain as
    /// much. They may take more bits, but they assume less and are easier to read.
    fn without_last_memory(&self, model: &Model) -> Option<Model> {
        let (theory, unfoldings) = theory::unfold_last_memory(&model.record)?;
        let record = model.record.under(theory);
        let unfold = |stages: Vec<i64>| {
            let places = model.hypothesis.states_by_position().iter().zip(stages);
            let names: Vec<_> =
                places.map(|(state, stage)| state.map(|state| (state, stage))).collect();
            control::simplify(Hypothesis::from_names(&names, &record), &record).0
        };
        let is_enough = |plain: &Hypothesis| model.may_give_way_to(plain, &record);
        let hypothesis = unfoldings.into_iter().map(unfold).find(is_enough)?;
        Some(Model { record, hypothesis })
    }

    /// Drops each part of the theory that no longer pays for itself, or is not needed.
    fn withdraw(&mut self, model: &mut Model) {
        let bits = model.bits();
        let mut trials =
            model.record.theory.weakenings().into_iter().map(|theory| model.under(theory));
        let cheaper = trials.find_map(|mut trial| {
            trial.hypothesis.bits_below(bits + WITHDRAWAL_MARGIN, &trial.record)?;
            let fewer =
                Reviser::new(self.effort, self.seed).improve_control(&mut trial, Depth::Repair);
            (fewer <= bits).then_some(trial)
        });
        if let Some(simpler) = cheaper.or_else(|| self.without_last_memory(model)) {
            self.adopt(model, simpler);
            self.withdraw(model);
        }
    }

    fn try_theory(&self, model: &Model, theory: Theory) -> (Model, f64) {
        let mut trial = model.under(theory);
        let bits = Reviser::new(self.effort, self.seed).improve_control(&mut trial, Depth::Rebuild);
        (trial, bits)
    }

    fn adopt(&mut self, model: &mut Model, better: Model) {
        (*model, self.contexts) = (better, Contexts::default());
        self.deepened.clear();
        self.deepening = Backoff::default();
    }
}

impl Model {
    pub fn bits(&self) -> f64 {
        self.hypothesis.bits(&self.record)
    }

    /// Whether a hypothesis with fewer hidden registers explains as much, in few more states.
    fn may_give_way_to(&self, plain: &Hypothesis, record: &Record) -> bool {
        let added = plain.state_count().saturating_sub(self.hypothesis.state_count());
        added <= STATES_INSTEAD_OF_MEMORY
            && plain.loose() <= self.hypothesis.loose()
            && plain.fits_all(record)
            && plain.patches(record) <= self.hypothesis.patches(&self.record)
            && plain.bits(record) <= self.bits() + PLAIN_STATE_BITS * added as f64
    }

    fn under(&self, theory: Theory) -> Model {
        let record = self.record.under(theory);
        Model {
            hypothesis: Hypothesis::from_names(self.hypothesis.states_by_position(), &record),
            record,
        }
    }

    /// The cells that may call for a hidden register or a split, worst first.
    fn baffling_cells(&self) -> Vec<Sore> {
        let Model { record, hypothesis } = self;
        let (states, cells) = (hypothesis.state_count(), hypothesis.cells().count());
        let steps_needed = STEPS_BEFORE_HIDDEN.max(cells * STEPS_A_CELL_A_STATE * states);
        if record.len() < steps_needed || states > MOST_STATES_WITH_HIDDEN {
            return Vec::new();
        }
        let mut sores = sore_cells(hypothesis, record);
        sores.retain(|sore| sore.bits >= BAFFLING_BITS && sore.is_patched);
        let is_mostly_placed = hypothesis.loose() <= hypothesis.placed() / 2;
        if sores.len() <= MOST_BAFFLING_CELLS && is_mostly_placed { sores } else { Vec::new() }
    }

    fn relax_terms(&mut self) {
        let Model { record, hypothesis } = self;
        for input in 0..record.interface().inputs.len() {
            let states = || hypothesis.cells().filter(|cell| cell.1 == input).map(|cell| cell.0);
            let cells: Vec<_> = states().map(|state| hypothesis.rows(state, input)).collect();
            if !cells.is_empty() {
                record.relax(&cells, states().map(|s| hypothesis.fit(s, input, record).bits).sum());
            }
        }
    }
}
