use super::*;
use crate::lang::{compile, parse_trace, print};
use crate::model::{Input, Output, Step, Value};

const TILL: &str = "
    machine Till
    const UNUSED = 7
    const LIMIT = 10
    fn spare(a: int) -> int = a + UNUSED
    fn fits(a: int) -> bool = a <= LIMIT
    input open
    input add(n: int)
    output Opened(sum: int)
    output Total(sum: int)
    output Full
    output Jammed
    state Busy {
      add(n) [fits(sum + n)] / Total(sum + n)
      add(n) [else] / Full -> Shut
    }
    initial state Shut {
      open / Opened(0) -> Busy
    }";

fn finished(steps: &str, gaps: &[usize]) -> Learnt {
    let machine = compile(TILL).unwrap();
    let steps = parse_trace(&steps.replace(';', "\n"), &machine).unwrap().into_iter();
    let steps = steps.map(|s| Step { input: s.input.value, output: s.output.unwrap().value });
    let mut trace = Trace::default();
    for (position, step) in steps.enumerate() {
        if gaps.contains(&position) {
            trace.push_gap();
        }
        trace.steps.push(step);
    }
    present(Conjecture { machine, stop: Stop::Tested, last_correction: 1 }, trace)
}

#[test]
fn counts_the_evidence_for_a_model_that_replays() {
    let learnt =
        finished("open / Opened(0); add(4) / Total(4); add(5) / Total(9); open / refused", &[]);
    assert_eq!(learnt.stop, Stop::Tested);
    assert_eq!(learnt.support, [vec![1], vec![2, 0]]);
    assert_eq!(learnt.steps_tested, 3);
    assert_eq!(learnt.unseen_outputs, [2, 3]);
}

#[test]
fn keeps_only_the_library_that_is_used() {
    let text = print(&finished("", &[]).machine);
    assert!(!text.contains("UNUSED") && !text.contains("spare"), "{text}");
    assert!(text.contains("a <= LIMIT") && text.contains("[fits(sum + n)]"), "{text}");
}

#[test]
fn one_wrong_value_is_one_misfit_and_is_never_called_tested() {
    let learnt = finished("open / Opened(0); add(4) / Total(5); add(1) / Total(6)", &[]);
    assert_eq!(learnt.stop, Stop::Unexplained);
    assert_eq!(learnt.misfits, [Misfit { position: 1, parameter: Some(1) }]);
    assert_eq!(learnt.steps_tested, 1);
    let note = &learnt.machine.states[1].transitions[0].note;
    assert_eq!(note, "Unexplained: `sum` is wrong on 1 of 2 steps, first on step 2.");
}

#[test]
fn finds_its_place_after_an_output_that_it_lacks() {
    let learnt =
        finished("open / Opened(0); add(4) / Jammed; open / Opened(0); add(1) / Total(1)", &[]);
    assert_eq!(learnt.misfits, [Misfit { position: 1, parameter: None }]);
}

#[test]
fn a_gap_excuses_a_jump_and_nothing_after_it() {
    let steps = "add(1) / refused; add(2) / Total(8); add(1) / Total(9)";
    assert_eq!(finished(steps, &[1]).misfits, []);
    assert_eq!(finished(steps, &[]).stop, Stop::Unexplained);
    let wrong = finished(&steps.replace('9', "7"), &[1]);
    assert_eq!(wrong.misfits, [Misfit { position: 2, parameter: Some(1) }]);
}

#[test]
fn a_restart_leads_to_the_start_and_is_no_misfit() {
    let Learnt { machine, trace, .. } = finished("open / Opened(0); add(4) / Total(4)", &[]);
    let [open, add] = [0, 1].map(|position| trace.steps[position].clone());
    for (next, misfits) in [(open.clone(), 0), (add, 1)] {
        let mut trace = trace.clone();
        trace.push_restart(open.clone());
        trace.steps.push(next);
        assert_eq!(replay(&machine, &trace).misfits.len(), misfits);
    }
}

#[test]
fn a_hidden_value_that_shows_after_a_gap_is_held_to() {
    let text = "machine M input peek output Is(n: int) register kept = 3
        initial state S { peek / Is(kept) }";
    let machine = compile(text).unwrap();
    let mut trace = Trace::default();
    for shown in [3, 8, 8, 9] {
        let output = Output::Event { id: 0, args: vec![Value::Int(shown)] };
        trace.steps.push(Step { input: Input::plain(0), output });
        if shown == 3 {
            trace.push_gap();
        }
    }
    assert_eq!(replay(&machine, &trace).misfits, [Misfit { position: 3, parameter: Some(0) }]);
}
