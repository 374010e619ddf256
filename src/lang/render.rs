//! Diagnostics as text for people (with ariadne) and as JSON for programs.

use ariadne::{Color, Config, IndexType, Label, Report, ReportKind};
use serde_json::{Value, json};

use super::diagnostic::{Diagnostic, Fix, Severity};
use super::lines::LineIndex;
use crate::model::Span;

/// A longer line is shown only around its labels.
const MAX_LINE_BYTES: usize = 160;
/// How much of a long line is shown on each side of a label's ends.
const CONTEXT_BYTES: usize = 30;
/// Messages quote users' text, which has no limit of its own.
const MAX_MESSAGE_BYTES: usize = 2_000;

/// A text that diagnostics point into.
pub struct SourceFile<'a> {
    name: &'a str,
    text: &'a str,
    index: LineIndex,
    /// How many lines of the file come before `text`.
    skipped: usize,
}

/// Labels in a second file.
pub type Elsewhere<'a> = (&'a SourceFile<'a>, &'a [(Span, String)]);

impl<'a> SourceFile<'a> {
    pub fn new(name: &'a str, text: &'a str) -> Self {
        SourceFile { name, text, index: LineIndex::new(text), skipped: 0 }
    }

    /// For a text that is only a later part of its file.
    pub fn after_lines(self, skipped: usize) -> Self {
        SourceFile { skipped, ..self }
    }

    pub fn render(&self, diagnostic: &Diagnostic, colour: bool) -> String {
        self.render_with(diagnostic, None, colour)
    }

    /// Renders a diagnostic about this file that also points into another.
    pub fn render_with(
        &self,
        diagnostic: &Diagnostic,
        other: Option<Elsewhere>,
        colour: bool,
    ) -> String {
        let files = [Some((self, diagnostic.labels.as_slice())), other].into_iter().flatten();
        let excerpts: Vec<Excerpt> = files
            .filter(|(_, labels)| !labels.is_empty())
            .enumerate()
            .map(|(position, (file, labels))| Excerpt::new(file, labels, position))
            .collect();
        let helps: Vec<String> = diagnostic.fixes.iter().map(|fix| self.help(fix)).collect();
        let (word, tint) = match diagnostic.severity {
            Severity::Error => ("error", Color::Red),
            Severity::Warning => ("warning", Color::Yellow),
            Severity::Note => ("note", Color::Cyan),
        };
        let heading = format!("{word}[{}]", diagnostic.code);
        let heading = if colour { ariadne::Fmt::fg(heading, tint).to_string() } else { heading };
        let message = tame(&diagnostic.message);
        if excerpts.is_empty() {
            let notes = diagnostic.notes.iter().map(|note| format!("  Note: {}\n", tame(note)));
            return format!(
                "{heading}: {}: {message}\n{}",
                tame(self.name),
                notes.collect::<String>()
            );
        }
        format!(
            "{heading}: {message}\n{}",
            draw(&excerpts, &diagnostic.notes, &helps, colour.then_some(tint))
        )
    }

    /// A fix's title and, if it is short, the line as it would be.
    fn help(&self, fix: &Fix) -> String {
        let corrected = fix.edits.first().and_then(|(first, _)| {
            let line = &self.index.lines()[self.index.line_of(first.start)];
            let (mut corrected, mut done) = (String::new(), line.start);
            for (span, new) in
                fix.edits.iter().filter(|(span, _)| (line.start..=line.end).contains(&span.start))
            {
                corrected.extend([self.text.get(done..span.start)?, new]);
                done = span.end;
            }
            corrected += self.text.get(done..line.end)?;
            (corrected.len() <= MAX_LINE_BYTES && !corrected.contains('\n')).then_some(corrected)
        });
        match corrected.as_deref().map(str::trim) {
            Some(line) if !line.is_empty() => format!("{}:\n{line}", fix.title),
            _ => fix.title.clone(),
        }
    }

    /// Lines and columns count from one, columns in characters; offsets are bytes of UTF-8.
    pub fn to_json(&self, diagnostic: &Diagnostic) -> Value {
        let spanned = |key: &str, (span, text): &(Span, String)| json!({ "start": self.position(span.start), "end": self.position(span.end), key: text });
        let fix = |fix: &Fix| {
            let edits: Vec<Value> = fix.edits.iter().map(|edit| spanned("text", edit)).collect();
            json!({ "title": fix.title, "edits": edits })
        };
        json!({
            "file": self.name,
            "severity": format!("{:?}", diagnostic.severity).to_lowercase(),
            "code": diagnostic.code,
            "message": diagnostic.message,
            "labels": diagnostic.labels.iter().map(|label| spanned("message", label)).collect::<Value>(),
            "notes": diagnostic.notes,
            "fixes": diagnostic.fixes.iter().map(fix).collect::<Value>(),
        })
    }

    fn position(&self, offset: usize) -> Value {
        let (line, column) = self.line_and_column(offset);
        json!({ "line": line, "column": column, "offset": offset })
    }

    /// Both count from one.
    pub fn line_and_column(&self, offset: usize) -> (usize, usize) {
        let (line, before) = self.index.locate(self.text, offset);
        (self.skipped + line + 1, before.chars().count() + 1)
    }
}

