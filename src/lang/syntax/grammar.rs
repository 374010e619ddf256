//! The grammar, in chumsky. It is strict: `parser` finds the units, and `repair` mends them.
//!
//! A few things that the language forbids are accepted here, such as `a < b < c` and
//! `silent -> State`, because `resolve` can explain them better.

use chumsky::input::MapExtra;
use chumsky::pratt::{infix, left, prefix};
use chumsky::prelude::*;
use chumsky::primitive::select;

use super::lexer::{read_int, unquote_name, unquote_string};
use super::token::{Lexeme, PREFIX_PRECEDENCE, Token, span_of};
use super::tree::{self, *};
use crate::model::{Builtin, Span, UnaryOp};

pub type Lexemes<'t> = &'t [Lexeme<'t>];
/// An error is only a position. `repair` finds out what was expected there by trying.
pub type Extra = extra::Err<Cheap>;
pub type Rule<'t, T> = Boxed<'t, 't, Lexemes<'t>, T, Extra>;
/// Builds a rule for lexemes of any lifetime.
pub type Grammar<T> = for<'t> fn(&'t ()) -> Rule<'t, T>;

trait Parse<'t, T>: Parser<'t, Lexemes<'t>, T, Extra> + Clone + 't {}
impl<'t, T, P: Parser<'t, Lexemes<'t>, T, Extra> + Clone + 't> Parse<'t, T> for P {}

/// A declaration; of a block, only the header up to `{`.
pub fn item<'t>(_: &'t ()) -> Rule<'t, Item> {
    let expr = expr();
    let params = list(param(Token::Colon, expr.clone()), Token::OpenParen);
    let value = token(Token::Equals).ignore_then(expr.clone());
    let named = |keyword| token(keyword).ignore_then(name());
    let signature = |keyword| {
        named(keyword)
            .then(params.clone().or_not())
            .map(|(name, params)| Signature { name, params: params.unwrap_or_default() })
    };
    let result = token(Token::Arrow).ignore_then(ty());
    let function = group((named(Token::Fn), params.clone(), result, value.clone()))
        .map(|(name, params, result, body)| Function { name, params, result, body });
    let typed = token(Token::Colon).ignore_then(ty());
    let register = group((named(Token::Register), typed.or_not(), value.clone().or_not()))
        .map(|(name, ty, start)| ItemKind::Register { name, ty, start });
    let alias = token(Token::Type).ignore_then(param(Token::Equals, expr.clone()));
    let samples = event(expr).separated_by(token(Token::Comma)).at_least(1).collect();
    let state = group((token(Token::Initial).or_not(), named(Token::State)))
        .map(|(initial, name)| State { initial, name, transitions: Vec::new() });
    let test = token(Token::Test).ignore_then(title()).map(|title| Test { title, steps: vec![] });
    let shared = token(Token::From)
        .ignore_then(names())
        .then(token(Token::Except).then(names()).or_not())
        .map(|(states, except)| Shared { states, except, transitions: Vec::new() });
    let rule = token(Token::Never)
        .ignore_then(title())
        .map(|title| tree::Rule { title, patterns: Vec::new() });
    choice([
        state.map(ItemKind::State).then_ignore(token(Token::OpenBrace)).boxed(),
        signature(Token::Input).map(ItemKind::Input).boxed(),
        signature(Token::Output).map(ItemKind::Output).boxed(),
        named(Token::Machine).map(ItemKind::Machine).boxed(),
        named(Token::Enum)
            .then(list(name(), Token::OpenBrace))
            .map(|(name, variants)| ItemKind::Enum { name, variants })
            .boxed(),
        named(Token::Const)
            .then(value)
            .map(|(name, value)| ItemKind::Const { name, value })
            .boxed(),
        function.map(ItemKind::Function).boxed(),
        register.boxed(),
        token(Token::Sample).ignore_then(samples).map(ItemKind::Samples).boxed(),
        test.map(ItemKind::Test).then_ignore(token(Token::OpenBrace)).boxed(),
        shared.map(ItemKind::From).then_ignore(token(Token::OpenBrace)).boxed(),
        rule.map(ItemKind::Never).then_ignore(token(Token::OpenBrace)).boxed(),
        alias.map(ItemKind::Alias).boxed(),
    ])
    .map_with(|kind, e| Item { kind, span: span(e), header_end: span(e).end })
    .boxed()
}

