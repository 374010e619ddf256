//! Searches the hypothesis hard for a way to one goal, however far that is.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use indexmap::IndexSet;
use rand::RngExt;
use rand::seq::IndexedRandom;
use rustc_hash::FxHashSet;

use super::goals::{ESSENTIAL, Kind, TestGoal};
use super::plan::{LONGEST_DETOUR, Plan, Planner};
use crate::learn::algorithms::data::hypothesis::FEW_STATES;
use crate::model::{
    Configuration, Expr, Few, Input, InputId, Liveness, Machine, Reaction, RegisterId, StateId,
    distances_to,
};
use crate::search::distance;

/// Steps of the hypothesis that the search for one goal may take, and how many more it takes to
/// shorten a path once it has one.
const PURSUIT_BUDGET: usize = 2500;
const SHORTENING_BUDGET: usize = 300;
/// Most speculative goals cannot be reached at all, so they get this much until the model is
/// reviewed.
const HASTY_BUDGET: usize = 400;
/// At the review, a goal that may take a long climb gets this much.
const CLIMBING_BUDGET: usize = 10_000;
/// And the systematic search for anything but a speculative goal gets this much.
const SYSTEMATIC_BUDGET: usize = 10_000;
/// The longest path that is worth sending for one goal, at an effort of one.
const LONGEST_PATH: usize = 48;
/// Only the arguments of this many last steps are adjusted. Each try replays the rest of the path.
const STEPS_STEERED: usize = 10;
/// In the systematic search, a step must close about a twentieth of the gap to be worth taking
/// first. Otherwise many small gains use up the path before one large one is tried.
const DISTANCE_A_STEP: f64 = 0.001;
/// The systematic search draws this many inputs for each transition, to vary what it writes.
const DRAWS_A_TRANSITION: usize = 2;

/// How hard a goal is pursued.
#[derive(Clone, Copy)]
pub struct Reach {
    longest_path: usize,
    pub is_last_chance: bool,
}

impl Reach {
    pub fn new(effort: usize) -> Self {
        Reach { longest_path: LONGEST_PATH * effort, is_last_chance: false }
    }
}

/// A goal, its cell, and the ways that lead there.
struct Pursuit<'q> {
    state: StateId,
    input: InputId,
    goal: &'q TestGoal,
    distances: Vec<Option<usize>>,
    longest: usize,
    /// Whether to go as far as possible when the aim is out of reach.
    climbs: bool,
}

impl Pursuit<'_> {
    fn aim(&self) -> &Expr {
        self.goal.aim.as_ref().unwrap_or(&self.goal.condition)
    }
}

/// Inputs whose last meets the goal.
struct Way {
    inputs: Vec<Input>,
    is_aimed: bool,
}

/// A configuration of the systematic search, and the earlier one and the input that led to it.
struct Reached {
    at: Configuration,
    depth: usize,
    by: Option<(usize, Input)>,
}

/// The inputs up to a last step.
fn retrace(reached: &[Reached], last: (usize, Input)) -> Vec<Input> {
    let steps = std::iter::successors(Some(&last), |(index, _)| reached[*index].by.as_ref());
    let mut inputs: Vec<Input> = steps.map(|(_, input)| input.clone()).collect();
    inputs.reverse();
    inputs
}

