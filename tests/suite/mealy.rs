//! The default learner on machines without parameters. Every verdict of "exact" is a proof.

use std::fmt::Debug;
use std::hash::Hash;

use efsm::{
    Answer, Comparison, DiffOptions, Event, LearnOptions, Model, Stop, System, SystemError,
};
use indexmap::IndexSet;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::Value;

use crate::support::{Scratch, efsm};

/// The machine that `step` describes, from `start`. An output of "" is a refusal.
fn machine<S: Clone + Eq + Hash, O: ToString>(
    start: S,
    inputs: &[&str],
    step: impl Fn(&S, &str) -> (O, S),
) -> Model {
    let (mut states, mut outputs) = (IndexSet::from([start]), IndexSet::new());
    let (mut body, mut index) = (String::new(), 0);
    while let Some(state) = states.get_index(index).cloned() {
        body += &format!("state S{index} {{\n");
        for input in inputs {
            let (output, target) = step(&state, input);
            if !output.to_string().is_empty() {
                let output = outputs.insert_full(output.to_string()).0;
                body += &format!("{input} / O{output} -> S{}\n", states.insert_full(target).0);
            }
        }
        (body, index) = (body + "}\n", index + 1);
    }
    let inputs: String = inputs.iter().map(|input| format!("input {input}\n")).collect();
    let outputs: String = (0..outputs.len()).map(|id| format!("output O{id}\n")).collect();
    Model::parse(&format!("machine M\n{inputs}{outputs}initial {body}")).unwrap()
}

const LETTERS: [&str; 5] = ["a", "b", "c", "d", "e"];

/// By state and input, the output and the target. Input `a` goes round all states.
type Table = Vec<Vec<(u32, usize)>>;

fn random_table(states: usize, inputs: usize, outputs: u32, random: &mut ChaCha8Rng) -> Table {
    let mut edge = |state, input| {
        let target = if input == 0 { (state + 1) % states } else { random.random_range(0..states) };
        (random.random_range(0..outputs), target)
    };
    (0..states).map(|state| (0..inputs).map(|input| edge(state, input)).collect()).collect()
}

fn from_table(table: &Table) -> Model {
    let column = |input: &str| LETTERS.iter().position(|letter| *letter == input).unwrap();
    machine(0, &LETTERS[..table[0].len()], |&state, input| table[state][column(input)])
}

/// A parcel can be left in a locker at any time, and shows only when the owner signs in and asks.
/// No single input homes.
fn locker() -> Model {
    let inputs = ["enter", "leave", "deliver", "recall", "ask", "wait"];
    machine((0, false), &inputs, |&(stage, full): &(u8, bool), input| match (input, stage) {
        ("enter", 0 | 1) => ("ok", (stage + 1, full)),
        ("leave", _) => ("ok", (0, full)),
        ("deliver", 0) => ("ok", (0, true)),
        ("recall", 1) => ("ok", (1, false)),
        ("ask", 2) => (if full { "parcel" } else { "empty" }, (2, full)),
        _ => ("ok", (stage, full)),
    })
}

/// Three right inputs in a row open a session. Any wrong one closes it, for good without `reset`.
fn handshake(has_reset: bool) -> Model {
    let inputs = ["hello", "key", "done", "data", "reset"];
    machine(Some(0), &inputs[..4 + usize::from(has_reset)], |stage, input| match (*stage, input) {
        (_, "reset") => ("ok", Some(0)),
        (Some(3), "data") => ("echo", Some(3)),
        (Some(stage), _) if inputs[stage] == input => ("ok", Some(stage + 1)),
        (Some(_), _) => ("alert", None),
        (None, _) => ("closed", None),
    })
}

fn learn(system: &Model, options: LearnOptions) -> efsm::Learnt {
    efsm::learn(&system.interface(), &mut system.simulate().unwrap(), &options).unwrap()
}

#[track_caller]
fn assert_exact(system: &Model, seed: u64, case: impl Debug) -> efsm::Learnt {
    let learnt = learn(system, LearnOptions::default().seed(seed));
    assert!(matches!(learnt.stop, Stop::Tested), "{case:?}, seed {seed}: {:?}", learnt.stop);
    let comparison = efsm::diff(system, &learnt.model, &DiffOptions::default().ignore_start(true));
    assert_eq!(comparison.unwrap(), Comparison::Equivalent, "{case:?}, seed {seed}");
    assert!(learnt.model.states().len() <= system.states().len(), "{case:?}, seed {seed}");
    learnt
}

