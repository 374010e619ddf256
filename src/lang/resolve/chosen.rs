//! `fresh()`, `any()` and `new(x)`, which look like calls and may each stand only in its own place.

use super::expr::{Typed, UNTYPED};
use super::{Context, Intrinsic, Namespace, Resolver, Role, Symbol};
use crate::lang::codes;
use crate::lang::diagnostic::Diagnostic;
use crate::lang::suggest::quoted;
use crate::lang::syntax::tree::{self, Name};
use crate::model::{Choice, Expr, ExprKind, Label, Origin, Span, Type};

/// What `new(x)` can read where the resolver is.
#[derive(Clone, Copy, PartialEq)]
pub enum Answered {
    /// The output is not known yet, as in a guard.
    NotYet,
    /// None for a pattern's `_`.
    With(Option<Label>),
    /// The output has an error.
    Unresolved,
}

impl Resolver<'_> {
    /// An argument of a transition's output, if it is `fresh()` or `any()`.
    pub(super) fn chosen(&mut self, arg: &tree::Expr, ty: Option<Type>) -> Option<Expr> {
        let tree::Expr { kind: tree::ExprKind::Call(name, args), span } = arg.bare() else {
            return None;
        };
        let symbol = self.callee(name)?;
        let (choice, fits, types): (_, fn(Type) -> bool, _) = match symbol {
            Symbol::Intrinsic(Intrinsic::Fresh) => (
                Choice::Fresh,
                |ty| matches!(ty, Type::Int | Type::String),
                "an `int` or a `string`",
            ),
            Symbol::Intrinsic(Intrinsic::Any) => {
                (Choice::Any, |ty| !ty.is_collection(), "a scalar")
            }
            _ => return None,
        };
        self.refer(name, symbol, Role::Read);
        self.count_arguments(Namespace::Value, name, span, args.len(), 0);
        if let Some(ty) = ty.filter(|ty| !fits(*ty)) {
            let message = format!("`{}()` gives {types}", name.text);
            let label = format!("this parameter is {}", self.type_name(ty));
            self.report(
                Diagnostic::error(codes::TYPE_MISMATCH, message).label(span.clone(), label),
            );
        }
        Some(Expr { kind: ExprKind::Chosen(choice), origin: Origin::at(span.clone()) })
    }

    /// One of the three, inside an expression.
    pub(super) fn intrinsic(
        &mut self,
        which: Intrinsic,
        args: &[tree::Expr],
        span: &Span,
    ) -> Typed {
        let misplaced = |message: String, label: &str| {
            Diagnostic::error(codes::MISPLACED, message).label(span.clone(), label)
        };
        let error = match (which, args) {
            (Intrinsic::New, [tree::Expr { kind: tree::ExprKind::Name(name), .. }]) => {
                return self.new_value(name, span);
            }
            (Intrinsic::New, _) => misplaced(
                "`new` takes the name of one parameter".to_owned(),
                "write it as `new(token)`",
            ),
            _ => misplaced(
                format!("`{}()` must be a whole argument of a transition's output", which.name()),
                "a value that the system chooses is known only once it is shown",
            )
            .note(match self.context {
                Context::Transition => "in a `do`, `new(x)` reads what the output gave for `x`",
                _ => "in a test or a trace, write the value that the system gave",
            }),
        };
        self.report(error);
        UNTYPED
    }

    fn new_value(&mut self, name: &Name, span: &Span) -> Typed {
        let register = match self.look_up(Namespace::Value, name, None) {
            Some(Symbol::Register(id)) => id,
            Some(symbol) => {
                return self.wrong_kind(
                    name,
                    symbol,
                    "a parameter",
                    "`new` reads the step's output",
                );
            }
            None => return UNTYPED,
        };
        let outputs = &self.out.machine.interface.outputs;
        let (message, label) = match self.answered {
            Answered::Unresolved => return UNTYPED,
            Answered::With(answer)
                if outputs.iter().enumerate().any(|(id, output)| {
                    answer.is_none_or(|label| label == Label::Event(id))
                        && output.params.iter().any(|param| param.register == register)
                }) =>
            {
                return (ExprKind::New(register), self.register_types[register]);
            }
            Answered::With(_) => (
                format!("this step's output has no parameter {}", quoted(&name.text)),
                "`new` reads a parameter of the output",
            ),
            Answered::NotYet => {
                ("`new` stands only in a `do` or a rule".to_owned(), "the output is not known here")
            }
        };
        let error = Diagnostic::error(codes::MISPLACED, message).label(span.clone(), label);
        self.report(match self.context.sees_registers() {
            true => error.fix(
                "read the value that it held before",
                span.clone(),
                self.source(&name.span),
            ),
            false => error,
        });
        UNTYPED
    }
}
