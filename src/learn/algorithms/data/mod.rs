//! The learner for machines with data. `docs/learner.md` describes the method.
//!
//! It looks for the shortest description of the trace: states are merged where their examples cost
//! no more bits together than apart, so registers never multiply them. Then it asks the system
//! about whatever that description leaves open, until nothing is left and a test brings no
//! counterexample.

mod assumptions;
mod conclude;
mod event;
mod experiments;
mod explain;
mod finite;
mod hypothesis;
mod model;
mod pace;
mod refine;
mod registers;
mod revise;
mod runnable;
mod states;
mod trace;

use crate::learn::options::Options;
use crate::learn::outcome::{Conjecture, Halt, Stop};
use crate::learn::session::{Phase, Progress, Session};
use crate::model::Input;
use experiments::{Explorer, Purpose};
use hypothesis::Hypothesis;
use model::Model;
use pace::Pace;
use refine::Depth;
use revise::Reviser;
use trace::AnnotatedTrace;

pub fn learn(session: &mut Session, options: &Options) -> Conjecture {
    let mut learner = Learner::new(session, options);
    let stop = learner.run(session).unwrap_or_else(Stop::Halted);
    learner.conclude(stop)
}

struct Learner<'a, 'o> {
    model: Model,
    reviser: Reviser,
    explorer: Explorer<'a>,
    pace: Pace,
    options: &'o Options,
    /// Whether the model has had its last, deep revision since it was last corrected.
    is_reviewed: bool,
    /// The length of the trace when the Mealy learner last finished, if it ever ran.
    consulted: Option<usize>,
}

impl<'a, 'o> Learner<'a, 'o> {
    fn run(&mut self, session: &mut Session) -> Result<Stop, Halt> {
        self.take_in_earlier_steps(session);
        loop {
            session.may_continue()?;
            if let Some(depth) = self.pace.revision_due(&self.model) {
                self.revise(session, depth);
                self.consult_if_finite(session, false);
            }
            if self.pace.is_stuck(&self.model) {
                return Ok(Stop::Unexplained);
            }
            let (inputs, purpose) = self.explorer.next(&self.model.hypothesis, &self.model.trace);
            if purpose != Purpose::Test
                || session.has_just_resumed()
                || !self.pace.has_passed(&self.model, self.is_reviewed)
            {
                self.send(session, inputs, purpose)?;
            } else if !self.is_reviewed {
                self.review(session);
            } else if !self.consult_if_finite(session, true) {
                return Ok(Stop::Tested);
            }
        }
    }

    fn new(session: &Session<'a>, options: &'o Options) -> Self {
        let trace = AnnotatedTrace::new(session.interface, &options.library, options.restart);
        Learner {
            explorer: Explorer::new(session.interface, &trace, options),
            reviser: Reviser::new(options.effort, options.seed),
            pace: Pace::new(options.effort),
            model: Model { hypothesis: Hypothesis::empty(&trace), trace },
            options,
            is_reviewed: false,
            consulted: None,
        }
    }

    /// Goes through the steps of an earlier run as if they were new. Those that the model predicts
    /// before it has learnt from them count towards its test.
    fn take_in_earlier_steps(&mut self, session: &mut Session) {
        while self.model.trace.len() < session.trace().steps.len() {
            self.observe(session, Purpose::Test);
            // Having no steps left is no reason to hurry over those that there are.
            let has_time = matches!(session.may_continue(), Ok(()) | Err(Halt::StepBudget));
            if let Some(depth) = self.pace.revision_due(&self.model).filter(|_| has_time) {
                self.revise(session, depth);
            }
        }
        self.pace.progress(&self.model);
    }

    /// Sends inputs until one is answered otherwise than predicted.
    fn send(
        &mut self,
        session: &mut Session,
        inputs: Vec<Input>,
        purpose: Purpose,
    ) -> Result<(), Halt> {
        let count = inputs.len();
        for (index, input) in inputs.into_iter().enumerate() {
            session.send(input)?;
            let is_on_the_way = purpose == Purpose::Threshold && index + 1 < count;
            let goes_on =
                self.observe(session, if is_on_the_way { Purpose::Goal } else { purpose });
            if !goes_on && !matches!(purpose, Purpose::Replay | Purpose::Homing) {
                break;
            }
        }
        Ok(())
    }

