//! The open questions of every cell, kept up to date as steps answer them.

use std::hash::BuildHasher;
use std::rc::Rc;

use rustc_hash::{FxBuildHasher, FxHashMap};

use super::questions;
use super::questions::{ESSENTIAL, Kind, NEVER_TRIED, OPEN_EDGE, Question};
use super::survey::Survey;
use crate::learn::algorithms::data::hypothesis::Hypothesis;
use crate::learn::algorithms::data::record::{Position, Record};
use crate::learn::algorithms::data::sketch::{Sketch, always};
use crate::model::{InputId, StateId};
use crate::synth::Fit;

/// A hunch is worth half as much once it has come to nothing in this many states.
const HUNCH_PATIENCE: f64 = 16.0;
/// A cell's questions lead to new ones this often before they lose their urgency. Without a limit,
/// a counter that grows for ever would be chased for ever.
const MOST_RENEWALS: usize = 24;
/// Each step of a climb answers a question, so those within this many steps count as one.
const STEPS_A_RENEWAL: usize = 3;
/// Searches that must fail before an essential question counts as one that cannot be asked.
const SEARCHES_TO_GIVE_UP: u8 = 2;

/// A question in its place.
pub struct Item {
    pub question: Question,
    /// The same for the same question in any state.
    topic: u64,
    /// The same for the same question of the same cell, however the states are numbered.
    id: u64,
    /// Quick attempts to ask it that have failed.
    pub misses: std::cell::Cell<u32>,
}

#[derive(Default)]
struct Page {
    first_row: Option<Position>,
    fit: Option<Rc<Fit>>,
    rows: usize,
    /// The sum of the rows' keys.
    key: u64,
    renewals: usize,
    /// The length of the trace at the last of them.
    renewed: usize,
    items: Vec<Item>,
}

#[derive(Default)]
pub struct Agenda {
    /// By state, then by input.
    pages: Vec<Vec<Page>>,
    /// Questions on the control graph, in the same order.
    structure: Vec<Vec<Vec<Item>>>,
    survey: Survey,
    surveyed: usize,
    futile_hunches: FxHashMap<u64, usize>,
    failed_searches: FxHashMap<u64, u8>,
}

impl Agenda {
    /// Takes in a new sketch. Cells are known by their first rows, so that their pages outlive a
    /// renumbering of the states.
    pub fn reorganise(&mut self, sketch: &Sketch, hypothesis: &Hypothesis, record: &Record) {
        let pages = std::mem::take(&mut self.pages).into_iter().flatten();
        let mut old: FxHashMap<Position, Page> =
            pages.filter_map(|page| Some((page.first_row?, page))).collect();
        if record.len() >= self.surveyed + self.surveyed / 2 {
            (self.survey, self.surveyed) = (Survey::of(sketch, record), record.len());
            old.values_mut().for_each(|page| page.fit = None);
        }
        let inputs = 0..record.interface().inputs.len();
        self.structure.clear();
        for state in 0..hypothesis.state_count() {
            let firsts: Vec<_> = inputs
                .clone()
                .map(|input| hypothesis.rows(state, input).iter().min().copied())
                .collect();
            self.pages.push(
                firsts
                    .iter()
                    .map(|first| first.and_then(|first| old.remove(&first)).unwrap_or_default())
                    .collect(),
            );
            self.structure.push(
                inputs
                    .clone()
                    .map(|input| structure(sketch, record, state, input, firsts[input]))
                    .collect(),
            );

            inputs.clone().for_each(|input| self.update(sketch, hypothesis, record, state, input));
        }
    }

    /// Forgets all that refers to registers by number.
    pub fn forget(&mut self) {
        *self = Agenda::default();
    }

