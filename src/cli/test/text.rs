//! The result of a test, in words.

use super::reached;
use crate::analysis::conformance::{Breach, End, Expectation, Report};
use crate::analysis::follow::{Belief, Choice};
use crate::cli::files::Source;
use crate::lang::lines::LineIndex;
use crate::lang::suggest::counted;
use crate::lang::{
    print_input, print_output, print_step, print_transition, print_value, print_value_briefly,
    quote_name,
};
use crate::model::{Liveness, Machine, Output, StateId};

/// A failure shows this many of the steps that led to it.
const SHOWN_STEPS: usize = 12;
const SHOWN_UNCOVERED: usize = 10;
/// In characters. A step with a long string or list keeps half of these at each end.
const LONGEST_LINE: usize = 160;

pub struct Judgement {
    /// One line.
    pub headline: String,
    /// Everything, the headline first.
    pub text: String,
}

impl Judgement {
    /// A given trace has no `seed`, and is not meant to cover the model.
    pub fn of(model: &Source, report: &Report, seed: Option<u64>) -> Self {
        let machine = &model.machine;
        let headline = headline(machine, report);
        let mut text = format!("{headline}\n");
        if let End::Broken(breach) = &report.end {
            text += &failure(model, breach);
        }
        text.extend(report.not_from_start.iter().map(|breach| elsewhere(machine, breach)));
        text += &coverage(machine, report, seed);
        if seed.is_some() && !matches!(report.end, End::Broken(_) | End::Fault(_)) {
            text += &uncovered(machine, report);
        }
        text.extend(report.thoroughness.iter().map(|t| reached::text(machine, report, t)));
        Judgement { headline, text }
    }
}

/// `Paying: vend [t < p] / silent`
pub fn transition_name(machine: &Machine, state: StateId, index: usize) -> String {
    let source = &machine.states[state];
    let transition = print_transition(machine, state, &source.transitions[index]);
    format!("{}: {transition}", quote_name(&source.name))
}

fn headline(machine: &Machine, report: &Report) -> String {
    let unsure = |cause: &str| format!("inconclusive: no step failed, but {cause}");
    match &report.end {
        End::Passed => "conforms: no step failed. That is a test, not a proof".to_owned(),
        End::Broken(breach) => {
            let against = match breach.expectation {
                Expectation::Script(_) => "trace",
                Expectation::Model(..) | Expectation::Fresh(..) | Expectation::Unknown => "model",
            };
            format!("FAILED: step {} does not follow the {against}", breach.step_number)
        }
        End::OutOfSteps => unsure("the steps ran out first; raise --max-steps"),
        End::MutantsNotRun => {
            unsure("the steps ran out with mutants left to kill; raise --max-steps")
        }
        End::Unlocated => unsure(
            "the answers did not give away every register; add --from-start if the system is fresh",
        ),
        End::Trapped(state) => unsure(&format!(
            "the system is in a trap, in {}, with most of the model out of reach; add --restart",
            quote_name(&machine.states[*state].name)
        )),
        End::Interrupted => unsure("the test was interrupted"),
        End::Fault(_) => "not finished: the system failed".to_owned(),
        End::ModelFailed(error, input) => {
            format!(
                "not finished: the model fails on {}: {error}",
                print_input(&machine.interface, input)
            )
        }
    }
}

fn failure(model: &Source, breach: &Breach) -> String {
    let (machine, interface) = (&model.machine, &model.machine.interface);
    let left_out = breach.trace.len().saturating_sub(SHOWN_STEPS);
    let mut text = String::new();
    if left_out > 0 {
        text += &format!("    // {} before these\n", counted(left_out, "step"));
    }
    text.extend(
        breach.trace[left_out..]
            .iter()
            .map(|s| format!("    {}\n", clipped(print_step(interface, s)))),
    );
    match &breach.expectation {
        Expectation::Model(belief, choice, output) => {
            text += &format!("  expected: {}\n", expected(machine, belief, *choice, output));
            text += &format!("  in:       {}\n", position(machine, belief));
            text + &format!("  broken:   {}\n", broken(model, belief.at.state, *choice))
        }
        Expectation::Fresh(belief, choice, register, value) => {
            let earlier = &breach.trace[..breach.trace.len() - 1];
            let ago = earlier.iter().rev().position(|step| {
                let mut writes =
                    interface.writes(&step.input, &step.output).skip(step.input.args.len());
                writes.any(|written| written == (*register, value))
            });
            text += &format!(
                "  expected: a fresh {}, but the system gave {} {} earlier\n",
                quote_name(&machine.register(*register).name),
                clipped(print_value(interface, value)),
                counted(ago.map_or(0, |ago| ago + 1), "step"),
            );
            let line = choice.map(|_| broken(model, belief.at.state, *choice));
            text + &line.map_or(String::new(), |line| format!("  broken:   {line}\n"))
        }
        Expectation::Script(output) => {
            text + &format!("  expected: {}\n", print_output(interface, output))
        }
        Expectation::Unknown => {
            text + "  No state of the model, with any registers, answers like that.\n"
        }
    }
}

