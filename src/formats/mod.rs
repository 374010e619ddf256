//! Other notations for machines. Everything here maps text to data or data to text: files and
//! outside programs are the caller's business.
//!
//! Every drawing starts from a `diagram`, so all of them fold and wrap alike.

mod boxes;
mod caption;
mod diagram;
mod dot;
mod doubts;
mod json;
mod layout;
mod mermaid;
mod page;
mod svg;

pub use diagram::{DrawOptions, Labels};
pub use dot::{
    finish_dot, is_mealy, read_dot, read_dot_with_differing_starts, write_dot, write_dot_drawing,
};
pub use doubts::Doubts;
pub use json::write_json;
pub use mermaid::{MERMAID_MAX_CHARACTERS, write_mermaid};
pub use page::{DiffPage, PageMove, PageStep, write_diff_page};
pub use svg::write_svg;
