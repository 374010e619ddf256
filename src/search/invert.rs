//! Runs an expression backwards: which argument, of this input or an earlier one, would bring the
//! two sides of a comparison together?
//!
//! One operand is solved for at a time, with the other held at its present value. The answers are
//! guesses, which callers try out.

use std::cmp::Ordering;

use super::inverse::{ITEMS_OFFERED, argument, around, looks_up, operands};
use crate::model::{
    BinaryOp, Builtin, Configuration, Expr, ExprKind, Failure, Few, Input, Machine, RegisterId,
    Scope, Shape, Value, apply_binary, apply_unary,
};

/// Expressions visited for one comparison. `min`, `abs` and `%` each fork the search.
const FUEL: usize = 600;

/// An input about to be given in a configuration.
pub(super) type Moment<'a> = (&'a Configuration, &'a Input);

/// A place where the course of an evaluation depends on how two values compare.
#[derive(Clone)]
pub(super) struct Site<'a> {
    left: &'a Expr,
    /// Zero where there is none: the site is a divisor, or the operand of `abs`.
    right: Option<&'a Expr>,
    relation: Relation,
    /// The arguments of the calls that lead here, outermost first.
    calls: Vec<&'a [Expr]>,
}

#[derive(Clone, Copy)]
enum Relation {
    Order,
    /// The sides are level if the right is in the left, by this built-in.
    Within(Builtin),
    /// The left is a place in the right or, where there is none, among the bits of an int.
    Position,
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
            if let ExprKind::Call(id, args) = &expr.kind {
                let deeper = [calls.as_slice(), &[args.as_slice()]].concat();
                pending.push((&machine.library.functions[*id].body, deeper));
            }
            if let Some((left, relation, right)) = compared_in(expr) {
                sites.push(Site { left, right, relation, calls: calls.clone() });
            }
            pending.extend(expr.children().into_iter().rev().map(|child| (child, calls.clone())));
        }
    }

    /// How the sides compare, unless one of them fails.
    pub fn order(&self, machine: &Machine, moment: Moment) -> Option<Ordering> {
        let (left, right) = self.sides(machine, moment)?;
        let Relation::Within(builtin) = self.relation else { return Some(left.cmp(&right)) };
        let is_within = builtin.apply(&mut [left, right]).ok()?.is_true();
        Some(if is_within { Ordering::Equal } else { Ordering::Less })
    }

    fn sides(&self, machine: &Machine, moment: Moment) -> Option<(Value, Value)> {
        let value = |side| evaluate(machine, moment, side, &self.calls);
        let left = value(self.left)?;
        let right = match (self.right, self.relation) {
            (Some(whole), Relation::Position) => {
                let whole = value(whole)?;
                let length = if whole.as_str().is_some() { Builtin::Len } else { Builtin::Size };
                length.apply(&mut [whole]).ok()?
            }
            (None, Relation::Position) => Value::Int(i64::BITS.into()),
            (Some(right), _) => value(right)?,
            (None, _) => left.ty().default_value(),
        };
        Some((left, right))
    }

    /// Changes to the moments, which are consecutive, that would put the sides level in the last
    /// of them, or just apart.
    pub fn changes(&self, machine: &Machine, moments: &[Moment]) -> Vec<Change> {
        let last = moments.len() - 1;
        let Some((left, right)) = self.sides(machine, moments[last]) else { return Vec::new() };
        let mut inverter = Inverter { machine, moments, changes: Vec::new(), fuel: 0 };
        let mut aim = |side: &Expr, target: Value| {
            inverter.fuel = FUEL;
            inverter.aim(last, side, &self.calls, &target);
        };
        match self.relation {
            Relation::Order => {
                for (side, other) in [(Some(self.left), right), (self.right, left)] {
                    let Some(side) = side else { continue };
                    around(other).into_iter().for_each(|target| aim(side, target));
                }
            }
            Relation::Position => {
                let first = (-1..right.as_int().unwrap_or(0)).take(1 + ITEMS_OFFERED);
                first.map(Value::Int).chain(around(right)).for_each(|at| aim(self.left, at));
            }
            Relation::Within(builtin) => {
                let args: Few<&Expr> = [self.left].into_iter().chain(self.right).collect();
                for holds in [true, false] {
                    inverter.fuel = FUEL;
                    inverter.aim_builtin(last, builtin, &args, &self.calls, &Value::Bool(holds));
                }
            }
        }
        inverter.changes.sort();
        inverter.changes.dedup();
        inverter.changes
    }
}

