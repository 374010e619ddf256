//! The evaluator for expressions.

use super::{BinaryOp, Builtin, Expr, ExprKind, Library, Origin, Param, UnaryOp, Value};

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
}

impl<'a> Scope<'a> {
    /// The scope of an expression that reads no register.
    pub fn constant(library: &'a Library) -> Self {
        Scope { library, registers: &[], params: &[], args: &[] }
    }

    pub fn eval(&self, expr: &Expr) -> Result<Value, EvalError> {
        self.eval_with(expr, &[])
    }

    /// Evaluates part of a function's body, given the function's arguments.
    pub fn eval_with(&self, expr: &Expr, locals: &[Value]) -> Result<Value, EvalError> {
        let eval = |operand: &Expr| self.eval_with(operand, locals);
        let here = |failure: Failure| EvalError { failure, origin: expr.origin };
        match &expr.kind {
            ExprKind::Literal(value) => Ok(value.clone()),
            ExprKind::Register(register) => {
                let received = self.params.iter().position(|p| p.register == *register);
                Ok(received.map_or_else(|| &self.registers[*register], |i| &self.args[i]).clone())
            }
            ExprKind::Old(register) => Ok(self.registers[*register].clone()),
            ExprKind::Const(id) => Ok(self.library.consts[*id].value.clone()),
            ExprKind::Local(index) => Ok(locals[*index].clone()),
            ExprKind::Unary(op, operand) => apply_unary(*op, &eval(operand)?).map_err(here),
            ExprKind::Binary(op, left, right) => match (op, eval(left)?) {
                (BinaryOp::And, Value::Bool(false)) => Ok(Value::Bool(false)),
                (BinaryOp::Or, Value::Bool(true)) => Ok(Value::Bool(true)),
                (_, left) => apply_binary(*op, &left, &eval(right)?).map_err(here),
            },
            ExprKind::If(condition, yes, no) => {
                eval(if eval(condition)?.is_true() { yes } else { no })
            }
            ExprKind::Builtin(builtin, args) => match args.as_slice() {
                [a] => apply_builtin(*builtin, &[eval(a)?]).map_err(here),
                [a, b] => apply_builtin(*builtin, &[eval(a)?, eval(b)?]).map_err(here),
                _ => Err(here(Failure::IllTyped)),
            },
            ExprKind::Call(id, args) => {
                let args: Vec<Value> = args.iter().map(eval).collect::<Result<_, _>>()?;
                self.eval_with(&self.library.functions[*id].body, &args)
            }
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
        (BinaryOp::Eq, ..) => Ok(Value::Bool(left == right)),
        (BinaryOp::Ne, ..) => Ok(Value::Bool(left != right)),
        (BinaryOp::Lt, ..) => Ok(Value::Bool(left < right)),
        (BinaryOp::Le, ..) => Ok(Value::Bool(left <= right)),
        (BinaryOp::Gt, ..) => Ok(Value::Bool(left > right)),
        (BinaryOp::Ge, ..) => Ok(Value::Bool(left >= right)),
        (BinaryOp::And, Value::Bool(a), Value::Bool(b)) => Ok(Value::Bool(*a && *b)),
        (BinaryOp::Or, Value::Bool(a), Value::Bool(b)) => Ok(Value::Bool(*a || *b)),
        (_, Value::Int(a), Value::Int(b)) => int_arithmetic(op, *a, *b),
        (_, Value::Float(a), Value::Float(b)) => float_arithmetic(op, *a, *b),
        (BinaryOp::Add, Value::String(a), Value::String(b)) => join(a, b),
        _ => Err(Failure::IllTyped),
    }
}

pub fn apply_builtin(builtin: Builtin, args: &[Value]) -> Result<Value, Failure> {
    match (builtin, args) {
        (Builtin::Min, [a, b]) => Ok(a.min(b).clone()),
        (Builtin::Max, [a, b]) => Ok(a.max(b).clone()),
        (Builtin::Abs, [Value::Int(n)]) => checked(n.checked_abs()),
        (Builtin::Abs, [Value::Float(x)]) => Ok(Value::Float(x.abs())),
        (Builtin::Len, [Value::String(text)]) => Ok(Value::Int(text.chars().count() as i64)),
        (Builtin::Float, [Value::Int(n)]) => Ok(Value::Float(*n as f64)),
        // The cast to 128 bits saturates, so whatever is out of range stays out of range.
        (Builtin::Floor, [Value::Float(x)]) => checked(i64::try_from(x.floor() as i128).ok()),
        _ => Err(Failure::IllTyped),
    }
}

fn int_arithmetic(op: BinaryOp, a: i64, b: i64) -> Result<Value, Failure> {
    match op {
        BinaryOp::Add => checked(a.checked_add(b)),
        BinaryOp::Sub => checked(a.checked_sub(b)),
        BinaryOp::Mul => checked(a.checked_mul(b)),
        BinaryOp::Div | BinaryOp::Rem if b == 0 => Err(Failure::DivisionByZero),
        BinaryOp::Div => checked(a.checked_div(b)),
        // The least int modulo -1 is 0, which fits, although the quotient does not.
        BinaryOp::Rem => Ok(Value::Int(a.wrapping_rem(b))),
        _ => Err(Failure::IllTyped),
    }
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
        assert_eq!(apply_builtin(Builtin::Floor, &[Value::Float(1e19)]), Err(Failure::Overflow));
        let huge = Value::Float(f64::MAX);
        assert_eq!(apply_binary(BinaryOp::Add, &huge, &huge), Err(Failure::NotFinite));
    }

    #[test]
    fn conjunction_is_lazy() {
        let fails = Expr::binary(BinaryOp::Div, Expr::int(1), Expr::int(0));
        let guarded = Expr::binary(BinaryOp::And, Expr::literal(Value::Bool(false)), fails);
        assert_eq!(Scope::constant(&Library::default()).eval(&guarded), Ok(Value::Bool(false)));
    }
}
