//! Which inputs a test sends: the guided walk, then a path to each transition that it missed, and
//! to each mutant that it would not have killed.

use std::collections::{BTreeMap, BTreeSet};

use rand::seq::SliceRandom;

use super::End;
use super::history::History;
use super::run::Run;
use crate::analysis::mutants::mutations;
use crate::model::{
    Configuration, Input, InputId, Liveness, Machine, StateId, TransitionId, components,
    reachable_states,
};
use crate::search::{Move, Order, Precision, Random, Search, Walk, seeded};

/// A test has this many steps, and more for each transition or for each state and input, whichever
/// are more. The walk needs about half of that to take each from several configurations.
const BASE_STEPS: usize = 1000;
const STEPS_PER_TRANSITION: usize = 60;
/// Finding out late where the system is begins the count again, up to this many times the length.
const MAX_OVERRUN: usize = 3;
/// The search for a missed transition gets this much work, and more for each state and input.
const SEARCH_WORK: usize = 50_000;
const SEARCH_WORK_PER_CELL: usize = 4;
/// The search for where a mutant differs gets this much, and more for each state and input. Many
/// mutants are equivalent, so only so many searches may fail.
const MUTANT_WORK: usize = 6_000;
const MAX_FRUITLESS_SEARCHES: usize = 60;
/// A comparison's boundary moves with the registers, so each side of it is tried this many times.
const BOUNDARY_TRIES: usize = 4;
/// With restarts, a dead end is left after this many steps for each of its states and inputs.
const DEAD_END_STEPS_PER_CELL: usize = 2;

pub fn tour(run: &mut Run) -> End {
    let machine = run.machine;
    let transitions: usize = run.covered.iter().map(Vec::len).sum();
    let usual = BASE_STEPS + STEPS_PER_TRANSITION * cells(machine).max(transitions);
    let length = run.options.max_steps.unwrap_or(usual);
    run.max_steps = run.options.max_steps.unwrap_or(usual * MAX_OVERRUN);
    let mut tour = Tour::new(run);
    // The paths come late, when the walk has shown what it misses, but with steps to spare.
    let toured = tour
        .walk(length / 2)
        .and_then(|()| tour.cover())
        .and_then(|()| tour.kill_mutants(length))
        .and_then(|()| tour.walk(length))
        .and_then(|()| tour.cover());
    match toured {
        Ok(()) | Err(End::OutOfSteps) => tour.conclude(),
        Err(end) => end,
    }
}

fn cells(machine: &Machine) -> usize {
    machine.states.len() * machine.interface.inputs.len()
}

struct Tour<'r, 'a> {
    run: &'r mut Run<'a>,
    walk: Walk<'a>,
    search: Search<'a>,
    random: Random,
    /// By state, how long to stay if it is in a dead end.
    dead_ends: Vec<Option<usize>>,
    components: Vec<usize>,
    /// By state, input, and position among its boundaries there, the forms that were sent.
    boundaries_tried: BTreeMap<(StateId, InputId, usize), BTreeSet<Input>>,
    history: History,
}

struct Path {
    needs_restart: bool,
    inputs: Vec<Input>,
}

impl<'r, 'a> Tour<'r, 'a> {
    fn new(run: &'r mut Run<'a>) -> Self {
        let (machine, seed) = (run.machine, run.options.seed);
        let (walk, search) = (Walk::new(machine, seed), Search::new(machine));
        let components = components(machine);
        let (random, dead_ends) = (seeded(seed), dead_ends(machine, &components));
        let (boundaries_tried, history) = Default::default();
        Tour { run, walk, search, random, dead_ends, components, boundaries_tried, history }
    }

    fn send(&mut self, input: &Input) -> Result<(), End> {
        self.history.record(self.run.belief().at, input.clone());
        self.run.send(input)
    }

    fn follow(&mut self, path: &Path) -> Result<(), End> {
        if path.needs_restart {
            self.run.restart()?;
        }
        path.inputs.iter().try_for_each(|input| {
            self.walk.record(&self.run.belief().at, input);
            self.send(input)
        })
    }

    /// Walks until so many steps have been sent since the system was located.
    fn walk(&mut self, length: usize) -> Result<(), End> {
        let mut stuck_for = 0;
        while self.run.steps - self.run.located_at < length {
            let at = self.run.belief().at;
            let stay = self.dead_ends[at.state].filter(|_| self.run.options.restart.is_some());
            stuck_for = if stay.is_some() { stuck_for + 1 } else { 0 };
            match stay {
                Some(stay) if stuck_for > stay => self.run.restart()?,
                _ => {
                    let input = self.walk.next_input(&at);
                    let input = self.untried_boundary(&at, &input).unwrap_or(input);
                    self.send(&input)?;
                }
            }
        }
        Ok(())
    }

    /// The walk comes to boundaries by chance, and may miss an off-by-one for a thousand steps. So
    /// its input gives way to each boundary near it, unless that leads where it would not.
    fn untried_boundary(&mut self, at: &Configuration, input: &Input) -> Option<Input> {
        let machine = self.run.machine;
        let component_after = |input: &Input| {
            let mut after = at.clone();
            machine.step(&mut after, input).ok().map(|_| self.components[after.state])
        };
        let near = self.search.solver().boundaries(at, input).into_iter();
        let mut near = near.filter(|other| other != input).enumerate();
        let (_, boundary) = near.find(|(rank, other)| {
            let tried = self.boundaries_tried.entry((at.state, input.id, *rank)).or_default();
            tried.len() < BOUNDARY_TRIES
                && component_after(other) == component_after(input)
                && tried.insert(other.clone())
        })?;
        Some(boundary)
    }

