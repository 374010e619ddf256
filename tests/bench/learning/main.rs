//! How exactly, in how many steps and how fast each learner learns each model.
//!
//! `cargo bench --bench learning -- --help` lists the options, and `docs/benchmarks.md` gives the
//! method. Each run is a process that simulates the model itself.

mod generate;
mod learners;
mod process;

use std::collections::BTreeMap;
use std::error::Error;
use std::path::{Path, PathBuf};

use clap::Parser;

use learners::{Learner, Run, Subject};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// `examples/systems` is left out, since its models are there to be learnt through their adapters.
const DEFAULT_FOLDERS: [&str; 2] = ["examples/models", "tests/corpus"];

/// Learn models as black boxes, and print a table of medians
#[derive(Parser)]
#[command(bin_name = "cargo bench --bench learning --")]
struct Args {
    /// .efsm and .dot files, or folders of them at any depth [default: examples/models tests/corpus]
    models: Vec<PathBuf>,
    /// Also learn a random machine with data of each of these numbers of states, another each seed
    #[arg(long, value_name = "N,...", value_delimiter = ',')]
    #[arg(value_parser = clap::value_parser!(u16).range(2..))]
    random: Vec<u16>,
    /// AALpy is run on Mealy machines only
    #[arg(long, value_delimiter = ',', default_value = "auto,ehw,aalpy")]
    learners: Vec<Learner>,
    /// Runs of each learner on each model
    #[arg(long, value_name = "N", default_value_t = 3)]
    #[arg(value_parser = clap::value_parser!(u64).range(1..))]
    seeds: u64,
    #[arg(long, value_name = "N", default_value_t = 1)]
    first_seed: u64,
    /// The seconds after which a run is stopped
    #[arg(long, value_name = "SECONDS", default_value_t = 60)]
    max_time: u64,
    /// The steps after which a run is stopped
    #[arg(long, value_name = "N", default_value_t = 3_000_000)]
    max_steps: u64,
    /// A tab-separated table whose column `budget` gives --max-steps for its column `model`
    #[arg(long, value_name = "FILE.tsv")]
    budgets: Option<PathBuf>,
    /// The program to measure
    #[arg(long, value_name = "PROGRAM", default_value = env!("CARGO_BIN_EXE_efsm"))]
    efsm: PathBuf,
    /// A Python that has AALpy [default: one is set up under target/]
    #[arg(long, value_name = "PROGRAM")]
    python: Option<PathBuf>,
    /// Cargo passes this.
    #[arg(long, hide = true)]
    bench: bool,
}

fn main() {
    if let Err(error) = benchmark(&Args::parse()) {
        eprintln!("error: {error}");
        std::process::exit(2);
    }
}

fn benchmark(args: &Args) -> Result<()> {
    let scratch = tempfile::tempdir()?;
    let budgets = args.budgets.as_deref().map(read_budgets).transpose()?.unwrap_or_default();
    let seeds = || (args.first_seed..).take(args.seeds as usize);
    let mut rows: Vec<(String, Vec<PathBuf>)> = Vec::new();
    let is_default = args.models.is_empty() && args.random.is_empty();
    let paths =
        if is_default { DEFAULT_FOLDERS.map(PathBuf::from).into() } else { args.models.clone() };
    for path in &paths {
        let models = if path.is_file() { vec![path.clone()] } else { models_in(path)? };
        if models.is_empty() {
            return Err(format!("{} holds no model", path.display()).into());
        }
        for model in models {
            let name = model.file_stem().unwrap_or_default().to_string_lossy().into_owned();
            rows.push((name, seeds().map(|_| model.clone()).collect()));
        }
    }
    for &states in &args.random {
        let write = |seed| -> Result<PathBuf> {
            let path = scratch.path().join(format!("random-{states}-{seed}.efsm"));
            std::fs::write(&path, generate::machine(states.into(), seed))?;
            Ok(path)
        };
        rows.push((format!("random {states}"), seeds().map(write).collect::<Result<_>>()?));
    }

    print_row(COLUMNS.map(String::from));
    print_row(COLUMNS.map(|_| "---".into()));
    let mut totals: BTreeMap<Learner, Totals> = BTreeMap::new();
    for (name, models) in rows {
        let budget = budgets.get(&name).copied();
        for &learner in &args.learners {
            let (mut runs, mut states) = (Vec::new(), 0);
            for (model, seed) in models.iter().zip(seeds()) {
                let subject = Subject::read(args, model, scratch.path())?;
                states = subject.states;
                runs.extend(learner.run(args, &subject, seed, budget.unwrap_or(args.max_steps))?);
            }
            if !runs.is_empty() {
                print_row(cells(&name, learner, states, &runs));
                totals.entry(learner).or_default().add(&runs, budget);
            }
        }
    }
    println!();
    totals.iter().for_each(|(learner, totals)| println!("{learner}: {totals}"));
    Ok(())
}

