//! Tests whether a live system follows a model, without a reset.
//!
//! The system may start anywhere. A [`Follower`](super::follow::Follower) keeps every belief that
//! explains its answers, and the guided walk steers by the likeliest. A test fails only when none
//! is left, and a transition counts as covered only when its whole answer was predicted.
//!
//! [`tour`] says what is sent, and in what order. A test answers for a class of faults, which is
//! that of [`mutants`](super::mutants), and its [`Report`] says how each of those fared.

mod climb;
mod history;
mod hunt;
mod paths;
mod run;
mod shrink;
#[cfg(test)]
mod tests;
mod tour;
mod wander;

use crate::analysis::follow::{Belief, Choice, Renaming};
use crate::analysis::mutants::Mutant;
use crate::analysis::reach::Reach;
use crate::model::{
    Configuration, EvalError, Input, Machine, Output, RegisterId, StateId, Step, Value,
};
use crate::sul::{Fault, Mask, Restart, System};
use run::Run;

#[derive(Clone, Debug)]
pub struct Options {
    pub seed: u64,
    /// The length of the test. By default it grows with the model.
    pub max_steps: Option<usize>,
    /// Multiplies the steps of each part of the test, and the work of its searches.
    pub effort: usize,
    pub mask: Mask,
    /// Where the system is, if that is known.
    pub start: Option<Configuration>,
    /// An input, beyond the model's own, that puts the system in the initial configuration.
    pub restart: Option<Restart>,
}

impl Default for Options {
    fn default() -> Self {
        let (max_steps, mask, start, restart) = Default::default();
        Options { seed: 0, max_steps, effort: 1, mask, start, restart }
    }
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
    let (end, thoroughness) = tour::tour(&mut run);
    let mut report = Report { thoroughness, ..run.report(end) };
    if let End::Broken(breach) = &mut report.end
        && options.restart.is_some()
    {
        shrink::shrink(&mut run, breach);
        (report.steps, report.restarts) = (run.steps, run.restarts);
    }
    report
}

/// Sends given inputs. Each answer must be the one given, if any, and fit the model, if it has states.
/// Where the model has the system choose a value, any will do, and a fresh one is sent from then on
/// in place of the script's.
pub fn replay(
    machine: &Machine,
    system: &mut dyn System,
    script: &[(Input, Option<Output>)],
    options: &Options,
    observer: Observer,
) -> Report {
    let mut run = Run::new(machine, system, options, observer);
    let mut renaming = Renaming::default();
    let played = script.iter().try_for_each(|(input, output)| {
        let actual = run.resend(input, output.as_ref(), &mut renaming)?;
        output.as_ref().map_or(Ok(()), |scripted| run.require(scripted, &actual, &renaming))
    });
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
    /// How far the registers went since the system was located.
    pub reach: Reach,
    /// The first input that was not sent because the model fails on it.
    pub unanswerable: Option<(EvalError, Input)>,
    /// None for a script, and for a test that was cut short.
    pub thoroughness: Option<Thoroughness>,
}

/// What a test in which no step failed has ruled out.
#[derive(Clone, Debug, Default)]
pub struct Thoroughness {
    pub episodes: usize,
    /// The mutants that would have failed the test.
    pub killed: usize,
    /// Those that are proved to behave as the model does.
    pub equivalent: usize,
    /// Those that differ on inputs which were found, but not sent.
    pub not_run: Vec<Mutant>,
    /// Those for which neither such inputs nor a proof were found.
    pub undecided: Vec<Mutant>,
}

impl Thoroughness {
    pub fn mutants(&self) -> usize {
        self.killed + self.equivalent + self.not_run.len() + self.undecided.len()
    }
}

#[derive(Clone, Debug)]
pub enum End {
    /// No step failed, and the search finds no way to a transition that is not covered, nor to
    /// kill a mutant that is left.
    Passed,
    Broken(Box<Breach>),
    /// The steps ran out with transitions, or lines of a script, still within reach.
    OutOfSteps,
    /// They ran out after that, but before the inputs that kill some mutants were sent.
    MutantsNotRun,
    /// Some transitions read a register that the system's answers never gave away.
    Unlocated,
    /// The system went where there is no way back, in this state, with most of the model untested.
    Trapped(StateId),
    Interrupted,
    Fault(Fault),
    /// The model has no answer to an input of a script, or to any input of a test.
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
    /// Any value for this parameter but the one that came, which the system had given before.
    Fresh(Belief, Choice, RegisterId, Value),
    /// What the given trace says.
    Script(Output),
}
