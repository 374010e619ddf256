//! The DOT grammar: text to statements.

use chumsky::error::RichPattern;
use chumsky::input::ValueInput;
use chumsky::prelude::*;
use logos::Logos;

use crate::lang::diagnostic::Diagnostic;
use crate::lang::limits::MAX_TOKENS;
use crate::model::Span;

/// Subgraphs are parsed and walked by recursion. Real files nest two or three deep.
const MAX_NESTING: usize = 32;

pub struct Document {
    pub is_strict: bool,
    pub name: Option<Id>,
    pub statements: Vec<Statement>,
}

/// A name, a number, a quoted string or an HTML string, without its delimiters.
#[derive(Clone, Debug)]
pub struct Id {
    pub text: String,
    pub is_html: bool,
    pub span: Span,
}

pub type Attributes = Vec<(Id, Id)>;

pub enum Statement {
    GraphAttributes(Attributes),
    NodeDefaults(Attributes),
    EdgeDefaults(Attributes),
    /// Nodes or a subgraph if there is one end, else edges from each end to the next.
    Chain {
        ends: Vec<End>,
        attributes: Attributes,
        span: Span,
    },
}

pub enum End {
    Nodes(Vec<Id>),
    Subgraph(Option<Id>, Vec<Statement>),
}

pub fn parse(text: &str) -> Result<Document, Diagnostic> {
    let tokens = tokenize(text)?;
    let end = text.trim_end().len();
    let input = tokens.as_slice().map((end..end).into(), |(token, span)| (token, span));
    document().parse(input).into_result().map_err(|errors| syntax_error(text, &errors[0]))
}

#[derive(Logos, Clone, Copy, Debug, PartialEq)]
#[logos(skip r"[ \t\r\n\f]+")]
#[logos(skip(r"(//|#)[^\r\n]*", allow_greedy = true))]
enum Token<'a> {
    #[token("/*", |lexer| skip_comment(lexer))]
    Comment,
    #[token("strict", ignore(case))]
    Strict,
    #[token("graph", ignore(case))]
    Graph,
    #[token("digraph", ignore(case))]
    Digraph,
    #[token("subgraph", ignore(case))]
    Subgraph,
    #[token("node", ignore(case))]
    Node,
    #[token("edge", ignore(case))]
    Edge,
    #[regex(r"->|--|[{}\[\]=;,:+]")]
    Mark(&'a str),
    #[regex(r"[A-Za-z_\x{80}-\x{10FFFF}][A-Za-z0-9_\x{80}-\x{10FFFF}]*")]
    #[regex(r"-?(\.[0-9]+|[0-9]+(\.[0-9]*)?)")]
    Word(&'a str),
    #[token("\"", quoted)]
    Quoted(&'a str),
    #[token("<", html)]
    Html(&'a str),
}

fn skip_comment<'a>(lexer: &mut logos::Lexer<'a, Token<'a>>) -> bool {
    lexer.remainder().find("*/").map(|end| lexer.bump(end + 2)).is_some()
}

fn quoted<'a>(lexer: &mut logos::Lexer<'a, Token<'a>>) -> Option<&'a str> {
    let mut escaped = false;
    take_until(lexer, |byte| {
        let closes = byte == b'"' && !escaped;
        escaped = byte == b'\\' && !escaped;
        closes
    })
}

fn html<'a>(lexer: &mut logos::Lexer<'a, Token<'a>>) -> Option<&'a str> {
    let mut depth = 1usize;
    take_until(lexer, |byte| {
        depth = depth + usize::from(byte == b'<') - usize::from(byte == b'>');
        depth == 0
    })
}

/// Consumes the closing byte too, and gives what stands before it.
fn take_until<'a>(
    lexer: &mut logos::Lexer<'a, Token<'a>>,
    closes: impl FnMut(u8) -> bool,
) -> Option<&'a str> {
    let rest = lexer.remainder();
    let end = rest.bytes().position(closes)?;
    lexer.bump(end + 1);
    Some(&rest[..end])
}

fn tokenize(text: &str) -> Result<Vec<(Token<'_>, SimpleSpan)>, Diagnostic> {
    let mut lexer = Token::lexer(text);
    if text.starts_with('\u{feff}') {
        lexer.bump('\u{feff}'.len_utf8());
    }
    let (mut tokens, mut depth) = (Vec::new(), 0usize);
    for (token, span) in lexer.spanned() {
        let token = token.map_err(|()| bad_token(text, span.clone()))?;
        match token {
            Token::Comment => continue,
            Token::Mark("{") => depth += 1,
            Token::Mark("}") => depth = depth.saturating_sub(1),
            Token::Mark("--") => {
                let message = "the graph is undirected, but a transition has a direction";
                return Err(Diagnostic::error("dot-syntax", message)
                    .label(span, "write `->`, in a `digraph`"));
            }
            _ => {}
        }
        if depth > MAX_NESTING {
            let message = format!("subgraphs are nested more than {MAX_NESTING} deep");
            return Err(Diagnostic::error("dot-limit", message).label(span, "this is one too many"));
        }
        if tokens.len() == MAX_TOKENS {
            let message = format!("the file has more than {MAX_TOKENS} words and signs");
            return Err(Diagnostic::error("dot-limit", message));
        }
        tokens.push((token, span.into()));
    }
    Ok(tokens)
}

