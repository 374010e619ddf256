//! Text to tokens. Spellings from other notations are reported and read as what they stand for.

use logos::Logos;

use super::token::{Lexeme, MultilineNames, Token};
use crate::lang::diagnostic::Diagnostic;
use crate::lang::{codes, limits};
use crate::model::Span;

#[derive(Default)]
pub struct Lexed<'t> {
    pub lexemes: Vec<Lexeme<'t>>,
    pub comments: Vec<Span>,
    pub diagnostics: Vec<Diagnostic>,
}

/// Reads a part of `text`. Spans count from the start of the whole.
pub fn lex(text: &str, part: Span, names: MultilineNames) -> Result<Lexed<'_>, Diagnostic> {
    let mut lexed = Lexed::default();
    let mut tokens = Token::lexer_with_extras(&text[part.clone()], names).spanned();
    for (token, span) in tokens.by_ref().take(limits::MAX_TOKENS) {
        let span = part.start + span.start..part.start + span.end;
        let token = token.unwrap_or(Token::Unknown);
        lexed.take(Lexeme { token, start: span.start, text: &text[span] });
    }
    if tokens.next().is_some() {
        let message = format!("the file has more than {} words and signs", limits::MAX_TOKENS);
        return Err(Diagnostic::error(codes::LIMIT, message));
    }
    Ok(lexed)
}

impl<'t> Lexed<'t> {
    fn take(&mut self, lexeme: Lexeme<'t>) {
        let token = match lexeme.token {
            Token::Comment => return self.comments.push(lexeme.span()),
            Token::ForeignComment => return self.report(|| foreign_comment(lexeme)),
            Token::Int => number_kind(lexeme.text).unwrap_or_else(|| self.hole(bad_number, lexeme)),
            Token::String if unquote_string(lexeme.text).is_none() => self.hole(bad_string, lexeme),
            Token::QuotedName if unquote_name(lexeme.text).is_none() => self.hole(bad_name, lexeme),
            Token::ForeignString => self.hole(foreign_string, lexeme),
            Token::Unknown => match stands_for(lexeme.text) {
                Some(ours) => {
                    self.report(|| foreign_sign(lexeme, ours));
                    let Some(token) = Token::of(ours) else { return };
                    token
                }
                None => Token::Unknown,
            },
            token => token,
        };
        self.lexemes.push(Lexeme { token, ..lexeme });
    }

    fn hole(&mut self, explain: fn(Lexeme) -> Diagnostic, lexeme: Lexeme) -> Token {
        self.report(|| explain(lexeme));
        Token::Hole
    }

    fn report(&mut self, diagnostic: impl FnOnce() -> Diagnostic) {
        if self.diagnostics.len() <= limits::MAX_ERRORS {
            self.diagnostics.push(diagnostic());
        }
    }
}

/// Our spelling of a sign from mathematics, a word processor or another language.
fn stands_for(sign: &str) -> Option<&'static str> {
    Some(match sign {
        "≤" | "⩽" | "=<" => "<=",
        "≥" | "⩾" => ">=",
        "≠" | "<>" | "!==" => "!=",
        "===" | "≡" => "==",
        "∧" => "&&",
        "∨" => "||",
        "¬" => "!",
        "→" | "⟶" | "⇒" | "-->" | "–>" | "—>" | "−>" => "->",
        "≔" | "←" => ":=",
        "−" | "–" | "—" => "-",
        "×" | "⋅" | "∗" => "*",
        "÷" | "∕" => "/",
        ".." | "..." | "…" => "..=",
        "∈" => "in",
        "，" => ",",
        "：" => ":",
        "（" => "(",
        "）" => ")",
        ";" | "\u{200b}" | "\u{2060}" | "\u{ad}" => "",
        _ => return None,
    })
}

fn foreign_sign(lexeme: Lexeme, ours: &str) -> Diagnostic {
    let (sign, span) = (lexeme.text, lexeme.span());
    let error = |message: String, label: &str| {
        Diagnostic::error(codes::FOREIGN_SPELLING, message).label(span.clone(), label)
    };
    match (sign, ours) {
        (";", _) => error("unexpected `;`".into(), "nothing is needed to end a line").fix(
            "remove it",
            span.clone(),
            "",
        ),
        (_, "") => error(format!("invisible character {}", code_point(sign)), "it is here").fix(
            "remove it",
            span.clone(),
            "",
        ),
        (_, "..=") => {
            error(format!("a range is written with `..=`, not `{sign}`"), "in this range")
                .note("both ends belong to the range")
                .fix("write `..=`", span.clone(), ours)
        }
        _ => error(format!("`{sign}` is written `{ours}`"), "not a sign of this language").fix(
            format!("write `{ours}`"),
            span.clone(),
            ours,
        ),
    }
}

pub fn code_point(text: &str) -> String {
    format!("U+{:04X}", text.chars().next().map_or(0, u32::from))
}

fn foreign_comment(lexeme: Lexeme) -> Diagnostic {
    let block = lexeme.text.strip_prefix("/*");
    let opening = lexeme.start..lexeme.start + if block.is_some() { "/*".len() } else { "#".len() };
    let error = Diagnostic::error(codes::FOREIGN_SPELLING, "comments start with `//`")
        .label(opening.clone(), "not a comment in this language");
    match block {
        Some(_) => error.note("a comment runs to the end of its line"),
        None => error.fix("write `//`", opening, "//"),
    }
}

