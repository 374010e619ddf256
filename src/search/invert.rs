//! Runs an expression backwards: which argument, of this input or an earlier one, would bring the
//! two sides of a comparison together?
//!
//! One operand is solved for at a time, with the other held at its present value. The answers are
//! guesses, which callers try out.

use std::cmp::Ordering;

use smallvec::smallvec;

use crate::model::{
    BinaryOp, Builtin, Configuration, Expr, ExprKind, Few, Input, Machine, RegisterId, UnaryOp,
    Value, apply_binary, apply_unary,
};

/// Expressions visited for one comparison. `min`, `abs` and `%` each fork the search.
const FUEL: usize = 600;
/// No longer string is made up to meet a bound on `len`.
const LONGEST_STRING: i64 = 100_000;

/// An input about to be given in a configuration.
pub(super) type Moment<'a> = (&'a Configuration, &'a Input);

/// A place where the course of an evaluation depends on how two values compare.
#[derive(Clone)]
pub(super) struct Site<'a> {
    left: &'a Expr,
    /// Zero where there is none: the site is a divisor, or the operand of `abs`.
    right: Option<&'a Expr>,
    /// The arguments of the calls that lead here, outermost first.
    calls: Vec<&'a [Expr]>,
}

/// A new value for one argument of one of the moments.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Change {
    pub moment: usize,
    pub param: usize,
    pub value: Value,
}

impl<'a> Site<'a> {
    /// Adds the sites in `expr` and in the functions that it calls, until there are `limit`.
    pub fn collect(machine: &'a Machine, expr: &'a Expr, limit: usize, sites: &mut Vec<Self>) {
        let mut pending = vec![(expr, Vec::new())];
        for _ in 0..limit * 16 {
            let Some((expr, calls)) = pending.pop().filter(|_| sites.len() < limit) else { break };
            let sides = match &expr.kind {
                ExprKind::Binary(op, left, right) if op.is_comparison() => {
                    Some((&**left, Some(&**right)))
                }
                ExprKind::Binary(BinaryOp::Div | BinaryOp::Rem, _, divisor) => {
                    (!matches!(divisor.kind, ExprKind::Literal(_))).then_some((&**divisor, None))
                }
                ExprKind::Builtin(Builtin::Min | Builtin::Max | Builtin::Abs, args) => {
                    Some((&args[0], args.get(1)))
                }
                ExprKind::Call(id, args) => {
                    let deeper = [calls.as_slice(), &[args.as_slice()]].concat();
                    pending.push((&machine.library.functions[*id].body, deeper));
                    None
                }
                _ => None,
            };
            sites.extend(sides.map(|(left, right)| Site { left, right, calls: calls.clone() }));
            pending.extend(expr.children().into_iter().rev().map(|child| (child, calls.clone())));
        }
    }

    /// How the sides compare, unless one of them fails.
    pub fn order(&self, machine: &Machine, moment: Moment) -> Option<Ordering> {
        self.sides(machine, moment).map(|(left, right)| left.cmp(&right))
    }

    fn sides(&self, machine: &Machine, moment: Moment) -> Option<(Value, Value)> {
        let left = evaluate(machine, moment, self.left, &self.calls)?;
        let right = match self.right {
            Some(right) => evaluate(machine, moment, right, &self.calls)?,
            None => left.ty().default_value(),
        };
        Some((left, right))
    }

    /// Changes to the moments, which are consecutive, that would put the sides level in the last
    /// of them, or just apart.
    pub fn changes(&self, machine: &Machine, moments: &[Moment]) -> Vec<Change> {
        let last = moments.len() - 1;
        let Some((left, right)) = self.sides(machine, moments[last]) else { return Vec::new() };
        let mut inverter = Inverter { machine, moments, changes: Vec::new(), fuel: 0 };
        for (side, other) in [(Some(self.left), right), (self.right, left)] {
            for target in side.map(|_| around(other)).unwrap_or_default() {
                inverter.fuel = FUEL;
                side.into_iter().for_each(|side| inverter.aim(last, side, &self.calls, &target));
            }
        }
        inverter.changes.sort();
        inverter.changes.dedup();
        inverter.changes
    }
}

