//! The mask and the restart.

use std::cell::Cell;

use super::*;

#[test]
fn a_mask_hides_only_the_output_parameters_that_it_names() {
    let machine = counter();
    for name in ["at", "Sum.at"] {
        let mut mask = Mask::default();
        assert!(mask.add(&machine.interface, name));
        assert!(["n", "add.n", "Other.at"].iter().all(|name| !mask.add(&machine.interface, name)));
        let mut system = Masking { system: &mut Simulator::new(&machine), mask: &mask };
        assert_eq!(system.step(&add(4)), Ok(sum(4, 0)));
    }
}

#[test]
fn a_settled_machine_reads_no_register_that_only_the_mask_kept_constant() {
    let with = |transition: &str| {
        let declared = "machine M input a input b(n: int) output O(x: int, at: int, n: int)";
        compile(&format!("{declared} initial state S {{ {transition} }}")).unwrap()
    };
    let mut machine = with("a [at < n] / O(x := at + x, at := x, n := 1)");
    let mut mask = Mask::default();
    assert!(mask.add(&machine.interface, "at") && mask.add(&machine.interface, "n"));
    mask.settle(&mut machine);
    assert_eq!(machine, with("a [0 < n] / O(x := 0 + x, at := 0, n := 0)"));
}

#[test]
fn a_restart_takes_free_names_and_leaves_no_trace() {
    let text = "machine M input restart output Start initial state S { restart / Start }";
    let mut machine = compile(text).unwrap();
    let restart = Restart::add_to(&mut machine.interface);
    let declared = "input restart_ output Start_ initial state S { restart_ / Start_ ";
    let mut learnt = compile(&text.replace("initial state S {", declared)).unwrap();
    assert_eq!(machine.interface, learnt.interface);
    restart.remove_from(&mut learnt);
    assert_eq!(learnt, compile(text).unwrap());
}

#[test]
fn restarts_in_a_row_start_one_system_and_only_when_it_is_needed() {
    let (machine, starts) = (counter(), Cell::new(0));
    let restart = Restart::add_to(&mut machine.interface.clone());
    let mut system = Restarting::new(Some(restart), || {
        starts.set(starts.get() + 1);
        Ok(Box::new(Simulator::new(&machine)))
    });
    assert_eq!([1, 2].map(|n| system.step(&add(n))), [Ok(sum(1, 1)), Ok(sum(3, 2))]);
    for _ in 0..3 {
        assert_eq!(system.step(&restart.step().input), Ok(restart.step().output));
    }
    assert_eq!(starts.get(), 1);
    assert_eq!((system.step(&add(5)), starts.get()), (Ok(sum(5, 1)), 2));
}

#[test]
fn no_wrapper_hides_that_a_system_is_out_of_step() {
    let restart = Restart::add_to(&mut counter().interface);
    let mut system = Restarting::new(Some(restart), || Ok(Box::new(OutOfStep(1))));
    let mut system = Masking { system: &mut system, mask: &Mask::default() };
    system.step(&add(1)).unwrap();
    assert!(system.confirm(Ending::Verdict).is_err());
    assert!(system.step(&restart.step().input).is_err());
}

#[test]
fn a_restarted_simulator_chooses_its_values_anew() {
    let text =
        "machine M input open output Handle(h: int) initial state S { open / Handle(fresh()) }";
    let (machine, open) = (compile(text).unwrap(), Input::plain(0));
    let restart = Restart::add_to(&mut machine.interface.clone());
    let mut system =
        Restarting::new(Some(restart), || Ok(Box::new(Simulator::seeded(&machine, 7))));
    let [first, second, _, again] =
        [&open, &open, &restart.step().input, &open].map(|input| system.step(input).unwrap());
    assert!(first != second && first == again);
    assert_ne!(Simulator::new(&machine).step(&open), Ok(first));
}
