//! One test in progress: sends a step, judges its answer, and keeps the counts.

use super::{Breach, End, Expectation, Observer, Options, Report};
use crate::analysis::follow::{Belief, Chosen, Fit, Follower, Renaming};
use crate::analysis::reach::Reach;
use crate::model::{EvalError, Input, Label, Machine, Output, Step};
use crate::sul::{Fault, System};

pub struct Run<'a> {
    pub machine: &'a Machine,
    pub options: &'a Options,
    system: &'a mut dyn System,
    observer: Observer<'a>,
    /// None for an interface.
    follower: Option<Follower<'a>>,
    /// For an interface.
    nowhere: Belief,
    pub steps: usize,
    pub restarts: usize,
    pub max_steps: usize,
    /// The step at which the leader last changed. Coverage counts from there.
    pub located_at: usize,
    pub covered: Vec<Vec<usize>>,
    pub reach: Reach,
    /// The leader predicted the whole of the last answer.
    pub was_predicted: bool,
    pub unanswerable: Option<(EvalError, Input)>,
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
        match (&mut follower, &options.start) {
            (Some(follower), Some(start)) => follower.go_to(start.clone()),
            (Some(follower), None) if options.restart.is_none() => follower.lose_track(),
            _ => {}
        }
        Run {
            machine,
            options,
            system,
            observer,
            follower,
            nowhere: Belief::start(machine),
            reach: Reach::default(),
            was_predicted: false,
            unanswerable: None,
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
    pub fn belief(&self) -> &Belief {
        self.follower.as_ref().map_or(&self.nowhere, Follower::leader)
    }

    /// What the system chose in the last step.
    pub fn chosen(&self) -> &[Chosen] {
        self.follower.as_ref().map_or(&[], Follower::chosen)
    }

    pub fn steps_left(&self) -> usize {
        self.max_steps.saturating_sub(self.steps)
    }

    /// Sends an input, unless the model fails on it, and judges the answer.
    pub fn send(&mut self, input: &Input) -> Result<Step, End> {
        if self.is_interrupted {
            return Err(End::Interrupted);
        }
        if self.steps_left() == 0 {
            return Err(End::OutOfSteps);
        }
        let foreseen = self.follower.as_ref().map(|f| f.leader().foresee(self.machine, input));
        let foreseen =
            foreseen.transpose().map_err(|error| End::ModelFailed(error, input.clone()))?;
        let before =
            foreseen.flatten().map(|(choice, output)| (self.belief().clone(), choice, output));
        let step = Step { input: input.clone(), output: self.ask(input)? };
        self.steps += 1;
        self.is_interrupted = !(self.observer)(&step);
        self.trace.push(step.clone());
        let Some(follower) = &mut self.follower else { return Ok(step) };
        let fit = follower.observe(&step);
        self.was_predicted = matches!(fit, Fit::Predicted(..));
        let (mut taken, repeated) = (None, follower.repeated());
        let expectation = || match (repeated, before) {
            (Some((position, register, _)), before) => {
                let (belief, choice) = before
                    .map_or_else(|| (self.belief().clone(), None), |(at, choice, _)| (at, choice));
                Expectation::Fresh(belief, choice, register, step.output.args()[position].clone())
            }
            (None, Some((belief, choice, output))) => Expectation::Model(belief, choice, output),
            (None, None) => Expectation::Unknown,
        };
        match fit {
            Fit::Predicted(state, Some(index)) => {
                self.covered[state][index] += 1;
                taken = Some((state, index));
            }
            Fit::Predicted(_, None) | Fit::Allowed => {}
            Fit::Displaced => self.relocate(expectation()),
            Fit::Impossible => return Err(End::Broken(self.breach(expectation()).into())),
        }
        let after = self.follower.as_ref().map(Follower::leader);
        self.reach.record(self.machine, &step, taken, |register| after?.likeness(register));
        Ok(step)
    }

    /// Sends an input of a recording or a plan, with the system's own tokens in it.
    pub fn resend(
        &mut self,
        input: &Input,
        recorded: Option<&Output>,
        renaming: &mut Renaming,
    ) -> Result<Step, End> {
        let step = self.send(&renaming.input(&self.machine.interface, input))?;
        recorded.iter().for_each(|recorded| renaming.note(self.chosen(), recorded, &step.output));
        Ok(step)
    }

    /// Holds the last step against a script's answer.
    pub fn require(&self, scripted: &Output, step: &Step, renaming: &Renaming) -> Result<(), End> {
        let is_free = |position| {
            self.chosen().iter().any(|chosen| chosen.0 == position)
                || matches!(scripted.label(), Label::Event(id) if self.options.mask.hides(id, position))
        };
        let mut args = scripted.args().iter().zip(step.output.args()).enumerate();
        if scripted.label() == step.output.label()
            && args.all(|(position, (a, b))| is_free(position) || renaming.explains(a, b))
        {
            return Ok(());
        }
        Err(End::Broken(self.breach(Expectation::Script(scripted.clone())).into()))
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
            reach: self.reach.clone(),
            unanswerable: self.unanswerable.clone(),
            thoroughness: None,
        }
    }

    fn ask(&mut self, input: &Input) -> Result<Output, End> {
        self.system.step(input).map_err(|fault| match fault {
            Fault::Interrupted => End::Interrupted,
            fault => End::Fault(fault),
        })
    }

    /// What was counted under a wrong guess is void.
    fn relocate(&mut self, expectation: Expectation) {
        if self.not_from_start.is_none() {
            self.not_from_start = Some(self.breach(expectation));
        }
        (self.located_at, self.reach) = (self.steps, Reach::default());
        self.covered.iter_mut().for_each(|counts| counts.fill(0));
    }

    fn breach(&self, expectation: Expectation) -> Breach {
        Breach { step_number: self.steps, trace: self.trace.clone(), expectation }
    }
}
