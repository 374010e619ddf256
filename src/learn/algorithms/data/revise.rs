//! Reconsiders the whole model in the light of the whole trace, and keeps the shortest description.
//!
//! The cheap remedies come first: other states, then other expressions and start values, and only
//! then assumptions about what the system hides.

use super::hypothesis::{Graph, Hypothesis};
use super::model::Model;
use super::refine::{Depth, Refiner};
use super::registers::catalogue::proposer::Proposer;
use super::registers::start::start_proposals;
use super::states;
use crate::model::{Label, RegisterId};

/// Other initial states that are tried, of those that the first steps allow.
const STARTS_TRIED: usize = 3;
pub struct Reviser {
    pub refiner: Refiner,
    proposer: Proposer,
    /// What the last revision left.
    last_graph: Option<Graph>,
}

impl Reviser {
    pub fn new(effort: usize, seed: u64) -> Self {
        Reviser {
            refiner: Refiner::new(effort, seed),
            proposer: Proposer::new(effort, seed),
            last_graph: None,
        }
    }

    pub fn revise(&mut self, model: &mut Model, depth: Depth) {
        states::grow(&mut model.hypothesis, &model.trace, &mut self.refiner.contexts);
        model.hypothesis = Hypothesis::replay(&model.hypothesis.graph(), &model.trace);
        self.undo_if_worse(model);
        self.refiner.improve_control(model, depth);
        // A wrong start value nearly always shows as a special case.
        let is_start_due = depth == Depth::Rebuild || model.hypothesis.patches(&model.trace) > 0;
        if (is_start_due && self.improve_start(model)) | self.refiner.improve_terms(model) {
            self.refiner.improve_control(model, Depth::Repair);
        }
        if depth == Depth::Rebuild {
            self.reconsider_start(model);
            if self.proposer.propose(model) {
                self.refiner = self.refiner.fresh();
            }
            model.relax_terms();
        }
        self.last_graph = Some(model.hypothesis.graph());
    }

    /// Decisions between revisions are made in haste, and one can undo much.
    fn undo_if_worse(&mut self, Model { trace, hypothesis }: &mut Model) {
        let Some(graph) = self.last_graph.take() else { return };
        if hypothesis.state_count() < graph.targets.len() {
            let mut earlier = Hypothesis::replay(&graph, trace);
            states::grow(&mut earlier, trace, &mut self.refiner.contexts);
            if earlier.bits_below(hypothesis.bits(trace), trace).is_some() {
                *hypothesis = Hypothesis::replay(&earlier.graph(), trace);
            }
        }
    }

    /// Looks once more for fewer assumptions and simpler expressions.
    pub fn polish(&mut self, model: &mut Model) {
        if self.proposer.simplify(model) {
            self.refiner = self.refiner.fresh();
        }
        self.refiner.polish_terms(model);
    }

    /// Gives up on the parameters that fit almost nowhere, and finds the states again without them.
    /// Otherwise states are made to memorise their values, and the rest of the model is spoilt.
    pub fn ignore_noisy_parameters(&mut self, model: &mut Model) {
        let ignored = model.noisy_parameters();
        if ignored.is_empty() {
            return;
        }
        let trace = model.trace.ignoring(&ignored);
        let hypothesis = Hypothesis::from_names(model.hypothesis.states_by_position(), &trace);
        let mut masked = Model { trace, hypothesis };
        self.refiner.fresh().improve_control(&mut masked, Depth::Rebuild);
        model.hypothesis =
            Hypothesis::from_names(masked.hypothesis.states_by_position(), &model.trace);
    }

    /// Tries other states as the first, each with its own best start values. Neither may pay alone.
    fn reconsider_start(&mut self, model: &mut Model) {
        let (graph, trace) = (model.hypothesis.graph(), model.trace.clone());
        for initial in
            states::possible_starts(&model.hypothesis, &trace).into_iter().take(STARTS_TRIED)
        {
            let hypothesis =
                Hypothesis::replay(&Graph { initial: Some(initial), ..graph.clone() }, &trace);
            let mut trial = Model { trace: trace.clone(), hypothesis };
            self.improve_start(&mut trial);
            if trial.bits() < model.bits() {
                *model = trial;
            }
        }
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
    fn with_better_start(&self) -> Option<Model> {
        let proposals = start_proposals(&self.hypothesis, &self.trace);
        proposals
            .map(|assumptions| self.under(assumptions))
            .find(|trial| trial.bits() < self.bits())
    }

    /// The output parameters that are wrong on most of the steps that have them.
    fn noisy_parameters(&self) -> Vec<RegisterId> {
        let Model { trace, hypothesis } = self;
        let mut balance = vec![0; trace.interface().registers.len()];
        for (state, input) in hypothesis.cells() {
            let fit = hypothesis.fit(state, input, trace);
            for example in trace.examples(hypothesis.examples(state, input)) {
                let branch = fit.branch(example.output.label());
                let (Some(branch), Label::Event(output)) = (branch, example.output.label()) else {
                    continue;
                };
                for (index, param) in trace.interface().outputs[output].params.iter().enumerate() {
                    balance[param.register] +=
                        if branch.gives(trace.context(), &example, index) { 1 } else { -1 };
                }
            }
        }
        (0..balance.len()).filter(|&register| balance[register] < 0).collect()
    }

    fn relax_terms(&mut self) {
        let Model { trace, hypothesis } = self;
        for input in 0..trace.interface().inputs.len() {
            let states = || hypothesis.cells().filter(|cell| cell.1 == input).map(|cell| cell.0);
            let cells: Vec<_> = states().map(|state| hypothesis.examples(state, input)).collect();
            if !cells.is_empty() {
                trace.relax(
                    &cells,
                    states().map(|s| hypothesis.fit(s, input, trace).description_length()).sum(),
                );
            }
        }
    }
}