#[test]
fn random_machines_are_learnt() {
    for (states, inputs, outputs) in [(1, 1, 1), (5, 1, 3), (8, 5, 2), (15, 3, 3), (30, 2, 2)] {
        for seed in 0..4 {
            let table = random_table(states, inputs, outputs, &mut ChaCha8Rng::seed_from_u64(seed));
            assert_exact(&from_table(&table), seed, &table);
        }
    }
}

#[test]
fn a_large_machine_takes_steps_in_proportion() {
    let table = random_table(240, 2, 4, &mut ChaCha8Rng::seed_from_u64(1));
    let learnt = assert_exact(&from_table(&table), 1, "240 states");
    assert!(learnt.steps < 100 * 240 * 2, "{}", learnt.steps);
}

/// Puts a copy of a transition's target behind it, the same but for one output or one target.
fn plant_a_twin(table: &mut Table, random: &mut ChaCha8Rng) {
    let (states, inputs) = (table.len(), table[0].len());
    let (source, input) = (random.random_range(0..states), random.random_range(1..inputs));
    let mut twin = table[table[source][input].1].clone();
    table[source][input].1 = states;
    let (output, target) = &mut twin[random.random_range(1..inputs)];
    match random.random() {
        true => *output ^= 1,
        false => *target = (*target + random.random_range(1..states)) % states,
    }
    table.push(twin);
}

#[test]
fn one_state_is_found_among_hundreds() {
    for seed in 0..4 {
        let random = &mut ChaCha8Rng::seed_from_u64(seed);
        let mut table = random_table(250, 4, 4, random);
        plant_a_twin(&mut table, random);
        assert_exact(&from_table(&table), seed, "251 states");
    }
}

#[test]
fn one_state_is_found_wherever_it_hides() {
    for seed in 0..30 {
        let random = &mut ChaCha8Rng::seed_from_u64(seed);
        let mut table = random_table(6, 4, 2, random);
        plant_a_twin(&mut table, random);
        assert_exact(&from_table(&table), seed, &table);
    }
}

#[test]
fn a_mode_that_lasts_long_and_seldom_shows_is_found() {
    (0..5).for_each(|seed| _ = assert_exact(&locker(), seed, "locker"));
}

#[test]
fn two_flags_that_idle_inputs_set_in_turn_are_found() {
    // `arm` and then `load` change only where `fire` leads, and that shows only in a later answer.
    let inputs = ["arm", "load", "fire", "look", "idle1", "idle2", "drop1", "drop2", "drop3"];
    let system = machine(0, &inputs, |&state, input| match (state, input) {
        (0, "arm") => ("ok", 1),
        (1, "load") => ("ok", 2),
        (0 | 1, "fire") => ("ok", 3),
        (2, "fire") | (0..3, "drop1" | "drop2" | "drop3") => ("ok", 4),
        (3, "look") => ("missed", 0),
        (4, "look") => ("hit", 0),
        _ => ("ok", state),
    });
    (0..20).for_each(|seed| _ = assert_exact(&system, seed, "flags"));
}

#[test]
fn a_sink_does_not_swallow_the_test() {
    for seed in 0..5 {
        assert!(assert_exact(&handshake(true), seed, "handshake").steps < 4000);
    }
}

#[test]
fn a_limit_on_retries_is_found_although_no_output_announces_it() {
    let retries = machine(0, &["wrong", "right", "look"], |&count, input| match input {
        "wrong" => ("no", 8.min(count + 1)),
        "right" => (if count == 8 { "no" } else { "yes" }, 0),
        _ => ("no", 0),
    });
    (0..5).for_each(|seed| _ = assert_exact(&retries, seed, "retries"));
}

#[test]
fn refusals_make_a_combination_lock_cheap() {
    let code = ["c", "a", "e", "e", "b", "d", "a", "c"];
    let lock = machine(0, &LETTERS, |&at, input| match code[at] == input {
        true => (if at == 7 { "open" } else { "click" }, (at + 1) % 8),
        false => ("", at),
    });
    assert!(assert_exact(&lock, 0, "lock").steps < 1500);
}

