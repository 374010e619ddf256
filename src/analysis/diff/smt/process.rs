//! Talks SMT-LIB to a z3 process.

use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::{Duration, Instant};

/// Queries are limited by z3's own count of work. This is for a solver that overlooks the limit.
const PATIENCE: Duration = Duration::from_secs(30);
/// Echoed after each request, to mark the end of the reply.
const END: &str = "efsm-end-of-reply";

pub struct Process {
    child: Child,
    requests: Sender<String>,
    replies: Receiver<String>,
    /// Why the process is no longer asked.
    pub trouble: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Answer {
    Sat,
    Unsat,
    Unknown,
}

impl Process {
    pub fn start(program: &Path) -> std::io::Result<Process> {
        let mut command = Command::new(program);
        command.args(["-smt2", "-in"]).stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut child = command.stderr(Stdio::null()).spawn()?;
        let pipes = child.stdin.take().zip(child.stdout.take());
        let (mut stdin, stdout) = pipes.ok_or(std::io::ErrorKind::BrokenPipe)?;
        // A thread for each pipe, so that no solver can block this one.
        let ((requests, to_send), (received, replies)) = (channel::<String>(), channel());
        std::thread::spawn(move || to_send.iter().try_for_each(|r| stdin.write_all(r.as_bytes())));
        std::thread::spawn(move || {
            BufReader::new(stdout).lines().map_while(Result::ok).try_for_each(|l| received.send(l))
        });
        Ok(Process { child, requests, replies, trouble: None })
    }

    /// All that the solver prints for some commands.
    pub fn ask(&mut self, commands: &str) -> Option<String> {
        self.trouble.is_none().then_some(())?;
        // If the solver has gone, the missing reply will say so.
        _ = self.requests.send(format!("{commands}\n(echo \"{END}\")\n"));
        let (deadline, mut reply) = (Instant::now() + PATIENCE, String::new());
        while let Some(left) = deadline.checked_duration_since(Instant::now()) {
            match self.replies.recv_timeout(left) {
                Ok(line) if line.trim().trim_matches('"') == END => return Some(reply),
                Ok(line) => reply.extend([&line, "\n"]),
                Err(_) => break,
            }
        }
        let cause = if Instant::now() < deadline { "exited" } else { "stopped answering" };
        self.trouble = Some(cause.to_owned());
        None
    }

    /// Runs commands that print only the result of one `check-sat`. If anything else is printed, a
    /// command was not understood, and the result does not count.
    pub fn check(&mut self, commands: &str) -> Answer {
        match self.ask(commands).as_deref().map(str::trim) {
            Some("sat") => Answer::Sat,
            Some("unsat") => Answer::Unsat,
            Some(other) if other != "unknown" && !is_out_of_work(other) => {
                self.trouble = Some(format!("answered {:?}", other.lines().next().unwrap_or("")));
                Answer::Unknown
            }
            _ => Answer::Unknown,
        }
    }
}

fn is_out_of_work(reply: &str) -> bool {
    reply.contains("resource limit") || reply.contains("canceled")
}

impl Drop for Process {
    fn drop(&mut self) {
        // Both fail only if it has already gone.
        _ = self.child.kill();
        _ = self.child.wait();
    }
}
