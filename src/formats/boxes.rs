//! The boxes of a drawing: one for each state, then one for each `from` block.
//!
//! A line that ten states share would be ten arrows. Its block's box has one.

use rustc_hash::FxHashMap;

use super::caption::wrapped;
use crate::model::{InputId, Machine, StateId, WrittenLine};

/// About as wide as a label.
const SCOPE_COLUMNS: usize = 40;

/// The lines of each box, in the order of the source. The states come first, by their numbers.
pub fn lines_by_box(machine: &Machine) -> Vec<Vec<WrittenLine>> {
    let mut boxes = vec![Vec::new(); machine.states.len()];
    let mut previous = Vec::new();
    for line in WrittenLine::all(machine) {
        let states = line.states();
        if states.len() > 1 && states != previous {
            boxes.push(Vec::new());
        }
        let index = if states.len() > 1 { boxes.len() - 1 } else { states[0] };
        boxes[index].push(line);
        previous = states;
    }
    // A machine that was changed after it was read may try them in another order.
    boxes.iter_mut().for_each(|lines| lines.sort_by_key(|line| line.copies[0]));
    boxes
}

/// The first and the last position of each state's transitions for each input.
pub struct Cells(FxHashMap<(StateId, InputId), (usize, usize)>);

impl Cells {
    pub fn of(machine: &Machine) -> Self {
        let mut cells = FxHashMap::default();
        for ((state, index), transition) in crate::model::transitions(machine) {
            cells.entry((state, transition.input)).or_insert((index, index)).1 = index;
        }
        Cells(cells)
    }

    /// Whether its place matters, because a state has another transition for one of its inputs.
    pub fn is_contested(&self, machine: &Machine, line: &WrittenLine) -> bool {
        line.copies.iter().map(|at| self.ends(machine, *at)).any(|(first, last)| first != last)
    }

    fn ends(&self, machine: &Machine, (state, index): (StateId, usize)) -> (usize, usize) {
        self.0[&(state, machine.states[state].transitions[index].input)]
    }

    /// The title of a block's box, and the lines below it: which states, and when it is tried.
    pub fn heading(&self, machine: &Machine, block: &[WrittenLine]) -> (String, Vec<String>) {
        let (states, all) = (block[0].states(), machine.states.len());
        let (title, scope) = if states.len() == all {
            ("from every state".to_owned(), String::new())
        } else if 3 * states.len() > 2 * all {
            let others = (0..all).filter(|state| states.binary_search(state).is_err());
            (format!("from {} states", states.len()), format!("all but {}", names(machine, others)))
        } else {
            (format!("from {} states", states.len()), names(machine, states.into_iter()))
        };
        let details = [scope, self.precedence(machine, block)];
        (title, details.iter().flat_map(|text| wrapped(text, SCOPE_COLUMNS)).collect())
    }

    /// Empty if no line outside the block competes with it.
    fn precedence(&self, machine: &Machine, block: &[WrittenLine]) -> String {
        let mut copies: Vec<_> = block.iter().flat_map(|line| &line.copies).copied().collect();
        copies.sort_unstable();
        let (mut yields_in, mut overrides) = (Vec::new(), false);
        for own in copies.chunk_by(|a, b| a.0 == b.0) {
            let ((state, first), (_, last)) = (own[0], own[own.len() - 1]);
            let ends = || own.iter().map(|at| self.ends(machine, *at));
            yields_in.extend(ends().any(|(earliest, _)| earliest < first).then_some(state));
            overrides |= ends().any(|(_, latest)| latest > last);
        }
        match (overrides, yields_in.is_empty()) {
            (false, true) => String::new(),
            (true, true) => "tried first".to_owned(),
            (false, false) => "tried last".to_owned(),
            (true, false) => {
                format!("tried after earlier lines in {}", names(machine, yields_in.into_iter()))
            }
        }
    }
}

fn names(machine: &Machine, states: impl Iterator<Item = StateId>) -> String {
    states.map(|state| machine.states[state].name.as_str()).collect::<Vec<_>>().join(", ")
}
