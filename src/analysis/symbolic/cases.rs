//! Symbolic execution of one step: splits all inputs and register values into cases, in each of
//! which every condition has one outcome.

use std::collections::BTreeMap;

use super::{Bounds, Interval, Node, Range, Ranges, Sort, Term, Variable};
use crate::model::{
    BinaryOp, Builtin, Domain, Expr, ExprKind, InputId, Interface, Label, Machine, Param, Reaction,
    RegisterId, Shape, StateId, Type, UnaryOp, Value,
};

/// Functions that call each other can double a term at each call.
const MAX_TERM_SIZE: usize = 2000;

/// One of the machines that get the input. They share an interface.
pub struct Side<'a> {
    pub machine: &'a Machine,
    pub bounds: &'a Bounds,
    pub state: StateId,
    pub registers: &'a [Term],
}

#[derive(Clone, Debug)]
pub struct Case {
    pub assumed: Ranges,
    /// By side.
    pub outcomes: Vec<Outcome>,
}

/// What a machine does in a case, unless one of the risks makes it fail.
#[derive(Clone, Debug)]
pub struct Outcome {
    pub transition: Option<usize>,
    pub label: Label,
    pub args: Vec<Term>,
    pub target: StateId,
    pub registers: Vec<Term>,
    /// The results of the operations that can fail, each with whether interval analysis left that
    /// open.
    pub risks: BTreeMap<Term, bool>,
}

impl Outcome {
    /// Whether the two answers can agree: they have one label, and choose the same arguments alike.
    pub fn is_like(&self, other: &Outcome) -> bool {
        let is_chosen = |arg: &Term| matches!(arg.node(), Node::Variable(Variable::Chosen(..), _));
        let mut args = self.args.iter().zip(&other.args);
        self.label == other.label && args.all(|(a, b)| a == b || !is_chosen(a) && !is_chosen(b))
    }

    pub fn open_risks(&self) -> impl Iterator<Item = &Term> {
        self.risks.iter().filter(|(_, open)| **open).map(|(term, _)| term)
    }
}

/// Cases that together cover all that `known` allows. None if the fuel runs out.
pub fn cases(
    sides: &[Side],
    known: &Ranges,
    input: InputId,
    fuel: &mut usize,
) -> Option<Vec<Case>> {
    let stepped = split(sides, known, input, fuel, |executor| executor.step(input))?;
    Some(stepped.into_iter().map(|(assumed, outcomes)| Case { assumed, outcomes }).collect())
}

/// False if the condition on an input holds in no case that `known` allows.
pub fn may_hold(
    side: Side,
    known: &Ranges,
    input: InputId,
    condition: &Expr,
    fuel: &mut usize,
) -> bool {
    let truths = split(&[side], known, input, fuel, |mut executor| executor.holds(condition, &[]));
    truths.is_none_or(|truths| truths.iter().any(|(_, holds)| holds[0]))
}

/// Narrows `known` in every way that it takes for `run` to have one result on each side.
fn split<T>(
    sides: &[Side],
    known: &Ranges,
    input: InputId,
    fuel: &mut usize,
    run: impl Fn(Executor) -> Result<T, Halt>,
) -> Option<Vec<(Ranges, Vec<T>)>> {
    let interface = &sides[0].machine.interface;
    let params = &interface.inputs[input].params;
    let args: Vec<Term> = params.iter().map(|param| argument(interface, param)).collect();
    let mut start = known.clone();
    for (param, arg) in params.iter().zip(&args).filter(|(_, arg)| arg.sort() == Sort::Int) {
        start.assume(arg, Range::of(&Interval::of_param(interface, param)));
    }
    sides.iter().for_each(|side| bound_choices(side, input, &mut start));
    let (mut open, mut cases) = (vec![start], Vec::new());
    while let Some(assumed) = open.pop() {
        *fuel = fuel.checked_sub(1 + assumed.iter().count())?;
        let results = sides.iter().map(|side| {
            let (given, risks) = Default::default();
            run(Executor { side, params, args: &args, given, assumed: &assumed, risks, fuel })
        });
        match results.collect() {
            Ok(results) => cases.push((assumed, results)),
            Err(Halt::TooLarge) => return None,
            Err(Halt::Split(term, parts)) => {
                for part in parts.into_iter().rev() {
                    let mut narrower = assumed.clone();
                    if narrower.assume(&term, part) && keep_to_sets(&mut narrower, params, &args) {
                        open.push(narrower);
                    }
                }
            }
        }
    }
    Some(cases)
}

