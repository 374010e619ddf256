//! Holds the tree-sitter grammar against the real parser.

use std::collections::{BTreeMap, BTreeSet};

use crate::support::{Scratch, efsm, models_in};
use serde_json::Value;

const GRAMMAR: &str = "grammar/tree-sitter-efsm";
const EVERY: &str = "tests/fixtures/formats/every.efsm";
const SHARED: &str = "tests/fixtures/editors/shared.efsm";
/// Parts of the messages that have a code of the parser's, though it takes names to find the mistake.
const NOT_OF_SYNTAX: [&str; 7] = [
    "follows only `_`",
    "stands alone",
    "cannot end with `without`",
    "must be a whole argument",
    "`new` ",
    "output has no parameter",
    "on conditions, ",
];
/// The nodes that a precedence gives their extent.
const COMPOUNDS: [&str; 4] = ["conditional", "binary", "unary", "index"];
/// JSON keeps a comment that starts so.
const MARK: &str = "in doubt: a transition starts here";

fn tree_sitter(args: &[&str]) -> String {
    let ran = std::process::Command::new("tree-sitter").args(args).current_dir(GRAMMAR).output();
    String::from_utf8(ran.unwrap().stdout).unwrap()
}

fn all_models() -> Vec<String> {
    let absolute = |path: String| format!("{}/{path}", env!("CARGO_MANIFEST_DIR"));
    ["examples", "tests/corpus", "tests/fixtures/formats", "tests/fixtures/editors"]
        .into_iter()
        .flat_map(models_in)
        .map(absolute)
        .collect()
}

fn rejected_by_tree_sitter(files: &[String]) -> BTreeSet<String> {
    let mut args = vec!["parse", "--quiet", "--stat"];
    args.extend(files.iter().map(String::as_str));
    let report = tree_sitter(&args);
    assert!(report.contains(&format!("Total parses: {};", files.len())), "{report}");
    report.lines().filter_map(|line| Some(line.split_once('\t')?.0.trim().to_owned())).collect()
}

/// Codes from E101 to E108 are the parser's. Chained comparisons (E109) are the checker's.
fn rejected_by_efsm(files: &[String]) -> BTreeSet<String> {
    let mut args = vec!["check", "--format", "json"];
    args.extend(files.iter().map(String::as_str));
    let report: Value = serde_json::from_str(&efsm(&args).stdout).unwrap();
    let is_syntax = |finding: &&Value| {
        let message = finding["message"].as_str().unwrap();
        ("E101"..="E108").contains(&finding["code"].as_str().unwrap())
            && !NOT_OF_SYNTAX.iter().any(|part| message.contains(part))
    };
    let findings = report["diagnostics"].as_array().unwrap().iter().filter(is_syntax);
    findings.map(|finding| finding["file"].as_str().unwrap().to_owned()).collect()
}

#[test]
#[ignore = "needs tree-sitter, and `tree-sitter generate`"]
fn every_example_parses() {
    assert_eq!(rejected_by_tree_sitter(&all_models()), BTreeSet::new());
}

/// What tree-sitter saw is written into the text, as brackets and comments. To the real parser that
/// must be the same machine, with a comment above each transition.
#[test]
#[ignore = "needs tree-sitter, and `tree-sitter generate`"]
fn both_parsers_give_every_example_the_same_shape() {
    let models = all_models();
    let mut args = vec!["parse"];
    args.extend(models.iter().map(String::as_str));
    let printed = tree_sitter(&args);
    let trees: Vec<_> = printed.split("(source_file").skip(1).collect();
    assert_eq!(trees.len(), models.len());
    let scratch = Scratch::new();
    for (model, tree) in models.iter().zip(trees) {
        let annotated = annotate(&std::fs::read_to_string(model).unwrap(), tree);
        let (ours, _) = machine_and_doubts(model);
        let (theirs, doubts) = machine_and_doubts(&scratch.write("annotated.efsm", &annotated));
        assert_eq!(ours, theirs, "{annotated}");
        assert!(
            doubts.iter().all(|list| list.as_array().unwrap().contains(&MARK.into())),
            "{annotated}"
        );
    }
}

