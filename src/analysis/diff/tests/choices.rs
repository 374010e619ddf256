//! `fresh()`, `any()` and `new(x)`: a proof holds for every choice, and a witness for seed 0's.

use super::*;
use crate::lang::{print_output, print_value};
use crate::model::{Output, Value};

/// Draws `x` once, and from then on shows whether a condition holds.
fn drawing_once(ty: &str, choice: &str, condition: &str) -> String {
    format!(
        "enum E {{ p, q, r }} input draw input ask output Drawn(x: {ty}) output Yes output No
         initial state A {{ draw / Drawn({choice}) -> B }}
         state B {{ ask [{condition}] / Yes  ask / No }}"
    )
}

/// The argument of the answer to a machine's first input.
fn first_draw(machine: &Machine) -> Value {
    let output = machine.step(&mut machine.initial_configuration(), &Input::plain(0));
    output.unwrap().args()[0].clone()
}

fn chance(comparison: &Comparison) -> Option<&Chance> {
    let Verdict::Unknown { chance, .. } = &comparison.verdict else { return None };
    chance.as_ref()
}

/// What a machine answers when it runs alone.
fn alone(machine: &Machine, seed: u64, inputs: &[Input]) -> Vec<Output> {
    let mut at = machine.seeded_configuration(seed);
    inputs.iter().map(|input| machine.step(&mut at, input).unwrap()).collect()
}

#[test]
fn one_draw_does_not_stand_for_all() {
    for (ty, choice) in
        [("bool", "any()"), ("E", "any()"), ("int", "fresh()"), ("string", "fresh()")]
    {
        let a = machine(&drawing_once(ty, choice, "x == x"));
        let drawn = print_value(&a.interface, &first_draw(&a));
        let b = machine(&drawing_once(ty, choice, &format!("x == {drawn}")));
        for options in [built_in(), any_start()] {
            let comparison = compare([&a, &b], &options);
            let Some(Chance::OtherSeed(seed, inputs)) = chance(&comparison) else {
                panic!("{ty}: {:?}", comparison.summary([&a, &b]));
            };
            assert_ne!(alone(&a, *seed, inputs), alone(&b, *seed, inputs));
        }
    }
}

#[test]
fn a_choice_that_no_seed_draws_leaves_the_verdict_open() {
    let body = drawing_once("int", "any()", "x < 0");
    let comparison = edited(&body, &[("x < 0", "x < -1")], &built_in());
    assert_eq!(chance(&comparison), Some(&Chance::Untried));
}

#[test]
fn a_choice_that_only_an_update_reads_counts_too() {
    let body = "input draw output Drawn(x: int) register n: int
        initial state A { draw / Drawn(any()) do n := 0 -> B } state B {}";
    let comparison = edited(body, &[("n := 0", "n := 1 / new(x)")], &built_in());
    assert_eq!(chance(&comparison), Some(&Chance::Untried));
}

#[test]
fn induction_holds_for_every_choice() {
    for (ty, ours, theirs) in [("bool", "x", "x == true"), ("E", "x == p", "x != q && x != r")] {
        let [a, b] = [ours, theirs].map(|guard| machine(&drawing_once(ty, "any()", guard)));
        assert_eq!(proof(&compare([&a, &b], &built_in())), Some(Proof::Induction), "{ty}");
    }
}

#[test]
fn a_sweep_passes_over_choices_that_nothing_reads() {
    let body = "input go(n: int in 0..=9) output V(time: int, v: int)
        initial state S { go(n) / V(any(), n % 2) }";
    assert_eq!(proof(&edited(body, &[("n % 2", "n & 1")], &built_in())), Some(Proof::Sweep));
}

#[test]
fn arguments_agree_only_if_they_are_chosen_alike() {
    let showing = |ty: &str, arg: &str| {
        let head = format!("enum One {{ only }} input go output V(x: {ty})");
        machine(&format!("{head} initial state S {{ go / V({arg}) -> T }} state T {{}}"))
    };
    let drawn = first_draw(&showing("int", "fresh()")).as_int().unwrap().to_string();
    for (ty, ours, theirs) in
        [("int", "fresh()", "any()"), ("int", "fresh()", &drawn), ("One", "only", "any()")]
    {
        let [a, b] = [ours, theirs].map(|arg| showing(ty, arg));
        let comparison = compare([&a, &b], &built_in());
        assert_eq!(witnesses(&comparison), ["go"], "{ours} and {theirs}");
        let product = Product::new([&a, &b]);
        let induction = induction::Induction::run(&product, &product.initial(), &mut |_, _| true);
        assert_eq!(induction.unwrap().suspects().count(), 1, "{ours} and {theirs}");
    }
}

