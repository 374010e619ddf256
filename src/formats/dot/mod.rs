//! Graphviz's DOT language, as tools use it for Mealy and Moore machines, DFAs and state diagrams.
//!
//! Reading goes from text to statements (`syntax`), to nodes and edges (`graph`), to an input and
//! an output at a time (`moves`), to a machine (`read`). `outputs` tells the kinds of machine
//! apart, and `label` and `lists` take the text of a label apart.

mod graph;
mod label;
mod lists;
mod moves;
mod outputs;
mod read;
mod syntax;
mod write;

pub use read::{read_dot, read_dot_with_differing_starts};
pub use write::{finish_dot, is_mealy, write_dot, write_dot_drawing};

/// The graph attribute that marks a file as only a drawing. Read as a Mealy machine, its guards
/// and folded inputs would silently become parts of names.
const DRAWING_MARK: &str = "efsm_drawing";

#[cfg(test)]
mod tests;