#[test]
fn any_budget_gives_a_model_and_is_kept() {
    for budget in [0, 1, 2, 6, 7, 20, 75, 300, 700] {
        let learnt = learn(&locker(), LearnOptions::default().max_steps(budget));
        assert!(matches!(learnt.stop, Stop::StepBudget), "{budget}: {:?}", learnt.stop);
        assert_eq!(learnt.steps, budget);
        Model::parse(&learnt.model.to_string()).unwrap();
    }
}

#[test]
fn effort_buys_a_longer_test() {
    let tested = |effort| learn(&locker(), LearnOptions::default().effort(effort)).steps_tested;
    assert!(tested(8) > 3 * tested(1));
}

/// Answers by a function of how many inputs it has had and of the last.
struct Scripted<F>(usize, F);

impl<F: FnMut(usize, &str) -> Answer> System for Scripted<F> {
    fn step(&mut self, input: &Event) -> Result<Answer, SystemError> {
        self.0 += 1;
        Ok(self.1(self.0, input.name()))
    }
}

#[track_caller]
fn assert_gives_up(most_steps: usize, answer: impl FnMut(usize, &str) -> Answer) {
    let interface = Model::parse("machine M input a input b input c output Yes output No").unwrap();
    let options = LearnOptions::default().max_steps(most_steps);
    let learnt = efsm::learn(&interface, &mut Scripted(0, answer), &options).unwrap();
    assert!(matches!(learnt.stop, Stop::Unexplained), "{:?}", learnt.stop);
}

fn yes_if(condition: bool) -> Answer {
    Event::new(if condition { "Yes" } else { "No" }).into()
}

#[test]
fn noise_ends_the_run_soon() {
    for (seed, share) in [(1, 0.5), (2, 0.1), (3, 0.01)] {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        assert_gives_up(20_000, |_, _| yes_if(random.random_bool(share)));
    }
}

#[test]
fn a_system_that_counts_for_ever_is_not_called_learnt() {
    assert_gives_up(50_000, |count, _| yes_if(count.isqrt().pow(2) == count));
}

#[test]
fn a_silent_input_that_sets_a_flag_ends_the_run_soon() {
    let mut is_armed = false;
    assert_gives_up(20_000, |_, input| match input {
        "c" => yes_if(is_armed),
        _ => {
            is_armed = input == "a";
            Answer::Silent
        }
    });
}

/// The exit code and the report of `efsm learn`, and the exit code of `efsm diff` on its model.
fn run(scratch: &Scratch, system: &Model, flags: &[&str], diff: &[&str]) -> (i32, Value, i32) {
    let system = scratch.write("system.efsm", system.to_string());
    let (model, report) = (scratch.path("model.efsm"), scratch.path("report.json"));
    let ran = efsm(&[&["learn", &system, "-o", &model, "--report", &report], flags].concat());
    let report = serde_json::from_str(&scratch.read("report.json")).expect(&ran.stderr);
    (ran.code, report, efsm(&[&["diff", &system, &model], diff].concat()).code)
}

#[test]
fn a_dead_end_is_inconclusive_without_restarts_and_exact_from_the_start_with_them() {
    let scratch = Scratch::new();
    for seed in ["1", "2", "3"] {
        assert_eq!(run(&scratch, &handshake(false), &["--seed", seed], &[]).0, 3);
        let (code, _, diff) = run(&scratch, &handshake(false), &["--seed", seed, "--restart"], &[]);
        assert_eq!((code, diff), (0, 0));
    }
}

#[test]
fn a_resumed_run_goes_on_where_it_stopped_and_another_seed_uses_its_steps_too() {
    let steps = |report: &Value| report["steps"].as_u64().unwrap();
    let whole = steps(&run(&Scratch::new(), &locker(), &[], &[]).1);
    for (seed, most_steps) in [("0", whole * 5 / 4), ("9", whole * 3)] {
        let scratch = Scratch::new();
        let (journal, budget) = (scratch.path("journal"), (whole * 2 / 5).to_string());
        let resume = ["--journal", &journal, "--resume", "--seed", seed];
        for flags in [&resume[..2], &resume[..3]] {
            let flags = [flags, &["--max-steps", &budget]].concat();
            assert_eq!(run(&scratch, &locker(), &flags, &[]).0, 3);
        }
        let (code, report, diff) = run(&scratch, &locker(), &resume, &["--ignore-start"]);
        assert_eq!((code, diff, &report["mispredicted_steps"]), (0, 0, &Value::from(0)));
        assert!(steps(&report) <= most_steps, "{} against {whole}", steps(&report));
    }
}
