//! Random walks, which have no goal: to find the way when lost, and to test the model.

use std::hash::BuildHasher;

use rand::RngExt;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::chooser::{Chooser, draw};
use crate::learn::algorithms::data::hypothesis::Hypothesis;
use crate::learn::algorithms::data::runnable::RunnableHypothesis;
use crate::learn::algorithms::data::trace::{AnnotatedTrace, Position, scramble};
use crate::model::{Configuration, Expr, Input, InputId, Label, StateId, Transition};

/// The longest history after which each transition is tried. States that the model lacks differ
/// from those that it has by their history.
const LONGEST_HISTORY: usize = 7;
/// In every other spell of this many steps, the arguments of an input with this few forms count as
/// history too. This many are drawn for each of its transitions.
const DETAIL_SPELL: usize = 40;
const FEW_FORMS: usize = 12;
const FORMS_DRAWN: usize = 4;
/// An input that changes nothing is tried only after histories shorter by this much.
const IDLE_HANDICAP: usize = 2;
/// Each loop is repeated this often once, to show counters. Later pumping is random, and rare.
const FIRST_PUMPING: usize = 10;
const LONGEST_PUMPING: usize = 24;
const PUMPING_ODDS: u32 = 80;
/// One input in this many has arguments from earlier steps.
const RECALL_ODDS: u32 = 4;
/// One step of the test in this many ignores the model, whose blind spots would be the test's too.
const BLIND_ODDS: u32 = 8;
/// Rounds of all inputs after which the fixed order is taken to be going in circles.
const ROUNDS_BEFORE_STRAYING: usize = 3;

const LONGEST_SPLICE: usize = 6;
/// One splice in this many sends one of its inputs twice.
const STUTTER_ODDS: u32 = 2;
/// Arguments that are drawn for one step of a coverage search: enough to find the rarest of ten or
/// so.
const COVERAGE_CANDIDATES: usize = 24;

#[derive(Default)]
pub struct RandomWalk {
    /// The arguments that each input has in the fixed order.
    fixed: Vec<Input>,
    /// By input: whether it has few enough forms for its arguments to count as history.
    has_few_forms: Vec<bool>,
    /// Hashes of the histories after which each event has been seen.
    histories: FxHashSet<u64>,
    /// How often each input was sent after each two others, arguments and all, by a hash of the
    /// three.
    triples: FxHashMap<u64, usize>,
    /// The first examples of the cells whose loops have been pumped, with the loop's label.
    pumped: FxHashSet<(Position, Label)>,
    /// The first examples of cells, each with a kind of step whose values it has been sent, and
    /// whether that step was the one just before.
    recalls: FxHashSet<(Position, usize, bool)>,
}

impl RandomWalk {
    pub fn new(trace: &AnnotatedTrace, chooser: &mut Chooser) -> Self {
        let sample = |id| trace.interface().samples.iter().find(|sample| sample.id == id).cloned();
        let fixed = inputs(trace)
            .into_iter()
            .map(|id| sample(id).unwrap_or_else(|| chooser.fresh(id)))
            .collect();
        let has_few =
            |id| trace.interface().forms_of(id, FEW_FORMS).is_some_and(|all| all.len() > 1);
        let has_few_forms = (0..trace.interface().inputs.len()).map(has_few).collect();
        RandomWalk { fixed, has_few_forms, ..RandomWalk::default() }
    }

    /// A loop that was repeated under other assumptions may not have been the same loop.
    pub fn forget_pumping(&mut self) {
        self.pumped.clear();
    }

    pub fn note(&mut self, trace: &AnnotatedTrace, position: Position) {
        let step = trace.step(position);
        *self.triples.entry(triple(trace, position, &step.input)).or_default() += 1;
        for detail in [Detail::Names, Detail::Arguments] {
            let own = self.hash(detail, &step.input, step.output.label());
            let histories = self.histories_at(trace, position, detail);
            self.histories.extend(histories.into_iter().map(|history| key(history, own)));
        }
    }

    /// The next input when the state is not known: the one after the last, in a fixed order.
    ///
    /// Walks that meet in a state then go on alike, so their futures can be compared and their
    /// pasts recognised. It does the work of ehW's homing sequence and its `W` at once.
    pub fn when_lost(
        &mut self,
        trace: &AnnotatedTrace,
        chooser: &mut Chooser,
        lost_for: usize,
    ) -> Input {
        let last = trace.len().checked_sub(1).map(|position| trace.input(position).id);
        let next =
            self.fixed.iter().position(|input| Some(input.id) == last).map_or(0, |index| index + 1);
        let patience = ROUNDS_BEFORE_STRAYING * self.fixed.len().max(5);
        if lost_for % (patience + patience / 3) >= patience {
            return self.at_random(trace, chooser);
        }
        self.fixed[next % self.fixed.len()].clone()
    }

