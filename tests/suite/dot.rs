//! Files that other tools and people wrote.

use serde_json::Value;

use crate::support::mock::assert_says;
use crate::support::{EFSM, Scratch, efsm, efsm_with_input};

fn case(name: &str) -> String {
    format!("tests/fixtures/other-tools/{name}")
}

/// Checks the answers to the trace's inputs, and gives what was said about the file.
#[track_caller]
fn assert_runs(model: &str, trace: &[&str]) -> String {
    let inputs: String =
        trace.iter().flat_map(|step| [step.split(' ').next().unwrap(), "\n"]).collect();
    let ran = efsm_with_input(&["run", model], &inputs);
    assert_eq!(
        (ran.code, Vec::from_iter(ran.stdout.lines())),
        (0, trace.to_vec()),
        "{}",
        ran.stderr
    );
    ran.stderr
}

#[test]
fn lists_and_catch_alls_are_read_with_a_note() {
    assert_runs(&case("merged-pairs.dot"), &["tick / low"]);
    let said = assert_runs(&case("merged-pairs.dot"), &["tock / high"]);
    assert_says(&said, &["several transitions", "`tick / low`", "`tock / high`"]);
    let said = assert_runs(&case("merged-inputs.dot"), &["pull / Creak", "push / Slam"]);
    assert_says(&said, &["several inputs", "`push`", "`pull`"]);
    let said =
        assert_runs(&case("wildcard.dot"), &["leave / Denied", "enter / Hello", "enter / Denied"]);
    assert_says(&said, &["`others` is read as every input that has no edge of its own"]);
}

#[test]
fn a_dfa_and_a_diagram_of_events_convert() {
    let cases = [
        ("dfa.dot", ["x / reject", "x / accept"], ["read as a DFA", "output is accept"]),
        (
            "events-only.dot",
            ["START / driving", "STOP / parked"],
            ["target's name", "`parked` is taken"],
        ),
    ];
    for (name, trace, said) in cases {
        let ran = efsm(&["convert", &case(name), "--to", "efsm"]);
        assert_eq!((ran.code, ran.stdout.matches("state ").count()), (0, 2), "{}", ran.stderr);
        assert_says(&(ran.stderr + &ran.stdout), &said);
        let scratch = Scratch::new();
        assert_runs(&scratch.write("converted.efsm", ran.stdout), &trace);
    }
}

#[test]
fn the_first_output_of_a_moore_machine_is_compared() {
    let [green, red] = ["moore-first-output.dot", "moore-first-output.other.dot"].map(case);
    let ran = efsm(&["diff", &green, &red]);
    assert_eq!(ran.code, 1);
    assert_says(&ran.stdout, &["state_output / Green", "Red"]);
    assert_eq!(efsm(&["diff", &green, &green]).code, 0);
    let mealy = efsm(&["convert", &red, "--to", "dot"]).stdout;
    let ran = efsm_with_input(&["diff", &green, "-"], &mealy);
    assert_eq!(ran.code, 0);
    assert_says(&ran.stderr, &["`Green`, answers no input"]);
}

#[test]
fn every_command_refuses_a_foreign_format_in_one_line() {
    let (kiss, dfa) = (case("foreign-format.kiss2"), case("dfa.dot"));
    let commands: [&[&str]; 8] = [
        &["check", &kiss],
        &["fmt", &kiss],
        &["run", &kiss],
        &["serve", &kiss],
        &["learn", &kiss],
        &["diff", &kiss, &dfa],
        &["convert", &kiss, "--to", "efsm"],
        &["test", &kiss, "--", EFSM, "serve", &dfa],
    ];
    for command in commands {
        assert_foreign(command, "KISS2");
    }
    assert_foreign(&["convert", &case("xml-message.scxml"), "--to", "efsm"], "SCXML");
}

#[test]
fn a_foreign_format_is_known_by_its_content_or_its_name() {
    let scratch = Scratch::new();
    for (name, text, format) in [
        ("a.txt", "# two bits\n.i 2\n.o 1\n", "KISS2"),
        ("a.dot", "' a door\n@startuml\n[*] --> Shut\n@enduml\n", "PlantUML"),
        ("a.efsm", "\u{feff}<?xml version=\"1.0\"?>\n<!-- a door -->\n<graphml/>", "XML"),
        ("a", "---\ntitle: Door\n---\n%% a door\nstateDiagram\n", "Mermaid"),
        ("a.PUML", "[*] --> Shut\n", "PlantUML"),
        ("a.yml", "machine: door\n", "YAML"),
    ] {
        assert_foreign(&["check", &scratch.write(name, text)], format);
    }
    for text in ["// A door.\nmachine Door", "digraph { __start0 -> a }"] {
        assert_eq!(efsm(&["check", &scratch.write("misnamed.xml", text)]).code, 0);
    }
}

#[track_caller]
fn assert_foreign(command: &[&str], format: &str) {
    let ran = efsm(command);
    assert_eq!((ran.code, ran.stderr.lines().count()), (2, 1), "{command:?}: {}", ran.stderr);
    assert_says(&ran.stderr, &[&format!(" is {format}, "), "does not read", ".efsm or .dot"]);
}

#[test]
#[ignore = "needs Graphviz"]
fn the_reader_sees_what_graphviz_draws() {
    let graphs = std::fs::read_to_string(case("graphviz.txt")).unwrap();
    for graph in graphs.split("\n\n") {
        assert_eq!(read_edges(graph), drawn_edges(graph), "{graph}");
        // Graphviz's own rewriting of the file spells out defaults, keys and subgraphs.
        let rewritten = graphviz("-Tcanon", graph);
        assert_eq!(read_edges(&rewritten), drawn_edges(&rewritten), "{rewritten}");
    }
}

fn graphviz(format: &str, graph: &str) -> String {
    let ran = assert_cmd::Command::new("dot").arg(format).write_stdin(graph).assert().success();
    String::from_utf8(ran.get_output().stdout.clone()).unwrap()
}

fn items(list: &Value) -> impl Iterator<Item = &Value> {
    list.as_array().into_iter().flatten()
}

/// Each transition's source, `input/output` and target, in order.
fn read_edges(graph: &str) -> Vec<[String; 3]> {
    let ran = efsm_with_input(&["convert", "-", "--to", "json"], graph);
    let machine: Value = serde_json::from_str(&ran.stdout).expect(&ran.stderr);
    let text = |value: &Value| value.as_str().unwrap().to_owned();
    let mut edges = Vec::new();
    for state in items(&machine["states"]) {
        for edge in items(&state["transitions"]) {
            let label = format!("{}/{}", text(&edge["input"]), text(&edge["output"]));
            edges.push([text(&state["name"]), label, text(&edge["target"])]);
        }
    }
    edges.sort();
    edges
}

/// The same from the lines of text in the drawing. A record's second field is an output.
fn drawn_edges(graph: &str) -> Vec<[String; 3]> {
    let drawing: Value = serde_json::from_str(&graphviz("-Tjson", graph)).unwrap();
    let texts = |object: &Value| -> Vec<String> {
        items(&object["_ldraw_"]).filter_map(|op| Some(op["text"].as_str()?.to_owned())).collect()
    };
    let mut edges = Vec::new();
    for edge in items(&drawing["edges"]) {
        let [source, target] = ["tail", "head"]
            .map(|end| texts(&drawing["objects"][edge[end].as_u64().unwrap() as usize]));
        for line in texts(edge) {
            let label = [&[line], &target[1..]].concat().join("/");
            edges.push([source[0].clone(), label, target[0].clone()]);
        }
    }
    assert!(!edges.is_empty());
    edges.sort();
    edges
}
