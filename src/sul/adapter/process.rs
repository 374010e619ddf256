//! An adapter as a child process, which never outlives its use.

use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::io::{self, ErrorKind, Read, Write};
use std::process::{Child, ChildStdin, ChildStdout, Command, ExitStatus, Stdio};
use std::sync::Arc;
use std::time::Duration;

use super::lines::{Direction, Peer, poll, wait_until};
use super::log::Log;
use crate::sul::{Fault, Trouble};
use group::Group;

/// How long an adapter has to tidy up after the end of its input, and again after SIGTERM.
const GRACE: Duration = Duration::from_secs(2);
/// How long the last words of an adapter in trouble may take to reach its log.
const LOG_DELAY: Duration = Duration::from_millis(200);

pub struct Process {
    child: Child,
    /// Taken when the adapter is told to exit.
    stdin: Option<ChildStdin>,
    stdout: ChildStdout,
    log: Log,
    group: Group,
}

impl Process {
    pub fn start(
        program: &OsStr,
        args: &[OsString],
        log: Option<Arc<File>>,
    ) -> Result<Self, Fault> {
        let mut command = Command::new(program);
        command.args(args).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let (mut child, group) = Group::spawn(command).map_err(|e| cannot_start(program, &e))?;
        let piped = "all three streams are pipes";
        let (stdin, stdout) = (child.stdin.take(), child.stdout.take().expect(piped));
        let log = Log::drain(child.stderr.take().expect(piped), log);
        Ok(Process { child, stdin, stdout, log, group })
    }

    fn exit_within(&mut self, limit: Duration) -> Option<ExitStatus> {
        wait_until(limit, || !matches!(self.child.try_wait(), Ok(None)));
        self.child.try_wait().ok().flatten()
    }
}

fn cannot_start(program: &OsStr, error: &io::Error) -> Trouble {
    let trouble = Trouble::new(format!("cannot start `{}`: {error}", program.display()));
    match error.kind() {
        ErrorKind::NotFound if program.to_string_lossy().contains(' ') => {
            trouble.help("no shell is used: give the program and each argument as separate words")
        }
        _ => trouble.help("check the path, and name a script's interpreter: -- python3 adapter.py"),
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.stdin = None;
        self.exit_within(GRACE);
        self.group.terminate();
        self.exit_within(GRACE);
        // The log stays open for as long as something that the adapter started is alive.
        wait_until(LOG_DELAY, || self.log.is_complete());
        self.group.kill();
        // These fail only if the child is already gone.
        _ = self.child.kill();
        _ = self.child.wait();
    }
}

impl Read for Process {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.stdout.read(buffer)
    }
}

impl Write for Process {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.stdin.as_mut().map_or(Ok(0), |stdin| stdin.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Peer for Process {
    fn wait(&self, direction: Direction) {
        match (direction, &self.stdin) {
            (Direction::Write, Some(stdin)) => poll(stdin, direction),
            _ => poll(&self.stdout, direction),
        }
    }

    fn has_failed(&mut self) -> bool {
        self.child.try_wait().is_ok_and(|status| status.is_some_and(|status| !status.success()))
    }

    fn ending(&mut self) -> String {
        match self.exit_within(GRACE).map(|status| (status, status.code())) {
            Some((_, Some(code))) => format!("the adapter exited with code {code}"),
            Some((status, None)) => format!("the adapter was killed ({status})"),
            None => "the adapter closed its standard output".to_owned(),
        }
    }

    fn log(&mut self) -> Vec<String> {
        wait_until(LOG_DELAY, || self.log.is_complete());
        self.log.last_lines()
    }
}

#[cfg(unix)]
mod group {
    use std::io;
    use std::os::fd::AsRawFd;
    use std::os::unix::process::CommandExt;
    use std::process::{Child, Command, Stdio};

    /// The adapter's own process group. Ctrl-C does not reach it, and one signal reaches all of it.
    pub struct Group {
        id: libc::pid_t,
        /// A member that ends the group if this process is killed before it can do so itself. It
        /// also keeps the group's id from being used again.
        guardian: Option<Child>,
    }

    impl Group {
        /// Starts `command`, with pipes that never block.
        pub fn spawn(mut command: Command) -> io::Result<(Child, Group)> {
            let child = command.process_group(0).spawn()?;
            let pipes = child.stdin.iter().map(AsRawFd::as_raw_fd);
            for pipe in pipes.chain(child.stdout.iter().map(AsRawFd::as_raw_fd)) {
                // SAFETY: this only sets a flag on a descriptor that `child` keeps open.
                unsafe { libc::fcntl(pipe, libc::F_SETFL, libc::O_NONBLOCK) };
            }
            let id = child.id().cast_signed();
            Ok((child, Group { id, guardian: guardian(id).ok() }))
        }

        pub fn terminate(&self) {
            self.signal(libc::SIGTERM);
        }

        pub fn kill(&mut self) {
            self.signal(libc::SIGKILL);
            if let Some(mut guardian) = self.guardian.take() {
                _ = guardian.wait();
            }
        }

        fn signal(&self, signal: libc::c_int) {
            // SAFETY: `killpg` touches no memory.
            unsafe { libc::killpg(self.id, signal) };
        }
    }

    /// Its input ends when this process does, however that happens.
    fn guardian(group: libc::pid_t) -> io::Result<Child> {
        let grace = super::GRACE.as_secs();
        let script =
            format!("trap '' TERM HUP; read _; sleep {grace}; kill 0; sleep {grace}; kill -9 0");
        let mut command = Command::new("/bin/sh");
        command.args(["-c", &script]).process_group(group);
        command.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null()).spawn()
    }
}

/// Without process groups only the adapter itself is ended, and its pipes have no time-outs.
#[cfg(not(unix))]
mod group {
    use std::process::{Child, Command};

    pub struct Group;

    impl Group {
        pub fn spawn(mut command: Command) -> std::io::Result<(Child, Group)> {
            Ok((command.spawn()?, Group))
        }

        pub fn terminate(&self) {}

        pub fn kill(&mut self) {}
    }
}
