//! Puts a syntax error into words, given the edit that mends it.

use super::lexer::code_point;
use super::repair::{
    ANY_OPERATOR, Change, Choice, INSERTIONS, Site, continues_operand, insertion_point,
};
use super::token::{Lexeme, Token, unclosed};
use crate::lang::codes;
use crate::lang::diagnostic::Diagnostic;
use crate::lang::suggest::{one_of, quoted};
use crate::model::BinaryOp;

pub fn explain<T>(site: &Site<T>, choice: &Choice) -> Diagnostic {
    let Choice { edit, finishes, .. } = *choice;
    let found = site.lexemes.get(edit.at);
    if let Some(error) = about_collections(site) {
        return error;
    }
    match (edit.change, found) {
        (Change::Respell(Token::Name), Some(word)) => reserved(word),
        (Change::Respell(token), Some(found)) => misspelt(found, token),
        (_, Some(found)) if found.token == Token::Unknown => stray(found),
        (Change::Insert(token), _) => missing(site, choice, token),
        (change, _) => {
            let error = unexpected(site, site.error, &expectation(site));
            match (change, found) {
                (Change::Delete, Some(sign)) if finishes && is_sign(sign.token) => {
                    error.fix(format!("remove the `{}`", sign.text), sign.span(), "")
                }
                (Change::Replace(ours), Some(sign))
                    if finishes
                        && is_sign(sign.token)
                        && INSERTIONS.contains(&ours)
                        && is_sign(ours) =>
                {
                    error.fix(format!("write `{}`", ours.spelling()), sign.span(), ours.spelling())
                }
                _ => error,
            }
        }
    }
}

/// What other languages do with collections, and this one does not.
fn about_collections<T>(site: &Site<T>) -> Option<Diagnostic> {
    let (before, rest) = site.lexemes.split_at_checked(site.error)?;
    let found = rest.first()?;
    let error = |message: &str, label: &str| {
        Diagnostic::error(codes::UNEXPECTED_TOKEN, message).label(found.span(), label)
    };
    let fits = |token: Token| !site.accepted(&[token]).is_empty();
    let is_in_type = || fits(Token::GREATER) && !fits(ANY_OPERATOR);
    Some(match found.token {
        Token::LESS if is_in_type() => error("collections do not nest", "inside another type")
            .note("a collection holds `int`, `float`, `bool`, `string` or an enum"),
        Token::Operator(BinaryOp::Ge) if is_in_type() => error(
            "a type's `>` needs a space before `=`",
            "this reads as `>=`",
        )
        .fix("add a space", found.span(), "> ="),
        Token::In if fits(ANY_OPERATOR) && before.iter().any(|l| l.token == Token::OpenBracket) => {
            error("`in` is not an operator", "it only gives a parameter its domain")
                .note("`contains(c, x)` tells whether a collection holds `x`")
        }
        _ => return None,
    })
}

fn is_sign(token: Token) -> bool {
    token.spelling().starts_with(|c: char| c.is_ascii_punctuation())
}

fn reserved(word: &Lexeme) -> Diagnostic {
    Diagnostic::error(codes::RESERVED_WORD, format!("`{}` is a reserved word", word.text))
        .label(word.span(), "it cannot stand here")
        .fix("to use it as a name, put it in backticks", word.span(), format!("`{}`", word.text))
}

fn misspelt(found: &Lexeme, meant: Token) -> Diagnostic {
    let ours = meant.spelling();
    let label = match meant {
        Token::Operator(BinaryOp::Eq) => "values are compared with `==`".to_owned(),
        Token::Assign => "a register gets its value with `:=`".to_owned(),
        _ => format!("did you mean `{ours}`?"),
    };
    Diagnostic::error(codes::FOREIGN_SPELLING, format!("expected `{ours}`, found `{}`", found.text))
        .label(found.span(), label)
        .fix(format!("write `{ours}`"), found.span(), ours)
}

