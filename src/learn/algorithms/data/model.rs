//! All that the learner believes at one time.

use super::assumptions::Theory;
use super::hypothesis::Hypothesis;
use super::record::Record;

/// A reading of the trace, and a control graph over it.
#[derive(Clone)]
pub struct Model {
    pub record: Record,
    pub hypothesis: Hypothesis,
}

impl Model {
    pub fn bits(&self) -> f64 {
        self.hypothesis.bits(&self.record)
    }

    /// The same states, with the trace read under other assumptions.
    pub fn under(&self, theory: Theory) -> Model {
        let record = self.record.under(theory);
        Model {
            hypothesis: Hypothesis::from_names(self.hypothesis.states_by_position(), &record),
            record,
        }
    }
}
