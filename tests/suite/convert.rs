//! `efsm convert`, as a user runs it.

use crate::support::mock::assert_says;
use crate::support::{EFSM, Scratch, assert_extends, corpus, efsm, efsm_with_input};
use serde_json::{Value, json};

const AWKWARD: &str = "tests/fixtures/formats/awkward.efsm";
const DOOR: &str = "tests/fixtures/formats/door.dot";
const DOUBTFUL: &str = "tests/fixtures/formats/doubtful.efsm";
const EVERY: &str = "tests/fixtures/formats/every.efsm";
const SHARED: &str = "tests/fixtures/formats/shared.efsm";

#[track_caller]
fn convert(model: &str, format: &str, options: &[&str]) -> String {
    let ran = efsm(&[&["convert", model, "--to", format], options].concat());
    assert_eq!((ran.code, ran.stderr.as_str()), (0, ""));
    ran.stdout
}

fn as_json(model: &str) -> Value {
    serde_json::from_str(&convert(model, "json", &[])).unwrap()
}

#[track_caller]
fn assert_refused(args: &[&str], cause: &str) {
    let ran = efsm(&[&["convert"], args].concat());
    assert_eq!((ran.code, ran.stdout.as_str()), (2, ""));
    assert!(ran.stderr.contains(cause), "{}", ran.stderr);
}

#[test]
fn dot_to_efsm_to_dot_keeps_the_behaviour_and_every_state() {
    let scratch = Scratch::new();
    let (model, again) = (scratch.path("door.efsm"), scratch.path("door.GV"));
    assert_eq!(efsm(&["convert", DOOR, "-o", &model]).code, 0);
    assert_eq!(efsm(&["convert", &model, "-o", &again]).code, 0);
    for file in [DOOR, &model, &again] {
        let ran = efsm_with_input(&["run", file], "push\nkey\nknock\nkey\nknock\npull\n");
        let expected = "push / `swing(in,slow)`\nkey / refused\nknock / `swing / slam`\n\
                        key / click\nknock / silent\npull / thud\n";
        assert_eq!(ran.stdout, expected);
        assert_eq!(as_json(file)["states"][3]["name"], "Unreached");
    }
    assert_eq!(efsm(&["diff", DOOR, &again]).code, 0);
}

#[test]
fn awkward_names_come_back_from_dot() {
    let scratch = Scratch::new();
    let mut read_back = as_json(&scratch.write("awkward.dot", convert(AWKWARD, "dot", &[])));
    read_back["doc"] = as_json(AWKWARD)["doc"].clone();
    assert_eq!(read_back, as_json(AWKWARD));
}

#[test]
fn dot_keeps_an_unused_input_and_drops_a_shadowed_transition() {
    let scratch = Scratch::new();
    let text = "machine M input a input b output X output Y initial state S { a / X  a / Y }";
    let dot = convert(&scratch.write("m.efsm", text), "dot", &[]);
    let edges: Vec<&str> = dot.lines().filter(|line| line.contains("S -> S")).collect();
    assert_eq!(edges, ["  S -> S [label=\"a/X\"];", "  S -> S [label=\"b/refused\"];"]);
}

#[test]
fn an_efsm_file_keeps_its_comments_and_tests() {
    let text = std::fs::read_to_string(EVERY).unwrap();
    assert_eq!(convert(EVERY, "efsm", &[]), efsm_with_input(&["fmt", "-"], &text).stdout);
}

#[test]
fn json_version_1_keeps_its_shape() {
    let expected = std::fs::read_to_string("tests/fixtures/formats/every-v1.json").unwrap();
    let written = as_json(EVERY);
    assert_extends(&written, &expected.parse().unwrap(), "the model");
    let register = json!({"name": "count", "type": "int", "start": 1, "hidden": true});
    assert_eq!(written["version"], 1);
    assert_extends(&written["registers"][5], &register, "the hidden register");
}

