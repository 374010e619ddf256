//! A hypothesis as a machine that can be run.

use std::cell::{OnceCell, RefCell};

use indexmap::IndexMap;

use super::hypothesis::Hypothesis;
use super::trace::AnnotatedTrace;
use crate::analysis::Bounds;
use crate::model::{
    BinaryOp, Configuration, Expr, ExprKind, Few, Guard, InputId, Machine, Reaction, State,
    StateId, Transition, Value,
};
use crate::synth::{Branch, style};

pub struct RunnableHypothesis {
    /// It has one state more than the hypothesis, to which the frontier edges lead.
    pub machine: Machine,
    pub unknown: StateId,
    /// By state, then by transition: the condition under which it is taken.
    conditions: Vec<OnceCell<Vec<Expr>>>,
    /// For the runs from where the system was when they were last wanted.
    bounds: RefCell<Option<Bounds>>,
}

impl RunnableHypothesis {
    pub fn of(hypothesis: &Hypothesis, trace: &AnnotatedTrace) -> RunnableHypothesis {
        let unknown = hypothesis.state_count();
        let mut machine = trace.context().clone();
        machine.states = vec![State::default(); unknown + 1];
        machine.initial = hypothesis.initial().unwrap_or(unknown);
        for (state, input) in hypothesis.cells() {
            for branch in &hypothesis.fit(state, input, trace).branches {
                let transitions = transitions(hypothesis, trace, state, input, branch);
                machine.states[state].transitions.extend(transitions);
            }
        }
        RunnableHypothesis {
            machine,
            unknown,
            conditions: vec![OnceCell::new(); unknown + 1],
            bounds: RefCell::default(),
        }
    }

    /// False if it is proved that no run from `at` gives the input in the state so that the
    /// condition holds. Most goals are like that, and a search takes long to give up.
    pub fn allows(
        &self,
        at: &Configuration,
        state: StateId,
        input: InputId,
        condition: &Expr,
    ) -> bool {
        let mut bounds = self.bounds.borrow_mut();
        bounds.take_if(|bounds| !bounds.cover(at));
        let bounds = bounds.get_or_insert_with(|| Bounds::of(&self.machine, at));
        bounds.allow(&self.machine, state, input, condition)
    }

    /// The machine without its unknown state. An edge that nothing ever followed stays where it is.
    pub fn closed(self) -> Machine {
        let RunnableHypothesis { mut machine, unknown, .. } = self;
        machine.states.truncate(unknown.max(1));
        machine.initial = if machine.initial == unknown { 0 } else { machine.initial };
        for (source, state) in machine.states.iter_mut().enumerate() {
            for transition in &mut state.transitions {
                if let Reaction::Emit { target, .. } = &mut transition.reaction
                    && *target == unknown
                {
                    *target = source;
                }
            }
        }
        machine
    }

    /// The transitions of one state and input, each with the condition under which it is taken.
    pub fn branches(&self, state: StateId, input: InputId) -> Few<(&Transition, &Expr)> {
        let all = self.machine.states[state].transitions.iter().zip(self.conditions(state));
        all.filter(|(transition, _)| transition.input == input).collect()
    }

    /// The condition under which each of a state's transitions is taken.
    pub fn conditions(&self, state: StateId) -> &[Expr] {
        self.conditions[state].get_or_init(|| {
            let mut reached = vec![always(); self.machine.interface.inputs.len()];
            let taken = |transition: &Transition| {
                let reached = &mut reached[transition.input];
                let Some(guard) = transition.guard.condition() else { return reached.clone() };
                let taken = and(reached, guard.clone());
                *reached = and(reached, style::negate(guard));
                taken
            };
            self.machine.states[state].transitions.iter().map(taken).collect()
        })
    }
}

pub fn always() -> Expr {
    Expr::literal(Value::Bool(true))
}

pub fn and(first: &Expr, second: Expr) -> Expr {
    match () {
        () if *first == always() => second,
        () if second == always() => first.clone(),
        () => style::join(BinaryOp::And, first.clone(), second),
    }
}

/// A branch is one transition, or several where the assumed splits lead to different states.
fn transitions(
    hypothesis: &Hypothesis,
    trace: &AnnotatedTrace,
    state: StateId,
    input: InputId,
    branch: &Branch,
) -> Vec<Transition> {
    let mut by_target: IndexMap<StateId, Vec<u32>> = IndexMap::new();
    for (id, edge) in hypothesis.edges_from(state) {
        let event = trace.event(id);
        if (event.input, event.label) == (input, branch.label) {
            by_target
                .entry(edge.target.unwrap_or(hypothesis.state_count()))
                .or_default()
                .push(event.splits);
        }
    }
    // The steps that meet no split are the general case, which comes last.
    by_target.sort_by_cached_key(|_, masks| std::cmp::Reverse(masks.iter().min().copied()));
    let transition = |(index, (&target, masks)): (usize, (&StateId, &Vec<u32>))| {
        let mut transition = branch.transition(input, target);
        if let Reaction::Emit { updates, .. } = &mut transition.reaction {
            *updates = trace.updates(input, branch.label).to_vec();
            for (_, value) in updates {
                value.rewrite(&mut |part| {
                    if let ExprKind::Local(index) = part.kind {
                        *part = branch.args[index].clone();
                    }
                });
            }
        }
        let later: Vec<u32> = by_target.values().skip(index + 1).flatten().copied().collect();
        if let Some(condition) = separating(trace, masks, &later) {
            transition.guard =
                Guard::When(and(branch.guard.condition().unwrap_or(&always()), condition));
        } else if index > 0 && transition.guard == Guard::Always {
            transition.guard = Guard::Else;
        }
        transition
    };
    by_target.iter().enumerate().map(transition).collect()
}

/// A condition on the splits that holds for each of `ours` and none of `others`, if there are any.
fn separating(trace: &AnnotatedTrace, ours: &[u32], others: &[u32]) -> Option<Expr> {
    let splits = &trace.assumptions.splits;
    let conjunction = |&mask: &u32| {
        let (mut left, mut literals) = (others.to_vec(), Vec::new());
        while !left.is_empty() {
            let holds = |bit: usize| mask >> bit & 1 == 1;
            let excluded =
                |bit: usize| left.iter().filter(|other| (*other ^ mask) >> bit & 1 == 1).count();
            let bit = (0..splits.len()).max_by_key(|&bit| (excluded(bit), holds(bit)))?;
            left.retain(|other| (other ^ mask) >> bit & 1 == 0);
            literals.push(if holds(bit) {
                splits[bit].condition.clone()
            } else {
                style::negate(&splits[bit].condition)
            });
        }
        literals.into_iter().reduce(|a, b| and(&a, b))
    };
    let conjunctions: indexmap::IndexSet<Expr> = ours.iter().filter_map(conjunction).collect();
    conjunctions.into_iter().reduce(|a, b| style::join(BinaryOp::Or, a, b))
}
