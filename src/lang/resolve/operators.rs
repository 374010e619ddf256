//! The types that operators take, and what is said when types do not fit.

use super::Resolver;
use super::expr::Typed;
use crate::lang::codes;
use crate::lang::diagnostic::Diagnostic;
use crate::lang::print::quote_name;
use crate::lang::syntax::{operator_sign, tree};
use crate::model::{BinaryOp, Expr, Span, Type, UnaryOp};

/// An operand as it was written, and its type.
type Operand<'e> = (&'e tree::Expr, Option<Type>);

impl Resolver<'_> {
    pub(super) fn unary(&mut self, op: UnaryOp, operand: &tree::Expr, hint: Option<Type>) -> Typed {
        let (expr, ty) = match op {
            UnaryOp::Not => (self.expect(operand, Some(Type::Bool)), Some(Type::Bool)),
            UnaryOp::Neg => {
                let (expr, ty) = self.infer(operand, hint);
                (expr, self.numeric("`-`", &operand.span, ty))
            }
        };
        (Expr::unary(op, expr).kind, ty)
    }

    pub(super) fn binary(
        &mut self,
        op: BinaryOp,
        at: &Span,
        left: &tree::Expr,
        right: &tree::Expr,
        hint: Option<Type>,
    ) -> Typed {
        if matches!(op, BinaryOp::And | BinaryOp::Or) {
            let (a, b) =
                (self.expect(left, Some(Type::Bool)), self.expect(right, Some(Type::Bool)));
            return (Expr::binary(op, a, b).kind, Some(Type::Bool));
        }
        let hint = hint.filter(|ty| !op.is_comparison() && *ty != Type::Bool);
        let (a, first) = self.infer(left, hint);
        let (b, second) = self.infer(right, first.or(hint));
        let ty = self.binary_type(op, at, [(left, first), (right, second)], hint);
        (Expr::binary(op, a, b).kind, ty)
    }

    fn binary_type(
        &mut self,
        op: BinaryOp,
        at: &Span,
        operands: [Operand; 2],
        hint: Option<Type>,
    ) -> Option<Type> {
        if let tree::ExprKind::Binary(earlier, _, _, middle) = &operands[0].0.kind
            && op.is_comparison()
            && earlier.is_comparison()
        {
            let (end, repeat) = (middle.span.end, format!(" && {}", self.source(&middle.span)));
            let error = Diagnostic::error(codes::CHAINED_COMPARISON, "comparisons do not chain")
                .label(at.clone(), "a second comparison");
            self.report(error.fix("join two comparisons with `&&`", end..end, repeat));
            return Some(Type::Bool);
        }
        let sign = operator_sign(op);
        let ty = match operands.map(|(_, ty)| ty) {
            [first, second] if first == second => first,
            _ => self.unify(&format!("the two sides of `{sign}`"), operands, hint),
        };
        let takes_strings = op == BinaryOp::Add || op.is_comparison();
        let ty = match ty {
            _ if matches!(op, BinaryOp::Eq | BinaryOp::Ne) => ty,
            Some(Type::String) if takes_strings => ty,
            Some(ty) if !ty.is_numeric() => self.numeric(&format!("`{sign}`"), at, Some(ty)),
            _ => ty,
        };
        if op.is_comparison() { Some(Type::Bool) } else { ty }
    }

    pub(super) fn numeric(&mut self, what: &str, at: &Span, ty: Option<Type>) -> Option<Type> {
        if let Some(ty) = ty.filter(|ty| !ty.is_numeric()) {
            let message = format!("{what} does not apply to {}", self.type_name(ty));
            self.report(
                Diagnostic::error(codes::BAD_OPERAND, message)
                    .label(at.clone(), "this needs numbers"),
            );
            return None;
        }
        ty
    }

    /// The type that two expressions must share.
    pub(super) fn unify(
        &mut self,
        what: &str,
        operands: [Operand; 2],
        hint: Option<Type>,
    ) -> Option<Type> {
        let [(left, first), (right, second)] = operands;
        let (first, second) = (first?, second?);
        if first == second {
            return Some(first);
        }
        // Blame the side that is easier to mend: an int beside a float, or what the context rejects.
        let blames_left = match hint {
            Some(hint) if hint == first || hint == second => hint == second,
            _ => {
                (first, second) == (Type::Int, Type::Float)
                    || matches!(left.kind, tree::ExprKind::String(_))
            }
        };
        let ((wrong, found), (other, wanted)) = match blames_left {
            true => ((left, first), (right, second)),
            false => ((right, second), (left, first)),
        };
        let error = Diagnostic::error(codes::TYPE_MISMATCH, format!("{what} have different types"))
            .label(wrong.span.clone(), format!("this is {}", self.type_name(found)))
            .label(other.span.clone(), format!("this is {}", self.type_name(wanted)));
        self.report(self.with_conversion(error, wrong, found, wanted));
        None
    }

    pub(super) fn mismatch(&self, written: &tree::Expr, found: Type, wanted: Type) -> Diagnostic {
        let (found_name, wanted_name) = (self.type_name(found), self.type_name(wanted));
        let error = Diagnostic::error(
            codes::TYPE_MISMATCH,
            format!("expected {wanted_name}, found {found_name}"),
        )
        .label(written.span.clone(), format!("this is {found_name}"));
        self.with_conversion(error, written, found, wanted)
    }

    fn with_conversion(
        &self,
        error: Diagnostic,
        written: &tree::Expr,
        found: Type,
        wanted: Type,
    ) -> Diagnostic {
        let (span, text) = (written.span.clone(), self.source(&written.span));
        let is_literal = text.trim_start_matches('-').bytes().all(|byte| byte.is_ascii_digit());
        match (found, wanted, &written.kind) {
            (Type::Int, Type::Float, _) if is_literal => {
                error.fix("write it as a float", span, format!("{text}.0"))
            }
            (Type::Int, Type::Float, _) => error.fix("convert it", span, format!("float({text})")),
            (Type::Float, Type::Int, _) => {
                error.fix("round it down", span, format!("floor({text})"))
            }
            (Type::Int, Type::Bool, tree::ExprKind::Name(_))
                if !self.text[..span.start].trim_end().ends_with('!') =>
            {
                error.fix("compare it", span, format!("{text} != 0"))
            }
            (_, Type::Enum(id), tree::ExprKind::String(name))
                if self.out.machine.interface.enums[id].variants.contains(name) =>
            {
                error.fix("write the variant without quotes", span, quote_name(name))
            }
            _ => error,
        }
    }
}
