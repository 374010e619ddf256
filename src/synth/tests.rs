use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::*;
use crate::lang;

const INTERFACE: &str = "machine M
    enum Tier { basic, silver, gold }
    input go(x: int in 0..=60, y: int in 0..=60, on: bool, tier: Tier)
    output Yes output No output Maybe
    output Out(r: int)
    output Set(a: int, b: int)";

/// Generalises random steps of `body`, and checks the result on steps that it has not seen.
fn learns(declarations: &str, body: &str) -> String {
    let machine = lang::compile(&format!("{declarations} initial state S {{ {body} }}")).unwrap();
    let mut rng = ChaCha8Rng::seed_from_u64(7);
    let mut draw = |ty| match ty {
        crate::model::Type::Int => Value::Int(rng.random_range(0..=60)),
        crate::model::Type::Float => Value::Float(f64::from(rng.random_range(0..=320)) / 8.0),
        crate::model::Type::Bool => Value::Bool(rng.random()),
        crate::model::Type::String => Value::string(&"abcde"[rng.random_range(0..5)..]),
        crate::model::Type::Enum(id) => Value::Variant(id, rng.random_range(0..3)),
        collection => collection.default_value(),
    };
    let mut steps = Vec::new();
    for _ in 0..2000 {
        let registers: Vec<Value> = machine.registers().map(|r| draw(r.ty)).collect();
        let params = &machine.interface.inputs[0].params;
        let input = Input {
            id: 0,
            args: params.iter().map(|p| draw(machine.interface.type_of(p))).collect(),
        };
        let mut at = crate::model::Configuration::new(0, registers.clone());
        let output = machine.step(&mut at, &input).unwrap();
        steps.push((registers, input, output));
    }
    let examples: Vec<Example> = steps
        .iter()
        .map(|(registers, input, output)| Example { registers, unknown: &[], input, output })
        .collect();
    let (seen, unseen) = examples.split_at(1500);
    let mut generaliser = Generaliser::new(machine.clone());
    let first = generaliser.fit(seen);
    generaliser.enumerate_terms(seen, &first, 1, 1);
    let fit = generaliser.fit(seen);
    let mut learnt = machine.clone();
    learnt.states[0].transitions =
        fit.branches.iter().map(|branch| branch.transition(0, 0)).collect();
    let text = lang::print(&learnt);
    let text = text[text.find("state S").unwrap()..].to_owned();
    assert!(
        unseen.iter().all(|example| fit.predicts(&machine, example)),
        "{body} was learnt as {text}"
    );
    text
}

#[test]
fn finds_guards() {
    for guard in [
        "x + a <= b",
        "x == a + 1",
        "x <= a && x % 10 == 0",
        "on && x > a || !on && x < 10",
        "tier == gold && x >= 30",
        "x >= 10 && x <= 40",
        "x < 10 || y > 50",
        "a + x * y <= 500",
        "abs(x - a) < 8",
        "2 * x + y < 70",
        "tier != silver && x > 20",
        "x != 29 && x < 50 && y <= 40",
        "x <= (if tier == basic then 10 else if tier == silver then 25 else 40)",
    ] {
        learns(INTERFACE, &format!("go(x, y, on, tier) [{guard}] / Yes go(x, y, on, tier) / No"));
    }
}

#[test]
fn finds_outputs() {
    for formula in [
        "min(100, r + 3 * x)",
        "(r + x) % 50",
        "(5 * r + 3) % 16",
        "(r + 7 * x) % 360",
        "max(0, (a - 10) / 4)",
        "(x + y) / 2",
        "a + x * y",
        "(a + 1) * b",
        "max(0, a - x)",
        "if tier == gold && a >= 30 then a - 20 else a",
        "if tier == basic then 80 else if tier == silver then 120 else 150",
        "if tier == basic then x + y else if tier == silver then x - y else x * y",
        "old(x)",
        "min(a, 3 * x * x)",
        "if tier == basic then a + b else if tier == silver then a * b else a / (b + 1)",
        "(x - a + 60) % 60",
        "max(5, min(40, a - x))",
        "a % 16 + 3 * x",
        "a * x + (a + 40) * x / 2",
        "x * y * (if tier == basic then 5 else if tier == silver then 12 else 30) / 100",
    ] {
        learns(INTERFACE, &format!("go(x, y, on, tier) / Out({formula})"));
    }
}

