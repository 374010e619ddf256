//! A system behind the adapter protocol: a child process, or a server on TCP.

mod lines;
mod log;
mod pace;
mod process;
mod socket;

use std::ffi::OsString;
use std::fs::File;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use super::protocol::{self, MAX_LINE_BYTES};
use super::{Ending, Fault, System, Trouble, excerpt};
use crate::lang::suggest::counted;
use crate::model::{Input, Interface, Output};
use lines::{Break, Lines, Peer};
use pace::Pace;

/// Time for an interpreter to find that its script is missing.
const FALSE_START: Duration = Duration::from_millis(300);
/// For whoever connects to the system itself, such as a mail server.
const NEEDS_ADAPTER: &str = "--connect is for an adapter, which speaks JSON lines. A server with \
                             a protocol of its own needs one in front of it: `efsm new` writes an example";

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
    is_server: bool,
    has_answered: bool,
    /// After a fault, a further line proves nothing: it may be the answer that was missed.
    has_faulted: bool,
    pace: Pace,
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
        Ok(Adapter {
            interface,
            lines,
            patience,
            is_server: matches!(endpoint, Endpoint::Address(_)),
            has_answered: false,
            has_faulted: false,
            pace: Pace::new(),
        })
    }

    /// The same, and waits a moment to see whether a program fails at once. It sends nothing.
    pub fn open_checked(
        interface: &'a Interface,
        endpoint: &Endpoint,
        patience: Patience,
    ) -> Result<Self, Fault> {
        let mut adapter = Adapter::open(interface, endpoint, patience)?;
        if let Endpoint::Program { .. } = endpoint {
            lines::wait_until(FALSE_START, || adapter.lines.peer.has_failed());
        }
        if !adapter.lines.peer.has_failed() {
            return Ok(adapter);
        }
        let fault = adapter.explain(Break::Closed, FALSE_START);
        Err(adapter.fail(fault, None))
    }

    fn exchange(&mut self, request: &str) -> Result<Output, Fault> {
        if self.pace.is_pause_due() {
            self.listen(self.pace.full_pause())?;
        }
        if self.has_answered && self.lines.has_unread() {
            return Err(self.surplus());
        }
        let limit = if self.has_answered { self.patience.step } else { self.patience.startup };
        let asked_at = Instant::now();
        let line = self.lines.exchange(request, limit).map_err(|e| self.explain(e, limit))?;
        let is_first = !std::mem::replace(&mut self.has_answered, true);
        self.pace.answered(asked_at, is_first);
        let answer = match protocol::parse(&line) {
            Err(_) if is_first && self.is_server && !line.starts_with(b"{") => {
                let cause = "the server does not speak the adapter protocol";
                Err(Trouble::new(cause).help(NEEDS_ADAPTER).into())
            }
            answer => answer,
        };
        answer
            .and_then(|answer| protocol::read_answer(self.interface, &answer))
            .map_err(|trouble| trouble.quoting(&line).into())
    }

    /// Asks nothing for a while. An answer that comes even so is one too many.
    fn listen(&mut self, pause: Duration) -> Result<(), Fault> {
        if self.pace.unconfirmed > 0 {
            self.lines
                .await_unasked(pause.min(self.patience.step).saturating_sub(self.pace.idle()));
            if protocol::is_answer(self.lines.unread()) {
                return Err(self.surplus());
            }
        }
        self.pace.confirmed();
        Ok(())
    }

    fn surplus(&self) -> Fault {
        let line = self.lines.unread();
        let mut trouble = Trouble::new("the adapter wrote a line that answers no request")
            .help("write exactly one line for each request, and log to standard error")
            .quoting(line);
        if protocol::is_answer(line) && self.pace.unconfirmed > 0 {
            trouble.suspect_steps = self.pace.unconfirmed;
            let steps = counted(trouble.suspect_steps, "step");
            trouble.cause += &format!(", so the last {steps} may have the wrong answer");
        }
        trouble.into()
    }

    /// Adds what helps to mend a fault.
    fn fail(&mut self, mut fault: Fault, request: Option<&str>) -> Fault {
        self.has_faulted = true;
        if let Fault::Trouble(trouble) = &mut fault {
            trouble.sent = request.map(|request| excerpt(request.as_bytes()));
            trouble.log = self.lines.peer.log();
        }
        fault
    }

    fn explain(&mut self, cause: Break, limit: Duration) -> Fault {
        let mut trouble = match cause {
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
        if self.is_server && !self.has_answered {
            trouble.help = trouble.help.map(|help| format!("{help}. {NEEDS_ADAPTER}"));
        }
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
        let request = protocol::ascii_line(&protocol::request(self.interface, input));
        self.exchange(&request).map_err(|fault| self.fail(fault, Some(&request)))
    }

    fn confirm(&mut self, before: Ending) -> Result<(), Fault> {
        if self.has_faulted {
            return Ok(());
        }
        let pause = match before {
            Ending::Restart => self.pace.brief_pause(),
            Ending::Verdict => self.pace.full_pause(),
        };
        self.listen(pause).map_err(|fault| self.fail(fault, None))
    }
}
