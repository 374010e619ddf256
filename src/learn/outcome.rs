//! What comes back from the learner.

use crate::analysis::follow::Misfit;
use crate::model::{Machine, OutputId, Trace};
use crate::sul::Fault;

/// A reason from outside the algorithm to send nothing more.
#[derive(Clone, Debug, PartialEq)]
pub enum Halt {
    StepBudget,
    TimeBudget,
    Interrupted,
    Fault(Fault),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Stop {
    /// The model replays the whole trace, nothing in it is in doubt, and it passed its test.
    Tested,
    /// More steps stopped helping, and the model still has errors or doubts.
    Unexplained,
    Halted(Halt),
}

/// An algorithm's best model when it stopped. It has at least one state, and no state names yet.
#[derive(Clone, Debug)]
pub struct Conjecture {
    pub machine: Machine,
    pub stop: Stop,
    /// The length of the trace when the model last changed its behaviour.
    pub last_correction: usize,
}

/// A learnt model, and the evidence for and against it.
#[derive(Clone, Debug)]
pub struct Learnt {
    pub machine: Machine,
    /// Never [`Stop::Tested`] if there are misfits.
    pub stop: Stop,
    pub trace: Trace,
    /// The length of the trace when the model last changed its behaviour.
    pub last_correction: usize,
    /// The steps at the end of the trace that the model predicted without having learnt from them.
    pub steps_tested: usize,
    /// In trace order, at most one for each step.
    pub misfits: Vec<Misfit>,
    /// For each state and each of its transitions, the steps that it reproduces.
    pub support: Vec<Vec<usize>>,
    /// Declared outputs that the system never gave.
    pub unseen_outputs: Vec<OutputId>,
}
