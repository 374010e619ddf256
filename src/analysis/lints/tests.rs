use super::*;
use crate::lang::compile;
use crate::testing::corpus;

fn findings(body: &str, options: &Options) -> Vec<Diagnostic> {
    run(&compile(&format!("machine M {body}")).unwrap(), options)
}

/// Each finding as its lint's name, the text under its first label, and its first note.
fn check(body: &str) -> Vec<String> {
    let text = format!("machine M {body}");
    let line = |finding: &Diagnostic| {
        let (name, span) = (find(finding.code).unwrap().name, finding.labels[0].0.clone());
        let note = finding.notes.first().map_or(String::new(), |note| format!(" ({note})"));
        format!("{name}: {}{}", &text[span], note.replace("these inputs show it: ", ""))
    };
    findings(body, &Options::default()).iter().map(line).collect()
}

const GO: &str = "input go(x: int in 0..=1000000) output A output B";

#[test]
fn guards_that_meet_at_one_value_overlap() {
    let found =
        check(&format!("{GO} initial state S {{ go(x) [x <= 7777] / A  go(x) [x >= 7777] / B }}"));
    assert_eq!(found, ["overlapping-guards: x >= 7777 (go(7777))"]);
}

#[test]
fn overlap_is_harmless_with_the_same_reaction_or_else() {
    let state = "initial state S { go(x) [x < 9] / A  go(x) [x % 2 == 0] / A  go(x) [else] / B }";
    assert_eq!(check(&format!("{GO} {state}")), [""; 0]);
}

#[test]
fn transitions_that_never_fire_are_proved_dead() {
    let unbounded = "input go(x: int) output A(t: int) output B";
    let cases = [
        (GO, "go(x) [x > 1000000] / A  go(x) [else] / B", "x > 1000000"),
        (GO, "go(x) / A  go(x) [x > 5] / B", "go(x) [x > 5] / B"),
        (GO, "go(x) [x > 5] / A  go(x) [x > 6] / B", "x > 6"),
        (
            unbounded,
            "go(x) [x < t] / A(x)  go(x) [t <= x] / A(x)  go(x) [else] / B",
            "go(x) [else] / B",
        ),
    ];
    for (declarations, transitions, dead) in cases {
        let found = check(&format!("{declarations} initial state S {{ {transitions} }}"));
        assert_eq!(found, [format!("dead-transition: {dead}")]);
    }
}

#[test]
fn a_transition_that_the_search_misses_is_not_called_dead() {
    let body = "input tick output N(n: int) output Done
        initial state S { tick [n < 100000000] / N(n := n + 1)  tick [else] / Done }";
    assert_eq!(check(body), [""; 0]);
}

#[test]
fn states_are_unreachable_through_data_too() {
    let states = "initial state S { go(x) [x < 0] / A -> T  go(x) [else] / B -> End }
        state T { go(x) / A }  state U { go(x) / A }  state End {}";
    let expected = [
        "dead-transition: x < 0",
        "unreachable-state: T",
        "unreachable-state: U",
        "dead-end-state: End",
    ];
    assert_eq!(check(&format!("{GO} {states}")), expected);
}

#[test]
fn run_time_errors_come_with_inputs() {
    let divides = "input go(x: int in 0..=1000000) output A(y: int)
        initial state S { go(x) / A(y := 100 / (x - 31337)) }";
    assert_eq!(check(divides), ["run-time-error: 100 / (x - 31337) (go(31337))"]);
    let doubles = "input go output A(y: int) register y = 1 initial state S { go / A(y := y * 2) }";
    assert_eq!(check(doubles), ["run-time-error: y * 2 (go 63 times)"]);
    let guarded = "input go(x: int in -5..=5) output A(y: int)
        initial state S { go(x) [x != 0] / A(y := 100 / x) }";
    assert_eq!(check(guarded), [""; 0]);
}

#[test]
fn a_default_that_no_write_could_give_is_reported() {
    let body = "input set(x: int in 1..=9) input get output Ok output V(v: int)
        initial state S { set(x) / Ok  get / V(v := x) }";
    assert_eq!(check(body), ["read-before-write: x (get)"]);
    assert_eq!(check(&body.replace("1..=9", "0..=9")), [""; 0]);
    assert_eq!(findings(body, &Options { initialised: vec![0], ..Options::default() }), []);
}

#[test]
fn a_read_that_no_write_can_precede_is_reported() {
    let body = "input set(x: int) input get output Ok output V(v: int)
        initial state S { get / V(v := x) -> T } state T { set(x) / Ok }";
    assert_eq!(check(body), ["read-before-write: x (get)"]);
}

