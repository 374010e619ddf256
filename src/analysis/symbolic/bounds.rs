//! Interval analysis: the least and greatest value of each register in each state.

use std::collections::{BTreeSet, VecDeque};

use rustc_hash::FxHashSet;

use super::cases::may_hold;
use super::interval::Interval::{self, Any, Between};
use super::{Range, Ranges, Side, Sort, Term, Variable};
use crate::model::{
    BinaryOp, Configuration, Domain, Expr, ExprKind, InputId, Machine, Param, Reaction, Register,
    RegisterId, StateId, UnaryOp, Value,
};

/// A bound that moves more often than the first jumps to the machine's next constant, and more
/// often than the second, to the end of its type. That makes the analysis end.
const MOVES_BEFORE_CONSTANTS: u8 = 3;
const MOVES_BEFORE_LIMITS: u8 = 16;
/// Expressions visited for one state and input. Nested conditions are visited more than once.
const FUEL: usize = 20_000;
/// The same for the cases of one condition: enough for some five comparisons.
const CASE_FUEL: usize = 600;

pub struct Bounds {
    /// By state, then by register. None for a state that is never reached.
    registers: Vec<Option<Vec<Interval>>>,
    /// By register, the values that transitions may store in it.
    written: Vec<Option<Interval>>,
    fired: FxHashSet<(StateId, usize)>,
    /// The addresses of the operations that may fail. None if that could not be worked out.
    fallible: Option<FxHashSet<*const Expr>>,
}

impl Bounds {
    /// Holds for every run from `start`. The machine must stay in place while the result is used.
    pub fn of(machine: &Machine, start: &Configuration) -> Self {
        let mut bounds = Bounds {
            registers: vec![None; machine.states.len()],
            written: vec![None; machine.start.len()],
            fired: FxHashSet::default(),
            fallible: Some(FxHashSet::default()),
        };
        let points = start.registers.iter().cloned().map(Interval::point);
        bounds.registers[start.state] = Some(points.collect());
        let constants = constants(machine);
        let mut moves = vec![vec![0; machine.start.len()]; machine.states.len()];
        let mut pending = VecDeque::from([start.state]);
        while let Some(state) = pending.pop_front() {
            for input in 0..machine.interface.inputs.len() {
                for (target, after) in bounds.successors(machine, state, input) {
                    let known = &mut bounds.registers[target];
                    if widen(known, after, &mut moves[target], &constants)
                        && !pending.contains(&target)
                    {
                        pending.push_back(target);
                    }
                }
            }
        }
        bounds
    }

    pub fn at(&self, state: StateId) -> Option<&[Interval]> {
        self.registers[state].as_deref()
    }

    /// Whether the bounds hold for every run from this configuration too.
    pub fn cover(&self, at: &Configuration) -> bool {
        self.at(at.state)
            .is_some_and(|all| all.iter().zip(&at.registers).all(|(own, x)| own.contains(x)))
    }

    /// The registers of a state as variables, and what the bounds say of them.
    pub fn variables(&self, machine: &Machine, state: StateId) -> Option<(Vec<Term>, Ranges)> {
        let variable = |(id, r): (usize, &Register)| Term::variable(Variable::Register(id), r.ty);
        let registers: Vec<Term> = machine.registers().enumerate().map(variable).collect();
        let mut known = Ranges::default();
        for (register, interval) in registers.iter().zip(self.at(state)?) {
            if register.sort() == Sort::Int {
                known.assume(register, Range::of(interval));
            }
        }
        Some((registers, known))
    }

    /// False if no run can give the input in the state so that the condition holds.
    pub fn allow(
        &self,
        machine: &Machine,
        state: StateId,
        input: InputId,
        condition: &Expr,
    ) -> bool {
        let params = &machine.interface.inputs[input].params;
        let mut estimator = Estimator { machine, params, fallible: &mut None, fuel: FUEL };
        let facts = self.facts(machine, state, params);
        facts.and_then(|facts| estimator.assume(condition, true, facts)).is_some()
            && self.variables(machine, state).is_some_and(|(registers, known)| {
                let side = Side { machine, bounds: self, state, registers: &registers };
                may_hold(side, &known, input, condition, &mut { CASE_FUEL })
            })
    }

    pub fn written(&self, register: RegisterId) -> Option<&Interval> {
        self.written[register].as_ref()
    }

    pub fn may_fire(&self, state: StateId, index: usize) -> bool {
        self.fired.contains(&(state, index))
    }

    /// Whether this very operation of the machine may fail, its operands aside.
    pub fn may_fail(&self, expr: &Expr) -> bool {
        self.fallible.as_ref().is_none_or(|set| set.contains(&std::ptr::from_ref(expr)))
    }

