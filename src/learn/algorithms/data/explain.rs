//! The lines that `--explain` prints.

use super::experiments::Purpose;
use super::hypothesis::Hypothesis;
use super::model::Model;
use super::refine::Depth;
use super::trace::AnnotatedTrace;
use crate::lang::print_step;

/// The latest step: why it was sent, from which state, and whether it went as predicted.
pub fn step(
    hypothesis: &Hypothesis,
    trace: &AnnotatedTrace,
    purpose: Purpose,
    is_predicted: Option<bool>,
) -> String {
    let position = trace.len() - 1;
    let purpose = match purpose {
        Purpose::Homing => "homing",
        Purpose::Replay => "replay",
        Purpose::Goal => "goal",
        Purpose::Threshold => "threshold",
        Purpose::Target => "target",
        Purpose::Test => "test",
    };
    let state = hypothesis.state_at(position).map_or("?".to_owned(), |state| state.to_string());
    let remark = if is_predicted == Some(false) { "  // counterexample" } else { "" };
    let step = print_step(trace.interface(), trace.step(position));
    format!("{:>6}  {purpose:<9} {state:>3}  {step}{remark}", trace.len())
}

pub fn revision(model: &Model, depth: Depth) -> String {
    let Model { trace, hypothesis } = model;
    format!(
        "{} at step {}: states {}, bits {:.0}, unplaced {}, mispredicted {}, hidden registers {}, unobservable guards {}",
        if depth == Depth::Rebuild { "rebuilt" } else { "revised" },
        trace.len(),
        hypothesis.state_count(),
        model.bits(),
        hypothesis.unplaced(),
        hypothesis.misfits(trace),
        trace.context().hidden.len(),
        trace.assumptions.splits.len(),
    )
}