impl Planner<'_, '_> {
    pub fn pursue(
        &mut self,
        state: StateId,
        input: InputId,
        goal: &TestGoal,
        reach: Reach,
    ) -> Option<Plan> {
        if !self.runnable.allows(self.from, state, input, &goal.condition) {
            return None;
        }
        let distances = distances_to(&self.runnable.machine, state);
        let longest = reach.longest_path + distances[self.from.state]?;
        let is_far =
            goal.kind == Kind::Distant || goal.kind == Kind::Recurring && goal.aim.is_some();
        let climbs = is_far && reach.is_last_chance;
        let is_speculative = matches!(goal.kind, Kind::Speculative | Kind::Distant);
        let budget = match () {
            () if climbs => CLIMBING_BUDGET,
            () if is_speculative && !reach.is_last_chance => HASTY_BUDGET,
            () => PURSUIT_BUDGET,
        };
        let pursuit = Pursuit { state, input, goal, distances, longest, climbs };
        let probes_threshold = goal.kind == Kind::Threshold;
        // An essential goal that is left open may be a wrong model, if there is any way to it.
        let is_owed = reach.is_last_chance && goal.weight >= ESSENTIAL;
        let most = if goal.kind == Kind::Speculative { PURSUIT_BUDGET } else { SYSTEMATIC_BUDGET };
        let way = self
            .walk_to(&pursuit, budget)
            .or_else(|| is_owed.then(|| self.search_for(&pursuit, most))?)?;
        let unfinished_climb = (pursuit.climbs && !way.is_aimed).then_some((state, input));
        let inputs = match (way.is_aimed, pursuit.climbs) {
            (true, _) => self.shortened(way.inputs, state, pursuit.aim()),
            (false, true) => way.inputs,
            (false, false) => self.shortened(way.inputs, state, &goal.condition),
        };
        Some(Plan { inputs, probes_threshold, unfinished_climb })
    }

    /// Takes a random detour, heads for the goal's state, and steers, again and again. The path
    /// that came nearest is built on, so that counters climb.
    fn walk_to(&mut self, pursuit: &Pursuit, budget: usize) -> Option<Way> {
        let mut end = self.chooser.work + budget;
        let mut nearest: (f64, Vec<Input>) = (f64::MAX, Vec::new());
        let mut found: Option<((f64, usize), Way)> = None;
        while self.chooser.work < end {
            self.chooser.work += 1;
            let Some((at, path)) = self.approach(pursuit, &nearest.1) else { continue };
            let last = self.chooser.varied(pursuit.input, &at.registers);
            if let Some(way) =
                self.steered(pursuit, &[path.as_slice(), std::slice::from_ref(&last)].concat())
            {
                if way.is_aimed {
                    end = end.min(self.chooser.work + SHORTENING_BUDGET);
                }
                let rank = (self.shortfall(pursuit, &way), way.inputs.len());
                found = found.filter(|(best, _)| *best <= rank).or(Some((rank, way)));
            }
            let gap = distance(&self.runnable.machine.scope(&at.registers, &last), pursuit.aim());
            if (gap, path.len()) < (nearest.0, nearest.1.len()) {
                nearest = (gap, path);
            }
        }
        found.map(|(_, way)| way)
    }

    /// How far a way ends from the aim. Unless the goal is a climb, one miss is as good as another.
    fn shortfall(&mut self, pursuit: &Pursuit, way: &Way) -> f64 {
        if way.is_aimed || !pursuit.climbs {
            return f64::from(!way.is_aimed);
        }
        let last = way.inputs.len() - 1;
        self.run(self.from, &way.inputs[..last]).map_or(f64::MAX, |at| {
            distance(&self.runnable.machine.scope(&at.registers, &way.inputs[last]), pursuit.aim())
        })
    }

    /// A random path to the goal's state, which mostly begins with `nearest`.
    fn approach(
        &mut self,
        pursuit: &Pursuit,
        nearest: &[Input],
    ) -> Option<(Configuration, Vec<Input>)> {
        let random = &mut self.chooser.random;
        let dropped = if random.random_ratio(1, 3) {
            nearest.len()
        } else {
            random.random_range(0..=nearest.len().min(1))
        };
        let (start, detour) = if pursuit.climbs && random.random() {
            (self.pump(pursuit.input, &pursuit.goal.condition, pursuit.longest)?, 0)
        } else if self.runnable.unknown > FEW_STATES && random.random() {
            (self.by_any_entrance(pursuit)?, 0)
        } else {
            (nearest[..nearest.len() - dropped].to_vec(), random.random_range(0..=LONGEST_DETOUR))
        };
        self.roam(start, detour, &pursuit.distances)
            .filter(|(_, path)| path.len() < pursuit.longest)
    }

