//! Kills the mutants of the covered transitions, or proves them equivalent.

use std::collections::BTreeSet;

use rand::seq::SliceRandom;

use super::Thoroughness;
use super::history::{Fate, agree};
use super::paths::{Followed, MAX_PLANS, Path, SEARCH_WORK_PER_CELL};
use super::tour::{Stop, Tour, cells};
use crate::analysis::diff::is_plainly_equivalent;
use crate::analysis::mutants::{Limits, Mutant, additions, changed_functions, changes};
use crate::model::{
    Configuration, InputId, Machine, RegisterId, StateId, TransitionId, distances_to, transitions,
};
use crate::search::{Flow, Move, Precision, Search};

/// A larger model has the mutants of only some transitions, picked at random: so many of each family.
const MAX_MUTANTS: usize = 20_000;
/// The search for where a mutant differs gets this much work, and more for each state and input.
const MUTANT_WORK: usize = 6_000;
/// Many mutants are equivalent, so only so many searches in each family may fail. Then
/// [`HASTE`] times as many may, with that much less work each, which reaches only a step or two.
const FRUITLESS_SEARCHES: usize = 30;
const HASTE: usize = 20;
/// A test that is asked to be short has one such search for so many steps, if those are fewer.
const STEPS_PER_FRUITLESS_SEARCH: usize = 150;
/// With no steps left, a hasty search cannot begin near its mutant, so it has less haste.
const HASTE_FROM_AFAR: usize = 5;
/// A proof takes work by the size of the model. For each search that may fail, the proofs may go
/// through this many transitions.
const PROOF_WORK: usize = 700;
/// A path may fail to kill where the system is not known well. So many are tried.
const MAX_MISSES: usize = 2;
/// Once the steps have run out, so many known differences are enough to show it.
const SHOWN_NOT_RUN: usize = 5;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Family {
    Changes,
    Additions,
    Limits,
}

/// The mutants so far.
#[derive(Default)]
pub struct Hunt {
    mutated: BTreeSet<(Family, TransitionId)>,
    /// By family.
    made: [usize; 3],
    fruitless: [usize; 3],
    proof_work: usize,
    /// The states that no path was found to.
    out_of_reach: BTreeSet<StateId>,
    score: Thoroughness,
}

enum Outcome {
    Killed,
    Equivalent,
    NotRun,
    Undecided,
}

impl Tour<'_, '_> {
    pub fn hunt_changes(&mut self) -> Result<(), Stop> {
        let machine = self.machine;
        let is_first = self.hunt.made[Family::Changes as usize] == 0;
        let mut mutants =
            self.mutants(Family::Changes, |tour, id| changes(machine, id, &mut tour.random));
        if is_first && !mutants.is_empty() {
            mutants.extend(changed_functions(machine));
        }
        self.hunt(Family::Changes, mutants)
    }

    pub fn hunt_additions(&mut self) -> Result<(), Stop> {
        let mutants = self.mutants(Family::Additions, |tour, id| {
            additions(tour.machine, &tour.liveness, id, &mut tour.random)
        });
        self.hunt(Family::Additions, mutants)
    }

    /// Every mutant that has not been made yet.
    pub fn hunt_all(&mut self) -> Result<(), Stop> {
        self.hunt_changes()?;
        self.hunt_additions()?;
        let limits = Limits::of(self.machine);
        let mutants =
            self.mutants(Family::Limits, |tour, id| limits.mutants(id, &tour.run.reach, |_| true));
        self.hunt(Family::Limits, mutants)
    }

