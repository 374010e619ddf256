//! A configuration that a system may be in, with some registers not known.

use std::collections::BTreeMap;

use super::partial::{Estimate, Partial};
use crate::model::{
    BinaryOp, Configuration, EvalError, Expr, ExprKind, Few, Input, Label, Machine, Output,
    Reaction, RegisterId, Scope, Step, UnaryOp, Value, apply_binary, apply_unary,
};
use crate::sul::Mask;

/// The position of a transition in its state, or the refusal when no guard holds.
pub type Choice = Option<usize>;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Belief {
    pub at: Configuration,
    /// In order. In `at` they hold their start values, or the likeness of what is in `parts`.
    unknown: Vec<RegisterId>,
    /// What is known of the unknown collections.
    parts: BTreeMap<RegisterId, Partial>,
}

impl Belief {
    pub fn start(machine: &Machine) -> Self {
        Belief::exactly(machine.initial_configuration())
    }

    pub fn exactly(at: Configuration) -> Self {
        Belief { at, unknown: Vec::new(), parts: BTreeMap::new() }
    }

    /// Every state, with no register known.
    pub fn anywhere(machine: &Machine) -> Vec<Belief> {
        let unknown = (0..machine.start.len()).collect();
        Belief { unknown, ..Belief::start(machine) }.in_any_state(machine)
    }

    pub fn in_any_state(&self, machine: &Machine) -> Vec<Belief> {
        let moved = |state| {
            let mut belief = self.clone();
            belief.at.state = state;
            belief
        };
        (0..machine.states.len()).map(moved).collect()
    }

    pub fn value(&self, register: RegisterId) -> Option<&Value> {
        self.unknown.binary_search(&register).is_err().then(|| &self.at.registers[register])
    }

    /// The value, or as much of a collection as is known.
    pub fn likeness(&self, register: RegisterId) -> Option<&Value> {
        let part = self.parts.get(&register).map(|_| &self.at.registers[register]);
        self.value(register).or(part)
    }

    /// Whether the two know the same of a register.
    pub(super) fn agrees_with(&self, other: &Belief, register: RegisterId) -> bool {
        self.value(register) == other.value(register)
            && self.parts.get(&register) == other.parts.get(&register)
    }

    /// None unless the register is an unknown collection.
    pub(super) fn partial(&self, register: RegisterId) -> Option<Partial> {
        let ty = self.at.registers[register].ty();
        let known = || self.parts.get(&register).cloned().unwrap_or_else(|| Partial::any(ty));
        (ty.is_collection() && self.value(register).is_none()).then(known)
    }

    pub(super) fn write_part(&mut self, machine: &Machine, register: RegisterId, part: Partial) {
        self.write(machine, register, part.whole());
        if self.value(register).is_none() {
            self.at.registers[register] = part.likeness();
            self.parts.insert(register, part);
        }
    }

    /// `None` forgets the register.
    pub fn write(&mut self, machine: &Machine, register: RegisterId, value: Option<Value>) {
        match (self.unknown.binary_search(&register), &value) {
            (Ok(at), Some(_)) => _ = self.unknown.remove(at),
            (Err(at), None) => self.unknown.insert(at, register),
            _ => {}
        }
        self.parts.remove(&register);
        self.at.registers[register] = value.unwrap_or_else(|| machine.start[register].clone());
    }

    /// The transitions that `input` may take.
    pub fn choices(&self, machine: &Machine, input: &Input) -> Vec<Choice> {
        let mut choices = Vec::new();
        let transitions = machine.states[self.at.state].transitions.iter().enumerate();
        for (index, transition) in transitions.filter(|(_, t)| t.input == input.id) {
            let holds = match transition.guard.condition() {
                Some(condition) => self.eval(&self.scope(machine, input), condition),
                None => Some(Ok(Value::Bool(true))),
            };
            match holds {
                None => choices.push(Some(index)),
                Some(Ok(value)) if value.is_true() => return [choices, vec![Some(index)]].concat(),
                Some(Ok(_)) => {}
                Some(Err(_)) => return choices,
            }
        }
        choices.push(None);
        choices
    }

    /// Whether the answer to `input` depends on no unknown register.
    pub fn predicts(&self, machine: &Machine, input: &Input) -> bool {
        let scope = self.scope(machine, input);
        let knows = |arg: &Expr| is_chosen(arg) || self.eval(&scope, arg).is_some();
        self.unknown.is_empty()
            || match self.choices(machine, input)[..] {
                [choice] => match self.reaction(machine, choice) {
                    Some(Reaction::Emit { args, .. }) => args.iter().all(knows),
                    _ => true,
                },
                _ => false,
            }
    }

