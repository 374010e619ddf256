//! Decides what to send next. Exploration is what makes a model exact.
//!
//! In order: find the way when lost; replay what led to a counterexample; reach the essential
//! goals; rule out alternative targets; and then test, with the lighter goals and with new
//! histories.

mod chooser;
mod counterexamples;
mod goals;
mod mutants;
mod passage;
mod plan;
mod pursue;
mod random_walk;
mod survey;
mod targets;
mod work_list;

use rand::RngExt;
use rustc_hash::FxHashMap;

use super::hypothesis::{EdgeId, Hypothesis};
use super::runnable::RunnableHypothesis;
use super::states::{Subject, candidates};
use super::trace::{AnnotatedTrace, Position};
use crate::learn::options::Options;
use crate::model::{Configuration, Input, InputId, Interface, StateId, distances_from};
use chooser::{Chooser, draw};
use goals::ESSENTIAL;
use mutants::Mutant;
use passage::Passage;
use plan::{Plan, Planner};
use pursue::Reach;
use random_walk::RandomWalk;
use work_list::WorkList;

/// Random steps at the start, for each input, before there is anything to reason from.
const OPENING_STEPS_AN_INPUT: usize = 4;
/// A system that can be restarted is, each time that the learner has been lost for this long.
const LOST_STEPS_TO_RESTART: usize = 40;
/// In the test, the share of moves that go for a light goal, and the lightest that is gone for.
const GOAL_SHARE: f64 = 0.7;
const LIGHTEST_GOAL: f64 = 0.1;
/// While a gap has left registers unknown, plans answer nothing, so this share of moves is random.
const BLIND_SHARE: f64 = 0.75;
/// While an output has never been seen, the test runs in spells of this many steps, and all but
/// the first of every this many search for it.
const COVERAGE_SPELL: usize = 300;
const COVERAGE_SPELLS: usize = 4;
/// One move of the test in this many goes to a rare transition.
const RARE_VISIT_ODDS: u32 = 6;

/// Why some inputs are sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    Homing,
    Replay,
    Goal,
    /// Either answer to the last input is expected.
    Threshold,
    Target,
    Test,
}

pub struct Explorer<'a> {
    chooser: Chooser<'a>,
    walk: RandomWalk,
    work_list: WorkList,
    /// None after the hypothesis has changed.
    runnable: Option<RunnableHypothesis>,
    mutants: Option<Vec<Mutant>>,
    tries: FxHashMap<(Position, Position, u64), usize>,
    /// Positions of counterexamples, each with the replays that it has had.
    counterexamples: Vec<(Position, usize)>,
    /// The steps that were spent on replays.
    replayed: usize,
    /// Whether the essential goals are known to be done, for this hypothesis.
    is_satisfied: bool,
    reach: Reach,
    /// Where the last plan left off a climb. Any other goal would lead back down.
    unfinished_climb: Option<(StateId, InputId)>,
}

impl<'a> Explorer<'a> {
    pub fn new(interface: &'a Interface, trace: &AnnotatedTrace, options: &Options) -> Self {
        let hints = options.library.consts.iter().map(|constant| constant.value.clone());
        let mut chooser = Chooser::new(interface, hints, options.seed);
        Explorer {
            walk: RandomWalk::new(trace, &mut chooser),
            chooser,
            work_list: WorkList::default(),
            runnable: None,
            mutants: None,
            tries: FxHashMap::default(),
            counterexamples: Vec::new(),
            replayed: 0,
            is_satisfied: false,
            reach: Reach::new(options.effort),
            unfinished_climb: None,
        }
    }

    /// Takes in the steps from `first` on, which something else chose.
    pub fn catch_up(&mut self, trace: &AnnotatedTrace, first: Position) {
        (first..trace.len()).for_each(|position| self.remember(trace, position));
        self.forget_goals();
    }

    fn remember(&mut self, trace: &AnnotatedTrace, position: Position) {
        self.chooser.remember(trace, position);
        self.walk.note(trace, position);
    }

    /// Takes in the latest step, which the hypothesis predicted and followed.
    pub fn confirmed(&mut self, hypothesis: &Hypothesis, trace: &AnnotatedTrace) {
        let position = trace.len() - 1;
        self.remember(trace, position);
        if let Some((runnable, state)) = self.runnable.as_ref().zip(hypothesis.state_at(position)) {
            self.work_list.update(runnable, hypothesis, trace, state, trace.input(position).id);
        }
    }

    /// Takes in the latest step, which told something new.
    pub fn informed(&mut self, trace: &AnnotatedTrace, is_counterexample: bool) {
        self.remember(trace, trace.len() - 1);
        self.counterexamples.extend(is_counterexample.then_some((trace.len() - 1, 0)));
        self.outdate();
    }

    pub fn outdate(&mut self) {
        (self.runnable, self.mutants, self.unfinished_climb, self.is_satisfied) =
            (None, None, None, false);
    }

