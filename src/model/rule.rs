//! What must never happen: `never` rules, as plain data.

use super::{Expr, InputId, Label, Origin};

/// A run breaks it if it has steps that match the plain patterns, in order.
#[derive(Clone, Debug, PartialEq)]
pub struct Rule {
    pub title: String,
    /// Never empty, and the last is plain.
    pub patterns: Vec<Pattern>,
    pub doc: String,
    pub origin: Origin,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Pattern {
    /// No step between the plain patterns around it may match.
    pub is_without: bool,
    /// None for any.
    pub input: Option<InputId>,
    pub answer: Option<Label>,
    /// Here a register has its value after the step, unless it is a parameter of the input.
    pub condition: Option<Expr>,
    pub origin: Origin,
}

impl Rule {
    pub fn conditions(&self) -> impl Iterator<Item = &Expr> {
        self.patterns.iter().filter_map(|pattern| pattern.condition.as_ref())
    }
}
