//! Whether the test so far would have told a mutant from the model.
//!
//! A walk takes every transition, and still misses a wrong target in a combination lock, or a
//! limit that is one too high. If such a mutant would have passed so far, the test goes on to where
//! it parts from the model.

use rustc_hash::FxHashMap;

use crate::model::{Configuration, Input, InputId, Machine, StateId};

/// A change that has neither shown nor worn off after this many steps is taken to have worn off.
const FOLLOWED_STEPS: usize = 50;

/// The inputs that were sent, each with where the model was.
#[derive(Default)]
pub struct History {
    moments: Vec<(Configuration, Input)>,
    /// Positions in `moments`.
    by_cell: FxHashMap<(StateId, InputId), Vec<usize>>,
}

impl History {
    pub fn record(&mut self, at: Configuration, input: Input) {
        self.by_cell.entry((at.state, input.id)).or_default().push(self.moments.len());
        self.moments.push((at, input));
    }

    /// Whether the mutant, which differs in one state and input, would have answered otherwise.
    pub fn kills(&self, [model, mutant]: [&Machine; 2], cell: (StateId, InputId)) -> bool {
        let mut starts = self.by_cell.get(&cell).into_iter().flatten();
        starts.any(|start| {
            let (mut right, mut wrong) =
                (self.moments[*start].0.clone(), self.moments[*start].0.clone());
            for (at, input) in self.moments[*start..].iter().take(FOLLOWED_STEPS) {
                // The system was restarted, or found to be elsewhere.
                if at.state != right.state {
                    break;
                }
                match (model.step(&mut right, input), mutant.step(&mut wrong, input)) {
                    (Ok(a), Ok(b)) if a.matches(&b) && right == wrong => break,
                    (Ok(a), Ok(b)) if a.matches(&b) => {}
                    _ => return true,
                }
            }
            false
        })
    }
}