#[test]
fn a_read_that_a_lazy_operator_skips_is_no_read() {
    let body = "input set(x: int in 1..=9) input get output Ok output V(v: int) register has: bool
        initial state S { set(x) / Ok do has := true  get [GUARD] / V(VALUE) }";
    let found = |guard, value| check(&body.replace("GUARD", guard).replace("VALUE", value));
    for (guard, value) in [("!has || x > 1", "0"), ("!(has && x > 1)", "if has then x else 0")] {
        let found = found(guard, value);
        assert!(found.iter().all(|line| !line.contains(": x ")), "{found:?}");
    }
    assert!(found("has || x < 1", "0").contains(&"read-before-write: x (get)".to_owned()));
}

#[test]
fn unused_declarations_are_reported() {
    let body = "enum E { e } const K = 1 fn f(n: int) -> int = n register h: int
        input go input idle output A output B initial state S { go / A do h := 1 }";
    assert_eq!(
        check(body),
        ["E", "K", "f", "h", "idle", "B"].map(|name| format!("unused: {name}"))
    );
}

#[test]
fn a_lint_stops_at_a_hundred_findings_and_counts_the_rest() {
    let body = format!("input a output B initial state S {{ {} }}", "a / B ".repeat(151));
    let found = findings(&body, &Options::default());
    assert_eq!(found.len(), 100);
    assert_eq!(found[99].notes, ["there are 50 more like this"]);
}

fn example(name: &str, learnable: bool) -> Vec<&'static str> {
    let machine = compile(&corpus::text(name)).unwrap();
    let found = run(&machine, &Options { learnable, effort: Effort::Editor, ..Options::default() });
    let warnings = found.iter().filter(|finding| finding.severity == Severity::Warning);
    warnings.map(|finding| find(finding.code).unwrap().name).collect()
}

#[test]
fn each_assumption_of_ehw_is_checked() {
    assert_eq!(example("drinks", true), [""; 0]);
    assert_eq!(example("keypad", true), ["unobservable-control"; 2]);
    assert_eq!(example("lockout", true), ["unobservable-register"]);
    assert_eq!(example("tickets", true)[..1], ["unbounded-on-samples"]);
    assert_eq!(example("tickets", false), [""; 0]);
    let one_way = "input go output A initial state S { go / A -> T } state T { go / A }";
    let found = findings(one_way, &Options { learnable: true, ..Options::default() });
    assert_eq!(found.iter().map(|finding| finding.code).collect::<Vec<_>>(), ["L101", "L100"]);
}

#[test]
fn the_note_names_ehw_or_says_that_there_is_nothing_to_judge() {
    let options = Options { learnable: true, ..Options::default() };
    let found = findings("input go output A initial state S { go / A }", &options);
    assert_eq!(found[0].message, "4 of the ehW algorithm's 4 assumptions hold");
    assert!(findings("input go", &options)[0].message.ends_with("nothing to judge"));
    assert!(findings("input go", &Options::default()).is_empty());
}

#[test]
fn labels_read_in_the_order_of_the_source() {
    let labels = |code: &str, states: &str| {
        let options = Options { learnable: true, ..Options::default() };
        let found = findings(&format!("{GO} initial state S {states}"), &options);
        let mut labels = found.into_iter().find(|finding| finding.code == code).unwrap().labels;
        labels.sort_by_key(|(span, _)| span.start);
        labels.into_iter().map(|(_, text)| text).collect::<Vec<_>>().join("; ")
    };
    assert_eq!(
        labels("L001", "{ go(x) [x <= 7] / A  go(x) [x >= 7] / B }"),
        "this guard comes first, and is taken; this one can hold too, and is then passed over"
    );
    assert_eq!(
        labels("L002", "{ go(x) [x > 5] / A  go(x) [x > 6] / B }"),
        "this guard comes first; whenever this holds, an earlier guard does"
    );
    assert_eq!(
        labels("L102", "{ go(x) [x > 5] / A  go(x) [else] / A -> T } state T { go(x) / B -> S }"),
        "this leads to `S`; this gives the same output, but leads to `T`"
    );
}

const TWO: &str = "input go(x: int in 0..=99) input stop output A output B";

#[test]
fn a_line_is_dead_only_if_every_copy_is() {
    let with = |t: &str| {
        check(&format!(
            "{TWO} initial state S {{ go(x) / A -> T  stop / A }} state T {{ {t} }}
             from _ {{ go, stop / B }}"
        ))
    };
    assert_eq!(with("go(x) / A"), [""; 0]);
    let cause = "the cause is shown for `go` in `S`";
    assert_eq!(with("_ / A"), [format!("dead-transition: go, stop / B ({cause})")]);
}

