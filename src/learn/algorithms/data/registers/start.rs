//! Infers the values that registers held before the trace first wrote them.

use indexmap::{IndexMap, IndexSet};

use super::catalogue::proposer::Proposer;
use crate::learn::algorithms::data::assumptions::Theory;
use crate::learn::algorithms::data::hypothesis::Hypothesis;
use crate::learn::algorithms::data::record::{Arrival, Position, Record};
use crate::model::{InputId, RegisterId, StateId, Value};
use crate::synth::{Fit, Row, bits, number, spread};

/// A cell that costs less than this has not been bent to fit a wrong start value.
const BENT_BITS: f64 = 16.0;
/// Rows from which values are guessed.
const ROWS_GUESSED_FROM: usize = 12;
/// A register that can be set to no more values than this may have started at any of them.
const FEW_VALUES: usize = 16;

/// Theories with a start value changed that would make the cells cheaper, most promising first.
///
/// The cells are fitted as if the register were unknown until its first write. Then the value is
/// sought with which those fits are right on the early rows too.
pub fn start_theories(hypothesis: &Hypothesis, record: &Record) -> impl Iterator<Item = Theory> {
    let registers = 0..record.theory.start.len();
    let mut gains: Vec<_> = registers.filter_map(|id| best_start(hypothesis, record, id)).collect();
    gains.sort_by(|a, b| b.0.total_cmp(&a.0));
    let changed = |(_, register, value): (f64, RegisterId, Value)| {
        let mut theory = record.theory.clone();
        theory.start[register] = value;
        theory
    };
    let hidden = std::iter::once_with(|| Proposer::better_start(hypothesis, record));
    gains.into_iter().map(changed).chain(hidden.flatten())
}

fn best_start(
    hypothesis: &Hypothesis,
    record: &Record,
    register: RegisterId,
) -> Option<(f64, RegisterId, Value)> {
    let unknown = [register];
    let (mut saving, mut cells) = (0.0, Vec::new());
    for ((state, input), early) in early_rows(hypothesis, record, register) {
        let (bits, all) =
            (hypothesis.fit(state, input, record).price(), hypothesis.rows(state, input));
        if bits <= BENT_BITS || early.len() == all.len() {
            continue;
        }
        let row = |p: &Position| {
            if early.contains(p) {
                Row { unknown: &unknown, ..record.row(*p) }
            } else {
                record.row(*p)
            }
        };
        let fit = record.fit_rows(&all.iter().map(row).collect::<Vec<_>>());
        let later: Vec<Position> = all.iter().copied().filter(|p| !early.contains(p)).collect();
        let without = record.fit(&later);
        saving += bits - without.price().min(fit.price());
        cells.push((
            if without.bits < fit.bits && without.branches.len() >= fit.branches.len() {
                (*without).clone()
            } else {
                fit
            },
            early,
        ));
    }
    // Parts are counted, since another register's start may spoil the same rows.
    let wrong = |value: &Value| {
        let early = cells.iter().flat_map(|(fit, early)| early.iter().map(move |&p| (fit, p)));
        let errors = |(fit, p): (&Fit, Position)| {
            with_value(record, p, register, value, |row| fit.errors(record.context(), row))
        };
        early.map(errors).sum::<usize>()
    };
    let present = &record.theory.start[register];
    let scored = guesses(record, register, &cells)
        .into_iter()
        .map(|value| (wrong(&value), bits::literal(&value), value));
    let (errors, _, value) = scored.min_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)))?;
    (saving > 0.0 && errors < wrong(present)).then_some((saving, register, value))
}

/// The rows of each cell on which the register still has its start value.
fn early_rows(
    hypothesis: &Hypothesis,
    record: &Record,
    register: RegisterId,
) -> IndexMap<(StateId, InputId), IndexSet<Position>> {
    let (mut cells, mut is_early): (IndexMap<_, IndexSet<_>>, bool) = Default::default();
    for position in 0..record.len() {
        is_early = match record.arrival(position) {
            Arrival::Step => is_early,
            arrival => arrival == Arrival::Start,
        };
        if let Some(state) =
            hypothesis.state_at(position).filter(|_| is_early && record.has_row(position))
        {
            cells.entry((state, record.input(position).id)).or_default().insert(position);
        }
        let step = record.step(position);
        is_early = is_early
            && record.interface().writes(&step.input, &step.output).all(|(id, _)| id != register);
    }
    cells
}

fn with_value<T>(
    record: &Record,
    position: Position,
    register: RegisterId,
    value: &Value,
    use_row: impl FnOnce(&Row) -> T,
) -> T {
    let mut registers = record.registers_at(position).to_vec();
    registers[register] = value.clone();
    use_row(&Row { registers: &registers, ..record.row(position) })
}

/// The values of a small domain, those seen on the early rows, their sums and differences, and those that solve an output.
fn guesses(
    record: &Record,
    register: RegisterId,
    cells: &[(Fit, IndexSet<Position>)],
) -> IndexSet<Value> {
    let ty = record.context().register(register).ty;
    let interface = record.interface();
    let mut values = IndexSet::from([ty.default_value()]);
    values.extend(interface.values_of_type(ty).into_iter().flatten());
    let params = interface.inputs.iter().flat_map(|input| &input.params);
    let own = params.filter(|param| param.register == register);
    values.extend(own.filter_map(|param| interface.values_of(param, FEW_VALUES)).flatten());
    values.extend(interface.samples.iter().flat_map(|sample| sample.args.clone()));
    for (fit, early) in cells {
        for position in spread(&early.iter().copied().collect::<Vec<_>>(), ROWS_GUESSED_FROM) {
            let step = record.step(position);
            let seen: Vec<&Value> = step.input.args.iter().chain(step.output.args()).collect();
            values.extend(seen.iter().copied().cloned());
            let numbers = || seen.iter().filter_map(|value| value.as_number());
            let near = numbers()
                .flat_map(|x| numbers().chain([1.0]).flat_map(move |by| [x - by, x + by]))
                .chain(solutions(record, position, register, fit));
            values.extend(near.filter(|x| x.is_finite()).map(|x| number(x, ty)));
        }
    }
    values.retain(|value| value.ty() == ty);
    values
}

/// Where each output that is a line in the register would meet what was seen. A remainder or a
/// clamp is a line in places, so the slope is measured at zero only.
fn solutions(record: &Record, position: Position, register: RegisterId, fit: &Fit) -> Vec<f64> {
    let (ty, output) = (record.context().register(register).ty, &record.step(position).output);
    let branch = fit.branch(output.label());
    let solve = |(arg, seen): (&crate::model::Expr, &Value)| {
        let at = |x: f64| {
            with_value(record, position, register, &number(x, ty), |row| {
                row.eval(record.context(), arg)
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
