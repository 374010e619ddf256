//! A journal keeps every completed step, whatever ends the run.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use crate::support::mock::{self, Running, assert_says, wait_until};
use crate::support::{EFSM, Ran, Scratch, efsm};
use rand::{RngExt, SeedableRng};
use serde_json::{Value, json};

const DRINKS: &str = "examples/models/drinks.efsm";

fn learn(model: &str, journal: &str, flags: &[&str]) -> Ran {
    efsm(&[&["learn", model, "--journal", journal], flags].concat())
}

/// The request and answer of each whole line that is a step.
fn steps_in(journal: &str) -> Vec<Value> {
    let text = std::fs::read_to_string(journal).unwrap_or_default();
    let entries = text.lines().filter_map(|line| serde_json::from_str::<Value>(line).ok());
    entries.filter_map(|entry| entry.get("step").cloned()).collect()
}

#[test]
fn version_1_is_still_read() {
    let scratch = Scratch::new();
    let journal = scratch.write("journal", include_str!("../fixtures/journal-v1.jsonl"));
    let ran = learn(DRINKS, &journal, &["--resume", "--max-steps", "0"]);
    assert_eq!(ran.code, 3, "{}", ran.stderr);
    assert_says(&ran.stdout, &["in 5 steps (5 from the journal)"]);
}

#[test]
fn an_existing_file_is_never_overwritten() {
    let scratch = Scratch::new();
    for content in ["my notes", "my notes\n", "{\"format\": \"other\"}\n"] {
        let path = scratch.write("notes", content);
        for (flags, message) in [(&[][..], "already exists"), (&["--resume"], "is not a journal")] {
            let ran = learn(DRINKS, &path, flags);
            assert_eq!(ran.code, 2);
            assert_says(&ran.stderr, &[message]);
            assert_eq!(scratch.read("notes"), content);
        }
    }
    let journal = scratch.path("journal");
    assert_says(&learn(DRINKS, &journal, &["-o", &journal]).stderr, &["already uses it"]);
    assert_says(&learn(DRINKS, &journal, &["--resume"]).stderr, &["does not exist"]);
}

#[test]
fn a_journal_that_does_not_fit_is_refused_by_name_and_left_alone() {
    let scratch = Scratch::new();
    let (drinks, v1) =
        (std::fs::read_to_string(DRINKS).unwrap(), include_str!("../fixtures/journal-v1.jsonl"));
    let cases = [
        (
            drinks.replace("machine Drinks", "machine Snacks"),
            v1.to_owned(),
            "`Drinks`, not `Snacks`",
        ),
        (
            drinks.replace("200}", "500}"),
            v1.to_owned(),
            "with `input coin(c: int in {50, 100, 200})`",
        ),
        (drinks.clone() + "input kick", v1.to_owned(), "without `input kick`"),
        (drinks.clone(), v1.replace("\"version\":1", "\"version\":2"), "has version 2"),
        (drinks.clone(), v1.replace("\"resume\"", "\"res"), "damaged at line 5"),
        (drinks.clone(), v1.replace("\"c\":50", "\"c\":51"), "line 3: `c` = 51 is outside"),
    ];
    for (model, journal, message) in cases {
        let ran =
            learn(&scratch.write("m.efsm", model), &scratch.write("j", &journal), &["--resume"]);
        assert_eq!(ran.code, 2);
        assert_says(&ran.stderr, &[message]);
        assert_eq!(scratch.read("j"), journal);
    }
}

#[test]
fn a_run_goes_on_after_its_missing_output_is_declared() {
    let scratch = Scratch::new();
    let whole = std::fs::read_to_string(DRINKS).unwrap();
    let interface = whole.split("initial state").next().unwrap();
    let short = scratch.write("short.efsm", interface.replace("output Reject(c: int)", ""));
    let (journal, system) = (scratch.path("journal"), ["--", EFSM, "serve", DRINKS]);
    assert_says(&learn(&short, &journal, &system).stderr, &["output Reject(c: int)", "--resume"]);
    let kept = steps_in(&journal).len();
    let ran = learn(DRINKS, &journal, &[&["--resume"], &system[..]].concat());
    assert_eq!(ran.code, 0, "{}", ran.stderr);
    assert_says(&ran.stdout, &[&format!("({kept} from the journal)")]);
}

