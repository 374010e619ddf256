//! `efsm convert`: a model in another notation, or as a drawing.

mod graphviz;

use std::path::{Path, PathBuf};

use clap::ValueEnum;

use super::files::{self, Source};
use super::notation::Notation;
use super::{Failure, Outcome, Verdict, destination};
use crate::formats::{self, Doubts, DrawOptions, Labels, MERMAID_MAX_CHARACTERS};
use crate::lang::{self, suggest::counted};
use crate::model::Machine;

/// Write a model as .efsm, DOT or JSON, or draw it as SVG or Mermaid
#[derive(clap::Args)]
#[command(after_help = "Examples:
  efsm convert drinks.efsm -o drinks.svg
  efsm convert learnt.dot -o learnt.efsm
  efsm convert tls.dot -o tls.svg --hide-self-loops
  efsm convert drinks.efsm --to dot --fold | dot -Tpdf -o drinks.pdf")]
pub struct Args {
    /// The model: an .efsm file, or a Mealy or Moore machine in a .dot file
    #[arg(value_name = "IN")]
    input: PathBuf,
    /// The file to write; its extension chooses the format
    #[arg(short, long, value_name = "OUT", required_unless_present = "to")]
    output: Option<PathBuf>,
    /// The format, whatever the extension; without -o, write to standard output
    #[arg(long, value_name = "FORMAT")]
    to: Option<Format>,
    /// Leave out the transitions that stay in their state
    #[arg(long, help_heading = "Drawings")]
    hide_self_loops: bool,
    /// Where to write the transitions [default: in the states, if there are many arrows]
    #[arg(long, value_name = "PLACE", help_heading = "Drawings")]
    labels: Option<Place>,
    /// Write DOT as a drawing, with parallel edges folded; it cannot be read back
    #[arg(long, help_heading = "Drawings")]
    fold: bool,
    /// Have Graphviz's `dot` lay out the SVG
    #[arg(long, help_heading = "Drawings")]
    graphviz: bool,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Format {
    Efsm,
    #[value(alias = "gv")]
    Dot,
    Svg,
    #[value(alias = "mermaid")]
    Mmd,
    Json,
}

impl Format {
    fn of(path: &Path) -> Option<Self> {
        Format::from_str(path.extension()?.to_str()?, true).ok()
    }

    /// Every format says what the options' doubts do.
    fn write(self, machine: &Machine, options: &DrawOptions) -> String {
        let doubts = &options.doubts;
        match self {
            Format::Efsm => doubts.header() + &lang::print(machine),
            Format::Dot => {
                warn_of_rules(machine);
                formats::finish_dot(formats::write_dot(machine), doubts)
            }
            Format::Svg => formats::write_svg(machine, options),
            Format::Mmd => warn_if_too_long(formats::write_mermaid(machine, options)),
            Format::Json => formats::write_json(machine, doubts),
        }
    }
}

/// Nobody looks for rules in a drawing, but a Mealy machine's DOT serves in place of the model.
fn warn_of_rules(machine: &Machine) {
    if formats::is_mealy(machine) && !machine.rules.is_empty() {
        let rules = counted(machine.rules.len(), "`never` rule");
        files::print_error(&format!("warning: DOT has the behaviour, but no place for {rules}\n"));
    }
}

fn warn_if_too_long(mermaid: String) -> String {
    let length = mermaid.encode_utf16().count();
    if length > MERMAID_MAX_CHARACTERS {
        files::print_error(&format!(
            "warning: the diagram has {length} characters, and Mermaid refuses more than \
             {MERMAID_MAX_CHARACTERS} unless its `maxTextSize` is raised. \
             Write SVG, or convert with --hide-self-loops\n"
        ));
    }
    mermaid
}

#[derive(Clone, Copy, ValueEnum)]
enum Place {
    Arrows,
    States,
}

pub fn run(args: Args) -> Outcome {
    let format = args.format()?;
    args.check_options(format)?;
    let source = files::load_model(&args.input)?;
    let (machine, options) = (&source.machine, &args.draw_options(Doubts::of(&source.text)));
    if machine.states.is_empty() && !matches!(format, Format::Efsm | Format::Json) {
        let name = &source.name;
        return Err(Failure::new(format_args!("{name} is an interface: it has no states to draw")));
    }
    let text = match format {
        Format::Efsm => as_efsm(&source, options)?,
        Format::Dot if args.is_drawing() => formats::write_dot_drawing(machine, options),
        Format::Svg if args.graphviz => {
            graphviz::svg(&formats::write_dot_drawing(machine, options)).map_err(Failure::new)?
        }
        _ => format.write(machine, options),
    };
    match args.file() {
        Some(path) => files::write_atomically(path, text)?,
        None => files::print(text)?,
    }
    Ok(Verdict::Fine)
}

impl Args {
    fn file(&self) -> Option<&Path> {
        self.output.as_deref().filter(|path| !files::is_stdout(path))
    }

    fn format(&self) -> Result<Format, Failure> {
        let path = self.output.as_deref().unwrap_or(Path::new(""));
        self.to.or_else(|| Format::of(path)).ok_or_else(|| {
            Failure::new(format_args!(
                "cannot tell a format from the name {}: \
                 end it in .efsm, .dot, .svg, .mmd or .json, or give --to",
                path.display()
            ))
        })
    }

    fn check_options(&self, format: Format) -> Result<(), Failure> {
        if self.is_drawing() && matches!(format, Format::Efsm | Format::Json) {
            let options = "--fold, --labels and --hide-self-loops";
            return Err(Failure::new(format_args!("{options} apply to .svg, .dot and .mmd only")));
        }
        if self.graphviz && format != Format::Svg {
            return Err(Failure::new("--graphviz applies to .svg only"));
        }
        if self.file().is_some_and(|path| destination::is_same_file(path, &self.input)) {
            return Err(Failure::new(format_args!(
                "{} would be overwritten by its own conversion: choose another name",
                self.input.display()
            )));
        }
        Ok(())
    }

    fn is_drawing(&self) -> bool {
        self.fold || self.hide_self_loops || self.labels.is_some()
    }

    fn draw_options(&self, doubts: Doubts) -> DrawOptions {
        let labels = self.labels.map(|place| match place {
            Place::Arrows => Labels::OnArrows,
            Place::States => Labels::InStates,
        });
        DrawOptions { hide_self_loops: self.hide_self_loops, labels, doubts }
    }
}

/// An `.efsm` file is only laid out anew, so that it keeps its comments and tests.
fn as_efsm(source: &Source, options: &DrawOptions) -> Result<String, Failure> {
    let text = match source.notation {
        Notation::Dot => Format::Efsm.write(&source.machine, options),
        Notation::Efsm => source.text.clone(),
    };
    // A DOT file can stand for more text than an `.efsm` file may hold.
    lang::format(&text).map_err(|errors| {
        let Failure(headline) = Failure::new(format_args!("{} does not fit .efsm", source.name));
        Failure(headline + &files::render("<converted>", &text, &errors[..1]))
    })
}
