use super::*;
use crate::lang::{compile, print_input};
use crate::model::{Input, Machine, Value};
use crate::testing::corpus;

/// One state, whose first transition has the guard.
fn guarded(declarations: &str, params: &str, guard: &str) -> Machine {
    let text = format!(
        "machine M {declarations} output Yes output No
         initial state S {{ go({params}) [{guard}] / Yes  go({params}) [else] / No }}"
    );
    compile(&text).unwrap()
}

fn solver(machine: &Machine) -> Solver<'_> {
    Solver::together(&[machine], Precision::Decimal)
}

fn example(name: &str) -> Machine {
    compile(&corpus::text(name)).unwrap()
}

#[test]
fn draws_stay_in_their_domains() {
    let machine = guarded(
        "input go(a: int in -9223372036854775807..=9223372036854775807, b: float in 0.001..=0.002,
                  c: string in {\"x\", \"y\"}, d: int in 7..=7, e: float in -1e308..=1e308)",
        "a, b, c, d, e",
        "a > 5 && b < 1.0",
    );
    let (solver, mut random) = (solver(&machine), seeded(1));
    let at = machine.initial_configuration();
    for _ in 0..300 {
        let base = solver.sampler().any_input(&at.registers, &mut random);
        for input in solver.boundaries(&at, &base) {
            let params = &machine.interface.inputs[0].params;
            assert!(params.iter().zip(&input.args).all(|(p, v)| p.domain.contains(v)), "{input:?}");
        }
    }
}

#[test]
fn the_solver_enables_needles() {
    let ints = "input go(x: int in -1000000..=1000000, y: int in 0..=1000000) register r = 4242 \
                output Shown(r: int) fn f(n: int) -> int = 7 * n - 3";
    let cases = [
        (ints, "x, y", "3 * x + 1 == 777778"),
        (ints, "x, y", "x % 9973 == 17 && x > 500000"),
        (ints, "x, y", "x == r && y == 2 * r"),
        (ints, "x, y", "x + y == 1999999"),
        (ints, "x, y", "f(y) == 699997"),
        (ints, "x, y", "y * y == 15241383936"),
        (ints, "x, y", "x / 10 == -4321 && abs(y - r) == 1"),
        ("input go(s: string)", "s", "len(s) == 300"),
        ("input go(s: string)", "s", "\"<\" + s + \">\" == \"<open sesame>\""),
        ("input go(t: float)", "t", "t * 2.0 > 8000.5 && t < 4000.3"),
    ];
    for (declarations, params, guard) in cases {
        let machine = guarded(declarations, params, guard);
        let at = machine.initial_configuration();
        let (solver, mut random) = (solver(&machine), seeded(0));
        let bases = (0..8).map(|_| solver.sampler().input(0, &at.registers, &mut random));
        let mut found = bases.flat_map(|base| solver.boundaries(&at, &base));
        assert!(found.any(|input| machine.choose(&at, &input) == Ok(Some(0))), "{guard}");
    }
}

#[test]
fn boundaries_lie_on_both_sides_of_a_comparison() {
    let machine = guarded("input go(x: int in 0..=9999)", "x", "x + 10 <= 700");
    let base = Input { id: 0, args: vec![Value::Int(5)] };
    let found = solver(&machine).boundaries(&machine.initial_configuration(), &base);
    let mut found: Vec<i64> = found.iter().filter_map(|input| input.args[0].as_int()).collect();
    found.sort_unstable();
    assert_eq!(found, [5, 689, 690, 691]);
}

#[test]
fn a_path_may_need_an_earlier_input_changed() {
    let text =
        "machine M input set(x: int) input mix input go output Ok output Mixed(y: int) output Hit
        initial state A { set(x) / Ok -> B }
        state B { mix / Mixed(y := 5 * x + 2) -> C }
        state C { go [y == 6172837] / Hit  go [else] / Ok -> A }";
    let machine = compile(text).unwrap();
    let hits = |step: &Move| step.from[0].state == 2 && step.effects[0].transition == Some(0);
    let path =
        Search::new(&machine).path_to(&machine.initial_configuration(), 2000, &mut seeded(0), hits);
    let path: Vec<_> = path.unwrap().iter().map(|i| print_input(&machine.interface, i)).collect();
    assert_eq!(path, ["set(1234567)", "mix", "go"]);
}

#[test]
fn a_sweep_needs_one_value_for_each_class_of_a_compared_parameter() {
    let machine =
        guarded("input go(x: int, s: string)", "x, s", "x > 41 && x < 43 && s == \"key\"");
    let mut hits = 0;
    let extent = Search::new(&machine).sweep(&[machine.initial_configuration()], 100, |step| {
        hits += usize::from(step.effects[0].transition == Some(0));
        Flow::Follow
    });
    assert!(extent.exhaustive && hits > 0, "{extent:?}");
}

#[test]
fn a_sweep_of_an_unbounded_parameter_is_not_exhaustive() {
    let machine = guarded("input go(x: int)", "x", "x % 2 == 0");
    let start = [machine.initial_configuration()];
    assert!(!Search::new(&machine).sweep(&start, 10_000, |_| Flow::Follow).exhaustive);
}

/// The inputs of a walk, and how many transitions it missed.
fn walk(machine: &Machine, seed: u64, steps: usize) -> (Vec<Input>, usize) {
    let (mut walk, mut at) = (Walk::new(machine, seed), machine.initial_configuration());
    let mut taken = std::collections::BTreeSet::new();
    let step = |_| {
        let input = walk.next_input(&at);
        taken.extend(machine.choose(&at, &input).unwrap().map(|index| (at.state, index)));
        machine.step(&mut at, &input).unwrap();
        input
    };
    let inputs = (0..steps).map(step).collect();
    let transitions: usize = machine.states.iter().map(|state| state.transitions.len()).sum();
    (inputs, transitions - taken.len())
}

#[test]
fn a_short_walk_takes_every_transition() {
    for name in [
        "atm",
        "handshake",
        "pump",
        "safe",
        "chat",
        "thermostat",
        "login",
        "shop",
        "sessions",
        "challenge",
        "staging",
    ] {
        let (_, missed) = walk(&example(name), 3, 500);
        assert_eq!(missed, 0, "{name}");
    }
}

#[test]
fn a_walk_depends_on_its_seed_alone() {
    let machine = example("vending");
    assert_eq!(walk(&machine, 5, 200), walk(&machine, 5, 200));
    assert_ne!(walk(&machine, 5, 200), walk(&machine, 6, 200));
}

#[test]
fn a_walk_puts_off_what_cannot_be_undone() {
    let text = "machine M input next input quit output Ok
        initial state A { next / Ok -> B  quit / Ok -> Gone }
        state B { next / Ok -> A }
        state Gone { quit / Ok }";
    let (_, missed) = walk(&compile(text).unwrap(), 0, 400);
    assert_eq!(missed, 0);
}

/// The values that a sweep gives the first parameter of some input, if the sweep is exhaustive.
fn swept(machine: &Machine) -> Option<Vec<Value>> {
    let mut sent = std::collections::BTreeSet::new();
    let extent = Search::new(machine).sweep(&[machine.initial_configuration()], 1000, |step| {
        sent.extend(step.input.args.first().cloned());
        Flow::Follow
    });
    extent.exhaustive.then(|| sent.into_iter().collect())
}

#[test]
fn a_sweep_needs_the_items_that_a_parameter_is_looked_up_in_and_one_more() {
    let machine = guarded("input go(s: string) const M = {\"a\": 1, \"b\": 2}", "s", "M[s] > 1");
    assert_eq!(swept(&machine).unwrap(), ["a", "ax", "b", "bx"].map(Value::string));
}

#[test]
fn a_sweep_cannot_tell_classes_by_what_the_step_itself_gives() {
    let text = "machine M input go(x: int) output V(v: int) register hit: bool
        initial state S { go(x) [!hit] / V(77) do hit := x == new(v) }";
    assert_eq!(swept(&compile(text).unwrap()), None);
}

#[test]
fn a_parameter_that_only_a_rule_reads_is_swept() {
    let ruled = |domain: &str, pattern: &str| {
        let rule = format!("input go(x: int {domain}) register r = 2 never \"it\" {{ {pattern} }}");
        swept(&guarded(&rule, "x", "true"))
    };
    assert_eq!(ruled("", "go / Yes [x == 41]").unwrap(), [40, 41, 42].map(Value::Int));
    assert_eq!(ruled("in 1..=3", "_ / _ [x * x == 4]").unwrap(), [1, 2, 3].map(Value::Int));
    assert_eq!(ruled("", "go / Yes [x == r]"), None);
}

#[test]
fn a_register_that_only_a_rule_reads_is_kept() {
    for (condition, kept) in [("n > 1", 2), ("old(n) > 1", 2), ("true", 0)] {
        let text = format!(
            "machine M input go output Ok register n: int initial state S {{ go / Ok do n := 2 }}
             never \"it\" {{ go / Ok [{condition}] }}"
        );
        let machine = compile(&text).unwrap();
        let mut at = [machine.initial_configuration()];
        Search::new(&machine).step(&mut at, &Input::plain(0), &mut Vec::new());
        assert_eq!(at[0].registers, [Value::Int(kept)], "{condition}");
    }
}

#[test]
fn a_path_replays_with_the_tokens_that_it_drew() {
    let (machine, mut random) = (example("sessions"), seeded(0));
    let start = machine.initial_configuration();
    let totals = |at: &crate::model::Configuration| at.registers.last().unwrap().clone();
    let mut reached = None;
    let path = Search::new(&machine).path_to(&start, 5000, &mut random, |step| {
        reached = Some(totals(&step.to[0]));
        let bought = step.input.id == 1 && step.effects[0].transition == Some(2);
        bought && totals(&step.to[0]).as_collection().unwrap().len() == 3
    });
    let mut at = start.clone();
    path.unwrap().iter().for_each(|input| _ = machine.step(&mut at, input).unwrap());
    assert_eq!(Some(totals(&at)), reached);
}

#[test]
fn keys_and_values_in_play_are_sent_again() {
    let machine = guarded("input go(x: int) register m = {123456789: 987654321}", "x", "true");
    let (sampler, mut random) = (Sampler::new(&machine.interface), seeded(0));
    let sent: Vec<_> =
        (0..200).flat_map(|_| sampler.input(0, &machine.start, &mut random).args).collect();
    assert!([123456789, 987654321].iter().all(|n| sent.contains(&Value::Int(*n))));
}
