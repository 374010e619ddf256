//! `efsm learn` as a command: its budgets, its account of a run, and what it says when it fails.

use crate::support::mock::{self, Running, assert_says};
use crate::support::{EFSM, Ran, Scratch, efsm};
use rand::{RngExt, SeedableRng};
use serde_json::{Value, json};

const DRINKS: &str = "examples/models/drinks.efsm";
const SESSION: &str = "tests/fixtures/session.efsm";

/// The run, and its report.
fn learn(model: &str, flags: &[&str]) -> (Ran, Value) {
    let scratch = Scratch::new();
    let ran = efsm(&[&["learn", model, "--report", &scratch.path("report.json")], flags].concat());
    let report = std::fs::read_to_string(scratch.path("report.json")).expect(&ran.stderr);
    (ran, serde_json::from_str(&report).unwrap())
}

fn learn_mock<S>(interface: &str, flags: &[&str], system: fn() -> S) -> (Ran, Value)
where
    S: FnMut(&Value) -> Option<Value> + 'static,
{
    let scratch = Scratch::new();
    let address = mock::serve(system);
    learn(&scratch.write("i.efsm", interface), &[&["--connect", &address], flags].concat())
}

fn kinds(report: &Value) -> Vec<&str> {
    report["findings"].as_array().unwrap().iter().map(|f| f["kind"].as_str().unwrap()).collect()
}

#[test]
fn the_header_and_the_report_give_one_account() {
    let (ran, report) = learn(DRINKS, &["--seed", "7"]);
    assert_eq!(ran.code, 0, "{}", ran.stderr);
    let version = env!("CARGO_PKG_VERSION");
    let cost = format!("// Learnt by efsm {version} with seed 7, in {} steps.", report["steps"]);
    let test = format!("predicted the last {} steps", report["tested"]["steps"]);
    assert_says(&ran.stdout, &[&cost, &test]);
    assert_eq!([&report["stop"], &report["oracle"]], ["tested", "black-box"]);
    assert_eq!([&report["version"], &report["seed"], &report["states"]], [1, 7, 2]);
    assert!(report["steps_to_last_correction"].as_u64() < report["steps"].as_u64());
    assert_eq!(ran.stderr.lines().count(), 2, "a pipe gets no progress: {}", ran.stderr);
    let scratch = Scratch::new();
    assert_eq!(efsm(&["fmt", "--check", &scratch.write("m.efsm", &ran.stdout)]).code, 0);
}

#[test]
fn the_same_seed_gives_the_same_bytes_however_the_system_is_reached() {
    let (_server, address) = Running::serving(DRINKS, &[]);
    let systems: [&[&str]; 3] = [&[], &["--", EFSM, "serve", DRINKS], &["--connect", &address]];
    let runs =
        systems.map(|system| learn(DRINKS, system)).map(|(ran, report)| (ran.stdout, report));
    assert_eq!(runs[0], runs[1]);
    assert_eq!(runs[0], runs[2]);
}

#[test]
fn a_budget_that_runs_out_still_gives_a_model() {
    let scratch = Scratch::new();
    for (flag, stop, steps) in
        [("--max-steps=4", "step-budget", 4), ("--max-time=1e-9", "time-budget", 0)]
    {
        let (ran, report) = learn(DRINKS, &[flag]);
        assert_eq!((ran.code, &report["stop"], &report["steps"]), (3, &json!(stop), &json!(steps)));
        assert_eq!(efsm(&["check", &scratch.write("m.efsm", &ran.stdout)]).code, 0);
    }
}

#[test]
fn a_learnt_model_states_the_start_values_that_it_reads() {
    let scratch = Scratch::new();
    let cell = "machine Cell input set(x: int in 1..=9) input get output Ok output Holds(v: int)
        initial state S { set(x) / Ok  get / Holds(x) }";
    let ran = efsm(&["learn", &scratch.write("cell.efsm", cell)]);
    assert_says(&ran.stdout, &["register x = 0"]);
    let checked = efsm(&["check", "--deny", "warnings", &scratch.write("m.efsm", ran.stdout)]);
    assert_eq!(checked.code, 0, "{}", checked.stderr);
}

#[test]
fn mistakes_in_the_command_are_found_before_the_first_step() {
    let cases: [(&[&str], &str); 7] = [
        (&["examples/systems/account/interface.efsm"], "name the system"),
        (&[DRINKS, "-o", "no/such/folder.efsm"], "its folder does not exist"),
        (&[DRINKS, "--max-time", "soon"], "give a time"),
        (&[DRINKS, "--ignore", "when"], "no output has a parameter `when`"),
        (&[DRINKS, "--homing", "vend"], "need --algorithm ehw"),
        (&[DRINKS, "--algorithm", "ehw", "--w", "vend, coin(7)"], "--w vend, coin(7):"),
        (&[DRINKS, "--algorithm", "ehw", "--oracle", "perfect", "--restart"], "cannot go with"),
    ];
    for (args, message) in cases {
        let ran = efsm(&[&["learn"], args].concat());
        assert_eq!((ran.code, ran.stdout.as_str()), (2, ""));
        assert_says(&ran.stderr, &[message]);
    }
    let scratch = Scratch::new();
    let model = scratch.write("m.efsm", std::fs::read(DRINKS).unwrap());
    assert_says(&efsm(&["learn", &model, "-o", &model]).stderr, &["already uses it"]);
}

