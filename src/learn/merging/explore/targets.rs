//! Settles the doubts about where edges lead, and lists the doubts that are left.

use super::Explorer;
use super::plan::{Plan, Planner, distances_from};
use super::questions::{ESSENTIAL, Kind, Question};
use super::rivals::{self, Doubt};
use crate::learn::merging::hypothesis::Hypothesis;
use crate::learn::merging::record::{Position, Record};
use crate::learn::merging::sketch::Sketch;
use crate::model::{Configuration, Input};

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
        let doubts = rivals::doubts(sketch, hypothesis, record);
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
        doubts.retain(|doubt| distances[doubt.state].is_some());
        doubts.sort_by_key(|doubt| std::cmp::Reverse(distances[doubt.state]));
        while let Some(doubt) = doubts.pop() {
            let tries = self.tries.entry(doubt.id).or_default();
            if *tries >= TRIES_A_DOUBT || doubt.is_refuted(hypothesis, record) {
                continue;
            }
            *tries += 1;
            let question = Question {
                condition: doubt.condition,
                aim: None,
                weight: ESSENTIAL,
                kind: Kind::Plain,
            };
            let mut planner = Planner { sketch, chooser: &mut self.chooser, from: at };
            let Some(Plan { inputs, .. }) =
                planner.pursue(doubt.state, doubt.input, &question, self.reach)
            else {
                continue;
            };
            let mut after = at.clone();
            if inputs.iter().all(|input| sketch.machine.step(&mut after, input).is_ok())
                && let Some(check) = rivals::separating(
                    sketch,
                    &mut self.chooser,
                    &after,
                    doubt.rival,
                )
                .or_else(|| {
                    rivals::separating_as_before(sketch, hypothesis, record, &after, doubt.rival)
                })
            {
                self.doubts = Some(doubts);
                return Some([inputs, check].concat());
            }
        }
        None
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
        let rivalled =
            rivals::doubts(&sketch, hypothesis, record).into_iter().filter_map(|doubt| doubt.edge);
        for edge in open.chain(rivalled) {
            let step = hypothesis.edge(edge).after.first().and_then(|after| after.checked_sub(1));
            found.extend(step.map(|step| (step, "in doubt: the target is a guess")));
        }
        found
    }
}
