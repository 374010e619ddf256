//! The evaluator for expressions.

use std::cell::Cell;

use super::{
    BinaryOp, Builtin, Expr, ExprKind, Few, Library, MAX_ITEMS, Origin, Param, RegisterId, UnaryOp,
    Value,
};

/// The longest string that `+` may build. Without a limit, `s := s + s` exhausts memory in forty
/// steps.
const MAX_STRING_BYTES: usize = 1 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
pub enum Failure {
    #[error("integer overflow")]
    Overflow,
    #[error("division by zero")]
    DivisionByZero,
    #[error("the float is not finite")]
    NotFinite,
    #[error("the string is longer than {MAX_STRING_BYTES} bytes")]
    StringTooLong,
    #[error("a shift must be by 0 to 63 bits")]
    BadShift,
    #[error("the index is out of range")]
    OutOfRange,
    #[error("the map has no such key")]
    NoKey,
    #[error("the list has no such item")]
    NoItem,
    #[error("the collection is empty")]
    Empty,
    #[error("the collection would hold more than {MAX_ITEMS} items")]
    TooManyItems,
    /// Only under [`Scope::eval_within`].
    #[error("this takes too much work")]
    TooMuchWork,
    /// Never arises in a checked machine. Expression searches rely on it to discard candidates.
    #[error("the operands have the wrong types")]
    IllTyped,
}

/// A run-time error, and the expression that caused it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{failure}")]
pub struct EvalError {
    pub failure: Failure,
    pub origin: Origin,
}

/// What the names in an expression stand for.
#[derive(Clone, Copy)]
pub struct Scope<'a> {
    pub library: &'a Library,
    /// The registers before the step.
    pub registers: &'a [Value],
    /// The input's parameters, and the values received for them.
    pub params: &'a [Param],
    pub args: &'a [Value],
    /// The output's parameters and their values, once those are known.
    pub given: &'a [(RegisterId, Value)],
    /// How many more items of collections may be operated on, where that is limited.
    pub allowance: Option<&'a Cell<usize>>,
}

impl<'a> Scope<'a> {
    /// The scope of an expression that reads no register.
    pub fn constant(library: &'a Library) -> Self {
        Scope { library, registers: &[], params: &[], args: &[], given: &[], allowance: None }
    }

    pub fn eval(&self, expr: &Expr) -> Result<Value, EvalError> {
        self.eval_with(expr, &[])
    }

    /// The same, with the size of all that goes into an operation on collections taken from `allowance`.
    pub fn eval_within(self, expr: &Expr, allowance: &'a Cell<usize>) -> Result<Value, EvalError> {
        Scope { allowance: Some(allowance), ..self }.any(expr, &[])
    }

    #[inline]
    fn charge(&self, operands: &[Value]) -> Result<(), Failure> {
        let Some(allowance) = self.allowance else { return Ok(()) };
        let left = allowance.get().checked_sub(operands.iter().map(Value::size).sum());
        allowance.set(left.unwrap_or(0));
        left.map(drop).ok_or(Failure::TooMuchWork)
    }

    /// Each argument is paid for as it comes, since a literal may have thousands of long strings.
    #[inline]
    fn builtin(
        &self,
        builtin: Builtin,
        args: &[Expr],
        eval: impl Fn(&Expr) -> Result<Value, EvalError>,
        here: impl Fn(Failure) -> EvalError,
    ) -> Result<Value, EvalError> {
        let mut values = Few::new();
        for arg in args {
            let value = eval(arg)?;
            if self.allowance.is_some() && builtin.is_on_collections() {
                self.charge(std::slice::from_ref(&value)).map_err(&here)?;
            }
            values.push(value);
        }
        builtin.apply(&mut values).map_err(here)
    }

    #[inline]
    fn binary(&self, op: BinaryOp, operands: [Value; 2]) -> Result<Value, Failure> {
        if operands[0].as_collection().is_some() {
            self.charge(&operands)?;
        }
        apply_binary(op, &operands[0], &operands[1])
    }

    /// Whether a condition holds. One that fails does not.
    #[inline]
    pub fn holds(&self, condition: &Expr) -> bool {
        self.truth(condition, &[]).unwrap_or(false)
    }

    /// Evaluates part of a function's body, given the function's arguments.
    #[inline]
    pub fn eval_with(&self, expr: &Expr, locals: &[Value]) -> Result<Value, EvalError> {
        if let Some(value) = self.named(expr, locals) {
            return Ok(value.clone());
        }
        let quick = if matches!(expr.kind, ExprKind::Binary(op, ..) if op.gives_bool()) {
            self.truth(expr, locals).map(Value::Bool)
        } else {
            self.int(expr, locals).map(Value::Int)
        };
        quick.map_or_else(|| self.any(expr, locals), Ok)
    }

