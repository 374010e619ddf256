//! Test goals on what a cell's fit says: its thresholds, its formulas, and where they might break.

use indexmap::IndexSet;

use super::{
    ESSENTIAL, FURTHEST_PUSH, GoalBuilder, Kind, LIKELY, MOST_PAIRED_OPERANDS, THRESHOLD, TestGoal,
    compare, number,
};
use crate::learn::algorithms::data::runnable::and;
use crate::model::{
    BinaryOp, Builtin, Domain, Expr, ExprKind, Param, Reaction, RegisterId, Transition, Type, Value,
};
use crate::synth::style;

/// Examples that a transition needs before its outputs mean much, and before its guard does.
const EXAMPLES_FOR_OUTPUTS: usize = 3;
const EXAMPLES_FOR_GUARD: usize = 3;
/// Rules tend to treat counts up to this one by one.
const LARGEST_SMALL_VALUE: i64 = 3;
/// Divisors of a modulus are tried up to here.
const LARGEST_DIVISOR: i64 = 1024;
/// A float threshold is known once steps lie this close to it. A wider gap is halved first.
const FLOAT_RESOLUTION: f64 = 1.0 / 512.0;
const FLOAT_GAP_TO_HALVE: f64 = 0.25;

impl GoalBuilder<'_> {
    /// Goals on each comparison in an expression, where `context` makes it decide the outcome.
    pub fn comparisons(&mut self, expr: &Expr, context: &Expr) {
        match &expr.kind {
            ExprKind::Binary(op @ (BinaryOp::And | BinaryOp::Or), a, b) => {
                let neutral = |other: &Expr| {
                    if *op == BinaryOp::And { other.clone() } else { style::negate(other) }
                };
                self.comparisons(a, &and(context, neutral(b)));
                self.comparisons(b, &and(context, neutral(a)));
            }
            ExprKind::If(condition, yes, no) => {
                self.comparisons(condition, context);
                self.comparisons(yes, &and(context, (**condition).clone()));
                self.comparisons(no, &and(context, style::negate(condition)));
                self.variety(&and(context, (**condition).clone()), None);
                if !matches!(no.kind, ExprKind::If(..)) {
                    self.variety(&and(context, style::negate(condition)), None);
                }
            }
            // A comparison with a table has a threshold for each entry.
            ExprKind::Binary(op, left, right)
                if op.is_comparison()
                    && let ExprKind::If(condition, yes, no) = &right.kind =>
            {
                for (case, entry) in [((**condition).clone(), yes), (style::negate(condition), no)]
                {
                    self.comparisons(&compare(*op, left, (**entry).clone()), &and(context, case));
                }
            }
            ExprKind::Binary(op, left, right) if op.is_comparison() => {
                self.threshold(expr, *op, left, right, context)
            }
            // Both sides of a wrap or of a rounding, where an offset that is one out would show.
            ExprKind::Binary(BinaryOp::Rem | BinaryOp::Div, dividend, divisor)
                if let ExprKind::Literal(Value::Int(m)) = divisor.kind =>
            {
                let remainder = compare(BinaryOp::Rem, dividend, Expr::int(m));
                for end in [0, m - 1] {
                    self.add(
                        and(context, compare(BinaryOp::Eq, &remainder, Expr::int(end))),
                        ESSENTIAL,
                        Kind::Plain,
                    );
                }
            }
            ExprKind::Builtin(extreme @ (Builtin::Min | Builtin::Max), args) => {
                let wins = if *extreme == Builtin::Min { BinaryOp::Lt } else { BinaryOp::Gt };
                for (winner, loser) in [(&args[0], &args[1]), (&args[1], &args[0])] {
                    let case = and(context, compare(wins, winner, loser.clone()));
                    self.comparisons(winner, &case);
                    // What was asked while the formula was clamped says nothing of the rest.
                    if loser.registers().is_empty() {
                        self.beside_threshold(&case);
                    }
                    self.add(case, LIKELY, Kind::Plain);
                }
            }
            _ => expr.children().into_iter().for_each(|child| self.comparisons(child, context)),
        }
    }

    /// The trace cannot tell which of two guards comes first until both have held at once.
    pub fn precedence(&mut self, taken: &Expr, later: &Expr) {
        self.add(and(taken, later.clone()), LIKELY, Kind::Speculative);
        self.add(and(taken, style::negate(later)), LIKELY, Kind::Speculative);
    }

    /// One case of a later guard may belong with an earlier guard's other conditions instead.
    pub fn crossings(&mut self, earlier: &Expr, later: &Expr, context: &Expr) {
        let (conditions, cases) =
            (style::operands(BinaryOp::And, earlier), style::operands(BinaryOp::Or, later));
        for (condition, case) in conditions.iter().flat_map(|a| cases.iter().map(move |b| (*a, *b)))
        {
            if conditions.len() > 1 && cases.len() > 1 {
                self.add(
                    and(&and(context, condition.clone()), case.clone()),
                    ESSENTIAL,
                    Kind::Distant,
                );
            }
        }
    }

    /// A register that has always had one value in some case may be part of a formula there.
    fn variety(&mut self, case: &Expr, among: Option<&IndexSet<RegisterId>>) {
        for (id, _) in
            self.kept().into_iter().filter(|(id, _)| among.is_none_or(|among| among.contains(id)))
        {
            let values: IndexSet<&Value> =
                self.meeting(case).map(|example| &example.registers[id]).collect();
            if let Some(first) =
                values.first().copied().filter(|_| values.len() == 1 && self.survey.varies[id])
            {
                let differs = style::negate(&style::comparison(
                    BinaryOp::Eq,
                    &Expr::register(id),
                    first.clone(),
                ));
                self.add(and(case, differs), ESSENTIAL, Kind::Speculative);
            }
        }
    }

    fn each_small_value(&mut self, registers: &IndexSet<RegisterId>, case: &Expr) {
        for &id in registers.iter().filter(|&&id| self.trace.context().register(id).ty == Type::Int)
        {
            let Some((low, high)) = self.survey.ranges[id] else { continue };
            for value in (0..=LARGEST_SMALL_VALUE).filter(|&n| (low..=high).contains(&(n as f64))) {
                let is_value = compare(BinaryOp::Eq, &Expr::register(id), Expr::int(value));
                self.add(and(case, is_value), ESSENTIAL, Kind::Speculative);
            }
        }
    }

    /// Each operand of a formula at the ends of its range, where a wrap or a clamp would show.
    fn operand_ends(&mut self, formula: &Expr, case: &Expr) {
        for end in formula
            .registers()
            .into_iter()
            .filter_map(|id| self.ends(id))
            .flatten()
            .collect::<Vec<_>>()
        {
            self.add(and(case, end), ESSENTIAL, Kind::Speculative);
        }
    }

    /// Two operands of a guard at opposite ends, which are neighbours if the values wrap around.
    pub fn corners(&mut self, guard: &Expr, case: &Expr) {
        let ends: Vec<[Expr; 2]> =
            guard.registers().into_iter().filter_map(|id| self.ends(id)).collect();
        for (a, b) in (0..ends.len()).flat_map(|a| (0..ends.len()).map(move |b| (a, b))) {
            if a != b && ends.len() <= MOST_PAIRED_OPERANDS {
                self.add(
                    and(&and(case, ends[a][0].clone()), ends[b][1].clone()),
                    ESSENTIAL,
                    Kind::Distant,
                );
            }
        }
    }

    /// The conditions that a register is at the bottom of its range, and at the top.
    fn ends(&self, id: RegisterId) -> Option<[Expr; 2]> {
        let ty = self.trace.context().register(id).ty;
        let (low, high) = match self.params().iter().find(|param| param.register == id) {
            Some(Param { domain: Domain::Range(low, high), .. }) => (low.clone(), high.clone()),
            Some(_) => return None,
            None => {
                self.survey.ranges[id].map(|(low, high)| (number(low, ty), number(high, ty)))?
            }
        };
        Some(
            [(BinaryOp::Le, low), (BinaryOp::Ge, high)]
                .map(|(op, end)| compare(op, &Expr::register(id), Expr::literal(end))),
        )
    }

    /// Multiples of 100 are also multiples of 50 and of 20, so those moduli fit the same examples.
    fn divisors(&mut self, left: &Expr, right: &Expr, context: &Expr) {
        let (ExprKind::Binary(BinaryOp::Rem, _, modulus), ExprKind::Literal(Value::Int(rest))) =
            (&left.kind, &right.kind)
        else {
            return;
        };
        let ExprKind::Literal(Value::Int(modulus)) = modulus.kind else { return };
        for divisor in (2..modulus.min(LARGEST_DIVISOR)).filter(|divisor| modulus % divisor == 0) {
            let near_miss = compare(BinaryOp::Eq, left, Expr::int((rest + divisor) % modulus));
            self.add(and(context, near_miss), LIKELY, Kind::Plain);
        }
    }

    /// A quotient has one value for a whole stretch, and the boundary may lie anywhere in that.
    fn roundings(&mut self, term: &Expr, side: &Expr) {
        if matches!(term.kind, ExprKind::Binary(BinaryOp::Div, ..)) {
            self.comparisons(term, side);
        }
    }

    /// Narrows the gap between the nearest steps on the two sides of a comparison.
    fn threshold(&mut self, whole: &Expr, op: BinaryOp, left: &Expr, right: &Expr, context: &Expr) {
        self.add(and(context, whole.clone()), THRESHOLD, Kind::Threshold);
        self.add(and(context, style::negate(whole)), THRESHOLD, Kind::Threshold);
        self.corners(whole, context);
        let operands = whole.registers();
        for side in [whole.clone(), style::negate(whole)].into_iter().filter(|_| operands.len() > 1)
        {
            self.variety(&and(context, side.clone()), Some(&operands));
            // A curve may only have been bent to pass through the few steps near it.
            if whole.contains(|part| {
                matches!(part, ExprKind::Binary(BinaryOp::Mul | BinaryOp::Div | BinaryOp::Rem, ..))
            }) {
                self.each_small_value(&operands, &and(context, side));
            }
        }
        let differences = self.values(&compare(BinaryOp::Sub, left, right.clone()), context);
        let Some(ty) = differences.first().map(Value::ty) else { return };
        let against = |op: BinaryOp, offset: f64| {
            compare(op, left, style::plus(right.clone(), number(offset, ty)))
        };
        if matches!(op, BinaryOp::Eq | BinaryOp::Ne) {
            self.divisors(left, right, context);
            self.operand_ends(whole, &and(context, against(BinaryOp::Eq, 0.0)));
            for offset in [-1.0, 0.0, 1.0] {
                let side = and(context, against(BinaryOp::Eq, offset));
                self.roundings(left, &side);
                self.add(side, ESSENTIAL, Kind::Plain);
            }
            return;
        }
        let is_lower = |d: f64| d < 0.0 || d == 0.0 && matches!(op, BinaryOp::Le | BinaryOp::Gt);
        let (lower, upper): (Vec<f64>, Vec<f64>) =
            differences.iter().filter_map(Value::as_number).partition(|d| is_lower(*d));
        let Some((low, high)) =
            lower.into_iter().reduce(f64::max).zip(upper.into_iter().reduce(f64::min))
        else {
            return;
        };
        if high - low <= if ty == Type::Int { 1.0 } else { FLOAT_RESOLUTION } {
            for side in [low, high].into_iter().filter(|_| ty == Type::Int) {
                let side = and(context, against(BinaryOp::Eq, side));
                self.roundings(left, &side);
                self.beside_threshold(&side);
            }
            return;
        }
        // A comparison without a constant is probably right as it stands, so it is checked at once.
        let has_constant = [right]
            .into_iter()
            .chain(right.children())
            .any(|e| matches!(e.kind, ExprKind::Literal(_)));
        let is_guess = has_constant && (ty == Type::Int || high - low > FLOAT_GAP_TO_HALVE);
        let step = if ty == Type::Int { 1.0 } else { FLOAT_RESOLUTION / 2.0 };
        let aim = match () {
            () if is_guess && ty == Type::Int => low.midpoint(high).floor(),
            () if is_guess => (low.midpoint(high) / step).round() * step,
            () if low < 0.0 && 0.0 < high => 0.0,
            () if low == 0.0 => step,
            () => -step,
        };
        let inside = and(&and(context, against(BinaryOp::Gt, low)), against(BinaryOp::Lt, high));
        let aim = and(context, against(BinaryOp::Eq, aim));
        self.goals.push(TestGoal {
            condition: inside,
            aim: Some(aim),
            weight: THRESHOLD,
            kind: Kind::Threshold,
        });
    }

    /// More examples for a transition that has few, and outputs beyond those seen, where limits
    /// hide.
    pub fn outputs(&mut self, transition: &Transition, taken: &Expr, is_guarded: bool) {
        let (args, updates) = match &transition.reaction {
            Reaction::Emit { args, updates, .. } => (args.as_slice(), updates.as_slice()),
            _ => (&[][..], &[][..]),
        };
        let wanted = if !args.is_empty() {
            EXAMPLES_FOR_OUTPUTS
        } else if is_guarded {
            EXAMPLES_FOR_GUARD
        } else {
            0
        };
        if self.meeting(taken).count() < wanted {
            self.goals.push(TestGoal {
                condition: taken.clone(),
                aim: None,
                weight: LIKELY,
                kind: Kind::Recurring,
            });
        }
        for arg in args {
            self.comparisons(arg, taken);
            self.grid(arg, taken);
        }
        if wanted > 0 {
            self.variety(taken, None);
        }
        // The conditionals among updates only move values within a collection.
        let updates = updates
            .iter()
            .map(|(_, value)| value)
            .filter(|value| !matches!(value.kind, ExprKind::If(..)));
        for value in args.iter().chain(updates) {
            self.limits(value, taken);
        }
    }

    /// Looks for a clamp or a wrap in each piece of a formula that computes something.
    fn limits(&mut self, formula: &Expr, case: &Expr) {
        match &formula.kind {
            ExprKind::If(condition, yes, no) => {
                self.limits(yes, &and(case, (**condition).clone()));
                self.limits(no, &and(case, style::negate(condition)));
            }
            // What is clamped at one end may be clamped at the other too.
            ExprKind::Builtin(Builtin::Min | Builtin::Max, args)
                if args.iter().any(|arg| matches!(arg.kind, ExprKind::Literal(_))) =>
            {
                self.push_beyond(formula, case)
            }
            ExprKind::Binary(BinaryOp::Add | BinaryOp::Sub | BinaryOp::Mul | BinaryOp::Div, ..) => {
                self.push_beyond(formula, case);
                self.operand_ends(formula, case);
                self.push_parameters(formula, case);
            }
            _ => {}
        }
    }

    /// A parameter that must equal a register may take a long climb to get near the ends of its
    /// range.
    fn push_parameters(&mut self, formula: &Expr, case: &Expr) {
        for id in formula.registers() {
            let is_received = self.receives(id) && is_tied(case, id);
            let Some([lowest, highest]) = self.ends(id).filter(|_| is_received) else { continue };
            let (received, seen) = (Expr::register(id), self.values(&Expr::register(id), case));
            let sides = [
                (BinaryOp::Lt, seen.iter().min(), lowest),
                (BinaryOp::Gt, seen.iter().max(), highest),
            ];
            for (op, furthest, end) in sides {
                let Some(furthest) = furthest else { continue };
                let further = compare(op, &received, Expr::literal(furthest.clone()));
                self.add_aimed(and(case, further), Some(end), ESSENTIAL, Kind::Recurring);
            }
        }
    }

    fn push_beyond(&mut self, expr: &Expr, context: &Expr) {
        let values = self.values(expr, context);
        let Some((low, high)) = values.iter().min().zip(values.iter().max()) else { return };
        let (ty, Some((low, high))) = (low.ty(), low.as_number().zip(high.as_number())) else {
            return;
        };
        let stride = ((high - low) / 2.0).ceil().max(1.0);
        for (op, bound) in [(BinaryOp::Ge, high + stride), (BinaryOp::Le, low - stride)] {
            let beyond = |bound: f64| compare(op, expr, Expr::literal(number(bound, ty)));
            let (sign, furthest) = if op == BinaryOp::Ge { (1.0, high) } else { (-1.0, low) };
            let past = |by: f64| and(context, beyond(furthest + sign * by));
            if bound.abs() <= FURTHEST_PUSH {
                self.add_aimed(
                    past((stride / 8.0).ceil()),
                    Some(beyond(bound)),
                    ESSENTIAL,
                    Kind::Recurring,
                );
                // A limit elsewhere may leave only a little room, and that is where this one would
                // be.
                self.add_aimed(past(1.0), Some(beyond(bound)), ESSENTIAL, Kind::Distant);
            }
        }
    }
}

/// Whether a condition makes a parameter equal to a register.
fn is_tied(condition: &Expr, param: RegisterId) -> bool {
    condition.contains(|part| match part {
        ExprKind::Binary(BinaryOp::Eq, a, b) => {
            let read = &a.registers() | &b.registers();
            read.contains(&param) && read.len() > 1
        }
        _ => false,
    })
}
