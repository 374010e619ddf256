//! The help and the manual say what the command line accepts.

use std::fs;

use clap::{Command, CommandFactory};

use super::Cli;

/// The words of each `efsm` command in a line of shell.
fn commands_in(line: &str) -> Vec<Vec<String>> {
    let words = shlex::split(line.trim_start_matches("$ ")).unwrap_or_default();
    let is_operator =
        |word: &String| word.starts_with(['|', '&', '<', '>']) || word.starts_with("2>");
    let commands = words.split(is_operator).filter(|words| words.len() > 1 && words[0] == "efsm");
    commands.map(<[String]>::to_vec).collect()
}

#[track_caller]
fn assert_accepted(words: &[String], place: &str) {
    if let Err(error) = Cli::command().try_get_matches_from(words) {
        assert!(!error.use_stderr(), "{place}: {words:?}: {error}");
    }
}

fn examples_of(command: &Command) -> Vec<Vec<String>> {
    let help = command.get_after_help().map(ToString::to_string).unwrap_or_default();
    help.lines().flat_map(commands_in).collect()
}

#[test]
fn every_verb_has_examples_that_are_accepted() {
    let program = Cli::command();
    examples_of(&program).iter().for_each(|words| assert_accepted(words, "the help"));
    for verb in program.get_subcommands() {
        let (name, examples) = (verb.get_name(), examples_of(verb));
        assert!(examples.iter().any(|words| words[1] == name), "`{name}` has no example");
        examples.iter().for_each(|words| assert_accepted(words, name));
    }
}

#[test]
fn every_verb_and_flag_has_help_and_is_in_the_manual() {
    let page = include_str!("../../docs/commands.md");
    for verb in Cli::command().get_subcommands() {
        let name = verb.get_name();
        let (_, rest) = page.split_once(&format!("\n## `efsm {name}")).expect(name);
        let section = rest.split("\n## ").next().unwrap();
        let shared = page.split_once("\n## Naming a system").unwrap().1;
        for arg in verb.get_arguments() {
            assert!(arg.get_help().is_some(), "`{name}` does not explain {}", arg.get_id());
            let Some(flag) = arg.get_long().map(|long| format!("--{long}")) else { continue };
            assert!(section.contains(&flag) || shared.contains(&flag), "`{name}` lacks {flag}");
        }
    }
}

#[test]
fn the_commands_in_the_manual_are_accepted() {
    let pages = fs::read_dir("docs").unwrap().map(|entry| entry.unwrap().path());
    let examples = fs::read_dir("examples/systems").unwrap().map(|entry| entry.unwrap().path());
    let readmes =
        examples.chain([".".into(), "examples".into()]).map(|folder| folder.join("README.md"));
    let mut count = 0;
    for path in pages.chain(readmes).filter(|path| path.is_file()) {
        let page = fs::read_to_string(&path).unwrap().replace("\\\n", "");
        let blocks = page.split("```").skip(1).step_by(2);
        for words in blocks.flat_map(str::lines).flat_map(commands_in) {
            assert_accepted(&words, &path.to_string_lossy());
            count += 1;
        }
    }
    assert!(count > 10, "only {count} commands");
}
