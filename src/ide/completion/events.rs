//! Completion of inputs, outputs, and the states of a `from` block.

use super::{Completion, Site, escape, keyword, keywords};
use crate::lang::syntax::Token;
use crate::lang::syntax::tree::{Name, Shared};
use crate::lang::{self, Namespace, Symbol, quote_name};
use crate::model::{Domain, Param, Signature};

impl Site<'_> {
    /// In the header of a `from` block.
    pub(super) fn sources(&self, shared: &Shared) -> Vec<Completion> {
        match (self.previous, &shared.except) {
            (Some(Token::Except | Token::Comma), Some((_, excepted))) => {
                self.unlisted(Namespace::State, excepted)
            }
            (Some(Token::From | Token::Comma), _) => {
                let mut found = self.unlisted(Namespace::State, &shared.states);
                let is_alone = shared.states.len() == 1;
                found.extend(self.wildcard(Namespace::State).filter(|_| is_alone));
                found
            }
            (_, None) if self.document.is_wildcard(&shared.states[0]) => keywords(&["except"]),
            _ => Vec::new(),
        }
    }

    pub(super) fn inputs(&self) -> Vec<Completion> {
        let any = self.wildcard(Namespace::Input);
        if let Some(pattern) = self.pattern() {
            let without = pattern.without.is_none().then(|| keyword("without"));
            return self.named(Namespace::Input).into_iter().chain(any).chain(without).collect();
        }
        match self.transition() {
            Some(line) if self.previous == Some(Token::Comma) || self.is_before(",") => {
                self.unlisted(Namespace::Input, &line.inputs)
            }
            Some(_) if !self.is_before("(") => {
                self.events(Namespace::Input).into_iter().chain(any).collect()
            }
            _ => self.events(Namespace::Input),
        }
    }

    pub(super) fn answers(&self) -> Vec<Completion> {
        let mut found = match self.pattern() {
            Some(_) => {
                let any = self.wildcard(Namespace::Output);
                self.named(Namespace::Output).into_iter().chain(any).collect()
            }
            None => self.events(Namespace::Output),
        };
        found.extend(keywords(&["silent", "refused"]));
        found
    }

    /// `_`, unless the file declares that name.
    fn wildcard(&self, namespace: Namespace) -> Option<Completion> {
        let is_declared = self.symbols(namespace).any(|own| self.document.name_of(own) == "_");
        let detail = format!("any {}", namespace.noun());
        (!is_declared).then(|| Completion { detail, ..keyword("_") })
    }

    /// The names that a list does not hold yet.
    fn unlisted(&self, namespace: Namespace, listed: &[Name]) -> Vec<Completion> {
        let listed = self.document.symbols_of(listed);
        let others = self.symbols(namespace).filter(|symbol| !listed.contains(symbol));
        others.map(|symbol| self.plain(symbol)).collect()
    }

    pub(super) fn signature(&self, event: Symbol) -> Option<&Signature> {
        let interface = &self.document.machine().interface;
        match event {
            Symbol::Input(id) => interface.inputs.get(id),
            Symbol::Output(id) => interface.outputs.get(id),
            _ => None,
        }
    }

    /// The event whose argument starts at the probe, and that argument's parameter.
    pub(super) fn parameter(&self) -> Option<(Symbol, &Param)> {
        let call = self.argument_of()?;
        Some((call.callee, self.signature(call.callee)?.params.get(call.earlier.len())?))
    }

    /// In a transition, events come with their parameters; in a test or a sample, with values.
    fn events(&self, namespace: Namespace) -> Vec<Completion> {
        let in_transition = self.transition().is_some();
        let interface = &self.document.machine().interface;
        let argument = |param: &Param| {
            let register = &interface.registers[param.register];
            let value = match &param.domain {
                _ if in_transition => return quote_name(&register.name),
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
            if args.is_empty() || self.is_before("(") {
                return plain;
            }
            let is_fixed = in_transition && namespace == Namespace::Input;
            let stop = |(at, arg): (usize, &String)| match in_transition {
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
}
