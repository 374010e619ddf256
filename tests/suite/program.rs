//! What holds of the program as a whole, and its two small verbs.

use std::process::{Command, Stdio};

use crate::support::mock::assert_says;
use crate::support::{EFSM, Scratch, efsm, efsm_with_input};

const DRINKS: &str = "examples/models/drinks.efsm";

#[test]
fn a_new_project_is_sound_and_formatted() {
    let scratch = Scratch::new();
    assert_eq!(efsm(&["new", &scratch.path("a/b")]).code, 0);
    let [model, interface] =
        ["a/b/model.efsm", "a/b/interface.efsm"].map(|name| scratch.path(name));
    let checked = efsm(&["check", "--learnable", "--deny", "warnings", &model, &interface]);
    assert_says(&checked.stderr, &["no errors, 1 test passed"]);
    assert_eq!(efsm(&["fmt", "--check", &model, &interface]).code, 0);
}

#[test]
fn a_new_project_overwrites_nothing() {
    let scratch = Scratch::new();
    let mine = scratch.write("adapter.py", "mine");
    let ran = efsm(&["new", &scratch.path("")]);
    assert_eq!((ran.code, scratch.read("adapter.py").as_str()), (2, "mine"));
    assert_says(&ran.stderr, &["adapter.py already exists"]);
    assert_eq!(std::fs::read_dir(scratch.path("")).unwrap().count(), 1);
    assert_says(&efsm(&["new", &mine]).stderr, &["cannot make the folder"]);
}

#[test]
fn completions_know_the_flags() {
    for shell in ["bash", "zsh", "fish", "powershell", "elvish"] {
        assert_says(&efsm(&["completions", shell]).stdout, &["learn", "ignore-start"]);
    }
}

#[test]
fn closed_pipes_change_no_exit_code() {
    let scratch = Scratch::new();
    let (broken, trace) = (scratch.write("a.efsm", "machine ("), scratch.write("a.trace", "vend"));
    let request = scratch.write("request", "{\"input\": \"vend\"}\n");
    let runs: [(&[&str], i32); 14] = [
        (&["--help"], 0),
        (&["no-such-verb"], 2),
        (&["new", &scratch.path("project")], 0),
        (&["completions", "bash"], 0),
        (&["check", &broken], 1),
        (&["check", "--format", "json", DRINKS], 0),
        (&["fmt", &broken], 1),
        (&["run", DRINKS, &trace], 0),
        (&["serve", DRINKS], 0),
        (&["learn", DRINKS, "--explain", "--max-steps", "20"], 3),
        (&["diff", DRINKS, "examples/models/atm.efsm"], 1),
        (&["test", DRINKS, "--trace", &trace, "--", EFSM, "serve", DRINKS], 0),
        (&["convert", DRINKS, "--to", "svg"], 0),
        (&["lsp"], 1),
    ];
    let closed = || Stdio::from(std::io::pipe().unwrap().1);
    for (args, code) in runs {
        let mut command = Command::new(EFSM);
        command.args(args).stdin(std::fs::File::open(&request).unwrap());
        let status = command.stdout(closed()).stderr(closed()).status().unwrap();
        assert_eq!(status.code(), Some(code), "{args:?}");
    }
}

#[test]
fn standard_input_is_read_once() {
    let commands: [&[&str]; 6] = [
        &["run", "-"],
        &["serve", "-"],
        &["diff", "-", "-"],
        &["check", "-", "-"],
        &["fmt", "-", "-"],
        &["test", "-", "--trace", "-", "--", EFSM, "serve", DRINKS],
    ];
    for command in commands {
        let ran = efsm_with_input(command, include_str!("../../examples/models/drinks.efsm"));
        assert_eq!((ran.code, ran.stdout.as_str()), (2, ""), "{command:?}");
        assert_says(&ran.stderr, &["cannot both come from standard input"]);
    }
}

#[test]
fn a_dash_as_a_destination_is_standard_output() {
    let scratch = Scratch::new();
    let (model, trace) = (scratch.path("m.efsm"), scratch.write("t", "vend"));
    let learn = |flags: &[&str]| efsm(&[&["learn", DRINKS, "--max-steps=4"], flags].concat());
    let test = |flags: &[&str]| {
        efsm(
            &[&["test", DRINKS, "--trace", &trace], flags, &["--", EFSM, "serve", DRINKS]].concat(),
        )
    };
    assert_says(&learn(&["-o", "-"]).stdout, &["initial state"]);
    let report = learn(&["-o", &model, "--report", "-"]).stdout;
    assert_eq!(serde_json::from_str::<serde_json::Value>(&report).unwrap()["steps"], 4);
    let junit = test(&["--junit", "-"]);
    assert!(junit.stdout.starts_with("<?xml") && junit.stdout.ends_with("</testsuites>\n"));
    assert_says(&junit.stderr, &["vend / refused", "conforms"]);
    assert_eq!(test(&["--save-trace", "-"]).stdout, "vend / refused\n");
    for ran in [
        learn(&["--report", "-"]),
        learn(&["-o", &model, "--journal", "-"]),
        test(&["--junit", "-", "--save-trace", "-"]),
        test(&["--adapter-log", "-"]),
    ] {
        assert_eq!((ran.code, ran.stdout.as_str()), (2, ""));
        assert_says(&ran.stderr, &["standard output"]);
    }
}

#[test]
fn the_files_of_the_adapter_are_not_overwritten() {
    let scratch = Scratch::new();
    let script = scratch.write("adapter.py", "mine");
    let flags =
        [["learn", "-o"], ["learn", "--report"], ["test", "--junit"], ["test", "--adapter-log"]];
    for [verb, flag] in flags {
        for word in [script.clone(), format!("--script={script}")] {
            let ran = efsm(&[verb, DRINKS, flag, &script, "--", EFSM, &word]);
            assert_eq!((ran.code, scratch.read("adapter.py").as_str()), (2, "mine"));
            assert_says(&ran.stderr, &["already uses it"]);
        }
    }
}
