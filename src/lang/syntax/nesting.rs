//! Refuses expressions that are too deep, before anything recurses over them.

use super::token::{Lexeme, Token};
use crate::lang::codes;
use crate::lang::diagnostic::Diagnostic;
use crate::lang::limits::{MAX_DEPTH, MAX_NESTING};

/// What is known of the expression inside one pair of brackets.
#[derive(Default)]
struct Level {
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
            Token::OpenParen | Token::OpenBracket => outer.push(std::mem::take(&mut level)),
            Token::CloseParen | Token::CloseBracket => {
                let depth = level.deepest + 1;
                level = outer.pop().unwrap_or_default();
                level.inner = level.inner.max(depth);
            }
            Token::OpenBrace | Token::CloseBrace => (level, outer) = Default::default(),
            Token::Operator(_) | Token::Not | Token::If => level.operators += 1,
            // Two operands side by side belong to different expressions.
            _ if matches!(token, Token::Comma | Token::Equals)
                || token.is_name() && previous.ends_operand() =>
            {
                level = Level { deepest: level.deepest, ..Level::default() };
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