    /// The value of a literal or a name.
    #[inline]
    fn named<'v>(&'v self, expr: &'v Expr, locals: &'v [Value]) -> Option<&'v Value> {
        match &expr.kind {
            ExprKind::Literal(value) => Some(value),
            ExprKind::Register(register) => {
                let received = self.params.iter().position(|p| p.register == *register);
                Some(received.map_or_else(|| &self.registers[*register], |i| &self.args[i]))
            }
            ExprKind::Old(register) => Some(&self.registers[*register]),
            ExprKind::Const(id) => Some(&self.library.consts[*id].value),
            ExprKind::Local(index) => Some(&locals[*index]),
            ExprKind::New(register) => {
                self.given.iter().find(|(given, _)| given == register).map(|(_, value)| value)
            }
            ExprKind::Chosen(_)
            | ExprKind::Unary(..)
            | ExprKind::Binary(..)
            | ExprKind::If(..)
            | ExprKind::Builtin(..)
            | ExprKind::Call(..) => None,
        }
    }

    /// Plain arithmetic on ints, unless it fails. Searches evaluate little else, and it is several
    /// times quicker without a [`Value`] for each part.
    #[inline]
    fn int(&self, expr: &Expr, locals: &[Value]) -> Option<i64> {
        match &expr.kind {
            ExprKind::Binary(op, left, right) => self.int_operation(*op, left, right, locals),
            _ => self.named(expr, locals)?.as_int(),
        }
    }

    fn int_operation(
        &self,
        op: BinaryOp,
        left: &Expr,
        right: &Expr,
        locals: &[Value],
    ) -> Option<i64> {
        int_arithmetic(op, self.int(left, locals)?, self.int(right, locals)?).ok()
    }

    /// The same for a condition.
    fn truth(&self, condition: &Expr, locals: &[Value]) -> Option<bool> {
        match &condition.kind {
            ExprKind::Binary(BinaryOp::And, left, right) => {
                Some(self.truth(left, locals)? && self.truth(right, locals)?)
            }
            ExprKind::Binary(BinaryOp::Or, left, right) => {
                Some(self.truth(left, locals)? || self.truth(right, locals)?)
            }
            ExprKind::Binary(op, left, right)
                if let Some(a) = self.int(left, locals)
                    && let Some(b) = self.int(right, locals) =>
            {
                op.holds_for(a.cmp(&b))
            }
            ExprKind::Binary(op, left, right)
                if let Some((a, b)) = self.named(left, locals).zip(self.named(right, locals)) =>
            {
                op.holds_for(a.cmp(b))
            }
            _ => match self.any(condition, locals) {
                Ok(Value::Bool(holds)) => Some(holds),
                _ => None,
            },
        }
    }

    /// The evaluator proper, for every type and every failure.
    fn any(&self, expr: &Expr, locals: &[Value]) -> Result<Value, EvalError> {
        let eval = |operand: &Expr| match self.named(operand, locals) {
            Some(value) => Ok(value.clone()),
            None => self.any(operand, locals),
        };
        let here = |failure: Failure| EvalError { failure, origin: expr.origin };
        match &expr.kind {
            ExprKind::Unary(op, operand) => apply_unary(*op, &eval(operand)?).map_err(here),
            ExprKind::Binary(op, left, right) => match (op, eval(left)?) {
                (BinaryOp::And, Value::Bool(false)) => Ok(Value::Bool(false)),
                (BinaryOp::Or, Value::Bool(true)) => Ok(Value::Bool(true)),
                (_, left) => self.binary(*op, [left, eval(right)?]).map_err(here),
            },
            ExprKind::If(condition, yes, no) => {
                eval(if eval(condition)?.is_true() { yes } else { no })
            }
            ExprKind::Builtin(builtin, args) => self.builtin(*builtin, args, eval, here),
            ExprKind::Call(id, args) => {
                let args: Few<Value> = args.iter().map(eval).collect::<Result<_, _>>()?;
                self.any(&self.library.functions[*id].body, &args)
            }
            _ => self.named(expr, locals).cloned().ok_or(here(Failure::IllTyped)),
        }
    }
}

pub fn apply_unary(op: UnaryOp, operand: &Value) -> Result<Value, Failure> {
    match (op, operand) {
        (UnaryOp::Neg, Value::Int(n)) => checked(n.checked_neg()),
        (UnaryOp::Neg, Value::Float(x)) => Ok(Value::Float(-x)),
        (UnaryOp::Not, Value::Bool(b)) => Ok(Value::Bool(!b)),
        _ => Err(Failure::IllTyped),
    }
}

pub fn apply_binary(op: BinaryOp, left: &Value, right: &Value) -> Result<Value, Failure> {
    match (op, left, right) {
        _ if op.is_comparison() => Ok(Value::Bool(op.holds_for(left.cmp(right)) == Some(true))),
        (BinaryOp::And, Value::Bool(a), Value::Bool(b)) => Ok(Value::Bool(*a && *b)),
        (BinaryOp::Or, Value::Bool(a), Value::Bool(b)) => Ok(Value::Bool(*a || *b)),
        (_, Value::Int(a), Value::Int(b)) => int_arithmetic(op, *a, *b).map(Value::Int),
        (_, Value::Float(a), Value::Float(b)) => float_arithmetic(op, *a, *b),
        (BinaryOp::Add, Value::String(a), Value::String(b)) => join(a, b),
        _ => Err(Failure::IllTyped),
    }
}

