use proptest::prelude::*;

use super::{Bounds, Node, Outcome, Range, Ranges, Side, Term, Variable, cases};
use crate::lang;
use crate::lang::tests::arbitrary;
use crate::model::{
    BinaryOp, Configuration, Input, Machine, UnaryOp, Value, apply_binary, apply_unary,
};
use crate::search::{Sampler, seeded};

/// An account, whose input `ask` is guarded by each of the conditions in turn.
fn account(conditions: &[String]) -> Machine {
    let asked = conditions.iter().map(|condition| format!("ask(c) [{condition}] / silent\n"));
    let text = format!(
        "machine M input put(c: int in 1..=5) input take(c: int in 1..=5) input ask(c: int in 1..=5)
        output Holds(t: int)
        initial state S {{
          put(c) [t + c <= 12] / Holds(t + c)
          take(c) [c <= t] / Holds(t - c)
          {} }}",
        asked.collect::<String>()
    );
    lang::compile(&text).unwrap()
}

const ASK: usize = 2;

fn allowed(machine: &Machine) -> Vec<bool> {
    let bounds = Bounds::of(machine, &machine.initial_configuration());
    let guards = machine.states[0].transitions.iter().filter(|t| t.input == ASK);
    guards.map(|t| bounds.allow(machine, 0, ASK, t.guard.condition().unwrap())).collect()
}

#[test]
fn conditions_beyond_the_bounds_or_at_odds_with_themselves_are_ruled_out() {
    let conditions = ["t < 0", "t + c > 17", "c == t && min(c, t) != t", "c <= t && t - c < 0"];
    assert_eq!(allowed(&account(&conditions.map(String::from))), [false; 4]);
}

#[test]
fn no_condition_that_a_run_meets_is_ruled_out() {
    let terms = ["t", "c", "t - c", "c - t", "t + c", "t * c", "abs(t - c)", "old(c)", "0", "12"];
    let pairs = terms.iter().flat_map(|a| terms.map(|b| (*a, b))).filter(|(a, b)| a != b);
    let comparisons =
        pairs.flat_map(|(a, b)| ["<", "<=", "==", "!="].map(|op| format!("{a} {op} {b}")));
    let conditions: Vec<String> = comparisons
        .flat_map(|last| ["c <= t", "c > t", "c != t"].map(|first| format!("{first} && {last}")))
        .collect();
    let machine = account(&conditions);
    let (allowed, sampler) = (allowed(&machine), Sampler::new(&machine.interface));
    assert!(allowed.contains(&false));
    let (mut at, mut random) = (machine.initial_configuration(), seeded(1));
    for _ in 0..500 {
        let ask = sampler.input(ASK, &at.registers, &mut random);
        let guards = machine.states[0].transitions.iter().filter(|t| t.input == ASK);
        for (index, guard) in guards.filter_map(|t| t.guard.condition()).enumerate() {
            let holds = machine.scope(&at.registers, &ask).holds(guard);
            assert!(allowed[index] || !holds, "{} at {at:?}", conditions[index]);
        }
        let input = sampler.any_input(&at.registers, &mut random);
        machine.step(&mut at, &input).unwrap();
    }
}

/// A random machine, and the steps of a random run of it: where it was, the input, and where it
/// went unless the step failed.
fn run(seed: u64) -> (Machine, Vec<(Configuration, Input, Option<Configuration>)>) {
    let machine = arbitrary::machine(seed);
    let (mut at, mut random) = (machine.initial_configuration(), seeded(seed));
    let (sampler, mut steps) = (Sampler::new(&machine.interface), Vec::new());
    for _ in 0..if machine.states.is_empty() { 0 } else { 12 } {
        let (before, input) = (at.clone(), sampler.any_input(&at.registers, &mut random));
        let after = machine.step(&mut at, &input).ok().map(|_| at.clone());
        steps.push((before, input, after));
    }
    (machine, steps)
}

