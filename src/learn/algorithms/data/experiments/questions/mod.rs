//! What is still unknown about one state and input, as conditions that no step has met yet.

mod checks;
mod doubts;
mod hunches;

use super::survey::Survey;
use crate::learn::algorithms::data::hypothesis::Hypothesis;
use crate::learn::algorithms::data::record::{Position, Record};
use crate::learn::algorithms::data::sketch::{Sketch, always, and};
use crate::model::{BinaryOp, Expr, InputId, Label, Param, RegisterId, StateId, Type, Value};
use crate::synth::{Row, number, spread, style};

/// How much an answer is worth, in steps that it may take to get there. Learning does not end while
/// a question of weight [`ESSENTIAL`] or more can still be asked; the lighter ones make up the test.
pub const ESSENTIAL: f64 = 1.0;
pub const NEVER_TRIED: f64 = 6.0;
pub const OPEN_EDGE: f64 = 4.0;
const THRESHOLD: f64 = 3.0;
const LIKELY: f64 = 2.0;
const POSSIBLE: f64 = 0.5;
const REMOTE: f64 = 0.25;
/// Values are pushed beyond what was seen only up to here, which keeps products within an int.
const FURTHEST_PUSH: f64 = 1e6;
/// A parameter with at most this many values is tried with each.
const FEW_VALUES: usize = 12;
/// Operands of one expression that are paired, since the pairs grow quickly.
const MOST_PAIRED_OPERANDS: usize = 3;
/// Registers that are compared pairwise, since the pairs grow quickly.
const MOST_COMPARED: usize = 8;
/// Steps with each input from which the registers that a state can have are known.
const VISITS_AN_INPUT: usize = 8;

#[derive(Clone, Debug)]
pub struct Question {
    pub condition: Expr,
    /// A narrower condition to steer for first.
    pub aim: Option<Expr>,
    pub weight: f64,
    pub kind: Kind,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    /// Where a comparison flips. Either answer is expected, and leads to the next question.
    Threshold,
    /// Its answer may raise another of its kind.
    Recurring,
    /// A guess at a guard that nothing has hinted at. It matters less each time that it comes to
    /// nothing in another state.
    Hunch,
    /// A hunch that may take a long climb to ask.
    Distant,
    Plain,
}

/// The questions of a cell that has rows.
pub fn ask(
    sketch: &Sketch,
    hypothesis: &Hypothesis,
    record: &Record,
    survey: &Survey,
    (state, input): (StateId, InputId),
) -> Vec<Question> {
    let (rows, fit) =
        (record.rows(hypothesis.rows(state, input)), hypothesis.fit(state, input, record));
    let branches = sketch.branches(state, input);
    let is_refused =
        branches.iter().all(|(transition, _)| transition.reaction.label() == Label::Refused);
    let mut asker = Asker { record, survey, input, rows, questions: Vec::new(), scale: 1.0 };
    let mut reached = always();
    for (index, (transition, taken)) in branches.iter().enumerate() {
        if let Some(guard) = transition.guard.condition() {
            asker.comparisons(guard, &reached);
            asker.corners(guard, &reached);
            asker.grid(guard, &reached);
            asker.neighbourhood(guard, taken);
            for later in branches[index + 1..].iter().filter_map(|(t, _)| t.guard.condition()) {
                asker.precedence(taken, later);
                asker.crossings(guard, later, &reached);
            }
            reached = and(&reached, style::negate(guard));
        }
        asker.outputs(transition, taken, branches.len() > 1);
    }
    let inputs = 0..record.interface().inputs.len();
    let visits: Vec<Position> =
        inputs.flat_map(|input| spread(hypothesis.rows(state, input), VISITS_AN_INPUT)).collect();
    asker.rivals(&fit, &visits);
    asker.exceptions(&fit);
    asker.samples();
    // Refusal seldom depends on data.
    asker.scale = if is_refused { POSSIBLE } else { 1.0 };
    asker.parameters();
    asker.relations(&always());
    for mode in asker.modes(&branches) {
        asker.relations(&mode);
    }
    asker.parities();
    let exprs = branches.iter().flat_map(|(t, _)| t.expressions());
    asker.registers(&exprs.flat_map(Expr::registers).collect());
    asker.questions
}

/// The conditions that a register has each of its values, if it is a bool or a small enum.
pub fn each_value(record: &Record, id: RegisterId) -> impl Iterator<Item = Expr> + use<> {
    let values = record.interface().values_of_type(record.context().register(id).ty);
    let values = values.filter(|all| all.len() <= FEW_VALUES).unwrap_or_default();
    values.into_iter().map(move |value| style::comparison(BinaryOp::Eq, &Expr::register(id), value))
}

struct Asker<'a> {
    record: &'a Record,
    survey: &'a Survey,
    input: InputId,
    rows: Vec<Row<'a>>,
    questions: Vec<Question>,
    scale: f64,
}

fn compare(op: BinaryOp, left: &Expr, right: Expr) -> Expr {
    Expr::binary(op, left.clone(), right)
}

impl<'a> Asker<'a> {
    fn params(&self) -> &'a [Param] {
        &self.record.interface().inputs[self.input].params
    }

    fn receives(&self, register: RegisterId) -> bool {
        self.record.interface().receives(self.input, register)
    }

    fn meeting<'s>(&'s self, condition: &'s Expr) -> impl Iterator<Item = &'s Row<'a>> {
        self.rows.iter().filter(|row| row.meets(self.record.context(), condition))
    }

    fn values(&self, expr: &Expr, context: &Expr) -> Vec<Value> {
        self.meeting(context).filter_map(|row| row.eval(self.record.context(), expr)).collect()
    }

    fn add(&mut self, condition: Expr, weight: f64, kind: Kind) {
        self.add_aimed(condition, None, weight, kind);
    }

    fn add_aimed(&mut self, condition: Expr, aim: Option<Expr>, weight: f64, kind: Kind) {
        if self.meeting(&condition).next().is_none()
            && self.questions.iter().all(|q| q.condition != condition)
        {
            // An aim that did not answer its question would be gone for again and again.
            let aim = aim.map(|aim| and(&condition, aim));
            self.questions.push(Question { condition, aim, weight: weight * self.scale, kind });
        }
    }

    /// The registers that this input does not overwrite.
    fn kept(&self) -> Vec<(usize, Type)> {
        let registers = self.record.context().registers().map(|register| register.ty).enumerate();
        registers.filter(|(id, _)| !self.receives(*id)).take(MOST_COMPARED).collect()
    }
}
