//! One run of one learner, and the verdict on its model.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::OnceLock;

use clap::ValueEnum;
use serde_json::Value;

use crate::process::{self, Finished};
use crate::{Args, Result};

const FOLDER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/bench/learning");

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, ValueEnum)]
pub enum Learner {
    Auto,
    Ehw,
    Aalpy,
}

/// A model to learn.
pub struct Subject<'a> {
    model: &'a Path,
    scratch: &'a Path,
    json: PathBuf,
    pub states: usize,
    is_mealy: bool,
}

pub struct Run {
    /// No difference from the system was found.
    pub is_exact: bool,
    pub is_proved: bool,
    /// The learner ended of its own accord, satisfied.
    is_confident: bool,
    pub states: f64,
    pub last_correction: f64,
    pub steps: f64,
    pub seconds: f64,
    pub megabytes: f64,
}

impl<'a> Subject<'a> {
    pub fn read(args: &Args, model: &'a Path, scratch: &'a Path) -> Result<Self> {
        let json = scratch.join("model.json");
        process::run(
            Command::new(&args.efsm).arg("convert").arg(model).arg("-o").arg(&json),
            &[0],
        )?;
        let outline: Outline = serde_json::from_reader(open(&json)?)?;
        let (states, is_mealy) = (outline.states.len(), outline.registers.is_empty());
        Ok(Subject { model, scratch, json, states, is_mealy })
    }
}

/// A child's peak memory counts ours, so a large model is not kept.
#[derive(serde::Deserialize)]
struct Outline {
    states: Vec<serde::de::IgnoredAny>,
    registers: Vec<serde::de::IgnoredAny>,
}

fn open(path: &Path) -> Result<impl std::io::Read> {
    Ok(std::io::BufReader::new(std::fs::File::open(path)?))
}

impl Run {
    /// From a report with the fields of `efsm learn --report`.
    fn reported(report: &Value, process: &Finished) -> Self {
        let figure = |name: &str| report[name].as_f64().unwrap_or(f64::NAN);
        Run {
            is_exact: false,
            is_proved: false,
            is_confident: process.code == 0,
            states: figure("states"),
            last_correction: figure("steps_to_last_correction"),
            steps: figure("steps"),
            seconds: report["seconds"].as_f64().unwrap_or(process.seconds),
            megabytes: process.megabytes,
        }
    }

    pub fn misleads(&self) -> bool {
        self.is_confident && !self.is_exact
    }
}

impl Learner {
    /// Nothing if the model is an interface, or not of a kind that the learner can learn.
    pub fn run(self, args: &Args, subject: &Subject, seed: u64, steps: u64) -> Result<Option<Run>> {
        match self {
            _ if subject.states == 0 => Ok(None),
            Learner::Aalpy if !subject.is_mealy => Ok(None),
            Learner::Aalpy => aalpy(args, subject, seed, steps).map(Some),
            Learner::Auto | Learner::Ehw => self.efsm(args, subject, seed, steps).map(Some),
        }
    }

    fn efsm(self, args: &Args, subject: &Subject, seed: u64, steps: u64) -> Result<Run> {
        let [learnt, report] = ["learnt.efsm", "report.json"].map(|f| subject.scratch.join(f));
        let mut learn = Command::new(&args.efsm);
        learn.arg("learn").arg(subject.model).arg("-o").arg(&learnt).arg("--report").arg(&report);
        learn.args([format!("--algorithm={self}"), format!("--seed={seed}")]);
        learn.args([format!("--max-steps={steps}"), format!("--max-time={}", args.max_time)]);
        let process = process::run(&mut learn, &[0, 3])?;
        let report: Value = serde_json::from_reader(open(&report)?)?;

        let mut diff = Command::new(&args.efsm);
        diff.arg("diff").arg(subject.model).arg(&learnt).arg("--ignore-start");
        let verdict = process::run(&mut diff, &[0, 1, 3])?.code;
        let replays = report["mispredicted_steps"] == 0;
        let (is_exact, is_proved) = (replays && verdict != 1, replays && verdict == 0);
        Ok(Run { is_exact, is_proved, ..Run::reported(&report, &process) })
    }
}

impl std::fmt::Display for Learner {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        self.to_possible_value().map_or(Ok(()), |value| f.write_str(value.get_name()))
    }
}

fn aalpy(args: &Args, subject: &Subject, seed: u64, steps: u64) -> Result<Run> {
    let mut command = Command::new(args.python.clone().map_or_else(python_with_aalpy, Ok)?);
    command.arg(format!("{FOLDER}/aalpy_hw.py")).arg(&subject.json);
    command.args([seed, steps, args.max_time].map(|number| number.to_string()));
    let process = process::run(&mut command, &[0])?;
    let report: Value = serde_json::from_str(&process.stdout)?;
    let (is_exact, is_confident) = (report["exact"] == true, report["finished"] == true);
    Ok(Run { is_exact, is_proved: is_exact, is_confident, ..Run::reported(&report, &process) })
}

fn python_with_aalpy() -> Result<PathBuf> {
    static IS_READY: OnceLock<()> = OnceLock::new();
    let home = Path::new(env!("CARGO_TARGET_TMPDIR")).join("aalpy");
    let python = home.join("bin/python");
    if IS_READY.set(()).is_ok() {
        if !python.exists() {
            process::run(Command::new("python3").args(["-m", "venv"]).arg(&home), &[0])?;
        }
        let requirements = format!("{FOLDER}/requirements.txt");
        process::run(
            Command::new(&python).args(["-m", "pip", "install", "-r", &requirements]),
            &[0],
        )?;
    }
    Ok(python)
}
