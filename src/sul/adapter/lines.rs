//! Sends a line and reads one back, within a time limit and a size limit.
//!
//! All of it happens on the caller's thread: a helper thread would double the cost of a step.

use std::io::{self, ErrorKind, Read, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use crate::sul::protocol::MAX_LINE_BYTES;

/// How often a wait looks up to see whether the user or the peer has given up.
pub const TICK: Duration = Duration::from_millis(50);
/// After Ctrl-C, the answer that is on its way gets this long, so that its step is not lost.
const LAST_ANSWER: Duration = Duration::from_secs(1);
const CHUNK_BYTES: usize = 16 << 10;

/// The other end. Its reads and writes return `WouldBlock` rather than wait.
pub trait Peer: Read + Write {
    /// Waits for at most [`TICK`] until it is worth trying again.
    fn wait(&self, direction: Direction);

    /// Whether it is known to be dead, although its stream may still be open.
    fn has_failed(&mut self) -> bool {
        false
    }

    /// Says how it ended, once its stream has closed.
    fn ending(&mut self) -> String;

    /// The last lines of its log.
    fn log(&mut self) -> Vec<String> {
        Vec::new()
    }
}

#[derive(Clone, Copy)]
pub enum Direction {
    Read,
    Write,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Break {
    Closed,
    TimedOut,
    Flooded,
    Interrupted,
}

pub struct Lines {
    pub peer: Box<dyn Peer>,
    interrupted: &'static AtomicBool,
    /// Received, but not yet returned. It never starts with white space.
    unread: Vec<u8>,
    chunk: Vec<u8>,
}

struct Wait {
    began: Instant,
    limit: Duration,
}

impl Lines {
    pub fn new(peer: Box<dyn Peer>, interrupted: &'static AtomicBool) -> Self {
        Lines { peer, interrupted, unread: Vec::new(), chunk: vec![0; CHUNK_BYTES] }
    }

    pub fn exchange(&mut self, request: &str, limit: Duration) -> Result<Vec<u8>, Break> {
        let wait = Wait { began: Instant::now(), limit };
        match self.send(request.as_bytes(), &wait) {
            // A peer that has gone may have left a line to say why.
            Ok(()) | Err(Break::Closed) => self.receive(&wait),
            Err(cause) => Err(cause),
        }
    }

    /// Whether anything but white space has come since the last line.
    pub fn has_unread(&mut self) -> bool {
        // Only Unix can look into a pipe without waiting. An error will come again on the next read.
        if cfg!(unix) {
            _ = self.fill();
        }
        !self.unread.is_empty()
    }

    /// Gives a line that nobody asked for this long to arrive.
    pub fn await_unasked(&mut self, limit: Duration) {
        let began = Instant::now();
        wait_until(limit, || {
            let is_over = self.has_unread() && self.unread.contains(&b'\n');
            is_over || self.unread.len() > MAX_LINE_BYTES || self.is_given_up(began.elapsed())
        });
    }

    /// The first line of what was received but not returned.
    pub fn unread(&self) -> &[u8] {
        self.unread.split(|byte| *byte == b'\n').next().unwrap_or_default()
    }

    fn send(&mut self, mut bytes: &[u8], wait: &Wait) -> Result<(), Break> {
        while !bytes.is_empty() {
            match progress(self.peer.write(bytes))? {
                0 => self.pause(Direction::Write, wait)?,
                sent => bytes = &bytes[sent..],
            }
        }
        Ok(())
    }

    fn receive(&mut self, wait: &Wait) -> Result<Vec<u8>, Break> {
        let mut searched = 0;
        loop {
            if let Some(end) = self.unread[searched..].iter().position(|byte| *byte == b'\n') {
                let rest = self.unread[searched + end..].trim_ascii_start().to_vec();
                self.unread.truncate(searched + end);
                return Ok(std::mem::replace(&mut self.unread, rest));
            }
            searched = self.unread.len();
            if searched > MAX_LINE_BYTES {
                return Err(Break::Flooded);
            }
            self.pause(Direction::Read, wait)?;
            if self.fill()? == 0 && self.peer.has_failed() && self.fill()? == 0 {
                return Err(Break::Closed);
            }
        }
    }

    /// Takes what has arrived, and says how many bytes that was.
    fn fill(&mut self) -> Result<usize, Break> {
        let count = progress(self.peer.read(&mut self.chunk))?;
        let fresh = &self.chunk[..count];
        let fresh = if self.unread.is_empty() { fresh.trim_ascii_start() } else { fresh };
        self.unread.extend_from_slice(fresh);
        Ok(count)
    }

    fn pause(&self, direction: Direction, wait: &Wait) -> Result<(), Break> {
        let waited = wait.began.elapsed();
        if self.is_given_up(waited) {
            return Err(Break::Interrupted);
        }
        if waited >= wait.limit {
            return Err(Break::TimedOut);
        }
        self.peer.wait(direction);
        Ok(())
    }

    fn is_given_up(&self, waited: Duration) -> bool {
        waited >= LAST_ANSWER && self.interrupted.load(Ordering::Relaxed)
    }
}

pub fn wait_until(limit: Duration, mut done: impl FnMut() -> bool) {
    let began = Instant::now();
    while !done() && began.elapsed() < limit {
        // Most waits are short, and a run with restarts has thousands of them.
        std::thread::sleep((began.elapsed() / 4).min(TICK));
    }
}

/// The bytes that a read or a write moved: none if it should be tried again.
fn progress(result: io::Result<usize>) -> Result<usize, Break> {
    match result.map_err(|error| error.kind()) {
        Err(ErrorKind::WouldBlock | ErrorKind::Interrupted) => Ok(0),
        Ok(0) | Err(_) => Err(Break::Closed),
        Ok(count) => Ok(count),
    }
}

#[cfg(unix)]
pub fn poll(stream: &impl std::os::fd::AsRawFd, direction: Direction) {
    let events = match direction {
        Direction::Read => libc::POLLIN,
        Direction::Write => libc::POLLOUT,
    };
    let mut watched = libc::pollfd { fd: stream.as_raw_fd(), events, revents: 0 };
    // SAFETY: the pointer is to one `pollfd`, which outlives the call.
    unsafe { libc::poll(&mut watched, 1, TICK.as_millis() as libc::c_int) };
}

#[cfg(not(unix))]
pub fn poll<T>(_stream: &T, _direction: Direction) {
    std::thread::sleep(Duration::from_millis(1));
}
