//! Merges the comparisons of a conjunction that bound the same thing.

use super::style;
use crate::model::{BinaryOp, Domain, Expr, ExprKind, Param, Value};

/// Each operator, and whether it holds when its left side is less, equal and greater.
const OUTCOMES: [(BinaryOp, [bool; 3]); 6] = [
    (BinaryOp::Lt, [true, false, false]),
    (BinaryOp::Le, [true, true, false]),
    (BinaryOp::Eq, [false, true, false]),
    (BinaryOp::Ne, [true, false, true]),
    (BinaryOp::Ge, [false, true, true]),
    (BinaryOp::Gt, [false, false, true]),
];

/// The same condition, where `x > 20 && x < 22` is `x == 21` and `x != y && x >= y` is `x > y`.
pub fn tightened(condition: &Expr) -> Expr {
    match &condition.kind {
        ExprKind::Binary(BinaryOp::Or, ..) => style::negate(&tightened(&style::negate(condition))),
        ExprKind::Binary(BinaryOp::And, ..) => {
            let mut kept: Vec<Expr> = Vec::new();
            for next in style::operands(BinaryOp::And, condition).into_iter().map(tightened) {
                match kept.iter().enumerate().find_map(|(at, own)| Some((at, merged(own, &next)?)))
                {
                    Some((at, both)) => kept[at] = both,
                    None => kept.push(next),
                }
            }
            let all = kept.into_iter().reduce(|a, b| style::join(BinaryOp::And, a, b));
            all.unwrap_or_else(|| condition.clone())
        }
        _ => condition.clone(),
    }
}

/// The same conjunction, where bounds that leave one of a parameter's listed values name that
/// value.
pub fn narrowed(condition: &Expr, param: &Param) -> Expr {
    let Domain::Set(listed) = &param.domain else { return condition.clone() };
    let received = Expr::register(param.register);
    let allowed = |part: &Expr| match &part.kind {
        ExprKind::Binary(op, left, bound) if **left == received => range(*op, bound),
        _ => None,
    };
    let parts = style::operands(BinaryOp::And, condition);
    let (bounds, others): (Vec<_>, Vec<_>) =
        parts.into_iter().partition(|part| allowed(part).is_some());
    let is_left = |n: &i64| {
        bounds.iter().filter_map(|part| allowed(part)).all(|(low, high)| (low..=high).contains(n))
    };
    let left: Vec<i64> = listed.iter().filter_map(Value::as_int).filter(is_left).collect();
    let ([only], [_, _, ..]) = (&left[..], &bounds[..]) else { return condition.clone() };
    let equality = Expr::binary(BinaryOp::Eq, received.clone(), Expr::int(*only));
    others.into_iter().fold(equality, |all, part| style::join(BinaryOp::And, all, part.clone()))
}

/// One comparison that holds just when both of two do, if there is one.
fn merged(a: &Expr, b: &Expr) -> Option<Expr> {
    let (ExprKind::Binary(op_a, left, right_a), ExprKind::Binary(op_b, other, right_b)) =
        (&a.kind, &b.kind)
    else {
        return None;
    };
    let outcomes = |op: BinaryOp| OUTCOMES.into_iter().find(|own| own.0 == op).map(|own| own.1);
    let (of_a, of_b) = outcomes(*op_a).zip(outcomes(*op_b)).filter(|_| left == other)?;
    if right_a == right_b {
        let both: [bool; 3] = std::array::from_fn(|index| of_a[index] && of_b[index]);
        let (op, _) = OUTCOMES.into_iter().find(|own| own.1 == both)?;
        return Some(Expr::binary(op, (**left).clone(), (**right_a).clone()));
    }
    let (range_a, range_b) = (range(*op_a, right_a)?, range(*op_b, right_b)?);
    match (range_a.0.max(range_b.0), range_a.1.min(range_b.1)) {
        both if both == range_a => Some(a.clone()),
        both if both == range_b => Some(b.clone()),
        (low, high) => {
            (low == high).then(|| Expr::binary(BinaryOp::Eq, (**left).clone(), Expr::int(low)))
        }
    }
}

/// The least and the greatest int that a comparison with a constant allows.
fn range(op: BinaryOp, bound: &Expr) -> Option<(i64, i64)> {
    let ExprKind::Literal(Value::Int(bound)) = bound.kind else { return None };
    match op {
        BinaryOp::Lt => Some((i64::MIN, bound.checked_sub(1)?)),
        BinaryOp::Le => Some((i64::MIN, bound)),
        BinaryOp::Eq => Some((bound, bound)),
        BinaryOp::Ge => Some((bound, i64::MAX)),
        BinaryOp::Gt => Some((bound.checked_add(1)?, i64::MAX)),
        _ => None,
    }
}
