//! ehW-inference (Groz, Vega, Simao, Oriat, Walkinshaw and Foster, arXiv 2604.21378).
//!
//! This file is the paper's global algorithm. `docs/ehw.md` maps the rest of the paper to the code.
//!
//! The procedures only choose inputs. All that is concluded from the answers is a function of the
//! trace and the current [`Guess`], so a refinement rereads the trace and discards no observation.

mod backbone;
mod control;
mod explain;
mod extremes;
mod generalise;
mod guess;
mod history;
mod inconsistency;
mod inference;
mod oracle;
mod reduce;
mod refine;
mod sampled;
mod separate;
mod start;
mod transfer;

use crate::learn::options::{Options, PerfectOracle};
use crate::learn::outcome::{Conjecture, Stop};
use crate::learn::session::{Phase, Session};
use control::Control;
use generalise::Model;
use inference::{Break, Ehw};
use oracle::Verdict;
use sampled::SampledFsm;

pub fn learn(
    session: &mut Session,
    options: &Options,
    mut oracle: Option<&mut dyn PerfectOracle>,
) -> Conjecture {
    let mut ehw = Ehw::new(session, options);
    let stop = loop {
        match ehw.infer(&mut oracle) {
            Ok(stop) => break stop,
            Err(Break::Halt(halt)) => break Stop::Halted(halt),
            Err(Break::Inconsistency(found)) if ehw.process_counterexample(&found) => {}
            Err(Break::Inconsistency(_) | Break::Exhausted) => break Stop::Unexplained,
        }
    };
    ehw.conclude(stop)
}

impl Ehw<'_, '_> {
    /// Algorithm 1, for as long as `h` and `W` hold.
    fn infer(&mut self, oracle: &mut Option<&mut dyn PerfectOracle>) -> Result<Stop, Break> {
        self.fsm = SampledFsm::default();
        self.fsm.observe(&self.history, &self.guess)?;
        self.explain_states(0);
        loop {
            self.backbone()?;
            // A perfect oracle compares whole machines, so it finds both kinds of counterexample.
            if oracle.is_none() && self.get_nfsm_counterexample()? {
                continue;
            }
            loop {
                let model = self.conjecture()?;
                match self.get_counterexample(&model, oracle)? {
                    Verdict::Passed if model.in_doubt => return Ok(Stop::Unexplained),
                    Verdict::Passed => return Ok(Stop::Tested),
                    Verdict::Control => break,
                    Verdict::Data => self.process_data_counterexample(&model)?,
                }
            }
        }
    }

    /// ReduceFSM, then Generalise.
    fn conjecture(&mut self) -> Result<Model, Break> {
        self.report(Phase::Generalising, 0);
        let control = Control::of(&self.fsm, &self.history, &self.guess);
        self.check_whole_trace(&control)?;
        let reduced = self.reduce_fsm(&control)?;
        let model = self.generalise(&reduced);
        self.explain_model(&model);
        self.latest = Some((model.machine.clone(), self.history.len()));
        Ok(model)
    }

    /// After an early stop, what the sampled FSM says by now may beat the last model.
    fn conclude(mut self, stop: Stop) -> Conjecture {
        let latest = self.latest.take().map(|latest| (self.misfits(&latest.0), latest));
        let (machine, last_correction) = match latest {
            Some((0, latest)) => latest,
            _ => {
                let control = Control::of(&self.fsm, &self.history, &self.guess);
                let control = self.reduce_fsm(&control).unwrap_or_else(|_| control.visited());
                let fresh = self.generalise(&control).machine;
                let better = latest.filter(|(count, _)| *count <= self.misfits(&fresh));
                better.map_or((fresh, self.history.len()), |(_, latest)| latest)
            }
        };
        Conjecture { machine, stop, last_correction }
    }
}
