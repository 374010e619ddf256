//! Atoms: single comparisons of a term with a constant.

use super::frame::{ExampleSet, Frame, members, size};
use super::terms::TermId;
use super::{bits, style};
use crate::model::{BinaryOp, Domain, Expr, ExprKind, Few, Param, Type, Value};

/// Moduli past this are more often a coincidence of few examples than part of a guard.
const LARGEST_MODULUS: i64 = 1024;
/// Any two numbers share a remainder. So it takes three examples, and past this modulus three
/// values.
const FEWEST_REMAINDERS: usize = 3;
const LARGEST_USUAL_MODULUS: i64 = 10;
/// The step by which a float threshold keeps clear of an example that it must exclude.
const FLOAT_CLEARANCE: f64 = 1e-9;
/// The sign of a difference is a plain comparison of two things, and needs no constant.
const SIGN_BITS: f64 = 0.5;
/// From here on, a power of two is rounder than its neighbours: `<= 32`, not `< 33`.
const SMALLEST_CAPACITY: f64 = 32.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Test {
    AtMost(f64),
    AtLeast(f64),
    /// Equal to the term's value on this example.
    SameAs(usize),
    OtherThan(usize),
    Remainder {
        modulus: i64,
        remainder: i64,
    },
}

#[derive(Clone, Copy, Debug)]
pub struct Atom {
    pub term: TermId,
    pub test: Test,
    /// The examples in question on which it fails, and those on which it cannot be evaluated.
    pub excludes: ExampleSet,
    pub wildcards: ExampleSet,
    /// What it costs at least, whichever constant it gets.
    pub least_bits: f64,
}

/// The tightest atoms that hold on all of `inside` and fail on some of `outside`.
pub fn necessary(
    frame: &Frame,
    inside: ExampleSet,
    outside: ExampleSet,
    most_bits: f64,
) -> Vec<Atom> {
    let sides = Sides { inside, outside, listed: members(inside).collect() };
    let mut atoms = Vec::new();
    for &id in &frame.terms.cheapest_first {
        let term = &frame.terms.all[id];
        if term.bits > most_bits {
            break;
        }
        if term.is_usual || frame.terms.is_thorough {
            necessary_for_term(frame, id, &sides, &mut atoms);
        }
    }
    atoms
}

struct Sides {
    inside: ExampleSet,
    outside: ExampleSet,
    /// The members of `inside`.
    listed: Vec<usize>,
}

fn necessary_for_term(frame: &Frame, id: TermId, sides: &Sides, atoms: &mut Vec<Atom>) {
    let (term, Sides { inside, outside, listed }) = (&frame.terms.all[id], sides);
    let Some(column) = frame.column(id) else { return };
    let wildcards = frame.unknown(id, inside | outside);
    let Some(witness) = members(inside & !wildcards).next() else { return };
    let (low, high) = span(listed.iter().map(|&example| column[example]));
    let below = frame.select(*outside, |example| column[example] < low);
    let above = frame.select(*outside, |example| column[example] > high);
    let mut add = |test: Test, excludes: ExampleSet| {
        if excludes != 0 {
            atoms.push(Atom::new(frame, id, test, excludes, wildcards));
        }
    };
    if term.ty.is_numeric() {
        add(Test::AtLeast(low), below);
        add(Test::AtMost(high), above);
    }
    // Among many numbers, some value is always missing from one side by chance.
    let has_few_values = !term.ty.is_numeric() || term.ty == Type::Int && frame.terms.is_thorough;
    if low < high && has_few_values && id < frame.terms.variables {
        let between = if term.ty == Type::Int { outside & !below & !above } else { *outside };
        for same in frame.by_value(column, between & !wildcards).filter(|same| size(*same) > 1) {
            let test = Test::OtherThan(same.trailing_zeros() as usize);
            if listed.iter().all(|&example| test.holds(column, example)) {
                add(test, same);
            }
        }
    }
    if low == high && term.ty != Type::Float {
        add(Test::SameAs(witness), below | above);
    } else if term.ty == Type::Int
        && listed.len() >= FEWEST_REMAINDERS
        && (low >= 0.0 || !term.is_difference())
        && term.bits < bits::OLD + bits::REGISTER + bits::SUM
    {
        for test in remainders(column, listed, witness) {
            add(test, frame.select(outside & !wildcards, |example| !test.holds(column, example)));
        }
    }
}

/// The least and the greatest known value. Inlined, this hot loop keeps them in memory.
#[inline(never)]
pub fn span(values: impl Iterator<Item = f64>) -> (f64, f64) {
    values.fold((f64::MAX, f64::MIN), |(low, high), x| {
        (if x < low { x } else { low }, if x > high { x } else { high })
    })
}

