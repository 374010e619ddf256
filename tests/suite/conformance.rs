//! `efsm test`: a system that follows its model passes from anywhere, and a changed one is caught.

use crate::support::mock::{Running, assert_says};
use crate::support::{EFSM, Ran, Scratch, corpus, efsm};

const DRINKS: &str = "examples/models/drinks.efsm";
const SESSION: &str = "tests/fixtures/session.efsm";

fn test(model: &str, system: &str, flags: &[&str]) -> Ran {
    efsm(&[&["test", model], flags, &["--", EFSM, "serve", system]].concat())
}

fn changed(scratch: &Scratch, model: &str, from: &str, to: &str) -> String {
    let text = std::fs::read_to_string(model).unwrap();
    assert!(text.contains(from), "{model} lacks {from}");
    scratch.write("changed.efsm", text.replacen(from, to, 1))
}

/// Where a test leaves these, no short test can tell what some register holds: a password, say.
const SECRETIVE: [&str; 4] = ["login", "fontsize", "map", "vending"];

#[test]
fn every_example_conforms_to_itself_wherever_it_was_left() {
    let has_states =
        |path: &String| std::fs::read_to_string(path).unwrap().contains("initial state");
    let secretive = SECRETIVE.map(corpus::path);
    for model in corpus::paths().into_iter().filter(has_states) {
        let flags: &[&str] = if secretive.contains(&model) { &[] } else { &["--keep-state"] };
        let (_server, address) = Running::serving(&model, flags);
        for seed in ["1", "2"] {
            let ran =
                efsm(&["test", &model, "--seed", seed, "--max-steps=300", "--connect", &address]);
            assert_eq!(ran.code, 0, "{model}: {}{}", ran.stdout, ran.stderr);
        }
    }
}

#[test]
fn a_pass_reports_its_coverage_and_repeats() {
    let ran = test(DRINKS, DRINKS, &["--seed", "4"]);
    assert_eq!((ran.code, ran.stderr.as_str()), (0, ""));
    assert_says(&ran.stdout, &["conforms", "with seed 4, covering 5 of 5 transitions"]);
    assert_eq!(ran.stdout, test(DRINKS, DRINKS, &["--seed", "4"]).stdout);
}

