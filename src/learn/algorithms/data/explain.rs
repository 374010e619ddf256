//! The lines that `--explain` prints.

use super::experiments::Purpose;
use super::hypothesis::Hypothesis;
use super::model::Model;
use super::record::Record;
use super::refine::Depth;
use crate::lang::print_step;

/// The latest step: why it was sent, from which state, and whether it went as predicted.
pub fn step(
    hypothesis: &Hypothesis,
    record: &Record,
    purpose: Purpose,
    is_predicted: Option<bool>,
) -> String {
    let position = record.len() - 1;
    let purpose = match purpose {
        Purpose::Homing => "homing",
        Purpose::Echo => "repeat",
        Purpose::Question => "question",
        Purpose::Threshold => "threshold",
        Purpose::Target => "target",
        Purpose::Test => "test",
    };
    let state = hypothesis.state_at(position).map_or("?".to_owned(), |state| state.to_string());
    let remark = if is_predicted == Some(false) { "  // surprise" } else { "" };
    let step = print_step(record.interface(), record.step(position));
    format!("{:>6}  {purpose:<9} {state:>3}  {step}{remark}", record.len())
}

pub fn revision(model: &Model, depth: Depth) -> String {
    let Model { record, hypothesis } = model;
    format!(
        "{} at step {}: states {}, bits {:.0}, unplaced {}, mispredicted {}, hidden registers {}, unobservable guards {}",
        if depth == Depth::Rebuild { "rebuilt" } else { "revised" },
        record.len(),
        hypothesis.state_count(),
        model.bits(),
        hypothesis.loose(),
        hypothesis.misfits(record),
        record.context().hidden.len(),
        record.theory.splits.len(),
    )
}
