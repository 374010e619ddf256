//! Constants that depend on an enum or a boolean: a limit for each tier, a price for each product.

use super::atoms::number;
use super::frame::{ExampleSet, Frame, members, size};
use super::regress::Target;
use super::shapes::{self, Shape};
use super::terms::{Combine, Term};
use super::{bits, style};
use crate::model::{BinaryOp, Expr, Type, Value};

/// Tables are sought beside terms as plain as `a * b`.
const PLAIN_TERM_BITS: f64 = 2.0 * bits::REGISTER + bits::RARE_OPERATOR;
/// Each entry fits one example whatever it is, so only the examples beyond those are evidence.
const SPARE_EXAMPLES: usize = 3;
const PERCENT: f64 = 100.0;
/// The share of its gap by which a float bound keeps clear of the example that it must exclude.
const CLEARANCE: f64 = 1.0 / 1024.0;

/// A variable with few values, and the examples that have each.
pub struct Key<'a> {
    variable: &'a Expr,
    pub cases: Vec<(Value, ExampleSet)>,
}

/// The keys that take several values on `examples`.
pub fn keys<'a>(frame: &'a Frame, examples: ExampleSet) -> impl Iterator<Item = Key<'a>> {
    let selectors =
        frame.terms.all.iter().enumerate().filter(|(id, _)| frame.terms.is_selector(*id));
    selectors.filter_map(move |(id, term)| {
        let column = frame.column(id).filter(|_| frame.unknown(id, examples) == 0)?;
        let case = |same: ExampleSet| {
            Some((frame.examples[members(same).next()?].eval(frame.context, &term.expr)?, same))
        };
        let mut cases: Vec<_> =
            frame.by_value(column, examples).map(case).collect::<Option<_>>()?;
        cases.sort();
        let is_telling = cases.len() > 1 && size(examples) >= cases.len() + SPARE_EXAMPLES;
        is_telling.then_some(Key { variable: &term.expr, cases })
    })
}

/// The examples of each key's only case that no plain formula explains, where it has just one.
pub fn odd_cases(frame: &Frame, target: &Target) -> Vec<ExampleSet> {
    let odd = |key: Key| {
        let cases = key.cases.into_iter().map(|(_, examples)| examples);
        let odd: Vec<ExampleSet> =
            cases.filter(|&examples| target.exact(examples, f64::MAX).is_none()).collect();
        (odd.len() == 1).then(|| odd[0])
    };
    keys(frame, target.examples).filter_map(odd).collect()
}

impl Key<'_> {
    /// The conditional that has one entry for each case. Those equal to the last are left to it.
    pub fn table(&self, mut entries: Vec<Expr>) -> Option<Expr> {
        let last = entries.pop()?;
        let mut table = last.clone();
        for ((value, _), entry) in self.cases.iter().zip(entries).rev().filter(|e| e.1 != last) {
            let is_case = style::comparison(BinaryOp::Eq, self.variable, value.clone());
            table = match value {
                Value::Bool(false) => style::choice(self.variable.clone(), table, entry),
                _ => style::choice(is_case, entry, table),
            };
        }
        (table != last).then_some(table)
    }

    fn numbers(&self, entries: impl Iterator<Item = f64>, ty: Type) -> Option<Expr> {
        self.table(entries.map(|x| Expr::literal(number(x, ty))).collect())
    }
}

fn plain_terms<'a>(
    frame: &'a Frame,
    examples: ExampleSet,
) -> impl Iterator<Item = (&'a Term, &'a [f64])> {
    let plain = frame.columns().take_while(|(_, term, _)| term.bits <= PLAIN_TERM_BITS);
    plain.map(|(_, term, column)| (term, column)).filter(move |(term, column)| {
        term.ty.is_numeric()
            && term.is_usual
            && members(examples).all(|example| column[example].is_finite())
    })
}

fn cheapest(frame: &Frame, exprs: impl Iterator<Item = Expr>) -> Option<(Expr, f64)> {
    let with_bits = exprs.map(|expr| (bits::expression(&expr, &frame.terms.params), expr));
    with_bits.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(bits, expr)| (expr, bits))
}

/// The cheapest comparison of a term with a table that holds on `inside` and fails on `outside`.
pub fn guard(frame: &Frame, inside: ExampleSet, outside: ExampleSet) -> Option<(Expr, f64)> {
    let mut found = Vec::new();
    for key in keys(frame, inside | outside) {
        let is_mixed = |(_, examples): &&(Value, ExampleSet)| {
            examples & inside != 0 && examples & outside != 0
        };
        // With fewer, a conjunction does as well.
        if key.cases.iter().filter(is_mixed).count() < 2 {
            continue;
        }
        for (term, column) in plain_terms(frame, inside | outside) {
            found.extend(at_most(&key, term, column, (inside, outside)));
            let opposites = at_most(&key, term, column, (outside, inside));
            found.extend(opposites.iter().map(style::negate));
        }
    }
    cheapest(frame, found.into_iter())
}

