//! Mends a unit that does not parse, one token at a time (after Burke and Fisher).
//!
//! At an error, every plausible edit is tried, and the one that lets the parser go furthest wins.
//! If none helps, the rest of the unit is dropped and what is open is closed.

use std::cmp::Reverse;

use chumsky::Parser;

use super::complaint;
use super::grammar::Grammar;
use super::token::{DECLARATIONS, Lexeme, Token};
use crate::lang::diagnostic::Diagnostic;
use crate::lang::suggest::closest;
use crate::model::BinaryOp;

/// A longer unit is not mended, since each edit that is tried parses it again.
pub const MAX_LEXEMES: usize = 2_000;
/// Enough to finish `fn` alone, or a few mistakes and then some open brackets.
const MAX_EDITS: usize = 12;
/// An error this soon after an edit is more likely the edit's fault than a new mistake.
const QUIET_LEXEMES: usize = 3;

/// What may be missing. At the end of a unit, the first that fits is also the shortest way on.
pub const INSERTIONS: [Token; 18] = [
    Token::CloseParen,
    Token::CloseBracket,
    Token::CloseBrace,
    Token::Hole,
    Token::Then,
    Token::Else,
    Token::Colon,
    Token::Range,
    Token::SLASH,
    Token::Comma,
    Token::Arrow,
    Token::Assign,
    Token::Equals,
    Token::OpenBrace,
    Token::OpenParen,
    Token::OpenBracket,
    Token::Do,
    Token::GREATER,
];

/// Stands for them all. It is never a sign, as `-` may be.
pub const ANY_OPERATOR: Token = Token::Operator(BinaryOp::Mul);

/// Within an expression these would divide, compare or index, and [`ANY_OPERATOR`] stands for that.
pub fn continues_operand(token: Token) -> bool {
    matches!(token, Token::SLASH | Token::GREATER | Token::OpenBracket)
}

/// In order of preference, among edits that go equally far.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Change {
    /// The token is a known misspelling of this one.
    Respell(Token),
    Insert(Token),
    Delete,
    Replace(Token),
    /// Drop this token and all after it.
    Truncate,
}

#[derive(Clone, Copy, Debug)]
pub struct Edit {
    pub at: usize,
    pub change: Change,
}

pub struct Choice {
    pub edit: Edit,
    /// Whether the unit parses after the edit.
    pub finishes: bool,
    /// Every token that would make it parse, if it were inserted at the same place.
    pub insertions: Vec<Token>,
}

impl Choice {
    /// The keyword or sign that is missing, if it can be no other.
    pub fn sure_insertion(&self) -> Option<Token> {
        match (self.edit.change, self.insertions.as_slice()) {
            (Change::Insert(_), [token]) if !matches!(*token, Token::Hole | ANY_OPERATOR) => {
                Some(*token)
            }
            _ => None,
        }
    }
}

pub struct Mended<T> {
    pub unit: Option<T>,
    pub diagnostics: Vec<Diagnostic>,
    /// Whether the unit is beyond doubt the one that was meant.
    pub certain: bool,
}

pub fn mend<T>(grammar: Grammar<T>, window: &[Lexeme]) -> Mended<T> {
    let mut mended = Mended { unit: None, diagnostics: Vec::new(), certain: true };
    let mut lexemes = window.to_vec();
    let mut quiet_until = 0;
    for _ in 0..MAX_EDITS {
        let error = match grammar(&()).parse(&lexemes).into_result() {
            Ok(unit) => return Mended { unit: Some(unit), ..mended },
            Err(errors) => errors[0].span().start,
        };
        let site = Site { grammar, lexemes: &lexemes, error };
        let choice = site.choose();
        let edit = choice.edit;
        let respelt = matches!(edit.change, Change::Respell(_));
        let after_hole = error > 0 && lexemes[error - 1].token == Token::Hole;
        if respelt || error >= quiet_until && !(after_hole && error == lexemes.len()) {
            mended.diagnostics.push(complaint::explain(&site, &choice));
        }
        mended.certain &=
            respelt || choice.sure_insertion().is_some() && (1..lexemes.len()).contains(&edit.at);
        mended.certain &= !could_close_earlier(edit, &lexemes);
        quiet_until = if edit.change == Change::Truncate || edit.at == lexemes.len() {
            usize::MAX
        } else {
            quiet_until.max(edit.at + if respelt { 1 } else { 1 + QUIET_LEXEMES })
        };
        lexemes = edit.apply(&lexemes);
        if lexemes.is_empty() || window.len() > MAX_LEXEMES {
            break;
        }
    }
    Mended { certain: false, ..mended }
}

