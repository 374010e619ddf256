//! Kills the mutants in which an edge leads elsewhere, and lists what is still in doubt.

use super::Explorer;
use super::goals::{ESSENTIAL, Kind, TestGoal};
use super::mutants::{self, Mutant};
use super::passage::{Circumstance, Passage};
use super::plan::Planner;
use crate::learn::algorithms::data::hypothesis::{FEW_STATES, Hypothesis};
use crate::learn::algorithms::data::runnable::{RunnableHypothesis, and};
use crate::learn::algorithms::data::trace::{AnnotatedTrace, Position};
use crate::model::{Configuration, Expr, Input, distances_from};

/// Tries at a mutant before it is taken to be one that no steps can kill.
const TRIES_A_MUTANT: usize = 2;

impl Explorer<'_> {
    /// Takes an edge that has an alternative target, and then what tells the two apart.
    pub(super) fn kill_mutant(
        &mut self,
        runnable: &RunnableHypothesis,
        hypothesis: &Hypothesis,
        trace: &AnnotatedTrace,
        at: &Configuration,
    ) -> Option<Vec<Input>> {
        if self.is_satisfied {
            return None;
        }
        if let Some(mutants) = self.mutants.take()
            && let Some(inputs) = self.kill_one_of(mutants, runnable, hypothesis, trace, at)
        {
            return Some(inputs);
        }
        // By the end, the test has gone through most circumstances anyway.
        let is_thorough = self.reach.is_last_chance && hypothesis.state_count() <= FEW_STATES;
        let mutants = mutants::surviving(runnable, hypothesis, trace, is_thorough);
        let inputs = self.kill_one_of(mutants, runnable, hypothesis, trace, at);
        self.is_satisfied = inputs.is_none();
        inputs
    }

    fn kill_one_of(
        &mut self,
        mut mutants: Vec<Mutant>,
        runnable: &RunnableHypothesis,
        hypothesis: &Hypothesis,
        trace: &AnnotatedTrace,
        at: &Configuration,
    ) -> Option<Vec<Input>> {
        let distances = distances_from(&runnable.machine, at.state);
        mutants.retain(|mutant| distances[mutant.passage.state].is_some());
        mutants.sort_by_key(|mutant| std::cmp::Reverse(distances[mutant.passage.state]));
        while let Some(mutant) = mutants.pop() {
            let tries = self.tries.entry(mutant.id).or_default();
            if *tries >= TRIES_A_MUTANT || mutant.is_refuted(hypothesis, trace) {
                continue;
            }
            *tries += 1;
            let Some(inputs) = self.way_through(&mutant, runnable, at) else {
                // There is no way for its other alternatives either.
                mutants.retain(|other| (other.id.0, other.id.2) != (mutant.id.0, mutant.id.2));
                continue;
            };
            if let Some(check) = self.check_after(&inputs, &mutant, runnable, hypothesis, trace, at)
            {
                self.mutants = Some(mutants);
                return Some([inputs, check].concat());
            }
        }
        None
    }

    /// What shows whether the inputs have led to the alternative.
    fn check_after(
        &mut self,
        inputs: &[Input],
        mutant: &Mutant,
        runnable: &RunnableHypothesis,
        hypothesis: &Hypothesis,
        trace: &AnnotatedTrace,
        from: &Configuration,
    ) -> Option<Vec<Input>> {
        let Some(alternative) = mutant.alternative else { return Some(Vec::new()) };
        let mut at = from.clone();
        inputs.iter().try_for_each(|input| runnable.machine.step(&mut at, input).ok().map(drop))?;
        mutants::separating(runnable, &mut self.chooser, &at, alternative)
            .or_else(|| {
                mutants::separating_as_before(runnable, hypothesis, trace, &at, alternative)
            })
            .or_else(|| {
                mutant.circumstance.as_ref()?;
                mutants::contested(runnable, &mut self.chooser, &at, alternative)
            })
    }

    /// Inputs whose last takes the mutant's passage in its circumstance.
    fn way_through(
        &mut self,
        mutant: &Mutant,
        runnable: &RunnableHypothesis,
        at: &Configuration,
    ) -> Option<Vec<Input>> {
        let mut planner = Planner { runnable, chooser: &mut self.chooser, from: at };
        let mut take = |passage: &Passage, condition: Expr| {
            let goal = TestGoal { condition, aim: None, weight: ESSENTIAL, kind: Kind::Plain };
            planner.pursue(passage.state, passage.input, &goal, self.reach).map(|plan| plan.inputs)
        };
        let passage = &mutant.passage;
        match &mutant.circumstance {
            None => take(passage, passage.condition.clone()),
            Some(Circumstance::Setting(setting)) => {
                take(passage, and(&passage.condition, setting.clone()))
            }
            Some(Circumstance::Entrance(way)) => {
                let mut inputs = take(way, way.leading_to(passage, runnable))?;
                let entered = planner.run(at, &inputs)?;
                inputs.push(self.chooser.varied(passage.input, &entered.registers));
                self.chooser.steer(&runnable.machine, at, &inputs, &passage.condition)
            }
        }
    }

    /// A step of each transition that is still in doubt, and what the doubt is. The gravest is
    /// last.
    pub fn unsettled(
        &mut self,
        hypothesis: &Hypothesis,
        trace: &AnnotatedTrace,
    ) -> Vec<(Position, &'static str)> {
        let runnable = RunnableHypothesis::of(hypothesis, trace);
        self.work_list.forget();
        self.work_list.reorganise(&runnable, hypothesis, trace);
        let mut found = Vec::new();
        for (state, input) in hypothesis.cells() {
            let has = |kind: Kind| {
                self.work_list
                    .items(state, input, ESSENTIAL)
                    .any(|(item, weight)| item.goal.kind == kind && weight > ESSENTIAL)
            };
            let note = match () {
                () if has(Kind::Threshold) => "in doubt: the exact boundary was not found",
                () if has(Kind::Recurring) => "in doubt: other expressions fit as well",
                () => continue,
            };
            found.extend(hypothesis.examples(state, input).iter().map(|&example| (example, note)));
        }
        let open = hypothesis.frontier().map(|(id, _)| id);
        let contested = mutants::surviving(&runnable, hypothesis, trace, false)
            .into_iter()
            .filter_map(|mutant| mutant.passage.edge);
        for edge in open.chain(contested) {
            let step = hypothesis.edge(edge).after.first().and_then(|after| after.checked_sub(1));
            found.extend(step.map(|step| (step, "in doubt: the target is a guess")));
        }
        found
    }
}
