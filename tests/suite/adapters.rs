//! The example adapters, and the real servers behind them: learnt, diffed and tested.

use crate::support::mock::assert_says;
use crate::support::{Ran, Scratch, efsm};

const REDIS: &[&str] = &["--", "python3", "examples/systems/redis/adapter.py"];
const SMTP: &[&str] = &["--", "python3", "examples/systems/smtp/adapter.py"];

#[track_caller]
fn expect(code: i32, command: &[&[&str]]) -> Ran {
    let ran = efsm(&command.concat());
    assert_eq!(ran.code, code, "{}{}", ran.stdout, ran.stderr);
    ran
}

/// Gives the learnt model's text.
fn learn_diff_and_test(example: &str, system: &[&str]) -> String {
    let scratch = Scratch::new();
    let (specification, learnt) =
        (format!("examples/systems/{example}.efsm"), scratch.path("learnt.efsm"));
    expect(
        0,
        &[&["learn", &format!("examples/systems/{example}.interface.efsm"), "-o", &learnt], system],
    );
    let compared = efsm(&["diff", &specification, &learnt, "--ignore-start", "--effort=0.05"]);
    // An unbounded sum may be learnt in another order, and then overflows at another step.
    let is_nearly = example == "redis/transaction"
        && compared.stdout.contains("It is proved that the answers agree until one machine has");
    assert_eq!(compared.code, if is_nearly { 3 } else { 0 }, "{}", compared.stdout);
    let tested = expect(0, &[&["test", &specification, "--from-start"], system]);
    assert!(!tested.stdout.contains("not covered"), "{}", tested.stdout);
    scratch.read("learnt.efsm")
}

#[test]
#[ignore = "needs python3"]
fn the_ten_line_adapter() {
    let scratch = Scratch::new();
    let system = ["--", "python3", "examples/systems/account/adapter.py"];
    let learnt =
        expect(0, &[&["learn", "examples/systems/account/interface.efsm"], &system]).stdout;
    let expected = include_str!("../../examples/systems/account/interface.efsm").to_owned()
        + "initial state Open {
             deposit(amount) / Done(balance + amount)
             withdraw(amount) [amount <= balance] / Done(balance - amount)
             withdraw(amount) [else] / Declined(balance)
           }";
    expect(0, &[&["diff", &scratch.write("a.efsm", expected), &scratch.write("b.efsm", learnt)]]);
}

#[test]
#[ignore = "needs python3"]
fn pythons_deque_follows_its_model() {
    let system = ["--", "python3", "examples/systems/deque/adapter.py"];
    let tested =
        expect(0, &[&["test", "examples/systems/deque/deque.efsm", "--from-start"], &system]);
    assert!(!tested.stdout.contains("not covered"), "{}", tested.stdout);
}

#[test]
#[ignore = "needs python3 and redis-server"]
fn a_redis_counter() {
    learn_diff_and_test("redis/counter", REDIS);
}

#[test]
#[ignore = "needs python3, redis-server and z3"]
fn redis_transactions_have_a_hidden_sum() {
    let learnt = learn_diff_and_test("redis/transaction", &[REDIS, &["--preset", "0"]].concat());
    assert_says(&learnt, &["\nregister ", " do "]);
}

#[test]
#[ignore = "needs python3 with aiosmtpd"]
fn an_smtp_session() {
    learn_diff_and_test("smtp/session", SMTP);
}

#[test]
#[ignore = "needs python3 with aiosmtpd"]
fn a_changed_size_limit_is_caught_and_located() {
    let scratch = Scratch::new();
    let (specification, learnt) =
        ("examples/systems/smtp/session.efsm", scratch.path("learnt.efsm"));
    let changed = [SMTP, &["--size-limit", "999"]].concat();
    let tested = expect(1, &[&["test", specification], &changed]);
    assert_says(
        &tested.stdout,
        &["data(1000) / TooLarge", "HasRecipient: data(size) [size <= SIZE_LIMIT]"],
    );
    expect(
        0,
        &[&["learn", "examples/systems/smtp/session.interface.efsm", "-o", &learnt], &changed],
    );
    let compared = expect(1, &[&["diff", specification, &learnt, "--ignore-start"]]);
    assert_says(&compared.stdout, &["data(1000)", "size <= SIZE_LIMIT"]);
}
