//! A machine, run as a black box.

use super::{Fault, System};
use crate::model::{Configuration, Input, Machine, Output, StateId};

pub struct Simulator<'a> {
    machine: &'a Machine,
    at: Configuration,
    /// The answer and target by state and input, once known. Empty if the machine has registers.
    known: Vec<Option<(Output, StateId)>>,
}

impl<'a> Simulator<'a> {
    /// The machine must have states.
    pub fn new(machine: &'a Machine) -> Self {
        let cells = machine.states.len() * machine.interface.inputs.len();
        let known = vec![None; if machine.start.is_empty() { cells } else { 0 }];
        Simulator { machine, at: machine.initial_configuration(), known }
    }
}

impl System for Simulator<'_> {
    fn step(&mut self, input: &Input) -> Result<Output, Fault> {
        let cell = self.at.state * self.machine.interface.inputs.len() + input.id;
        if let Some(Some((output, target))) = self.known.get(cell) {
            self.at.state = *target;
            return Ok(output.clone());
        }
        let output = self.machine.step(&mut self.at, input).map_err(Fault::Simulation)?;
        if let Some(known) = self.known.get_mut(cell) {
            *known = Some((output.clone(), self.at.state));
        }
        Ok(output)
    }
}
