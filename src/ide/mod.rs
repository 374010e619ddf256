//! Editor queries as plain functions from a document and an offset to plain structs.
//!
//! Every query works on a broken text, and takes any offset on a character boundary.

mod diagnostics;
mod document;

pub use diagnostics::known_lints;
pub use document::Document;
