//! What a caller gives the learner.

use super::session::Watcher;
use crate::model::{Configuration, Input, InputId, Interface, Library, Machine, Trace};
use crate::sul::System;

/// A system to learn, and all that comes with it.
pub struct Task<'a> {
    pub interface: &'a Interface,
    pub system: &'a mut dyn System,
    pub options: &'a Options,
    /// The steps that an earlier run recorded, to go on from.
    pub earlier: Trace,
    pub watcher: Option<&'a mut dyn Watcher>,
    /// Only ehW uses one.
    pub oracle: Option<&'a mut dyn PerfectOracle>,
}

impl<'a> Task<'a> {
    /// A first run, which nothing watches.
    pub fn new(interface: &'a Interface, system: &'a mut dyn System, options: &'a Options) -> Self {
        Task { interface, system, options, earlier: Trace::default(), watcher: None, oracle: None }
    }
}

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
