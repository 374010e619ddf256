//! Systems that a test scripts: a server on loopback, and a run that is signalled.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use serde_json::Value;

/// Serves the adapter protocol until the test program ends, and gives its address. Each connection
/// gets what `system` makes: a function from a request to its answer, or to `None` to hang up.
pub fn serve<S>(mut system: impl FnMut() -> S + Send + 'static) -> String
where
    S: FnMut(&Value) -> Option<Value>,
{
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap().to_string();
    std::thread::spawn(move || {
        for stream in listener.incoming().flatten() {
            let mut answer = system();
            for line in BufReader::new(&stream).lines().map_while(Result::ok) {
                let Some(answer) = answer(&serde_json::from_str(&line).unwrap()) else { break };
                _ = (&stream).write_all(format!("{answer}\n").as_bytes());
            }
        }
    });
    address
}

/// The program, running beside the test. It is killed when this is dropped.
pub struct Running(pub Child);

/// `efsm` goes on ignoring a signal that it inherits as ignored, as from a background job or `nohup`.
#[cfg(unix)]
fn heed_signals(command: &mut Command) {
    let reset = || {
        for signal in [libc::SIGHUP, libc::SIGINT, libc::SIGTERM] {
            // SAFETY: `signal` may be called between fork and exec, and no handler is set.
            unsafe { libc::signal(signal, libc::SIG_DFL) };
        }
        Ok(())
    };
    // SAFETY: `reset` neither allocates nor takes a lock.
    unsafe { std::os::unix::process::CommandExt::pre_exec(command, reset) };
}

impl Running {
    pub fn start(args: &[&str]) -> Self {
        let mut command = Command::new(env!("CARGO_BIN_EXE_efsm"));
        command.args(args).stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::piped());
        #[cfg(unix)]
        heed_signals(&mut command);
        Running(command.spawn().unwrap())
    }

    /// `efsm serve` on a free port, and its address.
    pub fn serving(model: &str, flags: &[&str]) -> (Self, String) {
        let mut server =
            Running::start(&[&["serve", model, "--listen", "127.0.0.1:0"], flags].concat());
        let mut line = String::new();
        BufReader::new(server.0.stderr.as_mut().unwrap()).read_line(&mut line).unwrap();
        let address = line.trim().strip_prefix("listening on ").expect(&line).to_owned();
        (server, address)
    }

    #[cfg(unix)]
    pub fn signal(&self, signal: i32) {
        // SAFETY: `kill` touches no memory, and the id is that of a child not yet waited for.
        assert_eq!(unsafe { libc::kill(self.0.id().cast_signed(), signal) }, 0);
    }

    /// The exit code and standard error.
    pub fn finish(mut self) -> (Option<i32>, String) {
        let stderr = std::io::read_to_string(self.0.stderr.take().unwrap()).unwrap();
        (self.0.wait().unwrap().code(), stderr)
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        _ = self.0.kill();
        _ = self.0.wait();
    }
}

pub fn wait_until(what: &str, mut done: impl FnMut() -> bool) {
    let began = Instant::now();
    while !done() {
        assert!(began.elapsed() < Duration::from_secs(60), "gave up waiting until {what}");
        std::thread::sleep(Duration::from_millis(2));
    }
}

#[track_caller]
pub fn assert_says(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "`{part}` is missing from:\n{text}");
    }
}