    pub fn at_random(&self, trace: &AnnotatedTrace, chooser: &mut Chooser) -> Input {
        let id = self.fixed[chooser.random.random_range(0..self.fixed.len())].id;
        if chooser.random.random_ratio(1, RECALL_ODDS) {
            chooser.recalled(id)
        } else {
            chooser.varied(id, trace.registers_at(trace.len()))
        }
    }

    /// Looks for a declared output that has never been seen. Nothing in the model hints at the way,
    /// so it sends an input that moves the system, with the arguments that least often came here.
    pub fn coverage_search(
        &self,
        hypothesis: &Hypothesis,
        trace: &AnnotatedTrace,
        chooser: &mut Chooser,
        state: StateId,
    ) -> Option<Input> {
        let moving = hypothesis.edges_from(state).filter(|(event, _)| trace.moves(*event));
        let id =
            draw(&mut chooser.random, moving.map(|(event, _)| (1.0, trace.event(event).input)))?;
        let times = |input: &Input| self.triples.get(&triple(trace, trace.len(), input)).copied();
        (0..COVERAGE_CANDIDATES).map(|_| chooser.fresh(id)).min_by_key(times)
    }

    /// Sends back, once in each cell, what each kind of step last carried. A system that keeps a
    /// password or a token wants that, whatever has passed through the registers since.
    pub fn untried_recall(
        &mut self,
        hypothesis: &Hypothesis,
        trace: &AnnotatedTrace,
        chooser: &mut Chooser,
        state: StateId,
    ) -> Option<Input> {
        let latest = chooser.latest_source();
        for id in
            inputs(trace).into_iter().filter(|&id| !trace.interface().inputs[id].params.is_empty())
        {
            let Some(&first) = hypothesis.examples(state, id).first() else { continue };
            let is_refused = |(event, _): (usize, _)| {
                trace.event(event).input != id || trace.event(event).label == Label::Refused
            };
            if hypothesis.edges_from(state).all(is_refused) {
                continue;
            }
            let untried = (0..chooser.sources())
                .filter(|&source| self.recalls.insert((first, source, Some(source) == latest)));
            if let Some(input) =
                untried.into_iter().find_map(|source| chooser.recalled_from(id, source))
            {
                return Some(input);
            }
        }
        None
    }

    /// Takes the transition that has not yet followed the shortest of the latest histories.
    pub fn test(
        &mut self,
        runnable: &RunnableHypothesis,
        hypothesis: &Hypothesis,
        trace: &AnnotatedTrace,
        chooser: &mut Chooser,
        at: &Configuration,
    ) -> Vec<Input> {
        if chooser.random.random_ratio(1, BLIND_ODDS) {
            return vec![self.at_random(trace, chooser)];
        }
        for (transition, taken, drawn) in self.by_novelty(runnable, trace, chooser, at) {
            let id = transition.input;
            let input = drawn.or_else(|| chooser.meeting(&runnable.machine, at, id, taken));
            let Some(input) = input else { continue };
            let label = transition.reaction.label();
            let is_loop = label.is_event() && transition.reaction.target(at.state) == at.state;
            let length = match () {
                () if is_loop
                    && self.pumped.insert((hypothesis.examples(at.state, id)[0], label)) =>
                {
                    FIRST_PUMPING
                }
                () if label.is_event() && chooser.random.random_ratio(1, PUMPING_ODDS) => {
                    chooser.random.random_range(2..=LONGEST_PUMPING)
                }
                () if chooser.random.random_ratio(1, RECALL_ODDS) => {
                    return vec![chooser.recalled(id)];
                }
                () => return vec![input],
            };
            return pump(runnable, chooser, at.clone(), input, length);
        }
        vec![self.at_random(trace, chooser)]
    }

