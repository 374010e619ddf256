//! The tests that use `efsm` from outside. They are one program, which builds faster than many.

mod adapters;
mod browser;
mod conformance;
mod convert;
mod diagnostics;
mod diff;
mod editors;
mod ehw;
mod faults;
mod journal;
mod language;
mod learn_command;
mod library;
mod lsp;
mod serve;
mod support;
mod tree_sitter;
