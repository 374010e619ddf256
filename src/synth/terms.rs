//! The term bank that guards and outputs are built from.

use super::bits;
use crate::model::{BinaryOp, Builtin, Expr, ExprKind, InputId, Machine, Param, Type};

/// With more numeric variables than these, the term bank leaves out the terms over three variables,
/// then the rarer ones over two, so that a fit stays quick. Enumeration still finds them.
const MOST_VARIABLES_FOR_TRIPLES: usize = 9;
const MOST_VARIABLES_FOR_ALL_PAIRS: usize = 14;
/// More hidden registers than these are the parts of a collection. They are only compared with the
/// input.
const FEW_HIDDEN: usize = 4;
/// Calls of one user function that enter the term bank; the rest are left to enumeration.
const MOST_CALLS: usize = 64;

/// An operator that can be applied to whole columns.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Combine {
    Add,
    Sub,
    Mul,
    Div,
    Rem,
    Min,
    Max,
    Distance,
    Equal,
}

impl Combine {
    /// NaN stands for an unknown value and spreads. A failure gives an infinity.
    #[inline]
    pub fn apply(self, a: f64, b: f64, whole: bool) -> f64 {
        // Sums of decimals are rounded, so that 19.8 - 20.3 lies exactly on a threshold of -0.5.
        let tidy = |x: f64| if whole || x.abs() > 1e5 { x } else { (x * 1e10).round() / 1e10 };
        match self {
            Combine::Add => tidy(a + b),
            Combine::Sub => tidy(a - b),
            Combine::Mul => a * b,
            Combine::Distance => tidy((a - b).abs()),
            _ if a.is_nan() || b.is_nan() => f64::NAN,
            Combine::Div | Combine::Rem if b == 0.0 => f64::INFINITY,
            // A cast truncates without a call to the maths library.
            Combine::Div if whole => (a / b) as i64 as f64,
            Combine::Div => a / b,
            Combine::Rem if whole => a - b * ((a / b) as i64 as f64),
            Combine::Rem => a % b,
            Combine::Min => a.min(b),
            Combine::Max => a.max(b),
            Combine::Equal => f64::from(a == b),
        }
    }

    /// The same for columns whose values are all finite. Each arm is compiled to a loop of its own,
    /// without branches.
    #[inline]
    pub fn apply_each(self, a: &[f64], b: &[f64], whole: bool, results: &mut [f64]) {
        fn each(a: &[f64], b: &[f64], results: &mut [f64], apply: impl Fn(f64, f64) -> f64) {
            for ((result, a), b) in results.iter_mut().zip(a).zip(b) {
                *result = apply(*a, *b);
            }
        }
        match self {
            Combine::Add if whole => each(a, b, results, |a, b| a + b),
            Combine::Sub if whole => each(a, b, results, |a, b| a - b),
            Combine::Distance if whole => each(a, b, results, |a, b| (a - b).abs()),
            Combine::Mul => each(a, b, results, |a, b| a * b),
            Combine::Min => each(a, b, results, |a, b| if a < b { a } else { b }),
            Combine::Max => each(a, b, results, |a, b| if a > b { a } else { b }),
            Combine::Div if whole => each(a, b, results, |a, b| Combine::Div.apply(a, b, true)),
            Combine::Rem if whole => each(a, b, results, |a, b| Combine::Rem.apply(a, b, true)),
            _ => each(a, b, results, |a, b| self.apply(a, b, whole)),
        }
    }

    pub fn expr(self, a: Expr, b: Expr) -> Expr {
        match self {
            Combine::Add => Expr::binary(BinaryOp::Add, a, b),
            Combine::Sub => Expr::binary(BinaryOp::Sub, a, b),
            Combine::Mul => Expr::binary(BinaryOp::Mul, a, b),
            Combine::Div => Expr::binary(BinaryOp::Div, a, b),
            Combine::Rem => Expr::binary(BinaryOp::Rem, a, b),
            Combine::Equal => Expr::binary(BinaryOp::Eq, a, b),
            Combine::Min => Expr::builtin(Builtin::Min, vec![a, b]),
            Combine::Max => Expr::builtin(Builtin::Max, vec![a, b]),
            Combine::Distance => Expr::builtin(Builtin::Abs, vec![Combine::Sub.expr(a, b)]),
        }
    }
}

pub type TermId = usize;

#[derive(Clone, Debug)]
pub struct Term {
    pub expr: Expr,
    pub ty: Type,
    pub bits: f64,
    /// Whether guards often compare it. The others are left to a thorough search.
    pub is_usual: bool,
    /// How to compute its column from two others. Without this, the evaluator does it by example.
    pub parts: Option<(Combine, TermId, TermId)>,
}

impl Term {
    /// Whether the term subtracts one thing from another, so that its sign is a comparison.
    pub fn is_difference(&self) -> bool {
        matches!(self.expr.kind, ExprKind::Binary(BinaryOp::Sub, ..))
    }
}

