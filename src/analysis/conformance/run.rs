//! One test in progress: sends a step, judges its answer, and keeps the counts.

use super::{Breach, End, Expectation, Observer, Options, Report};
use crate::analysis::follow::{Belief, Fit, Follower};
use crate::model::{Input, Machine, Output, Step};
use crate::sul::{Fault, System};

pub struct Run<'a> {
    pub machine: &'a Machine,
    pub options: &'a Options,
    system: &'a mut dyn System,
    observer: Observer<'a>,
    /// None for an interface.
    follower: Option<Follower<'a>>,
    pub steps: usize,
    pub restarts: usize,
    pub max_steps: usize,
    /// The step at which the leader last changed. Coverage counts from there.
    pub located_at: usize,
    pub covered: Vec<Vec<usize>>,
    not_from_start: Option<Breach>,
    trace: Vec<Step>,
    is_interrupted: bool,
}

impl<'a> Run<'a> {
    pub fn new(
        machine: &'a Machine,
        system: &'a mut dyn System,
        options: &'a Options,
        observer: Observer<'a>,
    ) -> Self {
        let mut follower =
            (!machine.states.is_empty()).then(|| Follower::new(machine, &options.mask));
        if !options.from_start && options.restart.is_none() {
            follower.iter_mut().for_each(Follower::lose_track);
        }
        Run {
            machine,
            options,
            system,
            observer,
            follower,
            steps: 0,
            restarts: 0,
            max_steps: options.max_steps.unwrap_or(usize::MAX),
            located_at: 0,
            covered: machine.states.iter().map(|state| vec![0; state.transitions.len()]).collect(),
            not_from_start: None,
            trace: Vec::new(),
            is_interrupted: false,
        }
    }

    /// Where the system most likely is.
    pub fn belief(&self) -> Belief {
        self.follower.as_ref().map_or_else(|| Belief::start(self.machine), |t| t.leader().clone())
    }

    pub fn send(&mut self, input: &Input) -> Result<(), End> {
        self.expect(input, None)
    }

    /// Sends an input whose answer must also be `scripted`, if that is given.
    pub fn expect(&mut self, input: &Input, scripted: Option<&Output>) -> Result<(), End> {
        if self.is_interrupted {
            return Err(End::Interrupted);
        }
        if self.steps >= self.max_steps {
            return Err(End::OutOfSteps);
        }
        let expectation = self.expectation(input)?;
        let step = Step { input: input.clone(), output: self.ask(input)? };
        self.steps += 1;
        self.is_interrupted = !(self.observer)(&step);
        let fit = self.follower.as_mut().map_or(Fit::Allowed, |follower| follower.observe(&step));
        let unscripted = scripted.filter(|scripted| !self.agree(scripted, &step.output));
        self.trace.push(step);
        if let Some(scripted) = unscripted {
            return Err(End::Broken(self.breach(Expectation::Script(scripted.clone())).into()));
        }
        match fit {
            Fit::Predicted(state, Some(index)) => self.covered[state][index] += 1,
            Fit::Predicted(_, None) | Fit::Allowed => {}
            Fit::Displaced => self.relocate(expectation),
            Fit::Impossible => return Err(End::Broken(self.breach(expectation).into())),
        }
        Ok(())
    }

    /// Puts the system in the initial configuration, if the options allow it.
    pub fn restart(&mut self) -> Result<(), End> {
        if let Some(restart) = self.options.restart {
            self.ask(&restart.step().input)?;
            self.restarts += 1;
            self.follower.iter_mut().for_each(Follower::go_to_start);
            self.trace.clear();
        }
        Ok(())
    }

    pub fn report(&self, end: End) -> Report {
        Report {
            end,
            steps: self.steps,
            restarts: self.restarts,
            covered: self.covered.clone(),
            not_from_start: self.not_from_start.clone(),
            trace: self.trace.clone(),
        }
    }

    fn ask(&mut self, input: &Input) -> Result<Output, End> {
        self.system.step(input).map_err(|fault| match fault {
            Fault::Interrupted => End::Interrupted,
            fault => End::Fault(fault),
        })
    }

    fn expectation(&self, input: &Input) -> Result<Expectation, End> {
        let leader = self.follower.as_ref().map(Follower::leader);
        let Some(belief) = leader.filter(|belief| belief.predicts(self.machine, input)) else {
            return Ok(Expectation::Unknown);
        };
        let failed = |error| End::ModelFailed(error, input.clone());
        let choice = self.machine.choose(&belief.at, input).map_err(failed)?;
        let output = self.machine.fire(&mut belief.at.clone(), input, choice).map_err(failed)?;
        Ok(Expectation::Model(belief.clone(), choice, output))
    }

    fn agree(&self, a: &Output, b: &Output) -> bool {
        let [mut a, mut b] = [a.clone(), b.clone()];
        self.options.mask.apply(&mut a);
        self.options.mask.apply(&mut b);
        a.matches(&b)
    }

    /// What was counted under a wrong guess is void.
    fn relocate(&mut self, expectation: Expectation) {
        if self.not_from_start.is_none() {
            self.not_from_start = Some(self.breach(expectation));
        }
        self.located_at = self.steps;
        self.covered.iter_mut().for_each(|counts| counts.fill(0));
    }

    fn breach(&self, expectation: Expectation) -> Breach {
        Breach { step_number: self.steps, trace: self.trace.clone(), expectation }
    }
}
