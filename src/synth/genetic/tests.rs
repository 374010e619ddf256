use rand::RngExt;

use super::*;
use crate::model::{BinaryOp, Function, Scope};

const BUDGET: usize = 4_000_000;

fn numbers(seed: u64) -> Vec<Vec<Value>> {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    (0..200).map(|_| (0..3).map(|_| Value::Int(rng.random_range(0..60))).collect()).collect()
}

fn evolve_on(examples: &[Vec<Value>], target: &[Value], library: &Library) -> Option<Expr> {
    let terminal = |id: usize| Terminal {
        expr: Expr::register(id),
        ty: examples[0][id].ty(),
        values: examples.iter().map(|example| example[id].clone()).collect(),
    };
    evolve(&(0..examples[0].len()).map(terminal).collect::<Vec<_>>(), target, library, BUDGET, 1)
}

/// Evolves `truth` from one set of examples, and checks it on another.
#[track_caller]
fn recovers(library: &Library, truth: impl Fn(i64, i64, i64) -> Value) -> Expr {
    let truth = |example: &Vec<Value>| {
        let [a, b, c] = [0, 1, 2].map(|id| example[id].as_int().unwrap());
        truth(a, b, c)
    };
    let examples = numbers(1);
    let found =
        evolve_on(&examples, &examples.iter().map(truth).collect::<Vec<_>>(), library).unwrap();
    for example in numbers(2) {
        let scope = Scope { registers: &example, ..Scope::constant(library) };
        assert_eq!(scope.eval(&found), Ok(truth(&example)), "{found:?}");
    }
    found
}

#[test]
fn finds_arithmetic_with_an_odd_constant() {
    let found = recovers(&Library::default(), |a, b, c| Value::Int(a * b + c - 4711));
    assert_eq!(size(&found), 7);
}

#[test]
fn finds_a_guard_with_two_conditions() {
    recovers(&Library::default(), |a, b, c| Value::Bool(a < b || c % 2 == 0));
}

#[test]
fn calls_the_users_functions() {
    let local = |index| Expr::from(ExprKind::Local(index));
    let product = Expr::binary(BinaryOp::Mul, local(0), Expr::int(7919));
    let function = Function {
        name: "scramble".to_owned(),
        params: vec![("n".to_owned(), Type::Int)],
        result: Type::Int,
        body: Expr::binary(BinaryOp::Rem, product, Expr::int(1009)),
        doc: String::new(),
        origin: Default::default(),
    };
    let library = Library { consts: Vec::new(), functions: vec![function] };
    recovers(&library, |a, b, _| Value::Int(a * 7919 % 1009 + b));
}

#[test]
fn joins_strings_and_scales_floats() {
    let example = |n: usize| {
        let words = [n % 5, n % 7].map(|k| Value::string(&"abcdefgh"[k..k + 2]));
        [words.as_slice(), &[Value::Float(n as f64 * 0.3), Value::Int(n as i64 % 4)]].concat()
    };
    let examples: Vec<Vec<Value>> = (0..35).map(example).collect();
    let text = |example: &[Value], id: usize| example[id].as_str().unwrap().to_owned();
    let joined: Vec<_> =
        examples.iter().map(|r| Value::string(&(text(r, 1) + &text(r, 0)))).collect();
    assert_eq!(
        evolve_on(&examples, &joined, &Library::default()),
        Some(Expr::binary(BinaryOp::Add, Expr::register(1), Expr::register(0))),
    );
    let scale =
        |r: &Vec<Value>| Value::Float(r[2].as_number().unwrap() * r[3].as_number().unwrap());
    let scaled: Vec<_> = examples.iter().map(scale).collect();
    assert_eq!(evolve_on(&examples, &scaled, &Library::default()).as_ref().map(size), Some(4));
}

#[test]
fn gives_up_on_noise() {
    let noise: Vec<Value> = numbers(3).into_iter().map(|example| example[0].clone()).collect();
    assert_eq!(evolve_on(&numbers(1), &noise, &Library::default()), None);
}
