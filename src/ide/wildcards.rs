//! What each `_` stands for.

use super::Document;
use crate::lang::syntax::tree::{Item, ItemKind, Name, Shared};
use crate::lang::{Namespace, Symbol};
use crate::model::State;

impl Document {
    /// A bare `_` means "any", unless the file declares that name.
    pub(super) fn is_wildcard(&self, name: &Name) -> bool {
        self.text[name.span.clone()] == *"_" && self.symbol_of(name.span.start).is_none()
    }

    /// Each `_` of a declaration, and what kind of name it takes the place of.
    pub(super) fn wildcards_in<'i>(&self, item: &'i Item) -> Vec<(&'i Name, Namespace)> {
        let mut names = Vec::new();
        match &item.kind {
            ItemKind::From(shared) => {
                names.extend(shared.states.iter().map(|name| (name, Namespace::State)));
            }
            ItemKind::Never(rule) => {
                for line in &rule.patterns {
                    names.push((&line.input, Namespace::Input));
                    names.extend(line.answer.event().map(|event| (&event.name, Namespace::Output)));
                }
            }
            _ => {}
        }
        let inputs = item.kind.transitions().iter().flat_map(|line| &line.inputs);
        names.extend(inputs.map(|name| (name, Namespace::Input)));
        names.retain(|(name, _)| self.is_wildcard(name));
        names
    }

    pub(super) fn wildcards(&self) -> impl Iterator<Item = &Name> {
        self.tree().items.iter().flat_map(|item| self.wildcards_in(item)).map(|(name, _)| name)
    }

    /// The states of a block that starts with `from _`.
    pub(super) fn unexcepted_states(&self, shared: &Shared) -> Vec<&State> {
        let excepted = self.symbols_of(shared.except.as_ref().map_or(&[], |(_, names)| names));
        let states = self.machine().states.iter().enumerate();
        states
            .filter(|(id, _)| !excepted.contains(&Symbol::State(*id)))
            .map(|(_, own)| own)
            .collect()
    }
}
