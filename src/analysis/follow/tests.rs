use super::*;
use crate::lang::{compile, parse_trace};
use crate::model::Step;
use crate::search::Episodes;

const SESSIONS: &str = "machine M input login input buy(token: string, price: int in 1..=9)
    input logout(token: string)
    output Welcome(token: string) output Total(total: int) output Bye output No
    register totals: map<string, int>
    initial state S {
      login [len(totals) < 2] / Welcome(fresh()) do totals := put(totals, new(token), 0)
      buy(token, price) [contains(totals, token)] / Total(totals[token] + price)
        do totals := put(totals, token, new(total))
      logout(token) [contains(totals, token)] / Bye do totals := remove(totals, token)
      _ / No
    }";

const LISTS: &str = "machine M input push(x: int in 0..=3) input pop input cut input mark(x: int in 0..=3)
    input bump(x: int in 0..=3) input drop(x: int in 0..=3)
    output Ok output Got(y: int) output No
    register q: list<int> register s: set<int> register m: map<int, int>
    initial state S {
      push(x) [5 > len(q)] / Ok do q := sort([x] + q)
      pop [len(q) != 0] / Got(first(q)) do q := drop_first(q)
      cut [len(q) >= 3 || len(s) == 2] / Ok do q := take(drop(q, 1), 3)
      mark(x) [!contains(s, x) && len(s) <= 2] / Ok do s := add(s, x)
      bump(x) / Got(get(m, x, 0)) do m := put(m, x, get(m, x, 0) + 1)
      drop(x) [contains(s, x)] / Got(len(m)) do s := remove(s, x), q := remove(q, x), m := remove(m, x)
      _ / No
    }";

fn steps(machine: &Machine, text: &str) -> Vec<Step> {
    let steps = parse_trace(&text.replace("; ", "\n"), machine).unwrap().into_iter();
    steps.map(|step| Step { input: step.input.value, output: step.output.unwrap().value }).collect()
}

/// The first step that no start explains.
fn refuted_at(trace: &str) -> Option<usize> {
    let (machine, mask) = (compile(SESSIONS).unwrap(), Mask::default());
    let mut follower = Follower::new(&machine, &mask);
    follower.lose_track();
    steps(&machine, trace).iter().position(|step| follower.observe(step) == Fit::Impossible)
}

#[test]
fn a_value_is_fresh_once_between_restarts() {
    let (machine, mask) = (compile(SESSIONS).unwrap(), Mask::default());
    let [login] = &steps(&machine, r#"login / Welcome("a")"#)[..] else { panic!() };
    let mut follower = Follower::new(&machine, &mask);
    assert_eq!(follower.observe(login), Fit::Predicted(0, Some(0)));
    assert_eq!(follower.observe(login), Fit::Impossible);
    assert_eq!(follower.repeated(), Some((0, 0, model::Choice::Fresh)));
    follower.go_to_start();
    assert_eq!(follower.observe(login), Fit::Predicted(0, Some(0)));
}

#[test]
fn what_was_put_in_an_unknown_map_is_known() {
    assert_eq!(refuted_at(r#"login / No; buy("x", 1) / Total(40); buy("x", 1) / Total(41)"#), None);
    assert_eq!(refuted_at(r#"buy("x", 1) / Total(40); buy("x", 1) / Total(40)"#), Some(1));
    assert_eq!(refuted_at(r#"logout("x") / Bye; buy("x", 1) / Total(1)"#), Some(1));
    assert_eq!(refuted_at(r#"login / No; login / Welcome("a")"#), Some(1));
    let three = r#"login / Welcome("a"); login / Welcome("b"); login / Welcome("c")"#;
    assert_eq!(refuted_at(three), Some(2));
}

#[test]
fn a_faithful_system_is_never_refuted_wherever_it_is_met() {
    for (text, seed) in
        [SESSIONS, LISTS].into_iter().flat_map(|text| (0..20).map(move |n| (text, n)))
    {
        let (machine, mask) = (compile(text).unwrap(), Mask::default());
        let mut episodes = Episodes::new(&machine.interface, crate::testing::seed() + seed);
        let (mut at, mut follower) =
            (machine.initial_configuration(), Follower::new(&machine, &mask));
        for number in 0..300 {
            if number % 30 == 0 {
                follower.go_anywhere();
            }
            let input = episodes.next_input();
            let step = Step { output: machine.step(&mut at, &input).unwrap(), input };
            episodes.observe(&step);
            assert_ne!(follower.observe(&step), Fit::Impossible, "seed {seed}, step {number}");
        }
    }
}