    fn forget_goals(&mut self) {
        self.work_list.forget();
        self.outdate();
    }

    /// Under other assumptions, registers may have other numbers.
    pub fn change_assumptions(&mut self) {
        self.walk.forget_pumping();
        self.forget_goals();
    }

    /// Raises every goal anew, those that could not be reached before included.
    pub fn reconsider(&mut self) {
        self.tries.clear();
        self.reach.is_last_chance = true;
        self.forget_goals();
    }

    pub fn open_goals(&self) -> usize {
        self.work_list.all_items(ESSENTIAL).count() + self.mutants.as_ref().map_or(0, Vec::len)
    }

    /// The next inputs. They are to be dropped at the first answer that was not predicted.
    pub fn next(
        &mut self,
        hypothesis: &Hypothesis,
        trace: &AnnotatedTrace,
    ) -> (Vec<Input>, Purpose) {
        if trace.len() < OPENING_STEPS_AN_INPUT * trace.interface().inputs.len() {
            return (vec![self.walk.at_random(trace, &mut self.chooser)], Purpose::Homing);
        }
        let Some(state) = hypothesis.current() else {
            return (self.home(hypothesis, trace), Purpose::Homing);
        };
        let runnable = self.runnable.take().unwrap_or_else(|| {
            let runnable = RunnableHypothesis::of(hypothesis, trace);
            self.work_list.reorganise(&runnable, hypothesis, trace);
            runnable
        });
        let at = Configuration::new(state, trace.registers_at(trace.len()).to_vec());
        let next = self.next_from(&runnable, hypothesis, trace, &at);
        self.runnable = Some(runnable);
        next
    }

    fn next_from(
        &mut self,
        runnable: &RunnableHypothesis,
        hypothesis: &Hypothesis,
        trace: &AnnotatedTrace,
        at: &Configuration,
    ) -> (Vec<Input>, Purpose) {
        if let Some(next) = self.follow_up(runnable, hypothesis, trace, at) {
            return next;
        }

        if trace.has_unknowns() && self.chooser.random.random_bool(BLIND_SHARE) {
            return (vec![self.walk.at_random(trace, &mut self.chooser)], Purpose::Test);
        }
        if let Some(plan) =
            self.climb_on(runnable, at).or_else(|| self.ask(runnable, trace, at, ESSENTIAL))
        {
            self.unfinished_climb = plan.unfinished_climb;
            return (
                plan.inputs,
                if plan.probes_threshold { Purpose::Threshold } else { Purpose::Goal },
            );
        }
        if let Some(inputs) = self.kill_mutant(runnable, hypothesis, trace, at) {
            return (inputs, Purpose::Target);
        }
        (self.test(runnable, hypothesis, trace, at), Purpose::Test)
    }

    /// The next inputs when nothing essential is left to reach.
    fn test(
        &mut self,
        runnable: &RunnableHypothesis,
        hypothesis: &Hypothesis,
        trace: &AnnotatedTrace,
        at: &Configuration,
    ) -> Vec<Input> {
        if let Some(restart) = trace.restart.filter(|_| self.wants_restart(runnable, at)) {
            return vec![Input::plain(restart)];
        }
        if let Some(input) =
            self.walk.untried_recall(hypothesis, trace, &mut self.chooser, at.state)
        {
            return vec![input];
        }
        if trace.lacks_an_output()
            && !(trace.len() / COVERAGE_SPELL).is_multiple_of(COVERAGE_SPELLS)
            && let Some(input) =
                self.walk.coverage_search(hypothesis, trace, &mut self.chooser, at.state)
        {
            return vec![input];
        }
        if self.chooser.random.random_ratio(1, RARE_VISIT_ODDS)
            && let Some(inputs) = self.visit_rare(runnable, hypothesis, trace, at)
        {
            return inputs;
        }
        let light = self
            .chooser
            .random
            .random_bool(GOAL_SHARE)
            .then(|| self.ask(runnable, trace, at, LIGHTEST_GOAL));
        let inputs = light.flatten().map(|plan| plan.inputs);
        inputs.unwrap_or_else(|| self.walk.test(runnable, hypothesis, trace, &mut self.chooser, at))
    }

    /// Heads for one of the transitions that were taken least, by an old way or a new one.
    /// What is hard to reach by chance has otherwise been reached by one way only.
    fn visit_rare(
        &mut self,
        runnable: &RunnableHypothesis,
        hypothesis: &Hypothesis,
        trace: &AnnotatedTrace,
        at: &Configuration,
    ) -> Option<Vec<Input>> {
        let edges = hypothesis.edges().filter_map(|(id, edge)| match id {
            EdgeId::From(state, event) if !edge.after.is_empty() => Some((state, event, edge)),
            _ => None,
        });
        // Rarity overall counts as well, which favours the answers that few states give.
        let weighed = edges.map(|own @ (_, event, edge)| {
            (1.0 / (edge.after.len() * trace.occurrences(event)) as f64, own)
        });
        let (state, event, edge) = draw(&mut self.chooser.random, weighed)?;
        if self.chooser.random.random() {
            return Some(random_walk::splice(trace, &mut self.chooser, &edge.after));
        }
        let passage = Passage::along(EdgeId::From(state, event), runnable, hypothesis, trace)?;
        let mut planner = Planner { runnable, chooser: &mut self.chooser, from: at };
        planner.any_way_to(state, passage.input, &passage.condition)
    }

