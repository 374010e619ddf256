//! Searches for guards that choose the next state while the answer stays the same.
//!
//! They show later: the rare rows of some cell all follow steps whose arguments have something in
//! common.

use std::collections::BTreeSet;

use indexmap::{IndexMap, IndexSet};

use super::costly::Sore;
use super::observers::gain;
use crate::learn::algorithms::data::assumptions::{Split, Theory};
use crate::learn::algorithms::data::event::Trigger;
use crate::learn::algorithms::data::record::{Position, Record};
use crate::model::{BinaryOp, Expr, ExprKind, RegisterId, Value};
use crate::synth::style;

/// How many moves before the cell the guard may lie.
const DEEPEST_SPLIT: usize = 5;
/// The same, for a guard whose effect lasts.
const FURTHEST_SPLIT: usize = 40;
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
    let with = |split: Split| {
        let mut theory = record.theory.clone();
        (theory.splits.is_empty()).then(|| {
            theory.splits.push(split);
            theory
        })
    };
    let kinds = || (0..sore.kind_count().min(2)).rev();
    let mut theories: Vec<Theory> = kinds().filter_map(theory).collect();
    let distant = kinds().flat_map(|kind| distant_splits(record, sore, kind));
    theories.extend(distant.max_by(|a, b| a.0.total_cmp(&b.0)).and_then(|(_, split)| with(split)));
    theories.extend(by_value(record).filter(|theory| *theory != record.theory));
    theories
}

/// The theory in which each value of a parameter that has few may lead somewhere else, as in a
/// decoder. It replaces all else, since a memory of the latest values is what stands in for it. What
/// the trace does not need of it is withdrawn later.
fn by_value(record: &Record) -> Option<Theory> {
    let moving =
        (0..record.symbol_count()).filter(|&id| record.moves(id)).map(|id| record.symbol(id));
    let triggers: IndexSet<Trigger> = moving.map(|symbol| (symbol.input, symbol.label)).collect();
    let mut splits = Vec::new();
    for trigger in triggers {
        for param in &record.interface().inputs[trigger.0].params {
            let values = record.interface().values_of(param, MOST_SPLITS).unwrap_or_default();
            let is_value =
                |value| style::comparison(BinaryOp::Eq, &Expr::register(param.register), value);
            splits.extend(
                values.into_iter().map(|value| Split { trigger, condition: is_value(value) }),
            );
        }
    }
    (1..=MOST_SPLITS).contains(&splits.len()).then(|| Theory { splits, ..record.theory.bare() })
}

/// Theories in which one split's threshold has moved to a value nearby that the trace has met.
pub fn shifted_theories(record: &Record) -> Vec<Theory> {
    let mut theories = Vec::new();
    for (index, split) in record.theory.splits.iter().enumerate() {
        let ExprKind::Binary(op, term, bound) = &split.condition.kind else { continue };
        let ExprKind::Literal(bound) = &bound.kind else { continue };
        let steps = (0..record.len()).filter(|&p| record.trigger(p) == split.trigger);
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
    let trigger_at = |past: &[Position], depth: usize| past.get(depth).map(|&p| record.trigger(p));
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
        if condition.registers().iter().all(|id| *id < record.interface().registers.len()) {
            others.retain(|past| record.row(past[depth]).holds(record.context(), &condition));
            splits.push(Split { trigger, condition });
        }
    }
    splits
}

/// The least and the greatest value that a parameter had, if it had any.
type Range<'a> = Option<(&'a Value, &'a Value)>;

/// Thresholds that some step has passed before each row of a kind, however long before, since the
/// cell's input was last sent. Each comes with the bits that it tells about the rows.
fn distant_splits(record: &Record, sore: &Sore, kind: usize) -> Vec<(f64, Split)> {
    let input = record.input(sore.rows[0]).id;
    let mut ranges: IndexMap<(Trigger, RegisterId), Vec<Range>> = IndexMap::new();
    for (index, &row) in sore.rows.iter().enumerate() {
        for earlier in
            record.history(row).take(FURTHEST_SPLIT).take_while(|&p| record.input(p).id != input)
        {
            let step = record.step(earlier);
            let params =
                record.interface().inputs[step.input.id].params.iter().zip(&step.input.args);
            for (param, value) in params.filter(|(_, value)| value.ty().is_numeric()) {
                let key = ((step.input.id, step.output.label()), param.register);
                let range =
                    &mut ranges.entry(key).or_insert_with(|| vec![None; sore.rows.len()])[index];
                *range = Some(
                    range.map_or((value, value), |(low, high)| (low.min(value), high.max(value))),
                );
            }
        }
    }
    let mut found = Vec::new();
    for ((trigger, register), ranges) in ranges {
        let ours = ranges.iter().zip(&sore.kinds).filter(|(_, own)| **own == kind);
        let Some(ours) = ours.map(|(range, _)| *range).collect::<Option<Vec<_>>>() else {
            continue;
        };
        let bounds = [
            (BinaryOp::Le, ours.iter().map(|range| range.0).max()),
            (BinaryOp::Ge, ours.iter().map(|range| range.1).min()),
        ];
        for (op, bound) in bounds.into_iter().filter_map(|(op, bound)| Some((op, bound?))) {
            // Rows without any such step are a case of their own, which needs no threshold.
            let passed = ranges.iter().map(|range| {
                range.map_or(2, |(low, high)| {
                    usize::from(if op == BinaryOp::Le { low <= bound } else { high >= bound })
                })
            });
            let told = gain(sore, passed)
                - gain(sore, ranges.iter().map(|range| usize::from(range.is_some())));
            let condition =
                Expr::binary(op, Expr::register(register), Expr::literal(bound.clone()));
            found.extend((told > 0.0).then_some((told, Split { trigger, condition })));
        }
    }
    found
}

/// Whether two conditions bound the same thing, so that the newer corrects the older.
fn is_same_threshold(a: &Expr, b: &Expr) -> bool {
    let bounded = |condition: &Expr| match &condition.kind {
        ExprKind::Binary(op, left, _) if *op != BinaryOp::Eq => Some(left.clone()),
        _ => None,
    };
    bounded(a).is_some() && bounded(a) == bounded(b)
}
