//! Start values: what the registers held before the trace first showed them.

use indexmap::IndexSet;

use super::history::History;
use crate::analysis::follow::{Misfit, replay};
use crate::model::{ExprKind, Machine, RegisterId, Trace, Transition, Type, Value};

/// The values of a register that are tried, of those that it took later.
const MAX_SEEN_VALUES: usize = 64;
/// A register that has not shown after this many steps hardly depends on its start value.
const MAX_PREFIX: usize = 2000;

/// Changes start values one at a time while that explains more, and says whether the machine then
/// replays the whole trace.
pub fn infer_start_values(machine: &mut Machine, history: &History, trace: &Trace) -> bool {
    let all_seen = |&position: &usize| history.registers(position).iter().all(Option::is_some);
    let limit = trace.gaps().next().unwrap_or(trace.steps.len()).min(MAX_PREFIX);
    let end = (0..limit).find(all_seen).unwrap_or(limit);
    let prefix = trace.prefix(end);
    let mut misfits = replay(machine, &prefix).misfits;
    for _ in 0..2 * machine.start.len() {
        let Some(&Misfit { position, .. }) = misfits.first() else { break };
        let mut best = (misfits.len(), machine.start.clone());
        let mut trial = machine.clone();
        for register in
            (0..machine.start.len()).filter(|&id| history.registers(position)[id].is_none())
        {
            for value in candidates(machine, register, history, position) {
                trial.start.clone_from(&machine.start);
                trial.start[register] = value;
                let count = if best.0 > 0 { replay(&trial, &prefix).misfits.len() } else { 0 };
                if count < best.0 {
                    best = (count, trial.start.clone());
                }
            }
        }
        if best.0 == misfits.len() {
            break;
        }
        machine.start = best.1;
        misfits = replay(machine, &prefix).misfits;
    }
    replay(machine, trace).misfits.is_empty()
}

/// Values for a register that might mend the step at `position`, likeliest first.
fn candidates(
    machine: &Machine,
    register: RegisterId,
    history: &History,
    position: usize,
) -> IndexSet<Value> {
    let ty = machine.register(register).ty;
    let mut values: Vec<Value> = solved(machine, register, history, position);
    values.extend(history.values_seen(register).into_iter().take(MAX_SEEN_VALUES).cloned());
    values.extend(history.input(position).args.iter().cloned());
    let transitions = machine.states.iter().flat_map(|state| &state.transitions);
    for expr in transitions.flat_map(Transition::expressions) {
        expr.visit(&mut |part| {
            if let ExprKind::Literal(value) = &part.kind {
                values.push(value.clone());
            }
        });
    }
    values.retain(|value| value.ty() == ty);
    let neighbours = values.iter().filter_map(Value::as_number).flat_map(|x| [x - 1.0, x + 1.0]);
    let neighbours: Vec<Value> = neighbours.filter_map(|x| number(ty, x)).collect();
    values.into_iter().chain(neighbours).collect()
}

/// The start values that give each observed output argument, if it is linear in them.
fn solved(
    machine: &Machine,
    register: RegisterId,
    history: &History,
    position: usize,
) -> Vec<Value> {
    let ty = machine.register(register).ty;
    let answer_from = |start: f64| {
        let mut at = machine.initial_configuration();
        at.registers[register] = number(ty, start)?;
        (0..=position).map(|step| machine.step(&mut at, history.input(step)).ok()).last()?
    };
    let observed = &history.step(position).output;
    // The guards must let the start value through, so it is varied around one that the trace has.
    let around = history.values_seen(register).first().and_then(|value| value.as_number());
    let mut solutions = Vec::new();
    for base in around.into_iter().chain([0.0]) {
        let Some((low, high)) = answer_from(base).zip(answer_from(base + 1.0)) else { continue };
        for ((low, high), wanted) in low.args().iter().zip(high.args()).zip(observed.args()) {
            if let [Some(low), Some(high), Some(wanted)] = [low, high, wanted].map(Value::as_number)
            {
                solutions.extend(number(ty, base + (wanted - low) / (high - low)));
            }
        }
    }
    solutions
}

/// Floats are rounded to nine decimals, to shed the error of solving for them.
fn number(ty: Type, x: f64) -> Option<Value> {
    let rounded = (x * 1e9).round() / 1e9;
    match ty {
        Type::Int if x.is_finite() => Some(Value::Int(x.round() as i64)),
        Type::Float if rounded.is_finite() => Some(Value::Float(rounded)),
        _ => None,
    }
}
