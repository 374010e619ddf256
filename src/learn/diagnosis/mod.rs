//! Why a learnt model is not the whole truth, as far as the trace can tell.
//!
//! A learner's own failure looks like a system's fault from the inside. So each finding carries
//! the steps that support it, and says whether they are proof.

mod clash;
mod quiet;
mod trap;

pub use clash::{Clash, Likeness, Subject, Unfit};
pub use quiet::QuietChange;
pub use trap::Trap;

use super::outcome::{Learnt, Stop};
use crate::model::InputId;

#[derive(Clone, Debug, Default)]
pub struct Diagnosis {
    /// What the model gets wrong, the most often first.
    pub unfit: Vec<Unfit>,
    pub quiet_change: Option<QuietChange>,
    pub trap: Option<Trap>,
}

impl Diagnosis {
    /// `restart` is as in the learner's options.
    pub fn of(learnt: &Learnt, restart: Option<InputId>) -> Self {
        let trap = if restart.is_none() { trap::find(learnt) } else { None };
        if learnt.misfits.is_empty() && (learnt.stop != Stop::Unexplained || trap.is_some()) {
            return Diagnosis { trap, ..Diagnosis::default() };
        }
        let quiet_change = quiet::find(&learnt.trace);
        Diagnosis { unfit: clash::unfit(learnt), quiet_change, trap }
    }

    /// Whether even a model that passed its test cannot be trusted: the test ran inside the trap.
    pub fn casts_doubt(&self) -> bool {
        self.trap.is_some()
    }
}
