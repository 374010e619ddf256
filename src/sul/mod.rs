//! The system under learning: a black box that answers inputs and cannot be reset.
//!
//! [`Simulator`] and [`Adapter`] are systems. [`Restarting`], [`Journalled`] and [`Masking`] each
//! wrap one, and go on in that order, so that a journal holds what the system really said.

mod adapter;
mod journal;
mod mask;
pub mod protocol;
mod restart;
mod simulator;
#[cfg(test)]
mod tests;

pub use adapter::{Adapter, Endpoint, Patience};
pub use journal::{Journal, Journalled};
pub use mask::{Mask, Masking};
pub use restart::{Restart, Restarting};
pub use simulator::Simulator;

use crate::model::{EvalError, Input, Output};

pub trait System {
    /// Sends one input, which lies in its domain, and returns an answer that fits the interface.
    fn step(&mut self, input: &Input) -> Result<Output, Fault>;

    /// Checks that the answers so far belong to their inputs. An adapter that answers one request
    /// twice is a line ahead from then on, which shows only when it is asked nothing.
    fn confirm(&mut self, _before: Ending) -> Result<(), Fault> {
        Ok(())
    }
}

/// Why a system is about to be left.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// A run may have thousands, so each gets little time.
    Restart,
    Verdict,
}

/// Why a system gave no usable answer.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Fault {
    #[error("the simulated model failed: {0}")]
    Simulation(EvalError),
    #[error("{0}")]
    Trouble(Box<Trouble>),
    /// The system answered, but the step could not be written down.
    #[error("{0}")]
    Journal(Box<Trouble>),
    /// The user interrupted the wait for an answer.
    #[error("interrupted")]
    Interrupted,
}

/// What went wrong outside, with whatever helps to mend it.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Trouble {
    pub cause: String,
    /// The request that was being answered.
    pub sent: Option<String>,
    /// The start of the offending line, safe to print.
    pub received: Option<String>,
    /// The last lines of the adapter's log, safe to print.
    pub log: Vec<String>,
    pub help: Option<String>,
    /// How many of the latest answers may belong to other inputs.
    pub suspect_steps: usize,
}

impl Trouble {
    pub fn new(cause: impl Into<String>) -> Self {
        Trouble { cause: cause.into(), ..Trouble::default() }
    }

    pub fn help(self, help: impl Into<String>) -> Self {
        Trouble { help: Some(help.into()), ..self }
    }

    fn quoting(self, line: &[u8]) -> Self {
        Trouble { received: Some(excerpt(line)), ..self }
    }
}

/// The cause and the help, on one line.
impl std::fmt::Display for Trouble {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "{}", self.cause)?;
        self.help.iter().try_for_each(|help| write!(f, "; {help}"))
    }
}

impl From<Trouble> for Fault {
    fn from(trouble: Trouble) -> Self {
        Fault::Trouble(Box::new(trouble))
    }
}

/// The start of a stranger's text, with nothing in it that a terminal would act on.
fn excerpt(text: &[u8]) -> String {
    /// About three lines of a terminal.
    const MAX_BYTES: usize = 240;
    let text = text.trim_ascii_end();
    let mut shown = String::new();
    for c in String::from_utf8_lossy(&text[..text.len().min(MAX_BYTES)]).chars() {
        if c.is_control() { shown.extend(c.escape_default()) } else { shown.push(c) }
    }
    if text.len() > MAX_BYTES {
        shown.push_str("...");
    }
    shown
}
