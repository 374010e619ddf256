//! Other explanations of the same rows, which more steps could tell from the chosen one.

use super::fit::{Fit, labels, targets};
use super::frame::{Frame, RowSet};
use super::{Row, atoms, bits, style};
use crate::model::{BinaryOp, Expr, ExprKind, Guard};

/// A rival dearer than the chosen expression by more than this is too unlikely to spend steps on.
const RIVAL_MARGIN: f64 = 14.0;
/// Rivals kept for one comparison or output. Once they are refuted, the next take their place.
const MOST_RIVALS: usize = 6;

/// A condition under which a rival answers differently, and how many bits dearer that rival is.
pub struct Disagreement {
    pub condition: Expr,
    pub extra_bits: f64,
}

pub fn disagreements(frame: &Frame, fit: &Fit, rows: &[Row]) -> Vec<Disagreement> {
    let labels = labels(frame);
    let (mut found, mut left) = (Vec::new(), frame.all_rows());
    let mut reached: Option<Expr> = None;
    for branch in &fit.branches {
        let Some(&own) = labels.get(&branch.label) else { continue };
        let mut taken = reached.clone();
        if let Guard::When(guard) = &branch.guard {
            found.extend(doubts(frame, guard, (own, left & !own), reached.as_ref(), rows));
            taken = Some(both(reached.as_ref(), guard.clone()));
            reached = Some(both(reached.as_ref(), style::negate(guard)));
        }
        for (target, chosen) in targets(frame, branch.label, own).iter().zip(&branch.args) {
            let limit = bits::expression(chosen, &frame.terms.params) + RIVAL_MARGIN;
            let rivals = target.all_exact(limit).into_iter().map(|formula| formula.expr).collect();
            found.extend(unrefuted(frame, chosen, rivals, taken.as_ref(), rows));
        }
        left &= !own;
    }
    found
}

fn both(first: Option<&Expr>, second: Expr) -> Expr {
    first.map_or_else(
        || second.clone(),
        |first| style::join(BinaryOp::And, first.clone(), second.clone()),
    )
}

/// The rivals of a guard, and of each of its operands where the others leave the outcome to it.
fn doubts(
    frame: &Frame,
    guard: &Expr,
    (inside, outside): (RowSet, RowSet),
    context: Option<&Expr>,
    rows: &[Row],
) -> Vec<Disagreement> {
    let rivals = rival_guards(frame, guard, inside, outside);
    let mut found = unrefuted(frame, guard, rivals, context, rows);
    let ExprKind::Binary(op @ (BinaryOp::And | BinaryOp::Or), a, b) = &guard.kind else {
        return found;
    };
    for (operand, other) in [(a, b), (b, a)] {
        let neutral = if *op == BinaryOp::And { (**other).clone() } else { style::negate(other) };
        let left =
            frame.select(inside | outside, |row| frame.rows[row].meets(frame.context, &neutral));
        let context = both(context, neutral);
        found.extend(doubts(frame, operand, (inside & left, outside & left), Some(&context), rows));
    }
    found
}

/// Single comparisons that separate the same rows, and the guard with one operand left out.
fn rival_guards(frame: &Frame, guard: &Expr, inside: RowSet, outside: RowSet) -> Vec<Expr> {
    let limit = bits::expression(guard, &frame.terms.params) + RIVAL_MARGIN;
    let separating = |inside: RowSet, outside: RowSet| {
        let atoms = atoms::necessary(frame, inside, outside, limit).into_iter();
        let whole = atoms.filter(move |atom| outside & !(atom.excludes | atom.wildcards) == 0);
        whole.map(move |atom| atom.settle(frame, outside)).filter(move |c| c.bits <= limit)
    };
    let mut rivals: Vec<Expr> = separating(inside, outside).map(|c| c.expr(frame)).collect();
    rivals.extend(separating(outside, inside).map(|c| style::negate(&c.expr(frame))));
    if let ExprKind::Binary(BinaryOp::And | BinaryOp::Or, a, b) = &guard.kind {
        rivals.extend([(**a).clone(), (**b).clone()]);
    }
    rivals
}

/// The cheapest rivals that never differed from `chosen` where `context` held.
fn unrefuted(
    frame: &Frame,
    chosen: &Expr,
    rivals: Vec<Expr>,
    context: Option<&Expr>,
    rows: &[Row],
) -> Vec<Disagreement> {
    let price = |expr: &Expr| price(frame, expr);
    let mut rivals: Vec<(f64, Expr)> =
        rivals.into_iter().filter(|r| r != chosen).map(|r| (price(&r), r)).collect();
    rivals.sort_by(|a, b| a.0.total_cmp(&b.0));
    rivals.dedup();
    let disagreement = |(bits, rival): (f64, Expr)| Disagreement {
        condition: both(context, differ(chosen, rival)),
        extra_bits: (bits - price(chosen)).max(0.0),
    };
    let is_open = |d: &Disagreement| !rows.iter().any(|row| row.meets(frame.context, &d.condition));
    rivals.into_iter().map(disagreement).filter(is_open).take(MOST_RIVALS).collect()
}

/// A term that a search found is paid for once, so a rival that reuses it is as likely as one with a name.
fn price(frame: &Frame, expr: &Expr) -> f64 {
    let full = |expr: &Expr| bits::expression(expr, &frame.terms.params);
    let reused =
        frame.terms.promoted.iter().filter(|(term, _)| expr.contains(|part| *part == term.kind));
    full(expr) - reused.map(|(term, _)| full(term) - bits::NAMED).fold(0.0, f64::max)
}

/// Two conditions that differ are spelt out case by case, which a solver can steer for.
fn differ(chosen: &Expr, rival: Expr) -> Expr {
    match chosen.kind {
        ExprKind::Binary(op, ..) if op.gives_bool() => {
            let only = |a: &Expr, b: &Expr| style::join(BinaryOp::And, a.clone(), style::negate(b));
            Expr::binary(BinaryOp::Or, only(chosen, &rival), only(&rival, chosen))
        }
        _ => Expr::binary(BinaryOp::Ne, chosen.clone(), rival),
    }
}
