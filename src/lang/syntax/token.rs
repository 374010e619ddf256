//! The words and signs of the language.

use logos::{Lexer, Logos};

use crate::model::{BinaryOp, Span};

/// Whether a name in backticks may go on past the end of its line.
#[derive(Clone, Copy, Default)]
pub struct MultilineNames(pub bool);

#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
#[logos(extras = MultilineNames)]
#[logos(skip r"[\s\u{feff}]+")]
pub enum Token {
    #[regex(r"[\p{XID_Start}_]\p{XID_Continue}*")]
    Name,
    #[token("`", quoted_name)]
    QuotedName,
    /// The lexer finds every number as an `Int`, well formed or not, and sorts them afterwards.
    #[regex(r"\.?[0-9]", number)]
    Int,
    Float,
    #[token("\"", |lexer| close(lexer, &['"'], false))]
    String,
    #[token("//", rest_of_line)]
    Comment,

    #[token("machine")]
    Machine,
    #[token("enum")]
    Enum,
    #[token("const")]
    Const,
    #[token("fn")]
    Fn,
    #[token("input")]
    Input,
    #[token("output")]
    Output,
    #[token("register")]
    Register,
    #[token("sample")]
    Sample,
    #[token("initial")]
    Initial,
    #[token("state")]
    State,
    #[token("test")]
    Test,
    #[token("in")]
    In,

    #[token("if")]
    If,
    #[token("then")]
    Then,
    #[token("else")]
    Else,
    #[token("do")]
    Do,
    #[token("old")]
    Old,
    #[token("true")]
    True,
    #[token("false")]
    False,
    #[token("silent")]
    Silent,
    #[token("refused")]
    Refused,

    #[token("(")]
    OpenParen,
    #[token(")")]
    CloseParen,
    #[token("[")]
    OpenBracket,
    #[token("]")]
    CloseBracket,
    #[token("{")]
    OpenBrace,
    #[token("}")]
    CloseBrace,
    #[token(",")]
    Comma,
    #[token(":")]
    Colon,
    #[token(":=")]
    Assign,
    #[token("=")]
    Equals,
    #[token("->")]
    Arrow,
    #[token("..=")]
    Range,
    #[token("!")]
    Not,
    #[token("||", |_| BinaryOp::Or)]
    #[token("&&", |_| BinaryOp::And)]
    #[token("==", |_| BinaryOp::Eq)]
    #[token("!=", |_| BinaryOp::Ne)]
    #[token("<", |_| BinaryOp::Lt)]
    #[token("<=", |_| BinaryOp::Le)]
    #[token(">", |_| BinaryOp::Gt)]
    #[token(">=", |_| BinaryOp::Ge)]
    #[token("+", |_| BinaryOp::Add)]
    #[token("-", |_| BinaryOp::Sub)]
    #[token("*", |_| BinaryOp::Mul)]
    #[token("/", |_| BinaryOp::Div)]
    #[token("%", |_| BinaryOp::Rem)]
    Operator(BinaryOp),

    #[token("#", rest_of_line)]
    #[token("/*", block_comment)]
    ForeignComment,
    #[regex("[“”„]", |lexer| close(lexer, &['“', '”', '"'], false))]
    #[regex("['‘’]", |lexer| close(lexer, &['\'', '‘', '’'], false))]
    ForeignString,
    /// Signs of other notations, and any character that starts no token.
    #[regex(r"===|!==|<>|=<|=>|-->|\.\.\.?|[–—−]>")]
    Unknown,
    /// Stands for a name, a title or an expression that is missing or malformed, and reported.
    Hole,
}

/// The keywords that start a declaration.
pub const DECLARATIONS: [Token; 11] = [
    Token::Input,
    Token::Output,
    Token::State,
    Token::Test,
    Token::Const,
    Token::Fn,
    Token::Enum,
    Token::Register,
    Token::Sample,
    Token::Initial,
    Token::Machine,
];

impl Token {
    pub const SLASH: Token = Token::Operator(BinaryOp::Div);
    pub const MINUS: Token = Token::Operator(BinaryOp::Sub);

    pub fn starts_declaration(self) -> bool {
        DECLARATIONS.contains(&self)
    }

    /// Keywords that are not reserved are names outside their place.
    pub fn is_name(self) -> bool {
        matches!(self, Token::Name | Token::QuotedName | Token::In) || self.starts_declaration()
    }

    pub fn is_reserved(self) -> bool {
        use Token::*;
        matches!(self, If | Then | Else | Do | Old | True | False | Silent | Refused)
    }

    /// Whether an expression or an event can end with this token.
    pub fn ends_operand(self) -> bool {
        use Token::*;
        matches!(self, Int | Float | String | True | False | Silent | Refused | CloseParen | Hole)
            || self.is_name()
    }

    pub fn opens(self) -> bool {
        self.closer().is_some()
    }

    pub fn closes(self) -> bool {
        matches!(self, Token::CloseParen | Token::CloseBracket | Token::CloseBrace)
    }

    pub fn closer(self) -> Option<Token> {
        match self {
            Token::OpenParen => Some(Token::CloseParen),
            Token::OpenBracket => Some(Token::CloseBracket),
            Token::OpenBrace => Some(Token::CloseBrace),
            _ => None,
        }
    }