#[test]
fn a_journal_may_be_torn_anywhere() {
    let scratch = Scratch::new();
    let whole = include_str!("../fixtures/journal-v1.jsonl");
    let ends = whole.match_indices('\n').flat_map(|(at, _)| [at - 1, at, at + 1]);
    for cut in ends.chain([0, 1]) {
        let journal = scratch.write("journal", &whole[..cut]);
        let kept = steps_in(&journal);
        let ran = learn(DRINKS, &journal, &["--resume", "--max-steps", "2"]);
        assert_eq!(ran.code, 3, "cut at {cut}: {}", ran.stderr);
        let steps = steps_in(&journal);
        assert_eq!((&steps[..kept.len()], steps.len()), (&kept[..], kept.len() + 2));
        assert!(scratch.read("journal").lines().all(|l| serde_json::from_str::<Value>(l).is_ok()));
    }
}

/// A combination lock that is never reset. It logs its steps, and stalls when `allowed` run out.
#[derive(Default)]
struct Lock {
    progress: usize,
    log: Vec<Value>,
    allowed: usize,
}

const LOCK: &str = "machine Lock input a input b input c output Click output Thud output Open";

fn serve_lock(lock: &Arc<Mutex<Lock>>) -> String {
    let lock = Arc::clone(lock);
    mock::serve(move || {
        let lock = Arc::clone(&lock);
        move |request: &Value| {
            wait_until("a step is allowed", || lock.lock().unwrap().allowed > 0);
            let mut lock = lock.lock().unwrap();
            let is_right = request["input"] == ["a", "b", "b", "c", "a", "c"][lock.progress];
            let output = if !is_right {
                "Thud"
            } else if lock.progress == 5 {
                "Open"
            } else {
                "Click"
            };
            lock.progress = if is_right { (lock.progress + 1) % 6 } else { 0 };
            lock.allowed -= 1;
            let answer = json!({"output": output, "args": {}});
            lock.log.push(json!([request, answer]));
            Some(answer)
        }
    })
}

#[test]
fn twenty_kills_lose_no_step_and_resuming_beats_starting_again() {
    let scratch = Scratch::new();
    let (interface, model) = (scratch.write("lock.efsm", LOCK), scratch.path("learnt.efsm"));
    let lock = Arc::new(Mutex::new(Lock { allowed: usize::MAX, ..Lock::default() }));
    let address = serve_lock(&lock);
    let sent = || lock.lock().unwrap().log.len();
    assert_eq!(efsm(&["learn", &interface, "--connect", &address, "-o", &model]).code, 0);
    let afresh = sent();

    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
    let mut after_resuming = 0;
    for kill in 0..20 {
        let journal = scratch.path(&format!("journal{kill}"));
        let address = serve_lock(&lock);
        let command = ["learn", &interface, "--connect", &address, "--journal", &journal];
        let (before, moment) = (sent(), random.random_range(afresh / 3..afresh * 9 / 10));
        // The kill lands wherever the run then is: asking, waiting, writing or thinking.
        lock.lock().unwrap().allowed = moment + 10;
        let mut run = Running::start(&command);
        wait_until("the moment comes", || {
            sent() >= before + moment || run.0.try_wait().unwrap().is_some()
        });
        drop(run);
        let answered = lock.lock().unwrap().log[before..].to_vec();
        let kept = steps_in(&journal);
        assert!(kept.len() + 1 >= answered.len(), "only the step in flight may be missing");
        assert_eq!(kept, answered[..kept.len()]);

        lock.lock().unwrap().allowed = usize::MAX;
        let resumed = scratch.path("resumed.efsm");
        let ran = efsm(&[&command[..], &["--resume", "-o", &resumed]].concat());
        assert_eq!(ran.code, 0, "{}", ran.stderr);
        assert_eq!(efsm(&["diff", &model, &resumed, "--ignore-start"]).code, 0);
        let all = steps_in(&journal);
        assert_eq!(all[..kept.len()], kept);
        after_resuming += all.len() - kept.len();
    }
    println!("afresh: {afresh} steps; after resuming: {} on average", after_resuming / 20);
    assert!(after_resuming / 20 < afresh * 2 / 3, "{} against {afresh}", after_resuming / 20);
}

