//! Infers the values that registers held before the trace first wrote them.

use indexmap::{IndexMap, IndexSet};

use super::catalogue::proposer::Proposer;
use crate::learn::algorithms::data::assumptions::Assumptions;
use crate::learn::algorithms::data::hypothesis::Hypothesis;
use crate::learn::algorithms::data::trace::{AnnotatedTrace, Arrival, Position};
use crate::model::{InputId, RegisterId, StateId, Value};
use crate::synth::{Example, Fit, bits, number, spread};

/// A cell that costs less than this has not been bent to fit a wrong start value.
const BENT_BITS: f64 = 16.0;
/// Examples from which values are guessed.
const EXAMPLES_GUESSED_FROM: usize = 12;
/// A register that can be set to no more values than this may have started at any of them.
const FEW_VALUES: usize = 16;

/// Proposals with a start value changed that would make the cells cheaper, most promising first.
///
/// The cells are fitted as if the register were unknown until its first write. Then the value is
/// sought with which those fits are right on the early examples too.
pub fn start_proposals(
    hypothesis: &Hypothesis,
    trace: &AnnotatedTrace,
) -> impl Iterator<Item = Assumptions> {
    let registers = 0..trace.assumptions.start.len();
    let mut gains: Vec<_> = registers.filter_map(|id| best_start(hypothesis, trace, id)).collect();
    gains.sort_by(|a, b| b.0.total_cmp(&a.0));
    let changed = |(_, register, value): (f64, RegisterId, Value)| {
        let mut assumptions = trace.assumptions.clone();
        assumptions.start[register] = value;
        assumptions
    };
    let hidden = std::iter::once_with(|| Proposer::better_start(hypothesis, trace));
    gains.into_iter().map(changed).chain(hidden.flatten())
}

fn best_start(
    hypothesis: &Hypothesis,
    trace: &AnnotatedTrace,
    register: RegisterId,
) -> Option<(f64, RegisterId, Value)> {
    let unknown = [register];
    let (mut saving, mut cells) = (0.0, Vec::new());
    for ((state, input), early) in early_examples(hypothesis, trace, register) {
        let (bits, all) = (
            hypothesis.fit(state, input, trace).description_length(),
            hypothesis.examples(state, input),
        );
        if bits <= BENT_BITS || early.len() == all.len() {
            continue;
        }
        let example = |p: &Position| {
            if early.contains(p) {
                Example { unknown: &unknown, ..trace.example(*p) }
            } else {
                trace.example(*p)
            }
        };
        let fit = trace.fit_examples(&all.iter().map(example).collect::<Vec<_>>());
        let later: Vec<Position> = all.iter().copied().filter(|p| !early.contains(p)).collect();
        let without = trace.fit(&later);
        saving += bits - without.description_length().min(fit.description_length());
        cells.push((
            if without.bits < fit.bits && without.branches.len() >= fit.branches.len() {
                (*without).clone()
            } else {
                fit
            },
            early,
        ));
    }
    // Parts are counted, since another register's start may spoil the same examples.
    let wrong = |value: &Value| {
        let early = cells.iter().flat_map(|(fit, early)| early.iter().map(move |&p| (fit, p)));
        let errors = |(fit, p): (&Fit, Position)| {
            with_value(trace, p, register, value, |example| fit.errors(trace.context(), example))
        };
        early.map(errors).sum::<usize>()
    };
    let present = &trace.assumptions.start[register];
    let scored = guesses(trace, register, &cells)
        .into_iter()
        .map(|value| (wrong(&value), bits::literal(&value), value));
    let (errors, _, value) = scored.min_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)))?;
    (saving > 0.0 && errors < wrong(present)).then_some((saving, register, value))
}

/// The examples of each cell on which the register still has its start value.
fn early_examples(
    hypothesis: &Hypothesis,
    trace: &AnnotatedTrace,
    register: RegisterId,
) -> IndexMap<(StateId, InputId), IndexSet<Position>> {
    let (mut cells, mut is_early): (IndexMap<_, IndexSet<_>>, bool) = Default::default();
    for position in 0..trace.len() {
        is_early = match trace.arrival(position) {
            Arrival::Step => is_early,
            arrival => arrival == Arrival::Start,
        };
        if let Some(state) =
            hypothesis.state_at(position).filter(|_| is_early && trace.has_example(position))
        {
            cells.entry((state, trace.input(position).id)).or_default().insert(position);
        }
        let step = trace.step(position);
        is_early = is_early
            && trace.interface().writes(&step.input, &step.output).all(|(id, _)| id != register);
    }
    cells
}

fn with_value<T>(
    trace: &AnnotatedTrace,
    position: Position,
    register: RegisterId,
    value: &Value,
    use_example: impl FnOnce(&Example) -> T,
) -> T {
    let mut registers = trace.registers_at(position).to_vec();
    registers[register] = value.clone();
    use_example(&Example { registers: &registers, ..trace.example(position) })
}

/// The values of a small domain, those seen on the early examples, their sums and differences, and
/// those that solve an output.
fn guesses(
    trace: &AnnotatedTrace,
    register: RegisterId,
    cells: &[(Fit, IndexSet<Position>)],
) -> IndexSet<Value> {
    let ty = trace.context().register(register).ty;
    let interface = trace.interface();
    let mut values = IndexSet::from([ty.default_value()]);
    values.extend(interface.values_of_type(ty).into_iter().flatten());
    let params = interface.inputs.iter().flat_map(|input| &input.params);
    let own = params.filter(|param| param.register == register);
    values.extend(own.filter_map(|param| interface.values_of(param, FEW_VALUES)).flatten());
    values.extend(interface.samples.iter().flat_map(|sample| sample.args.clone()));
    for (fit, early) in cells {
        for position in spread(&early.iter().copied().collect::<Vec<_>>(), EXAMPLES_GUESSED_FROM) {
            let step = trace.step(position);
            let seen: Vec<&Value> = step.input.args.iter().chain(step.output.args()).collect();
            values.extend(seen.iter().copied().cloned());
            let numbers = || seen.iter().filter_map(|value| value.as_number());
            let near = numbers()
                .flat_map(|x| numbers().chain([1.0]).flat_map(move |by| [x - by, x + by]))
                .chain(solutions(trace, position, register, fit));
            values.extend(near.filter(|x| x.is_finite()).map(|x| number(x, ty)));
        }
    }
    values.retain(|value| value.ty() == ty);
    values
}

/// Where each output that is a line in the register would meet what was seen. A remainder or a
/// clamp is a line in places, so the slope is measured at zero only.
fn solutions(
    trace: &AnnotatedTrace,
    position: Position,
    register: RegisterId,
    fit: &Fit,
) -> Vec<f64> {
    let (ty, output) = (trace.context().register(register).ty, &trace.step(position).output);
    let branch = fit.branch(output.label());
    let solve = |(arg, seen): (&crate::model::Expr, &Value)| {
        let at = |x: f64| {
            with_value(trace, position, register, &number(x, ty), |example| {
                example.eval(trace.context(), arg)
            })?
            .as_number()
        };
        let (zero, one) = (at(0.0)?, at(1.0)?);
        let x = (seen.as_number()? - zero) / (one - zero);
        Some(bits::simplest_between(x - 1e-9, x + 1e-9, false))
    };
    branch.filter(|_| ty.is_numeric()).map_or(Vec::new(), |branch| {
        branch.args.iter().zip(output.args()).filter_map(solve).collect()
    })
}
