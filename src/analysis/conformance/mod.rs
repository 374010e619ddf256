//! Tests whether a live system follows a model, without a reset.
//!
//! The system may start anywhere. A [`Follower`](super::follow::Follower) keeps every belief that
//! explains its answers, and the guided walk steers by the likeliest. A test fails only when none
//! is left, and a transition counts as covered only when its whole answer was predicted.

mod history;
mod run;
mod shrink;
#[cfg(test)]
mod tests;
mod tour;

use crate::analysis::follow::{Belief, Choice};
use crate::model::{EvalError, Input, Machine, Output, StateId, Step};
use crate::sul::{Fault, Mask, Restart, System};
use run::Run;

#[derive(Clone, Debug, Default)]
pub struct Options {
    pub seed: u64,
    /// The length of the test. By default it grows with the model.
    pub max_steps: Option<usize>,
    pub mask: Mask,
    /// The system is known to be in the initial configuration.
    pub from_start: bool,
    /// An input, beyond the model's own, that puts the system in the initial configuration.
    pub restart: Option<Restart>,
}

/// Is told of each step, and answers whether the test may go on.
pub type Observer<'a> = &'a mut dyn FnMut(&Step) -> bool;

/// Walks the model and the system together. The machine must have a state and an input.
pub fn test(
    machine: &Machine,
    system: &mut dyn System,
    options: &Options,
    observer: Observer,
) -> Report {
    let mut run = Run::new(machine, system, options, observer);
    let end = tour::tour(&mut run);
    let mut report = run.report(end);
    if let End::Broken(breach) = &mut report.end
        && options.restart.is_some()
    {
        shrink::shrink(&mut run, breach);
        (report.steps, report.restarts) = (run.steps, run.restarts);
    }
    report
}

/// Sends given inputs. Each answer must be the one given, if any, and fit the model, if it has states.
pub fn replay(
    machine: &Machine,
    system: &mut dyn System,
    script: &[(Input, Option<Output>)],
    options: &Options,
    observer: Observer,
) -> Report {
    let mut run = Run::new(machine, system, options, observer);
    let played = script.iter().try_for_each(|(input, output)| run.expect(input, output.as_ref()));
    run.report(played.err().unwrap_or(End::Passed))
}

#[derive(Clone, Debug)]
pub struct Report {
    pub end: End,
    pub steps: usize,
    pub restarts: usize,
    /// By state and transition, the steps whose answer it predicted since the system was located.
    pub covered: Vec<Vec<usize>>,
    /// The step that showed that the system had not begun in the initial configuration.
    pub not_from_start: Option<Breach>,
    /// The steps since the last restart.
    pub trace: Vec<Step>,
}

#[derive(Clone, Debug)]
pub enum End {
    /// No step failed, and the search finds no way to a transition that is not covered.
    Passed,
    Broken(Box<Breach>),
    /// The steps ran out with transitions, or lines of a script, still within reach.
    OutOfSteps,
    /// Some transitions read a register that the system's answers never gave away.
    Unlocated,
    /// The system went where there is no way back, in this state, with most of the model untested.
    Trapped(StateId),
    Interrupted,
    Fault(Fault),
    /// The model has no answer to an input.
    ModelFailed(EvalError, Input),
}

/// An answer that was not the expected one.
#[derive(Clone, Debug)]
pub struct Breach {
    /// Counted from one.
    pub step_number: usize,
    /// The steps since the last restart. The last one fails.
    pub trace: Vec<Step>,
    pub expectation: Expectation,
}

#[derive(Clone, Debug)]
pub enum Expectation {
    /// What the model does from here.
    Model(Belief, Choice, Output),
    /// No belief allows the answer, although the system was not known well enough to predict it.
    Unknown,
    /// What the given trace says.
    Script(Output),
}
