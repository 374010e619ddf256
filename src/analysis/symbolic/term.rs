//! Values as formulas in a normal form, so that `t + c` and `c + t` are one term.
//!
//! Ints are mathematical here, and every term has a value. Overflow and division by zero are kept
//! apart, as the risks of a case. Bools and enum variants count as ints, in collections too.

use std::collections::BTreeMap;
use std::rc::Rc;

use crate::model::{BinaryOp, Builtin, Choice, RegisterId, Scalar, Type, Value, apply_binary};

/// So the largest collection counts for about half of the largest term.
const ITEMS_PER_NODE: usize = 64;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Term(Rc<Node>);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Sort {
    Int,
    Float,
    String,
    /// Of ints, floats or strings.
    Collection(Type),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Variable {
    /// A register before the step, numbered as the caller likes.
    Register(usize),
    /// The argument received for the parameter of this name.
    Param(RegisterId),
    /// What the system chooses for an output's parameter. Like an argument, all sides get the same.
    Chosen(RegisterId, Choice),
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Node {
    Variable(Variable, Sort),
    /// A float, a string or a collection.
    Literal(Value),
    /// Multiples of terms that are not sums, in order, plus a constant. Never a lone term.
    Sum(Vec<(Term, i128)>, i128),
    Product(Term, Term),
    Quotient(Term, Term),
    Remainder(Term, Term),
    Len(Term),
    Floor(Term),
    /// -1, 0 or 1, as the first of two floats, strings or collections is below, at or above the second.
    Order(Term, Term),
    FloatOf(Term),
    FloatNeg(Term),
    FloatSum(Term, Term),
    FloatProduct(Term, Term),
    FloatQuotient(Term, Term),
    FloatRemainder(Term, Term),
    Join(Vec<Term>),
    /// A built-in of which nothing is known, but that equal arguments give equal results.
    Apply(Builtin, Vec<Term>, Sort),
}

impl Sort {
    pub fn of(ty: Type) -> Sort {
        match ty {
            Type::Float => Sort::Float,
            Type::String => Sort::String,
            Type::Int | Type::Bool | Type::Enum(_) => Sort::Int,
            Type::List(_) | Type::Set(_) | Type::Map(..) => {
                Sort::Collection(ty.map_scalars(counted))
            }
        }
    }

    /// Whether two answers can match although their values of this sort are not equal.
    pub fn has_tolerance(self) -> bool {
        matches!(self.ty(), Type::Float | Type::List(Scalar::Float))
    }

    pub fn ty(self) -> Type {
        match self {
            Sort::Int => Type::Int,
            Sort::Float => Type::Float,
            Sort::String => Type::String,
            Sort::Collection(ty) => ty,
        }
    }
}

/// The type that a scalar counts as.
fn counted(scalar: Scalar) -> Scalar {
    match scalar {
        Scalar::Int | Scalar::Bool | Scalar::Enum(_) => Scalar::Int,
        Scalar::Float | Scalar::String => scalar,
    }
}

impl From<Node> for Term {
    fn from(node: Node) -> Self {
        Term(Rc::new(node))
    }
}

impl Term {
    pub fn node(&self) -> &Node {
        &self.0
    }

    pub fn variable(variable: Variable, ty: Type) -> Term {
        Node::Variable(variable, Sort::of(ty)).into()
    }

    pub fn int(n: i128) -> Term {
        Node::Sum(Vec::new(), n).into()
    }

    pub fn value(value: &Value) -> Term {
        match value {
            Value::Int(n) => Term::int((*n).into()),
            Value::Bool(b) => Term::int((*b).into()),
            Value::Variant(_, index) => Term::int(*index as i128),
            Value::Float(_) | Value::String(_) => Node::Literal(value.clone()).into(),
            Value::Collection(collection) => {
                let scalar = |item: &Value| Term::value(item).as_value().unwrap_or(Value::Int(0));
                Node::Literal(collection.map_scalars(counted, scalar).into()).into()
            }
        }
    }

    /// Its value, if it has just one, and that fits its type.
    pub fn as_value(&self) -> Option<Value> {
        match self.as_int() {
            Some(n) => i64::try_from(n).ok().map(Value::Int),
            None => self.as_literal().cloned(),
        }
    }

    pub fn as_int(&self) -> Option<i128> {
        let Node::Sum(parts, n) = self.node() else { return None };
        parts.is_empty().then_some(*n)
    }

    pub fn as_literal(&self) -> Option<&Value> {
        if let Node::Literal(value) = self.node() { Some(value) } else { None }
    }

    pub fn sort(&self) -> Sort {
        match self.node() {
            Node::Variable(_, sort) | Node::Apply(_, _, sort) => *sort,
            Node::Literal(value) => Sort::of(value.ty()),
            Node::Join(_) => Sort::String,
            Node::FloatOf(_)
            | Node::FloatNeg(_)
            | Node::FloatSum(..)
            | Node::FloatProduct(..)
            | Node::FloatQuotient(..)
            | Node::FloatRemainder(..) => Sort::Float,
            Node::Sum(..)
            | Node::Product(..)
            | Node::Quotient(..)
            | Node::Remainder(..)
            | Node::Len(_)
            | Node::Floor(_)
            | Node::Order(..) => Sort::Int,
        }
    }

    pub fn children(&self) -> Vec<&Term> {
        match self.node() {
            Node::Variable(..) | Node::Literal(_) => Vec::new(),
            Node::Sum(parts, _) => parts.iter().map(|(term, _)| term).collect(),
            Node::Join(parts) | Node::Apply(_, parts, _) => parts.iter().collect(),
            Node::Len(a) | Node::Floor(a) | Node::FloatOf(a) | Node::FloatNeg(a) => vec![a],
            Node::Product(a, b)
            | Node::Quotient(a, b)
            | Node::Remainder(a, b)
            | Node::Order(a, b)
            | Node::FloatSum(a, b)
            | Node::FloatProduct(a, b)
            | Node::FloatQuotient(a, b)
            | Node::FloatRemainder(a, b) => vec![a, b],
        }
    }

    pub fn size(&self) -> usize {
        let items = self.as_literal().and_then(Value::as_collection).map_or(0, |all| all.len());
        // A known collection is cheap to hold, but is gone through at each comparison.
        1 + items / ITEMS_PER_NODE + self.children().into_iter().map(Term::size).sum::<usize>()
    }

    /// An int term as multiples of others, and a constant.
    pub fn linear(&self) -> (Vec<(Term, i128)>, i128) {
        let Node::Sum(parts, constant) = self.node() else { return (vec![(self.clone(), 1)], 0) };
        (parts.clone(), *constant)
    }

    /// The sum of multiples of int terms. None if a coefficient outgrows 128 bits.
    pub fn sum(multiples: impl IntoIterator<Item = (Term, i128)>) -> Option<Term> {
        let (mut total, mut constant) = (BTreeMap::<Term, i128>::new(), 0i128);
        for (term, factor) in multiples {
            let (parts, offset) = term.linear();
            constant = constant.checked_add(offset.checked_mul(factor)?)?;
            for (part, coefficient) in parts {
                let sum = total.entry(part).or_default();
                *sum = sum.checked_add(coefficient.checked_mul(factor)?)?;
            }
        }
        let parts: Vec<(Term, i128)> = total.into_iter().filter(|(_, k)| *k != 0).collect();
        Some(match parts.as_slice() {
            [(only, 1)] if constant == 0 => only.clone(),
            _ => Node::Sum(parts, constant).into(),
        })
    }

    pub fn arithmetic(op: BinaryOp, a: Term, b: Term) -> Option<Term> {
        match a.sort() {
            Sort::Int => Term::int_arithmetic(op, a, b),
            Sort::Float => Term::float_arithmetic(op, a, b),
            Sort::String => Some(Term::join(&a, &b)),
            Sort::Collection(_) => None,
        }
    }

    fn int_arithmetic(op: BinaryOp, a: Term, b: Term) -> Option<Term> {
        match (op, a.as_int(), b.as_int()) {
            (BinaryOp::Add, ..) => Term::sum([(a, 1), (b, 1)]),
            (BinaryOp::Sub, ..) => Term::sum([(a, 1), (b, -1)]),
            (BinaryOp::Mul, Some(k), _) => Term::sum([(b, k)]),
            (BinaryOp::Mul, _, Some(k)) | (BinaryOp::Div, _, Some(k @ (1 | -1))) => {
                Term::sum([(a, k)])
            }
            (BinaryOp::Mul, ..) => Some(commuted(a, b, Node::Product)),
            (BinaryOp::Div, Some(n), Some(k)) if k != 0 => n.checked_div(k).map(Term::int),
            (BinaryOp::Rem, Some(n), Some(k)) if k != 0 => n.checked_rem(k).map(Term::int),
            (BinaryOp::Div, ..) => Some(Node::Quotient(a, b).into()),
            _ => Some(Node::Remainder(a, b).into()),
        }
    }

    fn float_arithmetic(op: BinaryOp, a: Term, b: Term) -> Option<Term> {
        use BinaryOp::*;
        let both = a.as_literal().zip(b.as_literal());
        if let Some(Ok(value)) = both.map(|(a, b)| apply_binary(op, a, b)) {
            return Some(Term::value(&value));
        }
        Some(match op {
            Add => commuted(a, b, Node::FloatSum),
            Sub => commuted(a, b.float_negated(), Node::FloatSum),
            Mul => commuted(a, b, Node::FloatProduct),
            Div => Node::FloatQuotient(a, b).into(),
            Rem => Node::FloatRemainder(a, b).into(),
            Or | And | Eq | Ne | Lt | Le | Gt | Ge => return None,
        })
    }

    pub fn float_negated(&self) -> Term {
        if let Some(Value::Float(x)) = self.as_literal() {
            return Term::value(&Value::Float(-x));
        }
        let Node::FloatNeg(inner) = self.node() else { return Node::FloatNeg(self.clone()).into() };
        inner.clone()
    }

    /// The pieces of a string, with none empty.
    pub fn pieces(&self) -> Vec<Term> {
        if let Node::Join(pieces) = self.node() {
            return pieces.clone();
        }
        let is_empty = self.as_literal().and_then(Value::as_str) == Some("");
        if is_empty { Vec::new() } else { vec![self.clone()] }
    }

    fn join(a: &Term, b: &Term) -> Term {
        let mut pieces = a.pieces();
        for piece in b.pieces() {
            let both = pieces.last().and_then(Term::as_literal).zip(piece.as_literal());
            match both.map(|(a, b)| apply_binary(BinaryOp::Add, a, b)) {
                Some(Ok(text)) => _ = pieces.splice(pieces.len() - 1.., [Term::value(&text)]),
                _ => pieces.push(piece),
            }
        }
        match pieces.as_slice() {
            [] => a.clone(),
            [only] => only.clone(),
            _ => Node::Join(pieces).into(),
        }
    }

    pub fn length(&self) -> Option<Term> {
        let length = |piece: Term| match piece.as_literal().and_then(Value::as_str) {
            Some(text) => Term::int(text.chars().count() as i128),
            None => Node::Len(piece).into(),
        };
        Term::sum(self.pieces().into_iter().map(|piece| (length(piece), 1)))
    }

    /// An int term with the sign of `self - other`.
    pub fn compared_to(&self, other: &Term) -> Option<Term> {
        let (a, b) = (self.clone(), other.clone());
        match (self.as_literal(), other.as_literal()) {
            _ if self.sort() == Sort::Int => Term::sum([(a, 1), (b, -1)]),
            (Some(a), Some(b)) => Some(Term::int(a.cmp(b) as i128)),
            _ => Term::sum([(commuted(a, b, Node::Order), other.cmp(self) as i128)]),
        }
    }
}

fn commuted(a: Term, b: Term, node: fn(Term, Term) -> Node) -> Term {
    if a <= b { node(a, b) } else { node(b, a) }.into()
}
