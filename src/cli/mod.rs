//! The command line: the only code, with `lsp`, that touches the terminal and users' files.

mod check;
mod completions;
mod convert;
mod destination;
mod diff;
mod files;
mod fmt;
mod learn;
mod lsp;
mod new;
mod notation;
mod oracle;
mod run;
mod save;
mod serve;
mod system;
mod test;
#[cfg(test)]
mod tests;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

/// Write, check, learn and compare extended finite state machines.
#[derive(Parser)]
#[command(
    name = "efsm",
    version,
    after_help = "Examples:
  efsm new turnstile
  efsm learn interface.efsm -o learnt.efsm -- python3 adapter.py
  efsm help learn

Exit codes: 0 fine; 1 a finding; 2 the job could not be done; 3 inconclusive."
)]
struct Cli {
    #[command(subcommand)]
    verb: Verb,
}

#[derive(Subcommand)]
enum Verb {
    New(new::Args),
    Check(check::Args),
    Fmt(fmt::Args),
    Run(run::Args),
    Serve(serve::Args),
    Learn(learn::Args),
    Diff(diff::Args),
    Test(test::Args),
    Convert(convert::Args),
    Lsp(lsp::Args),
    Completions(completions::Args),
}

/// How a job that could be done came out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Verdict {
    Fine = 0,
    Finding = 1,
    Inconclusive = 3,
}

/// The job could not be done. The text is ready to print, and may be empty if the cause already was.
#[derive(Debug)]
struct Failure(String);

impl Failure {
    const EXIT_CODE: u8 = 2;

    fn new(cause: impl std::fmt::Display) -> Self {
        Failure(format!("error: {cause}\n"))
    }
}

type Outcome = Result<Verdict, Failure>;

/// Runs the `efsm` program on the process's arguments.
pub fn main() -> ExitCode {
    let outcome = match Cli::parse().verb {
        Verb::New(args) => new::run(args),
        Verb::Check(args) => check::run(args),
        Verb::Fmt(args) => fmt::run(args),
        Verb::Run(args) => run::run(args),
        Verb::Serve(args) => serve::run(args),
        Verb::Learn(args) => learn::run(args),
        Verb::Diff(args) => diff::run(args),
        Verb::Test(args) => test::run(args),
        Verb::Convert(args) => convert::run(args),
        Verb::Lsp(args) => lsp::run(args),
        Verb::Completions(args) => completions::run(args),
    };
    match outcome {
        Ok(verdict) => ExitCode::from(verdict as u8),
        Err(Failure(text)) => {
            files::print_error(&text);
            ExitCode::from(Failure::EXIT_CODE)
        }
    }
}
