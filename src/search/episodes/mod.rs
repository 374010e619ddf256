//! Random testing that knows no model: only the interface, and the answers so far.
//!
//! Inputs that are drawn evenly undo each other, so a queue stays short and a sum small. An
//! *episode* is a stretch of steps with a bias of its own: a few inputs with uneven weights (swarm
//! testing), a short cycle that is pumped, or floods of one input after another. Each
//! parameter has a manner of its own too. That fills, drains and overwrites collections, and sends
//! dead tokens again, with no knowledge of either.

mod arguments;
#[cfg(test)]
mod tests;

use std::collections::VecDeque;

use rand::RngExt;
use rand::seq::{IndexedRandom, IteratorRandom, SliceRandom};

pub use arguments::{LARGEST_EXACT_INT, LONGEST_STRING};

use super::{Random, seeded};
use crate::model::{Input, InputId, Interface, Step};
use arguments::Arguments;

/// Of the lengths, one in n is over n times the shortest.
const SHORTEST: usize = 6;
const LONGEST: usize = 400;
/// An input of a swarm is up to 2^this times as likely as another.
const WEIGHT_BITS: u32 = 3;
const LONGEST_CYCLE: usize = 4;
/// Enough to fill a collection, pour it into another, and drain that.
const MOST_FLOODS: usize = 3;
/// After a cycle or a flood, so many inputs are sent once each, to show what it did.
const LOOK_STEPS: usize = 8;
/// So many answers in a row that change nothing end a spell: it is meant for another state.
const IDLE_STEPS: usize = 10;

/// The interface must have an input.
pub struct Episodes<'a> {
    interface: &'a Interface,
    random: Random,
    arguments: Arguments<'a>,
    /// What is left of the episode.
    spells: VecDeque<Spell>,
    /// The latest inputs that were answered by an output, oldest first.
    accepted: VecDeque<InputId>,
    idle_for: usize,
    begun: usize,
}

struct Spell {
    inputs: VecDeque<InputId>,
    /// They are sent round and round, and not at random.
    in_turn: bool,
    steps: usize,
}

impl<'a> Episodes<'a> {
    pub fn new(interface: &'a Interface, seed: u64) -> Self {
        Episodes {
            interface,
            random: seeded(seed),
            arguments: Arguments::new(interface),
            spells: VecDeque::new(),
            accepted: VecDeque::new(),
            idle_for: 0,
            begun: 0,
        }
    }

    /// How many episodes have begun.
    pub fn begun(&self) -> usize {
        self.begun
    }

    /// It lies in its domain. The caller need not send it.
    pub fn next_input(&mut self) -> Input {
        if self.spells.is_empty() {
            self.begin();
        }
        let spell = &mut self.spells[0];
        let id = if spell.in_turn {
            spell.inputs.rotate_left(1);
            spell.inputs[spell.inputs.len() - 1]
        } else {
            spell.inputs[self.random.random_range(0..spell.inputs.len())]
        };
        spell.steps -= 1;
        if spell.steps == 0 {
            self.end_spell();
        }
        self.arguments.input(id, &mut self.random)
    }

    /// Takes note of a step, whoever chose its input.
    pub fn observe(&mut self, step: &Step) {
        self.arguments.observe(step, &mut self.random);
        if step.output.label().is_event() {
            self.idle_for = 0;
            self.accepted.push_back(step.input.id);
            self.accepted.drain(..self.accepted.len().saturating_sub(LONGEST_CYCLE));
        } else {
            self.idle_for += 1;
            if self.idle_for >= IDLE_STEPS {
                self.end_spell();
            }
        }
    }

    fn end_spell(&mut self) {
        self.spells.pop_front();
        self.idle_for = 0;
    }

    fn begin(&mut self) {
        self.begun += 1;
        self.arguments.change_manners(&mut self.random);
        let steps = SHORTEST * LONGEST / self.random.random_range(SHORTEST..=LONGEST);
        self.spells = match self.random.random_range(0..4) {
            0 => vec![self.cycle(steps), self.look()],
            1 => {
                // Each is longer than the last, so that it can drain what that has filled.
                let count = self.random.random_range(2..=MOST_FLOODS);
                let floods = (0..count).map(|number| self.flood(steps + number));
                floods.collect::<Vec<_>>().into_iter().chain([self.look()]).collect()
            }
            _ => vec![self.swarm(steps)],
        }
        .into();
    }

    fn any_input(&mut self) -> InputId {
        self.random.random_range(0..self.interface.inputs.len())
    }

    fn swarm(&mut self, steps: usize) -> Spell {
        let all = self.interface.inputs.len();
        let count = self.random.random_range(all.min(2)..=all);
        let mut inputs = VecDeque::new();
        for id in (0..all).sample(&mut self.random, count) {
            inputs.extend(std::iter::repeat_n(id, 1 << self.random.random_range(0..=WEIGHT_BITS)));
        }
        Spell { inputs, in_turn: false, steps }
    }

    /// Inputs that were just accepted are likelier than others to be a cycle of the system.
    fn cycle(&mut self, steps: usize) -> Spell {
        let length = self.random.random_range(2..=LONGEST_CYCLE);
        let inputs = match self.accepted.len().checked_sub(length) {
            Some(older) if self.random.random() => self.accepted.range(older..).copied().collect(),
            _ => (0..length).map(|_| self.any_input()).collect(),
        };
        Spell { inputs, in_turn: true, steps }
    }

    fn flood(&mut self, steps: usize) -> Spell {
        let any = self.any_input();
        let candidates = [any, any, self.accepted.back().copied().unwrap_or(any)];
        let inputs = candidates.choose(&mut self.random).into_iter().copied().collect();
        Spell { inputs, in_turn: true, steps }
    }

    fn look(&mut self) -> Spell {
        let mut inputs = (0..self.interface.inputs.len()).sample(&mut self.random, LOOK_STEPS);
        inputs.shuffle(&mut self.random);
        Spell { steps: inputs.len(), inputs: inputs.into(), in_turn: true }
    }
}
