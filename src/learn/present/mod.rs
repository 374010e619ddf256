//! From an algorithm's conjecture to the result that a user sees.

mod library;
mod names;
pub mod prune;
pub mod rules;
pub mod tables;

use std::collections::{BTreeMap, BTreeSet};

use super::outcome::{Conjecture, Learnt, Stop};
use crate::analysis::follow::{Misfit, Replay, replay};
use crate::model::{Label, Machine, OutputId, Trace};

/// Names the states, drops what is unused, and replays the whole trace, whatever the algorithm claimed.
pub fn present(conjecture: Conjecture, trace: Trace) -> Learnt {
    let Conjecture { mut machine, stop, last_correction } = conjecture;
    names::name_states(&mut machine);
    library::drop_unused(&mut machine);
    let replay = replay(&machine, &trace);
    note_mispredictions(&mut machine, &replay);
    let Replay { misfits, support, .. } = replay;
    let stop = if stop == Stop::Tested && !misfits.is_empty() { Stop::Unexplained } else { stop };
    let tested_from = misfits.last().map_or(0, |misfit| misfit.position + 1).max(last_correction);
    let steps_tested = trace.steps.len().saturating_sub(tested_from);
    let unseen_outputs = unseen_outputs(&machine, &trace);
    Learnt { machine, stop, trace, last_correction, steps_tested, misfits, support, unseen_outputs }
}

fn note_mispredictions(machine: &mut Machine, replay: &Replay) {
    let mut by_transition: BTreeMap<_, Vec<&Misfit>> = BTreeMap::new();
    for (misfit, culprit) in replay.misfits.iter().zip(&replay.culprits) {
        if let Some(culprit) = culprit {
            by_transition.entry(*culprit).or_default().push(misfit);
        }
    }
    for ((state, index), misfits) in by_transition {
        let parameters: Option<BTreeSet<_>> = misfits.iter().map(|m| m.parameter).collect();
        let subject = parameters.map_or("the output".to_owned(), |parameters| {
            let names = parameters.iter().map(|&id| format!("`{}`", machine.register(id).name));
            names.collect::<Vec<_>>().join(" or ")
        });
        let doubt = format!(
            "Unexplained: {subject} is wrong on {} of {} steps, first on step {}.",
            misfits.len(),
            misfits.len() + replay.support[state][index],
            misfits[0].position + 1,
        );
        let note = &mut machine.states[state].transitions[index].note;
        *note = if note.is_empty() { doubt } else { format!("{note}\n{doubt}") };
    }
}

fn unseen_outputs(machine: &Machine, trace: &Trace) -> Vec<OutputId> {
    let mut is_seen = vec![false; machine.interface.outputs.len()];
    for step in &trace.steps {
        if let Label::Event(id) = step.output.label() {
            is_seen[id] = true;
        }
    }
    (0..is_seen.len()).filter(|&id| !is_seen[id]).collect()
}

#[cfg(test)]
mod tests;
