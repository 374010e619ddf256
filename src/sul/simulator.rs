//! A machine, run as a black box.

use rustc_hash::FxHashMap;

use super::{Fault, System};
use crate::model::{Configuration, Input, InputId, Machine, Output, StateId};

pub struct Simulator<'a> {
    machine: &'a Machine,
    at: Configuration,
    /// A machine without registers always does the same in a state, so that is worked out once.
    known: FxHashMap<(StateId, InputId), (Output, StateId)>,
}

impl<'a> Simulator<'a> {
    /// The machine must have states. The seed decides its `fresh()` and `any()`.
    pub fn seeded(machine: &'a Machine, seed: u64) -> Self {
        Simulator { machine, at: machine.seeded_configuration(seed), known: FxHashMap::default() }
    }

    #[cfg(test)]
    pub fn new(machine: &'a Machine) -> Self {
        Simulator::seeded(machine, 0)
    }
}

impl System for Simulator<'_> {
    fn step(&mut self, input: &Input) -> Result<Output, Fault> {
        let cell = (self.at.state, input.id);
        if let Some((output, target)) = self.known.get(&cell) {
            self.at.state = *target;
            return Ok(output.clone());
        }
        let output = self.machine.step(&mut self.at, input).map_err(Fault::Simulation)?;
        if self.at.registers.is_empty() {
            self.known.insert(cell, (output.clone(), self.at.state));
        }
        Ok(output)
    }
}
