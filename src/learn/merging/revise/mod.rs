//! Reconsiders the whole model in the light of the whole trace, and keeps the shortest description.
//!
//! The cheap remedies come first: other states, then other expressions and start values, and only
//! then assumptions about what the system hides.

mod hidden;

use rustc_hash::FxHashMap;

use super::control::{self, Contexts, Simplifier};
use super::hypothesis::{Graph, Hypothesis};
use super::record::{Position, Record};
use super::theory::{self, Theory};
use crate::model::{InputId, Label, RegisterId};

/// Rounds of changes to the control graph in one revision.
const ROUNDS: usize = 4;
const WORTHWHILE_BITS: f64 = 4.0;
/// A new graph is simplified before it is judged, unless it costs this many times the present one.
const HOPELESS_RATIO: f64 = 2.0;
/// The work that changes to the control graph may take in one revision, for each step of the trace
/// and in any case.
const WORK_A_STEP: u64 = 24_000;
const LEAST_WORK: u64 = 16_000_000;
/// A cell is searched for new terms if it costs this much and has this many rows, and again when
/// they have grown by half.
const DEEPENING_BITS: f64 = 26.0;
const DEEPENING_ROWS: usize = 10;
/// Among many states a wrong edge is the likelier cause, so a cell must hold out for longer.
const DEEPENING_ROWS_A_STATE: usize = 2;
const MOST_DEEPENING_ROWS: usize = 40;
/// A cell that is right, and only might be simpler, waits until its rows have grown this many times.
const ORNATE_GROWTH: usize = 3;
/// Cells that get a last search before the model is written.
const CELLS_POLISHED: usize = 3;
/// With more hidden registers than this, there are too many operands to enumerate terms over.
const MOST_HIDDEN_WITH_DEEPENING: usize = 4;
/// Other initial states that are tried, of those that the first steps allow.
const STARTS_TRIED: usize = 3;
/// With more patched cells than this, a term that suits one of them is as likely to be chance.
const FEW_PATCHED_CELLS: usize = 6;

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
    challenging: Backoff,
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
    /// A failure is also followed by one step for this much of its work. Otherwise searches for what
    /// is not there use up the run's budget on a short trace.
    const WORK_A_STEP_WAITED: u64 = 1_500_000;

    fn allows(&self, record: &Record) -> bool {
        record.len() >= self.not_before
    }

    /// Takes in a search that began when the record's work was `began`.
    fn note(&mut self, has_found: bool, began: u64, record: &Record) {
        self.failures = if has_found { 0 } else { self.failures + 1 };
        let fractions = self.failures.saturating_sub(1).min(Self::WAIT_FRACTION);
        let wasted = if has_found { 0 } else { (record.work() - began) / Self::WORK_A_STEP_WAITED };
        let wait = (fractions * record.len() / Self::WAIT_FRACTION).max(wasted as usize);
        self.not_before = record.len() + wait;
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
        // A wrong start value nearly always shows as a special case.
        let is_start_due = depth == Depth::Rebuild || model.hypothesis.patches(&model.record) > 0;
        if (is_start_due && self.improve_start(model)) | self.improve_terms(model) {
            self.improve_control(model, Depth::Repair);
        }
        if depth == Depth::Rebuild {
            self.reconsider_start(model);
            self.theorise(model);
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
        self.challenge_theory(model);
        self.deepened.values_mut().for_each(|rows| *rows /= 2);
        for _ in 0..CELLS_POLISHED {
            self.deepening = Backoff::default();
            self.improve_terms(model);
        }
    }

    /// Gives up on the parameters that fit almost nowhere, and finds the states again without them.
    /// Otherwise states are made to memorise their values, and the rest of the model is spoilt.
    pub fn retreat(&mut self, model: &mut Model) {
        let ignored = model.noisy_parameters();
        if ignored.is_empty() {
            return;
        }
        let record = model.record.ignoring(&ignored);
        let hypothesis = Hypothesis::from_names(model.hypothesis.states_by_position(), &record);
        let mut masked = Model { record, hypothesis };
        Reviser::new(self.effort, self.seed).improve_control(&mut masked, Depth::Rebuild);
        model.hypothesis =
            Hypothesis::from_names(masked.hypothesis.states_by_position(), &model.record);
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
        let limit = record.work() + LEAST_WORK + WORK_A_STEP * record.len() as u64;
        let mut simplifier = Simplifier::default();
        let (mut best, mut bits) = simplifier.simplify(
            std::mem::take(&mut model.hypothesis),
            record,
            depth == Depth::Repair,
        );
        for _ in 0..ROUNDS {
            let (base, before) = (best.clone(), bits);
            for alternative in control::alternatives(&base, record, depth == Depth::Rebuild) {
                if record.work() > limit {
                    break;
                }
                let Some(candidate) = alternative(&mut self.contexts) else { continue };
                if candidate.bits_below(HOPELESS_RATIO * bits, record).is_some() {
                    let (candidate, fewer) = simplifier.simplify(candidate, record, true);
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
        let fewest_rows = (DEEPENING_ROWS_A_STATE * hypothesis.state_count())
            .clamp(DEEPENING_ROWS, MOST_DEEPENING_ROWS);
        let due = hypothesis.cells().filter_map(|(state, input)| {
            let (rows, fit) = (hypothesis.rows(state, input), hypothesis.fit(state, input, record));
            let then = self.deepened.get(&name(rows)).copied().unwrap_or(0);
            let is_due = fit.price() >= DEEPENING_BITS
                && rows.len() >= fewest_rows.max(then + then / 2)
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
        let began = record.work();
        let has_found = record.deepen(rows, self.effort, self.seed);
        self.deepening.note(
            has_found && hypothesis.patched_cells(record) <= FEW_PATCHED_CELLS,
            began,
            record,
        );
        has_found
    }

    pub fn improve_start(&mut self, model: &mut Model) -> bool {
        let mut has_changed = false;
        while let Some(better) = model.with_better_start() {
            (*model, has_changed) = (better, true);
        }
        has_changed
    }
}

impl Model {
    pub fn bits(&self) -> f64 {
        self.hypothesis.bits(&self.record)
    }

    fn with_better_start(&self) -> Option<Model> {
        let theories = theory::start_theories(&self.hypothesis, &self.record);
        theories.map(|theory| self.under(theory)).find(|trial| trial.bits() < self.bits())
    }

    /// The output parameters that are wrong on most of the steps that have them.
    fn noisy_parameters(&self) -> Vec<RegisterId> {
        let Model { record, hypothesis } = self;
        let mut balance = vec![0; record.interface().registers.len()];
        for (state, input) in hypothesis.cells() {
            let fit = hypothesis.fit(state, input, record);
            for row in record.rows(hypothesis.rows(state, input)) {
                let branch = fit.branch(row.output.label());
                let (Some(branch), Label::Event(output)) = (branch, row.output.label()) else {
                    continue;
                };
                for (index, param) in record.interface().outputs[output].params.iter().enumerate() {
                    balance[param.register] +=
                        if branch.gives(record.context(), &row, index) { 1 } else { -1 };
                }
            }
        }
        (0..balance.len()).filter(|&register| balance[register] < 0).collect()
    }

    fn under(&self, theory: Theory) -> Model {
        let record = self.record.under(theory);
        Model {
            hypothesis: Hypothesis::from_names(self.hypothesis.states_by_position(), &record),
            record,
        }
    }

    fn relax_terms(&mut self) {
        let Model { record, hypothesis } = self;
        for input in 0..record.interface().inputs.len() {
            let states = || hypothesis.cells().filter(|cell| cell.1 == input).map(|cell| cell.0);
            let cells: Vec<_> = states().map(|state| hypothesis.rows(state, input)).collect();
            if !cells.is_empty() {
                record.relax(
                    &cells,
                    states().map(|s| hypothesis.fit(s, input, record).price()).sum(),
                );
            }
        }
    }
}
