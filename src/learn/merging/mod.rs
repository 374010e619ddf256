//! The learner for machines with data.
//!
//! It looks for the shortest description of the trace: states are merged where their rows cost no
//! more bits together than apart, so registers never multiply them. Then it asks the system about
//! whatever that description leaves open, until nothing is left and a test brings no surprise.

mod control;
mod explore;
mod hidden;
mod hypothesis;
mod present;
mod record;
mod revise;
mod sketch;
mod tables;
mod theory;

use super::{Conjecture, Halt, Options, Phase, Progress, Session, Stop};
use crate::model::{Input, Label};
use explore::{Explorer, Purpose};
use hypothesis::Hypothesis;
use record::Record;
use revise::{Depth, Model, Reviser};

/// The model is revised when the trace has grown by this fraction and this many steps, and rebuilt
/// when it has grown by the larger fraction. Each costs time in proportion to the trace.
const GROWTH_TO_REVISE: usize = 10;
const STEPS_TO_REVISE: usize = 12;
const GROWTH_TO_REBUILD: usize = 3;
/// The test that a model must pass: this many steps, and more for each transition.
const TEST_STEPS: usize = 200;
const TEST_STEPS_A_TRANSITION: usize = 6;
/// The test is this much longer while a declared output has never been seen.
const UNSEEN_OUTPUT_STEPS: usize = 4000;
/// Learning is given up after this many steps without a better model, and as many again as it took
/// to find the best.
const PATIENCE: usize = 3000;

pub fn learn(session: &mut Session, options: &Options) -> Conjecture {
    let mut learner = Learner::new(session, options);
    let stop = learner.run(session).unwrap_or_else(Stop::Halted);
    learner.conclude(stop)
}

struct Learner<'a> {
    model: Model,
    reviser: Reviser,
    explorer: Explorer<'a>,
    effort: usize,
    /// The length of the trace when each of these last happened.
    revised: usize,
    rebuilt: usize,
    corrected: usize,
    progressed: usize,
    /// The steps of the test since the last surprise.
    tested: usize,
    /// The most transitions that were ever well supported.
    most_supported: usize,
}

impl<'a> Learner<'a> {
    fn new(session: &Session<'a>, options: &Options) -> Self {
        let mut record = Record::new(session.interface, &options.library, options.restart);
        record.catch_up(session.trace());
        let start = record.len();
        Learner {
            explorer: Explorer::new(session.interface, &record, options),
            reviser: Reviser::new(options.effort, options.seed),
            model: Model { hypothesis: Hypothesis::empty(&record), record },
            effort: options.effort,
            revised: 0,
            rebuilt: 0,
            corrected: start,
            progressed: start,
            tested: 0,
            most_supported: 0,
        }
    }

