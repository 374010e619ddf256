//! Adjusts the arguments along a path until a condition holds at its last step.

use rand::RngExt;

use super::Random;
use super::invert::{Change, Site};
use crate::model::{
    BinaryOp, Configuration, Domain, Expr, ExprKind, Input, Machine, Scope, UnaryOp, Value,
};

/// One argument is changed a round, and this many changes are tried for it, latest step first.
const ROUNDS: usize = 4;
const CHANGES_A_ROUND: usize = 12;
/// A float is also tried this far to each side of where two sides meet. A power of two is exact.
const FLOAT_NUDGE: f64 = 1.0 / 1024.0;

/// Inputs like `path`, which is not empty, that come to the same state before their last, and whose
/// last meets the condition. Steps of the machine are added to `work`.
pub fn steer(
    machine: &Machine,
    from: &Configuration,
    path: &[Input],
    condition: &Expr,
    random: &mut Random,
    work: &mut usize,
) -> Option<Vec<Input>> {
    let mut run = Run::new(machine, vec![from.clone()], path.to_vec(), condition, work)?;
    for _ in 0..ROUNDS {
        if run.distance == 0.0 {
            break;
        }
        let mut best: Option<Run> = None;
        for change in run.changes(machine, condition, random) {
            let mut inputs = run.inputs.clone();
            inputs[change.moment].args[change.param] = change.value;
            let Some(next) =
                Run::new(machine, run.before[..=change.moment].to_vec(), inputs, condition, work)
            else {
                continue;
            };
            if next.last().0.state == run.last().0.state
                && next.distance < best.as_ref().unwrap_or(&run).distance
            {
                if next.distance == 0.0 {
                    return Some(next.inputs);
                }
                best = Some(next);
            }
        }
        run = best?;
    }
    (run.distance == 0.0).then_some(run.inputs)
}

/// How far a condition is from holding: zero if it does, else one for each unmet comparison and a
/// fraction that grows with the gap between its sides.
pub fn distance(scope: &Scope, condition: &Expr) -> f64 {
    // Keeps the fraction below one for any gap that an int can have.
    const LOG_SCALE: f64 = 50.0;
    match &condition.kind {
        ExprKind::Binary(BinaryOp::And, a, b) => distance(scope, a) + distance(scope, b),
        ExprKind::Binary(BinaryOp::Or, a, b) => distance(scope, a).min(distance(scope, b)),
        _ if scope.eval(condition).is_ok_and(|value| value.is_true()) => 0.0,
        ExprKind::Binary(_, a, b) => {
            let number = |side: &Expr| scope.eval(side).ok()?.as_number();
            1.0 + number(a).zip(number(b)).map_or(0.0, |(a, b)| (a - b).abs().ln_1p() / LOG_SCALE)
        }
        _ => 1.0,
    }
}

struct Run {
    /// The configuration before each input.
    before: Vec<Configuration>,
    inputs: Vec<Input>,
    distance: f64,
}

impl Run {
    /// Goes on from the configurations that are known already.
    fn new(
        machine: &Machine,
        mut before: Vec<Configuration>,
        inputs: Vec<Input>,
        condition: &Expr,
        work: &mut usize,
    ) -> Option<Run> {
        *work += inputs.len() + 1 - before.len();
        while before.len() < inputs.len() {
            let mut next = before.last()?.clone();
            machine.step(&mut next, &inputs[before.len() - 1]).ok()?;
            before.push(next);
        }
        let distance =
            distance(&machine.scope(&before.last()?.registers, inputs.last()?), condition);
        Some(Run { before, inputs, distance })
    }

    fn last(&self) -> (&Configuration, &Input) {
        let last = self.inputs.len() - 1;
        (&self.before[last], &self.inputs[last])
    }

    /// Changes that would meet one of the comparisons that are still unmet, or come nearer to it.
    fn changes(&self, machine: &Machine, condition: &Expr, random: &mut Random) -> Vec<Change> {
        let (at, input) = self.last();
        let unmet = unmet(&machine.scope(&at.registers, input), condition, random);
        let mut sites = Vec::new();
        Site::collect(machine, &unmet, 1, &mut sites);
        let moments: Vec<_> = self.before.iter().zip(&self.inputs).collect();
        let mut changes = Vec::new();
        for change in sites.iter().flat_map(|site| site.changes(machine, &moments)).rev() {
            let input = &self.inputs[change.moment];
            let domain = &machine.interface.inputs[input.id].params[change.param].domain;
            for value in nudged(&change.value).into_iter().map(|value| nearest(domain, value)) {
                let change = Change { value, ..change.clone() };
                if change.value != input.args[change.param] && !changes.contains(&change) {
                    changes.push(change);
                }
            }
        }
        changes.truncate(CHANGES_A_ROUND);
        changes
    }
}

/// One comparison that would have to change for a false condition to hold.
fn unmet(scope: &Scope, condition: &Expr, random: &mut Random) -> Expr {
    let equals = |expr: &Expr, truth: bool| {
        Expr::binary(BinaryOp::Eq, expr.clone(), Expr::literal(Value::Bool(truth)))
    };
    match &condition.kind {
        ExprKind::Binary(BinaryOp::And | BinaryOp::Or, a, b) => {
            let take_first =
                distance(scope, a) > 0.0 && (distance(scope, b) == 0.0 || random.random());
            unmet(scope, if take_first { a } else { b }, random)
        }
        ExprKind::Binary(..) => condition.clone(),
        ExprKind::Unary(UnaryOp::Not, operand) => equals(operand, false),
        _ => equals(condition, true),
    }
}

fn nudged(value: &Value) -> Vec<Value> {
    match value {
        Value::Float(x) => [*x, x - FLOAT_NUDGE, x + FLOAT_NUDGE].map(Value::Float).to_vec(),
        Value::Bool(b) => vec![Value::Bool(*b), Value::Bool(!b)],
        _ => vec![value.clone()],
    }
}

fn nearest(domain: &Domain, value: Value) -> Value {
    let gap = |other: &&Value| match other.as_number().zip(value.as_number()) {
        Some((a, b)) => (a - b).abs().to_bits(),
        None => u64::from(**other != value),
    };
    match domain {
        Domain::Any => value,
        Domain::Range(low, high) => value.clamp(low.clone(), high.clone()),
        Domain::Set(values) => values.iter().min_by_key(gap).cloned().unwrap_or(value),
    }
}
