//! The time and memory that `efsm diff` takes to find one wrong target, against `efsm check`.
//!
//! `cargo bench --bench comparing` uses machines of 500 and 5,000 states; `-- STATES...` sets others.

#[path = "learning/generate.rs"]
mod generate;
#[path = "learning/process.rs"]
#[allow(dead_code, reason = "the verdict is read from the text, not from the exit code")]
mod process;

use std::path::Path;
use std::process::Command;

use process::Finished;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// One at a time, so many targets are changed, evenly spread over the file.
const PLACES: usize = 7;

fn main() -> Result<()> {
    let sizes = std::env::args().skip(1).filter(|arg| !arg.starts_with("--")).map(|n| n.parse());
    let sizes = sizes.collect::<std::result::Result<Vec<usize>, _>>()?;
    let folder = tempfile::tempdir()?;
    let [original, changed] = ["a.efsm", "b.efsm"].map(|name| folder.path().join(name));
    println!("states     line  verdict      check s   diff s    ratio  check MB  diff MB");
    for states in if sizes.is_empty() { vec![500, 5_000] } else { sizes } {
        let text = generate::machine(states, 1);
        std::fs::write(&original, &text)?;
        let check = efsm("check", &[&original])?;
        for place in 0..PLACES {
            let (line, text) = with_wrong_target(&text, place, states)?;
            std::fs::write(&changed, text)?;
            let diff = efsm("diff", &[&original, &changed])?;
            let verdict = diff.stdout.split(':').next().unwrap_or_default();
            println!(
                "{states:>6} {line:>8}  {verdict:<11} {:>8.2} {:>8.2} {:>8.1} {:>9.0} {:>8.0}",
                check.seconds,
                diff.seconds,
                diff.seconds / check.seconds,
                check.megabytes,
                diff.megabytes,
            );
        }
    }
    Ok(())
}

fn efsm(verb: &str, files: &[&Path]) -> Result<Finished> {
    process::run(Command::new(env!("CARGO_BIN_EXE_efsm")).arg(verb).args(files), &[0, 1, 3])
}

/// Sends one transition to the state after its target. Gives its line, and the new text.
fn with_wrong_target(text: &str, place: usize, states: usize) -> Result<(usize, String)> {
    let targets: Vec<usize> = text.match_indices("-> S").map(|(at, s)| at + s.len()).collect();
    let (before, rest) = text.split_at(targets[place * (targets.len() - 1) / (PLACES - 1)]);
    let (target, after) = rest.split_once('\n').ok_or("the text ends in a transition")?;
    let wrong = (target.parse::<usize>()? + 1) % states;
    Ok((before.lines().count(), format!("{before}{wrong}\n{after}")))
}