/// Keeps each int, bool or variant that the system may choose in this step to its type.
fn bound_choices(side: &Side, input: InputId, known: &mut Ranges) {
    let interface = &side.machine.interface;
    let transitions = side.machine.states[side.state].transitions.iter();
    for transition in transitions.filter(|transition| transition.input == input) {
        let Label::Event(output) = transition.reaction.label() else { continue };
        for (position, register, choice) in transition.choices(interface) {
            let param = &interface.outputs[output].params[position];
            let value =
                Term::variable(Variable::Chosen(register, choice), interface.type_of(param));
            if value.sort() == Sort::Int {
                known.assume(&value, Range::of(&Interval::of_param(interface, param)));
            }
        }
    }
}

fn argument(interface: &Interface, param: &Param) -> Term {
    Term::variable(Variable::Param(param.register), interface.type_of(param))
}

/// Narrows each argument to the members of its set that are left, and tells whether any are.
fn keep_to_sets(assumed: &mut Ranges, params: &[Param], args: &[Term]) -> bool {
    params.iter().zip(args).all(|(param, arg)| match &param.domain {
        Domain::Set(values) if arg.sort() == Sort::Int => {
            let range = assumed.of(arg);
            let members = values.iter().filter_map(|value| Term::value(value).as_int());
            let left = members.filter(|n| Range::new(*n, *n).is_within(range));
            let ends = left.clone().min().zip(left.max());
            ends.is_some_and(|(low, high)| assumed.assume(arg, Range::new(low, high)))
        }
        Domain::Any | Domain::Range(..) | Domain::Set(_) => true,
    })
}

enum Halt {
    /// The course of the step depends on which of these ranges the term is in.
    Split(Term, Vec<Range>),
    TooLarge,
}

struct Executor<'a> {
    side: &'a Side<'a>,
    params: &'a [Param],
    args: &'a [Term],
    /// What the step has computed so far, the output's parameters first.
    given: Vec<(RegisterId, Term)>,
    assumed: &'a Ranges,
    risks: BTreeMap<Term, bool>,
    fuel: &'a mut usize,
}