pub fn transition<'t>(_: &'t ()) -> Rule<'t, Transition> {
    let expr = expr();
    let params = list(name(), Token::OpenParen).map_with(|names, e| (names, span(e)));
    let trigger = name()
        .then(params.or_not())
        .separated_by(token(Token::Comma))
        .at_least(1)
        .collect::<Vec<_>>()
        .map_with(|listed, e| {
            let (inputs, lists): (Vec<_>, Vec<_>) = listed.into_iter().unzip();
            let (params, lists): (Vec<Vec<Name>>, _) = lists.into_iter().flatten().unzip();
            (inputs, params.concat(), lists, span(e))
        });
    let guard = choice((token(Token::Else).map(|_| None), expr.clone().map(Some)))
        .delimited_by(token(Token::OpenBracket), token(Token::CloseBracket))
        .map_with(|condition, e| Guard { condition, span: span(e) });
    let update = name().then_ignore(token(Token::Assign)).then(expr.clone());
    let updates = update.separated_by(token(Token::Comma)).at_least(1).collect::<Vec<_>>();
    group((
        trigger,
        guard.or_not(),
        token(Token::SLASH).ignore_then(answer(event(expr))),
        token(Token::Do).ignore_then(updates).or_not().map(Option::unwrap_or_default),
        token(Token::Arrow).ignore_then(name()).or_not(),
    ))
    .map_with(|((inputs, params, param_lists, trigger), guard, answer, updates, target), e| {
        Transition {
            inputs,
            params,
            param_lists,
            trigger,
            guard,
            answer,
            updates,
            target,
            span: span(e),
        }
    })
    .boxed()
}

pub fn pattern<'t>(_: &'t ()) -> Rule<'t, Pattern> {
    let output = name().map(|name| Event { span: name.span.clone(), name, args: Vec::new() });
    let condition = expr().delimited_by(token(Token::OpenBracket), token(Token::CloseBracket));
    // `without` is an input's name where `/` follows it.
    let head =
        choice((token(Token::Without).map(Some).then(name()), name().map(|input| (None, input))));
    group((head, token(Token::SLASH).ignore_then(answer(output)), condition.or_not()))
        .map_with(|((without, input), answer, condition), e| Pattern {
            without,
            input,
            answer,
            condition,
            span: span(e),
        })
        .boxed()
}

pub fn test_step<'t>(_: &'t ()) -> Rule<'t, Step> {
    let expr = expr();
    step(expr.clone(), token(Token::SLASH).ignore_then(answer(event(expr))).map(Some))
}

pub fn trace_step<'t>(_: &'t ()) -> Rule<'t, Step> {
    let expr = expr();
    step(expr.clone(), token(Token::SLASH).ignore_then(answer(event(expr))).or_not())
}

fn step<'t>(expr: Rule<'t, Expr>, answer: impl Parse<'t, Option<Answer>>) -> Rule<'t, Step> {
    let step = event(expr).then(answer);
    step.map_with(|(input, answer), e| Step { input, answer, span: span(e) }).boxed()
}

fn answer<'t>(output: impl Parse<'t, Event>) -> impl Parse<'t, Answer> {
    choice((
        output.map(Answer::Event),
        token(Token::Silent).map(Answer::Silent),
        token(Token::Refused).map(Answer::Refused),
    ))
}

fn event<'t>(expr: Rule<'t, Expr>) -> Rule<'t, Event> {
    let label = name().then_ignore(token(Token::Assign));
    let argument = label.or_not().then(expr).map(|(label, value)| Argument { label, value });
    name()
        .then(list(argument, Token::OpenParen).or_not())
        .map_with(|(name, args), e| Event { name, args: args.unwrap_or_default(), span: span(e) })
        .boxed()
}

fn ty<'t>() -> Rule<'t, Type> {
    let args = names().delimited_by(token(Token::LESS), token(Token::GREATER));
    name()
        .then(args.or_not())
        .map_with(|(name, args), e| Type { name, args: args.unwrap_or_default(), span: span(e) })
        .boxed()
}

/// A name, a sign, a type and perhaps a domain.
fn param<'t>(sign: Token, expr: Rule<'t, Expr>) -> Rule<'t, Param> {
    let range = expr.clone().then_ignore(token(Token::Range)).then(expr.clone());
    let range = range.map(|(low, high)| Domain::Range(low, high));
    let domain = token(Token::In)
        .ignore_then(list(expr, Token::OpenBrace).map(Domain::Set).or(range))
        .map_with(|domain, e| (domain, span(e)));
    group((name().then_ignore(token(sign)), ty(), domain.or_not()))
        .map(|(name, ty, domain)| Param { name, ty, domain })
        .boxed()
}