/// What the system may choose is shown as the model has it: `Welcome(fresh())`.
fn expected(machine: &Machine, belief: &Belief, choice: Choice, output: &Output) -> String {
    let interface = &machine.interface;
    let (Output::Event { id, args }, Some(transition)) =
        (output, machine.transition(belief.at.state, choice))
    else {
        return print_output(interface, output);
    };
    let mut args: Vec<String> = args.iter().map(|arg| print_value(interface, arg)).collect();
    for (position, _, kind) in transition.choices(interface) {
        args[position] = format!("{}()", kind.name());
    }
    let name = quote_name(&interface.outputs[*id].name);
    clipped(if args.is_empty() { name } else { format!("{name}({})", args.join(", ")) })
}

pub fn clipped(line: String) -> String {
    let Some(left_out @ 30..) = line.chars().count().checked_sub(LONGEST_LINE) else { return line };
    let start: String = line.chars().take(LONGEST_LINE / 2).collect();
    let end: String = line.chars().skip(LONGEST_LINE / 2 + left_out).collect();
    format!("{start}…({left_out} more characters)…{end}")
}

fn broken(model: &Source, state: StateId, choice: Choice) -> String {
    let Some(index) = choice else {
        return "no transition takes this input, so the model refuses it".to_owned();
    };
    let origin = model.machine.states[state].transitions[index].origin;
    let line = origin.span().map_or(String::new(), |span| {
        format!("  ({}:{})", model.name, LineIndex::new(&model.text).line_of(span.start) + 1)
    });
    transition_name(&model.machine, state, index) + &line
}

/// A state, and the known registers that matter there.
fn position(machine: &Machine, belief: &Belief) -> String {
    let liveness = Liveness::of(machine);
    let live =
        machine.registers().enumerate().filter(|(id, _)| liveness.is_live(belief.at.state, *id));
    let known = live.filter_map(|(id, register)| {
        let value = clipped(print_value_briefly(&machine.interface, belief.value(id)?));
        Some(format!(", {} = {value}", quote_name(&register.name)))
    });
    quote_name(&machine.states[belief.at.state].name) + &known.collect::<String>()
}

/// The one step that a test forgives, which may also have been a fault.
fn elsewhere(machine: &Machine, breach: &Breach) -> String {
    let (Some(step), Expectation::Model(belief, choice, output)) =
        (breach.trace.last(), &breach.expectation)
    else {
        return String::new();
    };
    format!(
        "note: the system did not begin where the model does: step {} was {}, not {}. \
         If it should have, add --from-start\n",
        breach.step_number,
        clipped(print_step(&machine.interface, step)),
        expected(machine, belief, *choice, output),
    )
}

fn coverage(machine: &Machine, report: &Report, seed: Option<u64>) -> String {
    let mut text = counted(report.steps, "step");
    if report.restarts > 0 {
        text += &format!(" and {}", counted(report.restarts, "restart"));
    }
    text.extend(seed.map(|seed| format!(" with seed {seed}")));
    if !machine.states.is_empty() {
        let counts = || report.covered.iter().flatten();
        let covered = counts().filter(|count| **count > 0).count();
        text += &format!(", covering {covered} of {}", counted(counts().count(), "transition"));
    }
    text + "\n"
}

fn uncovered(machine: &Machine, report: &Report) -> String {
    let missed = report.covered.iter().enumerate().flat_map(|(state, counts)| {
        (0..counts.len()).filter(|index| counts[*index] == 0).map(move |index| (state, index))
    });
    let line =
        |(state, index)| format!("  not covered: {}\n", transition_name(machine, state, index));
    let text: String = missed.clone().take(SHOWN_UNCOVERED).map(line).collect();
    match missed.skip(SHOWN_UNCOVERED).count() {
        0 => text,
        more => format!("{text}  and {more} more\n"),
    }
}
