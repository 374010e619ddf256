//! `efsm diff`

mod json;
mod text;

use std::path::PathBuf;

use super::files::{self, Source};
use super::notation::{expose_first_outputs, has_extension};
use super::system::{check_destinations, load_machine, spinner};
use super::{Failure, Outcome, Verdict};
use crate::analysis::diff::{self, Comparison, Options, Step};
use crate::formats::{DiffPage, PageMove, PageStep, write_diff_page};
use crate::lang::print_input;

/// Tell whether two models behave alike, and where not
///
/// Behaviour is compared, not text: states, guards and hidden registers may be written otherwise.
/// `equivalent` (exit 0) rests on a proof, `different` (exit 1) comes with inputs that show it, and
/// `unknown` (exit 3) says how far the search went. With z3 on the PATH, more can be proved.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  efsm diff spec.efsm changed.efsm
  efsm diff spec.efsm learnt.efsm --ignore-start -o diff.html")]
pub struct Args {
    /// The first model, an .efsm or .dot file
    a: PathBuf,
    /// The second model
    b: PathBuf,
    /// Ask whether they are equivalent after some common inputs, as befits a learnt model
    #[arg(long)]
    ignore_start: bool,
    /// How to print the result
    #[arg(long, value_enum, default_value_t = Format::Text)]
    format: Format,
    /// Also write a page that draws both models and steps through the witnesses
    #[arg(short, long, value_name = "FILE.html")]
    output: Option<PathBuf>,
    /// Look for every divergence even in large models, and print them, their steps and all states
    #[arg(long)]
    all: bool,
    /// Multiply the work that each search may do
    #[arg(long, value_name = "FACTOR", default_value_t = 1.0, value_parser = effort)]
    effort: f64,
    /// Seed for the random searches
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// The z3 program to use, instead of the one on the PATH
    #[arg(long, value_name = "PROGRAM")]
    z3: Option<PathBuf>,
    /// Use only the built-in proofs
    #[arg(long, conflicts_with = "z3")]
    no_z3: bool,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Text,
    Json,
}

pub fn run(args: Args) -> Outcome {
    if let Some(path) = args.output.as_deref().filter(|path| !has_extension(path, &["html", "htm"]))
    {
        return Err(Failure::new(format!(
            "-o writes an HTML page, but {} is not an .html file",
            path.display()
        )));
    }
    files::check_stdin_once([&args.a, &args.b], "the two models")?;
    check_destinations(&[&args.a, &args.b], args.output.iter())?;
    let mut sources = [load_machine(&args.a)?, load_machine(&args.b)?];
    if !args.ignore_start {
        expose_first_outputs(&mut sources);
    }
    let options = Options {
        ignore_start: args.ignore_start,
        all: args.all,
        seed: args.seed,
        effort: args.effort,
        z3: if args.no_z3 { None } else { args.z3.or_else(z3_on_path) },
        declines_z3: args.no_z3,
    };
    let waiting = spinner("comparing, {elapsed}");
    let comparison = diff::compare(sources.each_ref().map(|source| &source.machine), &options);
    waiting.finish_and_clear();
    files::print(match args.format {
        Format::Text => text::report(&comparison, &sources, args.all),
        Format::Json => format!("{:#}\n", json::report(&comparison, &sources)),
    })?;
    if let Some(path) = &args.output {
        files::write_atomically(path, page(&comparison, &sources))?;
    }
    Ok(match comparison.verdict {
        diff::Verdict::Equivalent(_) => Verdict::Fine,
        diff::Verdict::Different { .. } => Verdict::Finding,
        diff::Verdict::Unknown { .. } | diff::Verdict::OutOfReach => Verdict::Inconclusive,
    })
}

fn effort(text: &str) -> Result<f64, &'static str> {
    let factor = text.parse().ok().filter(|factor| (0.001..=100.0).contains(factor));
    factor.ok_or("expected a number from 0.001 to 100")
}

fn z3_on_path() -> Option<PathBuf> {
    let name = format!("z3{}", std::env::consts::EXE_SUFFIX);
    let folders = std::env::var_os("PATH")?;
    // An empty entry means the current folder, whose files are not to be run unasked.
    let folders = std::env::split_paths(&folders).filter(|folder| !folder.as_os_str().is_empty());
    folders.map(|folder| folder.join(&name)).find(|program| program.is_file())
}

fn page(comparison: &Comparison, sources: &[Source; 2]) -> String {
    let page_step = |step: &Step| PageStep {
        input: print_input(&comparison.interface, &step.input),
        differs: step.differs,
        is_wrong_turn: step.is_wrong_turn,
        sides: step.replies.each_ref().map(|reply| PageMove {
            state: reply.state,
            transition: reply.transition,
            answer: comparison.print_reply(reply),
            after: reply.after.clone(),
        }),
    };
    let page_steps = |steps: &[Step]| steps.iter().map(page_step).collect();
    let machines = sources.each_ref().map(|source| &source.machine);
    write_diff_page(&DiffPage {
        machines,
        names: sources.each_ref().map(|source| source.name.clone()),
        verdict: comparison.verdict.word(),
        summary: comparison.summary(machines),
        interface: comparison.interface_differences.clone(),
        correspondence: comparison.correspondence.clone(),
        divergences: comparison.witnesses().iter().map(|steps| page_steps(steps)).collect(),
        prefix: page_steps(comparison.prefix()),
        out_of_reach: [0, 1]
            .map(|side| comparison.out_of_reach(side).iter().map(|(id, _)| *id).collect()),
    })
}
