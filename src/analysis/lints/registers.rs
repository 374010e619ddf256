//! Faults in a machine's data: expressions that fail, and registers that are read too early.

use super::survey::{Survey, random};
use super::{At, FAILS, UNWRITTEN};
use crate::lang::diagnostic::Diagnostic;
use crate::lang::suggest::quoted;
use crate::lang::{print_value, quote_name};
use crate::model::{
    BinaryOp, Configuration, Expr, ExprKind, Input, Liveness, Machine, RegisterId, Scope, StateId,
    Transition,
};
use crate::search::Flow;

pub fn failures(survey: &Survey) -> Vec<Diagnostic> {
    let report = survey.failures.values().map(|(error, inputs)| {
        let witness = survey.witness(inputs, |at, input| {
            let result = survey.machine.step(&mut at.clone(), input);
            result.is_err_and(|e| e == *error && e.origin.span() == error.origin.span())
        });
        FAILS
            .warning(format!("a run can fail: {error}"))
            .at(error.origin, "this fails")
            .note(witness)
    });
    report.collect()
}

/// A counter that starts at zero is idiomatic, so reading a default is not enough. It is reported
/// where the default looks unmeant: no write can come before the read, or no write could give it.
/// Every collection is meant to start empty.
pub fn read_before_write(survey: &Survey, initialised: &[RegisterId]) -> Vec<Diagnostic> {
    let machine = survey.machine;
    let at_default =
        |id: &RegisterId| machine.start[*id] == machine.register(*id).ty.default_value();
    let is_scalar = |id: &RegisterId| !machine.register(*id).ty.is_collection();
    let candidates =
        (0..machine.start.len()).filter(is_scalar).filter(|id| !initialised.contains(id));
    let live = |id: &RegisterId| survey.search.liveness(0).is_live(machine.initial, *id);
    candidates.filter(at_default).filter(live).filter_map(|id| early_read(survey, id)).collect()
}

fn early_read(survey: &Survey, register: RegisterId) -> Option<Diagnostic> {
    let machine = survey.machine;
    let writes = |transition: &Transition| Liveness::writes(machine, transition, register);
    let reads = |transition: &Transition| {
        Liveness::reads(machine, transition).iter().any(|(id, _)| *id == register)
    };
    let (mut writers, mut counts) = (Vec::new(), false);
    for ((state, _), transition) in survey.live().filter(|(_, transition)| writes(transition)) {
        writers.push(transition.reaction.target(state));
        counts |= reads(transition);
    }
    let default = &machine.start[register];
    let foreign =
        !counts && survey.bounds.written(register).is_none_or(|span| !span.contains(default));
    let mut after_write = vec![false; machine.states.len()];
    for target in writers {
        if !after_write[target] {
            let reached = survey.states_reached_from(target);
            after_write.iter_mut().zip(reached).for_each(|(known, reached)| *known |= reached);
        }
    }
    let is_suspicious = |state: StateId| foreign || !after_write[state];
    let unwritten = survey.states_reached(machine.initial, |transition| !writes(transition));
    survey.live().find(|((state, _), transition)| {
        unwritten[*state] && is_suspicious(*state) && reads(transition)
    })?;

    let early = |at: &Configuration, input: &Input| {
        read_on(machine, at, input, register).filter(|_| is_suspicious(at.state))
    };
    let (read, inputs) = path_without_write(survey, register, early)?;
    let witness = survey.witness(&inputs, |at, input| {
        at.registers[register] == *default
            && early(at, input).is_some_and(|here| std::ptr::eq(here, read))
    });
    let (name, value) =
        (&machine.register(register).name, print_value(&machine.interface, default));
    let finding = UNWRITTEN
        .warning(format!("the register {} is read before it is written", quoted(name)))
        .at(read.origin, format!("this is still its default, {value}"))
        .note(witness)
        .note(format!(
            "if that is meant, give it a start value: `register {} = {value}`",
            quote_name(name)
        ));
    Some(finding)
}

/// The nearest early read that a run gets to without writing the register.
fn path_without_write<'a>(
    survey: &Survey<'a>,
    register: RegisterId,
    early: impl Fn(&Configuration, &Input) -> Option<&'a Expr>,
) -> Option<(&'a Expr, Vec<Input>)> {
    let (machine, mut found) = (survey.machine, None);
    let (start, budget) = ([machine.initial_configuration()], survey.effort.steps() / 10);
    survey.search.explore(&start, budget, &mut random(), |step| {
        let Some(index) = step.effects[0].transition else { return Flow::Follow };
        let taken = survey.transition((step.from[0].state, index));
        found = early(&step.from[0], step.input).map(|read| (read, step.path()));
        match found {
            Some(_) => Flow::Stop,
            None if Liveness::writes(machine, taken, register) => Flow::Skip,
            None => Flow::Follow,
        }
    });
    found
}

/// Where the transition that an input takes does read the register.
fn read_on<'a>(
    machine: &'a Machine,
    at: &Configuration,
    input: &Input,
    register: RegisterId,
) -> Option<&'a Expr> {
    let taken = &machine.states[at.state].transitions[machine.choose(at, input).ok()??];
    let scope = machine.scope(&at.registers, input);
    let reads = Liveness::reads(machine, taken).into_iter().filter(|(id, _)| *id == register);
    reads.map(|(_, read)| read).find(|read| taken.expressions().any(|e| reaches(scope, e, read)))
}

/// Whether evaluating `expr` gets to this very part of it, as `&&`, `||` and `if` are lazy.
fn reaches(scope: Scope, expr: &Expr, part: &Expr) -> bool {
    let holds = |condition| scope.holds(condition);
    let evaluated = match &expr.kind {
        ExprKind::Binary(BinaryOp::And, left, _) if !holds(left) => vec![&**left],
        ExprKind::Binary(BinaryOp::Or, left, _) if holds(left) => vec![&**left],
        ExprKind::If(condition, yes, no) => {
            vec![&**condition, if holds(condition) { yes } else { no }]
        }
        _ => expr.children().into_vec(),
    };
    std::ptr::eq(expr, part) || evaluated.into_iter().any(|child| reaches(scope, child, part))
}
