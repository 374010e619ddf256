//! The work for a first witness does not grow with the square of a machine's size.

use super::*;

const STATES: usize = 400;

/// Every state shows a number of its own. `put` leads on along a ring, and `hop` far across it.
fn ring() -> String {
    let mut text = "input put(x: int in 0..=99) input hop input ask
        output Ok output No output V(v: int) initial"
        .to_owned();
    for state in 0..STATES {
        let (next, far) = ((state + 1) % STATES, (7 * state + 3) % STATES);
        text += &format!(
            " state S{state} {{ put(x) / Ok -> S{next}  ask / V({state} + x)
              hop [x == {}] / Ok -> S{far}  hop [else] / No }}",
            state % 100
        );
    }
    text
}

#[test]
fn a_wrong_target_is_found_and_blamed_in_a_few_steps() {
    let comparison =
        edited(&ring(), &[("[x == 33] / Ok -> S134 ", "[x == 33] / Ok -> S135 ")], &built_in());
    assert!(matches!(comparison.verdict, Verdict::Different { stopped_early: true, .. }));
    assert!(comparison.extent.steps < 30_000, "{:?}", comparison.extent);
    let turn = comparison.witnesses()[0].iter().find(|step| step.is_wrong_turn).unwrap();
    assert_eq!(turn.replies.each_ref().map(|reply| reply.after.state), [134, 135]);
}

#[test]
fn each_of_several_changes_is_found() {
    let edits = [("V(17 + x)", "V(18 + x)"), ("V(250 + x)", "V(250)"), ("V(399 + x)", "V(x)")];
    let comparison = edited(&ring(), &edits, &built_in());
    let ends = comparison.witnesses().iter().map(|steps| steps[steps.len() - 1].replies[0].state);
    assert_eq!(std::collections::BTreeSet::from_iter(ends), [17, 250, 399].into());
}
