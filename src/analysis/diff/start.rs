//! Looks for common inputs after which two machines are equivalent, whatever they answer meanwhile.
//!
//! Equivalence lasts, so the longer a run the likelier it ends in equivalent configurations. Each
//! round lengthens the run, pokes at the difference that is left, and tests again.

use std::cmp::Reverse;

use indexmap::IndexSet;
use rand::RngExt;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::Comparer;
use super::aim::Outline;
use super::decide::Decision;
use super::product::{Divergence, Findings, Joint, states};
use crate::model::{Configuration, Input, Value, components, reachable_states};
use crate::search::{Flow, Walk, load};

/// The first round walks this many steps, and each next round twice as many.
const FIRST_WALK: usize = 50;
const ROUNDS: u32 = 10;
/// The rounds spent on a mere hint.
const QUICK_ROUNDS: u32 = 6;
/// Steps for a test of whether the machines still differ, to which each state adds.
const PROBE: usize = 4_000;
const PROBE_PER_CELL: usize = 3;
/// Steps for mapping every configuration, which settles the question where it succeeds.
const MAP: usize = 200_000;
/// Tests spent on making a prefix shorter.
const SHRINK_PROBES: usize = 60;
/// How often a run that passed the tests may fail the full comparison.
const FULL_ATTEMPTS: usize = 3;
/// How many runs are tried for one that puts nothing out of reach.
const HARMLESS_ATTEMPTS: usize = 3;
/// A search that is to take every transition gets this many times the steps of a test.
const PROBES_PER_TOUR: usize = 4;

/// If given, each machine's strongly connected components, which a run is not to leave.
type Fence<'a> = Option<&'a [Vec<usize>; 2]>;

pub struct Settling {
    pub prefix: Vec<Input>,
    /// About the machines after the prefix.
    pub decision: Decision,
    /// It is proved that no prefix makes them equivalent.
    pub hopeless: bool,
}

enum Map {
    Settles(Vec<Input>),
    NeverSettles,
    TooLarge,
}

