//! What the trace and the model as a whole suggest asking of every state.

use indexmap::IndexMap;

use crate::learn::algorithms::data::runnable::RunnableHypothesis;
use crate::learn::algorithms::data::trace::AnnotatedTrace;
use crate::model::{BinaryOp, Expr, ExprKind, InputId, RegisterId, Value};
use crate::synth::style;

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
    /// For each input, the conditions that would show a guard like those that it has somewhere.
    pub precedents: Vec<Vec<Expr>>,
}

impl Survey {
    pub fn of(runnable: &RunnableHypothesis, trace: &AnnotatedTrace) -> Survey {
        let registers = || 0..trace.context().start.len();
        let values = |id: RegisterId| (0..=trace.len()).map(move |p| &trace.registers_at(p)[id]);
        let range = |id| {
            let numbers = values(id).map_while(|value| value.as_number());
            numbers.map(|x| (x, x)).reduce(|(low, high), (x, _)| (low.min(x), high.max(x)))
        };
        let parities = |id| values(id).map(|value| value.as_int().map(|n| n % 2 == 0));
        let inputs = 0..trace.interface().inputs.len();
        Survey {
            states: runnable.unknown,
            ranges: registers().map(range).collect(),
            varies: registers().map(|id| differ(values(id))).collect(),
            has_both_parities: registers().map(|id| differ(parities(id))).collect(),
            precedents: inputs.map(|input| precedents(runnable, input)).collect(),
        }
    }
}

fn differ<T: PartialEq>(mut items: impl Iterator<Item = T>) -> bool {
    items.next().is_some_and(|first| items.any(|item| item != first))
}

/// What guards that differ only in their threshold have in common.
#[derive(PartialEq, Eq, Hash)]
enum Pattern<'a> {
    Relation(&'a Expr),
    Threshold(&'a Expr),
}

/// Both sides of the commonest guards of an input, beyond the thresholds that they have had.
fn precedents(runnable: &RunnableHypothesis, input: InputId) -> Vec<Expr> {
    let transitions = runnable.machine.states.iter().flat_map(|state| &state.transitions);
    let mut uses: IndexMap<Pattern, Vec<&Expr>> = IndexMap::new();
    let guards = transitions.filter(|t| t.input == input).filter_map(|t| t.guard.condition());
    for guard in guards.flat_map(|guard| style::operands(BinaryOp::Or, guard)) {
        let ExprKind::Binary(op, left, right) = &guard.kind else { continue };
        let pattern = match (op, &right.kind) {
            _ if !op.is_comparison() => continue,
            (BinaryOp::Eq | BinaryOp::Ne, _) | (_, ExprKind::Register(_)) => {
                Pattern::Relation(guard)
            }
            (_, ExprKind::Literal(_)) => Pattern::Threshold(left),
            _ => continue,
        };
        uses.entry(pattern).or_default().push(right);
    }
    let least = if runnable.unknown < STATES_TO_CONFIRM { 1 } else { 2 };
    uses.retain(|_, rights| rights.len() >= least);
    uses.sort_by(|_, a, _, b| b.len().cmp(&a.len()));
    let sides = |(pattern, rights): (Pattern, Vec<&Expr>)| match pattern {
        Pattern::Relation(guard) => vec![guard.clone(), style::negate(guard)],
        Pattern::Threshold(term) => beyond(term, &rights),
    };
    uses.into_iter().take(MOST_RELATIONS).flat_map(sides).collect()
}

fn beyond(term: &Expr, thresholds: &[&Expr]) -> Vec<Expr> {
    let values = thresholds.iter().filter_map(|threshold| match &threshold.kind {
        ExprKind::Literal(value) => Some(value),
        _ => None,
    });
    let ends = [(BinaryOp::Lt, values.clone().min()), (BinaryOp::Gt, values.max())];
    let side = |(op, end): (_, Option<&Value>)| {
        Some(Expr::binary(op, term.clone(), Expr::literal(end.cloned()?)))
    };
    ends.into_iter().filter_map(side).collect()
}
