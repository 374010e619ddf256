//! Shapes that round: halves, percentages, and prices for each hour begun.

use super::atoms::gcd;
use super::shapes::{factor_bits, offset_bits};
use super::{bits, style};
use crate::model::{BinaryOp, Expr, Value};

/// Products of a divisor and a quotient must stay exact in a float.
const LARGEST_DIVISOR: f64 = 1e12;
/// Small numbers, and the units of money, time and memory. Points seldom pin down a fraction, so
/// these are tried beside the divisors that the slope suggests.
const USUAL_DIVISORS: [i64; 26] = [
    2, 3, 4, 5, 6, 7, 8, 9, 10, 12, 15, 16, 20, 24, 25, 30, 40, 50, 60, 100, 200, 255, 256, 500,
    1000, 1024,
];
/// Some fraction passes through any three points that rise.
const FEWEST_POINTS: usize = 5;
/// Rounding towards zero keeps every point within this many steps of the line through the ends.
const STEPS_OFF_THE_LINE: f64 = 2.0;

type Point = (f64, f64);

/// `step * ((factor * t + offset) / divisor) + base`, on ints.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Quotient {
    factor: f64,
    offset: f64,
    divisor: f64,
    step: f64,
    base: f64,
}

impl Quotient {
    #[inline]
    pub fn apply(self, t: f64) -> f64 {
        self.step * ((self.factor * t + self.offset) / self.divisor).trunc() + self.base
    }

    pub fn bits(self) -> f64 {
        let inside = factor_bits(self.factor) + offset_bits(self.offset);
        let outside = factor_bits(self.step) + offset_bits(self.base);
        inside + bits::RARE_OPERATOR + bits::number(self.divisor) + outside
    }

    pub fn expr(self, term: &Expr) -> Expr {
        let int = |x: f64| Value::Int(x as i64);
        // People write `* 35 / 100` rather than `* 7 / 20`, but `* 3 / 4` as it is.
        let is_percentage = self.factor > 1.0 && [20.0, 25.0, 50.0].contains(&self.divisor);
        let widened = if is_percentage { 100.0 / self.divisor } else { 1.0 };
        let product = match self.factor * widened {
            1.0 => term.clone(),
            factor => Expr::binary(BinaryOp::Mul, term.clone(), Expr::literal(int(factor))),
        };
        let dividend = style::plus(product, int(self.offset * widened));
        let divisor = Expr::literal(int(self.divisor * widened));
        let quotient = Expr::binary(BinaryOp::Div, dividend, divisor);
        style::linear(&[(int(self.step), &quotient)], int(self.base))
    }

    /// The same with the simplest offset that suits every point. Each of them bounds it.
    fn aligned(self, points: &[Point]) -> Option<Quotient> {
        let Quotient { factor, divisor, step, base, .. } = self;
        let (mut least, mut most) = (f64::MIN, f64::MAX);
        for &(t, y) in points {
            let steps = (y - base) / step;
            let exact = steps * divisor - factor * t;
            // Division truncates towards zero.
            least = least.max(exact - if steps <= 0.0 { divisor - 1.0 } else { 0.0 });
            most = most.min(exact + if steps >= 0.0 { divisor - 1.0 } else { 0.0 });
            if least > most || steps.fract() != 0.0 {
                return None;
            }
        }
        Some(Quotient { offset: bits::simplest_between(least, most, true), ..self })
    }
}

/// The cheapest quotient that takes every `t` to its `y`.
pub fn solve(points: &[Point]) -> Option<Quotient> {
    let (first, last) = ends(points)?;
    let sign = (last.1 - first.1).signum();
    let has_middle = points.iter().any(|point| point.1 != first.1 && point.1 != last.1);
    let may_elaborate = points.len() >= FEWEST_POINTS && has_middle;
    let rises = points.iter().filter(|_| may_elaborate).map(|point| (point.1 - first.1) as i64);
    let common = rises.fold(0, |common, rise| if common == 1 { 1 } else { gcd(rise, common) });
    let slope = (last.1 - first.1) / (last.0 - first.0);
    let is_near = |step: &f64| {
        let off = |&(t, y): &Point| (first.1 + slope * (t - first.0) - y).abs();
        points.iter().all(|point| off(point) <= STEPS_OFF_THE_LINE * step.abs())
    };
    let steps = [sign].into_iter().chain((common > 1).then_some(sign * common as f64));
    let steps = steps.filter(|step| (may_elaborate || *step == 1.0) && is_near(step));
    steps
        .flat_map(|step| guesses(first, last, step, may_elaborate))
        .filter_map(|guess| guess.aligned(points))
        .min_by(|a, b| a.bits().total_cmp(&b.bits()))
}

/// The points with the least and the greatest `t`, if the others' values lie between theirs.
fn ends(points: &[Point]) -> Option<(Point, Point)> {
    let (mut first, mut last) = (*points.first()?, *points.first()?);
    for &point in points {
        // Most terms have nothing to do with the values, which the first few points show.
        let (rise, before, after) = (last.1 - first.1, point.1 - first.1, last.1 - point.1);
        if point.0 < first.0 && before * rise <= 0.0 {
            first = point;
        } else if point.0 > last.0 && after * rise <= 0.0 {
            last = point;
        } else if before * after < 0.0 || !(first.0..=last.0).contains(&point.0) {
            return None;
        }
    }
    (first.0 < last.0 && first.1 != last.1).then_some((first, last))
}

/// Quotients with this step and about the slope between two points, before their offset is known.
fn guesses(
    first: Point,
    last: Point,
    step: f64,
    may_elaborate: bool,
) -> impl Iterator<Item = Quotient> {
    let (run, rise) = (last.0 - first.0, (last.1 - first.1) / step);
    let estimates = [run / rise, last.0 * step / last.1].into_iter();
    let near = estimates.filter(|d| (1.0..LARGEST_DIVISOR).contains(d));
    let plain = near.flat_map(|d| [-1.0, 0.0, 1.0].map(|by| (1.0, d.round() + by)));
    let usual = if may_elaborate { &USUAL_DIVISORS[..] } else { &[] }.iter().map(|d| *d as f64);
    let usual = usual.map(move |divisor| ((divisor * rise / run).round(), divisor));
    let fractions = plain.chain(usual).filter(move |&(factor, divisor)| {
        divisor >= 2.0
            && (run * factor / divisor - rise).abs() <= STEPS_OFF_THE_LINE
            && gcd(divisor as i64, factor as i64) == 1
    });
    fractions.flat_map(move |(factor, divisor)| {
        let steps = first.0 * factor / divisor;
        let bases = [0.0, first.1 - step * steps.floor(), first.1 - step * steps.ceil()];
        let bases = bases.into_iter().take(if may_elaborate { bases.len() } else { 1 });
        bases.map(move |base| Quotient { factor, offset: 0.0, divisor, step, base })
    })
}

/// The divisors that a sum of several terms may have been rounded by, one included.
pub fn usual_divisors() -> impl Iterator<Item = f64> {
    [1].into_iter().chain(USUAL_DIVISORS).map(|divisor| divisor as f64)
}