/// The remainders that all of `inside` share: by their greatest common step and its usual factors.
fn remainders(column: &[f64], inside: &[usize], witness: usize) -> Few<Test> {
    let (first, mut step) = (column[witness] as i64, 0);
    for &example in inside.iter().filter(|&&example| !column[example].is_nan()) {
        step = gcd(step, (column[example] as i64).saturating_sub(first));
        if step == 1 {
            return Few::new();
        }
    }
    let factors = [2, 3, 4, 5, 10].into_iter().filter(|m| step > *m && step % m == 0);
    let (low, high) = span(inside.iter().map(|&example| column[example]));
    let is_telling = step <= LARGEST_USUAL_MODULUS || high - low > step as f64;
    let moduli =
        factors.chain((is_telling && (2..=LARGEST_MODULUS).contains(&step)).then_some(step));
    let tests = moduli.map(|modulus| Test::Remainder { modulus, remainder: first % modulus });
    // A truncating remainder changes sign with its operand.
    let shared = |test: &Test| inside.iter().all(|&r| column[r].is_nan() || test.holds(column, r));
    tests.filter(shared).collect()
}

pub fn gcd(a: i64, b: i64) -> i64 {
    if b == 0 { a.saturating_abs() } else { gcd(b, a.wrapping_rem(b)) }
}

impl Test {
    #[inline]
    pub fn holds(self, column: &[f64], example: usize) -> bool {
        match self {
            Test::AtMost(bound) => column[example] <= bound,
            Test::AtLeast(bound) => column[example] >= bound,
            Test::SameAs(witness) => column[example] == column[witness],
            Test::OtherThan(witness) => column[example] != column[witness],
            Test::Remainder { modulus, remainder } => column[example] as i64 % modulus == remainder,
        }
    }
}

/// An atom with its constant chosen, ready to be written.
#[derive(Clone, Copy, Debug)]
pub struct Comparison {
    term: TermId,
    test: Test,
    strict: bool,
    pub bits: f64,
}

impl Atom {
    #[inline]
    pub fn new(
        frame: &Frame,
        id: TermId,
        test: Test,
        excludes: ExampleSet,
        wildcards: ExampleSet,
    ) -> Atom {
        let term = &frame.terms.all[id];
        let own = match test {
            Test::Remainder { .. } => bits::COMPARISON + bits::CONVERSION + 3.0 * bits::ZERO,
            _ if term.is_difference() => SIGN_BITS,
            _ if term.ty == Type::Bool => bits::COMPARISON,
            _ => bits::COMPARISON + bits::ZERO,
        };
        let unknown = if wildcards == 0 { 0.0 } else { bits::WILDCARD * size(wildcards) as f64 };
        Atom { term: id, test, excludes, wildcards, least_bits: term.bits + own + unknown }
    }

    /// The same atom with only `examples` in question, if it still fails on any.
    pub fn among(&self, frame: &Frame, examples: ExampleSet) -> Option<Atom> {
        (self.excludes & examples != 0).then(|| match self.wildcards {
            0 => Atom { excludes: self.excludes & examples, ..*self },
            _ => Atom::new(
                frame,
                self.term,
                self.test,
                self.excludes & examples,
                self.wildcards & examples,
            ),
        })
    }

    /// Gives the atom the simplest constant with which it still fails on `duty`.
    pub fn settle(&self, frame: &Frame, duty: ExampleSet) -> Comparison {
        let term = &frame.terms.all[self.term];
        let column = frame.column(self.term).unwrap_or_default();
        let values = members(duty & self.excludes).map(|example| column[example]);
        let listed = listed_numbers(frame, &term.expr);
        let is_member = |x: f64| listed.iter().any(|value| value.as_number() == Some(x));
        let spelt = |x: f64| match is_member(x) {
            true => bits::number(x).min(bits::member(listed.len())),
            false => bits::number(x),
        };
        let constant = |x: f64| match x {
            0.0 if term.is_difference() => SIGN_BITS,
            _ => bits::COMPARISON + spelt(x),
        };
        // Between two listed values, a person names the rounder of them.
        let threshold = |sign: f64, inside: f64, outside: f64| match is_member(sign * inside)
            && is_member(sign * outside)
        {
            true if bits::roundness(outside) > bits::roundness(inside) => (outside, true),
            true => (inside, false),
            false => threshold(inside, outside, term.ty),
        };
        let (test, strict, own) = match self.test {
            Test::AtMost(high) => {
                let (bound, strict) = threshold(1.0, high, values.fold(f64::MAX, f64::min));
                (Test::AtMost(bound), strict, constant(bound))
            }
            Test::AtLeast(low) => {
                let (bound, strict) = threshold(-1.0, -low, -values.fold(f64::MIN, f64::max));
                (Test::AtLeast(0.0 - bound), strict, constant(-bound))
            }
            // An inequality that does as well is the safer guess, so equality costs a little more.
            Test::SameAs(example) | Test::OtherThan(example) if term.ty == Type::Int => {
                (self.test, false, constant(column[example]) + SIGN_BITS)
            }
            Test::SameAs(_) if term.ty == Type::Bool => (self.test, false, bits::COMPARISON),
            Test::SameAs(example) | Test::OtherThan(example) => {
                let value = frame.examples[example].eval(frame.context, &term.expr);
                let spelt = |value: Value| {
                    if is_listed(frame, &value) { bits::NAMED } else { bits::literal(&value) }
                };
                (self.test, false, bits::COMPARISON + value.map_or(0.0, spelt))
            }
            Test::Remainder { modulus, remainder } => {
                let numbers = bits::number(modulus as f64) + bits::number(remainder as f64);
                (self.test, false, bits::COMPARISON + bits::CONVERSION + numbers)
            }
        };
        let bits = term.bits + own + bits::WILDCARD * size(self.wildcards) as f64;
        Comparison { term: self.term, test, strict, bits }
    }
}