    /// What is known when an input with these parameters arrives in a state.
    fn facts<'a>(&self, machine: &Machine, state: StateId, params: &[Param]) -> Option<Facts<'a>> {
        let args = params.iter().map(|param| Interval::of_param(&machine.interface, param));
        Some(Facts {
            registers: self.at(state)?.to_vec(),
            args: args.collect(),
            ..Facts::default()
        })
    }

    fn successors(
        &mut self,
        machine: &Machine,
        state: StateId,
        input: InputId,
    ) -> Vec<(StateId, Vec<Interval>)> {
        let interface = &machine.interface;
        let params = &interface.inputs[input].params;
        let mut rest = self.facts(machine, state, params);
        let mut estimator = Estimator { machine, params, fallible: &mut self.fallible, fuel: FUEL };
        let mut successors = Vec::new();
        let transitions = machine.states[state].transitions.iter().enumerate();
        for (index, transition) in transitions.filter(|(_, t)| t.input == input) {
            let Some(mut facts) = rest.take() else { break };
            if let Some(condition) = transition.guard.condition() {
                estimator.estimate(condition, &facts);
                rest = estimator.assume(condition, false, facts.clone());
                let Some(holding) = estimator.assume(condition, true, facts) else { continue };
                facts = holding;
            }
            self.fired.insert((state, index));
            let Reaction::Emit { output, target, .. } = &transition.reaction else { continue };
            for (position, (id, expr)) in transition.assignments(interface).enumerate() {
                let value = if let ExprKind::Chosen(_) = expr.kind {
                    Interval::of_param(interface, &interface.outputs[*output].params[position])
                } else {
                    estimator.estimate(expr, &facts)
                };
                facts.given.push((id, value));
            }
            let mut after = facts.registers;
            for (id, value) in params.iter().map(|p| p.register).zip(facts.args).chain(facts.given)
            {
                let written = self.written[id].get_or_insert_with(|| value.clone());
                *written = written.join(&value);
                after[id] = value;
            }
            successors.push((*target, after));
        }
        successors
    }
}

/// Makes `known` cover `new`, and tells whether it had to grow.
fn widen(
    known: &mut Option<Vec<Interval>>,
    new: Vec<Interval>,
    moves: &mut [u8],
    constants: &BTreeSet<Value>,
) -> bool {
    let Some(known) = known else { return known.replace(new).is_none() };
    let mut grew = false;
    for ((known, new), moves) in known.iter_mut().zip(new).zip(moves) {
        let joined = known.join(&new);
        if joined == *known {
            continue;
        }
        (grew, *moves) = (true, moves.saturating_add(1));
        *known = match (&*known, joined) {
            (Between(old_low, old_high), Between(low, high))
                if *moves > MOVES_BEFORE_CONSTANTS && low.ty().is_numeric() =>
            {
                let Between(least, most) = Interval::of_type(low.ty()) else { continue };
                let near = |c: &&Value| c.ty() == low.ty() && *moves <= MOVES_BEFORE_LIMITS;
                let below = constants.range(..=&low).next_back().filter(near).unwrap_or(&least);
                let above = constants.range(&high..).next().filter(near).unwrap_or(&most);
                let low = if low == *old_low { &low } else { below };
                Between(low.clone(), if high == *old_high { &high } else { above }.clone())
            }
            (_, joined) => joined,
        };
    }
    grew
}

fn constants(machine: &Machine) -> BTreeSet<Value> {
    let mut values = BTreeSet::from([Value::Int(0), Value::Float(0.0)]);
    values.extend(machine.library.consts.iter().map(|constant| constant.value.clone()));
    for param in machine.interface.inputs.iter().flat_map(|input| &input.params) {
        if let Domain::Range(low, high) = &param.domain {
            values.extend([low.clone(), high.clone()]);
        }
    }
    for expr in machine.expressions() {
        expr.visit(&mut |part| {
            if let ExprKind::Literal(value) = &part.kind {
                values.insert(value.clone());
            }
        });
    }
    values
}

/// What is known at one point of a transition, or of a function's body.
#[derive(Clone, Default)]
struct Facts<'a> {
    registers: Vec<Interval>,
    args: Vec<Interval>,
    locals: Vec<Interval>,
    /// What the step has computed so far, the output's parameters first.
    given: Vec<(RegisterId, Interval)>,
    /// Lets `[t + c <= p]` bound the `t + c` that the transition goes on to store.
    compounds: Vec<(&'a Expr, Interval)>,
    /// Comparisons that hold. `[c <= t]` keeps `t - c` from being negative.
    orders: Vec<(&'a Expr, BinaryOp, &'a Expr)>,
}

