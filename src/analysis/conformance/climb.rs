//! Drives each register as far as it goes, by repeating the steps that move it most.
//!
//! A sum that wraps at 16 bits takes 656 steps of 100 with no reset between them. No random test
//! does that, and no search goes so deep.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use rand::RngExt;

use super::paths::{Followed, Path};
use super::tour::{Stop, Tour};
use crate::analysis::reach::{Range, measure};
use crate::model::{
    Configuration, Input, Output, RegisterId, TransitionId, Type, Value, transitions,
};
use crate::search::{Flow, LONGEST_STRING, Move};

/// The steps of one climb: enough to count past 1,024, or to pass 2^16 by fifties.
const CLIMB_STEPS: usize = 1400;
/// Those of all climbs together.
pub const CLIMBING_STEPS: usize = 4 * CLIMB_STEPS;
/// A climb ends past this int, or past this many items.
const HIGHEST_INT: i64 = 1 << 32;
const MOST_ITEMS: usize = 256;
/// The work of a search for the steepest way up, and the searches of one climb.
const SEARCH_WORK: usize = 2000;
const MAX_SEARCHES: usize = 16;
/// The first rounds include the way to the loop, so they are not repeated.
const OPENING_ROUNDS: usize = 2;
/// A round that no longer gains is tried with other arguments this many times.
const VARIATIONS: usize = 16;

#[derive(Clone, Copy, PartialEq)]
enum Direction {
    Up,
    Down,
    /// One item at a time, so that each shows.
    Drain,
}

#[derive(Clone, Copy)]
struct Climb {
    register: RegisterId,
    direction: Direction,
}

impl Climb {
    /// None unless it is progress.
    fn gain(self, from: i64, to: &Value) -> Option<i128> {
        let rise = i128::from(measure(to)?) - i128::from(from);
        match self.direction {
            Direction::Up => (rise > 0).then_some(rise),
            Direction::Down => (rise < 0).then_some(-rise),
            Direction::Drain => (rise == -1).then_some(1),
        }
    }
}

impl Tour<'_, '_> {
    /// Collections first and hidden registers next, since the others often rise with those.
    pub fn climb_all(&mut self) -> Result<(), Stop> {
        let (machine, before) = (self.machine, self.run.reach.clone());
        let mut registers: Vec<_> = before.registers().collect();
        registers.sort_by_key(|(id, _)| (!machine.register(*id).ty.is_collection(), Reverse(*id)));
        let hidden = machine.interface.registers.len()..machine.start.len();
        let collections: Vec<_> =
            hidden.filter(|id| machine.register(*id).ty.is_collection()).collect();
        for (register, Range { low, high }) in registers {
            let ty = machine.register(register).ty;
            let now = self.run.reach.of_register(register).unwrap_or(Range { low, high });
            let is_shown_list = ty.is_collection() && !collections.contains(&register);
            if is_shown_list || !self.is_computed(register) {
                continue;
            }
            // One that has doubled since has risen with another.
            let up = now.high / 2 <= high.max(0) && (ty != Type::Int || now.high <= HIGHEST_INT);
            let down = low < 0 && now.low / 2 >= low && now.low >= -HIGHEST_INT;
            for (direction, is_due) in [(Direction::Up, up), (Direction::Down, down)] {
                if is_due && self.climb(Climb { register, direction })? {
                    self.take_the_others(register)?;
                    self.show(register)?;
                }
            }
            if ty.is_collection() {
                // Draining one may fill another, as going back does a browser's pages ahead.
                for register in [register].into_iter().chain(collections.iter().copied()) {
                    self.climb(Climb { register, direction: Direction::Drain })?;
                }
            }
        }
        Ok(())
    }

    /// Whether a transition of the stage that is covered computes it.
    fn is_computed(&self, register: RegisterId) -> bool {
        let mut ids = transitions(self.machine).map(|(id, _)| id).filter(|id| self.is_inside(id.0));
        ids.any(|id| self.run.reach.of_assignment(id, register).is_some())
    }

    /// Takes each transition that has not yet computed a register at such a height, if that loses
    /// little of it. A limit in one of those then shows with the rest.
    fn take_the_others(&mut self, register: RegisterId) -> Result<(), Stop> {
        let machine = self.machine;
        let magnitude = |value: &Value| measure(value).map_or(0, i64::unsigned_abs);
        let needed = magnitude(&self.run.belief().at.registers[register]) / 4 * 3;
        let is_due = |id: &TransitionId| {
            let own = self.run.reach.of_assignment(*id, register);
            own.is_some_and(|own| own.high.unsigned_abs().max(own.low.unsigned_abs()) < needed)
        };
        let mut due: BTreeSet<_> = transitions(machine).map(|(id, _)| id).filter(is_due).collect();
        for _ in 0..due.len().min(MAX_SEARCHES) {
            let (from, mut random, mut found) = (self.at(), self.fork(), None);
            self.search.explore(std::slice::from_ref(&from), SEARCH_WORK, &mut random, |step| {
                let is_high =
                    self.value_after(step, register).is_none_or(|to| magnitude(to) >= needed);
                if !is_high || !self.allows(step) {
                    return Flow::Skip;
                }
                let taken = step.effects[0].transition.map(|index| (step.from[0].state, index));
                found = taken.filter(|id| due.remove(id)).map(|_| step.path());
                if found.is_some() { Flow::Stop } else { Flow::Follow }
            });
            let Some(inputs) = found else { break };
            self.follow(&Path { needs_restart: false, from, inputs })?;
        }
        Ok(())
    }

