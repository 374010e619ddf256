//! Tells what a file is written in, from its name and its first words.

use std::path::Path;

use super::{Failure, files};

/// How each format that is only written begins, in lower case and without white space. No model
/// begins so.
const WRITE_ONLY: [(&str, &str); 5] = [
    ("{\"", "JSON"),
    ("<svg", "SVG"),
    ("<?xml", "XML"),
    ("<!doctypehtml", "HTML"),
    ("statediagram-v2", "Mermaid"),
];

/// What a model can be read from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Notation {
    Efsm,
    Dot,
}

impl Notation {
    pub fn of(path: &Path, text: &str) -> Result<Self, Failure> {
        if let Some((_, format)) = WRITE_ONLY.iter().find(|(start, _)| begins(text, start)) {
            return Err(Failure::new(format_args!(
                "{} is {format}, which efsm writes but does not read: give an .efsm or .dot file",
                files::name_of(path)
            )));
        }
        let is_dot = match has_extension(path, &["efsm", "dot", "gv"]) {
            true => !has_extension(path, &["efsm"]),
            // A pipe has no name to go by.
            false => ["digraph", "strictdigraph"].iter().any(|s| begins(after_comments(text), s)),
        };
        Ok(if is_dot { Notation::Dot } else { Notation::Efsm })
    }
}

pub fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    path.extension().is_some_and(|found| extensions.iter().any(|e| found.eq_ignore_ascii_case(e)))
}

/// Without regard to case or white space.
fn begins(text: &str, start: &str) -> bool {
    let visible = text.chars().filter(|c| !c.is_whitespace());
    visible.map(|c| c.to_ascii_lowercase()).take(start.len()).eq(start.chars())
}

/// The comments are DOT's.
fn after_comments(mut text: &str) -> &str {
    loop {
        text = text.trim_start();
        let comments = [("//", "\n"), ("#", "\n"), ("/*", "*/")];
        let skip = |(open, close): &(&str, &str)| text.strip_prefix(open)?.split_once(close);
        let Some((_, rest)) = comments.iter().find_map(skip) else { return text };
        text = rest;
    }
}
