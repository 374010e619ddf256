//! Infers what a hidden register held at the start.
//!
//! That value may move through other slots before it shows. So the trace is read again with another
//! one, and the steps on which this makes a difference are those that can tell.

use std::rc::Rc;

use indexmap::IndexSet;

use crate::learn::algorithms::data::assumptions::Assumptions;
use crate::learn::algorithms::data::hypothesis::Hypothesis;
use crate::learn::algorithms::data::trace::{AnnotatedTrace, Position};
use crate::model::{Expr, Interface, Value};
use crate::synth::{Fit, number};

/// Examples from which values are guessed. Each guess takes a reading of the trace.
const EXAMPLES_GUESSED_FROM: usize = 3;

/// The assumptions with the start of one memory changed, if that sets some examples right.
pub fn propose(hypothesis: &Hypothesis, trace: &AnnotatedTrace) -> Option<Assumptions> {
    if hypothesis.patches(trace) == 0 {
        return None;
    }
    (0..trace.assumptions.hidden.memories.len())
        .find_map(|index| better_start(hypothesis, trace, index))
}

fn better_start(
    hypothesis: &Hypothesis,
    trace: &AnnotatedTrace,
    index: usize,
) -> Option<Assumptions> {
    let starting = |value: Value| {
        let mut assumptions = trace.assumptions.clone();
        assumptions.hidden.memories[index].start = Some(value);
        trace.under(assumptions)
    };
    let present = trace.assumptions.hidden.memories[index].initial().next()?;
    let probe = starting(another(&present, trace.interface())?);
    let examples = swayed_examples(hypothesis, trace, &probe);
    let wrong = |trace: &AnnotatedTrace| {
        examples.iter().filter(|(example, fit)| !trace.predicts(fit, *example)).count()
    };
    let misfits = examples.iter().filter(|(example, fit)| !trace.predicts(fit, *example));
    let guesses = misfits
        .take(EXAMPLES_GUESSED_FROM)
        .flat_map(|(example, fit)| guesses([trace, &probe], *example, fit, &present));
    let guesses: IndexSet<Value> = guesses.filter(|value| value.ty() == present.ty()).collect();
    let best = guesses.into_iter().map(starting).min_by_key(wrong)?;
    (wrong(&best) < wrong(trace)).then_some(best.assumptions)
}

/// For a number, the next.
fn another(value: &Value, interface: &Interface) -> Option<Value> {
    match value {
        Value::String(text) => Some(Value::string(&format!("{text}?"))),
        Value::Int(_) | Value::Float(_) => Some(number(value.as_number()? + 1.0, value.ty())),
        _ => interface.values_of_type(value.ty())?.into_iter().find(|other| other != value),
    }
}

/// The examples of patched cells on which the two readings differ, each with a fit of its cell's
/// others.
fn swayed_examples(
    hypothesis: &Hypothesis,
    trace: &AnnotatedTrace,
    probe: &AnnotatedTrace,
) -> Vec<(Position, Rc<Fit>)> {
    let is_swayed =
        |example: &&Position| trace.registers_at(**example) != probe.registers_at(**example);
    let mut found = Vec::new();
    for (state, input) in hypothesis.cells() {
        let (swayed, others): (Vec<Position>, Vec<_>) =
            hypothesis.examples(state, input).iter().partition(is_swayed);
        if !swayed.is_empty()
            && !others.is_empty()
            && hypothesis.fit(state, input, trace).patches() > 0
        {
            let fit = trace.fit(&others);
            found.extend(swayed.into_iter().map(|example| (example, fit.clone())));
        }
    }
    found
}

/// The values that an example shows, and the starts from which its formulas would give them.
fn guesses(
    readings: [&AnnotatedTrace; 2],
    example: Position,
    fit: &Fit,
    present: &Value,
) -> Vec<Value> {
    let step = readings[0].step(example);
    let solve = |(formula, seen): (&Expr, &Value)| {
        let [at, beyond] = readings
            .map(|trace| trace.example(example).eval(trace.context(), formula)?.as_number());
        let start = present.as_number()? + (seen.as_number()? - at?) / (beyond? - at?);
        start.is_finite().then(|| number(start, present.ty()))
    };
    let branch = fit.branch(step.output.label());
    let solved = branch
        .into_iter()
        .flat_map(|branch| branch.args.iter().zip(step.output.args()))
        .filter_map(solve);
    step.output.args().iter().chain(&step.input.args).cloned().chain(solved).collect()
}
