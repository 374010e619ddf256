//! Types as they are written: names, collections and aliases.

use super::{Alias, Namespace, Resolver, Role, Symbol};
use crate::lang::codes;
use crate::lang::diagnostic::Diagnostic;
use crate::lang::suggest::{counted, quoted};
use crate::lang::syntax::tree::{self, ItemKind, Name};
use crate::model::{Container, Domain, Scalar, Span, Type};

impl<'a> Resolver<'a> {
    pub(super) fn written_aliases(&self) -> impl Iterator<Item = &'a tree::Param> + use<'a> {
        self.tree.items.iter().filter_map(|item| match &item.kind {
            ItemKind::Alias(alias) => Some(alias),
            _ => None,
        })
    }

    pub(super) fn declare_alias(&mut self, item: &tree::Item) {
        let ItemKind::Alias(tree::Param { name, .. }) = &item.kind else { return };
        let symbol = Symbol::Alias(self.out.aliases.len());
        self.declare(name, symbol);
        self.document(symbol, item.span.start);
        self.out.aliases.push(Alias { name: name.text.clone(), ty: None, domain: Domain::Any });
    }

    pub(super) fn define_aliases(&mut self) {
        for (id, alias) in self.written_aliases().enumerate() {
            let ty = self.resolve_type(&alias.ty);
            let mut named = [&alias.ty.name].into_iter().chain(&alias.ty.args);
            let is_alias = |name: &&Name| {
                matches!(self.find(Namespace::Type, &name.text), Some(Symbol::Alias(_)))
            };
            // Before `<`, a name is a container's.
            match named.by_ref().skip(usize::from(!alias.ty.args.is_empty())).find(is_alias) {
                Some(other) => {
                    let label = "write out the type that it stands for";
                    let error =
                        Diagnostic::error(codes::WRONG_KIND, "an alias names no other alias");
                    self.report(error.label(other.span.clone(), label));
                }
                None => self.out.aliases[id].ty = ty,
            }
        }
    }

    /// The alias that a type is, if it is one.
    pub(super) fn alias(&self, written: &tree::Type) -> Option<&Alias> {
        match self.find(Namespace::Type, &written.name.text)? {
            Symbol::Alias(id) if written.args.is_empty() => Some(&self.out.aliases[id]),
            _ => None,
        }
    }

    pub(super) fn resolve_type(&mut self, written: &tree::Type) -> Option<Type> {
        let tree::Type { name, args, span } = written;
        if args.is_empty() {
            return self.named_type(name);
        }
        let scalars: Vec<Option<Scalar>> = args.iter().map(|arg| self.scalar(arg)).collect();
        let container = self.container(name)?;
        let wanted = if container == Container::Map { 2 } else { 1 };
        if args.len() != wanted {
            let message = format!("{} takes {}", quoted(&name.text), counted(wanted, "type"));
            let label = format!("write it as `{}`", example(container));
            self.report(
                Diagnostic::error(codes::ARGUMENT_COUNT, message).label(span.clone(), label),
            );
            return None;
        }
        let ty = container.of(scalars[0]?, scalars.get(1).copied().flatten())?;
        self.valid(ty, span)
    }

    fn container(&mut self, name: &Name) -> Option<Container> {
        let found = container_named(&name.text);
        if let Some(container) = found {
            self.refer(name, Symbol::Container(container), Role::Read);
            return found;
        }
        let message = format!("{} is no kind of collection", quoted(&name.text));
        let error = Diagnostic::error(codes::UNKNOWN_NAME, message)
            .label(name.span.clone(), "expected `list`, `set` or `map`");
        let meant = match name.text.to_lowercase().as_str() {
            "list" | "vec" | "array" | "seq" | "queue" | "stack" | "deque" => Some("list"),
            "set" | "hashset" => Some("set"),
            "map" | "hashmap" | "dict" | "table" => Some("map"),
            _ => None,
        };
        self.report(match meant {
            Some(meant) => error.fix(format!("write `{meant}`"), name.span.clone(), meant),
            None => error,
        });
        None
    }

    fn named_type(&mut self, name: &Name) -> Option<Type> {
        let is_declared = self.find(Namespace::Type, &name.text).is_some();
        if let Some(container) = container_named(&name.text).filter(|_| !is_declared) {
            let message = format!("a {} needs the type of what it holds", container.name());
            let error = Diagnostic::error(codes::ARGUMENT_COUNT, message)
                .label(name.span.clone(), "that goes between `<` and `>`");
            self.report(error.fix("for instance", name.span.clone(), example(container)));
            return None;
        }
        let ty = match self.look_up(Namespace::Type, name, None)? {
            Symbol::Enum(id) => Some(Type::Enum(id)),
            Symbol::Alias(id) => self.out.aliases[id].ty,
            Symbol::Primitive(ty) => Some(ty),
            _ => None,
        };
        self.flaws += usize::from(ty.is_none());
        ty
    }

    fn scalar(&mut self, name: &Name) -> Option<Scalar> {
        let scalar = self.named_type(name)?.scalar();
        if scalar.is_none() {
            let error = Diagnostic::error(codes::TYPE_MISMATCH, "collections do not nest");
            self.report(error.label(name.span.clone(), "this is a collection itself"));
        }
        scalar
    }

    /// The type, unless the language has no such collection.
    pub(super) fn valid(&mut self, ty: Type, span: &Span) -> Option<Type> {
        if !ty.has_float_keys() {
            return Some(ty);
        }
        let message = "a `float` cannot be a member of a set or a key of a map";
        let error = Diagnostic::error(codes::TYPE_MISMATCH, message)
            .label(span.clone(), format!("this would be {}", self.type_name(ty)));
        self.report(error.note("floats match within a tolerance, so they cannot be looked up"));
        None
    }

    /// The type of an event's parameter, unless it cannot be sent or shown.
    pub(super) fn parameter_type(&mut self, written: &tree::Type, event: Symbol) -> Option<Type> {
        let ty = self.resolve_type(written)?;
        let (message, note) = match (ty.container(), event) {
            (None, _) | (Some(Container::List), Symbol::Output(_)) => return Some(ty),
            (Some(_), Symbol::Output(_)) => (
                "an output's parameter cannot be a set or a map",
                "declare a `list`, and give it `sort(s)`, `sort(keys(m))` or `values(m)`",
            ),
            (Some(_), _) => {
                ("an input's parameter cannot be a collection", "send its items one at a time")
            }
        };
        let error = Diagnostic::error(codes::TYPE_MISMATCH, message)
            .label(written.span.clone(), format!("this is {}", self.type_name(ty)));
        self.report(error.note(note));
        None
    }
}

fn container_named(name: &str) -> Option<Container> {
    Container::ALL.into_iter().find(|container| container.name() == name)
}

fn example(container: Container) -> &'static str {
    match container {
        Container::List => "list<int>",
        Container::Set => "set<int>",
        Container::Map => "map<string, int>",
    }
}
