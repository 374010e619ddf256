//! Follows up the answers that the model did not expect.

use rand::RngExt;
use rand::seq::IndexedRandom;

use super::chooser::{Chooser, draw};
use super::{Explorer, Purpose};
use crate::learn::algorithms::data::hypothesis::Hypothesis;
use crate::learn::algorithms::data::record::{Position, Record};
use crate::learn::algorithms::data::sketch::Sketch;
use crate::model::{Configuration, Input, InputId, StateId};
use crate::synth::Row;

/// A surprise is repeated at most this often, and only while its symbol is this rare or its step
/// is unexplained.
const ECHOES: usize = 6;
const RARE_OCCURRENCES: usize = 8;
/// Echoes take at most this fraction of all steps.
const ECHO_FRACTION: usize = 6;
/// Causes lie further back than this too seldom to pay for the steps.
const LONGEST_ECHO: usize = 12;
/// Where an unexplained answer is rarer than one in this many, one move in this many retries.
const RARE_ANSWER_ODDS: usize = 5;
const RETRY_ODDS: u32 = 3;
/// Fewer wrong numbers than this in a cell are put down to a formula that is not found yet.
const BAFFLING_MISFITS: usize = 6;
/// While more than one in this many of the latest steps surprise, the model is too wrong to plan
/// with, and half of the moves are random.
const CONFUSION_ODDS: usize = 8;
const LATEST_STEPS: usize = 40;

impl Explorer<'_> {
    /// What the latest surprises call for, if anything.
    pub(super) fn follow_up(
        &mut self,
        sketch: &Sketch,
        hypothesis: &Hypothesis,
        record: &Record,
        at: &Configuration,
    ) -> Option<(Vec<Input>, Purpose)> {
        let state = at.state;
        let again = self
            .echo(sketch, hypothesis, record, at)
            .or_else(|| Some(vec![self.retry_with_old_values(hypothesis, record, state)?]))
            .or_else(|| self.show_again(hypothesis, record, state));
        if let Some(inputs) = again {
            return Some((inputs, Purpose::Echo));
        }
        let latest = self
            .surprises
            .iter()
            .rev()
            .take_while(|(position, _)| position + LATEST_STEPS >= record.len());
        let is_confused =
            latest.count() * CONFUSION_ODDS > LATEST_STEPS && self.chooser.random.random();
        is_confused
            .then(|| (vec![self.wanderer.at_random(record, &mut self.chooser)], Purpose::Homing))
    }

    fn echo(
        &mut self,
        sketch: &Sketch,
        hypothesis: &Hypothesis,
        record: &Record,
        at: &Configuration,
    ) -> Option<Vec<Input>> {
        let is_puzzling = |position: Position| {
            let is_unexplained = |state: StateId| {
                !record
                    .predicts(&hypothesis.fit(state, record.input(position).id, record), position)
            };
            record.occurrences(record.symbol_at(position)) < RARE_OCCURRENCES
                || hypothesis.state_at(position).is_some_and(is_unexplained)
        };
        if self.echoed > record.len() / ECHO_FRACTION {
            return None;
        }
        let latest = self.surprises.iter_mut().rev().take(ECHOES);
        let (position, echoes) = latest
            .into_iter()
            .find(|(position, echoes)| *echoes < ECHOES && is_puzzling(*position))?;
        let is_due = self.chooser.random.random_ratio(1, 3);
        let steps = is_due.then(|| lead_up(hypothesis, record, &mut self.chooser, *position))??;
        let mut inputs =
            retraced(sketch, hypothesis, record, &mut self.chooser, at.clone(), &steps);
        vary(&mut inputs, &mut self.chooser);
        *echoes += 1;
        self.echoed += inputs.len();
        Some(inputs)
    }

    /// After a number that nothing explains, sends one input and asks for the number again. That
    /// shows what each input does to a register that the system may be keeping.
    fn show_again(
        &mut self,
        hypothesis: &Hypothesis,
        record: &Record,
        state: StateId,
    ) -> Option<Vec<Input>> {
        let last = record.len() - 1;
        let (step, is_here) =
            (record.step(last), hypothesis.state_at(last) == Some(state) && record.has_row(last));
        let is_baffling = is_here
            && step.output.args().iter().any(|value| value.ty().is_numeric())
            && hypothesis.fit(state, step.input.id, record).misfits.len() >= BAFFLING_MISFITS;
        (is_baffling && self.chooser.random.random()).then(|| {
            vec![
                self.wanderer.at_random(record, &mut self.chooser),
                self.chooser.fresh(step.input.id),
            ]
        })
    }

    /// Now and then sends earlier values to a cell that has answers which its fit cannot explain.
    fn retry_with_old_values(
        &mut self,
        hypothesis: &Hypothesis,
        record: &Record,
        state: StateId,
    ) -> Option<Input> {
        let is_puzzling = |input: &InputId| {
            !record.interface().inputs[*input].params.is_empty()
                && !hypothesis.rows(state, *input).is_empty()
                && hypothesis.fit(state, *input, record).is_patched()
        };
        let puzzling = (0..record.interface().inputs.len()).filter(is_puzzling);
        let input = draw(&mut self.chooser.random, puzzling.map(|input| (1.0, input)))?;
        let rarest = hypothesis
            .edges_from(state)
            .filter(|(symbol, _)| record.symbol(*symbol).input == input);
        let rarest = rarest.map(|(symbol, _)| record.occurrences(symbol)).min()?;
        let is_rare = rarest * RARE_ANSWER_ODDS <= hypothesis.rows(state, input).len();
        (is_rare && self.chooser.random.random_ratio(1, RETRY_ODDS))
            .then(|| self.chooser.recalled(input))
    }
}

