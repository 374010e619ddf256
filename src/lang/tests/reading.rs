use crate::lang::limits::{MAX_DEPTH, MAX_NESTING};
use crate::lang::{compile, decode, parse_trace, print, print_expr, print_input};
use crate::model::{BinaryOp, Builtin, Expr, Input, Output, Value};

fn constant(expr: &str) -> Value {
    compile(&format!("machine M const a = {expr}")).unwrap().library.consts[0].value.clone()
}

#[test]
fn operators_bind_as_the_language_says() {
    assert_eq!(constant("1 + 2 * 3 - 4 - 1"), Value::Int(2));
    assert_eq!(constant("-7 / 2 * 2 + -7 % 2"), Value::Int(-7));
    assert_eq!(constant("true || false && false"), Value::Bool(true));
    assert_eq!(constant("!true == false"), Value::Bool(true));
    assert_eq!(constant("if true then 1 else 2 + 3"), Value::Int(1));
    assert_eq!(constant(r#"len("é\ud83d\ude00" + "x")"#), Value::Int(3));
    assert_eq!(constant("floor(float(3) / 2e0)"), Value::Int(1));
    assert_eq!(constant("-9223372036854775808"), Value::Int(i64::MIN));
    assert_eq!(constant("6 & 4 != 0"), Value::Bool(true));
    assert_eq!(constant("1 | 6 ^ 3 & 1 << 1 + 0"), Value::Int(5));
    assert_eq!(constant("-[3, 4][1] * ~1"), Value::Int(8));
    assert_eq!(constant("0x1E-1 + 0b1_01 + 1_000"), Value::Int(1034));
}

#[test]
fn declarations_come_in_any_order() {
    let text = "machine M sample put(top) input put(n: int in 0..=top) const top = twice(base)
        fn twice(base: int) -> int = 2 * base const base = 21";
    assert_eq!(compile(text).unwrap().interface.samples[0].args, [Value::Int(42)]);
}

#[test]
fn a_function_s_parameter_does_not_take_the_start_value_of_a_register() {
    let machine = compile("machine M register n: int = 5 fn f(n: int) -> int = n").unwrap();
    assert_eq!(machine.start, [Value::Int(5)]);
}

#[test]
fn keywords_are_names_outside_their_place() {
    let text = "machine machine input register(in: int) input state output test
        initial state initial { register(in) [in > 0] / test -> initial state / test }";
    assert_eq!(compile(text).unwrap().states[0].transitions.len(), 2);
}

#[test]
fn a_declared_name_hides_a_built_in_one() {
    assert_eq!(constant("min(1, 2) fn min(x: int, y: int) -> int = 7"), Value::Int(7));
    assert_eq!(constant("len(\"ab\") + len const len = 5"), Value::Int(7));
    let beside_a_parameter = "g(1) fn abs(n: int) -> int = 7 fn g(abs: int) -> int = abs(abs)";
    assert_eq!(constant(beside_a_parameter), Value::Int(7));
    let machine = compile("machine M input put(max: int)").unwrap();
    let greater = Expr::builtin(Builtin::Max, vec![Expr::register(0), Expr::int(1)]);
    assert_eq!(print_expr(&machine, &greater), "max(max, 1)");
}

#[test]
fn a_built_in_that_a_function_hides_is_not_printed_as_that_function() {
    let text = "machine M input a(s: string) output B(n: int) fn len(s: string) -> int = 7
        initial state S { a(s) / B(len(s)) }";
    let mut machine = compile(text).unwrap();
    assert!(print(&machine).contains("B(n := len(s))"));
    for call in machine.states[0].transitions[0].expressions_mut() {
        let length = Expr::builtin(Builtin::Len, vec![Expr::register(0)]);
        *call = Expr::binary(BinaryOp::Add, call.clone(), length);
    }
    let written = compile(&print(&machine)).unwrap();
    let input = Input { id: 0, args: vec![Value::string("ab")] };
    let output = written.step(&mut written.initial_configuration(), &input).unwrap();
    assert_eq!(output.args(), [Value::Int(9)]);
}

#[test]
fn expressions_at_the_limits_fit_a_thread_s_stack() {
    let nested = format!("{}1{}", "abs(".repeat(MAX_NESTING), ")".repeat(MAX_NESTING));
    let chained = format!("1{}", " * 1".repeat(MAX_DEPTH));
    let signed = format!("{}1", "- ".repeat(MAX_DEPTH));
    let branched = format!("{}1", "if false then 0 else ".repeat(MAX_DEPTH));
    let indexed = format!("{}1{}", "[".repeat(MAX_NESTING), "][0]".repeat(MAX_NESTING));
    let masked = format!("1{}", " & 1".repeat(MAX_DEPTH));
    for expr in [nested, chained, signed, branched, indexed, masked] {
        assert_eq!(constant(&expr), Value::Int(1));
        let machine = compile(&format!("machine M fn f() -> int = {expr}")).unwrap();
        assert!(compile(&print(&machine)).is_ok());
    }
}

#[test]
fn a_long_chain_of_constants_does_not_recurse() {
    let chain: String = (0..5_000).map(|n| format!("const c{n} = c{} + 1\n", n + 1)).collect();
    assert_eq!(constant(&format!("c0\n{chain}const c5000 = 0")), Value::Int(5_000));
}

#[test]
fn a_trace_has_a_step_a_line_and_optional_outputs() {
    let machine = compile(include_str!("../../../examples/models/drinks.efsm")).unwrap();
    let text = "// start\r\nselect(tea)\r\n\r\nvend / silent // early";
    let steps = parse_trace(text, &machine).unwrap();
    assert_eq!(print_input(&machine.interface, &steps[0].input.value), "select(tea)");
    assert_eq!(steps[0].output, None);
    assert_eq!(steps[1].input.value, Input::plain(2));
    let output = steps[1].output.clone().unwrap();
    assert_eq!((output.value, &text[output.span]), (Output::Silent, "silent"));
    let errors = parse_trace("coin(7)\nvend vend\nvned\nvned\ncoin(t)", &machine).unwrap_err();
    let codes: Vec<_> = errors.iter().map(|error| error.code).collect();
    assert_eq!(codes, ["E402", "E101", "E201", "E201", "E206"]);
}

#[test]
fn text_that_lies_about_its_encoding_is_refused() {
    assert!(decode(b"\xef\xbb\xbfmachine \xe9").is_err());
    assert!(decode(b"\xff\xfem\0a").is_err());
    assert_eq!(decode(b"machine \xe9").unwrap(), "machine é");
}
