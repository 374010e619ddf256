//! A finding about a source text, as plain data.

use super::codes;
use super::limits::MAX_ERRORS;
use crate::model::Span;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Severity {
    Error,
    Warning,
    Note,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Diagnostic {
    pub severity: Severity,
    /// Stable across releases.
    pub code: &'static str,
    pub message: String,
    /// The first is the primary one.
    pub labels: Vec<(Span, String)>,
    pub notes: Vec<String>,
    pub fixes: Vec<Fix>,
}

/// A correction that an editor can apply.
#[derive(Clone, Debug, PartialEq)]
pub struct Fix {
    pub title: String,
    pub edits: Vec<(Span, String)>,
}

impl Diagnostic {
    pub fn new(severity: Severity, code: &'static str, message: impl Into<String>) -> Self {
        let (labels, notes, fixes) = Default::default();
        Diagnostic { severity, code, message: message.into(), labels, notes, fixes }
    }

    pub fn error(code: &'static str, message: impl Into<String>) -> Self {
        Diagnostic::new(Severity::Error, code, message)
    }

    /// Where the primary label is. A diagnostic about a whole file is at its start.
    pub fn span(&self) -> Span {
        self.labels.first().map_or(0..0, |(span, _)| span.clone())
    }

    pub fn label(mut self, span: Span, text: impl Into<String>) -> Self {
        self.labels.push((span, text.into()));
        self
    }

    pub fn note(mut self, text: impl Into<String>) -> Self {
        self.notes.push(text.into());
        self
    }

    pub fn fix(mut self, title: impl Into<String>, span: Span, text: impl Into<String>) -> Self {
        self.fixes.push(Fix { title: title.into(), edits: vec![(span, text.into())] });
        self
    }
}

/// Puts diagnostics in source order, and cuts a flood of them short.
pub fn tidy(mut diagnostics: Vec<Diagnostic>) -> Vec<Diagnostic> {
    diagnostics.sort_by_key(|diagnostic| diagnostic.span().start);
    if diagnostics.len() > MAX_ERRORS {
        let next = diagnostics[MAX_ERRORS].span();
        diagnostics.truncate(MAX_ERRORS);
        let error = Diagnostic::error(codes::LIMIT, format!("more than {MAX_ERRORS} errors"));
        diagnostics.push(error.label(next, "nothing is reported from here on"));
    }
    diagnostics
}