#[test]
#[cfg(unix)]
fn ctrl_c_writes_the_best_model_and_a_journal_in_use_is_refused() {
    let scratch = Scratch::new();
    let (interface, model) =
        (scratch.write("lock.efsm", LOCK), scratch.write("learnt.efsm", "earlier"));
    let lock = Arc::new(Mutex::new(Lock { allowed: 40, ..Lock::default() }));
    let (address, journal) = (serve_lock(&lock), scratch.path("journal"));
    let run = Running::start(&[
        "learn",
        &interface,
        "-o",
        &model,
        "--journal",
        &journal,
        "--connect",
        &address,
    ]);
    wait_until("forty steps are journalled", || steps_in(&journal).len() == 40);
    let second = learn(&interface, &journal, &["--resume", "--connect", &address]);
    assert_says(&second.stderr, &["in use by another run"]);
    run.signal(libc::SIGINT);
    let (code, stderr) = run.finish();
    assert_eq!(code, Some(3), "{stderr}");
    assert_says(&scratch.read("learnt.efsm"), &["in 40 steps", "interrupted", "/ Thud"]);
    assert_eq!(efsm(&["check", &model]).code, 0);
    assert_eq!(scratch.read("learnt.old.efsm"), "earlier");
}

#[test]
fn learning_from_the_journal_alone_needs_no_system() {
    let scratch = Scratch::new();
    let whole = std::fs::read_to_string(DRINKS).unwrap();
    let interface = scratch.write("i.efsm", whole.split("initial state").next().unwrap());
    let journal = scratch.write("journal", include_str!("../fixtures/journal-v1.jsonl"));
    let alone = learn(&interface, &journal, &["--resume", "--max-steps=0"]);
    assert_eq!(alone.code, 3, "{}", alone.stderr);
    let named = learn(&interface, &journal, &["--resume", "--max-steps=0", "--", "./never-run"]);
    assert_eq!(alone.stdout, named.stdout);
    assert_says(&learn(&interface, &journal, &["--resume"]).stderr, &["name the system"]);
}

#[test]
fn a_changed_system_is_suspected_when_a_trap_begins_at_the_resume() {
    let scratch = Scratch::new();
    let before = "machine Flip input a input b output X output Y output Z
        initial state S { a / X -> T  b / Y } state T { a / Y -> S  b / X }";
    let journal = scratch.path("journal");
    assert_eq!(learn(&scratch.write("before.efsm", before), &journal, &["--max-steps=40"]).code, 3);
    let resumed_at = format!("from the resume at step {} on", steps_in(&journal).len() + 1);
    let after = scratch.write("after.efsm", before.replace("/ X", "/ Z").replace("/ Y", "/ X"));
    let ran = learn(&after, &journal, &["--resume"]);
    assert_eq!(ran.code, 3, "{}", ran.stderr);
    assert_says(&ran.stderr, &["may have changed", &resumed_at, "start a new journal"]);
}

#[test]
fn a_finished_journal_does_not_pass_the_test_for_a_changed_system() {
    for parameter in ["", "(n: int in 0..=9)"] {
        let scratch = Scratch::new();
        let received = if parameter.is_empty() { "" } else { "(n)" };
        let before = format!(
            "machine Flip input a input b{parameter} output X output Y
            initial state S {{ a / X -> T  b{received} / Y }} state T {{ a / Y -> S  b{received} / X }}"
        );
        let journal = scratch.path("journal");
        assert_eq!(learn(&scratch.write("before.efsm", &before), &journal, &[]).code, 0);
        let after = scratch.write("after.efsm", before.replace("/ X", "/ Y"));
        let ran = learn(&after, &journal, &["--resume", "--max-steps=300"]);
        assert_eq!(ran.code, 3, "{}", ran.stderr);
    }
}