impl Comparer<'_> {
    pub(super) fn settle(&mut self) -> Settling {
        let initial = self.product.initial();
        let (mut run, mut hopeless) = (Vec::new(), false);
        if self.probe(&initial).is_some() {
            match self.map() {
                Map::Settles(prefix) => run = prefix,
                Map::NeverSettles => hopeless = true,
                Map::TooLarge => {}
            }
            if !hopeless && (run.is_empty() || self.plainly_loses(&run)) {
                run = self.harmless_run().unwrap_or(run);
            }
        }
        let mut first_failure = None;
        for attempt in 0..FULL_ATTEMPTS {
            if !self.lengthen(&mut run, if hopeless { QUICK_ROUNDS } else { ROUNDS }, None) {
                break;
            }
            let prefix =
                if attempt < FULL_ATTEMPTS - 1 { self.shorten(&run) } else { self.thin(&run) };
            let decision = self.decide(&self.product.after(&initial, &prefix));
            if decision.findings.witnesses.is_empty() {
                return Settling { prefix, decision, hopeless };
            }
            // The tests missed these, so the run has not met them yet.
            run = prefix.clone();
            run.extend(decision.findings.witnesses.values().flatten().cloned());
            self.wander(&mut run, FIRST_WALK << QUICK_ROUNDS, None);
            first_failure.get_or_insert(Settling { prefix, decision, hopeless });
        }
        first_failure.unwrap_or_else(|| self.lasting_differences(run, hopeless))
    }

    /// A short prefix after which a test finds no difference.
    pub(super) fn settle_quickly(&mut self) -> Option<Vec<Input>> {
        let run = self.harmless_run().filter(|run| !run.is_empty())?;
        Some(self.shorten(&run))
    }

    /// A run after which a test finds no difference, and which is not seen to lose anything. It
    /// keeps out of dead ends, but only chance keeps it from exhausting a register.
    fn harmless_run(&mut self) -> Option<Vec<Input>> {
        let components = self.product.machines.map(components);
        for _ in 0..HARMLESS_ATTEMPTS {
            let mut run = Vec::new();
            self.lengthen(&mut run, QUICK_ROUNDS, Some(&components)).then_some(())?;
            run.truncate(self.shortest_start(&run));
            if !self.plainly_loses(&run) {
                return Some(run);
            }
        }
        None
    }

    /// Compares the machines from where they were most in step, so that what is reported is
    /// neither the start nor the aftermath of another difference.
    fn lasting_differences(&mut self, run: Vec<Input>, hopeless: bool) -> Settling {
        let initial = self.product.initial();
        let marks =
            self.product.divergences(&initial, &run).into_iter().map(|(index, _)| index + 1);
        let marks: Vec<usize> = [0].into_iter().chain(marks).collect();
        let stretches = marks.windows(2).map(|ends| (ends[0], ends[1]));
        let longest = stretches.clone().map(|(from, to)| to - from).max().unwrap_or(0);
        let calm = stretches.into_iter().find(|(from, to)| 2 * (to - from) >= longest);
        let mut prefix = run[..calm.map_or(0, |(from, to)| (from + to) / 2)].to_vec();
        // If they got there without differing, the start is not at fault.
        if calm.is_none_or(|(from, _)| from == 0) {
            prefix.clear();
        }
        let from = self.product.after(&initial, &prefix);
        let mut decision = self.decide(&from);
        self.confirm(&from, &run[prefix.len()..], &mut decision.findings);
        Settling { prefix, decision, hopeless }
    }

    pub(super) fn probe_steps(&self) -> usize {
        let machines = self.product.machines;
        let states = machines[0].states.len().max(machines[1].states.len());
        PROBE + PROBE_PER_CELL * states * machines[0].interface.inputs.len()
    }

    pub(super) fn tour_steps(&self) -> usize {
        PROBES_PER_TOUR * self.probe_steps()
    }

    pub(super) fn probe(&mut self, from: &Joint) -> Option<Vec<Input>> {
        let (product, mut aimed) = (self.product, Findings::default());
        if self.is_large() {
            let outline = Outline::of(product.machines, states(from));
            outline.pursue(product, from, 1, &mut self.random, &mut aimed);
        }
        let witness = aimed.witnesses.into_values().next();
        witness.or_else(|| product.probe(from, self.probe_steps(), &mut self.random))
    }

    fn passes(&mut self, prefix: &[Input]) -> bool {
        self.probe(&self.product.after(&self.product.initial(), prefix)).is_none()
    }

    /// Extends the run until a test finds no difference after it, and tells whether that came about.
    fn lengthen(&mut self, run: &mut Vec<Input>, rounds: u32, fence: Fence) -> bool {
        for round in 0..=rounds {
            let mut at = self.product.after(&self.product.initial(), run);
            let Some(witness) = self.probe(&at) else { return true };
            run.extend(witness.into_iter().filter(|input| self.step_within(&mut at, input, fence)));
            self.wander(run, if round < rounds { FIRST_WALK << round } else { 0 }, fence);
        }
        false
    }

    /// Walks on, through any difference, and takes each chance to bring registers level.
    fn wander(&mut self, run: &mut Vec<Input>, steps: usize, fence: Fence) {
        let product = self.product;
        let mut at = product.after(&product.initial(), run);
        let side = self.random.random_range(0..2);
        let mut walk = Walk::new(product.machines[side], self.random.random());
        let mut work = 0;
        while work < steps {
            work += 1 + load(&at);
            let input = walk.next_input(&at[side]);
            let input = self.levelling(&at, &input).unwrap_or(input);
            if self.step_within(&mut at, &input, fence) {
                run.push(input);
            }
        }
    }

    /// Takes a step unless it crosses the fence, and tells whether it did.
    fn step_within(&self, at: &mut Joint, input: &Input, fence: Fence) -> bool {
        let next = self.product.after(at, std::slice::from_ref(input));
        let stays = fence.is_none_or(|components| {
            (0..2).all(|i| components[i][at[i].state] == components[i][next[i].state])
        });
        if stays {
            *at = next;
        }
        stays
    }

    /// The values of the observable registers that both machines need and disagree on.
    fn gaps<'j>(&self, at: &'j Joint) -> impl Iterator<Item = [&'j Value; 2]> {
        let live = |side: usize, register| {
            self.product.search.liveness(side).is_live(at[side].state, register)
        };
        let shared = 0..self.product.machines[0].interface.registers.len();
        let shared = shared.filter(move |register| live(0, *register) && live(1, *register));
        shared
            .map(|register| at.each_ref().map(|at| &at.registers[register]))
            .filter(|[a, b]| a != b)
    }

    /// The input with the size of a gap as an argument, if that closes one. Two balances come level
    /// only when one machine accepts exactly their difference and the other does not.
    fn levelling(&self, at: &Joint, input: &Input) -> Option<Input> {
        let params = &self.product.machines[0].interface.inputs[input.id].params;
        let sizes =
            self.gaps(at).filter_map(|[a, b]| a.as_int()?.checked_sub(b.as_int()?)?.checked_abs());
        let changes =
            sizes.flat_map(|size| (0..params.len()).map(move |index| (index, Value::Int(size))));
        let mut changes = changes.filter(|(index, size)| {
            input.args[*index].ty() == size.ty() && params[*index].domain.contains(size)
        });
        changes.find_map(|(index, size)| {
            let mut changed = input.clone();
            changed.args[index] = size;
            let next = self.product.after(at, std::slice::from_ref(&changed));
            (self.gaps(&next).count() < self.gaps(at).count()).then_some(changed)
        })
    }

    /// The run without its loops. It ends in the very same place, and so needs no test.
    fn thin(&self, run: &[Input]) -> Vec<Input> {
        let (mut at, mut inputs) = (self.product.initial(), Vec::new());
        let mut visited: IndexSet<Joint, FxBuildHasher> = [at.clone()].into_iter().collect();
        for input in run {
            self.product.step(&mut at, input);
            let (steps, _) = visited.insert_full(at.clone());
            visited.truncate(steps + 1);
            inputs.push(input.clone());
            inputs.truncate(steps);
        }
        inputs
    }

    /// The length of the shortest start that passes the test, of a run that does.
    fn shortest_start(&mut self, run: &[Input]) -> usize {
        let lengths: Vec<usize> = (0..run.len()).collect();
        lengths.partition_point(|length| !self.passes(&run[..*length]))
    }

    /// Cuts a run that passes the test to its shortest start that does, then thins that out.
    fn shorten(&mut self, run: &[Input]) -> Vec<Input> {
        let length = self.shortest_start(run);
        let (product, mut probes) = (self.product, SHRINK_PROBES);
        let lost = self.left_behind(&run[..length]);
        let run = self.thin(&run[..length]);
        let budget = SHRINK_PROBES * (run.len() + 1);
        product.search.shrink(&product.initial(), run, budget, |prefix| {
            probes = probes.saturating_sub(1);
            let no_worse =
                |now: [Vec<_>; 2]| (0..2).all(|side| now[side].len() <= lost[side].len());
            probes > 0 && no_worse(self.left_behind(prefix)) && self.passes(prefix)
        })
    }

    /// Sweeps through differences too. Of the configurations that lead to none, it picks the nearest
    /// among those that leave most states to reach.
    fn map(&self) -> Map {
        let (product, mut initial) = (self.product, self.product.initial());
        product.search.drop_dead(&mut initial);
        let mut nodes: IndexSet<Vec<Configuration>, FxBuildHasher> =
            [initial.to_vec()].into_iter().collect();
        let (mut sources, mut differing) = (vec![Vec::new()], Vec::new());
        let extent = product.search.sweep(&initial, self.options.scaled(MAP), |step| {
            let from = nodes.get_index_of(step.from).unwrap_or(0);
            let to = nodes
                .get_index_of(step.to)
                .unwrap_or_else(|| nodes.insert_full(step.to.to_vec()).0);
            sources.resize(nodes.len(), Vec::new());
            sources[to].push(from);
            differing.extend(Divergence::of_move(step).map(|_| from));
            Flow::Follow
        });
        if !extent.exhaustive {
            return Map::TooLarge;
        }
        let mut settled = vec![true; nodes.len()];
        while let Some(node) = differing.pop() {
            if std::mem::take(&mut settled[node]) {
                differing.extend(&sources[node]);
            }
        }
        let mut counts = FxHashMap::default();
        let mut ahead = |side: usize, state| {
            let count =
                || reachable_states(product.machines[side], state).iter().filter(|r| **r).count();
            *counts.entry((side, state)).or_insert_with(count)
        };
        let candidates =
            nodes.iter().zip(settled).filter_map(|(at, settled)| settled.then_some(at));
        let best =
            candidates.min_by_key(|at| Reverse(ahead(0, at[0].state) + ahead(1, at[1].state)));
        best.map_or(Map::NeverSettles, |goal| Map::Settles(self.path_to(&initial, goal)))
    }

    fn path_to(&self, initial: &Joint, goal: &[Configuration]) -> Vec<Input> {
        let mut path = Vec::new();
        self.product.search.sweep(initial, self.options.scaled(MAP), |step| {
            if step.to != goal {
                return Flow::Follow;
            }
            path = step.path();
            Flow::Stop
        });
        path
    }
}