    /// A path that enters the goal's state by any one of its transitions. They leave different
    /// values in the registers, and in a large model short detours miss most of them.
    fn by_any_entrance(&mut self, pursuit: &Pursuit) -> Option<Vec<Input>> {
        let machine = &self.runnable.machine;
        let sources =
            (0..self.runnable.unknown).filter(|&source| pursuit.distances[source] == Some(1));
        let entrances = sources.flat_map(|source| {
            let transitions = machine.states[source].transitions.iter().enumerate();
            transitions
                .filter(move |(_, t)| t.reaction.target(source) == pursuit.state)
                .map(move |(index, _)| (source, index))
        });
        let (source, index) = *entrances.collect::<Vec<_>>().choose(&mut self.chooser.random)?;
        let (at, mut path) = self.roam(Vec::new(), 0, &distances_to(machine, source))?;
        self.take(&at, &mut path, index).map(|_| path)
    }

    fn steered(&mut self, pursuit: &Pursuit, path: &[Input]) -> Option<Way> {
        let TestGoal { condition, aim, .. } = pursuit.goal;
        let (settled, open) = path.split_at(path.len().saturating_sub(STEPS_STEERED));
        let from = self.run(self.from, settled)?;
        let mut steer = |condition| {
            let steered = self.chooser.steer(&self.runnable.machine, &from, open, condition)?;
            Some([settled, &steered].concat())
        };
        match aim.as_ref().and_then(&mut steer) {
            Some(inputs) => Some(Way { inputs, is_aimed: true }),
            None => Some(Way { inputs: steer(condition)?, is_aimed: aim.is_none() }),
        }
    }

    /// Goes through the values that the goal's registers can take, nearest to it first. It
    /// finds what needs an exact mix of steps, which no change of one argument brings about.
    fn search_for(&mut self, pursuit: &Pursuit, budget: usize) -> Option<Way> {
        let (machine, condition) = (&self.runnable.machine, &pursuit.goal.condition);
        let (watched, last) =
            (feeding(machine, pursuit.input, condition), self.chooser.fresh(pursuit.input));
        let end = self.chooser.work + budget;
        let mut reached = vec![Reached { at: self.from.clone(), depth: 0, by: None }];
        let (mut queue, mut seen) = (BinaryHeap::from([Reverse((0, 0))]), FxHashSet::default());
        while let Some(Reverse((_, index))) = queue.pop().filter(|_| self.chooser.work < end) {
            let Reached { at, depth, .. } = &reached[index];
            if at.state == pursuit.state
                && let Some(input) = self.chooser.meeting(machine, at, pursuit.input, condition)
            {
                return Some(Way { inputs: retrace(&reached, (index, input)), is_aimed: false });
            }
            let depth = depth + 1;
            for (next, input) in self.moves(at).into_iter().filter(|_| depth <= pursuit.longest) {
                let values: Few<_> = watched.iter().map(|&id| next.registers[id].clone()).collect();
                if pursuit.distances[next.state].is_some() && seen.insert((next.state, values)) {
                    let gap = distance(&machine.scope(&next.registers, &last), condition);
                    // The bits of floats that are not negative are in the same order.
                    let cost = (gap + DISTANCE_A_STEP * depth as f64).to_bits();
                    queue.push(Reverse((cost, reached.len())));
                    reached.push(Reached { at: next, depth, by: Some((index, input)) });
                }
            }
        }
        None
    }

    /// Some inputs and where they lead: the most extreme, and a few for each transition.
    fn moves(&mut self, at: &Configuration) -> Vec<(Configuration, Input)> {
        let (runnable, mut moves) = (self.runnable, Vec::new());
        for (id, declared) in runnable.machine.interface.inputs.iter().enumerate() {
            let draws = if declared.params.is_empty() { 1 } else { DRAWS_A_TRANSITION };
            let ends = self.chooser.at_the_ends(id).into_iter();
            moves.extend(
                ends.filter_map(|input| Some((self.run(at, std::slice::from_ref(&input))?, input))),
            );
            let branches = runnable.branches(at.state, id);
            for (_, taken) in branches.iter().filter(|(t, _)| t.reaction.label().is_event()) {
                moves.extend((0..draws).filter_map(|_| {
                    let input = self.chooser.meeting(&runnable.machine, at, id, taken)?;
                    Some((self.run(at, std::slice::from_ref(&input))?, input))
                }));
            }
        }
        moves
    }

