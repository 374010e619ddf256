//! Completion by context. A name that nothing declares is put at the cursor, and the resolver says
//! what it wanted there.

use super::Document;
use crate::lang::lines::starts_line;
use crate::lang::syntax::tree::ItemKind;
use crate::lang::syntax::{DECLARATIONS, Token};
use crate::lang::{self, Context, Namespace, Symbol, Unresolved, declared_names, quote_name};
use crate::model::{Domain, Param, Signature, Span, Type};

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
        let probed = Document { analysis: lang::analyse(&text), text, test_runs: Vec::new() };
        let before = probed.tokens_before(word.start);
        let site = Site {
            start: word.start,
            previous: before.last().map(|(token, _)| *token),
            has_arguments: self.text[word.end..].trim_start_matches(' ').starts_with('('),
            document: &probed,
        };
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
    /// Whether brackets follow already.
    has_arguments: bool,
}

impl Site<'_> {
    fn completions(&self) -> Vec<Completion> {
        let unresolved = &self.document.analysis.resolution.unresolved;
        let item = self.document.item_at(self.start).filter(|item| item.span.start < self.start);
        let in_state = item.is_some_and(|item| matches!(item.kind, ItemKind::State(_)));
        let Some(wanted) = unresolved.iter().find(|wanted| wanted.span.start == self.start) else {
            return self.undeclared(item.map(|item| &item.kind));
        };
        let after_operand = self.previous.is_some_and(Token::ends_operand);
        // The parser makes up a missing `/` or `->`, which is then what must be typed first.
        match wanted.namespace {
            Namespace::Input => self.events(Namespace::Input, in_state),
            Namespace::Output if self.previous == Some(Token::SLASH) => {
                let mut found = self.events(Namespace::Output, in_state);
                found.extend(keywords(&["silent", "refused"]));
                found
            }
            Namespace::Output if in_state && after_operand => keywords(&["/", "[else] /"]),
            Namespace::Output => keywords(&["/"]),
            Namespace::State if self.previous == Some(Token::Arrow) => self.named(Namespace::State),
            Namespace::State => keywords(&["->", "do"]),
            Namespace::Type => self.named(Namespace::Type),
            Namespace::Value if self.is_update_target() => self.hidden_registers(),
            Namespace::Value if after_operand && self.previous != Some(Token::In) => {
                self.after_expression()
            }
            Namespace::Value => self.values(wanted),
        }
    }

    /// The probe is no use of a name: it declares one, or it is where a keyword belongs.
    fn undeclared(&self, item: Option<&ItemKind>) -> Vec<Completion> {
        let (machine, interface) = (self.document.machine(), &self.document.machine().interface);
        let observable =
            (0..interface.registers.len()).filter(|id| interface.registers[*id].name != PROBE);
        match (item, self.previous) {
            (Some(ItemKind::State(_)), Some(Token::OpenParen | Token::Comma)) => {
                let param = self.parameter().filter(|(event, _)| matches!(event, Symbol::Input(_)));
                param
                    .map(|(_, param)| self.plain(Symbol::Register(param.register)))
                    .into_iter()
                    .collect()
            }
            (
                Some(ItemKind::Input(_) | ItemKind::Output(_)),
                Some(Token::OpenParen | Token::Comma),
            ) => {
                let typed = |id| {
                    let plain = self.plain(Symbol::Register(id));
                    let ty = lang::print_type(interface, machine.register(id).ty);
                    Completion { text: format!("{}: {ty}", plain.text), ..plain }
                };
                observable.map(typed).collect()
            }
            (Some(ItemKind::Register { .. }), Some(Token::Register)) => {
                observable.map(|id| self.plain(Symbol::Register(id))).collect()
            }
            (_, Some(Token::Initial)) => keywords(&["state"]),
            _ if starts_line(&self.document.text, self.start) && item.is_none() => {
                self.declarations()
            }
            (Some(ItemKind::Input(_)), Some(previous))
                if previous != Token::Input && previous.is_name() =>
            {
                keywords(&["in"])
            }
            (Some(_), Some(previous))
                if previous.ends_operand() && !previous.starts_declaration() =>
            {
                self.after_expression()
            }
            _ => Vec::new(),
        }
    }

    fn declarations(&self) -> Vec<Completion> {
        let tree = self.document.tree();
        if !tree.items.iter().any(|item| matches!(item.kind, ItemKind::Machine(_))) {
            return keywords(&["machine"]);
        }
        let has_initial = tree.states().any(|(_, state)| state.initial.is_some());
        let offer = |token| {
            let (text, rest) = match token {
                Token::Machine => return None,
                Token::Initial if has_initial => return None,
                Token::Initial => ("initial state", " ${1:Name} {\n  $0\n}"),
                Token::State => ("state", " ${1:Name} {\n  $0\n}"),
                Token::Test => ("test", " \"${1:title}\" {\n  $0\n}"),
                Token::Enum => ("enum", " ${1:Name} { $0 }"),
                Token::Fn => ("fn", " ${1:name}($2) -> ${3:int} = $0"),
                Token::Const => ("const", " ${1:name} = $0"),
                _ => (token.spelling(), " $0"),
            };
            Some(Completion { snippet: Some([text, rest].concat()), ..keyword(text) })
        };
        DECLARATIONS.into_iter().filter_map(offer).collect()
    }

    /// The keyword that goes on with an unfinished `if`.
    fn after_expression(&self) -> Vec<Completion> {
        let tokens = self.document.tokens_before(self.start).iter().rev().map(|(token, _)| *token);
        let mut tokens = tokens.take_while(|token| {
            !matches!(token, Token::OpenBracket | Token::OpenBrace | Token::Assign | Token::Equals)
        });
        match tokens.find(|token| matches!(token, Token::If | Token::Then | Token::Else)) {
            Some(Token::If) => keywords(&["then"]),
            Some(Token::Then) => keywords(&["else"]),
            _ => Vec::new(),
        }
    }

    fn symbols(&self, namespace: Namespace) -> impl Iterator<Item = Symbol> {
        let declared = declared_names(self.document.machine())
            .into_iter()
            .filter(|(_, name)| !name.is_empty());
        let mut seen = rustc_hash::FxHashSet::default();
        let named = declared.chain(lang::built_in(namespace).map(|(name, symbol)| (symbol, name)));
        named
            .filter(move |(symbol, name)| {
                symbol.namespace() == Some(namespace) && seen.insert(*name)
            })
            .map(|(symbol, _)| symbol)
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

    fn signature(&self, event: Symbol) -> Option<&Signature> {
        let interface = &self.document.machine().interface;
        match event {
            Symbol::Input(id) => interface.inputs.get(id),
            Symbol::Output(id) => interface.outputs.get(id),
            _ => None,
        }
    }

    /// The event whose argument starts at the probe, and that argument's parameter.
    fn parameter(&self) -> Option<(Symbol, &Param)> {
        let (event, index) = self.document.enclosing_call(self.start)?;
        let starts_argument = matches!(self.previous, Some(Token::OpenParen | Token::Comma));
        Some((event, self.signature(event)?.params.get(index).filter(|_| starts_argument)?))
    }

    /// In a transition, events come with their parameters; in a test or a sample, with values.
    fn events(&self, namespace: Namespace, in_state: bool) -> Vec<Completion> {
        let interface = &self.document.machine().interface;
        let argument = |param: &Param| {
            let register = &interface.registers[param.register];
            let value = match &param.domain {
                _ if in_state => return quote_name(&register.name),
                Domain::Range(low, _) => low.clone(),
                Domain::Set(values) => values[0].clone(),
                Domain::Any => register.ty.default_value(),
            };
            lang::print_value(interface, &value)
        };
        let complete = |event: Symbol| {
            let plain = self.plain(event);
            let args: Vec<_> =
                self.signature(event).into_iter().flat_map(|s| &s.params).map(argument).collect();
            if args.is_empty() || self.has_arguments {
                return plain;
            }
            let is_fixed = in_state && namespace == Namespace::Input;
            let stop = |(at, arg): (usize, &String)| match in_state {
                true => format!("{0} := ${{{1}:{0}}}", escape(arg), at + 1),
                false => format!("${{{}:{}}}", at + 1, escape(arg)),
            };
            let stops: Vec<_> = args.iter().enumerate().map(stop).collect();
            let snippet =
                (!is_fixed).then(|| format!("{}({})", escape(&plain.text), stops.join(", ")));
            Completion { text: format!("{}({})", plain.text, args.join(", ")), snippet, ..plain }
        };
        self.symbols(namespace).map(complete).collect()
    }

    fn is_update_target(&self) -> bool {
        let transitions =
            self.document.item_at(self.start).into_iter().flat_map(|item| match &item.kind {
                ItemKind::State(state) => state.transitions.as_slice(),
                _ => &[],
            });
        transitions
            .flat_map(|transition| &transition.updates)
            .any(|(name, _)| name.span.start == self.start)
    }

    fn hidden_registers(&self) -> Vec<Completion> {
        let machine = self.document.machine();
        (machine.interface.registers.len()..machine.start.len())
            .map(|id| self.assignment(id))
            .collect()
    }

    fn assignment(&self, register: usize) -> Completion {
        let plain = self.plain(Symbol::Register(register));
        let is_assigned =
            self.document.text[self.start + PROBE.len()..].trim_start().starts_with(":=");
        let text = if is_assigned { plain.text.clone() } else { format!("{} := ", plain.text) };
        Completion { label: text.trim_end().to_owned(), text, ..plain }
    }

    fn values(&self, wanted: &Unresolved) -> Vec<Completion> {
        let mut found = self.suggested_by_parameter(wanted.context);
        let is_old = self
            .document
            .tokens_before(self.start)
            .iter()
            .rev()
            .nth(1)
            .is_some_and(|(token, _)| *token == Token::Old);
        let mut symbols = self.visible(wanted.context);
        symbols.retain(|symbol| !is_old || matches!(symbol, Symbol::Register(_)));
        let fits = |symbol: &Symbol| match (self.document.type_of(*symbol), wanted.ty) {
            (_, None) => true,
            (None, Some(ty)) => ty.is_numeric(),
            (found, ty) => found == ty,
        };
        // A condition may start with a value of any type, to compare it.
        symbols.retain(|symbol| fits(symbol) || wanted.ty == Some(Type::Bool));
        symbols.sort_by_key(|symbol| !fits(symbol));
        found.extend(symbols.into_iter().map(|symbol| self.value(symbol)));
        let offers = [
            ("true", wanted.ty.is_none_or(|ty| ty == Type::Bool)),
            ("false", wanted.ty.is_none_or(|ty| ty == Type::Bool)),
            ("else", self.previous == Some(Token::OpenBracket)),
            ("old", wanted.context == Context::Transition),
            ("if", true),
        ];
        found.extend(
            offers.into_iter().filter(|(_, fits)| *fits && !is_old).map(|(word, _)| keyword(word)),
        );
        found
    }

    /// An output argument's label in a transition, or the members of a domain elsewhere.
    fn suggested_by_parameter(&self, context: Context) -> Vec<Completion> {
        let interface = &self.document.machine().interface;
        match self.parameter() {
            Some((_, param)) if context == Context::Transition => {
                vec![self.assignment(param.register)]
            }
            Some((_, Param { domain: Domain::Set(values), .. })) => {
                let literals =
                    values.iter().filter(|value| !matches!(value.ty(), Type::Enum(_) | Type::Bool));
                literals.map(|value| keyword(&lang::print_value(interface, value))).collect()
            }
            _ => Vec::new(),
        }
    }

    /// The values and functions that an expression in `context` can name, nearest first.
    fn visible(&self, context: Context) -> Vec<Symbol> {
        let mut symbols = Vec::new();
        if let Context::Function(id) = context {
            let params = &self.document.machine().library.functions[id].params;
            symbols.extend((0..params.len()).map(|index| Symbol::Local(id, index)));
        }
        symbols.extend(self.symbols(Namespace::Value).filter(|symbol| match symbol {
            Symbol::Register(_) => context == Context::Transition,
            Symbol::Function(id) => context != Context::Function(*id),
            _ => true,
        }));
        symbols
    }

    fn value(&self, symbol: Symbol) -> Completion {
        let plain = self.plain(symbol);
        let is_call =
            matches!(symbol, Symbol::Function(_) | Symbol::Builtin(_)) && !self.has_arguments;
        Completion { snippet: is_call.then(|| format!("{}($1)", escape(&plain.text))), ..plain }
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
