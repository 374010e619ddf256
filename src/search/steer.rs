//! Adjusts the arguments along a path until a condition holds at its last step.

use std::borrow::Cow;

use rand::RngExt;
use smallvec::smallvec;

use super::Random;
use super::invert::{Change, Site};
use crate::model::{
    BinaryOp, Configuration, Domain, Expr, ExprKind, Few, Input, Machine, Scope, UnaryOp, Value,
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
    let mut run = Run { machine, condition, before: vec![from.clone()], inputs: path.to_vec() };
    *work += path.len();
    let mut gap = run.replay_from(0)?;
    for _ in 0..ROUNDS {
        if gap == 0.0 {
            break;
        }
        let mut best = None;
        for mut change in run.changes(random) {
            *work += path.len() - change.moment;
            run.exchange(&mut change);
            let left = run.trial_from(change.moment).unwrap_or(f64::MAX);
            if left == 0.0 {
                return Some(run.inputs);
            }
            run.exchange(&mut change);
            if left < gap {
                (gap, best) = (left, Some(change));
            }
        }
        let mut best = best?;
        run.exchange(&mut best);
        run.replay_from(best.moment)?;
    }
    (gap == 0.0).then_some(run.inputs)
}

/// How far a condition is from holding: zero if it does, else one for each unmet comparison and a
/// fraction that grows with the gap between its sides.
pub fn distance(scope: &Scope, condition: &Expr) -> f64 {
    // Keeps the fraction below one for any gap that an int can have.
    const LOG_SCALE: f64 = 50.0;
    match &condition.kind {
        ExprKind::Binary(BinaryOp::And, a, b) => distance(scope, a) + distance(scope, b),
        ExprKind::Binary(BinaryOp::Or, a, b) => distance(scope, a).min(distance(scope, b)),
        _ if scope.holds(condition) => 0.0,
        ExprKind::Binary(_, a, b) => {
            let number = |side: &Expr| scope.eval(side).ok()?.as_number();
            1.0 + number(a).zip(number(b)).map_or(0.0, |(a, b)| (a - b).abs().ln_1p() / LOG_SCALE)
        }
        _ => 1.0,
    }
}

struct Run<'a> {
    machine: &'a Machine,
    condition: &'a Expr,
    /// The configuration before each input.
    before: Vec<Configuration>,
    inputs: Vec<Input>,
}

impl Run<'_> {
    /// Works out the configurations after a moment, and gives the condition's distance at the end.
    fn replay_from(&mut self, moment: usize) -> Option<f64> {
        self.before.truncate(moment + 1);
        for earlier in moment..self.inputs.len() - 1 {
            let mut next = self.before[earlier].clone();
            self.advance(&mut next, earlier)?;
            self.before.push(next);
        }
        Some(distance(&self.scope(self.before.last()?), self.condition))
    }

    /// The same without keeping them, if the inputs still come to the same state.
    fn trial_from(&self, moment: usize) -> Option<f64> {
        let mut at = Cow::Borrowed(&self.before[moment]);
        for earlier in moment..self.inputs.len() - 1 {
            self.advance(at.to_mut(), earlier)?;
        }
        (at.state == self.before.last()?.state).then(|| distance(&self.scope(&at), self.condition))
    }

    fn advance(&self, at: &mut Configuration, moment: usize) -> Option<()> {
        let input = &self.inputs[moment];
        self.machine.advance(at, input, self.machine.choose(at, input).ok()?).ok()
    }

    /// The scope of the last input.
    fn scope<'s>(&'s self, at: &'s Configuration) -> Scope<'s> {
        self.machine.scope(&at.registers, &self.inputs[self.inputs.len() - 1])
    }

    /// Makes a change, which then holds the value that undoes it.
    fn exchange(&mut self, change: &mut Change) {
        std::mem::swap(&mut self.inputs[change.moment].args[change.param], &mut change.value);
    }

    /// Changes that would meet one of the comparisons that are still unmet, or come nearer to it.
    fn changes(&self, random: &mut Random) -> Vec<Change> {
        let machine = self.machine;
        let unmet = unmet(&self.scope(&self.before[self.before.len() - 1]), self.condition, random);
        if self.inputs.iter().all(|input| input.args.is_empty()) {
            return Vec::new();
        }
        let mut sites = Vec::new();
        Site::collect(machine, &unmet, 1, &mut sites);
        let moments: Few<_> = self.before.iter().zip(&self.inputs).collect();
        let mut changes = Vec::new();
        for change in sites.iter().flat_map(|site| site.changes(machine, &moments)).rev() {
            let input = &self.inputs[change.moment];
            let domain = &machine.interface.inputs[input.id].params[change.param].domain;
            for value in nudged(change.value).into_iter().map(|value| nearest(domain, value)) {
                let change = Change { value, ..change };
                if change.value != input.args[change.param] && !changes.contains(&change) {
                    changes.push(change);
                }
                if changes.len() == CHANGES_A_ROUND {
                    return changes;
                }
            }
        }
        changes
    }
}

/// One comparison that would have to change for a false condition to hold.
fn unmet<'e>(scope: &Scope, condition: &'e Expr, random: &mut Random) -> Cow<'e, Expr> {
    let equals = |expr: &Expr, truth: bool| {
        Cow::Owned(Expr::binary(BinaryOp::Eq, expr.clone(), Expr::literal(Value::Bool(truth))))
    };
    match &condition.kind {
        ExprKind::Binary(BinaryOp::And | BinaryOp::Or, a, b) => {
            let take_first = !scope.holds(a) && (scope.holds(b) || random.random());
            unmet(scope, if take_first { a } else { b }, random)
        }
        ExprKind::Binary(..) => Cow::Borrowed(condition),
        ExprKind::Unary(UnaryOp::Not, operand) => equals(operand, false),
        _ => equals(condition, true),
    }
}

fn nudged(value: Value) -> Few<Value> {
    match value {
        Value::Float(x) => {
            [x, x - FLOAT_NUDGE, x + FLOAT_NUDGE].map(Value::Float).into_iter().collect()
        }
        Value::Bool(b) => smallvec![Value::Bool(b), Value::Bool(!b)],
        _ => smallvec![value],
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
