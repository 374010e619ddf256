use super::{Answer, Error, ErrorKind, Event, Model};
use crate::learn::{self as inner, Diagnosis, Options, Task};
use crate::model::{Input, Interface, Output};
use crate::sul::{self, Fault, Trouble};

/// Why a [`System`] cannot go on.
pub type SystemError = Box<dyn std::error::Error + Send + Sync>;

/// A black box: it answers inputs, and is never reset.
pub trait System {
    /// Answers one input, which is declared and lies in its domain. An error ends the run.
    fn step(&mut self, input: &Event) -> Result<Answer, SystemError>;
}

/// Infers a model of `system`, starting from wherever it is.
///
/// The learner reads the declarations of `interface`, and may use its `const` and `fn` in
/// expressions. It never looks at its states. A run that fails or runs out of steps still gives
/// its best model, so look at [`Learnt::stop`]. The only error is an interface without inputs.
///
/// ```
/// use efsm::{Answer, Event, LearnOptions, Model, Stop, System, SystemError};
///
/// struct Pen { is_out: bool }
///
/// impl System for Pen {
///     fn step(&mut self, _click: &Event) -> Result<Answer, SystemError> {
///         self.is_out = !self.is_out;
///         Ok(Event::new(if self.is_out { "Out" } else { "In" }).into())
///     }
/// }
///
/// let interface = Model::parse("machine Pen  input click  output Out  output In")?;
/// let learnt = efsm::learn(&interface, &mut Pen { is_out: false }, &LearnOptions::default())?;
/// assert!(matches!(learnt.stop, Stop::Tested));
/// assert_eq!(learnt.model.states().len(), 2);
/// # Ok::<(), efsm::Error>(())
/// ```
pub fn learn(
    interface: &Model,
    system: &mut dyn System,
    options: &LearnOptions,
) -> Result<Learnt, Error> {
    let source = &interface.machine;
    let (library, interface) = (source.library.clone(), &source.interface);
    if interface.inputs.is_empty() {
        return Err(Error::new(ErrorKind::Incomplete, "the interface declares no input"));
    }
    let mut bridge = Bridge { interface, system, error: None };
    let options = Options { library, ..options.0.clone() };
    let mut learnt = inner::learn(Task::new(interface, &mut bridge, &options));
    inner::keep_rules(&mut learnt.machine, source);
    let stop = match (bridge.error, &learnt.stop) {
        (Some(error), _) => Stop::Failed(error),
        (None, inner::Stop::Halted(_)) => Stop::StepBudget,
        _ if Diagnosis::of(&learnt, None).casts_doubt() => Stop::Trapped,
        (None, inner::Stop::Tested) => Stop::Tested,
        (None, inner::Stop::Unexplained) => Stop::Unexplained,
    };
    let (steps, steps_tested) = (learnt.trace.steps.len(), learnt.steps_tested);
    Ok(Learnt { model: Model::of(learnt.machine), stop, steps, steps_tested })
}

/// How to [`learn`]: `LearnOptions::default().seed(7).max_steps(5000)`.
#[derive(Clone, Default)]
#[must_use]
pub struct LearnOptions(Options);

impl LearnOptions {
    /// The same seed and the same answers give the same model, in one version of this crate.
    pub fn seed(self, seed: u64) -> Self {
        Self(Options { seed, ..self.0 })
    }

    /// A hard cap on the inputs sent, testing included.
    pub fn max_steps(self, max_steps: usize) -> Self {
        Self(Options { max_steps, ..self.0 })
    }

    /// Makes the test that a model must pass this many times longer. Zero counts as one.
    pub fn effort(self, effort: u16) -> Self {
        Self(Options { effort: effort.max(1).into(), ..self.0 })
    }

    /// How to find the states.
    pub fn algorithm(self, algorithm: Algorithm) -> Self {
        let algorithm = match algorithm {
            Algorithm::Auto => inner::Algorithm::Auto,
            Algorithm::Ehw => inner::Algorithm::Ehw,
        };
        Self(Options { algorithm, ..self.0 })
    }
}

impl std::fmt::Debug for LearnOptions {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.debug_struct("LearnOptions")
            .field("seed", &self.0.seed)
            .field("max_steps", &self.0.max_steps)
            .field("effort", &self.0.effort)
            .field("algorithm", &self.0.algorithm)
            .finish()
    }
}

/// How the states are found.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Algorithm {
    /// Chosen by the interface.
    #[default]
    Auto,
    /// ehW as published.
    Ehw,
}

/// What [`learn`] came to.
#[derive(Debug)]
#[non_exhaustive]
pub struct Learnt {
    /// The best model. It starts where the system was when learning began.
    pub model: Model,
    /// Why learning stopped, and so how far the model can be trusted.
    pub stop: Stop,
    /// The inputs that the system answered.
    pub steps: usize,
    /// The last of those, which the model predicted without having learnt from them.
    pub steps_tested: usize,
}

/// Why learning stopped. Only [`Stop::Tested`] vouches for the model.
#[derive(Debug)]
#[non_exhaustive]
pub enum Stop {
    /// The model reproduces every step and passed its test. That is not a proof.
    Tested,
    /// The system went where there is no way back, before all that came earlier was tried.
    Trapped,
    /// More steps stopped helping, and the model still has errors or doubts.
    Unexplained,
    /// [`LearnOptions::max_steps`] ran out.
    StepBudget,
    /// The system returned an error, or an answer that does not fit the interface.
    Failed(Error),
}

/// A user's system, as the learner sees one.
struct Bridge<'a> {
    interface: &'a Interface,
    system: &'a mut dyn System,
    /// Kept here, as a fault cannot hold it.
    error: Option<Error>,
}

impl sul::System for Bridge<'_> {
    fn step(&mut self, input: &Input) -> Result<Output, Fault> {
        let answer = self.system.step(&Event::of_input(self.interface, input));
        let output = answer.map_err(Error::of_system).and_then(|a| a.to_output(self.interface));
        output.map_err(|error| Trouble::new(self.error.insert(error).to_string()).into())
    }
}