/// The terms for the transitions on one input.
#[derive(Clone, Debug)]
pub struct Terms {
    pub params: Vec<Param>,
    pub all: Vec<Term>,
    /// The terms before this position are the variables: registers, `old`, lengths, conversions
    /// and constants.
    pub variables: usize,
    pub cheapest_first: Vec<TermId>,
    pub promoted: Vec<(Expr, Type)>,
    pub suggested: Vec<(Expr, Type)>,
    /// Whether guards are searched in depth, which takes ten times as long and is seldom needed.
    pub is_thorough: bool,
}

impl Terms {
    pub fn new(context: &Machine, input: InputId) -> Self {
        let params = context.interface.inputs[input].params.clone();
        let mut terms = Terms {
            params,
            all: Vec::new(),
            variables: 0,
            cheapest_first: Vec::new(),
            promoted: Vec::new(),
            suggested: Vec::new(),
            is_thorough: false,
        };
        terms.add_variables(context);
        terms.variables = terms.all.len();
        terms.add_pairs(context);
        terms.add_calls(context);
        terms.sort();
        terms
    }

    /// Adds a term that a search found, and its comparison with each variable.
    pub fn promote(&mut self, expr: Expr, ty: Type) -> bool {
        if self.all.iter().any(|term| term.expr == expr) {
            return false;
        }
        self.promoted.push((expr.clone(), ty));
        self.add_compared(expr, ty);
        self.sort();
        true
    }

    /// Adds a term that the caller vouches for, at the cost of a parameter and a register.
    pub fn suggest(&mut self, expr: Expr, ty: Type) {
        self.suggested.push((expr.clone(), ty));
        let id = self.add(expr, ty, None);
        self.all[id].bits = bits::PARAMETER + bits::REGISTER;
        self.sort();
    }

    fn add_variables(&mut self, context: &Machine) {
        let mut registers: Vec<_> = context.registers().map(|r| r.ty).enumerate().collect();
        // Parameters first, so that they stand on the left in what is built from them.
        registers.sort_by_key(|(id, _)| self.params.iter().all(|p| p.register != *id));
        for (id, ty) in registers {
            self.add(Expr::register(id), ty, None);
        }
        for param in self.params.clone() {
            self.add(ExprKind::Old(param.register).into(), context.interface.type_of(&param), None);
        }
        let others = (0..self.all.len()).filter(|id| !self.all[*id].ty.is_numeric());
        let mut converted: Vec<TermId> = others.collect();
        let has = |ty: Type| context.registers().any(|register| register.ty == ty);
        if has(Type::Int) && has(Type::Float) {
            let numbers =
                [Type::Float, Type::Int].map(|ty| self.of_type(ty, context.registers().count()));
            converted.extend(numbers.concat());
        }
        for id in converted {
            for (builtin, to) in Builtin::conversions(self.all[id].ty) {
                self.add(Expr::builtin(builtin, vec![self.all[id].expr.clone()]), to, None);
            }
        }
        for (id, constant) in context.library.consts.iter().enumerate() {
            self.add(ExprKind::Const(id).into(), constant.value.ty(), None);
        }
    }

    fn add_pairs(&mut self, context: &Machine) {
        let is_hidden = |term: &Term| matches!(term.expr.kind, ExprKind::Register(id) if id >= context.interface.registers.len());
        let is_slot = |term: &Term| context.hidden.len() > FEW_HIDDEN && is_hidden(term);
        let slots = if context.hidden.len() > FEW_HIDDEN { context.hidden.len() } else { 0 };
        let numeric =
            self.all.iter().filter(|term| term.ty.is_numeric()).count().saturating_sub(slots);
        for param in self
            .of_type(Type::Int, self.params.len())
            .into_iter()
            .chain(self.of_type(Type::Float, self.params.len()))
        {
            self.combine(Combine::Mul, param, param);
        }
        for b in 0..self.variables {
            for a in self.of_type(self.all[b].ty, b) {
                if is_hidden(&self.all[a])
                    && is_hidden(&self.all[b])
                    && self.all[a].ty.is_numeric()
                    && b == a + 1
                {
                    // Registers that were assumed together may be a sum and its count.
                    self.combine(Combine::Div, a, b);
                }
                if is_slot(&self.all[a]) || is_slot(&self.all[b]) {
                    if a < self.params.len() {
                        self.combine(
                            if self.all[a].ty.is_numeric() { Combine::Sub } else { Combine::Equal },
                            a,
                            b,
                        );
                    }
                    continue;
                }
                if !self.all[a].ty.is_numeric() {
                    self.combine(Combine::Equal, a, b);
                    continue;
                }
                self.combine(Combine::Sub, a, b);
                // People add what was received to what is kept: `t + c`.
                let is_kept = b >= self.params.len()
                    && matches!(self.all[b].expr.kind, ExprKind::Register(_));
                let (a, b) = if a < self.params.len() && is_kept { (b, a) } else { (a, b) };
                let sum = self.combine(Combine::Add, a, b);
                if numeric <= MOST_VARIABLES_FOR_ALL_PAIRS {
                    for op in [Combine::Mul, Combine::Min, Combine::Max, Combine::Distance] {
                        self.combine(op, a, b);
                    }
                }
                if numeric <= MOST_VARIABLES_FOR_TRIPLES && b < self.params.len() {
                    self.add_quotients(a, b);
                }
                if numeric <= MOST_VARIABLES_FOR_TRIPLES {
                    self.add_triples(sum, [a, b]);
                }
            }
        }
    }

