//! Follows an observed trace through a model: works out where a system is from its answers alone.
//!
//! [`Follower`] takes one step at a time, and is the only code that does. [`replay`] runs it over
//! a whole trace.

mod replay;

pub use replay::{Misfit, Replay, replay};

use std::cell::OnceCell;

use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxHashMap;

use super::conformance::{Choice, Place};
use crate::model::{InputId, Label, Machine, RegisterId, StateId, Step};
use crate::search::Liveness;
use crate::sul::Mask;

/// Guards on unknown registers can multiply the places without end. Past this many for each state,
/// those of one state are joined.
const MAX_PLACES_PER_STATE: usize = 16;

/// Holds every place that explains all steps so far, so when none is left the system is at fault
/// wherever it began. The first place is the leader: the working guess, kept until it is refuted.
pub struct Follower<'a> {
    machine: &'a Machine,
    mask: &'a Mask,
    liveness: OnceCell<Liveness>,
    places: Vec<Place>,
    taken: Option<TransitionId>,
    /// After a wrong answer the system may jump to any state, so no register is dead.
    has_strayed: bool,
    /// A machine without registers always does the same in a state, so that is worked out once.
    shortcuts: FxHashMap<(StateId, InputId, Label), Option<(Choice, StateId)>>,
}

/// A state, and the position of one of its transitions.
pub type TransitionId = (StateId, usize);

/// What the model got wrong about an impossible step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Blame {
    /// The transition that it took, if that is known.
    pub transition: Option<TransitionId>,
    /// The parameter that is wrong, or none if the output itself is.
    pub parameter: Option<RegisterId>,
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

impl<'a> Follower<'a> {
    /// The system is in the initial configuration. The machine must have states.
    pub fn new(machine: &'a Machine, mask: &'a Mask) -> Self {
        Follower {
            machine,
            mask,
            liveness: OnceCell::new(),
            places: vec![Place::start(machine)],
            taken: None,
            has_strayed: false,
            shortcuts: FxHashMap::default(),
        }
    }

    pub fn go_to_start(&mut self) {
        self.places = vec![Place::start(self.machine)];
    }

    /// The system may be anywhere. The initial configuration is the first guess.
    pub fn lose_track(&mut self) {
        self.go_to_start();
        self.places.extend(Place::anywhere(self.machine));
    }

    /// The system may be anywhere, and no place is likelier than another.
    fn go_anywhere(&mut self) {
        self.places = Place::anywhere(self.machine);
    }

    /// The transition of the step last observed, if only one place and one choice explain it.
    pub fn taken(&self) -> Option<TransitionId> {
        self.taken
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
        if let Some((choice, target)) = self.shortcut(step) {
            let state = std::mem::replace(&mut self.places[0].at.state, target);
            self.taken = choice.map(|index| (state, index));
            return Fit::Predicted(state, choice);
        }
        self.taken = None;
        let (machine, mut next, mut fit) = (self.machine, Vec::new(), Fit::Displaced);
        for (rank, place) in self.places.iter().enumerate() {
            for choice in place.choices(machine, &step.input) {
                let Some(successor) = place.follow(machine, choice, step, self.mask) else {
                    continue;
                };
                self.taken =
                    choice.filter(|_| next.is_empty()).map(|index| (place.at.state, index));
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

    /// Goes on after a step that was [`Fit::Impossible`], so that one wrong answer is one misfit:
    /// along a transition that has the observed output, if any has, and else in any state.
    pub fn recover(&mut self, step: &Step) -> Blame {
        let (machine, leader) = (self.machine, self.leader());
        let taken = match (&self.places[..], &leader.choices(machine, &step.input)[..]) {
            ([_], &[Some(index)]) => Some(index),
            _ => None,
        };
        let parameter =
            taken.and_then(|_| leader.check(machine, taken, step, self.mask).err().flatten());
        let blame = Blame { transition: taken.map(|index| (leader.at.state, index)), parameter };
        let mut next = match parameter {
            Some(_) => vec![leader.after(machine, taken, step)],
            None => self.after_alike(step),
        };
        if next.is_empty() {
            next = leader.after(machine, None, step).in_any_state(machine);
        }
        self.has_strayed = true;
        self.places = self.distinct(next);
        blame
    }

    /// Where the transitions with the step's input and output lead, whatever their guards say.
    fn after_alike(&self, step: &Step) -> Vec<Place> {
        let mut next = Vec::new();
        for place in &self.places {
            for (index, t) in self.machine.states[place.at.state].transitions.iter().enumerate() {
                if t.input == step.input.id && t.reaction.label() == step.output.label() {
                    next.push(place.after(self.machine, Some(index), step));
                }
            }
        }
        next
    }

    /// The choice and the target of a machine without registers, if that gives the step's answer.
    fn shortcut(&mut self, step: &Step) -> Option<(Choice, StateId)> {
        let (machine, [place], []) = (self.machine, &self.places[..], &self.machine.start[..])
        else {
            return None;
        };
        let key = (place.at.state, step.input.id, step.output.label());
        *self.shortcuts.entry(key).or_insert_with(|| {
            let choice = *place.choices(machine, &step.input).first()?;
            Some((choice, place.follow(machine, choice, step, self.mask)?.at.state))
        })
    }

    fn is_dead(&self, state: StateId, register: RegisterId) -> bool {
        let liveness = || self.liveness.get_or_init(|| Liveness::of(self.machine));
        !self.has_strayed && !liveness().is_live(state, register)
    }

    fn distinct(&self, places: Vec<Place>) -> Vec<Place> {
        let forget_dead = |mut place: Place| {
            for register in 0..self.machine.start.len() {
                if self.is_dead(place.at.state, register) {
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
