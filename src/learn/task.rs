//! What a caller gives the learner, and what comes back.

use crate::model::{Configuration, Input, InputId, Library, Machine, RegisterId, Trace};
use crate::sul::Fault;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Algorithm {
    /// Chooses its own way to the control structure.
    #[default]
    Auto,
    /// ehW as published.
    Ehw,
}

#[derive(Clone, Debug)]
pub struct Options {
    pub algorithm: Algorithm,
    pub seed: u64,
    /// A hard cap on the inputs sent, testing included.
    pub max_steps: usize,
    /// Multiplies the length of the test that a model must pass.
    pub effort: usize,
    /// The user's `const` and `fn` declarations, as building blocks for expressions.
    pub library: Library,
    /// A first guess at ehW's homing sequence `h`.
    pub homing_hint: Vec<Input>,
    /// A first guess at ehW's characterisation set `W`.
    pub characterisation_hint: Vec<Vec<Input>>,
    /// An input without parameters that is known to put the system back where the trace began,
    /// registers included. The learnt machine treats it like any other; the caller removes it.
    pub restart: Option<InputId>,
}

impl Default for Options {
    fn default() -> Self {
        Options {
            algorithm: Algorithm::Auto,
            seed: 0,
            max_steps: DEFAULT_MAX_STEPS,
            effort: 1,
            library: Library::default(),
            homing_hint: Vec::new(),
            characterisation_hint: Vec::new(),
            restart: None,
        }
    }
}

/// Enough for a Mealy machine of a few thousand states, and still a bound on memory.
pub const DEFAULT_MAX_STEPS: usize = 3_000_000;

/// Lets a caller follow a run and cut it short. The learner itself never reads a clock.
pub trait Watcher {
    /// Asked before every step.
    fn halt(&mut self) -> Option<Halt> {
        None
    }

    fn stepped(&mut self, _steps_sent: usize) {}

    fn progress(&mut self, _progress: Progress) {}

    fn wants_explanation(&self) -> bool {
        false
    }

    fn explain(&mut self, _line: &str) {}
}

/// Watches nothing.
impl Watcher for () {}

#[derive(Clone, Copy, Debug)]
pub struct Progress {
    pub phase: Phase,
    pub states: usize,
    pub open_questions: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Phase {
    Exploring,
    Generalising,
    Testing,
}

/// An oracle that can see inside the system. Only a simulated system can have one.
pub trait PerfectOracle {
    /// The shortest inputs on whose last the system, having answered `trace`, differs from
    /// `conjecture` started in `at`.
    fn counterexample(
        &mut self,
        trace: &Trace,
        conjecture: &Machine,
        at: &Configuration,
    ) -> Option<Vec<Input>>;
}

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

/// A step of the trace that the learnt model does not reproduce.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Misfit {
    pub position: usize,
    /// The parameter that is wrong, or none if the output itself is.
    pub parameter: Option<RegisterId>,
}