    /// Has the system show a register that has just been driven far, before that is lost. The
    /// mutants are counted later, when nothing goes further.
    pub fn show(&mut self, register: RegisterId) -> Result<(), Stop> {
        /// Enough to try the transition that has driven it, and a few like it.
        const TRIED: usize = 4;
        let (limits, reach) = (Limits::of(self.machine), &self.run.reach);
        let furthest = reach.of_register(register);
        let shares_an_end = |id: &TransitionId| {
            let ranges = reach.of_assignment(*id, register).zip(furthest);
            ranges.is_some_and(|(own, all)| own.high == all.high || own.low == all.low)
        };
        let ids = transitions(self.machine).map(|(id, _)| id).filter(shares_an_end);
        let mutants =
            ids.take(TRIED).flat_map(|id| limits.mutants(id, reach, |other| other == register));
        let mut copy = self.machine.clone();
        for mutant in mutants.collect::<Vec<_>>() {
            self.pursue(Family::Limits, &mutant, &mut copy)?;
        }
        Ok(())
    }

    /// The final count. Later steps may have killed a mutant that was left.
    pub fn thoroughness(&mut self) -> Thoroughness {
        let (mut score, mut copy) = (std::mem::take(&mut self.hunt.score), self.machine.clone());
        let all = score.mutants();
        for left in [&mut score.not_run, &mut score.undecided] {
            left.retain(|mutant| {
                mutant.apply(&mut copy);
                let fate = self.history.fate(&copy, mutant.cell(self.machine), &mut 0);
                mutant.undo(&mut copy, self.machine);
                fate != Fate::Killed
            });
        }
        score.killed += all - score.mutants();
        Thoroughness { episodes: self.episodes.begun(), ..score }
    }

    /// Of the transitions that are covered and have none of this family yet. Those of one state come
    /// together, so that the paths to them are short.
    fn mutants(
        &mut self,
        family: Family,
        mut make: impl FnMut(&mut Self, TransitionId) -> Vec<Mutant>,
    ) -> Vec<Mutant> {
        let is_due = |id: &TransitionId| {
            self.run.covered[id.0][id.1] > 0 && !self.hunt.mutated.contains(&(family, *id))
        };
        let mut ids: Vec<_> = transitions(self.machine).map(|(id, _)| id).filter(is_due).collect();
        ids.shuffle(&mut self.random);
        let mut mutants = Vec::new();
        for id in ids {
            self.hunt.mutated.insert((family, id));
            if self.hunt.made[family as usize] < MAX_MUTANTS * self.run.options.effort {
                let made = make(self, id);
                self.hunt.made[family as usize] += made.len();
                mutants.extend(made);
            }
        }
        mutants.sort_by_key(|mutant| mutant.cell(self.machine).map(|(state, _)| state));
        mutants
    }

    fn hunt(&mut self, family: Family, mutants: Vec<Mutant>) -> Result<(), Stop> {
        let mut copy = None;
        for mutant in mutants {
            match self.pursue(family, &mutant, copy.get_or_insert_with(|| self.machine.clone()))? {
                Outcome::Killed => self.hunt.score.killed += 1,
                Outcome::Equivalent => self.hunt.score.equivalent += 1,
                Outcome::NotRun => self.hunt.score.not_run.push(mutant),
                Outcome::Undecided => self.hunt.score.undecided.push(mutant),
            }
        }
        Ok(())
    }

    fn pursue(
        &mut self,
        family: Family,
        mutant: &Mutant,
        copy: &mut Machine,
    ) -> Result<Outcome, Stop> {
        mutant.apply(copy);
        let outcome = self.kill(family, copy, mutant.cell(self.machine));
        mutant.undo(copy, self.machine);
        outcome
    }

