//! Which inputs a test sends: the guided walk, and a path to each transition that the walk missed.

use std::collections::BTreeSet;

use super::End;
use super::run::Run;
use crate::model::{Configuration, Input, InputId, Machine, StateId};
use crate::search::{Liveness, Move, Random, Search, Walk, components, reachable_states, seeded};

/// A test has this many steps, and more for each transition or for each state and input, whichever
/// are more. The walk needs about half of that to take each from several configurations.
const BASE_STEPS: usize = 1000;
const STEPS_PER_TRANSITION: usize = 60;
/// Finding out late where the system is begins the count again, up to this many times the length.
const MAX_OVERRUN: usize = 3;
/// The search for a missed transition gets this much work, and more for each state and input.
const SEARCH_WORK: usize = 50_000;
const SEARCH_WORK_PER_CELL: usize = 4;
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
        .walk(length - length / 4)
        .and_then(|()| tour.cover())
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
    /// A state, an input, and a position among its boundaries there.
    boundaries_tried: BTreeSet<(StateId, InputId, usize)>,
}

/// A way to a transition that is not covered.
struct Path {
    needs_restart: bool,
    inputs: Vec<Input>,
    goal: (StateId, usize),
}

impl<'r, 'a> Tour<'r, 'a> {
    fn new(run: &'r mut Run<'a>) -> Self {
        let (machine, seed) = (run.machine, run.options.seed);
        let (walk, search) = (Walk::new(machine, seed), Search::new(machine));
        let components = components(machine);
        let (dead_ends, boundaries_tried) = (dead_ends(machine, &components), BTreeSet::new());
        Tour { run, walk, search, random: seeded(seed), dead_ends, components, boundaries_tried }
    }

    /// Walks until so many steps have been sent since the system was located.
    fn walk(&mut self, length: usize) -> Result<(), End> {
        let mut stuck_for = 0;
        while self.run.steps - self.run.located_at < length {
            let at = self.run.place().at;
            let stay = self.dead_ends[at.state].filter(|_| self.run.options.restart.is_some());
            stuck_for = if stay.is_some() { stuck_for + 1 } else { 0 };
            match stay {
                Some(stay) if stuck_for > stay => self.run.restart()?,
                _ => {
                    let input = self.walk.next_input(&at);
                    let input = self.untried_boundary(&at, &input).unwrap_or(input);
                    self.run.send(&input)?;
                }
            }
        }
        Ok(())
    }

    /// The walk comes to boundaries by chance, and may miss an off-by-one for a thousand steps. So
    /// its input gives way to each boundary near it once, unless that leads where it would not.
    fn untried_boundary(&mut self, at: &Configuration, input: &Input) -> Option<Input> {
        let machine = self.run.machine;
        let component_after = |input: &Input| {
            let mut after = at.clone();
            machine.step(&mut after, input).ok().map(|_| self.components[after.state])
        };
        let near = self.search.solver().boundaries(at, input).into_iter();
        let mut near = near.filter(|other| other != input).enumerate();
        let (_, boundary) = near.find(|(rank, other)| {
            component_after(other) == component_after(input)
                && self.boundaries_tried.insert((at.state, input.id, *rank))
        })?;
        Some(boundary)
    }

    /// Aims once for each transition that is not covered.
    fn cover(&mut self) -> Result<(), End> {
        let mut aimed_for = BTreeSet::new();
        while let Some(path) = self.path_to_uncovered(&aimed_for) {
            aimed_for.insert(path.goal);
            if path.needs_restart {
                self.run.restart()?;
            }
            for input in &path.inputs {
                self.walk.record(&self.run.place().at, input);
                self.run.send(input)?;
            }
        }
        Ok(())
    }

    /// Judges a test in which no step failed by what it covered.
    fn conclude(&mut self) -> End {
        if self.run.steps == 0 || self.path_to_uncovered(&BTreeSet::new()).is_some() {
            let (place, liveness) = (self.run.place(), Liveness::of(self.run.machine));
            let is_missed = |r| place.value(r).is_none() && liveness.is_live(place.at.state, r);
            let is_vague = (0..place.at.registers.len()).any(is_missed);
            return if is_vague { End::Unlocated } else { End::OutOfSteps };
        }
        let state = self.run.place().at.state;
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

    fn path_to_uncovered(&mut self, except: &BTreeSet<(StateId, usize)>) -> Option<Path> {
        self.run.covered.iter().flatten().find(|count| **count == 0)?;
        let start = self.run.options.restart.map(|_| self.run.machine.initial_configuration());
        self.path_from(&self.run.place().at, except)
            .or_else(|| Some(Path { needs_restart: true, ..self.path_from(&start?, except)? }))
    }

    fn path_from(
        &mut self,
        from: &Configuration,
        except: &BTreeSet<(StateId, usize)>,
    ) -> Option<Path> {
        let mut goal = None;
        let is_goal = |step: &Move| {
            let taken = step.effects[0].transition.map(|index| (step.from[0].state, index));
            goal = taken.filter(|t| self.run.covered[t.0][t.1] == 0 && !except.contains(t));
            goal.is_some()
        };
        let work = SEARCH_WORK + SEARCH_WORK_PER_CELL * cells(self.run.machine);
        let inputs = self.search.path_to(from, work, &mut self.random, is_goal)?;
        Some(Path { needs_restart: false, inputs, goal: goal? })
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
