//! Solves for hidden sums whose terms have constants: points for every ten spent, a fee each time.
//!
//! No list of guesses could hold those. But where an output shows the sum, it is a weighted sum of
//! what each kind of step has brought since it was last cleared, and least squares finds the weights.

use rustc_hash::FxHashMap;

use super::memory::Memory;
use super::operation::Operation;
use super::recall::Search;
use crate::learn::algorithms::data::event::Trigger;
use crate::learn::algorithms::data::record::{Arrival, Position, Record};
use crate::model::{BinaryOp, Builtin, Expr, Type};
use crate::synth::least_squares::{Sum, shortest_sum};
use crate::synth::{grouped, number, written};

/// What a parameter may be divided by before it is added. The rounding then adds up.
const DIVISORS: [i64; 3] = [2, 10, 100];
/// Triples of these are tried for each way to clear the sum.
const MOST_FEEDS: usize = 40;

/// One thing that one kind of step may add, and how much of it came before each position.
struct Feed {
    trigger: Trigger,
    operand: Expr,
    totals: Vec<f64>,
}

/// The values that one parameter of one answer had in a cell.
pub struct Shown {
    pub trigger: Trigger,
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
            let others = self.triggers.iter().filter(|other| **other != shown.trigger);
            let clearings = others.flat_map(|&other| [vec![other], vec![other, shown.trigger]]);
            let mut clearings = [vec![], vec![shown.trigger]].into_iter().chain(clearings);
            clearings.find_map(|clearing| solve(self.record, &shown, feeds, &clearing))
        };
        self.cells.iter().flat_map(|rows| shown(self.record, rows)).filter_map(solve).collect()
    }

    fn feeds_of(&self, ty: Type) -> Vec<Feed> {
        let interface = self.record.interface();
        let (mut plain, mut divided) = (Vec::new(), Vec::new());
        for &trigger in &self.triggers {
            plain.push((trigger, Expr::literal(number(1.0, ty))));
            for param in &interface.inputs[trigger.0].params {
                let received = Expr::register(param.register);
                let by = |divisor| {
                    (trigger, Expr::binary(BinaryOp::Div, received.clone(), Expr::int(divisor)))
                };
                match (interface.type_of(param), ty) {
                    (Type::Int, Type::Int) => {
                        divided.extend(DIVISORS.map(by));
                        plain.push((trigger, received));
                    }
                    (Type::Float, Type::Float) => plain.push((trigger, received)),
                    (Type::String, Type::Int) => {
                        plain.push((trigger, Expr::builtin(Builtin::Len, vec![received])))
                    }
                    _ => {}
                }
            }
        }
        let all = plain.into_iter().chain(divided).take(MOST_FEEDS);
        all.map(|(trigger, operand)| Feed::new(self.record, trigger, operand)).collect()
    }
}

impl Feed {
    fn new(record: &Record, trigger: Trigger, operand: Expr) -> Feed {
        let mut totals = vec![0.0];
        for position in 0..record.len() {
            let added = (record.trigger(position) == trigger)
                .then(|| record.row(position).eval(record.context(), &operand)?.as_number());
            totals.push(totals[position] + added.flatten().unwrap_or(0.0));
        }
        Feed { trigger, operand, totals }
    }
}

pub fn shown(record: &Record, rows: &[Position]) -> Vec<Shown> {
    let mut found = Vec::new();
    for (trigger, rows) in grouped(rows.iter().copied(), |row| record.trigger(row)) {
        for (index, first) in record.step(rows[0]).output.args().iter().enumerate() {
            let value =
                |&row: &Position| Some((row, record.step(row).output.args()[index].as_number()?));
            let values: Option<Vec<_>> = rows.iter().map(value).collect();
            found.extend(values.map(|values| Shown { trigger, index, ty: first.ty(), values }));
        }
    }
    found
}

/// The sum that gives what is shown, if it begins anew at each of the `clearing` kinds of step.
fn solve(record: &Record, shown: &Shown, feeds: &[Feed], clearing: &[Trigger]) -> Option<Memory> {
    let beginning = |row: Position| {
        let clears = |p: Position| p < row && clearing.contains(&record.trigger(p));
        (0..=row).rev().find(|&p| clears(p) || record.arrival(p) == Arrival::Start).unwrap_or(0)
    };
    let stretches: Vec<_> = shown.values.iter().map(|&(row, _)| (beginning(row), row)).collect();
    let brought = |feed: &Feed| {
        stretches.iter().map(|&(from, to)| feed.totals[to] - feed.totals[from]).collect()
    };
    // What the step that shows the sum brings itself is no part of it yet.
    let own = feeds.iter().filter(|feed| feed.trigger == shown.trigger);
    let own = own.map(|feed| {
        stretches.iter().map(|&(_, row)| feed.totals[row + 1] - feed.totals[row]).collect()
    });
    let columns: Vec<Vec<f64>> = feeds.iter().map(brought).chain(own).collect();
    let wanted: Vec<f64> = shown.values.iter().map(|(_, value)| *value).collect();
    record.spend(columns.len().pow(3));
    shortest_sum(&columns, &wanted, false, &|sum| memory(feeds, sum, clearing, shown.ty))
}

fn memory(feeds: &[Feed], sum: &Sum, clearing: &[Trigger], ty: Type) -> Option<Memory> {
    let mut sum: Vec<_> = sum.iter().copied().filter(|(feed, _)| *feed < feeds.len()).collect();
    // An output may count down what the register counts up.
    let main = sum.iter().max_by_key(|(feed, _)| !feeds[*feed].operand.registers().is_empty())?;
    let sign = main.1.signum();
    sum.iter_mut().for_each(|(_, factor)| *factor *= sign);
    let operands: Vec<Expr> = feeds.iter().map(|feed| feed.operand.clone()).collect();
    let mut operations = Vec::new();
    for (trigger, own) in grouped(0..sum.len(), |index| feeds[sum[index].0].trigger) {
        let is_taken = !clearing.contains(&trigger) && own.iter().all(|&index| sum[index].1 < 0.0);
        let parts: Vec<_> = own
            .into_iter()
            .map(|index| sum[index])
            .map(|(feed, factor)| (feed, if is_taken { -factor } else { factor }))
            .collect();
        let operand = written(&operands, &parts, 1.0, ty)?;
        operations.push((
            trigger,
            match () {
                () if is_taken => Operation::Subtract(operand),
                () if clearing.contains(&trigger) => Operation::Store(operand),
                () => Operation::Add(operand),
            },
        ));
    }
    let cleared = clearing.iter().filter(|trigger| operations.iter().all(|own| own.0 != **trigger));
    let cleared: Vec<_> = cleared.map(|&trigger| (trigger, Operation::Clear)).collect();
    Some(Memory::new(1, ty.default_value(), [operations, cleared].concat()))
}
