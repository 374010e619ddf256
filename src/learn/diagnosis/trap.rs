//! Notices that the system went somewhere that it never came back from.

use std::collections::BTreeSet;

use crate::analysis::follow::{Fit, Follower};
use crate::learn::outcome::{Learnt, Stop};
use crate::model::{InputId, StateId, components, reachable_states};
use crate::sul::Mask;

/// An unfinished model has states with no way out only because none was looked for. So many steps
/// for each state and input are a real search.
const MIN_STEPS_PER_CELL: usize = 20;

#[derive(Clone, Debug, PartialEq)]
pub struct Trap {
    /// The steps that came before.
    pub entered_after: usize,
    /// The states that can no longer be reached.
    pub lost: Vec<StateId>,
    /// The inputs that were never tried in those.
    pub untried: Vec<(StateId, InputId)>,
    /// Every input gets one and the same answer, although others are declared.
    pub is_dead: bool,
}

pub fn find(learnt: &Learnt) -> Option<Trap> {
    let (machine, steps) = (&learnt.machine, &learnt.trace.steps);
    let inputs = machine.interface.inputs.len();
    let last = &steps.last()?.output;
    let monotonous_from = steps.iter().rposition(|step| step.output != *last).map_or(0, |p| p + 1);
    // Following the trace is needless if no state can be lost and the answers still varied late.
    if 2 * monotonous_from >= steps.len() && components(machine).iter().all(|&number| number == 0) {
        return None;
    }
    let path = path(learnt);
    let inside = reachable_states(machine, (*path.last()?)?);
    let lost: Vec<StateId> = (0..inside.len()).filter(|state| !inside[*state]).collect();
    let is_outside = |state: &Option<StateId>| state.is_some_and(|state| !inside[state]);
    let entered_after = path.iter().rposition(is_outside).map_or(monotonous_from, |p| p + 1);
    let stay = steps.len() - entered_after;
    let is_searched = stay >= MIN_STEPS_PER_CELL * (inside.len() - lost.len()) * inputs;
    let is_dead = inputs > 1
        && !learnt.unseen_outputs.is_empty()
        && monotonous_from <= entered_after
        && stay > entered_after
        && is_searched;
    // A model that is wrong about the trace is no evidence of where the system can go.
    let is_cut_off = !lost.is_empty()
        && learnt.misfits.is_empty()
        && (learnt.stop == Stop::Tested || is_searched);
    if !is_dead && !is_cut_off {
        return None;
    }
    let visits = path.iter().zip(steps);
    let tried: BTreeSet<_> =
        visits.filter_map(|(at, step)| Some(((*at)?, step.input.id))).collect();
    let cells = lost.iter().flat_map(|state| (0..inputs).map(|input| (*state, input)));
    let untried = cells.filter(|cell| !tried.contains(cell)).collect();
    Some(Trap { entered_after, lost, untried, is_dead })
}

/// The state before each step and after the last, where it is known.
fn path(learnt: &Learnt) -> Vec<Option<StateId>> {
    let mask = Mask::default();
    let mut follower = Follower::new(&learnt.machine, &mask);
    let mut path = Vec::with_capacity(learnt.trace.steps.len() + 1);
    for (position, step) in learnt.trace.steps.iter().enumerate() {
        if learnt.trace.has_gap_before(position) {
            follower.lose_track();
        }
        path.push(follower.state());
        if follower.observe(step) == Fit::Impossible {
            follower.lose_track();
        }
    }
    path.push(follower.state());
    path
}
