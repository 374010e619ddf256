//! Shapes whose constants can be solved for, given a term: `a * t + b`, `t / k`, `(t + k) % m`.

use super::atoms::{gcd, number};
use super::quotient::{self, Quotient};
use super::{bits, style};
use crate::model::{BinaryOp, Expr, Type, Value};

/// Multipliers tried inside a remainder, where no division can recover them.
const LARGEST_HIDDEN_FACTOR: i64 = 16;

/// No quotient or remainder costs less.
const CHEAPEST_ROUNDING: f64 = bits::RARE_OPERATOR + 3.75;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Shape {
    Affine {
        factor: f64,
        offset: f64,
    },
    Quotient(Quotient),
    /// `t / divisor`, on floats.
    Ratio {
        divisor: f64,
    },
    /// `(factor * t + offset) % modulus`.
    Wrapped {
        factor: f64,
        offset: f64,
        modulus: f64,
    },
}

impl Shape {
    pub const IDENTITY: Shape = Shape::Affine { factor: 1.0, offset: 0.0 };

    #[inline]
    pub fn apply(self, t: f64) -> f64 {
        match self {
            Shape::Affine { factor, offset } => factor * t + offset,
            Shape::Quotient(quotient) => quotient.apply(t),
            Shape::Ratio { divisor } => t / divisor,
            Shape::Wrapped { factor, offset, modulus } => (factor * t + offset) % modulus,
        }
    }

    /// A remainder with its modulus added first, which keeps a difference from going negative.
    fn once_more_round(self) -> Shape {
        let Shape::Wrapped { factor, offset, modulus } = self else { return self };
        Shape::Wrapped { factor, offset: offset + modulus, modulus }
    }

    pub fn bits(self) -> f64 {
        match self {
            Shape::Affine { factor, offset } => factor_bits(factor) + offset_bits(offset),
            Shape::Ratio { divisor } => bits::PRODUCT + bits::number(divisor),
            Shape::Quotient(quotient) => quotient.bits(),
            Shape::Wrapped { factor, offset, modulus } => {
                Shape::Affine { factor, offset }.bits()
                    + bits::RARE_OPERATOR
                    + bits::number(modulus)
            }
        }
    }

    pub fn expr(self, term: &Expr, ty: Type) -> Expr {
        let affine = |factor: f64, offset: f64| {
            style::linear(&[(number(factor, ty), term)], number(offset, ty))
        };
        let by =
            |op: BinaryOp, left: Expr, k: f64| Expr::binary(op, left, Expr::literal(number(k, ty)));
        match self {
            Shape::Affine { factor, offset } => affine(factor, offset),
            Shape::Quotient(quotient) => quotient.expr(term),
            Shape::Ratio { divisor } => by(BinaryOp::Div, term.clone(), divisor),
            Shape::Wrapped { factor, offset, modulus } => {
                by(BinaryOp::Rem, affine(factor, offset), modulus)
            }
        }
    }
}

pub fn factor_bits(factor: f64) -> f64 {
    match factor {
        1.0 => 0.0,
        // Turning `a - b` around is nearly free, and `k - a` pays for its operator as an offset.
        -1.0 => 0.25,
        _ => bits::PRODUCT + bits::number(factor),
    }
}

pub fn offset_bits(offset: f64) -> f64 {
    if offset == 0.0 { 0.0 } else { bits::SUM + bits::number(offset) }
}

#[inline]
pub fn agree(a: f64, b: f64, ty: Type) -> bool {
    a == b || ty == Type::Float && Value::Float(a).matches(&Value::Float(b))
}

/// The shortest decimal that a solved constant could be, allowing for rounding on the way.
pub fn tidy(x: f64, ty: Type) -> Option<f64> {
    const SOLVING_ERROR: f64 = 1e-9;
    const INT_SOLVING_ERROR: f64 = 1e-6;
    if ty == Type::Int {
        // A cast rounds without a call to the maths library. A full half would round large odd
        // numbers up.
        let near = (x + 0.5f64.next_down().copysign(x)) as i64 as f64;
        return ((near - x).abs() <= INT_SOLVING_ERROR).then_some(near);
    }
    let mut rounded = (0..=bits::MAX_DECIMALS).map(|d| (x * 10f64.powi(d)).round() / 10f64.powi(d));
    let tolerance = SOLVING_ERROR * x.abs().max(1.0);
    rounded.find(|near| (near - x).abs() <= tolerance).map(|near| near + 0.0)
}