/// The models under a folder, at any depth and in order.
fn models_in(folder: &Path) -> Result<Vec<PathBuf>> {
    let entries = folder.read_dir().map_err(|error| format!("{}: {error}", folder.display()))?;
    let mut models = Vec::new();
    for entry in entries {
        let entry = entry?;
        let path = entry.path();
        let is_model = path.extension().is_some_and(|kind| kind == "efsm" || kind == "dot");
        if entry.file_type()?.is_dir() {
            models.extend(models_in(&path)?);
        } else if is_model && !is_interface(&path) {
            models.push(path);
        }
    }
    models.sort();
    Ok(models)
}

/// It has no states to simulate.
fn is_interface(path: &Path) -> bool {
    let text = std::fs::read_to_string(path).unwrap_or_default();
    efsm::Model::parse(&text).is_ok_and(|model| model.states().len() == 0)
}

fn read_budgets(path: &Path) -> Result<BTreeMap<String, u64>> {
    let text = std::fs::read_to_string(path).map_err(|e| format!("{}: {e}", path.display()))?;
    let mut lines = text.lines().map(|line| Vec::from_iter(line.split('\t')));
    let header = lines.next().unwrap_or_default();
    let entry = |line: Vec<&str>| {
        let cell = |name| line.get(header.iter().position(|column| *column == name)?);
        Some((cell("model")?.to_string(), cell("budget")?.parse().ok()?))
    };
    let budgets: Option<_> = lines.map(entry).collect();
    Ok(budgets.ok_or(format!("{}: each line needs a `model` and a `budget`", path.display()))?)
}

const COLUMNS: [&str; 10] = [
    "model",
    "learner",
    "exact",
    "proved",
    "wrong, exit 0",
    "states",
    "last correction",
    "steps",
    "CPU s",
    "peak MB",
];

fn print_row(cells: [String; COLUMNS.len()]) {
    let [model, learner, rest @ ..] = cells;
    let figures = rest.iter().zip(&COLUMNS[2..]);
    let figures = figures.map(|(cell, title)| format!(" {cell:>0$} |", title.len().max(7)));
    println!("| {model:<28} | {learner:<7} |{}", String::from_iter(figures));
}

fn cells(name: &str, learner: Learner, states: usize, runs: &[Run]) -> [String; COLUMNS.len()] {
    let count = |is: fn(&Run) -> bool| runs.iter().filter(|run| is(run)).count();
    let typical = |figure: fn(&Run) -> f64| median(runs.iter().map(figure)).unwrap_or_default();
    [
        name.into(),
        learner.to_string(),
        format!("{}/{}", count(|run| run.is_exact), runs.len()),
        count(|run| run.is_proved).to_string(),
        count(Run::misleads).to_string(),
        format!("{}/{states}", typical(|run| run.states)),
        steps_to_correct(runs).map_or("-".into(), |steps| steps.to_string()),
        typical(|run| run.steps).to_string(),
        format!("{:.2}", typical(|run| run.seconds)),
        format!("{:.0}", typical(|run| run.megabytes)),
    ]
}

/// Only a run that ended with an exact model has a last correction.
fn steps_to_correct(runs: &[Run]) -> Option<f64> {
    median(runs.iter().filter(|run| run.is_exact).map(|run| run.last_correction))
}

/// The higher of two in the middle.
fn median(figures: impl Iterator<Item = f64>) -> Option<f64> {
    let mut figures = Vec::from_iter(figures);
    figures.sort_by(f64::total_cmp);
    figures.get(figures.len() / 2).copied()
}

#[derive(Default)]
struct Totals {
    runs: usize,
    exact: usize,
    misleading: usize,
    /// For each model that has a budget and was learnt, the share of it that learning took.
    shares: Vec<f64>,
}

impl Totals {
    fn add(&mut self, runs: &[Run], budget: Option<u64>) {
        self.runs += runs.len();
        self.exact += runs.iter().filter(|run| run.is_exact).count();
        self.misleading += runs.iter().filter(|run| run.misleads()).count();
        self.shares.extend(steps_to_correct(runs).zip(budget).map(|(steps, b)| steps / b as f64));
    }
}

impl std::fmt::Display for Totals {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "exact {}/{}, wrong with exit 0 {}", self.exact, self.runs, self.misleading)?;
        let count = self.shares.len();
        if count > 0 {
            let mean =
                (self.shares.iter().map(|share| share.ln()).sum::<f64>() / count as f64).exp();
            write!(f, "; last correction at {mean:.2} of the budget (geometric mean of {count})")?;
        }
        Ok(())
    }
}
