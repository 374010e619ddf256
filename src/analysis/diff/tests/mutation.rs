//! Every small change to an example is either proved harmless or shown by a witness.

use super::*;
use crate::analysis::mutants;

#[test]
fn mutants_of_drinks_are_decided_without_z3() {
    decide_mutants(&machine(&example("drinks")), 100, &built_in());
}

/// One of each, to keep CI short. `EFSM_MUTANTS` sets another number.
#[test]
#[ignore = "needs z3"]
fn mutants_of_every_example_are_decided() {
    let count = std::env::var("EFSM_MUTANTS").map_or(1, |text| text.parse().unwrap());
    // An implementation differs from its specification in a few lines, and would add only time.
    let paths = corpus::paths().into_iter().filter(|path| !path.ends_with(".actual.efsm"));
    let read = |path| compile(&std::fs::read_to_string(path).unwrap()).unwrap();
    let mut machines: Vec<_> = paths.map(read).collect();
    machines.retain(|machine| !machine.states.is_empty());
    assert!(!machines.is_empty());
    machines.iter().for_each(|machine| decide_mutants(machine, count, &with_z3()));
}

fn decide_mutants(original: &Machine, count: usize, options: &Options) {
    let mutants = mutants::sample(original, count, &mut seeded(crate::testing::seed()));
    assert!(!mutants.is_empty(), "{} has no mutant", original.interface.name);
    for mutant in &mutants {
        let text = crate::lang::print(mutant);
        match &compare([original, mutant], options).verdict {
            Verdict::Equivalent(_) => assert!(agree_on_a_walk([original, mutant]), "{text}"),
            Verdict::Different { witnesses, .. } => {
                let inputs = witnesses[0].iter().map(|step| &step.input);
                assert!(!agree_on([original, mutant], inputs), "{text}");
            }
            _ => panic!("undecided:\n{text}"),
        }
    }
}

/// A mutant has its original's interface, so inputs need no translation.
pub(super) fn agree_on<'a>(
    machines: [&Machine; 2],
    mut inputs: impl Iterator<Item = &'a Input>,
) -> bool {
    let mut at = machines.map(Machine::initial_configuration);
    inputs.all(|input| match [0, 1].map(|side| machines[side].step(&mut at[side], input)) {
        [Ok(a), Ok(b)] => a.matches(&b),
        [a, b] => a.is_err() && b.is_err(),
    })
}

fn agree_on_a_walk(machines: [&Machine; 2]) -> bool {
    let (mut walk, mut at) =
        (crate::search::Walk::new(machines[1], 9), machines[1].initial_configuration());
    let step = |_| {
        let input = walk.next_input(&at);
        _ = machines[1].step(&mut at, &input);
        input
    };
    agree_on(machines, (0..1000).map(step).collect::<Vec<_>>().iter())
}
