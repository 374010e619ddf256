mod choices;
mod collections;
mod dead_ends;
mod large;
mod mutation;
mod soundness;

use super::*;
use crate::lang::{compile, print_input};
use crate::testing::corpus;

fn machine(body: &str) -> Machine {
    compile(&format!("machine M {body}")).unwrap_or_else(|errors| panic!("{body}\n{errors:?}"))
}

fn example(name: &str) -> String {
    let text = corpus::text(name);
    let body = text.split_once("\nmachine ").unwrap().1.split_once('\n').unwrap().1;
    body.split("\ntest ").next().unwrap().to_owned()
}

/// Small budgets keep a debug build quick.
fn built_in() -> Options {
    Options { effort: 0.02, ..Options::default() }
}

fn with_z3() -> Options {
    Options { z3: Some("z3".into()), effort: 0.1, ..built_in() }
}

fn any_start() -> Options {
    Options { ignore_start: true, ..built_in() }
}

/// Compares a machine with itself after some replacements in its text.
fn edited(body: &str, edits: &[(&str, &str)], options: &Options) -> Comparison {
    let changed = edits.iter().fold(body.to_owned(), |text, (old, new)| {
        assert!(text.contains(old), "{old}");
        text.replace(old, new)
    });
    let comparison = compare([&machine(body), &machine(&changed)], options);
    assert_eq!(comparison.solver_trouble, None);
    comparison
}

fn proof(comparison: &Comparison) -> Option<Proof> {
    match comparison.verdict {
        Verdict::Equivalent(proof) => Some(proof),
        _ => None,
    }
}

fn witnesses(comparison: &Comparison) -> Vec<String> {
    let text = |steps: &Vec<Step>| {
        let inputs = steps.iter().map(|step| print_input(&comparison.interface, &step.input));
        inputs.collect::<Vec<_>>().join(" ")
    };
    comparison.witnesses().iter().map(text).collect()
}

/// A machine that shows the value of `expr`, and the same with `other`.
fn shown(params: &str, ty: &str, expr: &str, other: &str, options: &Options) -> Comparison {
    let names: Vec<&str> =
        params.split(", ").map(|param| param.split(':').next().unwrap()).collect();
    let names = names.join(", ");
    let body = format!(
        "input go({params}) output V(v: {ty}) initial state S {{ go({names}) / V(v := {expr}) }}"
    );
    edited(&body, &[(&format!("v := {expr}"), &format!("v := {other}"))], options)
}

#[test]
fn guards_may_be_written_otherwise() {
    let edits = [("[t + c <= p]", "[!(c > p - t)]"), ("[t >= p]", "[else]"), ("Paying", "Busy")];
    assert!(proof(&edited(&example("vending"), &edits, &built_in())).is_some());
}

#[test]
fn floats_strings_and_counters_are_proved_by_induction() {
    for (name, edit) in [
        ("thermostat", ("temp * 1.8 + 32.0", "32.0 + 1.8 * temp")),
        ("chat", ("len(text) <= 10", "len(text) < 11")),
        ("tickets", ("served < issued", "issued > served")),
        ("login", ("secret", "stored")),
        ("auction", ("amount >= high + 5", "amount - high > 4")),
    ] {
        assert_eq!(
            proof(&edited(&example(name), &[edit], &built_in())),
            Some(Proof::Induction),
            "{name}"
        );
    }
}

#[test]
fn the_order_of_declarations_does_not_matter() {
    let a =
        "enum E { x, y } input go(e: E, n: int in 1..=3) input stop output V(n: int, e: E) output W
        initial state S { go(e, n) [e == x] / V(n, e)  stop / W }";
    let b = "enum F { y, x } output W output V(e: F, n: int) input stop input go(n: int in {3, 2, 1}, e: F)
        initial state T { stop / W  go(n, e) [e != y] / V(e, n) }";
    let comparison = compare([&machine(a), &machine(b)], &built_in());
    assert_eq!(
        (proof(&comparison), comparison.interface_differences),
        (Some(Proof::Sweep), vec![])
    );
}

