//! Steers the search of two large machines to the transitions that are written differently.
//!
//! A blind search takes long to come to one wrong transition among thousands. No verdict rests on
//! the pairing that is made here.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::product::{Findings, Joint, Product, states};
use crate::model::{Configuration, ExprKind, InputId, Machine, State, StateId, Transition};
use crate::search::{Flow, Random};

/// Where states look much the same, a wrong target pairs each with many others. No more pairs are
/// looked at than this for each state.
const PAIRS_PER_STATE: usize = 2;
/// One search gets this many steps, and more for each transition on the way to its goal.
const STEPS: usize = 30_000;
const STEPS_PER_TRANSITION: usize = 200;
/// It goes on this long after a divergence, for the other inputs of the same states.
const STEPS_AFTER_A_FIND: usize = 100;

/// The pairs of states that like transitions lead to, whatever their guards say.
pub struct Outline {
    /// The first is where the machines are.
    pairs: IndexSet<[StateId; 2], FxBuildHasher>,
    /// By pair, the positions of those that lead to it.
    sources: Vec<Vec<usize>>,
    /// By pair, whether its transitions are the same but for their targets. The last may be missing.
    is_alike: Vec<bool>,
}

impl Outline {
    pub fn of(machines: [&Machine; 2], from: [StateId; 2]) -> Self {
        let limit = PAIRS_PER_STATE * (machines[0].states.len() + machines[1].states.len());
        let pairs = [from].into_iter().collect();
        let mut outline = Outline { pairs, sources: vec![Vec::new()], is_alike: Vec::new() };
        let wording = Wording::of(machines);
        while outline.is_alike.len() < outline.pairs.len().min(limit) {
            let (index, pair) = (outline.is_alike.len(), outline.pairs[outline.is_alike.len()]);
            let [ours, theirs] = [0, 1].map(|side| by_input(&machines[side].states[pair[side]]));
            let mut is_alike = ours.keys().eq(theirs.keys());
            for (a, b) in ours.iter().filter_map(|(key, a)| Some((*a, *theirs.get(key)?))) {
                is_alike &= wording.is_alike(a, b);
                if a.reaction.label() == b.reaction.label() {
                    let targets = [a.reaction.target(pair[0]), b.reaction.target(pair[1])];
                    let (target, _) = outline.pairs.insert_full(targets);
                    outline.sources.resize(outline.pairs.len(), Vec::new());
                    outline.sources[target].push(index);
                }
            }
            outline.is_alike.push(is_alike);
        }
        outline
    }

    pub fn alike_pairs(&self) -> impl Iterator<Item = [StateId; 2]> {
        self.pairs.iter().zip(&self.is_alike).filter(|(_, alike)| **alike).map(|(pair, _)| *pair)
    }

    pub fn is_all_alike(&self) -> bool {
        self.alike_pairs().count() == self.pairs.len()
    }

    pub fn starts_alike(&self) -> bool {
        self.is_alike[0]
    }

    /// Aims at the pairs that are not alike, nearest first, for up to `searches` that bear fruit.
    pub fn pursue(
        &self,
        product: &Product,
        from: &Joint,
        searches: usize,
        random: &mut Random,
        findings: &mut Findings,
    ) {
        let mut goals: BTreeSet<usize> =
            (0..self.is_alike.len()).filter(|index| !self.is_alike[*index]).collect();
        for _ in 0..searches {
            let known = findings.witnesses.len();
            if goals.is_empty() || findings.is_full() {
                return;
            }
            self.search(product, from, &goals, random, findings);
            if findings.witnesses.len() == known {
                return;
            }
            // A wrong update shows later on, so each pair on a witness's way may be its cause.
            for witness in findings.witnesses.values() {
                let mut at = from.clone();
                for input in witness {
                    self.pairs.get_index_of(&states(&at)).inspect(|pair| _ = goals.remove(pair));
                    product.step(&mut at, input);
                }
            }
        }
    }

    fn search(
        &self,
        product: &Product,
        from: &Joint,
        goals: &BTreeSet<usize>,
        random: &mut Random,
        findings: &mut Findings,
    ) {
        let distances = self.distances(goals);
        let distance = |at: &[Configuration]| match self.pairs.get_index_of(&states(at)) {
            Some(pair) if !have_parted(product, at) => distances[pair],
            _ => 0,
        };
        let budget = STEPS + STEPS_PER_TRANSITION * distances[0];
        let (known, mut steps_since_find) = (findings.witnesses.len(), 0);
        let extent = product.search.explore_towards(from, distance, budget, random, |step| {
            let flow = findings.visit(step);
            steps_since_find += usize::from(findings.witnesses.len() > known);
            if steps_since_find > STEPS_AFTER_A_FIND { Flow::Stop } else { flow }
        });
        findings.add(extent);
    }

    /// By pair, the fewest transitions to a goal. With no way to one, more than any other pair's.
    fn distances(&self, goals: &BTreeSet<usize>) -> Vec<usize> {
        let far = self.pairs.len();
        let mut distances = vec![far; far];
        let mut pending: VecDeque<_> = goals.iter().map(|goal| (*goal, 0)).collect();
        while let Some((pair, distance)) = pending.pop_front() {
            if distances[pair] == far {
                distances[pair] = distance;
                pending.extend(self.sources[pair].iter().map(|source| (*source, distance + 1)));
            }
        }
        distances
    }
}

/// Whether a register that both need holds different values, which any next step may show.
fn have_parted(product: &Product, at: &[Configuration]) -> bool {
    let is_live = |id| (0..2).all(|side| product.search.liveness(side).is_live(at[side].state, id));
    let mut values = at[0].registers.iter().zip(&at[1].registers).enumerate();
    values.any(|(id, (a, b))| a != b && is_live(id))
}

/// A state's transitions, by input and by rank among that input's.
fn by_input(state: &State) -> BTreeMap<(InputId, usize), &Transition> {
    let mut sorted: Vec<&Transition> = state.transitions.iter().collect();
    sorted.sort_by_key(|transition| transition.input);
    let ranked = sorted.chunk_by(|a, b| a.input == b.input).flat_map(|all| all.iter().enumerate());
    ranked.map(|(rank, transition)| ((transition.input, rank), *transition)).collect()
}

/// Which constants and functions mean the same in both machines.
struct Wording {
    same_consts: Vec<bool>,
    same_functions: bool,
}

impl Wording {
    fn of(machines: [&Machine; 2]) -> Self {
        let [a, b] = machines.map(|machine| &machine.library);
        let same_consts = a.consts.iter().zip(&b.consts).map(|(a, b)| a.value == b.value).collect();
        Wording { same_consts, same_functions: a == b }
    }

    /// Targets aside.
    fn is_alike(&self, a: &Transition, b: &Transition) -> bool {
        let has_changed = |kind: &ExprKind| match kind {
            ExprKind::Const(id) => self.same_consts.get(*id) != Some(&true),
            ExprKind::Call(..) => !self.same_functions,
            _ => false,
        };
        a.reaction.label() == b.reaction.label()
            && a.expressions().eq(b.expressions())
            && !a.expressions().any(|expr| expr.contains(has_changed))
    }
}