    fn add_quotients(&mut self, a: TermId, b: TermId) {
        for (a, b) in [(a, b), (b, a)] {
            self.combine(Combine::Div, a, b);
            if self.all[a].ty == Type::Int {
                self.combine(Combine::Rem, a, b);
            }
        }
    }

    fn add_triples(&mut self, sum: TermId, operands: [TermId; 2]) {
        for c in self.of_type(self.all[sum].ty, self.variables) {
            let is_old = |id: &TermId| matches!(self.all[*id].expr.kind, ExprKind::Old(_));
            if c < MOST_VARIABLES_FOR_ALL_PAIRS
                && !operands.contains(&c)
                && !is_old(&c)
                && !operands.iter().any(is_old)
            {
                self.combine(Combine::Sub, sum, c);
            }
        }
    }

    fn add_calls(&mut self, context: &Machine) {
        for (id, function) in context.library.functions.iter().enumerate() {
            let mut calls: Vec<Vec<Expr>> = vec![Vec::new()];
            for (_, ty) in &function.params {
                let choices = self.of_type(*ty, self.variables);
                let extend = |args: &Vec<Expr>| -> Vec<Vec<Expr>> {
                    let with =
                        |v: &TermId| [args.clone(), vec![self.all[*v].expr.clone()]].concat();
                    choices.iter().map(with).collect()
                };
                calls = calls.iter().flat_map(extend).take(MOST_CALLS).collect();
            }
            for args in calls {
                self.add_compared(ExprKind::Call(id, args).into(), function.result);
            }
        }
    }

    fn add_compared(&mut self, expr: Expr, ty: Type) {
        let id = self.add(expr, ty, None);
        for variable in self.of_type(ty, self.variables) {
            self.combine(if ty.is_numeric() { Combine::Sub } else { Combine::Equal }, id, variable);
        }
    }

    fn combine(&mut self, op: Combine, a: TermId, b: TermId) -> TermId {
        let ty = if op == Combine::Equal { Type::Bool } else { self.all[a].ty };
        let expr = op.expr(self.all[a].expr.clone(), self.all[b].expr.clone());
        self.add(expr, ty, Some((op, a, b)))
    }

    fn add(&mut self, expr: Expr, ty: Type, parts: Option<(Combine, TermId, TermId)>) -> TermId {
        let bits = bits::expression(&expr, &self.params);
        let is_old = |id: TermId| matches!(self.all[id].expr.kind, ExprKind::Old(_));
        let is_received = |id: TermId| id < self.params.len();
        let is_usual = match parts {
            None => !matches!(expr.kind, ExprKind::Old(_)),
            Some((Combine::Min | Combine::Max | Combine::Rem | Combine::Div, ..)) => false,
            // An earlier value compared with anything but the new one mostly stands in for a state.
            Some((op, a, b)) if is_old(a) || is_old(b) => {
                matches!(op, Combine::Sub | Combine::Equal | Combine::Distance) && is_received(a)
            }
            Some((_, a, b)) => a != b,
        };
        self.all.push(Term { expr, ty, bits, is_usual, parts });
        self.all.len() - 1
    }

    /// Whether a term has few values and may well choose between cases: a boolean, an enum, or
    /// whether two enums are equal.
    pub fn is_selector(&self, id: TermId) -> bool {
        let is_enum = |id: TermId| matches!(self.all[id].ty, Type::Enum(_));
        self.all[id].is_usual
            && match self.all[id].parts {
                None => id < self.variables && (self.all[id].ty == Type::Bool || is_enum(id)),
                Some((_, a, b)) => is_enum(a) && self.is_selector(a) && self.is_selector(b),
            }
    }

    /// The terms of one type among the first `count`.
    pub fn of_type(&self, ty: Type, count: usize) -> Vec<TermId> {
        (0..count).filter(|&id| self.all[id].ty == ty).collect()
    }

    fn sort(&mut self) {
        self.cheapest_first = (0..self.all.len()).collect();
        self.cheapest_first.sort_by(|&a, &b| self.all[a].bits.total_cmp(&self.all[b].bits));
    }
}
