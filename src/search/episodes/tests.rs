use super::*;
use crate::lang::compile;
use crate::model::{Configuration, Value};

/// Each step, with the configuration before it.
fn run(text: &str, seed: u64) -> Vec<(Configuration, Step)> {
    let machine = compile(text).unwrap();
    let (mut episodes, mut at) =
        (Episodes::new(&machine.interface, seed), machine.initial_configuration());
    let step = |_| {
        let (before, input) = (at.clone(), episodes.next_input());
        let params = machine.interface.inputs[input.id].params.iter();
        assert!(params.zip(&input.args).all(|(param, arg)| param.domain.contains(arg)));
        let step = Step { output: machine.step(&mut at, &input).unwrap(), input };
        episodes.observe(&step);
        (before, step)
    };
    (0..4000).map(step).collect()
}

const QUEUE: &str = "machine M input push(x: int in 0..=9) input pop input wipe output Ok
    register q: list<int>
    initial state S {
      push(x) / Ok do q := q + [x]  pop / Ok do q := drop_first(q)  wipe / Ok do q := []
    }";

#[test]
fn a_queue_is_filled_and_drained_although_an_input_wipes_it() {
    let steps = run(QUEUE, 0);
    let sizes: Vec<usize> = steps.iter().map(|(at, _)| at.registers[1].size()).collect();
    assert!(sizes.iter().any(|size| *size >= 40));
    assert!(sizes.windows(11).any(|run| run.iter().copied().eq((0..=10).rev())));
}

#[test]
fn the_seed_decides_the_inputs() {
    assert_eq!(run(QUEUE, 1), run(QUEUE, 1));
    assert_ne!(run(QUEUE, 1), run(QUEUE, 2));
}

#[test]
fn arguments_are_equal_extreme_and_long() {
    let text = "machine M input f(a: int in 1..=100000, b: int in 1..=100000, n: int, s: string)
        output Ok initial state S { f / Ok }";
    let steps = run(&text.replace("f /", "f(a, b, n, s) /"), 0);
    let any = |holds: &dyn Fn(&[Value]) -> bool| steps.iter().any(|(_, s)| holds(&s.input.args));
    assert!(any(&|args| args[0] == args[1] && (300..30_000).contains(&args[0].as_int().unwrap())));
    for edge in [i64::MIN, 65_536, 1 << 32, LARGEST_EXACT_INT + 1, i64::MAX] {
        assert!(any(&|args| args[2] == Value::Int(edge)), "{edge}");
    }
    assert!(any(&|args| args[3].size() == LONGEST_STRING));
}

#[test]
fn tokens_are_sent_back_long_after_they_were_given() {
    let text = "machine M input login input use(key: string) output Hi(token: string) output Ok
        initial state S { login / Hi(fresh())  use(key) / Ok }";
    let steps = run(text, 0);
    let age = |now: usize| {
        let sent = steps[now].1.input.args.first()?;
        Some(now - steps.iter().position(|(_, step)| step.output.args().contains(sent))?)
    };
    let ages: Vec<usize> = (0..1500).filter_map(age).collect();
    assert!(ages.iter().any(|age| *age < 5) && ages.iter().any(|age| *age > 300));
}
