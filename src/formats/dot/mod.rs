//! Graphviz's DOT language, as automata-learning tools use it for Mealy and Moore machines.
//!
//! Reading goes from text to statements (`syntax`), to nodes and edges (`graph`), to a machine
//! (`read`).

mod graph;
mod label;
mod read;
mod syntax;

pub use read::read_dot;

use crate::lang::diagnostic::{Diagnostic, Severity};

/// The graph attribute that marks a drawing of a machine with data. Read as a Mealy machine, its
/// guards would silently become parts of input names.
const DATA_MARK: &str = "efsm_has_data";

fn error(code: &'static str, message: impl Into<String>) -> Diagnostic {
    Diagnostic::new(Severity::Error, code, message)
}