    /// Takes in the next step of the trace, and tells whether it went as the model said.
    fn observe(&mut self, session: &mut Session, purpose: Purpose) -> bool {
        let Model { trace, hypothesis } = &mut self.model;
        let (position, state) = (trace.len(), hypothesis.current());
        let input = session.trace().steps[position].input.id;
        let known = state.filter(|&state| !hypothesis.examples(state, input).is_empty());
        let fit = known.map(|state| hypothesis.fit(state, input, trace));
        trace.catch_up(session.trace(), position + 1);
        hypothesis.catch_up(trace);
        let is_predicted = fit
            .map(|fit| trace.predicts(&fit, position))
            .or((trace.restart == Some(input)).then_some(true));
        session.explain(|| explain::step(hypothesis, trace, purpose, is_predicted));
        if is_predicted == Some(true) && hypothesis.current().is_some() {
            self.explorer.confirmed(hypothesis, trace);
            self.pace.tested += usize::from(purpose == Purpose::Test);
            return true;
        }
        let is_expected = matches!(purpose, Purpose::Threshold | Purpose::Replay);
        self.explorer.informed(trace, is_predicted == Some(false) && !is_expected);
        states::follow(hypothesis, trace, &mut self.reviser.refiner.contexts);
        // Being lost after a gap is no fault of the model.
        if state.is_some() && trace.leads_on(position) {
            self.pace.note_counterexample(hypothesis, trace);
        }
        (self.pace.corrected, self.is_reviewed) = (trace.len(), false);
        false
    }

    fn revise(&mut self, session: &mut Session, depth: Depth) {
        self.report(session, Phase::Generalising);
        let assumptions = self.model.trace.assumptions.clone();
        let was_right = self.model.hypothesis.fits_all(&self.model.trace);
        self.reviser.revise(&mut self.model, depth);
        // A model that was known to be wrong has not been put to the test.
        if !was_right || self.model.trace.assumptions.hidden != assumptions.hidden {
            self.pace.tested = 0;
        }
        if self.model.trace.assumptions == assumptions {
            self.explorer.outdate();
        } else {
            self.explorer.change_assumptions();
        }
        self.pace.note_revision(&self.model, depth);
        self.report(session, if self.pace.tested > 0 { Phase::Testing } else { Phase::Exploring });
        session.explain(|| explain::revision(&self.model, depth));
    }

    /// A model that has passed its test is built once more from the whole trace, with no edge left
    /// open, and every goal that could not be reached before gets another chance.
    fn review(&mut self, session: &mut Session) {
        self.revise(session, Depth::Rebuild);
        states::complete(&mut self.model.hypothesis, &self.model.trace);
        let assumptions = self.model.trace.assumptions.clone();
        self.reviser.polish(&mut self.model);
        if self.model.trace.assumptions != assumptions {
            self.pace.tested = 0;
        }
        self.explorer.reconsider();
        self.is_reviewed = true;
    }

    /// Lets the Mealy learner find the control structure, if that is a job for it. It is asked
    /// again only about answers that came since and that stay unexplained.
    fn consult_if_finite(&mut self, session: &mut Session, has_passed: bool) -> bool {
        let Model { trace, hypothesis } = &self.model;
        let is_due = self
            .consulted
            .is_none_or(|then| trace.len() >= then + then / 2 && !hypothesis.fits_all(trace));
        let alphabet = is_due.then(|| finite::alphabet(&self.model, has_passed));
        let Some(alphabet) = alphabet.flatten() else { return false };
        session.explain(|| {
            "the states do not seem to depend on data: learning them as a Mealy machine".to_owned()
        });
        let first = self.model.trace.len();
        finite::consult(&mut self.model, session, &alphabet, self.options);
        self.explorer.catch_up(&self.model.trace, first);
        self.revise(session, Depth::Repair);
        self.pace.note_revision(&self.model, Depth::Rebuild);
        self.pace.progress(&self.model);
        (self.consulted, self.pace.tested) = (Some(self.model.trace.len()), 0);
        self.pace.corrected = self.model.trace.len();
        true
    }

    fn report(&self, session: &mut Session, phase: Phase) {
        let states = self.model.hypothesis.state_count();
        session.report(Progress { phase, states, open_goals: self.explorer.open_goals() });
    }

    fn conclude(mut self, stop: Stop) -> Conjecture {
        let mut doubts = Vec::new();
        if stop != Stop::Tested {
            if !self.pace.is_revised(&self.model) {
                self.reviser.revise(&mut self.model, Depth::Repair);
            }
            if stop == Stop::Unexplained {
                self.reviser.ignore_noisy_parameters(&mut self.model);
            }
            doubts = self.explorer.unsettled(&self.model.hypothesis, &self.model.trace);
        }
        let machine = conclude::final_machine(self.model, &mut self.reviser, &doubts);
        Conjecture { machine, stop, last_correction: self.pace.corrected }
    }
}

#[cfg(test)]
mod tests;
