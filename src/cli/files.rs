//! Reading and writing the files that users name, and the standard streams.

use std::collections::BTreeSet;
use std::fs::File;
use std::io::{self, IsTerminal, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use super::notation::Notation;
use super::{Failure, Outcome, Verdict, destination, save};
use crate::lang::{self, Diagnostic, Encoding, SourceFile};
use crate::model::{EvalError, Machine};

/// Of a word that shows how a file was decoded: enough to recognise it.
const SHOWN_CHARACTERS: usize = 20;

/// A model, and the text that it was read from.
pub struct Source {
    pub name: String,
    pub text: String,
    pub notation: Notation,
    pub machine: Machine,
}

impl Source {
    pub fn file(&self) -> SourceFile<'_> {
        SourceFile::new(&self.name, &self.text)
    }

    /// A run-time error of this model, shown at its expression.
    pub fn eval_failure(&self, error: EvalError) -> Failure {
        Failure(render(&self.name, &self.text, &[lang::explain_failure(error)]))
    }
}

/// Reads an `.efsm` or DOT file. Warnings are printed; errors are in the failure.
pub fn load_model(path: &Path) -> Result<Source, Failure> {
    let (name, text) = (name_of(path), read_text(path)?);
    let notation = Notation::of(path, &text)?;
    let (machine, diagnostics) = match notation {
        Notation::Dot => crate::formats::read_dot(&text),
        Notation::Efsm => match lang::compile(&text) {
            Ok(machine) => (Some(machine), Vec::new()),
            Err(errors) => (None, errors),
        },
    };
    let report = render(&name, &text, &diagnostics);
    let Some(machine) = machine else { return Err(Failure(report)) };
    print_error(&report);
    Ok(Source { name, text, notation, machine })
}

/// Does a job on every file, even after one has failed, and gives the worst outcome.
pub fn for_each(paths: &[PathBuf], mut job: impl FnMut(&Path) -> Outcome) -> Outcome {
    let mut worst = Ok(Verdict::Fine);
    for path in paths {
        match job(path) {
            Ok(Verdict::Fine) => {}
            Ok(verdict) => worst = worst.and(Ok(verdict)),
            Err(Failure(cause)) => {
                print_error(&cause);
                worst = Err(Failure(String::new()));
            }
        }
    }
    worst
}

/// The path `-` stands for a standard stream.
pub fn is_dash(path: &Path) -> bool {
    path.as_os_str() == "-"
}

pub fn is_stdin(path: &Path) -> bool {
    is_dash(path)
}

/// Of a destination: `-`, or a name such as `/dev/stdout`.
pub fn is_stdout(path: &Path) -> bool {
    is_dash(path) || destination::descriptor(path) == Some(1)
}

/// Whoever reads standard input second finds it empty. `readers` names them for the message.
pub fn check_stdin_once<'a>(
    paths: impl IntoIterator<Item = &'a PathBuf>,
    readers: &str,
) -> Result<(), Failure> {
    match paths.into_iter().filter(|path| is_stdin(path)).count() {
        0 | 1 => Ok(()),
        _ => Err(Failure::new(format_args!("{readers} cannot both come from standard input"))),
    }
}

pub fn name_of(path: &Path) -> String {
    if is_stdin(path) { "<stdin>".to_owned() } else { path.display().to_string() }
}

/// A text file in any of the encodings that people save.
pub fn read_text(path: &Path) -> Result<String, Failure> {
    decode(path, &read_bytes(path)?)
}

/// Decodes what [`read_bytes`] gave. Nothing marks a code page, so guessing one gets a warning.
pub fn decode(path: &Path, bytes: &[u8]) -> Result<String, Failure> {
    let name = name_of(path);
    let is_too_large = bytes.len() > lang::limits::MAX_SOURCE_BYTES;
    let text = if is_too_large { Err(lang::too_large()) } else { lang::decode(bytes) };
    let text = text.map_err(|error| Failure(render(&name, "", &[error])))?;
    if Encoding::of(bytes).is_guessed() && is_first_guess(path) {
        let mut words = text.split(|c: char| c.is_ascii() && !c.is_ascii_alphanumeric());
        let word = words.find(|word| !word.is_ascii()).unwrap_or_default();
        let word: String = word.chars().take(SHOWN_CHARACTERS).collect();
        print_error(&format!(
            "warning: {name} is not UTF-8, so it is read as Windows-1252. \
             If {word:?} is not what it says, save it as UTF-8\n"
        ));
    }
    Ok(text)
}

