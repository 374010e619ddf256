//! Sums of a few variables, products and remainders, each with a factor of its own.
//!
//! Enumeration has to guess every constant inside a term, so it cannot reach a tariff such as
//! `(3 * hours * rate - 40 * rate) / 2`.

use super::atoms::number;
use super::frame::Frame;
use super::least_squares::{Sum, shortest_sum};
use super::regress::Target;
use super::terms::Combine;
use super::{quotient, shapes, style};
use crate::model::{Expr, Type};

/// Triples of summands are tried, which at this many takes some tens of milliseconds.
const MOST_VARIABLES: usize = 8;
/// The sizes by which people cut a number into digits, pages or minutes.
const UNITS: [i64; 7] = [2, 10, 16, 60, 100, 256, 1024];

/// The shortest sum over `variables` that follows the target on `examples`, and that `is_right`
/// accepts. It may still need an offset and a divisor.
pub fn find(
    frame: &Frame,
    variables: &[Expr],
    target: &Target,
    examples: &[usize],
    is_right: &dyn Fn(&Expr) -> bool,
) -> Option<Expr> {
    let on_examples =
        |column: &[f64]| examples.iter().map(|&example| column[example]).collect::<Vec<f64>>();
    let variables = &variables[..variables.len().min(MOST_VARIABLES)];
    let mut summands = variables.to_vec();
    for (index, variable) in variables.iter().enumerate() {
        let times = |other: &Expr| Combine::Mul.expr(variable.clone(), other.clone());
        summands.extend(variables[index..].iter().map(times));
        let largest = on_examples(&frame.evaluate(variable)).into_iter().fold(0.0, f64::max);
        let units =
            UNITS.into_iter().filter(|unit| target.ty == Type::Int && *unit as f64 <= largest);
        summands.extend(units.map(|unit| Combine::Rem.expr(variable.clone(), Expr::int(unit))));
    }
    let columns: Vec<Vec<f64>> = summands.iter().map(|e| on_examples(&frame.evaluate(e))).collect();
    let accept = |sum: &Sum| {
        let divisors = quotient::usual_divisors().filter(|d| *d == 1.0 || target.ty == Type::Int);
        divisors.filter_map(|divisor| written(&summands, sum, divisor, target.ty)).find(is_right)
    };
    shortest_sum(&columns, &on_examples(&target.column), target.ty == Type::Int, &accept)
}

/// The sum with factors that someone might write. On ints they are whole, before it is divided.
pub fn written(summands: &[Expr], sum: &Sum, divisor: f64, ty: Type) -> Option<Expr> {
    let part = |&(summand, factor): &(usize, f64)| {
        let factor =
            if ty == Type::Int { (factor * divisor).round() } else { shapes::tidy(factor, ty)? };
        (factor != 0.0).then(|| (number(factor, ty), &summands[summand]))
    };
    let parts: Vec<_> = sum.iter().map(part).collect::<Option<_>>()?;
    Some(style::linear(&parts, number(0.0, ty)))
}
