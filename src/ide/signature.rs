//! The parameters of the event or function whose arguments are being typed.

use super::Document;
use crate::lang::syntax::Token;
use crate::lang::{Role, Symbol, quote_name};
use crate::model::Span;

#[derive(Debug)]
pub struct SignatureHelp {
    pub label: String,
    /// Within `label`.
    pub params: Vec<Span>,
    /// It is past the last parameter if there are too many arguments.
    pub active: usize,
    pub doc: String,
}

impl Document {
    pub fn signature_help(&self, offset: usize) -> Option<SignatureHelp> {
        let (symbol, active) = self.enclosing_call(offset)?;
        let params = self.params_of(symbol)?;
        let mut label = quote_name(self.name_of(symbol)) + "(";
        let mut spans = Vec::new();
        for param in &params {
            label += if spans.is_empty() { "" } else { ", " };
            spans.push(label.len()..label.len() + param.len());
            label += param;
        }
        label += ")";
        if let Some(ty) = self.type_of(symbol) {
            label += &format!(" -> {}", crate::lang::print_type(&self.machine().interface, ty));
        }
        Some(SignatureHelp { label, params: spans, active, doc: self.doc_of(symbol).to_owned() })
    }

    /// What is called by the innermost open bracket, and how many commas have followed.
    /// This goes by tokens, since the bracket is often not closed yet.
    pub(super) fn enclosing_call(&self, offset: usize) -> Option<(Symbol, usize)> {
        let tokens = self.tokens_before(offset);
        let (mut depth, mut commas) = (0, 0);
        for (at, (token, span)) in tokens.iter().enumerate().rev() {
            match token {
                Token::CloseParen => depth += 1,
                Token::OpenParen if depth > 0 => depth -= 1,
                Token::OpenParen => {
                    let name = at
                        .checked_sub(1)
                        .map(|name| &tokens[name])
                        .filter(|(token, _)| token.is_name());
                    if let Some((_, name)) = name {
                        let callee = self
                            .reference_at(name.start)
                            .filter(|found| found.role != Role::Declaration)?;
                        return Some((callee.symbol, commas));
                    }
                    commas = 0;
                }
                Token::Comma if depth == 0 => commas += 1,
                Token::OpenBrace
                | Token::CloseBrace
                | Token::OpenBracket
                | Token::CloseBracket
                | Token::Arrow => break,
                // An event is never an argument, so any bracket before it is another line's.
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
}
