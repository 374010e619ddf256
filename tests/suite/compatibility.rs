//! Files of version 1 are read and written as they were. The fixtures are never regenerated.
//!
//! The journal's fixture is tested in `journal`, and that of a model as JSON in `convert`.

use std::mem::discriminant;

use serde_json::Value;

use crate::support::{Scratch, efsm, efsm_with_input};

fn path(name: &str) -> String {
    format!("tests/fixtures/v1/{name}")
}

fn fixture(name: &str) -> String {
    std::fs::read_to_string(path(name)).unwrap()
}

/// Objects may have gained fields. Every other value has the type that it had.
#[track_caller]
fn assert_extends(new: &Value, old: &Value, place: &str) {
    match (new, old) {
        (Value::Object(new), Value::Object(old)) => {
            for (key, old) in old {
                let place = format!("{place}.{key}");
                assert_extends(new.get(key).expect(&place), old, &place);
            }
        }
        (Value::Array(new), Value::Array(old)) => {
            assert!(old.is_empty() || !new.is_empty(), "{place} is empty");
            new.iter().zip(old).for_each(|(new, old)| assert_extends(new, old, place));
        }
        _ => assert!(discriminant(new) == discriminant(old), "{place} was {old}, and is {new}"),
    }
}

#[track_caller]
fn assert_same_shape(written: &str, name: &str) {
    let [new, old]: [Value; 2] = [written, &fixture(name)].map(|text| text.parse().unwrap());
    assert_eq!(new["version"], 1);
    assert_extends(&new, &old, name);
}

#[test]
fn a_model_and_its_trace() {
    let ran = efsm(&["run", &path("machine.efsm"), &path("machine.trace")]);
    let steps = fixture("machine.trace").split_once('\n').unwrap().1.to_owned();
    assert_eq!((ran.code, ran.stdout), (0, steps));
}

#[test]
fn a_mealy_machine_in_dot() {
    let trace = "open / Creak\n`knock/twice` / `who, me?`\nopen / refused\nclose / silent\n";
    let ran = efsm_with_input(&["run", &path("mealy.dot")], trace);
    assert_eq!((ran.code, ran.stdout.as_str()), (0, trace), "{}", ran.stderr);
}

#[test]
fn the_adapter_protocol() {
    let ran = efsm_with_input(&["serve", &path("machine.efsm")], &fixture("requests.jsonl"));
    assert_eq!(ran.stdout, fixture("answers.jsonl"));
}

#[test]
fn the_findings_of_check() {
    let ran = efsm_with_input(&["check", "--format", "json", "-"], "machine M const a = 1 ≤ 2");
    assert_same_shape(&ran.stdout, "check.json");
}

#[test]
fn the_verdicts_of_diff() {
    let (old, changed) = (path("mealy.dot"), fixture("mealy.dot").replace("Creak", "Squeak"));
    let scratch = Scratch::new();
    let new = scratch.write("changed.dot", changed);
    assert_same_shape(&efsm(&["diff", "--format", "json", &old, &new]).stdout, "different.json");
    assert_same_shape(&efsm(&["diff", "--format", "json", &old, &old]).stdout, "equivalent.json");
}

#[test]
fn the_report_of_learn() {
    let scratch = Scratch::new();
    efsm(&["learn", &path("mealy.dot"), "--report", &scratch.path("report.json")]);
    assert_same_shape(&scratch.read("report.json"), "report.json");
}
