//! Other explanations of the same examples, which more steps could tell from the chosen one.

use super::fit::{Fit, labels, targets};
use super::frame::{ExampleSet, Frame};
use super::{Example, atoms, bits, style};
use crate::model::{BinaryOp, Expr, ExprKind, Guard};

/// An alternative costlier than the chosen expression by more than this is too unlikely to spend
/// steps on.
const ALTERNATIVE_MARGIN: f64 = 14.0;
/// Alternatives kept for one comparison or output. Once they are refuted, the next take their
/// place.
const MOST_ALTERNATIVES: usize = 6;

/// A condition under which an alternative answers differently, and how many bits costlier that
/// alternative is.
pub struct Disagreement {
    pub condition: Expr,
    pub extra_bits: f64,
}

pub fn disagreements(frame: &Frame, fit: &Fit, examples: &[Example]) -> Vec<Disagreement> {
    let labels = labels(frame);
    let (mut found, mut left) = (Vec::new(), frame.all_examples());
    let mut reached: Option<Expr> = None;
    for branch in &fit.branches {
        let Some(&own) = labels.get(&branch.label) else { continue };
        let mut taken = reached.clone();
        if let Guard::When(guard) = &branch.guard {
            found.extend(guard_disagreements(
                frame,
                guard,
                (own, left & !own),
                reached.as_ref(),
                examples,
            ));
            taken = Some(both(reached.as_ref(), guard.clone()));
            reached = Some(both(reached.as_ref(), style::negate(guard)));
        }
        for (target, chosen) in targets(frame, branch.label, own).iter().zip(&branch.args) {
            let limit = bits::expression(chosen, &frame.terms.params) + ALTERNATIVE_MARGIN;
            let alternatives =
                target.all_exact(limit).into_iter().map(|formula| formula.expr).collect();
            found.extend(unrefuted(frame, chosen, alternatives, taken.as_ref(), examples));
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

/// The alternatives of a guard, and of each of its operands where the others leave the outcome to
/// it.
fn guard_disagreements(
    frame: &Frame,
    guard: &Expr,
    (inside, outside): (ExampleSet, ExampleSet),
    context: Option<&Expr>,
    examples: &[Example],
) -> Vec<Disagreement> {
    let alternatives = alternative_guards(frame, guard, inside, outside);
    let mut found = unrefuted(frame, guard, alternatives, context, examples);
    let ExprKind::Binary(op @ (BinaryOp::And | BinaryOp::Or), a, b) = &guard.kind else {
        return found;
    };
    for (operand, other) in [(a, b), (b, a)] {
        let neutral = if *op == BinaryOp::And { (**other).clone() } else { style::negate(other) };
        let left = frame.select(inside | outside, |example| {
            frame.examples[example].meets(frame.context, &neutral)
        });
        let context = both(context, neutral);
        found.extend(guard_disagreements(
            frame,
            operand,
            (inside & left, outside & left),
            Some(&context),
            examples,
        ));
    }
    found
}

/// Single comparisons that separate the same examples, and the guard with one operand left out.
fn alternative_guards(
    frame: &Frame,
    guard: &Expr,
    inside: ExampleSet,
    outside: ExampleSet,
) -> Vec<Expr> {
    let limit = bits::expression(guard, &frame.terms.params) + ALTERNATIVE_MARGIN;
    let separating = |inside: ExampleSet, outside: ExampleSet| {
        let atoms = atoms::necessary(frame, inside, outside, limit).into_iter();
        let whole = atoms.filter(move |atom| outside & !(atom.excludes | atom.wildcards) == 0);
        whole.map(move |atom| atom.settle(frame, outside)).filter(move |c| c.bits <= limit)
    };
    let mut alternatives: Vec<Expr> = separating(inside, outside).map(|c| c.expr(frame)).collect();
    alternatives.extend(separating(outside, inside).map(|c| style::negate(&c.expr(frame))));
    if let ExprKind::Binary(BinaryOp::And | BinaryOp::Or, a, b) = &guard.kind {
        alternatives.extend([(**a).clone(), (**b).clone()]);
    }
    alternatives
}

/// The cheapest alternatives that never differed from `chosen` where `context` held.
fn unrefuted(
    frame: &Frame,
    chosen: &Expr,
    alternatives: Vec<Expr>,
    context: Option<&Expr>,
    examples: &[Example],
) -> Vec<Disagreement> {
    let cost = |expr: &Expr| cost(frame, expr);
    let mut alternatives: Vec<(f64, Expr)> =
        alternatives.into_iter().filter(|r| r != chosen).map(|r| (cost(&r), r)).collect();
    alternatives.sort_by(|a, b| a.0.total_cmp(&b.0));
    alternatives.dedup();
    let disagreement = |(bits, alternative): (f64, Expr)| Disagreement {
        condition: both(context, differ(chosen, alternative)),
        extra_bits: (bits - cost(chosen)).max(0.0),
    };
    let is_open = |d: &Disagreement| {
        !examples.iter().any(|example| example.meets(frame.context, &d.condition))
    };
    alternatives.into_iter().map(disagreement).filter(is_open).take(MOST_ALTERNATIVES).collect()
}

/// A term that a search found is paid for once, so an alternative that reuses it is as likely as
/// one with a name.
fn cost(frame: &Frame, expr: &Expr) -> f64 {
    let full = |expr: &Expr| bits::expression(expr, &frame.terms.params);
    let reused =
        frame.terms.promoted.iter().filter(|(term, _)| expr.contains(|part| *part == term.kind));
    full(expr) - reused.map(|(term, _)| full(term) - bits::NAMED).fold(0.0, f64::max)
}

/// Two conditions that differ are spelt out case by case, which a solver can steer for.
fn differ(chosen: &Expr, alternative: Expr) -> Expr {
    match chosen.kind {
        ExprKind::Binary(op, ..) if op.gives_bool() => {
            let only = |a: &Expr, b: &Expr| style::join(BinaryOp::And, a.clone(), style::negate(b));
            Expr::binary(BinaryOp::Or, only(chosen, &alternative), only(&alternative, chosen))
        }
        _ => Expr::binary(BinaryOp::Ne, chosen.clone(), alternative),
    }
}
