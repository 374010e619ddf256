//! Test goals on what a cell's fit leaves out: the places where programs tend to have a guard.

use indexmap::IndexSet;

use super::{
    ESSENTIAL, FEW_VALUES, FURTHEST_PUSH, GoalBuilder, Kind, LIKELY, POSSIBLE, REMOTE, compare,
    each_value, number,
};
use crate::learn::algorithms::data::hypothesis::FEW_STATES;
use crate::learn::algorithms::data::runnable::{always, and};
use crate::model::{BinaryOp, Builtin, Domain, Expr, ExprKind, RegisterId, Transition, Type};
use crate::synth::style;

/// A cell with more guards on registers alone than this is being bent to fit.
const MOST_MODES: usize = 2;
/// "Near an end" is within this fraction of a register's range.
const END_SHARE: f64 = 0.15;
/// On fewer steps than this, a register has one parity by chance.
const EXAMPLES_FOR_PARITY: usize = 3;
/// Strings are tried up to this length unasked. Limits beyond it are found by the test, if at all.
const LONG_STRING: i64 = 64;

impl GoalBuilder<'_> {
    pub fn samples(&mut self) {
        let input = self.input;
        for sample in self.trace.interface().samples.iter().filter(|sample| sample.id == input) {
            let equalities = self.params().iter().zip(&sample.args).map(|(param, value)| {
                style::comparison(BinaryOp::Eq, &Expr::register(param.register), value.clone())
            });
            let condition = equalities.fold(always(), |all, equality| and(&all, equality));
            self.add(condition, ESSENTIAL, Kind::Plain);
        }
    }

    /// Each value of a small domain, and the ends of a large one.
    pub fn parameters(&mut self) {
        let interface = self.trace.interface();
        for param in self.params() {
            let received = Expr::register(param.register);
            let ty = interface.type_of(param);
            let values =
                interface.values_of(param, FEW_VALUES).unwrap_or_else(|| match &param.domain {
                    Domain::Range(low, high) => [low.clone(), high.clone(), ty.default_value()]
                        .into_iter()
                        .filter(|v| param.domain.contains(v))
                        .collect(),
                    Domain::Set(values) => values.clone(),
                    Domain::Any => vec![ty.default_value()],
                });
            for value in values {
                self.add(
                    style::comparison(BinaryOp::Eq, &received, value),
                    1.5 * ESSENTIAL,
                    Kind::Speculative,
                );
            }
            if param.domain == Domain::Any && ty == Type::String {
                let length = Expr::builtin(Builtin::Len, vec![received]);
                self.add(
                    compare(BinaryOp::Ge, &length, Expr::int(LONG_STRING)),
                    1.5 * ESSENTIAL,
                    Kind::Speculative,
                );
            } else if param.domain == Domain::Any && ty.is_numeric() {
                for (op, bound) in [(BinaryOp::Ge, FURTHEST_PUSH), (BinaryOp::Le, -FURTHEST_PUSH)] {
                    self.add(
                        compare(op, &received, Expr::literal(number(bound, ty))),
                        1.5 * ESSENTIAL,
                        Kind::Speculative,
                    );
                }
            }
        }
    }

    /// The guards that read no parameter, and their opposites. Each may stand in for a state, and
    /// then what was tried on one side says nothing of the other.
    pub fn modes(&self, branches: &[(&Transition, &Expr)]) -> Vec<Expr> {
        let guards = branches.iter().filter_map(|(transition, _)| transition.guard.condition());
        let parts = guards.flat_map(|guard| style::operands(BinaryOp::And, guard));
        let is_mode = |part: &&Expr| !part.registers().into_iter().any(|id| self.receives(id));
        let modes = parts.filter(|_| !self.params().is_empty()).filter(is_mode).take(MOST_MODES);
        modes.flat_map(|mode| [mode.clone(), style::negate(mode)]).collect()
    }

    /// Parameters at and next to the registers, and the guards that other states have.
    pub fn relations(&mut self, case: &Expr) {
        let context = self.trace.context();
        let mut repeated = always();
        for param in self.params() {
            let (received, ty) = (Expr::register(param.register), context.interface.type_of(param));
            let old: Expr = ExprKind::Old(param.register).into();
            repeated = and(&repeated, compare(BinaryOp::Eq, &received, old.clone()));
            let others = self
                .kept()
                .into_iter()
                .filter(|(_, other)| *other == ty)
                .map(|(id, _)| Expr::register(id));
            for other in others.chain([old]) {
                self.add(
                    and(case, compare(BinaryOp::Eq, &received, other.clone())),
                    LIKELY,
                    Kind::Speculative,
                );
                if !ty.is_numeric() {
                    continue;
                }
                for op in [BinaryOp::Lt, BinaryOp::Gt] {
                    self.add(
                        and(case, compare(op, &received, other.clone())),
                        ESSENTIAL,
                        Kind::Speculative,
                    );
                }
                for (offset, weight) in
                    [(1, 1.5 * POSSIBLE), (-1, POSSIBLE), (2, POSSIBLE), (-2, REMOTE)]
                {
                    let near = style::plus(other.clone(), number(f64::from(offset), ty));
                    self.add(
                        and(case, compare(BinaryOp::Eq, &received, near)),
                        weight,
                        Kind::Speculative,
                    );
                }
            }
        }
        self.add(and(case, repeated), LIKELY, Kind::Speculative);
        for side in &self.survey.precedents[self.input] {
            self.add(and(case, side.clone()), LIKELY, Kind::Plain);
        }
    }

    /// A register that has been even, or odd, on many steps may have been so by the way here.
    pub fn parities(&mut self) {
        let is_telling = self.examples.len() >= EXAMPLES_FOR_PARITY;
        for (id, _) in self.kept().into_iter().filter(|(_, ty)| is_telling && *ty == Type::Int) {
            let rest = compare(BinaryOp::Rem, &Expr::register(id), Expr::int(2));
            for op in [BinaryOp::Eq, BinaryOp::Ne]
                .into_iter()
                .filter(|_| self.survey.has_both_parities[id])
            {
                self.add(compare(op, &rest, Expr::int(0)), ESSENTIAL, Kind::Plain);
            }
        }
    }

    /// For each numeric register, the conditions that it is near either end of its range.
    fn extremes(&self) -> Vec<(RegisterId, Expr)> {
        let ends = |(id, ty): (RegisterId, Type)| {
            let (low, high) = self.survey.ranges[id].filter(|(low, high)| low < high)?;
            let margin = ((high - low) * END_SHARE).floor();
            let bounds = [(BinaryOp::Le, low + margin), (BinaryOp::Ge, high - margin)];
            Some(bounds.map(|(op, x)| {
                (id, compare(op, &Expr::register(id), Expr::literal(number(x, ty))))
            }))
        };
        self.kept().into_iter().filter_map(ends).flatten().collect()
    }

    /// A threshold may move with what the guard seems not to read, so the steps next to it are
    /// tried with each register high and low, and with each value of an enum. That includes the
    /// guard's own: one point does not fix a line, and a table may lump two variants together.
    pub fn beside_threshold(&mut self, step: &Expr) {
        let trace = self.trace;
        let weight = if self.survey.states <= FEW_STATES { ESSENTIAL } else { POSSIBLE };
        let values = (0..trace.context().start.len()).flat_map(|id| each_value(trace, id));
        for case in self.extremes().into_iter().map(|(_, end)| end).chain(values) {
            self.add(and(step, case), weight, Kind::Speculative);
        }
    }

    /// Registers near the ends of their ranges, alone, in pairs, and with each value of an enum.
    pub fn registers(&mut self, read: &IndexSet<RegisterId>) {
        let kept = self.kept();
        let extremes = self.extremes();
        for &(id, ty) in &kept {
            let Some((low, high)) = self.survey.ranges[id].filter(|(low, high)| low < high) else {
                continue;
            };
            let bound = |op: BinaryOp, x: f64| {
                compare(op, &Expr::register(id), Expr::literal(number(x, ty)))
            };
            self.add(bound(BinaryOp::Le, low), 1.5 * POSSIBLE, Kind::Speculative);
            self.add(bound(BinaryOp::Ge, high), REMOTE, Kind::Speculative);
            for &(other, _) in
                kept.iter().filter(|(other, other_ty)| *other < id && *other_ty == ty)
            {
                for (op, weight) in
                    [(BinaryOp::Lt, POSSIBLE), (BinaryOp::Gt, POSSIBLE), (BinaryOp::Eq, REMOTE)]
                {
                    self.add(
                        compare(op, &Expr::register(id), Expr::register(other)),
                        weight,
                        Kind::Speculative,
                    );
                }
            }
        }
        for (_, extreme) in &extremes {
            self.add(extreme.clone(), ESSENTIAL, Kind::Speculative);
        }
        for id in 0..self.trace.context().start.len() {
            for is_value in each_value(self.trace, id) {
                self.add(is_value.clone(), 1.5 * ESSENTIAL, Kind::Speculative);
                extremes.iter().for_each(|(numeric, extreme)| {
                    let weight = if read.contains(numeric) { ESSENTIAL } else { POSSIBLE };
                    self.add(and(&is_value, extreme.clone()), weight, Kind::Speculative)
                });
            }
        }
    }
}