/// The moves that led to a surprising step, and that step, from a time when the model was in the
/// state that it is in now.
fn lead_up(
    hypothesis: &Hypothesis,
    record: &Record,
    chooser: &mut Chooser,
    surprise: Position,
) -> Option<Vec<Position>> {
    let past: Vec<Position> = record.history(surprise).take(LONGEST_ECHO).collect();
    let starts: Vec<usize> = (0..past.len())
        .filter(|&back| hypothesis.state_at(past[back]) == hypothesis.current())
        .collect();
    let back = *starts.choose(&mut chooser.random)?.max(starts.choose(&mut chooser.random)?);
    Some(past[..=back].iter().rev().copied().chain([surprise]).collect())
}

/// The inputs of some earlier steps, with other arguments where the old ones would now take another
/// transition: a token has expired, or a balance has moved.
fn retraced(
    sketch: &Sketch,
    hypothesis: &Hypothesis,
    record: &Record,
    chooser: &mut Chooser,
    mut at: Configuration,
    steps: &[Position],
) -> Vec<Input> {
    let retrace = |&position: &Position| {
        let row = record.row(position);
        let branches = sketch.branches(at.state, row.input.id).into_iter().map(|(_, taken)| taken);
        let mut then = branches.filter(|_| hypothesis.state_at(position) == Some(at.state));
        let now = Row { registers: &at.registers, ..row };
        let taken = then.find(|taken| row.holds(&sketch.machine, taken));
        let missed = taken.filter(|taken| !now.holds(&sketch.machine, taken));
        let adjusted = missed.and_then(|taken| {
            chooser.steer(&sketch.machine, &at, std::slice::from_ref(row.input), taken)?.pop()
        });
        let input = adjusted.unwrap_or_else(|| row.input.clone());
        // Where the model fails, the system will show what happens.
        _ = sketch.machine.step(&mut at, &input);
        input
    };
    steps.iter().map(retrace).collect()
}

/// Now and then gives one input other arguments, to show which matter.
fn vary(inputs: &mut [Input], chooser: &mut Chooser) {
    let (any, last) = (chooser.random.random_range(0..inputs.len()), inputs.len() - 1);
    if chooser.random.random() {
        inputs[any] = chooser.fresh(inputs[any].id);
    } else if chooser.random.random() {
        inputs[last] = chooser.recalled(inputs[last].id);
    }
}