    /// The choice and the answer, if it [predicts](Belief::predicts) them. What the system is to
    /// choose has its type's default. An error is one that the model meets, or may meet, on the way.
    pub fn foresee(
        &self,
        machine: &Machine,
        input: &Input,
    ) -> Result<Option<(Choice, Output)>, EvalError> {
        let (scope, choices) = (self.scope(machine, input), self.choices(machine, input));
        let transitions = machine.states[self.at.state].transitions.iter().enumerate();
        for (index, transition) in transitions.filter(|(_, t)| t.input == input.id) {
            let holds =
                transition.guard.condition().map(|guard| self.eval(&scope, guard).transpose());
            let holds = holds.transpose()?.unwrap_or(Some(Value::Bool(true)));
            if choices.contains(&Some(index)) {
                let mut given = Few::new();
                for (register, expr) in transition.assignments(&machine.interface) {
                    let value = self.eval(&Scope { given: &given, ..scope }, expr).transpose()?;
                    given.extend(value.map(|value| (register, value)));
                }
            }
            if holds.is_some_and(|holds| holds.is_true()) {
                break;
            }
        }
        let Some(&choice) = choices.first().filter(|_| self.predicts(machine, input)) else {
            return Ok(None);
        };
        let output = match self.reaction(machine, choice) {
            None | Some(Reaction::Refused) => Output::Refused,
            Some(Reaction::Silent) => Output::Silent,
            Some(Reaction::Emit { output, args, .. }) => {
                let params = machine.interface.outputs[*output].params.iter().zip(args);
                let args = params.map(|(param, arg)| {
                    let default = || Ok(machine.interface.type_of(param).default_value());
                    self.eval(&scope, arg).unwrap_or_else(default)
                });
                Output::Event { id: *output, args: args.collect::<Result<_, _>>()? }
            }
        };
        Ok(Some((choice, output)))
    }

    /// Whether a transition can give the step's answer, and if not, the parameter to blame.
    pub fn check(
        &self,
        machine: &Machine,
        choice: Choice,
        step: &Step,
        mask: &Mask,
    ) -> Result<(), Option<RegisterId>> {
        let reaction = self.reaction(machine, choice);
        if reaction.map_or(Label::Refused, Reaction::label) != step.output.label() {
            return Err(None);
        }
        let Some(Reaction::Emit { output, args, updates, .. }) = reaction else { return Ok(()) };
        let given = given(machine, &step.output);
        let scope = Scope { given: &given, ..self.scope(machine, &step.input) };
        let eval = |expr| self.eval(&scope, expr);
        for (position, (arg, observed)) in args.iter().zip(step.output.args()).enumerate() {
            let wrong = |value: Result<Value, _>| !value.is_ok_and(|v| v.matches(observed));
            if !mask.hides(*output, position) && eval(arg).is_some_and(wrong) {
                return Err(Some(machine.interface.outputs[*output].params[position].register));
            }
        }
        let fails = updates.iter().any(|(_, value)| matches!(eval(value), Some(Err(_))));
        if fails { Err(None) } else { Ok(()) }
    }

    /// Observable registers take the observed values, so that one wrong value is one misfit.
    pub fn after(&self, machine: &Machine, choice: Choice, step: &Step) -> Belief {
        let mut next = self.clone();
        for (register, value) in machine.interface.writes(&step.input, &step.output) {
            next.write(machine, register, Some(value.clone()));
        }
        if let Some(Reaction::Emit { updates, target, .. }) = self.reaction(machine, choice) {
            let given = given(machine, &step.output);
            let scope = Scope { given: &given, ..self.scope(machine, &step.input) };
            for (register, expr) in updates {
                let value = self.eval(&scope, expr);
                let is_partial = value.is_none() && machine.register(*register).ty.is_collection();
                match is_partial.then(|| self.estimate(&scope, expr, &[])) {
                    Some(Estimate::Partly(part)) => next.write_part(machine, *register, part),
                    _ => next.write(machine, *register, value.and_then(Result::ok)),
                }
            }
            next.at.state = *target;
        }
        next
    }

    /// Where `choice` leads, if it explains the step. What the step gives away about unknown
    /// registers is used: a hidden sum is known once an output has shown it.
    pub fn follow(
        &self,
        machine: &Machine,
        choice: Choice,
        step: &Step,
        mask: &Mask,
    ) -> Option<Belief> {
        self.check(machine, choice, step, mask).ok()?;
        if self.unknown.is_empty() {
            return Some(self.after(machine, choice, step));
        }
        let mut wiser = self.clone();
        let transitions = machine.states[self.at.state].transitions.iter().enumerate();
        let tried = transitions.take(choice.map_or(usize::MAX, |index| index + 1));
        for (index, transition) in tried.filter(|(_, t)| t.input == step.input.id) {
            if let Some(condition) = transition.guard.condition() {
                wiser.deduce(machine, &step.input, condition, Value::Bool(choice == Some(index)));
            }
        }
        if let Some(Reaction::Emit { output, args, .. }) = self.reaction(machine, choice) {
            let shown = args.iter().zip(step.output.args()).enumerate();
            for (_, (arg, value)) in shown.filter(|(position, _)| !mask.hides(*output, *position)) {
                wiser.deduce(machine, &step.input, arg, value.clone());
            }
        }
        wiser.check(machine, choice, step, mask).ok()?;
        let possible = wiser.choices(machine, &step.input).contains(&choice);
        possible.then(|| wiser.after(machine, choice, step))
    }

