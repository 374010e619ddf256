//! The table of built-ins, and what a step does with collections and chosen values.

use std::sync::Arc;

use crate::lang::{analyse, compile, print, print_value};
use crate::model::{
    Builtin, Configuration, Draws, ExprKind, Failure, Input, MAX_ITEMS, Machine, Notation, Value,
};

/// The value of an expression as it is written, or its error.
fn outcome(expr: &str) -> String {
    match compile(&format!("machine M enum E {{ z, a }} const it = {expr}")) {
        Ok(machine) => print_value(&machine.interface, &machine.library.consts[0].value),
        Err(errors) => format!("error: {}", errors[0].message),
    }
}

#[test]
fn each_example_of_the_table_uses_its_row_and_has_its_value() {
    for builtin in Builtin::ALL {
        for (expr, value) in builtin.row().examples {
            assert_eq!(outcome(expr), *value, "{expr}");
            assert!(builtin.can_fail() || !value.starts_with("error"), "{expr}");
            let machine = compile(&format!("machine M fn f() -> bool = ({expr}) == ({expr})"));
            let is_it = |kind: &ExprKind| matches!(kind, ExprKind::Builtin(b, _) if b == builtin);
            assert!(machine.unwrap().library.functions[0].body.contains(is_it), "{expr}");
        }
    }
}

fn manual_line(builtin: Builtin) -> String {
    let row = builtin.row();
    let mut params = builtin.declared_params();
    if let Notation::Infix | Notation::Prefix | Notation::Index = row.notation {
        params.iter_mut().for_each(|param| *param = format!("({param})"));
    }
    let written = builtin.written(&params).replace("[(", "[").replace(")]", "]");
    let written = match row.notation {
        Notation::Literal(_) => {
            let names: Vec<_> = row.params.iter().map(|(name, _)| name.to_string()).collect();
            let one = builtin.written(&names);
            format!("{}, …{}", &one[..one.len() - 1], &one[one.len() - 1..])
        }
        _ => written,
    };
    let (expr, value) = row.examples[0];
    let cells = [
        format!("`{written}`"),
        format!("`{}`", row.result),
        row.doc.to_owned(),
        format!("`{expr}` is `{value}`"),
    ];
    format!("| {} |\n", cells.map(|cell| cell.replace('|', "\\|")).join(" | "))
}

/// `INSTA_UPDATE=always` rewrites the page, as it does the snapshots.
#[test]
fn the_manual_lists_the_table() {
    const PAGE: &str = "docs/builtins.md";
    const HEADER: &str = "| operation | gives | meaning | example |\n| --- | --- | --- | --- |\n";
    let page = std::fs::read_to_string(PAGE).unwrap();
    let (prose, _) = page.split_once(HEADER).unwrap();
    let lines: String = Builtin::ALL.iter().copied().map(manual_line).collect();
    let wanted = [prose, HEADER, &lines].concat();
    if std::env::var("INSTA_UPDATE").is_ok_and(|mode| mode == "always") {
        return std::fs::write(PAGE, wanted).unwrap();
    }
    assert_eq!(page, wanted);
}

#[test]
fn collections_are_equal_by_what_they_hold() {
    for unequal in
        ["[1] == [2]", "[1, 2] == [2, 1]", "{1} == {2}", "{1: 2} == {1: 3}", "[z] == [a]"]
    {
        assert_eq!(outcome(unequal), "false", "{unequal}");
    }
    for equal in ["{1, 2} == {2, 1, 2}", "{1: 2, 3: 4} == {3: 4, 1: 2}", "[0.0] == [-0.0]"] {
        assert_eq!(outcome(equal), "true", "{equal}");
    }
    assert_eq!(outcome("sort({a, z})"), "[z, a]");
}

#[test]
fn an_empty_literal_takes_its_type_from_either_side() {
    let cases = [
        ("[] == [1]", "false"),
        ("{} != {1: 2}", "true"),
        ("[] + [a]", "[a]"),
        ("if true then [] else [1.5]", "[]"),
        ("(if true then [] else []) + [1]", "[1]"),
        ("reverse([]) + [1]", "[1]"),
        ("take([], 1) == [1]", "false"),
        ("contains([], \"x\")", "false"),
        ("{} == add({}, 1)", "false"),
        ("remove({}, 1) == {1: 2}", "false"),
        ("put({}, a, 1.5)", "{a: 1.5}"),
        ("get({}, 1, true)", "true"),
        ("sum([]) + 0.5", "0.5"),
        ("reverse([]) == f([]) fn f(q: list<int>) -> list<int> = q", "true"),
    ];
    for (expr, value) in cases {
        assert_eq!(outcome(expr), value, "{expr}");
    }
    for open in ["[]", "len({})", "[] == []", "keys({})"] {
        assert_eq!(outcome(open), "error: this empty collection has no type", "{open}");
    }
}

