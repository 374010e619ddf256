//! Every step, written down before the learner hears of it.
//!
//! A journal is JSON, one value a line: a [`Header`], then an [`Entry`] for each step.

use std::fs::{File, OpenOptions, TryLockError};
use std::io::{self, BufRead, BufReader, ErrorKind, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};
use serde_json::Value as Json;

use super::protocol::{self, MAX_LINE_BYTES, Object};
use super::{Ending, Fault, Restart, System, Trouble, excerpt};
use crate::lang::print_signature;
use crate::model::{Input, Interface, Output, Signature, Step, Trace};

const FORMAT: &str = "efsm-journal";
const VERSION: u64 = 1;
/// A killed process loses nothing. This bounds what a power cut loses, without a sync every step.
const SYNC_INTERVAL: Duration = Duration::from_secs(1);
/// A request, an answer, and the growth that writing them again can cause.
const MAX_ENTRY_BYTES: u64 = 4 * MAX_LINE_BYTES as u64;

#[derive(Serialize, Deserialize)]
struct Header {
    format: String,
    version: u64,
    machine: String,
    inputs: Vec<String>,
    outputs: Vec<String>,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Entry<T> {
    /// A request and its answer, as the adapter protocol has them.
    Step(T, T),
    /// The system was started afresh.
    Restart,
    /// A new run began here, with the system in an unknown state.
    Resume,
}

#[derive(Debug, thiserror::Error)]
pub enum JournalError {
    #[error("already exists: add --resume to go on with it, or name another file")]
    Exists,
    #[error("does not exist: leave out --resume to start it")]
    Missing,
    #[error("is in use by another run")]
    InUse,
    #[error("is not a journal")]
    Foreign,
    #[error("has version {0}, and this efsm reads version {VERSION}")]
    Version(u64),
    #[error("was recorded for the machine `{recorded}`, not `{given}`")]
    OtherMachine { recorded: String, given: String },
    #[error("was recorded for another interface of `{machine}`, {difference}")]
    OtherInterface { machine: String, difference: String },
    #[error("is damaged at line {line}: {cause}")]
    Damaged { line: usize, cause: String },
    #[error("cannot be used: {0}")]
    Io(#[from] io::Error),
}

pub struct Journal<'a> {
    path: PathBuf,
    file: File,
    /// As the user declared it, without the restart.
    interface: &'a Interface,
    restart: Option<Restart>,
    synced: Instant,
    /// A new journal that ends with no step is removed, so that it does not block the next try.
    is_new: bool,
    /// The offset of this run's first entry, and how many it has recorded.
    start: u64,
    recorded: usize,
}

impl<'a> Journal<'a> {
    pub fn create(
        path: &Path,
        interface: &'a Interface,
        restart: Option<Restart>,
    ) -> Result<Self, JournalError> {
        let file = match File::create_new(path) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => Err(JournalError::Exists)?,
            file => file?,
        };
        let mut journal = Journal::lock(path, file, interface, restart)?;
        journal.is_new = true;
        journal.append(&Header::of(interface))?;
        journal.start = journal.file.stream_position()?;
        Ok(journal)
    }

    /// Reads back every completed step, and drops a torn last line. A journal that is refused is
    /// left as it was.
    pub fn resume(
        path: &Path,
        interface: &'a Interface,
        restart: Option<Restart>,
    ) -> Result<(Self, Trace), JournalError> {
        // Windows cannot shorten a file that is open for appending.
        let file = match OpenOptions::new().read(true).write(true).open(path) {
            Err(error) if error.kind() == ErrorKind::NotFound => Err(JournalError::Missing)?,
            file => file?,
        };
        let mut journal = Journal::lock(path, file, interface, restart)?;
        let (trace, intact) = journal.read(BufReader::new(&journal.file))?;
        // The last intact line may lack its newline, so that is written again.
        journal.cut_at(intact)?;
        if intact == 0 {
            journal.append(&Header::of(interface))?;
        } else {
            journal.file.write_all(b"\n")?;
            journal.append(&Entry::<Json>::Resume)?;
        }
        journal.start = journal.file.stream_position()?;
        Ok((journal, trace))
    }

