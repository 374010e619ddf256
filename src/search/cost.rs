//! How much work an input may take, so that budgets hold for huge expressions and collections.

use crate::model::{
    Builtin, Collection, Configuration, Expr, ExprKind, InputId, MAX_ITEMS, Machine, StateId, Value,
};

/// An ordinary step evaluates no more operations than this.
const OPERATIONS_PER_STEP: usize = 48;
/// Passing over this many transitions for other inputs costs about as much as an operation.
const TRANSITIONS_PER_OPERATION: usize = 16;
/// An operation goes through this many items of a collection in about the time of a step.
const ITEMS_PER_STEP: usize = 64;
/// Copying and hashing this many bytes costs about as much as a step.
pub(super) const BYTES_PER_STEP: usize = 512;
/// An item, with a map's value or the spare room of a list or a tree.
const ITEM_BYTES: usize = 2 * size_of::<Value>();

/// The memory that a string or a collection takes besides its register.
pub(super) fn bytes(value: &Value) -> usize {
    value.size() + items(value) * ITEM_BYTES
}

/// The steps that it takes to copy and compare the collections in some configurations.
pub fn load(at: &[Configuration]) -> usize {
    let collections = at.iter().flat_map(|at| &at.registers).filter(|value| items(value) > 0);
    collections.map(bytes).sum::<usize>() / BYTES_PER_STEP
}

fn items(value: &Value) -> usize {
    value.as_collection().map_or(0, Collection::len)
}

#[derive(Clone, Debug)]
pub(super) struct Costs(
    /// By state, then by input.
    Vec<Vec<Tally>>,
);

/// The most that evaluating some expressions may take.
#[derive(Clone, Copy, Debug, Default)]
struct Tally {
    operations: usize,
    /// The operations that may go through a whole collection.
    passes: usize,
    /// The size of the largest constant collection.
    items: usize,
    /// How often in a row `+` may double a list.
    doublings: u32,
}

impl Costs {
    pub fn of(machine: &Machine) -> Self {
        let mut bodies = vec![None; machine.library.functions.len()];
        let row = vec![Tally::default(); machine.interface.inputs.len()];
        let mut costs = vec![row; machine.states.len()];
        for (state, costs) in machine.states.iter().zip(&mut costs) {
            let operations = state.transitions.len() / TRANSITIONS_PER_OPERATION;
            costs.fill(Tally { operations, ..Tally::default() });
            for transition in &state.transitions {
                let each = transition.expressions().map(|e| Tally::of(machine, e, &mut bodies));
                costs[transition.input] = each.fold(costs[transition.input], Tally::and);
            }
        }
        Costs(costs)
    }

    /// In ordinary steps, beyond the first.
    pub fn extra(&self, state: StateId, input: InputId) -> usize {
        self.0[state][input].operations / OPERATIONS_PER_STEP
    }

    /// The same, with the work on collections of the size that they have now.
    pub fn extra_at(&self, at: &Configuration, input: InputId) -> usize {
        let tally = self.0[at.state][input];
        let held = at.registers.iter().take_while(|_| tally.passes > 0).map(items);
        let largest = held.fold(tally.items.max(1), usize::max);
        let grown = largest.saturating_mul(2usize.saturating_pow(tally.doublings)).min(MAX_ITEMS);
        let bulk = tally.passes.saturating_mul(grown) / ITEMS_PER_STEP;
        self.extra(at.state, input).saturating_add(bulk)
    }

    pub fn greatest_extra(&self) -> usize {
        let most = self.0.iter().flatten().map(|tally| tally.operations).max();
        most.unwrap_or(0) / OPERATIONS_PER_STEP
    }
}

impl Tally {
    fn of(machine: &Machine, expr: &Expr, bodies: &mut [Option<Tally>]) -> Tally {
        let mut own = Tally { operations: 1, ..Tally::default() };
        match &expr.kind {
            ExprKind::Literal(value) => own.items = items(value),
            ExprKind::Const(id) => own.items = items(&machine.library.consts[*id].value),
            ExprKind::Builtin(builtin, args) => {
                own.passes = usize::from(may_pass_over_items(*builtin));
                let doubles = *builtin == Builtin::Concat && !args.iter().any(is_written_out);
                own.doublings = u32::from(doubles);
            }
            ExprKind::Call(id, _) => {
                let body = &machine.library.functions[*id].body;
                own = bodies[*id].unwrap_or_else(|| Tally::of(machine, body, bodies));
                bodies[*id] = Some(own);
            }
            _ => {}
        }
        let operands = expr.children().into_iter().map(|child| Tally::of(machine, child, bodies));
        let operands = operands.fold(Tally::default(), Tally::and);
        Tally { doublings: own.doublings.saturating_add(operands.doublings), ..own.and(operands) }
    }

    fn and(self, other: Tally) -> Tally {
        Tally {
            operations: self.operations.saturating_add(other.operations),
            passes: self.passes.saturating_add(other.passes),
            items: self.items.max(other.items),
            doublings: self.doublings.max(other.doublings),
        }
    }
}

fn may_pass_over_items(builtin: Builtin) -> bool {
    use Builtin::{At, First, Get, Last, ListOf, Lookup, MapOf, SetOf, Size};
    builtin.is_on_collections()
        && !matches!(builtin, Size | First | Last | At | Lookup | Get | ListOf | SetOf | MapOf)
}

fn is_written_out(list: &Expr) -> bool {
    matches!(list.kind, ExprKind::Builtin(Builtin::ListOf, _))
}
