//! The default learner on machines with data: a quick, seeded part of the benchmark.

use serde_json::Value;

use crate::support::{Scratch, corpus, efsm};

/// Learns a model, checks that `efsm diff` finds no difference, and gives its text and report.
fn learn_exactly(model: &str) -> (String, Value) {
    learn_exactly_with(model, "1")
}

fn learn_exactly_with(model: &str, seed: &str) -> (String, Value) {
    let scratch = Scratch::new();
    let (learnt, report) = (scratch.path("learnt.efsm"), scratch.path("report.json"));
    let ran = efsm(&["learn", model, "--seed", seed, "-o", &learnt, "--report", &report]);
    assert_eq!(ran.code, 0, "{model}: {}", ran.stderr);
    let diff = efsm(&["diff", model, &learnt, "--ignore-start", "--no-z3", "--format", "json"]);
    let verdict = serde_json::from_str::<Value>(&diff.stdout).unwrap()["verdict"].clone();
    assert!(verdict == "equivalent" || verdict == "unknown", "{model}: {}", diff.stdout);
    (scratch.read("learnt.efsm"), serde_json::from_str(&scratch.read("report.json")).unwrap())
}

fn learns(example: &str, states: u64, hidden_registers: u64) -> String {
    let (text, report) = learn_exactly(&corpus::path(example));
    assert_eq!(report["states"], states, "{text}");
    assert_eq!(report["hidden_registers"], hidden_registers, "{text}");
    assert!(report["steps"].as_u64().unwrap() < 3000, "{example}: {report}");
    text
}

fn learns_text(text: &str) -> String {
    learn_exactly(&Scratch::new().write("model.efsm", text)).0
}

#[test]
fn guards_and_tables_read_as_a_person_would_write_them() {
    let vending = learns("vending", 2, 0);
    assert!(vending.contains("coin(c) [t + c <= p] / Display(t := t + c)"), "{vending}");
    assert!(vending.contains("p := p_of(b)"), "{vending}");
    let thermostat = learns("thermostat", 2, 0);
    assert!(thermostat.contains("temp * 1.8 + 32.0"), "{thermostat}");
    assert!(thermostat.contains("register goal = 20.0"), "{thermostat}");
}

#[test]
fn overlapping_guards_are_put_in_the_right_order() {
    learns("atm", 3, 0);
}

#[test]
fn strings_disjunctions_and_refusing_guards_are_found() {
    learns("chat", 2, 0);
    learns("either", 1, 0);
    learns("budget", 2, 0);
}

#[test]
fn states_that_seldom_show_are_found_without_a_hidden_register() {
    learns("safe", 6, 0);
    learns("latch", 6, 0);
    learns("modes", 3, 0);
}

#[test]
fn a_guard_that_wraps_around_is_tried_at_its_corners() {
    learns("alarm", 3, 0);
}

#[test]
fn a_guard_that_stands_in_for_a_state_does_not_hide_an_answer() {
    for seed in ["3", "8"] {
        assert_eq!(learn_exactly_with("examples/models/handshake.efsm", seed).1["states"], 4);
    }
}

#[test]
fn a_case_that_takes_an_exact_run_of_steps_is_asked() {
    learns_text(
        "machine M input open(lines: int in 1..=900) input review(good: bool) input merge
        output Pending(size: int, votes: int) output Voted(votes: int) output Merged output No
        initial state Idle { open(lines) / Pending(lines, 0) -> Open }
        state Open {
          review(good) [good] / Voted(votes + 1)  review(good) [else] / No -> Idle
          merge [votes >= 2 || votes >= 1 && size <= 400] / Merged -> Idle  merge [else] / silent }",
    );
}

#[test]
fn twin_states_that_differ_only_in_their_targets_are_told_apart() {
    let learnt = learn_exactly_with("tests/corpus/observable/softphone.efsm", "12001").0;
    assert!(learnt.contains("status == 401"), "{learnt}");
}

#[test]
fn a_formula_that_was_bent_to_fit_is_refuted() {
    learn_exactly_with("tests/corpus/observable/player.efsm", "12001");
}

#[test]
fn a_table_has_a_threshold_for_each_variant() {
    learn_exactly_with("tests/corpus/observable/claim.efsm", "12004");
}

#[test]
fn a_transition_seen_at_one_point_is_followed_along_its_line() {
    learns_text(
        "machine M input set(goal: int in 2..=200) input throw(score: int in 1..=100, double: bool)
        output Ready output Win output Miss
        sample set(2), throw(1, true)
        initial state Idle { set(goal) / Ready -> Play }
        state Play {
          throw(score, double) [double && goal == 2 * score] / Win -> Idle
          throw(score, double) [else] / Miss -> Idle }",
    );
}

#[test]
fn a_start_value_that_shows_only_once_is_found() {
    let learnt = learns_text(
        "machine M input set(level: int in 0..=30) output Was(before: int) register level = 17
        initial state S { set(level) / Was(old(level)) }",
    );
    assert!(learnt.contains("register level = 17"), "{learnt}");
}

#[test]
fn a_quotient_is_pushed_past_the_values_on_which_others_agree() {
    learns("congestion", 3, 0);
}

#[test]
fn a_guard_that_seldom_holds_does_not_stay_an_exception() {
    learns("calculator", 5, 0);
}

#[test]
fn a_limit_for_each_variant_is_found_where_only_an_exact_mix_of_steps_meets_it() {
    let camera = learns("camera", 3, 0);
    assert!(camera.contains("fn limit_of(format: Format)"), "{camera}");
}

