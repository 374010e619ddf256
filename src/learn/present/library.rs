//! Drops the constants and functions that a machine does not use.

use std::collections::BTreeSet;

use crate::model::{ConstId, Expr, ExprKind, FunctionId, Machine, Rule, Transition};

pub fn drop_unused(machine: &mut Machine) {
    let (consts, functions) = used(machine);
    let library = &mut machine.library;
    library.consts = consts.iter().map(|&id| library.consts[id].clone()).collect();
    library.functions = functions.iter().map(|&id| library.functions[id].clone()).collect();
    let (constant, function) =
        (|id| consts.range(..id).count(), |id| functions.range(..id).count());
    machine.expressions_mut().for_each(|expr| renumber(expr, constant, function));
}

pub fn renumber(
    expr: &mut Expr,
    constant: impl Fn(ConstId) -> ConstId,
    function: impl Fn(FunctionId) -> FunctionId,
) {
    expr.rewrite(&mut |part| match &mut part.kind {
        ExprKind::Const(id) => *id = constant(*id),
        ExprKind::Call(id, _) => *id = function(*id),
        _ => {}
    });
}

/// The constants and the functions that transitions and rules name, directly or through functions.
fn used(machine: &Machine) -> (BTreeSet<usize>, BTreeSet<usize>) {
    let (mut consts, mut functions) = (BTreeSet::new(), BTreeSet::new());
    let transitions = machine.states.iter().flat_map(|state| &state.transitions);
    let mut pending: Vec<&Expr> = transitions.flat_map(Transition::expressions).collect();
    pending.extend(machine.rules.iter().flat_map(Rule::conditions));
    while let Some(expr) = pending.pop() {
        match expr.kind {
            ExprKind::Const(id) => _ = consts.insert(id),
            ExprKind::Call(id, _) if functions.insert(id) => {
                pending.push(&machine.library.functions[id].body);
            }
            _ => {}
        }
        pending.extend(expr.children());
    }
    (consts, functions)
}
