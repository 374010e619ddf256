//! What `learn`, `test` and `diff` share: naming a live system, Ctrl-C, and telling of a system's faults.

use std::ffi::OsString;
use std::fs::File;
use std::io::IsTerminal;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

use super::files::{self, Source};
use super::{Failure, destination, save};
use crate::model::Interface;
use crate::sul::{Endpoint, Mask, Patience, Trouble};

/// Time for an interpreter or a server to start on a busy machine.
const DEFAULT_STARTUP: Duration = Duration::from_secs(30);
/// Covers a server that a script started just before, without making a wrong port slow to find.
const DEFAULT_LISTENING: Duration = Duration::from_secs(2);
/// What a shell reports for a program that Ctrl-C ended.
const INTERRUPTED_EXIT_CODE: i32 = 130;
const REDRAW_INTERVAL: Duration = Duration::from_millis(100);

static INTERRUPTED: AtomicBool = AtomicBool::new(false);

#[derive(clap::Args)]
#[command(next_help_heading = "The system")]
pub struct SystemArgs {
    /// An adapter that listens on TCP
    #[arg(long, value_name = "HOST:PORT", conflicts_with = "program")]
    connect: Option<String>,
    /// How long to wait for an answer
    #[arg(long, value_name = "SECONDS", default_value = "10", value_parser = duration)]
    step_timeout: Duration,
    /// How long to wait for a connection, and for the first answer [default: 30]
    #[arg(long, value_name = "SECONDS", value_parser = duration)]
    startup_timeout: Option<Duration>,
    /// Restart the program, or reconnect, to get out of dead ends. That must reset the system
    #[arg(long)]
    pub restart: bool,
    /// Pay no heed to a noisy output parameter, given as PARAMETER or OUTPUT.PARAMETER
    #[arg(long, value_name = "PARAMETER", value_delimiter = ',')]
    pub ignore: Vec<String>,
    /// Append all of the program's standard error to this file
    #[arg(long, value_name = "FILE", requires = "program")]
    adapter_log: Option<PathBuf>,
    /// An adapter to start, with its arguments. No shell is used
    #[arg(last = true, value_name = "PROGRAM")]
    program: Vec<OsString>,
}

impl SystemArgs {
    pub fn endpoint(&self) -> Result<Option<Endpoint>, Failure> {
        let Some((program, args)) = self.program.split_first() else {
            return Ok(self.connect.clone().map(Endpoint::Address));
        };
        let open = |path: &PathBuf| {
            let file = match destination::descriptor(path) {
                Some(descriptor) => destination::duplicate(descriptor),
                None => File::options().append(true).create(true).open(path),
            };
            file.map_err(|e| files::cannot_write(path, e))
        };
        let log = self.adapter_log.as_ref().map(open).transpose()?.map(Arc::new);
        Ok(Some(Endpoint::Program { program: program.clone(), args: args.to_vec(), log }))
    }

    pub fn patience(&self) -> Patience {
        Patience {
            listening: self.startup_timeout.unwrap_or(DEFAULT_LISTENING),
            startup: self.startup_timeout.unwrap_or(DEFAULT_STARTUP.max(self.step_timeout)),
            step: self.step_timeout,
            interrupted: &INTERRUPTED,
        }
    }

    pub fn mask(&self, interface: &Interface) -> Result<Mask, Failure> {
        let mut mask = Mask::default();
        match self.ignore.iter().find(|name| !mask.add(interface, name)) {
            Some(name) => {
                Err(Failure::new(format!("--ignore: no output has a parameter `{name}`")))
            }
            None => Ok(mask),
        }
    }

    pub fn is_named(&self) -> bool {
        self.connect.is_some() || !self.program.is_empty()
    }

    /// [`check_destinations`], with the program's own files among those that are read. `results`
    /// may go to standard output, but a `journal` and the program's log are appended to.
    pub fn check_destinations(
        &self,
        read: &[&PathBuf],
        results: &[Option<&PathBuf>],
        journal: Option<&PathBuf>,
    ) -> Result<(), Failure> {
        let appended = [("--journal", journal), ("--adapter-log", self.adapter_log.as_ref())];
        for (flag, path) in appended {
            if path.is_some_and(|path| files::is_dash(path)) {
                return Err(Failure::new(format!("{flag} needs a file, not standard output")));
            }
        }
        let named = self.named_paths();
        let read: Vec<&PathBuf> = read.iter().copied().chain(&named).collect();
        let written = results.iter().copied().chain(appended.map(|(_, path)| path));
        check_destinations(&read, written.flatten())
    }

    /// Any word of the program's command line may be a file, as may the value in `--flag=value`.
    fn named_paths(&self) -> Vec<PathBuf> {
        let values = self.program.iter().filter_map(|word| word.to_str()?.split_once('='));
        let values = values.map(|(_, value)| PathBuf::from(value));
        self.program.iter().map(PathBuf::from).chain(values).collect()
    }
}

