//! Outputs: the cheapest formula for a column of values.
//!
//! One term in a solved shape explains most. Failing that, the examples are covered by a few such
//! pieces, joined by `min`, `max` or conditions.

use super::atoms::number;
use super::classify::{CHEAPEST_DECISION, classify};
use super::decision::Rule;
use super::frame::{ExampleSet, Frame, members, size};
use super::shapes::{self, Shape};
use super::terms::{Combine, Term};
use super::{bits, keyed, strings, style};
use crate::model::{BinaryOp, Expr, ExprKind, RegisterId, Type, Value};

/// Formulas in one output. More than this is a lookup table, not an explanation.
const MOST_PIECES: usize = 5;
/// Distinct values that may be listed as a table, as for the variants of an enum.
const MOST_TABLE_ENTRIES: usize = 16;
/// Examples from which the constants of a partial formula are guessed.
const ANCHOR_EXAMPLES: usize = 3;
/// An output that repeats the register of its own name is the commonest of all.
const SAME_NAME_DISCOUNT: f64 = 1.25;
/// Two pieces and a condition cost at least this, so a formula that costs less is final.
const CHEAPEST_PIECEWISE: f64 = 17.0;
/// Beside its digits, what a value costs that no formula gives.
const UNEXPLAINED_VALUE: f64 = 5.0;

#[derive(Clone, Debug)]
pub struct Formula {
    pub expr: Expr,
    pub bits: f64,
    /// The examples on which it is right.
    pub covers: ExampleSet,
}

/// The values to explain on some examples of a frame.
pub struct Target<'a> {
    frame: &'a Frame<'a>,
    values: Vec<Option<&'a Value>>,
    pub column: Vec<f64>,
    pub examples: ExampleSet,
    pub ty: Type,
    register: RegisterId,
    /// The cost of spelling out one value.
    pub value_bits: f64,
}

/// The best formula so far, with the cost of what it gets wrong. It bounds the search for others.
struct Cheapest<'t> {
    target: &'t Target<'t>,
    found: Option<(f64, Formula)>,
}

impl Cheapest<'_> {
    fn bits(&self) -> f64 {
        self.found.as_ref().map_or(f64::MAX, |found| found.0)
    }

    fn extend(&mut self, formulas: impl IntoIterator<Item = Formula>) {
        for formula in formulas {
            let total = self.target.total(&formula);
            if total < self.bits() {
                self.found = Some((total, formula));
            }
        }
    }
}

impl<'a> Target<'a> {
    /// The values of an output parameter on `examples`, which is not empty.
    pub fn new(
        frame: &'a Frame<'a>,
        examples: ExampleSet,
        argument: usize,
        register: RegisterId,
    ) -> Self {
        let value = |example: usize| {
            (examples >> example & 1 == 1).then(|| &frame.examples[example].output.args()[argument])
        };
        let values: Vec<Option<&Value>> = (0..frame.examples.len()).map(value).collect();
        let column = values.iter().map(|v| v.map_or(f64::NAN, |v| frame.encode(v))).collect();
        let spelt: f64 = values.iter().flatten().map(|value| bits::literal(value)).sum();
        let value_bits = UNEXPLAINED_VALUE + spelt / size(examples) as f64;
        let ty = frame.context.register(register).ty;
        Target { frame, values, column, examples, ty, register, value_bits }
    }

    pub fn values(&self) -> Option<Vec<Value>> {
        members(self.examples).map(|example| self.values[example].cloned()).collect()
    }

    /// The cost of the values that a formula gets wrong.
    pub fn miss_bits(&self, misses: usize, examples: usize) -> f64 {
        misses as f64 * (self.value_bits + (examples as f64 / misses.max(1) as f64).log2())
    }

    fn total(&self, formula: &Formula) -> f64 {
        formula.bits + self.miss_bits(size(self.examples & !formula.covers), size(self.examples))
    }

    pub fn regress(&self) -> Formula {
        let exact = self.exact(self.examples, f64::MAX);
        let limit = exact.as_ref().map_or(f64::MAX, |formula| formula.bits);
        let mut best = Cheapest { target: self, found: None };
        best.extend(exact);
        if limit > CHEAPEST_PIECEWISE || !self.ty.is_numeric() && limit > bits::OLD {
            best.extend(self.keyed());
            self.piecewise(&mut best);
            best.extend(self.table(best.bits()));
        }
        best.found
            .map_or_else(|| self.constant(self.examples.trailing_zeros() as usize), |found| found.1)
    }

