//! Editor queries as plain functions from a document and an offset to plain structs.
//!
//! Every query works on a broken text, and takes any offset on a character boundary. Nothing here
//! knows a protocol.

mod actions;
mod completion;
mod describe;
mod diagnostics;
mod document;
mod hints;
mod hover;
mod lenses;
mod navigation;
mod outline;
mod rename;
mod signature;
#[cfg(test)]
mod tests;
mod wildcards;

pub use completion::Completion;
pub use diagnostics::known_lints;
pub use document::Document;
pub use hints::{Hint, HintKind};
pub use lenses::{Command, Lens};
pub use outline::{Class, Entry, Fold};
pub use signature::{Overload, SignatureHelp};
