//! Random machines with data that can be learnt without a reset: every register is observable,
//! the branches of a guard have different outputs, and every state leads to every other.

use rand::seq::{IndexedRandom, SliceRandom};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

const INTERFACE: &str = "machine Random
input store(a: int in 0..=63)
input offer(b: int in 0..=63)
input next
input peek
output Ack
output Nak
output Busy
output Held(held: int)
output Total(total: int)
";
/// Each input, and the register that its expressions read first.
const INPUTS: [(&str, &str); 4] =
    [("store(a)", "a"), ("offer(b)", "b"), ("next", "total"), ("peek", "held")];
const OUTPUTS: [&str; 5] = ["Ack", "Nak", "Busy", "Held", "Total"];
/// The first edges of the cycle. They let any value into the outputs' registers.
const LOADS: [&str; 2] = ["Held(a)", "Total(b)"];

const SHARE_REFUSED: f64 = 0.25;
const SHARE_GUARDED: f64 = 0.4;

pub fn machine(states: usize, seed: u64) -> String {
    let random = &mut ChaCha8Rng::seed_from_u64(seed);
    let mut text = format!("{INTERFACE}initial ");
    for state in 0..states {
        text += &format!("state S{state} {{\n");
        // One unguarded transition of each state lies on a cycle through all of them.
        let load = LOADS.get(state);
        let onward = load.map_or(random.random_range(0..INPUTS.len()), |_| state);
        for (index, (input, value)) in INPUTS.into_iter().enumerate() {
            let mut outputs = OUTPUTS;
            outputs.shuffle(random);
            let [first, second] = [0, 1].map(|n| output(outputs[n], value, random));
            let [here, there] = [(); 2].map(|()| random.random_range(0..states));
            if index == onward {
                let output = load.map_or(first.as_str(), |load| load);
                text += &format!("  {input} / {output} -> S{}\n", (state + 1) % states);
            } else if random.random_bool(SHARE_REFUSED) {
                continue;
            } else if random.random_bool(SHARE_GUARDED) {
                text += &format!("  {input} [{}] / {first} -> S{here}\n", guard(value, random));
                text += &format!("  {input} [else] / {second} -> S{there}\n");
            } else {
                text += &format!("  {input} / {first} -> S{here}\n");
            }
        }
        text += "}\n";
    }
    text
}

fn guard(value: &str, random: &mut ChaCha8Rng) -> String {
    let (other, bound) = (another_register(value, random), random.random_range(12..52));
    match random.random_range(0..4) {
        0 => format!("{value} >= {bound}"),
        1 => format!("{value} < {other}"),
        2 => format!("{value} + {other} > {}", bound + 32),
        _ => format!("{value} % 2 == 1"),
    }
}

/// Every value stays in `0..=63`.
fn output(name: &str, value: &str, random: &mut ChaCha8Rng) -> String {
    if !matches!(name, "Held" | "Total") {
        return name.to_owned();
    }
    let (other, number) = (another_register(value, random), random.random_range(1..64));
    match random.random_range(0..5) {
        0 => format!("{name}({value})"),
        1 => format!("{name}({number})"),
        2 => format!("{name}(min({value}, {other}))"),
        3 => format!("{name}(63 - {value})"),
        _ => format!("{name}(({value} + {other}) % 64)"),
    }
}

fn another_register(value: &str, random: &mut ChaCha8Rng) -> &'static str {
    let others = Vec::from_iter(["held", "total"].into_iter().filter(|&other| other != value));
    others.choose(random).unwrap_or(&"held")
}
