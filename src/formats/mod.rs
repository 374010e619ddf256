//! Other notations for machines.