    /// Every formula of one piece that is right on all examples and costs less than `limit`.
    pub fn all_exact(&self, limit: f64) -> Vec<Formula> {
        let terms = self.frame.columns().take_while(|(_, term, _)| term.bits < limit);
        let mut points = Vec::new();
        let shaped = terms
            .filter_map(|(_, t, column)| self.shaped(t, column, self.examples, limit, &mut points));
        let constant = self.constant(self.examples.trailing_zeros() as usize);
        shaped.chain((constant.covers == self.examples).then_some(constant)).collect()
    }

    /// The cheapest formula of one piece that is right on all of `examples`.
    pub fn exact(&self, examples: ExampleSet, mut limit: f64) -> Option<Formula> {
        let mut best = None;
        let mut consider = |formula: Option<Formula>, limit: &mut f64| {
            if let Some(formula) = formula.filter(|f| f.bits < *limit && examples & !f.covers == 0)
            {
                *limit = formula.bits;
                best = Some(formula);
            }
        };
        consider(Some(self.constant(examples.trailing_zeros() as usize)), &mut limit);
        let mut points = Vec::new();
        for &id in &self.frame.terms.cheapest_first {
            let term = &self.frame.terms.all[id];
            if term.bits - SAME_NAME_DISCOUNT >= limit {
                break;
            }
            if term.ty == self.ty {
                consider(
                    self.shaped(term, self.frame.values(id), examples, limit, &mut points),
                    &mut limit,
                );
            }
        }
        if self.ty.is_numeric() && limit > CHEAPEST_PIECEWISE {
            consider(self.two_variables(examples), &mut limit);
            consider(self.wrapped_step(examples), &mut limit);
        } else if self.ty == Type::String {
            let texts: Vec<_> =
                members(examples).filter_map(|r| Some((r, self.values[r]?.as_str()?))).collect();
            consider(strings::template(self.frame, &texts).map(|e| self.with_bits(e)), &mut limit);
        }
        best
    }

    /// The term in whichever shape fits all of `examples`.
    fn shaped(
        &self,
        term: &Term,
        column: &[f64],
        examples: ExampleSet,
        limit: f64,
        points: &mut Vec<(f64, f64)>,
    ) -> Option<Formula> {
        if term.ty != self.ty {
            return None;
        }
        points.clear();
        for example in members(examples) {
            match column[example] {
                t if t.is_finite() => points.push((t, self.column[example])),
                t if t.is_infinite() => return None,
                _ => {}
            }
        }
        let shape = match self.ty.is_numeric() {
            true => shapes::solve(
                points,
                self.ty,
                term.bits <= bits::REGISTER,
                limit - self.term_bits(term),
            )?,
            false => points.iter().all(|(t, y)| t == y).then_some(Shape::IDENTITY)?,
        };
        let wildcards = (size(examples) - points.len()) as f64 * self.value_bits;
        let bits = self.term_bits(term) + shape.bits() + wildcards;
        (bits < limit).then(|| self.formula(term, column, shape, bits))
    }

    fn term_bits(&self, term: &Term) -> f64 {
        let is_own =
            |expr: &Expr| matches!(expr.kind, ExprKind::Register(id) if id == self.register);
        match &term.expr.kind {
            _ if is_own(&term.expr) => term.bits - SAME_NAME_DISCOUNT,
            ExprKind::Binary(_, a, b) if is_own(a) || is_own(b) => {
                term.bits - SAME_NAME_DISCOUNT / 2.0
            }
            _ => term.bits,
        }
    }

    fn formula(&self, term: &Term, column: &[f64], shape: Shape, bits: f64) -> Formula {
        let expr = if shape == Shape::IDENTITY {
            term.expr.clone()
        } else {
            shape.expr(&term.expr, self.ty)
        };
        let value = |example: usize| {
            if column[example].is_infinite() {
                column[example]
            } else {
                shape.apply(column[example])
            }
        };
        Formula { expr, bits, covers: self.covered(value) }
    }

    fn covered(&self, value: impl Fn(usize) -> f64) -> ExampleSet {
        let right =
            |x: f64, example: usize| x.is_nan() || shapes::agree(x, self.column[example], self.ty);
        self.frame.select(self.examples, |example| right(value(example), example))
    }

    fn with_bits(&self, expr: Expr) -> Formula {
        let column = self.frame.evaluate(&expr);
        let covers = self.covered(|example| column[example]);
        Formula { bits: bits::expression(&expr, &self.frame.terms.params), expr, covers }
    }

