//! `efsm diff` as a command: its exit codes, its text and its JSON.

use efsm::{Comparison, DiffOptions, Model};
use serde_json::{Value, json};

use crate::support::mock::assert_says;
use crate::support::{EFSM, Scratch, efsm};

const DRINKS: &str = "examples/models/drinks.efsm";
const TICKETS: &str = "tests/corpus/observable/tickets.efsm";
/// Keeps a search that cannot end in a proof short.
const BRIEF: &str = "--effort=0.002";

fn edited(scratch: &Scratch, model: &str, edits: &[(&str, &str)]) -> String {
    let edit = |text: String, (old, new): &(&str, &str)| {
        assert!(text.contains(old), "{model} lacks {old}");
        text.replace(old, new)
    };
    scratch.write("edited.efsm", edits.iter().fold(std::fs::read_to_string(model).unwrap(), edit))
}

/// Two models in the fixtures.
fn pair(name: &str, extension: &str) -> [String; 2] {
    ["", ".other"].map(|side| format!("tests/fixtures/diff/{name}{side}.{extension}"))
}

fn report(args: &[&str]) -> (i32, Value) {
    let ran = efsm(&[&["diff", "--format", "json"], args].concat());
    (ran.code, serde_json::from_str(&ran.stdout).expect(&ran.stderr))
}

#[test]
fn equivalence_names_its_proof_and_pairs_the_states() {
    let scratch = Scratch::new();
    let other = edited(&scratch, DRINKS, &[("Paying", "Busy"), ("[t + c > p]", "[else]")]);
    let (code, json) = report(&[DRINKS, &other, "--no-z3"]);
    assert_eq!(
        (code, &json["verdict"], &json["proof"]),
        (0, &json!("equivalent"), &json!("sweep"))
    );
    assert_eq!(json["correspondence"], json!([["Idle", "Idle"], ["Paying", "Busy"]]));
    assert_says(&efsm(&["diff", DRINKS, &other]).stdout, &["exhaustive sweep", "Paying ~ Busy"]);
}

#[test]
fn a_difference_shows_both_transitions_and_a_witness_that_runs() {
    let scratch = Scratch::new();
    let other = edited(&scratch, DRINKS, &[("/ Reject(c)", "/ Reject(t)")]);
    let (code, json) = report(&[DRINKS, &other]);
    assert_eq!((code, &json["verdict"], &json["complete"]), (1, &json!("different"), &json!(true)));
    assert_eq!(json["witness"], json!(["select(tea)", "coin(200)"]));
    let (a, b) = (&json["divergences"][0]["a"], &json["divergences"][0]["b"]);
    assert_eq!([&a["answer"], &b["answer"]], ["Reject(200)", "Reject(0)"]);

    let text = efsm(&["diff", DRINKS, &other]).stdout;
    let places = [format!("{DRINKS}:{}:", a["line"]), format!("edited.efsm:{}:", b["line"])];
    assert_says(&text, &[&places[0], &places[1], "A answers Reject(200)", "B answers Reject(0)"]);
    let steps = text.lines().skip_while(|line| !line.starts_with("Divergence 1")).skip(1).take(2);
    let trace = scratch.write("trace", steps.collect::<Vec<_>>().join("\n"));
    assert_eq!([DRINKS, &other].map(|model| efsm(&["run", model, &trace]).code), [0, 1]);
}

#[test]
fn a_wrong_target_is_traced_back_from_the_answer_that_shows_it() {
    let (scratch, safe) = (Scratch::new(), "tests/corpus/observable/safe.efsm");
    let other = edited(&scratch, safe, &[("pull / Locked -> Shut", "pull / Locked -> One")]);
    let (_, json) = report(&[safe, &other]);
    for divergence in json["divergences"].as_array().unwrap() {
        let turn = divergence["wrong_turn"].as_u64().unwrap() as usize;
        assert_eq!(divergence["witness"][turn - 1], "pull", "{divergence}");
    }
    let pairs = json["correspondence"].as_array().unwrap();
    assert!(pairs.iter().all(|pair| pair[0] == pair[1]), "{pairs:?}");
    assert_says(&efsm(&["diff", safe, &other]).stdout, &["A goes to Shut", "B goes to One"]);
}

#[test]
fn a_different_start_is_suggested_and_then_ignored() {
    let scratch = Scratch::new();
    let start = [("initial state Idle", "state Idle"), ("state Paying", "initial state Paying")];
    let other = edited(&scratch, DRINKS, &start);
    let (code, json) = report(&[DRINKS, &other]);
    assert_eq!((code, &json["suggestion"]), (1, &json!("--ignore-start")));
    let (code, json) = report(&[DRINKS, &other, "--ignore-start"]);
    assert_eq!((code, &json["prefix"]), (0, &json!(["vend"])));
}

