//! Tells what a file is written in, from its name and its first words.

use std::path::Path;

use super::{Failure, files};

/// A format that is not read.
struct Foreign {
    name: &'static str,
    is_written: bool,
    /// How its files begin after any comments, in lower case. No model begins so.
    starts: &'static [&'static str],
    extensions: &'static [&'static str],
}

const fn foreign(
    name: &'static str,
    starts: &'static [&'static str],
    extensions: &'static [&'static str],
) -> Foreign {
    Foreign { name, is_written: false, starts, extensions }
}

const fn write_only(
    name: &'static str,
    starts: &'static [&'static str],
    extensions: &'static [&'static str],
) -> Foreign {
    Foreign { is_written: true, ..foreign(name, starts, extensions) }
}

/// The first that fits is taken, so XML comes after its dialects.
const FOREIGN: [Foreign; 13] = [
    write_only("JSON", &["{", "[{", "[\n", "[\r"], &["json"]),
    write_only("SVG", &["<svg", "<!doctype svg"], &["svg"]),
    write_only("HTML", &["<!doctype html", "<html"], &["html", "htm"]),
    write_only("Mermaid", &["statediagram", "flowchart "], &["mmd", "mermaid"]),
    foreign("SCXML", &["<scxml"], &["scxml"]),
    foreign("XML", &["<"], &["xml", "xmi", "graphml", "jff", "uml"]),
    foreign("KISS2", &[".i ", ".i\t", ".model", ".start_kiss"], &["kiss", "kiss2"]),
    foreign("PlantUML", &["@start"], &["puml", "plantuml", "pu", "iuml", "wsd"]),
    foreign("Aldebaran", &["des (", "des("], &["aut"]),
    foreign("HOA", &["hoa:"], &["hoa"]),
    foreign("SMV", &["module main"], &["smv"]),
    foreign("Promela", &[], &["pml"]),
    foreign("YAML", &["%yaml"], &["yaml", "yml"]),
];

/// Those of DOT, and then of the foreign formats, with XML's declaration and Mermaid's front matter.
const COMMENTS: [(&str, &str); 8] = [
    ("//", "\n"),
    ("#", "\n"),
    ("/*", "*/"),
    ("%%", "\n"),
    ("'", "\n"),
    ("<!--", "-->"),
    ("<?", "?>"),
    ("---", "\n---"),
];

/// What a model can be read from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Notation {
    Efsm,
    Dot,
}

impl Notation {
    pub fn of(path: &Path, text: &str) -> Result<Self, Failure> {
        let start = after_comments(text);
        let looks_like_dot = ["digraph", "strictdigraph"].iter().any(|word| begins(start, word));
        let looks_like_efsm = start.split_whitespace().next() == Some("machine");
        let by_content =
            FOREIGN.iter().find(|format| format.starts.iter().any(|s| has_prefix(start, s)));
        let by_name = FOREIGN.iter().find(|format| has_extension(path, format.extensions));
        if let Some(format) = by_content.or(by_name.filter(|_| !looks_like_dot && !looks_like_efsm))
        {
            return Err(Failure::new(format_args!(
                "{} is {}, which efsm {}does not read: give an .efsm or .dot file",
                files::name_of(path),
                format.name,
                if format.is_written { "writes but " } else { "" },
            )));
        }
        let is_dot = match has_extension(path, &["efsm", "dot", "gv"]) {
            true => !has_extension(path, &["efsm"]),
            // A pipe has no name to go by.
            false => looks_like_dot,
        };
        Ok(if is_dot { Notation::Dot } else { Notation::Efsm })
    }
}

/// Lets a comparison see that two Moore machines or DFAs start with different outputs.
pub fn expose_first_outputs(sources: &mut [files::Source; 2]) {
    let texts = sources.each_ref().map(|source| source.text.as_str());
    if sources.iter().all(|source| source.notation == Notation::Dot)
        && let Some(machines) = crate::formats::read_dot_with_differing_starts(texts)
    {
        sources.iter_mut().zip(machines).for_each(|(source, machine)| source.machine = machine);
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

fn has_prefix(text: &str, prefix: &str) -> bool {
    text.get(..prefix.len()).is_some_and(|start| start.eq_ignore_ascii_case(prefix))
}

fn after_comments(mut text: &str) -> &str {
    loop {
        text = text.trim_start();
        let skip = |(open, close): &(&str, &str)| text.strip_prefix(open)?.split_once(close);
        let Some((_, rest)) = COMMENTS.iter().find_map(skip) else { return text };
        text = rest;
    }
}
