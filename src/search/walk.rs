//! The guided walk: which input to send next to a system that a machine describes.

use std::collections::VecDeque;

use rand::RngExt;
use rand::seq::IndexedRandom;
use rustc_hash::FxHashMap;

use super::{Flow, Random, Search, seeded};
use crate::model::{Configuration, Input, InputId, Machine, StateId, components};

/// The walk changes its manner every so many steps: each manner finds faults that the others miss.
const PHASE_STEPS: usize = 40;
/// How many inputs are drawn to pick the rarest from, in each phase. One is a plain random walk.
const EFFORTS: [usize; 4] = [12, 4, 12, 1];
/// One step in this many starts a burst, which repeats an input or a loop to drive counters.
const BURST_ODDS: u32 = 80;
/// A burst has up to 2^this rounds, short ones as often as long ones, and is never longer than a
/// quarter of the walk so far.
const BURST_BITS: u32 = 7;
/// The longest loop that a burst repeats.
const LOOP_STEPS: usize = 8;
/// The work for one plan is this, plus [`PLAN_WORK_PER_CELL`] for each state and input.
const PLAN_WORK: usize = 3000;
const PLAN_WORK_PER_CELL: usize = 4;
/// Without a reset there is no way back from a transition that leaves a strongly connected
/// component. It is put off until the component has had this many steps for each of its cells.
const STEPS_PER_CELL_BEFORE_LEAVING: usize = 30;

/// What an input does in a state: it takes the transition at some position, or none.
type Branch = (StateId, InputId, Option<usize>);

/// Prefers rare transitions, rare pairs of them, the boundaries of guards and bursts, and plans
/// paths to the transitions taken least. The machine must have a state and an input.
pub struct Walk<'a> {
    machine: &'a Machine,
    search: Search<'a>,
    random: Random,
    steps: usize,
    taken: FxHashMap<Branch, usize>,
    pairs: FxHashMap<(Branch, Branch), usize>,
    last: Option<Branch>,
    recent: VecDeque<(StateId, Input)>,
    /// Inputs to come, each with the state in which it is meant to be sent.
    plan: VecDeque<(StateId, Input)>,
    /// Plans aim for branches that were taken fewer times than this.
    quota: usize,
    /// No plan is sought before this step.
    next_plan: usize,
    components: Vec<usize>,
    /// By component, the steps still to be spent there.
    stay: Vec<usize>,
}

impl<'a> Walk<'a> {
    pub fn new(machine: &'a Machine, seed: u64) -> Self {
        let components = components(machine);
        let mut stay = vec![0; machine.states.len()];
        for component in &components {
            stay[*component] += machine.interface.inputs.len() * STEPS_PER_CELL_BEFORE_LEAVING;
        }
        Walk {
            machine,
            search: Search::new(machine),
            random: seeded(seed),
            steps: 0,
            taken: FxHashMap::default(),
            pairs: FxHashMap::default(),
            last: None,
            recent: VecDeque::new(),
            plan: VecDeque::new(),
            quota: 1,
            next_plan: 0,
            components,
            stay,
        }
    }

    /// The input to send when the machine is at `at`. It is counted as sent.
    pub fn next_input(&mut self, at: &Configuration) -> Input {
        if self.plan.front().is_none_or(|(state, _)| *state != at.state) {
            self.plan = self.burst(at).or_else(|| self.plan_ahead(at)).unwrap_or_default();
        }
        let planned = self.plan.pop_front().map(|(_, input)| input);
        let planned = planned.filter(|input| !self.leaves_early(self.branch(at, input)));
        let input = planned.unwrap_or_else(|| self.rarest(at));
        self.record(at, &input);
        input
    }

    /// Counts an input that was sent for some other reason.
    pub fn record(&mut self, at: &Configuration, input: &Input) {
        let branch = self.branch(at, input);
        *self.taken.entry(branch).or_default() += 1;
        if let Some(last) = self.last.replace(branch) {
            *self.pairs.entry((last, branch)).or_default() += 1;
        }
        self.recent.push_front((at.state, input.clone()));
        self.recent.truncate(LOOP_STEPS);
        let stay = &mut self.stay[self.components[at.state]];
        *stay = stay.saturating_sub(1);
        self.steps += 1;
    }

