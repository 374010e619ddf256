#![doc = include_str!("../docs/library.md")]
#![warn(missing_docs, missing_debug_implementations)]

mod analysis;
mod api;
mod cli;
mod formats;
mod ide;
mod lang;
mod learn;
mod lsp;
mod model;
mod search;
mod sul;
mod synth;
#[cfg(test)]
mod testing;

pub use api::*;
#[doc(hidden)]
pub use cli::main;
