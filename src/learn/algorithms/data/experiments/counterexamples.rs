//! Follows up the answers that the model did not expect.

use rand::RngExt;
use rand::seq::IndexedRandom;

use super::chooser::{Chooser, draw};
use super::{Explorer, Purpose};
use crate::learn::algorithms::data::hypothesis::Hypothesis;
use crate::learn::algorithms::data::runnable::RunnableHypothesis;
use crate::learn::algorithms::data::trace::{AnnotatedTrace, Position};
use crate::model::{Configuration, Input, InputId, StateId};
use crate::synth::Example;

/// A counterexample is repeated at most this often, and only while its event is this rare or its
/// step is unexplained.
const REPLAYS: usize = 6;
const RARE_OCCURRENCES: usize = 8;
/// Replays take at most this fraction of all steps.
const REPLAY_FRACTION: usize = 6;
/// Causes lie further back than this too seldom to pay for the steps.
const LONGEST_REPLAY: usize = 12;
/// Where an unexplained answer is rarer than one in this many, one move in this many retries.
const RARE_ANSWER_ODDS: usize = 5;
const RETRY_ODDS: u32 = 3;
/// Fewer wrong numbers than this in a cell are put down to a formula that is not found yet.
const UNEXPLAINED_MISFITS: usize = 6;
/// While more than one in this many of the latest steps are counterexamples, the model is too wrong
/// to plan with, and half of the moves are random.
const CONFUSION_ODDS: usize = 8;
const LATEST_STEPS: usize = 40;

impl Explorer<'_> {
    /// What the latest counterexamples call for, if anything.
    pub(super) fn follow_up(
        &mut self,
        runnable: &RunnableHypothesis,
        hypothesis: &Hypothesis,
        trace: &AnnotatedTrace,
        at: &Configuration,
    ) -> Option<(Vec<Input>, Purpose)> {
        let state = at.state;
        let again = self
            .replay(runnable, hypothesis, trace, at)
            .or_else(|| Some(vec![self.retry_with_old_values(hypothesis, trace, state)?]))
            .or_else(|| self.show_again(hypothesis, trace, state));
        if let Some(inputs) = again {
            return Some((inputs, Purpose::Replay));
        }
        let latest = self
            .counterexamples
            .iter()
            .rev()
            .take_while(|(position, _)| position + LATEST_STEPS >= trace.len());
        let is_confused =
            latest.count() * CONFUSION_ODDS > LATEST_STEPS && self.chooser.random.random();
        is_confused.then(|| (vec![self.walk.at_random(trace, &mut self.chooser)], Purpose::Homing))
    }

    fn replay(
        &mut self,
        runnable: &RunnableHypothesis,
        hypothesis: &Hypothesis,
        trace: &AnnotatedTrace,
        at: &Configuration,
    ) -> Option<Vec<Input>> {
        let is_puzzling = |position: Position| {
            let is_unexplained = |state: StateId| {
                !trace.predicts(&hypothesis.fit(state, trace.input(position).id, trace), position)
            };
            trace.occurrences(trace.event_at(position)) < RARE_OCCURRENCES
                || hypothesis.state_at(position).is_some_and(is_unexplained)
        };
        if self.replayed > trace.len() / REPLAY_FRACTION {
            return None;
        }
        let latest = self.counterexamples.iter_mut().rev().take(REPLAYS);
        let (position, replays) = latest
            .into_iter()
            .find(|(position, replays)| *replays < REPLAYS && is_puzzling(*position))?;
        let is_due = self.chooser.random.random_ratio(1, 3);
        let steps = is_due.then(|| lead_up(hypothesis, trace, &mut self.chooser, *position))??;
        let mut inputs =
            retraced(runnable, hypothesis, trace, &mut self.chooser, at.clone(), &steps);
        vary(&mut inputs, &mut self.chooser);
        *replays += 1;
        self.replayed += inputs.len();
        Some(inputs)
    }

    /// After a number that nothing explains, sends one input and asks for the number again. That
    /// shows what each input does to a register that the system may be keeping.
    fn show_again(
        &mut self,
        hypothesis: &Hypothesis,
        trace: &AnnotatedTrace,
        state: StateId,
    ) -> Option<Vec<Input>> {
        let last = trace.len() - 1;
        let (step, is_here) =
            (trace.step(last), hypothesis.state_at(last) == Some(state) && trace.has_example(last));
        let is_unexplained = is_here
            && step.output.args().iter().any(|value| value.ty().is_numeric())
            && hypothesis.fit(state, step.input.id, trace).misfits.len() >= UNEXPLAINED_MISFITS;
        (is_unexplained && self.chooser.random.random()).then(|| {
            vec![self.walk.at_random(trace, &mut self.chooser), self.chooser.fresh(step.input.id)]
        })
    }

    /// Now and then sends earlier values to a cell that has answers which its fit cannot explain.
    fn retry_with_old_values(
        &mut self,
        hypothesis: &Hypothesis,
        trace: &AnnotatedTrace,
        state: StateId,
    ) -> Option<Input> {
        let is_puzzling = |input: &InputId| {
            !trace.interface().inputs[*input].params.is_empty()
                && !hypothesis.examples(state, *input).is_empty()
                && hypothesis.fit(state, *input, trace).is_patched()
        };
        let puzzling = (0..trace.interface().inputs.len()).filter(is_puzzling);
        let input = draw(&mut self.chooser.random, puzzling.map(|input| (1.0, input)))?;
        let rarest =
            hypothesis.edges_from(state).filter(|(event, _)| trace.event(*event).input == input);
        let rarest = rarest.map(|(event, _)| trace.occurrences(event)).min()?;
        let is_rare = rarest * RARE_ANSWER_ODDS <= hypothesis.examples(state, input).len();
        (is_rare && self.chooser.random.random_ratio(1, RETRY_ODDS))
            .then(|| self.chooser.recalled(input))
    }
}

