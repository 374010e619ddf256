//! What is said when types do not fit, and how to mend it.

use super::Resolver;
use crate::lang::codes;
use crate::lang::diagnostic::Diagnostic;
use crate::lang::print::quote_name;
use crate::lang::syntax::tree;
use crate::model::{Builtin, Type};

impl Resolver<'_> {
    /// Two expressions that should have one type do not.
    pub(super) fn disagreement(
        &self,
        what: &str,
        [(left, first), (right, second)]: [(&tree::Expr, Type); 2],
        hint: Option<Type>,
    ) -> Diagnostic {
        // Blame the side that is easier to mend: an int beside a float, or what the context rejects.
        let blames_left = match hint {
            Some(hint) if hint == first || hint == second => hint == second,
            _ => {
                (first, second) == (Type::Int, Type::Float)
                    || !first.is_collection() && second.is_collection()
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
        self.with_conversion(error, wrong, found, wanted)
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
        // In a line that the parser mended, a bracket may be missing from the text.
        let inside = text.get(1..text.len().saturating_sub(1)).unwrap_or_default();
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
            (Type::Int, Type::Bool, tree::ExprKind::Bitwise(Builtin::BitAnd, ..)) => {
                error.fix("test the bits", span, format!("{text} != 0"))
            }
            (_, Type::Bool, tree::ExprKind::Name(_))
                if found.is_collection() && !self.text[..span.start].trim_end().ends_with('!') =>
            {
                error.fix("test its length", span, format!("len({text}) > 0"))
            }
            (_, Type::List(item), _) if found == item.into() => {
                error.fix("make it a list of one", span, format!("[{text}]"))
            }
            (_, Type::Set(item), _) if found == item.into() => {
                error.fix("make it a set of one", span, format!("{{{text}}}"))
            }
            (Type::List(own), Type::Set(item), tree::ExprKind::List(_)) if own == item => {
                error.fix("write it as a set", span, format!("{{{}}}", inside))
            }
            (Type::Set(own), Type::List(item), tree::ExprKind::Braces(_)) if own == item => {
                error.fix("write it as a list", span, format!("[{}]", inside))
            }
            (Type::Set(own), Type::List(item), _) if own == item => {
                error.fix("put its members in order", span, format!("sort({text})"))
            }
            (Type::Map(_, own), Type::List(item), _) if own == item => {
                error.fix("take its values", span, format!("values({text})"))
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
