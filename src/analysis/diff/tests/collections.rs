//! Lists, sets, maps and bits.

use super::*;
use crate::analysis::mutants;
use crate::model::Value;
use crate::search::Sampler;

const SYSTEMS: [&str; 8] =
    ["browser", "stack_calculator", "challenge", "dial", "sessions", "staging", "charger", "tcp"];

fn system(name: &str) -> Machine {
    compile(&corpus::text(name)).unwrap()
}

/// Enough for induction, which does not count against it.
fn brief() -> Options {
    Options { effort: 0.001, ..built_in() }
}

#[test]
fn each_system_is_proved_equivalent_to_itself_written_out() {
    for name in SYSTEMS {
        let original = system(name);
        let written_out = compile(&crate::lang::print(&original)).unwrap();
        assert!(proof(&compare([&original, &written_out], &brief())).is_some(), "{name}");
    }
}

#[test]
fn each_specification_differs_from_its_system() {
    for name in ["sessions", "charger", "tcp"] {
        let machines = [name, &format!("{name}.actual")].map(system);
        let alignment = Alignment::new(machines.each_ref());
        let product = Product::new(alignment.machines.each_ref());
        let inputs = product.probe(&product.initial(), 60_000, &mut seeded(0)).expect(name);
        assert!(witness::replay(&alignment, &inputs).pop().unwrap().differs, "{name}");
    }
}

/// Random inputs, with the values in the machine's registers in play.
fn random_inputs(machine: &Machine, count: usize, random: &mut Random) -> Vec<Input> {
    let (sampler, mut at) = (Sampler::new(&machine.interface), machine.initial_configuration());
    let step = |_| {
        let input = sampler.any_input(&at.registers, random);
        _ = machine.step(&mut at, &input);
        input
    };
    (0..count).map(step).collect()
}

#[test]
fn mutants_that_a_walk_tells_apart_get_a_witness_and_no_proof() {
    let (mut told_apart, mut random) = (0, seeded(crate::testing::seed()));
    for original in SYSTEMS.map(system) {
        let inputs = random_inputs(&original, 500, &mut random);
        for mutant in mutants::sample(&original, 5, &mut random) {
            if mutation::agree_on([&original, &mutant], inputs.iter()) {
                continue;
            }
            let (product, text) = (Product::new([&original, &mutant]), crate::lang::print(&mutant));
            let start = product.initial();
            let induction = induction::Induction::run(&product, &start, &mut |_, _| true);
            assert!(induction.is_none_or(|it| it.suspects().next().is_some()), "{text}");
            let witness = product.probe(&start, 60_000, &mut random).expect(&text);
            assert!(!mutation::agree_on([&original, &mutant], witness.iter()), "{text}");
            told_apart += 1;
        }
    }
    assert!(told_apart >= 15, "{told_apart}");
}

/// Keeps variants in each kind of collection, and shows an expression over them.
fn keeping_variants(ty: &str, shown: &str) -> String {
    format!(
        "enum E {{ x, y, z }} const BOTH = {{x, z}} fn ordered(c: set<E>) -> list<E> = sort(c)
         input keep(e: E) input show output Ok output V(v: {ty})
         register q: list<E> = [z] register s: set<E> register m: map<E, int>
         initial state S {{
           keep(e) [len(q) < 4] / Ok do q := q + [e], s := add(s, e), m := put(m, e, len(q))
           show / V({shown}) }}"
    )
}

#[test]
fn the_order_of_variants_matters_where_it_shows() {
    for (ty, shown) in [
        ("list<E>", "sort(q)"),
        ("list<E>", "ordered(s)"),
        ("list<E>", "sort(BOTH)"),
        ("list<int>", "values(m)"),
        ("E", "first(sort(reverse(sort(q))))"),
    ] {
        let comparison =
            edited(&keeping_variants(ty, shown), &[("x, y, z", "z, x, y")], &built_in());
        assert_eq!(comparison.witnesses().len(), 1, "{shown}");
    }
}

#[test]
fn the_order_of_variants_does_not_matter_elsewhere() {
    for (ty, shown) in [
        ("list<E>", "q"),
        ("bool", "s == BOTH || contains(m, y)"),
        ("int", "sum(values(m))"),
        ("int", "count(sort(q), y)"),
    ] {
        let comparison =
            edited(&keeping_variants(ty, shown), &[("x, y, z", "z, x, y")], &built_in());
        assert!(proof(&comparison).is_some(), "{shown}");
    }
}

#[test]
fn an_aligned_machine_answers_as_the_original() {
    for seed in 0..150 {
        let original = crate::lang::tests::arbitrary::machine(seed);
        if original.states.is_empty() {
            continue;
        }
        // Against this, every variant, register and signature gets another number.
        let mut other = Machine::over(crate::lang::tests::arbitrary::machine(seed + 1).interface);
        let mut reversed = original.interface.enums.clone();
        reversed.iter_mut().for_each(|declared| declared.variants.reverse());
        other.interface.enums.iter_mut().for_each(|declared| {
            declared.variants.iter_mut().for_each(|name| name.push('\''));
        });
        other.interface.enums.extend(reversed);
        let alignment = Alignment::new([&other, &original]);
        let (aligned, mut random) = (&alignment.machines[1], seeded(seed));
        let sampler = Sampler::new(alignment.interface());
        let mut at = [&original, aligned].map(Machine::initial_configuration);
        for _ in 0..30 {
            let input = sampler.any_input(&at[1].registers, &mut random);
            let Some(own) = alignment.own_input(1, &input) else { continue };
            let expected = original.step(&mut at[0], &own).map(|o| alignment.common_output(1, &o));
            assert_eq!(aligned.step(&mut at[1], &input), expected, "seed {seed}");
        }
    }
}

