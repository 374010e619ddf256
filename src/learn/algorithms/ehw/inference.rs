//! What the procedures of ehW share.

use super::control::Control;
use super::generalise::{Generaliser, Model};
use super::guess::Guess;
use super::history::History;
use super::inconsistency::{Inconsistency, Patience};
use super::sampled::SampledFsm;
use crate::analysis::follow::replay;
use crate::learn::options::Options;
use crate::learn::outcome::Halt;
use crate::learn::session::{Phase, Progress, Session};
use crate::model::Machine;
use crate::search::{Random, seeded};

pub struct Ehw<'a, 's> {
    pub session: &'a mut Session<'s>,
    pub options: &'a Options,
    pub random: Random,
    pub explains: bool,
    /// The paper's T, with the register configuration at each position.
    pub history: History,
    pub guess: Guess,
    /// The paper's Q, Δ, Λ and H under `guess`.
    pub fsm: SampledFsm,
    pub generaliser: Generaliser<'a>,
    pub patience: Patience,
    /// The paper's M, and the length of the trace that it was made from.
    pub latest: Option<(Machine, usize)>,
}

/// Why inference under one guess at `h` and `W` cannot go on.
pub enum Break {
    Inconsistency(Inconsistency),
    Halt(Halt),
    /// The budget of work for generalising is spent.
    Exhausted,
}

impl From<Halt> for Break {
    fn from(halt: Halt) -> Self {
        Break::Halt(halt)
    }
}

impl From<Inconsistency> for Break {
    fn from(inconsistency: Inconsistency) -> Self {
        Break::Inconsistency(inconsistency)
    }
}

impl<'a, 's> Ehw<'a, 's> {
    pub fn new(session: &'a mut Session<'s>, options: &'a Options) -> Self {
        let interface = session.interface;
        let mut random = seeded(options.seed);
        let mut explains = false;
        session.explain(|| {
            explains = true;
            " step  state and role      input / output".to_owned()
        });
        let mut ehw = Ehw {
            explains,
            history: History::of(interface, session.trace(), options.restart),
            guess: Guess::first(interface, options, &mut random),
            fsm: SampledFsm::default(),
            generaliser: Generaliser::new(interface, options),
            patience: Patience::default(),
            latest: None,
            session,
            options,
            random,
        };
        ehw.explain_samples();
        ehw.explain_guess();
        ehw
    }

    pub fn generalise(&mut self, control: &Control) -> Model {
        self.generaliser.generalise(control, &self.history, self.session.trace())
    }

    pub fn misfits(&self, machine: &Machine) -> usize {
        replay(machine, self.session.trace()).misfits.len()
    }

    /// Long computations call this, so that they end when the caller or the budget says so.
    pub fn may_compute(&mut self) -> Result<(), Break> {
        match self.session.may_continue() {
            Ok(()) | Err(Halt::StepBudget) if self.generaliser.has_budget() => Ok(()),
            Ok(()) => Err(Break::Exhausted),
            Err(halt) => Err(halt.into()),
        }
    }

    pub fn report(&mut self, phase: Phase, open_goals: usize) {
        self.session.report(Progress { phase, states: self.fsm.states.len(), open_goals });
    }
}
