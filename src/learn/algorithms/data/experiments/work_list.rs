//! The open goals of every cell, kept up to date as steps meet them.

use std::hash::BuildHasher;
use std::rc::Rc;

use rustc_hash::{FxBuildHasher, FxHashMap};

use super::goals;
use super::goals::{ESSENTIAL, FRONTIER_EDGE, Kind, NEVER_TRIED, TestGoal};
use super::survey::Survey;
use crate::learn::algorithms::data::hypothesis::Hypothesis;
use crate::learn::algorithms::data::runnable::{RunnableHypothesis, always};
use crate::learn::algorithms::data::trace::{AnnotatedTrace, Position};
use crate::model::{InputId, StateId};
use crate::synth::Fit;

/// A speculative goal is worth half as much once it has come to nothing in this many states.
const SPECULATION_PATIENCE: f64 = 16.0;
/// A cell's goals lead to new ones this often before they lose their urgency. Without a limit,
/// a counter that grows for ever would be chased for ever.
const MOST_RENEWALS: usize = 24;
/// Each step of a climb meets a goal, so those within this many steps count as one.
const STEPS_A_RENEWAL: usize = 3;
/// Searches that must fail before an essential goal counts as one that cannot be reached.
const SEARCHES_TO_GIVE_UP: u8 = 2;

/// A goal in its place.
pub struct Item {
    pub goal: TestGoal,
    /// The same for the same goal in any state.
    topic: u64,
    /// The same for the same goal of the same cell, however the states are numbered.
    id: u64,
    /// Quick attempts to reach it that have failed.
    pub misses: std::cell::Cell<u32>,
}

#[derive(Default)]
struct CellGoals {
    first_example: Option<Position>,
    fit: Option<Rc<Fit>>,
    examples: usize,
    /// The sum of the examples' keys.
    key: u64,
    renewals: usize,
    /// The length of the trace at the last of them.
    renewed: usize,
    items: Vec<Item>,
}

#[derive(Default)]
pub struct WorkList {
    /// By state, then by input.
    cells: Vec<Vec<CellGoals>>,
    /// Goals on the control graph, in the same order.
    structure: Vec<Vec<Vec<Item>>>,
    survey: Survey,
    surveyed: usize,
    futile_speculations: FxHashMap<u64, usize>,
    failed_searches: FxHashMap<u64, u8>,
}

impl WorkList {
    /// Takes in a new hypothesis. Cells are known by their first examples, so that their pages
    /// outlive a renumbering of the states.
    pub fn reorganise(
        &mut self,
        runnable: &RunnableHypothesis,
        hypothesis: &Hypothesis,
        trace: &AnnotatedTrace,
    ) {
        let cells = std::mem::take(&mut self.cells).into_iter().flatten();
        let mut old: FxHashMap<Position, CellGoals> =
            cells.filter_map(|cell| Some((cell.first_example?, cell))).collect();
        if trace.len() >= self.surveyed + self.surveyed / 2 {
            (self.survey, self.surveyed) = (Survey::of(runnable, trace), trace.len());
            old.values_mut().for_each(|cell| cell.fit = None);
        }
        let inputs = 0..trace.interface().inputs.len();
        self.structure.clear();
        for state in 0..hypothesis.state_count() {
            let firsts: Vec<_> = inputs
                .clone()
                .map(|input| hypothesis.examples(state, input).iter().min().copied())
                .collect();
            self.cells.push(
                firsts
                    .iter()
                    .map(|first| first.and_then(|first| old.remove(&first)).unwrap_or_default())
                    .collect(),
            );
            self.structure.push(
                inputs
                    .clone()
                    .map(|input| structure(runnable, trace, state, input, firsts[input]))
                    .collect(),
            );

            inputs.clone().for_each(|input| self.update(runnable, hypothesis, trace, state, input));
        }
    }

    /// Forgets all that refers to registers by number.
    pub fn forget(&mut self) {
        *self = WorkList::default();
    }

