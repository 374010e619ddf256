//! Solves for hidden sums whose terms have constants: points for every ten spent, a fee each time.
//!
//! No list of guesses could hold those. But where an output shows the sum, it is a weighted sum of
//! what each kind of step has brought since it was last cleared, and least squares finds the
//! weights.

use rustc_hash::FxHashMap;

use super::memory::Memory;
use super::operation::Operation;
use super::recall::Search;
use crate::learn::algorithms::data::event::EventKind;
use crate::learn::algorithms::data::trace::{AnnotatedTrace, Arrival, Position};
use crate::model::{BinaryOp, Builtin, Expr, Type};
use crate::synth::least_squares::{Sum, shortest_sum};
use crate::synth::{grouped, number, written};

/// What a parameter may be divided by before it is added. The rounding then adds up.
const DIVISORS: [i64; 3] = [2, 10, 100];
/// Triples of these are tried for each way to clear the sum.
const MOST_FEEDS: usize = 40;

/// One thing that one kind of step may add, and how much of it came before each position.
struct Feed {
    event_kind: EventKind,
    operand: Expr,
    totals: Vec<f64>,
}

/// The values that one parameter of one answer had in a cell.
pub struct Shown {
    pub event_kind: EventKind,
    /// Of the parameter.
    pub index: usize,
    pub ty: Type,
    values: Vec<(Position, f64)>,
}

impl Search<'_> {
    /// For each number that the cells show, a sum that would give it, if there is one.
    pub(super) fn solved_sums(&self) -> Vec<Memory> {
        let mut feeds = FxHashMap::default();
        let solve = |shown: Shown| {
            let feeds = feeds.entry(shown.ty).or_insert_with(|| self.feeds_of(shown.ty));
            let others = self.event_kinds.iter().filter(|other| **other != shown.event_kind);
            let clearings = others.flat_map(|&other| [vec![other], vec![other, shown.event_kind]]);
            let mut clearings = [vec![], vec![shown.event_kind]].into_iter().chain(clearings);
            clearings.find_map(|clearing| solve(self.trace, &shown, feeds, &clearing))
        };
        self.cells
            .iter()
            .flat_map(|examples| shown(self.trace, examples))
            .filter_map(solve)
            .collect()
    }

    fn feeds_of(&self, ty: Type) -> Vec<Feed> {
        let interface = self.trace.interface();
        let (mut plain, mut divided) = (Vec::new(), Vec::new());
        for &event_kind in &self.event_kinds {
            plain.push((event_kind, Expr::literal(number(1.0, ty))));
            for param in &interface.inputs[event_kind.0].params {
                let received = Expr::register(param.register);
                let by = |divisor| {
                    (event_kind, Expr::binary(BinaryOp::Div, received.clone(), Expr::int(divisor)))
                };
                match (interface.type_of(param), ty) {
                    (Type::Int, Type::Int) => {
                        divided.extend(DIVISORS.map(by));
                        plain.push((event_kind, received));
                    }
                    (Type::Float, Type::Float) => plain.push((event_kind, received)),
                    (Type::String, Type::Int) => {
                        plain.push((event_kind, Expr::builtin(Builtin::Len, vec![received])))
                    }
                    _ => {}
                }
            }
        }
        let all = plain.into_iter().chain(divided).take(MOST_FEEDS);
        all.map(|(event_kind, operand)| Feed::new(self.trace, event_kind, operand)).collect()
    }
}

impl Feed {
    fn new(trace: &AnnotatedTrace, event_kind: EventKind, operand: Expr) -> Feed {
        let mut totals = vec![0.0];
        for position in 0..trace.len() {
            let added = (trace.event_kind(position) == event_kind)
                .then(|| trace.example(position).eval(trace.context(), &operand)?.as_number());
            totals.push(totals[position] + added.flatten().unwrap_or(0.0));
        }
        Feed { event_kind, operand, totals }
    }
}

pub fn shown(trace: &AnnotatedTrace, examples: &[Position]) -> Vec<Shown> {
    let mut found = Vec::new();
    for (event_kind, examples) in
        grouped(examples.iter().copied(), |example| trace.event_kind(example))
    {
        for (index, first) in trace.step(examples[0]).output.args().iter().enumerate() {
            let value = |&example: &Position| {
                Some((example, trace.step(example).output.args()[index].as_number()?))
            };
            let values: Option<Vec<_>> = examples.iter().map(value).collect();
            found.extend(values.map(|values| Shown { event_kind, index, ty: first.ty(), values }));
        }
    }
    found
}

/// The sum that gives what is shown, if it begins anew at each of the `clearing` kinds of step.
fn solve(
    trace: &AnnotatedTrace,
    shown: &Shown,
    feeds: &[Feed],
    clearing: &[EventKind],
) -> Option<Memory> {
    let beginning = |example: Position| {
        let clears = |p: Position| p < example && clearing.contains(&trace.event_kind(p));
        (0..=example).rev().find(|&p| clears(p) || trace.arrival(p) == Arrival::Start).unwrap_or(0)
    };
    let stretches: Vec<_> =
        shown.values.iter().map(|&(example, _)| (beginning(example), example)).collect();
    let brought = |feed: &Feed| {
        stretches.iter().map(|&(from, to)| feed.totals[to] - feed.totals[from]).collect()
    };
    // What the step that shows the sum brings itself is no part of it yet.
    let own = feeds.iter().filter(|feed| feed.event_kind == shown.event_kind);
    let own = own.map(|feed| {
        stretches
            .iter()
            .map(|&(_, example)| feed.totals[example + 1] - feed.totals[example])
            .collect()
    });
    let columns: Vec<Vec<f64>> = feeds.iter().map(brought).chain(own).collect();
    let wanted: Vec<f64> = shown.values.iter().map(|(_, value)| *value).collect();
    trace.spend(columns.len().pow(3));
    shortest_sum(&columns, &wanted, false, &|sum| memory(feeds, sum, clearing, shown.ty))
}

fn memory(feeds: &[Feed], sum: &Sum, clearing: &[EventKind], ty: Type) -> Option<Memory> {
    let mut sum: Vec<_> = sum.iter().copied().filter(|(feed, _)| *feed < feeds.len()).collect();
    // An output may count down what the register counts up.
    let main = sum.iter().max_by_key(|(feed, _)| !feeds[*feed].operand.registers().is_empty())?;
    let sign = main.1.signum();
    sum.iter_mut().for_each(|(_, factor)| *factor *= sign);
    let operands: Vec<Expr> = feeds.iter().map(|feed| feed.operand.clone()).collect();
    let mut operations = Vec::new();
    for (event_kind, own) in grouped(0..sum.len(), |index| feeds[sum[index].0].event_kind) {
        let is_taken =
            !clearing.contains(&event_kind) && own.iter().all(|&index| sum[index].1 < 0.0);
        let parts: Vec<_> = own
            .into_iter()
            .map(|index| sum[index])
            .map(|(feed, factor)| (feed, if is_taken { -factor } else { factor }))
            .collect();
        let operand = written(&operands, &parts, 1.0, ty)?;
        operations.push((
            event_kind,
            match () {
                () if is_taken => Operation::Subtract(operand),
                () if clearing.contains(&event_kind) => Operation::Store(operand),
                () => Operation::Add(operand),
            },
        ));
    }
    let cleared =
        clearing.iter().filter(|event_kind| operations.iter().all(|own| own.0 != **event_kind));
    let cleared: Vec<_> = cleared.map(|&event_kind| (event_kind, Operation::Clear)).collect();
    Some(Memory::new(1, ty.default_value(), [operations, cleared].concat()))
}
