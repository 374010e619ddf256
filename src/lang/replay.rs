//! Runs the steps of a test or a trace on a machine, and explains those that fail.

use super::diagnostic::Diagnostic;
use super::resolve::{Located, ResolvedStep};
use super::suggest::quoted;
use super::{codes, print_input, print_output, print_value, print_value_briefly};
use crate::model::{
    Configuration, EvalError, Input, Issued, Machine, Output, RegisterId, Span, StateId, Value,
};

/// What became of a `test` block.
#[derive(Debug, Default)]
pub struct TestRun {
    /// Up to and with the first that gave the wrong output.
    pub steps: Vec<StepRun>,
    pub failure: Option<Diagnostic>,
}

#[derive(Debug)]
pub struct StepRun {
    pub span: Span,
    /// After the step.
    pub state: StateId,
    /// Each register that changed, as `t = 50`. The values could be too large to keep.
    pub changed: Vec<String>,
}

/// Stops at the first failure, after which the machine is not where the author thought.
pub fn run_test(machine: &Machine, title: &str, steps: &[ResolvedStep]) -> TestRun {
    let mut run = TestRun::default();
    let (mut at, mut issued) = (machine.initial_configuration(), Issued::default());
    for ResolvedStep { input, output } in steps {
        let before = at.clone();
        let shown = output.as_ref().map(|output| &output.value);
        let (actual, stale) = match machine.step_shown(&mut at, &mut issued, &input.value, shown) {
            Ok(stepped) => stepped,
            Err(error) => {
                let label = format!("in this step of the test {}", quoted(title));
                let error = explain_step_failure(machine, error, &before, &input.value);
                run.failure = Some(error.label(input.span.clone(), label));
                break;
            }
        };
        let values =
            at.registers.iter().enumerate().filter(|(id, value)| before.registers[*id] != **value);
        let changed = values.map(|(id, value)| describe_register(machine, id, value)).collect();
        let end = output.as_ref().map_or(input.span.end, |output| output.span.end);
        run.steps.push(StepRun { span: input.span.start..end, state: at.state, changed });
        let failure = output.as_ref().and_then(|expected| match expected.value.matches(&actual) {
            true => stale.map(|stale| (not_fresh(machine, &stale, expected), None)),
            false => Some(wrong_output(machine, &before, &input.value, expected, &actual)),
        });
        if let Some((mut error, cause)) = failure {
            error.message = format!("the test {} fails: {}", quoted(title), error.message);
            error.labels.extend(cause);
            run.failure = Some(error);
            break;
        }
    }
    run
}

/// The error at the expected output, and a label for the machine's own file that shows the cause.
pub fn wrong_output(
    machine: &Machine,
    before: &Configuration,
    input: &Input,
    expected: &Located<Output>,
    actual: &Output,
) -> (Diagnostic, Option<(Span, String)>) {
    let interface = &machine.interface;
    let (wanted, actual) =
        (print_output(interface, &expected.value), print_output(interface, actual));
    let error =
        Diagnostic::error(codes::WRONG_OUTPUT, format!("expected `{wanted}`, got `{actual}`"))
            .label(expected.span.clone(), format!("the machine answers `{actual}`"))
            .note(format!("before this step: {}", describe_configuration(machine, before)))
            .fix("accept the machine's answer", expected.span.clone(), actual);
    let state = &machine.states[before.state];
    let (origin, label) = match machine.choose(before, input) {
        Ok(Some(index)) => (state.transitions[index].origin, "this transition is taken"),
        _ => (state.origin, "no transition of this state applies"),
    };
    (error, origin.span().map(|span| (span, label.to_owned())))
}

/// The error at an output that repeats a value which `fresh()` gave before.
pub fn not_fresh(
    machine: &Machine,
    (register, value): &(RegisterId, Value),
    shown: &Located<Output>,
) -> Diagnostic {
    let (name, value) = (&machine.register(*register).name, print_value(&machine.interface, value));
    Diagnostic::error(codes::NOT_FRESH, format!("{} is not fresh", quoted(&value)))
        .label(shown.span.clone(), format!("`fresh()` has given this {} before", quoted(name)))
        .note("a value that comes round again is computed, or is `any()`")
}

/// A run-time error, at the expression that caused it.
pub fn explain_failure(error: EvalError) -> Diagnostic {
    let mut diagnostic = Diagnostic::error(codes::EVALUATION, error.to_string());
    diagnostic
        .labels
        .extend(error.origin.span().map(|span| (span, "this has no value".to_owned())));
    diagnostic
}

/// The same, with the input and the configuration that led to it.
pub fn explain_step_failure(
    machine: &Machine,
    error: EvalError,
    before: &Configuration,
    input: &Input,
) -> Diagnostic {
    let (input, at) =
        (print_input(&machine.interface, input), describe_configuration(machine, before));
    explain_failure(error).note(format!("on `{input}`, in {at}"))
}

/// `state Paying, b = tea, t = 50`
pub fn describe_configuration(machine: &Machine, at: &Configuration) -> String {
    let state = format!("state {}", super::quote_name(&machine.states[at.state].name));
    let registers =
        at.registers.iter().enumerate().map(|(id, value)| describe_register(machine, id, value));
    std::iter::once(state).chain(registers).collect::<Vec<_>>().join(", ")
}

/// `t = 50`
pub fn describe_register(machine: &Machine, id: RegisterId, value: &Value) -> String {
    format!(
        "{} = {}",
        super::quote_name(&machine.register(id).name),
        print_value_briefly(&machine.interface, value)
    )
}
