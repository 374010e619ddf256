//! The time of a step on a long queue and a large map, against the same on short ones.
//!
//! `cargo bench --bench collections`. A step changes a collection in place unless something else
//! holds it, so the rows with a held copy show what copying would cost.

use std::hint::black_box;
use std::time::{Duration, Instant};

use efsm::{Answer, Error, Event, Model, Simulator};

const SIZES: [i64; 2] = [10, 10_000];
/// The sizes take turns, and the best round of each counts, so that other jobs disturb little.
const ROUNDS: usize = 9;
const ROUND_TIME: Duration = Duration::from_millis(50);
/// Steps between two looks at the clock.
const BATCH: i64 = 100;

/// `fill` adds an item. `churn` gives up the oldest and adds one, so the size stays.
const MACHINES: [(&str, &str); 2] = [
    (
        "queue",
        "register q: list<int>
         initial state S {
           fill(n) / Ok do q := q + [n]
           churn(n) / Oldest(first(q)) do q := drop_first(q) + [n]
         }",
    ),
    (
        "map",
        "register m: map<int, int>
         initial state S {
           fill(n) / Ok do m := put(m, n, n)
           churn(n) / Oldest(m[n - len(m)]) do m := put(remove(m, n - len(m)), n, n)
         }",
    ),
];
const EVENTS: &str = "input fill(n: int) input churn(n: int) output Ok output Oldest(item: int)";

fn main() -> Result<(), Error> {
    println!("collection  copy held  ns at {:<6} ns at {:<6}   ratio", SIZES[0], SIZES[1]);
    for (name, body) in MACHINES {
        let model = Model::parse(&format!("machine M {EVENTS} {body}"))?;
        for is_held in [false, true] {
            let mut loads = [Load::filled(&model, SIZES[0])?, Load::filled(&model, SIZES[1])?];
            let mut best = [f64::INFINITY; 2];
            for _ in 0..ROUNDS {
                for (load, best) in loads.iter_mut().zip(&mut best) {
                    *best = best.min(load.nanoseconds_a_step(is_held)?);
                }
            }
            let ([short, long], held) = (best, if is_held { "yes" } else { "no" });
            println!("{name:<11} {held:<9} {short:>12.0} {long:>12.0} {:>8.2}", long / short);
        }
    }
    Ok(())
}

/// A simulator whose collection holds the `size` numbers below `next`.
struct Load {
    simulator: Simulator,
    size: i64,
    next: i64,
}

impl Load {
    fn filled(model: &Model, size: i64) -> Result<Self, Error> {
        let mut simulator = model.simulate()?;
        for n in 0..size {
            simulator.send(&Event::new("fill").with("n", n))?;
        }
        Ok(Load { simulator, size, next: size })
    }

    fn nanoseconds_a_step(&mut self, is_held: bool) -> Result<f64, Error> {
        let (start, first) = (Instant::now(), self.next);
        while start.elapsed() < ROUND_TIME {
            (0..BATCH).try_for_each(|_| self.churn(is_held))?;
        }
        Ok(start.elapsed().as_nanos() as f64 / (self.next - first) as f64)
    }

    fn churn(&mut self, is_held: bool) -> Result<(), Error> {
        let copy = is_held.then(|| self.simulator.clone());
        let answer = self.simulator.send(&Event::new("churn").with("n", self.next))?;
        let oldest = Some(self.next - self.size);
        assert!(matches!(answer, Answer::Output(event) if event.int("item") == oldest));
        black_box(copy);
        self.next += 1;
        Ok(())
    }
}
