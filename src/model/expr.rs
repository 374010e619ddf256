//! Resolved, typed expressions, and the constants and functions that they may use.

use std::cmp::Ordering;

use super::{Builtin, Choice, ConstId, Few, FunctionId, Origin, RegisterId, Type, Value};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Expr {
    pub kind: ExprKind,
    pub origin: Origin,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum ExprKind {
    Literal(Value),
    /// The value just received if the input has this parameter, else the register before the step.
    Register(RegisterId),
    /// The register before the step.
    Old(RegisterId),
    /// The value that this step's output gives a parameter. Only in an update or a rule.
    New(RegisterId),
    /// A value that the system chooses. Only as a whole argument of an output.
    Chosen(Choice),
    Const(ConstId),
    /// A parameter of the enclosing function, by position.
    Local(usize),
    Unary(UnaryOp, Box<Expr>),
    Binary(BinaryOp, Box<Expr>, Box<Expr>),
    If(Box<Expr>, Box<Expr>, Box<Expr>),
    Builtin(Builtin, Vec<Expr>),
    Call(FunctionId, Vec<Expr>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum UnaryOp {
    Neg,
    Not,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum BinaryOp {
    Or,
    And,
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
    Add,
    Sub,
    Mul,
    Div,
    Rem,
}

impl BinaryOp {
    pub fn is_comparison(self) -> bool {
        self.negated().is_some()
    }

    #[inline]
    pub fn gives_bool(self) -> bool {
        self.is_comparison() || matches!(self, BinaryOp::And | BinaryOp::Or)
    }

    /// Whether it holds for two values in this order, if it is a comparison.
    #[inline]
    pub fn holds_for(self, order: Ordering) -> Option<bool> {
        match self {
            BinaryOp::Eq => Some(order.is_eq()),
            BinaryOp::Ne => Some(order.is_ne()),
            BinaryOp::Lt => Some(order.is_lt()),
            BinaryOp::Le => Some(order.is_le()),
            BinaryOp::Gt => Some(order.is_gt()),
            BinaryOp::Ge => Some(order.is_ge()),
            BinaryOp::Or | BinaryOp::And => None,
            BinaryOp::Add | BinaryOp::Sub | BinaryOp::Mul | BinaryOp::Div | BinaryOp::Rem => None,
        }
    }

    /// The comparison that holds with the operands swapped.
    pub fn mirrored(self) -> BinaryOp {
        use BinaryOp::*;
        match self {
            Lt => Gt,
            Le => Ge,
            Gt => Lt,
            Ge => Le,
            Eq | Ne | And | Or | Add | Sub | Mul | Div | Rem => self,
        }
    }

    /// The comparison that holds exactly when this one does not.
    pub fn negated(self) -> Option<BinaryOp> {
        match self {
            BinaryOp::Eq => Some(BinaryOp::Ne),
            BinaryOp::Ne => Some(BinaryOp::Eq),
            BinaryOp::Lt => Some(BinaryOp::Ge),
            BinaryOp::Le => Some(BinaryOp::Gt),
            BinaryOp::Gt => Some(BinaryOp::Le),
            BinaryOp::Ge => Some(BinaryOp::Lt),
            BinaryOp::Or | BinaryOp::And => None,
            BinaryOp::Add | BinaryOp::Sub | BinaryOp::Mul | BinaryOp::Div | BinaryOp::Rem => None,
        }
    }
}

impl From<ExprKind> for Expr {
    fn from(kind: ExprKind) -> Self {
        Expr { kind, origin: Origin::default() }
    }
}

impl Expr {
    pub fn literal(value: Value) -> Expr {
        ExprKind::Literal(value).into()
    }

    pub fn int(n: i64) -> Expr {
        Expr::literal(Value::Int(n))
    }

    pub fn register(register: RegisterId) -> Expr {
        ExprKind::Register(register).into()
    }

    pub fn unary(op: UnaryOp, operand: Expr) -> Expr {
        ExprKind::Unary(op, Box::new(operand)).into()
    }

    pub fn binary(op: BinaryOp, left: Expr, right: Expr) -> Expr {
        ExprKind::Binary(op, Box::new(left), Box::new(right)).into()
    }

    pub fn conditional(condition: Expr, yes: Expr, no: Expr) -> Expr {
        ExprKind::If(Box::new(condition), Box::new(yes), Box::new(no)).into()
    }

    pub fn builtin(builtin: Builtin, args: Vec<Expr>) -> Expr {
        ExprKind::Builtin(builtin, args).into()
    }

    /// The direct subexpressions, left to right.
    pub fn children(&self) -> Few<&Expr> {
        match &self.kind {
            ExprKind::Unary(_, operand) => Few::from_slice(&[operand]),
            ExprKind::Binary(_, left, right) => Few::from_slice(&[left, right]),
            ExprKind::If(condition, yes, no) => Few::from_slice(&[condition, yes, no]),
            ExprKind::Builtin(_, args) | ExprKind::Call(_, args) => args.iter().collect(),
            ExprKind::Literal(_)
            | ExprKind::Register(_)
            | ExprKind::Old(_)
            | ExprKind::New(_)
            | ExprKind::Chosen(_)
            | ExprKind::Const(_)
            | ExprKind::Local(_) => Few::new(),
        }
    }

    pub fn children_mut(&mut self) -> Vec<&mut Expr> {
        match &mut self.kind {
            ExprKind::Unary(_, operand) => vec![operand],
            ExprKind::Binary(_, left, right) => vec![left, right],
            ExprKind::If(condition, yes, no) => vec![condition, yes, no],
            ExprKind::Builtin(_, args) | ExprKind::Call(_, args) => args.iter_mut().collect(),
            ExprKind::Literal(_)
            | ExprKind::Register(_)
            | ExprKind::Old(_)
            | ExprKind::New(_)
            | ExprKind::Chosen(_)
            | ExprKind::Const(_)
            | ExprKind::Local(_) => Vec::new(),
        }
    }

    /// Visits this expression and all below it, parents first. Function bodies are not entered.
    pub fn visit<'a>(&'a self, visitor: &mut impl FnMut(&'a Expr)) {
        visitor(self);
        for child in self.children() {
            child.visit(visitor);
        }
    }

    /// Whether it, or any part of it, is of some kind.
    pub fn contains(&self, is_kind: impl Fn(&ExprKind) -> bool) -> bool {
        let mut is_found = false;
        self.visit(&mut |part| is_found |= is_kind(&part.kind));
        is_found
    }

    /// The registers and parameters that it reads, other than through `old` or `new`.
    pub fn registers(&self) -> indexmap::IndexSet<RegisterId> {
        let mut read = indexmap::IndexSet::new();
        self.visit(&mut |part| {
            if let ExprKind::Register(id) = part.kind {
                read.insert(id);
            }
        });
        read
    }

    /// Rewrites this expression and all below it, children first.
    pub fn rewrite(&mut self, rewriter: &mut impl FnMut(&mut Expr)) {
        for child in self.children_mut() {
            child.rewrite(rewriter);
        }
        rewriter(self);
    }
}

/// A file's `const` and `fn` declarations.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Library {
    pub consts: Vec<Const>,
    pub functions: Vec<Function>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Const {
    pub name: String,
    pub value: Value,
    pub doc: String,
    pub origin: Origin,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Function {
    pub name: String,
    pub params: Vec<(String, Type)>,
    pub result: Type,
    pub body: Expr,
    pub doc: String,
    pub origin: Origin,
}
