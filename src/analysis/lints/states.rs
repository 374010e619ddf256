//! States that cannot be reached, and states that cannot be left.

use super::survey::Survey;
use super::{At, DEAD_END, UNREACHABLE, capped};
use crate::lang::diagnostic::Diagnostic;
use crate::lang::suggest::quoted;
use crate::model::{Reaction, transitions};

pub fn unreachable(survey: &Survey) -> Vec<Diagnostic> {
    let machine = survey.machine;
    let mut entrances = vec![None; machine.states.len()];
    for ((source, _), transition) in transitions(machine) {
        let target = transition.reaction.target(source);
        if target != source && (entrances[target].is_none() || survey.reachable[source]) {
            entrances[target] = Some((source, transition.origin));
        }
    }
    let states = machine.states.iter().zip(entrances).zip(&survey.reachable);
    capped(states.filter(|(_, reachable)| !**reachable), |((state, entrance), _)| {
        let finding =
            UNREACHABLE.warning(format!("the state {} is unreachable", quoted(&state.name)));
        match entrance {
            None => finding.at(state.origin, "no transition leads here"),
            Some((source, origin)) if survey.reachable[source] => finding
                .at(state.origin, "no run gets here")
                .at(origin, "this would lead to the state, but never fires"),
            Some(_) => finding.at(state.origin, "only unreachable states lead here"),
        }
    })
}

pub fn dead_ends(survey: &Survey) -> Vec<Diagnostic> {
    let states = survey.machine.states.iter().zip(&survey.reachable);
    let ends = states.filter(|(state, reachable)| {
        **reachable && state.transitions.iter().all(|t| t.reaction == Reaction::Refused)
    });
    capped(ends, |(state, _)| {
        DEAD_END
            .warning(format!("the state {} refuses every input", quoted(&state.name)))
            .at(state.origin, "a run that gets here is stuck")
    })
}
