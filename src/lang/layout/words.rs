//! Spaces the tokens of one unit, and marks where its line may break.

use crate::lang::lines::starts_line;
use crate::lang::syntax::Token;
use crate::lang::syntax::tree::{ItemKind, Tree};
use crate::model::Span;

#[derive(Clone, Copy)]
pub enum Unit<'a> {
    /// A declaration, or a block up to its `{`.
    Head(&'a ItemKind),
    LineOf(&'a ItemKind),
}

/// Where a line may break, in the order that breaks are taken.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Seam {
    /// Before a transition's `/`, or the body of a function or constant.
    Body,
    /// Before `do`.
    Clause,
    Comma,
    Else,
    Operator(u16),
}

#[derive(Clone)]
pub struct Word<'a> {
    pub token: Token,
    pub text: &'a str,
    pub spaced: bool,
    pub seam: Option<Seam>,
    /// How many brackets are around it. A bracket is outside itself.
    pub depth: usize,
    /// Whether it is a bracket whose last item may have a comma.
    pub opens_list: bool,
    /// The comments before it, and whether each has a line of its own.
    pub comments: Vec<(&'a str, bool)>,
}

impl<'a> Word<'a> {
    pub fn plain(token: Token, text: &'a str) -> Self {
        let comments = Vec::new();
        Word { token, text, spaced: false, seam: None, depth: 0, opens_list: false, comments }
    }
}

pub fn words<'a>(
    text: &'a str,
    tree: &Tree,
    tokens: &[(Token, Span)],
    unit: Unit,
) -> Vec<Word<'a>> {
    let types = if let Unit::Head(kind) = unit { kind.types() } else { Vec::new() };
    let is_within_type = |start: usize| {
        let after = types.partition_point(|ty| ty.span.start < start);
        types[..after].last().is_some_and(|ty| start < ty.span.end)
    };
    let mut spacer = Spacer::new(unit);
    let (mut words, mut comments): (Vec<Word>, _) = (Vec::new(), Vec::new());
    let mut last_whole = 0;
    for (at, (token, span)) in tokens.iter().enumerate() {
        let before = if at == 0 { &[] } else { tree.comments_before(span.start) };
        comments.extend(before.iter().map(|c| (&text[c.clone()], starts_line(text, c.start))));
        if *token == Token::Comma && tokens.get(at + 1).is_some_and(|(next, _)| next.closes()) {
            continue;
        }
        let text = &text[span.clone()];
        if is_within_type(span.start) {
            // `map<string, int>` is never broken, so its signs count as parts of its first word.
            words[last_whole].comments.append(&mut comments);
            let spaced = tokens[at - 1].0 == Token::Comma;
            words.push(Word { spaced, depth: spacer.depth, ..Word::plain(Token::Name, text) });
            continue;
        }
        // A comment before a comma reads better after it.
        let comments = if *token == Token::Comma { vec![] } else { std::mem::take(&mut comments) };
        last_whole = words.len();
        words.push(Word { comments, ..spacer.next(*token, text) });
    }
    words
}

/// What the tokens so far say of the next one.
struct Spacer<'a> {
    unit: Unit<'a>,
    previous: Option<Token>,
    depth: usize,
    after_operand: bool,
    after_sign: bool,
    awaits_slash: bool,
}

impl<'a> Spacer<'a> {
    fn new(unit: Unit<'a>) -> Self {
        let awaits_slash = matches!(unit, Unit::LineOf(_));
        let (after_operand, after_sign) = (false, false);
        Spacer { unit, previous: None, depth: 0, after_operand, after_sign, awaits_slash }
    }

    fn next<'t>(&mut self, token: Token, text: &'t str) -> Word<'t> {
        self.depth -= usize::from(token.closes());
        let is_sign = matches!(token, Token::Not | Token::Tilde)
            || token == Token::MINUS && !self.after_operand;
        let word = Word {
            spaced: self.is_spaced(token),
            seam: self.seam(token).filter(|seam| !is_sign || *seam <= Seam::Comma),
            depth: self.depth,
            opens_list: match token {
                Token::OpenParen => self.after_operand,
                Token::OpenBracket => !self.after_operand,
                _ => token == Token::OpenBrace,
            },
            ..Word::plain(token, text)
        };
        self.awaits_slash &= !(token == Token::SLASH && self.depth == 0);
        self.depth += usize::from(token.opens());
        let is_keyword_in = token == Token::In && self.after_operand;
        self.after_operand = token.ends_operand() && !is_keyword_in;
        (self.previous, self.after_sign) = (Some(token), is_sign);
        word
    }

    fn is_spaced(&self, token: Token) -> bool {
        let pads_braces = matches!(self.unit, Unit::Head(ItemKind::Enum { .. }));
        match (self.previous, token) {
            (None, _) | (_, Token::Comma | Token::Colon | Token::Range) => false,
            (Some(Token::OpenBrace), Token::CloseBrace) => false,
            (Some(Token::OpenBrace), _) | (_, Token::CloseBrace) => pads_braces,
            (Some(previous), _) if previous.opens() || previous == Token::Range => false,
            (Some(previous), Token::OpenParen) if self.after_operand || previous == Token::Old => {
                false
            }
            (_, Token::OpenBracket) if self.after_operand => self.expects_guard(),
            _ => !token.closes() && !self.after_sign,
        }
    }

    /// Whether a `[` here opens a guard or a pattern's condition, and no index.
    fn expects_guard(&self) -> bool {
        self.depth == 0
            && (self.awaits_slash || matches!(self.unit, Unit::LineOf(ItemKind::Never(_))))
    }

    fn seam(&self, token: Token) -> Option<Seam> {
        match (self.previous, token) {
            (_, Token::SLASH) if self.depth == 0 && self.awaits_slash => Some(Seam::Body),
            (Some(Token::Equals), _) => Some(Seam::Body),
            (_, Token::Do) => Some(Seam::Clause),
            (Some(Token::Comma), _) => Some(Seam::Comma),
            (_, Token::Else) => Some(Seam::Else),
            _ => token.precedence().map(Seam::Operator),
        }
    }
}
