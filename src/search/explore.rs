//! Searches the configurations that are too many to sweep, newest facts first.
//!
//! A fact is a state, or in a state a register's value or a collection's size.
//! A configuration is as promising as the rarest kind of fact that it was first to show, so a
//! counter's sixtieth value is reached about as soon as any other register's sixtieth, however many
//! values those have.

use std::cmp::{Ordering, Reverse};
use std::collections::BinaryHeap;

use rand::seq::SliceRandom;
use rustc_hash::{FxHashMap, FxHashSet};

use super::choices::Choices;
use super::invert::{Moment, Site};
use super::tree::Tree;
use super::{Effect, Extent, Flow, Move, Precision, Random, Solver};
use crate::model::{Configuration, Input, InputId, Interface, Liveness, Machine, StateId, Value};

/// An input with no more forms than this has them all tried.
const FEW_FORMS: usize = 12;
/// Solving for an input whose expressions are large costs about this many times trying it.
const SOLVING_COST: usize = 3;
/// How many earlier inputs may be changed to meet a comparison, and how many changes are tried.
const LOOK_BACK: usize = 12;
const MAX_REVISIONS: usize = 12;
/// The rank of a configuration that shows no new fact grows by this with each like it, so that
/// such configurations get a fifth of the turns.
const STALE_PENALTY: usize = 4;
/// The rank of a configuration that is due another turn, with other random inputs, grows by this
/// factor.
const RETRY_PENALTY: usize = 8;
/// Each step from a goal adds this to a rank, so a state whose guard bars the way is tried with a
/// few values before the search falls back.
const RANK_PER_STEP: usize = 3;

/// Runs one machine, or several over one interface on the same inputs.
#[derive(Clone, Debug)]
pub struct Search<'a> {
    pub(super) solver: Solver<'a>,
    pub(super) liveness: Vec<Liveness>,
    pub(super) choices: Choices,
    /// By input.
    few_forms: Vec<Option<Vec<Input>>>,
}

impl<'a> Search<'a> {
    pub fn new(machine: &'a Machine) -> Self {
        Search::together(&[machine], Precision::Decimal)
    }

    pub fn together(machines: &[&'a Machine], precision: Precision) -> Self {
        let interface = &machines[0].interface;
        let ids = 0..interface.inputs.len();
        let liveness: Vec<Liveness> = machines.iter().map(|m| Liveness::of(m)).collect();
        Search {
            solver: Solver::together(machines, precision),
            choices: Choices::of(machines, &liveness),
            liveness,
            few_forms: ids.map(|id| interface.forms_of(id, FEW_FORMS)).collect(),
        }
    }

    /// A short path from `from`, in the one machine, whose last move meets the goal.
    pub fn path_to(
        &self,
        from: &Configuration,
        budget: usize,
        random: &mut Random,
        mut goal: impl FnMut(&Move) -> bool,
    ) -> Option<Vec<Input>> {
        let mut path = None;
        self.explore(std::slice::from_ref(from), budget, random, |step| {
            path = goal(step).then(|| step.path());
            if path.is_some() { Flow::Stop } else { Flow::Follow }
        });
        path
    }

    /// Visits moves, with inputs drawn at random and solved for boundaries, until the budget ends.
    pub fn explore(
        &self,
        from: &[Configuration],
        budget: usize,
        random: &mut Random,
        visit: impl FnMut(&Move) -> Flow,
    ) -> Extent {
        self.explore_towards(from, |_| 0, budget, random, visit)
    }

    /// The same, with a preference for configurations that seem few steps from some goal.
    pub fn explore_towards(
        &self,
        from: &[Configuration],
        distance: impl Fn(&[Configuration]) -> usize,
        budget: usize,
        random: &mut Random,
        mut visit: impl FnMut(&Move) -> Flow,
    ) -> Extent {
        let mut tree = Tree::new(self, from, budget, &mut visit);
        let all_listed = self.few_forms.iter().all(Option::is_some);
        let (mut novelty, mut orders) = (Novelty::default(), Orders::default());
        let mut queue = BinaryHeap::new();
        let mut ranked = 0;
        while tree.budget() > 0 {
            let mut rank = |at| novelty.rank(at) + distance(at) * RANK_PER_STEP;
            queue.extend((ranked..tree.len()).map(|n| Reverse((rank(tree.at(n)), n))));
            ranked = tree.len();
            let Some(Reverse((rank, node))) = queue.pop() else { return tree.extent(true) };
            let at = tree.at(node).to_vec();
            for id in 0..self.few_forms.len() {
                let inputs = self.candidates(&at, id, random);
                inputs.iter().for_each(|input| _ = tree.advance(node, input));
                tree.spend(inputs.len() * (self.solver.cost(&at, id) - 1) * SOLVING_COST);
                if tree.budget() == 0 {
                    break;
                }
                if !all_listed {
                    self.revise(&mut tree, node, &inputs, &mut orders, random);
                }
            }
            if !all_listed {
                queue.push(Reverse((rank.saturating_add(1).saturating_mul(RETRY_PENALTY), node)));
            }
        }
        tree.extent(false)
    }

    /// The forms of an input that are worth trying: all if they are few, else one drawn at random
    /// and the boundaries near it. Never empty.
    pub fn candidates(&self, at: &[Configuration], id: InputId, random: &mut Random) -> Vec<Input> {
        self.few_forms[id].clone().unwrap_or_else(|| {
            let in_play: Vec<Value> = at.iter().flat_map(|at| at.registers.clone()).collect();
            self.solver.joint_boundaries(at, &self.solver.sampler.input(id, &in_play, random))
        })
    }

    /// Gives the input to every machine, and replaces `effects` with what each did.
    pub fn step(&self, at: &mut [Configuration], input: &Input, effects: &mut Vec<Effect>) {
        effects.clear();
        self.share_draws(at, input);
        for (side, (machine, at)) in self.solver.machines.iter().zip(&mut *at).enumerate() {
            let chosen = machine.choose(at, input);
            let transition = chosen.ok().flatten();
            let choices = self.choices.of_transition(side, at.state, transition);
            let answer = chosen.and_then(|chosen| machine.fire(at, input, chosen));
            effects.push(Effect { transition, answer, choices });
        }
        self.drop_dead(at);
    }

    pub fn drop_dead(&self, at: &mut [Configuration]) {
        self.choices.forget_unread(at);
        self.liveness.iter().zip(at).for_each(|(liveness, at)| liveness.drop_dead(at));
    }

    pub fn solver(&self) -> &Solver<'a> {
        &self.solver
    }

