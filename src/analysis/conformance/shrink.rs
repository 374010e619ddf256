//! Shortens a failing trace, by trying parts of it on a restarted system.

use super::run::Run;
use super::{Breach, End};
use crate::model::Input;

/// Shortening is a courtesy, so it gets about as many steps as the shortest test.
const SHRINK_STEPS: usize = 1000;

/// Leaves out ever smaller stretches for as long as the rest still fails.
pub fn shrink(run: &mut Run, breach: &mut Breach) {
    run.max_steps = run.max_steps.min(run.steps + SHRINK_STEPS);
    let step_number = breach.step_number;
    let mut stretch = breach.trace.len();
    while stretch > 0 {
        let mut from = 0;
        while from + 1 < breach.trace.len() {
            let left_out = from..(from + stretch).min(breach.trace.len() - 1);
            let steps = breach.trace.iter().enumerate();
            let kept = steps.filter(|(position, _)| !left_out.contains(position));
            match attempt(run, kept.map(|(_, step)| &step.input)) {
                Err(End::Broken(shorter)) => *breach = Breach { step_number, ..*shorter },
                Ok(()) | Err(End::ModelFailed(..)) => from += stretch,
                Err(_) => return,
            }
        }
        stretch = stretch.min(breach.trace.len()) / 2;
    }
}

fn attempt<'i>(run: &mut Run, mut inputs: impl Iterator<Item = &'i Input>) -> Result<(), End> {
    run.restart()?;
    inputs.try_for_each(|input| run.send(input))
}