#[test]
fn lists_of_floats_that_match_may_still_drift_apart() {
    let body = "input go output V(xs: list<float>) register xs = [1.0]
        initial state S { go [xs[0] < 2.0] / V([xs[0] * 1.001]) }";
    let other = machine(&body.replace("1.001", "1.0010000001"));
    let original = machine(body);
    assert_eq!(compare([&original, &other], &built_in()).witnesses()[0].len(), 11);
    let product = Product::new([&original, &other]);
    let induction = induction::Induction::run(&product, &product.initial(), &mut |_, _| true);
    assert_eq!(induction.unwrap().pairs[0].leaders, [Some(0), Some(1)]);
}

#[test]
fn a_built_in_that_fails_in_one_machine_is_a_difference() {
    let body = "input put(k: int) input ask(k: int) output Ok register m: map<int, int>
        register unread: int
        initial state S { put(k) / Ok do m := put(m, k, 1)  ask(k) / Ok do unread := m[k] }";
    assert_eq!(witnesses(&edited(body, &[("m[k]", "get(m, k, 1)")], &built_in())), ["ask(0)"]);
}

/// Whether some witness ends with this answer of the second machine.
fn b_answers(comparison: &Comparison, answer: &str) -> bool {
    let mut ends = comparison.witnesses().iter().filter_map(|steps| steps.last());
    ends.any(|step| comparison.print_reply(&step.replies[1]) == answer)
}

#[test]
fn needles_among_items_and_bits_are_found() {
    let found = |params, condition| shown(params, "bool", "false", condition, &built_in());
    for (params, condition) in [
        ("x: int", "contains({71717, 828282}, x + 1000000)"),
        ("x: int", "x & 0xFF00FF00 == 0xA5005A00 && x >> 32 == 77"),
        ("x: int", "x ^ 123456789 == 987654321"),
        ("x: int in 0..=63", "1 << x % 63 == 1 << 41"),
        ("s: string", "contains(s, \"xyzzy\") && take(s, 2) == \"ab\""),
        ("s: string", "get({\"left\": 4, \"right\": 9}, s + \"t\", 0) == 9"),
    ] {
        assert!(b_answers(&found(params, condition), "V(true)"), "{condition}");
    }
}

#[test]
fn an_item_is_traced_back_to_the_input_that_stored_it() {
    let body = "input push(n: int) input pop output Ok output Odd register q: list<int>
        initial state S { push(n) [len(q) < 3] / Ok do q := q + [3 * n + 1]
                          pop [false] / Odd  pop / Ok do q := drop_first(q) }";
    for guard in ["len(q) > 1 && q[1] == 370372", "contains(q, 370372 + 3)", "sum(q) == 7777777"] {
        let comparison = edited(body, &[("[false]", &format!("[{guard}]"))], &built_in());
        assert!(b_answers(&comparison, "Odd"), "{guard}");
    }
}

#[test]
fn a_collection_is_filled_to_its_limit() {
    let body = "input add(n: int) input drop(n: int) output Ok output Full register s: set<int>
        initial state S { add(n) [len(s) < 40] / Ok do s := add(s, n)  add(n) / Full
                          drop(n) / Ok do s := remove(s, n) }";
    let comparison = edited(body, &[("< 40", "< 41")], &Options { effort: 0.2, ..built_in() });
    assert_eq!(comparison.witnesses().iter().map(Vec::len).collect::<Vec<_>>(), [41]);
}

#[test]
fn large_collections_use_up_the_budget() {
    let body = "input go(n: int) output Ok register q = [0]
        initial state S { go(n) / Ok do q := take(q + q, 20000) + [n] }";
    let original = machine(body);
    let (product, mut findings) = (Product::new([&original; 2]), product::Findings::default());
    let mut start = product.initial();
    product.walk(&start, 5_000, &mut seeded(0), &mut findings);
    assert!(findings.extent.steps < 100, "{:?}", findings.extent);
    start = product.after(&start, &vec![Input { id: 0, args: vec![Value::Int(1)] }; 15]);
    product.explore(&start, 50_000, &mut seeded(0), &mut findings);
    assert!(findings.extent.steps < 150, "{:?}", findings.extent);
}

#[test]
#[ignore = "needs z3"]
fn z3_proves_arithmetic_around_collections() {
    let edits =
        [("stack[0] + stack[1]", "stack[1] + stack[0]"), ("len(stack) >= 2", "len(stack) / 2 > 0")];
    let comparison = edited(&example("stack_calculator"), &edits, &with_z3());
    assert_eq!(proof(&comparison), Some(Proof::InductionWithZ3));
}

#[test]
#[ignore = "needs z3"]
fn z3_finds_invariants_beside_collections() {
    let body = "input put(x: string) input get output Ok output V(v: list<string>)
        register q: list<string> register puts: int register gets: int
        initial state S { put(x) [puts < 1000000] / Ok do q := q + [x], puts := puts + 1
                          get [gets < puts] / V(take(q, 1)) do q := drop_first(q), gets := gets + 1 }";
    let comparison = edited(body, &[("gets < puts", "gets != puts")], &with_z3());
    assert_eq!(proof(&comparison), Some(Proof::HornClauses));
}
