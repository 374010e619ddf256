//! Hands the control structure to the Mealy learner, where data plays no part in it.
//!
//! Merging needs states to show within a few steps. A mode that lasts long and seldom shows is
//! found only by homing and separating sequences, which need an alphabet of fixed inputs.

use indexmap::IndexSet;

use super::hypothesis::{Graph, Hypothesis};
use super::model::Model;
use super::states;
use super::trace::{AnnotatedTrace, Position};
use crate::learn::algorithms::mealy;
use crate::learn::options::Options;
use crate::learn::outcome::{Halt, Stop};
use crate::learn::session::Session;
use crate::model::{ExprKind, Input, InputId};
use crate::synth::{Fit, entropy};

/// With fewer states than this, the ordinary test covers enough histories.
const FEWEST_STATES: usize = 8;
/// Merging gets this many steps for each input before a model that still changes is handed over.
const PATIENCE_AN_INPUT: usize = 80;
/// After this many times as long, one cell that is still wrong is reason enough.
const OVERDUE_FACTOR: usize = 2;
/// A guard is taken to be real if listing its answers would take this many times its own bits.
const REAL_GUARD_RATIO: f64 = 1.0;
/// Data plays no part while this many cells have unexplained answers for each real guard on a
/// register.
const UNEXPLAINED_TO_REAL: usize = 3;
/// The Mealy learner first gets this many steps for each letter. It gets this many times more
/// unless it has made a state for every few steps, as it would for ever of a counter's values.
const TRIAL_STEPS_A_LETTER: usize = 500;
const FURTHER_FACTOR: usize = 100;
const FEW_STEPS_A_STATE: usize = 60;

/// The inputs over which the system looks like a Mealy machine, if it does and merging needs help.
pub fn alphabet(model: &Model, has_passed: bool) -> Option<Vec<Input>> {
    let Model { trace, hypothesis } = model;
    let inputs = trace.interface().inputs.len();
    let is_due = match has_passed {
        true => hypothesis.state_count() >= FEWEST_STATES,
        false => trace.len() >= PATIENCE_AN_INPUT * inputs,
    };
    if !is_due {
        return None;
    }
    let mut letters: IndexSet<Input> = trace.restart.map(Input::plain).into_iter().collect();
    let (mut unexplained, mut on_registers) = (0, 0);
    for (state, input) in hypothesis.cells() {
        let fit = hypothesis.fit(state, input, trace);
        let by_label = trace.by_label(hypothesis.examples(state, input));
        if !has_real_guard(&fit, by_label.values().map(Vec::len)) {
            unexplained += usize::from(
                by_label.len() > 1 && trace.interface().inputs[input].params.is_empty(),
            );
            continue;
        }
        if reads_registers(&fit, input, trace) {
            on_registers += 1;
        } else if !letters.iter().any(|letter| letter.id == input) {
            letters.extend(by_label.values().map(|examples| trace.input(examples[0]).clone()));
        }
    }
    for position in
        (0..trace.len()).filter(|&p| trace.moves(trace.event_at(p))).chain(0..trace.len())
    {
        if !letters.iter().any(|letter| letter.id == trace.input(position).id) {
            letters.insert(trace.input(position).clone());
        }
    }
    let is_overdue =
        trace.len() >= OVERDUE_FACTOR * PATIENCE_AN_INPUT * inputs && !hypothesis.fits_all(trace);
    let is_finite = (has_passed && on_registers == 0
        || unexplained + usize::from(is_overdue) > UNEXPLAINED_TO_REAL * on_registers + 1)
        && (trace.assumptions.hidden.is_empty()
            || is_overdue && trace.assumptions.hidden.only_count_steps())
        && trace.assumptions.splits.is_empty()
        && mostly_plain_inputs(trace);
    is_finite.then(|| letters.into_iter().collect())
}

/// Whether two in three inputs carry no data at all. Where they do, guards that merging has not
/// made out yet are the likelier cause of its trouble.
fn mostly_plain_inputs(trace: &AnnotatedTrace) -> bool {
    let has_data = |position: &Position| {
        let step = trace.step(*position);
        !step.input.args.is_empty() || !step.output.args().is_empty()
    };
    let with_data: IndexSet<InputId> =
        (0..trace.len()).filter(has_data).map(|p| trace.input(p).id).collect();
    3 * with_data.len() <= trace.interface().inputs.len()
}

fn has_real_guard(fit: &Fit, answer_counts: impl Iterator<Item = usize>) -> bool {
    fit.misfits.is_empty() && entropy(answer_counts) >= REAL_GUARD_RATIO * fit.bits
}

fn reads_registers(fit: &Fit, input: InputId, trace: &AnnotatedTrace) -> bool {
    let is_kept = |part: &ExprKind| match part {
        ExprKind::Register(id) => !trace.interface().receives(input, *id),
        other => matches!(other, ExprKind::Old(_)),
    };
    fit.branches
        .iter()
        .filter_map(|branch| branch.guard.condition())
        .any(|guard| guard.contains(is_kept))
}

/// Has the Mealy learner place the steps that it sends, and takes its graph if that is better.
pub fn consult(model: &mut Model, session: &mut Session, alphabet: &[Input], options: &Options) {
    let first = model.trace.len();
    let limit = TRIAL_STEPS_A_LETTER * alphabet.len() * options.effort;
    let mut control = mealy::learn_control(session, alphabet, limit, options);
    let is_unfinished =
        control.stop == Stop::Halted(Halt::StepBudget) && session.may_continue().is_ok();
    if is_unfinished && control.edges.len() * FEW_STEPS_A_STATE <= limit {
        control =
            mealy::continue_control(session, alphabet, first, FURTHER_FACTOR * limit, options);
    }
    let Model { trace, hypothesis } = model;
    trace.catch_up(session.trace(), session.trace().steps.len());
    hypothesis.catch_up(trace);
    control.places[..first].fill(None);
    let found = with_best_start(Hypothesis::from_names(&control.places, trace), trace);
    if control.stop == Stop::Tested || found.bits(trace) < hypothesis.bits(trace) {
        *hypothesis = found;
    }
}

fn with_best_start(hypothesis: Hypothesis, trace: &AnnotatedTrace) -> Hypothesis {
    let initial = states::possible_starts(&hypothesis, trace).first().copied();
    Hypothesis::replay(&Graph { initial, ..hypothesis.graph() }, trace)
}
