//! Searches for guards that choose the next state while the answer stays the same.
//!
//! They show later: the rare examples of some cell all follow steps whose arguments have something
//! in common.

use std::collections::BTreeSet;

use indexmap::{IndexMap, IndexSet};

use super::costly::CostlyCell;
use super::observers::gain;
use crate::learn::algorithms::data::assumptions::{Assumptions, Split};
use crate::learn::algorithms::data::event::EventKind;
use crate::learn::algorithms::data::trace::{AnnotatedTrace, Position};
use crate::model::{BinaryOp, Expr, ExprKind, RegisterId, Value};
use crate::synth::style;

/// How many moves before the cell the guard may lie.
const DEEPEST_SPLIT: usize = 5;
/// The same, for a guard whose effect lasts.
const FURTHEST_SPLIT: usize = 40;
/// Events trace their splits in 32 bits, and each split doubles the edges that it touches.
const MOST_SPLITS: usize = 12;
const THRESHOLDS_A_SIDE: usize = 6;

/// Proposals with more splits, one for each of the two commonest kinds of example that has any.
pub fn split_proposals(trace: &AnnotatedTrace, cell: &CostlyCell) -> Vec<Assumptions> {
    let assumptions = |kind: usize| {
        let mut assumptions = trace.assumptions.clone();
        for split in splits_before(trace, cell, kind) {
            assumptions.splits.retain(|other| {
                other.event_kind != split.event_kind
                    || !is_same_threshold(&other.condition, &split.condition)
            });
            if !assumptions.splits.contains(&split) {
                assumptions.splits.push(split);
            }
        }
        (assumptions != trace.assumptions && assumptions.splits.len() <= MOST_SPLITS)
            .then_some(assumptions)
    };
    let with = |split: Split| {
        let mut assumptions = trace.assumptions.clone();
        (assumptions.splits.is_empty()).then(|| {
            assumptions.splits.push(split);
            assumptions
        })
    };
    let kinds = || (0..cell.kind_count().min(2)).rev();
    let mut proposals: Vec<Assumptions> = kinds().filter_map(assumptions).collect();
    let distant = kinds().flat_map(|kind| distant_splits(trace, cell, kind));
    proposals.extend(distant.max_by(|a, b| a.0.total_cmp(&b.0)).and_then(|(_, split)| with(split)));
    proposals.extend(by_value(trace).filter(|assumptions| *assumptions != trace.assumptions));
    proposals
}

/// The assumptions in which each value of a parameter that has few may lead somewhere else, as in a
/// decoder. They replace all else, since a hidden copy of the latest values is what stands in for
/// them. What the trace does not need of them is withdrawn later.
fn by_value(trace: &AnnotatedTrace) -> Option<Assumptions> {
    let moving = (0..trace.event_count()).filter(|&id| trace.moves(id)).map(|id| trace.event(id));
    let event_kinds: IndexSet<EventKind> = moving.map(|event| (event.input, event.label)).collect();
    let mut splits = Vec::new();
    for event_kind in event_kinds {
        for param in &trace.interface().inputs[event_kind.0].params {
            let values = trace.interface().values_of(param, MOST_SPLITS).unwrap_or_default();
            let is_value =
                |value| style::comparison(BinaryOp::Eq, &Expr::register(param.register), value);
            splits.extend(
                values.into_iter().map(|value| Split { event_kind, condition: is_value(value) }),
            );
        }
    }
    (1..=MOST_SPLITS)
        .contains(&splits.len())
        .then(|| Assumptions { splits, ..trace.assumptions.bare() })
}

/// Proposals in which one split's threshold has moved to a value nearby that the trace has met.
pub fn shifted_proposals(trace: &AnnotatedTrace) -> Vec<Assumptions> {
    let mut proposals = Vec::new();
    for (index, split) in trace.assumptions.splits.iter().enumerate() {
        let ExprKind::Binary(op, term, bound) = &split.condition.kind else { continue };
        let ExprKind::Literal(bound) = &bound.kind else { continue };
        let steps = (0..trace.len()).filter(|&p| trace.event_kind(p) == split.event_kind);
        let values: BTreeSet<Value> =
            steps.filter_map(|p| trace.example(p).eval(trace.context(), term)).collect();
        let below = values.range(..bound).rev().take(THRESHOLDS_A_SIDE);
        for value in below
            .chain(values.range(bound..).take(THRESHOLDS_A_SIDE + 1))
            .filter(|value| *value != bound)
        {
            let mut assumptions = trace.assumptions.clone();
            assumptions.splits[index].condition =
                Expr::binary(*op, (**term).clone(), Expr::literal(value.clone()));
            proposals.push(assumptions);
        }
    }
    proposals
}

