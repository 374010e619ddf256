//! Holds the tree-sitter grammar against the real parser.

use std::collections::BTreeSet;

use crate::support::{Scratch, efsm, models_in};
use serde_json::Value;

const GRAMMAR: &str = "grammar/tree-sitter-efsm";
const EVERY: &str = "tests/fixtures/formats/every.efsm";

fn tree_sitter(args: &[&str]) -> String {
    let ran = std::process::Command::new("tree-sitter").args(args).current_dir(GRAMMAR).output();
    String::from_utf8(ran.unwrap().stdout).unwrap()
}

fn all_models() -> Vec<String> {
    let absolute = |path: String| format!("{}/{path}", env!("CARGO_MANIFEST_DIR"));
    ["examples", "tests/corpus", "tests/fixtures/formats"]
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
    let is_syntax =
        |finding: &&Value| ("E101"..="E108").contains(&finding["code"].as_str().unwrap());
    let findings = report["diagnostics"].as_array().unwrap().iter().filter(is_syntax);
    findings.map(|finding| finding["file"].as_str().unwrap().to_owned()).collect()
}

#[test]
#[ignore = "needs tree-sitter, and `tree-sitter generate`"]
fn every_example_parses() {
    assert_eq!(rejected_by_tree_sitter(&all_models()), BTreeSet::new());
}

#[test]
#[ignore = "needs tree-sitter, and `tree-sitter generate`"]
fn both_parsers_give_every_example_the_same_shape() {
    for model in all_models() {
        let machine =
            serde_json::from_str(&efsm(&["convert", &model, "--to", "json"]).stdout).unwrap();
        let tree = tree_sitter(&["parse", "--no-ranges", &model]);
        assert_eq!(shapes_in_tree(&tree), shapes_in_machine(&machine), "{model}");
    }
}

#[test]
#[ignore = "needs tree-sitter, and `tree-sitter generate`"]
fn both_parsers_reject_the_same_damaged_files() {
    // The type error spares the files that still parse a search for lints.
    let text = std::fs::read_to_string(EVERY).unwrap() + "const flaw = -true\n";
    let scratch = Scratch::new();
    let is_word = |c: char| c.is_alphanumeric();
    let mut cuts: Vec<usize> =
        text.match_indices(|c| !is_word(c)).flat_map(|(at, _)| [at, at + 1]).collect();
    cuts.dedup();
    let mut files = Vec::new();
    for cut in cuts.windows(2).filter(|cut| !text[cut[0]..cut[1]].trim().is_empty()) {
        let (before, piece, after) = (&text[..cut[0]], &text[cut[0]..cut[1]], &text[cut[1]..]);
        for replacement in ["", &format!("{piece} {piece}"), "then", "state"] {
            let name = format!("{}-{}.efsm", cut[0], files.len());
            files.push(scratch.write(&name, format!("{before}{replacement}{after}")));
        }
    }
    let (ours, theirs) = (rejected_by_efsm(&files), rejected_by_tree_sitter(&files));
    assert!(ours.len() > files.len() / 2 && ours.len() < files.len());
    let changed_line = |file: &String| {
        let damaged = std::fs::read_to_string(file).unwrap();
        let line = damaged.lines().find(|line| !text.lines().any(|sound| sound == *line));
        (ours.contains(file), line.unwrap_or_default().to_owned())
    };
    assert_eq!(ours.symmetric_difference(&theirs).map(changed_line).collect::<Vec<_>>(), []);
}

/// Each state and transition, and in prefix order each part of a transition's expressions. With
/// operators of fixed arity, that order fixes the tree.
fn shapes_in_machine(machine: &Value) -> Vec<&'static str> {
    let mut shapes = Vec::new();
    for state in machine["states"].as_array().unwrap() {
        shapes.push("state");
        for transition in state["transitions"].as_array().unwrap() {
            shapes.push("transition");
            let values = |field: &str| transition[field].as_object().unwrap().values();
            let guard = Some(&transition["guard"]).filter(|guard| guard.is_object());
            for expr in guard.into_iter().chain(values("args")).chain(values("updates")) {
                add_expr(expr, &mut shapes);
            }
        }
    }
    shapes
}

fn add_expr(expr: &Value, shapes: &mut Vec<&'static str>) {
    let args = expr["args"].as_array().map_or(&[][..], Vec::as_slice);
    shapes.push(match expr["op"].as_str() {
        Some("if") => "conditional",
        Some(op) if op.starts_with(char::is_alphabetic) => "call",
        Some(_) if args.len() == 1 => "unary",
        Some(_) => "binary",
        None if expr["call"].is_string() => "call",
        None => "leaf",
    });
    args.iter().for_each(|arg| add_expr(arg, shapes));
}

/// The same, from the tree that tree-sitter prints: one node a line, as `field: (kind`.
fn shapes_in_tree(tree: &str) -> Vec<&str> {
    let mut shapes = Vec::new();
    let mut is_in_state = false;
    for line in tree.lines().filter(|line| line.starts_with("  ")) {
        let (field, node) = line.trim().split_once('(').unwrap();
        let kind = node.trim_end_matches(')');
        if !line.starts_with("   ") {
            is_in_state = kind == "state";
        }
        let is_operand = ["", "left: ", "right: ", "value: "].contains(&field);
        match kind {
            _ if !is_in_state => {}
            "state" | "transition" | "conditional" | "call" | "unary" | "binary" => {
                shapes.push(kind)
            }
            "name" | "int" | "float" | "string" | "bool" if is_operand => shapes.push("leaf"),
            _ => {}
        }
    }
    shapes
}