    fn run(&mut self, session: &mut Session) -> Result<Stop, Halt> {
        let mut is_final_round = false;
        loop {
            session.may_continue()?;
            if let Some(depth) = self.revision_due() {
                self.revise(session, depth);
                is_final_round = false;
            }
            if self.model.record.len()
                > 2 * self.progressed + PATIENCE * self.effort + self.test_length()
            {
                return Ok(Stop::Unexplained);
            }
            let (inputs, purpose) = self.explorer.next(&self.model.hypothesis, &self.model.record);
            if purpose == Purpose::Test
                && self.tested >= self.test_length()
                && self.model.hypothesis.misfits(&self.model.record).is_empty()
            {
                if is_final_round && self.rebuilt > self.corrected {
                    return Ok(Stop::Tested);
                }
                self.revise(session, Depth::Rebuild);
                self.rebuilt = self.rebuilt.max(self.corrected + 1);
                self.explorer.reconsider(&self.model.hypothesis, &self.model.record);
                is_final_round = true;
                continue;
            }
            self.send(session, inputs, purpose)?;
        }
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
            let Model { record, hypothesis } = &mut self.model;
            let cell =
                hypothesis.current().filter(|&state| !hypothesis.rows(state, input.id).is_empty());
            let fit = cell.map(|state| hypothesis.fit(state, input.id, record));
            let is_restart = record.restart == Some(input.id);
            session.send(input)?;
            record.catch_up(session.trace());
            hypothesis.catch_up(record);
            let is_predicted = fit.as_ref().map(|fit| record.predicts(fit, record.len() - 1));
            session.explain(|| {
                let step =
                    crate::lang::print_step(record.interface(), record.step(record.len() - 1));
                format!(
                    "{} {:?} {:?} {:?} {}",
                    record.len(),
                    purpose,
                    hypothesis.state_at(record.len() - 1),
                    is_predicted,
                    step
                )
            });
            if (is_restart || is_predicted == Some(true)) && hypothesis.current().is_some() {
                self.explorer.confirmed(hypothesis, record);
                self.tested += usize::from(purpose == Purpose::Test);
                continue;
            }
            let is_expected = purpose == Purpose::Threshold && index + 1 == count;
            self.explorer.informed(record, is_predicted == Some(false) && !is_expected);
            control::follow(hypothesis, record, &mut self.reviser.contexts);
            self.corrected = record.len();
            self.tested = if is_expected { self.tested } else { 0 };
            if purpose != Purpose::Echo && purpose != Purpose::Homing {
                break;
            }
        }
        Ok(())
    }

    fn revision_due(&self) -> Option<Depth> {
        let length = self.model.record.len();
        let has_grown = |since: usize, fraction: usize| {
            length >= since + (since / fraction).max(STEPS_TO_REVISE)
        };
        let is_unsettled = |since: usize| {
            self.corrected > since || !self.model.hypothesis.misfits(&self.model.record).is_empty()
        };
        if has_grown(self.rebuilt, GROWTH_TO_REBUILD) && is_unsettled(self.rebuilt) {
            Some(Depth::Rebuild)
        } else {
            (has_grown(self.revised, GROWTH_TO_REVISE) && self.corrected > self.revised)
                .then_some(Depth::Repair)
        }
    }

    fn revise(&mut self, session: &mut Session, depth: Depth) {
        let (theory, states) =
            (self.model.record.theory.clone(), self.model.hypothesis.state_count());
        session.report(Progress { phase: Phase::Generalising, states, open_questions: 0 });
        let began = std::time::Instant::now();
        self.reviser.revise(&mut self.model, depth);
        let Model { record, hypothesis } = &self.model;
        if record.theory == theory {
            self.explorer.outdate()
        } else {
            self.explorer.forget_questions()
        }
        self.revised = record.len();
        if depth == Depth::Rebuild {
            self.rebuilt = record.len();
        }
        let supported = hypothesis
            .cells()
            .filter(|&(state, input)| {
                hypothesis.rows(state, input).len() >= 4
                    && hypothesis.fit(state, input, record).misfits.is_empty()
            })
            .count();
        if supported > self.most_supported + self.most_supported / 10 {
            (self.most_supported, self.progressed) = (supported, record.len());
        }
        let open_questions = self.explorer.open_questions();
        let phase = if self.tested > 0 { Phase::Testing } else { Phase::Exploring };
        session.report(Progress { phase, states: hypothesis.state_count(), open_questions });
        session.explain(|| format!("step {}: {} -> {} states, {:.0} bits, {} loose, {} open, {} misfits, {} questions, {} mem {} splits, {:?}", record.len(), states, hypothesis.state_count(), hypothesis.bits(record), hypothesis.loose(), hypothesis.open_edges().count(), hypothesis.misfits(record).len(), open_questions, record.theory.memories.len(), record.theory.splits.len(), began.elapsed()));
    }

    fn test_length(&self) -> usize {
        let Model { record, hypothesis } = &self.model;
        let is_seen = |output| {
            (0..record.symbol_count())
                .any(|symbol| record.symbol(symbol).label == Label::Event(output))
        };
        let unseen = if (0..record.interface().outputs.len()).all(is_seen) {
            0
        } else {
            UNSEEN_OUTPUT_STEPS
        };
        let transitions = hypothesis.edges().filter(|(_, edge)| !edge.after.is_empty()).count();
        self.effort * (TEST_STEPS + TEST_STEPS_A_TRANSITION * transitions + unseen)
    }

    fn conclude(mut self, stop: Stop) -> Conjecture {
        if stop != Stop::Tested && self.model.record.len() > self.revised {
            self.reviser.revise(&mut self.model, Depth::Repair);
        }
        let machine = present::present(self.model, &mut self.reviser);
        Conjecture { machine, stop, last_correction: self.corrected }
    }
}
