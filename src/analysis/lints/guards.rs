//! Guards that hold together, and transitions that never fire.

use super::survey::{Overlap, Survey, also_enabled};
use super::{At, DEAD, OVERLAP, capped};
use crate::lang::diagnostic::Diagnostic;
use crate::lang::suggest::quoted;
use crate::model::{Origin, Transition, TransitionId, WrittenLine};

/// Two guards may overlap where it makes no difference which is taken. A guard that is covered
/// altogether is reported as dead instead.
pub fn overlapping(survey: &Survey) -> Vec<Diagnostic> {
    let (machine, mut findings) = (survey.machine, Vec::new());
    for (&[_, later], overlap) in &survey.overlaps {
        let &Overlap { state, taken: first, passed: second, ref inputs } = overlap;
        let [taken, passed] = [first, second].map(|index| survey.transition((state, index)));
        if taken.reaction == passed.reaction || survey.is_dead(later) {
            continue;
        }
        let witness = survey.witness(inputs, |at, input| {
            at.state == state
                && machine.choose(at, input) == Ok(Some(first))
                && also_enabled(machine, at, input, first).any(|later| later == second)
        });
        let finding = OVERLAP
            .warning(format!("two guards overlap for {}", cell(survey, (state, first))))
            .at(guard_origin(passed), "this one can hold too, and is then passed over")
            .at(guard_origin(taken), "this guard comes first, and is taken")
            .note(witness)
            .note("make the guards exclusive, or write `[else]` for all that is left");
        findings.push(finding);
    }
    findings
}

pub fn dead(survey: &Survey) -> Vec<Diagnostic> {
    let dead = survey.lines.all.iter().enumerate().filter(|(line, _)| survey.is_dead(*line));
    let reached = dead.filter_map(|(_, line)| {
        Some((line, *line.copies.iter().find(|(state, _)| survey.reachable[*state])?))
    });
    capped(reached, |(line, copy)| explain(survey, headline(survey, line, copy), copy))
}

fn headline(survey: &Survey, line: &WrittenLine, copy: TransitionId) -> Diagnostic {
    let (cell, copies) = (cell(survey, copy), line.copies.len());
    if copies == 1 {
        return DEAD.warning(format!("a transition for {cell} can never fire"));
    }
    DEAD.warning(format!("a line that stands for {copies} transitions can never fire"))
        .note(format!("the cause is shown for {cell}"))
}

fn explain(survey: &Survey, finding: Diagnostic, (state, index): TransitionId) -> Diagnostic {
    let transition = survey.transition((state, index));
    let earlier = (0..index).map(|index| (index, survey.transition((state, index))));
    let mut rivals = earlier.filter(|(_, rival)| rival.input == transition.input);
    if let Some((_, rival)) = rivals.clone().find(|(_, rival)| rival.guard.condition().is_none()) {
        return finding
            .at(transition.origin, "never reached")
            .at(rival.origin, "this comes first, and always applies");
    }
    if transition.guard.condition().is_none() {
        return finding.at(transition.origin, "the guards before this leave it no case");
    }
    let line = |index: usize| survey.lines.number((state, index));
    match rivals.find(|(rival, _)| survey.hold_together([line(*rival), line(index)])) {
        Some((_, rival)) => finding
            .at(guard_origin(transition), "whenever this holds, an earlier guard does")
            .at(guard_origin(rival), "this guard comes first"),
        None => finding.at(guard_origin(transition), "this never holds when its turn comes"),
    }
}

fn guard_origin(transition: &Transition) -> Origin {
    transition.guard.condition().map_or(transition.origin, |condition| condition.origin)
}

/// "`coin` in `Paying`"
pub fn cell(survey: &Survey, position: TransitionId) -> String {
    let input = &survey.machine.interface.inputs[survey.transition(position).input];
    format!("{} in {}", quoted(&input.name), quoted(&survey.machine.states[position.0].name))
}
