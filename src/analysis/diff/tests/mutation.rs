//! Every small change to an example is either proved harmless or shown by a witness.

use super::*;
use crate::model::{BinaryOp, Expr, ExprKind, Reaction, Transition, Value};

const EXAMPLES: [&str; 24] = [
    "drinks",
    "vending",
    "atm",
    "auction",
    "bucket",
    "chat",
    "handshake",
    "lift",
    "pump",
    "safe",
    "sender",
    "thermostat",
    "budget",
    "either",
    "latch",
    "modes",
    "quiet",
    "shop",
    "fifo",
    "keypad",
    "lockout",
    "login",
    "meter",
    "tickets",
];

#[test]
fn mutants_of_drinks_are_decided_without_z3() {
    decide_mutants("drinks", 1, &built_in());
}

/// A sample, to keep CI short. `EFSM_MUTANT_STRIDE=1` runs them all.
#[test]
#[ignore = "needs z3"]
fn mutants_of_every_example_are_decided() {
    let stride = std::env::var("EFSM_MUTANT_STRIDE").map_or(37, |text| text.parse().unwrap());
    EXAMPLES.iter().for_each(|name| decide_mutants(name, stride, &with_z3()));
}

fn decide_mutants(name: &str, stride: usize, options: &Options) {
    let original = machine(&example(name));
    let mut counts = std::collections::BTreeMap::<_, usize>::new();
    for mutant in mutants(&original).iter().skip(stride / 4).step_by(stride) {
        let comparison = compare([&original, mutant], options);
        *counts.entry(comparison.verdict.word()).or_default() += 1;
        let text = crate::lang::print(mutant);
        match &comparison.verdict {
            Verdict::Unknown { .. } => panic!("undecided:\n{text}"),
            Verdict::Equivalent(_) => assert!(agree_on_a_walk([&original, mutant]), "{text}"),
            Verdict::Different { witnesses, .. } => {
                let inputs = witnesses[0].iter().map(|step| &step.input);
                assert!(!agree_on([&original, mutant], inputs), "{text}");
            }
        }
    }
    println!("{name}: {counts:?}");
}

/// A mutant has its original's interface, so inputs need no translation.
fn agree_on<'a>(machines: [&Machine; 2], mut inputs: impl Iterator<Item = &'a Input>) -> bool {
    let mut at = machines.map(Machine::initial_configuration);
    inputs.all(|input| match [0, 1].map(|side| machines[side].step(&mut at[side], input)) {
        [Ok(a), Ok(b)] => a.matches(&b),
        [a, b] => a.is_err() && b.is_err(),
    })
}

fn agree_on_a_walk(machines: [&Machine; 2]) -> bool {
    let (mut walk, mut at) =
        (crate::search::Walk::new(machines[1], 9), machines[1].initial_configuration());
    let step = |_| {
        let input = walk.next_input(&at);
        _ = machines[1].step(&mut at, &input);
        input
    };
    agree_on(machines, (0..1000).map(step).collect::<Vec<_>>().iter())
}

fn mutants(original: &Machine) -> Vec<Machine> {
    let mut mutants = Vec::new();
    for (state, index) in (0..original.states.len())
        .flat_map(|s| (0..original.states[s].transitions.len()).map(move |i| (s, i)))
    {
        for variant in variants(&original.states[state].transitions[index], original.states.len()) {
            let mut mutant = original.clone();
            mutant.states[state].transitions[index] = variant;
            mutants.push(mutant);
        }
    }
    mutants
}

fn variants(transition: &Transition, states: usize) -> Vec<Transition> {
    let mut variants = vec![Transition { reaction: Reaction::Refused, ..transition.clone() }];
    let mut add = |change: &dyn Fn(&mut Transition)| {
        let mut variant = transition.clone();
        change(&mut variant);
        variants.extend((variant != *transition).then_some(variant));
    };
    add(&|t| {
        if let Reaction::Emit { target, .. } = &mut t.reaction {
            *target = (*target + 1) % states;
        }
    });
    let mut nodes = 0;
    transition.expressions().for_each(|expr| expr.visit(&mut |_| nodes += 1));
    for (node, way) in (0..nodes).flat_map(|node| [(node, 0), (node, 1)]) {
        add(&|t| {
            let mut count = 0..;
            for expr in t.expressions_mut() {
                expr.rewrite(&mut |part| {
                    if count.next() == Some(node) {
                        mutate(part, way);
                    }
                });
            }
        });
    }
    variants
}

fn mutate(expr: &mut Expr, way: usize) {
    use BinaryOp::*;
    match &mut expr.kind {
        ExprKind::Literal(Value::Int(n)) => *n += [1, -1][way],
        ExprKind::Literal(Value::Float(x)) => *x += [0.001, -1.0][way],
        ExprKind::Literal(Value::Bool(b)) if way == 0 => *b = !*b,
        ExprKind::Literal(text @ Value::String(_)) if way == 0 => *text = Value::string("?"),
        ExprKind::Register(id) if way == 0 => expr.kind = ExprKind::Old(*id),
        ExprKind::Binary(op, ..) => {
            *op = match *op {
                Lt => [Le, Ne],
                Le => [Lt, Eq],
                Gt => [Ge, Ne],
                Ge => [Gt, Eq],
                Eq => [Ne, Eq],
                Ne => [Eq, Ne],
                And => [Or, And],
                Or => [And, Or],
                Sub | Mul => [Add, Div],
                Div | Rem => [Mul, Sub],
                // It may join strings.
                Add => [Add, Add],
            }[way];
        }
        _ => {}
    }
}
