//! Refuses expressions that are too deep, before anything recurses over them.

use super::token::{Lexeme, Token};
use crate::lang::codes;
use crate::lang::diagnostic::Diagnostic;
use crate::lang::limits::{MAX_DEPTH, MAX_NESTING};

/// What is known of the expression inside one pair of brackets.
#[derive(Default)]
struct Level {
    /// Whether the brackets are the braces of a set or a map.
    is_braced: bool,
    /// Operators since the last comma.
    operators: usize,
    /// The deepest bracketed part since the last comma.
    inner: usize,
    /// The deepest expression so far.
    deepest: usize,
}

/// The depth of a tree is at most the operators of a level plus the depth of its deepest bracket.
pub fn check(lexemes: &[Lexeme]) -> Result<(), Diagnostic> {
    let (mut level, mut outer) = (Level::default(), Vec::new());
    let mut previous = Token::Comma;
    for lexeme in lexemes {
        let token = lexeme.token;
        match token {
            // The braces of a block, an enum or a domain follow a word, and are in no expression.
            Token::OpenBrace if previous.ends_operand() => (level, outer) = Default::default(),
            Token::CloseBrace if !level.is_braced => (level, outer) = Default::default(),
            _ if token.opens() => {
                // Each index of `q[0][0]` stands above the one before.
                level.operators += usize::from(previous == Token::CloseBracket);
                let inner = Level { is_braced: token == Token::OpenBrace, ..Level::default() };
                outer.push(std::mem::replace(&mut level, inner));
            }
            _ if token.closes() => {
                let depth = level.deepest + 1;
                level = outer.pop().unwrap_or_default();
                level.inner = level.inner.max(depth);
            }
            _ if token.is_operator() || token == Token::If => level.operators += 1,
            // Two operands side by side belong to different expressions.
            _ if matches!(token, Token::Comma | Token::Colon | Token::Equals)
                || token.is_name() && previous.ends_operand() =>
            {
                level = Level { operators: 0, inner: 0, ..level };
            }
            _ => {}
        }
        level.deepest = level.deepest.max(level.operators + level.inner);
        let refuse = |message: String| {
            let error = Diagnostic::error(codes::LIMIT, message);
            Err(error.label(lexeme.span(), "the limit is passed here"))
        };
        if outer.len() > MAX_NESTING {
            return refuse(format!("brackets are nested more than {MAX_NESTING} deep"));
        }
        if level.deepest > MAX_DEPTH {
            return refuse(format!("an expression chains more than {MAX_DEPTH} operators"));
        }
        previous = token;
    }
    Ok(())
}