#[test]
#[ignore = "needs tree-sitter, and `tree-sitter generate`"]
fn both_parsers_reject_the_same_damaged_files() {
    let scratch = Scratch::new();
    let damages = [EVERY, SHARED].into_iter().flat_map(damages).enumerate();
    let lines: BTreeMap<String, String> = damages
        .map(|(number, (text, line))| (scratch.write(&format!("{number}.efsm"), text), line))
        .collect();
    let files: Vec<_> = lines.keys().cloned().collect();
    let (ours, theirs) = (rejected_by_efsm(&files), rejected_by_tree_sitter(&files));
    assert!(ours.len() > files.len() / 2 && ours.len() < files.len());
    let disputed =
        ours.symmetric_difference(&theirs).map(|file| (ours.contains(file), &lines[file]));
    assert_eq!(disputed.collect::<Vec<_>>(), []);
}

/// The file with one word or sign damaged, and the line of it. Each piece is left out, and in turn
/// doubled, or replaced by a reserved word or by a keyword that is also a name.
fn damages(path: &str) -> Vec<(String, String)> {
    // The type error spares the files that still parse a search for lints.
    let text = std::fs::read_to_string(path).unwrap() + "const flaw = -true\n";
    let is_word = |c: char| c.is_alphanumeric() || c == '_';
    let mut cuts: Vec<usize> =
        text.match_indices(|c| !is_word(c)).flat_map(|(at, _)| [at, at + 1]).collect();
    cuts.dedup();
    let pieces = cuts.windows(2).filter(|cut| !text[cut[0]..cut[1]].trim().is_empty());
    let mut damages = Vec::new();
    for (turn, cut) in pieces.enumerate() {
        let (before, piece, after) = (&text[..cut[0]], &text[cut[0]..cut[1]], &text[cut[1]..]);
        for replacement in ["", [&format!("{piece} {piece}"), "then", "state"][turn % 3]] {
            let damaged = format!("{before}{replacement}{after}");
            let line = damaged.lines().nth(before.matches('\n').count()).unwrap().to_owned();
            damages.push((damaged, line));
        }
    }
    damages
}

/// A machine as JSON, and apart from it the doubts on each transition.
fn machine_and_doubts(path: &str) -> (Value, Vec<Value>) {
    let ran = efsm(&["convert", path, "--to", "json"]);
    assert_eq!(ran.code, 0, "{path}: {}", ran.stderr);
    let mut machine: Value = serde_json::from_str(&ran.stdout).unwrap();
    let states = machine["states"].as_array_mut().unwrap().iter_mut();
    let transitions = states.flat_map(|state| state["transitions"].as_array_mut().unwrap());
    let doubts = transitions.map(|transition| transition["doubts"].take()).collect();
    (machine, doubts)
}

/// tree-sitter prints one node a line, as `field: (kind [row, column] - [row, column]`.
fn annotate(text: &str, tree: &str) -> String {
    let rows: Vec<_> =
        [0].into_iter().chain(text.match_indices('\n').map(|(at, _)| at + 1)).collect();
    let (mark, mut insertions) = (format!("\n// {MARK}\n"), Vec::new());
    for (kind, range) in tree.lines().filter_map(|line| line.split_once('(')?.1.split_once(' ')) {
        let numbers = range.split(|c: char| !c.is_ascii_digit()).filter_map(|n| n.parse().ok());
        let numbers: Vec<usize> = numbers.collect();
        let [start, end] = [0, 2].map(|at| rows[numbers[at]] + numbers[at + 1]);
        if kind == "transition" {
            insertions.push((start, mark.as_str()));
        } else if COMPOUNDS.contains(&kind) {
            insertions.extend([(start, "("), (end, ")")]);
        }
    }
    insertions.sort_unstable();
    let mut annotated = text.to_owned();
    insertions.iter().rev().for_each(|(at, inserted)| annotated.insert_str(*at, inserted));
    annotated
}
