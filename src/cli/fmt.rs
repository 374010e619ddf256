//! `efsm fmt`: the canonical layout.

use std::path::{Path, PathBuf};

use super::notation::Notation;
use super::{Failure, Outcome, Verdict, files};
use crate::lang::{self, Encoding};

/// Lay files out in the canonical way, keeping their comments, encoding and line ends
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  efsm fmt drinks.efsm\n  efsm fmt --check models/*.efsm\n  efsm fmt - < drinks.efsm"
)]
pub struct Args {
    /// The files to rewrite; `-` reads standard input and writes standard output
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Change nothing, name the files that would change, and exit with 1 if there are any
    #[arg(long)]
    check: bool,
}

pub fn run(args: Args) -> Outcome {
    files::check_stdin_once(&args.files, "two files")?;
    files::for_each(&args.files, |path| format_file(path, args.check))
}

fn format_file(path: &Path, check: bool) -> Outcome {
    let name = files::name_of(path);
    let bytes = files::read_bytes(path)?;
    let text = files::decode(path, &bytes)?;
    if Notation::of(path, &text)? == Notation::Dot {
        return Err(Failure::new(format_args!(
            "{name} is a DOT file; `efsm convert` turns it into .efsm"
        )));
    }
    let formatted = match lang::format(&text) {
        Ok(formatted) => formatted,
        Err(errors) => {
            files::print_error(&files::render(&name, &text, &errors));
            return Ok(Verdict::Finding);
        }
    };
    if check && formatted != text {
        let same = text.lines().zip(formatted.lines()).take_while(|(a, b)| a == b).count();
        let line = (same + 1).min(text.lines().count().max(1));
        files::print(format!("{name}:{line}: not formatted\n"))?;
        return Ok(Verdict::Finding);
    }
    if !check && files::is_stdin(path) {
        files::print(Encoding::of(&bytes).encode(&formatted))?;
    } else if formatted != text {
        files::write_atomically(path, Encoding::of(&bytes).encode(&formatted))?;
    }
    Ok(Verdict::Fine)
}