/// What the outermost operation of an expression compares, if its course depends on that.
fn compared_in(expr: &Expr) -> Option<(&Expr, Relation, Option<&Expr>)> {
    use Builtin::{At, Drop, DropText, PutAt, ShiftLeft, ShiftRight, Take, TakeText};
    let varies = |operand: &Expr| !matches!(operand.kind, ExprKind::Literal(_));
    match &expr.kind {
        ExprKind::Binary(op, left, right) if op.is_comparison() => {
            Some((left, Relation::Order, Some(right)))
        }
        ExprKind::Binary(BinaryOp::Div | BinaryOp::Rem, _, divisor) if varies(divisor) => {
            Some((divisor, Relation::Order, None))
        }
        ExprKind::Builtin(Builtin::Min | Builtin::Max | Builtin::Abs, args) => {
            Some((&args[0], Relation::Order, args.get(1)))
        }
        ExprKind::Builtin(Builtin::ContainsText, args) => {
            Some((&args[0], Relation::Within(Builtin::ContainsText), args.get(1)))
        }
        ExprKind::Builtin(builtin, args)
            if looks_up(*builtin) || matches!(builtin, Builtin::Add | Builtin::Put) =>
        {
            Some((&args[0], Relation::Within(Builtin::Contains), args.get(1)))
        }
        ExprKind::Builtin(At | PutAt | Take | Drop | TakeText | DropText, args)
            if varies(&args[1]) =>
        {
            Some((&args[1], Relation::Position, args.first()))
        }
        ExprKind::Builtin(ShiftLeft | ShiftRight, args) if varies(&args[1]) => {
            Some((&args[1], Relation::Position, None))
        }
        _ => None,
    }
}

fn evaluate(machine: &Machine, moment: Moment, expr: &Expr, calls: &[&[Expr]]) -> Option<Value> {
    let within = |scope: Scope| {
        let mut locals = Vec::new();
        for args in calls {
            let values = args.iter().map(|arg| scope.eval_with(arg, &locals));
            locals = values.collect::<Result<_, _>>()?;
        }
        scope.eval_with(expr, &locals)
    };
    let (at, input) = moment;
    let scope = machine.scope(&at.registers, input);
    match within(scope) {
        // It reads `new(x)`, so the step has to be taken first.
        Err(error) if error.failure == Failure::IllTyped => {
            let output = machine.step(&mut at.clone(), input).ok()?;
            let written = machine.interface.writes(input, &output).skip(input.args.len());
            let given: Vec<_> = written.map(|(id, value)| (id, value.clone())).collect();
            within(Scope { given: &given, ..scope }).ok()
        }
        result => result.ok(),
    }
}

/// For an item of a collection, the value that it should have had instead, if any.
type Replacement<'a> = dyn Fn(&Value) -> Option<Value> + 'a;

struct Inverter<'a> {
    machine: &'a Machine,
    moments: &'a [Moment<'a>],
    changes: Vec<Change>,
    fuel: usize,
}