#[test]
fn json_is_version_2_only_where_version_1_cannot_say_it() {
    let scratch = Scratch::new();
    let version = |declarations: &str, reaction: &str| {
        let text = format!(
            "machine M type Small = int in 0..=0xF input go(n: Small) output O(x: int) register h: int
             {declarations} initial state S {{}} from _ {{ _ / {reaction} }}"
        );
        let model = as_json(&scratch.write("m.efsm", text));
        assert_eq!(model.get("rules").is_some(), model["version"] == 2);
        model["version"].as_u64().unwrap()
    };
    assert_eq!(version("const K = 1 << len([2])", r#"O(min(K, len("ab")) + 1_000)"#), 1);
    let reactions =
        ["O(n & 1)", "O(~n)", "O(fresh())", "O(any())", "O(1) do h := new(x)", "O([n][0])"];
    for reaction in reactions.into_iter().chain([r#"O(len(take("ab", n)))"#]) {
        assert_eq!(version("", reaction), 2, "{reaction}");
    }
    let rule = r#"never "it" { go / O }"#;
    let function = "fn f(s: set<int>) -> int = 0";
    for declaration in
        ["register q: list<int>", "const K = [1]", "output L(l: list<int>)", function, rule]
    {
        assert_eq!(version(declaration, "O(1)"), 2, "{declaration}");
    }
}

#[test]
fn a_shared_line_is_drawn_once_and_says_when_it_is_tried() {
    let listed = ["--labels", "states"];
    for (format, options) in [
        ("svg", &[][..]),
        ("svg", &listed),
        ("mmd", &[]),
        ("mmd", &listed),
        ("dot", &[]),
        ("dot", &listed),
    ] {
        let drawing = convert(SHARED, format, options).replace("&#160;", " ");
        for once in ["OVERHEAT", "Ignored", "any input", "tried first", "tried last", "all but Off"]
        {
            assert_eq!(drawing.matches(once).count(), 1, "{once} in {drawing}");
        }
        assert_says(&drawing, &["Warm, Hot", "tried after earlier lines in Warm"]);
    }
    let mermaid = convert(SHARED, "mmd", &[]);
    assert_says(&mermaid, &["s5 --> s0 : open | stop #91;deg", "s3 --> s1 : start | stop #91;deg"]);
}

#[test]
fn shared_lines_of_a_mealy_machine_come_back_from_dot() {
    let scratch = Scratch::new();
    let text = r#"machine M input a input b input c input d output X output Y
        from T, U { a, b / X -> S }
        initial state S { a / X -> T  b / Y -> U } state T { a, c / Y } state U {}
        from _ { _ / Y }  never "it" { d / X }"#;
    let (model, dot) = (scratch.write("m.efsm", text), scratch.path("m.dot"));
    assert_says(&efsm(&["convert", &model, "-o", &dot]).stderr, &["no place for 1 `never` rule"]);
    assert_eq!(efsm(&["diff", &model, &dot]).code, 0);
    let drawing = scratch.write("drawing.dot", convert(SHARED, "dot", &[]));
    assert_refused(&[&drawing, "--to", "efsm"], "a drawing, not a model");
}

#[test]
fn mermaid_folds_parallel_edges_and_can_hide_self_loops() {
    let folded = convert(DOOR, "mmd", &[]);
    assert!(folded.contains("s2 --> s2 : push | pull / thud<br/>knock / silent\n"), "{folded}");
    let without = convert(DOOR, "mmd", &["--hide-self-loops"]);
    assert!(without.contains("4 self-loops not shown") && !without.contains("thud"), "{without}");
}

#[test]
fn mermaid_gets_no_command_from_a_name() {
    let scratch = Scratch::new();
    let text = "machine M input `DIRECTION tb` output X
        initial state `Direction LR` { `DIRECTION tb` / X }";
    let diagram = convert(&scratch.write("m.efsm", text), "mmd", &[]);
    assert_says(&diagram, &["Direction#32;LR", "DIRECTION#32;tb"]);
}

#[test]
fn a_diagram_that_mermaid_would_refuse_gets_a_warning() {
    let with_name = |length: usize| {
        let dot = format!(
            "digraph {{ __start0 -> a; a [label={}] a -> a [label=\"i/o\"] }}",
            "é".repeat(length)
        );
        efsm_with_input(&["convert", "-", "--to", "mmd"], &dot)
    };
    let room = 50_001 - with_name(1).stdout.chars().count();
    assert_eq!(with_name(room).stderr, "");
    let ran = with_name(room + 1);
    assert_eq!((ran.code, ran.stdout.chars().count()), (0, 50_001));
    assert_says(&ran.stderr, &["has 50001 characters", "maxTextSize"]);
}

#[test]
fn every_transition_of_every_example_is_drawn_once() {
    for model in corpus::paths().into_iter().chain([SHARED.to_owned()]) {
        let states = as_json(&model)["states"].as_array().unwrap().clone();
        let count = |state: &Value| state["transitions"].as_array().unwrap().len();
        let ids = |(id, state)| (0..count(state)).map(move |index| format!("{id}.{index}"));
        let mut expected: Vec<String> = states.iter().enumerate().flat_map(ids).collect();
        expected.sort();
        for place in ["arrows", "states"].into_iter().filter(|_| !states.is_empty()) {
            let svg = convert(&model, "svg", &["--labels", place]);
            let entries = svg.split("class=\"entry\" data-transitions=\"").skip(1);
            let mut drawn: Vec<&str> =
                entries.flat_map(|rest| rest.split('"').next().unwrap().split(' ')).collect();
            drawn.sort();
            assert_eq!(drawn, expected, "{model}");
        }
    }
}

#[test]
fn a_crowded_machine_lists_transitions_in_its_states() {
    let scratch = Scratch::new();
    let edge = |n: usize| format!("{} -> {} [label=\"i{}/x\"]\n", n / 3, n * 7 % 20, n % 3);
    let edges: String = (0..60).map(edge).collect();
    let crowded = scratch.write("crowded.dot", format!("digraph {{ __start0 -> 0 {edges} }}"));
    assert_eq!(convert(&crowded, "svg", &[]), convert(&crowded, "svg", &["--labels", "states"]));
    assert_eq!(convert(DOOR, "svg", &[]), convert(DOOR, "svg", &["--labels", "arrows"]));
}

#[test]
fn the_drawing_in_the_readme_is_current() {
    let is_current = std::fs::read_to_string("docs/drinks.svg").unwrap()
        == convert("examples/models/drinks.efsm", "svg", &[]);
    assert!(is_current, "run: efsm convert examples/models/drinks.efsm -o docs/drinks.svg");
}

#[test]
fn what_cannot_be_done_is_refused_and_nothing_is_overwritten() {
    let scratch = Scratch::new();
    let kept = scratch.write("kept.efsm", "machine Kept input a");
    let broken = scratch
        .write("broken.dot", "digraph {\n  a -> b [label=go]\n  b -> a [label=\"back/ok\"]\n}");
    let drawing = scratch.write("drinks.dot", convert("examples/models/drinks.efsm", "dot", &[]));
    assert_refused(&[&broken, "-o", &kept], "broken.dot:2:17");
    assert_refused(&[&drawing, "-o", &kept], "a drawing, not a model");
    assert_refused(&[&kept, "-o", &kept], "would be overwritten");
    assert_refused(&[&kept, "--to", "svg"], "no states to draw");
    assert_refused(&[DOOR, "-o", &scratch.path("door.png")], "cannot tell a format");
    assert_refused(&[DOOR, "-o", &kept, "--hide-self-loops"], "apply to .svg");
    assert_refused(&[DOOR, "-o", &scratch.path("missing/door.svg")], "cannot write");
    assert_eq!(scratch.read("kept.efsm"), "machine Kept input a");
}

#[test]
fn graphviz_is_needed_only_when_asked_for() {
    let run = |options: &[&str]| {
        let mut command = std::process::Command::new(EFSM);
        command
            .args(["convert", DOOR, "--to", "svg"])
            .args(options)
            .env("PATH", "")
            .output()
            .unwrap()
    };
    assert!(run(&[]).stdout.starts_with(b"<svg"));
    assert!(String::from_utf8_lossy(&run(&["--graphviz"]).stderr).contains("not on the PATH"));
}

#[test]
#[ignore = "needs Graphviz"]
fn graphviz_draws_every_example() {
    let has_states = |model: &String| as_json(model)["initial"].is_string();
    for model in corpus::paths().into_iter().filter(has_states).chain([SHARED.to_owned()]) {
        let initial = format!(">{}</text>", as_json(&model)["initial"].as_str().unwrap());
        for place in ["arrows", "states"] {
            assert!(convert(&model, "svg", &["--graphviz", "--labels", place]).contains(&initial));
        }
        let mut dot = assert_cmd::Command::new("dot");
        dot.arg("-Tsvg").write_stdin(convert(&model, "dot", &[])).assert().success().stderr("");
    }
}

#[test]
#[ignore = "needs Graphviz"]
fn graphviz_shows_the_doubts() {
    let mut dot = assert_cmd::Command::new("dot");
    let plain = dot.arg("-Tsvg").write_stdin(convert(DOUBTFUL, "dot", &[])).assert().success();
    let plain = String::from_utf8_lossy(&plain.stderr("").get_output().stdout).into_owned();
    for image in [plain, convert(DOUBTFUL, "svg", &["--graphviz"])] {
        assert_says(&image, &["budget ran out", "is a guess", "Never tried", "stroke-dasharray"]);
    }
}

#[test]
#[ignore = "needs a python3 with AALpy"]
fn aalpy_loads_our_dot() {
    let scratch = Scratch::new();
    let answers = |model: &str, inputs: &[&str]| {
        let script = "import sys, aalpy\n\
                      machine = aalpy.load_automaton_from_file(sys.argv[1], 'mealy')\n\
                      print(len(machine.states), *map(machine.step, sys.argv[2:]))";
        let file = scratch.write("model.dot", convert(model, "dot", &[]));
        let mut python = assert_cmd::Command::new("python3");
        let ran = python.args(["-c", script, &file]).args(inputs).assert().success();
        String::from_utf8_lossy(&ran.get_output().stdout).lines().last().unwrap().to_owned()
    };
    assert_eq!(answers(DOOR, &["key", "pull", "key", "push"]), "4 click thud click swing(in,slow)");
    assert_eq!(answers(AWKWARD, &["GET &#47;a | b"]), "3 </script><script>alert(2)</script>");
    assert_eq!(answers(DOUBTFUL, &["go", "go"]), "2 Went Stayed");
    assert_eq!(answers("tests/corpus/observable/pump.efsm", &[]), "9");
}

#[test]
fn what_is_only_written_is_refused_in_one_line() {
    let scratch = Scratch::new();
    let page = scratch.path("diff.html");
    assert_eq!(efsm(&["diff", DOOR, DOOR, "-o", &page]).code, 0);
    let written = ["json", "svg", "mmd"]
        .map(|format| scratch.write(&format!("door.{format}"), convert(DOOR, format, &[])));
    for path in written.iter().chain([&page]) {
        for verb in ["check", "fmt", "run"] {
            let ran = efsm(&[verb, path]);
            assert_eq!((ran.code, ran.stderr.lines().count()), (2, 1), "{}", ran.stderr);
            assert!(ran.stderr.contains("writes but does not read"), "{}", ran.stderr);
        }
    }
}

#[test]
fn dot_is_read_from_standard_input() {
    let dot = format!("// A door.\n/* It\n creaks. */\n{}", convert(DOOR, "dot", &[]));
    assert_eq!(efsm_with_input(&["diff", "-", DOOR], &dot).code, 0);
    assert_eq!(efsm_with_input(&["check", "-"], &dot).code, 0);
    let converted = efsm_with_input(&["convert", "-", "--to", "efsm"], &dot);
    assert!(converted.stdout.contains("initial state"), "{}", converted.stderr);
}
