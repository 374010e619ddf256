//! How much evaluation an input may take, so that budgets hold for machines with huge expressions.

use crate::model::{Expr, ExprKind, InputId, Machine, StateId};

/// An ordinary step evaluates no more operations than this.
const OPERATIONS_PER_STEP: usize = 48;
/// Passing over this many transitions for other inputs costs about as much as an operation.
const TRANSITIONS_PER_OPERATION: usize = 16;

/// By state, then by input: the most operations that the transitions can evaluate.
#[derive(Clone, Debug)]
pub(super) struct Costs(Vec<Vec<usize>>);

impl Costs {
    pub fn of(machine: &Machine) -> Self {
        let mut bodies = vec![None; machine.library.functions.len()];
        let mut costs = vec![vec![0usize; machine.interface.inputs.len()]; machine.states.len()];
        for (state, costs) in machine.states.iter().zip(&mut costs) {
            costs.fill(state.transitions.len() / TRANSITIONS_PER_OPERATION);
            for transition in &state.transitions {
                let each = transition.expressions().map(|e| operations(machine, e, &mut bodies));
                costs[transition.input] = each.fold(costs[transition.input], usize::saturating_add);
            }
        }
        Costs(costs)
    }

    /// In ordinary steps, beyond the first.
    pub fn extra(&self, state: StateId, input: InputId) -> usize {
        self.0[state][input] / OPERATIONS_PER_STEP
    }

    pub fn greatest_extra(&self) -> usize {
        self.0.iter().flatten().max().map_or(0, |cost| cost / OPERATIONS_PER_STEP)
    }
}

fn operations(machine: &Machine, expr: &Expr, bodies: &mut [Option<usize>]) -> usize {
    let mut own = 1;
    if let ExprKind::Call(id, _) = expr.kind {
        let body = &machine.library.functions[id].body;
        own = bodies[id].unwrap_or_else(|| operations(machine, body, bodies));
        bodies[id] = Some(own);
    }
    let operands = expr.children().into_iter().map(|child| operations(machine, child, bodies));
    operands.fold(own, usize::saturating_add)
}
