//! A decision between classes of examples: a tree of conditions, and the same as a list of guards.

use super::atoms::Comparison;
use super::conjunction::conjunction_bits;
use super::frame::Frame;
use super::style;
use crate::model::{BinaryOp, Expr};

#[derive(Clone, Debug)]
pub struct Decision {
    pub tree: Tree,
    /// The cost of the tree itself, and of the examples that it gets wrong.
    pub bits: f64,
    pub exception_bits: f64,
}

#[derive(Clone, Debug)]
pub enum Tree {
    Class(usize),
    Split { cut: Cut, yes: Box<Tree>, no: Box<Tree> },
}

/// The condition of a split.
#[derive(Clone, Debug)]
pub enum Cut {
    All(Vec<Comparison>),
    NotAll(Vec<Comparison>),
    /// A comparison with a table, and its bits.
    Keyed(Expr, f64),
}

impl Cut {
    pub fn bits(&self) -> f64 {
        match self {
            Cut::All(all) | Cut::NotAll(all) => conjunction_bits(all),
            Cut::Keyed(_, bits) => *bits,
        }
    }

    fn expr(&self, frame: &Frame) -> Option<Expr> {
        let conjunction = |all: &[Comparison]| {
            all.iter().map(|c| c.expr(frame)).reduce(|a, b| style::join(BinaryOp::And, a, b))
        };
        match self {
            Cut::All(all) => conjunction(all),
            Cut::NotAll(all) => conjunction(all).as_ref().map(style::negate),
            Cut::Keyed(expr, _) => Some(expr.clone()),
        }
    }
}

/// One line of a decision list. The last has no condition.
pub struct Rule {
    pub condition: Option<Expr>,
    pub class: usize,
}

/// A condition under construction. `Either` stands for examples that an earlier rule has taken.
enum Condition {
    Always,
    Never,
    Either,
    When(Expr),
}

impl Decision {
    pub fn total(&self) -> f64 {
        self.bits + self.exception_bits
    }

    pub fn split(cut: Cut, yes: Decision, no: Decision) -> Decision {
        Decision {
            bits: cut.bits() + yes.bits + no.bits,
            exception_bits: yes.exception_bits + no.exception_bits,
            tree: Tree::Split { cut, yes: Box::new(yes.tree), no: Box::new(no.tree) },
        }
    }

    pub fn or_cheaper(self, other: Decision) -> Decision {
        if other.total() < self.total() { other } else { self }
    }

    /// The decision as a list with one rule for each class that it ever chooses.
    pub fn rules(&self, frame: &Frame) -> Vec<Rule> {
        let mut order = Vec::new();
        self.tree.classes(&mut order);
        let rule = |(index, &class): (usize, &usize)| {
            let condition = match self.tree.condition(frame, class, &order[..index]) {
                Condition::When(condition) => Some(condition),
                _ => None,
            };
            Rule { condition, class }
        };
        order.iter().enumerate().map(rule).collect()
    }
}

impl Tree {
    fn classes(&self, order: &mut Vec<usize>) {
        match self {
            Tree::Class(class) if order.contains(class) => {}
            Tree::Class(class) => order.push(*class),
            Tree::Split { yes, no, .. } => {
                yes.classes(order);
                no.classes(order);
            }
        }
    }

    fn condition(&self, frame: &Frame, class: usize, taken: &[usize]) -> Condition {
        use Condition::{Always, Either, Never, When};
        let (cut, yes, no) = match self {
            Tree::Class(leaf) if *leaf == class => return Always,
            Tree::Class(leaf) if taken.contains(leaf) => return Either,
            Tree::Class(_) => return Never,
            Tree::Split { cut, yes, no } => (cut, yes, no),
        };
        let and = |a: Expr, b: Expr| style::join(BinaryOp::And, a, b);
        let or = |a: Expr, b: Expr| style::join(BinaryOp::Or, a, b);
        let Some(test) = cut.expr(frame) else { return Either };
        match (yes.condition(frame, class, taken), no.condition(frame, class, taken)) {
            (Either, other) | (other, Either) => other,
            (Always, Always) => Always,
            (Never, Never) => Never,
            (Always, Never) => When(test),
            (Never, Always) => When(style::negate(&test)),
            (Always, When(no)) => When(or(test, no)),
            (Never, When(no)) => When(and(style::negate(&test), no)),
            (When(yes), Never) => When(and(test, yes)),
            (When(yes), Always) => When(or(style::negate(&test), yes)),
            (When(yes), When(no)) => {
                When(or(and(test.clone(), yes), and(style::negate(&test), no)))
            }
        }
    }
}