impl Executor<'_> {
    fn step(mut self, input: InputId) -> Result<Outcome, Halt> {
        let Side { machine, state, .. } = *self.side;
        let transitions = &machine.states[state].transitions;
        let mut chosen = None;
        for (index, transition) in transitions.iter().enumerate().filter(|(_, t)| t.input == input)
        {
            if transition.guard.condition().map_or(Ok(true), |guard| self.holds(guard, &[]))? {
                chosen = Some(index);
                break;
            }
        }
        let reaction = chosen.map_or(&Reaction::Refused, |index| &transitions[index].reaction);
        let (mut shown, mut registers) = (Vec::new(), self.side.registers.to_vec());
        if let (Some(index), Reaction::Emit { args, .. }) = (chosen, reaction) {
            for (register, value) in transitions[index].assignments(&machine.interface) {
                let term = if let ExprKind::Chosen(choice) = value.kind {
                    Term::variable(
                        Variable::Chosen(register, choice),
                        machine.register(register).ty,
                    )
                } else {
                    self.term(value, &[])?
                };
                self.given.push((register, term));
            }
            shown.extend(self.given[..args.len()].iter().map(|(_, term)| term.clone()));
            let received = self.params.iter().map(|param| param.register).zip(self.args.to_vec());
            received.chain(self.given).for_each(|(register, term)| registers[register] = term);
        }
        let (label, target) = (reaction.label(), reaction.target(state));
        Ok(Outcome { transition: chosen, label, args: shown, target, registers, risks: self.risks })
    }

    fn holds(&mut self, condition: &Expr, locals: &[Term]) -> Result<bool, Halt> {
        let term = self.term(condition, locals)?;
        self.compare(BinaryOp::Gt, &term, &Term::int(0))
    }

    fn compare(&self, op: BinaryOp, a: &Term, b: &Term) -> Result<bool, Halt> {
        let sign = a.compared_to(b).ok_or(Halt::TooLarge)?;
        let (up_to_zero, from_zero) =
            (Range { low: None, high: Some(0) }, Range { low: Some(0), high: None });
        // The comparison holds in the first part, or in all but the first.
        let (parts, in_first) = if matches!(op, BinaryOp::Eq | BinaryOp::Ne) {
            (vec![Range::ZERO, Range::NEGATIVE, Range::POSITIVE], op == BinaryOp::Eq)
        } else if matches!(op, BinaryOp::Lt | BinaryOp::Ge) {
            (vec![Range::NEGATIVE, from_zero], op == BinaryOp::Lt)
        } else {
            (vec![up_to_zero, Range::POSITIVE], op == BinaryOp::Le)
        };
        let range = self.assumed.of(&sign);
        match parts.iter().position(|part| range.is_within(*part)) {
            Some(part) => Ok((part == 0) == in_first),
            None => Err(Halt::Split(sign, parts)),
        }
    }

    fn term(&mut self, expr: &Expr, locals: &[Term]) -> Result<Term, Halt> {
        *self.fuel = self.fuel.checked_sub(1).ok_or(Halt::TooLarge)?;
        let library = &self.side.machine.library;
        let truth = |holds: bool| Term::int(holds.into());
        Ok(match &expr.kind {
            ExprKind::Literal(value) => self.known(value)?,
            ExprKind::Const(id) => self.known(&library.consts[*id].value)?,
            ExprKind::Register(id) => {
                let received = self.params.iter().position(|param| param.register == *id);
                self.assumed.settle(received.map_or(&self.side.registers[*id], |i| &self.args[i]))
            }
            ExprKind::Old(id) => self.assumed.settle(&self.side.registers[*id]),
            ExprKind::New(id) => {
                let given = self.given.iter().find(|(register, _)| register == id);
                given.ok_or(Halt::TooLarge)?.1.clone()
            }
            // It is only ever a whole argument, which `step` takes care of.
            ExprKind::Chosen(_) => return Err(Halt::TooLarge),
            ExprKind::Local(index) => locals[*index].clone(),
            ExprKind::Unary(UnaryOp::Not, operand) => truth(!self.holds(operand, locals)?),
            ExprKind::Unary(UnaryOp::Neg, operand) => {
                let operand = self.term(operand, locals)?;
                self.negate(expr, operand)?
            }
            ExprKind::Binary(BinaryOp::And, left, right) => {
                truth(self.holds(left, locals)? && self.holds(right, locals)?)
            }
            ExprKind::Binary(BinaryOp::Or, left, right) => {
                truth(self.holds(left, locals)? || self.holds(right, locals)?)
            }
            ExprKind::Binary(op, left, right) => {
                let (a, b) = (self.term(left, locals)?, self.term(right, locals)?);
                if op.is_comparison() {
                    truth(self.compare(*op, &a, &b)?)
                } else {
                    self.arithmetic(expr, *op, a, b)?
                }
            }
            ExprKind::If(condition, yes, no) => {
                let branch = if self.holds(condition, locals)? { yes } else { no };
                self.term(branch, locals)?
            }
            ExprKind::Builtin(builtin, args) => {
                let args = self.terms(args, locals)?;
                self.builtin(expr, *builtin, &args)?
            }
            ExprKind::Call(id, args) => {
                let args = self.terms(args, locals)?;
                self.term(&library.functions[*id].body, &args)?
            }
        })
    }

    /// A collection costs fuel by its size.
    fn known(&mut self, value: &Value) -> Result<Term, Halt> {
        let term = Term::value(value);
        *self.fuel = self.fuel.checked_sub(term.size() - 1).ok_or(Halt::TooLarge)?;
        Ok(term)
    }

    fn terms(&mut self, exprs: &[Expr], locals: &[Term]) -> Result<Vec<Term>, Halt> {
        exprs.iter().map(|expr| self.term(expr, locals)).collect()
    }

    fn negate(&mut self, expr: &Expr, operand: Term) -> Result<Term, Halt> {
        if operand.sort() == Sort::Float {
            return Ok(operand.float_negated());
        }
        self.arithmetic(expr, BinaryOp::Sub, Term::int(0), operand)
    }

    fn arithmetic(&mut self, expr: &Expr, op: BinaryOp, a: Term, b: Term) -> Result<Term, Halt> {
        let operands = [&a, &b].map(|operand| Term::from(Node::Join(operand.pieces())));
        let result = Term::arithmetic(op, a, b).filter(|term| term.size() <= MAX_TERM_SIZE);
        let result = result.ok_or(Halt::TooLarge)?;
        if result.as_literal().is_none() && result.sort() == Sort::String {
            // If a part is too long then so is the whole, however the joins are bracketed.
            operands.iter().for_each(|part| _ = self.risks.remove(part));
            self.risk(expr, Node::Join(result.pieces()).into());
        } else if result.as_literal().is_none() {
            self.risk(expr, result.clone());
        }
        Ok(result)
    }

    fn risk(&mut self, expr: &Expr, result: Term) {
        let node = result.node();
        let safe = if let Node::Quotient(_, divisor) | Node::Remainder(_, divisor) = node {
            self.assumed.of(divisor).meet(Range::new(-1, 0)).is_empty()
        } else if let Node::Apply(builtin, ..) = node {
            !builtin.can_fail()
        } else {
            result.sort() == Sort::Int && self.assumed.of(&result).is_within(Range::INT)
        };
        *self.risks.entry(result).or_default() |= !safe && self.side.bounds.may_fail(expr);
    }

    #[expect(clippy::wildcard_enum_match_arm, reason = "any other row is left uninterpreted")]
    fn builtin(&mut self, expr: &Expr, builtin: Builtin, args: &[Term]) -> Result<Term, Halt> {
        let first = args[0].clone();
        let known: Option<Vec<Value>> = args.iter().map(Term::as_value).collect();
        if let Some(Ok(value)) = known.map(|mut values| builtin.apply(&mut values)) {
            return self.known(&value);
        }
        Ok(match builtin {
            Builtin::Min | Builtin::Max => {
                let first_is_less = self.compare(BinaryOp::Le, &first, &args[1])?;
                if first_is_less == (builtin == Builtin::Min) { first } else { args[1].clone() }
            }
            Builtin::Abs => {
                let zero =
                    if first.sort() == Sort::Int { Value::Int(0) } else { Value::Float(0.0) };
                let negative = self.compare(BinaryOp::Lt, &first, &Term::value(&zero))?;
                if negative { self.negate(expr, first)? } else { first }
            }
            Builtin::Len => first.length().ok_or(Halt::TooLarge)?,
            Builtin::Float => Node::FloatOf(first).into(),
            Builtin::Floor => {
                let result = Term::from(Node::Floor(first));
                self.risk(expr, result.clone());
                result
            }
            _ => self.uninterpreted(expr, builtin, args)?,
        })
    }

    /// Enough to prove two machines equal wherever they compute alike.
    fn uninterpreted(
        &mut self,
        expr: &Expr,
        builtin: Builtin,
        args: &[Term],
    ) -> Result<Term, Halt> {
        // A row that asks for a bool finds the int that one counts as.
        let ty = |(at, arg): (usize, &Term)| {
            if builtin.param(at) == Shape::Bool { Type::Bool } else { arg.sort().ty() }
        };
        let ty = builtin.result_type(args.iter().enumerate().map(ty)).ok_or(Halt::TooLarge)?;
        let result = Term::from(Node::Apply(builtin, args.to_vec(), Sort::of(ty)));
        if result.size() > MAX_TERM_SIZE {
            return Err(Halt::TooLarge);
        }
        if builtin.can_fail() {
            self.risk(expr, result.clone());
        }
        if ty != Type::Bool {
            return Ok(result);
        }
        Ok(Term::int(self.compare(BinaryOp::Gt, &result, &Term::int(0))?.into()))
    }
}