#[test]
fn hidden_registers_are_named_after_what_feeds_them() {
    let login = learns("login", 3, 2);
    assert!(login.contains("user == stored_user"), "{login}");
    let meter = learns("meter", 2, 1);
    assert!(meter.contains("total_c := total_c + c"), "{meter}");
}

#[test]
fn a_map_and_a_stored_answer_are_found() {
    learns("map", 1, 3);
    let token = learns("token", 2, 1);
    assert!(token.contains("do stored_token := 7 * seed + 13"), "{token}");
    assert!(token.contains("(token + 101) % 10000"), "{token}");
}

#[test]
fn a_hidden_sum_may_have_constants() {
    let loyalty = learns("loyalty", 2, 1);
    assert!(loyalty.contains("total_spent + spent / 10"), "{loyalty}");
}

#[test]
fn a_sum_that_counts_in_every_other_phase_is_right_from_the_start() {
    let read = "read / Reading(used) do used := 0";
    let text = format!(
        "machine M input use(units: int in 1..=50) input switch input read
        output Ok output Reading(shown: int) register used: int
        initial state Off {{ use(units) / Ok  switch / Ok -> On  {read} }}
        state On {{ use(units) / Ok do used := used + units  switch / Ok -> Off  {read} }}"
    );
    let scratch = Scratch::new();
    for seed in ["5", "7"] {
        learn_exactly_with(&scratch.write("meter.efsm", &text), seed);
    }
}

#[test]
fn a_hidden_update_and_its_start_are_read_off_the_trace() {
    let learnt = learns_text(
        "machine M input feed(x: int in 0..=200) input show output Ok output Level(level: int)
        register mean = 100
        initial state S { feed(x) / Ok do mean := (mean + x) / 2  show / Level(mean) }",
    );
    assert!(learnt.contains("do stored_x := (stored_x + x) / 2"), "{learnt}");
    assert!(learnt.contains("register stored_x: int = 100"), "{learnt}");
}

#[test]
fn a_value_is_kept_beside_the_best_so_far() {
    learns("sealed", 2, 2);
}

#[test]
fn a_set_of_arbitrary_keys_is_found() {
    learns_text(
        "machine M input join(id: int in 1..=99) input leave(id: int in 1..=99) input ask(id: int in 1..=99)
        output Ok output Full output Yes output No  register a: int  register b: int
        initial state S {
          join(id) [id == a || id == b] / Ok
          join(id) [b == 0] / Ok do a := id, b := a
          join(id) [else] / Full
          leave(id) / Ok do a := if id == a then b else a, b := if id == a || id == b then 0 else b
          ask(id) [id == a || id == b] / Yes  ask(id) [else] / No }",
    );
}

#[test]
fn values_move_between_hidden_registers() {
    learns("rollback", 2, 2);
    learns("deque", 4, 3);
}

#[test]
fn an_output_may_divide_by_what_its_guard_has_checked() {
    let text = "machine M input set(x: int) input share(y: int) output Ok output Each(q: int, r: int)
        initial state S { set(x) / Ok  share(y) [y == 0] / Ok  share(y) [else] / Each(x / y, x % y) }";
    let learnt = learns_text(text);
    assert!(learnt.contains("Each(q := x / y, r := x % y)"), "{learnt}");
}

#[test]
fn a_guard_that_only_chooses_the_next_state_is_found() {
    let (text, report) = learn_exactly("tests/corpus/observable/keypad.efsm");
    assert_eq!(report["hidden_registers"], 0, "{text}");
    learns("fever", 3, 0);
    let (text, report) = learn_exactly("tests/corpus/observable/slip.efsm");
    assert!(report["states"] == 4 && report["hidden_registers"] == 0, "{text}");
}

#[test]
fn one_parameter_does_not_hide_a_mode_that_seldom_shows() {
    // Two rings of five, alike but for one answer, which only the last state of each gives.
    let state = |index: usize| {
        let (ring, place) = (index / 5 * 5, index % 5);
        let swap = if place == 2 { (index + 5) % 10 } else { ring };
        format!(
            "{} state S{index} {{ tag(x) / Tagged(y := x + 3)  on / Ok -> S{}  swap / Ok -> S{swap}
             look / {} -> S{ring} }}",
            if index == 0 { "initial" } else { "" },
            ring + (place + 1) % 5,
            ["No", "Low", "High"][if place == 4 { 1 + index / 5 } else { 0 }],
        )
    };
    let text = "machine Rings input tag(x: int in 0..=99) input on input swap input look
        output Tagged(y: int) output Ok output No output Low output High\n";
    let scratch = Scratch::new();
    let model =
        scratch.write("rings.efsm", (0..10).map(state).fold(text.to_owned(), |a, b| a + &b));
    assert_eq!(learn_exactly(&model).1["states"], 10);
}

#[test]
fn a_run_that_is_cut_short_marks_what_is_in_doubt() {
    let ran = efsm(&["learn", "examples/models/atm.efsm", "--max-steps", "60"]);
    assert_eq!(ran.code, 3);
    assert!(ran.stdout.contains("// in doubt: "), "{}", ran.stdout);
}

#[test]
fn what_cannot_be_explained_is_marked_and_inconclusive() {
    for (example, output) in [("checksum", "digest"), ("peak", "units_used")] {
        let ran = efsm(&["learn", &corpus::path(example)]);
        assert_eq!(ran.code, 3);
        let note = format!("// Unexplained: `{output}` is wrong");
        assert!(ran.stdout.contains(&note), "{}", ran.stdout);
    }
}