#[test]
fn a_dead_end_proves_nothing_and_what_it_hides_is_named() {
    let scratch = Scratch::new();
    for (name, extension, transition) in [
        ("sink-equivalent", "dot", "fetch / Data"),
        ("saturated", "efsm", "bid(a) [a > h] / Hi("),
        ("used-up", "efsm", "f(a) [n < 3] / Yes do n := n + 1"),
    ] {
        let ([a, b], page) = (pair(name, extension), scratch.path("page.html"));
        let (code, json) = report(&[&a, &b, "--ignore-start", "--no-z3", "-o", &page]);
        assert_eq!((code, &json["verdict"]), (3, &json!("unknown")), "{name}");
        assert_says(&json["out_of_reach"]["a"].to_string(), &[transition]);
        assert_says(&json["summary"].to_string(), &["Out of reach for A", transition]);
        let escaped = transition.replace('<', "&lt;").replace('>', "&gt;");
        assert_says(&scratch.read("page.html"), &[&format!("<code>{escaped}")]);
    }
    let [a, b] = pair("used-up", "efsm");
    let ran = efsm(&["diff", &a, &b, "--ignore-start"]);
    assert_says(&ran.stdout, &["unknown: ", "`f(a) [n < 50] / Yes do n := n + 1` in `S`"]);
    let [a, b] = [a, b].map(|path| Model::parse(&std::fs::read_to_string(path).unwrap()).unwrap());
    let found = efsm::diff_report(&a, &b, &DiffOptions::default().ignore_start(true)).unwrap();
    assert_eq!(found.comparison, Comparison::Unknown);
    assert_says(&found.summary.concat(), &["Out of reach for B", "[n < 50]"]);
}

#[test]
fn a_witness_with_tokens_replays_on_both_files() {
    let scratch = Scratch::new();
    let [spec, actual] =
        ["", ".actual"].map(|side| format!("tests/corpus/specs/sessions{side}.efsm"));
    let (code, json) = report(&[&spec, &actual, "--no-z3", "--effort=0.1"]);
    let divergences = json["divergences"].as_array().unwrap();
    assert_eq!((code, divergences.len()), (1, 2));
    for divergence in divergences {
        let inputs = divergence["witness"].as_array().unwrap().iter();
        let inputs: String = inputs.map(|input| format!("{}\n", input.as_str().unwrap())).collect();
        let trace = scratch.write("witness.txt", inputs);
        for (model, side) in [(&spec, "a"), (&actual, "b")] {
            let ran = efsm(&["run", model, &trace]);
            let answer = divergence[side]["answer"].as_str().unwrap();
            assert_says(ran.stdout.lines().last().unwrap(), &[answer]);
        }
    }
}

#[test]
fn chosen_arguments_are_named_and_a_choice_that_is_not_drawn_is_a_reason() {
    let scratch = Scratch::new();
    let model = |name: &str, arg: &str, guard: &str| {
        let text = format!(
            "machine M input go output V(t: int) output Yes
             initial state S {{ go / V({arg}) -> T }} state T {{ go [{guard}] / Yes }}"
        );
        scratch.write(name, text)
    };
    let (a, page) = (model("a.efsm", "fresh()", "t % 2 == 0"), scratch.path("page.html"));
    let b = model("b.efsm", "any()", "t % 2 == 0");
    let ran = efsm(&["diff", &a, &b, "--no-z3", BRIEF, "-o", &page]);
    assert_says(&ran.stdout, &["  // where t is fresh(); B: V(", "), where t is any()"]);
    assert_says(&scratch.read("page.html"), &["where t is fresh()", "where t is any()"]);
    let (_, json) = report(&[&a, &b, "--no-z3", BRIEF]);
    assert_eq!(json["divergences"][0]["b"]["chosen"], json!({"t": "any"}));
    let drawn = efsm(&["run", &a, &scratch.write("go.txt", "go")]).stdout;
    let drawn: String = drawn.split(['(', ')']).nth(1).unwrap().to_owned();
    let [a, b] = [("a.efsm", "t == t".to_owned()), ("b.efsm", format!("t == {drawn}"))]
        .map(|(name, guard)| model(name, "fresh()", &guard));
    let (code, json) = report(&[&a, &b, "--no-z3", BRIEF]);
    let choice = json!({"reason": "other-seed", "seed": 1, "witness": ["go", "go"]});
    assert_eq!((code, &json["choice"]), (3, &choice));
    assert_says(&json["summary"].to_string(), &["efsm run --seed 1"]);
}

fn needs_an_invariant(scratch: &Scratch) -> String {
    edited(scratch, TICKETS, &[("served < issued", "served != issued")])
}

#[test]
fn no_proof_is_exit_3_and_says_what_would_settle_it() {
    let scratch = Scratch::new();
    let ran = efsm(&["diff", TICKETS, &needs_an_invariant(&scratch), "--no-z3", BRIEF]);
    assert_eq!(ran.code, 3);
    assert_says(&ran.stdout, &["unknown: ", "a test, not a proof", "leave out --no-z3"]);
}

