//! The time from an edit to its diagnostics, through `efsm lsp`, as files grow.
//!
//! `cargo bench --bench editing` uses generated machines; `-- FILE...` uses those files.

#[path = "../suite/lsp/client.rs"]
mod client;

use std::time::Instant;

use client::{Client, range};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::json;

/// Half of them break the file, and the others mend it.
const EDITS: u32 = 40;

fn main() {
    let paths: Vec<String> =
        std::env::args().skip(1).filter(|arg| !arg.starts_with("--")).collect();
    let files: Vec<(String, String)> = match paths.is_empty() {
        true => [1_000, 3_000, 10_000]
            .map(|states| (format!("{states} states"), machine(states)))
            .into(),
        false => paths
            .into_iter()
            .map(|path| (path.clone(), std::fs::read_to_string(path).unwrap()))
            .collect(),
    };
    println!(
        "{:<24} {:>8} {:>10} {:>10} {:>12}",
        "file", "kB", "median ms", "worst ms", "ms per 100kB"
    );
    for (name, text) in files {
        let (times, kilobytes) = (latencies(&text), text.len() as f64 / 1e3);
        let (median, worst) = (times[times.len() / 2], times[times.len() - 1]);
        println!(
            "{name:<24} {kilobytes:>8.0} {median:>10.1} {worst:>10.1} {:>12.1}",
            100.0 * median / kilobytes
        );
    }
}

/// In milliseconds, ascending.
fn latencies(text: &str) -> Vec<f64> {
    let middle = text.lines().count() / 2;
    let line =
        (middle + text.lines().skip(middle).position(|line| line.contains(" / ")).unwrap()) as u32;
    let mut client = Client::with_document(text, json!({}));
    client.diagnostics(0);
    let time = |version| {
        let (breaks, start) = (version % 2 == 1, Instant::now());
        client.edit(
            version,
            range(line, 2, if breaks { 2 } else { 3 }),
            if breaks { "[" } else { "" },
        );
        assert_eq!(client.diagnostics(version).len(), usize::from(breaks));
        start.elapsed().as_secs_f64() * 1e3
    };
    let mut times: Vec<f64> = (1..=EDITS).map(time).collect();
    times.sort_by(f64::total_cmp);
    times
}

fn machine(states: usize) -> String {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let mut text = "machine Large\ninput put(x: int in 0..=99)\ninput ask\ninput go\noutput Ok\noutput Level(u: int)\ninitial ".to_owned();
    for state in 0..states {
        text += &format!("state S{state} {{\n");
        let bound = random.random_range(0..100);
        for head in [
            &format!("put(x) [x + u < {bound}] / Level(u := (u + x) % 100)"),
            "put(x) [else] / Ok",
            "ask / Level(u := max(u, x))",
            "go [u % 2 == 0] / Ok",
            "go [else] / Level(u)",
        ] {
            text += &format!("  {head} -> S{}\n", random.random_range(0..states));
        }
        text += "}\n\n";
    }
    text
}
