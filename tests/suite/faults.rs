//! A system that breaks ends the run with exit 2, a useful message and the best model so far.
#![cfg(unix)]

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;

use crate::support::mock::{self, Running, assert_says, wait_until};
use crate::support::{Scratch, efsm, shell};
use serde_json::json;

const INTERFACE: &str = "machine Gauge
enum Unit { bar, psi }
input read
output Level(n: int)
output Scale(unit: Unit)";

const GOOD: &str = r#"echo '{"output": "Level", "args": {"n": 1}}'"#;

/// Learns an adapter that answers five requests well and meets the sixth with `fault`.
fn learn_until(fault: &str, flags: &[&str]) -> String {
    let scratch = Scratch::new();
    let (interface, model) = (scratch.write("i.efsm", INTERFACE), scratch.path("m.efsm"));
    let script = format!(
        "for i in 1 2 3 4 5; do read r; {GOOD}; done; read r; echo 'about to slip' >&2\n{fault}\nread r"
    );
    let ran =
        efsm(&[&["learn", &interface, "-o", &model], flags, &["--", "sh", "-c", &script]].concat());
    assert_eq!(ran.code, 2, "{}", ran.stderr);
    assert_says(&ran.stderr, &["error: step ", r#"{"input":"read""#, "| about to slip"]);
    assert_says(&scratch.read("m.efsm"), &["the system failed", "read / Level("]);
    assert_eq!(efsm(&["check", &model]).code, 0);
    ran.stderr
}

fn answering(line: &str) -> String {
    let stderr = learn_until(&format!("echo '{line}'"), &[]);
    assert_says(&stderr, &["step 6", &format!("received: {line}")]);
    stderr
}

#[test]
fn a_system_that_dies() {
    assert_says(&learn_until("exit 7", &[]), &["step 6: the adapter exited with code 7"]);
    assert_says(&learn_until("kill -9 $$", &[]), &["step 6: the adapter was killed", "SIGKILL"]);
}

#[test]
fn a_death_is_seen_although_a_grandchild_holds_the_pipe() {
    assert_says(&learn_until("sleep 600 & exit 7", &[]), &["exited with code 7"]);
}

#[test]
fn a_system_that_hangs() {
    let stderr = learn_until("sleep 600", &["--step-timeout", "1"]);
    assert_says(&stderr, &["step 6: the adapter gave no answer in 1 s", "flush", "--step-timeout"]);
}

#[test]
fn an_answer_without_its_newline() {
    let stderr = learn_until(r#"printf '{"output": "silent"}'"#, &["--step-timeout", "1"]);
    assert_says(&stderr, &[r#"received: {"output": "silent"}"#, "end each answer with a newline"]);
}

#[test]
fn a_flood_is_cut_off_and_not_echoed() {
    let stderr = learn_until(r"yes | tr -d '\n'", &[]);
    assert_says(&stderr, &["step 6: the answer is longer than 4 MiB", "yyy..."]);
    assert!(stderr.len() < 2000);
}

#[test]
fn two_answers_to_one_request() {
    let stderr = learn_until(r#"printf '{"output": "silent"}\n{"output": "refused"}\n'"#, &[]);
    assert_says(&stderr, &["answers no request", r#"received: {"output": "refused"}"#]);
}

#[test]
fn junk() {
    assert_says(&answering("Listening on port 80"), &["not a JSON object", "standard error"]);
    assert_says(&answering(r#"{"output": Level}"#), &["not valid JSON (column 12)"]);
    assert_says(&answering(r#"{"result": "Level"}"#), &[r#"no name under "output""#]);
    let stderr = learn_until(r"printf '\033[2J\377\n'", &[]);
    assert_says(&stderr, &["not UTF-8", r"\u{1b}[2J"]);
}

#[test]
fn an_undeclared_output_comes_with_its_declaration() {
    let stderr = answering(r#"{"output": "Low battery", "args": {"volts": 2.5, "unit": "bar"}}"#);
    assert_says(&stderr, &["output `Low battery`(volts: float, unit: Unit)"]);
    assert_says(&answering(r#"{"output": "level"}"#), &["answer `Level`"]);
}

#[test]
fn arguments_that_do_not_fit() {
    assert_says(&answering(r#"{"output": "Level"}"#), &["`Level` lacks its argument `n`"]);
    for wrong in [r#""1""#, "1.5", "true", "null", "9223372036854775808"] {
        let stderr = answering(&format!(r#"{{"output": "Level", "args": {{"n": {wrong}}}}}"#));
        assert_says(&stderr, &[&format!("`n` of `Level` must be an int of 64 bits, not {wrong}")]);
    }
    let stderr = answering(r#"{"output": "Scale", "args": {"unit": "atm"}}"#);
    assert_says(&stderr, &["must be one of `bar`, `psi`"]);
    let stderr = answering(r#"{"output": "Level", "args": {"n": 1, "at": 5}}"#);
    assert_says(&stderr, &["output Level(n: int, at: int)"]);
    assert_says(&answering(r#"{"output": "silent", "args": {"n": 1}}"#), &["takes no arguments"]);
}

#[test]
fn an_adapter_that_gives_up() {
    assert_says(&answering(r#"{"error": "cable unplugged"}"#), &["cannot go on: cable unplugged"]);
}

#[test]
fn a_system_that_never_starts_is_not_learnt() {
    let scratch = Scratch::new();
    let (interface, model) =
        (scratch.write("i.efsm", INTERFACE), scratch.write("m.efsm", "earlier"));
    let journal = scratch.path("journal");
    let learn = ["learn", &interface, "-o", &model, "--journal", &journal];
    let cases: [(&[&str], &[&str]); 3] = [
        (&["--", "./no-such-adapter"], &["cannot start `./no-such-adapter`"]),
        (
            &["--", "sh", "-c", "echo no licence >&2; exit 1"],
            &["before its first answer", "| no licence"],
        ),
        (
            &["--startup-timeout", "0.2", "--", "sh", "-c", "read r; read r"],
            &["in 0.2 s", "flush=True"],
        ),
    ];
    for (system, message) in cases {
        let ran = efsm(&[&learn, system].concat());
        assert_eq!(ran.code, 2);
        assert_says(&ran.stderr, message);
        assert_eq!(scratch.read("m.efsm"), "earlier");
    }
}

#[test]
fn a_model_without_transitions_replaces_no_earlier_one() {
    let scratch = Scratch::new();
    let (interface, model) =
        (scratch.write("i.efsm", INTERFACE), scratch.write("m.efsm", "earlier"));
    let script = r#"read r; echo '{"output": "refused"}'"#;
    let ran = efsm(&["learn", &interface, "-o", &model, "--", "sh", "-c", script]);
    assert_eq!((ran.code, scratch.read("m.efsm").as_str()), (2, "earlier"));
    assert_says(&ran.stderr, &["m.efsm is left as it was", "error: step 2"]);

    let ready = scratch.path("ready");
    let script = format!("read r; : >'{ready}'; read r");
    let run = Running::start(&["learn", &interface, "-o", &model, "--", "sh", "-c", &script]);
    wait_until("the adapter hangs", || std::fs::exists(&ready).unwrap());
    run.signal(libc::SIGINT);
    assert_eq!((run.finish().0, scratch.read("m.efsm").as_str()), (Some(3), "earlier"));
}

#[test]
fn a_slow_start_and_a_chatty_log_are_fine() {
    let scratch = Scratch::new();
    let (interface, log) = (scratch.write("i.efsm", INTERFACE), scratch.path("log"));
    let script =
        format!("sleep 1.5; while read r; do printf '%20000s\\n' busy >&2; echo; {GOOD}; done");
    let flags = ["--step-timeout", "1", "--max-steps", "20", "--adapter-log", &log];
    let ran = efsm(&[&["learn", &interface], &flags[..], &["--", "sh", "-c", &script]].concat());
    assert_eq!(ran.code, 3, "{}", ran.stderr);
    assert_eq!(scratch.read("log").lines().count(), 20);
    assert!(!ran.stderr.contains("busy") && !ran.stderr.contains('\x1b'), "{}", ran.stderr);
}

#[test]
fn a_connection_that_closes() {
    let scratch = Scratch::new();
    let address = mock::serve(|| {
        let mut answers = 0..3;
        move |_: &_| answers.next().map(|_| json!({"output": "refused"}))
    });
    let ran = efsm(&["learn", &scratch.write("i.efsm", INTERFACE), "--connect", &address]);
    assert_eq!(ran.code, 2);
    assert_says(&ran.stderr, &["step 4: the adapter closed the connection"]);
    assert_says(&ran.stdout, &["in 3 steps", "initial state"]);
}

#[test]
fn a_server_of_plain_text_needs_an_adapter() {
    let scratch = Scratch::new();
    let interface = scratch.write("i.efsm", INTERFACE);
    // It greets, prompts, waits or hangs up.
    for (greeting, stays) in [("220 ready\r\n", true), ("login: ", true), ("", true), ("", false)] {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let address = listener.local_addr().unwrap().to_string();
        std::thread::spawn(move || {
            let mut stream = listener.accept().unwrap().0;
            stream.write_all(greeting.as_bytes()).unwrap();
            BufReader::new(stream).lines().take_while(|line| stays && line.is_ok()).count()
        });
        let ran = efsm(&["learn", &interface, "--connect", &address, "--startup-timeout=0.3"]);
        assert_eq!(ran.code, 2);
        assert_says(&ran.stderr, &["--connect is for an adapter"]);
    }
}

#[test]
fn requests_are_ascii() {
    let scratch = Scratch::new();
    let interface = scratch.write("i.efsm", "machine M input `é`(s: string in {\"😀\"})");
    let ran = efsm(&["learn", &interface, "--", "sh", "-c", "head -n 1 >&2"]);
    assert_says(&ran.stderr, &[r#"| {"input":"\u00e9","args":{"s":"\ud83d\ude00"}}"#]);
}

#[test]
fn a_signal_that_was_ignored_stays_ignored() {
    let scratch = Scratch::new();
    scratch.write("i.efsm", INTERFACE);
    // The adapter signals its parent, which is `efsm`.
    scratch
        .write("adapter", format!("while read r; do kill -s $1 $PPID; sleep 0.01; {GOOD}; done"));
    for signal in ["HUP", "INT", "TERM"] {
        let learn = format!("efsm learn i.efsm --max-steps 5 -- sh adapter {signal}");
        let model = shell(&scratch, &format!("trap '' {signal}; {learn} || test $? = 3"));
        assert_says(&model, &["in 5 steps", "the step budget ran out"]);
    }
}

#[test]
fn an_address_without_a_port() {
    let scratch = Scratch::new();
    let ran = efsm(&["learn", &scratch.write("i.efsm", INTERFACE), "--connect", "127.0.0.1"]);
    assert_eq!(ran.code, 2);
    assert_says(&ran.stderr, &["cannot connect to 127.0.0.1", "HOST:PORT"]);
}

/// The adapter and its child ignore the end of input and SIGTERM. Each holds a FIFO open, whose
/// reader sees its end only when both are dead.
fn stubborn_adapter_is_ended_after(signal: i32) -> Option<i32> {
    let scratch = Scratch::new();
    let (fifo, ready) = (scratch.path("fifo"), scratch.path("ready"));
    assert!(std::process::Command::new("mkfifo").arg(&fifo).status().unwrap().success());
    let script =
        format!("trap '' TERM; exec 3>'{fifo}'; sleep 600 & read r; : >'{ready}'; sleep 600");
    let run =
        Running::start(&["learn", &scratch.write("i.efsm", INTERFACE), "--", "sh", "-c", &script]);
    let reader = std::thread::spawn(move || std::fs::read(fifo));
    wait_until("the adapter hangs", || std::fs::exists(&ready).unwrap());
    run.signal(signal);
    wait_until("the adapter and its child are dead", || reader.is_finished());
    run.finish().0
}

#[test]
fn the_child_is_cleaned_up_after_ctrl_c() {
    assert_eq!(stubborn_adapter_is_ended_after(libc::SIGINT), Some(3));
}

#[test]
fn the_child_is_cleaned_up_after_a_kill() {
    assert_eq!(stubborn_adapter_is_ended_after(libc::SIGKILL), None);
}
