//! Replays a trace on a model, finding its place again after a gap or a wrong answer.

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use crate::analysis::conformance::{Choice, Place};
use crate::learn::Misfit;
use crate::model::{InputId, Label, Machine, StateId, Step, Trace};
use crate::sul::Mask;

/// Guards on unknown registers and updates of hidden ones can multiply the places where the system
/// may be. Past this many for each state, their hidden registers are forgotten, which unites them.
const MAX_PLACES_PER_STATE: usize = 16;

pub struct Replay {
    pub misfits: Vec<Misfit>,
    /// For each misfit, the state and the position of the transition that the model took, if known.
    pub culprits: Vec<Option<(StateId, usize)>>,
    /// For each state and each of its transitions, the steps that it certainly reproduces.
    pub support: Vec<Vec<usize>>,
}

/// A step is a misfit when no place that the earlier steps allow gives its answer.
pub fn replay(machine: &Machine, trace: &Trace, restart: Option<InputId>) -> Replay {
    let support = machine.states.iter().map(|state| vec![0; state.transitions.len()]).collect();
    let mut replay = Replay { misfits: Vec::new(), culprits: Vec::new(), support };
    let start = Place::start(machine);
    let mut places = vec![start.clone()];
    let mut shortcuts = Shortcuts::default();
    for (position, step) in trace.steps.iter().enumerate() {
        if trace.gaps.binary_search(&position).is_ok() {
            places = Place::anywhere(machine);
        }
        if restart == Some(step.input.id) {
            places = vec![start.clone()];
        } else if let [place] = &mut places[..]
            && let Some((choice, target)) = shortcuts.follow(machine, place, step)
        {
            replay.note_support(place, choice);
            place.at.state = target;
        } else {
            places = replay.follow(machine, &places, position, step);
        }
    }
    replay
}

/// A machine without registers always does the same in a state, so that is worked out once.
#[derive(Default)]
struct Shortcuts(FxHashMap<(StateId, InputId, Label), Option<(Choice, StateId)>>);

impl Shortcuts {
    /// The choice that such a machine makes and its target, if that gives the step's answer.
    fn follow(
        &mut self,
        machine: &Machine,
        place: &Place,
        step: &Step,
    ) -> Option<(Choice, StateId)> {
        if !machine.start.is_empty() {
            return None;
        }
        *self.0.entry((place.at.state, step.input.id, step.output.label())).or_insert_with(|| {
            let choice = *place.choices(machine, &step.input).first()?;
            place.check(machine, choice, step, &Mask::default()).ok()?;
            Some((choice, place.after(machine, choice, step).at.state))
        })
    }
}

impl Replay {
    fn follow(
        &mut self,
        machine: &Machine,
        places: &[Place],
        position: usize,
        step: &Step,
    ) -> Vec<Place> {
        let mut fitting = Vec::new();
        for place in places {
            let choices = place.choices(machine, &step.input).into_iter();
            let fit = choices
                .filter(|&choice| place.check(machine, choice, step, &Mask::default()).is_ok());
            fitting.extend(fit.map(|choice| (place, choice)));
        }
        match fitting[..] {
            [] => self.recover(machine, places, position, step),
            [(place, choice)] => {
                self.note_support(place, choice);
                vec![place.after(machine, choice, step)]
            }
            _ => distinct(machine, fitting.iter().map(|(p, c)| p.after(machine, *c, step))),
        }
    }

    fn note_support(&mut self, place: &Place, choice: Choice) {
        if let Some(index) = choice {
            self.support[place.at.state][index] += 1;
        }
    }

    /// Records a misfit, and goes on along a transition that has the observed output, if any has.
    fn recover(
        &mut self,
        machine: &Machine,
        places: &[Place],
        position: usize,
        step: &Step,
    ) -> Vec<Place> {
        let place = &places[0];
        let taken = match (places, &place.choices(machine, &step.input)[..]) {
            ([_], &[Some(index)]) => Some(index),
            _ => None,
        };
        let parameter =
            taken.and_then(|_| place.check(machine, taken, step, &Mask::default()).err().flatten());
        self.misfits.push(Misfit { position, parameter });
        self.culprits.push(taken.map(|index| (place.at.state, index)));
        if parameter.is_some() {
            return vec![place.after(machine, taken, step)];
        }
        let mut next = Vec::new();
        for place in places {
            for (index, t) in machine.states[place.at.state].transitions.iter().enumerate() {
                if t.input == step.input.id && t.reaction.label() == step.output.label() {
                    next.push(place.after(machine, Some(index), step));
                }
            }
        }
        if next.is_empty() {
            return place.after(machine, None, step).in_any_state(machine);
        }
        distinct(machine, next.into_iter())
    }
}

fn distinct(machine: &Machine, places: impl Iterator<Item = Place>) -> Vec<Place> {
    let mut places: IndexSet<Place> = places.collect();
    if places.len() > MAX_PLACES_PER_STATE * machine.states.len() {
        let forget = |mut place: Place| {
            let hidden = machine.interface.registers.len()..machine.start.len();
            hidden.for_each(|register| place.write(machine, register, None));
            place
        };
        places = places.into_iter().map(forget).collect();
    }
    places.into_iter().collect()
}