    /// The transitions of a state with their conditions, and with an input if its arguments count.
    /// Those come first that have followed the least of the present history.
    fn by_novelty<'s>(
        &self,
        runnable: &'s RunnableHypothesis,
        trace: &AnnotatedTrace,
        chooser: &mut Chooser,
        at: &Configuration,
    ) -> Vec<(&'s Transition, &'s Expr, Option<Input>)> {
        let detail = if (trace.len() / DETAIL_SPELL).is_multiple_of(2) {
            Detail::Names
        } else {
            Detail::Arguments
        };
        let histories = self.histories_at(trace, trace.len(), detail);
        let mut options = Vec::new();
        for id in inputs(trace) {
            for (transition, taken) in runnable.branches(at.state, id) {
                let label = transition.reaction.label();
                let draws = if self.counts_arguments(detail, id) { FORMS_DRAWN } else { 0 };
                let drawn =
                    (0..draws).filter_map(|_| chooser.meeting(&runnable.machine, at, id, taken));
                let drawn: Vec<_> = drawn.map(Some).chain((draws == 0).then_some(None)).collect();
                for input in drawn {
                    let own = self.hash(detail, input.as_ref().unwrap_or(&Input::plain(id)), label);
                    let is_known = |history: &&u64| self.histories.contains(&key(**history, own));
                    let rank = histories.iter().take_while(is_known).count()
                        + if label.is_event() { 0 } else { IDLE_HANDICAP }
                        + chooser.random.random_range(0..2);
                    options
                        .push(((rank, chooser.random.random::<u32>()), (transition, taken, input)));
                }
            }
        }
        options.sort_by_key(|(rank, _)| *rank);
        options.into_iter().map(|(_, option)| option).collect()
    }

    fn counts_arguments(&self, detail: Detail, id: InputId) -> bool {
        detail == Detail::Arguments && self.has_few_forms[id]
    }

    fn hash(&self, detail: Detail, input: &Input, label: Label) -> u64 {
        let args = self.counts_arguments(detail, input.id).then_some(&input.args);
        FxBuildHasher.hash_one((input.id, label, args))
    }

    /// Hashes of the last no, one, two... moves before a position.
    fn histories_at(&self, trace: &AnnotatedTrace, position: Position, detail: Detail) -> Vec<u64> {
        let moves =
            trace.history(position).take(LONGEST_HISTORY).map(|earlier| trace.step(earlier));
        let longer = moves.scan(0, |hash, step| {
            *hash = key(*hash, self.hash(detail, &step.input, step.output.label()));
            Some(*hash)
        });
        std::iter::once(0).chain(longer).collect()
    }
}

/// What makes two steps of a history differ.
#[derive(Clone, Copy, PartialEq)]
enum Detail {
    Names,
    /// Also the arguments of an input that has few: a decoder's state depends on which bytes came.
    Arguments,
}

/// Repeats an input, keeping to its transition where it can, until it stops having an effect.
fn pump(
    runnable: &RunnableHypothesis,
    chooser: &mut Chooser,
    mut at: Configuration,
    first: Input,
    length: usize,
) -> Vec<Input> {
    let (machine, state, id) = (&runnable.machine, at.state, first.id);
    let meets = |taken: &&Expr| machine.scope(&at.registers, &first).holds(taken);
    let taken = runnable.branches(state, id).into_iter().map(|(_, taken)| taken).find(meets);
    let mut inputs = vec![first];
    while inputs.len() < length
        && machine
            .step(&mut at, &inputs[inputs.len() - 1])
            .is_ok_and(|output| output.label().is_event())
    {
        let again = taken
            .filter(|_| at.state == state)
            .and_then(|taken| chooser.meeting(machine, &at, id, taken));
        inputs.push(again.unwrap_or_else(|| chooser.varied(id, &at.registers)));
    }
    inputs
}

/// The last few moves before one of some positions, to be sent wherever the system is now. The
/// model plays no part in it, so it can show that the model forbids too much.
pub fn splice(trace: &AnnotatedTrace, chooser: &mut Chooser, ends: &[Position]) -> Vec<Input> {
    let end = ends[chooser.random.random_range(0..ends.len())];
    let past = trace.history(end).take(chooser.random.random_range(1..=LONGEST_SPLICE));
    let mut inputs: Vec<Input> = past.map(|position| trace.input(position).clone()).collect();
    if let Some(last) = inputs.first_mut().filter(|_| chooser.random.random()) {
        *last = chooser.recalled(last.id);
    }
    // A loop in the model may be a single step in the system.
    if !inputs.is_empty() && chooser.random.random_ratio(1, STUTTER_ODDS) {
        let index = chooser.random.random_range(0..inputs.len());
        inputs.insert(index, inputs[index].clone());
    }
    inputs.reverse();
    inputs
}

fn inputs(trace: &AnnotatedTrace) -> Vec<InputId> {
    (0..trace.interface().inputs.len()).filter(|&id| Some(id) != trace.restart).collect()
}

fn triple(trace: &AnnotatedTrace, position: Position, input: &Input) -> u64 {
    let mut past = trace.history(position).map(|earlier| trace.input(earlier));
    scramble(FxBuildHasher.hash_one((past.next(), past.next(), input)))
}

fn key(history: u64, step: u64) -> u64 {
    scramble(FxBuildHasher.hash_one((history, step)))
}
