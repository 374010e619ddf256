//! The words and signs of the language.

use logos::{Lexer, Logos};

use crate::model::{BinaryOp, Builtin, Span};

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
    #[token("type")]
    Type,
    #[token("from")]
    From,
    #[token("never")]
    Never,
    #[token("in")]
    In,
    #[token("except")]
    Except,
    #[token("without")]
    Without,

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
    #[token("~")]
    Tilde,
    #[token("|", |_| Builtin::BitOr)]
    #[token("^", |_| Builtin::BitXor)]
    #[token("&", |_| Builtin::BitAnd)]
    #[token("<<", |_| Builtin::ShiftLeft)]
    #[token(">>", |_| Builtin::ShiftRight)]
    Bitwise(Builtin),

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

/// The keywords that start a declaration. Of two that fit a broken one, the first is the likelier.
pub const DECLARATIONS: [Token; 14] = [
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
    Token::From,
    Token::Type,
    Token::Never,
];

impl Token {
    pub const SLASH: Token = Token::Operator(BinaryOp::Div);
    pub const MINUS: Token = Token::Operator(BinaryOp::Sub);
    pub const LESS: Token = Token::Operator(BinaryOp::Lt);
    pub const GREATER: Token = Token::Operator(BinaryOp::Gt);

    pub fn starts_declaration(self) -> bool {
        DECLARATIONS.contains(&self)
    }

    /// Keywords that are not reserved are names outside their place.
    pub fn is_name(self) -> bool {
        use Token::*;
        matches!(self, Name | QuotedName | In | Except | Without) || self.starts_declaration()
    }

    pub fn is_reserved(self) -> bool {
        use Token::*;
        matches!(self, If | Then | Else | Do | Old | True | False | Silent | Refused)
    }

    /// Whether an expression or an event can end with this token.
    pub fn ends_operand(self) -> bool {
        use Token::*;
        matches!(self, Int | Float | String | True | False | Silent | Refused | Hole)
            || self.closes()
            || self.is_name()
    }

    /// How tightly it binds, if it stands between two operands. `if` is below them all, and prefix
    /// operators are above.
    pub fn precedence(self) -> Option<u16> {
        Some(match self {
            Token::Operator(BinaryOp::Or) => 1,
            Token::Operator(BinaryOp::And) => 2,
            Token::Operator(op) if op.is_comparison() => 3,
            Token::Bitwise(Builtin::BitOr) => 4,
            Token::Bitwise(Builtin::BitXor) => 5,
            Token::Bitwise(Builtin::BitAnd) => 6,
            Token::Bitwise(_) => 7,
            Token::Operator(BinaryOp::Add | BinaryOp::Sub) => 8,
            Token::Operator(_) => 9,
            _ => return None,
        })
    }

    /// Whether it is an operator, before or between operands.
    pub fn is_operator(self) -> bool {
        matches!(self, Token::Operator(_) | Token::Bitwise(_) | Token::Not | Token::Tilde)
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
            Token::Type => "type",
            Token::From => "from",
            Token::Never => "never",
            Token::In => "in",
            Token::Except => "except",
            Token::Without => "without",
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
            Token::Tilde => "~",
            Token::Operator(op) => operator_sign(op),
            Token::Bitwise(builtin) => builtin.name(),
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

pub const PREFIX_PRECEDENCE: u16 = 10;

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

/// Takes all that looks like part of the number, so that `0o17` and `5.` are one mistake each.
fn number(lexer: &mut Lexer<Token>) {
    let rest = lexer.remainder().as_bytes();
    let is_hex = matches!(rest.first(), Some(b'x' | b'X'));
    let continues = |at: usize| match rest[at] {
        b'.' => rest.get(at + 1) != Some(&b'.'),
        b'+' | b'-' => !is_hex && at > 0 && matches!(rest[at - 1], b'e' | b'E'),
        byte => byte.is_ascii_alphanumeric() || byte == b'_',
    };
    lexer.bump((0..rest.len()).take_while(|&at| continues(at)).count());
}