    fn constant(&self, example: usize) -> Formula {
        let value = self.values[example].cloned().unwrap_or_else(|| self.ty.default_value());
        let covers = self.covered(|_| self.column[example]);
        Formula { bits: bits::literal(&value), expr: Expr::literal(value), covers }
    }

    fn two_variables(&self, examples: ExampleSet) -> Option<Formula> {
        let terms = self.frame.terms;
        let variables = terms.of_type(self.ty, terms.variables);
        let pairs = variables
            .iter()
            .flat_map(|&s| variables.iter().filter(move |&&t| s < t).map(move |&t| (s, t)));
        let solve = |(s, t): (usize, usize)| {
            let (left, right) = (self.frame.column(s)?, self.frame.column(t)?);
            let points = members(examples)
                .map(|example| (left[example], right[example], self.column[example]));
            let points: Vec<_> = points.filter(|p| !(p.0 + p.1).is_nan()).collect();
            let (a, b, c) = shapes::plane(&points, self.ty)?;
            let (s, t) = (&terms.all[s], &terms.all[t]);
            let mut parts = [(number(a, self.ty), &s.expr), (number(b, self.ty), &t.expr)];
            parts.sort_by_key(|(factor, _)| factor.as_number() != Some(1.0));
            let constants =
                shapes::factor_bits(a) + shapes::factor_bits(b) + shapes::offset_bits(c);
            let wildcards = (size(examples) - points.len()) as f64 * self.value_bits;
            Some(Formula {
                expr: style::linear(&parts, number(c, self.ty)),
                bits: s.bits + t.bits + bits::SUM + constants + wildcards,
                covers: self.covered(|example| a * left[example] + b * right[example] + c),
            })
        };
        pairs.filter_map(solve).min_by(|a, b| a.bits.total_cmp(&b.bits))
    }

    /// The output's own register, moved by a multiple of a parameter around a circle.
    fn wrapped_step(&self, examples: ExampleSet) -> Option<Formula> {
        let (own, terms) = (Expr::register(self.register), self.frame.terms);
        let before = self.frame.evaluate(&own);
        let params = terms
            .of_type(Type::Int, terms.params.len())
            .into_iter()
            .filter(|_| self.ty == Type::Int);
        params.into_iter().find_map(|param| {
            let steps = self.frame.values(param);
            let points: Vec<_> = members(examples)
                .map(|example| (before[example], steps[example], self.column[example]))
                .collect();
            let known: Vec<_> = points.into_iter().filter(|point| !point.0.is_nan()).collect();
            let Shape::Wrapped { factor, offset, modulus } = shapes::wrapped_sums(&known).next()?
            else {
                return None;
            };
            let parts =
                [(Value::Int(1), &own), (number(factor, Type::Int), &terms.all[param].expr)];
            let sum = style::linear(&parts, number(offset, Type::Int));
            Some(self.with_bits(Expr::binary(BinaryOp::Rem, sum, Expr::int(modulus as i64))))
        })
    }

    /// One constant for each distinct value, if there are few enough of them to be a table.
    fn table(&self, limit: f64) -> Option<Formula> {
        let (mut pieces, mut left) = (Vec::new(), self.examples);
        while let Some(example) = members(left).next() {
            if pieces.len() == MOST_TABLE_ENTRIES {
                return None;
            }
            let piece = self.constant(example);
            left &= !piece.covers;
            pieces.push(piece);
        }
        let is_keyed = self.frame.terms.all[..self.frame.terms.variables]
            .iter()
            .any(|term| matches!(term.ty, Type::Enum(_)));
        let repeats = 2 * pieces.len() <= size(self.examples) + 2
            && (is_keyed || self.frame.terms.is_thorough || pieces.len() <= MOST_PIECES);
        (repeats && pieces.len() > 1).then(|| self.conditional(&pieces, limit))?
    }

    /// For each key, one formula with a table in it, or else a formula for each of its values.
    fn keyed(&self) -> Vec<Formula> {
        let formula = |key: keyed::Key| {
            let by_cases = || {
                let own = |(_, examples): &(Value, ExampleSet)| {
                    Some(self.exact(*examples, f64::MAX)?.expr)
                };
                key.table(key.cases.iter().map(own).collect::<Option<_>>()?)
            };
            let own = Expr::register(self.register);
            match keyed::output(self.frame, &key, &self.column, self.ty) {
                Some(plain) => [Some(plain), None],
                None => [by_cases(), keyed::change(self.frame, &key, &own, &self.column, self.ty)],
            }
        };
        let found = keyed::keys(self.frame, self.examples).flat_map(formula).flatten();
        found.map(|expr| self.with_bits(expr)).collect()
    }

