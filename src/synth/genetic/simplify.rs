//! Shrinks an exact program while it stays exact, and writes it as a person would.

use indexmap::IndexSet;

use super::grammar::Grammar;
use super::problem::Problem;
use super::{nodes, replaced, size};
use crate::model::{BinaryOp, Expr, ExprKind, Type, UnaryOp, Value, apply_unary};

/// Ends within the program's size, since every accepted change removes a node or a literal.
pub fn simplify(mut program: Expr, grammar: &Grammar, problem: &mut Problem) -> Expr {
    while let Some(simpler) = simpler(&program, grammar, problem) {
        program = simpler;
    }
    program.rewrite(&mut tidy);
    program
}

fn simpler(program: &Expr, grammar: &Grammar, problem: &mut Problem) -> Option<Expr> {
    let mut candidates = Vec::new();
    for (position, part) in nodes(program).into_iter().enumerate() {
        let ty = grammar.type_of(part);
        let mut substitutes = grammar.productions(ty).names.clone();
        substitutes.extend(problem.value(part, 0).map(Expr::literal));
        substitutes.extend(nodes(part).into_iter().filter(|p| grammar.type_of(p) == ty).cloned());
        substitutes.extend(regrouped(part, grammar));
        candidates.extend(substitutes.into_iter().map(|new| replaced(program, position, new)));
    }
    let limit = weight(program);
    candidates.retain(|candidate| weight(candidate) < limit);
    candidates.sort_by_cached_key(weight);
    candidates.into_iter().find(|candidate| problem.is_exact(candidate))
}

/// Every operator on two leaves of `part`, so that `a * (b - 1) + a` can become `a * b`.
fn regrouped(part: &Expr, grammar: &Grammar) -> IndexSet<Expr> {
    let leaves: IndexSet<&Expr> = nodes(part).into_iter().filter(|node| size(node) == 1).collect();
    let of_type = |ty: Type| leaves.iter().filter(move |leaf| grammar.type_of(leaf) == ty);
    let mut regrouped = IndexSet::new();
    for operator in &grammar.productions(grammar.type_of(part)).operators {
        let [first, second] = operator.operands[..] else { continue };
        for pair in of_type(first).flat_map(|a| of_type(second).map(move |b| [*a, *b])) {
            let mut node = operator.template.clone();
            node.children_mut().into_iter().zip(pair).for_each(|(slot, leaf)| *slot = leaf.clone());
            regrouped.insert(node);
        }
    }
    regrouped
}

/// Of two programs of one size, the one with names in place of literals says more.
fn weight(program: &Expr) -> (usize, usize) {
    (size(program), nodes(program).into_iter().filter(|node| literal(node).is_some()).count())
}

fn literal(node: &Expr) -> Option<&Value> {
    if let ExprKind::Literal(value) = &node.kind { Some(value) } else { None }
}

/// Rewrites that keep the meaning: `!(a < b)`, `3 < a` and `a + -3` read badly.
fn tidy(node: &mut Expr) {
    use BinaryOp::*;
    match &mut node.kind {
        ExprKind::Unary(UnaryOp::Not, operand) => {
            if let ExprKind::Binary(op, left, right) = &operand.kind
                && let Some(negated) = op.negated()
            {
                *node = Expr::binary(negated, (**left).clone(), (**right).clone());
            }
        }
        ExprKind::Binary(op, left, right) if op.is_comparison() && literal(left).is_some() => {
            std::mem::swap(left, right);
            let mirrors = [(Lt, Gt), (Le, Ge), (Gt, Lt), (Ge, Le)];
            *op = mirrors.iter().find(|(from, _)| from == op).map_or(*op, |(_, to)| *to);
        }
        ExprKind::Binary(op @ (Add | Sub), _, right) => {
            let negative = literal(right).filter(|v| v.as_number().is_some_and(|n| n < 0.0));
            if let Some(Ok(magnitude)) = negative.map(|value| apply_unary(UnaryOp::Neg, value)) {
                **right = Expr::literal(magnitude);
                *op = if *op == Add { Sub } else { Add };
            }
        }
        _ => {}
    }
}
