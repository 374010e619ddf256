//! Takes a file unit by unit, and decides how far a broken unit reaches.

use std::cell::Cell;

use chumsky::Parser as _;

use super::grammar::{self, Grammar, Lexemes, Rule};
use super::lexer::{Lexed, lex, unquote_name};
use super::token::{Lexeme, MultilineNames, Token, span_of};
use super::tree::{Item, ItemKind, Pattern, Shared, State, Step, Transition, Tree};
use super::{nesting, repair};
use crate::lang::diagnostic::Diagnostic;
use crate::lang::lines::{indentation, line_end, starts_line};
use crate::lang::{codes, limits};
use crate::model::Span;

/// There is no tree only if the text passes a limit.
pub fn parse(text: &str) -> (Option<Tree>, Vec<Diagnostic>) {
    parse_within_limits(text).unwrap_or_else(|limit| (None, vec![limit]))
}

fn parse_within_limits(text: &str) -> Result<(Option<Tree>, Vec<Diagnostic>), Diagnostic> {
    if text.len() > limits::MAX_SOURCE_BYTES {
        return Err(crate::lang::encoding::too_large());
    }
    let lexed = lex(text, 0..text.len(), MultilineNames(true))?;
    let spans_lines = |l: &Lexeme| l.text.starts_with('`') && l.text.contains(['\n', '\r']);
    let suspect = lexed.lexemes.iter().any(spans_lines);
    let (tree, diagnostics) = parse_lexed(text, lexed);
    if suspect && !diagnostics.is_empty() {
        drop(tree);
        // Far more likely than a name of several lines is a forgotten backtick.
        return Ok(parse_lexed(text, lex(text, 0..text.len(), MultilineNames(false))?));
    }
    Ok((tree, diagnostics))
}

/// Reads a line of a trace. One that is blank or a comment has no step.
pub fn parse_step(
    text: &str,
    line: Span,
    is_input: impl Fn(&str) -> bool,
) -> Result<Option<Step>, Vec<Diagnostic>> {
    let Lexed { lexemes, mut diagnostics, .. } =
        lex(text, line, MultilineNames(false)).map_err(|limit| vec![limit])?;
    nesting::check(&lexemes).map_err(|limit| vec![limit])?;
    let (step, errors) = grammar::trace_step(&()).parse(&lexemes).into_output_errors();
    if let Some(error) = errors.first().filter(|_| !lexemes.is_empty()) {
        if let Some(crowded) = second_step(&lexemes, error.span().start, is_input) {
            return Err(vec![crowded]);
        }
        diagnostics.extend(repair::mend(grammar::trace_step, &lexemes).diagnostics);
    }
    if diagnostics.is_empty() { Ok(step) } else { Err(diagnostics) }
}

/// An input at `error`, after a whole step and perhaps a comma. The smallest edit would make it
/// that step's output.
fn second_step(
    lexemes: &[Lexeme],
    error: usize,
    is_input: impl Fn(&str) -> bool,
) -> Option<Diagnostic> {
    let (first, rest) = lexemes.split_at_checked(error)?;
    let next = rest.iter().find(|lexeme| lexeme.token != Token::Comma)?;
    let follows_step = !grammar::trace_step(&()).check(first).has_errors();
    (follows_step && next.token.is_name() && is_input(&unquote_name(next.text)?)).then(|| {
        Diagnostic::error(codes::UNEXPECTED_TOKEN, "a trace has one step a line")
            .label(next.span(), "this input needs a line of its own")
    })
}

fn parse_lexed(text: &str, lexed: Lexed) -> (Option<Tree>, Vec<Diagnostic>) {
    let Lexed { lexemes, comments, diagnostics } = lexed;
    if let Err(limit) = nesting::check(&lexemes) {
        return (None, vec![limit]);
    }
    let tokens = lexemes.iter().map(|lexeme| (lexeme.token, lexeme.span())).collect();
    let mut parser = Parser {
        text,
        lexemes: &lexemes,
        at: 0,
        item: grammar::item(&()),
        transition: grammar::transition(&()),
        step: grammar::test_step(&()),
        pattern: grammar::pattern(&()),
        tree: Tree { tokens, comments, ..Tree::default() },
        diagnostics,
        mended: 0,
    };
    parser.file();
    ((parser.at == lexemes.len()).then_some(parser.tree), parser.diagnostics)
}

struct Parser<'t> {
    text: &'t str,
    lexemes: Lexemes<'t>,
    at: usize,
    item: Rule<'t, Item>,
    transition: Rule<'t, Transition>,
    step: Rule<'t, Step>,
    pattern: Rule<'t, Pattern>,
    tree: Tree,
    diagnostics: Vec<Diagnostic>,
    /// How many units were broken.
    mended: usize,
}

