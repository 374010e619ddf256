//! The flags of `efsm learn`, and what they mean to the learner.

use std::path::PathBuf;
use std::time::Duration;

use crate::cli::notation::has_extension;
use crate::cli::oracle::ShortestCounterexamples;
use crate::cli::system::{SystemArgs, duration};
use crate::cli::{Failure, files};
use crate::lang::{self, Diagnostic};
use crate::learn::{self, DEFAULT_MAX_STEPS, Options};
use crate::model::{Input, Interface, Machine};

/// Infer a model of a running system, without resetting it
#[derive(clap::Args)]
#[command(after_help = "Examples:
  efsm learn drinks.efsm
  efsm learn interface.efsm -o learnt.efsm --journal run.jsonl -- python3 adapter.py
  efsm learn interface.efsm --connect 127.0.0.1:7000 --restart --max-time 2h

Exit codes: 0 learnt and tested; 2 the system or a file failed; 3 inconclusive.
The best model so far is written, unless the system failed before its first answer. If it is in
doubt, an earlier FILE.efsm is kept as FILE.old.efsm.")]
pub struct Args {
    /// An interface. If no system is named, a .efsm or .dot model to run as the black box
    pub model: PathBuf,
    /// Write the model here; `-` is standard output
    #[arg(short, long, value_name = "FILE", default_value = "-")]
    pub output: PathBuf,
    /// The same seed and the same answers give the same model
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub seed: u64,
    /// Send at most this many inputs, testing included
    #[arg(long, value_name = "N", default_value_t = DEFAULT_MAX_STEPS)]
    pub max_steps: usize,
    /// Send nothing more after this long, such as 90, 10m or 8h
    #[arg(long, value_name = "SECONDS", value_parser = duration)]
    pub max_time: Option<Duration>,
    /// Make the test that a model must pass this many times longer
    #[arg(long, value_name = "N", default_value_t = 1)]
    #[arg(value_parser = clap::value_parser!(u16).range(1..))]
    pub effort: u16,
    /// Write an account of the run as JSON; `-` is standard output, if the model goes to a file
    #[arg(long, value_name = "FILE.json")]
    pub report: Option<PathBuf>,
    /// Record every step in this new file
    #[arg(long, value_name = "FILE")]
    pub journal: Option<PathBuf>,
    /// Go on from the steps in the journal
    #[arg(long, requires = "journal")]
    pub resume: bool,
    /// Print each step and decision to standard error
    #[arg(long)]
    pub explain: bool,
    /// How to find the states
    #[arg(long, value_name = "NAME", default_value = "auto")]
    pub algorithm: Algorithm,
    /// Where counterexamples come from
    #[arg(long, value_name = "NAME", default_value = "black-box", help_heading = "For ehW")]
    pub oracle: Oracle,
    /// A first homing sequence h, such as "coin(50), vend"
    #[arg(long, value_name = "INPUTS", help_heading = "For ehW")]
    homing: Option<String>,
    /// A sequence for the first characterisation set W. May be repeated
    #[arg(long, value_name = "INPUTS", help_heading = "For ehW")]
    w: Vec<String>,
    #[command(flatten)]
    pub system: SystemArgs,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Algorithm {
    /// Chosen by the interface
    Auto,
    /// ehW as published
    Ehw,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Oracle {
    /// Testing the system
    BlackBox,
    /// Looking inside the simulated model, for experiments
    Perfect,
}

impl Args {
    pub fn reads_journal_only(&self) -> bool {
        self.resume && self.max_steps == 0
    }

    /// Finds out now what would otherwise show after hours.
    pub fn check_paths(&self) -> Result<(), Failure> {
        let results = [Some(&self.output), self.report.as_ref()];
        self.system.check_destinations(&[&self.model], &results, self.journal.as_ref())
    }

    /// The name of the output promises a format that only `convert` writes.
    pub fn warn_of_extension(&self) {
        if has_extension(&self.output, &["dot", "gv", "svg", "mmd", "mermaid", "json", "html"]) {
            files::print_error(&format!(
                "warning: {} will hold .efsm text, whatever its name. \
                 Learn into an .efsm file: `efsm convert` makes the other formats from it\n",
                self.output.display()
            ));
        }
    }

    pub fn options(&self, machine: &Machine) -> Result<Options, Failure> {
        let has_hints = self.homing.is_some() || !self.w.is_empty();
        if self.algorithm != Algorithm::Ehw && (has_hints || self.oracle == Oracle::Perfect) {
            return Err(Failure::new("--homing, --w and --oracle perfect need --algorithm ehw"));
        }
        let is_plain =
            !self.system.is_named() && !self.system.restart && self.system.ignore.is_empty();
        if self.oracle == Oracle::Perfect && (self.resume || !is_plain) {
            return Err(Failure::new(
                "--oracle perfect looks inside the simulator, from its start: \
                 it cannot go with a live system, --resume, --restart or --ignore",
            ));
        }
        let homing = self.homing.as_ref().map(|text| hint(machine, "--homing", text));
        let w = self.w.iter().map(|text| hint(machine, "--w", text));
        Ok(Options {
            algorithm: match self.algorithm {
                Algorithm::Auto => learn::Algorithm::Auto,
                Algorithm::Ehw => learn::Algorithm::Ehw,
            },
            seed: self.seed,
            max_steps: self.max_steps,
            effort: self.effort.into(),
            homing_hint: homing.transpose()?.unwrap_or_default(),
            characterisation_hint: w.collect::<Result<_, _>>()?,
            ..Options::default()
        })
    }

    pub fn perfect_oracle<'a>(&self, target: &'a Machine) -> Option<ShortestCounterexamples<'a>> {
        (self.oracle == Oracle::Perfect).then(|| ShortestCounterexamples::new(target))
    }
}

fn hint(machine: &Machine, flag: &str, text: &str) -> Result<Vec<Input>, Failure> {
    // A hint is written as a `sample` line is, so it is read as the only one.
    let interface = Interface { samples: Vec::new(), ..machine.interface.clone() };
    let declarations =
        lang::print(&Machine { library: machine.library.clone(), ..Machine::over(interface) });
    let hinted = lang::compile(&format!("{declarations}\nsample {text}"));
    let mistake =
        |errors: Vec<Diagnostic>| Failure::new(format!("{flag} {text}: {}", errors[0].message));
    Ok(hinted.map_err(mistake)?.interface.samples)
}