#[test]
fn an_exception_or_a_default_is_no_overlap() {
    let (low, high) = ("go(x) [x <= 7] / A", "go(x) [x >= 7] / B");
    let other = "state T { stop / A -> S }";
    for layered in [
        format!("from _ {{ {low} }} initial state S {{ {high} stop / A -> T }} {other}"),
        format!("initial state S {{ {low} stop / A -> T }} from S {{ {high} }} {other}"),
        format!("initial state S {{ {low} go, stop [x >= 7] / B }}"),
    ] {
        assert_eq!(check(&format!("{TWO} {layered}")), [""; 0], "{layered}");
    }
    let peers =
        format!("{TWO} from _ {{ {low} {high} }} initial state S {{ stop / A -> T }} {other}");
    assert_eq!(check(&peers), ["overlapping-guards: x >= 7 (go(7))"]);
}

#[test]
fn a_line_that_a_block_overrides_altogether_is_dead() {
    let body =
        format!("{GO} from S {{ go(x) [x > 5] / A }} initial state S {{ go(x) [x > 6] / B }}");
    let found = findings(&body, &Options::default());
    assert_eq!((found.len(), found[0].labels[1].1.as_str()), (1, "this guard comes first"));
}

#[test]
fn what_a_rule_or_a_collection_uses_is_used() {
    let body = r#"enum E { e } const K = 1 fn f(n: int) -> int = n register h: int register s: set<E>
        input go input idle output A output B initial state S { go [len(s) == 0] / A do h := 1 }
        never "it" { idle / B [f(h) == K] }"#;
    assert_eq!(check(body), [""; 0]);
}

#[test]
fn collections_and_chosen_values_give_no_false_finding() {
    let body = "input open input show input spend(t: int) output Token(id: int) output All(ids: list<int>)
        output Ok register q: list<int>
        initial state S { show / All(q) -> T }
        state T { open / Token(fresh()) do q := [new(id)]  spend(t) [contains(q, t) && id > 0] / Ok }";
    assert_eq!(check(body), [""; 0]);
    let found = findings(body, &Options { learnable: true, ..Options::default() });
    let unpredicted = found.iter().filter(|finding| finding.code == "L105");
    let messages: Vec<_> = unpredicted.map(|finding| &finding.message).collect();
    assert_eq!(messages, ["the learner cannot predict `id`", "the learner cannot predict `ids`"]);
}

#[test]
fn a_queue_is_unbounded_by_its_length_and_not_by_its_arrangements() {
    let grows = |limit: usize| {
        let body = format!(
            "input add(x: int in 0..=1) output N(n: int) register q: list<int>
             initial state S {{ add(x) / N(count(q, x) % 2) do q := take([x] + q, {limit}) }}"
        );
        let options = Options { learnable: true, effort: Effort::Editor, ..Options::default() };
        findings(&body, &options).iter().any(|finding| finding.code == "L104")
    };
    assert_eq!([grows(20), grows(9999)], [false, true]);
}

fn account(withdrawal: &str) -> String {
    format!(
        "input deposit(sum: int in 0..=9) input withdraw(amount: int in 0..=9) output Done(balance: int)
         initial state S {{ deposit(sum) / Done(balance + sum)  {withdrawal} }}"
    )
}

#[test]
fn a_line_copied_from_another_input_is_reported_and_mended() {
    let body = account("withdraw(amount) [sum <= balance] / Done(balance - sum)");
    assert_eq!(check(&body), ["wrong-parameter: sum"]);
    let fixes = findings(&body, &Options::default()).remove(0).fixes;
    for (fix, read) in fixes.iter().zip(["amount", "old(sum)"]) {
        let mut text = format!("machine M {body}");
        fix.edits.iter().rev().for_each(|(span, new)| text.replace_range(span.clone(), new));
        let mended =
            account(&format!("withdraw(amount) [{read} <= balance] / Done(balance - {read})"));
        assert_eq!((text, check(&mended)), (format!("machine M {mended}"), vec![]));
    }
    assert_eq!(fixes.len(), 2);
}

#[test]
fn an_earlier_argument_may_be_read_beside_one_that_is_used() {
    for withdrawal in [
        "withdraw(amount) / Done(sum - amount)",
        "withdraw(amount) [amount == 0] / Done(0)  withdraw(amount) [else] / Done(sum)",
        "withdraw(amount) / Done(sum) -> T } state T { deposit(sum) / Done(sum + amount) -> S",
        "withdraw(amount) / Done(balance)",
    ] {
        assert_eq!(check(&account(withdrawal)), [""; 0], "{withdrawal}");
    }
}

#[test]
fn no_example_seems_to_read_the_wrong_parameter() {
    for text in corpus::texts() {
        let machine = compile(&text).unwrap();
        let found = run(&machine, &Options { effort: Effort::Editor, ..Options::default() });
        assert!(found.iter().all(|finding| finding.code != "L008"), "{text}");
    }
}