fn bad_token(text: &str, span: Span) -> Diagnostic {
    let (message, hint) = match &text[span.clone()] {
        "\"" => ("this string never ends".into(), "there is no closing `\"`"),
        "<" => ("this HTML string never ends".into(), "there is no matching `>`"),
        "/*" => ("this comment never ends".into(), "there is no `*/`"),
        other => (format!("unexpected `{}`", other.escape_debug()), "put such text in quotes"),
    };
    Diagnostic::error("dot-syntax", message).label(span, hint)
}

type Extra<'a> = extra::Err<Rich<'a, Token<'a>>>;

trait Tokens<'a>: ValueInput<'a, Token = Token<'a>, Span = SimpleSpan> {}
impl<'a, I: ValueInput<'a, Token = Token<'a>, Span = SimpleSpan>> Tokens<'a> for I {}

fn document<'a, I: Tokens<'a>>() -> impl Parser<'a, I, Document, Extra<'a>> {
    just(Token::Strict)
        .or_not()
        .then_ignore(just(Token::Digraph))
        .then(id().or_not())
        .then(block())
        .then_ignore(mark(";").or_not())
        .map(|((strict, name), statements)| Document {
            is_strict: strict.is_some(),
            name,
            statements,
        })
}

fn block<'a, I: Tokens<'a>>() -> impl Parser<'a, I, Vec<Statement>, Extra<'a>> {
    recursive(|block| {
        let port = mark(":").then(id()).repeated().at_most(2);
        let nodes = id().then_ignore(port).separated_by(mark(",")).at_least(1).collect();
        let subgraph = just(Token::Subgraph).ignore_then(id().or_not()).or_not().then(block);
        let subgraph = subgraph.map(|(name, statements)| End::Subgraph(name.flatten(), statements));
        let end = nodes.map(End::Nodes).or(subgraph);
        let ends = end.separated_by(mark("->")).at_least(1).collect();
        let statement = choice((
            just(Token::Graph).ignore_then(attributes()).map(Statement::GraphAttributes),
            just(Token::Node).ignore_then(attributes()).map(Statement::NodeDefaults),
            just(Token::Edge).ignore_then(attributes()).map(Statement::EdgeDefaults),
            assignment().map(|pair| Statement::GraphAttributes(vec![pair])),
            ends.then(attributes()).map_with(|(ends, attributes), extra| {
                let span: SimpleSpan = extra.span();
                Statement::Chain { ends, attributes, span: span.into_range() }
            }),
        ));
        let statement = statement.labelled("a statement").then_ignore(mark(";").repeated());
        statement.repeated().collect().delimited_by(mark("{"), mark("}")).boxed()
    })
}

fn attributes<'a, I: Tokens<'a>>() -> Boxed<'a, 'a, I, Attributes, Extra<'a>> {
    let pair = assignment().then_ignore(mark(",").or(mark(";")).or_not());
    let list = pair.repeated().collect::<Attributes>().delimited_by(mark("["), mark("]"));
    list.repeated().collect::<Vec<_>>().map(|lists| lists.into_iter().flatten().collect()).boxed()
}

fn assignment<'a, I: Tokens<'a>>() -> Boxed<'a, 'a, I, (Id, Id), Extra<'a>> {
    id().then_ignore(mark("=")).then(id()).boxed()
}

fn id<'a, I: Tokens<'a>>() -> Boxed<'a, 'a, I, Id, Extra<'a>> {
    let single = select! {
        Token::Word(text) => (text.to_owned(), false),
        Token::Html(text) => (text.to_owned(), true),
    };
    let pieces = select! { Token::Quoted(text) => unquote(text) }.labelled("a string");
    let joined = pieces.separated_by(mark("+")).at_least(1).collect::<Vec<_>>();
    let text = single.or(joined.map(|pieces| (pieces.concat(), false)));
    let id = text.map_with(|(text, is_html), extra| {
        let span: SimpleSpan = extra.span();
        Id { text, is_html, span: span.into_range() }
    });
    id.labelled("a name").boxed()
}

fn mark<'a, I: Tokens<'a>>(text: &'static str) -> impl Parser<'a, I, (), Extra<'a>> + Clone {
    just(Token::Mark(text)).ignored()
}

/// Resolves `\"` and continued lines. Other escapes belong to labels, and stay.
fn unquote(text: &str) -> String {
    let resolve = |part: &str| part.replace("\\\"", "\"").replace("\\\r\n", "").replace("\\\n", "");
    text.split("\\\\").map(resolve).collect::<Vec<_>>().join("\\\\")
}

fn syntax_error(text: &str, cause: &Rich<Token>) -> Diagnostic {
    let span = cause.span().into_range();
    let found = match cause.found() {
        None => "end of the file".to_owned(),
        Some(Token::Quoted(_) | Token::Html(_)) => "string".to_owned(),
        Some(_) => format!("`{}`", text[span.clone()].chars().take(40).collect::<String>()),
    };
    let describe = |pattern: &RichPattern<Token>| match pattern {
        RichPattern::Token(token) => match **token {
            Token::Mark("+" | ":" | "," | ";") => None,
            Token::Mark(mark) => Some(format!("`{mark}`")),
            Token::Digraph => Some("`digraph`".to_owned()),
            _ => None,
        },
        RichPattern::Label(label) => Some(label.to_string()),
        RichPattern::EndOfInput => Some("the end of the file: one file holds one graph".into()),
        _ => None,
    };
    let expected: Vec<String> = cause.expected().filter_map(describe).collect();
    // The span of a missing token may come backwards from the parser.
    let span = span.start.min(span.end)..span.end;
    Diagnostic::error("dot-syntax", format!("unexpected {found}"))
        .label(span, format!("expected {}", expected.join(" or ")))
}
