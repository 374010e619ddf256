//! Searches for guards that choose the next state while the answer stays the same.
//!
//! They show later: the rare rows of some cell all follow steps whose arguments have something in
//! common.

use std::collections::BTreeSet;

use super::{Split, Theory};
use crate::learn::merging::control::Sore;
use crate::learn::merging::record::{Position, Record};
use crate::model::{Expr, ExprKind, Value};

/// How many moves before the cell the guard may lie.
const DEEPEST_SPLIT: usize = 5;
/// Symbols record their splits in 32 bits, and each split doubles the edges that it touches.
const MOST_SPLITS: usize = 12;
const THRESHOLDS_A_SIDE: usize = 6;

/// Theories with more splits, one for each of the two commonest kinds of row that has any.
pub fn split_theories(record: &Record, sore: &Sore) -> Vec<Theory> {
    let theory = |kind: usize| {
        let mut theory = record.theory.clone();
        for split in splits_before(record, sore, kind) {
            theory.splits.retain(|other| {
                other.trigger != split.trigger
                    || !is_same_threshold(&other.condition, &split.condition)
            });
            if !theory.splits.contains(&split) {
                theory.splits.push(split);
            }
        }
        (theory != record.theory && theory.splits.len() <= MOST_SPLITS).then_some(theory)
    };
    (0..sore.kind_count().min(2)).rev().filter_map(theory).collect()
}

/// Theories in which one split's threshold has moved to a value nearby that the trace has met.
pub fn shifted_theories(record: &Record) -> Vec<Theory> {
    let mut theories = Vec::new();
    for (index, split) in record.theory.splits.iter().enumerate() {
        let ExprKind::Binary(op, term, bound) = &split.condition.kind else { continue };
        let ExprKind::Literal(bound) = &bound.kind else { continue };
        let steps = (0..record.len())
            .filter(|&p| (record.input(p).id, record.step(p).output.label()) == split.trigger);
        let values: BTreeSet<Value> =
            steps.filter_map(|p| record.row(p).eval(record.context(), term)).collect();
        let below = values.range(..bound).rev().take(THRESHOLDS_A_SIDE);
        for value in below
            .chain(values.range(bound..).take(THRESHOLDS_A_SIDE + 1))
            .filter(|value| *value != bound)
        {
            let mut theory = record.theory.clone();
            theory.splits[index].condition =
                Expr::binary(*op, (**term).clone(), Expr::literal(value.clone()));
            theories.push(theory);
        }
    }
    theories
}

fn splits_before(record: &Record, sore: &Sore, kind: usize) -> Vec<Split> {
    let past = |row: &Position| record.history(*row).take(DEEPEST_SPLIT).collect::<Vec<_>>();
    let mut ours: Vec<Vec<Position>> = sore.rows_of(kind).iter().map(past).collect();
    let mut others: Vec<Vec<Position>> = sore
        .rows
        .iter()
        .zip(&sore.kinds)
        .filter(|(_, k)| **k != kind)
        .map(|(row, _)| past(row))
        .collect();
    let trigger_at = |past: &[Position], depth: usize| {
        past.get(depth).map(|&p| (record.input(p).id, record.step(p).output.label()))
    };
    let mut splits = Vec::new();
    for depth in 0..DEEPEST_SPLIT {
        let count = |past: &&Vec<Position>| {
            ours.iter().filter(|other| trigger_at(other, depth) == trigger_at(past, depth)).count()
        };
        let Some(trigger) = ours.iter().max_by_key(count).and_then(|past| trigger_at(past, depth))
        else {
            break;
        };
        ours.retain(|past| trigger_at(past, depth) == Some(trigger));
        others.retain(|past| trigger_at(past, depth) == Some(trigger));
        let rows = |pasts: &[Vec<Position>]| {
            record.rows(&pasts.iter().map(|past| past[depth]).collect::<Vec<_>>())
        };
        let Some(condition) = record.generaliser().common_ground(&rows(&ours), &rows(&others))
        else {
            continue;
        };
        let mut reads_hidden = false;
        condition.visit(&mut |part| reads_hidden |= matches!(part.kind, ExprKind::Register(id) if id >= record.interface().registers.len()));
        if !reads_hidden {
            others.retain(|past| {
                record
                    .row(past[depth])
                    .eval(record.context(), &condition)
                    .is_some_and(|value| value.is_true())
            });
            splits.push(Split { trigger, condition });
        }
    }
    splits
}

/// Whether two conditions bound the same thing, so that the newer corrects the older.
fn is_same_threshold(a: &Expr, b: &Expr) -> bool {
    let bounded = |condition: &Expr| match &condition.kind {
        ExprKind::Binary(op, left, _) if *op != crate::model::BinaryOp::Eq => Some(left.clone()),
        _ => None,
    };
    bounded(a).is_some() && bounded(a) == bounded(b)
}
