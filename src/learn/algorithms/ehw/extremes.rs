//! Drives output values past their records, where limits and wrap-arounds are.
//!
//! A walk guided by the model tests the guards that the model has. This finds those that it lacks.

use std::collections::BTreeMap;

use rand::RngExt;

use crate::model::{Configuration, Input, Machine, Output, Reaction, StateId};
use crate::search::{Flow, Move, Random, Search};

/// The steps that one record is pushed for, and the walk's steps between two pushes.
const PUSH_STEPS: usize = 48;
const REST_STEPS: usize = 64;
/// The model's steps that a search for the next record may take.
const SEARCH_BUDGET: usize = 1500;

/// An output argument of a transition, and a direction.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Aim {
    state: StateId,
    transition: usize,
    argument: usize,
    upwards: bool,
}

impl Aim {
    fn height(&self, output: &Output) -> Option<f64> {
        let value = output.args().get(self.argument)?.as_number()?;
        Some(if self.upwards { value } else { -value })
    }
}

pub struct Extremes<'a> {
    search: Search<'a>,
    machine: &'a Machine,
    /// Pushed in turn.
    aims: Vec<Aim>,
    records: BTreeMap<Aim, f64>,
    turn: usize,
    /// The steps since this turn began. It rests first, and then pushes.
    elapsed: usize,
    /// The inputs still to send, last first.
    plan: Vec<Input>,
}

impl<'a> Extremes<'a> {
    pub fn new(machine: &'a Machine, random: &mut Random) -> Self {
        let mut aims = Vec::new();
        for (state, body) in machine.states.iter().enumerate() {
            for (transition, t) in body.transitions.iter().enumerate() {
                let Reaction::Emit { args, .. } = &t.reaction else { continue };
                for argument in (0..args.len()).filter(|&at| !args[at].children().is_empty()) {
                    aims.extend([true, false].map(|upwards| Aim {
                        state,
                        transition,
                        argument,
                        upwards,
                    }));
                }
            }
        }
        // Tests are often cut short, so each begins with another aim.
        let turn = random.random_range(0..aims.len().max(1));
        let (search, records) = (Search::new(machine), BTreeMap::new());
        Extremes { search, machine, aims, records, turn, elapsed: 0, plan: Vec::new() }
    }

    /// Enough steps for every aim to have its turn.
    pub fn round_length(&self) -> usize {
        self.aims.len() * (REST_STEPS + PUSH_STEPS)
    }

    /// The input to send, or none while it is the walk's turn.
    pub fn next_input(&mut self, at: &Configuration, random: &mut Random) -> Option<Input> {
        let aim = *self.aims.get(self.turn)?;
        self.elapsed += 1;
        if self.plan.is_empty() && self.elapsed > REST_STEPS {
            let may_push = self.elapsed <= REST_STEPS + PUSH_STEPS;
            let path = may_push.then(|| self.path_to_record(aim, at, random)).flatten();
            self.plan = path.into_iter().flatten().rev().collect();
            if self.plan.is_empty() {
                (self.turn, self.elapsed) = ((self.turn + 1) % self.aims.len(), 0);
            }
        }
        self.plan.pop()
    }

    /// Takes note of a step from `at`, whoever chose it.
    pub fn record(&mut self, at: &Configuration, input: &Input, output: &Output) {
        let taken = self.machine.choose(at, input).ok().flatten();
        let is_taken = |aim: &&Aim| aim.state == at.state && Some(aim.transition) == taken;
        for aim in self.aims.iter().filter(is_taken) {
            let Some(height) = aim.height(output) else { continue };
            let record = self.records.entry(*aim).or_insert(height);
            *record = record.max(height);
        }
    }

    /// The way to the greatest gain for each step that a short search finds.
    fn path_to_record(
        &self,
        aim: Aim,
        at: &Configuration,
        random: &mut Random,
    ) -> Option<Vec<Input>> {
        let record = *self.records.get(&aim)?;
        let (mut best, mut path) = (0.0, None);
        self.search.explore(std::slice::from_ref(at), SEARCH_BUDGET, random, |step: &Move| {
            let effect = &step.effects[0];
            let is_taken =
                step.from[0].state == aim.state && effect.transition == Some(aim.transition);
            let height =
                effect.answer.as_ref().ok().filter(|_| is_taken).and_then(|o| aim.height(o));
            let gain = height.map_or(0.0, |height| (height - record) / step.depth() as f64);
            if gain > best {
                (best, path) = (gain, Some(step.path()));
            }
            Flow::Follow
        });
        path
    }
}
