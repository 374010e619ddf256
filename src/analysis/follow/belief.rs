//! A configuration that a system may be in, with some registers not known.

use crate::model::{
    BinaryOp, Configuration, EvalError, Expr, ExprKind, Input, Label, Machine, Reaction,
    RegisterId, Step, UnaryOp, Value, apply_binary, apply_unary,
};
use crate::sul::Mask;

/// The position of a transition in its state, or the refusal when no guard holds.
pub type Choice = Option<usize>;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Belief {
    pub at: Configuration,
    /// In order. In `at` they hold their start values.
    unknown: Vec<RegisterId>,
}

impl Belief {
    pub fn start(machine: &Machine) -> Self {
        Belief { at: machine.initial_configuration(), unknown: Vec::new() }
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

    /// `None` forgets the register.
    pub fn write(&mut self, machine: &Machine, register: RegisterId, value: Option<Value>) {
        match (self.unknown.binary_search(&register), &value) {
            (Ok(at), Some(_)) => _ = self.unknown.remove(at),
            (Err(at), None) => self.unknown.insert(at, register),
            _ => {}
        }
        self.at.registers[register] = value.unwrap_or_else(|| machine.start[register].clone());
    }

    /// The transitions that `input` may take.
    pub fn choices(&self, machine: &Machine, input: &Input) -> Vec<Choice> {
        let mut choices = Vec::new();
        let transitions = machine.states[self.at.state].transitions.iter().enumerate();
        for (index, transition) in transitions.filter(|(_, t)| t.input == input.id) {
            let holds = match transition.guard.condition() {
                Some(condition) => self.eval(machine, input, condition),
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
        let knows = |arg| self.eval(machine, input, arg).is_some();
        self.unknown.is_empty()
            || match self.choices(machine, input)[..] {
                [choice] => match self.reaction(machine, choice) {
                    Some(Reaction::Emit { args, .. }) => args.iter().all(knows),
                    _ => true,
                },
                _ => false,
            }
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
        let eval = |expr| self.eval(machine, &step.input, expr);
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
            for (register, value) in updates {
                let value = self.eval(machine, &step.input, value).and_then(Result::ok);
                next.write(machine, *register, value);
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
        if self.eval(machine, input, expr).is_some() {
            return;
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
                    let other = self.eval(machine, input, other).and_then(Result::ok);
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

    /// `None` if the expression reads an unknown register.
    fn eval(
        &self,
        machine: &Machine,
        input: &Input,
        expr: &Expr,
    ) -> Option<Result<Value, EvalError>> {
        let scope = machine.scope(&self.at.registers, input);
        let mut known = true;
        if !self.unknown.is_empty() {
            expr.visit(&mut |part| match part.kind {
                ExprKind::Register(id) if scope.params.iter().any(|p| p.register == id) => {}
                ExprKind::Register(id) | ExprKind::Old(id) => known &= !self.unknown.contains(&id),
                _ => {}
            });
        }
        known.then(|| scope.eval(expr))
    }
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
