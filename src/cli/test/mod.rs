//! `efsm test`: does a live system follow a model.

mod junit;
mod reached;
mod text;

use std::path::{Path, PathBuf};

use super::files::{self, Source};
use super::system::{
    SystemArgs, catch_interrupts, describe, is_interrupted, load_machine, status_line,
};
use super::{Failure, Outcome, Verdict};
use crate::analysis::conformance::{self, End, Options, Report};
use crate::lang::{ResolvedStep, parse_trace, print_step};
use crate::model::{Input, Output, Step};
use crate::sul::{Adapter, Ending, Fault, Restart, Restarting, System};

/// Check that a running system follows a model, without resetting it
#[derive(clap::Args)]
#[command(after_help = "Examples:
  efsm test drinks.efsm -- python3 adapter.py
  efsm test drinks.efsm --connect 127.0.0.1:7000 --junit results.xml
  efsm test drinks.efsm --trace bug.trace -- python3 adapter.py

Exit codes: 0 conforms; 1 does not; 2 the system or a file failed; 3 too little was tested.")]
pub struct Args {
    /// A .efsm or .dot file. With --trace, an interface will do
    model: PathBuf,
    /// The same seed and the same answers give the same test
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Make the test about this many times longer, and drive counters and collections further
    #[arg(long, value_name = "N", default_value_t = 1, conflicts_with = "trace")]
    #[arg(value_parser = clap::value_parser!(u16).range(1..))]
    effort: u16,
    /// Send this many inputs [default: as many as the model needs; some thousands for a small one]
    #[arg(long, value_name = "N")]
    max_steps: Option<usize>,
    /// Send the inputs of this trace instead, print each step, and check the outputs that it gives
    #[arg(long, value_name = "FILE")]
    trace: Option<PathBuf>,
    /// The system is known to be in the model's initial state, with its start values
    #[arg(long)]
    from_start: bool,
    /// Write the steps that were taken, or that lead to the failure, for --trace or `efsm run`
    #[arg(long, value_name = "FILE")]
    save_trace: Option<PathBuf>,
    /// Write the result as JUnit XML, with a case for each transition; `-` is standard output
    #[arg(long, value_name = "FILE.xml")]
    junit: Option<PathBuf>,
    #[command(flatten)]
    system: SystemArgs,
}

impl Args {
    fn results(&self) -> [Option<&PathBuf>; 2] {
        [self.junit.as_ref(), self.save_trace.as_ref()]
    }

    /// Text for people gives way to a result that takes standard output.
    fn tell(&self, text: &str) -> Result<(), Failure> {
        if self.results().into_iter().flatten().any(|path| files::is_stdout(path)) {
            files::print_error(text);
            return Ok(());
        }
        files::print(text)
    }
}

type Script = Vec<(Input, Option<Output>)>;

pub fn run(args: Args) -> Outcome {
    if args.max_steps == Some(0) {
        return Err(Failure::new("--max-steps 0 allows no steps, so there is nothing to test"));
    }
    let read: Vec<&PathBuf> = args.trace.iter().chain([&args.model]).collect();
    files::check_stdin_once(read.iter().copied(), "the model and the trace")?;
    let model = if args.trace.is_some() {
        files::load_model(&args.model)?
    } else {
        load_machine(&args.model)?
    };
    if model.machine.interface.inputs.is_empty() {
        return Err(Failure::new(format!("{} declares no input to send", args.model.display())));
    }
    let script = args.trace.as_ref().map(|path| read_script(path, &model)).transpose()?;
    args.system.check_destinations(&read, &args.results(), None)?;
    let report = conduct(&args, &model, script.as_ref())?;
    let result = text::Judgement::of(&model, &report, script.is_none().then_some(args.seed));
    if let Some(path) = &args.junit {
        files::write(path, junit::document(&model.machine, &report, &result))?;
    }
    // A system that never answered leaves an earlier trace alone.
    if let Some(path) = args.save_trace.as_ref().filter(|_| report.steps > 0) {
        let steps =
            if let End::Broken(breach) = &report.end { &breach.trace } else { &report.trace };
        let line = |step| print_step(&model.machine.interface, step) + "\n";
        files::write(path, steps.iter().map(line).collect::<String>())?;
    }
    args.tell(&result.text)?;
    match &report.end {
        End::Passed => Ok(Verdict::Fine),
        End::Broken(_) => Ok(Verdict::Finding),
        End::Fault(Fault::Trouble(trouble)) => Err(Failure(describe(trouble, report.steps + 1))),
        End::Fault(fault) => Err(Failure::new(fault)),
        End::ModelFailed(error, _) => Err(model.eval_failure(*error)),
        End::OutOfSteps
        | End::MutantsNotRun
        | End::Unlocated
        | End::Trapped(_)
        | End::Interrupted => Ok(Verdict::Inconclusive),
    }
}

fn read_script(path: &Path, model: &Source) -> Result<Script, Failure> {
    let (name, text) = (files::name_of(path), files::read_text(path)?);
    let steps = parse_trace(&text, &model.machine)
        .map_err(|errors| Failure(files::render(&name, &text, &errors)))?;
    if steps.is_empty() {
        return Err(Failure::new(format!("{name} has no steps, so there is nothing to test")));
    }
    let line = |step: ResolvedStep| (step.input.value, step.output.map(|output| output.value));
    Ok(steps.into_iter().map(line).collect())
}

fn conduct(args: &Args, model: &Source, script: Option<&Script>) -> Result<Report, Failure> {
    let (machine, interface) = (&model.machine, &model.machine.interface);
    let unnamed =
        || Failure::new("name the system to test, with `-- PROGRAM` or --connect HOST:PORT");
    let endpoint = args.system.endpoint()?.ok_or_else(unnamed)?;
    let options = Options {
        seed: args.seed,
        max_steps: args.max_steps,
        mask: args.system.mask(interface)?,
        effort: args.effort.into(),
        start: args.from_start.then(|| machine.initial_configuration()),
        restart: args.system.restart.then(|| Restart::add_to(&mut interface.clone())),
    };
    catch_interrupts();
    let start = || Ok(Box::new(Adapter::open(interface, &endpoint, args.system.patience())?) as _);
    let mut system = Restarting::new(options.restart, start);
    let line = status_line(script.is_none()).with_prefix("testing");
    let mut observer = |step: &Step| {
        line.inc(1);
        let is_shown = script.is_none() || args.tell(&(print_step(interface, step) + "\n")).is_ok();
        is_shown && !is_interrupted()
    };
    let mut report = match script {
        Some(script) => conformance::replay(machine, &mut system, script, &options, &mut observer),
        None => conformance::test(machine, &mut system, &options, &mut observer),
    };
    if let Err(fault) = system.confirm(Ending::Verdict) {
        report.end = End::Fault(fault);
    }
    Ok(report)
}
