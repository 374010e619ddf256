//! Decides when to assume that the system hides something, and when to stop assuming it.

use indexmap::{IndexMap, IndexSet};

use super::hidden_start;
use super::recall::{memory_proposals, tuned_assumptions};
use super::unfold::{Unfolding, unfoldings};
use crate::learn::algorithms::data::assumptions::Assumptions;
use crate::learn::algorithms::data::hypothesis::Hypothesis;
use crate::learn::algorithms::data::model::Model;
use crate::learn::algorithms::data::refine::{Backoff, Depth, Refiner};
use crate::learn::algorithms::data::states;
use crate::learn::algorithms::data::states::{
    CostlyCell, Simplifier, costly_cells, shifted_proposals, split_proposals,
};
use crate::learn::algorithms::data::trace::{AnnotatedTrace, Position};
use crate::model::{InputId, RegisterId, StateId};
use crate::synth::spread;

/// Hidden registers and splits are sought only for a cell that costs this much, in a trace and a
/// model of these sizes, with at most this many such cells: otherwise missing states or examples
/// are the likelier cause.
const UNEXPLAINED_BITS: f64 = 48.0;
const BITS_TO_PAY_FOR_MEMORY: f64 = 66.0;
const STEPS_BEFORE_HIDDEN: usize = 120;
const STEPS_A_CELL_A_STATE: usize = 3;
const MOST_STATES_WITH_HIDDEN: usize = 24;
const MOST_UNEXPLAINED_CELLS: usize = 12;
const CELLS_RECALLED: usize = 2;

/// After this much work in one revision, more assumptions wait for more steps.
const ASSUMING_WORK: u64 = 600_000_000;

/// No simpler memories are sought for a model that is right with this many hidden registers.
const PLAIN_HIDDEN: usize = 2;
/// A hidden register is not needed if this many more states would do its work.
const STATES_INSTEAD_OF_MEMORY: usize = 5;
/// Each of them may cost this much, about that of a copy of another state.
const PLAIN_STATE_BITS: f64 = 30.0;
/// The control graph is searched anew for weaker assumptions only if they alone cost less than
/// this.
const WITHDRAWAL_MARGIN: f64 = 40.0;
/// The share of the costliest cells' bits that a proposal must save.
const SHARE_SOLVED: f64 = 0.15;
/// Examples of one input, from all states, on which a memory is judged.
const EXAMPLES_POOLED: usize = 200;
/// The states are no guide to what is hidden while at least this many steps, and one in this many,
/// are mispredicted. Large models without hidden registers stay well below that.
const HIGH_ERROR_MISFITS: usize = 10;
const HIGH_ERROR_ODDS: usize = 30;

