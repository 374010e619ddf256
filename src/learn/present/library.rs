//! Drops the constants and functions that a machine does not use.

use std::collections::BTreeSet;

use crate::model::{Expr, ExprKind, Machine, Transition};

pub fn drop_unused(machine: &mut Machine) {
    let (consts, functions) = used(machine);
    let library = &mut machine.library;
    library.consts = consts.iter().map(|&id| library.consts[id].clone()).collect();
    library.functions = functions.iter().map(|&id| library.functions[id].clone()).collect();
    let bodies = library.functions.iter_mut().map(|function| &mut function.body);
    let transitions = machine.states.iter_mut().flat_map(|state| &mut state.transitions);
    for expr in bodies.chain(transitions.flat_map(Transition::expressions_mut)) {
        expr.rewrite(&mut |part| match &mut part.kind {
            ExprKind::Const(id) => *id = consts.range(..*id).count(),
            ExprKind::Call(id, _) => *id = functions.range(..*id).count(),
            _ => {}
        });
    }
}

/// The constants and the functions that transitions name, directly or through functions.
fn used(machine: &Machine) -> (BTreeSet<usize>, BTreeSet<usize>) {
    let (mut consts, mut functions) = (BTreeSet::new(), BTreeSet::new());
    let transitions = machine.states.iter().flat_map(|state| &state.transitions);
    let mut pending: Vec<&Expr> = transitions.flat_map(Transition::expressions).collect();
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