impl<'t> Parser<'t> {
    fn file(&mut self) {
        while self.goes_on() {
            let Some(mut item) = self.item() else { continue };
            let header = item.span.clone();
            match &mut item.kind {
                ItemKind::State(State { transitions, .. })
                | ItemKind::From(Shared { transitions, .. }) => {
                    *transitions =
                        self.block(&self.transition.clone(), grammar::transition, header);
                }
                ItemKind::Never(rule) => {
                    rule.patterns = self.block(&self.pattern.clone(), grammar::pattern, header);
                }
                ItemKind::Test(test) => {
                    test.steps = self.block(&self.step.clone(), grammar::test_step, header);
                }
                _ => {}
            }
            item.span.end = item.span.end.max(self.lexemes[self.at - 1].end());
            self.tree.items.push(item);
        }
    }

    fn goes_on(&self) -> bool {
        self.at < self.lexemes.len() && self.mended <= limits::MAX_ERRORS
    }

    fn item(&mut self) -> Option<Item> {
        let start = self.at;
        if let Some((item, end)) = self.item_at(start) {
            self.at = end;
            return Some(item);
        }
        if !self.lexemes[start].token.starts_declaration() && self.skip_stray_transitions() {
            return None;
        }
        let end = self.end_of_broken_item();
        let item = self.mend(grammar::item, end);
        let window = &self.lexemes[start..end];
        if self.tree.is_damaged(span_of(window).start) {
            let names = window.iter().filter(|l| l.token.is_name() || l.token.is_reserved());
            self.tree.excused.extend(names.filter_map(|lexeme| unquote_name(lexeme.text)));
        }
        let opened = item.as_ref().is_some_and(|item| item.kind.is_block());
        if !opened && self.token(end - 1) == Some(Token::OpenBrace) {
            self.skip_block();
        }
        item
    }

    /// The declaration that starts at `start`, if it is whole and another can follow it.
    fn item_at(&self, start: usize) -> Option<(Item, usize)> {
        let (item, end) = self.prefix(&self.item, start)?;
        let is_header = item.kind.is_block();
        let ends_well = self.token(end).is_none_or(Token::starts_declaration);
        (is_header || ends_well && !self.swallows_initial(end)).then_some((item, end))
    }

    /// An unfinished declaration must not take its last name from the file's only `initial state`.
    fn swallows_initial(&self, end: usize) -> bool {
        let is_initial = |at: &usize| {
            self.token(*at) == Some(Token::Initial) && self.token(at + 1) == Some(Token::State)
        };
        is_initial(&(end - 1))
            && self.starts_line(end - 1)
            && !(end..self.lexemes.len()).chain((0..end - 1).rev()).any(|at| is_initial(&at))
    }

    fn end_of_broken_item(&self) -> usize {
        let start = self.at;
        let indent = self.indent(start);
        let mut has_list = false;
        let ends_before = |at: &usize| {
            let (previous, token) = (self.lexemes[at - 1].token, self.lexemes[*at].token);
            has_list |=
                matches!(previous, Token::Enum | Token::OpenParen | Token::In | Token::Equals);
            if previous == Token::OpenBrace && !has_list {
                // A misspelt `enum` still has a list to come.
                has_list = matches!(self.token(at + 1), Some(Token::Comma | Token::CloseBrace))
                    && token.is_name();
                return !has_list;
            }
            if !self.starts_line(*at) {
                return *at > start + 1
                    && token.starts_declaration()
                    && self.item_at(*at).is_some();
            }
            token.is_name() && self.indent(*at) <= indent
                || self.item_at(*at).is_some()
                || self.unit_at(&self.transition, *at).is_some()
                || token == Token::CloseBrace && !has_list
        };
        (start + 1..self.lexemes.len()).find(ends_before).unwrap_or(self.lexemes.len())
    }

    /// After one `}` too many, the rest of the state is one mistake.
    fn skip_stray_transitions(&mut self) -> bool {
        let start = self.at;
        let Some((first, _)) = self.unit_at(&self.transition, start) else { return false };
        while let Some((_, end)) = self.unit_at(&self.transition, self.at) {
            self.at = end;
        }
        self.at += usize::from(self.token(self.at) == Some(Token::CloseBrace));
        self.tree.damaged.push(span_of(&self.lexemes[start..self.at]));
        self.mended += 1;
        let error = Diagnostic::error(codes::MISPLACED, "a transition outside any state")
            .label(first.span, "this belongs between the braces of a `state`");
        self.diagnostics.push(error);
        true
    }

    fn skip_block(&mut self) {
        while self.goes_on() && self.item_at(self.at).is_none() {
            self.at += 1;
            if self.token(self.at - 1) == Some(Token::CloseBrace) {
                break;
            }
        }
    }

    /// The lines of a block, and its `}`.
    fn block<T>(&mut self, rule: &Rule<'t, T>, grammar: Grammar<T>, header: Span) -> Vec<T> {
        let mut units = Vec::new();
        while self.goes_on() {
            if self.token(self.at) == Some(Token::CloseBrace) {
                self.at += 1;
                return units;
            }
            if let Some((unit, end)) = self.unit_at(rule, self.at) {
                units.push(unit);
                self.at = end;
            } else if self.is_past_block(header.start) {
                break;
            } else {
                units.extend(self.mend(grammar, self.end_of_broken_unit(rule)));
            }
        }
        self.report_unclosed(header);
        units
    }