    /// Strikes out what a cell's new rows have answered, and asks anew if that or its fit calls for it.
    pub fn update(
        &mut self,
        sketch: &Sketch,
        hypothesis: &Hypothesis,
        record: &Record,
        state: StateId,
        input: InputId,
    ) {
        let rows = hypothesis.rows(state, input);
        if rows.is_empty() {
            return;
        }
        let (page, fit) = (&mut self.pages[state][input], hypothesis.fit(state, input, record));
        let key_of = |rows: &[Position]| {
            rows.iter().fold(0u64, |sum, &row| sum.wrapping_add(record.key(row)))
        };
        let has_same_fit = page
            .fit
            .as_ref()
            .is_some_and(|old| Rc::ptr_eq(old, &fit) || old.branches == fit.branches);
        let mut is_current =
            has_same_fit && page.rows <= rows.len() && key_of(&rows[..page.rows]) == page.key;
        for row in rows[page.rows.min(rows.len())..]
            .iter()
            .map(|&row| record.row(row))
            .filter(|_| has_same_fit)
        {
            page.items.retain(|Item { question, topic, .. }| {
                let is_answered = row.meets(record.context(), &question.condition);
                match question.kind {
                    Kind::Hunch if is_answered => {
                        *self.futile_hunches.entry(*topic).or_default() += 1
                    }
                    Kind::Threshold if is_answered => is_current = false,
                    Kind::Recurring if is_answered && page.renewals < MOST_RENEWALS => {
                        if record.len() >= page.renewed + STEPS_A_RENEWAL {
                            (page.renewals, page.renewed) = (page.renewals + 1, record.len());
                        }
                        is_current = false;
                    }
                    _ => {}
                }
                !is_answered
            });
        }
        if !is_current {
            let first = rows.iter().min().copied();
            page.first_row = first;
            let mut questions =
                questions::ask(sketch, hypothesis, record, &self.survey, (state, input));
            page.renewals = if has_same_fit || page.fit.is_none() { page.renewals } else { 0 };
            for question in questions
                .iter_mut()
                .filter(|q| q.kind == Kind::Recurring && page.renewals >= MOST_RENEWALS)
            {
                question.weight = question.weight.min(ESSENTIAL / 2.0);
            }
            page.items =
                questions.into_iter().map(|question| Item::new(question, input, first)).collect();
        }
        (page.fit, page.rows, page.key) = (Some(fit), rows.len(), key_of(rows));
    }

    /// A cell's questions that may still be askable and weigh at least `least`, with their weights.
    pub fn items(
        &self,
        state: StateId,
        input: InputId,
        least: f64,
    ) -> impl Iterator<Item = (&Item, f64)> {
        let all = self.structure[state][input].iter().chain(&self.pages[state][input].items);
        all.filter(move |item| item.question.weight >= least).filter_map(move |item| {
            let futile = || {
                self.futile_hunches
                    .get(&item.topic)
                    .copied()
                    .unwrap_or(0)
                    .saturating_sub(HUNCH_PATIENCE as usize / 2)
            };
            let weight = match item.question.kind {
                Kind::Hunch => item.question.weight / (1.0 + futile() as f64 / HUNCH_PATIENCE),
                _ => item.question.weight,
            };
            let patience = if weight >= ESSENTIAL
                && !matches!(item.question.kind, Kind::Hunch | Kind::Distant)
            {
                SEARCHES_TO_GIVE_UP
            } else {
                1
            };
            let is_askable =
                || self.failed_searches.get(&item.id).is_none_or(|failures| *failures < patience);
            (weight >= least && is_askable()).then_some((item, weight))
        })
    }

    /// A systematic search would only fail again.
    pub fn search_failed(&mut self, id: u64, was_systematic: bool) {
        *self.failed_searches.entry(id).or_default() +=
            if was_systematic { SEARCHES_TO_GIVE_UP } else { 1 };
    }

    /// The questions of all cells that may still be askable and weigh at least `least`.
    pub fn all_items(&self, least: f64) -> impl Iterator<Item = (&Item, f64)> {
        let by_state = self.pages.iter().enumerate();
        by_state.flat_map(move |(state, pages)| {
            (0..pages.len()).flat_map(move |input| self.items(state, input, least))
        })
    }
}

impl Item {
    fn new(question: Question, input: InputId, first_row: Option<Position>) -> Item {
        let topic = FxBuildHasher.hash_one((input, &question.condition));
        Item {
            question,
            topic,
            id: FxBuildHasher.hash_one((topic, first_row)),
            misses: Default::default(),
        }
    }

    pub fn id(&self) -> u64 {
        self.id
    }
}

/// An input that was never tried in a state, and the transitions whose target is not known.
fn structure(
    sketch: &Sketch,
    record: &Record,
    state: StateId,
    input: InputId,
    first_row: Option<Position>,
) -> Vec<Item> {
    let plain = |condition, weight| Question { condition, aim: None, weight, kind: Kind::Plain };
    if Some(input) == record.restart {
        return Vec::new();
    }
    if first_row.is_none() {
        return vec![Item::new(plain(always(), NEVER_TRIED), input, Some(usize::MAX - state))];
    }
    let leads_out = |t: &crate::model::Transition| {
        t.input == input && t.reaction.target(state) == sketch.unknown
    };
    if !sketch.machine.states[state].transitions.iter().any(leads_out) {
        return Vec::new();
    }
    let open =
        sketch.branches(state, input).into_iter().filter(|(transition, _)| leads_out(transition));
    open.map(|(_, taken)| Item::new(plain(taken.clone(), OPEN_EDGE), input, first_row)).collect()
}