    /// After a frontier edge with two likely targets, tells them apart. Otherwise keeps to the
    /// fixed order.
    fn home(&mut self, hypothesis: &Hypothesis, trace: &AnnotatedTrace) -> Vec<Input> {
        let end = trace.len();
        let lost_for =
            (0..end).rev().take_while(|&position| hypothesis.state_at(position).is_none()).count();
        if let Some(id @ EdgeId::From(..)) = hypothesis.edge_into(end, trace)
            && let [best, second, ..] =
                candidates(hypothesis, trace, Subject::Edge(id), &hypothesis.edge(id).after)[..]
            && second.evidence() > 0.0
        {
            let at = Configuration::new(best.state, trace.registers_at(end).to_vec());
            if let Some(inputs) = mutants::separating(
                &RunnableHypothesis::of(hypothesis, trace),
                &mut self.chooser,
                &at,
                second.state,
            ) {
                return inputs;
            }
        }
        match trace.restart {
            Some(restart) if lost_for > 0 && lost_for % LOST_STEPS_TO_RESTART == 0 => {
                vec![Input::plain(restart)]
            }
            _ => vec![self.walk.when_lost(trace, &mut self.chooser, lost_for)],
        }
    }

    fn climb_on(&mut self, runnable: &RunnableHypothesis, at: &Configuration) -> Option<Plan> {
        let (state, input) = self.unfinished_climb.take()?;
        let mut planner = Planner { runnable, chooser: &mut self.chooser, from: at };
        let items = self.work_list.items(state, input, ESSENTIAL);
        let mut climbs = items.filter(|(item, _)| item.goal.aim.is_some());
        climbs.find_map(|(item, _)| planner.pursue(state, input, &item.goal, self.reach))
    }

    /// A plan for a goal of at least this weight: an easy one, else the nearest that can be
    /// reached.
    fn ask(
        &mut self,
        runnable: &RunnableHypothesis,
        trace: &AnnotatedTrace,
        at: &Configuration,
        least: f64,
    ) -> Option<Plan> {
        self.work_list.all_items(least).next()?;
        let mut planner = Planner { runnable, chooser: &mut self.chooser, from: at };
        if let Some(plan) = planner.nearby(&self.work_list, least, trace.restart) {
            return Some(plan);
        }
        let distances = distances_from(&runnable.machine, at.state);
        let mut states: Vec<StateId> =
            (0..runnable.unknown).filter(|&state| distances[state].is_some()).collect();
        states.sort_by_key(|&state| distances[state]);
        for (state, input) in states
            .into_iter()
            .flat_map(|state| (0..trace.interface().inputs.len()).map(move |input| (state, input)))
        {
            loop {
                let weightiest =
                    self.work_list.items(state, input, least).max_by(|a, b| a.1.total_cmp(&b.1));
                let Some((item, _)) = weightiest else { break };
                match planner.pursue(state, input, &item.goal, self.reach) {
                    Some(plan) => return Some(plan),
                    None => self.work_list.search_failed(item.id(), self.reach.is_last_chance),
                }
                // The test goes on between searches for light goals, most of which fail.
                if least < ESSENTIAL {
                    return None;
                }
            }
        }
        None
    }

    /// A restart is worth its cost when it opens states that are out of reach from here. The test
    /// stays a while in each dead end first, since that too may have more states than it seems to.
    fn wants_restart(&mut self, runnable: &RunnableHypothesis, at: &Configuration) -> bool {
        const STEPS_IN_A_DEAD_END: u32 = 4;
        const STEPS_BETWEEN_RESTARTS: u32 = 60;
        let distances = distances_from(&runnable.machine, at.state);
        let is_cut_off = |state: &StateId| distances[*state].is_none();
        let inputs = 0..runnable.machine.interface.inputs.len();
        let is_wanted = |state: StateId| {
            inputs
                .clone()
                .any(|input| self.work_list.items(state, input, ESSENTIAL).next().is_some())
        };
        let mut cut_off = (0..runnable.unknown).filter(is_cut_off).peekable();
        let odds =
            if cut_off.peek().is_some() { STEPS_IN_A_DEAD_END } else { STEPS_BETWEEN_RESTARTS };
        let wants = cut_off.any(is_wanted) || self.chooser.random.random_ratio(1, odds);
        self.is_satisfied &= !wants;
        wants
    }
}
