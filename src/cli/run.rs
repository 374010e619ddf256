//! `efsm run`: the simulator, on a trace or at a prompt.

use std::io::{self, BufRead, BufReader, IsTerminal, Read};
use std::path::{Path, PathBuf};

use super::files::{self, Source};
use super::{Failure, Outcome, Verdict};
use crate::lang::limits::{MAX_ERRORS, MAX_SOURCE_BYTES};
use crate::lang::lines::LineIndex;
use crate::lang::suggest::counted;
use crate::lang::{self, Encoding, ResolvedStep, SourceFile};
use crate::model::{
    Configuration, Expr, ExprKind, Input, Issued, Label, Machine, Output, Step, Value,
};

/// Simulate a model: read inputs, one a line, and print each with its output
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  efsm run drinks.efsm\n  echo 'select(tea)' | efsm run drinks.efsm\n  efsm run drinks.efsm recorded.trace"
)]
pub struct Args {
    /// An `.efsm` or DOT file
    model: PathBuf,
    /// Lines such as `coin(50)`, or `coin(50) / Display(50)` to check the output
    #[arg(default_value = "-")]
    trace: PathBuf,
    /// After each step, add the state and the registers as a comment
    #[arg(long)]
    show_state: bool,
    /// Decides the values of `fresh()` and `any()` that the trace does not show
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
}

pub fn run(args: Args) -> Outcome {
    files::check_stdin_once([&args.model, &args.trace], "the model and the trace")?;
    let model = files::load_model(&args.model)?;
    if model.machine.states.is_empty() {
        return Err(Failure::new(format_args!(
            "{} is an interface: it has no states to run",
            model.name
        )));
    }
    let mut simulation = Simulation {
        at: model.machine.seeded_configuration(args.seed),
        issued: Issued::default(),
        model: &model,
        show_state: args.show_state,
        is_prompted: files::is_stdin(&args.trace) && io::stdin().is_terminal(),
        printed: String::new(),
        wrong_outputs: 0,
        errors: 0,
    };
    simulation.read(&args.trace)?;
    simulation.outcome()
}

struct Simulation<'a> {
    model: &'a Source,
    at: Configuration,
    issued: Issued,
    show_state: bool,
    /// At a prompt, a mistake is shown and the run goes on.
    is_prompted: bool,
    /// Lines not yet written to standard output.
    printed: String,
    wrong_outputs: usize,
    errors: usize,
}

