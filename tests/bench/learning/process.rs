//! Runs a program, and asks the operating system what it used.

use std::fs::File;
use std::io::{self, Seek};
use std::process::{Child, Command, Stdio};

use crate::Result;

pub struct Finished {
    pub code: i32,
    pub stdout: String,
    /// Of CPU, so that other work on the machine matters little.
    pub seconds: f64,
    /// Resident, at the peak.
    pub megabytes: f64,
}

/// An exit code that is not `expected` is an error.
pub fn run(command: &mut Command, expected: &[i32]) -> Result<Finished> {
    let (stdout, stderr) = (tempfile::tempfile()?, tempfile::tempfile()?);
    command.stdin(Stdio::null()).stdout(stdout.try_clone()?).stderr(stderr.try_clone()?);
    let child = command.spawn().map_err(|error| format!("{command:?}: {error}"))?;
    match wait(child)? {
        (Some(code), seconds, megabytes) if expected.contains(&code) => {
            Ok(Finished { code, stdout: read(stdout)?, seconds, megabytes })
        }
        _ => Err(format!("{command:?} failed:\n{}", read(stderr)?).into()),
    }
}

fn read(mut file: File) -> io::Result<String> {
    file.rewind()?;
    io::read_to_string(file)
}

#[cfg(unix)]
fn wait(child: Child) -> io::Result<(Option<i32>, f64, f64)> {
    let mut status = 0;
    // SAFETY: `rusage` is plain numbers, and both pointers are valid during the call.
    let (waited, usage) = unsafe {
        let mut usage: libc::rusage = std::mem::zeroed();
        (libc::wait4(child.id() as libc::pid_t, &mut status, 0, &mut usage), usage)
    };
    if waited < 0 {
        return Err(io::Error::last_os_error());
    }
    let seconds = |time: libc::timeval| time.tv_sec as f64 + time.tv_usec as f64 / 1e6;
    let unit = if cfg!(target_os = "macos") { 1.0 } else { 1024.0 };
    let code = libc::WIFEXITED(status).then(|| libc::WEXITSTATUS(status));
    let cpu = seconds(usage.ru_utime) + seconds(usage.ru_stime);
    Ok((code, cpu, usage.ru_maxrss as f64 * unit / 1e6))
}

#[cfg(not(unix))]
fn wait(mut child: Child) -> io::Result<(Option<i32>, f64, f64)> {
    Ok((child.wait()?.code(), f64::NAN, f64::NAN))
}