/// Reads a model that can run, which an interface cannot.
pub fn load_machine(path: &Path) -> Result<Source, Failure> {
    let source = files::load_model(path)?;
    if source.machine.states.is_empty() {
        return Err(Failure::new(format!(
            "{} is only an interface: it has no states",
            source.name
        )));
    }
    Ok(source)
}

/// Refuses to write where that cannot be done, over a file that the run also uses otherwise, or
/// twice to `-`.
pub fn check_destinations<'a>(
    read: &[&PathBuf],
    written: impl Iterator<Item = &'a PathBuf>,
) -> Result<(), Failure> {
    let mut used: Vec<&PathBuf> = read.iter().copied().filter(|path| path.exists()).collect();
    let (printed, saved): (Vec<_>, Vec<_>) = written.partition(|path| files::is_dash(path));
    if printed.len() > 1 {
        return Err(Failure::new("two results cannot both go to standard output: give one a file"));
    }
    let is_stream = |path: &Path| destination::descriptor(path).is_some();
    for path in saved {
        // Streams only add to their file, so they may share one.
        let clashes = |other: &&PathBuf| {
            destination::is_same_file(path, other) && !(is_stream(path) && is_stream(other))
        };
        if used.iter().any(clashes) {
            let cause = "this command already uses it for something else";
            return Err(files::cannot_write(path, cause));
        }
        save::check(path).map_err(|cause| files::cannot_write(path, cause))?;
        used.push(path);
    }
    Ok(())
}

/// Seconds, or a number with a unit.
pub fn duration(text: &str) -> Result<Duration, String> {
    let units = [("ms", 0.001), ("s", 1.0), ("m", 60.0), ("h", 3600.0), ("", 1.0)];
    let seconds =
        |(unit, size): (&str, f64)| Some(text.strip_suffix(unit)?.parse::<f64>().ok()? * size);
    let duration =
        units.into_iter().find_map(seconds).and_then(|s| Duration::try_from_secs_f64(s).ok());
    duration.filter(|d| !d.is_zero()).ok_or("give a time such as 2.5, 500ms, 10m or 8h".to_owned())
}

/// From now on Ctrl-C, SIGTERM and SIGHUP ask the run to stop, and a second one ends it at once.
/// A signal that is ignored, as under `nohup`, stays ignored.
pub fn catch_interrupts() {
    #[cfg(unix)]
    let ignored = [libc::SIGINT, libc::SIGTERM, libc::SIGHUP].map(|s| is_ignored(s).then_some(s));
    // If no handler can be set, the signal ends the run as a kill does, which a journal survives.
    _ = ctrlc::set_handler(|| {
        if INTERRUPTED.swap(true, Ordering::Relaxed) {
            std::process::exit(INTERRUPTED_EXIT_CODE);
        }
    });
    #[cfg(unix)]
    for signal in ignored.into_iter().flatten() {
        // SAFETY: ignoring a signal runs no code.
        unsafe { libc::signal(signal, libc::SIG_IGN) };
    }
}

#[cfg(unix)]
fn is_ignored(signal: libc::c_int) -> bool {
    // SAFETY: all zeros are a valid `sigaction`, and with no new action the call only fills it in.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut action) == 0
            && action.sa_sigaction == libc::SIG_IGN
    }
}

pub fn is_interrupted() -> bool {
    INTERRUPTED.load(Ordering::Relaxed)
}

/// A status line that counts steps. It shows only on a terminal, and goes when it is dropped.
pub fn status_line(wanted: bool) -> ProgressBar {
    match wanted {
        true => spinner("{prefix:12.bold} {human_pos} steps, {rate}/s, {elapsed}  {wide_msg}"),
        false => ProgressBar::hidden(),
    }
}

/// The same, with this template of indicatif's, which leaves the colour out under `NO_COLOR`.
pub fn spinner(template: &str) -> ProgressBar {
    if !std::io::stderr().is_terminal() {
        return ProgressBar::hidden();
    }
    let template = &format!("{{spinner:.cyan}} {template}");
    let rate = |state: &indicatif::ProgressState, out: &mut dyn std::fmt::Write| {
        _ = write!(out, "{:.0}", state.per_sec());
    };
    let style = ProgressStyle::with_template(template).expect("the template is valid");
    let line = ProgressBar::new_spinner().with_style(style.with_key("rate", rate));
    line.enable_steady_tick(REDRAW_INTERVAL);
    line
}

/// The account of a fault on the step with this number.
pub fn describe(trouble: &Trouble, step_number: usize) -> String {
    let mut text = match &trouble.sent {
        Some(sent) => format!("error: step {step_number}: {}\n      sent: {sent}\n", trouble.cause),
        None if step_number > 1 => format!("error: step {step_number}: {}\n", trouble.cause),
        None => format!("error: {}\n", trouble.cause),
    };
    if let Some(line) = &trouble.received {
        text += &format!("  received: {line}\n");
    }
    if !trouble.log.is_empty() {
        text += "  the end of the adapter's log:\n";
        text.extend(trouble.log.iter().map(|line| format!("    | {line}\n")));
    }
    text.extend(trouble.help.iter().map(|help| format!("  help: {help}\n")));
    text
}
