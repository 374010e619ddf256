//! Ignoring the start must not prove machines alike by driving them into a dead end.

use std::collections::{BTreeSet, HashSet};

use rand::RngExt;
use rand::seq::IndexedRandom;

use super::*;
use crate::analysis::mutants;
use crate::model::Configuration;
use crate::search::Walk;

/// What each machine loses, where that is all that stands in the way of a proof.
fn losses(body: &str, edits: &[(&str, &str)]) -> [Vec<(TransitionId, Reach)>; 2] {
    let comparison = edited(body, edits, &any_start());
    assert!(matches!(comparison.verdict, Verdict::OutOfReach), "{}", comparison.verdict.word());
    assert!(matches!(edited(body, edits, &built_in()).start, Start::Counted), "a false hint");
    [0, 1].map(|side| comparison.out_of_reach(side).to_vec())
}

#[test]
fn transitions_before_a_sink_are_out_of_reach() {
    let body = "input go input quit output A output B
        initial state S { go / A  quit / B -> End } state End { go / B }";
    let lost = [((0, 0), Reach::Never), ((0, 1), Reach::Never)];
    assert_eq!(losses(body, &[("go / A", "go / B")]), [lost; 2]);
}

#[test]
fn a_counter_that_has_run_out_is_a_dead_end() {
    let body = "input go output Ok output Done register n: int
        initial state S { go [n < 6] / Ok do n := n + 1  go [else] / Done }";
    assert_eq!(losses(body, &[("< 6", "< 7")]), [[((0, 0), Reach::Never)]; 2]);
}

#[test]
fn a_difference_that_registers_outgrow_is_not_one_of_start() {
    let body = "input bid(a: int in 1..=9) output High(h: int) output Low
        initial state S { bid(a) [a > h] / High(a)  bid(a) [else] / Low }";
    let lost = losses(body, &[("a > h", "a > h && a != 2")]);
    assert_eq!(lost, [[((0, 0), Reach::Partly)], [((0, 1), Reach::Partly)]]);
}

#[test]
fn nor_is_it_when_the_starts_differ_too() {
    let body = "input off input go output Ok output V(v: int) register n: int register on = true
        initial state S {
          off / Ok do on := false
          go / V(if on then -1 else min(n, 5)) do n := if on then 0 else min(n + 1, 9)
        }";
    let edits = [("on = true", "on = false"), ("min(n, 5)", "max(min(n, 5), 2)")];
    assert_eq!(losses(body, &edits), [[((0, 1), Reach::Partly)]; 2]);
}

#[test]
fn a_transition_that_no_search_reaches_is_in_doubt() {
    let body = "input tick input clear output Ok output Done output V(v: int) register n: int
        register v = 1
        initial state S {
          tick [n < 1000000000] / V(v) do n := n + 1  tick [else] / Done  clear / V(0)
        }";
    let comparison = edited(body, &[("v = 1", "v = 2")], &any_start());
    assert!(matches!(comparison.verdict, Verdict::OutOfReach));
    assert_eq!(comparison.out_of_reach(0), [((0, 1), Reach::NotFound)]);
}

#[test]
fn a_sink_that_the_common_inputs_keep_out_of_is_no_obstacle() {
    let body = "input quit input put(x: int) input get output Bye output Ok output V(x: int)
        register x = 1
        initial state S { quit / Bye -> End  put(x) / Ok  get / V(x)  get [false] / Ok }
        state End { get / Bye }";
    assert!(proof(&edited(body, &[("x = 1", "x = 2")], &any_start())).is_some());
}

/// As a model does that was learnt from a running system.
#[test]
fn ordinary_machines_are_equivalent_to_themselves_further_on() {
    for name in ["drinks", "thermostat", "handshake", "pump", "chat", "lockout", "shop"] {
        let original = machine(&example(name));
        let (mut walk, mut at) = (Walk::new(&original, 1), original.initial_configuration());
        for _ in 0..25 {
            let input = walk.next_input(&at);
            original.step(&mut at, &input).unwrap();
        }
        let machines = [&original, &starting_at(&original, at)];
        let comparison = compare(machines, &any_start());
        assert!(proof(&comparison).is_some(), "{name}: {:?}", comparison.summary(machines));
    }
}

fn starting_at(machine: &Machine, at: Configuration) -> Machine {
    Machine { initial: at.state, start: at.registers, ..machine.clone() }
}

