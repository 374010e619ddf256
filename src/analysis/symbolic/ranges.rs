//! What a case assumes: bounds on int terms.

use std::collections::BTreeMap;

use super::interval::MAX_LENGTH;
use super::{Interval, Node, Sort, Term};
use crate::model::Value;

/// Both ends included. A missing end is infinite.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Range {
    pub low: Option<i128>,
    pub high: Option<i128>,
}

impl Range {
    pub const ZERO: Range = Range::new(0, 0);
    pub const NEGATIVE: Range = Range { low: None, high: Some(-1) };
    pub const POSITIVE: Range = Range { low: Some(1), high: None };
    pub const INT: Range = Range::new(i64::MIN as i128, i64::MAX as i128);

    pub const fn new(low: i128, high: i128) -> Range {
        Range { low: Some(low), high: Some(high) }
    }

    /// Of ints, bools or variants.
    pub fn of(interval: &Interval) -> Range {
        match interval {
            Interval::Between(low, high) => {
                Range { low: Term::value(low).as_int(), high: Term::value(high).as_int() }
            }
            Interval::Any => Range::INT,
        }
    }

    /// Any, unless all of it fits an int.
    fn interval(self) -> Interval {
        let end = |end: Option<i128>| i64::try_from(end?).ok().map(Value::Int);
        let ends = end(self.low).zip(end(self.high)).filter(|_| !self.is_empty());
        ends.map_or(Interval::Any, |(low, high)| Interval::Between(low, high))
    }

    pub fn meet(self, other: Range) -> Range {
        let high = self.high.into_iter().chain(other.high).min();
        Range { low: self.low.max(other.low), high }
    }

    pub fn is_empty(self) -> bool {
        self.low.zip(self.high).is_some_and(|(low, high)| low > high)
    }

    pub fn is_within(self, other: Range) -> bool {
        self.meet(other) == self
    }

    pub fn only_value(self) -> Option<i128> {
        self.low.filter(|_| self.low == self.high)
    }

    /// An end that outgrows 128 bits becomes infinite.
    fn plus(self, other: Range) -> Range {
        let add = |a: Option<i128>, b: Option<i128>| a?.checked_add(b?);
        Range { low: add(self.low, other.low), high: add(self.high, other.high) }
    }

    fn times(self, factor: i128) -> Range {
        let [low, high] = [self.low, self.high].map(|end| end?.checked_mul(factor));
        if factor < 0 { Range { low: high, high: low } } else { Range { low, high } }
    }

    /// The ints that are in this range once multiplied by `factor`, which is not zero.
    fn divided(self, factor: i128) -> Range {
        let (range, factor) = (self.times(factor.signum()), factor.abs());
        let low = range.low.map(|n| n.div_euclid(factor) + i128::from(n % factor != 0));
        Range { low, high: range.high.map(|n| n.div_euclid(factor)) }
    }
}

/// Bounds on terms, each kept under the simplest term that it is a multiple of, constant aside.
/// So `t + c <= p` and `c > p - t` speak of the same entry.
#[derive(Clone, Debug, Default)]
pub struct Ranges(BTreeMap<Term, Range>);

impl Ranges {
    pub fn iter(&self) -> impl Iterator<Item = (&Term, Range)> {
        self.0.iter().map(|(term, range)| (term, *range))
    }

    /// The values that an int term may have.
    pub fn of(&self, term: &Term) -> Range {
        let (parts, constant) = term.linear();
        let offset = Range::new(constant, constant);
        let by_parts = parts.iter().fold(offset, |sum, (part, factor)| {
            sum.plus(self.assumed(part).meet(self.by_operation(part)).times(*factor))
        });
        match primitive(&parts) {
            Some((key, factor)) => by_parts.meet(self.assumed(&key).times(factor).plus(offset)),
            None => by_parts,
        }
    }

    /// Adds that the term lies in the range, and tells whether that still seems possible.
    pub fn assume(&mut self, term: &Term, range: Range) -> bool {
        let (parts, constant) = term.linear();
        if let Some((key, factor)) = primitive(&parts) {
            let shifted = range.plus(Range::new(constant, constant).times(-1));
            let known = self.0.entry(key).or_default();
            *known = known.meet(shifted.divided(factor));
        }
        let possible = |term: &Term| !self.of(term).is_empty();
        !self.of(term).meet(range).is_empty() && self.0.keys().all(possible)
    }

    /// The term, or its value if only one is left.
    pub fn settle(&self, term: &Term) -> Term {
        let known = (term.sort() == Sort::Int).then(|| self.of(term).only_value());
        known.flatten().map_or_else(|| term.clone(), Term::int)
    }

    pub fn proves_equal(&self, a: &Term, b: &Term) -> bool {
        a == b || a.compared_to(b).is_some_and(|sign| self.of(&sign) == Range::ZERO)
    }

    fn assumed(&self, key: &Term) -> Range {
        self.0.get(key).copied().unwrap_or_default()
    }

    fn by_operation(&self, term: &Term) -> Range {
        match term.node() {
            Node::Order(..) => Range::new(-1, 1),
            Node::Len(_) => Range::new(0, MAX_LENGTH.into()),
            Node::Apply(builtin, args, Sort::Int) => {
                let interval = |arg: &Term| match arg.sort() {
                    Sort::Int => self.of(arg).interval(),
                    Sort::Float | Sort::String | Sort::Collection(_) => Interval::Any,
                };
                let args: Vec<Interval> = args.iter().map(interval).collect();
                Range::of(&Interval::builtin(*builtin, &args).0)
            }
            Node::Remainder(dividend, divisor) => {
                match divisor.as_int().and_then(i128::checked_abs) {
                    Some(k @ 1..) => {
                        let signed = self.of(dividend).low.is_none_or(|low| low < 0);
                        Range::new(if signed { 1 - k } else { 0 }, k - 1)
                    }
                    _ => Range::default(),
                }
            }
            Node::Product(a, b) => {
                let (a, b) = (self.of(a), self.of(b));
                let corner = |x: Option<i128>, y: Option<i128>| x?.checked_mul(y?);
                let corners = [a.low, a.high].map(|x| [corner(x, b.low), corner(x, b.high)]);
                let corners: Vec<i128> =
                    corners.into_iter().flatten().collect::<Option<_>>().unwrap_or_default();
                Range { low: corners.iter().min().copied(), high: corners.iter().max().copied() }
            }
            Node::Variable(..)
            | Node::Literal(_)
            | Node::Sum(..)
            | Node::Quotient(..)
            | Node::Floor(_)
            | Node::FloatOf(_)
            | Node::FloatNeg(_)
            | Node::FloatSum(..)
            | Node::FloatProduct(..)
            | Node::FloatQuotient(..)
            | Node::FloatRemainder(..)
            | Node::Join(_)
            | Node::Apply(..) => Range::default(),
        }
    }
}

/// The sum with coprime coefficients, the first positive, of which `parts` is a multiple.
fn primitive(parts: &[(Term, i128)]) -> Option<(Term, i128)> {
    fn gcd(a: u128, b: u128) -> u128 {
        if b == 0 { a } else { gcd(b, a % b) }
    }
    let divisor = parts.iter().fold(0, |divisor, (_, k)| gcd(divisor, k.unsigned_abs()));
    let factor = i128::try_from(divisor).ok()? * parts.first()?.1.signum();
    let reduced = parts.iter().map(|(part, k)| Some((part.clone(), k.checked_div(factor)?)));
    Some((Term::sum(reduced.collect::<Option<Vec<_>>>()?)?, factor))
}