/// The line through two points.
pub fn line((t0, y0): (f64, f64), (t1, y1): (f64, f64), ty: Type) -> Option<Shape> {
    let factor = tidy((y1 - y0) / (t1 - t0), ty).filter(|&factor| factor != 0.0)?;
    Some(Shape::Affine { factor, offset: tidy(y0 - factor * t0, ty)? })
}

/// The cheapest shape that takes every `t` to its `y`. With `thorough`, rarer shapes are tried too.
/// Those that must cost `limit` or more are not.
pub fn solve(points: &[(f64, f64)], ty: Type, thorough: bool, limit: f64) -> Option<Shape> {
    let &(t0, y0) = points.first()?;
    let fits = |shape: &Shape| points.iter().all(|&(t, y)| agree(shape.apply(t), y, ty));
    let Some(&other) = points.iter().find(|point| point.0 != t0) else {
        let offset = tidy(y0 - t0, ty)?;
        return Some(Shape::Affine { factor: 1.0, offset }).filter(fits);
    };
    let affine = line((t0, y0), other, ty).filter(fits);
    if ty == Type::Float {
        let divisor = tidy(if y0 == 0.0 { other.0 / other.1 } else { t0 / y0 }, ty);
        let ratio = divisor.map(|divisor| Shape::Ratio { divisor }).filter(fits);
        return affine.into_iter().chain(ratio).min_by(|a, b| a.bits().total_cmp(&b.bits()));
    }
    if limit <= CHEAPEST_ROUNDING {
        return affine;
    }
    let factors = 1..=if thorough { LARGEST_HIDDEN_FACTOR } else { 1 };
    affine.or_else(|| quotient::solve(points).map(Shape::Quotient).filter(fits)).or_else(|| {
        factors
            .filter_map(|factor| wrapped(points.iter().map(|&(t, y)| (0.0, t, y)), factor))
            .flat_map(|shape| [shape, shape.once_more_round()])
            .find(fits)
    })
}

/// The shapes `(s + factor * t + offset) % modulus` that may suit points `(s, t, y)`.
pub fn wrapped_sums(points: &[(f64, f64, f64)]) -> impl Iterator<Item = Shape> {
    (2..=LARGEST_HIDDEN_FACTOR).filter_map(|factor| wrapped(points.iter().copied(), factor))
}

/// All differences `y - s - factor * t` must agree modulo the modulus, so it divides their steps.
fn wrapped(points: impl Iterator<Item = (f64, f64, f64)> + Clone, factor: i64) -> Option<Shape> {
    let difference = |(s, t, y): (f64, f64, f64)| (y - s - factor as f64 * t) as i64;
    let (first, mut modulus, mut largest) = (difference(points.clone().next()?), 0, 0.0);
    for point @ (_, _, y) in points {
        modulus = gcd(modulus, difference(point).saturating_sub(first));
        largest = y.max(largest);
        if y < 0.0 || modulus != 0 && modulus as f64 <= largest {
            return None;
        }
    }
    (modulus > 1).then(|| Shape::Wrapped {
        factor: factor as f64,
        offset: first.rem_euclid(modulus) as f64,
        modulus: modulus as f64,
    })
}

/// The factors and offset of `y = a * s + b * t + c`, from points `(s, t, y)`.
pub fn plane(points: &[(f64, f64, f64)], ty: Type) -> Option<(f64, f64, f64)> {
    let &(s0, t0, y0) = points.first()?;
    let mut steps = points.iter().map(|&(s, t, y)| (s - s0, t - t0, y - y0));
    let (s1, t1, y1) = steps.find(|step| step.0 != 0.0 || step.1 != 0.0)?;
    let (s2, t2, y2) = steps.find(|step| s1 * step.1 != t1 * step.0)?;
    let determinant = s1 * t2 - t1 * s2;
    let a = tidy((y1 * t2 - t1 * y2) / determinant, ty).filter(|&a| a != 0.0)?;
    let b = tidy((s1 * y2 - y1 * s2) / determinant, ty).filter(|&b| b != 0.0)?;
    let c = tidy(y0 - a * s0 - b * t0, ty)?;
    points.iter().all(|&(s, t, y)| agree(a * s + b * t + c, y, ty)).then_some((a, b, c))
}
