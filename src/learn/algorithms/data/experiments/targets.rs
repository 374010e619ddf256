//! Settles the doubts about where edges lead, and lists the doubts that are left.

use super::passage::{Circumstance, Passage};
use super::plan::{Planner, distances_from};
use super::questions::{ESSENTIAL, Kind, Question};
use super::rivals::Doubt;
use super::{Explorer, rivals};
use crate::learn::algorithms::data::hypothesis::{FEW_STATES, Hypothesis};
use crate::learn::algorithms::data::record::{Position, Record};
use crate::learn::algorithms::data::sketch::{Sketch, and};
use crate::model::{Configuration, Expr, Input};

/// Tries at a doubt about a target before it is taken to be one that no steps can settle.
const TRIES_A_DOUBT: usize = 2;

impl Explorer<'_> {
    /// Takes an edge that has a rival target, and then what tells the two apart.
    pub(super) fn settle_doubt(
        &mut self,
        sketch: &Sketch,
        hypothesis: &Hypothesis,
        record: &Record,
        at: &Configuration,
    ) -> Option<Vec<Input>> {
        if self.is_satisfied {
            return None;
        }
        if let Some(doubts) = self.doubts.take()
            && let Some(inputs) = self.settle_one_of(doubts, sketch, hypothesis, record, at)
        {
            return Some(inputs);
        }
        // By the end, the test has gone through most circumstances anyway.
        let is_thorough = self.reach.is_last_chance && hypothesis.state_count() <= FEW_STATES;
        let doubts = rivals::doubts(sketch, hypothesis, record, is_thorough);
        let inputs = self.settle_one_of(doubts, sketch, hypothesis, record, at);
        self.is_satisfied = inputs.is_none();
        inputs
    }

    fn settle_one_of(
        &mut self,
        mut doubts: Vec<Doubt>,
        sketch: &Sketch,
        hypothesis: &Hypothesis,
        record: &Record,
        at: &Configuration,
    ) -> Option<Vec<Input>> {
        let distances = distances_from(&sketch.machine, at.state);
        doubts.retain(|doubt| distances[doubt.passage.state].is_some());
        doubts.sort_by_key(|doubt| std::cmp::Reverse(distances[doubt.passage.state]));
        while let Some(doubt) = doubts.pop() {
            let tries = self.tries.entry(doubt.id).or_default();
            if *tries >= TRIES_A_DOUBT || doubt.is_refuted(hypothesis, record) {
                continue;
            }
            *tries += 1;
            let Some(inputs) = self.way_through(&doubt, sketch, at) else {
                // There is no way for its other rivals either.
                doubts.retain(|other| (other.id.0, other.id.2) != (doubt.id.0, doubt.id.2));
                continue;
            };
            if let Some(check) = self.check_after(&inputs, &doubt, sketch, hypothesis, record, at) {
                self.doubts = Some(doubts);
                return Some([inputs, check].concat());
            }
        }
        None
    }

    /// What shows whether the inputs have led to the rival.
    fn check_after(
        &mut self,
        inputs: &[Input],
        doubt: &Doubt,
        sketch: &Sketch,
        hypothesis: &Hypothesis,
        record: &Record,
        from: &Configuration,
    ) -> Option<Vec<Input>> {
        let Some(rival) = doubt.rival else { return Some(Vec::new()) };
        let mut at = from.clone();
        inputs.iter().try_for_each(|input| sketch.machine.step(&mut at, input).ok().map(drop))?;
        rivals::separating(sketch, &mut self.chooser, &at, rival)
            .or_else(|| rivals::separating_as_before(sketch, hypothesis, record, &at, rival))
            .or_else(|| {
                doubt.circumstance.as_ref()?;
                rivals::contested(sketch, &mut self.chooser, &at, rival)
            })
    }

    /// Inputs whose last takes the doubted passage in its circumstance.
    fn way_through(
        &mut self,
        doubt: &Doubt,
        sketch: &Sketch,
        at: &Configuration,
    ) -> Option<Vec<Input>> {
        let mut planner = Planner { sketch, chooser: &mut self.chooser, from: at };
        let mut take = |passage: &Passage, condition: Expr| {
            let question = Question { condition, aim: None, weight: ESSENTIAL, kind: Kind::Plain };
            planner
                .pursue(passage.state, passage.input, &question, self.reach)
                .map(|plan| plan.inputs)
        };
        let passage = &doubt.passage;
        match &doubt.circumstance {
            None => take(passage, passage.condition.clone()),
            Some(Circumstance::Setting(setting)) => {
                take(passage, and(&passage.condition, setting.clone()))
            }
            Some(Circumstance::Entrance(way)) => {
                let mut inputs = take(way, way.leading_to(passage, sketch))?;
                let entered = planner.run(at, &inputs)?;
                inputs.push(self.chooser.varied(passage.input, &entered.registers));
                self.chooser.steer(&sketch.machine, at, &inputs, &passage.condition)
            }
        }
    }

    /// A step of each transition that is still in doubt, and what the doubt is. The gravest is last.
    pub fn unsettled(
        &mut self,
        hypothesis: &Hypothesis,
        record: &Record,
    ) -> Vec<(Position, &'static str)> {
        let sketch = Sketch::of(hypothesis, record);
        self.agenda.forget();
        self.agenda.reorganise(&sketch, hypothesis, record);
        let mut found = Vec::new();
        for (state, input) in hypothesis.cells() {
            let has = |kind: Kind| {
                self.agenda
                    .items(state, input, ESSENTIAL)
                    .any(|(item, weight)| item.question.kind == kind && weight > ESSENTIAL)
            };
            let note = match () {
                () if has(Kind::Threshold) => "in doubt: the exact boundary was not found",
                () if has(Kind::Recurring) => "in doubt: other expressions fit as well",
                () => continue,
            };
            found.extend(hypothesis.rows(state, input).iter().map(|&row| (row, note)));
        }
        let open = hypothesis.open_edges().map(|(id, _)| id);
        let rivalled = rivals::doubts(&sketch, hypothesis, record, false)
            .into_iter()
            .filter_map(|doubt| doubt.passage.edge);
        for edge in open.chain(rivalled) {
            let step = hypothesis.edge(edge).after.first().and_then(|after| after.checked_sub(1));
            found.extend(step.map(|step| (step, "in doubt: the target is a guess")));
        }
        found
    }
}