#[test]
fn an_enum_register_starts_at_its_own_first_variant() {
    let body = "enum E { x, y } input get output V(e: E) initial state S { get / V(e) }";
    assert_eq!(witnesses(&edited(body, &[("x, y", "y, x")], &built_in())), ["get"]);
}

#[test]
fn what_only_one_interface_has_is_a_difference() {
    let wider = edited(&example("vending"), &[("1..=200", "0..=200")], &built_in());
    assert_eq!(witnesses(&wider), ["select(tea) coin(0)"]);
    assert_eq!(
        wider.interface_differences,
        ["`c` of input `coin` is in 1..=200 in A, but in 0..=200 in B."]
    );
    let idle = edited(&example("drinks"), &[("input vend", "input vend input kick")], &built_in());
    assert!(proof(&idle).is_some());
    assert_eq!(idle.interface_differences, ["Only B has the input kick."]);
}

#[test]
fn needles_are_found() {
    let found = |params, ty, expr, other| witnesses(&shown(params, ty, expr, other, &built_in()));
    assert_eq!(
        found("x: int in 0..=1000000", "int", "x", "if 7 * x == 5444439 then 0 else x"),
        ["go(777777)"]
    );
    assert_eq!(
        found("s: string", "bool", "len(s) > 3", "len(s) > 3 && s != \"xyzzy\""),
        ["go(\"xyzzy\")"]
    );
    assert_eq!(
        found("t: float in 0.0..=40.0", "bool", "t < 21.125", "t <= 21.125"),
        ["go(21.125)"]
    );
}

#[test]
fn a_counter_that_matters_late_is_found() {
    let body =
        "input open(key: int) input close output Ok(key: int) output Bad register rounds: int
        initial state A { open(key) / Ok(key) -> B }
        state B { close [rounds < 60] / Ok(key) do rounds := rounds + 1 -> A  close [else] / Bad }";
    let comparison = edited(body, &[("< 60", "< 61")], &Options { effort: 0.2, ..built_in() });
    assert_eq!(comparison.witnesses().iter().map(Vec::len).collect::<Vec<_>>(), [122]);
}

#[test]
fn every_divergence_is_listed_even_behind_another() {
    let edits =
        [("AskPin(tries := 3)", "AskPin(tries := 4)"), ("<= 1000", "< 1000"), ("% 10", "% 5")];
    let comparison = edited(&example("atm"), &edits, &Options { effort: 0.2, ..built_in() });
    let last = |steps: &Vec<Step>| {
        comparison.interface.inputs[steps[steps.len() - 1].input.id].name.clone()
    };
    assert_eq!(
        comparison.witnesses().iter().map(last).collect::<Vec<_>>(),
        ["insert", "withdraw", "deposit"]
    );
}

#[test]
fn a_run_time_error_is_behaviour() {
    let found = |params, expr, other| witnesses(&shown(params, "int", expr, other, &built_in()));
    assert_eq!(found("x: int", "x", "x + 1 - 1"), ["go(9223372036854775807)"]);
    assert_eq!(found("x: int in 0..=9999999", "0", "0 * (1 / (x - 5))"), ["go(5)"]);
    assert!(proof(&shown("x: int", "int", "x + 1", "1 + x", &built_in())).is_some());
}

#[test]
fn floats_that_match_at_each_step_may_still_drift_apart() {
    let body = "input go output V(x: float) register x = 1.0 initial state S { go [x < 2.0] / V(x := x * 1.001) }";
    let comparison = edited(body, &[("1.001", "1.0010000001")], &built_in());
    assert_eq!(comparison.witnesses().iter().map(Vec::len).collect::<Vec<_>>(), [11]);
}

#[test]
fn without_a_proof_the_verdict_is_unknown() {
    let body = "input tick output Ok output Done register n: int
        initial state S { tick [n < 1000000000] / Ok do n := n + 1  tick [else] / Done }";
    let comparison =
        edited(body, &[("1000000000", "1000000001")], &Options { effort: 0.001, ..built_in() });
    assert!(matches!(&comparison.verdict, Verdict::Unknown { open, .. } if open.len() == 1));
}

