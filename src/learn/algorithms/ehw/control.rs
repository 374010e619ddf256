//! The control NFSM that the backbone found, with the whole trace laid on it as samples.

use std::collections::BTreeMap;

use indexmap::IndexSet;

use super::guess::Guess;
use super::history::{Clash, History, Witnesses};
use super::sampled::SampledFsm;
use crate::model::{InputId, Label, StateId};

/// How far ahead the trace is read to choose a state where no homing tells it.
const LOOK_AHEAD: usize = 200;

#[derive(Clone, Default)]
pub struct Control {
    /// By state, then by abstract input.
    pub states: Vec<Vec<Transitions>>,
    pub initial: StateId,
    pub current: StateId,
    /// The state before each step.
    pub places: Vec<Option<StateId>>,
    pub first_clash: Option<Clash>,
}

/// The transitions on one abstract input from one state.
#[derive(Clone, Default)]
pub struct Transitions {
    pub edges: BTreeMap<Label, Edge>,
    /// Positions in the trace.
    pub samples: Vec<usize>,
    /// The first sample from each state that is pooled here. It identifies the pool as it grows.
    pub origins: Vec<usize>,
}

#[derive(Clone, Copy)]
pub struct Edge {
    pub target: StateId,
    /// Whether W identified the target. Otherwise it was chosen to suit the steps that follow.
    pub characterised: bool,
}

impl Control {
    /// Keeps the states' numbers. Those out of reach from the present one are left unvisited.
    pub fn of(fsm: &SampledFsm, history: &History, guess: &Guess) -> Control {
        let mut states: Vec<_> = (0..fsm.states.len()).map(|state| row(fsm, state)).collect();
        if states.is_empty() {
            states.push(vec![Transitions::default(); guess.i_1.len()]);
        }
        let last = fsm.location.state().or(fsm.places.iter().rev().find_map(|&place| place));
        let mut layer = Layer {
            within_reach: last.map_or((0..states.len()).collect(), |state| fsm.reachable(state)),
            control: Control { states, ..Control::default() },
            witnesses: fsm.witnesses.clone(),
            fsm,
            history,
            guess,
        };
        layer.lay_trace();
        layer.control
    }

    /// Without the states that the trace does not visit or lead to.
    pub fn visited(&self) -> Control {
        let mut kept: IndexSet<StateId> = self.places.iter().flatten().copied().collect();
        kept.extend([self.initial, self.current]);
        let mut next = 0;
        while let Some(&state) = kept.get_index(next) {
            kept.extend(self.states[state].iter().flat_map(|t| t.edges.values()).map(|e| e.target));
            next += 1;
        }
        let classes: Vec<Vec<StateId>> = kept.into_iter().map(|state| vec![state]).collect();
        self.quotient(&classes)
    }

    /// One state for each class. Edges must lead from classes to classes, and agree within each.
    pub fn quotient(&self, classes: &[Vec<StateId>]) -> Control {
        let mut class_of = vec![0; self.states.len()];
        for (class, members) in classes.iter().enumerate() {
            members.iter().for_each(|&member| class_of[member] = class);
        }
        let merged = |members: &Vec<StateId>| {
            let inputs = 0..self.states[0].len();
            let mut row: Vec<_> = inputs.map(|input| self.pooled(members, input)).collect();
            let edges = row.iter_mut().flat_map(|transitions| transitions.edges.values_mut());
            edges.for_each(|edge| edge.target = class_of[edge.target]);
            row
        };
        Control {
            states: classes.iter().map(merged).collect(),
            initial: class_of[self.initial],
            current: class_of[self.current],
            places: Vec::new(),
            first_clash: self.first_clash,
        }
    }

    pub fn pooled(&self, states: &[StateId], input: InputId) -> Transitions {
        let mut pool = Transitions::default();
        for part in states.iter().map(|&state| &self.states[state][input]) {
            pool.samples.extend(&part.samples);
            pool.origins.extend(&part.origins);
            for (&label, edge) in &part.edges {
                pool.edges.entry(label).or_insert(*edge).characterised |= edge.characterised;
            }
        }
        pool.origins.sort_unstable();
        pool.samples.sort_unstable();
        pool.samples.dedup();
        pool
    }