    /// Tells whether it took a step.
    fn climb(&mut self, climb: Climb) -> Result<bool, Stop> {
        let (began, effort) = (self.run.steps, self.run.options.effort);
        let steps = self.affordable((CLIMB_STEPS * effort).min(self.climbing_steps));
        let (mut round, mut searches) = (Vec::new(), 0);
        while self.run.steps - began < steps {
            let from = self.at();
            let Some(height) = self.height(climb) else { break };
            let again =
                (searches >= OPENING_ROUNDS).then(|| self.repeated(climb, &from, height, &round));
            round = match again.flatten() {
                Some(round) => round,
                None if searches == MAX_SEARCHES => break,
                None => {
                    // What a dead register holds may be another key's total, and no foothold.
                    let is_dead = !self.liveness.is_live(from.state, climb.register);
                    let height = if searches == 0 && is_dead && climb.direction != Direction::Drain
                    {
                        0
                    } else {
                        height
                    };
                    searches += 1;
                    let Some(round) = self.steepest(climb, &from, height) else { break };
                    round
                }
            };
            let path = Path { needs_restart: false, from, inputs: round.clone() };
            if self.follow(&path)? == Followed::Short {
                break;
            }
        }
        self.climbing_steps = self.climbing_steps.saturating_sub(self.run.steps - began);
        Ok(self.run.steps > began)
    }

    /// None at the top, and where it is not known.
    fn height(&self, climb: Climb) -> Option<i64> {
        let value = self.run.belief().likeness(climb.register)?;
        let top = match value.ty() {
            Type::Int => HIGHEST_INT,
            Type::String => LONGEST_STRING as i64,
            _ => (MOST_ITEMS * self.run.options.effort) as i64,
        };
        let height = measure(value)?;
        let is_past = match climb.direction {
            Direction::Up => height > top,
            Direction::Down => height < -top,
            Direction::Drain => height == 0,
        };
        (!is_past).then_some(height)
    }

    /// The path with the greatest gain for each step.
    fn steepest(&mut self, climb: Climb, from: &Configuration, height: i64) -> Option<Vec<Input>> {
        let (mut best, mut random) = (None::<(i128, Vec<Input>)>, self.fork());
        self.search.explore(std::slice::from_ref(from), SEARCH_WORK, &mut random, |step: &Move| {
            if !self.allows(step) {
                return Flow::Skip;
            }
            let gain = self.value_after(step, climb.register).and_then(|to| climb.gain(height, to));
            let is_steeper = |gain: &i128| {
                best.as_ref().is_none_or(|(most, path)| {
                    gain * path.len() as i128 > most * step.depth() as i128
                })
            };
            if let Some(gain) = gain.filter(is_steeper) {
                best = Some((gain, step.path()));
            }
            Flow::Follow
        });
        best.map(|(_, path)| path)
    }

    /// A search forgets the registers that do not matter, so an output's own are read in the answer.
    fn value_after<'m>(&self, step: &Move<'m>, register: RegisterId) -> Option<&'m Value> {
        if let Ok(Output::Event { id, args }) = &step.effects[0].answer {
            let params = &self.machine.interface.outputs[*id].params;
            if let Some(position) = params.iter().position(|param| param.register == register) {
                return Some(&args[position]);
            }
        }
        self.liveness.is_live(step.to[0].state, register).then(|| &step.to[0].registers[register])
    }

    /// The last round again, with other arguments if it needs them: a set grows by new members, and
    /// shrinks by its own.
    fn repeated(
        &mut self,
        climb: Climb,
        from: &Configuration,
        height: i64,
        round: &[Input],
    ) -> Option<Vec<Input>> {
        let has_arguments = round.iter().any(|input| !input.args.is_empty());
        let member = from.registers[climb.register].as_collection().and_then(|c| c.items().next());
        let member = member.filter(|_| climb.direction == Direction::Drain);
        let mut candidate = round.to_vec();
        for _ in 0..=if has_arguments { VARIATIONS } else { 0 } {
            let mut at = from.clone();
            let is_sound = candidate
                .iter()
                .all(|input| self.machine.step(&mut at, input).is_ok() && self.is_inside(at.state));
            if is_sound && climb.gain(height, &at.registers[climb.register]).is_some() {
                return Some(candidate);
            }
            candidate = round.iter().map(|input| self.varied(input, member)).collect();
        }
        None
    }

    fn varied(&mut self, input: &Input, member: Option<&Value>) -> Input {
        let params = &self.machine.interface.inputs[input.id].params;
        let args = params.iter().zip(&input.args).map(|(param, arg)| {
            let member =
                member.filter(|member| member.ty() == arg.ty() && param.domain.contains(member));
            match (self.random.random(), member) {
                (true, _) => arg.clone(),
                (false, Some(member)) => member.clone(),
                (false, None) => self.search.solver().sampler().uniform(param, &mut self.random),
            }
        });
        Input { id: input.id, args: args.collect() }
    }
}
