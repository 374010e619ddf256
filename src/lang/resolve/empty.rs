//! `[]` and `{}`, which take their types from what is around them.

use super::expr::{Typed, UNTYPED};
use super::{Resolver, Symbol};
use crate::lang::codes;
use crate::lang::diagnostic::Diagnostic;
use crate::lang::syntax::tree::{self, ExprKind as Written};
use crate::model::{BinaryOp, Container, Expr, ExprKind, Type};

/// How much an expression needs to be told its type. Of several that share one, the least open is
/// resolved first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Openness {
    Closed,
    /// As `add({}, x)` is not, and `take([], n)` is.
    Perhaps,
    Open,
}

impl Resolver<'_> {
    pub(super) fn openness(&self, expr: &tree::Expr) -> Openness {
        match &expr.bare().kind {
            Written::List(items) if items.is_empty() => Openness::Open,
            Written::Braces(entries) if entries.is_empty() => Openness::Open,
            Written::If(_, a, b) | Written::Binary(BinaryOp::Add, _, a, b) => {
                // The right side first, so that a long sum is not walked at each of its operators.
                Some(self.openness(b))
                    .filter(|b| *b != Openness::Closed)
                    .map_or(Openness::Closed, |b| b.min(self.openness(a)))
            }
            Written::Call(name, args) if matches!(self.callee(name), Some(Symbol::Builtin(_))) => {
                match args.as_slice() {
                    [] => Openness::Closed,
                    [only] => self.openness(only),
                    [first, ..] => self.openness(first).min(Openness::Perhaps),
                }
            }
            _ => Openness::Closed,
        }
    }

    /// The container that the empty literal in an open expression looks like.
    pub(super) fn brackets_of(&self, expr: &tree::Expr) -> Option<Container> {
        if self.openness(expr) == Openness::Closed {
            return None;
        }
        let mut part = expr;
        loop {
            part = match &part.bare().kind {
                Written::List(_) => return Some(Container::List),
                Written::Braces(_) => return Some(Container::Set),
                Written::If(_, first, _) | Written::Binary(_, _, first, _) => first,
                Written::Call(_, args) => args.first()?,
                _ => return None,
            };
        }
    }

    /// Two expressions that should have one type, which either may take from the other.
    pub(super) fn infer_alike(
        &mut self,
        [left, right]: [&tree::Expr; 2],
        hint: Option<Type>,
    ) -> [(Expr, Option<Type>); 2] {
        let is_swapped = self.openness(left) > self.openness(right);
        let [first, second] = if is_swapped { [right, left] } else { [left, right] };
        let first = self.infer(first, hint);
        let second = self.infer(second, first.1.or(hint));
        if is_swapped { [second, first] } else { [first, second] }
    }

    /// `brackets` is a list or a set, and `{}` is also the empty map.
    pub(super) fn empty(
        &mut self,
        brackets: Container,
        written: &tree::Expr,
        hint: Option<Type>,
    ) -> Typed {
        let (span, is_list) = (written.span.clone(), brackets == Container::List);
        let Some(wanted) = hint else {
            let error = Diagnostic::error(codes::OPEN_TYPE, "this empty collection has no type")
                .label(span, "nothing here says what it would hold")
                .note("it takes the type of a register, a parameter, a result or another operand");
            self.open_literals.push(error);
            return UNTYPED;
        };
        let container = wanted.container();
        if container.is_some_and(|container| (container == Container::List) == is_list) {
            return (ExprKind::Literal(wanted.default_value()), self.valid(wanted, &span));
        }
        let (found, other) = if is_list { ("list", "{}") } else { ("set or map", "[]") };
        let message = format!("expected {}, found an empty {found}", self.type_name(wanted));
        let error = Diagnostic::error(codes::TYPE_MISMATCH, message)
            .label(span.clone(), format!("this is a {found}"));
        self.report(match container {
            Some(_) => error.fix(format!("write `{other}`"), span, other),
            None => error,
        });
        UNTYPED
    }

    /// Any other error may be why a literal was told no type, so these wait until there is none.
    pub(super) fn report_open_literals(&mut self) {
        let open = std::mem::take(&mut self.open_literals);
        if self.diagnostics.is_empty() && self.tree.damaged.is_empty() {
            // Both sides of `[] == []` are one mistake, and the first of a file will do.
            self.diagnostics.extend(open.into_iter().take(1));
        }
    }
}
