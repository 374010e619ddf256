//! The symbolic proofs against the evaluator, on random machines with small domains and large
//! constants: whatever a sweep finds, no proof may have ruled out.

use rand::RngExt;
use rand::seq::IndexedRandom;

use super::*;
use crate::analysis::diff::induction::Induction;
use crate::analysis::diff::product::Findings;
use crate::analysis::diff::smt::{Reach, Z3};
use crate::analysis::symbolic::Bounds;
use crate::search::{Flow, Search};

const SWEEP: usize = 1500;

/// Writes two texts at once. They differ where an expression was rewritten: mostly into an equal
/// one, sometimes into one that only looks equal.
struct Twins(Random);

type Texts = [String; 2];

fn fill(patterns: [&str; 2], parts: [&Texts; 3]) -> Texts {
    [0, 1].map(|side| {
        let part =
            |c: char| "ABC".find(c).map_or(c.to_string(), |i| format!("({})", parts[i][side]));
        patterns[side].chars().map(part).collect()
    })
}

impl Twins {
    fn pick(&mut self, options: &[[&'static str; 2]]) -> [&'static str; 2] {
        let [a, b] = *options.choose(&mut self.0).unwrap();
        [a, if self.0.random_ratio(3, 4) { b } else { a }]
    }

    fn leaf(&mut self, options: &[&str]) -> Texts {
        let text = options.choose(&mut self.0).unwrap();
        [text.to_string(), text.to_string()]
    }

    fn int(&mut self, depth: u32) -> Texts {
        if depth == 0 || self.0.random_ratio(1, 4) {
            let (large, largest) = ("4611686018427387904", "9223372036854775807");
            return self.leaf(&[
                "x", "x", "y", "r", "r", "h", "old(x)", "0", "1", "-1", "2", "3", large, largest,
                "len(s)", "len(q)",
            ]);
        }
        let patterns = self.pick(&[
            ["A + B", "B + A"],
            ["A - B", "A + -B"],
            ["A * B", "B * A"],
            ["A * 2", "A + A"],
            ["A / B", "-(-A / B)"],
            ["A % B", "A - A / B * B"],
            ["A % 3", "(A + 3) % 3"],
            ["A / 2", "(A - A % 2) / 2"],
            ["A", "A + B - B"],
            ["min(A, B)", "if A < B then A else B"],
            ["max(A, B)", "-min(-A, -B)"],
            ["abs(A)", "max(A, -A)"],
            ["if C then A else B", "if !C then B else A"],
            ["twice(A, B)", "A + A"],
            ["floor(float(A) * 0.5)", "A / 2"],
            ["A & B", "B & A"],
            ["A << B", "A * 2"],
            ["(q + [A])[B]", "([A] + q)[B]"],
            ["sum(q + [A])", "sum(q) + A"],
            ["get({A: 1}, B, 0)", "{A: 1}[B]"],
        ]);
        fill(patterns, [&self.int(depth - 1), &self.int(depth - 1), &self.condition(depth - 1)])
    }

    fn condition(&mut self, depth: u32) -> Texts {
        if depth > 0 && self.0.random_ratio(1, 3) {
            let patterns = self.pick(&[
                ["A && B", "B && A"],
                ["A || B", "!(!A && !B)"],
                ["A == B", "A != !B"],
            ]);
            let (a, b) = (self.condition(depth - 1), self.condition(depth - 1));
            return fill(patterns, [&a, &b, &b]);
        }
        let patterns = self.pick(&[
            ["A < B", "A - B < 0"],
            ["A <= B", "A < B + 1"],
            ["A > B", "!(A <= B)"],
            ["A >= B", "A > B"],
            ["A == B", "B == A"],
            ["A != B", "A < B || B < A"],
            ["f * float(A) < 0.5", "float(A) * f <= 0.5"],
            ["s + \"a\" == \"aa\"", "len(s) == 1"],
            ["contains(q, A)", "count(q, A) > 0"],
            ["q == [A]", "[A] == take(q, 1)"],
        ]);
        let (a, b) = (self.int(depth), self.int(depth));
        fill(patterns, [&a, &b, &b])
    }

    fn machines(seed: u64) -> [Machine; 2] {
        let mut twins = Twins(seeded(seed));
        let head =
            "input go(x: int in -2..=2, y: int in {0, 3}) output V(r: int) output W register h: int
            register q: list<int>
            input put(s: string in {\"\", \"a\", \"b\"}, f: float in {0.25, -1e308})
            fn twice(a: int, b: int) -> int = if b == 0 then a * 2 else a + a initial";
        let mut texts = [head.to_owned(), head.to_owned()];
        for state in 0..2 {
            let (guard, shown, kept) = (twins.condition(1), twins.int(2), twins.int(1));
            let [to, other] = [0; 2].map(|_| twins.0.random_range(0..2));
            for side in 0..2 {
                texts[side] += &format!(
                    " state S{state} {{ put(s, f) / W  go(x, y) [{}] / V({}) -> S{to}
                      go(x, y) [else] / W do h := {}, q := take([x] + q, 2) -> S{other} }}",
                    guard[side], shown[side], kept[side]
                );
            }
        }
        texts.map(|text| machine(&text))
    }
}

#[test]
fn bounds_hold_on_every_run() {
    for seed in 0..100 {
        let [machine, _] = Twins::machines(seed);
        let start = [machine.initial_configuration()];
        let (bounds, search) = (Bounds::of(&machine, &start[0]), Search::new(&machine));
        search.sweep(&start, SWEEP, |step| {
            let (from, to) = (&step.from[0], &step.to[0]);
            let mut registers = bounds.at(to.state).unwrap().iter().zip(&to.registers).enumerate();
            let within = registers.all(|(id, (span, value))| {
                !search.liveness(0).is_live(to.state, id) || span.contains(value)
            });
            let fires =
                step.effects[0].transition.is_none_or(|index| bounds.may_fire(from.state, index));
            assert!(within && fires, "seed {seed}");
            Flow::Follow
        });
    }
}

/// Gives how many pairs were proved equivalent, and how many were seen to differ.
fn check_proofs(seeds: u64, use_z3: bool) -> (usize, usize) {
    let (mut proved, mut differing) = (0, 0);
    for seed in 0..seeds {
        let machines = Twins::machines(seed);
        let alignment = Alignment::new(machines.each_ref());
        let product = Product::new(alignment.machines.each_ref());
        let (start, mut findings) = (product.initial(), Findings::default());
        product.sweep(&start, SWEEP, &mut findings);
        let mut z3 = use_z3.then(|| Z3::start("z3".as_ref(), alignment.interface()).unwrap());
        let mut prover =
            |scene: &_, asked: &_| z3.as_mut().is_none_or(|z3| z3.may_happen(scene, asked));
        let Some(induction) = Induction::run(&product, &start, &mut prover) else { continue };
        for divergence in findings.witnesses.keys() {
            let goals: Vec<_> = induction
                .suspects()
                .filter(|(_, suspect)| suspect.divergence == *divergence)
                .collect();
            assert!(!goals.is_empty(), "seed {seed}: induction ruled out {divergence:?}");
            if let Some(z3) = &mut z3 {
                let reach = z3.reach(&induction, &start, &goals, 100_000);
                assert!(!matches!(reach, Reach::Never), "seed {seed}: z3 ruled out {divergence:?}");
            }
        }
        assert_eq!(z3.as_ref().and_then(Z3::trouble), None, "seed {seed}");
        proved += usize::from(induction.suspects().next().is_none());
        differing += usize::from(!findings.witnesses.is_empty());
    }
    println!("{proved} proved, {differing} differ");
    (proved, differing)
}

/// `EFSM_SOUNDNESS_SEEDS` sets a longer run.
fn seeds(usual: u64) -> u64 {
    std::env::var("EFSM_SOUNDNESS_SEEDS").map_or(usual, |text| text.parse().unwrap())
}

#[test]
fn induction_rules_out_no_real_divergence() {
    let (proved, differing) = check_proofs(seeds(100), false);
    assert!(proved >= 10 && differing >= 10, "the pairs must be of both kinds");
}

#[test]
#[ignore = "needs z3"]
fn z3_rules_out_no_real_divergence() {
    let (proved, differing) = check_proofs(seeds(45), true);
    assert!(proved >= 3 && differing >= 3, "the pairs must be of both kinds");
}
