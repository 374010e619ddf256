//! Description length: what each part of a model costs to write down, in bits.
//!
//! The lengths rank explanations as a reader would. Only their rough sizes matter: a name is
//! cheaper than an arbitrary number, and a sum is cheaper than a product.

use crate::model::{BinaryOp, Expr, ExprKind, Param, Value};

/// A value that has just been received is the likeliest thing for an expression to use.
pub const PARAMETER: f64 = 2.0;
pub const REGISTER: f64 = 3.0;
/// `old` is rare in written models.
pub const OLD: f64 = 5.5;
/// The user named a constant or function because they expect it to matter.
pub const NAMED: f64 = 3.0;
pub const SUM: f64 = 2.5;
pub const PRODUCT: f64 = 3.5;
/// Division, remainder, `min`, `max` and `abs`.
pub const RARE_OPERATOR: f64 = 4.0;
/// Conversions and `len`, which the types nearly dictate.
pub const CONVERSION: f64 = 1.5;
pub const COMPARISON: f64 = 2.5;
/// The `if` that joins two pieces of an output.
pub const CONDITIONAL: f64 = 3.0;
/// Naming one outcome of a decision.
pub const OUTCOME: f64 = 2.5;
/// The cheapest of numbers.
pub const ZERO: f64 = 1.5;
/// An example that relies on the value of a register that was not known at the time.
pub const WILDCARD: f64 = 2.0;
/// An example that the model gets wrong, beside saying which example. Costlier than a simple
/// comparison, since a deterministic system has no exceptions, only guards that were not found yet.
const EXCEPTION: f64 = 11.0;
/// A cell with even one exception is known to be wrong, and pays this much more, and more for each.
/// Otherwise a state or a guard that seldom shows would be dropped as soon as it was found.
const WRONG_CELL: f64 = 10.0;
const WRONG_EXAMPLE: f64 = 6.0;
/// Only the first few. Many exceptions point to something hidden, which no number of states
/// explains.
const WRONG_EXAMPLES_CHARGED: usize = 5;

/// The cost of `count` exceptions among `examples`. Nearly linear, so that pooling two groups of
/// examples that are equally ill explained costs nothing.
pub fn exceptions(count: usize, examples: usize) -> f64 {
    if count == 0 {
        0.0
    } else {
        count as f64 * (EXCEPTION + (examples as f64 / count as f64).log2())
    }
}

/// The surcharge on a finished cell that gets `count` examples wrong.
pub fn wrongness(count: usize) -> f64 {
    if count == 0 {
        0.0
    } else {
        WRONG_CELL + WRONG_EXAMPLE * count.min(WRONG_EXAMPLES_CHARGED) as f64
    }
}

/// A number costs its significant digits, and a little for its magnitude.
pub fn number(x: f64) -> f64 {
    if x == 0.0 {
        return ZERO;
    }
    let sign = if x < 0.0 { 0.25 } else { 0.0 };
    let (decimals, digits) = if x as i64 as f64 == x {
        (0, x.abs())
    } else {
        let decimals =
            (0..MAX_DECIMALS).find(|&d| is_whole(x * 10f64.powi(d))).unwrap_or(MAX_DECIMALS);
        (decimals, (x.abs() * 10f64.powi(decimals)).round().max(1.0))
    };
    2.75 + sign + digits.log2() + f64::from(decimals) - 0.4 * roundness(digits) as f64
}

/// How many of the usual units a whole number is a multiple of.
pub fn roundness(x: f64) -> usize {
    [5, 10, 100].iter().filter(|&&unit| x as i64 % unit == 0).count()
}

/// A number that the interface lists among so many only has to be pointed at.
pub fn member(count: usize) -> f64 {
    ZERO + (count as f64).log2()
}

/// Past this many decimals a float is not a constant that someone wrote.
pub const MAX_DECIMALS: i32 = 9;

fn is_whole(x: f64) -> bool {
    (x - x.round()).abs() <= 1e-12 * x.abs()
}

pub fn literal(value: &Value) -> f64 {
    match value {
        Value::Int(n) => number(*n as f64),
        Value::Float(x) => number(*x),
        Value::Bool(_) => 1.5,
        Value::Variant(..) => 2.5,
        Value::Collection(all) => CONVERSION + all.scalars().map(literal).sum::<f64>(),
        Value::String(text) => 3.0 + 1.5 * text.chars().count() as f64,
    }
}

pub fn operator(op: BinaryOp) -> f64 {
    match op {
        BinaryOp::Add | BinaryOp::Sub | BinaryOp::And | BinaryOp::Or => SUM,
        BinaryOp::Mul => PRODUCT,
        BinaryOp::Div | BinaryOp::Rem => RARE_OPERATOR,
        _ => COMPARISON,
    }
}

/// The cost of an expression in a transition whose input has `params`.
pub fn expression(expr: &Expr, params: &[Param]) -> f64 {
    let own = match &expr.kind {
        ExprKind::Literal(value) => literal(value),
        ExprKind::Register(id) if params.iter().any(|p| p.register == *id) => PARAMETER,
        ExprKind::Register(_) | ExprKind::Local(_) => REGISTER,
        ExprKind::Old(_) | ExprKind::New(_) => OLD,
        ExprKind::Const(_) | ExprKind::Call(..) | ExprKind::Chosen(_) => NAMED,
        ExprKind::Unary(..) => CONVERSION,
        ExprKind::Binary(op, ..) => operator(*op),
        ExprKind::If(..) => CONDITIONAL,
        ExprKind::Builtin(builtin, _) if builtin.is_conversion() => CONVERSION,
        ExprKind::Builtin(..) => RARE_OPERATOR,
    };
    own + expr.children().into_iter().map(|child| expression(child, params)).sum::<f64>()
}

/// The number from `low` to `high` that is quickest to write: zero if possible, else the one with
/// the fewest significant digits, nearest the middle.
pub fn simplest_between(low: f64, high: f64, whole: bool) -> f64 {
    if low <= 0.0 && 0.0 <= high {
        return 0.0;
    }
    if low == high {
        return low;
    }
    if let Some(unit) = [1.0, -1.0].into_iter().find(|unit| (low..=high).contains(unit)) {
        return unit;
    }
    let middle = low.midpoint(high);
    let coarsest = low.abs().max(high.abs()).log10().floor() as i32;
    let finest = if whole { 0 } else { -MAX_DECIMALS };
    for exponent in (finest..=coarsest).rev() {
        for multiple in [5.0, 1.0] {
            let scale = 10f64.powi(exponent.abs());
            let candidate = if exponent >= 0 {
                (middle / scale / multiple).round() * multiple * scale
            } else {
                (middle * scale / multiple).round() * multiple / scale
            };
            if (low..=high).contains(&candidate) {
                return candidate;
            }
        }
    }
    low
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_simplest_number_is_the_roundest() {
        assert_eq!(simplest_between(-3.0, 40.0, true), 0.0);
        assert_eq!(simplest_between(93.0, 112.0, true), 100.0);
        assert_eq!(simplest_between(626.0, 633.0, true), 630.0);
        assert_eq!(simplest_between(-0.62, -0.44, false), -0.5);
        assert_eq!(simplest_between(1.7999, 1.8001, false), 1.8);
    }
}