#[test]
fn an_unknown_verdict_on_machines_without_memory_makes_sense() {
    let scratch = Scratch::new();
    let model = |name: &str, state: &str, y: &str| {
        let interface = "machine M input a(x: int) output O(y: int)";
        scratch.write(name, format!("{interface} initial state {state} {{ a(x) / O({y}) }}"))
    };
    let a = model("a.efsm", "S", "x % 7 + (x / 7) * 7");
    for (state, place) in [("S", "`a` in `S`."), ("T", "`a` in A's `S` and B's `T`.")] {
        let mut without_z3 = assert_cmd::Command::new(EFSM);
        without_z3.args(["diff", &a, &model("b.efsm", state, "x"), BRIEF]).env("PATH", "");
        let text = String::from_utf8(without_z3.output().unwrap().stdout).unwrap();
        assert_says(&text, &["runs of up to 1 input.", place, "put z3 on the PATH"]);
    }
}

#[test]
#[ignore = "needs z3"]
fn z3_is_taken_from_the_path() {
    let scratch = Scratch::new();
    let (code, json) = report(&[TICKETS, &needs_an_invariant(&scratch), "--effort=0.1"]);
    assert_eq!((code, &json["proof"]), (0, &json!("z3-horn")));
}

/// A shell script that says `length` to the probe of strings, and runs `verdict` for each question.
#[cfg(unix)]
fn mock_solver(scratch: &Scratch, length: u32, verdict: &str) -> String {
    use std::os::unix::fs::PermissionsExt;

    let script = format!(
        "#!/bin/sh
        echo started >> \"$0.log\"
        while read -r line; do case $line in
          '(simplify'*) echo {length};;
          '(check-sat)') {verdict};;
          '(echo'*) echo efsm-end-of-reply;;
        esac; done"
    );
    let solver = scratch.write("solver", script);
    std::fs::set_permissions(&solver, PermissionsExt::from_mode(0o755)).unwrap();
    solver
}

#[test]
#[cfg(unix)]
fn a_solver_that_misreads_escapes_is_not_believed() {
    let (scratch, [a, b]) = (Scratch::new(), pair("old-z3", "efsm"));
    let old = mock_solver(&scratch, 10, "echo unsat");
    let ran = efsm(&["diff", &a, &b, "--z3", &old, BRIEF]);
    assert_eq!(ran.code, 3, "{}", ran.stdout);
    assert_says(&ran.stdout, &["z3 misreads `\\u{..}`", "use a current z3"]);
    assert_eq!(scratch.read("solver.log"), "started\n");
    // It is the probe that stands between this solver and a false proof.
    let believed = mock_solver(&scratch, 2, "echo unsat");
    assert_eq!(efsm(&["diff", &a, &b, "--z3", &believed, BRIEF]).code, 0);
}

#[test]
#[ignore = "needs z3"]
fn a_current_z3_finds_the_login_that_an_old_one_rules_out() {
    let [a, b] = pair("old-z3", "efsm");
    let (code, json) = report(&[&a, &b, "--effort=0.1"]);
    assert_eq!((code, &json["witness"]), (1, &json!(["login(\"admin\", 104729, 45589)"])));
}

#[test]
#[cfg(unix)]
fn a_solver_that_fails_proves_nothing() {
    let scratch = Scratch::new();
    let other = needs_an_invariant(&scratch);
    // An answer that follows an error is to another question than the one that was asked.
    let confused = "echo '(error \"unknown sort\")'; echo unsat";
    for (verdict, cause) in [("exit 1", "z3 exited"), (confused, "unknown sort")] {
        let solver = mock_solver(&scratch, 2, verdict);
        let ran = efsm(&["diff", TICKETS, &other, "--z3", &solver, BRIEF]);
        assert_eq!(ran.code, 3, "{}", ran.stdout);
        assert_says(&ran.stdout, &[cause]);
    }
    let ran = efsm(&["diff", TICKETS, &other, "--z3", &scratch.path("missing"), BRIEF]);
    assert_says(&ran.stdout, &["unknown: ", "z3 did not start"]);
}

#[test]
fn what_cannot_be_compared_or_written_is_exit_2() {
    let scratch = Scratch::new();
    let broken = scratch.write("broken.efsm", "machine M initial state S { go / Ok }");
    let cases: [(&[&str], &str); 4] = [
        (&["examples/systems/account/interface.efsm"], "has no states"),
        (&[&broken], "broken.efsm:1:"),
        (&[DRINKS, "-o", "diff.txt"], "not an .html file"),
        (&[DRINKS, "-o", "no/such/folder.html"], "its folder does not exist"),
    ];
    for (args, message) in cases {
        let ran = efsm(&[&["diff", DRINKS], args].concat());
        assert_eq!((ran.code, ran.stdout.as_str()), (2, ""));
        assert_says(&ran.stderr, &[message]);
    }
}
