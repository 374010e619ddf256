//! `from` blocks, triggers of several inputs, `_`, aliases and rules.

use crate::lang::{compile, format, print};
use crate::model::{Domain, Label, Value};

const HEAD: &str = "machine M input a(x: int) input b input c output P(y: int) output Q\n";

#[test]
fn shared_transitions_are_written_out_in_the_order_of_the_file() {
    let once = "from T, S { a(x) [x > 1] / P(x) -> U }
        initial state S { a, b / P(x) }
        state T { b / Q -> S }
        from _ except S { _ / Q }
        state U { c / silent }";
    let out = "initial state S { a(x) [x > 1] / P(x) -> U  a(x) / P(x)  b / P(x) }
        state T { a(x) [x > 1] / P(x) -> U  b / Q -> S  a(x) / Q  b / Q  c / Q }
        state U { a(x) / Q  b / Q  c / Q  c / silent }";
    assert_eq!(compile(&[HEAD, once].concat()).unwrap(), compile(&[HEAD, out].concat()).unwrap());
}

#[test]
fn an_alias_gives_an_input_its_domain_unless_it_has_its_own() {
    let text = "machine M input a(x: Byte) input b(y: Byte in {7}) output C(z: Byte, all: Bytes)
        type Byte = int in 0..=TOP  type Bytes = list<int>  const TOP = 0xFF  register q: list<Byte>";
    let interface = compile(text).unwrap().interface;
    assert_eq!(interface.inputs[0].params[0].domain, Domain::Range(Value::Int(0), Value::Int(255)));
    assert_eq!(interface.inputs[1].params[0].domain, Domain::Set(vec![Value::Int(7)]));
    assert_eq!(interface.outputs[0].params[0].domain, Domain::Any);
}

#[test]
fn the_new_words_are_still_names() {
    let text = "machine from enum list { set, map } enum type { never, except }
        input from(without: list) input _ input without output never(count: int) output _
        fn fresh() -> int = 1  fn new(n: int) -> int = n + 1  fn first(n: int) -> int = n
        register any = 5  register type: type
        initial state _ { from(without) [without == set] / never(fresh()) do any := new(any) -> except }
        state except { _ / never(first(count)) without / _ -> _ }";
    let machine = compile(text).unwrap();
    assert_eq!(machine.states[1].transitions.iter().map(|t| t.input).collect::<Vec<_>>(), [1, 2]);
    assert_eq!(compile(&print(&machine)).unwrap(), machine);
}

#[test]
fn a_rule_is_kept_and_printed() {
    let rule = r#"input without const K = 1
        never "it" { without _ / Q  without / silent  without without / _  a / P [new(y) > old(y) + x * K] } never "any" { _ / _ [new(y) > 0] }"#;
    let machine = compile(&[HEAD, rule].concat()).unwrap();
    let heads: Vec<_> =
        machine.rules[0].patterns.iter().map(|p| (p.is_without, p.input, p.answer)).collect();
    let wanted = [
        (true, None, Some(Label::Event(1))),
        (false, Some(3), Some(Label::Silent)),
        (true, Some(3), None),
        (false, Some(0), Some(Label::Event(0))),
    ];
    assert_eq!(heads, wanted);
    assert_eq!(compile(&print(&machine)).unwrap(), machine);
}

#[test]
fn the_new_forms_have_one_layout() {
    let laid_out = r#"machine M

type Byte = int in 0..=0xFF
type Few = int in {1, 2}

const A = {1: "a", 2: "b"}
const B = [[1, 2][0] - 1, -1, ~2 & 1_000 >> 1]

fn f(q: list<int>, m: map<string, int>) -> set<int> = if q == [] then {} else {m["a"]}

register m: map<string, int> = {}

from _ except A, B {
  a, b [q[0] < 1] / P(q[1]) do q := [1] + q, n := q[0]
}

never "it" {
  without _ / Q
  a / P [[1] == q]
}
"#;
    let tokens = crate::lang::analyse(laid_out).tree.tokens;
    let spread: Vec<&str> = tokens.iter().map(|(_, span)| &laid_out[span.clone()]).collect();
    assert_eq!(format(&spread.join(" ")).unwrap(), laid_out);
}
