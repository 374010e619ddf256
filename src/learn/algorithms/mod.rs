//! The ways from a session to a conjecture: `data` is the default where there are parameters,
//! `mealy` where there are none, and `ehw` is the published baseline.

pub mod data;
pub mod ehw;
pub mod mealy;