/// Two working states, a counter and a peak that saturate, and often a sink or a reset.
fn random_machine(random: &mut Random) -> Machine {
    let mut text = "input tick input bid(a: int in 1..=3) input quit
        output Ok output No output V(h: int) output N(shown: int) register n: int initial"
        .to_owned();
    for state in 0..2 {
        let mut pick = |options: &[&'static str]| *options.choose(random).unwrap();
        let tick = pick(&[
            "tick [n < 2] / Ok do n := n + 1  tick [else] / No",
            "tick / N(n) do n := min(n + 1, 3)",
            "tick / Ok",
        ]);
        let bid = pick(&["bid(a) [a > h] / V(a)  bid(a) [else] / No", "bid(a) / V(max(a, h))"]);
        let quit = pick(&["No -> Sink", "V(0) do n := 0 -> S0", "V(0) do n := 0 -> S0"]);
        text += &format!(" state S{state} {{ {tick} -> S{} {bid} quit / {quit} }}", 1 - state);
    }
    machine(&(text + " state Sink { tick / No }"))
}

fn all_inputs(machine: &Machine) -> Vec<Input> {
    let ids = 0..machine.interface.inputs.len();
    ids.flat_map(|id| machine.interface.forms_of(id, 3).unwrap()).collect()
}

/// By brute force, with the evaluator alone: whether the machines ever differ from `from`, and the
/// transitions that each can take.
fn survey(
    machines: [&Machine; 2],
    from: [Configuration; 2],
) -> (bool, [BTreeSet<TransitionId>; 2]) {
    /// A mutant's counter may grow for ever. What it does shows long before this many.
    const CONFIGURATIONS: usize = 400;
    let (mut differ, mut taken) = (false, [BTreeSet::new(), BTreeSet::new()]);
    let (inputs, mut seen) = (all_inputs(machines[0]), HashSet::from([from.clone()]));
    let mut pending = std::collections::VecDeque::from([from]);
    while let Some(at) = pending.pop_front().filter(|_| seen.len() < CONFIGURATIONS) {
        for input in &inputs {
            let mut next = at.clone();
            let [a, b] = [0, 1].map(|side| {
                let chosen = machines[side].choose(&at[side], input).ok().flatten();
                taken[side].extend(chosen.map(|index| (at[side].state, index)));
                machines[side].step(&mut next[side], input).ok()
            });
            differ |= a != b;
            if seen.insert(next.clone()) {
                pending.push_back(next);
            }
        }
    }
    (differ, taken)
}

/// Gives the verdict, once it has been held against brute force.
fn checked_verdict(machines: [&Machine; 2], options: &Options) -> &'static str {
    let comparison = compare(machines, options);
    if proof(&comparison).is_some() {
        let starts = machines.map(Machine::initial_configuration);
        let last = comparison.prefix().last();
        let now = last.map_or(starts.clone(), |step| step.replies.clone().map(|r| r.after));
        let [(differed, before), (differ, after)] = [starts, now].map(|at| survey(machines, at));
        let texts = machines.map(crate::lang::print).join("\n");
        assert!(!differ && before == after, "{texts}");
        let start_alike =
            machines[0].initial_configuration() == machines[1].initial_configuration();
        assert!(!(differed && start_alike), "{texts}");
    }
    comparison.verdict.word()
}

#[test]
fn equivalent_never_stands_against_a_witness() {
    let (mut random, mut verdicts) = (seeded(crate::testing::seed()), BTreeSet::new());
    let options = [built_in(), any_start()];
    for _ in 0..12 {
        let original = random_machine(&mut random);
        let mut others = mutants::sample(&original, 5, &mut random);
        let (inputs, mut at) = (all_inputs(&original), original.initial_configuration());
        for _ in 0..random.random_range(1..4) {
            original.step(&mut at, inputs.choose(&mut random).unwrap()).unwrap();
        }
        others.extend([&original, &others[0]].map(|machine| starting_at(machine, at.clone())));
        for (other, options) in others.iter().flat_map(|o| options.iter().map(move |p| (o, p))) {
            verdicts.insert((options.ignore_start, checked_verdict([&original, other], options)));
        }
    }
    let kinds =
        [(false, "equivalent"), (false, "different"), (true, "equivalent"), (true, "unknown")];
    assert!(kinds.iter().all(|kind| verdicts.contains(kind)), "{verdicts:?}");
}
