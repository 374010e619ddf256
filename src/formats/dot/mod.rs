//! Graphviz's DOT language, as automata-learning tools use it for Mealy and Moore machines.
//!
//! Reading goes from text to statements (`syntax`), to nodes and edges (`graph`), to a machine
//! (`read`).

mod graph;
mod label;
mod read;
mod syntax;
mod write;

pub use read::read_dot;
pub use write::{finish_dot, write_dot, write_dot_drawing};

/// The graph attribute that marks a file as only a drawing. Read as a Mealy machine, its guards
/// and folded inputs would silently become parts of names.
const DRAWING_MARK: &str = "efsm_drawing";

#[cfg(test)]
mod tests;
