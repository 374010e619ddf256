//! Test goals: what is still unknown about one state and input, as conditions that no step has met
//! yet.

mod alternatives;
mod checks;
mod speculative;

use super::survey::Survey;
use crate::learn::algorithms::data::hypothesis::Hypothesis;
use crate::learn::algorithms::data::runnable::{RunnableHypothesis, always, and};
use crate::learn::algorithms::data::trace::{AnnotatedTrace, Position};
use crate::model::{BinaryOp, Expr, InputId, Label, Param, RegisterId, StateId, Type, Value};
use crate::synth::{Example, number, spread, style};

/// How much a goal is worth, in steps that it may take to get there. Learning does not end while
/// a goal of weight [`ESSENTIAL`] or more can still be reached; the lighter ones make up the test.
pub const ESSENTIAL: f64 = 1.0;
pub const NEVER_TRIED: f64 = 6.0;
pub const FRONTIER_EDGE: f64 = 4.0;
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
pub struct TestGoal {
    pub condition: Expr,
    /// A narrower condition to steer for first.
    pub aim: Option<Expr>,
    pub weight: f64,
    pub kind: Kind,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    /// Where a comparison flips. Either answer is expected, and leads to the next goal.
    Threshold,
    /// Its answer may raise another of its kind.
    Recurring,
    /// A guess at a guard that nothing has hinted at. It matters less each time that it comes to
    /// nothing in another state.
    Speculative,
    /// A speculative goal that may take a long climb to reach.
    Distant,
    Plain,
}

/// The goals of a cell that has examples.
pub fn of_cell(
    runnable: &RunnableHypothesis,
    hypothesis: &Hypothesis,
    trace: &AnnotatedTrace,
    survey: &Survey,
    (state, input): (StateId, InputId),
) -> Vec<TestGoal> {
    let (examples, fit) =
        (trace.examples(hypothesis.examples(state, input)), hypothesis.fit(state, input, trace));
    let branches = runnable.branches(state, input);
    let is_refused =
        branches.iter().all(|(transition, _)| transition.reaction.label() == Label::Refused);
    let mut builder = GoalBuilder { trace, survey, input, examples, goals: Vec::new(), scale: 1.0 };
    let mut reached = always();
    for (index, (transition, taken)) in branches.iter().enumerate() {
        if let Some(guard) = transition.guard.condition() {
            builder.comparisons(guard, &reached);
            builder.corners(guard, &reached);
            builder.grid(guard, &reached);
            builder.neighbourhood(guard, taken);
            for later in branches[index + 1..].iter().filter_map(|(t, _)| t.guard.condition()) {
                builder.precedence(taken, later);
                builder.crossings(guard, later, &reached);
            }
            reached = and(&reached, style::negate(guard));
        }
        builder.outputs(transition, taken, branches.len() > 1);
    }
    let inputs = 0..trace.interface().inputs.len();
    let visits: Vec<Position> = inputs
        .flat_map(|input| spread(hypothesis.examples(state, input), VISITS_AN_INPUT))
        .collect();
    builder.alternatives(&fit, &visits);
    builder.exceptions(&fit);
    builder.samples();
    // Refusal seldom depends on data.
    builder.scale = if is_refused { POSSIBLE } else { 1.0 };
    builder.parameters();
    builder.relations(&always());
    for mode in builder.modes(&branches) {
        builder.relations(&mode);
    }
    builder.parities();
    let exprs = branches.iter().flat_map(|(t, _)| t.expressions());
    builder.registers(&exprs.flat_map(Expr::registers).collect());
    builder.goals
}

/// The conditions that a register has each of its values, if it is a bool or a small enum.
pub fn each_value(trace: &AnnotatedTrace, id: RegisterId) -> impl Iterator<Item = Expr> + use<> {
    let values = trace.interface().values_of_type(trace.context().register(id).ty);
    let values = values.filter(|all| all.len() <= FEW_VALUES).unwrap_or_default();
    values.into_iter().map(move |value| style::comparison(BinaryOp::Eq, &Expr::register(id), value))
}

struct GoalBuilder<'a> {
    trace: &'a AnnotatedTrace,
    survey: &'a Survey,
    input: InputId,
    examples: Vec<Example<'a>>,
    goals: Vec<TestGoal>,
    scale: f64,
}

fn compare(op: BinaryOp, left: &Expr, right: Expr) -> Expr {
    Expr::binary(op, left.clone(), right)
}

impl<'a> GoalBuilder<'a> {
    fn params(&self) -> &'a [Param] {
        &self.trace.interface().inputs[self.input].params
    }

    fn receives(&self, register: RegisterId) -> bool {
        self.trace.interface().receives(self.input, register)
    }

    fn meeting<'s>(&'s self, condition: &'s Expr) -> impl Iterator<Item = &'s Example<'a>> {
        self.examples.iter().filter(|example| example.meets(self.trace.context(), condition))
    }

    fn values(&self, expr: &Expr, context: &Expr) -> Vec<Value> {
        self.meeting(context)
            .filter_map(|example| example.eval(self.trace.context(), expr))
            .collect()
    }

    fn add(&mut self, condition: Expr, weight: f64, kind: Kind) {
        self.add_aimed(condition, None, weight, kind);
    }

    fn add_aimed(&mut self, condition: Expr, aim: Option<Expr>, weight: f64, kind: Kind) {
        if self.meeting(&condition).next().is_none()
            && self.goals.iter().all(|q| q.condition != condition)
        {
            // An aim that did not meet its goal would be gone for again and again.
            let aim = aim.map(|aim| and(&condition, aim));
            self.goals.push(TestGoal { condition, aim, weight: weight * self.scale, kind });
        }
    }

    /// The registers that this input does not overwrite.
    fn kept(&self) -> Vec<(usize, Type)> {
        let registers = self.trace.context().registers().map(|register| register.ty).enumerate();
        registers.filter(|(id, _)| !self.receives(*id)).take(MOST_COMPARED).collect()
    }
}
