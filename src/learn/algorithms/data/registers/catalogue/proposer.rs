//! Decides when to assume that the system hides something, and when to stop assuming it.

use indexmap::{IndexMap, IndexSet};

use super::hidden_start;
use super::recall::{memory_theories, tuned_theory};
use super::unfold::{Unfolding, unfoldings};
use crate::learn::algorithms::data::assumptions::Theory;
use crate::learn::algorithms::data::hypothesis::Hypothesis;
use crate::learn::algorithms::data::model::Model;
use crate::learn::algorithms::data::record::{Position, Record};
use crate::learn::algorithms::data::refine::{Backoff, Depth, Refiner};
use crate::learn::algorithms::data::states;
use crate::learn::algorithms::data::states::{
    Simplifier, Sore, shifted_theories, sore_cells, split_theories,
};
use crate::model::{InputId, RegisterId, StateId};
use crate::synth::spread;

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

/// After this much work in one revision, more assumptions wait for more steps.
const THEORISING_WORK: u64 = 600_000_000;

/// No simpler memories are sought for a model that is right with this many hidden registers.
const PLAIN_HIDDEN: usize = 2;
/// A hidden register is not needed if this many more states would do its work.
const STATES_INSTEAD_OF_MEMORY: usize = 5;
/// Each of them may cost this much, about that of a copy of another state.
const PLAIN_STATE_BITS: f64 = 30.0;
/// The control graph is searched anew for a weaker theory only if that alone costs less than this.
const WITHDRAWAL_MARGIN: f64 = 40.0;
/// The share of the dearest cells' bits that a theory must save.
const SHARE_SOLVED: f64 = 0.15;
/// Rows of one input, from all states, on which a memory is judged.
const ROWS_POOLED: usize = 200;
/// The states are no guide to what is hidden while at least this many steps, and one in this many,
/// are mispredicted. Large models without hidden registers stay well below that.
const RIDDLING_MISFITS: usize = 10;
const RIDDLING_ODDS: usize = 30;

/// Proposes hidden registers, and the splits that compete with them to explain the same steps.
#[derive(Default)]
pub struct Proposer {
    theorising: Backoff,
    challenging: Backoff,
    has_adopted: bool,
    effort: usize,
    seed: u64,
}

impl Proposer {
    pub fn new(effort: usize, seed: u64) -> Self {
        Proposer { effort, seed, ..Proposer::default() }
    }

    /// Adds, changes and withdraws assumptions where that shortens the description of the trace.
    /// Tells whether it replaced the model.
    pub fn propose(&mut self, model: &mut Model) -> bool {
        self.theorise(model);
        self.withdraw(model);
        std::mem::take(&mut self.has_adopted)
    }

    /// Looks once more for a model that assumes less. Tells whether it replaced the model.
    pub fn simplify(&mut self, model: &mut Model) -> bool {
        self.challenge_theory(model);
        std::mem::take(&mut self.has_adopted)
    }

    /// The same assumptions with another start value for a hidden register, if that mends some steps.
    pub fn better_start(hypothesis: &Hypothesis, record: &Record) -> Option<Theory> {
        hidden_start::propose(hypothesis, record)
    }

    /// Mends what is assumed already, and then assumes more for as long as that pays.
    fn theorise(&mut self, model: &mut Model) {
        self.tune_splits(model);
        self.tune_memories(model);
        let theory = model.record.theory.clone();
        let is_in_trouble =
            || !model.hypothesis.fits_all(&model.record) || !model.baffling_cells().is_empty();
        if !theory.is_bare() && self.challenging.allows(&model.record) && is_in_trouble() {
            let began = model.record.work();
            self.challenge_theory(model);
            self.challenging.note(model.record.theory != theory, began, &model.record);
        }
        let last_work = model.record.work() + THEORISING_WORK * self.effort as u64;
        while self.improve_theory(model, true) && model.record.work() < last_work {}
    }

