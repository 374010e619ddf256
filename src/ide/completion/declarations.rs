//! Completion of declarations and of the types in them.

use super::{Completion, PROBE, Site, keyword, keywords};
use crate::lang::lines::starts_line;
use crate::lang::syntax::tree::ItemKind;
use crate::lang::syntax::{DECLARATIONS, Token};
use crate::lang::{self, Namespace, Symbol};
use crate::model::{Container, Type};

impl Site<'_> {
    /// The probe is no use of a name: it declares one, or it is where a keyword belongs.
    pub(super) fn undeclared(&self) -> Vec<Completion> {
        let (machine, interface) = (self.document.machine(), &self.document.machine().interface);
        let observable =
            (0..interface.registers.len()).filter(|id| interface.registers[*id].name != PROBE);
        match (self.kind(), self.previous) {
            (
                Some(ItemKind::State(_) | ItemKind::From(_)),
                Some(Token::OpenParen | Token::Comma),
            ) => {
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
            _ if starts_line(&self.document.text, self.start) && self.item.is_none() => {
                self.declarations()
            }
            (Some(kind @ (ItemKind::Input(_) | ItemKind::Alias(_))), _)
                if self.follows_type(kind) =>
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

    /// Whether a type that could have a domain ends just before the probe.
    fn follows_type(&self, kind: &ItemKind) -> bool {
        let end = self.document.tokens_before(self.start).last().map(|(_, span)| span.end);
        kind.types().iter().any(|ty| ty.args.is_empty() && Some(ty.span.end) == end)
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
                Token::From => ("from", " ${1:_} {\n  $0\n}"),
                Token::Never => ("never", " \"${1:title}\" {\n  $0\n}"),
                Token::Type => ("type", " ${1:Name} = ${2:int in 0..=9}"),
                Token::Enum => ("enum", " ${1:Name} { $0 }"),
                Token::Fn => ("fn", " ${1:name}($2) -> ${3:int} = $0"),
                Token::Const => ("const", " ${1:name} = $0"),
                _ => (token.spelling(), " $0"),
            };
            Some(Completion { snippet: Some([text, rest].concat()), ..keyword(text) })
        };
        DECLARATIONS.into_iter().filter_map(offer).collect()
    }

    /// The types that the language allows here.
    pub(super) fn types(&self) -> Vec<Completion> {
        let is_around = |written: &&lang::syntax::tree::Type| {
            written.args.iter().any(|arg| arg.span.start == self.start)
        };
        let outer = self.kind().into_iter().flat_map(ItemKind::types).find(is_around);
        let is_key = self.previous == Some(Token::LESS)
            && outer.is_some_and(|outer| outer.name.text != Container::List.name());
        let admits = |container: Container| match self.kind() {
            _ if outer.is_some() => false,
            Some(ItemKind::Input(_)) => false,
            Some(ItemKind::Output(_)) => container == Container::List,
            _ => true,
        };
        let fits = |ty: Type| ty.container().is_none_or(admits) && !(is_key && ty == Type::Float);
        let is_allowed = |symbol: Symbol| match symbol {
            Symbol::Container(container) => admits(container),
            Symbol::Primitive(ty) => fits(ty),
            Symbol::Alias(_) if matches!(self.kind(), Some(ItemKind::Alias(_))) => false,
            Symbol::Alias(id) => self.document.analysis.resolution.aliases[id].ty.is_none_or(fits),
            _ => true,
        };
        let declared = self.symbols(Namespace::Type).filter(|symbol| is_allowed(*symbol));
        let all = declared.chain(self.built_in(Namespace::Type, is_allowed));
        all.map(|symbol| self.type_named(symbol)).collect()
    }

    fn type_named(&self, symbol: Symbol) -> Completion {
        let plain = self.plain(symbol);
        let args = match symbol {
            _ if self.is_before("<") => return plain,
            Symbol::Container(Container::Map) => "${1:string}, ${2:int}",
            Symbol::Container(_) => "${1:int}",
            _ => return plain,
        };
        Completion { snippet: Some(format!("{}<{args}>", plain.text)), ..plain }
    }
}
