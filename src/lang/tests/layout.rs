use crate::lang::{compile, format, print};
use crate::testing::corpus;

#[track_caller]
fn check(text: &str, expected: &str) {
    assert_eq!(format(text).unwrap(), expected);
    assert_eq!(format(expected).unwrap(), expected);
}

#[test]
fn the_examples_are_formatted() {
    for text in corpus::texts() {
        assert_eq!(format(&text).unwrap(), text);
    }
}

#[test]
fn a_printed_machine_reads_as_the_written_one() {
    for text in [
        include_str!("../../../examples/models/vending.efsm"),
        include_str!("../../../examples/models/thermostat.efsm"),
        include_str!("../../../tests/corpus/hidden-scalars/lockout.efsm"),
    ] {
        let without_tests = text.split("\ntest ").next().unwrap();
        assert_eq!(print(&compile(text).unwrap()), without_tests);
    }
}

#[test]
fn spacing() {
    check(
        "machine M enum E{a,b,} input i(x:int in - 1 ..= 9,e:E in{ a },)input in \
         initial state A{i(x,e)[ !(x<-1)&&old (x)- -1>0 ]/O(x:=-x)do h:=1,k:=2->B}state B{\n}",
        "machine M

enum E { a, b }

input i(x: int in -1..=9, e: E in {a})
input in

initial state A {
  i(x, e) [!(x < -1) && old(x) - -1 > 0] / O(x := -x) do h := 1, k := 2 -> B
}

state B {}
",
    );
}

#[test]
fn comments_stay_where_they_are() {
    check(
        "\n\n// Licence.\n\n\n/// Doc.\nmachine M   // trailing  \ninput a\n\n\n  // group\ninput b(x: int, // first\n y: int)
state S { // header\n\n a / O\n\n    // last\n} // closed\n// end",
        "// Licence.

/// Doc.
machine M // trailing

input a

// group
input b(
  x: int, // first
  y: int,
)

state S { // header
  a / O

  // last
} // closed
// end
",
    );
}

#[test]
fn long_lines_break_at_their_seams() {
    let long = |name: &str| format!("{name}_{}", "x".repeat(36));
    let [a, b, c] = ["a", "b", "c"].map(long);
    let text = format!(
        "machine M enum E {{ {a}, {b}, {c} }} sample {a}(1), {a}(2), {a}(3), {a}(4)
        fn f(n: int) -> int = if n == 1 then {a} else if n == 2 then {b} else {c}
        state S {{ i [{a} > 0 && {b} > 0] / O({a}, {b}) -> T
        i [{a} > 0 && {b} > 0 || {c} > 0] / O({a}, {b}, {c}) do h := 1 -> T }}"
    );
    insta::assert_snapshot!(format(&text).unwrap());
}

#[test]
fn line_ends_are_kept() {
    check("machine M\r\ninput   a // x\r\n", "machine M\r\n\r\ninput a // x\r\n");
}

#[test]
fn only_syntax_errors_stop_it() {
    assert!(format("machine M const a = unknown + true").is_ok());
    assert!(format("machine M const a = (").is_err());
}
