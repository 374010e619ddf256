//! What is still unknown about one state and input, as conditions that no step has met yet.

use indexmap::IndexSet;

use super::survey::Survey;
use crate::learn::merging::record::{Position, Record};
use crate::learn::merging::sketch::{Sketch, always, and};
use crate::model::{
    BinaryOp, Builtin, Domain, Expr, ExprKind, InputId, Label, Param, Reaction, RegisterId,
    StateId, Transition, Type, Value,
};
use crate::synth::{Fit, Row, style};

/// How much an answer is worth, in steps that it may take to get there. Learning does not end while
/// a question of weight [`ESSENTIAL`] or more can still be asked; the lighter ones make up the test.
pub const ESSENTIAL: f64 = 1.0;
pub const NEVER_TRIED: f64 = 6.0;
pub const OPEN_EDGE: f64 = 4.0;
const THRESHOLD: f64 = 3.0;
const LIKELY: f64 = 2.0;
const POSSIBLE: f64 = 0.5;
const REMOTE: f64 = 0.25;
/// A rival explanation that is dearer by this many bits is half as much worth asking about.
const RIVAL_HALVING_BITS: f64 = 7.0;
/// Rows that a transition needs before its outputs mean much, and before its guard does.
const ROWS_FOR_OUTPUTS: usize = 3;
const ROWS_FOR_GUARD: usize = 3;
/// A parameter with at most this many values is tried with each.
const FEW_VALUES: usize = 12;
/// A float threshold is known once steps lie this close to it. A wider gap is halved first.
const FLOAT_RESOLUTION: f64 = 1.0 / 512.0;
const FLOAT_GAP_TO_HALVE: f64 = 0.25;
/// "Near an end" is within this fraction of a register's range.
const END_SHARE: f64 = 0.15;
/// Strings are tried up to this length unasked. Limits beyond it are found by the test, if at all.
const LONG_STRING: i64 = 64;
/// Values are pushed beyond what was seen only up to here, which keeps products within an int.
const FURTHEST_PUSH: f64 = 1e6;
/// Registers that are compared pairwise, since the pairs grow quickly.
const MOST_COMPARED: usize = 8;

#[derive(Clone, Debug)]
pub struct Question {
    pub condition: Expr,
    /// A narrower condition to steer for first.
    pub aim: Option<Expr>,
    pub weight: f64,
    pub kind: Kind,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    /// Where a comparison flips. Either answer is expected, and leads to the next question.
    Threshold,
    /// Its answer may raise another of its kind.
    Recurring,
    /// A guess at a guard that nothing has hinted at. It matters less each time that it comes to
    /// nothing in another state.
    Hunch,
    Plain,
}

pub fn ask(
    sketch: &Sketch,
    record: &Record,
    survey: &Survey,
    state: StateId,
    positions: &[Position],
    fit: &Fit,
) -> Vec<Question> {
    let rows = record.rows(positions);
    let input = rows[0].input.id;
    let branches = sketch.branches(state, input);
    let is_refused =
        branches.iter().all(|(transition, _)| transition.reaction.label() == Label::Refused);
    let mut asker = Asker { record, survey, input, rows, questions: Vec::new(), scale: 1.0 };
    let mut reached = always();
    for (index, (transition, taken)) in branches.iter().enumerate() {
        if let Some(guard) = transition.guard.condition() {
            asker.comparisons(guard, &reached);
            asker.corners(guard, &reached);
            reached = and(&reached, style::negate(guard));
        }
        for later in branches[index + 1..].iter().filter_map(|(t, _)| t.guard.condition()) {
            asker.precedence(taken, later);
        }
        asker.outputs(transition, taken, branches.len() > 1);
    }
    for rival in record.generaliser().disagreements(&asker.rows, fit) {
        let weight = LIKELY * 0.5f64.powf(rival.extra_bits / RIVAL_HALVING_BITS);
        asker.questions.push(Question {
            condition: rival.condition,
            aim: None,
            weight,
            kind: Kind::Recurring,
        });
    }
    asker.samples();
    // Refusal seldom depends on data.
    asker.scale = if is_refused { POSSIBLE } else { 1.0 };
    asker.parameters();
    asker.relations();
    asker.registers(&registers_read(branches.iter().flat_map(|(t, _)| t.expressions())));
    asker.questions
}

