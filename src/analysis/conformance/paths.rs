//! Planned inputs: how they are sent, and those that lead to a transition that is not covered.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use rand::RngExt;

use super::tour::{Stop, Tour, cells};
use crate::analysis::follow::Renaming;
use crate::model::{
    Configuration, Input, Reaction, StateId, TransitionId, Type, reachable_states, transitions,
};
use crate::search::{Move, Random, seeded};

/// The search for a missed transition gets this much work, and more for each state and input.
const SEARCH_WORK: usize = 50_000;
pub const SEARCH_WORK_PER_CELL: usize = 4;
/// A goal is given up when the system's choices have upset this many plans for it.
pub const MAX_PLANS: usize = 16;

pub struct Path {
    pub needs_restart: bool,
    pub from: Configuration,
    pub inputs: Vec<Input>,
}

/// How far a path was followed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Followed {
    Whole,
    /// The rest depends on a value that the system has chosen, and needs a new plan.
    UpToAChoice,
    /// The steps ran out, or the model fails on an input.
    Short,
}

impl Tour<'_, '_> {
    /// A token of the plan stands for the one that the system gives in its place. A number may also
    /// be computed with, which no renaming foresees.
    pub fn follow(&mut self, path: &Path) -> Result<Followed, Stop> {
        if path.needs_restart && self.run.steps_left() > 0 {
            self.restart()?;
        }
        let (machine, mut planned, mut renaming) =
            (self.machine, path.from.clone(), Renaming::default());
        let (mut has_chosen, mut keeps_a_number) = (false, false);
        for input in &path.inputs {
            let (at, renamed) = (self.at(), renaming.input(&machine.interface, input));
            let choice = machine.choose(&planned, input);
            if has_chosen && machine.choose(&at, &renamed) != choice
                || keeps_a_number && !input.args.is_empty() && renamed == *input
            {
                return Ok(Followed::UpToAChoice);
            }
            self.walk.record(&at, &renamed);
            let Some(step) = self.send(&renamed)? else { return Ok(Followed::Short) };
            let transition =
                choice.ok().and_then(|choice| machine.transition(planned.state, choice));
            let has_updates = transition.is_some_and(
                |t| matches!(&t.reaction, Reaction::Emit { updates, .. } if !updates.is_empty()),
            );
            let chosen = self.run.chosen();
            has_chosen |= !chosen.is_empty();
            if let Ok(foreseen) = machine.step(&mut planned, input) {
                renaming.note(chosen, &foreseen, &step.output);
            }
            keeps_a_number |= chosen.iter().any(|(_, register, _)| {
                machine.register(*register).ty != Type::String
                    && (has_updates || self.liveness.is_live(planned.state, *register))
            });
        }
        Ok(Followed::Whole)
    }

    /// Where a path may begin, and whether it takes a restart to get there.
    pub fn origins(&self) -> Vec<(bool, Configuration)> {
        let start =
            Configuration { draws: self.at().draws, ..self.machine.initial_configuration() };
        [(false, self.at())]
            .into_iter()
            .chain(self.may_restart().then_some((true, start)))
            .collect()
    }

    /// Aims for each transition of the stage that is not covered. A search that fails takes long, so
    /// it is not repeated for the same goals.
    pub fn cover(&mut self) -> Result<(), Stop> {
        let mut goals = self.uncovered(|tour, _, target| tour.is_inside(target));
        if goals != self.sought_in_vain {
            while self.aim(&mut goals)? {}
            self.sought_in_vain = if self.run.steps_left() > 0 { goals } else { BTreeSet::new() };
        }
        Ok(())
    }

    /// Aims for a transition beyond the stage that is not covered, by the exit that keeps the most
    /// states within reach. Tells whether there was one.
    pub fn leave(&mut self, tried: &mut BTreeSet<TransitionId>) -> Result<bool, Stop> {
        let mut goals =
            self.uncovered(|tour, id, target| !tour.is_inside(target) && !tried.contains(&id));
        let (mut by_prospect, mut prospects) = (BTreeMap::<_, BTreeSet<_>>::new(), BTreeMap::new());
        for id in goals.iter().filter(|id| self.is_inside(id.0)) {
            let target = self.machine.states[id.0].transitions[id.1].reaction.target(id.0);
            let count =
                || reachable_states(self.machine, target).into_iter().filter(|r| *r).count();
            let prospect = *prospects.entry(self.components[target]).or_insert_with(count);
            by_prospect.entry(Reverse(prospect)).or_default().insert(*id);
        }
        for wanted in by_prospect.values_mut().chain([&mut goals]) {
            let before = wanted.clone();
            if self.aim(wanted)? {
                tried.extend(before.difference(wanted));
                return Ok(true);
            }
        }
        Ok(false)
    }

    pub fn can_cover_more(&mut self) -> bool {
        let goals = self.uncovered(|_, _, _| true);
        goals != self.sought_in_vain && self.path_to(&goals).is_some()
    }

    /// Those that are `wanted`, by their id and their target.
    fn uncovered(
        &self,
        wanted: impl Fn(&Self, TransitionId, StateId) -> bool,
    ) -> BTreeSet<TransitionId> {
        let reachable = reachable_states(self.machine, self.run.belief().at.state);
        let missed = transitions(self.machine).filter(|((state, index), t)| {
            self.run.covered[*state][*index] == 0
                && (reachable[*state] || self.may_restart())
                && wanted(self, (*state, *index), t.reaction.target(*state))
        });
        missed.map(|(id, _)| id).collect()
    }

    /// Follows a path to one of the goals, which it strikes off. Tells whether it found one.
    fn aim(&mut self, goals: &mut BTreeSet<TransitionId>) -> Result<bool, Stop> {
        for plans in 1.. {
            goals.retain(|(state, index)| self.run.covered[*state][*index] == 0);
            let found = (self.run.steps_left() > 0).then(|| self.path_to(goals));
            let Some((path, goal)) = found.flatten() else { return Ok(false) };
            if self.follow(&path)? != Followed::UpToAChoice || plans == MAX_PLANS {
                goals.remove(&goal);
                break;
            }
        }
        Ok(true)
    }

    pub fn path_to(&mut self, goals: &BTreeSet<TransitionId>) -> Option<(Path, TransitionId)> {
        goals.first()?;
        let work =
            SEARCH_WORK * self.run.options.effort + SEARCH_WORK_PER_CELL * cells(self.machine);
        self.origins().into_iter().find_map(|(needs_restart, from)| {
            let mut goal = None;
            let is_goal = |step: &Move| {
                let taken = step.effects[0].transition.map(|index| (step.from[0].state, index));
                goal = taken.filter(|id| goals.contains(id) && step.effects[0].answer.is_ok());
                goal.is_some()
            };
            let inputs = self.search.path_to(&from, work, &mut self.random, is_goal)?;
            Some((Path { needs_restart, from, inputs }, goal?))
        })
    }

    /// A generator for a search that has to look at the tour meanwhile.
    pub fn fork(&mut self) -> Random {
        seeded(self.random.random())
    }
}
