//! `efsm serve`, on standard input and on TCP.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpStream;

use crate::support::mock::{Running, assert_says};
use crate::support::{Scratch, efsm, efsm_with_input};

const DRINKS: &str = "examples/models/drinks.efsm";
const SELECT: &str = r#"{"input": "select", "args": {"b": "tea"}}"#;
const BEVERAGE: &str = r#"{"output":"Beverage","args":{"b":"tea","t":0,"p":100}}"#;
const REFUSED: &str = r#"{"output":"refused"}"#;

#[test]
fn answers_each_request_on_a_line() {
    let requests = format!("\u{feff}{SELECT}\r\n\n{SELECT}\n{}", r#"{"input": "vend"}"#);
    let ran = efsm_with_input(&["serve", DRINKS], &requests);
    assert_eq!(ran.stdout, format!("{BEVERAGE}\n{REFUSED}\n{{\"output\":\"silent\"}}\n"));
    assert_eq!((ran.code, ran.stderr.as_str()), (0, ""));
}

#[test]
fn every_type_goes_through_unchanged() {
    let scratch = Scratch::new();
    let params = "n: int, x: float, s: string, b: bool";
    let echo = format!(
        "machine Echo input say({params}) output Said({params})
         initial state S {{ say(n, x, s, b) / Said(n, x, s, b) }}"
    );
    let args = r#"{"n":-9223372036854775808,"x":0.30000000000000004,"s":"é\n\"","b":true}"#;
    let request = format!(r#"{{"input":"say","args":{args}}}"#);
    let ran = efsm_with_input(&["serve", &scratch.write("m.efsm", echo)], &request);
    assert_eq!(ran.stdout.trim(), format!(r#"{{"output":"Said","args":{args}}}"#));
}

#[test]
fn a_bad_request_is_answered_with_an_error_and_ends_the_run() {
    let (deep, long) = ("[".repeat(100_000), "x".repeat(5 << 20));
    let cases = [
        (r#"{"input": "kick"}"#, "`kick` is not an input"),
        (r#"{"input": "coin"}"#, "`coin` lacks its argument `c`"),
        (r#"{"input": "coin", "args": {"c": 7}}"#, "`c` = 7 is outside its domain"),
        (r#"{"input": "coin", "args": [50]}"#, "is not an object"),
        (r#"{"input": "vend", "args": {"c": 50}}"#, "`vend` has no parameter `c`"),
        ("vend", "not a JSON object"),
        (&deep, "not a JSON object"),
        (&long, "longer than 4 MiB"),
    ];
    for (request, message) in cases {
        let ran = efsm_with_input(&["serve", DRINKS], &format!("{SELECT}\n{request}\n{SELECT}\n"));
        assert_eq!((ran.code, ran.stdout.lines().count()), (2, 2));
        assert_says(&ran.stdout, &[r#"{"error":"#, message]);
        assert_says(&ran.stderr, &["request 2", message]);
    }
}

#[test]
fn a_run_time_error_points_at_its_expression() {
    let scratch = Scratch::new();
    let text = "machine M input go output N(n: int) initial state S { go / N(7 / n) }";
    let ran = efsm_with_input(&["serve", &scratch.write("m.efsm", text)], r#"{"input": "go"}"#);
    assert_eq!((ran.code, ran.stdout.trim()), (2, r#"{"error":"division by zero"}"#));
    assert_says(&ran.stderr, &["m.efsm:1:62"]);
}

#[test]
fn an_interface_cannot_be_served() {
    let ran = efsm(&["serve", "examples/systems/account/interface.efsm"]);
    assert_eq!(ran.code, 2);
    assert_says(&ran.stderr, &["it has no states"]);
}

fn ask(address: &str, request: &str) -> String {
    let (mut stream, mut answer) = (TcpStream::connect(address).unwrap(), String::new());
    writeln!(stream, "{request}").unwrap();
    BufReader::new(stream).read_line(&mut answer).unwrap();
    answer.trim().to_owned()
}

#[test]
fn each_connection_gets_a_fresh_machine_unless_state_is_kept() {
    for (flags, second) in [(&[][..], BEVERAGE), (&["--keep-state"], REFUSED)] {
        let (_server, address) = Running::serving(DRINKS, flags);
        let _idle = TcpStream::connect(&address).unwrap();
        assert_eq!(ask(&address, SELECT), BEVERAGE);
        assert_says(&ask(&address, "junk"), &["error"]);
        assert_eq!(ask(&address, SELECT), second);
        assert_says(&efsm(&["serve", DRINKS, "--listen", &address]).stderr, &["cannot listen"]);
    }
}