    fn lock(
        path: &Path,
        file: File,
        interface: &'a Interface,
        restart: Option<Restart>,
    ) -> Result<Self, JournalError> {
        // A file system without locks is used without them.
        if let Err(TryLockError::WouldBlock) = file.try_lock() {
            return Err(JournalError::InUse);
        }
        let (path, synced) = (path.to_owned(), Instant::now());
        Ok(Journal { path, file, interface, restart, synced, is_new: false, start: 0, recorded: 0 })
    }

    /// The trace, and the offset at which the text of the last intact line ends.
    fn read(&self, mut reader: impl BufRead) -> Result<(Trace, u64), JournalError> {
        let (mut trace, mut offset, mut intact) = (Trace::default(), 0, 0);
        let mut line = Vec::new();
        for number in 1.. {
            line.clear();
            let length = reader.by_ref().take(MAX_ENTRY_BYTES).read_until(b'\n', &mut line)? as u64;
            let is_unended = !line.ends_with(b"\n") && length < MAX_ENTRY_BYTES;
            let text = line.trim_ascii_end();
            let end = offset + text.len() as u64;
            offset += length;
            let damaged = |cause| JournalError::Damaged { line: number, cause };
            if number == 1 {
                if is_unended && self.is_torn_header(text) {
                    break;
                }
                Header::read(text)?.admits(self.interface)?;
            } else {
                match serde_json::from_slice(text) {
                    Ok(entry) => self.replay(entry, &mut trace).map_err(|t| damaged(t.cause))?,
                    Err(_) if is_unended => break,
                    Err(_) if text.is_empty() => continue,
                    // An editor ends a torn line with a newline.
                    Err(error) if error.is_eof() && is_blank(&mut reader)? => break,
                    Err(_) => return Err(damaged(format!("`{}` is no entry", excerpt(text)))),
                }
            }
            intact = end;
        }
        Ok((trace, intact))
    }

    fn is_torn_header(&self, text: &[u8]) -> bool {
        serde_json::to_vec(&Header::of(self.interface)).is_ok_and(|whole| whole.starts_with(text))
    }

    fn replay(&self, entry: Entry<Object>, trace: &mut Trace) -> Result<(), Box<Trouble>> {
        match (entry, self.restart) {
            (Entry::Step(request, answer), _) => {
                let input = protocol::read_request(self.interface, &request)?;
                let output = protocol::read_answer(self.interface, &answer)?;
                trace.steps.push(Step { input, output });
            }
            (Entry::Restart, Some(restart)) => trace.push_restart(restart.step()),
            _ => trace.push_gap(),
        }
        Ok(())
    }

    fn record(&mut self, input: &Input, output: &Output) -> io::Result<()> {
        let entry = match self.restart {
            Some(restart) if restart.input == input.id => Entry::Restart,
            _ => Entry::Step(
                protocol::request(self.interface, input),
                protocol::answer(self.interface, output),
            ),
        };
        self.recorded += 1;
        self.append(&entry)
    }

    /// Takes back this run's latest entries.
    fn retract(&mut self, count: usize) -> io::Result<()> {
        self.recorded = self.recorded.saturating_sub(count);
        let mut reader = BufReader::new(&self.file);
        let mut end = reader.seek(SeekFrom::Start(self.start))?;
        for _ in 0..self.recorded {
            end += reader.skip_until(b'\n')? as u64;
        }
        self.cut_at(end)
    }

    fn cut_at(&mut self, length: u64) -> io::Result<()> {
        self.file.set_len(length)?;
        self.file.seek(SeekFrom::Start(length)).map(drop)
    }

    fn fault(&self, error: &io::Error, help: String) -> Fault {
        let cause = format!("cannot write the journal {}: {error}", self.path.display());
        Fault::Journal(Trouble::new(cause).help(help).into())
    }

    fn append(&mut self, value: &impl Serialize) -> io::Result<()> {
        let mut line = serde_json::to_vec(value)?;
        line.push(b'\n');
        self.file.write_all(&line)?;
        if self.synced.elapsed() >= SYNC_INTERVAL {
            self.file.sync_data()?;
            self.synced = Instant::now();
        }
        Ok(())
    }
}

