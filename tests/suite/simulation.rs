//! Collections and chosen values in `efsm run`, `efsm serve` and the library's simulator.

use efsm::{Answer, Event, Model, Value};

use crate::support::mock::assert_says;
use crate::support::{EFSM, Ran, Scratch, corpus, efsm, efsm_with_input};

const TICKETS: &str = "machine Tickets
    input take input show input double input spend(id: int)
    output Ticket(id: int, at: int) output Queue(ids: list<int>) output Ok
    register q: list<int>
    initial state Open {
      take / Ticket(fresh(), any()) do q := q + [new(id)]
      show / Queue(q)
      double / Ok do q := q + q
      spend(id) [contains(q, id)] / Ok do q := remove(q, id)
    }";

fn tickets(verb: &str, flags: &[&str], stdin: &str) -> Ran {
    let scratch = Scratch::new();
    efsm_with_input(&[&[verb, &scratch.write("m.efsm", TICKETS)], flags].concat(), stdin)
}

#[test]
fn one_seed_gives_one_run_everywhere() {
    let mut runs = Vec::new();
    for (seed, flags) in [(0, &[][..]), (7, &["--seed", "7"])] {
        let mut simulator = Model::parse(TICKETS).unwrap().simulate_with_seed(seed).unwrap();
        let answers = ["take", "show"].map(|input| simulator.send(&Event::new(input)).unwrap());
        let [Answer::Output(ticket), Answer::Output(queue)] = answers else { panic!() };
        let (id, at) = (ticket.int("id").unwrap(), ticket.int("at").unwrap());
        assert_eq!(queue.list("ids"), Some(&[Value::Int(id)][..]));
        let run = tickets("run", flags, "take\nshow\n").stdout;
        assert_eq!(run, format!("take / Ticket({id}, {at})\nshow / Queue([{id}])\n"));
        let served = tickets("serve", flags, "{\"input\":\"take\"}\n{\"input\":\"show\"}\n");
        assert_says(&served.stdout, &[&format!(r#"{{"ids":[{id}]}}"#)]);
        runs.push(run);
    }
    assert_ne!(runs[0], runs[1]);
}

#[test]
fn a_run_takes_the_chosen_values_that_it_is_shown() {
    let trace = "take / Ticket(5, 0)\ntake / Ticket(6, 0)\nspend(5) / Ok\nshow / Queue([6])\n";
    let ran = tickets("run", &[], trace);
    assert_eq!((ran.code, ran.stdout.as_str()), (0, trace));
    let ran = tickets("run", &[], &format!("{trace}take / Ticket(5, 1)\ntake / Ticket(6, 1)\n"));
    assert_eq!(ran.code, 1);
    assert_says(&ran.stderr, &["`5` is not fresh", ":5:8", "also wrong in 1 later step"]);
}

#[test]
fn a_wrong_output_shows_the_collections_as_they_were() {
    let ran = tickets("run", &[], "take / Ticket(5, 0)\nspend(5) / refused\n");
    assert_eq!(ran.code, 1);
    assert_says(&ran.stderr, &["expected `refused`, got `Ok`", "q = [5]"]);
}

#[test]
fn a_long_collection_is_shown_briefly_and_has_a_limit() {
    let trace = format!("take / Ticket(5, 0)\n{}", "double\n".repeat(17));
    let ran = tickets("run", &["--show-state"], &trace);
    assert!(ran.stdout.lines().all(|line| line.len() < 120), "{}", ran.stdout);
    assert_says(&ran.stdout, &["5, … 65524 more]"]);
    assert_eq!(ran.code, 2);
    assert_says(&ran.stderr, &["more than 65", "on `double`"]);
}

#[test]
fn each_collection_behaves_as_its_row_of_scalars() {
    let twins = corpus::paths().into_iter().filter(|path| path.ends_with("_slots.efsm"));
    let twins: Vec<String> = twins.collect();
    assert!(twins.len() >= 6, "{twins:?}");
    for twin in twins {
        let name = twin.rsplit(['/', '\\']).next().unwrap().trim_end_matches("_slots.efsm");
        let system = ["--", EFSM, "serve", &corpus::path(name)];
        let ran =
            efsm(&[&["test", &twin, "--from-start", "--max-steps=1000"], &system[..]].concat());
        assert_eq!(ran.code, 0, "{name}: {}", ran.stdout);
    }
}