#[test]
fn both_get_the_same_value_whatever_the_order_of_declarations() {
    let a = "enum Other { m, n } enum E { x, y, z } input go input ask
        output V(t: int, e: E, u: int) output W(w: int) register kept: int
        initial state S { go / V(fresh(), any(), any()) do kept := new(u) % 9
                          ask [e == y] / W(t % 7 + kept) }";
    let b = "enum E { z, y, x } input ask input go
        output W(w: int) output V(u: int, e: E, t: int) register e = x register kept: int
        initial state S { go / V(any(), any(), fresh()) do kept := new(u) % 9
                          ask [e == y] / W(kept + t % 7) }";
    let machines = [a, b].map(machine);
    assert_eq!(proof(&compare(machines.each_ref(), &built_in())), Some(Proof::Induction));
    let wrong = machine(&b.replace("e == y", "e == z"));
    let comparison = compare([&machines[0], &wrong], &built_in());
    assert!(!comparison.witnesses().is_empty());
    for steps in comparison.witnesses() {
        let inputs: Vec<Input> = steps.iter().map(|step| step.input.clone()).collect();
        for (step, output) in steps.iter().zip(alone(&machines[0], 0, &inputs)) {
            let shown = comparison.print_answer(&step.replies[0].answer);
            assert_eq!(shown, print_output(&machines[0].interface, &output));
        }
    }
}

#[test]
fn both_get_the_same_new_value_after_one_has_drawn_more() {
    let [a, b] = ["Ok", "V(fresh())"].map(|answer| {
        machine(&format!(
            "input early input go input echo(n: int) output Ok output V(t: int)
             initial state S {{ early / {answer}  go / V(fresh())  echo(n) [n == t] / Ok }}"
        ))
    });
    let (alignment, inputs) = (Alignment::new([&a, &b]), [0, 1, 1].map(Input::plain));
    let product = Product::new(alignment.machines.each_ref());
    assert_eq!(product.divergences(&product.initial(), &inputs).len(), 1);
    let steps = witness::replay(&alignment, &inputs);
    assert_eq!(steps.iter().map(|step| step.differs).collect::<Vec<_>>(), [true, false, false]);
    assert_ne!(steps[0].replies[1].answer, steps[1].replies[1].answer);
}

#[test]
fn choices_among_other_variants_are_not_equivalent() {
    let body = "enum E { a, b } input go output V(e: E)
        initial state S { go / V(any()) -> T } state T {}";
    let mut is_open = false;
    for more in ["a, b, c", "a, b, c, d", "a, b, A", "a, b, A, c", "a, b, A, B"] {
        let comparison = edited(body, &[("a, b", more)], &built_in());
        assert_eq!((proof(&comparison), comparison.interface_differences.len()), (None, 1));
        is_open |= chance(&comparison) == Some(&Chance::UnlikeVariants);
    }
    assert!(is_open, "seed 0 should draw alike for some of them");
}

#[test]
fn a_draw_among_the_common_inputs_does_not_stand_for_all() {
    // The first draw is kept for good, and the machines differ only if it is negative.
    let body = "input go output V(x: int, v: int) register n = 1 register k: int
        initial state S { go / V(any(), if k < 0 then 5 else n)
                          do n := 0, k := if n > 0 then new(x) else k }";
    let comparison = edited(body, &[("n = 1", "n = 2"), ("then 5", "then 6")], &any_start());
    assert_eq!(chance(&comparison), Some(&Chance::InCommonInputs));
}

#[test]
fn a_start_can_be_ignored_in_a_machine_with_tokens() {
    let body = example("challenge").replace("state Open {", "state Open { hello / Accepted");
    let moved = [("initial state Idle", "state Idle"), ("state Open", "initial state Open")];
    let comparison = edited(&body, &moved, &any_start());
    assert_eq!((proof(&comparison), comparison.prefix().len()), (Some(Proof::Induction), 1));
}

#[test]
fn a_witness_is_shortened_although_its_tokens_then_change() {
    let a = machine(&example("challenge"));
    let product = Product::new([&a, &a]);
    let (start, mut inputs) = (product.initial(), Vec::new());
    for offset in [0, 5, 1] {
        inputs.push(Input::plain(0));
        let nonce = alone(&a, 0, &inputs).pop().unwrap().args()[0].as_int().unwrap();
        inputs.push(Input { id: 1, args: vec![Value::Int(nonce + offset)] });
    }
    let opens = |inputs: &[Input]| a.states[product.after(&start, inputs)[0].state].name == "Open";
    let short = product.search.shrink(&start, inputs, 10_000, opens);
    assert!(short.len() == 2 && opens(&short), "{short:?}");
}

#[test]
fn a_lint_does_not_take_one_draw_for_all() {
    for guard in ["x", "!x"] {
        let machine = machine(&drawing_once("bool", "any()", guard));
        assert_eq!(crate::analysis::lints::live_transitions(&machine).len(), 3, "{guard}");
    }
}

#[test]
#[ignore = "needs z3"]
fn z3_reasons_about_every_choice() {
    let body = drawing_once("int", "fresh()", "x % 2 == 0");
    let same = edited(&body, &[("x % 2 == 0", "x / 2 * 2 == x")], &with_z3());
    assert_eq!(proof(&same), Some(Proof::InductionWithZ3));
    let negative = edited(&body, &[("x % 2 == 0", "x % 2 != 1")], &with_z3());
    assert_eq!(chance(&negative), Some(&Chance::Untried));
}