fn stray(found: &Lexeme) -> Diagnostic {
    let message = match found.text.chars().all(|c| c.is_ascii_graphic()) {
        true => format!("unexpected `{}`", found.text),
        false => {
            format!("unexpected character {} ({})", quoted(found.text), code_point(found.text))
        }
    };
    Diagnostic::error(codes::UNEXPECTED_TOKEN, message)
        .label(found.span(), "not a sign of this language")
        .note("a name that holds such characters goes between backticks")
}

fn missing<T>(site: &Site<T>, choice: &Choice, token: Token) -> Diagnostic {
    let at = choice.edit.at;
    if token == Token::Hole {
        return unexpected(site, at, describe_hole(site));
    }
    if choice.insertions.len() > 1 {
        return unexpected(
            site,
            at,
            &one_of(&choice.insertions.iter().map(describe).collect::<Vec<_>>()),
        );
    }
    let sign = token.spelling();
    let mut error = unexpected(site, at, &describe(&token));
    let open = unclosed(&site.lexemes[..at]).filter(|open| open.token.closer() == Some(token));
    if let Some(open) = open.filter(|open| open.span() != error.span()) {
        error = error.label(open.span(), "to close this");
    }
    if choice.sure_insertion().is_none() {
        return error;
    }
    let text = match token {
        _ if at == 0 => format!("{sign} "),
        Token::Comma | Token::Colon => sign.to_owned(),
        _ if token.closes() || token == Token::GREATER => sign.to_owned(),
        _ => format!(" {sign}"),
    };
    let point = insertion_point(site.lexemes, at);
    error.fix(format!("add `{sign}`"), point..point, text)
}

fn unexpected<T>(site: &Site<T>, at: usize, expected: &str) -> Diagnostic {
    let (message, span, label) = match site.lexemes.get(at) {
        Some(found) => (
            format!("expected {expected}, found {}", quoted(found.text)),
            found.span(),
            format!("expected {expected}"),
        ),
        None => {
            let last = site.lexemes[at - 1];
            let message = format!("expected {expected} after {}", quoted(last.text));
            (message, last.span(), "something is missing after this".to_owned())
        }
    };
    Diagnostic::error(codes::UNEXPECTED_TOKEN, message).label(span, label)
}

/// All that could stand where the error is.
fn expectation<T>(site: &Site<T>) -> String {
    let mut accepted = site.accepted(&[&[ANY_OPERATOR, Token::In], INSERTIONS.as_slice()].concat());
    if accepted.contains(&Token::Hole) {
        return describe_hole(site).to_owned();
    }
    if site.error == 0 {
        return "a declaration such as `input`, `output` or `state`".to_owned();
    }
    if accepted.contains(&ANY_OPERATOR) {
        accepted.retain(|token| !continues_operand(*token) && *token != Token::OpenParen);
    }
    let mut options: Vec<String> = accepted.iter().map(describe).collect();
    if site.is_whole_before_error() {
        options.push("the end of the line".to_owned());
    }
    one_of(&options)
}

fn describe(token: &Token) -> String {
    if *token == ANY_OPERATOR {
        "an operator".to_owned()
    } else {
        format!("`{}`", token.spelling())
    }
}

fn describe_hole<T>(site: &Site<T>) -> &'static str {
    if !site.accepted(&[Token::Int]).is_empty() {
        return "an expression";
    }
    let previous = site.error.checked_sub(1).map(|at| site.lexemes[at].token);
    match (site.lexemes[0].token, previous) {
        (_, None) | (Token::Sample, _) => "an input",
        (_, Some(Token::Colon)) | (Token::Fn, Some(Token::Arrow)) => "a type",
        (Token::Type, Some(Token::Equals)) | (_, Some(Token::LESS)) => "a type",
        (_, Some(Token::Arrow)) | (Token::From, _) => "a state",
        (_, Some(Token::SLASH)) => "an output, `silent` or `refused`",
        (_, Some(Token::Test | Token::Never)) => "a title in double quotes",
        _ => "a name",
    }
}
