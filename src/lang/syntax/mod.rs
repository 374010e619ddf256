//! Text to syntax tree. A text within the limits gives a tree, with any errors beside it.
//!
//! A file is a row of units: declarations, and the lines of their blocks. A valid file is read without
//! regard to its lines. Only when a unit does not parse do lines and indentation say where it
//! probably ends, and the smallest edit that mends it gives both the tree and the message.

mod complaint;
mod grammar;
mod lexer;
mod nesting;
mod parser;
mod repair;
mod token;
pub mod tree;

pub use lexer::{quote_string, unquote_name};
pub use parser::{parse, parse_step};
pub use token::{DECLARATIONS, PREFIX_PRECEDENCE, Token, operator_sign};
