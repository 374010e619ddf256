//! Other notations for machines. Everything here maps text to data or data to text: files and
//! outside programs are the caller's business.

mod dot;

pub use dot::read_dot;