#[test]
fn a_failure_names_the_transition_and_its_trace_replays() {
    let scratch = Scratch::new();
    let system = changed(&scratch, DRINKS, "[t + c <= p]", "[t + c < p]");
    let system = changed(&scratch, &system, "[t + c > p]", "[else]");
    let (trace, xml) = (scratch.path("trace"), scratch.path("junit.xml"));
    let ran = test(DRINKS, &system, &["--save-trace", &trace, "--junit", &xml]);
    assert_eq!(ran.code, 1);
    let broken =
        "Paying: coin(c) [t + c <= p] / Display(t := t + c)  (examples/models/drinks.efsm:22)";
    assert_says(&ran.stdout, &["FAILED", "expected: Display(100)", broken]);
    assert_says(&scratch.read("junit.xml"), &[r#"tests="6" failures="2""#, "[t + c &lt;= p]"]);
    assert_eq!(efsm(&["run", &system, &trace]).code, 0);
    assert_eq!(test(DRINKS, &system, &["--trace", &trace]).code, 1);
}

#[test]
fn mutants_that_a_walk_would_miss_are_caught() {
    let scratch = Scratch::new();
    for (name, from, to) in [
        ("keypad", "[else] / Beep -> Wrong", "[else] / Beep -> Start"),
        ("meter", "total >= 60", "total >= 59"),
        ("handshake", "fin / FinAck(next := (next + 1) % 256)", "fin / FinAck((next + 1) % 255)"),
        ("safe", "pull / Locked -> Shut", "pull / Locked -> One"),
    ] {
        let model = corpus::path(name);
        let ran = test(&model, &changed(&scratch, &model, from, to), &["--from-start"]);
        assert_eq!(ran.code, 1, "{name}: {}", ran.stdout);
    }
}

const TALLY: &str = "machine Tally
input add(n: int in 1..=9)
input show
output Added
output Sum(sum: int)
register total: int = 0
initial state S {
  add(n) / Added do total := total + n
  show / Sum(total + 1)
}";

#[test]
fn a_hidden_register_is_worked_out_from_the_answers() {
    let scratch = Scratch::new();
    let model = scratch.write("tally.efsm", TALLY);
    let running = changed(&scratch, &model, "= 0", "= 4000");
    let ran = test(&model, &running, &[]);
    assert_eq!(ran.code, 0, "{}", ran.stdout);
    assert_says(&ran.stdout, &["did not begin where the model does", "covering 2 of 2"]);
    assert_eq!(test(&model, &running, &["--from-start"]).code, 1);
    let wrong = changed(&scratch, &running, "total + n", "total + min(n, 8)");
    assert_eq!(test(&model, &wrong, &[]).code, 1);
}

#[test]
fn a_register_that_never_shows_is_not_called_tested() {
    let scratch = Scratch::new();
    let model = scratch.write("tally.efsm", TALLY.replace("total + 1", "total % 7"));
    let ran = test(&model, &changed(&scratch, &model, "total + n", "total + 1"), &[]);
    assert_eq!(ran.code, 3);
    assert_says(&ran.stdout, &["--from-start", "not covered: S: show"]);
}

#[test]
fn too_few_steps_are_inconclusive() {
    let ran = test(DRINKS, DRINKS, &["--max-steps", "3"]);
    assert_eq!(ran.code, 3);
    assert_says(&ran.stdout, &["the steps ran out", "\n3 steps"]);
}

#[test]
fn a_test_of_no_steps_is_refused() {
    let scratch = Scratch::new();
    for flags in [["--trace", &scratch.write("t", "// vend\n")], ["--max-steps", "0"]] {
        let ran = test(DRINKS, DRINKS, &flags);
        assert_eq!((ran.code, ran.stdout.as_str()), (2, ""));
        assert_says(&ran.stderr, &["no steps, so there is nothing to test"]);
    }
}

#[test]
fn restarts_cover_a_model_with_a_trap_and_shorten_a_failure() {
    let scratch = Scratch::new();
    let (_server, address) = Running::serving(SESSION, &[]);
    let ran = efsm(&["test", SESSION, "--connect", &address, "--restart"]);
    assert_eq!(ran.code, 0);
    assert_says(&ran.stdout, &["restarts", "covering 12 of 12"]);

    let system = changed(&scratch, SESSION, "data / Data", "data / Data -> Fresh");
    let (_server, address) = Running::serving(&system, &[]);
    let trace = scratch.path("trace");
    let ran = efsm(&["test", SESSION, "--connect", &address, "--restart", "--save-trace", &trace]);
    assert_eq!((ran.code, scratch.read("trace").lines().count()), (1, 4), "{}", ran.stdout);
}

#[test]
fn a_system_found_in_its_trap_is_inconclusive() {
    let scratch = Scratch::new();
    let dead = changed(&scratch, SESSION, "initial state", "state");
    let ran = test(SESSION, &changed(&scratch, &dead, "state Dead", "initial state Dead"), &[]);
    assert_eq!(ran.code, 3);
    assert_says(&ran.stdout, &["in a trap, in Dead", "covering 3 of 12"]);
}

#[test]
fn a_given_trace_is_checked_and_printed_even_without_states() {
    let scratch = Scratch::new();
    let text = std::fs::read_to_string(DRINKS).unwrap();
    let interface = scratch.write("i.efsm", text.split("initial state").next().unwrap());
    let ran =
        test(&interface, DRINKS, &["--trace", &scratch.write("t", "select(tea)\nvend / silent")]);
    assert_eq!(ran.code, 0);
    assert!(ran.stdout.starts_with("select(tea) / Beverage(tea, 0, 100)\nvend / silent\n"));
    let ran = test(&interface, DRINKS, &["--trace", &scratch.write("t", "vend / silent")]);
    assert_eq!(ran.code, 1);
    assert_says(&ran.stdout, &["step 1 does not follow the trace", "expected: silent"]);
    assert_eq!(test(&interface, DRINKS, &["--trace", &scratch.write("t", "coin(7)")]).code, 2);
}

#[test]
fn an_ignored_parameter_is_not_checked() {
    let scratch = Scratch::new();
    let system = changed(&scratch, DRINKS, "/ Reject(c)", "/ Reject(c + 1)");
    assert_eq!(test(DRINKS, &system, &[]).code, 1);
    assert_eq!(test(DRINKS, &system, &["--ignore", "Reject.c"]).code, 0);
    assert_says(&test(DRINKS, &system, &["--ignore", "Display.c"]).stderr, &["no output has"]);
}

#[test]
fn a_fault_is_an_error_and_not_a_failure() {
    let scratch = Scratch::new();
    let ran =
        efsm(&["test", DRINKS, "--junit", &scratch.path("junit.xml"), "--", EFSM, "--version"]);
    assert_eq!(ran.code, 2);
    assert_says(&ran.stderr, &["step 1", "received: efsm"]);
    assert_says(&scratch.read("junit.xml"), &[r#"failures="0" errors="1""#]);
    assert_says(&efsm(&["test", DRINKS]).stderr, &["name the system"]);
}
