//! Decides what to send next. Exploration is what makes a model exact.
//!
//! In order: find the way when lost; repeat what led to a surprise; ask the essential questions;
//! rule out rival targets; and then test, with the lighter questions and with new histories.

mod agenda;
mod chooser;
mod passage;
mod plan;
mod pursue;
mod questions;
mod rivals;
mod surprises;
mod survey;
mod targets;
mod wander;

use rand::RngExt;
use rustc_hash::FxHashMap;

use super::hypothesis::{EdgeId, Hypothesis};
use super::record::{Position, Record};
use super::sketch::Sketch;
use super::states::{Subject, candidates};
use crate::learn::options::Options;
use crate::model::{Configuration, Input, InputId, Interface, StateId};
use agenda::Agenda;
use chooser::{Chooser, draw};
use passage::Passage;
use plan::{Plan, Planner, distances_from};
use pursue::Reach;
use questions::ESSENTIAL;
use rivals::Doubt;
use wander::Wanderer;

/// Random steps at the start, for each input, before there is anything to reason from.
const OPENING_STEPS_AN_INPUT: usize = 4;
/// A system that can be restarted is, each time that the learner has been lost for this long.
const LOST_STEPS_TO_RESTART: usize = 40;
/// In the test, the share of moves that ask a light question, and the lightest that is asked.
const QUESTION_SHARE: f64 = 0.7;
const LIGHTEST_QUESTION: f64 = 0.1;
/// While a gap has left registers unknown, plans answer nothing, so this share of moves is random.
const BLIND_SHARE: f64 = 0.75;
/// While an output has never been seen, the test runs in spells of this many steps, and all but
/// the first of every this many hunt for it.
const HUNT_SPELL: usize = 300;
const HUNT_SPELLS: usize = 4;
/// One move of the test in this many goes to a rare transition.
const RARE_VISIT_ODDS: u32 = 6;

/// Why some inputs are sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    Homing,
    Echo,
    Question,
    /// Either answer to the last input is expected.
    Threshold,
    Target,
    Test,
}

pub struct Explorer<'a> {
    chooser: Chooser<'a>,
    wanderer: Wanderer,
    agenda: Agenda,
    /// None after the hypothesis has changed.
    sketch: Option<Sketch>,
    doubts: Option<Vec<Doubt>>,
    tries: FxHashMap<(Position, Position, u64), usize>,
    /// Positions of surprising steps, each with the echoes that it has had.
    surprises: Vec<(Position, usize)>,
    /// The steps that were spent on echoes.
    echoed: usize,
    /// Whether the essential questions are known to be done, for this sketch.
    is_satisfied: bool,
    reach: Reach,
    /// Where the last plan left off a climb. Any other question would lead back down.
    foothold: Option<(StateId, InputId)>,
}

impl<'a> Explorer<'a> {
    pub fn new(interface: &'a Interface, record: &Record, options: &Options) -> Self {
        let hints = options.library.consts.iter().map(|constant| constant.value.clone());
        let mut chooser = Chooser::new(interface, hints, options.seed);
        Explorer {
            wanderer: Wanderer::new(record, &mut chooser),
            chooser,
            agenda: Agenda::default(),
            sketch: None,
            doubts: None,
            tries: FxHashMap::default(),
            surprises: Vec::new(),
            echoed: 0,
            is_satisfied: false,
            reach: Reach::new(options.effort),
            foothold: None,
        }
    }

    /// Takes in the steps from `first` on, which something else chose.
    pub fn catch_up(&mut self, record: &Record, first: Position) {
        (first..record.len()).for_each(|position| self.remember(record, position));
        self.forget_questions();
    }

    fn remember(&mut self, record: &Record, position: Position) {
        self.chooser.remember(record, position);
        self.wanderer.note(record, position);
    }

    /// Takes in the latest step, which the hypothesis predicted and followed.
    pub fn confirmed(&mut self, hypothesis: &Hypothesis, record: &Record) {
        let position = record.len() - 1;
        self.remember(record, position);
        if let Some((sketch, state)) = self.sketch.as_ref().zip(hypothesis.state_at(position)) {
            self.agenda.update(sketch, hypothesis, record, state, record.input(position).id);
        }
    }

    /// Takes in the latest step, which told something new.
    pub fn informed(&mut self, record: &Record, is_surprise: bool) {
        self.remember(record, record.len() - 1);
        self.surprises.extend(is_surprise.then_some((record.len() - 1, 0)));
        self.outdate();
    }

    pub fn outdate(&mut self) {
        (self.sketch, self.doubts, self.foothold, self.is_satisfied) = (None, None, None, false);
    }

    fn forget_questions(&mut self) {
        self.agenda.forget();
        self.outdate();
    }

