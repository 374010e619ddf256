//! Replays a trace on a model, finding its place again after a gap or a wrong answer.

use super::{Blame, Fit, Follower};
use crate::model::{Machine, RegisterId, Trace, TransitionId};
use crate::sul::Mask;

/// A step of the trace that the model does not reproduce.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Misfit {
    pub position: usize,
    /// The parameter that is wrong, or none if the output itself is.
    pub parameter: Option<RegisterId>,
}

pub struct Replay {
    pub misfits: Vec<Misfit>,
    /// For each misfit, the transition that the model took, if known.
    pub culprits: Vec<Option<TransitionId>>,
    /// For each state and each of its transitions, the steps that it certainly reproduces.
    pub support: Vec<Vec<usize>>,
}

/// A step is a misfit when no belief that the earlier steps allow gives its answer.
pub fn replay(machine: &Machine, trace: &Trace) -> Replay {
    let support = machine.states.iter().map(|state| vec![0; state.transitions.len()]).collect();
    let mut replay = Replay { misfits: Vec::new(), culprits: Vec::new(), support };
    let mask = Mask::default();
    let mut follower = Follower::new(machine, &mask);
    for (position, step) in trace.steps.iter().enumerate() {
        if trace.has_gap_before(position) {
            follower.go_anywhere();
        }
        if trace.is_restart(position) {
            follower.go_to_start();
        } else if follower.observe(step) == Fit::Impossible {
            let Blame { transition, parameter } = follower.recover(step);
            replay.misfits.push(Misfit { position, parameter });
            replay.culprits.push(transition);
        } else if let Some((state, index)) = follower.taken() {
            replay.support[state][index] += 1;
        }
    }
    replay
}