/// The moves that led to a counterexample, and that step, from a time when the model was in the
/// state that it is in now.
fn lead_up(
    hypothesis: &Hypothesis,
    trace: &AnnotatedTrace,
    chooser: &mut Chooser,
    counterexample: Position,
) -> Option<Vec<Position>> {
    let past: Vec<Position> = trace.history(counterexample).take(LONGEST_REPLAY).collect();
    let starts: Vec<usize> = (0..past.len())
        .filter(|&back| hypothesis.state_at(past[back]) == hypothesis.current())
        .collect();
    let back = *starts.choose(&mut chooser.random)?.max(starts.choose(&mut chooser.random)?);
    Some(past[..=back].iter().rev().copied().chain([counterexample]).collect())
}

/// The inputs of some earlier steps, with other arguments where the old ones would now take another
/// transition: a token has expired, or a balance has moved.
fn retraced(
    runnable: &RunnableHypothesis,
    hypothesis: &Hypothesis,
    trace: &AnnotatedTrace,
    chooser: &mut Chooser,
    mut at: Configuration,
    steps: &[Position],
) -> Vec<Input> {
    let retrace = |&position: &Position| {
        let example = trace.example(position);
        let branches =
            runnable.branches(at.state, example.input.id).into_iter().map(|(_, taken)| taken);
        let mut then = branches.filter(|_| hypothesis.state_at(position) == Some(at.state));
        let now = Example { registers: &at.registers, ..example };
        let taken = then.find(|taken| example.holds(&runnable.machine, taken));
        let missed = taken.filter(|taken| !now.holds(&runnable.machine, taken));
        let adjusted = missed.and_then(|taken| {
            chooser.steer(&runnable.machine, &at, std::slice::from_ref(example.input), taken)?.pop()
        });
        let input = adjusted.unwrap_or_else(|| example.input.clone());
        // Where the model fails, the system will show what happens.
        _ = runnable.machine.step(&mut at, &input);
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
