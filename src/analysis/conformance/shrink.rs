//! Shortens a failing trace, by trying parts of it on a restarted system.

use super::run::Run;
use super::{Breach, End};
use crate::analysis::follow::Renaming;
use crate::model::{Input, Step, Value};
use crate::search;

/// Shortening is a courtesy, so it gets about as many steps as a short test, or as it takes to
/// try a long trace a few times.
const SHRINK_STEPS: usize = 2000;
const TRIES_OF_A_LONG_TRACE: usize = 8;

pub fn shrink(run: &mut Run, breach: &mut Breach) {
    let (interface, recorded) = (&run.machine.interface, breach.trace.clone());
    // The search leaves alone what follows an input's arguments, so its position goes there.
    let numbered = |(position, step): (usize, &Step)| {
        let args = [&step.input.args[..], &[Value::Int(position as i64)]].concat();
        Input { id: step.input.id, args }
    };
    let inputs = recorded.iter().enumerate().map(numbered).collect();
    let budget = SHRINK_STEPS.max(TRIES_OF_A_LONG_TRACE * recorded.len());
    let mut is_usable = true;
    search::shrink(interface, inputs, budget, |inputs| {
        match is_usable.then(|| attempt(run, inputs, &recorded)) {
            Some(Err(End::Broken(shorter))) => {
                *breach = Breach { step_number: breach.step_number, ..*shorter };
                return true;
            }
            None | Some(Ok(()) | Err(End::ModelFailed(..))) => {}
            Some(Err(_)) => is_usable = false,
        }
        false
    });
}

fn attempt(run: &mut Run, numbered: &[Input], recorded: &[Step]) -> Result<(), End> {
    run.restart()?;
    let mut renaming = Renaming::default();
    for mut input in numbered.iter().cloned() {
        let position = input.args.pop().and_then(|position| position.as_int());
        let output = position.map(|position| &recorded[position as usize].output);
        run.resend(&input, output, &mut renaming)?;
    }
    Ok(())
}