impl Simulation<'_> {
    /// Answers each line as soon as it has arrived, so that another program can hold a dialogue.
    fn read(&mut self, trace: &Path) -> Result<(), Failure> {
        let (name, machine) = (files::name_of(trace), &self.model.machine);
        let mut reader = BufReader::new(files::open(trace)?);
        let mut lines_read = 0;
        if self.is_prompted {
            let inputs = machine
                .interface
                .inputs
                .iter()
                .map(|input| lang::print_signature(&machine.interface, input));
            files::print_error(&format!(
                "Inputs: {}\nCtrl-D ends the run.\n",
                inputs.collect::<Vec<_>>().join(", ")
            ));
        }
        while self.is_prompted || self.errors < MAX_ERRORS {
            if self.is_prompted {
                files::print_error(&format!(
                    "{}> ",
                    lang::quote_name(&machine.states[self.at.state].name)
                ));
            }
            let bytes =
                whole_lines(&mut reader).map_err(|cause| files::cannot_read(trace, cause))?;
            let text = files::decode(trace, &bytes)?;
            self.take_lines(&text, &SourceFile::new(&name, &text).after_lines(lines_read))?;
            lines_read += LineIndex::new(&text).lines().len() - 1;
            let is_heard = files::try_print(std::mem::take(&mut self.printed))?;
            // With nobody reading, only the verdict on a file is still worth reaching.
            if bytes.is_empty() || !is_heard && files::is_stdin(trace) {
                break;
            }
        }
        Ok(())
    }

    /// After an error, the remaining lines are checked but not run.
    fn take_lines(&mut self, text: &str, trace: &SourceFile) -> Result<(), Failure> {
        let colour = files::wants_colour(&io::stderr());
        for line in lang::read_trace(text, &self.model.machine) {
            let complaint = match line {
                Ok(step) if self.errors == 0 || self.is_prompted => self.step(&step, trace, colour),
                Err(errors) if self.errors < MAX_ERRORS || self.is_prompted => {
                    self.errors += errors.len();
                    Some(errors.iter().map(|error| trace.render(error, colour)).collect())
                }
                _ => None,
            };
            if let Some(complaint) = complaint {
                files::print(std::mem::take(&mut self.printed))?;
                files::print_error(&complaint);
            }
        }
        Ok(())
    }

    /// Takes a step, and gives what there is to say against it.
    fn step(&mut self, step: &ResolvedStep, trace: &SourceFile, colour: bool) -> Option<String> {
        let (machine, input) = (&self.model.machine, step.input.value.clone());
        let shown = step.output.as_ref().map(|output| &output.value);
        let is_reported = self.wrong_outputs == 0 || self.is_prompted;
        // While a copy is held, a step copies each collection that it changes.
        let before = shown
            .filter(|shown| is_reported && !will_answer(machine, &self.at, &input, shown))
            .map(|_| self.at.clone());
        let (output, stale) =
            match machine.step_shown(&mut self.at, &mut self.issued, &input, shown) {
                Ok(stepped) => stepped,
                Err(error) => {
                    self.errors += 1;
                    let error = lang::explain_step_failure(machine, error, &self.at, &input);
                    let label = [(step.input.span.clone(), "on this input".to_owned())];
                    return Some(self.model.file().render_with(
                        &error,
                        Some((trace, &label)),
                        colour,
                    ));
                }
            };
        let taken = Step { input, output };
        self.printed += &lang::print_step(&machine.interface, &taken);
        if self.show_state {
            self.printed += &format!(" // {}", lang::describe_configuration(machine, &self.at));
        }
        self.printed.push('\n');
        let expected = step.output.as_ref()?;
        if stale.is_none() && expected.value.matches(&taken.output) {
            return None;
        }
        self.wrong_outputs += 1;
        let (error, cause) = match before {
            Some(at) => lang::wrong_output(machine, &at, &taken.input, expected, &taken.output),
            None => (lang::not_fresh(machine, &stale.filter(|_| is_reported)?, expected), None),
        };
        Some(trace.render_with(&error, Some((&self.model.file(), cause.as_slice())), colour))
    }

    fn outcome(&self) -> Outcome {
        if self.is_prompted {
            files::print_error("\n");
            return Ok(Verdict::Fine);
        }
        if self.wrong_outputs > 1 {
            let later = counted(self.wrong_outputs - 1, "later step");
            files::print_error(&format!("the output is also wrong in {later}\n"));
        }
        match (self.errors, self.wrong_outputs) {
            (0, 0) => Ok(Verdict::Fine),
            (0, _) => Ok(Verdict::Finding),
            _ => Err(Failure(String::new())),
        }
    }
}

/// Whether a step would give this answer, without taking it. Any chosen value will do.
fn will_answer(machine: &Machine, at: &Configuration, input: &Input, answer: &Output) -> bool {
    let Ok(chosen) = machine.choose(at, input) else { return false };
    let Some(transition) = machine.transition(at.state, chosen) else {
        return answer.label() == Label::Refused;
    };
    let scope = machine.scope(&at.registers, input);
    let gives = |arg: &Expr, shown: &Value| {
        matches!(arg.kind, ExprKind::Chosen(_)) || scope.eval(arg).is_ok_and(|v| shown.matches(&v))
    };
    let mut args = transition.assignments(&machine.interface).zip(answer.args());
    transition.reaction.label() == answer.label() && args.all(|((_, arg), shown)| gives(arg, shown))
}

/// What has arrived, made up to the end of a line. Empty at the end of the input.
fn whole_lines(reader: &mut impl BufRead) -> io::Result<Vec<u8>> {
    let mut bytes = reader.fill_buf()?.to_vec();
    reader.consume(bytes.len());
    let mut rest = reader.take(MAX_SOURCE_BYTES as u64);
    if Encoding::of(&bytes).is_utf16() {
        rest.read_to_end(&mut bytes)?;
    } else if bytes.last().is_some_and(|last| *last != b'\n') {
        rest.read_until(b'\n', &mut bytes)?;
    }
    Ok(bytes)
}
