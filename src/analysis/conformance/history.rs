//! Whether the test so far would have told a mutant from the model.
//!
//! A walk takes every transition, and still misses a wrong target in a combination lock, or a
//! limit that is one too high. So each mutant is run on the steps that were sent. It is in step with
//! the model for most of them, and those are skipped.

use std::cell::OnceCell;

use rustc_hash::FxHashMap;

use crate::model::{
    Configuration, InputId, Label, Liveness, Machine, Output, StateId, Step, Value,
};
use crate::sul::Mask;

/// Configurations with large collections are kept only so often that each step pays for this many items.
const ITEMS_PER_STEP: usize = 16;

pub struct History<'a> {
    model: &'a Machine,
    mask: &'a Mask,
    liveness: Liveness,
    moments: Vec<Moment>,
    /// Positions in `moments`.
    by_cell: FxHashMap<(StateId, InputId), Vec<usize>>,
    /// Where the last step leads the model, unless nothing is to be concluded across it.
    expected: Option<Configuration>,
}

struct Moment {
    step: Step,
    was_predicted: bool,
    /// It does not follow from the one before: the system was restarted, or not known well.
    is_break: bool,
    /// Where the model was. Always kept at a break.
    at: Option<Configuration>,
    /// The position of the latest moment that has `at`.
    checkpoint: usize,
}

#[derive(Debug, PartialEq)]
pub enum Fate {
    Killed,
    /// It is where the model is.
    InStep,
    /// It has gone its own way, which no answer has shown yet.
    Astray(Configuration),
}

impl<'a> History<'a> {
    pub fn new(model: &'a Machine, mask: &'a Mask) -> Self {
        let (moments, by_cell, expected) = Default::default();
        History { model, mask, liveness: Liveness::of(model), moments, by_cell, expected }
    }

    pub fn record(&mut self, at: Configuration, step: Step, was_predicted: bool) {
        let position = self.moments.len();
        self.by_cell.entry((at.state, step.input.id)).or_default().push(position);
        let is_break = !self.expected.as_ref().is_some_and(|e| are_alike(e, &at, &self.liveness));
        let mut next = at.clone();
        let is_understood = was_predicted && self.answers(self.model, &mut next, &step);
        self.expected = is_understood.then_some(next);
        let items: usize =
            at.registers.iter().filter_map(Value::as_collection).map(|c| c.len()).sum();
        let earlier = self.moments.last().map(|moment| moment.checkpoint);
        let earlier = earlier.filter(|e| !is_break && (position - e) * ITEMS_PER_STEP < items);
        let (at, checkpoint) = (earlier.is_none().then_some(at), earlier.unwrap_or(position));
        self.moments.push(Moment { step, was_predicted: is_understood, is_break, at, checkpoint });
    }

    /// The system has been restarted.
    pub fn cut(&mut self) {
        self.expected = None;
    }

    /// What becomes of a mutant that can part from the model only in `cell`, if that is given. It
    /// is taken to be in step at `since`, which is moved on as far as that stays true.
    pub fn fate(
        &self,
        mutant: &Machine,
        cell: Option<(StateId, InputId)>,
        since: &mut usize,
    ) -> Fate {
        let own_liveness = OnceCell::new();
        let is_in_step = |own: &Configuration, at: &Configuration| {
            are_alike(own, at, &self.liveness)
                && (own.registers == at.registers
                    || are_alike(own, at, own_liveness.get_or_init(|| Liveness::of(mutant))))
        };
        'stretches: while let Some(parting) = self.next_in(cell, *since) {
            let start = self.moments[parting].checkpoint;
            let Some(mut own) = self.moments[start].at.clone() else { break };
            for (position, moment) in self.moments.iter().enumerate().skip(start) {
                let is_over = |at| moment.is_break || is_in_step(&own, at);
                if position > parting && moment.at.as_ref().is_some_and(is_over) {
                    *since = position;
                    continue 'stretches;
                }
                if !self.answers(mutant, &mut own, &moment.step) && moment.was_predicted {
                    return Fate::Killed;
                }
            }
            if self.expected.as_ref().is_some_and(|at| !is_in_step(&own, at)) {
                return Fate::Astray(own);
            }
            break;
        }
        Fate::InStep
    }

    fn next_in(&self, cell: Option<(StateId, InputId)>, since: usize) -> Option<usize> {
        let Some(cell) = cell else { return (since < self.moments.len()).then_some(since) };
        let positions = self.by_cell.get(&cell)?;
        positions.get(positions.partition_point(|position| *position < since)).copied()
    }

    /// Takes a step, and tells whether the machine gives its answer.
    fn answers(&self, machine: &Machine, at: &mut Configuration, step: &Step) -> bool {
        let choice = machine.choose(at, &step.input);
        let own =
            choice.and_then(|choice| machine.follow(at, &step.input, choice, Some(&step.output)));
        own.is_ok_and(|own| agree(self.mask, &own, &step.output))
    }
}

/// Whether two answers are the same, as far as a test can see.
pub fn agree(mask: &Mask, a: &Output, b: &Output) -> bool {
    let is_hidden = |position| matches!(a.label(), Label::Event(id) if mask.hides(id, position));
    let mut args = a.args().iter().zip(b.args()).enumerate();
    a.label() == b.label() && args.all(|(position, (a, b))| is_hidden(position) || a.matches(b))
}

fn are_alike(a: &Configuration, b: &Configuration, liveness: &Liveness) -> bool {
    let is_same = |id: usize| !liveness.is_live(a.state, id) || a.registers[id] == b.registers[id];
    a.state == b.state && (0..a.registers.len()).all(is_same)
}
