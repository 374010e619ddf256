//! `efsm lsp`: the language server.

use super::system::{catch_interrupts, is_interrupted};
use super::{Failure, Outcome, Verdict};

/// Serve an editor over the Language Server Protocol, on standard input and output
#[derive(clap::Args)]
#[command(after_help = "Examples:
  efsm lsp

An editor runs this. In Neovim: vim.lsp.start({ name = 'efsm', cmd = { 'efsm', 'lsp' } })")]
pub struct Args {
    /// Changes nothing; some editors always pass it
    #[arg(long)]
    stdio: bool,
}

pub fn run(_: Args) -> Outcome {
    catch_interrupts();
    let was_shut_down = crate::lsp::serve(is_interrupted).map_err(Failure::new)?;
    // The protocol asks for exit code 1 if the client left without a `shutdown`.
    Ok(if was_shut_down { Verdict::Fine } else { Verdict::Finding })
}