    /// Strikes out what a cell's new examples have met, and sets new goals if that or its fit calls
    /// for it.
    pub fn update(
        &mut self,
        runnable: &RunnableHypothesis,
        hypothesis: &Hypothesis,
        trace: &AnnotatedTrace,
        state: StateId,
        input: InputId,
    ) {
        let examples = hypothesis.examples(state, input);
        if examples.is_empty() {
            return;
        }
        let (cell, fit) = (&mut self.cells[state][input], hypothesis.fit(state, input, trace));
        let key_of = |examples: &[Position]| {
            examples.iter().fold(0u64, |sum, &example| sum.wrapping_add(trace.key(example)))
        };
        let has_same_fit = cell
            .fit
            .as_ref()
            .is_some_and(|old| Rc::ptr_eq(old, &fit) || old.branches == fit.branches);
        let mut is_current = has_same_fit
            && cell.examples <= examples.len()
            && key_of(&examples[..cell.examples]) == cell.key;
        for example in examples[cell.examples.min(examples.len())..]
            .iter()
            .map(|&example| trace.example(example))
            .filter(|_| has_same_fit)
        {
            cell.items.retain(|Item { goal, topic, .. }| {
                let is_answered = example.meets(trace.context(), &goal.condition);
                match goal.kind {
                    Kind::Speculative if is_answered => {
                        *self.futile_speculations.entry(*topic).or_default() += 1
                    }
                    Kind::Threshold if is_answered => is_current = false,
                    Kind::Recurring if is_answered && cell.renewals < MOST_RENEWALS => {
                        if trace.len() >= cell.renewed + STEPS_A_RENEWAL {
                            (cell.renewals, cell.renewed) = (cell.renewals + 1, trace.len());
                        }
                        is_current = false;
                    }
                    _ => {}
                }
                !is_answered
            });
        }
        if !is_current {
            let first = examples.iter().min().copied();
            cell.first_example = first;
            let mut goals =
                goals::of_cell(runnable, hypothesis, trace, &self.survey, (state, input));
            cell.renewals = if has_same_fit || cell.fit.is_none() { cell.renewals } else { 0 };
            for goal in goals
                .iter_mut()
                .filter(|q| q.kind == Kind::Recurring && cell.renewals >= MOST_RENEWALS)
            {
                goal.weight = goal.weight.min(ESSENTIAL / 2.0);
            }
            cell.items = goals.into_iter().map(|goal| Item::new(goal, input, first)).collect();
        }
        (cell.fit, cell.examples, cell.key) = (Some(fit), examples.len(), key_of(examples));
    }

    /// A cell's goals that may still be reachable and weigh at least `least`, with their weights.
    pub fn items(
        &self,
        state: StateId,
        input: InputId,
        least: f64,
    ) -> impl Iterator<Item = (&Item, f64)> {
        let all = self.structure[state][input].iter().chain(&self.cells[state][input].items);
        all.filter(move |item| item.goal.weight >= least).filter_map(move |item| {
            let futile = || {
                self.futile_speculations
                    .get(&item.topic)
                    .copied()
                    .unwrap_or(0)
                    .saturating_sub(SPECULATION_PATIENCE as usize / 2)
            };
            let weight = match item.goal.kind {
                Kind::Speculative => {
                    item.goal.weight / (1.0 + futile() as f64 / SPECULATION_PATIENCE)
                }
                _ => item.goal.weight,
            };
            let patience = if weight >= ESSENTIAL
                && !matches!(item.goal.kind, Kind::Speculative | Kind::Distant)
            {
                SEARCHES_TO_GIVE_UP
            } else {
                1
            };
            let is_reachable =
                || self.failed_searches.get(&item.id).is_none_or(|failures| *failures < patience);
            (weight >= least && is_reachable()).then_some((item, weight))
        })
    }

    /// A systematic search would only fail again.
    pub fn search_failed(&mut self, id: u64, was_systematic: bool) {
        *self.failed_searches.entry(id).or_default() +=
            if was_systematic { SEARCHES_TO_GIVE_UP } else { 1 };
    }

    /// The goals of all cells that may still be reachable and weigh at least `least`.
    pub fn all_items(&self, least: f64) -> impl Iterator<Item = (&Item, f64)> {
        let by_state = self.cells.iter().enumerate();
        by_state.flat_map(move |(state, cells)| {
            (0..cells.len()).flat_map(move |input| self.items(state, input, least))
        })
    }
}

impl Item {
    fn new(goal: TestGoal, input: InputId, first_example: Option<Position>) -> Item {
        let topic = FxBuildHasher.hash_one((input, &goal.condition));
        Item {
            goal,
            topic,
            id: FxBuildHasher.hash_one((topic, first_example)),
            misses: Default::default(),
        }
    }

    pub fn id(&self) -> u64 {
        self.id
    }
}

/// An input that was never tried in a state, and the transitions whose target is not known.
fn structure(
    runnable: &RunnableHypothesis,
    trace: &AnnotatedTrace,
    state: StateId,
    input: InputId,
    first_example: Option<Position>,
) -> Vec<Item> {
    let plain = |condition, weight| TestGoal { condition, aim: None, weight, kind: Kind::Plain };
    if Some(input) == trace.restart {
        return Vec::new();
    }
    if first_example.is_none() {
        return vec![Item::new(plain(always(), NEVER_TRIED), input, Some(usize::MAX - state))];
    }
    let leads_out = |t: &crate::model::Transition| {
        t.input == input && t.reaction.target(state) == runnable.unknown
    };
    if !runnable.machine.states[state].transitions.iter().any(leads_out) {
        return Vec::new();
    }
    let open =
        runnable.branches(state, input).into_iter().filter(|(transition, _)| leads_out(transition));
    open.map(|(_, taken)| Item::new(plain(taken.clone(), FRONTIER_EDGE), input, first_example))
        .collect()
}