/// The `)` that `len(q < 3` lacks fits at the end, but may as well belong before the operator.
fn could_close_earlier(edit: Edit, lexemes: &[Lexeme]) -> bool {
    let mut inside = lexemes[..edit.at].iter().rev().take_while(|l| l.token != Token::OpenParen);
    let compares = |l: &Lexeme| matches!(l.token, Token::Operator(op) if op.gives_bool());
    edit.change == Change::Insert(Token::CloseParen) && inside.any(compares)
}

/// A unit, and the position of the first lexeme that does not fit.
pub struct Site<'a, T> {
    grammar: Grammar<T>,
    pub lexemes: &'a [Lexeme<'a>],
    pub error: usize,
}

impl<T> Site<'_, T> {
    fn choose(&self) -> Choice {
        let edit = Edit { at: self.error, change: Change::Truncate };
        let truncate = Choice { edit, finishes: false, insertions: Vec::new() };
        if self.lexemes.len() > MAX_LEXEMES {
            return truncate;
        }
        let edits = self.candidates();
        let unread = self.lexemes.len() - self.error;
        let helps = |(edit, left): &(Edit, Option<usize>)| match (edit.change, *left) {
            (_, None) => true,
            (Change::Respell(_), Some(left)) => left < unread,
            (Change::Insert(_), Some(left)) => left == 0 || left + 2 <= unread,
            (_, Some(left)) => left + 3 <= unread || left == 0 && unread > 1,
        };
        // A known misspelling is believed even where a guess would go further, short of the end.
        let rank = |(edit, left): &(Edit, Option<usize>)| {
            (left.is_some(), Reverse(matches!(edit.change, Change::Respell(_))), *left)
        };
        let tried: Vec<_> =
            edits.iter().copied().zip(self.unread_after(&edits)).filter(helps).collect();
        let Some(&(edit, left)) = tried.iter().min_by_key(|entry| rank(entry)) else {
            return truncate;
        };
        let as_good = tried.iter().filter_map(|(other, other_left)| match other.change {
            Change::Insert(token)
                if other.at == edit.at && left.is_none() && other_left.is_none() =>
            {
                // These read like `state`, `const` and `test`, and are far less often meant.
                let is_rare = matches!(token, Token::From | Token::Type | Token::Never);
                (!is_rare || other.change == edit.change).then_some(token)
            }
            _ => None,
        });
        Choice { edit, finishes: left.is_none(), insertions: as_good.collect() }
    }

    fn candidates(&self) -> Vec<Edit> {
        let here = |change| Edit { at: self.error, change };
        let mut edits = Vec::new();
        for at in (self.error.saturating_sub(1)..self.lexemes.len().min(self.error + 1)).rev() {
            let spellings = respellings(self.lexemes[at], at == 0);
            edits.extend(spellings.into_iter().map(|t| Edit { at, change: Change::Respell(t) }));
        }
        edits.extend(INSERTIONS.map(|token| here(Change::Insert(token))));
        // Without its closing bracket, a guard runs on into the `/` as if it divided.
        let slash = self.lexemes[..self.error].iter().rposition(|l| l.token == Token::SLASH);
        for closer in [Token::CloseBracket, Token::CloseParen] {
            edits.extend(slash.map(|at| Edit { at, change: Change::Insert(closer) }));
        }
        edits.push(here(Change::Insert(ANY_OPERATOR)));
        if self.error <= 1 && self.lexemes.len() > 1 {
            edits.extend(DECLARATIONS.map(|word| here(Change::Insert(word))));
        }
        if self.error < self.lexemes.len() {
            edits.push(here(Change::Delete));
            edits.extend(INSERTIONS.map(|token| here(Change::Replace(token))));
            edits.push(here(Change::Replace(ANY_OPERATOR)));
        }
        if self.error == 0 && self.lexemes.len() > 2 {
            edits.extend(DECLARATIONS.map(|word| here(Change::Replace(word))));
        }
        if !self.accepted(&[ANY_OPERATOR]).is_empty() {
            edits.retain(|edit| match edit.change {
                Change::Insert(token) | Change::Replace(token) => !continues_operand(token),
                _ => true,
            });
        }
        edits
    }

    /// For each edit, how many lexemes lie from the next error on. None if there is no error.
    fn unread_after(&self, edits: &[Edit]) -> Vec<Option<usize>> {
        let variants: Vec<_> = edits.iter().map(|edit| edit.apply(self.lexemes)).collect();
        let rule = (self.grammar)(&());
        let mut unread = Vec::new();
        for lexemes in &variants {
            let errors = rule.check(lexemes).into_errors();
            unread.push(errors.first().map(|error| lexemes.len() - error.span().start));
        }
        unread
    }

    pub fn is_whole_before_error(&self) -> bool {
        self.unread_after(&[Edit { at: self.error, change: Change::Truncate }]) == [None]
    }

    /// Those of `tokens` that could stand where the error is.
    pub fn accepted(&self, tokens: &[Token]) -> Vec<Token> {
        let start = Site { lexemes: &self.lexemes[..self.error], ..*self };
        let insert = |token: &Token| Edit { at: self.error, change: Change::Insert(*token) };
        let unread = start.unread_after(&tokens.iter().map(insert).collect::<Vec<_>>());
        let fits = tokens.iter().zip(unread).filter(|(_, left)| left.unwrap_or(0) == 0);
        fits.map(|(token, _)| *token).collect()
    }
}