    fn tune_splits(&mut self, model: &mut Model) {
        let bits = model.bits();
        let shifted = shifted_theories(&model.record).into_iter().filter_map(|theory| {
            // The graph is kept as it is, so that the steps between the two thresholds change sides.
            let record = model.record.under(theory);
            let hypothesis =
                Hypothesis::replay(&model.hypothesis.graph_under(&model.record, &record), &record);
            Some((hypothesis.bits_below(bits, &record)?, Model { record, hypothesis }))
        });
        if let Some((_, better)) = shifted.min_by(|a, b| a.0.total_cmp(&b.0)) {
            self.adopt(model, better);
        }
    }

    /// States can make up for an operation that a memory lacks, and then no cell is dear enough to
    /// call for it. So the operations are also judged on each input's rows from all states at once.
    fn tune_memories(&mut self, model: &mut Model) {
        let (record, inputs) = (&model.record, model.inputs_reading_hidden());
        if let Some(theory) = tuned_theory(record, &pooled(record, inputs)) {
            let (trial, bits) = self.try_theory(model, theory);
            if bits < model.bits() {
                self.adopt(model, trial);
            }
        }
    }

    /// Adopts the split, or with `may_hide` the hidden register, that shortens the description most.
    fn improve_theory(&mut self, model: &mut Model, may_hide: bool) -> bool {
        if !self.theorising.allows(&model.record) {
            return false;
        }
        let began = model.record.work();
        // Splits alone are sought only to challenge a memory, which shows that there is a puzzle.
        let sores = if may_hide {
            model.baffling_cells()
        } else {
            sore_cells(&model.hypothesis, &model.record)
        };
        let splits = sores.first().map(|worst| split_theories(&model.record, worst));
        let mut trials: Vec<_> =
            splits.into_iter().flatten().map(|theory| self.try_theory(model, theory)).collect();
        let recalled = may_hide.then(|| self.try_memories(model, &sores)).flatten();
        let has_searched = recalled.is_some();
        trials.extend(recalled.into_iter().flatten());
        // Noise can always be made a little cheaper, so a theory must solve a good part of the puzzle.
        let puzzle: f64 = sores.iter().take(CELLS_RECALLED).map(|sore| sore.bits).sum();
        let bits = model.bits() - SHARE_SOLVED * puzzle;
        let plainest =
            trials.into_iter().filter(|(_, fewer)| *fewer < bits).map(|(trial, fewer)| {
                self.with_states_instead(&trial)
                    .map_or((fewer, trial), |plain| (plain.bits(), plain))
            });
        let best =
            plainest.filter(|(fewer, _)| *fewer < model.bits()).min_by(|a, b| a.0.total_cmp(&b.0));
        if has_searched {
            self.theorising.note(best.is_some(), began, &model.record);
        }
        best.map(|(_, better)| self.adopt(model, better)).is_some()
    }

    /// Models with other memories and their bits, or nothing if a search is not called for.
    fn try_memories(&self, model: &Model, sores: &[Sore]) -> Option<Vec<(Model, f64)>> {
        let record = &model.record;
        let worst = &sores[..sores.len().min(CELLS_RECALLED)];
        let could_pay = worst.iter().map(|sore| sore.bits).sum::<f64>() >= BITS_TO_PAY_FOR_MEMORY;
        let riddled = model.riddled_inputs();
        let mut trials = Vec::new();
        if could_pay {
            let cells: Vec<_> = worst.iter().map(|sore| sore.rows.clone()).collect();
            trials.extend(
                memory_theories(record, &cells).into_iter().map(|t| self.try_theory(model, t)),
            );
        }
        let has_found = trials.iter().any(|(trial, _)| trial.hypothesis.fits_all(&trial.record));
        if !riddled.is_empty() && !has_found && model.hypothesis.state_count() > 1 {
            let blank = Model { hypothesis: states::one_state(record), record: record.clone() };
            let theories = memory_theories(record, &pooled(record, riddled.iter().copied()));
            trials.extend(theories.into_iter().map(|theory| self.try_theory(&blank, theory)));
        }
        (could_pay || !riddled.is_empty()).then_some(trials)
    }

    /// The model with a few more states in place of a hidden register, if they explain as
    /// much. They may take more bits, but they assume less and are easier to read.
    fn with_states_instead(&self, model: &Model) -> Option<Model> {
        unfoldings(&model.record).into_iter().find_map(|own| Self::unfolded(model, own))
    }

