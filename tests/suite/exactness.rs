//! The default learner on machines with data, each the smallest that needs one of its parts. Every
//! verdict of "exact" is a proof. Models that are slow to learn belong in the benchmark.

use serde_json::Value;

use crate::support::{Scratch, corpus, efsm};

/// Learns a model, and gives the exit code, the text and the report. Exit 0 must mean exact.
fn learn(model: &str, flags: &[&str]) -> (i32, String, Value) {
    let scratch = Scratch::new();
    let (learnt, report) = (scratch.path("learnt.efsm"), scratch.path("report.json"));
    let ran = efsm(
        &[&["learn", model, "--seed", "1", "-o", &learnt, "--report", &report], flags].concat(),
    );
    assert!(matches!(ran.code, 0 | 3), "{model}: {}", ran.stderr);
    if ran.code == 0 {
        let diff = efsm(&["diff", model, &learnt, "--ignore-start", "--no-z3", "--format", "json"]);
        let verdict = &serde_json::from_str::<Value>(&diff.stdout).unwrap()["verdict"];
        assert_eq!(verdict, "equivalent", "{model}: {}", diff.stdout);
    }
    let report = serde_json::from_str(&scratch.read("report.json")).unwrap();
    (ran.code, scratch.read("learnt.efsm"), report)
}

fn learn_exactly(model: &str) -> (String, Value) {
    let (code, text, report) = learn(model, &[]);
    assert_eq!(code, 0, "{text}");
    (text, report)
}

fn learns(name: &str) -> (String, Value) {
    let (text, report) = learn_exactly(&corpus::path(name));
    assert!(report["steps"].as_u64().unwrap() < 3000, "{name}: {report}");
    (text, report)
}

/// For a system that hides no register.
fn learns_states(name: &str, states: u64) -> String {
    let (text, report) = learns(name);
    assert!(report["states"] == states && report["hidden_registers"] == 0, "{text}");
    text
}

fn learns_text(text: &str) -> String {
    learn_exactly(&Scratch::new().write("model.efsm", text)).0
}

#[test]
fn guards_and_tables_read_as_a_person_would_write_them() {
    let vending = learns_states("vending", 2);
    assert!(vending.contains("coin(c) [t + c <= p] / Display(t := t + c)"), "{vending}");
    assert!(vending.contains("p := p_of(b)"), "{vending}");
    let thermostat = learns_states("thermostat", 2);
    assert!(thermostat.contains("temp * 1.8 + 32.0"), "{thermostat}");
    assert!(thermostat.contains("register goal = 20.0"), "{thermostat}");
}

#[test]
fn overlapping_guards_are_put_in_the_right_order() {
    learns_states("atm", 3);
}

#[test]
fn strings_disjunctions_and_refusing_guards_are_found() {
    learns_states("chat", 2);
    learns_states("either", 1);
    learns_states("budget", 2);
}

#[test]
fn states_that_seldom_show_are_found_without_a_hidden_register() {
    learns_states("latch", 6);
    learns_states("modes", 3);
}

#[test]
fn a_guard_that_wraps_around_is_tried_at_its_corners() {
    learns_states("alarm", 3);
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
    learns_text(
        "machine M input dial input accept input reply(status: int in {200, 401}) input ask
        output Ok output Ringing output Free output Talking output Denied
        initial state Idle { dial / Ringing -> First  accept / Ringing -> Second  ask / Free }
        state First { reply(status) [status == 401] / Ok -> Second  reply(status) [else] / Ok -> Up }
        state Second { reply(status) [status == 401] / Ok -> Down  reply(status) [else] / Ok -> Up }
        state Up { ask / Talking -> Idle }
        state Down { ask / Denied -> Idle }",
    );
}

#[test]
fn a_formula_that_was_bent_to_fit_is_refuted() {
    learns("player");
}

#[test]
fn a_table_has_a_threshold_for_each_variant() {
    learns_text(
        "machine M enum Tier { low, mid, top } input claim(tier: Tier, sum: int in 1..=900)
        output Paid output Held
        initial state S {
            claim(tier, sum) [sum <= (if tier == low then 120 else if tier == mid then 350 else 700)] / Paid
            claim(tier, sum) [else] / Held
        }",
    );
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
    learns_states("congestion", 3);
}

#[test]
fn a_guard_that_seldom_holds_does_not_stay_an_exception() {
    learns_states("calculator", 5);
}

#[test]
fn a_limit_for_each_variant_is_found_where_only_an_exact_mix_of_steps_meets_it() {
    let camera = learns_states("camera", 3);
    assert!(camera.contains("fn limit_of(format: Format)"), "{camera}");
}

#[test]
fn hidden_registers_are_named_after_what_feeds_them() {
    let login = learns("login").0;
    assert!(login.contains("user == stored_user"), "{login}");
    let meter = learns("meter").0;
    assert!(meter.contains("total_c := total_c + c"), "{meter}");
}

#[test]
fn a_map_and_a_stored_answer_are_found() {
    learns("map_slots");
    let token = learns("token").0;
    assert!(token.contains(":= 7 * seed + 13"), "{token}");
}

#[test]
fn a_hidden_sum_may_have_constants() {
    let learnt = learns_text(
        "machine M input buy(spent: int in 1..=500) input redeem output Ok output Worth(shown: int)
        register points: int
        initial state S {
            buy(spent) / Ok do points := points + spent / 10
            redeem / Worth(points) do points := 0
        }",
    );
    assert!(learnt.contains("spent / 10"), "{learnt}");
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
    learns_text(&text);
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
    learns("sealed");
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
    learns("rollback");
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
    let (text, report) = learns("keypad");
    assert_eq!(report["hidden_registers"], 0, "{text}");
    learns_states("fever", 3);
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
    let (code, text, _) = learn(&corpus::path("checksum"), &["--max-steps", "200"]);
    assert_eq!(code, 3);
    assert!(text.contains("// Unexplained: `digest` is wrong"), "{text}");
}

#[test]
fn a_system_at_the_edge_of_what_is_learnt_is_never_wrong_with_exit_0() {
    // Enough steps to pass a test, so that a wrong model could be written with exit 0.
    let (code, text, _) = learn(&corpus::path("peak"), &["--max-steps", "1000"]);
    assert!(
        code == 0 || text.contains("// Unexplained: ") || text.contains("// in doubt: "),
        "{text}"
    );
}
