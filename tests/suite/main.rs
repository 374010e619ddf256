//! The tests that use `efsm` from outside. They are one program, which builds faster than many.

mod adapters;
mod browser;
mod compatibility;
mod conformance;
mod convert;
mod diagnostics;
mod diff;
mod docs;
mod dot;
mod doubts;
mod editors;
mod ehw;
mod exactness;
mod faults;
mod journal;
mod language;
mod layers;
mod learn_command;
mod library;
mod lsp;
mod mealy;
mod program;
mod serve;
mod support;
mod tree_sitter;
mod writing;
