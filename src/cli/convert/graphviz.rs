//! Runs Graphviz's `dot`.

use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::process::{Child, Command, ExitStatus};
use std::time::{Duration, Instant};

/// `dot` can run for hours on a large, dense graph.
const PATIENCE: Duration = Duration::from_secs(60);
const POLL_INTERVAL: Duration = Duration::from_millis(10);

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("Graphviz's `dot` is not on the PATH: install it, or leave out --graphviz")]
    Missing,
    #[error("cannot run Graphviz's `dot`: {0}")]
    Io(#[from] io::Error),
    #[error("Graphviz's `dot` failed ({0}): {1}")]
    Failed(ExitStatus, String),
    #[error("Graphviz's `dot` did not finish in {} seconds: leave out --graphviz", PATIENCE.as_secs())]
    TooSlow,
}

pub fn svg(drawing: &str) -> Result<String, Error> {
    // Files cannot fill up and block, as pipes can.
    let (mut input, output, log) =
        (tempfile::tempfile()?, tempfile::tempfile()?, tempfile::tempfile()?);
    input.write_all(drawing.as_bytes())?;
    input.rewind()?;
    let mut command = Command::new("dot");
    command.arg("-Tsvg").stdin(input).stdout(output.try_clone()?).stderr(log.try_clone()?);
    let child = command.spawn().map_err(|cause| match cause.kind() {
        io::ErrorKind::NotFound => Error::Missing,
        _ => Error::Io(cause),
    })?;
    let (status, image) = (wait(child)?, contents(output)?);
    if status.success() && image.contains("</svg>") {
        Ok(image)
    } else {
        Err(Error::Failed(status, contents(log)?.lines().next().unwrap_or("no image").to_owned()))
    }
}

fn wait(mut child: Child) -> Result<ExitStatus, Error> {
    let deadline = Instant::now() + PATIENCE;
    while Instant::now() < deadline {
        if let Some(status) = child.try_wait()? {
            return Ok(status);
        }
        std::thread::sleep(POLL_INTERVAL);
    }
    child.kill()?;
    child.wait()?;
    Err(Error::TooSlow)
}

fn contents(mut file: File) -> io::Result<String> {
    let mut bytes = Vec::new();
    file.rewind()?;
    file.read_to_end(&mut bytes)?;
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}