    /// Goes somewhere at random and repeats one loop there: as often as brings the condition on
    /// `input` nearest, or as often as it can. Short detours take too long to climb that far.
    fn pump(&mut self, input: InputId, condition: &Expr, longest: usize) -> Option<Vec<Input>> {
        let machine = &self.runnable.machine;
        let anywhere =
            vec![Some(0); machine.states.len() - 1].into_iter().chain([None]).collect::<Vec<_>>();
        let detour = self.chooser.random.random_range(0..=LONGEST_DETOUR / 2);
        let (mut at, mut path) = self.roam(Vec::new(), detour, &anywhere)?;
        let transitions = &machine.states[at.state].transitions;
        let watched = feeding(machine, input, condition);
        let is_loop = |index: &usize| {
            let transition = &transitions[*index];
            let feeds = |id: &RegisterId| Liveness::writes(machine, transition, *id);
            transition.reaction.target(at.state) == at.state && watched.iter().any(feeds)
        };
        let index = *(0..transitions.len())
            .filter(is_loop)
            .collect::<Vec<_>>()
            .choose(&mut self.chooser.random)?;
        let last = self.chooser.varied(input, &at.registers);
        let mut best = (f64::MAX, path.len());
        let taken = &self.runnable.conditions(at.state)[index];
        while path.len() + LONGEST_DETOUR < longest {
            let Some(next) = self.chooser.meeting(machine, &at, transitions[index].input, taken)
            else {
                break;
            };
            at = self.run(&at, std::slice::from_ref(&next))?;
            path.push(next);
            let gap = distance(&machine.scope(&at.registers, &last), condition);
            best = if gap < best.0 { (gap, path.len()) } else { best };
        }
        path.truncate(if self.chooser.random.random() { best.1 } else { longest });
        Some(path)
    }

    /// The path without the stretches that it can do without.
    fn shortened(
        &mut self,
        mut inputs: Vec<Input>,
        state: StateId,
        condition: &Expr,
    ) -> Vec<Input> {
        for length in (1..=LONGEST_DETOUR).rev() {
            let mut start = 0;
            while start + length < inputs.len() {
                let shorter = [&inputs[..start], &inputs[start + length..]].concat();
                let (last, way) = (&shorter[shorter.len() - 1], &shorter[..shorter.len() - 1]);
                let at = self.run(self.from, way).filter(|at| at.state == state);
                if at.is_some_and(|at| {
                    distance(&self.runnable.machine.scope(&at.registers, last), condition) == 0.0
                }) {
                    inputs = shorter;
                } else {
                    start += 1;
                }
            }
        }
        inputs
    }
}

/// The registers that a condition on an input reads beside its parameters, and those from which the
/// outputs compute them.
fn feeding(machine: &Machine, input: InputId, condition: &Expr) -> IndexSet<RegisterId> {
    let mut registers = condition.registers();
    registers.retain(|id| !machine.interface.receives(input, *id));
    for transition in machine.states.iter().flat_map(|state| &state.transitions) {
        let Reaction::Emit { output, args, updates, .. } = &transition.reaction else { continue };
        let shown = machine.interface.outputs[*output].params.iter().map(|p| p.register).zip(args);
        for (written, value) in shown.chain(updates.iter().map(|(id, value)| (*id, value))) {
            if registers.contains(&written) {
                let is_kept = |id: &RegisterId| !machine.interface.receives(transition.input, *id);
                registers.extend(value.registers().into_iter().filter(is_kept));
            }
        }
    }
    registers
}
