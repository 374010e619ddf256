//! A system behind the adapter protocol: a child process, or a server on TCP.

mod lines;
mod log;
mod process;
mod socket;

use std::ffi::OsString;
use std::fs::File;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use super::protocol::{self, MAX_LINE_BYTES};
use super::{Fault, System, Trouble, excerpt};
use crate::model::{Input, Interface, Output};
use lines::{Break, Lines, Peer};

/// Time for an interpreter to find that its script is missing.
const FALSE_START: Duration = Duration::from_millis(300);

/// Where an adapter is to be found.
#[derive(Clone, Debug)]
pub enum Endpoint {
    /// Started directly, with no shell. All of its log is copied to `log`.
    Program { program: OsString, args: Vec<OsString>, log: Option<Arc<File>> },
    /// `HOST:PORT`.
    Address(String),
}

/// How long an adapter is waited for.
#[derive(Clone, Copy, Debug)]
pub struct Patience {
    /// For a server that refuses connections to begin listening.
    pub listening: Duration,
    /// For the first answer, as there is no handshake.
    pub startup: Duration,
    pub step: Duration,
    /// Cuts a wait short when it is set.
    pub interrupted: &'static AtomicBool,
}

/// Dropping it closes the connection, or ends the process and all that it started.
pub struct Adapter<'a> {
    interface: &'a Interface,
    lines: Lines,
    patience: Patience,
    has_answered: bool,
}

impl<'a> Adapter<'a> {
    pub fn open(
        interface: &'a Interface,
        endpoint: &Endpoint,
        patience: Patience,
    ) -> Result<Self, Fault> {
        let peer: Box<dyn Peer> = match endpoint {
            Endpoint::Program { program, args, log } => {
                Box::new(process::Process::start(program, args, log.clone())?)
            }
            Endpoint::Address(address) => Box::new(socket::connect(address, patience)?),
        };
        let lines = Lines::new(peer, patience.interrupted);
        Ok(Adapter { interface, lines, patience, has_answered: false })
    }

    /// The same, and waits a moment to see whether a program fails at once. It sends nothing.
    pub fn open_checked(
        interface: &'a Interface,
        endpoint: &Endpoint,
        patience: Patience,
    ) -> Result<Self, Fault> {
        let mut adapter = Adapter::open(interface, endpoint, patience)?;
        if let Endpoint::Program { .. } = endpoint {
            process::wait_until(FALSE_START, || adapter.lines.peer.has_failed());
        }
        if !adapter.lines.peer.has_failed() {
            return Ok(adapter);
        }
        let mut fault = adapter.explain(Break::Closed, FALSE_START);
        if let Fault::Trouble(trouble) = &mut fault {
            trouble.log = adapter.lines.peer.log();
        }
        Err(fault)
    }

    fn exchange(&mut self, request: &str) -> Result<Output, Fault> {
        let limit = if self.has_answered { self.patience.step } else { self.patience.startup };
        if self.has_answered && self.lines.has_unread() {
            let cause = "the adapter wrote a line that answers no request";
            let help = "write exactly one line for each request, and log to standard error";
            return Err(Trouble::new(cause).quoting(self.lines.unread()).help(help).into());
        }
        let line = self.lines.exchange(request, limit).map_err(|e| self.explain(e, limit))?;
        self.has_answered = true;
        protocol::parse(&line)
            .and_then(|answer| protocol::read_answer(self.interface, &answer))
            .map_err(|trouble| trouble.quoting(&line).into())
    }

    fn explain(&mut self, cause: Break, limit: Duration) -> Fault {
        let trouble = match cause {
            Break::Interrupted => return Fault::Interrupted,
            Break::Flooded => {
                let cause = format!("the answer is longer than {} MiB", MAX_LINE_BYTES >> 20);
                Trouble::new(cause).help("end each answer with a newline")
            }
            Break::Closed if self.has_answered => Trouble::new(self.lines.peer.ending()),
            Break::Closed => {
                Trouble::new(format!("{} before its first answer", self.lines.peer.ending()))
                    .help("try the adapter by hand: it must read a request a line, and answer each")
            }
            Break::TimedOut => self.timed_out(limit),
        };
        match self.lines.unread() {
            [] => trouble.into(),
            part => trouble.quoting(part).into(),
        }
    }

    fn timed_out(&self, limit: Duration) -> Trouble {
        let seconds = limit.as_secs_f64();
        let help = match (self.lines.unread(), self.has_answered) {
            ([], false) => {
                "flush after each answer (in Python, `print(..., flush=True)`); \
                 if the system is slow to start, raise --startup-timeout"
            }
            ([], true) => {
                "answer every request and flush, with `silent` if the system says nothing; \
                 if the system is slow, raise --step-timeout"
            }
            _ => "end each answer with a newline, then flush",
        };
        Trouble::new(format!("the adapter gave no answer in {seconds} s")).help(help)
    }
}

impl System for Adapter<'_> {
    fn step(&mut self, input: &Input) -> Result<Output, Fault> {
        let request = format!("{}\n", protocol::request(self.interface, input));
        let mut answer = self.exchange(&request);
        if let Err(Fault::Trouble(trouble)) = &mut answer {
            trouble.sent = Some(excerpt(request.as_bytes()));
            trouble.log = self.lines.peer.log();
        }
        answer
    }
}
