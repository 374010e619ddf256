//! Samples to expressions.
