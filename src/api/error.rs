use std::fmt;

use super::SystemError;
use crate::lang::{Diagnostic, SourceFile};

/// Why something could not be done. It displays as a message for people, whose wording may change.
#[derive(Debug)]
pub struct Error {
    kind: ErrorKind,
    message: String,
    position: Option<(usize, usize)>,
    source: Option<SystemError>,
}

/// What kind of [`Error`] it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The text is not a valid model.
    Parse,
    /// The model lacks what the job needs: states to run, or inputs to send.
    Incomplete,
    /// An input or an answer does not fit the interface.
    Interface,
    /// An expression failed, by overflow or division by zero for instance.
    Evaluation,
    /// A [`System`](crate::System) returned an error, which is this one's `source`.
    System,
}

impl Error {
    /// What kind of error it is.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The line and column of the first mistake in a text, both counted from one.
    pub fn position(&self) -> Option<(usize, usize)> {
        self.position
    }

    pub(super) fn new(kind: ErrorKind, message: impl fmt::Display) -> Self {
        Error { kind, message: message.to_string(), position: None, source: None }
    }

    pub(super) fn in_text(kind: ErrorKind, text: &str, diagnostics: &[Diagnostic]) -> Self {
        let file = SourceFile::new("model", text);
        let message: String = diagnostics.iter().map(|d| file.render(d, false)).collect();
        let first = diagnostics.iter().find_map(|diagnostic| diagnostic.labels.first());
        let position = first.map(|(span, _)| file.line_and_column(span.start));
        Error { position, ..Error::new(kind, message.trim_end()) }
    }

    pub(super) fn of_system(source: SystemError) -> Self {
        Error { source: Some(source), ..Error::new(ErrorKind::System, "the system failed") }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.source.as_ref().map(|source| source.as_ref() as _)
    }
}