    fn piecewise(&self, best: &mut Cheapest) {
        let widest = self.widest_piece(self.examples);
        best.extend([widest.clone()]);
        let mut is_whole = false;
        let mut offer = |formula: Option<Formula>, best: &mut Cheapest| {
            is_whole |= formula.as_ref().is_some_and(|formula| formula.covers == self.examples);
            best.extend(formula);
        };
        offer(self.between_clamps(), best);
        let unchanged = self.unchanged().filter(|own| own.covers != widest.covers);
        for first in self.clamps().into_iter().chain([widest.clone()]).chain(unchanged) {
            let (rest, limit) = (self.examples & !first.covers, best.bits());
            let second =
                (rest != 0).then(|| self.exact(rest, limit - first.bits - bits::RARE_OPERATOR));
            offer(second.flatten().and_then(|second| self.joined(first, second, limit)), best);
        }
        if !is_whole {
            let pieces = self.pieces_after(widest);
            let covered = size(pieces.iter().fold(0, |all, piece| all | piece.covers));
            // Conditions are costly to find, and wasted on pieces that leave much unexplained.
            if pieces.len() > 1 && 4 * covered >= 3 * size(self.examples) {
                best.extend(self.conditional(&pieces, best.bits()));
            }
        }
    }

    /// The output's own register, if that is right on several examples. "Leave it as it is" is the
    /// commonest of cases, but a stranger piece often covers a few examples more.
    fn unchanged(&self) -> Option<Formula> {
        let own = self.with_bits(Expr::register(self.register));
        (size(own.covers) > 1).then_some(Formula { bits: own.bits - SAME_NAME_DISCOUNT, ..own })
    }

    /// The largest and the smallest value, where a `min` or a `max` would cut in.
    pub fn clamps(&self) -> Vec<Formula> {
        let order = |a: &usize, b: &usize| self.column[*a].total_cmp(&self.column[*b]);
        let ends = members(self.examples)
            .max_by(order)
            .into_iter()
            .chain(members(self.examples).min_by(order));
        ends.filter(|_| self.ty.is_numeric()).map(|example| self.constant(example)).collect()
    }

    /// `max(low, min(high, formula))`.
    fn between_clamps(&self) -> Option<Formula> {
        let [high, low] = <[Formula; 2]>::try_from(self.clamps()).ok()?;
        let rest = self.examples & !high.covers & !low.covers;
        let is_telling = [rest, high.covers, low.covers].iter().all(|examples| size(*examples) > 1);
        let middle = is_telling
            .then(|| self.exact(rest, f64::MAX).unwrap_or_else(|| self.widest_piece(rest)))?;
        let clamped = Combine::Max.expr(low.expr, Combine::Min.expr(high.expr, middle.expr));
        let bits = low.bits + high.bits + middle.bits + 2.0 * bits::RARE_OPERATOR;
        Some(Formula { bits, ..self.with_bits(clamped) })
    }

    /// Formulas of one piece that between them are right on as many examples as pays.
    pub fn pieces(&self) -> Vec<Expr> {
        let first =
            self.exact(self.examples, f64::MAX).unwrap_or_else(|| self.widest_piece(self.examples));
        self.pieces_after(first).into_iter().map(|piece| piece.expr).collect()
    }

    fn pieces_after(&self, first: Formula) -> Vec<Formula> {
        let mut left = self.examples & !first.covers;
        let mut pieces = vec![first];
        while left != 0 && pieces.len() < MOST_PIECES {
            let spelt = size(left) as f64 * self.value_bits;
            let piece = self.exact(left, spelt).unwrap_or_else(|| self.widest_piece(left));
            if size(piece.covers & left) < 2 && size(left) > 1 {
                break;
            }
            left &= !piece.covers;
            pieces.push(piece);
        }
        pieces
    }

