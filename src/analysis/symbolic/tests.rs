use super::Bounds;
use crate::lang;
use crate::model::Machine;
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