fn foreign_string(lexeme: Lexeme) -> Diagnostic {
    let error = Diagnostic::error(codes::FOREIGN_SPELLING, "strings take straight double quotes")
        .label(lexeme.span(), "quoted in another way");
    let mut inner = lexeme.text.chars();
    inner.next();
    match inner.next_back() {
        Some('“' | '”' | '"' | '\'' | '‘' | '’') => {
            error.fix("write `\"`", lexeme.span(), quote_string(inner.as_str()))
        }
        _ => error,
    }
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// The value of `42`, `1_000`, `0xA5` or `0b101`. One that is too large is the greatest there is.
pub fn read_int(text: &str) -> Option<u64> {
    let prefixed = |(prefix, radix)| Some((text.strip_prefix(prefix)?, radix));
    let (digits, radix) =
        [("0x", 16), ("0b", 2)].into_iter().find_map(prefixed).unwrap_or((text, 10));
    let is_group = |group: &str| !group.is_empty() && group.chars().all(|c| c.is_digit(radix));
    let append = |n: u64, digit: u32| n.saturating_mul(radix.into()).saturating_add(digit.into());
    let value = || digits.chars().filter_map(|c| c.to_digit(radix)).fold(0, append);
    digits.split('_').all(is_group).then(value)
}

fn number_kind(text: &str) -> Option<Token> {
    if read_int(text).is_some() {
        return Some(Token::Int);
    }
    let mantissa = text.split(['e', 'E']).next()?;
    let finite = text.parse().is_ok_and(f64::is_finite);
    (finite && mantissa.split('.').all(is_digits)).then_some(Token::Float)
}

fn bad_number(lexeme: Lexeme) -> Diagnostic {
    let (text, span) = (lexeme.text.replace('_', ""), lexeme.span());
    let text = text.replacen("0X", "0x", 1).replacen("0B", "0b", 1);
    let octal = text.strip_prefix("0o").and_then(|digits| i64::from_str_radix(digits, 8).ok());
    let int = read_int(&text).map(|_| text.clone()).or(octal.map(|n| n.to_string()));
    let error = |message: &str, label: &str| {
        Diagnostic::error(codes::BAD_NUMBER, message).label(span.clone(), label)
    };
    let meant = match (int, text.parse::<f64>()) {
        (Some(int), _) => int,
        (_, Ok(x)) if x.is_finite() => format!("{x:?}"),
        (_, Ok(_)) => return error("this float is too large", "above 1.8e308"),
        _ => {
            return error("malformed number", "neither a number nor a name")
                .note("a name that starts with a digit goes between backticks");
        }
    };
    error("malformed number", "numbers look like `42`, `1_000`, `0xA5`, `0b101`, `0.5` or `1e-3`")
        .fix(format!("write `{meant}`"), span.clone(), meant)
}

/// Whether quoted text ends with a quote of its own that is not escaped.
fn is_closed(text: &str, quote: char) -> bool {
    let inner = text[1..].strip_suffix(quote);
    inner.is_some_and(|inner| (inner.len() - inner.trim_end_matches('\\').len()) % 2 == 0)
}

fn bad_string(lexeme: Lexeme) -> Diagnostic {
    let span = lexeme.span();
    if is_closed(lexeme.text, '"') {
        let literally = quote_string(&lexeme.text[1..lexeme.text.len() - 1]);
        return Diagnostic::error(codes::BAD_QUOTING, "malformed string")
            .label(span.clone(), "has an unknown escape or a control character")
            .note(r#"the escapes are JSON's: \" \\ \/ \b \f \n \r \t \uXXXX"#)
            .fix("take the text literally", span, literally);
    }
    let error = Diagnostic::error(codes::BAD_QUOTING, "this string is never closed")
        .label(span.clone(), "no closing `\"` on this line");
    match lexeme.text.find('”') {
        Some(at) => {
            let curly = span.start + at..span.start + at + '”'.len_utf8();
            error.fix("close it with a straight quote", curly, "\"")
        }
        None => error,
    }
}

fn bad_name(lexeme: Lexeme) -> Diagnostic {
    let (message, label) = match is_closed(lexeme.text, '`') {
        true => ("unknown escape in a name", r"only \` and \\ are escapes here"),
        false => ("this name is never closed", "no closing backtick on this line"),
    };
    Diagnostic::error(codes::BAD_QUOTING, message).label(lexeme.span(), label)
}

pub fn quote_string(text: &str) -> String {
    serde_json::Value::from(text).to_string()
}

pub fn unquote_string(quoted: &str) -> Option<String> {
    serde_json::from_str(quoted).ok()
}

/// The name that a token spells, with or without backticks.
pub fn unquote_name(text: &str) -> Option<String> {
    let Some(inner) = text.strip_prefix('`') else { return Some(text.to_owned()) };
    let (mut name, mut chars) = (String::new(), inner.chars());
    loop {
        match chars.next()? {
            '`' => return chars.next().is_none().then_some(name),
            '\\' => name.push(chars.next().filter(|c| matches!(c, '`' | '\\'))?),
            c => name.push(c),
        }
    }
}
