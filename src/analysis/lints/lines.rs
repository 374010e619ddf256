//! Which written line each transition is a copy of.

use crate::model::{Machine, TransitionId, WrittenLine};

/// A position in the order of the source.
pub type LineId = usize;

pub struct Lines {
    pub all: Vec<WrittenLine>,
    /// By state, then by position.
    numbers: Vec<Vec<LineId>>,
}

impl Lines {
    pub fn of(machine: &Machine) -> Self {
        let all = WrittenLine::all(machine);
        let mut numbers: Vec<_> =
            machine.states.iter().map(|s| vec![0; s.transitions.len()]).collect();
        for (number, line) in all.iter().enumerate() {
            line.copies.iter().for_each(|(state, index)| numbers[*state][*index] = number);
        }
        Lines { all, numbers }
    }

    pub fn number(&self, (state, index): TransitionId) -> LineId {
        self.numbers[state][index]
    }

    /// Whether one line is an exception to the other, or a default for it: they are written for
    /// different sets of states, or one is for all of the other's inputs and more.
    pub fn are_layered(&self, machine: &Machine, lines: [LineId; 2]) -> bool {
        let lines = lines.map(|line| &self.all[line]);
        let places = lines.map(|line| (line.states(), is_in_its_state(machine, line)));
        let mut inputs = lines.map(|line| line.inputs(machine));
        inputs.sort_by_key(Vec::len);
        let [fewer, more] = inputs;
        places[0] != places[1]
            || fewer.len() < more.len() && fewer.iter().all(|input| more.contains(input))
    }
}

/// Not in a `from` block, which may name just one state.
fn is_in_its_state(machine: &Machine, line: &WrittenLine) -> bool {
    let block = machine.states[line.copies[0].0].block.span();
    let spans = block.zip(line.first(machine).origin.span());
    line.states().len() == 1 && spans.is_none_or(|(block, line)| block.contains(&line.start))
}
