//! Infers what a hidden register held at the start.
//!
//! That value may move through other slots before it shows. So the trace is read again with another
//! one, and the steps on which this makes a difference are those that can tell.

use std::rc::Rc;

use indexmap::IndexSet;

use crate::learn::algorithms::data::assumptions::Theory;
use crate::learn::algorithms::data::hypothesis::Hypothesis;
use crate::learn::algorithms::data::record::{Position, Record};
use crate::model::{Expr, Interface, Value};
use crate::synth::{Fit, number};

/// Rows from which values are guessed. Each guess takes a reading of the trace.
const ROWS_GUESSED_FROM: usize = 3;

/// A theory with the start of one memory changed, if that sets some rows right.
pub fn propose(hypothesis: &Hypothesis, record: &Record) -> Option<Theory> {
    if hypothesis.patches(record) == 0 {
        return None;
    }
    (0..record.theory.hidden.memories.len())
        .find_map(|index| better_start(hypothesis, record, index))
}

fn better_start(hypothesis: &Hypothesis, record: &Record, index: usize) -> Option<Theory> {
    let starting = |value: Value| {
        let mut theory = record.theory.clone();
        theory.hidden.memories[index].start = Some(value);
        record.under(theory)
    };
    let present = record.theory.hidden.memories[index].initial().next()?;
    let probe = starting(another(&present, record.interface())?);
    let rows = swayed_rows(hypothesis, record, &probe);
    let wrong =
        |record: &Record| rows.iter().filter(|(row, fit)| !record.predicts(fit, *row)).count();
    let misfits = rows.iter().filter(|(row, fit)| !record.predicts(fit, *row));
    let guesses = misfits
        .take(ROWS_GUESSED_FROM)
        .flat_map(|(row, fit)| guesses([record, &probe], *row, fit, &present));
    let guesses: IndexSet<Value> = guesses.filter(|value| value.ty() == present.ty()).collect();
    let best = guesses.into_iter().map(starting).min_by_key(wrong)?;
    (wrong(&best) < wrong(record)).then_some(best.theory)
}

/// For a number, the next.
fn another(value: &Value, interface: &Interface) -> Option<Value> {
    match value {
        Value::String(text) => Some(Value::string(&format!("{text}?"))),
        Value::Int(_) | Value::Float(_) => Some(number(value.as_number()? + 1.0, value.ty())),
        _ => interface.values_of_type(value.ty())?.into_iter().find(|other| other != value),
    }
}

/// The rows of patched cells on which the two readings differ, each with a fit of its cell's others.
fn swayed_rows(
    hypothesis: &Hypothesis,
    record: &Record,
    probe: &Record,
) -> Vec<(Position, Rc<Fit>)> {
    let is_swayed = |row: &&Position| record.registers_at(**row) != probe.registers_at(**row);
    let mut found = Vec::new();
    for (state, input) in hypothesis.cells() {
        let (swayed, others): (Vec<Position>, Vec<_>) =
            hypothesis.rows(state, input).iter().partition(is_swayed);
        if !swayed.is_empty()
            && !others.is_empty()
            && hypothesis.fit(state, input, record).patches() > 0
        {
            let fit = record.fit(&others);
            found.extend(swayed.into_iter().map(|row| (row, fit.clone())));
        }
    }
    found
}

/// The values that a row shows, and the starts from which its formulas would give them.
fn guesses(readings: [&Record; 2], row: Position, fit: &Fit, present: &Value) -> Vec<Value> {
    let step = readings[0].step(row);
    let solve = |(formula, seen): (&Expr, &Value)| {
        let [at, beyond] =
            readings.map(|record| record.row(row).eval(record.context(), formula)?.as_number());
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
