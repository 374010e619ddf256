//! `efsm learn --algorithm ehw`, end to end.

use crate::support::{Ran, Scratch, efsm};
use serde_json::Value;

const DRINKS: &str = "examples/models/drinks.efsm";

struct Run {
    ran: Ran,
    report: Value,
    model: String,
    /// Of `efsm diff`, between the system and the model.
    verdict: Value,
}

fn learn(system: &str, flags: &[&str]) -> Run {
    let scratch = Scratch::new();
    let (model, report) = (scratch.path("model.efsm"), scratch.path("report.json"));
    let command = ["learn", system, "--algorithm", "ehw", "-o", &model, "--report", &report];
    let ran = efsm(&[&command, flags].concat());
    let diff = efsm(&["diff", system, &model, "--format", "json"]);
    let diff: Value = serde_json::from_str(&diff.stdout).expect(&ran.stderr);
    let report = serde_json::from_str(&scratch.read("report.json")).unwrap();
    Run { ran, report, model: scratch.read("model.efsm"), verdict: diff["verdict"].clone() }
}

fn learn_text(system: &str, flags: &[&str]) -> Run {
    let scratch = Scratch::new();
    learn(&scratch.write("system.efsm", system), flags)
}

#[track_caller]
fn assert_exact(run: &Run, states: u64) {
    assert_eq!((run.ran.code, run.verdict.as_str()), (0, Some("equivalent")), "{}", run.model);
    assert_eq!(run.report["states"], states, "{}", run.model);
}

#[test]
fn drinks_is_learnt_from_the_black_box_alone() {
    for seed in ["1", "2"] {
        assert_exact(&learn(DRINKS, &["--seed", seed]), 2);
    }
}

#[test]
fn with_a_perfect_oracle_drinks_takes_no_more_than_the_papers_47_steps() {
    let run = learn(DRINKS, &["--oracle", "perfect"]);
    assert_exact(&run, 2);
    assert!(run.report["steps"].as_u64().unwrap() <= 47, "{}", run.report);
    assert_eq!(run.report["oracle"], "perfect");
}

#[test]
fn the_explanation_annotates_every_step_and_refinement() {
    let run = learn(DRINKS, &["--oracle", "perfect", "--explain"]);
    let steps = run.ran.stderr.lines().filter_map(|line| {
        let mut words = line.split_whitespace();
        words.next()?.parse::<usize>().ok().and(words.nth(1))
    });
    let roles: Vec<&str> = steps.collect();
    assert_eq!(run.report["steps"], roles.len());
    for role in ["learn", "W", "transfer", "sample", "counterexample"] {
        assert!(roles.contains(&role), "{role}: {}", run.ran.stderr);
    }
    for remark in ["-- h-ND", "-- W-ND", "-- ReduceFSM", "-- Generalise"] {
        assert!(run.ran.stderr.contains(remark), "{remark}: {}", run.ran.stderr);
    }
}

#[test]
fn the_papers_h_and_w_as_hints_need_no_refinement() {
    let hints = ["--homing", "coin(100)", "--w", "coin(100)"];
    let run = learn(DRINKS, &[&hints[..], &["--oracle", "perfect", "--explain"]].concat());
    assert_exact(&run, 2);
    assert!(run.ran.stderr.contains("homing         coin(100)"), "{}", run.ran.stderr);
    assert!(!run.ran.stderr.contains("-ND"), "{}", run.ran.stderr);
}

#[test]
fn useless_hints_are_refined() {
    assert_exact(&learn(DRINKS, &["--homing", "vend", "--w", "select(tea), vend"]), 2);
}

#[test]
fn states_that_outputs_hide_are_found() {
    assert_exact(&learn("tests/corpus/observable/safe.efsm", &["--oracle", "perfect"]), 6);
}

#[test]
fn random_mealy_machines_are_learnt() {
    for seed in 1..=3_u64 {
        let mut noise = seed;
        let mut draw = |bound: u64| {
            noise = noise.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
            (noise >> 33) % bound
        };
        let mut text = "machine M input a input b output X0 output X1 initial ".to_owned();
        for state in 0..8 {
            let (next, x, y, other) = ((state + 1) % 8, state % 2, draw(2), draw(8));
            text += &format!("state S{state} {{ a / X{x} -> S{next} b / X{y} -> S{other} }}\n");
        }
        let run = learn_text(&text, &[]);
        assert_eq!((run.ran.code, run.verdict.as_str()), (0, Some("equivalent")), "{text}");
    }
}

#[test]
fn a_start_value_is_solved_for() {
    let run = learn_text(
        "machine Dial input turn(by: int in 1..=9) output At(angle: int) register angle = 217
         initial state S { turn(by) / At((angle + 7 * by) % 360) }",
        &[],
    );
    assert_exact(&run, 1);
    assert!(run.model.contains("register angle = 217"), "{}", run.model);
}

#[test]
fn a_refusal_may_depend_on_a_register() {
    let run = learn_text(
        "machine Stack input push input pop output Size(n: int)
         initial state S { push [n < 5] / Size(n + 1) pop [n > 0] / Size(n - 1) }",
        &[],
    );
    assert_exact(&run, 1);
}

#[test]
fn a_limit_that_a_random_walk_would_miss_is_found() {
    let run = learn_text(
        "machine Tally input add input clear input undo output Count(n: int) output Cleared(n: int)
         initial state S { add / Count(min(n + 1, 30)) clear / Cleared(0) undo / Cleared(0) }",
        &[],
    );
    assert_exact(&run, 1);
}

#[test]
fn a_system_outside_the_papers_class_is_never_called_learnt() {
    let run = learn_text(
        "machine Blink input tick output Lit(on: bool) register count: int
         initial state S { tick / Lit(count == 0) do count := (count + 1) % 3 }",
        &[],
    );
    assert_eq!((run.ran.code, run.report["stop"].as_str()), (3, Some("unexplained")));
}

#[test]
fn any_step_budget_gives_a_valid_model() {
    for budget in [0, 1, 4, 5, 11, 23, 60] {
        let run = learn(DRINKS, &["--max-steps", &budget.to_string()]);
        assert_eq!((run.ran.code, run.report["stop"].as_str()), (3, Some("step-budget")));
        assert_eq!(run.report["steps"], budget);
        assert!(run.verdict.is_string(), "{}", run.model);
    }
}

#[test]
fn a_resumed_run_explains_both_parts_of_its_trace() {
    let scratch = Scratch::new();
    let journal = scratch.path("run.jsonl");
    assert_eq!(learn(DRINKS, &["--journal", &journal, "--max-steps", "19"]).ran.code, 3);
    assert_exact(&learn(DRINKS, &["--journal", &journal, "--resume"]), 2);
}

#[test]
fn the_same_seed_gives_the_same_run() {
    let run = || {
        learn(
            "tests/corpus/observable/auction.efsm",
            &["--seed", "5", "--max-steps", "300", "--explain"],
        )
    };
    let (first, second) = (run(), run());
    assert_eq!((first.model, first.ran.stderr), (second.model, second.ran.stderr));
}
