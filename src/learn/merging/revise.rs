//! Reconsiders the whole model in the light of the whole trace, and keeps the shortest description.

use rustc_hash::FxHashMap;

use super::control::{self, Contexts, Sore, sore_cells};
use super::hypothesis::Hypothesis;
use super::record::{Position, Record};
use super::theory::{self, Theory};
use crate::model::InputId;

/// Rounds of changes to the control graph in one revision.
const ROUNDS: usize = 4;
/// A new graph is simplified before it is judged, unless it costs this many times the present one.
const HOPELESS_RATIO: f64 = 2.0;
/// Rows that one revision may fit, for each step of the trace and in any case.
const WORK_A_STEP: usize = 150;
const LEAST_WORK: usize = 60_000;
/// A cell is searched for new terms if it costs this much, and again when its rows have doubled.
const DEEPENING_BITS: f64 = 26.0;
const CELLS_DEEPENED: usize = 2;
/// Hidden registers and splits are sought only for a cell that costs this much, in a trace and a
/// model of these sizes: before that, missing states or rows are the likelier cause.
const BAFFLING_BITS: f64 = 34.0;
const STEPS_BEFORE_HIDDEN: usize = 120;
const MOST_STATES_WITH_HIDDEN: usize = 32;
const CELLS_RECALLED: usize = 2;

/// A reading of the trace, and a control graph over it.
#[derive(Clone)]
pub struct Model {
    pub record: Record,
    pub hypothesis: Hypothesis,
}

#[derive(Default)]
pub struct Reviser {
    pub contexts: Contexts,
    /// The number of rows that each cell, known by its input and first row, had when it was deepened.
    deepened: FxHashMap<(InputId, Position), usize>,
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

impl Reviser {
    pub fn new(effort: usize, seed: u64) -> Self {
        Reviser { effort, seed, ..Reviser::default() }
    }

    pub fn revise(&mut self, model: &mut Model, depth: Depth) {
        control::grow(&mut model.hypothesis, &model.record, &mut self.contexts);
        model.hypothesis = Hypothesis::replay(&model.hypothesis.graph(), &model.record);
        self.improve_control(model, depth);
        if self.improve_terms(model) | self.improve_start(model) {
            self.improve_control(model, Depth::Repair);
        }
        if depth == Depth::Rebuild {
            while self.improve_theory(model) {}
            self.withdraw(model);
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
                let candidate = alternative(&mut self.contexts);
                if candidate.bits_below(HOPELESS_RATIO * bits, record).is_some() {
                    let (candidate, fewer) = control::simplify(candidate, record);
                    if fewer < bits {
                        (best, bits) = (candidate, fewer);
                    }
                }
            }
            if bits >= before {
                break;
            }
            depth = Depth::Repair;
        }
        model.hypothesis = best;
        bits
    }

    fn improve_terms(&mut self, Model { record, hypothesis }: &mut Model) -> bool {
        let mut cells: Vec<_> = hypothesis
            .cells()
            .map(|(state, input)| (hypothesis.fit(state, input, record).bits, state, input))
            .collect();
        cells.sort_by(|a, b| b.0.total_cmp(&a.0));
        let (mut left, mut has_grown) = (CELLS_DEEPENED, false);
        for (_, state, input) in cells.into_iter().take_while(|cell| cell.0 >= DEEPENING_BITS) {
            let rows = hypothesis.rows(state, input);
            let then =
                self.deepened.entry((input, rows.iter().min().copied().unwrap_or(0))).or_default();
            if left > 0 && rows.len() >= 2 * *then {
                (*then, left) = (rows.len(), left - 1);
                has_grown |= record.deepen(rows, self.effort, self.seed);
            }
        }
        has_grown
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
    fn improve_theory(&mut self, model: &mut Model) -> bool {
        let Model { record, hypothesis } = &*model;
        if record.len() < STEPS_BEFORE_HIDDEN || hypothesis.state_count() > MOST_STATES_WITH_HIDDEN
        {
            return false;
        }
        let mut sores: Vec<Sore> = sore_cells(hypothesis, record);
        sores.retain(|sore| sore.bits >= BAFFLING_BITS && sore.is_patched);
        sores.truncate(CELLS_RECALLED);
        let Some(worst) = sores.first() else { return false };
        let cells: Vec<Vec<Position>> = sores.iter().map(|sore| sore.rows.clone()).collect();
        let theories =
            [theory::split_theories(record, worst), theory::memory_theories(record, &cells)]
                .concat();
        let mut best = (model.bits(), None);
        for theory in theories {
            let (trial, bits) = self.try_theory(model, theory, Depth::Rebuild);
            if bits < best.0 {
                best = (bits, Some(trial));
            }
        }
        best.1.map(|better| self.adopt(model, better)).is_some()
    }

    /// Drops each part of the theory that no longer pays for itself.
    fn withdraw(&mut self, model: &mut Model) {
        let bits = model.bits();
        for theory in model.record.theory.weakenings() {
            let (trial, fewer) = self.try_theory(model, theory, Depth::Repair);
            if fewer <= bits {
                self.adopt(model, trial);
                return self.withdraw(model);
            }
        }
    }

    fn try_theory(&self, model: &Model, theory: Theory, depth: Depth) -> (Model, f64) {
        let mut trial = model.under(theory);
        let bits = Reviser::new(self.effort, self.seed).improve_control(&mut trial, depth);
        (trial, bits)
    }

    fn adopt(&mut self, model: &mut Model, better: Model) {
        (*model, self.contexts) = (better, Contexts::default());
        self.deepened.clear();
    }
}

impl Model {
    pub fn bits(&self) -> f64 {
        self.hypothesis.bits(&self.record)
    }

    fn under(&self, theory: Theory) -> Model {
        let record = self.record.under(theory);
        Model {
            hypothesis: Hypothesis::from_names(self.hypothesis.states_by_position(), &record),
            record,
        }
    }
}
