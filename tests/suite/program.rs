//! What holds of the program as a whole, and its two small verbs.

use std::process::{Command, Stdio};

use crate::support::mock::assert_says;
use crate::support::{EFSM, Scratch, efsm, efsm_with_input};

const DRINKS: &str = "examples/drinks.efsm";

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
        (&["diff", DRINKS, "examples/atm.efsm"], 1),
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
        let ran = efsm_with_input(command, include_str!("../../examples/drinks.efsm"));
        assert_eq!((ran.code, ran.stdout.as_str()), (2, ""), "{command:?}");
        assert_says(&ran.stderr, &["cannot both come from standard input"]);
    }
}