    /// Aims once for each transition that is not covered.
    fn cover(&mut self) -> Result<(), End> {
        let mut aimed_for = BTreeSet::new();
        while let Some((path, goal)) = self.path_to_uncovered(&aimed_for) {
            aimed_for.insert(goal);
            self.follow(&path)?;
        }
        Ok(())
    }

    /// Aims once for each mutant of a covered transition, while the test is shorter than `length`.
    fn kill_mutants(&mut self, length: usize) -> Result<(), End> {
        let (machine, mut fruitless) = (self.run.machine, 0);
        let all = self.run.covered.iter().enumerate().flat_map(|(state, counts)| {
            (0..counts.len()).filter(|index| counts[*index] > 0).map(move |index| (state, index))
        });
        let (mut positions, mut mutant) = (all.collect::<Vec<_>>(), machine.clone());
        positions.shuffle(&mut self.random);
        for (state, index) in positions {
            let transition = &machine.states[state].transitions[index];
            for mutation in mutations(machine, transition, &mut self.random) {
                let steps = self.run.steps - self.run.located_at;
                if steps >= length || fruitless >= MAX_FRUITLESS_SEARCHES {
                    return Ok(());
                }
                mutant.states[state].transitions[index] = mutation;
                if !self.history.kills([machine, &mutant], (state, transition.input)) {
                    match self.path_to_difference(&mutant) {
                        Some(path) => self.follow(&path)?,
                        None => fruitless += 1,
                    }
                }
            }
            mutant.states[state].transitions[index] = transition.clone();
        }
        Ok(())
    }

    /// Without restarts, it takes no step that cannot be undone.
    fn path_to_difference(&mut self, mutant: &Machine) -> Option<Path> {
        let (machine, may_restart) = (self.run.machine, self.run.options.restart.is_some());
        let search = Search::together(&[machine, mutant], Precision::Decimal);
        let work = MUTANT_WORK + SEARCH_WORK_PER_CELL * cells(machine);
        let allowed = |step: &Move| {
            let [before, after] = [step.from, step.to].map(|at| self.components[at[0].state]);
            (before == after || may_restart) && step.effects[0].answer.is_ok()
        };
        self.origins().into_iter().find_map(|(needs_restart, from)| {
            let order = Order::Novelty(&mut self.random);
            let (inputs, _) = search.difference(&[from.clone(), from], order, work, allowed);
            Some(Path { needs_restart, inputs: inputs? })
        })
    }

    /// Where a path may begin, and whether it takes a restart to get there.
    fn origins(&self) -> Vec<(bool, Configuration)> {
        let start =
            self.run.options.restart.map(|_| (true, self.run.machine.initial_configuration()));
        [(false, self.run.belief().at)].into_iter().chain(start).collect()
    }

    /// Judges a test in which no step failed by what it covered.
    fn conclude(&mut self) -> End {
        if self.run.steps == 0 || self.path_to_uncovered(&BTreeSet::new()).is_some() {
            let (belief, liveness) = (self.run.belief(), Liveness::of(self.run.machine));
            let is_missed = |r| belief.value(r).is_none() && liveness.is_live(belief.at.state, r);
            let is_vague = (0..belief.at.registers.len()).any(is_missed);
            return if is_vague { End::Unlocated } else { End::OutOfSteps };
        }
        let state = self.run.belief().at.state;
        let reachable = reachable_states(self.run.machine, state);
        let (mut covered, mut lost) = (0, 0);
        for (counts, reachable) in self.run.covered.iter().zip(reachable) {
            let taken = counts.iter().filter(|count| **count > 0).count();
            covered += taken;
            lost += if reachable { 0 } else { counts.len() - taken };
        }
        if lost > covered && self.run.options.restart.is_none() {
            End::Trapped(state)
        } else {
            End::Passed
        }
    }

    fn path_to_uncovered(
        &mut self,
        except: &BTreeSet<TransitionId>,
    ) -> Option<(Path, TransitionId)> {
        self.run.covered.iter().flatten().find(|count| **count == 0)?;
        let work = SEARCH_WORK + SEARCH_WORK_PER_CELL * cells(self.run.machine);
        self.origins().into_iter().find_map(|(needs_restart, from)| {
            let mut goal = None;
            let is_goal = |step: &Move| {
                let taken = step.effects[0].transition.map(|index| (step.from[0].state, index));
                goal = taken.filter(|t| self.run.covered[t.0][t.1] == 0 && !except.contains(t));
                goal.is_some()
            };
            let inputs = self.search.path_to(&from, work, &mut self.random, is_goal)?;
            Some((Path { needs_restart, inputs }, goal?))
        })
    }
}

/// A dead end is a component with no way out that lacks the initial state.
fn dead_ends(machine: &Machine, components: &[usize]) -> Vec<Option<usize>> {
    let mut stays = vec![Some(0); machine.states.len()];
    stays[components[machine.initial]] = None;
    for (source, state) in machine.states.iter().enumerate() {
        let component = components[source];
        let leaves =
            state.transitions.iter().any(|t| components[t.reaction.target(source)] != component);
        let more = DEAD_END_STEPS_PER_CELL * machine.interface.inputs.len();
        stays[component] = stays[component].filter(|_| !leaves).map(|stay| stay + more);
    }
    components.iter().map(|component| stays[*component]).collect()
}