    /// How a keyword or a sign is written. Empty for the tokens that have many spellings.
    pub fn spelling(self) -> &'static str {
        match self {
            Token::Machine => "machine",
            Token::Enum => "enum",
            Token::Const => "const",
            Token::Fn => "fn",
            Token::Input => "input",
            Token::Output => "output",
            Token::Register => "register",
            Token::Sample => "sample",
            Token::Initial => "initial",
            Token::State => "state",
            Token::Test => "test",
            Token::In => "in",
            Token::If => "if",
            Token::Then => "then",
            Token::Else => "else",
            Token::Do => "do",
            Token::Old => "old",
            Token::True => "true",
            Token::False => "false",
            Token::Silent => "silent",
            Token::Refused => "refused",
            Token::OpenParen => "(",
            Token::CloseParen => ")",
            Token::OpenBracket => "[",
            Token::CloseBracket => "]",
            Token::OpenBrace => "{",
            Token::CloseBrace => "}",
            Token::Comma => ",",
            Token::Colon => ":",
            Token::Assign => ":=",
            Token::Equals => "=",
            Token::Arrow => "->",
            Token::Range => "..=",
            Token::Not => "!",
            Token::Operator(op) => operator_sign(op),
            _ => "",
        }
    }

    /// The token that is all of `text`, if there is one.
    pub fn of(text: &str) -> Option<Token> {
        let mut lexer = Token::lexer(text);
        lexer.next()?.ok().filter(|_| lexer.span() == (0..text.len()))
    }
}

pub fn operator_sign(op: BinaryOp) -> &'static str {
    match op {
        BinaryOp::Or => "||",
        BinaryOp::And => "&&",
        BinaryOp::Eq => "==",
        BinaryOp::Ne => "!=",
        BinaryOp::Lt => "<",
        BinaryOp::Le => "<=",
        BinaryOp::Gt => ">",
        BinaryOp::Ge => ">=",
        BinaryOp::Add => "+",
        BinaryOp::Sub => "-",
        BinaryOp::Mul => "*",
        BinaryOp::Div => "/",
        BinaryOp::Rem => "%",
    }
}

/// How tightly an operator binds. `if` is below them all, and prefix operators are above.
pub fn precedence(op: BinaryOp) -> u16 {
    match op {
        BinaryOp::Or => 1,
        BinaryOp::And => 2,
        BinaryOp::Add | BinaryOp::Sub => 4,
        BinaryOp::Mul | BinaryOp::Div | BinaryOp::Rem => 5,
        _ => 3,
    }
}

pub const PREFIX_PRECEDENCE: u16 = 6;

/// A token with its text. One that a repair made up has no text.
#[derive(Clone, Copy, Debug)]
pub struct Lexeme<'t> {
    pub token: Token,
    pub text: &'t str,
    pub start: usize,
}

impl Lexeme<'_> {
    pub fn end(&self) -> usize {
        self.start + self.text.len()
    }

    pub fn span(&self) -> Span {
        self.start..self.end()
    }
}

/// From the first lexeme to the last.
pub fn span_of(lexemes: &[Lexeme]) -> Span {
    lexemes.first().map_or(0, |first| first.start)..lexemes.last().map_or(0, Lexeme::end)
}

/// The innermost bracket that is still open after `lexemes`.
pub fn unclosed<'a>(lexemes: &'a [Lexeme<'a>]) -> Option<&'a Lexeme<'a>> {
    let mut open = Vec::new();
    for lexeme in lexemes {
        if lexeme.token.opens() {
            open.push(lexeme);
        } else if lexeme.token.closes() {
            open.pop();
        }
    }
    open.pop()
}

fn rest_of_line(lexer: &mut Lexer<Token>) {
    let rest = lexer.remainder();
    lexer.bump(rest[..rest.find(['\n', '\r']).unwrap_or(rest.len())].trim_end().len());
}

fn block_comment(lexer: &mut Lexer<Token>) {
    let rest = lexer.remainder();
    lexer.bump(rest.find("*/").map_or(rest.len(), |end| end + "*/".len()));
}

fn quoted_name(lexer: &mut Lexer<Token>) {
    let MultilineNames(multiline) = lexer.extras;
    close(lexer, &['`'], multiline);
}

/// Takes all up to a closing quote or, without one, the end of the line.
fn close(lexer: &mut Lexer<Token>, quotes: &[char], multiline: bool) {
    let rest = lexer.remainder();
    let mut escaped = false;
    for (at, c) in rest.char_indices() {
        if matches!(c, '\n' | '\r') && !multiline {
            return lexer.bump(at);
        }
        if quotes.contains(&c) && !escaped {
            return lexer.bump(at + c.len_utf8());
        }
        escaped = c == '\\' && !escaped;
    }
    lexer.bump(rest.len());
}

/// Takes all that looks like part of the number, so that `0x1F` and `5.` are one mistake each.
fn number(lexer: &mut Lexer<Token>) {
    let rest = lexer.remainder().as_bytes();
    let continues = |at: usize| match rest[at] {
        b'.' => rest.get(at + 1) != Some(&b'.'),
        b'+' | b'-' => at > 0 && matches!(rest[at - 1], b'e' | b'E'),
        byte => byte.is_ascii_alphanumeric() || byte == b'_',
    };
    lexer.bump((0..rest.len()).take_while(|&at| continues(at)).count());
}
