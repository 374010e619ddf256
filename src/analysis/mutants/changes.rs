//! Mutants that change what is written.

use rand::seq::IteratorRandom;

use super::{Edit, Kind, Mutant};
use crate::model::{
    BinaryOp, Builtin, Expr, ExprKind, Machine, Reaction, Transition, TransitionId, Value,
};
use crate::search::Random;

/// In a larger machine a transition is sent to this many other states, picked at random.
const WRONG_TARGETS: usize = 12;
/// A larger expression has only its first operations changed.
const CHANGED_OPERATIONS: usize = 40;

/// The faults that covering a transition does not show: a wrong target, a missing update, or one
/// operation that is slightly wrong.
pub fn changes(machine: &Machine, id: TransitionId, random: &mut Random) -> Vec<Mutant> {
    let transition = &machine.states[id.0].transitions[id.1];
    let mut changed = Vec::new();
    if let Reaction::Emit { output, args, updates, target } = &transition.reaction {
        let emit = |updates, target| {
            let reaction = Reaction::Emit { output: *output, args: args.clone(), updates, target };
            Transition::new(transition.input, transition.guard.clone(), reaction)
        };
        let others = (0..machine.states.len()).sample(random, WRONG_TARGETS).into_iter();
        let others = others.filter(|other| other != target);
        changed.extend(others.map(|other| (Kind::WrongTarget, emit(updates.clone(), other))));
        let without = |index| emit([&updates[..index], &updates[index + 1..]].concat(), *target);
        changed.extend((0..updates.len()).map(|index| (Kind::MissingUpdate, without(index))));
    }
    let slips = with_one_replaced(transition, |part| slightly_wrong(machine, part));
    changed.extend(slips.into_iter().map(|new| (Kind::WrongOperation, new)));
    changed.into_iter().map(|(kind, new)| Mutant { kind, edit: Edit::Replace(id, new) }).collect()
}

/// One operation that is slightly wrong in the body of a function.
pub fn changed_functions(machine: &Machine) -> Vec<Mutant> {
    let functions = machine.library.functions.iter().enumerate();
    let bodies = functions.flat_map(|(id, function)| {
        let bodies = variants(&function.body, |part| slightly_wrong(machine, part));
        bodies.into_iter().map(move |body| Edit::Body(id, body))
    });
    bodies.map(|edit| Mutant { kind: Kind::WrongOperation, edit }).collect()
}

/// The transition with each replacement for each of its operations, one at a time.
pub(super) fn with_one_replaced(
    transition: &Transition,
    replacements: impl Fn(&Expr) -> Vec<Expr>,
) -> Vec<Transition> {
    let mut changed = Vec::new();
    for (position, expr) in transition.expressions().enumerate() {
        for variant in variants(expr, &replacements) {
            let mut copy = transition.clone();
            if let Some(slot) = copy.expressions_mut().nth(position) {
                *slot = variant;
            }
            changed.push(copy);
        }
    }
    changed
}

fn variants(expr: &Expr, replacements: impl Fn(&Expr) -> Vec<Expr>) -> Vec<Expr> {
    let rewritten = |rewriter: &mut dyn FnMut(usize, &mut Expr)| {
        let (mut copy, mut count) = (expr.clone(), 0);
        copy.rewrite(&mut |part| {
            rewriter(count, part);
            count += 1;
        });
        copy
    };
    let mut changes = Vec::new();
    rewritten(&mut |number, part| {
        if number < CHANGED_OPERATIONS {
            changes.extend(replacements(part).into_iter().map(|new| (number, new)));
        }
    });
    let changed = |(chosen, new): (usize, Expr)| {
        rewritten(&mut |number, part| {
            if number == chosen {
                *part = new.clone();
            }
        })
    };
    changes.into_iter().map(changed).collect()
}

/// Off by one, without half of a condition, or with a built-in of the same type.
fn slightly_wrong(machine: &Machine, expr: &Expr) -> Vec<Expr> {
    let beside = |value: &Value| {
        let moved = |by| value.as_int()?.checked_add(by).map(Expr::int);
        [1, -1].into_iter().filter_map(moved).collect()
    };
    match &expr.kind {
        ExprKind::Literal(value) => beside(value),
        ExprKind::Const(id) => beside(&machine.library.consts[*id].value),
        ExprKind::Binary(op, left, right) => {
            let (left, right) = ((**left).clone(), (**right).clone());
            let other = match op {
                BinaryOp::Lt => BinaryOp::Le,
                BinaryOp::Le => BinaryOp::Lt,
                BinaryOp::Gt => BinaryOp::Ge,
                BinaryOp::Ge => BinaryOp::Gt,
                BinaryOp::And | BinaryOp::Or => return vec![left, right],
                _ => return Vec::new(),
            };
            vec![Expr::binary(other, left, right)]
        }
        ExprKind::Builtin(builtin, args) => {
            let others = Builtin::ALL.iter().filter(|other| can_replace(**other, *builtin));
            others.map(|other| Expr::builtin(*other, args.clone())).collect()
        }
        _ => Vec::new(),
    }
}

fn can_replace(other: Builtin, builtin: Builtin) -> bool {
    let shapes = |builtin: Builtin| builtin.row().params.iter().map(|(_, shape)| *shape);
    other != builtin
        && other.row().notation == builtin.row().notation
        && other.row().result == builtin.row().result
        && shapes(other).eq(shapes(builtin))
}
