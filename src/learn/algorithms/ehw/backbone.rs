//! Backbone (Algorithm 2), Home and Apply.

use super::explain::Role;
use super::inference::{Break, Ehw};
use super::sampled::Location;
use super::transfer::Goal;
use crate::learn::session::Phase;
use crate::model::{Input, Label, StateId, Step};

/// A guard may need values that no transfer finds. After this many in a row that taught nothing,
/// the rest is left to the oracle.
const MAX_FAILED_TRANSFERS: usize = 12;

impl Ehw<'_, '_> {
    /// Learns every transition within reach on I_1, and then samples each on I_s.
    pub(super) fn backbone(&mut self) -> Result<(), Break> {
        let mut failures = 0;
        loop {
            let state = self.home()?;
            let goals = self.goals(state);
            if goals.is_empty() || failures == MAX_FAILED_TRANSFERS {
                return Ok(());
            }
            self.report(Phase::Exploring, goals.len());
            self.may_compute()?;
            let before = self.knowledge();
            self.transfer(state, &goals, failures)?;
            self.apply_w()?;
            failures = if self.knowledge() == before { failures + 1 } else { 0 };
        }
    }

    /// Applies `h`, and W to a tail that is new, until the state is known.
    pub(super) fn home(&mut self) -> Result<StateId, Break> {
        loop {
            self.apply_w()?;
            if let Location::At(state) = self.fsm.location {
                return Ok(state);
            }
            self.apply_all(&self.guess.h.clone(), Role::Homing)?;
        }
    }

    /// If the system is at a state under construction, applies a member of W that it lacks.
    fn apply_w(&mut self) -> Result<(), Break> {
        while let Location::Characterising(rest) = &self.fsm.location {
            self.apply_all(&rest.clone(), Role::Characterising)?;
        }
        Ok(())
    }

    pub(super) fn apply_all(&mut self, inputs: &[Input], role: Role) -> Result<(), Break> {
        inputs.iter().try_for_each(|input| self.apply(input, role).map(|_| ()))
    }

    /// Sends one input, and updates T, Q, Δ and Λ.
    pub(super) fn apply(&mut self, input: &Input, role: Role) -> Result<Label, Break> {
        let output = self.session.send(input.clone())?.clone();
        let label = output.label();
        self.history.push(self.session.interface, Step { input: input.clone(), output });
        self.explain_step(role);
        let known_states = self.fsm.states.len();
        let observed = self.fsm.observe(&self.history, &self.guess);
        self.explain_states(known_states);
        Ok(observed.map(|()| label)?)
    }

    /// What is left to do in the states within reach, nearest first.
    fn goals(&self, from: StateId) -> Vec<(StateId, Goal)> {
        let in_state = |state| {
            let goals = [Goal::Learn, Goal::Sample].into_iter();
            goals.filter(move |&goal| self.is_open(state, goal)).map(move |goal| (state, goal))
        };
        self.fsm.reachable(from).into_iter().flat_map(in_state).collect()
    }

    /// Changes whenever a goal is met.
    fn knowledge(&self) -> (usize, usize) {
        (self.fsm.structure, self.fsm.states.values().flatten().map(|c| c.tried.len()).sum())
    }
}
