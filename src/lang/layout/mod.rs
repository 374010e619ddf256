//! The canonical layout. It moves white space and last commas only, so meaning and comments stay.
//!
//! Each declaration, transition and step gets a line. Declarations of different kinds, and blocks,
//! are set apart by a blank line; other blank lines are the author's, and one of each run is kept.

mod words;
mod wrap;

use std::mem::discriminant;

use super::diagnostic::Diagnostic;
use super::lines::{LineIndex, newline_of, starts_line};
use super::syntax::tree::{Item, Tree};
use super::syntax::{self, Token};
use crate::model::Span;
use words::Unit;

const INDENT: usize = 2;

/// Fails only on syntax errors: names and types need not be right.
pub fn format(text: &str) -> Result<String, Vec<Diagnostic>> {
    let tree = match syntax::parse(text) {
        (Some(tree), errors) if errors.is_empty() => tree,
        (_, errors) => return Err(super::diagnostic::tidy(errors)),
    };
    let mut page =
        Page { text, tree: &tree, index: LineIndex::new(text), lines: Vec::new(), done: 0 };
    let mut previous: Option<&Item> = None;
    for item in &tree.items {
        let gap = match previous {
            None => Gap::None,
            Some(before) if discriminant(&before.kind) != discriminant(&item.kind) => Gap::Blank,
            Some(_) if item.kind.is_block() => Gap::Blank,
            Some(_) => Gap::AsWritten,
        };
        page.item(item, gap);
        previous = Some(item);
    }
    page.comments(text.len(), 0, if previous.is_some() { Gap::AsWritten } else { Gap::None });
    let newline = newline_of(text);
    Ok(page.lines.iter().flat_map(|line| [line, newline]).collect())
}

/// What goes above the next line.
#[derive(Clone, Copy, PartialEq)]
enum Gap {
    None,
    AsWritten,
    Blank,
}

struct Page<'a> {
    text: &'a str,
    tree: &'a Tree,
    index: LineIndex,
    lines: Vec<String>,
    /// The end of the last token or comment that was placed.
    done: usize,
}

impl Page<'_> {
    fn item(&mut self, item: &Item, gap: Gap) {
        self.unit(item.span.start..item.header_end, 0, gap, Unit::Head(&item.kind));
        if !item.kind.is_block() {
            return;
        }
        let (units, brace) = (item.kind.lines(), item.span.end - 1);
        let is_empty = units.is_empty() && self.tree.comments_before(brace).is_empty();
        let mut gap = Gap::None;
        for unit in units {
            self.unit(unit, INDENT, gap, Unit::LineOf(&item.kind));
            gap = Gap::AsWritten;
        }
        self.comments(brace, INDENT, gap);
        match self.lines.last_mut() {
            Some(header) if is_empty => header.push('}'),
            _ => self.lines.push("}".to_owned()),
        }
        self.done = item.span.end;
    }

    fn unit(&mut self, span: Span, indent: usize, gap: Gap, unit: Unit) {
        let gap = self.comments(span.start, indent, gap);
        self.leave(gap, span.start);
        let tokens = &self.tree.tokens;
        let position = |offset| tokens.partition_point(|(_, token)| token.start < offset);
        let tokens: &[(Token, Span)] = &tokens[position(span.start)..position(span.end)];
        self.lines.extend(wrap::lines(&words::words(self.text, self.tree, tokens, unit), indent));
        self.done = span.end;
    }

    /// Places the comments before the token at `offset`, and gives the gap that is still due.
    fn comments(&mut self, offset: usize, indent: usize, mut gap: Gap) -> Gap {
        for comment in self.tree.comments_before(offset) {
            let words = &self.text[comment.clone()];
            match self.lines.last_mut() {
                Some(line) if !starts_line(self.text, comment.start) => {
                    *line += &format!(" {words}")
                }
                _ => {
                    self.leave(gap, comment.start);
                    self.lines.push(" ".repeat(indent) + words);
                    gap = Gap::AsWritten;
                }
            }
            self.done = comment.end;
        }
        gap
    }

    fn leave(&mut self, gap: Gap, next: usize) {
        let written = self.index.line_of(next) > self.index.line_of(self.done) + 1;
        if gap == Gap::Blank || gap == Gap::AsWritten && written {
            self.lines.push(String::new());
        }
    }
}