    /// Whether some input was never tried in a state, or some target never characterised.
    pub fn is_partial(&self) -> bool {
        let is_open = |transitions: &Transitions| {
            transitions.edges.is_empty() || transitions.edges.values().any(|e| !e.characterised)
        };
        self.states.iter().flatten().any(is_open)
    }
}

fn row(fsm: &SampledFsm, state: StateId) -> Vec<Transitions> {
    let edge = |(&label, tail): (&Label, &Option<usize>)| {
        let target = tail.map_or(Some(state), |tail| fsm.tails[tail].state)?;
        Some((label, Edge { target, characterised: true }))
    };
    let cells = fsm.states[state].iter();
    cells
        .map(|cell| Transitions {
            edges: cell.outcomes.iter().filter_map(edge).collect(),
            samples: cell.samples.clone(),
            origins: Vec::new(),
        })
        .collect()
}

/// Follows the trace from its first step, as the finished model must.
struct Layer<'a> {
    control: Control,
    within_reach: IndexSet<StateId>,
    witnesses: Witnesses,
    fsm: &'a SampledFsm,
    history: &'a History,
    guess: &'a Guess,
}

impl Layer<'_> {
    fn lay_trace(&mut self) {
        let mut state = self.likeliest_state(0);
        self.control.initial = state;
        for position in 0..self.history.len() {
            self.control.places.push(Some(state));
            let next = self.take(state, position).filter(|_| !self.history.is_gap(position + 1));
            state = next.unwrap_or_else(|| self.likeliest_state(position + 1));
        }
        self.control.current = state;
        for transitions in self.control.states.iter_mut().flatten() {
            let has_edge = |&at: &usize| transitions.edges.contains_key(&self.history.label(at));
            transitions.samples.retain(has_edge);
            transitions.origins.extend(transitions.samples.first());
        }
    }

    /// The state after a step, unless the step cannot have been taken from `state`.
    fn take(&mut self, state: StateId, position: usize) -> Option<StateId> {
        let (input, label) = (self.history.input(position).id, self.history.label(position));
        match self.witnesses.add(state, position, self.history, self.guess) {
            Ok(true) => self.control.states[state][input].samples.push(position),
            Ok(false) => {}
            Err(clash) => {
                self.control.first_clash.get_or_insert(clash);
                return None;
            }
        }
        if let Some(edge) = self.control.states[state][input].edges.get(&label) {
            return Some(edge.target);
        }
        let target = if label.is_event() { self.likeliest_state(position + 1) } else { state };
        let edge = Edge { target, characterised: !label.is_event() };
        self.control.states[state][input].edges.insert(label, edge);
        Some(target)
    }

    fn likeliest_state(&self, position: usize) -> StateId {
        let states = self.within_reach.iter().copied().rev();
        states.max_by_key(|&state| self.plausibility(state, position)).unwrap_or(0)
    }

    /// Whether the trace from `position` avoids a clash when read from `state`, and for how many
    /// steps known edges explain it. Joining a state that homing gave explains all the rest.
    fn plausibility(&self, mut state: StateId, position: usize) -> (bool, usize) {
        for at in (position..self.history.len()).take(LOOK_AHEAD) {
            if self.fsm.places.get(at) == Some(&Some(state)) {
                break;
            }
            if self.witnesses.clash(state, at, self.history, self.guess).is_some() {
                return (false, at);
            }
            let edges = &self.control.states[state][self.history.input(at).id].edges;
            match edges.get(&self.history.label(at)) {
                Some(_) if self.history.is_gap(at + 1) => break,
                Some(edge) => state = edge.target,
                None if self.history.label(at).is_event() => return (true, at),
                None => {}
            }
        }
        (true, usize::MAX)
    }
}