    fn branch(&self, at: &Configuration, input: &Input) -> Branch {
        (at.state, input.id, self.machine.choose(at, input).ok().flatten())
    }

    fn count(&self, branch: Branch) -> usize {
        self.taken.get(&branch).copied().unwrap_or(0)
    }

    fn leaves_early(&self, (state, _, index): Branch) -> bool {
        let transitions = &self.machine.states[state].transitions;
        let target = index.map_or(state, |index| transitions[index].reaction.target(state));
        let component = self.components[state];
        self.components[target] != component && self.stay[component] > 0
    }

    /// Of a few inputs, the one whose branch has least often followed the last.
    fn rarest(&mut self, at: &Configuration) -> Input {
        let effort = EFFORTS[self.steps / PHASE_STEPS % EFFORTS.len()];
        let mut proposals: Vec<Input> = (0..effort).map(|_| self.propose(at)).collect();
        while proposals.len() < EFFORTS[0]
            && proposals.iter().all(|input| self.leaves_early(self.branch(at, input)))
        {
            proposals.push(self.propose(at));
        }
        let wear = |input: &Input| {
            let branch = self.branch(at, input);
            let pair = self.last.and_then(|last| self.pairs.get(&(last, branch)));
            (self.leaves_early(branch), self.count(branch) > 0, pair.copied(), self.count(branch))
        };
        let best = (0..proposals.len()).min_by_key(|index| wear(&proposals[*index]));
        proposals.swap_remove(best.unwrap_or(0))
    }

    /// A random input; half the time, moved to a boundary.
    fn propose(&mut self, at: &Configuration) -> Input {
        let solver = self.search.solver();
        let input = solver.sampler().any_input(&at.registers, &mut self.random);
        if input.args.is_empty() || self.random.random() {
            return input;
        }
        solver.boundaries(at, &input).choose(&mut self.random).cloned().unwrap_or(input)
    }

    /// Now and then, repeats the latest inputs that led from this state back to it.
    fn burst(&mut self, at: &Configuration) -> Option<VecDeque<(StateId, Input)>> {
        self.random.random_ratio(1, BURST_ODDS).then_some(())?;
        let starts = (0..self.recent.len()).filter(|back| self.recent[*back].0 == at.state);
        let length = starts.collect::<Vec<_>>().choose(&mut self.random)? + 1;
        let round = self.recent.iter().take(length).rev().cloned();
        let bits = self.random.random_range(2..=BURST_BITS);
        let steps = self.random.random_range(2..=1usize << bits) * length;
        Some(round.cycle().take(steps.min(self.steps / 4)).collect())
    }

    /// A path to the nearest branch that is short of its quota. When there is none to be found,
    /// the quota rises, and the walk goes unplanned for half as long again as it has run.
    fn plan_ahead(&mut self, at: &Configuration) -> Option<VecDeque<(StateId, Input)>> {
        (self.steps >= self.next_plan).then_some(())?;
        let cells = self.machine.states.len() * self.machine.interface.inputs.len();
        let mut random = seeded(self.random.random());
        let path = self.path_to_rare(at, PLAN_WORK + PLAN_WORK_PER_CELL * cells, &mut random);
        if path.is_none() {
            self.quota = (self.steps / (4 * cells)).clamp(self.quota, self.quota * 2);
            self.next_plan = self.steps + PHASE_STEPS.max(self.steps / 2);
        }
        let mut ahead = at.clone();
        let schedule = |input: Input| {
            let state = ahead.state;
            // A step that fails leaves the machine where it was, as the search assumed.
            _ = self.machine.step(&mut ahead, &input);
            (state, input)
        };
        Some(path?.into_iter().map(schedule).collect())
    }

    fn path_to_rare(
        &self,
        at: &Configuration,
        budget: usize,
        random: &mut Random,
    ) -> Option<Vec<Input>> {
        let mut path = None;
        self.search.explore(std::slice::from_ref(at), budget, random, |step| {
            let branch = (step.from[0].state, step.input.id, step.effects[0].transition);
            if self.leaves_early(branch) {
                return Flow::Skip;
            }
            path = (self.count(branch) < self.quota).then(|| step.path());
            if path.is_some() { Flow::Stop } else { Flow::Follow }
        });
        path
    }
}