/// The values that the interface lists for a term that is a parameter of this input.
fn listed_numbers<'a>(frame: &'a Frame, term: &Expr) -> &'a [Value] {
    let is_term = |param: &&Param| term.kind == ExprKind::Register(param.register);
    match frame.terms.params.iter().find(is_term) {
        Some(Param { domain: Domain::Set(values), .. }) => values,
        _ => &[],
    }
}

/// Whether the interface spells out a string, which then only has to be pointed at.
fn is_listed(frame: &Frame, value: &Value) -> bool {
    let interface = &frame.context.interface;
    let mut params = interface.inputs.iter().flat_map(|input| &input.params);
    value.ty() == Type::String
        && (params.any(|param| matches!(&param.domain, Domain::Set(set) if set.contains(value)))
            || interface.samples.iter().any(|sample| sample.args.contains(value)))
}

/// The simplest upper bound that admits `inside` but not `outside`, and whether it is strict.
fn threshold(inside: f64, outside: f64, ty: Type) -> (f64, bool) {
    let whole = ty == Type::Int;
    if outside == f64::MAX {
        return (inside, false);
    }
    let is_capacity = |x: &f64| x.abs() >= SMALLEST_CAPACITY && x.abs().log2().fract() == 0.0;
    let capacity =
        [inside, outside].into_iter().filter(|_| outside - inside == 1.0).find(is_capacity);
    let bound = capacity.unwrap_or_else(|| bits::simplest_between(inside, outside, whole));
    let clearance = if whole { 0.5 } else { FLOAT_CLEARANCE };
    (bound, outside - bound < clearance && inside < bound)
}

impl Comparison {
    /// Those of `examples` on which it fails or cannot be evaluated.
    pub fn fails_on(&self, frame: &Frame, examples: ExampleSet) -> ExampleSet {
        let column = frame.column(self.term).unwrap_or_default();
        let on_bound = |x: f64| matches!(self.test, Test::AtMost(b) | Test::AtLeast(b) if b == x);
        frame.select(examples, |example| {
            let x = column[example];
            x.is_nan() || !self.test.holds(column, example) || self.strict && on_bound(x)
        })
    }

    pub fn expr(&self, frame: &Frame) -> Expr {
        let term = &frame.terms.all[self.term];
        let compare = |op: BinaryOp, bound: Value| style::comparison(op, &term.expr, bound);
        let ordering = |strict: BinaryOp, lax: BinaryOp| if self.strict { strict } else { lax };
        match self.test {
            Test::AtMost(x) => compare(ordering(BinaryOp::Lt, BinaryOp::Le), number(x, term.ty)),
            Test::AtLeast(x) => compare(ordering(BinaryOp::Gt, BinaryOp::Ge), number(x, term.ty)),
            Test::SameAs(example) | Test::OtherThan(example) => {
                let value = frame.examples[example].eval(frame.context, &term.expr);
                let op =
                    if self.test == Test::SameAs(example) { BinaryOp::Eq } else { BinaryOp::Ne };
                compare(op, value.unwrap_or_else(|| term.ty.default_value()))
            }
            Test::Remainder { modulus, remainder } => {
                let left = Expr::binary(BinaryOp::Rem, term.expr.clone(), Expr::int(modulus));
                Expr::binary(BinaryOp::Eq, left, Expr::int(remainder))
            }
        }
    }
}

/// The nearest value of a numeric type. Zero has no sign.
pub fn number(x: f64, ty: Type) -> Value {
    if ty == Type::Int { Value::Int(x.round() as i64) } else { Value::Float(x + 0.0) }
}
