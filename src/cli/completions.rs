//! `efsm completions`: a script that lets a shell complete commands and flags.

use clap::CommandFactory;
use clap_complete::Shell;

use super::{Cli, Outcome, Verdict, files};

/// Print the script that makes a shell complete commands and flags
#[derive(clap::Args)]
#[command(after_help = "Examples:
  mkdir -p ~/.local/share/bash-completion/completions ~/.config/fish/completions
  efsm completions bash > ~/.local/share/bash-completion/completions/efsm
  efsm completions fish > ~/.config/fish/completions/efsm.fish")]
pub struct Args {
    /// The shell that will read it
    shell: Shell,
}

pub fn run(args: Args) -> Outcome {
    // The generator panics if a write fails, so it gets no pipe.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut Cli::command(), "efsm", &mut script);
    files::print(script)?;
    Ok(Verdict::Fine)
}