/// Whether nothing but white space is left.
fn is_blank(reader: impl BufRead) -> io::Result<bool> {
    let mut bytes = reader.bytes();
    let visible = bytes.find(|byte| !byte.as_ref().is_ok_and(u8::is_ascii_whitespace));
    Ok(visible.transpose()?.is_none())
}

impl Drop for Journal<'_> {
    fn drop(&mut self) {
        let is_unused = self.is_new && self.recorded == 0;
        // Every step is already with the operating system, so neither failure loses one.
        _ = if is_unused { std::fs::remove_file(&self.path) } else { self.file.sync_data() };
    }
}

impl Header {
    fn of(interface: &Interface) -> Self {
        let declared = |signatures: &[Signature]| {
            signatures.iter().map(|signature| print_signature(interface, signature)).collect()
        };
        Header {
            format: FORMAT.to_owned(),
            version: VERSION,
            machine: interface.name.clone(),
            inputs: declared(&interface.inputs),
            outputs: declared(&interface.outputs),
        }
    }

    fn read(line: &[u8]) -> Result<Self, JournalError> {
        let json = Json::Object(protocol::parse(line).map_err(|_| JournalError::Foreign)?);
        match json["version"].as_u64() {
            Some(VERSION) if json["format"] == FORMAT => {
                serde_json::from_value(json).map_err(|_| JournalError::Foreign)
            }
            Some(other) if json["format"] == FORMAT => Err(JournalError::Version(other)),
            _ => Err(JournalError::Foreign),
        }
    }

    /// Outputs may have been added since: an undeclared one is a common reason to resume.
    fn admits(self, interface: &Interface) -> Result<(), JournalError> {
        let now = Header::of(interface);
        let shown = |text: &str| excerpt(text.as_bytes());
        if self.machine != now.machine {
            let (recorded, given) = (shown(&self.machine), now.machine);
            return Err(JournalError::OtherMachine { recorded, given });
        }
        let lacking = |these: &[String], those: &[String], keyword: &str| {
            let odd = these.iter().find(|declaration| !those.contains(declaration));
            odd.map(|declaration| format!("{keyword} {}`", shown(declaration)))
        };
        let difference = lacking(&self.inputs, &now.inputs, "with `input")
            .or_else(|| lacking(&now.inputs, &self.inputs, "without `input"))
            .or_else(|| lacking(&self.outputs, &now.outputs, "with `output"));
        difference.map_or(Ok(()), |difference| {
            Err(JournalError::OtherInterface { machine: now.machine, difference })
        })
    }
}

/// A system whose steps go to a journal, if there is one.
pub struct Journalled<'a> {
    pub system: &'a mut dyn System,
    pub journal: Option<Journal<'a>>,
}

impl Journalled<'_> {
    /// A journal with answers that belong to other inputs would fit no model, ever.
    fn drop_suspects(&mut self, fault: Fault) -> Fault {
        let (Some(journal), Fault::Trouble(trouble)) = (&mut self.journal, &fault) else {
            return fault;
        };
        let count = trouble.suspect_steps;
        match (count > 0).then(|| journal.retract(count)) {
            Some(Err(error)) => {
                let help = format!("{}: delete them before --resume", trouble.cause);
                journal.fault(&error, help)
            }
            _ => fault,
        }
    }
}

impl System for Journalled<'_> {
    fn step(&mut self, input: &Input) -> Result<Output, Fault> {
        let output = self.system.step(input).map_err(|fault| self.drop_suspects(fault))?;
        if let Some(journal) = &mut self.journal {
            let help = || "make room for it, then go on with --resume".to_owned();
            journal.record(input, &output).map_err(|error| journal.fault(&error, help()))?;
        }
        Ok(output)
    }

    fn confirm(&mut self, before: Ending) -> Result<(), Fault> {
        self.system.confirm(before).map_err(|fault| self.drop_suspects(fault))
    }
}
