//! The sampled FSM (Q, Δ, Λ) and the homing table H, as read off the trace under one guess.

use indexmap::{IndexMap, IndexSet};

use super::guess::{Guess, Registers};
use super::history::{History, Witnesses};
use super::inconsistency::Inconsistency;
use crate::model::{Input, Label, StateId};

/// The paper assumes that the samples reach few register configurations. More copies of one state
/// than this, or more visits to a tail in the wrong configuration, show that they do not.
const MAX_COPIES: usize = 3;

/// The abstract response to each member of W, and the configuration of R_w that it was given in.
pub type Characterisation = (Vec<Vec<Label>>, Registers);

#[derive(Default)]
pub struct SampledFsm {
    /// Q, with each state's row of Δ and Λ, by abstract input.
    pub states: IndexMap<Characterisation, Vec<Cell>>,
    pub tails: Vec<Tail>,
    /// H: the tail of `h`, by abstract response and configuration of R_w.
    homing: IndexMap<(Vec<Label>, Registers), usize>,
    /// Λ again, grouped by state for finding inconsistencies.
    pub witnesses: Witnesses,
    /// The state at each position read so far, where it is known.
    pub places: Vec<Option<StateId>>,
    /// How the last step read led to the next position.
    arrival: Option<Arrival>,
    /// Where the system is now.
    pub location: Location,
    /// Grows with each new abstract transition and each new response to W.
    pub structure: usize,
}

/// What is known of one abstract input in one state.
#[derive(Clone, Default)]
pub struct Cell {
    /// Δ: the tail for each abstract output. Ω and ω have none, as they change nothing.
    pub outcomes: IndexMap<Label, Option<usize>>,
    /// Λ: the positions of distinct samples.
    pub samples: Vec<usize>,
    /// The members of I_s among them.
    pub tried: IndexSet<Input>,
}

/// Where a transition or a homing ends: the paper's state under construction.
pub struct Tail {
    /// For each member of W.
    responses: Vec<Option<Vec<Label>>>,
    /// Responses count only when given in this configuration of R_w.
    pub reference: Registers,
    /// Set once the responses are complete.
    pub state: Option<StateId>,
    /// The first position that was this tail.
    pub first_seen: usize,
    missed_references: usize,
}

#[derive(Clone, Copy)]
enum Arrival {
    State(StateId),
    Tail(usize),
}

#[derive(Clone, Debug, Default, PartialEq)]
pub enum Location {
    At(StateId),
    /// These inputs would complete a response that a tail lacks.
    Characterising(Vec<Input>),
    /// The paper's q = ⊥.
    #[default]
    Lost,
}

impl Location {
    pub fn state(&self) -> Option<StateId> {
        if let Location::At(state) = self { Some(*state) } else { None }
    }
}

impl SampledFsm {
    /// Reads the steps not read yet. It waits at a tail whose response is still coming in.
    pub fn observe(&mut self, history: &History, guess: &Guess) -> Result<(), Inconsistency> {
        loop {
            let position = self.places.len();
            self.location = self.locate(position, history, guess)?;
            if position == history.len() || matches!(self.location, Location::Characterising(_)) {
                return Ok(());
            }
            let place = self.location.state();
            self.places.push(place);
            let arrival = place.map(|state| self.record(state, position, history, guess));
            self.arrival = arrival.transpose()?.filter(|_| !history.is_gap(position + 1));
        }
    }

    /// The states that known transitions lead to from `from`, nearest first.
    pub fn reachable(&self, from: StateId) -> IndexSet<StateId> {
        let mut reached = IndexSet::from([from]);
        let mut next = 0;
        while let Some(&state) = reached.get_index(next) {
            reached.extend(self.tails_from(state).filter_map(|tail| tail.state));
            next += 1;
        }
        reached
    }

    pub fn tails_from(&self, state: StateId) -> impl Iterator<Item = &Tail> {
        let outcomes = self.states[state].iter().flat_map(|cell| cell.outcomes.values());
        outcomes.flatten().map(|&tail| &self.tails[tail])
    }

