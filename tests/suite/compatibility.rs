//! Files of each version are read and written as they were. The fixtures are never regenerated.
//!
//! The first journal is tested in `journal`, and version 1 of a model as JSON in `convert`.

use std::mem::discriminant;

use serde_json::Value;

use crate::support::{Scratch, assert_extends, efsm, efsm_with_input};

fn path(name: &str) -> String {
    format!("tests/fixtures/v1/{name}")
}

fn fixture(name: &str) -> String {
    std::fs::read_to_string(path(name)).unwrap()
}

/// Objects may have gained fields. Every other value has the type that it had.
#[track_caller]
fn assert_same_types(new: &Value, old: &Value, place: &str) {
    match (new, old) {
        (Value::Object(new), Value::Object(old)) => {
            for (key, old) in old {
                let place = format!("{place}.{key}");
                assert_same_types(new.get(key).expect(&place), old, &place);
            }
        }
        (Value::Array(new), Value::Array(old)) => {
            assert!(old.is_empty() || !new.is_empty(), "{place} is empty");
            new.iter().zip(old).for_each(|(new, old)| assert_same_types(new, old, place));
        }
        _ => assert!(discriminant(new) == discriminant(old), "{place} was {old}, and is {new}"),
    }
}

#[track_caller]
fn assert_same_shape(written: &str, name: &str) {
    let [new, old]: [Value; 2] = [written, &fixture(name)].map(|text| text.parse().unwrap());
    assert_eq!(new["version"], 1);
    assert_same_types(&new, &old, name);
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

#[test]
fn a_model_as_json_of_version_2() {
    let written = efsm(&["convert", "tests/fixtures/v2/machine.efsm", "--to", "json"]).stdout;
    let stored = std::fs::read_to_string("tests/fixtures/v2/machine.json").unwrap();
    let [new, old]: [Value; 2] = [written, stored].map(|text| text.parse().unwrap());
    assert_eq!(old["version"], 2);
    assert_extends(&new, &old, "the model");
}

#[test]
fn a_journal_that_holds_lists() {
    let scratch = Scratch::new();
    let stored = std::fs::read_to_string("tests/fixtures/v2/journal.jsonl").unwrap();
    assert!(stored.contains(r#"{"weights":[1,3"#) && stored.contains(r#"{"weights":[]}"#));
    let (journal, report) = (scratch.write("journal", &stored), scratch.path("report.json"));
    let resume = ["--journal", &journal, "--resume", "--max-steps=0", "--report", &report];
    let ran = efsm(&[&["learn", "tests/fixtures/v2/machine.efsm"], &resume[..]].concat());
    assert_eq!(ran.code, 3, "{}", ran.stderr);
    let report: Value = scratch.read("report.json").parse().unwrap();
    assert_eq!(report["steps"], stored.lines().count() - 1);
}