#[inline]
fn int_arithmetic(op: BinaryOp, a: i64, b: i64) -> Result<i64, Failure> {
    let result = match op {
        BinaryOp::Add => a.checked_add(b),
        BinaryOp::Sub => a.checked_sub(b),
        BinaryOp::Mul => a.checked_mul(b),
        BinaryOp::Div | BinaryOp::Rem if b == 0 => return Err(Failure::DivisionByZero),
        BinaryOp::Div => a.checked_div(b),
        // The least int modulo -1 is 0, which fits, although the quotient does not.
        BinaryOp::Rem => Some(a.wrapping_rem(b)),
        _ => return Err(Failure::IllTyped),
    };
    result.ok_or(Failure::Overflow)
}

fn float_arithmetic(op: BinaryOp, a: f64, b: f64) -> Result<Value, Failure> {
    let result = match op {
        BinaryOp::Add => a + b,
        BinaryOp::Sub => a - b,
        BinaryOp::Mul => a * b,
        BinaryOp::Div | BinaryOp::Rem if b == 0.0 => return Err(Failure::DivisionByZero),
        BinaryOp::Div => a / b,
        BinaryOp::Rem => a % b,
        _ => return Err(Failure::IllTyped),
    };
    if result.is_finite() { Ok(Value::Float(result)) } else { Err(Failure::NotFinite) }
}

fn join(a: &str, b: &str) -> Result<Value, Failure> {
    if a.len() + b.len() > MAX_STRING_BYTES {
        return Err(Failure::StringTooLong);
    }
    Ok(Value::string(&[a, b].concat()))
}

fn checked(result: Option<i64>) -> Result<Value, Failure> {
    result.map(Value::Int).ok_or(Failure::Overflow)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ints(op: BinaryOp, a: i64, b: i64) -> Result<Value, Failure> {
        apply_binary(op, &Value::Int(a), &Value::Int(b))
    }

    #[test]
    fn division_truncates_toward_zero() {
        assert_eq!(ints(BinaryOp::Div, -7, 2), Ok(Value::Int(-3)));
        assert_eq!(ints(BinaryOp::Rem, -7, 2), Ok(Value::Int(-1)));
        assert_eq!(ints(BinaryOp::Rem, i64::MIN, -1), Ok(Value::Int(0)));
    }

    #[test]
    fn arithmetic_fails_instead_of_wrapping() {
        assert_eq!(ints(BinaryOp::Add, i64::MAX, 1), Err(Failure::Overflow));
        assert_eq!(ints(BinaryOp::Div, i64::MIN, -1), Err(Failure::Overflow));
        assert_eq!(ints(BinaryOp::Rem, 1, 0), Err(Failure::DivisionByZero));
        let huge = Value::Float(f64::MAX);
        assert_eq!(apply_binary(BinaryOp::Add, &huge, &huge), Err(Failure::NotFinite));
    }

    #[test]
    fn the_shortcuts_agree_with_the_evaluator_proper() {
        use BinaryOp::*;
        let ops = [Or, And, Eq, Ne, Lt, Le, Gt, Ge, Add, Sub, Mul, Div, Rem];
        let ints = [0, -1, 3, i64::MIN].map(Value::Int);
        let others = [Value::Bool(true), Value::Bool(false), Value::Float(0.5), Value::string("a")];
        let leaves: Vec<Expr> = ints.into_iter().chain(others).map(Expr::literal).collect();
        let joined = |lefts: &[Expr], rights: &[Expr]| -> Vec<Expr> {
            let pairs = lefts.iter().flat_map(|a| rights.iter().map(move |b| (a, b)));
            pairs.flat_map(|(a, b)| ops.map(|op| Expr::binary(op, a.clone(), b.clone()))).collect()
        };
        let (pairs, library) = (joined(&leaves, &leaves), Library::default());
        let scope = Scope::constant(&library);
        for expr in [joined(&pairs, &leaves), joined(&leaves, &pairs), pairs].concat() {
            let proper = scope.any(&expr, &[]);
            assert_eq!(scope.eval(&expr), proper, "{expr:?}");
            assert_eq!(scope.holds(&expr), proper == Ok(Value::Bool(true)), "{expr:?}");
        }
    }

    #[test]
    fn conjunction_is_lazy() {
        let fails = Expr::binary(BinaryOp::Div, Expr::int(1), Expr::int(0));
        let guarded = Expr::binary(BinaryOp::And, Expr::literal(Value::Bool(false)), fails);
        assert_eq!(Scope::constant(&Library::default()).eval(&guarded), Ok(Value::Bool(false)));
    }
}
