//! Which inputs a test sends, and in what order.
//!
//! Without restarts there is no way back from a strongly connected component of the model. So the
//! test has a *stage* for each one that it comes to, and leaves only when the stage is over. Within
//! a stage, what may put transitions out of reach for good, such as a huge value, comes last.

use std::collections::{BTreeMap, BTreeSet};

use super::climb::CLIMBING_STEPS;
use super::history::History;
use super::hunt::Hunt;
use super::run::Run;
use super::{End, Thoroughness};
use crate::model::{
    Configuration, Draws, Input, InputId, Liveness, Machine, StateId, Step, TransitionId,
    components, reachable_states,
};
use crate::search::{Episodes, Move, Random, Search, Walk, seeded};

/// The walk has this many steps, and more for each transition or for each state and input, whichever
/// are more. It needs about half of that to take each from several configurations.
const BASE_STEPS: usize = 1000;
const STEPS_PER_TRANSITION: usize = 60;
/// The episodes have this many, and half as many as the walk. That makes about a hundred episodes.
const EPISODE_STEPS: usize = 2500;
/// Mutants take steps too, and finding out late where the system is begins the test again. It
/// ends at this many times the steps of the walk, the episodes and the climbs.
const MAX_OVERRUN: usize = 4;
/// Where the steps are limited, no part of a stage takes more than one in so many of those left.
const PARTS: usize = 4;

/// Why a part of the test ends early.
pub enum Stop {
    /// The leader was refuted, so what was counted under it is void.
    Relocated,
    End(End),
}

impl From<End> for Stop {
    fn from(end: End) -> Stop {
        Stop::End(end)
    }
}

pub struct Tour<'r, 'a> {
    pub run: &'r mut Run<'a>,
    pub machine: &'a Machine,
    pub liveness: Liveness,
    pub components: Vec<usize>,
    pub random: Random,
    pub search: Search<'a>,
    pub walk: Walk<'a>,
    pub episodes: Episodes<'a>,
    /// By state, input, and position among its boundaries there, the forms that were sent.
    pub boundaries_tried: BTreeMap<(StateId, InputId, usize), BTreeSet<Input>>,
    /// The transitions that were left when the search for one last failed.
    pub sought_in_vain: BTreeSet<TransitionId>,
    pub history: History<'a>,
    pub hunt: Hunt,
    /// The steps that climbs may still take.
    pub climbing_steps: usize,
}

pub fn tour(run: &mut Run) -> (End, Option<Thoroughness>) {
    let (machine, effort) = (run.machine, run.options.effort);
    let transitions: usize = run.covered.iter().map(Vec::len).sum();
    let walk = (BASE_STEPS + STEPS_PER_TRANSITION * cells(machine).max(transitions)) * effort;
    let episodes = EPISODE_STEPS * effort + walk / 2;
    let usual = walk + episodes + CLIMBING_STEPS * effort;
    run.max_steps = run.options.max_steps.unwrap_or(usual * MAX_OVERRUN);
    let mut tour = Tour::new(run);
    loop {
        match tour.stages(walk, episodes) {
            Ok(()) => return tour.conclude(),
            Err(Stop::Relocated) => tour.begin_again(),
            Err(Stop::End(end)) => return (end, None),
        }
    }
}

pub fn cells(machine: &Machine) -> usize {
    machine.states.len() * machine.interface.inputs.len()
}

impl<'r, 'a> Tour<'r, 'a> {
    fn new(run: &'r mut Run<'a>) -> Self {
        let (machine, options) = (run.machine, run.options);
        Tour {
            run,
            machine,
            // What only a rule reads has no bearing on an answer.
            liveness: Liveness::of(&Machine { rules: Vec::new(), ..machine.clone() }),
            components: components(machine),
            random: seeded(options.seed),
            search: Search::new(machine),
            walk: Walk::new(machine, options.seed),
            // Two generators with one seed would draw alike.
            episodes: Episodes::new(&machine.interface, !options.seed),
            boundaries_tried: BTreeMap::new(),
            sought_in_vain: BTreeSet::new(),
            history: History::new(machine, &options.mask),
            hunt: Hunt::default(),
            climbing_steps: CLIMBING_STEPS * options.effort,
        }
    }

    fn begin_again(&mut self) {
        self.history = History::new(self.machine, &self.run.options.mask);
        (self.hunt, self.boundaries_tried, self.sought_in_vain) = Default::default();
        self.climbing_steps = CLIMBING_STEPS * self.run.options.effort;
    }

