//! Completion inside expressions.

use super::{Completion, Site, escape, keyword, keywords};
use crate::ide::signature::Call;
use crate::lang::syntax::Token;
use crate::lang::syntax::tree::{Answer, ExprKind};
use crate::lang::{self, Context, Intrinsic, Namespace, Symbol, Unresolved};
use crate::model::{Bindings, Builtin, Domain, Notation, Param, Scalar, Type};

/// A type of each kind, to find the built-ins whose result an open parameter can take.
const KINDS: [Type; 7] = [
    Type::Int,
    Type::Float,
    Type::Bool,
    Type::String,
    Type::List(Scalar::Int),
    Type::Set(Scalar::Int),
    Type::Map(Scalar::Int, Scalar::Int),
];

/// How well a name suits the place, best first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Fit {
    Exact,
    /// It has the wanted type once it is indexed.
    Indexed,
    /// It starts a condition, once it is compared.
    Compared,
}

impl Site<'_> {
    pub(super) fn values(&self, wanted: &Unresolved) -> Vec<Completion> {
        let visible = self.visible(wanted.context);
        let before = self.document.tokens_before(self.start);
        if let [.., (Token::Old, _), _] = before {
            let registers = visible.into_iter().filter(|own| matches!(own, Symbol::Register(_)));
            return registers.map(|symbol| self.plain(symbol)).collect();
        }
        if self.argument_of().is_some_and(|call| call.callee == Symbol::Intrinsic(Intrinsic::New)) {
            return self.answered().map(|symbol| self.plain(symbol)).collect();
        }
        let types = self.acceptable(wanted, &visible);
        let fit = |symbol| self.fit(symbol, types.as_deref(), wanted.ty == Some(Type::Bool));
        let exact = self.built_in(Namespace::Value, |symbol| fit(symbol) == Some(Fit::Exact));
        let is_exact = |symbol| {
            exact.iter().any(|own| self.document.name_of(*own) == self.document.name_of(symbol))
        };
        let inexact = self.built_in(Namespace::Value, |symbol| !is_exact(symbol));
        let names = visible.into_iter().chain(exact).chain(inexact);
        let mut ranked: Vec<_> =
            names.filter_map(|symbol| Some((fit(symbol)?, self.value(symbol)))).collect();
        if self.is_in_reach(Intrinsic::New) {
            ranked.extend(self.answered().filter_map(|own| Some((fit(own)?, self.new_value(own)))));
        }
        ranked.sort_by_key(|(fit, _)| *fit);

        let mut found = self.suggested_by_parameter(wanted.context);
        found.extend(ranked.into_iter().map(|(_, completion)| completion));
        found.extend(self.choices(wanted.ty));
        let takes_bool = types.is_none_or(|types| types.contains(&Type::Bool));
        let words = [
            ("true", takes_bool),
            ("false", takes_bool),
            ("else", self.starts_guard()),
            ("old", wanted.context.sees_registers()),
            ("if", true),
        ];
        found.extend(words.into_iter().filter(|(_, fits)| *fits).map(|(word, _)| keyword(word)));
        found
    }

    /// The call of which an argument starts at the probe.
    pub(super) fn argument_of(&self) -> Option<Call> {
        let starts = matches!(self.previous, Some(Token::OpenParen | Token::Comma));
        self.document.enclosing_call(self.start).filter(|call| starts && !call.is_nested)
    }

    /// The types that may stand here. None for any.
    ///
    /// In a call of a built-in, the table says more than the resolver, which needs every argument.
    fn acceptable(&self, wanted: &Unresolved, visible: &[Symbol]) -> Option<Vec<Type>> {
        let call = self.argument_of().filter(|call| matches!(call.callee, Symbol::Builtin(_)));
        let Some(call) = call else { return wanted.ty.map(|ty| vec![ty]) };
        let mut known: Vec<_> =
            visible.iter().filter_map(|own| self.document.type_of(*own)).collect();
        known.extend(KINDS);
        known.sort_unstable();
        known.dedup();
        let mut types = Vec::new();
        for (overload, bound) in call.fitting_overloads() {
            let shape = overload.param(call.earlier.len());
            types.extend(bound.type_of(shape));
            types.extend(known.iter().filter(|ty| bound.with(shape, **ty).is_some()));
        }
        Some(types)
    }

    fn fit(&self, symbol: Symbol, types: Option<&[Type]>, is_condition: bool) -> Option<Fit> {
        if matches!(symbol, Symbol::Intrinsic(_)) {
            return None;
        }
        let Some(types) = types else { return Some(Fit::Exact) };
        let gives = |builtin: Builtin, bound: Bindings| {
            types.iter().any(|ty| bound.with(builtin.row().result, *ty).is_some())
        };
        let is_indexed = |own: Type| {
            let mut rows = Builtin::named(Notation::Index, "[]");
            rows.any(|row| {
                Bindings::default().with(row.param(0), own).is_some_and(|b| gives(row, b))
            })
        };
        match (symbol, self.document.type_of(symbol)) {
            (Symbol::Builtin(builtin), _) if gives(builtin, Bindings::default()) => {
                Some(Fit::Exact)
            }
            (_, Some(own)) if types.contains(&own) => Some(Fit::Exact),
            (_, Some(own)) if is_indexed(own) => Some(Fit::Indexed),
            _ => is_condition.then_some(Fit::Compared),
        }
    }

    /// The values and functions of the file that an expression in `context` can name, nearest first.
    fn visible(&self, context: Context) -> Vec<Symbol> {
        let machine = self.document.machine();
        let mut symbols = Vec::new();
        if let Context::Function(id) = context {
            let params = &machine.library.functions[id].params;
            symbols.extend((0..params.len()).map(|index| Symbol::Local(id, index)));
        }
        // Nothing writes an interface's hidden registers, so its rules cannot read them.
        let is_written = |id| id < machine.interface.registers.len() || !machine.states.is_empty();
        symbols.extend(self.symbols(Namespace::Value).filter(|symbol| match symbol {
            Symbol::Register(id) => context.sees_registers() && is_written(*id),
            Symbol::Function(id) => context != Context::Function(*id),
            _ => true,
        }));
        symbols
    }

    fn value(&self, symbol: Symbol) -> Completion {
        let plain = self.plain(symbol);
        let is_call =
            matches!(symbol, Symbol::Function(_) | Symbol::Builtin(_)) && !self.is_before("(");
        Completion { snippet: is_call.then(|| format!("{}($1)", escape(&plain.text))), ..plain }
    }

    /// Whether no function of the file hides it, and no arguments follow already.
    fn is_in_reach(&self, which: Intrinsic) -> bool {
        let symbol = Symbol::Intrinsic(which);
        !self.is_before("(") && !self.built_in(Namespace::Value, |own| own == symbol).is_empty()
    }

    fn intrinsic(&self, which: Intrinsic, argument: &str) -> Completion {
        let text = format!("{}({argument})", which.name());
        Completion { label: text.clone(), text, ..self.plain(Symbol::Intrinsic(which)) }
    }

    /// `fresh()` and `any()`, if the probe is a whole argument of a transition's output.
    fn choices(&self, ty: Option<Type>) -> Vec<Completion> {
        let event = self.transition().and_then(|line| line.answer.event());
        let mut args = event.iter().flat_map(|event| &event.args).map(|arg| &arg.value.bare().kind);
        let is_whole =
            args.any(|arg| matches!(arg, ExprKind::Name(name) if name.span.start == self.start));
        let choices = [
            (Intrinsic::Fresh, matches!(ty, None | Some(Type::Int | Type::String))),
            (Intrinsic::Any, !ty.is_some_and(Type::is_collection)),
        ];
        let offered =
            choices.into_iter().filter(|(c, fits)| is_whole && *fits && self.is_in_reach(*c));
        offered.map(|(which, _)| self.intrinsic(which, "")).collect()
    }

    /// The parameters of the output that stands before the probe in its transition or pattern.
    fn answered(&self) -> impl Iterator<Item = Symbol> {
        let answer = self.transition().map(|line| &line.answer);
        let event = answer.or(self.pattern().map(|line| &line.answer)).and_then(Answer::event);
        let event = event.filter(|event| event.span.end <= self.start);
        let output = event.and_then(|event| self.document.symbol_of(event.name.span.start));
        let params = output.and_then(|output| self.signature(output)).map(|own| &own.params);
        params.into_iter().flatten().map(|param| Symbol::Register(param.register))
    }

    fn new_value(&self, parameter: Symbol) -> Completion {
        self.intrinsic(Intrinsic::New, &lang::quote_name(self.document.name_of(parameter)))
    }

    /// Another `[` opens a list or an index.
    fn starts_guard(&self) -> bool {
        let open = self.document.tokens_before(self.start).last().map(|(_, span)| span.start);
        let guard = self.transition().and_then(|line| line.guard.as_ref());
        guard.is_some_and(|guard| Some(guard.span.start) == open)
    }

    /// The keyword that goes on with an unfinished `if`.
    pub(super) fn after_expression(&self) -> Vec<Completion> {
        let (mut brackets, mut finished) = (0, 0);
        for (token, _) in self.document.tokens_before(self.start).iter().rev() {
            match token {
                _ if token.closes() => brackets += 1,
                _ if brackets > 0 => brackets -= usize::from(token.opens()),
                Token::Else => finished += 1,
                Token::If if finished > 0 => finished -= 1,
                Token::If => return keywords(&["then"]),
                Token::Then if finished == 0 => return keywords(&["else"]),
                Token::Comma | Token::Assign | Token::Equals => break,
                _ if token.opens() => break,
                _ => {}
            }
        }
        Vec::new()
    }

    pub(super) fn is_update_target(&self) -> bool {
        let mut updates = self.transition().into_iter().flat_map(|line| &line.updates);
        updates.any(|(name, _)| name.span.start == self.start)
    }

    pub(super) fn hidden_registers(&self) -> Vec<Completion> {
        let machine = self.document.machine();
        (machine.interface.registers.len()..machine.start.len())
            .map(|id| self.assignment(id))
            .collect()
    }

    fn assignment(&self, register: usize) -> Completion {
        let plain = self.plain(Symbol::Register(register));
        let is_assigned = self.is_before(":=");
        let text = if is_assigned { plain.text.clone() } else { format!("{} := ", plain.text) };
        Completion { label: text.trim_end().to_owned(), text, ..plain }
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
}