#[test]
fn an_empty_constant_is_printed_with_its_type() {
    let text = "machine M const a = drop([1.5], 1) const b = remove({true: \"x\"}, true)";
    let machine = compile(text).unwrap();
    assert_eq!(compile(&print(&machine)).unwrap(), machine);
    let hiding = compile(
        "machine M const a = drop([1], 1) fn remove(q: list<int>, x: int) -> list<int> = q",
    )
    .unwrap();
    assert_eq!(compile(&print(&hiding)).unwrap().library.consts, hiding.library.consts);
}

#[test]
fn an_empty_literal_that_a_learner_wrote_is_printed_with_its_type() {
    let text = "machine M fn f(q: list<bool>, c: bool) -> bool =
        len(q) > 0 || q == q || first(reverse(if c then q else q + q)) || q + q != [true]";
    let mut machine = compile(text).unwrap();
    let function = &mut machine.library.functions[0];
    let empty = function.params[0].1.default_value();
    function.body.rewrite(&mut |part| {
        if part.kind == ExprKind::Local(0) {
            part.kind = ExprKind::Literal(empty.clone());
        }
    });
    let printed = print(&machine);
    assert!(compile(&printed).is_ok() && printed.contains("[] + [] != [true]"), "{printed}");
}

fn failures(text: &str) -> Vec<&'static str> {
    let analysis = analyse(text);
    assert_eq!(analysis.errors, []);
    analysis.run_tests().iter().map(|run| run.failure.as_ref().map_or("", |e| e.code)).collect()
}

#[test]
fn every_operation_passes_its_edge_cases() {
    assert_eq!(failures(include_str!("operations.efsm")), [""]);
}

#[test]
fn an_observed_list_of_floats_matches_item_by_item() {
    let text = r#"machine M input a output B(xs: list<float>)
        initial state S { a / B([0.1 + 0.2, 1.0]) }
        test "near" { a / B([0.3, 1.0]) } test "far" { a / B([0.3, 1.1]) } test "short" { a / B([0.3]) }"#;
    assert_eq!(failures(text), ["", "E403", "E403"]);
}

const TOKENS: &str =
    "machine M input a input b(n: int) output A(token: int, time: int) output B(name: string)
    register last: int
    initial state S {
      a / A(fresh(), any()) do last := new(token)
      b(n) / B(fresh()) do last := 1 / n
    }";

#[test]
fn a_test_takes_the_values_that_it_is_shown_and_fails_if_one_is_not_fresh() {
    let tests = r#"test "new" { a / A(1, 5) a / A(2, 5) }
        test "each test starts anew" { a / A(1, 5) }
        test "again" { a / A(1, 5) a / A(2, 6) a / A(1, 7) }"#;
    assert_eq!(failures(&[TOKENS, tests].concat()), ["", "", "E404"]);
}

#[test]
fn a_drawn_value_depends_only_on_the_seed_the_name_and_its_number() {
    let machine = compile(TOKENS).unwrap();
    let b = |n| Input { id: 1, args: vec![Value::Int(n)] };
    let shown = |seed, inputs: &[Input], output: usize| -> Vec<Value> {
        let mut at =
            Configuration { draws: Draws::seeded(seed), ..machine.initial_configuration() };
        let outputs = inputs.iter().filter_map(|input| machine.step(&mut at, input).ok());
        let own = outputs.filter(|given| given.label() == crate::model::Label::Event(output));
        own.map(|given| given.args()[0].clone()).collect()
    };
    let a = Input::plain(0);
    let alone = shown(0, &vec![a.clone(); 2000], 0);
    assert_eq!(alone[..2], shown(0, &[b(1), a.clone(), b(1), a.clone()], 0));
    assert_ne!(alone[..1], shown(1, &[a], 0));
    assert!(alone.iter().all(|token| (1..=1 << 48).contains(&token.as_int().unwrap())));
    assert_eq!(alone.iter().collect::<std::collections::BTreeSet<_>>().len(), alone.len());
    // The first step fails, and must not use up a draw.
    assert_eq!(shown(0, &[b(0), b(1)], 1), shown(0, &[b(1)], 1));
}