/// The frame below the heading. Colour is on if there is a tint for the primary label.
fn draw(excerpts: &[Excerpt], notes: &[String], helps: &[String], tint: Option<Color>) -> String {
    let config = Config::new().with_index_type(IndexType::Byte).with_color(tint.is_some());
    let primary = (excerpts[0].id.clone(), excerpts[0].labels[0].0.clone());
    let mut report = Report::build(ReportKind::Error, primary).with_config(config);
    for (position, excerpt) in excerpts.iter().enumerate() {
        let mut labels: Vec<_> = excerpt.labels.iter().enumerate().collect();
        labels.sort_by_key(|(_, (span, _))| span.start);
        for (index, (span, text)) in labels {
            let tint = tint.filter(|_| position + index == 0).unwrap_or(Color::Blue);
            let label = Label::new((excerpt.id.clone(), span.clone())).with_message(tame(text));
            report.add_label(label.with_color(tint).with_order(position as i32));
        }
    }
    report.with_notes(notes.iter().map(|note| tame(note)));
    report.with_helps(helps.iter().map(|help| tame(help)));
    let sources = ariadne::sources(excerpts.iter().map(|e| (e.id.clone(), e.text.as_str())));
    let mut bytes = Vec::new();
    // Writing to memory cannot fail.
    let _ = report.finish().write(sources, &mut bytes);
    let drawn = String::from_utf8_lossy(&bytes);
    let relocate = |line: &str| excerpts.iter().fold(line.to_owned(), |line, e| e.relocate(line));
    drawn.lines().skip(1).map(|line| relocate(line).trim_end().to_owned() + "\n").collect()
}

/// A file reduced to what is shown: the labelled lines, cut short and safe for a terminal.
struct Excerpt {
    /// Stands for the file in ariadne's output. No text that is shown can hold it.
    id: String,
    /// The name, line and column of the first label, in the real file.
    location: String,
    text: String,
    labels: Vec<(Span, String)>,
}

impl Excerpt {
    fn new(file: &SourceFile, labels: &[(Span, String)], position: usize) -> Self {
        let lines = file.index.lines();
        // A label over several lines marks the first.
        let clamp = |span: &Span| {
            let end = lines[file.index.line_of(span.start)].end;
            let start = file.text.floor_char_boundary(span.start.min(end));
            start..file.text.ceil_char_boundary(span.end.clamp(start, end))
        };
        let mut marks: Vec<usize> =
            labels.iter().map(|(span, _)| clamp(span)).flat_map(|s| [s.start, s.end]).collect();
        marks.sort_unstable();
        marks.dedup();
        let (mut text, mut moved, mut at_line) = ("\n".repeat(file.skipped), Vec::new(), 0);
        for marks in marks.chunk_by(|a, b| file.index.line_of(*a) == file.index.line_of(*b)) {
            let number = file.index.line_of(marks[0]);
            text += &"\n".repeat(number - at_line);
            at_line = number;

            let (line, mut from) = (&lines[number], lines[number].start);
            let is_long = line.len() > MAX_LINE_BYTES;
            for &mark in marks {
                push_part(&mut text, &file.text[from..mark], is_long);
                moved.push((mark, text.len()));
                from = mark;
            }
            push_part(&mut text, &file.text[from..line.end], is_long);
            // Room for a label at the very end of the line.
            text.push(' ');
        }
        let shift = |mark: usize| moved[moved.partition_point(|(old, _)| *old < mark)].1;
        let place = |(span, label): &(Span, String)| {
            let (start, end) = (shift(clamp(span).start), shift(clamp(span).end));
            (start..text.ceil_char_boundary(end.max(start + 1)), label.clone())
        };
        let (line, column) = file.line_and_column(labels[0].0.start);
        Excerpt {
            id: format!("\u{1}{position}"),
            location: format!("{}:{line}:{column}", tame(file.name)),
            labels: labels.iter().map(place).collect(),
            text,
        }
    }

    /// Puts the real location into a frame's header, in place of the one in the excerpt.
    fn relocate(&self, line: String) -> String {
        let Some((before, after)) = line.split_once(&self.id) else { return line };
        let after = after.trim_start_matches(|c: char| c == ':' || c.is_ascii_digit());
        format!("{before}{}{after}", self.location)
    }
}

fn push_part(text: &mut String, part: &str, shorten: bool) {
    if shorten && part.len() > 3 * CONTEXT_BYTES {
        let head = &part[..part.floor_char_boundary(CONTEXT_BYTES)];
        let tail = &part[part.ceil_char_boundary(part.len() - CONTEXT_BYTES)..];
        text.extend(head.chars().chain(['…']).chain(tail.chars()).map(visible));
    } else {
        text.extend(part.chars().map(visible));
    }
}

fn tame(message: &str) -> String {
    let end = message.floor_char_boundary(MAX_MESSAGE_BYTES);
    let cut = (end < message.len()).then_some('…');
    message[..end].chars().map(|c| if c == '\n' { c } else { visible(c) }).chain(cut).collect()
}

/// Control characters would steer the terminal, reorder the line or break it.
fn visible(c: char) -> char {
    let steers = matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{200b}' | '\u{2060}' | '\u{ad}');
    if steers || c.is_control() && c != '\t' { char::REPLACEMENT_CHARACTER } else { c }
}
