use super::{PRELUDE, fixed, renamed};
use crate::ide::Document;

#[test]
fn a_register_is_renamed_in_every_event_that_shares_it() {
    let text = renamed("initial state A { select($0b) [b != old(b)] / Serve(b := b, t) }", "drink")
        .unwrap();
    let prelude = PRELUDE.replace("(b:", "(drink:");
    assert_eq!(
        text,
        prelude
            + "initial state A { select(drink) [drink != old(drink)] / Serve(drink := drink, t) }"
    );
}

#[test]
fn other_namespaces_are_left_alone() {
    let text = renamed("initial state Done$0 { vend / Done -> Done }", "vend").unwrap();
    assert!(text.ends_with("initial state vend { vend / Done -> vend }"));
}

#[test]
fn a_new_name_gets_backticks_if_it_needs_them() {
    for new in ["two words", "`two words`"] {
        assert!(renamed("state A$0 {}", new).unwrap().ends_with("state `two words` {}"));
    }
    assert!(renamed("state A$0 {}", "if").unwrap().ends_with("state `if` {}"));
}

#[test]
fn a_clash_is_refused() {
    let refusal = |body, new| renamed(body, new).unwrap_err();
    assert_eq!(refusal("register n$0: int", "t"), "`t` is already a register");
    assert_eq!(refusal("register n$0: int", "tea"), "`tea` is already an enum variant");
    assert_eq!(refusal("fn f(x$0: int, y: int) -> int = x", "y"), "`y` is already a parameter");
    for (body, new) in [
        ("const k = 1 fn f(x$0: int) -> int = x + k", "k"),
        ("const k$0 = 1 fn f(x: int) -> int = k", "x"),
        ("fn f$0(x: int) -> int = 1 const k = abs(1)", "abs"),
    ] {
        assert!(refusal(body, new).contains("would hide"), "{body}");
    }
    assert_eq!(refusal("const k = abs$0(1)", "x"), "`abs` is a built-in function");
    assert_eq!(refusal("state A$0 {}", " "), "that is not a name");
    assert_eq!(refusal("$0 ", "x"), "there is nothing to rename here");
}

#[test]
fn renaming_works_in_a_broken_file_unless_a_use_would_be_missed() {
    assert!(
        renamed("initial state A$0 {\n  vend / -> A\n", "Z").unwrap().ends_with("vend / -> Z\n")
    );
    assert!(
        renamed("initial state A$0 {\n  vend ) ) ) ] A ) )\n}", "Z")
            .unwrap_err()
            .contains("syntax error")
    );
}

#[test]
fn take_the_suggestion() {
    assert_eq!(
        fixed("initial state A { vend / Do$0en }", "write").unwrap(),
        "initial state A { vend / Done }"
    );
}

#[test]
fn declare_what_is_missing() {
    let state = fixed("initial state A { vend / Done -> $0Next } // end", "declare the state");
    assert_eq!(state.unwrap(), "initial state A { vend / Done -> Next } // end\n\nstate Next {}");
    let input = fixed("initial state A { $0swap(b, n) [n > 0] / Done }", "declare the input");
    assert!(input.unwrap().starts_with("input swap(b: Drink, n: int)\n"));
    let output =
        fixed("initial state A { vend / $0Shown(b, text := \"x\", 1.5) }", "declare the output");
    assert!(output.unwrap().starts_with("output Shown(b: Drink, text: string, value1: float)\n"));
    let register =
        fixed("initial state A { vend / Done do $0seen := true }", "declare the register");
    assert!(register.unwrap().starts_with("\nregister seen: bool\n"));
}

#[test]
fn add_the_else_branch() {
    let body = "initial state A {\n  coin(c) [c >$0 t] / Done\n  coin(c) [c == 0] / Done // last\n  vend / Done\n}";
    let expected = body.replace("$0", "").replace("last\n", "last\n  coin(c) [else] / refused\n");
    assert_eq!(fixed(body, "add an"), Some(expected));
    assert_eq!(fixed(&body.replace("c == 0", "else"), "add an"), None);
    assert_eq!(fixed(&body.replace("c == 0", "c <= t"), "add an"), None);
}

#[test]
fn accept_the_actual_output() {
    let body = "initial state A { vend / Serve(b, 7) }\ntest \"t\" { vend / $0Done }";
    assert!(fixed(body, "accept").unwrap().ends_with("vend / Serve(tea, 7) }"));
}

#[test]
fn formatting_edits_only_the_lines_that_change() {
    let edits = |text: &str| Document::new(text.to_owned()).formatting();
    assert_eq!(
        edits("machine M\n\ninput   a\ninput b\n"),
        Some(vec![(11..21, "input a\n".to_owned())])
    );
    assert_eq!(edits("machine M\n"), Some(Vec::new()));
    assert_eq!(edits("machine ("), None);
}