/// The value of a term in one step, with the evaluator's own operations. None if one fails.
fn value_of(term: &Term, variable: &impl Fn(Variable) -> Value) -> Option<Value> {
    use crate::model::Builtin::{Float, Floor, Len};
    let children = term.children().into_iter().map(|child| value_of(child, variable));
    let mut args: Vec<Value> = children.collect::<Option<_>>()?;
    let binary = |op| apply_binary(op, &args[0], &args[1]).ok();
    match term.node() {
        Node::Variable(name, _) => Term::value(&variable(*name)).as_value(),
        Node::Literal(value) => Some(value.clone()),
        Node::Sum(parts, constant) => {
            let add = |sum: i128, ((_, k), arg): (&(Term, i128), &Value)| {
                sum.checked_add(k.checked_mul(arg.as_int()?.into())?)
            };
            i64::try_from(parts.iter().zip(&args).try_fold(*constant, add)?).ok().map(Value::Int)
        }
        Node::Product(..) | Node::FloatProduct(..) => binary(BinaryOp::Mul),
        Node::Quotient(..) | Node::FloatQuotient(..) => binary(BinaryOp::Div),
        Node::Remainder(..) | Node::FloatRemainder(..) => binary(BinaryOp::Rem),
        Node::FloatSum(..) => binary(BinaryOp::Add),
        Node::FloatNeg(_) => apply_unary(UnaryOp::Neg, &args[0]).ok(),
        Node::Order(..) => Some(Value::Int(args[0].cmp(&args[1]) as i64)),
        Node::Join(_) => {
            Some(Value::string(&args.iter().filter_map(Value::as_str).collect::<String>()))
        }
        Node::Len(_) => Len.apply(&mut args).ok(),
        Node::Floor(_) => Floor.apply(&mut args).ok(),
        Node::FloatOf(_) => Float.apply(&mut args).ok(),
        Node::Apply(builtin, ..) => Term::value(&builtin.apply(&mut args).ok()?).as_value(),
    }
}

proptest! {
    #![proptest_config(crate::testing::seeded(200))]

    #[test]
    fn the_bounds_hold_every_value_of_a_run(seed: u64) {
        let (machine, steps) = run(seed);
        prop_assume!(!steps.is_empty());
        let bounds = Bounds::of(&machine, &machine.initial_configuration());
        for (before, input, after) in steps {
            let mut may_fail = false;
            for expr in machine.expressions() {
                expr.visit(&mut |part| may_fail |= bounds.may_fail(part));
            }
            let holds = after.map_or(may_fail, |after| bounds.cover(&after));
            prop_assert!(holds, "{input:?} at {before:?} of\n{}", lang::print(&machine));
        }
    }

    #[test]
    fn some_case_of_a_symbolic_step_is_the_concrete_one(seed: u64) {
        let (machine, steps) = run(seed);
        prop_assume!(!steps.is_empty());
        let bounds = Bounds::of(&machine, &machine.initial_configuration());
        for (before, input, after) in steps {
            let (registers, known) = bounds.variables(&machine, before.state).unwrap();
            let side = Side { machine: &machine, bounds: &bounds, state: before.state, registers: &registers };
            let Some((all, after)) = cases(&[side], &known, input.id, &mut 50_000).zip(after) else { continue };
            let params = &machine.interface.inputs[input.id].params;
            let variable = |name| match name {
                Variable::Register(id) => before.registers[id].clone(),
                Variable::Param(id) => input.args[params.iter().position(|p| p.register == id).unwrap()].clone(),
                Variable::Chosen(id, _) => after.registers[id].clone(),
            };
            // A sum in a condition may outgrow an int, and is then not held against the case.
            let applies = |assumed: &Ranges| assumed.iter().all(|(term, range)| {
                let n = value_of(term, &variable).and_then(|value| value.as_int());
                n.is_none_or(|n| Range::new(n.into(), n.into()).is_within(range))
            });
            let agrees = |outcome: &Outcome| {
                let same = |(term, value)| value_of(term, &variable) == Term::value(value).as_value();
                outcome.target == after.state && outcome.registers.iter().zip(&after.registers).all(same)
            };
            let is_found = all.iter().any(|case| applies(&case.assumed) && agrees(&case.outcomes[0]));
            prop_assert!(is_found, "{input:?} at {before:?} of\n{}", lang::print(&machine));
        }
    }
}