    fn stages(&mut self, walk: usize, episodes: usize) -> Result<(), Stop> {
        let (mut staged, mut exits_tried) = (BTreeSet::new(), BTreeSet::new());
        loop {
            if staged.insert(self.component()) {
                self.stage(walk, episodes)?;
            }
            if self.may_restart() || !self.leave(&mut exits_tried)? {
                break;
            }
        }
        // A test is as long as it was asked to be.
        while self.run.options.max_steps.is_some() && self.run.steps_left() > 0 {
            let before = self.run.steps;
            self.hunt_all()?;
            self.take_walk(walk)?;
            self.play_episodes(episodes)?;
            if self.run.steps == before {
                break;
            }
        }
        self.hunt_all()
    }

    fn stage(&mut self, walk: usize, episodes: usize) -> Result<(), Stop> {
        self.empty_unknown_lists()?;
        // The paths come late, when the walk has shown what it misses. Where the steps are limited,
        // the walk before them has two parts, since nothing counts until the system is found.
        self.take_walk(self.share(walk / 4))?;
        self.take_walk(self.share(walk / 4))?;
        self.cover()?;
        self.take_walk(self.share(walk / 2))?;
        self.cover()?;
        self.hunt_changes()?;
        self.play_episodes(self.share(episodes))?;
        self.cover()?;
        self.hunt_additions()?;
        self.climb_all()?;
        // What was too far to find may be near now.
        self.sought_in_vain.clear();
        self.cover()?;
        self.hunt_all()
    }

    /// The present stage's part of the steps for all states.
    fn share(&self, steps: usize) -> usize {
        let inside = (0..self.machine.states.len()).filter(|state| self.is_inside(*state));
        self.affordable(steps * inside.count() / self.machine.states.len())
    }

    pub fn affordable(&self, steps: usize) -> usize {
        let left = self.run.options.max_steps.map(|_| self.run.steps_left().div_ceil(PARTS));
        steps.min(left.unwrap_or(usize::MAX))
    }

    pub fn may_restart(&self) -> bool {
        self.run.options.restart.is_some()
    }

    pub fn component(&self) -> usize {
        self.components[self.run.belief().at.state]
    }

    /// Whether a state belongs to the present stage.
    pub fn is_inside(&self, state: StateId) -> bool {
        self.may_restart() || self.components[state] == self.component()
    }

    /// Whether the model, which is a search's first machine, answers a move and stays in the stage.
    pub fn allows(&self, step: &Move) -> bool {
        step.effects[0].answer.is_ok() && self.is_inside(step.to[0].state)
    }

    /// Where to plan from. The tokens of a plan are not the system's, and not an earlier plan's.
    pub fn at(&self) -> Configuration {
        let draws = Draws::seeded(!(self.run.steps as u64));
        Configuration { draws, ..self.run.belief().at.clone() }
    }

    /// None if the steps have run out, or if the model fails on the input: neither is a finding.
    pub fn send(&mut self, input: &Input) -> Result<Option<Step>, Stop> {
        let at = self.run.belief().at.clone();
        let step = match self.run.send(input) {
            Ok(step) => step,
            Err(End::OutOfSteps) => return Ok(None),
            Err(End::ModelFailed(error, input)) => {
                self.run.unanswerable.get_or_insert((error, input));
                return Ok(None);
            }
            Err(end) => return Err(end.into()),
        };
        self.episodes.observe(&step);
        if self.run.located_at == self.run.steps {
            return Err(Stop::Relocated);
        }
        self.history.record(at, step.clone(), self.run.was_predicted);
        Ok(Some(step))
    }

    pub fn restart(&mut self) -> Result<(), Stop> {
        self.history.cut();
        Ok(self.run.restart()?)
    }

    /// Judges a test in which no step failed by what it covered.
    fn conclude(&mut self) -> (End, Option<Thoroughness>) {
        if let (0, Some((error, input))) = (self.run.steps, &self.run.unanswerable) {
            return (End::ModelFailed(*error, input.clone()), None);
        }
        let thoroughness = self.thoroughness();
        let end = if self.run.steps == 0 || self.can_cover_more() {
            if self.is_vague() { End::Unlocated } else { End::OutOfSteps }
        } else if self.is_trapped() {
            End::Trapped(self.run.belief().at.state)
        } else if thoroughness.not_run.is_empty() {
            End::Passed
        } else {
            End::MutantsNotRun
        };
        (end, Some(thoroughness))
    }

    /// Whether a register that matters is not known.
    fn is_vague(&self) -> bool {
        let belief = self.run.belief();
        let is_missed = |r| belief.value(r).is_none() && self.liveness.is_live(belief.at.state, r);
        (0..belief.at.registers.len()).any(is_missed)
    }

    fn is_trapped(&self) -> bool {
        let reachable = reachable_states(self.machine, self.run.belief().at.state);
        let (mut covered, mut lost) = (0, 0);
        for (counts, reachable) in self.run.covered.iter().zip(reachable) {
            let taken = counts.iter().filter(|count| **count > 0).count();
            covered += taken;
            lost += if reachable { 0 } else { counts.len() - taken };
        }
        lost > covered && !self.may_restart()
    }
}
