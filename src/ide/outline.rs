//! The shape of a file: its symbols, what folds, and how each token is coloured.

use rustc_hash::FxHashSet;

use super::Document;
use crate::lang::lines::starts_line;
use crate::lang::syntax::Token;
use crate::lang::syntax::tree::{Item, ItemKind, Name, Pattern, Shared, Transition};
use crate::lang::{Role, Symbol};
use crate::model::Span;

#[derive(Debug)]
pub struct Entry {
    /// Never blank.
    pub name: String,
    pub detail: String,
    /// None for what declares no name, such as a test or a transition.
    pub symbol: Option<Symbol>,
    pub span: Span,
    /// Within `span`.
    pub name_span: Span,
    pub children: Vec<Entry>,
}

#[derive(Debug)]
pub struct Fold {
    pub span: Span,
    pub is_comment: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Class {
    Keyword,
    Comment,
    String,
    Number,
    Operator,
    Name(Symbol, Role),
}

impl Document {
    pub fn outline(&self) -> Vec<Entry> {
        self.tree().items.iter().filter_map(|item| self.item_entry(item)).collect()
    }

    fn item_entry(&self, item: &Item) -> Option<Entry> {
        let (name, children) = match &item.kind {
            ItemKind::Machine(name)
            | ItemKind::Const { name, .. }
            | ItemKind::Register { name, .. } => (name, vec![]),
            ItemKind::Enum { name, variants } => (
                name,
                variants
                    .iter()
                    .filter_map(|variant| self.entry(variant, variant.span.clone()))
                    .collect(),
            ),
            ItemKind::Function(function) => (&function.name, vec![]),
            ItemKind::Input(signature) | ItemKind::Output(signature) => (&signature.name, vec![]),
            ItemKind::State(state) => (&state.name, self.transition_entries(item)),
            ItemKind::Test(test) => (&test.title, vec![]),
            ItemKind::Alias(alias) => (&alias.name, vec![]),
            ItemKind::Never(rule) => {
                (&rule.title, rule.patterns.iter().filter_map(|p| self.pattern_entry(p)).collect())
            }
            ItemKind::From(shared) => return self.shared_entry(item, shared),
            ItemKind::Samples(_) => return None,
        };
        Some(Entry { children, ..self.entry(name, item.span.clone())? })
    }

    fn entry(&self, name: &Name, span: Span) -> Option<Entry> {
        let symbol = self.symbol_of(name.span.start);
        let detail = symbol.map(|symbol| self.declaration_of(symbol)).unwrap_or_default();
        let entry = Entry {
            name: self.one_line(name.span.clone()),
            detail,
            symbol,
            span,
            name_span: name.span.clone(),
            children: vec![],
        };
        (!name.missing).then_some(entry)
    }

    /// A `from` block goes by its header.
    fn shared_entry(&self, item: &Item, shared: &Shared) -> Option<Entry> {
        let last = shared.except.as_ref().map_or(&shared.states, |(_, names)| names).last()?;
        let children = self.transition_entries(item);
        self.unnamed_entry(item.span.start..last.span.end, item.span.clone(), children)
    }

    fn pattern_entry(&self, pattern: &Pattern) -> Option<Entry> {
        let end = pattern.answer.span().end;
        let entry = self.unnamed_entry(pattern.span.start..end, pattern.span.clone(), vec![])?;
        Some(Entry { detail: self.one_line(end..pattern.span.end), ..entry })
    }

    fn unnamed_entry(&self, name_span: Span, span: Span, children: Vec<Entry>) -> Option<Entry> {
        let name = Some(self.one_line(name_span.clone())).filter(|name| !name.is_empty())?;
        Some(Entry { name, detail: String::new(), symbol: None, span, name_span, children })
    }

    fn transition_entries(&self, item: &Item) -> Vec<Entry> {
        item.kind.transitions().iter().filter_map(|line| self.transition_entry(line)).collect()
    }

    fn transition_entry(&self, transition: &Transition) -> Option<Entry> {
        let head = transition.span.start
            ..transition.guard.as_ref().map_or(transition.trigger.end, |guard| guard.span.end);
        let detail = self.one_line(transition.answer.span().start..transition.span.end);
        Some(Entry {
            name: self.one_line(head),
            detail,
            symbol: None,
            ..self.entry(&transition.inputs[0], transition.span.clone())?
        })
    }

    fn one_line(&self, span: Span) -> String {
        self.text[span].split_whitespace().collect::<Vec<_>>().join(" ")
    }

    /// Declarations and runs of comments that have several lines.
    pub fn folds(&self) -> Vec<Fold> {
        let items = self
            .tree()
            .items
            .iter()
            .map(|item| Fold { span: item.span.clone(), is_comment: false });
        let comments: Vec<_> = self
            .tree()
            .comments
            .iter()
            .filter(|span| starts_line(&self.text, span.start))
            .collect();
        let adjoin = |a: &&Span, b: &&Span| {
            let between = &self.text[a.end..b.start];
            between.trim().is_empty() && between.matches('\n').count() <= 1
        };
        let runs = comments
            .chunk_by(adjoin)
            .map(|run| Fold { span: run[0].start..run[run.len() - 1].end, is_comment: true });
        let mut folds: Vec<_> = items
            .chain(runs)
            .filter(|fold| self.text[fold.span.clone()].contains(['\n', '\r']))
            .collect();
        folds.sort_by_key(|fold| fold.span.start);
        folds
    }

    /// In source order. Brackets (those of a type too), commas and unknown names have no class.
    pub fn classes(&self) -> Vec<(Span, Class)> {
        let unknown: FxHashSet<usize> =
            self.analysis.resolution.unresolved.iter().map(|name| name.span.start).collect();
        let wildcards: FxHashSet<usize> = self.wildcards().map(|name| name.span.start).collect();
        let types = self.tree().items.iter().flat_map(|item| item.kind.types());
        let types: Vec<&Span> = types.map(|ty| &ty.span).collect();
        let is_in_type = |at: usize| {
            types.get(types.partition_point(|ty| ty.end <= at)).is_some_and(|ty| ty.start <= at)
        };
        let classify = |(token, span): &(Token, Span)| {
            let class =
                match (token, self.reference_at(span.start).filter(|found| found.span == *span)) {
                    (_, Some(found)) => Class::Name(found.symbol, found.role),
                    (Token::Int | Token::Float, _) => Class::Number,
                    (Token::String, _) => Class::String,
                    _ if unknown.contains(&span.start) || is_in_type(span.start) => return None,
                    (Token::Assign | Token::Equals | Token::Arrow | Token::Range, _) => {
                        Class::Operator
                    }
                    _ if token.is_operator() => Class::Operator,
                    _ if token.spelling().starts_with(char::is_alphabetic) => Class::Keyword,
                    _ if wildcards.contains(&span.start) => Class::Keyword,
                    _ => return None,
                };
            Some((span.clone(), class))
        };
        let comments = self.tree().comments.iter().map(|span| (span.clone(), Class::Comment));
        let mut classes: Vec<_> =
            self.tree().tokens.iter().filter_map(classify).chain(comments).collect();
        classes.sort_by_key(|(span, _)| span.start);
        classes
    }
}
