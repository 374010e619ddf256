use rand::seq::IteratorRandom;

use super::changes::with_one_replaced;
use super::*;
use crate::analysis::reach::Reach;
use crate::lang::compile;
use crate::model::{BinaryOp, ExprKind, Input, Liveness, Step, Value, transitions};
use crate::search::{Random, seeded};

/// Up to `count` mutants that change a transition, picked at random. They have the plainer faults too.
pub fn sample(machine: &Machine, count: usize, random: &mut Random) -> Vec<Machine> {
    let mut all = Vec::new();
    for (id, transition) in transitions(machine) {
        let mut plain = with_one_replaced(transition, plainly_wrong);
        plain.push(Transition { reaction: Reaction::Refused, ..transition.clone() });
        all.extend(changes(machine, id, random));
        let plain = plain.into_iter().filter(|new| new != transition);
        all.extend(
            plain.map(|new| Mutant { kind: Kind::WrongOperation, edit: Edit::Replace(id, new) }),
        );
    }
    let whole = |mutant: Mutant| {
        let mut copy = machine.clone();
        mutant.apply(&mut copy);
        copy
    };
    all.into_iter().sample(random, count).into_iter().map(whole).collect()
}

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

fn described(machine: &Machine, mutants: Vec<Mutant>) -> Vec<String> {
    let mut copy = machine.clone();
    for mutant in &mutants {
        mutant.apply(&mut copy);
        assert_ne!(copy, *machine);
        mutant.undo(&mut copy, machine);
        assert_eq!(copy, *machine);
    }
    mutants.iter().map(|mutant| mutant.describe(machine)).collect()
}

#[test]
fn each_change_is_one_fault() {
    let text = "machine M input go output Ok register n: int
        initial state S { go [n < 3] / Ok do n := 0 } state T {}";
    let machine = compile(text).unwrap();
    let expected = [
        "a wrong target: S: go [n < 3] / Ok do n := 0 -> T",
        "a missing update: S: go [n < 3] / Ok",
        "a wrong operation: S: go [n < 4] / Ok do n := 0",
        "a wrong operation: S: go [n < 2] / Ok do n := 0",
        "a wrong operation: S: go [n <= 3] / Ok do n := 0",
        "a wrong operation: S: go [n < 3] / Ok do n := 1",
        "a wrong operation: S: go [n < 3] / Ok do n := -1",
    ];
    assert_eq!(described(&machine, changes(&machine, (0, 0), &mut seeded(0))), expected);
}

#[test]
fn a_built_in_gives_way_to_those_of_its_type() {
    let text = "machine M fn f(q: list<int>) -> int = first(drop_last(q))";
    let machine = compile(text).unwrap();
    let bodies = ["first(drop_first(q))", "first(reverse(q))", "last(drop_last(q))"];
    let expected = bodies.map(|body| format!("a wrong operation: fn f = {body}"));
    assert_eq!(described(&machine, changed_functions(&machine)), expected);
}

#[test]
fn cases_updates_and_states_are_added() {
    let text = "machine M input go(a: int in 1..=9, b: int in {1, 2}) output Ok register n = 5
        initial state S { go(a, b) [n > 0] / Ok }";
    let machine = compile(text).unwrap();
    let expected = [
        "a limit on an argument: S: go(a, b) [n > 0 && a <= 1] / refused",
        "a limit on an argument: S: go(a, b) [n > 0 && a >= 9] / refused",
        "a case for equal values: S: go(a, b) [n > 0 && a == b] / refused",
        "a case for equal values: S: go(a, b) [n > 0 && a == n] / refused",
        "a case for equal values: S: go(a, b) [n > 0 && b == n] / refused",
        "an extra update: S: go(a, b) [n > 0] / Ok do n := 5",
        "an extra update: S: go(a, b) [n > 0] / Ok do n := n + 1",
        "an extra state: S: go(a, b) [n > 0] / Ok, then a wrong answer to S: go(a, b) [n > 0] / Ok",
    ];
    let mutants = additions(&machine, &Liveness::of(&machine), (0, 0), &mut seeded(0));
    assert_eq!(described(&machine, mutants), expected);
}

#[test]
fn limits_lie_below_what_was_reached_and_what_an_argument_allows() {
    let text = "machine M input go(a: int in 0..=100000) output Ok register n: int
        initial state S { go(a) / Ok do n := a }";
    let machine = compile(text).unwrap();
    let (mut at, input) =
        (machine.initial_configuration(), Input { id: 0, args: vec![Value::Int(40)] });
    let step = Step { output: machine.step(&mut at, &input).unwrap(), input };
    let mut reach = Reach::default();
    reach.record(&machine, &step, Some((0, 0)), |register| Some(&at.registers[register]));
    let expected = [
        "a cap: S: go(a) / Ok do n := min(a, 39)",
        "a cap: S: go(a) / Ok do n := min(a, 50000)",
        "a wrap: S: go(a) / Ok do n := a % 65536",
    ];
    assert_eq!(
        described(&machine, Limits::of(&machine).mutants((0, 0), &reach, |_| true)),
        expected
    );
}