/// Proposes hidden registers, and the splits that compete with them to explain the same steps.
#[derive(Default)]
pub struct Proposer {
    assuming: Backoff,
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
        self.assume_more(model);
        self.withdraw(model);
        std::mem::take(&mut self.has_adopted)
    }

    /// Looks once more for a model that assumes less. Tells whether it replaced the model.
    pub fn simplify(&mut self, model: &mut Model) -> bool {
        self.challenge_assumptions(model);
        std::mem::take(&mut self.has_adopted)
    }

    /// The same assumptions with another start value for a hidden register, if that mends some
    /// steps.
    pub fn better_start(hypothesis: &Hypothesis, trace: &AnnotatedTrace) -> Option<Assumptions> {
        hidden_start::propose(hypothesis, trace)
    }

    /// Mends what is assumed already, and then assumes more for as long as that pays.
    fn assume_more(&mut self, model: &mut Model) {
        self.tune_splits(model);
        self.tune_memories(model);
        let assumptions = model.trace.assumptions.clone();
        let is_in_trouble =
            || !model.hypothesis.fits_all(&model.trace) || !model.unexplained_cells().is_empty();
        if !assumptions.is_bare() && self.challenging.allows(&model.trace) && is_in_trouble() {
            let began = model.trace.work();
            self.challenge_assumptions(model);
            self.challenging.note(model.trace.assumptions != assumptions, began, &model.trace);
        }
        let last_work = model.trace.work() + ASSUMING_WORK * self.effort as u64;
        while self.improve_assumptions(model, true) && model.trace.work() < last_work {}
    }

    fn tune_splits(&mut self, model: &mut Model) {
        let bits = model.bits();
        let shifted = shifted_proposals(&model.trace).into_iter().filter_map(|assumptions| {
            // The graph is kept as it is, so that the steps between the two thresholds change
            // sides.
            let trace = model.trace.under(assumptions);
            let hypothesis =
                Hypothesis::replay(&model.hypothesis.graph_under(&model.trace, &trace), &trace);
            Some((hypothesis.bits_below(bits, &trace)?, Model { trace, hypothesis }))
        });
        if let Some((_, better)) = shifted.min_by(|a, b| a.0.total_cmp(&b.0)) {
            self.adopt(model, better);
        }
    }

    /// States can make up for an operation that a memory lacks, and then no cell is costly enough
    /// to call for it. So the operations are also judged on each input's examples from all states
    /// at once.
    fn tune_memories(&mut self, model: &mut Model) {
        let (trace, inputs) = (&model.trace, model.inputs_reading_hidden());
        if let Some(assumptions) = tuned_assumptions(trace, &pooled(trace, inputs)) {
            let (trial, bits) = self.try_assumptions(model, assumptions);
            if bits < model.bits() {
                self.adopt(model, trial);
            }
        }
    }

    /// Adopts the split, or with `may_hide` the hidden register, that shortens the description
    /// most.
    fn improve_assumptions(&mut self, model: &mut Model, may_hide: bool) -> bool {
        if !self.assuming.allows(&model.trace) {
            return false;
        }
        let began = model.trace.work();
        // Splits alone are sought only to challenge a memory, which shows that there is a puzzle.
        let costly = if may_hide {
            model.unexplained_cells()
        } else {
            costly_cells(&model.hypothesis, &model.trace)
        };
        let splits = costly.first().map(|worst| split_proposals(&model.trace, worst));
        let mut trials: Vec<_> = splits
            .into_iter()
            .flatten()
            .map(|assumptions| self.try_assumptions(model, assumptions))
            .collect();
        let recalled = may_hide.then(|| self.try_memories(model, &costly)).flatten();
        let has_searched = recalled.is_some();
        trials.extend(recalled.into_iter().flatten());
        // Noise can always be made a little cheaper, so a proposal must solve a good part of the
        // puzzle.
        let puzzle: f64 = costly.iter().take(CELLS_RECALLED).map(|cell| cell.bits).sum();
        let bits = model.bits() - SHARE_SOLVED * puzzle;
        let plainest =
            trials.into_iter().filter(|(_, fewer)| *fewer < bits).map(|(trial, fewer)| {
                self.with_states_instead(&trial)
                    .map_or((fewer, trial), |plain| (plain.bits(), plain))
            });
        let best =
            plainest.filter(|(fewer, _)| *fewer < model.bits()).min_by(|a, b| a.0.total_cmp(&b.0));
        if has_searched {
            self.assuming.note(best.is_some(), began, &model.trace);
        }
        best.map(|(_, better)| self.adopt(model, better)).is_some()
    }

    /// Models with other memories and their bits, or nothing if a search is not called for.
    fn try_memories(&self, model: &Model, costly: &[CostlyCell]) -> Option<Vec<(Model, f64)>> {
        let trace = &model.trace;
        let worst = &costly[..costly.len().min(CELLS_RECALLED)];
        let could_pay = worst.iter().map(|cell| cell.bits).sum::<f64>() >= BITS_TO_PAY_FOR_MEMORY;
        let mispredicted = model.mispredicted_inputs();
        let mut trials = Vec::new();
        if could_pay {
            let cells: Vec<_> = worst.iter().map(|cell| cell.examples.clone()).collect();
            trials.extend(
                memory_proposals(trace, &cells).into_iter().map(|t| self.try_assumptions(model, t)),
            );
        }
        let has_found = trials.iter().any(|(trial, _)| trial.hypothesis.fits_all(&trial.trace));
        if !mispredicted.is_empty() && !has_found && model.hypothesis.state_count() > 1 {
            let blank = Model { hypothesis: states::one_state(trace), trace: trace.clone() };
            let proposals = memory_proposals(trace, &pooled(trace, mispredicted.iter().copied()));
            trials.extend(
                proposals.into_iter().map(|assumptions| self.try_assumptions(&blank, assumptions)),
            );
        }
        (could_pay || !mispredicted.is_empty()).then_some(trials)
    }

    /// The model with a few more states in place of a hidden register, if they explain as
    /// much. They may take more bits, but they assume less and are easier to read.
    fn with_states_instead(&self, model: &Model) -> Option<Model> {
        unfoldings(&model.trace).into_iter().find_map(|own| Self::unfolded(model, own))
    }

    fn unfolded(model: &Model, (assumptions, unfoldings): Unfolding) -> Option<Model> {
        let trace = model.trace.under(assumptions);
        let unfold = |stages: Vec<i64>| {
            let places = model.hypothesis.states_by_position().iter().zip(stages);
            let names: Vec<_> =
                places.map(|(state, stage)| state.map(|state| (state, stage))).collect();
            Simplifier::default().simplify(Hypothesis::from_names(&names, &trace), &trace, false).0
        };
        let is_enough = |plain: &Hypothesis| model.may_give_way_to(plain, &trace);
        let hypothesis = unfoldings.into_iter().map(unfold).find(is_enough)?;
        Some(Model { trace, hypothesis })
    }

    /// Drops each part of the assumptions that no longer pays for itself, or is not needed.
    fn withdraw(&mut self, model: &mut Model) {
        let bits = model.bits();
        let mut trials = weakenings(&model.trace.assumptions)
            .into_iter()
            .map(|assumptions| model.under(assumptions));
        let cheaper = trials.find_map(|mut trial| {
            trial.hypothesis.bits_below(bits + WITHDRAWAL_MARGIN, &trial.trace)?;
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
    fn challenge_assumptions(&mut self, model: &mut Model) {
        let assumptions = &model.trace.assumptions;
        if assumptions.is_bare() {
            return;
        }
        let (mut plain, _) = self.try_assumptions(model, assumptions.bare());
        let mut refiner = Refiner::new(self.effort, self.seed);
        let mut proposer = Proposer::new(self.effort, self.seed);
        while !model.may_give_way_to(&plain.hypothesis, &plain.trace) {
            if assumptions.hidden.is_empty() {
                return self.replace_memories(model);
            }
            if !refiner.improve_terms(&mut plain) {
                if !proposer.improve_assumptions(&mut plain, false) {
                    return self.replace_memories(model);
                }
                refiner = refiner.fresh();
            }
        }
        self.adopt(model, plain);
    }

    /// Searches for memories as if there were none yet. Early ones were chosen on few examples.
    fn replace_memories(&mut self, model: &mut Model) {
        let cells = pooled(&model.trace, model.inputs_reading_hidden());
        let Model { trace, hypothesis } = &*model;
        let is_plain =
            trace.context().hidden.len() <= PLAIN_HIDDEN && hypothesis.patched_cells(trace) == 0;
        if cells.is_empty() || is_plain {
            return;
        }
        let trace = model.trace.under(model.trace.assumptions.bare());
        let proposals = memory_proposals(&trace, &cells).into_iter();
        let trials = proposals
            .filter(|assumptions| *assumptions != model.trace.assumptions)
            .map(|assumptions| self.try_assumptions(model, assumptions));
        if let Some((trial, bits)) = trials.min_by(|a, b| a.1.total_cmp(&b.1))
            && bits < model.bits()
        {
            self.adopt(model, trial);
        }
    }

    fn try_assumptions(&self, model: &Model, assumptions: Assumptions) -> (Model, f64) {
        let mut trial = model.under(assumptions);
        let bits = Refiner::new(self.effort, self.seed).improve_control(&mut trial, Depth::Rebuild);
        (trial, bits)
    }

    fn adopt(&mut self, model: &mut Model, better: Model) {
        (*model, self.has_adopted) = (better, true);
    }
}

impl Model {
    /// The cells that may call for a hidden register or a split, worst first.
    fn unexplained_cells(&self) -> Vec<CostlyCell> {
        let Model { trace, hypothesis } = self;
        let (states, cells) = (hypothesis.state_count(), hypothesis.cells().count());
        let steps_needed = STEPS_BEFORE_HIDDEN.max(cells * STEPS_A_CELL_A_STATE * states);
        if trace.len() < steps_needed || states > MOST_STATES_WITH_HIDDEN {
            return Vec::new();
        }
        let mut costly = costly_cells(hypothesis, trace);
        costly
            .retain(|cell| cell.bits >= UNEXPLAINED_BITS && cell.is_patched && !cell.is_explained);
        costly.retain(|cell| !(cell.is_right && cell.generalises(trace)));
        let is_mostly_placed = hypothesis.unplaced() <= hypothesis.placed() / 2;
        if costly.len() <= MOST_UNEXPLAINED_CELLS && is_mostly_placed { costly } else { Vec::new() }
    }

    /// Whether a hypothesis with fewer hidden registers explains as much, in few more states.
    fn may_give_way_to(&self, plain: &Hypothesis, trace: &AnnotatedTrace) -> bool {
        let added = plain.state_count().saturating_sub(self.hypothesis.state_count());
        added <= STATES_INSTEAD_OF_MEMORY
            && plain.unplaced() <= self.hypothesis.unplaced()
            && plain.misfits(trace) * 2 <= self.hypothesis.misfits(&self.trace)
            && plain.patches(trace) <= self.hypothesis.patches(&self.trace)
            && plain.bits(trace) <= self.bits() + PLAIN_STATE_BITS * added as f64
    }

    fn inputs_reading_hidden(&self) -> IndexSet<InputId> {
        let Model { trace, hypothesis } = self;
        let reads_hidden = |&(state, input): &(StateId, InputId)| {
            hypothesis.fit(state, input, trace).reads_from(trace.interface().registers.len())
        };
        hypothesis.cells().filter(reads_hidden).map(|(_, input)| input).collect()
    }

    /// The inputs that are mispredicted most, if so many steps are that more states are not
    /// helping.
    fn mispredicted_inputs(&self) -> Vec<InputId> {
        let Model { trace, hypothesis } = self;
        let mut misfits: IndexMap<InputId, usize> = IndexMap::new();
        for (state, input) in hypothesis.cells() {
            *misfits.entry(input).or_default() += hypothesis.fit(state, input, trace).misfits.len();
        }
        let total: usize = misfits.values().sum();
        if trace.len() < STEPS_BEFORE_HIDDEN
            || total < HIGH_ERROR_MISFITS.max(trace.len() / HIGH_ERROR_ODDS)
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
fn pooled(trace: &AnnotatedTrace, inputs: impl IntoIterator<Item = InputId>) -> Vec<Vec<Position>> {
    let examples = |input: InputId| -> Vec<Position> {
        let is_own = |&p: &Position| trace.input(p).id == input && trace.moves(trace.event_at(p));
        spread(&(0..trace.len()).filter(is_own).collect::<Vec<_>>(), EXAMPLES_POOLED).collect()
    };
    inputs.into_iter().map(examples).filter(|examples| !examples.is_empty()).collect()
}

/// The assumptions with one part withdrawn, for each part.
fn weakenings(whole: &Assumptions) -> Vec<Assumptions> {
    let edited = |edit: &dyn Fn(&mut Assumptions)| {
        let mut assumptions = whole.clone();
        edit(&mut assumptions);
        assumptions
    };
    let memories = (0..whole.hidden.memories.len())
        .map(|index| edited(&|assumptions| assumptions.hidden.forget(index)));
    let splits = (0..whole.splits.len())
        .map(|index| edited(&|assumptions| _ = assumptions.splits.remove(index)));
    let is_set = |&id: &RegisterId| whole.start[id] != whole.start[id].ty().default_value();
    let starts = (0..whole.start.len()).filter(is_set).map(|id| {
        edited(&|assumptions| assumptions.start[id] = assumptions.start[id].ty().default_value())
    });
    let can_shrink = |&index: &usize| whole.hidden.memories[index].can_shrink();
    let shorter = (0..whole.hidden.memories.len())
        .filter(can_shrink)
        .map(|index| edited(&|assumptions| assumptions.hidden.memories[index].slots -= 1));
    memories.chain(splits).chain(starts).chain(shorter).collect()
}