#[test]
fn a_value_that_was_shown_is_not_drawn_afterwards() {
    let (machine, a) = (compile(TOKENS).unwrap(), Input::plain(0));
    let mut at = machine.initial_configuration();
    let [_, second] = [(); 2].map(|()| machine.step(&mut at, &a).unwrap());
    let (mut at, mut issued) = (machine.initial_configuration(), Default::default());
    machine.step_shown(&mut at, &mut issued, &a, Some(&second)).unwrap();
    let (drawn, stale) = machine.step_shown(&mut at, &mut issued, &a, None).unwrap();
    assert!(drawn.args()[0] != second.args()[0] && stale.is_none());
}

#[test]
fn a_constant_cannot_gather_more_text_than_the_limit() {
    let doubled = format!("{}\"x\"{}", "d(".repeat(20), ")".repeat(20));
    let items = "drop(S, 1), ".repeat(3_000);
    let text = format!("[{items}] const S = {doubled} fn d(s: string) -> string = s + s");
    assert_eq!(outcome(&text), "error: the file's constants take too much work");
}

fn updating(updates: &str) -> Machine {
    let text = format!(
        "machine M input a(x: int) output B
        register q = [1, 2, 3] register m = {{1: 2}} register s = {{1}} register n = 0
        fn rotate(q: list<int>) -> list<int> = drop_first(q) + take(q, 1)
        initial state S {{ a(x) / B do {updates} }}"
    );
    compile(&text).unwrap()
}

fn send(machine: &Machine, at: &mut Configuration, x: i64) -> Result<(), Failure> {
    let input = Input { id: 0, args: vec![Value::Int(x)] };
    machine.step(at, &input).map(drop).map_err(|error| error.failure)
}

#[test]
fn an_update_copies_no_collection_that_nothing_else_holds_and_gives_the_same_value() {
    let updates = [
        "q := q + [x]",
        "q := [x] + remove(q, x)",
        "q := drop_first(q) + [x], n := first(q)",
        "q := if len(q) > 3 then take(q, 2) else reverse(q) + [x]",
        "q := put(put(q, 0, x), 1, q[0])",
        "q := rotate(q)",
        "m := put(m, x, get(m, x, 0) + len(m))",
        "m := put(remove(m, 1), x, x)",
        "s := add(s, x)",
    ];
    let address = |value: &Value| match value {
        Value::Collection(shared) => Arc::as_ptr(shared),
        _ => unreachable!(),
    };
    for update in updates {
        let machine = updating(update);
        let transition = &machine.states[0].transitions[0];
        let (register, expr) = transition.assignments(&machine.interface).next().unwrap();
        let mut at = machine.initial_configuration();
        // The first step copies the start value, which the machine holds.
        send(&machine, &mut at, 1).unwrap();
        for x in 2..8 {
            let input = Input { id: 0, args: vec![Value::Int(x)] };
            let plainly = machine.scope(&at.registers, &input).eval(expr).unwrap();
            let before = address(&at.registers[register]);
            send(&machine, &mut at, x).unwrap();
            assert_eq!(at.registers[register], plainly, "{update}");
            assert_eq!(address(&at.registers[register]), before, "{update}");
        }
    }
}

#[test]
fn a_step_that_fails_changes_nothing() {
    let cases = [
        ("q := q + [x], n := 1 / x", Failure::DivisionByZero),
        ("m := put(m, x, x), q := put(drop_first(q), 2, x)", Failure::OutOfRange),
        ("s := add(s, x), q := put(q, x - 1, x)", Failure::OutOfRange),
    ];
    for (updates, failure) in cases {
        let machine = updating(updates);
        let mut at = machine.initial_configuration();
        assert_eq!(send(&machine, &mut at, 0), Err(failure));
        assert_eq!(at, machine.initial_configuration());
    }
}

#[test]
fn a_collection_past_the_limit_is_an_error() {
    let machine = updating(
        "n := n + 1, q := if x == 0 then take(q, 2) + [0, 0] else if x == 1 then q + q else q + [x]",
    );
    let mut at = machine.initial_configuration();
    send(&machine, &mut at, 0).unwrap();
    (0..14).for_each(|_| send(&machine, &mut at, 1).unwrap());
    let full = at.clone();
    assert_eq!(full.registers[1].size(), MAX_ITEMS);
    assert_eq!(send(&machine, &mut at, 2), Err(Failure::TooManyItems));
    assert_eq!(at, full);
}
