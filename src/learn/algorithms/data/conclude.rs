//! Writes the final model as a person would.

use indexmap::IndexSet;

use super::hypothesis::Hypothesis;
use super::model::Model;
use super::revise::Reviser;
use super::runnable::{RunnableHypothesis, and};
use super::states;
use super::trace::{AnnotatedTrace, Position};
use crate::learn::present::prune::prune;
use crate::learn::present::tables::name_tables;
use crate::model::{Expr, Guard, InputId, Machine, Reaction, State, StateId, Transition};
use crate::synth::{Example, narrowed, spread, style, tightened};

/// Each of `doubts` is a step, and a note for the transition that takes it.
pub fn final_machine(
    mut model: Model,
    reviser: &mut Reviser,
    doubts: &[(Position, &str)],
) -> Machine {
    states::complete(&mut model.hypothesis, &model.trace);
    if model.hypothesis.state_count() == 0 {
        return Machine { states: vec![State::default()], ..model.trace.context().clone() };
    }
    reviser.improve_start(&mut model);
    let Model { trace, hypothesis } = &model;
    let mut machine = RunnableHypothesis::of(hypothesis, trace).closed();
    note_doubts(&mut machine, &model, doubts);
    for (id, state) in machine.states.iter_mut().enumerate() {
        let all = std::mem::take(&mut state.transitions);
        for cell in all.chunk_by(|a, b| a.input == b.input) {
            state.transitions.extend(tidy_cell(cell.to_vec(), id, hypothesis, trace));
        }
    }
    prune(&mut machine);
    name_tables(&mut machine);
    machine
}

fn note_doubts(machine: &mut Machine, model: &Model, doubts: &[(Position, &str)]) {
    let Model { trace, hypothesis } = model;
    for &(position, note) in doubts {
        let Some(state) = hypothesis.state_at(position) else { continue };
        let step = trace.step(position);
        let takes = |t: &&mut Transition| {
            t.input == step.input.id && t.reaction.label() == step.output.label()
        };
        if let Some(transition) = machine.states[state].transitions.iter_mut().find(takes) {
            transition.note = note.to_owned();
        }
    }
    for (id, state) in machine.states.iter_mut().enumerate() {
        let inputs = trace.interface().inputs.iter().enumerate();
        let untried = inputs.filter(|(input, _)| {
            Some(*input) != trace.restart && hypothesis.examples(id, *input).is_empty()
        });
        let names: Vec<&str> = untried.map(|(_, input)| input.name.as_str()).collect();
        if !names.is_empty() {
            state.doc = format!("Never tried here: {}.", names.join(", "));
        }
    }
}

/// Puts the main case first and the rejection last, and makes the guards exclude each other.
fn tidy_cell(
    mut cell: Vec<Transition>,
    state: StateId,
    hypothesis: &Hypothesis,
    trace: &AnnotatedTrace,
) -> Vec<Transition> {
    let input: InputId = cell[0].input;
    let examples = hypothesis.examples(state, input);
    if let [first, second] = cell.as_mut_slice()
        && let Guard::When(guard) = first.guard.clone()
    {
        let prominence = |t: &Transition, guard: &Expr| (effect(t, state, trace), is_plain(guard));
        if prominence(second, &style::negate(&guard)) > prominence(first, &guard) {
            (first.guard, second.guard) = (Guard::Else, Guard::When(style::negate(&guard)));
            cell.swap(0, 1);
        }
    }
    let guards: Vec<Option<Expr>> = cell.iter().map(|t| t.guard.condition().cloned()).collect();
    for (index, transition) in cell.iter_mut().enumerate() {
        let Guard::When(guard) = &mut transition.guard else { continue };
        for earlier in guards[..index].iter().flatten().rev() {
            if may_overlap(earlier, guard, examples, trace) {
                *guard = and(&style::negate(earlier), guard.clone());
            }
        }
        let params = trace.interface().inputs[input].params.iter();
        *guard = params.fold(tightened(guard), |guard, param| narrowed(&guard, param));
    }
    // What no transition takes is refused anyway.
    if cell.last().is_some_and(|last| last.reaction == Reaction::Refused) {
        cell.pop();
    }
    cell
}

/// Ranks transitions by how much they do: nothing, an answer, a move, a computation.
fn effect(transition: &Transition, state: StateId, trace: &AnnotatedTrace) -> (u8, bool, bool) {
    match &transition.reaction {
        Reaction::Refused => (0, false, false),
        Reaction::Silent => (1, false, false),
        Reaction::Emit { output, args, target, .. } => {
            let params = trace.interface().outputs[*output].params.iter();
            let accumulates = params
                .zip(args)
                .any(|(param, arg)| arg.children().contains(&&Expr::register(param.register)));
            (2, accumulates, *target != state && !args.is_empty())
        }
    }
}

/// People write `==`, `&&` and upper bounds more readily than their opposites.
fn is_plain(guard: &Expr) -> bool {
    use crate::model::BinaryOp::{And, Eq, Le, Lt};
    matches!(
        guard.kind,
        crate::model::ExprKind::Binary(And | Eq | Le | Lt, ..)
            | crate::model::ExprKind::Register(_)
    )
}

/// Whether two guards hold together for the registers of one example and the input of any other.
fn may_overlap(a: &Expr, b: &Expr, examples: &[Position], trace: &AnnotatedTrace) -> bool {
    const EXAMPLES_CROSSED: usize = 64;
    let both = and(a, b.clone());
    let inputs: IndexSet<_> =
        spread(examples, EXAMPLES_CROSSED).map(|example| trace.input(example)).collect();
    let holds = |example: Example| example.holds(trace.context(), &both);
    examples.iter().any(|&example| holds(trace.example(example)))
        || spread(examples, EXAMPLES_CROSSED).any(|example| {
            inputs.iter().any(|input| holds(Example { input, ..trace.example(example) }))
        })
}
