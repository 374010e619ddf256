//! What is at an offset, where it is declared, and where it is used.

use rustc_hash::FxHashSet;

use super::Document;
use crate::lang::syntax::Token;
use crate::lang::syntax::tree::{Item, Name};
use crate::lang::{Reference, Role, Symbol, declared_names};
use crate::model::Span;

impl Document {
    /// A register is declared by every parameter that has its name.
    pub fn definitions(&self, offset: usize) -> Vec<Span> {
        let declarations =
            self.references(offset).into_iter().filter(|found| found.role == Role::Declaration);
        declarations.map(|found| found.span.clone()).collect()
    }

    /// Every occurrence of the name at `offset`, its declarations included.
    pub fn references(&self, offset: usize) -> Vec<&Reference> {
        self.reference_at(offset).map_or_else(Vec::new, |at| self.occurrences(at.symbol).collect())
    }

    pub(super) fn occurrences(&self, symbol: Symbol) -> impl Iterator<Item = &Reference> {
        self.analysis.resolution.references.iter().filter(move |found| found.symbol == symbol)
    }

    /// The name that `offset` is in, or just after.
    pub(super) fn reference_at(&self, offset: usize) -> Option<&Reference> {
        let references = &self.analysis.resolution.references;
        let last =
            references[..references.partition_point(|found| found.span.start <= offset)].last();
        last.filter(|found| offset <= found.span.end)
    }

    /// What the name that starts at `start` stands for.
    pub(super) fn symbol_of(&self, start: usize) -> Option<Symbol> {
        self.reference_at(start).filter(|found| found.span.start == start).map(|found| found.symbol)
    }

    /// What the names of a list stand for, as far as they are known.
    pub(super) fn symbols_of(&self, names: &[Name]) -> FxHashSet<Symbol> {
        names.iter().filter_map(|name| self.symbol_of(name.span.start)).collect()
    }

    /// Every name that the file declares, but for the parameters of its functions.
    pub(super) fn declared(&self) -> Vec<(Symbol, &str)> {
        let aliases = self.analysis.resolution.aliases.iter().enumerate();
        let mut names = declared_names(self.machine());
        names.extend(aliases.map(|(id, alias)| (Symbol::Alias(id), alias.name.as_str())));
        names
    }

    /// The tokens that end at or before `offset`.
    pub(super) fn tokens_before(&self, offset: usize) -> &[(Token, Span)] {
        let tokens = &self.tree().tokens;
        &tokens[..tokens.partition_point(|(_, span)| span.end <= offset)]
    }

    /// The token that `offset` is in or, if there is none, the one that ends there.
    pub(super) fn token_at(&self, offset: usize) -> Option<&(Token, Span)> {
        let tokens = &self.tree().tokens;
        let last = tokens[..tokens.partition_point(|(_, span)| span.start <= offset)].last();
        last.filter(|(_, span)| offset <= span.end)
    }

    pub(super) fn item_at(&self, offset: usize) -> Option<&Item> {
        let items = &self.tree().items;
        let last = items[..items.partition_point(|item| item.span.start <= offset)].last();
        last.filter(|item| offset <= item.span.end)
    }
}