#[test]
fn writes_what_a_person_would() {
    let guarded =
        learns(INTERFACE, "go(x, y, on, tier) [x + a - b < 1] / Yes go(x, y, on, tier) / No");
    assert!(guarded.contains("[a + x <= b]") || guarded.contains("[a + x > b]"), "{guarded}");
    let floats = "machine M input read(t: float) output Shown(f: float)";
    assert!(learns(floats, "read(t) / Shown(t * 9.0 / 5.0 + 32.0)").contains("t * 1.8 + 32.0"));
    let strings =
        "machine M input say(text: string) output Said(line: string) output Hi(nick: string)";
    assert!(
        learns(strings, r#"say(text) / Said(nick + ": " + text)"#)
            .contains(r#"nick + ": " + text"#)
    );
}

#[test]
fn writes_a_quotient_as_it_was_written() {
    for formula in ["x * 5 / 2", "x * 35 / 100", "min(1000, 250 * ((x + 9) / 10))", "100 - x / 3"] {
        let learnt = learns(INTERFACE, &format!("go(x, y, on, tier) / Out({formula})"));
        assert!(learnt.contains(formula), "{learnt}");
    }
}

#[test]
fn writes_a_shared_part_once() {
    for (formula, wanted) in [
        ("a + min(x, 10)", "a + min("),
        ("a - max(x, 40)", "a - max("),
        ("r - x * (if tier == basic then 2 else if tier == silver then 3 else 7)", "r - x * (if"),
    ] {
        let learnt = learns(INTERFACE, &format!("go(x, y, on, tier) / Out({formula})"));
        assert!(learnt.contains(wanted), "{learnt}");
    }
}

#[test]
fn a_flag_that_flips_is_negated() {
    let learnt = learns("machine M input go output Now(lit: bool)", "go / Now(!lit)");
    assert!(learnt.contains("lit := !lit"), "{learnt}");
}

#[test]
fn an_offset_may_be_as_large_as_a_float_holds_exactly() {
    let learnt = learns(INTERFACE, "go(x, y, on, tier) / Out(x + 4503599627370497)");
    assert!(learnt.contains("r := x + 4503599627370497"), "{learnt}");
}

#[test]
fn an_output_may_depend_on_whether_two_enums_are_equal() {
    let sides = "machine M enum Side { north, south, east } input rally(winner: Side)
        output Score(points: int) output Serve(server: Side)";
    learns(
        sides,
        "rally(winner) / Score(if winner == server then (points + 7) % 16 else points / 2)",
    );
}

#[test]
fn a_disjunction_is_found_beside_other_guards() {
    let body = "go(x, y, on, tier) [x < 5 || x > 32] / No  go(x, y, on, tier) [x + y > 50] / Maybe";
    assert!(learns(INTERFACE, &format!("{body} go(x, y, on, tier) / Yes")).contains("x > 32"));
}

#[test]
fn tightening_keeps_the_meaning_of_every_pair_of_comparisons() {
    let ops = ["<", "<=", "==", "!=", ">=", ">"];
    let comparisons =
        ops.iter().flat_map(|op| ["1", "2", "3", "y"].map(|side| format!("x {op} {side}")));
    let pairs = comparisons.clone().flat_map(|a| comparisons.clone().map(move |b| (a.clone(), b)));
    let guards = pairs
        .flat_map(|(a, b)| ["&&", "||"].map(|op| format!("go(x, y) [{a} {op} {b}] / silent\n")));
    let text = format!(
        "machine M input go(x: int, y: int) output Ok initial state S {{ {} }}",
        guards.collect::<String>()
    );
    let machine = lang::compile(&text).unwrap();
    let mut merged = 0;
    for guard in machine.states[0].transitions.iter().filter_map(|t| t.guard.condition()) {
        let tight = tightened(guard);
        merged += usize::from(tight.children().iter().all(|side| side.children().is_empty()));
        for x in 0..=4 {
            let input = Input { id: 0, args: vec![Value::Int(x), Value::Int(2)] };
            let scope = machine.scope(&machine.start, &input);
            assert_eq!(scope.eval(&tight), scope.eval(guard), "{guard:?} became {tight:?}");
        }
    }
    assert!(merged > 300, "only {merged} pairs were merged");
}

#[test]
fn offers_the_users_functions() {
    let declarations = format!("{INTERFACE} fn fee(n: int) -> int = n * n % 17 + n / 3");
    assert!(learns(&declarations, "go(x, y, on, tier) / Out(fee(y))").contains("fee(y)"));
}