#[test]
fn a_different_start_is_suggested_and_can_be_ignored() {
    let start = [
        ("initial state Idle", "register t = 50 register p = 80 state Idle"),
        ("state Paying", "initial state Paying"),
    ];
    let counted = edited(&example("vending"), &start, &built_in());
    assert!(matches!(counted.start, Start::SeemsTheOnlyDifference(_)));
    let ignored = edited(&example("vending"), &start, &any_start());
    assert!(proof(&ignored).is_some() && !ignored.prefix().is_empty());
}

#[test]
fn balances_that_start_apart_are_brought_level() {
    assert!(
        proof(&edited(&example("atm"), &[("balance = 300", "balance = 470")], &any_start()))
            .is_some()
    );
}

#[test]
fn a_start_that_never_wears_off_is_a_difference() {
    let shifted = [("initial state Zero", "state Zero"), ("state One", "initial state One")];
    let comparison = edited(&example("quiet"), &shifted, &any_start());
    assert!(matches!(
        (comparison.verdict, comparison.start),
        (Verdict::Different { .. }, Start::NoHelp { proved: true })
    ));
}

#[test]
fn ignoring_the_start_reports_only_what_lasts() {
    let edits = [("goal = 20.0", "goal = 25.0"), ("1.8", "1.9")];
    let comparison =
        edited(&example("thermostat"), &edits, &Options { effort: 0.1, ..any_start() });
    let found = witnesses(&comparison);
    assert!(
        !found.is_empty() && found.iter().all(|witness| witness.ends_with("read")),
        "{found:?}"
    );
}

#[test]
#[ignore = "needs z3"]
fn z3_proves_what_takes_arithmetic() {
    let huge = "x: int in -1000000000..=1000000000";
    for (params, ty, expr, other) in [
        (huge, "int", "x % 7", "x - x / 7 * 7"),
        (huge, "int", "(0 - x) / 2", "0 - x / 2"),
        (huge, "int", "(x + 1) * (x - 1)", "x * x - 1"),
        ("t: float in 0.0..=40.0", "float", "t * 1.8 + 32.0", "t * 9.0 / 5.0 + 32.0"),
        ("s: string", "bool", "len(s) > 0", "s != \"\""),
    ] {
        assert_eq!(
            proof(&shown(params, ty, expr, other, &with_z3())),
            Some(Proof::InductionWithZ3),
            "{other}"
        );
    }
}

#[test]
#[ignore = "needs z3"]
fn z3_finds_invariants() {
    let comparison =
        edited(&example("tickets"), &[("served < issued", "served != issued")], &with_z3());
    assert_eq!(proof(&comparison), Some(Proof::HornClauses));
}

#[test]
#[ignore = "needs z3"]
fn sums_that_overflow_at_different_steps_are_not_equivalent_but_nearly() {
    let (body, options) = (example("transaction"), Options { effort: 0.02, ..with_z3() });
    let running = [
        ("pending := 0", "pending := value"),
        ("pending := by", "pending := pending + by"),
        ("value + pending", "pending"),
    ];
    let comparison = edited(&body, &running, &options);
    assert!(matches!(comparison.verdict, Verdict::Unknown { only_failures: true, .. }));
    let late = ("Committed(value := pending)", "Committed(value := min(pending, 1000000000000))");
    let comparison = edited(&body, &[&running[..], &[late]].concat(), &options);
    assert!(matches!(comparison.verdict, Verdict::Unknown { only_failures: false, .. }));
}

#[test]
#[ignore = "needs z3"]
fn z3_finds_witnesses_that_the_search_misses() {
    let other = "if x % 10007 == 5 && x % 10009 == 6 && x % 101 == 7 then 1 else 0";
    let comparison = shown("x: int in 0..=100000000000", "int", "0", other, &with_z3());
    assert_eq!(comparison.witnesses().len(), 1);
}
