//! The parameters of the event or function whose arguments are being typed.

use super::Document;
use crate::lang::syntax::Token;
use crate::lang::{Role, Symbol, quote_name};
use crate::model::{Bindings, Builtin, Span, Type};

#[derive(Debug)]
pub struct SignatureHelp {
    /// Only a built-in has more than one.
    pub overloads: Vec<Overload>,
    /// The one that fits the arguments best.
    pub chosen: usize,
    /// It is past the last parameter if there are too many arguments.
    pub active: usize,
}

#[derive(Debug)]
pub struct Overload {
    pub label: String,
    /// Within `label`.
    pub params: Vec<Span>,
    pub doc: String,
}

/// A call or an event, up to an offset among its arguments.
pub(super) struct Call {
    pub callee: Symbol,
    /// For each argument before the offset's, its type if it is one name or literal.
    pub earlier: Vec<Option<Type>>,
    /// Whether the offset is in brackets of the argument's own.
    pub is_nested: bool,
}

impl Call {
    /// The rows of a built-in that take the earlier arguments and one more.
    pub fn fitting_overloads(&self) -> Vec<(Builtin, Bindings)> {
        let Symbol::Builtin(called) = self.callee else { return Vec::new() };
        let bind = |overload: Builtin| {
            let params = overload.row().params.get(..=self.earlier.len())?;
            let mut known =
                params.iter().zip(&self.earlier).filter_map(|(p, ty)| Some((p.1, (*ty)?)));
            let bound =
                known.try_fold(Bindings::default(), |bound, (shape, ty)| bound.with(shape, ty));
            Some((overload, bound?))
        };
        overloads_of(called).filter_map(bind).collect()
    }
}

/// The rows that are written as this one is, itself included.
pub(super) fn overloads_of(builtin: Builtin) -> impl Iterator<Item = Builtin> {
    Builtin::named(builtin.row().notation, builtin.name())
}

impl Document {
    pub fn signature_help(&self, offset: usize) -> Option<SignatureHelp> {
        let call = self.enclosing_call(offset)?;
        let symbols: Vec<_> = match call.callee {
            Symbol::Builtin(called) => overloads_of(called).map(Symbol::Builtin).collect(),
            other => vec![other],
        };
        // While arguments are missing, the overload that was resolved is a guess.
        let fitting = call.fitting_overloads().into_iter().map(|(row, _)| Symbol::Builtin(row));
        let best = fitting.min_by_key(|symbol| *symbol != call.callee).unwrap_or(call.callee);
        Some(SignatureHelp {
            chosen: symbols.iter().position(|symbol| *symbol == best)?,
            overloads: symbols.into_iter().map(|own| self.overload(own)).collect::<Option<_>>()?,
            active: call.earlier.len(),
        })
    }

    fn overload(&self, symbol: Symbol) -> Option<Overload> {
        let mut label = quote_name(self.name_of(symbol)) + "(";
        let mut params = Vec::new();
        for param in &self.params_of(symbol)? {
            label += if params.is_empty() { "" } else { ", " };
            params.push(label.len()..label.len() + param.len());
            label += param;
        }
        let result = match symbol {
            Symbol::Builtin(builtin) => Some(builtin.row().result.to_string()),
            _ => self
                .type_of(symbol)
                .map(|ty| crate::lang::print_type(&self.machine().interface, ty)),
        };
        label += &result.map_or(")".to_owned(), |result| format!(") -> {result}"));
        Some(Overload { label, params, doc: self.doc_of(symbol).to_owned() })
    }

    /// The innermost call that is open at `offset`, through any literals, indexes and brackets.
    /// This goes by tokens, since it is often not closed yet.
    pub(super) fn enclosing_call(&self, offset: usize) -> Option<Call> {
        let tokens = self.tokens_before(offset);
        let tokens = &tokens[self.tokens_before(self.unit_start(offset)?).len()..];
        let (mut depth, mut commas, mut is_nested) = (0, Vec::new(), false);
        for (at, (token, span)) in tokens.iter().enumerate().rev() {
            let name = tokens[..at].last().filter(|(token, _)| token.is_name());
            match (token, name) {
                _ if token.closes() => depth += 1,
                _ if depth > 0 => depth -= usize::from(token.opens()),
                (Token::OpenParen, Some((_, name))) => {
                    let found =
                        self.reference_at(name.start).filter(|r| r.role != Role::Declaration)?;
                    let bounds: Vec<_> = [at].into_iter().chain(commas.into_iter().rev()).collect();
                    let types = bounds.windows(2).map(|b| self.plain_type(&tokens[b[0] + 1..b[1]]));
                    return Some(Call {
                        callee: found.symbol,
                        earlier: types.collect(),
                        is_nested,
                    });
                }
                _ if token.opens() => (commas, is_nested) = (Vec::new(), true),
                (Token::Comma, _) => commas.push(at),
                (Token::Arrow, _) => break,
                // An event is never an argument, so any bracket before it is another event's.
                _ if matches!(
                    self.symbol_of(span.start),
                    Some(Symbol::Input(_) | Symbol::Output(_))
                ) =>
                {
                    break;
                }
                _ => {}
            }
        }
        None
    }

    /// Where the last declaration, or line of a block, starts that does so before `offset`.
    fn unit_start(&self, offset: usize) -> Option<usize> {
        let items = &self.tree().items;
        let item = items[..items.partition_point(|item| item.span.start < offset)].last()?;
        let line = item.kind.lines().into_iter().rfind(|line| line.start < offset);
        Some(line.map_or(item.span.start, |line| line.start))
    }

    fn plain_type(&self, argument: &[(Token, Span)]) -> Option<Type> {
        match argument {
            [(Token::Int, _)] => Some(Type::Int),
            [(Token::Float, _)] => Some(Type::Float),
            [(Token::String, _)] => Some(Type::String),
            [(Token::True | Token::False, _)] => Some(Type::Bool),
            [(_, name)] => self.type_of(self.symbol_of(name.start)?),
            _ => None,
        }
    }
}
