//! Writes expressions as a person would: `t + c <= p` rather than `t + c - p <= 0`.

use crate::model::{BinaryOp, Builtin, Expr, ExprKind, UnaryOp, Value};

/// `term op bound`, with whatever the term subtracts moved to the right.
pub fn comparison(op: BinaryOp, term: &Expr, bound: Value) -> Expr {
    match (&term.kind, &bound) {
        (ExprKind::Builtin(Builtin::Abs, args), Value::Int(n @ (0 | 1)))
            if let Some(op) = zero_test(op, *n) =>
        {
            comparison(op, &args[0], Value::Int(0))
        }
        (_, Value::Bool(true)) => term.clone(),
        (_, Value::Bool(false)) => negate(term),
        (ExprKind::Binary(BinaryOp::Sub, left, right), _) => {
            let (op, bound) = without_unit(op, bound);
            Expr::binary(op, (**left).clone(), plus((**right).clone(), bound))
        }
        (ExprKind::Binary(BinaryOp::Add, a, b), Value::Int(_))
            if let ExprKind::Binary(BinaryOp::Sub, added, taken) = &b.kind =>
        {
            let sum = join(BinaryOp::Add, (**a).clone(), (**added).clone());
            comparison(op, &Expr::binary(BinaryOp::Sub, sum, (**taken).clone()), bound)
        }
        _ => Expr::binary(op, term.clone(), Expr::literal(bound)),
    }
}

/// `==` or `!=`, if that is all that comparing a distance with `bound` comes to.
fn zero_test(op: BinaryOp, bound: i64) -> Option<BinaryOp> {
    match (op, bound) {
        (BinaryOp::Le | BinaryOp::Eq, 0) | (BinaryOp::Lt, 1) => Some(BinaryOp::Eq),
        (BinaryOp::Gt, 0) | (BinaryOp::Ge, 1) => Some(BinaryOp::Ne),
        _ => None,
    }
}

/// Among ints, `a <= b - 1` is `a < b`.
fn without_unit(op: BinaryOp, offset: Value) -> (BinaryOp, Value) {
    match (op, &offset) {
        (BinaryOp::Le, Value::Int(-1)) => (BinaryOp::Lt, Value::Int(0)),
        (BinaryOp::Ge, Value::Int(1)) => (BinaryOp::Gt, Value::Int(0)),
        (BinaryOp::Lt, Value::Int(1)) => (BinaryOp::Le, Value::Int(0)),
        (BinaryOp::Gt, Value::Int(-1)) => (BinaryOp::Ge, Value::Int(0)),
        _ => (op, offset),
    }
}

/// `expr + offset`, as a subtraction if the offset is negative.
pub fn plus(expr: Expr, offset: Value) -> Expr {
    if let (ExprKind::Binary(op @ (BinaryOp::Add | BinaryOp::Sub), left, right), Value::Int(n)) =
        (&expr.kind, &offset)
        && let ExprKind::Literal(Value::Int(own)) = right.kind
        && let Some(sum) =
            if *op == BinaryOp::Add { n.checked_add(own) } else { n.checked_sub(own) }
    {
        return plus((**left).clone(), Value::Int(sum));
    }
    match offset {
        _ if offset.as_number() == Some(0.0) => expr,
        Value::Int(n) if n < 0 && n > i64::MIN => Expr::binary(BinaryOp::Sub, expr, Expr::int(-n)),
        Value::Float(x) if x < 0.0 => {
            Expr::binary(BinaryOp::Sub, expr, Expr::literal(Value::Float(-x)))
        }
        _ => Expr::binary(BinaryOp::Add, expr, Expr::literal(offset)),
    }
}

/// The sum of `factor * expr` over `parts`, plus `offset`. Nothing starts with a minus sign unless
/// everything is negative.
pub fn linear(parts: &[(Value, &Expr)], offset: Value) -> Expr {
    let is_negative = |value: &Value| value.as_number().is_some_and(|x| x < 0.0);
    let (minus, added): (Vec<_>, Vec<_>) = parts.iter().partition(|(k, _)| is_negative(k));
    let sum = added.into_iter().map(|(k, e)| scaled(k, e)).reduce(|a, b| join(BinaryOp::Add, a, b));
    let subtract =
        |sum: Expr, (k, e): &&(Value, &Expr)| Expr::binary(BinaryOp::Sub, sum, scaled(k, e));
    match (sum, minus.as_slice()) {
        (Some(sum), _) => plus(minus.iter().fold(sum, subtract), offset),
        (None, [(k, expr)]) if let ExprKind::Binary(BinaryOp::Sub, a, b) = &expr.kind => {
            plus(scaled(k, &Expr::binary(BinaryOp::Sub, (**b).clone(), (**a).clone())), offset)
        }
        (None, [(k, expr)]) if offset.as_number() == Some(0.0) => {
            Expr::unary(UnaryOp::Neg, scaled(k, expr))
        }
        (None, _) => minus.iter().fold(Expr::literal(offset), subtract),
    }
}