/// `term <= table` and `term < table`, if in each case the `low` examples lie below the `high`
/// ones.
fn at_most(
    key: &Key,
    term: &Term,
    column: &[f64],
    (low, high): (ExampleSet, ExampleSet),
) -> Vec<Expr> {
    let gap = |(_, examples): &(Value, ExampleSet)| {
        let below = members(examples & low).map(|example| column[example]).reduce(f64::max);
        let above = members(examples & high).map(|example| column[example]).reduce(f64::min);
        let below = below.or(above.map(|above| above - 1.0))?;
        Some((below, above.unwrap_or(below + 1.0))).filter(|(below, above)| below < above)
    };
    let Some(gaps) = key.cases.iter().map(gap).collect::<Option<Vec<_>>>() else {
        return Vec::new();
    };
    let whole = term.ty == Type::Int;
    let comparison = |op: BinaryOp| {
        let bound = |&(below, above): &(f64, f64)| {
            let clearance = if whole { 1.0 } else { above * CLEARANCE - below * CLEARANCE };
            match op {
                BinaryOp::Le => bits::simplest_between(below, above - clearance, whole),
                _ => bits::simplest_between(below + clearance, above, whole),
            }
        };
        Some(Expr::binary(op, term.expr.clone(), key.numbers(gaps.iter().map(bound), term.ty)?))
    };
    [BinaryOp::Le, BinaryOp::Lt].into_iter().filter_map(comparison).collect()
}

/// The cheapest formula for `wanted` in which a table is added to a term, or multiplies it.
pub fn output(frame: &Frame, key: &Key, wanted: &[f64], ty: Type) -> Option<Expr> {
    let examples = key.cases.iter().fold(0, |all, (_, examples)| all | examples);
    let mut found = Vec::new();
    for (term, column) in plain_terms(frame, examples).filter(|(term, _)| term.ty == ty) {
        let points = |(_, examples): &(Value, ExampleSet)| {
            members(*examples).map(|example| (column[example], wanted[example])).collect()
        };
        let cases: Vec<Vec<(f64, f64)>> = key.cases.iter().map(points).collect();
        found.extend(shifted(key, term, &cases));
        found.extend(multiplied(key, term, &cases, 1.0));
        found.extend(multiplied(key, term, &cases, PERCENT).filter(|_| ty == Type::Int));
    }
    cheapest(frame, found.into_iter()).map(|(expr, _)| expr)
}

/// The cheapest formula for `wanted` that adds `term * table` to a register, or takes it away.
pub fn change(frame: &Frame, key: &Key, register: &Expr, wanted: &[f64], ty: Type) -> Option<Expr> {
    let examples = key.cases.iter().fold(0, |all, (_, examples)| all | examples);
    let (before, mut found) = (frame.evaluate(register), Vec::new());
    for (term, column) in plain_terms(frame, examples).filter(|(term, _)| term.ty == ty) {
        for (op, sign) in [(BinaryOp::Add, 1.0), (BinaryOp::Sub, -1.0)] {
            let point =
                |example: usize| (column[example], sign * (wanted[example] - before[example]));
            let cases: Vec<Vec<_>> = key
                .cases
                .iter()
                .map(|(_, examples)| members(*examples).map(point).collect())
                .collect();
            let product = multiplied(key, term, &cases, 1.0);
            found.extend(product.map(|product| Expr::binary(op, register.clone(), product)));
        }
    }
    cheapest(frame, found.into_iter()).map(|(expr, _)| expr)
}

/// `factor * term + table`, or `factor * (term + table)` if that comes out whole.
fn shifted(key: &Key, term: &Term, cases: &[Vec<(f64, f64)>]) -> Option<Expr> {
    let ty = term.ty;
    let two_points = |points: &Vec<(f64, f64)>| {
        Some((points[0], *points.iter().find(|point| point.0 != points[0].0)?))
    };
    let (a, b) = cases.iter().find_map(two_points)?;
    let Shape::Affine { factor, .. } = shapes::line(a, b, ty)? else { return None };
    let offset = |points: &Vec<(f64, f64)>| {
        let offset = shapes::tidy(points[0].1 - factor * points[0].0, ty)?;
        points.iter().all(|&(t, y)| shapes::agree(factor * t + offset, y, ty)).then_some(offset)
    };
    let offsets: Vec<f64> = cases.iter().map(offset).collect::<Option<_>>()?;
    let is_whole = factor > 1.0 && offsets.iter().all(|offset| offset % factor == 0.0);
    let outer = if is_whole { factor } else { 1.0 };
    let sign = if offsets.iter().all(|offset| *offset <= 0.0) { -1.0 } else { 1.0 };
    let table = key.numbers(offsets.iter().map(|offset| sign * offset / outer), ty)?;
    let parts = [(number(factor / outer, ty), &term.expr), (number(sign, ty), &table)];
    let sum = style::linear(&parts, number(0.0, ty));
    Some(style::linear(&[(number(outer, ty), &sum)], number(0.0, ty)))
}

/// `term * table / divisor`.
fn multiplied(key: &Key, term: &Term, cases: &[Vec<(f64, f64)>], divisor: f64) -> Option<Expr> {
    let ty = term.ty;
    let factor = |points: &Vec<(f64, f64)>| {
        let &(t, y) = points.iter().max_by(|a, b| a.0.abs().total_cmp(&b.0.abs()))?;
        let factor = match divisor {
            1.0 => shapes::tidy(y / t, ty)?,
            _ => points.iter().map(|(t, y)| (y * divisor / t).ceil()).fold(0.0, f64::max),
        };
        let value = |t: f64| Combine::Div.apply(t * factor, divisor, ty == Type::Int);
        points.iter().all(|&(t, y)| shapes::agree(value(t), y, ty)).then_some(factor)
    };
    let factors: Vec<f64> = cases.iter().map(factor).collect::<Option<_>>()?;
    let product = Combine::Mul.expr(term.expr.clone(), key.numbers(factors.into_iter(), ty)?);
    Some(match divisor {
        1.0 => product,
        _ => Combine::Div.expr(product, Expr::literal(number(divisor, ty))),
    })
}
