//! The types that operators take.

use super::Resolver;
use super::expr::{Typed, UNTYPED};
use crate::lang::codes;
use crate::lang::diagnostic::Diagnostic;
use crate::lang::syntax::{operator_sign, tree};
use crate::model::{BinaryOp, Builtin, Expr, ExprKind, Span, Type, UnaryOp};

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

    /// A long chain of operators recurses through here, so the rest of the work has its own frames.
    pub(super) fn binary(
        &mut self,
        op: BinaryOp,
        at: &Span,
        sides: [&tree::Expr; 2],
        hint: Option<Type>,
    ) -> Typed {
        if matches!(op, BinaryOp::And | BinaryOp::Or) {
            return self.logical(op, sides);
        }
        if op.is_comparison() && self.reports_bits_between_comparisons(sides[0]) {
            return (UNTYPED.0, Some(Type::Bool));
        }
        let hint = hint.filter(|ty| !op.is_comparison() && *ty != Type::Bool);
        let typed = self.infer_alike(sides, hint);
        self.combined(op, at, sides, typed, hint)
    }

    fn logical(&mut self, op: BinaryOp, [left, right]: [&tree::Expr; 2]) -> Typed {
        let (a, b) = (self.expect(left, Some(Type::Bool)), self.expect(right, Some(Type::Bool)));
        (Expr::binary(op, a, b).kind, Some(Type::Bool))
    }

    /// `a > 1 & b < 2` reads as `a > (1 & b) < 2`. `left` is what stands before a comparison.
    fn reports_bits_between_comparisons(&mut self, left: &tree::Expr) -> bool {
        if let tree::ExprKind::Binary(earlier, _, _, middle) = &left.kind
            && earlier.is_comparison()
            && let tree::ExprKind::Bitwise(builtin, sign, _) = &middle.kind
            && matches!(builtin, Builtin::BitAnd | Builtin::BitOr)
            && let Some(error) = meant_as_logic(*builtin, sign)
        {
            self.report(error);
            return true;
        }
        false
    }

    fn combined(
        &mut self,
        op: BinaryOp,
        at: &Span,
        [left, right]: [&tree::Expr; 2],
        [(a, first), (b, second)]: [(Expr, Option<Type>); 2],
        hint: Option<Type>,
    ) -> Typed {
        let operands = [(left, first), (right, second)];
        if let Some(error) = self.meant_as_member(op, at, operands) {
            self.report(error);
            return UNTYPED;
        }
        match self.binary_type(op, at, operands, hint) {
            ty @ Some(Type::List(_)) => (ExprKind::Builtin(Builtin::Concat, vec![a, b]), ty),
            ty => (Expr::binary(op, a, b).kind, ty),
        }
    }

    /// `s + x` and `c - x`
    fn meant_as_member(
        &self,
        op: BinaryOp,
        at: &Span,
        operands: [Operand; 2],
    ) -> Option<Diagnostic> {
        let [(left, first), (right, second)] = operands;
        let (first, (_, item, _)) = (first?, first?.parts()?);
        let name = match (op, first) {
            _ if second? != item.into() => return None,
            (BinaryOp::Add, Type::Set(_)) => "add",
            (BinaryOp::Sub, _) => "remove",
            _ => return None,
        };
        let message =
            format!("`{}` does not apply to {}", operator_sign(op), self.type_name(first));
        let call = format!("{name}({}, {})", self.source(&left.span), self.source(&right.span));
        let error = Diagnostic::error(codes::BAD_OPERAND, message)
            .label(at.clone(), "not an operation on it");
        Some(error.fix(format!("call `{name}`"), left.span.start..right.span.end, call))
    }

    pub(super) fn bitwise(
        &mut self,
        builtin: Builtin,
        at: &Span,
        operands: &[tree::Expr],
    ) -> Typed {
        let (mut exprs, mut types) = (Vec::new(), Vec::new());
        for operand in operands {
            let (expr, ty) = self.infer(operand, Some(Type::Int));
            exprs.push(expr);
            types.push(ty);
        }
        if types.iter().all(|ty| *ty == Some(Type::Bool))
            && let Some(error) = meant_as_logic(builtin, at)
        {
            self.report(error);
            return (UNTYPED.0, Some(Type::Bool));
        }
        let flaws = self.flaws;
        for (operand, ty) in operands.iter().zip(&types) {
            self.require(operand, *ty, Some(Type::Int));
        }
        let is_typed = self.flaws == flaws && types.iter().all(Option::is_some);
        (ExprKind::Builtin(builtin, exprs), is_typed.then_some(Type::Int))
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
            Some(Type::List(_)) if op == BinaryOp::Add => ty,
            Some(ty @ (Type::Set(_) | Type::Map(..))) if op == BinaryOp::Add => {
                let message = format!("`+` does not apply to {}", self.type_name(ty));
                let error = Diagnostic::error(codes::BAD_OPERAND, message);
                self.report(error.label(at.clone(), "this needs numbers, strings or lists"));
                None
            }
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
        self.report(self.disagreement(what, [(left, first), (right, second)], hint));
        None
    }
}

/// A bit operator where its twin for conditions belongs.
fn meant_as_logic(builtin: Builtin, at: &Span) -> Option<Diagnostic> {
    let ours = match builtin {
        Builtin::BitAnd => "&&",
        Builtin::BitOr => "||",
        Builtin::BitXor => "!=",
        Builtin::BitNot => "!",
        _ => return None,
    };
    let message = format!("on conditions, `{}` is written `{ours}`", builtin.name());
    let error = Diagnostic::error(codes::FOREIGN_SPELLING, message)
        .label(at.clone(), "this works on the bits of an `int`");
    Some(error.fix(format!("write `{ours}`"), at.clone(), ours))
}
