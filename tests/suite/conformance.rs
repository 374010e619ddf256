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

/// Where a test leaves these, no short test can tell what some register holds: a password, the
/// tokens of the sessions that fill a table, or a slot whose every update reads its old value.
const SECRETIVE: [&str; 7] =
    ["lockers", "login", "fontsize", "map_slots", "queue_slots", "sessions", "vending"];

#[test]
fn every_example_conforms_to_itself_wherever_it_was_left() {
    let has_states =
        |path: &String| std::fs::read_to_string(path).unwrap().contains("initial state");
    let secretive = SECRETIVE.map(corpus::path);
    let is_original = |path: &String| !path.ends_with(".actual.efsm");
    for model in corpus::paths().into_iter().filter(has_states).filter(is_original) {
        let flags: &[&str] = if secretive.contains(&model) { &[] } else { &["--keep-state"] };
        let (_server, address) = Running::serving(&model, flags);
        for seed in ["1", "2"] {
            let ran =
                efsm(&["test", &model, "--seed", seed, "--max-steps=300", "--connect", &address]);
            // That verdict comes only when the system was located, and all within reach is covered.
            let is_short = ran.code == 3 && ran.stdout.contains("with mutants left to kill");
            assert!(ran.code == 0 || is_short, "{model}: {}{}", ran.stdout, ran.stderr);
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

#[test]
fn a_specification_passes_itself_and_fails_its_implementation() {
    for name in ["charger", "sessions", "tcp"] {
        let ran = test(&corpus::path(name), &corpus::path(&format!("{name}.actual")), &[]);
        assert_eq!(ran.code, 1, "{name}: {}", ran.stdout);
    }
    let sessions = corpus::path("sessions");
    let ran = efsm(&["test", &sessions, "--", EFSM, "serve", &sessions, "--seed", "9"]);
    assert_eq!(ran.code, 0, "{}", ran.stdout);
    assert_says(&ran.stdout, &["covering 6 of 6", "len(totals) up to 6"]);
}

/// The sessions model, with tokens that a function of the count of logins gives.
fn with_tokens(scratch: &Scratch, token: &str) -> (String, String) {
    let text =
        corpus::text("sessions").replace("token: string", "token: int").replace("<string", "<int");
    let text = text.split("\ntest ").next().unwrap();
    let system = text.replace("fresh()) do", &format!("{token}) do logins := logins + 1,"));
    (
        scratch.write("model.efsm", text),
        scratch.write("system.efsm", system + "register logins: int"),
    )
}

#[test]
fn a_token_that_is_reused_is_not_fresh() {
    let scratch = Scratch::new();
    let (model, system) = with_tokens(&scratch, "1000 + logins % 30");
    let ran = test(&model, &system, &[]);
    assert_eq!(ran.code, 1, "{}", ran.stdout);
    assert_says(
        &ran.stdout,
        &["expected: a fresh token, but the system gave 1000 ", "broken:   Serving: login"],
    );
    assert_eq!(
        test(&model, &system, &["--ignore", "Welcome.token", "--max-steps=900"])
            .stdout
            .find("expected: a fresh"),
        None
    );
}

const TICKETS: &str = "machine Tickets
input issue
input revoke(ticket: string)
input enter(ticket: string)
output Ticket(ticket: string)
output Ok
output No
register live: set<string>
initial state S {
  issue / Ticket(fresh()) do live := add(live, new(ticket))
  revoke(ticket) [contains(live, ticket)] / Ok do live := remove(live, ticket)
  enter(ticket) [contains(live, ticket)] / Ok
  _ / No
}";

#[test]
fn a_dead_token_that_still_works_is_caught_and_shortened() {
    let scratch = Scratch::new();
    let model = scratch.write("tickets.efsm", TICKETS);
    let lax = TICKETS
        .replace("do live := add", "do ever := add(ever, new(ticket)), live := add")
        .replace("enter(ticket) [contains(live", "enter(ticket) [contains(ever");
    let system = scratch.write("lax.efsm", lax + "\nregister ever: set<string>");
    assert_eq!(test(&model, &system, &[]).code, 1);
    let trace = scratch.path("trace");
    let (_server, address) = Running::serving(&system, &[]);
    let ran = efsm(&["test", &model, "--connect", &address, "--restart", "--save-trace", &trace]);
    assert_eq!((ran.code, scratch.read("trace").lines().count()), (1, 3), "{}", ran.stdout);
}

#[test]
fn a_trace_is_replayed_with_the_tokens_that_the_system_gives() {
    let scratch = Scratch::new();
    let model = scratch.write("tickets.efsm", TICKETS);
    let steps = "issue / Ticket(\"a\")\nissue / Ticket(\"b\")\nrevoke(\"a\") / Ok\nenter(\"b\") / Ok\nenter(\"a\") / ";
    for (last, code) in [("No", 0), ("Ok", 1)] {
        let ran = test(&model, &model, &["--trace", &scratch.write("t", steps.to_owned() + last)]);
        assert_eq!(ran.code, code, "{}", ran.stdout);
        assert_says(&ran.stdout, &["\n5 steps"]);
    }
}

#[test]
fn sessions_that_others_opened_are_no_obstacle() {
    let (scratch, model) = (Scratch::new(), corpus::path("sessions"));
    let declared = "register totals: map<string, int>";
    let busy = changed(
        &scratch,
        &model,
        declared,
        &format!("{declared} = {{\"ann's\": 7, \"bob's\": 0}}"),
    );
    let ran = test(&model, &busy, &["--max-steps=1500"]);
    assert_eq!(ran.code, 0, "{}", ran.stdout);
    assert_says(&ran.stdout, &["did not begin where the model does", "covering 6 of 6"]);
    let forgetful = changed(&scratch, &busy, "new(total))", "price)");
    assert_eq!(test(&model, &forgetful, &[]).code, 1);
}

const QUEUE: &str = "machine Queue
input push(x: int in 0..=999)
input pop
input clear
output Ok
output Got(item: int)
output Empty
register q: list<int>
initial state S {
  push(x) / Ok do q := q + [x]
  pop [len(q) > 0] / Got(first(q)) do q := drop_first(q)
  pop [else] / Empty
  clear / Ok do q := []
}";

#[test]
fn a_queue_is_filled_and_drained() {
    let scratch = Scratch::new();
    let model = scratch.write("queue.efsm", QUEUE);
    for room in [19, 250] {
        let system = changed(&scratch, &model, "q + [x]", &format!("take(q + [x], {room})"));
        assert_eq!(test(&model, &system, &[]).code, 1, "{room}");
    }
}

#[test]
fn a_queue_that_others_filled_is_emptied_first() {
    let scratch = Scratch::new();
    let model = scratch.write("queue.efsm", QUEUE.replace("  clear / Ok do q := []\n", ""));
    let full = format!("list<int> = [{}]", ["7"; 90].join(", "));
    let ran = test(&model, &changed(&scratch, &model, "list<int>", &full), &["--max-steps=600"]);
    assert_eq!(ran.code, 0, "{}", ran.stdout);
    assert_says(&ran.stdout, &["did not begin where the model does", "covering 3 of 3"]);
}

/// Declarations, and a state in which `@` stands for the model's part or the system's.
const EDGES: [[&str; 4]; 6] = [
    ["input f(a: int in 1..=100) input reset", "f(a) / T((t + a)@) reset / T(0)", "", " % 65536"],
    ["input f(a: int)", "f(a) / T((t + a)@)", "", " % 4294967296"],
    ["input put(id: int) input get", "put(id) / Ok get / T(@)", "id", "id % 4294967296"],
    ["input f(s: string)", "f(s) [s != \"\"@] / Ok", "", " && len(s) <= 255"],
    ["input f(user: string, pw: string)", "f(user, pw) [len(pw) >= 8@] / Ok", "", " && pw != user"],
    [
        "input f(a: int in 1..=99999, b: int in 1..=99999)",
        "f(a, b) [a > 999@] / Ok",
        "",
        " && a != b",
    ],
];

#[test]
fn faults_that_the_model_says_nothing_of_are_caught() {
    let scratch = Scratch::new();
    for [inputs, state, right, wrong] in EDGES {
        let text =
            format!("machine M {inputs} output Ok output T(t: int) initial state S {{ {state} }}");
        let model = scratch.write("model.efsm", text.replace('@', right));
        let ran = test(&model, &scratch.write("system.efsm", text.replace('@', wrong)), &[]);
        assert_eq!(ran.code, 1, "{wrong}: {}{}", ran.stdout, ran.stderr);
    }
}

#[test]
fn an_input_that_overflows_the_model_is_not_sent() {
    let scratch = Scratch::new();
    let text = "machine M input f(a: int) output T(t: int) initial state S { f(a) / T(a * 1_000_000_000_000) }";
    let (model, xml) = (scratch.write("m.efsm", text), scratch.path("junit.xml"));
    let ran = test(&model, &model, &["--junit", &xml]);
    assert_eq!(ran.code, 0, "{}{}", ran.stdout, ran.stderr);
    assert_says(
        &ran.stdout,
        &["reached: a from -", "mutants killed", "were not sent", "integer overflow"],
    );
    assert_says(
        &scratch.read("junit.xml"),
        &[r#"name="greatest.a""#, r#"name="mutants.not_run" value="0""#],
    );
    let hopeless = changed(&scratch, &model, "a * 1_000_000_000_000", "1 / (a - a)");
    assert_eq!(test(&hopeless, &model, &[]).code, 2);
}

#[test]
fn a_known_difference_that_was_not_run_is_inconclusive() {
    let ran = test(DRINKS, DRINKS, &["--from-start", "--max-steps=30"]);
    assert_eq!(ran.code, 3);
    assert_says(&ran.stdout, &["with mutants left to kill", "covering 5 of 5", "\n  not run: "]);
}

#[test]
fn more_effort_reaches_further() {
    let scratch = Scratch::new();
    let model = scratch.write("queue.efsm", QUEUE);
    let system = changed(&scratch, &model, "q + [x]", "take(q + [x], 500)");
    let ran = test(&model, &system, &[]);
    assert_eq!(ran.code, 0, "{}", ran.stdout);
    assert_says(&ran.stdout, &["len(q) up to "]);
    assert_eq!(test(&model, &system, &["--effort=2"]).code, 1);
}

#[test]
fn what_one_collection_pours_into_another_is_drained_too() {
    let (scratch, model) = (Scratch::new(), corpus::path("browser"));
    let system = changed(&scratch, &model, "ahead + [page]", "take(ahead + [page], 200)");
    assert_eq!(test(&model, &system, &[]).code, 1);
}

#[test]
fn a_total_that_is_kept_under_a_token_is_driven_far() {
    let (scratch, model) = (Scratch::new(), corpus::path("sessions"));
    let system =
        changed(&scratch, &model, "totals[token] + price", "(totals[token] + price) % 32768");
    assert_eq!(test(&model, &system, &[]).code, 1);
}

#[test]
fn a_cap_is_caught_in_another_transition_than_the_one_that_climbs() {
    let (scratch, model) = (Scratch::new(), corpus::path("loyalty"));
    let system =
        changed(&scratch, &model, "points := points - 50", "points := min(points - 50, 30000)");
    assert_eq!(test(&model, &system, &[]).code, 1);
}
