use proptest::prelude::*;
use serde_json::json;

use super::*;
use crate::model::{Collection, MAX_ITEMS, Scalar, Type};
use crate::sul::protocol::{
    answer, ascii_line, is_answer, parse, read_answer, read_request, request,
};

fn read(line: &str) -> Result<Output, String> {
    let output = parse(line.as_bytes()).and_then(|line| read_answer(&counter().interface, &line));
    output.map_err(|trouble| trouble.cause)
}

#[test]
fn what_encoders_write_for_nothing_is_nothing() {
    let nothings = [r#""args":[]"#, r#""args":{}"#, r#""args":null"#];
    for field in nothings.iter().chain(&[r#""error":"""#, r#""error":false"#, r#""error":null"#]) {
        assert_eq!(read(&format!(r#"{{"output":"silent",{field}}}"#)), Ok(Output::Silent));
    }
}

#[test]
fn anything_else_is_something() {
    let cases = [
        (r#"{"output":"silent","error":true}"#, "the adapter cannot go on: true"),
        // Go writes an `error` value so.
        (r#"{"output":"silent","error":{}}"#, "the adapter cannot go on: {}"),
        (r#"{"output":"Sum","args":[1,2]}"#, r#""args" is not an object"#),
        (r#"{"output":"Sum","args":[]}"#, "`Sum` lacks its argument `total`"),
        (r#"{"error":""}"#, r#"the line has no name under "output""#),
    ];
    for (line, cause) in cases {
        assert_eq!(read(line), Err(cause.to_owned()));
    }
}

#[test]
fn a_line_of_a_log_is_no_answer() {
    assert!(is_answer(br#"{"output": "Undeclared"}"#));
    assert!(!is_answer(br#"{"level": "info"}"#) && !is_answer(b"output") && !is_answer(b""));
}

proptest! {
    #![proptest_config(crate::testing::seeded(64))]

    #[test]
    fn every_value_comes_back_from_a_line_of_ascii(
        n: i64, x in -1e300..1e300, b: bool, chars: Vec<char>, variant in 0..2_usize,
    ) {
        let params = "(n: int, x: float, b: bool, s: string, e: E)";
        let text = format!("machine M enum E {{ a, `ß` }} input `é`{params} output O{params}");
        let interface = compile(&text).unwrap().interface;
        let s = Value::string(&String::from_iter(chars));
        let args = vec![Value::Int(n), Value::Float(x), Value::Bool(b), s, Value::Variant(0, variant)];
        let (input, output) = (Input { id: 0, args: args.clone() }, Output::Event { id: 0, args });
        let lines = [request(&interface, &input), answer(&interface, &output)].map(|m| ascii_line(&m));
        prop_assert!(lines.iter().all(|line| line.is_ascii() && line.lines().count() == 1));
        let [sent, received] = lines.map(|line| parse(line.as_bytes()).unwrap());
        prop_assert_eq!(&sent["args"]["e"], &json!(["a", "ß"][variant]));
        prop_assert_eq!(read_request(&interface, &sent), Ok(input));
        prop_assert_eq!(read_answer(&interface, &received), Ok(output));
    }
}

fn read_lists(args: &str) -> Result<Output, Box<Trouble>> {
    let text = "machine M enum E { a, b } output L(xs: list<float>, es: list<E>)";
    let line = parse(format!(r#"{{"output":"L","args":{{{args}}}}}"#).as_bytes())?;
    read_answer(&compile(text).unwrap().interface, &line)
}

#[test]
fn a_list_is_an_array_of_its_items() {
    let Ok(Output::Event { args, .. }) = read_lists(r#""xs":[1,2.5],"es":[]"#) else { panic!() };
    let floats = Collection::List(Scalar::Float, [1.0, 2.5].map(Value::Float).into());
    assert_eq!(args, [floats.into(), Type::List(Scalar::Enum(0)).default_value()]);
    let longest = vec!["0"; MAX_ITEMS].join(",");
    assert!(read_lists(&format!(r#""xs":[{longest}],"es":["b"]"#)).is_ok());
}

#[test]
fn a_list_that_does_not_fit_says_where() {
    let too_long = format!("[{}0]", "0,".repeat(MAX_ITEMS));
    let cases = [
        ("7", "`xs` of `L` must be an array, for a `list<float>`, not 7; convert"),
        ("null", "not null; write an empty list as []"),
        (r#"[1,"2"]"#, r#"item 1 in `xs` of `L` must be a number, not "2"; convert"#),
        ("[[1]]", "item 0 in `xs` of `L` must be a number, not [1]; a list holds only scalars"),
        (&too_long, "`xs` of `L` has 65537 items, and a list holds at most 65536"),
        (r#"[],"ns":[1,2.5]"#, "output L(xs: list<float>, ns: list<float>, es: list<E>)"),
    ];
    for (xs, expected) in cases {
        let message = read_lists(&format!(r#""xs":{xs},"es":[]"#)).unwrap_err().to_string();
        assert!(message.contains(expected), "{message}");
    }
}
