use super::{fixture, offers, without_built_ins};

/// The same for a line between two sound ones, in a state that may not be closed yet.
fn offers_in_state(line: &str) -> Vec<String> {
    let start = "register n: int\nstate B {}\ninitial state A {\n  vend / Done\n  ";
    let found = offers(&format!("{start}{line}\n  vend / Done\n}}"));
    assert_eq!(found, offers(&format!("{start}{line}")), "at the end of the file");
    found
}

#[test]
fn inputs_with_their_parameters_start_a_transition() {
    for line in ["$0", "co$0", "c$0o"] {
        assert_eq!(offers_in_state(line), ["select(b)", "coin(c)", "vend", "_"]);
    }
    assert_eq!(offers_in_state("co$0(c) / Done"), ["select", "coin", "vend"]);
    assert_eq!(offers_in_state("coin($0"), ["c"]);
}

#[test]
fn outputs_with_their_arguments_follow_the_slash() {
    for line in ["vend / $0", "vend /$0", "coin(c) [c > 1] / Se$0", "vend / $0 -> B"] {
        assert_eq!(offers_in_state(line), ["Serve(b, t)", "Done", "silent", "refused"], "{line}");
    }
    let (document, offset) = fixture("initial state A { vend / Se$0 }");
    let (span, found) = document.completions(offset);
    assert_eq!(&document.text[span], "Se");
    assert_eq!(found[0].snippet.as_deref(), Some("Serve(b := ${1:b}, t := ${2:t})"));
}

#[test]
fn states_follow_the_arrow() {
    assert_eq!(offers_in_state("vend / Done -> $0"), ["B", "A"]);
    assert_eq!(offers_in_state("vend / Done $0"), ["->", "do"]);
}

#[test]
fn values_have_the_right_type() {
    let own = |line| without_built_ins(offers_in_state(line));
    assert_eq!(own("select(b) [b == $0"), ["b", "tea", "coffee", "old", "if"]);
    assert_eq!(own("vend / Serve($0"), ["b := ", "b", "tea", "coffee", "any()", "old", "if"]);
    assert_eq!(own("vend / Serve(b, t := t + $0)"), ["c", "t", "n", "cost", "old", "if"]);
    assert_eq!(own("vend [cost($0) > 1] / Done"), ["b", "tea", "coffee", "old", "if"]);
    assert_eq!(offers_in_state("vend [old($0) == tea] / Done"), ["b", "c", "t", "n"]);
}

#[test]
fn a_guard_starts_with_any_value_or_else() {
    let found = offers_in_state("vend [$0] / Done");
    assert!(
        ["t", "tea", "else", "true"].iter().all(|word| found.iter().any(|offer| offer == word))
    );
}

#[test]
fn do_writes_hidden_registers() {
    assert_eq!(offers_in_state("vend / Done do $0"), ["n := "]);
}

#[test]
fn functions_see_their_parameters_and_no_registers() {
    assert_eq!(
        without_built_ins(offers("fn same(x: Drink) -> Drink = $0")),
        ["x", "tea", "coffee", "if"]
    );
    assert_eq!(offers("const a = if true $0"), ["then"]);
}

#[test]
fn events_in_tests_and_samples_have_values() {
    let inputs = ["select(tea)", "coin(50)", "vend"];
    assert_eq!(offers("sample vend, $0"), inputs);
    assert_eq!(offers("test \"t\" {\n  $0\n}"), inputs);
    assert_eq!(
        offers("test \"t\" {\n  vend / $0\n}"),
        ["Serve(tea, 0)", "Done", "silent", "refused"]
    );
    assert_eq!(offers("sample coin($0)")[..2], ["50", "100"]);
}

#[test]
fn declarations() {
    assert!(offers("in$0\ninitial state A {}").starts_with(&[
        "input".into(),
        "output".into(),
        "state".into()
    ]));
    assert!(offers("$0").contains(&"initial state".to_owned()));
    assert_eq!(offers("initial $0"), ["state"]);
    assert_eq!(offers("input put(x: $0"), ["Drink", "int", "float", "bool", "string"]);
    assert_eq!(offers("output Got($0)"), ["b: Drink", "c: int", "t: int"]);
    assert_eq!(offers("input put(x: int $0)"), ["in"]);
}

#[test]
fn nothing_is_offered_in_comments_strings_and_new_names() {
    for body in ["// se$0", "const a = \"se$0\"", "const a = 1$0", "input $0", "state Pay$0 {}"] {
        assert_eq!(offers(body), [""; 0], "{body}");
    }
}

#[test]
fn awkward_names_are_quoted_and_escaped() {
    let (document, offset) = fixture("output `A$}`(x: int)\ninitial state A {\n  vend / `A$0\n}");
    let (span, found) = document.completions(offset);
    assert_eq!(&document.text[span], "`A");
    assert_eq!(found[2].snippet.as_deref(), Some(r"`A\$\}`(x := ${1:x})"));
}
