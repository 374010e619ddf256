//! `efsm run`: the simulator, on a trace or at a prompt.

use std::io::{self, BufRead, BufReader, IsTerminal, Read};
use std::path::{Path, PathBuf};

use super::files::{self, Source};
use super::{Failure, Outcome, Verdict};
use crate::lang::limits::{MAX_ERRORS, MAX_SOURCE_BYTES};
use crate::lang::lines::LineIndex;
use crate::lang::suggest::counted;
use crate::lang::{self, Encoding, ResolvedStep, SourceFile};
use crate::model::{Configuration, Step};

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
        at: model.machine.initial_configuration(),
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
        let (machine, before, input) =
            (&self.model.machine, self.at.clone(), step.input.value.clone());
        let output = match machine.step(&mut self.at, &input) {
            Ok(output) => output,
            Err(error) => {
                self.errors += 1;
                let error = lang::explain_step_failure(machine, error, &before, &input);
                let label = [(step.input.span.clone(), "on this input".to_owned())];
                return Some(self.model.file().render_with(&error, Some((trace, &label)), colour));
            }
        };
        let taken = Step { input, output };
        self.printed += &lang::print_step(&machine.interface, &taken);
        if self.show_state {
            self.printed += &format!(" // {}", lang::describe_configuration(machine, &self.at));
        }
        self.printed.push('\n');
        let expected =
            step.output.as_ref().filter(|expected| !expected.value.matches(&taken.output))?;
        self.wrong_outputs += 1;
        (self.wrong_outputs == 1 || self.is_prompted).then(|| {
            let (error, cause) =
                lang::wrong_output(machine, &before, &taken.input, expected, &taken.output);
            trace.render_with(&error, Some((&self.model.file(), cause.as_slice())), colour)
        })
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
