//! Shortens a failing trace, by trying parts of it on a restarted system.

use super::run::Run;
use super::{Breach, End};
use crate::model::Input;
use crate::search;

/// Shortening is a courtesy, so it gets about as many steps as a short test.
const SHRINK_STEPS: usize = 2000;

pub fn shrink(run: &mut Run, breach: &mut Breach) {
    let interface = &run.machine.interface;
    let inputs = breach.trace.iter().map(|step| step.input.clone()).collect();
    let mut is_usable = true;
    search::shrink(interface, inputs, SHRINK_STEPS, |inputs| {
        match is_usable.then(|| attempt(run, inputs)) {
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

fn attempt(run: &mut Run, inputs: &[Input]) -> Result<(), End> {
    run.restart()?;
    inputs.iter().try_for_each(|input| run.send(input))
}
