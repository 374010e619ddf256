//! Works out where in a model a system is, from its answers alone.

use indexmap::{IndexMap, IndexSet};

use super::place::{Choice, Place};
use crate::model::{Machine, StateId, Step};
use crate::search::Liveness;
use crate::sul::Mask;

/// Guards on unknown registers can multiply the places without end. Past this many for each state,
/// those of one state are joined.
const MAX_PLACES_PER_STATE: usize = 16;

/// Holds every place that explains all steps so far, so when none is left the system is at fault
/// wherever it began. The first place is the leader: the working guess, kept until it is refuted.
pub struct Tracker<'a> {
    machine: &'a Machine,
    mask: &'a Mask,
    liveness: Liveness,
    places: Vec<Place>,
}

/// How a step bears on the leader.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fit {
    /// It predicted the whole answer, by this choice in this state.
    Predicted(StateId, Choice),
    /// It allows the answer, which depends on a register that is not known.
    Allowed,
    /// It is refuted, and another place leads.
    Displaced,
    /// Every place is refuted. They stay as they were before the step.
    Impossible,
}

impl<'a> Tracker<'a> {
    /// The system is in the initial configuration. The machine must have states.
    pub fn new(machine: &'a Machine, mask: &'a Mask) -> Self {
        let places = vec![Place::start(machine)];
        Tracker { machine, mask, liveness: Liveness::of(machine), places }
    }

    pub fn go_to_start(&mut self) {
        self.places = vec![Place::start(self.machine)];
    }

    /// The system may be anywhere. The initial configuration is the first guess.
    pub fn lose_track(&mut self) {
        self.go_to_start();
        self.places.extend(Place::anywhere(self.machine));
    }

    pub fn leader(&self) -> &Place {
        &self.places[0]
    }

    /// The state, if all places agree on it.
    pub fn state(&self) -> Option<StateId> {
        let state = self.leader().at.state;
        self.places.iter().all(|place| place.at.state == state).then_some(state)
    }

    pub fn observe(&mut self, step: &Step) -> Fit {
        let (machine, mut next, mut fit) = (self.machine, Vec::new(), Fit::Displaced);
        for (rank, place) in self.places.iter().enumerate() {
            for choice in place.choices(machine, &step.input) {
                let Some(successor) = place.follow(machine, choice, step, self.mask) else {
                    continue;
                };
                next.push(successor);
                if rank == 0 {
                    let sure = place.predicts(machine, &step.input);
                    fit = if sure { Fit::Predicted(place.at.state, choice) } else { Fit::Allowed };
                }
            }
        }
        if next.is_empty() {
            return Fit::Impossible;
        }
        self.places = if next.len() == 1 { next } else { self.distinct(next) };
        fit
    }

    fn distinct(&self, places: Vec<Place>) -> Vec<Place> {
        let forget_dead = |mut place: Place| {
            for register in 0..self.machine.start.len() {
                if !self.liveness.is_live(place.at.state, register) {
                    place.write(self.machine, register, None);
                }
            }
            place
        };
        let places: IndexSet<Place> = places.into_iter().map(forget_dead).collect();
        let mut places: Vec<Place> = places.into_iter().collect();
        if places.len() > MAX_PLACES_PER_STATE * self.machine.states.len() {
            let others = places.split_off(1);
            places.extend(self.joined(others));
        }
        places
    }

    /// One place for each state, which knows the registers that all of that state's agree on.
    fn joined(&self, places: Vec<Place>) -> impl Iterator<Item = Place> {
        let mut by_state: IndexMap<StateId, Place> = IndexMap::new();
        for place in places {
            let joined = by_state.entry(place.at.state).or_insert_with(|| place.clone());
            for register in 0..self.machine.start.len() {
                if joined.value(register) != place.value(register) {
                    joined.write(self.machine, register, None);
                }
            }
        }
        by_state.into_values()
    }
}