/// `|factor| * expr`.
fn scaled(factor: &Value, expr: &Expr) -> Expr {
    match factor {
        _ if factor.as_number().map(f64::abs) == Some(1.0) => expr.clone(),
        _ if let ExprKind::Literal(unit) = &expr.kind
            && unit.as_number() == Some(1.0) =>
        {
            Expr::literal(super::number(factor.as_number().map_or(0.0, f64::abs), unit.ty()))
        }
        Value::Int(n) => join(BinaryOp::Mul, Expr::int(n.saturating_abs()), expr.clone()),
        _ => {
            let factor = Value::Float(factor.as_number().map_or(0.0, f64::abs));
            Expr::binary(BinaryOp::Mul, expr.clone(), Expr::literal(factor))
        }
    }
}

/// `left op right` for an associative `op`, nested to the left so that it prints without brackets.
pub fn join(op: BinaryOp, left: Expr, right: Expr) -> Expr {
    match right.kind {
        ExprKind::Binary(inner, a, b) if inner == op => Expr::binary(op, join(op, left, *a), *b),
        _ => Expr::binary(op, left, right),
    }
}

/// `a + min(x, y)` for `min(a + x, a + y)`, and likewise for `max` and for differences.
pub fn factored(extreme: Expr) -> Expr {
    let ExprKind::Builtin(builtin @ (Builtin::Min | Builtin::Max), args) = &extreme.kind else {
        return extreme;
    };
    let (ExprKind::Binary(op, a, x), ExprKind::Binary(other_op, b, y)) =
        (&args[0].kind, &args[1].kind)
    else {
        return extreme;
    };
    let inner = match (op, builtin) {
        _ if op != other_op || a != b => return extreme,
        (BinaryOp::Add, _) => *builtin,
        (BinaryOp::Sub, Builtin::Min) => Builtin::Max,
        (BinaryOp::Sub, _) => Builtin::Min,
        _ => return extreme,
    };
    Expr::binary(*op, (**a).clone(), Expr::builtin(inner, vec![(**x).clone(), (**y).clone()]))
}

/// What [`join`] joins, however it is nested.
pub fn operands(op: BinaryOp, expr: &Expr) -> Vec<&Expr> {
    match &expr.kind {
        ExprKind::Binary(own, a, b) if *own == op => [operands(op, a), operands(op, b)].concat(),
        _ => vec![expr],
    }
}

/// The opposite condition, with the negation pushed inwards.
pub fn negate(condition: &Expr) -> Expr {
    match &condition.kind {
        ExprKind::Unary(UnaryOp::Not, operand) => (**operand).clone(),
        ExprKind::Binary(BinaryOp::And, a, b) => join(BinaryOp::Or, negate(a), negate(b)),
        ExprKind::Binary(BinaryOp::Or, a, b) => join(BinaryOp::And, negate(a), negate(b)),
        ExprKind::Binary(op, a, b) => match op.negated() {
            Some(opposite) => Expr::binary(opposite, (**a).clone(), (**b).clone()),
            None => Expr::unary(UnaryOp::Not, condition.clone()),
        },
        _ => Expr::unary(UnaryOp::Not, condition.clone()),
    }
}

/// `if condition then yes else no`, or just the condition where it chooses between the booleans.
pub fn choice(condition: Expr, yes: Expr, no: Expr) -> Expr {
    match (&yes.kind, &no.kind) {
        (ExprKind::Literal(Value::Bool(true)), ExprKind::Literal(Value::Bool(false))) => condition,
        (ExprKind::Literal(Value::Bool(false)), ExprKind::Literal(Value::Bool(true))) => {
            negate(&condition)
        }
        _ => Expr::conditional(condition, yes, no),
    }
}
