//! Samples to expressions.

pub mod genetic;