impl<'a> Inverter<'a> {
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
                self.aim_builtin(moment, *builtin, &Few::from_iter(args), calls, target);
            }
        }
    }

    fn aim_builtin(
        &mut self,
        moment: usize,
        builtin: Builtin,
        args: &[&Expr],
        calls: &[&[Expr]],
        target: &Value,
    ) {
        use Builtin::{At, Contains, First, Get, Greatest, Last, Least, Lookup, Sum};
        let (machine, now) = (self.machine, self.moments[moment]);
        let values: Few<_> = args.iter().map(|arg| evaluate(machine, now, arg, calls)).collect();
        for (position, present) in values.iter().enumerate() {
            let Some(present) = present else { continue };
            let other = values.get(position ^ 1).and_then(Option::as_ref);
            let wanted = argument(builtin, position, present, other, target);
            self.aim_at_each(moment, args[position], calls, wanted);
        }
        if !matches!(builtin, Contains | First | Last | At | Lookup | Get | Least | Greatest | Sum)
        {
            return;
        }
        let Some(values) = values.into_iter().collect::<Option<Few<Value>>>() else { return };
        let Ok(result) = builtin.apply(&mut values.clone()) else { return };
        let replacement = |item: &Value| match builtin {
            _ if result == *target => None,
            Contains if target.is_true() => Some(values[1].clone()),
            Contains => {
                around(item.clone()).into_iter().find(|near| near != item && *item == values[1])
            }
            Sum => {
                let short = apply_binary(BinaryOp::Sub, target, &result).ok()?;
                apply_binary(BinaryOp::Add, item, &short).ok()
            }
            _ => (*item == result).then(|| target.clone()),
        };
        self.aim_items(moment, args[0], calls, &replacement);
    }

    /// Records changes to the arguments that the items of a collection came from.
    fn aim_items(&mut self, moment: usize, expr: &Expr, calls: &[&[Expr]], new: &Replacement) {
        let Some(fuel) = self.fuel.checked_sub(1) else { return };
        self.fuel = fuel;
        let (machine, now) = (self.machine, self.moments[moment]);
        match &expr.kind {
            ExprKind::Register(id) | ExprKind::Old(id) | ExprKind::New(id) => {
                let before = moment + usize::from(matches!(expr.kind, ExprKind::New(_)));
                if let Some((earlier, Some(written))) = self.last_write(before, *id) {
                    self.aim_items(earlier, written, &[], new);
                }
            }
            ExprKind::Local(index) => {
                let Some((args, outer)) = calls.split_last() else { return };
                self.aim_items(moment, &args[*index], outer, new);
            }
            ExprKind::Call(id, args) => {
                let deeper = [calls, &[args.as_slice()]].concat();
                self.aim_items(moment, &machine.library.functions[*id].body, &deeper, new);
            }
            ExprKind::If(condition, yes, no) => {
                let holds = evaluate(machine, now, condition, calls).is_some_and(|v| v.is_true());
                self.aim_items(moment, if holds { yes } else { no }, calls, new);
            }
            ExprKind::Builtin(builtin, args) => {
                for (position, arg) in args.iter().enumerate().rev() {
                    match builtin.param(position) {
                        shape if shape.is_collection() => self.aim_items(moment, arg, calls, new),
                        Shape::Item | Shape::Key | Shape::Mapped if *builtin != Builtin::Remove => {
                            let Some(item) = evaluate(machine, now, arg, calls) else { continue };
                            let wanted = new(&item).filter(|wanted| wanted.ty() == item.ty());
                            self.aim_at_each(moment, arg, calls, wanted);
                        }
                        _ => {}
                    }
                }
            }
            _ => {}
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
        match self.last_write(before, register) {
            Some((moment, Some(expr))) => self.aim(moment, expr, &[], target),
            Some((moment, None)) => _ = self.aim_param(moment, register, target),
            None => {}
        }
    }

    /// The latest moment that stored a register, and the expression, unless it stored an argument.
    fn last_write(&self, before: usize, register: RegisterId) -> Option<(usize, Option<&'a Expr>)> {
        let (machine, interface) = (self.machine, &self.machine.interface);
        (0..before).rev().find_map(|moment| {
            let (at, input) = self.moments[moment];
            let transition = machine.transition(at.state, machine.choose(at, input).ok()?)?;
            let written = transition.assignments(interface).find(|(id, _)| *id == register);
            let stores = written.is_some() || interface.receives(input.id, register);
            (stores && transition.reaction.label().is_event())
                .then_some((moment, written.map(|(_, expr)| expr)))
        })
    }
}