    fn record(
        &mut self,
        state: StateId,
        position: usize,
        history: &History,
        guess: &Guess,
    ) -> Result<Arrival, Inconsistency> {
        let added = self.witnesses.add(state, position, history, guess);
        let is_new = added.map_err(|clash| Inconsistency::Clash(clash, self.places.clone()))?;
        let (input, label) = (history.input(position), history.label(position));
        let cell = &mut self.states[state][input.id];
        if is_new {
            cell.samples.push(position);
        }
        if guess.i_s.contains(input) {
            cell.tried.insert(input.clone());
        }
        let tail = cell.outcomes.entry(label).or_insert_with(|| {
            self.structure += 1;
            label.is_event().then(|| new_tail(&mut self.tails, position + 1, history, guess))
        });
        Ok(tail.map_or(Arrival::State(state), Arrival::Tail))
    }

    /// By the transition just taken, or failing that, by a homing that ends here.
    fn locate(
        &mut self,
        position: usize,
        history: &History,
        guess: &Guess,
    ) -> Result<Location, Inconsistency> {
        let by_transition = match self.arrival {
            Some(Arrival::State(state)) => Location::At(state),
            Some(Arrival::Tail(tail)) => self.characterise(tail, position, history, guess)?,
            None => Location::Lost,
        };
        if by_transition != Location::Lost {
            return Ok(by_transition);
        }
        let Some(response) = history.response_before(position, &guess.h) else {
            return Ok(Location::Lost);
        };
        let key = (response, guess.rho_w(history.registers(position)));
        if !self.homing.contains_key(&key) {
            limit_copies(self.homing.keys().filter(|(response, _)| *response == key.0).count())?;
        }
        let tails = &mut self.tails;
        let tail =
            self.homing.entry(key).or_insert_with(|| new_tail(tails, position, history, guess));
        let tail = *tail;
        self.characterise(tail, position, history, guess)
    }

    /// Takes from the steps after `position` the responses to W that its tail lacks.
    fn characterise(
        &mut self,
        tail: usize,
        position: usize,
        history: &History,
        guess: &Guess,
    ) -> Result<Location, Inconsistency> {
        let tail = &mut self.tails[tail];
        if let Some(state) = tail.state {
            return Ok(Location::At(state));
        }
        if tail.reference != guess.rho_w(history.registers(position)) {
            tail.missed_references += 1;
            return limit_copies(tail.missed_references).map(|()| Location::Lost);
        }
        let mut location = Location::Lost;
        for (w, slot) in guess.w.iter().zip(&mut tail.responses).filter(|(_, slot)| slot.is_none())
        {
            let Some(response) = response_after(position, w, history) else { continue };
            if response.len() == w.len() {
                *slot = Some(response);
                self.structure += 1;
            } else if location == Location::Lost {
                location = Location::Characterising(w[response.len()..].to_vec());
            }
        }
        let Some(responses) = tail.responses.iter().cloned().collect() else { return Ok(location) };
        let key: Characterisation = (responses, tail.reference.clone());
        if !key.1.is_empty() && !self.states.contains_key(&key) {
            limit_copies(self.states.keys().filter(|(responses, _)| *responses == key.0).count())?;
        }
        let entry = self.states.entry(key);
        tail.state = Some(entry.index());
        entry.or_insert_with(|| vec![Cell::default(); guess.i_1.len()]);
        Ok(tail.state.map_or(Location::Lost, Location::At))
    }
}

fn limit_copies(count: usize) -> Result<(), Inconsistency> {
    if count < MAX_COPIES { Ok(()) } else { Err(Inconsistency::Unbounded) }
}

fn new_tail(tails: &mut Vec<Tail>, position: usize, history: &History, guess: &Guess) -> usize {
    tails.push(Tail {
        responses: vec![None; guess.w.len()],
        reference: guess.rho_w(history.registers(position)),
        state: None,
        first_seen: position,
        missed_references: 0,
    });
    tails.len() - 1
}

/// The abstract response to `w` from `position`, cut short if the trace ends first. Other steps
/// may come between if they changed nothing, so an answer of Ω or ω saves a homing.
fn response_after(position: usize, w: &[Input], history: &History) -> Option<Vec<Label>> {
    let mut response = Vec::new();
    for at in position..history.len() {
        if *history.input(at) == w[response.len()] {
            response.push(history.label(at));
        } else if history.label(at).is_event() {
            return None;
        }
        if response.len() == w.len() {
            break;
        }
        if history.is_gap(at + 1) {
            return None;
        }
    }
    Some(response)
}