    /// The line of a block that starts at `start`, if it is whole and another can follow it.
    fn unit_at<T>(&self, rule: &Rule<'t, T>, start: usize) -> Option<(T, usize)> {
        let (unit, end) = self.prefix(rule, start)?;
        let ends_well = match self.token(end) {
            None | Some(Token::CloseBrace) => true,
            Some(next) => next.is_name() && (self.starts_line(end) || self.has_slash(end)),
        };
        ends_well.then_some((unit, end))
    }

    /// Whether a `/` comes before anything that would end a transition: `a / B C` lacks an arrow,
    /// but `a / B c / D` is two transitions.
    fn has_slash(&self, start: usize) -> bool {
        let is_without = self.token(start) == Some(Token::Without)
            && self.token(start + 2) == Some(Token::SLASH);
        let next =
            (start + 1..).step_by(2).map(|at| self.token(at)).find(|t| *t != Some(Token::Comma));
        is_without
            || matches!(next.flatten(), Some(Token::SLASH | Token::OpenParen | Token::OpenBracket))
    }

    fn is_past_block(&self, header_start: usize) -> bool {
        let outdented = || {
            self.starts_line(self.at)
                && self.indent(self.at) <= indentation(self.text, header_start)
        };
        self.lexemes[self.at].token.starts_declaration()
            && (self.item_at(self.at).is_some() || outdented() && !self.has_slash(self.at))
    }

    fn end_of_broken_unit<T>(&self, rule: &Rule<'t, T>) -> usize {
        let start = self.at;
        let indent = self.indent(start);
        let mut braces = usize::from(self.token(start) == Some(Token::OpenBrace));
        let ends_before = |at: &usize| match self.lexemes[*at].token {
            Token::OpenBrace => {
                braces += 1;
                false
            }
            // A literal's `}` may start a line too, but is indented as its unit is.
            Token::CloseBrace
                if braces > 0 && (!self.starts_line(*at) || self.indent(*at) >= indent.max(1)) =>
            {
                braces -= 1;
                false
            }
            Token::CloseBrace => true,
            token if !token.is_name() => self.starts_line(*at) && token == Token::Hole,
            _ if self.starts_line(*at) => {
                self.indent(*at) <= indent || self.unit_at(rule, *at).is_some()
            }
            _ => {
                let after_answer = self.lexemes[at - 1].token.ends_operand()
                    && self.lexemes[start..*at].iter().any(|l| l.token == Token::SLASH);
                after_answer && self.unit_at(rule, *at).is_some()
            }
        };
        let last = self.lexemes.len().min(start + repair::MAX_LEXEMES);
        (start + 1..last).find(ends_before).unwrap_or(last)
    }

    fn report_unclosed(&mut self, header: Span) {
        let last = self.lexemes[self.at - 1];
        // Without a `{` there is one mistake, not two; an open quote may have swallowed the `}`.
        let was_opened = self.text[..header.end].ends_with('{');
        if !was_opened || last.token == Token::Hole || self.mended > limits::MAX_ERRORS {
            return;
        }
        self.mended += 1;
        let line_end = line_end(self.text, last.end());
        let next = self.lexemes.get(self.at).map_or(usize::MAX, |lexeme| lexeme.start);
        let end = if next < line_end { last.end() } else { line_end };
        let mut error = Diagnostic::error(codes::UNCLOSED_BLOCK, "this block is never closed")
            .label(header.end - 1..header.end, "this `{` has no `}`");
        if let Some(next) = self.lexemes.get(self.at) {
            error = error.label(next.span(), "the next declaration starts here");
        }
        self.diagnostics.push(error.fix("close it with `}`", end..end, "\n}"));
    }

    fn mend<T>(&mut self, grammar: Grammar<T>, end: usize) -> Option<T> {
        let window = &self.lexemes[self.at..end];
        let mended = repair::mend(grammar, window);
        if !mended.certain {
            self.tree.damaged.push(span_of(window));
        }
        self.mended += usize::from(!mended.diagnostics.is_empty() || !mended.certain);
        self.diagnostics.extend(mended.diagnostics);
        self.at = end;
        mended.unit
    }

    /// The longest unit that starts at `start`, and where it ends.
    fn prefix<T>(&self, rule: &Rule<'t, T>, start: usize) -> Option<(T, usize)> {
        // chumsky's `lazy` would walk the rest of the file for every unit. So the unit is handed
        // out on the side, and the parse is left to fail for not being at the end.
        let found = Cell::new(None);
        let keep = rule.map_with(|unit, e| {
            let taken: Lexemes = e.slice();
            found.set(Some((unit, start + taken.len())));
        });
        let _ = keep.parse(&self.lexemes[start..]);
        found.take()
    }

    fn token(&self, at: usize) -> Option<Token> {
        self.lexemes.get(at).map(|lexeme| lexeme.token)
    }

    fn starts_line(&self, at: usize) -> bool {
        starts_line(self.text, self.lexemes[at].start)
    }

    fn indent(&self, at: usize) -> usize {
        indentation(self.text, self.lexemes[at].start)
    }
}