fn splits_before(trace: &AnnotatedTrace, cell: &CostlyCell, kind: usize) -> Vec<Split> {
    let past = |example: &Position| trace.history(*example).take(DEEPEST_SPLIT).collect::<Vec<_>>();
    let mut ours: Vec<Vec<Position>> = cell.examples_of(kind).iter().map(past).collect();
    let mut others: Vec<Vec<Position>> = cell
        .examples
        .iter()
        .zip(&cell.kinds)
        .filter(|(_, k)| **k != kind)
        .map(|(example, _)| past(example))
        .collect();
    let event_kind_at =
        |past: &[Position], depth: usize| past.get(depth).map(|&p| trace.event_kind(p));
    let mut splits = Vec::new();
    for depth in 0..DEEPEST_SPLIT {
        let count = |past: &&Vec<Position>| {
            ours.iter()
                .filter(|other| event_kind_at(other, depth) == event_kind_at(past, depth))
                .count()
        };
        let Some(event_kind) =
            ours.iter().max_by_key(count).and_then(|past| event_kind_at(past, depth))
        else {
            break;
        };
        ours.retain(|past| event_kind_at(past, depth) == Some(event_kind));
        others.retain(|past| event_kind_at(past, depth) == Some(event_kind));
        let examples = |pasts: &[Vec<Position>]| {
            trace.examples(&pasts.iter().map(|past| past[depth]).collect::<Vec<_>>())
        };
        let Some(condition) =
            trace.generaliser().common_ground(&examples(&ours), &examples(&others))
        else {
            continue;
        };
        if condition.registers().iter().all(|id| *id < trace.interface().registers.len()) {
            others.retain(|past| trace.example(past[depth]).holds(trace.context(), &condition));
            splits.push(Split { event_kind, condition });
        }
    }
    splits
}

/// The least and the greatest value that a parameter had, if it had any.
type Range<'a> = Option<(&'a Value, &'a Value)>;

/// Thresholds that some step has passed before each example of a kind, however long before, since
/// the cell's input was last sent. Each comes with the bits that it tells about the examples.
fn distant_splits(trace: &AnnotatedTrace, cell: &CostlyCell, kind: usize) -> Vec<(f64, Split)> {
    let input = trace.input(cell.examples[0]).id;
    let mut ranges: IndexMap<(EventKind, RegisterId), Vec<Range>> = IndexMap::new();
    for (index, &example) in cell.examples.iter().enumerate() {
        for earlier in
            trace.history(example).take(FURTHEST_SPLIT).take_while(|&p| trace.input(p).id != input)
        {
            let step = trace.step(earlier);
            let params =
                trace.interface().inputs[step.input.id].params.iter().zip(&step.input.args);
            for (param, value) in params.filter(|(_, value)| value.ty().is_numeric()) {
                let key = ((step.input.id, step.output.label()), param.register);
                let range = &mut ranges
                    .entry(key)
                    .or_insert_with(|| vec![None; cell.examples.len()])[index];
                *range = Some(
                    range.map_or((value, value), |(low, high)| (low.min(value), high.max(value))),
                );
            }
        }
    }
    let mut found = Vec::new();
    for ((event_kind, register), ranges) in ranges {
        let ours = ranges.iter().zip(&cell.kinds).filter(|(_, own)| **own == kind);
        let Some(ours) = ours.map(|(range, _)| *range).collect::<Option<Vec<_>>>() else {
            continue;
        };
        let bounds = [
            (BinaryOp::Le, ours.iter().map(|range| range.0).max()),
            (BinaryOp::Ge, ours.iter().map(|range| range.1).min()),
        ];
        for (op, bound) in bounds.into_iter().filter_map(|(op, bound)| Some((op, bound?))) {
            // Examples without any such step are a case of their own, which needs no threshold.
            let passed = ranges.iter().map(|range| {
                range.map_or(2, |(low, high)| {
                    usize::from(if op == BinaryOp::Le { low <= bound } else { high >= bound })
                })
            });
            let told = gain(cell, passed)
                - gain(cell, ranges.iter().map(|range| usize::from(range.is_some())));
            let condition =
                Expr::binary(op, Expr::register(register), Expr::literal(bound.clone()));
            found.extend((told > 0.0).then_some((told, Split { event_kind, condition })));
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