    fn kill(
        &mut self,
        family: Family,
        mutant: &Machine,
        cell: Option<(StateId, InputId)>,
    ) -> Result<Outcome, Stop> {
        let (mut since, mut misses) = (0, 0);
        for plans in 0.. {
            let own = match self.history.fate(mutant, cell, &mut since) {
                Fate::Killed => return Ok(Outcome::Killed),
                Fate::InStep => self.at(),
                Fate::Astray(own) => Configuration { draws: self.at().draws, ..own },
            };
            let haste = self.haste(family).filter(|_| misses < MAX_MISSES && plans < MAX_PLANS);
            let state = cell.map(|(state, _)| state);
            // A hasty search has to begin where the mutant differs.
            if let (0, Some(HASTE), Some(state)) = (plans, haste, state)
                && self.approach(state)?
            {
                continue;
            }
            let work = haste
                .map(|haste| (MUTANT_WORK + SEARCH_WORK_PER_CELL * cells(self.machine)) / haste);
            let path = work.and_then(|work| self.path_to_difference(mutant, state, own, work));
            let Some(path) = path else { break };
            match self.follow(&path)? {
                Followed::Short if self.run.steps_left() == 0 => return Ok(Outcome::NotRun),
                Followed::Whole | Followed::Short => misses += 1,
                Followed::UpToAChoice => {}
            }
        }
        self.hunt.fruitless[family as usize] += 1;
        self.hunt.proof_work += self.run.covered.iter().map(Vec::len).sum::<usize>();
        let may_prove = self.hunt.proof_work <= PROOF_WORK * self.thorough_searches();
        let is_proved = may_prove && is_plainly_equivalent([self.machine, mutant]);
        Ok(if is_proved { Outcome::Equivalent } else { Outcome::Undecided })
    }

    fn thorough_searches(&self) -> usize {
        let affordable = self.run.max_steps.div_ceil(STEPS_PER_FRUITLESS_SEARCH);
        affordable.min(FRUITLESS_SEARCHES * self.run.options.effort)
    }

    /// What the work of the next search is divided by, if there is to be one.
    fn haste(&self, family: Family) -> Option<usize> {
        let thorough = self.thorough_searches();
        let haste = if self.run.steps_left() == 0 { HASTE_FROM_AFAR } else { HASTE };
        match self.hunt.fruitless[family as usize] {
            _ if self.hunt.score.not_run.len() >= SHOWN_NOT_RUN => None,
            count if count < thorough => Some(1),
            count => (count < thorough * (1 + HASTE)).then_some(haste),
        }
    }

    /// Takes the system to a state, and tells whether it moved.
    fn approach(&mut self, state: StateId) -> Result<bool, Stop> {
        let is_open = self.is_inside(state) && !self.hunt.out_of_reach.contains(&state);
        if !is_open || self.run.belief().at.state == state || self.run.steps_left() == 0 {
            return Ok(false);
        }
        let entries = transitions(self.machine).filter(|(id, t)| t.reaction.target(id.0) == state);
        let Some((path, _)) = self.path_to(&entries.map(|(id, _)| id).collect()) else {
            self.hunt.out_of_reach.insert(state);
            return Ok(false);
        };
        self.follow(&path).map(|_| true)
    }

    /// The mutant is at `own`, and differs from the model in `state` alone, if that is given.
    fn path_to_difference(
        &mut self,
        mutant: &Machine,
        state: Option<StateId>,
        own: Configuration,
        work: usize,
    ) -> Option<Path> {
        let search = Search::together(&[self.machine, mutant], Precision::Decimal);
        let distances = state.map(|state| distances_to(self.machine, state));
        let distance = |at: &[Configuration]| match &distances {
            Some(distances) if at[0] == at[1] => distances[at[0].state].unwrap_or(distances.len()),
            _ => 0,
        };
        let mut random = self.fork();
        self.origins().into_iter().find_map(|(needs_restart, from)| {
            let both = [from.clone(), if needs_restart { from.clone() } else { own.clone() }];
            let mut found = None;
            search.explore_towards(&both, distance, work, &mut random, |step: &Move| {
                let (Ok(right), true) = (&step.effects[0].answer, self.allows(step)) else {
                    return Flow::Skip;
                };
                let wrong = step.effects[1].answer.as_ref();
                if wrong.is_ok_and(|wrong| agree(&self.run.options.mask, right, wrong)) {
                    return Flow::Follow;
                }
                found = Some(step.path());
                Flow::Stop
            });
            Some(Path { needs_restart, from, inputs: found? })
        })
    }
}
