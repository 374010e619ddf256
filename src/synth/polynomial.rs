//! Sums of a few variables and products, each with a factor of its own, found by least squares.
//!
//! Enumeration has to guess every constant inside a term, so it cannot reach a tariff such as
//! `(3 * hours * rate - 40 * rate) / 2`.

use std::array::from_fn;

use super::atoms::number;
use super::enumerate::{Values, WIDTH};
use super::terms::{Combine, Frame};
use super::{quotient, shapes, style};
use crate::model::{Expr, Type};

const MOST_SUMMANDS: usize = 3;
/// Triples of their products are tried, which at this many takes a few milliseconds.
const MOST_VARIABLES: usize = 10;
/// With fewer rows to spare than this, some sum fits by chance.
const SPARE_ROWS: usize = 5;
/// Rounding to an int leaves a mean square error of a twelfth. That of floats is relative.
const ROUNDING_ERROR: f64 = 0.2;
const FLOAT_ERROR: f64 = 1e-18;

/// What is left of some values after taking out their mean and a multiple of each chosen summand.
#[derive(Clone, Copy)]
struct Residual {
    values: Values,
    factors: [f64; MOST_SUMMANDS],
}

impl Residual {
    fn centred(column: &[f64], rows: &[usize]) -> Residual {
        let values: Values = from_fn(|i| column[rows[i % rows.len()]]);
        let mean = values.iter().sum::<f64>() / WIDTH as f64;
        Residual { values: values.map(|x| x - mean), factors: [0.0; MOST_SUMMANDS] }
    }

    fn dot(&self, other: &Residual) -> f64 {
        self.values.iter().zip(&other.values).map(|(a, b)| a * b).sum()
    }

    /// One step of Gram-Schmidt. `pivot` is what is left of the summand chosen in this `place`.
    fn without(&self, pivot: &Residual, place: usize) -> Residual {
        let share = self.dot(pivot) / pivot.dot(pivot);
        let mut factors: [f64; MOST_SUMMANDS] =
            from_fn(|i| self.factors[i] - share * pivot.factors[i]);
        factors[place] = share;
        Residual { values: from_fn(|i| self.values[i] - share * pivot.values[i]), factors }
    }
}

struct Search<'a> {
    ty: Type,
    tolerance: f64,
    is_right: &'a dyn Fn(&Expr) -> bool,
}

/// The shortest sum over `variables` that follows `wanted` on `rows`, and that `is_right` accepts.
/// It may still need an offset and a divisor.
pub fn find(
    frame: &Frame,
    variables: &[Expr],
    (wanted, ty): (&[f64], Type),
    rows: &[usize],
    is_right: &dyn Fn(&Expr) -> bool,
) -> Option<Expr> {
    let variables = &variables[..variables.len().min(MOST_VARIABLES)];
    let products = variables.iter().enumerate().flat_map(|(index, a)| {
        variables[index..].iter().map(|b| Combine::Mul.expr(a.clone(), b.clone()))
    });
    let summands: Vec<Expr> = variables.iter().cloned().chain(products).collect();
    let candidates: Vec<(&Expr, Residual)> =
        summands.iter().map(|e| (e, Residual::centred(&frame.evaluate(e), rows))).collect();
    let wanted = Residual::centred(wanted, rows);
    let tolerance = match ty {
        Type::Int => ROUNDING_ERROR * WIDTH as f64,
        _ => FLOAT_ERROR * wanted.dot(&wanted),
    };
    let search = Search { ty, tolerance, is_right };
    let longest = MOST_SUMMANDS.min(rows.len().saturating_sub(SPARE_ROWS));
    (2..=longest).find_map(|length| search.extend(&[], length, &candidates, &wanted))
}

impl Search<'_> {
    fn extend(
        &self,
        chosen: &[&Expr],
        length: usize,
        candidates: &[(&Expr, Residual)],
        left: &Residual,
    ) -> Option<Expr> {
        let place = chosen.len();
        candidates.iter().enumerate().find_map(|(index, (summand, pivot))| {
            let left = left.without(pivot, place);
            let chosen = || [chosen, &[*summand]].concat();
            if place + 1 == length {
                // A summand that adds nothing divides by zero, and then this fails too.
                let is_close = left.dot(&left) <= self.tolerance;
                return is_close.then(|| self.written(&chosen(), &left.factors))?;
            }
            let later = candidates[index + 1..].iter();
            let later: Vec<_> = later.map(|(e, own)| (*e, own.without(pivot, place))).collect();
            self.extend(&chosen(), length, &later, &left)
        })
    }

    /// The sum with factors that someone might write. On ints they are whole, over some divisor.
    fn written(&self, summands: &[&Expr], factors: &[f64]) -> Option<Expr> {
        let sum = |divisor: f64| {
            let part = |(summand, factor): (&&'_ Expr, &f64)| {
                let factor = match self.ty {
                    Type::Int => (factor * divisor).round(),
                    _ => shapes::tidy(*factor, self.ty)?,
                };
                (factor != 0.0).then(|| (number(factor, self.ty), (*summand).clone()))
            };
            let parts: Vec<_> = summands.iter().zip(factors).map(part).collect::<Option<_>>()?;
            let parts: Vec<_> = parts.iter().map(|(factor, e)| (factor.clone(), e)).collect();
            Some(style::linear(&parts, number(0.0, self.ty)))
        };
        let divisors = quotient::usual_divisors();
        divisors.filter(|d| *d == 1.0 || self.ty == Type::Int).filter_map(sum).find(self.is_right)
    }
}
