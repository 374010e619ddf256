//! Mutants: copies of a machine with one small fault. A mutant has its original's interface.

use rand::seq::IteratorRandom;

use crate::model::{BinaryOp, Expr, ExprKind, Machine, Reaction, Transition, Value};
use crate::search::Random;

/// In a larger machine a transition is sent to this many other states, picked at random.
const WRONG_TARGETS: usize = 12;
/// A larger transition has only its first operations changed.
const CHANGED_OPERATIONS: usize = 40;

/// The faults that covering a transition does not show: a wrong target, a missing update, or a
/// constant or comparison that is off by one.
pub fn mutations(
    machine: &Machine,
    transition: &Transition,
    random: &mut Random,
) -> Vec<Transition> {
    let mut mutations = Vec::new();
    if let Reaction::Emit { output, args, updates, target } = &transition.reaction {
        let emit = |updates, target| {
            let reaction = Reaction::Emit { output: *output, args: args.clone(), updates, target };
            Transition::new(transition.input, transition.guard.clone(), reaction)
        };
        let others = (0..machine.states.len()).sample(random, WRONG_TARGETS).into_iter();
        let others = others.filter(|other| other != target);
        mutations.extend(others.map(|other| emit(updates.clone(), other)));
        let without = |index| [&updates[..index], &updates[index + 1..]].concat();
        mutations.extend((0..updates.len()).map(|index| emit(without(index), *target)));
    }
    mutations.extend(with_one_replaced(transition, |part| off_by_one(machine, part)));
    mutations
}

/// The transition with each replacement for each of its operations, one at a time.
fn with_one_replaced(
    transition: &Transition,
    replacements: impl Fn(&Expr) -> Vec<Expr>,
) -> Vec<Transition> {
    let rewritten = |rewriter: &mut dyn FnMut(usize, &mut Expr)| {
        let (mut copy, mut count) = (transition.clone(), 0);
        for expr in copy.expressions_mut() {
            expr.rewrite(&mut |part| {
                rewriter(count, part);
                count += 1;
            });
        }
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

fn off_by_one(machine: &Machine, expr: &Expr) -> Vec<Expr> {
    let beside = |value: &Value| {
        let moved = |by| value.as_int()?.checked_add(by).map(Expr::int);
        [1, -1].into_iter().filter_map(moved).collect()
    };
    match &expr.kind {
        ExprKind::Literal(value) => beside(value),
        ExprKind::Const(id) => beside(&machine.library.consts[*id].value),
        ExprKind::Binary(op, left, right) => {
            let other = match op {
                BinaryOp::Lt => BinaryOp::Le,
                BinaryOp::Le => BinaryOp::Lt,
                BinaryOp::Gt => BinaryOp::Ge,
                BinaryOp::Ge => BinaryOp::Gt,
                _ => return Vec::new(),
            };
            vec![Expr::binary(other, (**left).clone(), (**right).clone())]
        }
        _ => Vec::new(),
    }
}

/// Up to `count` mutants, picked at random. They have the plainer faults too.
#[cfg(test)]
pub fn sample(machine: &Machine, count: usize, random: &mut Random) -> Vec<Machine> {
    let mut all = Vec::new();
    for (id, transition) in crate::model::transitions(machine) {
        let mut changed = mutations(machine, transition, random);
        changed.extend(with_one_replaced(transition, plainly_wrong));
        changed.push(Transition { reaction: Reaction::Refused, ..transition.clone() });
        all.extend(changed.into_iter().filter(|new| new != transition).map(|new| (id, new)));
    }
    let picked = all.into_iter().sample(random, count).into_iter();
    let mutants = picked.map(|((state, index), transition)| {
        let mut mutant = machine.clone();
        mutant.states[state].transitions[index] = transition;
        mutant
    });
    mutants.collect()
}

#[cfg(test)]
fn plainly_wrong(expr: &Expr) -> Vec<Expr> {
    use BinaryOp::*;
    match &expr.kind {
        ExprKind::Literal(Value::Float(x)) => {
            [0.001, -1.0].map(|by| Expr::literal(Value::Float(x + by))).into()
        }
        ExprKind::Literal(Value::Bool(b)) => vec![Expr::literal(Value::Bool(!b))],
        ExprKind::Literal(Value::String(_)) => vec![Expr::literal(Value::string("?"))],
        ExprKind::Register(id) => vec![ExprKind::Old(*id).into()],
        ExprKind::Binary(op, left, right) => {
            let others: &[BinaryOp] = match op {
                Lt | Gt | Eq => &[Ne],
                Le | Ge | Ne => &[Eq],
                And => &[Or],
                Or => &[And],
                Sub | Mul => &[Add, Div],
                Div | Rem => &[Mul, Sub],
                // `+` need not be of numbers.
                _ => &[],
            };
            let with = |op: &BinaryOp| Expr::binary(*op, (**left).clone(), (**right).clone());
            others.iter().map(with).collect()
        }
        _ => Vec::new(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lang::{compile, print_transition};
    use crate::search::seeded;

    #[test]
    fn each_mutation_has_one_fault() {
        let text = "machine M input go output Ok register n: int
            initial state S { go [n < 3] / Ok do n := 0 } state T {}";
        let machine = compile(text).unwrap();
        let found = mutations(&machine, &machine.states[0].transitions[0], &mut seeded(0));
        let texts: Vec<_> = found.iter().map(|t| print_transition(&machine, 0, t)).collect();
        let expected = [
            "go [n < 3] / Ok do n := 0 -> T",
            "go [n < 3] / Ok",
            "go [n < 4] / Ok do n := 0",
            "go [n < 2] / Ok do n := 0",
            "go [n <= 3] / Ok do n := 0",
            "go [n < 3] / Ok do n := 1",
            "go [n < 3] / Ok do n := -1",
        ];
        assert_eq!(texts, expected);
    }
}