    /// Sets the unknown registers that have only one value for which `expr` is `value`.
    fn deduce(&mut self, machine: &Machine, input: &Input, expr: &Expr, value: Value) {
        if self.eval(&self.scope(machine, input), expr).is_some() {
            return;
        }
        if let Some((register, part)) = self.narrowed(&self.scope(machine, input), expr, &value) {
            return self.write_part(machine, register, part);
        }
        match &expr.kind {
            ExprKind::Register(id) | ExprKind::Old(id) => self.write(machine, *id, Some(value)),
            ExprKind::Unary(op @ (UnaryOp::Neg | UnaryOp::Not), operand) => {
                if let Ok(value) = apply_unary(*op, &value) {
                    self.deduce(machine, input, operand, value);
                }
            }
            ExprKind::Binary(op, left, right) => {
                for (side, other, is_left) in [(left, right, true), (right, left, false)] {
                    let other = self.eval(&self.scope(machine, input), other).and_then(Result::ok);
                    if let Some(operand) = operand(*op, is_left, other, &value) {
                        self.deduce(machine, input, side, operand);
                    }
                }
            }
            _ => {}
        }
    }

    fn reaction<'m>(&self, machine: &'m Machine, choice: Choice) -> Option<&'m Reaction> {
        choice.map(|index| &machine.states[self.at.state].transitions[index].reaction)
    }

    fn scope<'a>(&'a self, machine: &'a Machine, input: &'a Input) -> Scope<'a> {
        machine.scope(&self.at.registers, input)
    }

    /// Whether an expression is itself a name or a choice whose value is not known.
    pub(super) fn lacks(&self, scope: &Scope, expr: &Expr) -> bool {
        match expr.kind {
            ExprKind::Register(id) if scope.params.iter().any(|p| p.register == id) => false,
            ExprKind::Register(id) | ExprKind::Old(id) => self.unknown.contains(&id),
            ExprKind::New(id) => scope.given.iter().all(|(given, _)| *given != id),
            _ => is_chosen(expr),
        }
    }

    /// `None` if the value depends on something that is not known.
    fn eval(&self, scope: &Scope, expr: &Expr) -> Option<Result<Value, EvalError>> {
        let (mut is_known, mut lacks_collection) = (true, false);
        expr.visit(&mut |part| {
            if self.lacks(scope, part) {
                is_known = false;
                lacks_collection |= matches!(part.kind, ExprKind::Register(id) | ExprKind::Old(id)
                    if self.at.registers[id].ty().is_collection());
            }
        });
        if lacks_collection {
            return self.estimate(scope, expr, &[]).exact().cloned().map(Ok);
        }
        is_known.then(|| scope.eval(expr))
    }
}

fn is_chosen(arg: &Expr) -> bool {
    matches!(arg.kind, ExprKind::Chosen(_))
}

/// What `new` reads: the observed answer's parameters.
fn given(machine: &Machine, output: &Output) -> Few<(RegisterId, Value)> {
    let Output::Event { id, args } = output else { return Few::new() };
    let params = machine.interface.outputs[*id].params.iter();
    params.map(|param| param.register).zip(args.iter().cloned()).collect()
}

/// The one value that an operand must have for `op` to give `result`. Float sums are left alone,
/// as undoing one is not exact.
fn operand(op: BinaryOp, is_left: bool, other: Option<Value>, result: &Value) -> Option<Value> {
    match (op, result) {
        (BinaryOp::And, Value::Bool(true)) | (BinaryOp::Or, Value::Bool(false)) => {
            Some(result.clone())
        }
        (BinaryOp::Eq, Value::Bool(true)) | (BinaryOp::Ne, Value::Bool(false)) => other,
        (BinaryOp::Add, Value::Int(_)) => apply_binary(BinaryOp::Sub, result, &other?).ok(),
        (BinaryOp::Sub, Value::Int(_)) if is_left => {
            apply_binary(BinaryOp::Add, result, &other?).ok()
        }
        (BinaryOp::Sub, Value::Int(_)) => apply_binary(BinaryOp::Sub, &other?, result).ok(),
        _ => None,
    }
}
