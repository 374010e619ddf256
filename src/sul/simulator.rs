//! A machine, run as a black box.

use super::{Fault, System};
use crate::model::{Configuration, Input, Machine, Output};

pub struct Simulator<'a> {
    machine: &'a Machine,
    at: Configuration,
}

impl<'a> Simulator<'a> {
    /// The machine must have states.
    pub fn new(machine: &'a Machine) -> Self {
        Simulator { machine, at: machine.initial_configuration() }
    }
}

impl System for Simulator<'_> {
    fn step(&mut self, input: &Input) -> Result<Output, Fault> {
        self.machine.step(&mut self.at, input).map_err(Fault::Simulation)
    }
}
