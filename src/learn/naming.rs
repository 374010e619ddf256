//! Names for learnt states.

use crate::model::Machine;

pub fn name_states(machine: &mut Machine) {
    for (index, state) in machine.states.iter_mut().enumerate() {
        state.name = format!("S{index}");
    }
}