fn expr<'t>() -> Rule<'t, Expr> {
    recursive(|expr| {
        let (open, close) = (token(Token::OpenParen), token(Token::CloseParen));
        let inner = expr.clone().map(Box::new);
        let after = |keyword| token(keyword).ignore_then(inner.clone());
        let name_or_call = name().then(list(expr.clone(), Token::OpenParen).or_not());
        let entry = expr.clone().then(token(Token::Colon).ignore_then(expr.clone()).or_not());
        let atom = choice((
            name_or_call.map(|(name, args)| match args {
                Some(args) => ExprKind::Call(name, args),
                None => ExprKind::Name(name),
            }),
            literal(),
            after(Token::OpenParen).then_ignore(close.clone()).map(ExprKind::Brackets),
            token(Token::Old).ignore_then(name().delimited_by(open, close)).map(ExprKind::Old),
            group((after(Token::If), after(Token::Then), after(Token::Else)))
                .map(|(condition, yes, no)| ExprKind::If(condition, yes, no)),
            list(expr.clone(), Token::OpenBracket).map(ExprKind::List),
            list(entry, Token::OpenBrace).map(ExprKind::Braces),
        ));
        let index = after(Token::OpenBracket).then(token(Token::CloseBracket));
        let atom = atom.map_with(|kind, e| Expr { kind, span: span(e) }).boxed();
        let indexed = atom.foldl(index.repeated(), |target, (index, close)| Expr {
            span: target.span.start..close.end,
            kind: ExprKind::Index(Box::new(target), index),
        });
        with_operators(indexed.boxed())
    })
    .boxed()
}

fn with_operators<'t>(operand: Rule<'t, Expr>) -> Rule<'t, Expr> {
    let binary = |precedence: u16| {
        let operator = lexeme(move |l| (l.token.precedence() == Some(precedence)).then_some(l));
        infix(left(precedence), operator, |left, sign, right, _: &mut _| between(left, sign, right))
    };
    let sign = lexeme(|l| matches!(l.token, Token::MINUS | Token::Not | Token::Tilde).then_some(l));
    let unary = prefix(PREFIX_PRECEDENCE, sign, |sign, operand, _: &mut _| before(sign, operand));
    operand.pratt((unary, (1..PREFIX_PRECEDENCE).map(binary).collect::<Vec<_>>())).boxed()
}

fn between(left: Expr, sign: Lexeme, right: Expr) -> Expr {
    let span = left.span.start..right.span.end;
    let kind = match sign.token {
        Token::Operator(op) => ExprKind::Binary(op, sign.span(), Box::new(left), Box::new(right)),
        Token::Bitwise(builtin) => ExprKind::Bitwise(builtin, sign.span(), vec![left, right]),
        _ => unreachable!("only operators have a precedence"),
    };
    Expr { kind, span }
}

fn before(sign: Lexeme, operand: Expr) -> Expr {
    let span = sign.start..operand.span.end;
    let kind = match sign.token {
        Token::Tilde => ExprKind::Bitwise(Builtin::BitNot, sign.span(), vec![operand]),
        Token::Not => ExprKind::Unary(UnaryOp::Not, Box::new(operand)),
        _ => ExprKind::Unary(UnaryOp::Neg, Box::new(operand)),
    };
    Expr { kind, span }
}

fn literal<'t>() -> impl Parse<'t, ExprKind> {
    lexeme(|Lexeme { token, text, .. }| match token {
        Token::Int => Some(ExprKind::Int(read_int(text).unwrap_or(u64::MAX))),
        Token::Float => text.parse().ok().map(ExprKind::Float),
        Token::String => unquote_string(text).map(ExprKind::String),
        Token::True | Token::False => Some(ExprKind::Bool(token == Token::True)),
        _ => None,
    })
}

fn name<'t>() -> impl Parse<'t, Name> {
    lexeme(|lexeme| text_or_hole(lexeme, lexeme.token.is_name(), unquote_name))
}

fn names<'t>() -> impl Parse<'t, Vec<Name>> {
    name().separated_by(token(Token::Comma)).at_least(1).collect()
}

fn title<'t>() -> impl Parse<'t, Name> {
    lexeme(|lexeme| text_or_hole(lexeme, lexeme.token == Token::String, unquote_string))
}

fn text_or_hole(lexeme: Lexeme, fits: bool, unquote: fn(&str) -> Option<String>) -> Option<Name> {
    let missing = lexeme.token == Token::Hole;
    let text = if fits { unquote(lexeme.text)? } else { missing.then(String::new)? };
    Some(Name { text, span: lexeme.span(), missing })
}

/// Items between commas, in brackets, with an optional last comma.
fn list<'t, T: 't>(item: impl Parse<'t, T>, open: Token) -> Rule<'t, Vec<T>> {
    let items = item.separated_by(token(Token::Comma)).allow_trailing().collect();
    items.delimited_by(token(open), token(open.closer().unwrap_or(open))).boxed()
}

fn token<'t>(wanted: Token) -> impl Parse<'t, Span> {
    lexeme(move |lexeme| (lexeme.token == wanted).then(|| lexeme.span()))
}

fn lexeme<'t, T: 't>(read: impl Fn(Lexeme<'t>) -> Option<T> + Clone + 't) -> impl Parse<'t, T> {
    select(move |lexeme, _| read(lexeme))
}

fn span<'t>(parsed: &mut MapExtra<'t, '_, Lexemes<'t>, Extra>) -> Span {
    span_of(parsed.slice())
}
