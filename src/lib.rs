//! Write, check, learn and compare extended finite state machines.

#![allow(dead_code, unused_imports)]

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

pub use api::*;
#[doc(hidden)]
pub use cli::main;
