//! Notices that the system went somewhere that it never came back from.

use std::collections::BTreeSet;

use crate::analysis::conformance::{Fit, Tracker};
use crate::learn::{Learnt, Stop};
use crate::model::{InputId, StateId};
use crate::search::reachable_states;
use crate::sul::Mask;

/// An unfinished model has states with no way out only because none was looked for. So many steps
/// for each state and input are a real search.
const MIN_STEPS_PER_CELL: usize = 20;

#[derive(Clone, Debug, PartialEq)]
pub struct Trap {
    /// The state in which the trace entered it.
    pub state: StateId,
    /// The steps that came before.
    pub entered_after: usize,
    /// The states that can no longer be reached.
    pub lost: Vec<StateId>,
    /// The inputs that were never tried in those.
    pub untried: Vec<(StateId, InputId)>,
    /// Every input gets one and the same answer, although others are declared.
    pub is_dead: bool,
}

impl Trap {
    pub fn hides_behaviour(&self) -> bool {
        self.is_dead || !self.untried.is_empty()
    }
}

/// The model must replay its trace.
pub fn find(learnt: &Learnt) -> Option<Trap> {
    let (machine, steps) = (&learnt.machine, &learnt.trace.steps);
    let inputs = machine.interface.inputs.len();
    let path = path(learnt);
    let inside = reachable_states(machine, (*path.last()?)?);
    let is_outside = |state: &Option<StateId>| state.is_some_and(|state| !inside[state]);
    let entered_after = path.iter().rposition(is_outside).map_or(0, |position| position + 1);
    let lost: Vec<StateId> = (0..inside.len()).filter(|state| !inside[*state]).collect();
    let stay = &steps[entered_after..];
    let search = MIN_STEPS_PER_CELL * (inside.len() - lost.len()) * inputs;
    let is_dead = inputs > 1
        && !learnt.unseen_outputs.is_empty()
        && stay.iter().all(|step| step.output == stay[0].output);
    if (lost.is_empty() && !is_dead) || (learnt.stop != Stop::Tested && stay.len() < search) {
        return None;
    }
    let visits = path.iter().zip(steps);
    let tried: BTreeSet<_> =
        visits.filter_map(|(at, step)| Some(((*at)?, step.input.id))).collect();
    let cells = lost.iter().flat_map(|state| (0..inputs).map(|input| (*state, input)));
    let untried = cells.filter(|cell| !tried.contains(cell)).collect();
    let state = path[entered_after..].iter().find_map(|state| *state)?;
    Some(Trap { state, entered_after, lost, untried, is_dead })
}

/// The state before each step and after the last, where it is known.
fn path(learnt: &Learnt) -> Vec<Option<StateId>> {
    let mask = Mask::default();
    let mut tracker = Tracker::new(&learnt.machine, &mask);
    let mut path = Vec::with_capacity(learnt.trace.steps.len() + 1);
    for (position, step) in learnt.trace.steps.iter().enumerate() {
        if learnt.trace.gaps.binary_search(&position).is_ok() {
            tracker.lose_track();
        }
        path.push(tracker.state());
        if tracker.observe(step) == Fit::Impossible {
            tracker.lose_track();
        }
    }
    path.push(tracker.state());
    path
}