impl Facts<'_> {
    fn join(mut self, other: Self) -> Self {
        let mine = self.registers.iter_mut().chain(&mut self.args).chain(&mut self.locals);
        let theirs = other.registers.iter().chain(&other.args).chain(&other.locals);
        mine.zip(theirs).for_each(|(mine, theirs)| *mine = mine.join(theirs));
        self.compounds.retain(|fact| other.compounds.contains(fact));
        self.orders.retain(|fact| other.orders.contains(fact));
        self
    }

    /// The part of `span` in which `left - right` can lie, given how the two compare.
    fn difference(&self, left: &Expr, right: &Expr, span: Interval) -> Interval {
        let Between(Value::Int(_), _) = span else { return span };
        let known = self.orders.iter().filter(|(a, _, b)| (*a, *b) == (left, right));
        let zero = Interval::point(Value::Int(0));
        known.fold(span, |span, (_, op, _)| span.such_that(*op, &zero).unwrap_or(span))
    }
}

struct Estimator<'a, 'b> {
    machine: &'a Machine,
    params: &'a [Param],
    fallible: &'b mut Option<FxHashSet<*const Expr>>,
    fuel: usize,
}

impl<'a> Estimator<'a, '_> {
    fn burn(&mut self) -> bool {
        self.fuel = self.fuel.saturating_sub(1);
        if self.fuel == 0 {
            *self.fallible = None;
        }
        self.fuel > 0
    }

    fn received(&self, register: RegisterId) -> Option<usize> {
        self.params.iter().position(|param| param.register == register)
    }

    /// The values that `expr` may have when it does not fail.
    fn estimate(&mut self, expr: &'a Expr, facts: &Facts<'a>) -> Interval {
        if !self.burn() {
            return Any;
        }
        let (span, fails) = match &expr.kind {
            ExprKind::Literal(value) => return Interval::point(value.clone()),
            ExprKind::Const(id) => {
                return Interval::point(self.machine.library.consts[*id].value.clone());
            }
            ExprKind::Register(id) => {
                return self
                    .received(*id)
                    .map_or(&facts.registers[*id], |i| &facts.args[i])
                    .clone();
            }
            ExprKind::Old(id) => return facts.registers[*id].clone(),
            ExprKind::New(id) => {
                let given = facts.given.iter().find(|(register, _)| register == id);
                (given.map_or(Any, |(_, value)| value.clone()), false)
            }
            ExprKind::Chosen(_) => return Any,
            ExprKind::Local(index) => return facts.locals[*index].clone(),
            ExprKind::Unary(UnaryOp::Neg, operand) => self.estimate(operand, facts).negated(),
            ExprKind::Binary(op, left, right) if !op.gives_bool() => {
                let (span, fails) =
                    self.estimate(left, facts).arithmetic(*op, &self.estimate(right, facts));
                (
                    if *op == BinaryOp::Sub { facts.difference(left, right, span) } else { span },
                    fails,
                )
            }
            ExprKind::Unary(..) | ExprKind::Binary(..) => (self.truth(expr, facts), false),
            ExprKind::If(condition, yes, no) => {
                self.estimate(condition, facts);
                let branches =
                    [(true, yes), (false, no)].into_iter().filter_map(|(holds, branch)| {
                        let facts = self.assume(condition, holds, facts.clone())?;
                        Some(self.estimate(branch, &facts))
                    });
                (branches.reduce(|a, b| a.join(&b)).unwrap_or(Any), false)
            }
            ExprKind::Builtin(builtin, args) => {
                let args: Vec<Interval> = args.iter().map(|a| self.estimate(a, facts)).collect();
                Interval::builtin(*builtin, &args)
            }
            ExprKind::Call(id, args) => {
                let locals = args.iter().map(|arg| self.estimate(arg, facts)).collect();
                let body = &self.machine.library.functions[*id].body;
                (self.estimate(body, &Facts { locals, ..Facts::default() }), false)
            }
        };
        if let Some(fallible) = self.fallible.as_mut().filter(|_| fails) {
            fallible.insert(expr);
        }
        let learnt = facts.compounds.iter().filter(|(other, _)| *other == expr);
        learnt.fold(span, |span, (_, known)| span.meet(known).unwrap_or(span))
    }

    /// The value of a condition. Its operands are visited as evaluation would, lazily.
    fn truth(&mut self, condition: &'a Expr, facts: &Facts<'a>) -> Interval {
        if let ExprKind::Binary(op @ (BinaryOp::And | BinaryOp::Or), left, right) = &condition.kind
        {
            self.estimate(left, facts);
            if let Some(facts) = self.assume(left, *op == BinaryOp::And, facts.clone()) {
                self.estimate(right, &facts);
            }
        } else {
            condition.children().into_iter().for_each(|part| _ = self.estimate(part, facts));
        }
        let possible = [false, true].into_iter();
        let possible =
            possible.filter(|holds| self.assume(condition, *holds, facts.clone()).is_some());
        possible
            .map(|holds| Interval::point(Value::Bool(holds)))
            .reduce(|a, b| a.join(&b))
            .unwrap_or(Any)
    }

    /// The facts, given that the condition came out as `holds`. None if it cannot.
    fn assume(&mut self, condition: &'a Expr, holds: bool, facts: Facts<'a>) -> Option<Facts<'a>> {
        if !self.burn() {
            return Some(facts);
        }
        match &condition.kind {
            ExprKind::Unary(UnaryOp::Not, operand) => self.assume(operand, !holds, facts),
            ExprKind::Binary(op @ (BinaryOp::And | BinaryOp::Or), left, right) => {
                if (*op == BinaryOp::And) == holds {
                    let facts = self.assume(left, holds, facts)?;
                    return self.assume(right, holds, facts);
                }
                let either = [left, right].map(|part| self.assume(part, holds, facts.clone()));
                either.into_iter().flatten().reduce(Facts::join)
            }
            ExprKind::Binary(op, left, right) if op.is_comparison() => {
                let op = if holds { *op } else { op.negated()? };
                let (a, b) = (self.estimate(left, &facts), self.estimate(right, &facts));
                let mut facts = self.narrow(left, a.such_that(op, &b)?, facts)?;
                facts.orders.extend([(&**left, op, &**right), (&**right, op.mirrored(), &**left)]);
                self.narrow(right, b.such_that(op.mirrored(), &a)?, facts)
            }
            ExprKind::Literal(_)
            | ExprKind::Register(_)
            | ExprKind::Old(_)
            | ExprKind::New(_)
            | ExprKind::Chosen(_)
            | ExprKind::Const(_)
            | ExprKind::Local(_)
            | ExprKind::Unary(..)
            | ExprKind::Binary(..)
            | ExprKind::If(..)
            | ExprKind::Builtin(..)
            | ExprKind::Call(..) => {
                let span = self.estimate(condition, &facts);
                self.narrow(condition, span.meet(&Interval::point(Value::Bool(holds)))?, facts)
            }
        }
    }

    /// The facts, given that the value of `expr` lies in `span`.
    fn narrow(
        &mut self,
        expr: &'a Expr,
        span: Interval,
        mut facts: Facts<'a>,
    ) -> Option<Facts<'a>> {
        let slot = match &expr.kind {
            ExprKind::Literal(_) | ExprKind::Const(_) => return Some(facts),
            ExprKind::Register(id) => match self.received(*id) {
                Some(index) => &mut facts.args[index],
                None => &mut facts.registers[*id],
            },
            ExprKind::Old(id) => &mut facts.registers[*id],
            ExprKind::Local(index) => &mut facts.locals[*index],
            ExprKind::New(_)
            | ExprKind::Chosen(_)
            | ExprKind::Unary(..)
            | ExprKind::Binary(..)
            | ExprKind::If(..)
            | ExprKind::Builtin(..)
            | ExprKind::Call(..) => {
                facts.compounds.push((expr, span.clone()));
                return self.narrow_operands(expr, &span, facts);
            }
        };
        *slot = slot.meet(&span)?;
        Some(facts)
    }

    /// Only for ints: rounding would make the same steps wrong for floats.
    fn narrow_operands(
        &mut self,
        expr: &'a Expr,
        span: &Interval,
        facts: Facts<'a>,
    ) -> Option<Facts<'a>> {
        use BinaryOp::{Add, Div, Mul, Sub};
        let (ExprKind::Binary(op, left, right), Between(Value::Int(_), _)) = (&expr.kind, span)
        else {
            return Some(facts);
        };
        let (a, b) = (self.estimate(left, &facts), self.estimate(right, &facts));
        let undo = |x: &Interval, op, y: &Interval| x.arithmetic(op, y).0;
        let factor = |other: &Interval| match other.contains(&Value::Int(0)) {
            true => Any,
            false => undo(span, Div, other),
        };
        #[expect(clippy::wildcard_enum_match_arm, reason = "to narrow nothing is always safe")]
        let (a, b) = match op {
            Add => (undo(span, Sub, &b), undo(span, Sub, &a)),
            Sub => (undo(span, Add, &b), undo(&a, Sub, span)),
            Mul => (factor(&b), factor(&a)),
            _ => return Some(facts),
        };
        let facts = self.narrow(left, a, facts)?;
        self.narrow(right, b, facts)
    }
}