#[test]
#[cfg(unix)]
fn a_system_that_cannot_start_is_reported_before_the_journal_is_fitted() {
    let scratch = Scratch::new();
    let journal = scratch.write("journal", include_str!("../fixtures/journal-v1.jsonl"));
    let cases: [(&[&str], &str); 3] = [
        (&["--", "./no-such-adapter"], "cannot start `./no-such-adapter`"),
        (&["--", "sh", "no-such-script"], "no-such-script"),
        (&["--connect", "127.0.0.1"], "cannot connect"),
    ];
    for (system, message) in cases {
        let ran = learn(DRINKS, &journal, &[&["--resume"], system].concat());
        assert_eq!((ran.code, ran.stdout.as_str(), steps_in(&journal).len()), (2, "", 5));
        assert_says(&ran.stderr, &[message]);
    }
}

#[test]
fn a_late_second_answer_is_no_failure_of_a_test() {
    let scratch = Scratch::new();
    let (echo, trace) = (scratch.write("echo.efsm", ECHO), scratch.write("t", "a\nb\n".repeat(4)));
    let address = serve_a_late_second_answer();
    let ran = efsm(&["test", &echo, "--trace", &trace, "--connect", &address]);
    assert_eq!(ran.code, 2, "{}", ran.stdout);
    assert_says(&ran.stderr, &["answers no request"]);
}

const ECHO: &str = "machine Echo input a input b output A output B
    initial state S { a / A  b / B }";

/// Serves [`ECHO`]. Its fourth answer comes again once the fifth request has arrived, and each
/// later one takes a while, so that no two lines are ever there together.
fn serve_a_late_second_answer() -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap().to_string();
    std::thread::spawn(move || {
        let (stream, mut answer) = (listener.accept().unwrap().0, String::new());
        stream.set_nodelay(true).unwrap();
        for (index, line) in BufReader::new(&stream).lines().map_while(Result::ok).enumerate() {
            if index == 4 {
                std::thread::sleep(Duration::from_millis(300));
                _ = (&stream).write_all(answer.as_bytes());
            }
            std::thread::sleep(Duration::from_millis(20));
            let input = line.parse::<Value>().unwrap()["input"].as_str().unwrap().to_uppercase();
            answer = format!("{}\n", json!({"output": input}));
            _ = (&stream).write_all(answer.as_bytes());
        }
    });
    address
}

#[test]
fn a_late_second_answer_is_a_fault_and_leaves_a_good_journal() {
    let scratch = Scratch::new();
    let (echo, journal) = (scratch.write("echo.efsm", ECHO), scratch.path("journal"));
    assert_eq!(learn(&echo, &journal, &["--max-steps=6"]).code, 3);
    let good = steps_in(&journal);
    let address = serve_a_late_second_answer();
    let ran = learn(&echo, &journal, &["--resume", "--max-steps=12", "--connect", &address]);
    assert_eq!(ran.code, 2, "{}", ran.stderr);
    assert_says(&ran.stderr, &["answers no request", "out of step", "Every step before those"]);
    let kept = steps_in(&journal);
    assert!(kept.starts_with(&good) && kept.len() <= good.len() + 4, "{kept:?}");
    assert_eq!(learn(&echo, &journal, &["--resume"]).code, 0);
}

#[test]
#[cfg(unix)]
fn a_journal_with_no_room_is_not_blamed_on_the_system() {
    let scratch = Scratch::new();
    let echo = scratch.write("echo.efsm", ECHO);
    let script = "trap '' XFSZ; ulimit -f 1
        efsm learn echo.efsm --journal j -o /dev/null --report - 2>&1 || test $? = 2";
    let said = crate::support::shell(&scratch, script);
    assert_says(&said, &["error: cannot write the journal j", r#""stop": "journal-failed""#]);
    assert!(!said.contains("the system failed") && !said.contains("Every step"), "{said}");
    assert_eq!(learn(&echo, &scratch.path("j"), &["--resume"]).code, 0);
}