    /// Under another theory, registers may have other numbers.
    pub fn change_theory(&mut self) {
        self.wanderer.forget_bursts();
        self.forget_questions();
    }

    /// Raises every question anew, those that could not be asked before included.
    pub fn reconsider(&mut self) {
        self.tries.clear();
        self.reach.is_last_chance = true;
        self.forget_questions();
    }

    pub fn open_questions(&self) -> usize {
        self.agenda.all_items(ESSENTIAL).count() + self.doubts.as_ref().map_or(0, Vec::len)
    }

    /// The next inputs. They are to be dropped at the first answer that was not predicted.
    pub fn next(&mut self, hypothesis: &Hypothesis, record: &Record) -> (Vec<Input>, Purpose) {
        if record.len() < OPENING_STEPS_AN_INPUT * record.interface().inputs.len() {
            return (vec![self.wanderer.at_random(record, &mut self.chooser)], Purpose::Homing);
        }
        let Some(state) = hypothesis.current() else {
            return (self.home(hypothesis, record), Purpose::Homing);
        };
        let sketch = self.sketch.take().unwrap_or_else(|| {
            let sketch = Sketch::of(hypothesis, record);
            self.agenda.reorganise(&sketch, hypothesis, record);
            sketch
        });
        let at = Configuration { state, registers: record.registers_at(record.len()).to_vec() };
        let next = self.next_from(&sketch, hypothesis, record, &at);
        self.sketch = Some(sketch);
        next
    }

    fn next_from(
        &mut self,
        sketch: &Sketch,
        hypothesis: &Hypothesis,
        record: &Record,
        at: &Configuration,
    ) -> (Vec<Input>, Purpose) {
        if let Some(next) = self.follow_up(sketch, hypothesis, record, at) {
            return next;
        }

        if record.has_unknowns() && self.chooser.random.random_bool(BLIND_SHARE) {
            return (vec![self.wanderer.at_random(record, &mut self.chooser)], Purpose::Test);
        }
        if let Some(plan) =
            self.climb_on(sketch, at).or_else(|| self.ask(sketch, record, at, ESSENTIAL))
        {
            self.foothold = plan.foothold;
            return (
                plan.inputs,
                if plan.probes_threshold { Purpose::Threshold } else { Purpose::Question },
            );
        }
        if let Some(inputs) = self.settle_doubt(sketch, hypothesis, record, at) {
            return (inputs, Purpose::Target);
        }
        (self.test(sketch, hypothesis, record, at), Purpose::Test)
    }

    /// The next inputs when nothing essential is left to ask.
    fn test(
        &mut self,
        sketch: &Sketch,
        hypothesis: &Hypothesis,
        record: &Record,
        at: &Configuration,
    ) -> Vec<Input> {
        if let Some(restart) = record.restart.filter(|_| self.wants_restart(sketch, at)) {
            return vec![Input::plain(restart)];
        }
        if let Some(input) =
            self.wanderer.untried_recall(hypothesis, record, &mut self.chooser, at.state)
        {
            return vec![input];
        }
        if record.lacks_an_output()
            && !(record.len() / HUNT_SPELL).is_multiple_of(HUNT_SPELLS)
            && let Some(input) = self.wanderer.hunt(hypothesis, record, &mut self.chooser, at.state)
        {
            return vec![input];
        }
        if self.chooser.random.random_ratio(1, RARE_VISIT_ODDS)
            && let Some(inputs) = self.visit_rare(sketch, hypothesis, record, at)
        {
            return inputs;
        }
        let light = self
            .chooser
            .random
            .random_bool(QUESTION_SHARE)
            .then(|| self.ask(sketch, record, at, LIGHTEST_QUESTION));
        let inputs = light.flatten().map(|plan| plan.inputs);
        inputs.unwrap_or_else(|| {
            self.wanderer.test(sketch, hypothesis, record, &mut self.chooser, at)
        })
    }

    /// Heads for one of the transitions that were taken least, by an old way or a new one.
    /// What is hard to reach by chance has otherwise been reached by one way only.
    fn visit_rare(
        &mut self,
        sketch: &Sketch,
        hypothesis: &Hypothesis,
        record: &Record,
        at: &Configuration,
    ) -> Option<Vec<Input>> {
        let edges = hypothesis.edges().filter_map(|(id, edge)| match id {
            EdgeId::From(state, symbol) if !edge.after.is_empty() => Some((state, symbol, edge)),
            _ => None,
        });
        // Rarity overall counts as well, which favours the answers that few states give.
        let weighed = edges.map(|own @ (_, symbol, edge)| {
            (1.0 / (edge.after.len() * record.occurrences(symbol)) as f64, own)
        });
        let (state, symbol, edge) = draw(&mut self.chooser.random, weighed)?;
        if self.chooser.random.random() {
            return Some(wander::splice(record, &mut self.chooser, &edge.after));
        }
        let passage = Passage::along(EdgeId::From(state, symbol), sketch, hypothesis, record)?;
        let mut planner = Planner { sketch, chooser: &mut self.chooser, from: at };
        planner.stroll(state, passage.input, &passage.condition)
    }