fn registers_read<'e>(exprs: impl Iterator<Item = &'e Expr>) -> IndexSet<RegisterId> {
    let mut read = IndexSet::new();
    for expr in exprs {
        expr.visit(&mut |part| {
            if let ExprKind::Register(id) = part.kind {
                read.insert(id);
            }
        });
    }
    read
}

struct Asker<'a> {
    record: &'a Record,
    survey: &'a Survey,
    input: InputId,
    rows: Vec<Row<'a>>,
    questions: Vec<Question>,
    scale: f64,
}

fn compare(op: BinaryOp, left: &Expr, right: Expr) -> Expr {
    Expr::binary(op, left.clone(), right)
}

fn number(x: f64, ty: Type) -> Value {
    if ty == Type::Int { Value::Int(x as i64) } else { Value::Float(x) }
}

impl<'a> Asker<'a> {
    fn params(&self) -> &'a [Param] {
        &self.record.interface().inputs[self.input].params
    }

    fn meeting<'s>(&'s self, condition: &'s Expr) -> impl Iterator<Item = &'s Row<'a>> {
        self.rows.iter().filter(|row| {
            row.eval(self.record.context(), condition).is_some_and(|value| value.is_true())
        })
    }

    fn values(&self, expr: &Expr, context: &Expr) -> Vec<Value> {
        self.meeting(context).filter_map(|row| row.eval(self.record.context(), expr)).collect()
    }

    fn add(&mut self, condition: Expr, weight: f64, kind: Kind) {
        self.add_aimed(condition, None, weight, kind);
    }

    fn add_aimed(&mut self, condition: Expr, aim: Option<Expr>, weight: f64, kind: Kind) {
        if self.meeting(&condition).next().is_none()
            && self.questions.iter().all(|q| q.condition != condition)
        {
            self.questions.push(Question { condition, aim, weight: weight * self.scale, kind });
        }
    }

    /// Questions on each comparison in an expression, where `context` makes it decide the outcome.
    fn comparisons(&mut self, expr: &Expr, context: &Expr) {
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
            ExprKind::Binary(op, left, right) if op.is_comparison() => {
                self.threshold(expr, *op, left, right, context)
            }
            ExprKind::Binary(BinaryOp::Rem, _, modulus)
                if let ExprKind::Literal(Value::Int(m)) = modulus.kind =>
            {
                for end in [0, m - 1] {
                    self.add(
                        and(context, compare(BinaryOp::Eq, expr, Expr::int(end))),
                        ESSENTIAL,
                        Kind::Plain,
                    );
                }
            }
            ExprKind::Builtin(Builtin::Min | Builtin::Max, args) => {
                for op in [BinaryOp::Lt, BinaryOp::Gt] {
                    self.add(
                        and(context, compare(op, &args[0], args[1].clone())),
                        LIKELY,
                        Kind::Plain,
                    );
                }
            }
            _ => expr.children().into_iter().for_each(|child| self.comparisons(child, context)),
        }
    }

    /// The trace cannot tell which of two guards comes first until both have held at once.
    fn precedence(&mut self, taken: &Expr, later: &Expr) {
        self.add(and(taken, later.clone()), LIKELY, Kind::Hunch);
        self.add(and(taken, style::negate(later)), LIKELY, Kind::Hunch);
    }

    /// A register that has always had one value in some case may be part of a formula there.
    fn variety(&mut self, case: &Expr, among: Option<&IndexSet<RegisterId>>) {
        for (id, _) in
            self.kept().into_iter().filter(|(id, _)| among.is_none_or(|among| among.contains(id)))
        {
            let values: IndexSet<&Value> =
                self.meeting(case).map(|row| &row.registers[id]).collect();
            if let Some(first) =
                values.first().copied().filter(|_| values.len() == 1 && self.survey.varies[id])
            {
                let differs = style::negate(&style::comparison(
                    BinaryOp::Eq,
                    &Expr::register(id),
                    first.clone(),
                ));
                self.add(and(case, differs), ESSENTIAL, Kind::Hunch);
            }
        }
    }

    /// Each operand of a formula at the ends of its range, where a wrap or a clamp would show.
    fn operand_ends(&mut self, formula: &Expr, case: &Expr) {
        for end in registers_read([formula].into_iter())
            .into_iter()
            .filter_map(|id| self.ends(id))
            .flatten()
            .collect::<Vec<_>>()
        {
            self.add(and(case, end), ESSENTIAL, Kind::Hunch);
        }
    }

    /// Two operands of a guard at opposite ends, which are neighbours if the values wrap around.
    fn corners(&mut self, guard: &Expr, case: &Expr) {
        let ends: Vec<[Expr; 2]> = registers_read([guard].into_iter())
            .into_iter()
            .filter_map(|id| self.ends(id))
            .collect();
        if let [[a_low, a_high], [b_low, b_high]] = &ends[..] {
            for (a, b) in [(a_low, b_high), (a_high, b_low)] {
                self.add(and(&and(case, a.clone()), b.clone()), ESSENTIAL, Kind::Hunch);
            }
        }
    }

    /// The conditions that a register is at the bottom of its range, and at the top.
    fn ends(&self, id: RegisterId) -> Option<[Expr; 2]> {
        let ty = self.record.context().register(id).ty;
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

    /// Narrows the gap between the nearest steps on the two sides of a comparison.
    fn threshold(&mut self, whole: &Expr, op: BinaryOp, left: &Expr, right: &Expr, context: &Expr) {
        self.add(and(context, whole.clone()), THRESHOLD, Kind::Threshold);
        self.add(and(context, style::negate(whole)), THRESHOLD, Kind::Threshold);
        let operands = registers_read([whole].into_iter());
        for side in [whole.clone(), style::negate(whole)].into_iter().filter(|_| operands.len() > 1)
        {
            self.variety(&and(context, side), Some(&operands));
        }
        let differences = self.values(&compare(BinaryOp::Sub, left, right.clone()), context);
        let Some(ty) = differences.first().map(Value::ty) else { return };
        let against = |op: BinaryOp, offset: f64| {
            compare(op, left, style::plus(right.clone(), number(offset, ty)))
        };
        if matches!(op, BinaryOp::Eq | BinaryOp::Ne) {
            for offset in [-1.0, 1.0] {
                self.add(and(context, against(BinaryOp::Eq, offset)), ESSENTIAL, Kind::Plain);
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
        self.questions.push(Question {
            condition: inside,
            aim: Some(aim),
            weight: THRESHOLD,
            kind: Kind::Threshold,
        });
    }

    /// More rows for a transition that has few, and outputs beyond those seen, where limits hide.
    fn outputs(&mut self, transition: &Transition, taken: &Expr, is_guarded: bool) {
        let (args, updates) = match &transition.reaction {
            Reaction::Emit { args, updates, .. } => (args.as_slice(), updates.as_slice()),
            _ => (&[][..], &[][..]),
        };
        let wanted = if !args.is_empty() {
            ROWS_FOR_OUTPUTS
        } else if is_guarded {
            ROWS_FOR_GUARD
        } else {
            0
        };
        if self.meeting(taken).count() < wanted {
            self.questions.push(Question {
                condition: taken.clone(),
                aim: None,
                weight: LIKELY,
                kind: Kind::Recurring,
            });
        }
        for arg in args {
            self.comparisons(arg, taken);
        }
        if wanted > 0 {
            self.variety(taken, None);
        }
        for value in args.iter().chain(updates.iter().map(|(_, value)| value)) {
            if let ExprKind::Binary(BinaryOp::Add | BinaryOp::Sub | BinaryOp::Mul, ..) = value.kind
            {
                self.push_beyond(value, taken);
                self.operand_ends(value, taken);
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
            let beyond =
                |bound: f64| and(context, compare(op, expr, Expr::literal(number(bound, ty))));
            let nearer = if op == BinaryOp::Ge {
                high + (stride / 8.0).ceil()
            } else {
                low - (stride / 8.0).ceil()
            };
            if bound.abs() <= FURTHEST_PUSH {
                self.add_aimed(beyond(nearer), Some(beyond(bound)), ESSENTIAL, Kind::Recurring);
            }
        }
    }

    fn samples(&mut self) {
        let input = self.input;
        for sample in self.record.interface().samples.iter().filter(|sample| sample.id == input) {
            let equalities = self.params().iter().zip(&sample.args).map(|(param, value)| {
                style::comparison(BinaryOp::Eq, &Expr::register(param.register), value.clone())
            });
            let condition = equalities.fold(always(), |all, equality| and(&all, equality));
            self.add(condition, ESSENTIAL, Kind::Plain);
        }
    }

    /// Each value of a small domain, and the ends of a large one.
    fn parameters(&mut self) {
        let interface = self.record.interface();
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
                    Kind::Hunch,
                );
            }
            if param.domain == Domain::Any && ty == Type::String {
                let length = Expr::builtin(Builtin::Len, vec![received]);
                self.add(
                    compare(BinaryOp::Ge, &length, Expr::int(LONG_STRING)),
                    1.5 * ESSENTIAL,
                    Kind::Hunch,
                );
            } else if param.domain == Domain::Any && ty.is_numeric() {
                for (op, bound) in [(BinaryOp::Ge, FURTHEST_PUSH), (BinaryOp::Le, -FURTHEST_PUSH)] {
                    self.add(
                        compare(op, &received, Expr::literal(number(bound, ty))),
                        1.5 * ESSENTIAL,
                        Kind::Hunch,
                    );
                }
            }
        }
    }

    /// Parameters at and next to the registers, and the guards that other states have.
    fn relations(&mut self) {
        let context = self.record.context();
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
                self.add(compare(BinaryOp::Eq, &received, other.clone()), LIKELY, Kind::Hunch);
                if !ty.is_numeric() {
                    continue;
                }
                for op in [BinaryOp::Lt, BinaryOp::Gt] {
                    self.add(compare(op, &received, other.clone()), ESSENTIAL, Kind::Hunch);
                }
                for (offset, weight) in
                    [(1, 1.5 * POSSIBLE), (-1, POSSIBLE), (2, POSSIBLE), (-2, REMOTE)]
                {
                    let near = style::plus(other.clone(), number(f64::from(offset), ty));
                    self.add(compare(BinaryOp::Eq, &received, near), weight, Kind::Hunch);
                }
            }
        }
        self.add(repeated, LIKELY, Kind::Hunch);
        for guard in &self.survey.relations[self.input] {
            self.add(guard.clone(), LIKELY, Kind::Plain);
            self.add(style::negate(guard), LIKELY, Kind::Plain);
        }
    }

    /// The registers that this input does not overwrite.
    fn kept(&self) -> Vec<(usize, Type)> {
        let registers = self.record.context().registers().map(|register| register.ty).enumerate();
        registers
            .filter(|(id, _)| self.params().iter().all(|param| param.register != *id))
            .take(MOST_COMPARED)
            .collect()
    }

    /// Registers near the ends of their ranges, alone, in pairs, and with each value of an enum.
    fn registers(&mut self, read: &IndexSet<RegisterId>) {
        let kept = self.kept();
        let mut extremes = Vec::new();
        for &(id, ty) in &kept {
            let Some((low, high)) = self.survey.ranges[id].filter(|(low, high)| low < high) else {
                continue;
            };
            let bound = |op: BinaryOp, x: f64| {
                compare(op, &Expr::register(id), Expr::literal(number(x, ty)))
            };
            let margin = ((high - low) * END_SHARE).floor();
            extremes.extend(
                [bound(BinaryOp::Le, low + margin), bound(BinaryOp::Ge, high - margin)]
                    .map(|extreme| (id, extreme)),
            );
            self.add(bound(BinaryOp::Le, low), 1.5 * POSSIBLE, Kind::Hunch);
            self.add(bound(BinaryOp::Ge, high), REMOTE, Kind::Hunch);
            for &(other, _) in
                kept.iter().filter(|(other, other_ty)| *other < id && *other_ty == ty)
            {
                for (op, weight) in
                    [(BinaryOp::Lt, POSSIBLE), (BinaryOp::Gt, POSSIBLE), (BinaryOp::Eq, REMOTE)]
                {
                    self.add(
                        compare(op, &Expr::register(id), Expr::register(other)),
                        weight,
                        Kind::Hunch,
                    );
                }
            }
        }
        for (_, extreme) in &extremes {
            self.add(extreme.clone(), ESSENTIAL, Kind::Hunch);
        }
        for (id, ty) in self.record.context().registers().map(|register| register.ty).enumerate() {
            let values = self
                .record
                .interface()
                .values_of_type(ty)
                .filter(|values| values.len() <= FEW_VALUES);
            for value in values.unwrap_or_default() {
                let is_value = style::comparison(BinaryOp::Eq, &Expr::register(id), value);
                self.add(is_value.clone(), 1.5 * ESSENTIAL, Kind::Hunch);
                extremes.iter().for_each(|(numeric, extreme)| {
                    let weight = if read.contains(numeric) { ESSENTIAL } else { POSSIBLE };
                    self.add(and(&is_value, extreme.clone()), weight, Kind::Hunch)
                });
            }
        }
    }
}
