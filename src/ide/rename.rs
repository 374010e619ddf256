//! Renaming, refused wherever it would change what any name stands for.

use super::Document;
use crate::lang::suggest::quoted;
use crate::lang::syntax::{Token, unquote_name};
use crate::lang::{Reference, Symbol, quote_name};
use crate::model::Span;

impl Document {
    /// The name at `offset`, or why it cannot be renamed.
    pub fn prepare_rename(&self, offset: usize) -> Result<&Reference, String> {
        let found = self.reference_at(offset).ok_or("there is nothing to rename here")?;
        let name = self.name_of(found.symbol);
        if found.symbol.is_built_in() {
            return Err(format!("{} is {}", quoted(name), found.symbol.noun()));
        }
        let is_unread = |(token, span): &(Token, Span)| {
            token.is_name()
                && self.tree().is_damaged(span.start)
                && self.symbol_of(span.start).is_none()
                && unquote_name(&self.text[span.clone()]).is_some_and(|text| text == name)
        };
        if self.tree().tokens.iter().any(is_unread) {
            return Err(format!(
                "{} occurs in a line with a syntax error; mend that first",
                quoted(name)
            ));
        }
        Ok(found)
    }

    /// The edits, in source order. The new name gets backticks if it needs them.
    pub fn rename(&self, offset: usize, new: &str) -> Result<Vec<(Span, String)>, String> {
        let symbol = self.prepare_rename(offset)?.symbol;
        let new =
            unquote_name(new.trim()).filter(|name| !name.is_empty()).ok_or("that is not a name")?;
        if let Some(other) = self.rival(symbol, &new) {
            return Err(format!("{} is already {}", quoted(&new), other.noun()));
        }
        let edits: Vec<_> =
            self.occurrences(symbol).map(|found| (found.span.clone(), quote_name(&new))).collect();
        // Parameters of functions and built-in names may be hidden, so look at what would happen.
        let renamed = Document::untested(apply(&self.text, &edits));
        if renamed.wildcards().count() < self.wildcards().count() {
            return Err("`_` stands for any name in this file, and would stop doing so".to_owned());
        }
        let mut after = renamed.analysis.resolution.references.iter().map(|found| found.symbol);
        let before = &self.analysis.resolution.references;
        if !before.iter().all(|found| after.any(|symbol| symbol == found.symbol)) {
            return Err(format!("{} would hide another name, or be hidden by one", quoted(&new)));
        }
        Ok(edits)
    }

    /// Another declaration that has `name` in the same namespace.
    fn rival(&self, symbol: Symbol, name: &str) -> Option<Symbol> {
        let peers: Vec<Symbol> = match symbol {
            Symbol::Local(id, _) => (0..self.machine().library.functions[id].params.len())
                .map(|index| Symbol::Local(id, index))
                .collect(),
            _ => self.declared().into_iter().map(|(other, _)| other).collect(),
        };
        let clashes = |other: &Symbol| {
            other.namespace() == symbol.namespace() && self.name_of(*other) == name
        };
        peers.into_iter().filter(|other| *other != symbol).find(clashes)
    }
}

/// The edits must be in source order, and must not overlap.
pub(super) fn apply(text: &str, edits: &[(Span, String)]) -> String {
    let (mut edited, mut done) = (String::new(), 0);
    for (span, new) in edits {
        edited.extend([&text[done..span.start], new]);
        done = span.end;
    }
    edited + &text[done..]
}