impl Edit {
    fn apply<'t>(self, lexemes: &[Lexeme<'t>]) -> Vec<Lexeme<'t>> {
        let mut edited = lexemes.to_vec();
        match self.change {
            Change::Respell(token) | Change::Replace(token) => edited[self.at].token = token,
            Change::Insert(token) => {
                let start = insertion_point(lexemes, self.at);
                edited.insert(self.at, Lexeme { token, text: "", start });
            }
            Change::Delete => drop(edited.remove(self.at)),
            Change::Truncate => edited.truncate(self.at),
        }
        edited
    }
}

/// The offset at which a token goes that is to stand before `lexemes[at]`.
pub fn insertion_point(lexemes: &[Lexeme], at: usize) -> usize {
    match at.checked_sub(1) {
        Some(previous) => lexemes[previous].end(),
        None => lexemes.first().map_or(0, |first| first.start),
    }
}

/// What people who know other languages mean by a token that is out of place.
fn respellings(lexeme: Lexeme, starts_unit: bool) -> Vec<Token> {
    let equal = Token::Operator(BinaryOp::Eq);
    let mut meant = match lexeme.text {
        "=" => vec![Token::Assign, equal],
        ":" => vec![Token::Assign],
        ":=" => vec![equal, Token::Equals],
        "==" => vec![Token::Assign, Token::Equals],
        "=>" => vec![Token::Arrow, Token::Operator(BinaryOp::Ge)],
        "and" | "AND" => vec![Token::Operator(BinaryOp::And)],
        "or" | "OR" => vec![Token::Operator(BinaryOp::Or)],
        "not" | "NOT" => vec![Token::Not],
        "mod" => vec![Token::Operator(BinaryOp::Rem)],
        "def" | "fun" | "func" | "function" => vec![Token::Fn],
        "var" | "reg" => vec![Token::Register],
        "let" | "constant" => vec![Token::Const],
        "alias" | "typedef" => vec![Token::Type],
        "init" | "start" => vec![Token::Initial],
        _ if lexeme.token.is_reserved() => vec![Token::Name],
        _ => Vec::new(),
    };
    if starts_unit && lexeme.token == Token::Name {
        meant.extend(closest(lexeme.text, DECLARATIONS.map(Token::spelling)).and_then(Token::of));
    }
    meant
}