#[test]
fn a_trap_is_noticed_and_restarts_get_out_of_it() {
    let (ran, report) = learn(SESSION, &[]);
    assert_eq!((ran.code, kinds(&report)), (3, vec!["trap"]), "{}", ran.stderr);
    assert_says(&ran.stderr, &["in a trap", "--restart"]);

    let scratch = Scratch::new();
    let (_server, address) = Running::serving(SESSION, &[]);
    for system in [&["--connect", &address][..], &["--", EFSM, "serve", SESSION]] {
        let (ran, report) = learn(SESSION, &[&["--restart"], system].concat());
        assert_eq!((ran.code, &report["transitions"]), (0, &json!(12)), "{}", ran.stderr);
        assert_eq!(efsm(&["diff", SESSION, &scratch.write("m.efsm", &ran.stdout)]).code, 0);
    }
}

const STAMPED: &str = "machine Lamp input press input look output Lit(on: bool, at: int) output Ok";

fn stamped_lamp() -> impl FnMut(&Value) -> Option<Value> {
    let (mut on, mut at, mut random) = (false, 0, rand_chacha::ChaCha8Rng::seed_from_u64(1));
    move |request| {
        at += random.random_range(1..100_000_i64);
        on ^= request["input"] == "press";
        Some(match request["input"] == "press" {
            true => json!({"output": "Ok"}),
            false => json!({"output": "Lit", "args": {"on": on, "at": at}}),
        })
    }
}

#[test]
fn a_noisy_parameter_is_named_and_can_be_ignored() {
    let (ran, report) = learn_mock(STAMPED, &[], stamped_lamp);
    assert_eq!((ran.code, &report["stop"]), (3, &json!("unexplained")), "{}", ran.stderr);
    assert_says(&ran.stderr, &["the parameter `at` of `Lit`", "against", "--ignore Lit.at"]);
    let (ran, report) = learn_mock(STAMPED, &["--ignore", "Lit.at"], stamped_lamp);
    assert_eq!((ran.code, kinds(&report)), (0, vec![]), "{}", ran.stderr);
    assert_says(&ran.stdout, &["Ignored", "at := 0"]);
}

const FLAKY: &str = "machine Link input ping input name output Pong output Lost output Name";

fn flaky_link() -> impl FnMut(&Value) -> Option<Value> {
    static CONNECTIONS: std::sync::atomic::AtomicU64 = std::sync::atomic::AtomicU64::new(0);
    let seed = CONNECTIONS.fetch_add(1, std::sync::atomic::Ordering::Relaxed);
    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(seed);
    move |request| {
        let pong = if random.random_ratio(1, 5) { "Lost" } else { "Pong" };
        Some(json!({"output": if request["input"] == "ping" { pong } else { "Name" }}))
    }
}

#[test]
fn chance_shows_as_a_clash_and_restarts_make_it_proof() {
    for (flags, kind) in [(&[][..], "clash"), (&["--restart"], "nondeterminism")] {
        let (ran, report) = learn_mock(FLAKY, flags, flaky_link);
        assert_eq!((ran.code, &report["stop"]), (3, &json!("unexplained")), "{}", ran.stderr);
        assert_eq!(kinds(&report), [kind], "{}", ran.stderr);
        assert_says(&ran.stderr, &["the output for `ping`", "ping / Lost", "ping / Pong"]);
    }
}

#[test]
fn a_silent_step_that_changes_something_is_named() {
    let interface = "machine Lamp input press input look input wait output On output Off";
    let (ran, report) = learn_mock(interface, &[], || {
        let mut on = false;
        move |request: &Value| {
            on ^= request["input"] == "press";
            let seen = if on { "On" } else { "Off" };
            Some(json!({"output": if request["input"] == "look" { seen } else { "silent" }}))
        }
    });
    assert_eq!((ran.code, kinds(&report)[0]), (3, "quiet-change"), "{}", ran.stderr);
    assert_says(&ran.stderr, &["`press` changes something although it answers `silent`"]);
}

#[test]
fn a_function_too_hard_for_the_learner_is_not_blamed_on_the_system() {
    let interface = "machine Hash input hash(x: int in 0..=40) output Digest(x: int, y: int)";
    let (ran, report) = learn_mock(interface, &["--max-steps", "300"], || {
        |request: &Value| {
            let x = request["args"]["x"].as_u64()?;
            let y: u32 = rand_chacha::ChaCha8Rng::seed_from_u64(x).random();
            Some(json!({"output": "Digest", "args": {"x": x, "y": y}}))
        }
    });
    assert!(kinds(&report).iter().all(|kind| *kind == "unexplained"), "{}", ran.stderr);
}

#[test]
fn an_output_named_as_a_page_gets_a_warning() {
    let scratch = Scratch::new();
    for (name, warns) in [("m.HTML", true), ("m.efsm", false), ("m.txt", false)] {
        let ran = efsm(&["learn", DRINKS, "--max-steps=0", "-o", &scratch.path(name)]);
        assert_eq!(ran.stderr.contains("will hold .efsm text"), warns, "{}", ran.stderr);
        assert_says(&scratch.read(name), &["machine Drinks"]);
    }
}