fn evaluate(machine: &Machine, moment: Moment, expr: &Expr, calls: &[&[Expr]]) -> Option<Value> {
    let scope = machine.scope(&moment.0.registers, moment.1);
    let mut locals = Vec::new();
    for args in calls {
        let values = args.iter().map(|arg| scope.eval_with(arg, &locals).ok());
        locals = values.collect::<Option<_>>()?;
    }
    scope.eval_with(expr, &locals).ok()
}

/// A value and its neighbours. Those of a float are taken later, at the parameter, where rounding
/// cannot undo them.
fn around(value: Value) -> Few<Value> {
    match &value {
        Value::Int(n) => {
            [0, -1, 1].map(|step| Value::Int(n.saturating_add(step))).into_iter().collect()
        }
        Value::String(text) => smallvec![Value::string(&format!("{text}x")), value],
        _ => smallvec![value],
    }
}

struct Inverter<'a> {
    machine: &'a Machine,
    moments: &'a [Moment<'a>],
    changes: Vec<Change>,
    fuel: usize,
}

impl Inverter<'_> {
    /// Records changes that would make `expr` equal `target` at a moment.
    fn aim(&mut self, moment: usize, expr: &Expr, calls: &[&[Expr]], target: &Value) {
        if self.fuel == 0 {
            return;
        }
        self.fuel -= 1;
        let (machine, now) = (self.machine, self.moments[moment]);
        let value = |operand: &Expr| evaluate(machine, now, operand, calls);
        match &expr.kind {
            ExprKind::Literal(_) | ExprKind::Const(_) | ExprKind::Chosen(_) => {}
            ExprKind::New(id) => self.aim_last_write(moment + 1, *id, target),
            ExprKind::Register(id) if self.aim_param(moment, *id, target) => {}
            ExprKind::Register(id) | ExprKind::Old(id) => self.aim_last_write(moment, *id, target),
            ExprKind::Local(index) => {
                let Some((args, outer)) = calls.split_last() else { return };
                self.aim(moment, &args[*index], outer, target);
            }
            ExprKind::Call(id, args) => {
                let deeper = [calls, &[args.as_slice()]].concat();
                self.aim(moment, &machine.library.functions[*id].body, &deeper, target);
            }
            ExprKind::If(_, yes, no) => {
                [yes, no].into_iter().for_each(|branch| self.aim(moment, branch, calls, target));
            }
            ExprKind::Unary(op, operand) => {
                self.aim_at_each(moment, operand, calls, apply_unary(*op, target));
            }
            ExprKind::Binary(op, left, right) => {
                let (Some(a), Some(b)) = (value(left), value(right)) else { return };
                let (lefts, rights) = operands(*op, &a, &b, target);
                self.aim_at_each(moment, left, calls, lefts);
                self.aim_at_each(moment, right, calls, rights);
            }
            ExprKind::Builtin(builtin, args) => {
                for (arg, now) in args.iter().filter_map(|arg| Some((arg, value(arg)?))) {
                    self.aim_at_each(moment, arg, calls, argument(*builtin, &now, target));
                }
            }
        }
    }

    fn aim_at_each(
        &mut self,
        moment: usize,
        expr: &Expr,
        calls: &[&[Expr]],
        targets: impl IntoIterator<Item = Value>,
    ) {
        targets.into_iter().for_each(|target| self.aim(moment, expr, calls, &target));
    }

    /// Whether the register is a parameter of the moment's input.
    fn aim_param(&mut self, moment: usize, register: RegisterId, target: &Value) -> bool {
        let params = &self.machine.interface.inputs[self.moments[moment].1.id].params;
        let found = params.iter().position(|param| param.register == register);
        self.changes.extend(found.map(|param| Change { moment, param, value: target.clone() }));
        found.is_some()
    }

    fn aim_last_write(&mut self, before: usize, register: RegisterId, target: &Value) {
        let machine = self.machine;
        for moment in (0..before).rev() {
            let (at, input) = self.moments[moment];
            let Ok(Some(chosen)) = machine.choose(at, input) else { continue };
            let transition = &machine.states[at.state].transitions[chosen];
            if !transition.reaction.label().is_event() {
                continue;
            }
            let mut written = transition.assignments(&machine.interface);
            if let Some((_, expr)) = written.find(|(id, _)| *id == register) {
                return self.aim(moment, expr, &[], target);
            }
            if self.aim_param(moment, register, target) {
                return;
            }
        }
    }
}