    /// The formula that saves the most bits on `examples`, though it may be wrong on many of them.
    pub fn widest_piece(&self, examples: ExampleSet) -> Formula {
        let all: Vec<usize> = members(examples).collect();
        let anchors: Vec<usize> =
            all.iter().copied().step_by(all.len().div_ceil(ANCHOR_EXAMPLES)).collect();
        let saving = |right: usize, bits: f64| right as f64 * self.value_bits - bits;
        let constants = anchors.iter().map(|&example| self.constant(example)).chain(self.clamps());
        let scored = constants.map(|f| (saving(size(f.covers & examples), f.bits), f));
        let (mut most, mut best) =
            scored.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_else(|| (0.0, self.constant(0)));
        let mut shapes = Vec::new();
        for (_, term, column) in self.frame.columns().filter(|(_, term, _)| term.ty == self.ty) {
            if saving(all.len(), self.term_bits(term)) <= most {
                break;
            }
            self.guess(term, column, &anchors, &mut shapes);
            for &shape in &shapes {
                // Most guesses are soon wrong too often to save more than the best.
                let spare = (saving(all.len(), self.term_bits(term)) - most) / self.value_bits;
                let is_wrong = |example: &&usize| {
                    !shapes::agree(shape.apply(column[**example]), self.column[**example], self.ty)
                };
                let wrong = all.iter().filter(is_wrong).take(spare as usize + 1).count();
                if wrong as f64 >= spare {
                    continue;
                }
                let bits = self.term_bits(term) + shape.bits();
                if saving(all.len() - wrong, bits) > most {
                    (most, best) =
                        (saving(all.len() - wrong, bits), self.formula(term, column, shape, bits));
                }
            }
        }
        best
    }

    /// Shapes that take the term through an anchor example, or a plain variable through two.
    fn guess(&self, term: &Term, column: &[f64], anchors: &[usize], guesses: &mut Vec<Shape>) {
        guesses.clear();
        guesses.push(Shape::IDENTITY);
        if !self.ty.is_numeric() {
            return;
        }
        guesses.push(Shape::Affine { factor: -1.0, offset: 0.0 });
        let point = |example: usize| (column[example], self.column[example]);
        for (t, y) in anchors
            .iter()
            .map(|&example| point(example))
            .filter(|_| term.bits <= bits::OLD + bits::REGISTER)
        {
            guesses.extend(shapes::line((t, y), (t + 1.0, y + 1.0), self.ty));
            guesses.extend(shapes::line((t, y), (0.0, 0.0), self.ty));
            if term.bits <= bits::REGISTER {
                guesses.extend(shapes::line((t, y), (t + 1.0, y - 1.0), self.ty));
                guesses.extend(
                    anchors.iter().filter_map(|&b| shapes::line((t, y), point(b), self.ty)),
                );
            }
        }
    }

    /// Two pieces as their `min` or `max` if that is what chooses between them.
    fn joined(&self, first: Formula, second: Formula, limit: f64) -> Option<Formula> {
        let bits = first.bits + second.bits + bits::RARE_OPERATOR;
        let extremes = [Combine::Min, Combine::Max].into_iter().filter(|_| self.ty.is_numeric());
        let mut joined =
            extremes.map(|op| self.with_bits(op.expr(first.expr.clone(), second.expr.clone())));
        let Some(whole) = joined.find(|formula| formula.covers == self.examples) else {
            return self.conditional(&[first, second], limit);
        };
        let factored = self.with_bits(style::factored(whole.expr));
        Some(Formula { bits: bits - (whole.bits - factored.bits), ..factored })
    }

    /// The pieces under conditions, unless that must cost more than `limit`. Examples on which two
    /// pieces agree do not constrain the choice.
    fn conditional(&self, pieces: &[Formula], limit: f64) -> Option<Formula> {
        // A piece is either written and chosen, or left out at the cost of its examples.
        let least = |(piece, own): (&Formula, &ExampleSet)| {
            piece.bits.min(size(*own) as f64 * self.value_bits)
        };
        let others = |index: usize| {
            let rest = pieces.iter().enumerate().filter(|(other, _)| *other != index);
            rest.fold(0, |set, (_, piece)| set | piece.covers)
        };
        let classes: Vec<ExampleSet> =
            (0..pieces.len()).map(|i| pieces[i].covers & !others(i)).collect();
        let left = limit + bits::OUTCOME - pieces.iter().zip(&classes).map(least).sum::<f64>();
        let decision = (left > CHEAPEST_DECISION).then(|| classify(self.frame, &classes, left))?;
        let mut rules = decision.rules(self.frame);
        let used: f64 = rules.iter().map(|rule| pieces[rule.class].bits).sum();
        let last = rules.pop().map_or(0, |rule| rule.class);
        let nest = |no: Expr, rule: Rule| {
            let yes = pieces[rule.class].expr.clone();
            rule.condition.map_or_else(|| yes.clone(), |c| style::choice(c, yes.clone(), no))
        };
        let expr = rules.into_iter().rev().fold(pieces[last].expr.clone(), nest);
        Some(Formula { bits: decision.bits + used - bits::OUTCOME, ..self.with_bits(expr) })
    }
}