    fn unfolded(model: &Model, (theory, unfoldings): Unfolding) -> Option<Model> {
        let record = model.record.under(theory);
        let unfold = |stages: Vec<i64>| {
            let places = model.hypothesis.states_by_position().iter().zip(stages);
            let names: Vec<_> =
                places.map(|(state, stage)| state.map(|state| (state, stage))).collect();
            Simplifier::default()
                .simplify(Hypothesis::from_names(&names, &record), &record, false)
                .0
        };
        let is_enough = |plain: &Hypothesis| model.may_give_way_to(plain, &record);
        let hypothesis = unfoldings.into_iter().map(unfold).find(is_enough)?;
        Some(Model { record, hypothesis })
    }

    /// Drops each part of the theory that no longer pays for itself, or is not needed.
    fn withdraw(&mut self, model: &mut Model) {
        let bits = model.bits();
        let mut trials =
            weakenings(&model.record.theory).into_iter().map(|theory| model.under(theory));
        let cheaper = trials.find_map(|mut trial| {
            trial.hypothesis.bits_below(bits + WITHDRAWAL_MARGIN, &trial.record)?;
            let fewer =
                Refiner::new(self.effort, self.seed).improve_control(&mut trial, Depth::Repair);
            (fewer <= bits).then_some(trial)
        });
        if let Some(simpler) = cheaper.or_else(|| self.with_states_instead(model)) {
            self.adopt(model, simpler);
            self.withdraw(model);
        }
    }

    /// Learns the trace again with less assumed, and keeps the result if it explains as much. What
    /// was adopted early can stand in for something simpler that has not been looked for since.
    fn challenge_theory(&mut self, model: &mut Model) {
        let theory = &model.record.theory;
        if theory.is_bare() {
            return;
        }
        let (mut plain, _) = self.try_theory(model, theory.bare());
        let mut refiner = Refiner::new(self.effort, self.seed);
        let mut proposer = Proposer::new(self.effort, self.seed);
        while !model.may_give_way_to(&plain.hypothesis, &plain.record) {
            if theory.hidden.is_empty() {
                return self.replace_memories(model);
            }
            if !refiner.improve_terms(&mut plain) {
                if !proposer.improve_theory(&mut plain, false) {
                    return self.replace_memories(model);
                }
                refiner = refiner.fresh();
            }
        }
        self.adopt(model, plain);
    }

    /// Searches for memories as if there were none yet. Early ones were chosen on few rows.
    fn replace_memories(&mut self, model: &mut Model) {
        let cells = pooled(&model.record, model.inputs_reading_hidden());
        let Model { record, hypothesis } = &*model;
        let is_plain =
            record.context().hidden.len() <= PLAIN_HIDDEN && hypothesis.patched_cells(record) == 0;
        if cells.is_empty() || is_plain {
            return;
        }
        let record = model.record.under(model.record.theory.bare());
        let theories = memory_theories(&record, &cells).into_iter();
        let trials = theories
            .filter(|theory| *theory != model.record.theory)
            .map(|theory| self.try_theory(model, theory));
        if let Some((trial, bits)) = trials.min_by(|a, b| a.1.total_cmp(&b.1))
            && bits < model.bits()
        {
            self.adopt(model, trial);
        }
    }

    fn try_theory(&self, model: &Model, theory: Theory) -> (Model, f64) {
        let mut trial = model.under(theory);
        let bits = Refiner::new(self.effort, self.seed).improve_control(&mut trial, Depth::Rebuild);
        (trial, bits)
    }

    fn adopt(&mut self, model: &mut Model, better: Model) {
        (*model, self.has_adopted) = (better, true);
    }
}

