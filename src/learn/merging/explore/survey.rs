//! What the trace and the model as a whole suggest asking of every state.

use indexmap::IndexSet;

use crate::learn::merging::record::Record;
use crate::learn::merging::sketch::Sketch;
use crate::model::{BinaryOp, Expr, ExprKind};

/// Guards of one input that are tried in its other states.
const MOST_RELATIONS: usize = 10;
/// With this many states, a guard that only one of them has is as likely to be a misreading.
const STATES_TO_CONFIRM: usize = 24;

#[derive(Default, PartialEq)]
pub struct Survey {
    pub states: usize,
    /// The least and the greatest value of each numeric register.
    pub ranges: Vec<Option<(f64, f64)>>,
    /// Whether each register has had more than one value.
    pub varies: Vec<bool>,
    pub has_both_parities: Vec<bool>,
    /// For each input, the plain comparisons that guard it somewhere and have no threshold of their own.
    pub relations: Vec<Vec<Expr>>,
}

impl Survey {
    pub fn of(sketch: &Sketch, record: &Record) -> Survey {
        let range = |register: usize| {
            let values = (0..=record.len())
                .map_while(|position| record.registers_at(position)[register].as_number());
            values.map(|x| (x, x)).reduce(|(low, high), (x, _)| (low.min(x), high.max(x)))
        };
        let mut counts =
            vec![indexmap::IndexMap::<&Expr, usize>::new(); record.interface().inputs.len()];
        let transitions = sketch.machine.states.iter().flat_map(|state| &state.transitions);
        for (input, guard) in transitions.filter_map(|t| Some((t.input, t.guard.condition()?))) {
            if let ExprKind::Binary(op, _, right) = &guard.kind
                && (matches!(op, BinaryOp::Eq | BinaryOp::Ne)
                    || op.is_comparison() && matches!(right.kind, ExprKind::Register(_)))
            {
                *counts[input].entry(guard).or_default() += 1;
            }
        }
        let least = if sketch.unknown < STATES_TO_CONFIRM { 1 } else { 2 };
        let commonest = |mut counts: indexmap::IndexMap<&Expr, usize>| {
            counts.retain(|_, count| *count >= least);
            counts.sort_by(|_, a, _, b| b.cmp(a));
            counts
                .into_keys()
                .take(MOST_RELATIONS)
                .cloned()
                .collect::<IndexSet<_>>()
                .into_iter()
                .collect()
        };
        let varies = |register: usize| {
            (0..=record.len())
                .any(|p| record.registers_at(p)[register] != record.registers_at(0)[register])
        };
        let has_both_parities = |register: usize| {
            let is_even = |p: usize| record.registers_at(p)[register].as_int().map(|n| n % 2 == 0);
            (0..=record.len()).any(|p| is_even(p) != is_even(0))
        };
        Survey {
            has_both_parities: (0..record.context().start.len()).map(has_both_parities).collect(),
            states: sketch.unknown,
            varies: (0..record.context().start.len()).map(varies).collect(),
            ranges: (0..record.context().start.len()).map(range).collect(),
            relations: counts.into_iter().map(commonest).collect(),
        }
    }
}
