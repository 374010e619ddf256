//! Machines as plain data, and their one evaluator.
//!
//! Written and learnt machines are the same type. Everything refers to declarations by index, and
//! every expression is well typed: whoever builds a [`Machine`] guarantees both.

// So that the compiler leads the walk when a type is added. An evaluator's last arm is an error or
// a slower path, and is safe.
#![warn(clippy::wildcard_enum_match_arm)]

#[allow(clippy::wildcard_enum_match_arm)]
mod builtin;
mod chosen;
mod collection;
#[allow(clippy::wildcard_enum_match_arm)]
mod eval;
mod expr;
mod graph;
mod interface;
mod json;
mod machine;
mod rule;
mod trace;
mod types;
mod update;
mod value;
mod written;

pub use builtin::{Bindings, Builtin, Fails, Notation, Shape};
pub use chosen::{Choice, Draws, Issued};
pub use collection::{Collection, MAX_ITEMS};
pub use eval::{EvalError, Failure, Scope, apply_binary, apply_unary};
pub use expr::{BinaryOp, Const, Expr, ExprKind, Function, Library, UnaryOp};
pub use graph::{
    Liveness, TransitionId, components, distances_from, distances_to, reachable_by,
    reachable_states, transitions,
};
pub use interface::{Domain, Enum, Interface, Param, Register, Signature};
pub use machine::{Configuration, Guard, Machine, Reaction, State, Transition};
pub use rule::{Pattern, Rule};
pub use trace::{Input, Label, Output, Step, Trace};
pub use types::{Container, Scalar, Type};
pub use value::Value;
pub use written::WrittenLine;

pub type EnumId = usize;
pub type ConstId = usize;
pub type FunctionId = usize;
pub type InputId = usize;
pub type OutputId = usize;
pub type StateId = usize;
/// The interface's observable registers come first, then the machine's hidden ones.
pub type RegisterId = usize;

/// A list that is nearly always short enough to need no allocation.
pub type Few<T> = smallvec::SmallVec<[T; 4]>;

/// Byte offsets into a source text.
pub type Span = std::ops::Range<usize>;

/// Where something was written, if it was. Origins always compare equal, so that two machines are
/// equal whatever their layout.
#[derive(Clone, Copy, Debug, Default)]
pub struct Origin(Option<(u32, u32)>);

impl Origin {
    pub fn at(span: Span) -> Self {
        Self(u32::try_from(span.start).ok().zip(u32::try_from(span.end).ok()))
    }

    pub fn span(self) -> Option<Span> {
        self.0.map(|(start, end)| start as usize..end as usize)
    }
}

impl PartialEq for Origin {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Eq for Origin {}

impl std::hash::Hash for Origin {
    fn hash<H: std::hash::Hasher>(&self, _: &mut H) {}
}
