//! Completion by context. A name that nothing declares is put at the cursor, and the resolver says
//! what it wanted there.

mod declarations;
mod events;
mod values;

use super::Document;
use crate::lang::lines::starts_line;
use crate::lang::syntax::Token;
use crate::lang::syntax::tree::{Item, ItemKind, Pattern, Transition};
use crate::lang::{self, Namespace, Symbol, quote_name};
use crate::model::Span;

const PROBE: &str = "__completion_probe__";

#[derive(Debug)]
pub struct Completion {
    /// What the user would start to type.
    pub label: String,
    /// None for a keyword.
    pub symbol: Option<Symbol>,
    pub detail: String,
    pub doc: String,
    pub text: String,
    /// The same with tab stops, in the snippet notation of TextMate.
    pub snippet: Option<String>,
}

impl Document {
    /// The text that a completion replaces, and the completions, best first.
    pub fn completions(&self, offset: usize) -> (Span, Vec<Completion>) {
        let Some(word) = self.word_at(offset) else { return (offset..offset, Vec::new()) };
        let text = [&self.text[..word.start], PROBE, " ", &self.text[word.end..]].concat();
        let probed = Document::untested(text);
        let site = Site::new(&probed, word.start);
        (word, site.completions())
    }

    /// The word that is being typed, which may be empty. None in a comment, a string or a number.
    fn word_at(&self, offset: usize) -> Option<Span> {
        if self
            .tree()
            .comments
            .iter()
            .any(|comment| comment.start < offset && offset <= comment.end)
        {
            return None;
        }
        let is_word = |(token, span): &&(Token, Span)| {
            token.is_name() || token.is_reserved() || self.text[span.clone()].starts_with('`')
        };
        let ending = self.tokens_before(offset).last().filter(|(_, span)| span.end == offset);
        if let Some((token, span)) =
            ending.filter(is_word).or(self.token_at(offset).filter(is_word))
        {
            // An unclosed backtick takes the rest of the line, which is not all to be replaced.
            return Some(span.start..if *token == Token::Hole { offset } else { span.end });
        }
        let is_literal = |(token, _): &(Token, Span)| {
            matches!(token, Token::Int | Token::Float | Token::String | Token::Hole)
        };
        let is_inside =
            self.token_at(offset).is_some_and(|(_, span)| span.start < offset && offset < span.end);
        (!is_inside && !ending.is_some_and(is_literal)).then_some(offset..offset)
    }
}

/// Where the probe stands.
struct Site<'a> {
    document: &'a Document,
    start: usize,
    previous: Option<Token>,
    /// The declaration that has begun before it.
    item: Option<&'a Item>,
}

impl<'a> Site<'a> {
    fn new(document: &'a Document, start: usize) -> Self {
        let previous = document.tokens_before(start).last();
        // The parser may have dropped a probe at the end of a declaration.
        let continued = previous.filter(|_| !starts_line(&document.text, start));
        let item = document.item_at(continued.map_or(start, |(_, span)| span.start));
        let item = item.filter(|item| item.span.start < start);
        Site { document, start, previous: previous.map(|(token, _)| *token), item }
    }

    fn completions(&self) -> Vec<Completion> {
        if let Some(Item { kind: ItemKind::From(shared), header_end, .. }) = self.item
            && self.start < *header_end
        {
            return self.sources(shared);
        }
        let unresolved = &self.document.analysis.resolution.unresolved;
        let Some(wanted) = unresolved.iter().find(|wanted| wanted.span.start == self.start) else {
            return self.undeclared();
        };
        let after_operand = self.previous.is_some_and(Token::ends_operand);
        let is_unguarded = self.transition().is_some_and(|line| line.guard.is_none());
        // The parser makes up a missing `/` or `->`, which is then what must be typed first.
        match wanted.namespace {
            Namespace::Input => self.inputs(),
            Namespace::Output if self.previous == Some(Token::SLASH) => self.answers(),
            Namespace::Output if is_unguarded => keywords(&["/", "[else] /"]),
            Namespace::Output => keywords(&["/"]),
            Namespace::State if self.previous == Some(Token::Arrow) => self.named(Namespace::State),
            Namespace::State => keywords(&["->", "do"]),
            Namespace::Type => self.types(),
            Namespace::Value if self.is_update_target() => self.hidden_registers(),
            Namespace::Value if after_operand && self.previous != Some(Token::In) => {
                self.after_expression()
            }
            Namespace::Value => self.values(wanted),
        }
    }

    fn kind(&self) -> Option<&'a ItemKind> {
        self.item.map(|item| &item.kind)
    }

    fn transition(&self) -> Option<&'a Transition> {
        self.kind()?.transitions().iter().find(|line| line.span.contains(&self.start))
    }

    fn pattern(&self) -> Option<&'a Pattern> {
        let ItemKind::Never(rule) = self.kind()? else { return None };
        rule.patterns.iter().find(|line| line.span.contains(&self.start))
    }

    /// Whether `sign` comes next on the probe's line.
    fn is_before(&self, sign: &str) -> bool {
        self.document.text[self.start + PROBE.len()..].trim_start_matches(' ').starts_with(sign)
    }

    /// What the file declares in a namespace, each name once.
    fn symbols(&self, namespace: Namespace) -> impl Iterator<Item = Symbol> {
        let mut seen = rustc_hash::FxHashSet::default();
        let is_wanted = move |(symbol, name): &(Symbol, &'a str)| {
            symbol.namespace() == Some(namespace) && !name.is_empty() && seen.insert(*name)
        };
        self.document.declared().into_iter().filter(is_wanted).map(|(symbol, _)| symbol)
    }

    /// The built-in names that `is_wanted` keeps, each once, unless the file hides them.
    fn built_in(&self, namespace: Namespace, is_wanted: impl Fn(Symbol) -> bool) -> Vec<Symbol> {
        let hides =
            |own: &Symbol| namespace == Namespace::Type || matches!(own, Symbol::Function(_));
        let hiding = self.symbols(namespace).filter(hides).map(|own| self.document.name_of(own));
        let mut taken: rustc_hash::FxHashSet<&str> = hiding.collect();
        // Before `<`, a name is a container's whatever the file declares.
        let is_offered = |&(name, symbol): &(&'static str, Symbol)| {
            is_wanted(symbol) && (matches!(symbol, Symbol::Container(_)) || taken.insert(name))
        };
        lang::built_in(namespace).filter(is_offered).map(|(_, symbol)| symbol).collect()
    }

    fn named(&self, namespace: Namespace) -> Vec<Completion> {
        self.symbols(namespace).map(|symbol| self.plain(symbol)).collect()
    }

    fn plain(&self, symbol: Symbol) -> Completion {
        let text = quote_name(self.document.name_of(symbol));
        let (detail, doc) =
            (self.document.declaration_of(symbol), self.document.doc_of(symbol).to_owned());
        Completion { label: text.clone(), symbol: Some(symbol), detail, doc, text, snippet: None }
    }
}

fn keyword(word: &str) -> Completion {
    let (detail, doc) = Default::default();
    Completion {
        label: word.to_owned(),
        symbol: None,
        detail,
        doc,
        text: word.to_owned(),
        snippet: None,
    }
}

fn keywords(words: &[&str]) -> Vec<Completion> {
    words.iter().copied().map(keyword).collect()
}

/// Text that stands for itself in a snippet.
fn escape(text: &str) -> String {
    text.replace('\\', "\\\\").replace('$', "\\$").replace('}', "\\}")
}