    /// Of the machine at this position.
    pub fn liveness(&self, side: usize) -> &Liveness {
        &self.liveness[side]
    }

    pub(super) fn interface(&self) -> &'a Interface {
        &self.solver.machines[0].interface
    }

    /// Where a comparison has not yet come out every way, tries changing the inputs that led here.
    fn revise(
        &self,
        tree: &mut Tree,
        node: usize,
        inputs: &[Input],
        orders: &mut Orders,
        random: &mut Random,
    ) {
        let id = inputs[0].id;
        for (side, machine) in self.solver.machines.iter().enumerate() {
            let at = tree.at(node)[side].clone();
            for (index, site) in self.solver.sites(side, at.state, id).enumerate() {
                let record = orders.entry((side, at.state, id, index)).or_default();
                record.visits += 1;
                // Ever more rarely, since most such comparisons cannot come out another way.
                if record.visits.is_power_of_two() {
                    record.seen.extend(inputs.iter().filter_map(|i| site.order(machine, (&at, i))));
                    if record.seen.len() < 3 || record.visits > 1 {
                        self.retrace(tree, node, side, &site, &inputs[0], random);
                    }
                }
            }
        }
    }

    fn retrace(
        &self,
        tree: &mut Tree,
        node: usize,
        side: usize,
        site: &Site,
        last: &Input,
        random: &mut Random,
    ) {
        let earlier = tree.arrivals(node).take(LOOK_BACK).map(|a| (a.parent, a.input.clone()));
        let mut path: Vec<(usize, Input)> =
            [(node, last.clone())].into_iter().chain(earlier).collect();
        path.reverse();
        let moments: Vec<Moment> =
            path.iter().map(|(n, input)| (&tree.at(*n)[side], input)).collect();
        let mut changes = site.changes(self.solver.machines[side], &moments);
        changes.retain(|change| change.moment + 1 < path.len());
        changes.shuffle(random);
        tree.spend(path.len());
        for change in changes.iter().take(MAX_REVISIONS) {
            let (start, original) = &path[change.moment];
            let param = &self.interface().inputs[original.id].params[change.param];
            for value in self.solver.fit(param, change) {
                let mut changed = original.clone();
                changed.args[change.param] = value;
                let rest = path[change.moment + 1..].iter().map(|(_, input)| input);
                [&changed].into_iter().chain(rest).try_fold(*start, |n, i| tree.advance(n, i));
            }
        }
    }
}

/// By machine, state, input and the position of a site.
type Orders = FxHashMap<(usize, StateId, InputId, usize), SiteRecord>;

#[derive(Default)]
struct SiteRecord {
    visits: usize,
    seen: FxHashSet<Ordering>,
}

/// The facts seen so far, for each combination of states.
#[derive(Default)]
struct Novelty(FxHashMap<Vec<StateId>, Facts>);

struct Facts {
    /// By register, of every machine in turn, and then by collection.
    values: Vec<FxHashSet<Value>>,
    stale: usize,
}

impl Novelty {
    /// Records a configuration's facts. The lower its rank, the sooner it is expanded.
    fn rank(&mut self, at: &[Configuration]) -> usize {
        let registers = || at.iter().flat_map(|at| &at.registers);
        let size = |value: &Value| value.as_collection().map(|all| Value::Int(all.len() as i64));
        let values = || registers().cloned().chain(registers().filter_map(size));
        let unseen = || Facts { values: values().map(|_| Default::default()).collect(), stale: 0 };
        let facts = self.0.entry(at.iter().map(|at| at.state).collect()).or_insert_with(unseen);
        let new = facts.values.iter_mut().zip(values());
        let rarest = new.filter_map(|(seen, v)| seen.insert(v).then_some(seen.len() - 1)).min();
        rarest.unwrap_or_else(|| {
            facts.stale += 1;
            facts.stale * STALE_PENALTY
        })
    }
}
