//! Test goals on why a cell's fit may be the wrong one: others do as well, it has exceptions, or it
//! is intricate.

use indexmap::IndexSet;

use super::{ESSENTIAL, GoalBuilder, Kind, LIKELY, MOST_PAIRED_OPERANDS, TestGoal, compare};
use crate::learn::algorithms::data::runnable::{always, and};
use crate::learn::algorithms::data::trace::Position;
use crate::model::{BinaryOp, Expr, Param, RegisterId, Type, Value};
use crate::synth::{Disagreement, Example, Fit, style};

/// An alternative explanation that is costlier by this many bits is half as much worth asking
/// about.
const ALTERNATIVE_HALVING_BITS: f64 = 7.0;
/// With more exceptions than this, a cell has a cause that asking about each would not show.
const FEW_EXCEPTIONS: usize = 2;
/// From this many parts on, some expression fits a few dozen steps by chance.
const INTRICATE_PARTS: usize = 7;
/// Bands of distances from the bottom of a range. Most steps are at the very bottom, where all
/// formulas agree, and rules tend to have their limits a little above it.
const BANDS: [(i64, Option<i64>); 4] = [(1, Some(1)), (2, Some(3)), (4, Some(7)), (8, None)];
/// A transition is narrow if this many steps have taken it at no more than this many points.
const NARROW_EXAMPLES: usize = 3;
const NARROW_POINTS: usize = 2;
/// Moves that reach the next point of a line such as `a == 2 * b` or `a + b == 9`.
const DIAGONALS: [(i64, i64); 10] =
    [(1, 1), (2, 1), (1, 2), (3, 1), (1, 3), (1, -1), (2, -1), (1, -2), (3, -1), (1, -3)];

