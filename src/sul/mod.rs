//! The system under learning: a black box that answers inputs and cannot be reset.

mod simulator;

pub use simulator::Simulator;

use crate::model::{EvalError, Input, Output};

pub trait System {
    /// Sends one input, which lies in its domain, and returns an answer that fits the interface.
    fn step(&mut self, input: &Input) -> Result<Output, Fault>;
}

/// Why a system gave no usable answer.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Fault {
    #[error("the simulated model failed: {0}")]
    Simulation(EvalError),
}