/// The values of the left operand, and of the right, that make `a op b` equal or nearest `target`.
fn operands(op: BinaryOp, a: &Value, b: &Value, target: &Value) -> (Few<Value>, Few<Value>) {
    use BinaryOp::{Add, Div, Mul, Rem, Sub};
    let one = |op, x: &Value, y: &Value| apply_binary(op, x, y).into_iter().collect::<Few<_>>();
    let ints = |values: &[i128]| {
        values.iter().filter_map(|n| i64::try_from(*n).ok()).map(Value::Int).collect::<Few<_>>()
    };
    let wide = |value: &Value| value.as_int().map(i128::from);
    match (op, wide(a).zip(wide(b)).zip(wide(target))) {
        (Mul, Some(((a, b), t))) => {
            let both_ways = |k: i128| match t.checked_div_euclid(k) {
                Some(quotient) if t % k == 0 => ints(&[quotient]),
                Some(quotient) => ints(&[quotient, quotient + k.signum()]),
                None => ints(&[t]),
            };
            (both_ways(b), both_ways(a))
        }
        (Div, Some(((a, b), t))) => {
            let slack = (b.abs() - 1) * if t * b < 0 { -1 } else { 1 };
            (ints(&[t * b, t * b + slack]), ints(&[a.checked_div(t).unwrap_or(a + 1)]))
        }
        (Rem, Some(((a, b), t))) => {
            let nearest = a - a.checked_rem(b).unwrap_or(0) + t;
            (ints(&[nearest, nearest - b, nearest + b, t]), ints(&[a - t]))
        }
        (Add, _) => match (a, b, target) {
            (Value::String(a), Value::String(b), Value::String(whole)) => {
                let spare = |other: &str| {
                    let length = whole.chars().count().saturating_sub(other.chars().count());
                    Value::string(&"a".repeat(length))
                };
                let head = whole.strip_suffix(&**b).map_or_else(|| spare(b), Value::string);
                let tail = whole.strip_prefix(&**a).map_or_else(|| spare(a), Value::string);
                (smallvec![head], smallvec![tail])
            }
            _ => (one(Sub, target, b), one(Sub, target, a)),
        },
        (Sub, _) => (one(Add, target, b), one(Sub, a, target)),
        (Mul, _) => (one(Div, target, b), one(Div, target, a)),
        (Div, _) => (one(Mul, target, b), one(Div, a, target)),
        (Rem, _) => (smallvec![target.clone()], Few::new()),
        _ => Default::default(),
    }
}

/// The values of an argument, now `present`, at which a built-in function gives `target`.
fn argument(builtin: Builtin, present: &Value, target: &Value) -> Few<Value> {
    match (builtin, present, target) {
        (Builtin::Min | Builtin::Max, ..) => smallvec![target.clone()],
        (Builtin::Abs, ..) => {
            apply_unary(UnaryOp::Neg, target).into_iter().chain([target.clone()]).collect()
        }
        (Builtin::Len, Value::String(text), Value::Int(length @ 0..=LONGEST_STRING)) => {
            let padded = text.chars().chain(std::iter::repeat('a')).take(*length as usize);
            smallvec![Value::string(&padded.collect::<String>())]
        }
        (Builtin::Float, _, Value::Float(x)) => around(Value::Int(x.round() as i64)),
        (Builtin::Floor, _, Value::Int(n)) => smallvec![Value::Float(*n as f64)],
        _ => Few::new(),
    }
}