impl GoalBuilder<'_> {
    /// A transition that was only ever taken at one point may lie on a line through it. Its guard
    /// then fences that point in, and the steps that move one operand all confirm the fence.
    pub fn neighbourhood(&mut self, guard: &Expr, taken: &Expr) {
        let mut operands = guard.registers();
        operands.extend(self.params().iter().map(|param| param.register));
        let pinned = operands.into_iter().filter_map(|id| Some((id, self.pinned(id, taken)?)));
        let pinned: Vec<(RegisterId, i64)> = pinned.take(MOST_PAIRED_OPERANDS).collect();
        for (index, &(a, x)) in pinned.iter().enumerate() {
            for &(b, y) in &pinned[index + 1..] {
                let parts = style::operands(BinaryOp::And, taken).into_iter();
                let others =
                    parts.filter(|part| part.registers().iter().all(|id| ![a, b].contains(id)));
                let rest =
                    others.fold(self.usual_arguments(taken), |all, part| and(&all, part.clone()));
                let at = |id, n: i64, by| {
                    compare(BinaryOp::Eq, &Expr::register(id), Expr::int(n.saturating_add(by)))
                };
                for (dx, dy) in DIAGONALS.into_iter().flat_map(|(dx, dy)| [(dx, dy), (-dx, -dy)]) {
                    self.add(and(&and(&rest, at(a, x, dx)), at(b, y, dy)), ESSENTIAL, Kind::Plain);
                }
            }
        }
    }

    /// The condition that each bool and enum parameter is as in the latest step of a case.
    fn usual_arguments(&self, case: &Expr) -> Expr {
        let as_before = |param: &Param| {
            let received = Expr::register(param.register);
            let value = self.values(&received, case).pop()?;
            matches!(value, Value::Bool(_) | Value::Variant(..))
                .then(|| style::comparison(BinaryOp::Eq, &received, value))
        };
        self.params().iter().filter_map(as_before).fold(always(), |all, part| and(&all, part))
    }

    /// The latest value of an int register that hardly varies in a narrow case, but does in its
    /// cell.
    fn pinned(&self, id: RegisterId, case: &Expr) -> Option<i64> {
        let values = self.values(&Expr::register(id), case);
        let count = |values: &[Value]| values.iter().collect::<IndexSet<_>>().len();
        let is_narrow = values.len() >= NARROW_EXAMPLES
            && count(&values) <= NARROW_POINTS
            && count(&self.values(&Expr::register(id), &always())) > 2 * NARROW_POINTS;
        values.last()?.as_int().filter(|_| is_narrow)
    }

    /// An intricate expression may only have been bent to pass through the steps so far, and its
    /// own boundaries then say little of the true ones. So its operands are tried in pairs of
    /// bands.
    pub fn grid(&mut self, expr: &Expr, case: &Expr) {
        let mut parts = 0;
        expr.visit(&mut |_| parts += 1);
        let operands = expr.registers().into_iter().filter(|_| parts >= INTRICATE_PARTS);
        let axes: Vec<_> =
            operands.filter_map(|id| self.bands(id)).take(MOST_PAIRED_OPERANDS).collect();
        for (index, first) in axes.iter().enumerate() {
            for band in axes[index + 1..].iter().flatten() {
                for other in first {
                    self.add(
                        and(&and(case, other.clone()), band.clone()),
                        ESSENTIAL,
                        Kind::Speculative,
                    );
                }
            }
        }
    }

    /// The conditions that an int register is in each band that its values have reached.
    fn bands(&self, id: RegisterId) -> Option<Vec<Expr>> {
        let is_int = self.trace.context().register(id).ty == Type::Int;
        let (low, high) = self.survey.ranges[id].filter(|_| is_int)?;
        let bound =
            |op, by| compare(op, &Expr::register(id), Expr::int((low as i64).saturating_add(by)));
        let band = |(from, to): (i64, Option<i64>)| {
            let above = bound(BinaryOp::Ge, from);
            to.map_or(above.clone(), |to| and(&above, bound(BinaryOp::Le, to)))
        };
        Some(BANDS.into_iter().filter(|(from, _)| low + *from as f64 <= high).map(band).collect())
    }

    /// An unlikely alternative still has to be ruled out if one of the state's `visits` could have
    /// done it.
    pub fn alternatives(&mut self, fit: &Fit, visits: &[Position]) {
        let (trace, own) = (self.trace, self.examples[0]);
        for Disagreement { condition, extra_bits } in
            trace.generaliser().disagreements(&self.examples, fit)
        {
            let weight = LIKELY * 0.5f64.powf(extra_bits / ALTERNATIVE_HALVING_BITS);
            let was_reachable = |&visit: &Position| {
                Example { input: own.input, ..trace.example(visit) }
                    .meets(trace.context(), &condition)
            };
            let weight = if weight < ESSENTIAL && visits.iter().any(was_reachable) {
                ESSENTIAL
            } else {
                weight
            };
            self.goals.push(TestGoal { condition, aim: None, weight, kind: Kind::Recurring });
        }
    }

    /// One odd step is cheaper as an exception than as a guard. So each value that it had is tried
    /// again, and the one that matters gives a second such step.
    pub fn exceptions(&mut self, fit: &Fit) {
        if !(1..=FEW_EXCEPTIONS).contains(&fit.misfits.len()) {
            return;
        }
        let context = self.trace.context();
        let received = self.params().iter().map(|param| param.register);
        let registers = received.chain(self.kept().into_iter().map(|(id, _)| id));
        for register in registers.map(Expr::register) {
            let odd = self
                .examples
                .iter()
                .filter(|example| !fit.predicts(context, example))
                .take(FEW_EXCEPTIONS);
            for value in odd.filter_map(|example| example.eval(context, &register)) {
                let condition = style::comparison(BinaryOp::Eq, &register, value);
                if self.meeting(&condition).count() == 1 {
                    self.goals.push(TestGoal {
                        condition,
                        aim: None,
                        weight: LIKELY,
                        kind: Kind::Plain,
                    });
                }
            }
        }
    }
}
