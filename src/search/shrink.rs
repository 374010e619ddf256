//! Makes a sequence of inputs shorter and plainer while it still shows what it showed.

use std::ops::Range;

use super::sample::{nearest_in, rounded};
use crate::model::{Input, Interface, Param, Value};

/// Runs of up to this many inputs are left out at every position, since a loop's rounds start
/// anywhere. Longer runs are tried end to end.
const SHORT_RUN: usize = 4;

/// `shows` must hold of `inputs`. It is asked about sequences of `budget` inputs in all.
pub fn shrink(
    interface: &Interface,
    inputs: Vec<Input>,
    budget: usize,
    shows: impl FnMut(&[Input]) -> bool,
) -> Vec<Input> {
    let without =
        |inputs: &[Input], gap: Range<usize>| [&inputs[..gap.start], &inputs[gap.end..]].concat();
    shrink_by(interface, inputs, budget, &without, shows)
}

/// Gives the inputs without those in a range.
type Without<'a> = dyn Fn(&[Input], Range<usize>) -> Vec<Input> + 'a;

pub(super) fn shrink_by(
    interface: &Interface,
    mut inputs: Vec<Input>,
    mut budget: usize,
    without: &Without,
    mut shows: impl FnMut(&[Input]) -> bool,
) -> Vec<Input> {
    let mut accept = |inputs: &mut Vec<Input>, candidate: Vec<Input>| {
        budget = budget.checked_sub(candidate.len() + 1)?;
        Some(shows(&candidate).then(|| *inputs = candidate).is_some())
    };
    loop {
        let before = inputs.clone();
        let lasted = leave_out(&mut inputs, without, &mut accept)
            .and_then(|()| simplify(interface, &mut inputs, &mut accept));
        if lasted.is_none() || inputs.len() == before.len() {
            return inputs;
        }
    }
}

/// Replaces the inputs by a candidate that still shows, and tells whether it did. None once the
/// budget is spent.
type Accept<'a> = dyn FnMut(&mut Vec<Input>, Vec<Input>) -> Option<bool> + 'a;

fn leave_out(inputs: &mut Vec<Input>, without: &Without, accept: &mut Accept) -> Option<()> {
    let mut run = inputs.len().div_ceil(2);
    while run > 0 {
        let mut start = 0;
        while start + run <= inputs.len() {
            let shorter = without(inputs, start..start + run);
            if !accept(inputs, shorter)? {
                start += if run > SHORT_RUN { run } else { 1 };
            }
        }
        run = if run > SHORT_RUN { (run / 2).max(SHORT_RUN) } else { run - 1 };
    }
    Some(())
}

fn simplify(interface: &Interface, inputs: &mut Vec<Input>, accept: &mut Accept) -> Option<()> {
    for step in 0..inputs.len() {
        for (index, param) in interface.inputs[inputs[step].id].params.iter().enumerate() {
            let present = inputs[step].args[index].clone();
            for value in plainer(param, &present).into_iter().take_while(|v| *v != present) {
                let mut candidate = inputs.clone();
                candidate[step].args[index] = value;
                if accept(inputs, candidate)? {
                    break;
                }
            }
        }
    }
    Some(())
}

/// Plainest first.
fn plainer(param: &Param, value: &Value) -> Vec<Value> {
    let wanted = match value {
        Value::Int(_) => [0, 1].map(Value::Int).to_vec(),
        Value::Float(x) => {
            let shorter = [0, 1, 2].map(|decimals| rounded(*x, decimals));
            [0.0, 1.0].into_iter().chain(shorter).map(Value::Float).collect()
        }
        Value::String(text) => {
            ["", "a", &"a".repeat(text.chars().count())].map(Value::string).to_vec()
        }
        Value::Bool(_) | Value::Variant(..) | Value::Collection(_) => Vec::new(),
    };
    wanted.into_iter().filter_map(|value| nearest_in(&param.domain, value)).collect()
}