    /// After an open edge with two likely targets, tells them apart. Otherwise keeps to the fixed order.
    fn home(&mut self, hypothesis: &Hypothesis, record: &Record) -> Vec<Input> {
        let end = record.len();
        let lost_for =
            (0..end).rev().take_while(|&position| hypothesis.state_at(position).is_none()).count();
        if let Some(id @ EdgeId::From(..)) = hypothesis.edge_into(end, record)
            && let [best, second, ..] =
                candidates(hypothesis, record, Subject::Edge(id), &hypothesis.edge(id).after)[..]
            && second.evidence() > 0.0
        {
            let at =
                Configuration { state: best.state, registers: record.registers_at(end).to_vec() };
            if let Some(inputs) = rivals::separating(
                &Sketch::of(hypothesis, record),
                &mut self.chooser,
                &at,
                second.state,
            ) {
                return inputs;
            }
        }
        match record.restart {
            Some(restart) if lost_for > 0 && lost_for % LOST_STEPS_TO_RESTART == 0 => {
                vec![Input::plain(restart)]
            }
            _ => vec![self.wanderer.when_lost(record, &mut self.chooser, lost_for)],
        }
    }

    fn climb_on(&mut self, sketch: &Sketch, at: &Configuration) -> Option<Plan> {
        let (state, input) = self.foothold.take()?;
        let mut planner = Planner { sketch, chooser: &mut self.chooser, from: at };
        let items = self.agenda.items(state, input, ESSENTIAL);
        let mut climbs = items.filter(|(item, _)| item.question.aim.is_some());
        climbs.find_map(|(item, _)| planner.pursue(state, input, &item.question, self.reach))
    }

    /// A plan for a question of at least this weight: an easy one, else the nearest that can be reached.
    fn ask(
        &mut self,
        sketch: &Sketch,
        record: &Record,
        at: &Configuration,
        least: f64,
    ) -> Option<Plan> {
        self.agenda.all_items(least).next()?;
        let mut planner = Planner { sketch, chooser: &mut self.chooser, from: at };
        if let Some(plan) = planner.nearby(&self.agenda, least, record.restart) {
            return Some(plan);
        }
        let distances = distances_from(&sketch.machine, at.state);
        let mut states: Vec<StateId> =
            (0..sketch.unknown).filter(|&state| distances[state].is_some()).collect();
        states.sort_by_key(|&state| distances[state]);
        for (state, input) in states
            .into_iter()
            .flat_map(|state| (0..record.interface().inputs.len()).map(move |input| (state, input)))
        {
            loop {
                let weightiest =
                    self.agenda.items(state, input, least).max_by(|a, b| a.1.total_cmp(&b.1));
                let Some((item, _)) = weightiest else { break };
                match planner.pursue(state, input, &item.question, self.reach) {
                    Some(plan) => return Some(plan),
                    None => self.agenda.search_failed(item.id(), self.reach.is_last_chance),
                }
                // The test goes on between searches for light questions, most of which fail.
                if least < ESSENTIAL {
                    return None;
                }
            }
        }
        None
    }

    /// A restart is worth its cost when it opens states that are out of reach from here. The test
    /// stays a while in each dead end first, since that too may have more states than it seems to.
    fn wants_restart(&mut self, sketch: &Sketch, at: &Configuration) -> bool {
        const STEPS_IN_A_DEAD_END: u32 = 4;
        const STEPS_BETWEEN_RESTARTS: u32 = 60;
        let distances = distances_from(&sketch.machine, at.state);
        let is_cut_off = |state: &StateId| distances[*state].is_none();
        let inputs = 0..sketch.machine.interface.inputs.len();
        let is_wanted = |state: StateId| {
            inputs.clone().any(|input| self.agenda.items(state, input, ESSENTIAL).next().is_some())
        };
        let mut cut_off = (0..sketch.unknown).filter(is_cut_off).peekable();
        let odds =
            if cut_off.peek().is_some() { STEPS_IN_A_DEAD_END } else { STEPS_BETWEEN_RESTARTS };
        let wants = cut_off.any(is_wanted) || self.chooser.random.random_ratio(1, odds);
        self.is_satisfied &= !wants;
        wants
    }
}