/// A trace is decoded piece by piece, and one warning is enough.
fn is_first_guess(path: &Path) -> bool {
    static GUESSED: Mutex<BTreeSet<PathBuf>> = Mutex::new(BTreeSet::new());
    GUESSED.lock().is_ok_and(|mut guessed| guessed.insert(path.to_owned()))
}

/// Stops one byte past the size limit, so that an endless file is refused too.
pub fn read_bytes(path: &Path) -> Result<Vec<u8>, Failure> {
    let mut bytes = Vec::new();
    let limit = lang::limits::MAX_SOURCE_BYTES as u64 + 1;
    let read = open(path)?.take(limit).read_to_end(&mut bytes);
    read.map(|_| bytes).map_err(|cause| cannot_read(path, cause))
}

pub fn open(path: &Path) -> Result<Box<dyn Read>, Failure> {
    if is_stdin(path) {
        return Ok(Box::new(io::stdin()));
    }
    Ok(Box::new(File::open(path).map_err(|cause| cannot_read(path, cause))?))
}

pub fn cannot_read(path: &Path, cause: io::Error) -> Failure {
    Failure::new(format_args!("cannot read {}: {cause}", name_of(path)))
}

/// Writes a result where the user asked for it: to a file, or to standard output.
pub fn write(path: &Path, content: impl AsRef<[u8]>) -> Result<(), Failure> {
    if is_stdout(path) { print(content) } else { write_atomically(path, content) }
}

/// Gives a file this content or leaves it as it was, as far as [`save`] can.
pub fn write_atomically(path: &Path, content: impl AsRef<[u8]>) -> Result<(), Failure> {
    save::write(path, content.as_ref()).map_err(|cause| cannot_write(path, cause))
}

pub fn cannot_write(path: &Path, cause: impl std::fmt::Display) -> Failure {
    Failure::new(format_args!("cannot write {}: {cause}", path.display()))
}

/// Writes to standard output. A reader that has gone away, as `head` does, is no error.
pub fn print(text: impl AsRef<[u8]>) -> Result<(), Failure> {
    try_print(text).map(drop)
}

/// The same, and says whether anyone is still reading.
pub fn try_print(text: impl AsRef<[u8]>) -> Result<bool, Failure> {
    let mut stdout = io::stdout().lock();
    match stdout.write_all(text.as_ref()).and_then(|()| stdout.flush()) {
        Ok(()) => Ok(true),
        Err(cause) if cause.kind() == io::ErrorKind::BrokenPipe => Ok(false),
        Err(cause) => Err(Failure::new(format_args!("cannot write to standard output: {cause}"))),
    }
}

/// Writes to standard error. If that is closed, there is nowhere left to say so.
pub fn print_error(text: &str) {
    let _ = io::stderr().write_all(text.as_bytes());
}

/// Diagnostics as they go to standard error.
pub fn render(name: &str, text: &str, diagnostics: &[Diagnostic]) -> String {
    if diagnostics.is_empty() {
        return String::new();
    }
    let (file, colour) = (SourceFile::new(name, text), wants_colour(&io::stderr()));
    diagnostics.iter().map(|diagnostic| file.render(diagnostic, colour)).collect()
}

/// Colour goes to a terminal, unless `NO_COLOR` is set.
pub fn wants_colour(stream: &impl IsTerminal) -> bool {
    let is_declined = std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty());
    let is_dumb = std::env::var_os("TERM").is_some_and(|term| term == "dumb");
    stream.is_terminal() && !is_declined && !is_dumb
}