impl Model {
    /// The cells that may call for a hidden register or a split, worst first.
    fn baffling_cells(&self) -> Vec<Sore> {
        let Model { record, hypothesis } = self;
        let (states, cells) = (hypothesis.state_count(), hypothesis.cells().count());
        let steps_needed = STEPS_BEFORE_HIDDEN.max(cells * STEPS_A_CELL_A_STATE * states);
        if record.len() < steps_needed || states > MOST_STATES_WITH_HIDDEN {
            return Vec::new();
        }
        let mut sores = sore_cells(hypothesis, record);
        sores.retain(|sore| sore.bits >= BAFFLING_BITS && sore.is_patched && !sore.is_explained);
        sores.retain(|sore| !(sore.is_right && sore.generalises(record)));
        let is_mostly_placed = hypothesis.loose() <= hypothesis.placed() / 2;
        if sores.len() <= MOST_BAFFLING_CELLS && is_mostly_placed { sores } else { Vec::new() }
    }

    /// Whether a hypothesis with fewer hidden registers explains as much, in few more states.
    fn may_give_way_to(&self, plain: &Hypothesis, record: &Record) -> bool {
        let added = plain.state_count().saturating_sub(self.hypothesis.state_count());
        added <= STATES_INSTEAD_OF_MEMORY
            && plain.loose() <= self.hypothesis.loose()
            && plain.misfits(record) * 2 <= self.hypothesis.misfits(&self.record)
            && plain.patches(record) <= self.hypothesis.patches(&self.record)
            && plain.bits(record) <= self.bits() + PLAIN_STATE_BITS * added as f64
    }

    fn inputs_reading_hidden(&self) -> IndexSet<InputId> {
        let Model { record, hypothesis } = self;
        let reads_hidden = |&(state, input): &(StateId, InputId)| {
            hypothesis.fit(state, input, record).reads_from(record.interface().registers.len())
        };
        hypothesis.cells().filter(reads_hidden).map(|(_, input)| input).collect()
    }

    /// The inputs that are mispredicted most, if so many steps are that more states are not helping.
    fn riddled_inputs(&self) -> Vec<InputId> {
        let Model { record, hypothesis } = self;
        let mut misfits: IndexMap<InputId, usize> = IndexMap::new();
        for (state, input) in hypothesis.cells() {
            *misfits.entry(input).or_default() +=
                hypothesis.fit(state, input, record).misfits.len();
        }
        let total: usize = misfits.values().sum();
        if record.len() < STEPS_BEFORE_HIDDEN
            || total < RIDDLING_MISFITS.max(record.len() / RIDDLING_ODDS)
        {
            return Vec::new();
        }
        misfits.sort_by(|_, a, _, b| b.cmp(a));
        misfits
            .into_iter()
            .filter(|(_, count)| *count > 0)
            .map(|(input, _)| input)
            .take(CELLS_RECALLED)
            .collect()
    }
}

/// For each input, some of the steps on which it did something, in whichever state.
fn pooled(record: &Record, inputs: impl IntoIterator<Item = InputId>) -> Vec<Vec<Position>> {
    let rows = |input: InputId| -> Vec<Position> {
        let is_own =
            |&p: &Position| record.input(p).id == input && record.moves(record.symbol_at(p));
        spread(&(0..record.len()).filter(is_own).collect::<Vec<_>>(), ROWS_POOLED).collect()
    };
    inputs.into_iter().map(rows).filter(|rows| !rows.is_empty()).collect()
}

/// The theory with one part withdrawn, for each part.
fn weakenings(whole: &Theory) -> Vec<Theory> {
    let edited = |edit: &dyn Fn(&mut Theory)| {
        let mut theory = whole.clone();
        edit(&mut theory);
        theory
    };
    let memories =
        (0..whole.hidden.memories.len()).map(|index| edited(&|theory| theory.hidden.forget(index)));
    let splits =
        (0..whole.splits.len()).map(|index| edited(&|theory| _ = theory.splits.remove(index)));
    let is_set = |&id: &RegisterId| whole.start[id] != whole.start[id].ty().default_value();
    let starts = (0..whole.start.len())
        .filter(is_set)
        .map(|id| edited(&|theory| theory.start[id] = theory.start[id].ty().default_value()));
    let is_row = |&index: &usize| whole.hidden.memories[index].can_shrink();
    let shorter = (0..whole.hidden.memories.len())
        .filter(is_row)
        .map(|index| edited(&|theory| theory.hidden.memories[index].slots -= 1));
    memories.chain(splits).chain(starts).chain(shorter).collect()
}
