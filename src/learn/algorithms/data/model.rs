//! All that the learner believes at one time.

use super::assumptions::Assumptions;
use super::hypothesis::Hypothesis;
use super::trace::AnnotatedTrace;

/// A reading of the trace, and a control graph over it.
#[derive(Clone)]
pub struct Model {
    pub trace: AnnotatedTrace,
    pub hypothesis: Hypothesis,
}

impl Model {
    pub fn bits(&self) -> f64 {
        self.hypothesis.bits(&self.trace)
    }

    /// The same states, with the trace read under other assumptions.
    pub fn under(&self, assumptions: Assumptions) -> Model {
        let trace = self.trace.under(assumptions);
        Model {
            hypothesis: Hypothesis::from_names(self.hypothesis.states_by_position(), &trace),
            trace,
        }
    }
}
