//! A quick stand-in for the description length of a control graph.
//!
//! Each example knows which of a pool of behaviours predict it. A cell costs its cheapest behaviour
//! that predicts all its examples, or else what it takes to list them.

use indexmap::{IndexMap, IndexSet};

use super::costly::CostlyCell;
use crate::learn::algorithms::data::event::EventId;
use crate::learn::algorithms::data::hypothesis::{Hypothesis, STATE_BITS};
use crate::learn::algorithms::data::trace::{AnnotatedTrace, Arrival, Position};
use crate::model::{Guard, InputId, StateId};
use crate::synth::{Branch, Fit, bits, entropy};

/// Behaviours of one input, one bit each.
type Behaviours = u64;
/// A number of examples, and what predicts them all.
type Tally = (u32, Behaviours);

/// A cell that no behaviour predicts costs this much, about a guard, and this much for each kind of
/// example and each bit of their entropy.
const MIXED_CELL_BITS: f64 = 14.0;
const MIXED_KIND_BITS: f64 = 4.0;
const MIXED_ENTROPY_FACTOR: f64 = 2.0;
/// The commonest kinds of example in a costly cell, each of which gives a behaviour.
const KINDS_POOLED: usize = 4;

/// A control graph with a target for every state and event.
#[derive(Clone)]
pub struct Table {
    /// By state, then by event. The last entry is the initial state.
    pub targets: Vec<u8>,
    events: usize,
}

impl Table {
    /// Where the hypothesis has no edge, the event goes where it most often does.
    pub fn completing(hypothesis: &Hypothesis, trace: &AnnotatedTrace, capacity: usize) -> Table {
        let known = |state: StateId, event: EventId| {
            let edge = (state < hypothesis.state_count())
                .then(|| hypothesis.edge_from(state, event))??;
            Some((edge.after.len(), edge.target?))
        };
        let events = trace.event_count();
        let usual = |event| (0..capacity).filter_map(|state| known(state, event)).max();
        let target = |(state, event)| {
            known(state, event).or_else(|| usual(event)).map_or(0, |edge| edge.1 as u8)
        };
        let pairs = (0..capacity).flat_map(|state| (0..events).map(move |event| (state, event)));
        let initial = hypothesis.initial().unwrap_or(0) as u8;
        Table { targets: pairs.map(target).chain([initial]).collect(), events }
    }

    pub fn states(&self) -> std::ops::Range<u8> {
        0..(self.targets.len() / self.events) as u8
    }

    /// Gives `copy` the edges of `state`. With `keeps_loops`, those that loop stay in the copy.
    pub fn copy_state(&mut self, state: u8, copy: u8, keeps_loops: bool) {
        for event in 0..self.events {
            let target = self.targets[usize::from(state) * self.events + event];
            self.targets[usize::from(copy) * self.events + event] =
                if keeps_loops && target == state { copy } else { target };
        }
    }
}

#[derive(Clone, Copy)]
struct Step {
    predicted_by: Behaviours,
    kind: u16,
    event: u16,
    moves: bool,
    /// A restart leads to the initial state. After a gap, the hypothesis is trusted.
    jump: Option<Jump>,
}

#[derive(Clone, Copy)]
enum Jump {
    Restart,
    To(u8),
}

pub struct Surrogate {
    steps: Vec<Step>,
    /// Each kind of example: its event, and whether that can move the system.
    kinds: Vec<(EventId, bool)>,
    /// By input: its kinds, and the bits of its behaviours, cheapest first.
    inputs: Vec<(Vec<usize>, Vec<f64>)>,
    events: usize,
    /// Under the table last scored, by state and then by kind.
    tally: Vec<Tally>,
    /// By state: a tally that was scored, and its bits and edges. Most moves change few states.
    scored: Vec<(Vec<Tally>, f64, usize)>,
}

impl Surrogate {
    pub fn new(
        hypothesis: &Hypothesis,
        trace: &AnnotatedTrace,
        costly: &[CostlyCell],
        capacity: usize,
    ) -> Self {
        let pools = pools(hypothesis, trace, costly);
        let mut kinds: IndexSet<(EventId, u32)> = IndexSet::new();
        let step = |position: Position| {
            let (event, pool) = (trace.event_at(position), &pools[trace.input(position).id]);
            let predicts = |index: &usize| trace.predicts(&pool[*index], position);
            let predicting: Vec<usize> = (0..pool.len()).filter(predicts).collect();
            let formula = predicting.iter().find(|&&index| pool[index].branches.len() == 1);
            let jump = match trace.arrival(position + 1) {
                Arrival::Step => None,
                Arrival::Start => Some(Jump::Restart),
                Arrival::Gap => {
                    Some(Jump::To(hypothesis.state_at(position + 1).unwrap_or(0) as u8))
                }
            };
            Step {
                predicted_by: predicting.iter().map(|index| 1 << index).sum(),
                kind: kinds.insert_full((event, formula.map_or(u32::MAX, |index| *index as u32))).0
                    as u16,
                event: event as u16,
                moves: trace.moves(event),
                jump,
            }
        };
        let steps = (0..trace.len()).map(step).collect();
        let of_input = |(input, pool): (InputId, &Vec<Fit>)| {
            let own = (0..kinds.len()).filter(|&kind| {
                trace.event(kinds[kind].0).input == input && Some(input) != trace.restart
            });
            (own.collect(), pool.iter().map(|fit| fit.bits).collect())
        };
        let is_edge =
            |event: EventId| trace.moves(event) && Some(trace.event(event).input) != trace.restart;
        Surrogate {
            steps,
            inputs: pools.iter().enumerate().map(of_input).collect(),
            kinds: kinds.iter().map(|&(event, _)| (event, is_edge(event))).collect(),
            events: trace.event_count(),
            tally: vec![(0, 0); capacity * kinds.len()],
            scored: vec![Default::default(); capacity],
        }
    }

    /// Shows `visit` each step with the state before it, and gives the state at the end.
    #[inline]
    fn run(steps: &[Step], table: &Table, mut visit: impl FnMut(usize, &Step)) -> StateId {
        let initial = table.targets[table.targets.len() - 1];
        let mut state = initial;
        for step in steps {
            visit(state.into(), step);
            // Whether a step moves is as good as random, so that choice is made without a branch.
            let target = table.targets[usize::from(state) * table.events + usize::from(step.event)];
            state = std::hint::select_unpredictable(step.moves, target, state);
            match step.jump {
                None => {}
                Some(Jump::Restart) => state = initial,
                Some(Jump::To(trusted)) => state = trusted,
            }
        }
        state.into()
    }

    /// What scoring one table takes, counted in steps replayed.
    pub fn work(&self) -> usize {
        self.steps.len() + 4 * self.tally.len()
    }

    pub fn places(&self, table: &Table) -> Vec<Option<StateId>> {
        let mut places = Vec::new();
        let last = Self::run(&self.steps, table, |state, _| places.push(Some(state)));
        places.push(Some(last));
        places
    }

    pub fn score(&mut self, table: &Table) -> f64 {
        let width = self.kinds.len();
        self.tally.fill((0, Behaviours::MAX));
        Self::run(&self.steps, table, |state, step| {
            let (examples, predicted_by) = &mut self.tally[state * width + usize::from(step.kind)];
            (*examples, *predicted_by) = (*examples + 1, *predicted_by & step.predicted_by);
        });
        let (mut total, mut states, mut edges) = (0.0, 0.0f64, 0);
        for (tally, scored) in self.tally.chunks(width).zip(&mut self.scored) {
            if tally != scored.0 {
                tally.clone_into(&mut scored.0);
                scored.1 = self.inputs.iter().map(|input| cell_bits(input, tally)).sum();
                scored.2 = tally
                    .iter()
                    .zip(&self.kinds)
                    .filter(|(examples, kind)| examples.0 > 0 && kind.1)
                    .count();
            }
            if scored.1 > 0.0 {
                (total, edges, states) =
                    (total + STATE_BITS + scored.1, edges + scored.2, states + 1.0);
            }
        }
        total + edges as f64 * (states + 1.0).log2()
    }

    /// The entries of the table last scored that the trace went through.
    pub fn edges_taken(&self) -> Vec<usize> {
        let width = self.kinds.len();
        let taken = (0..self.tally.len())
            .filter(|&index| self.tally[index].0 > 0 && self.kinds[index % width].1);
        let edges = taken.map(|index| index / width * self.events + self.kinds[index % width].0);
        edges.chain([self.tally.len() / width * self.events]).collect()
    }
}

fn cell_bits((kinds, behaviours): &(Vec<usize>, Vec<f64>), tally: &[Tally]) -> f64 {
    let present = || kinds.iter().map(|&kind| tally[kind]).filter(|(examples, _)| *examples > 0);
    let Some(shared) = present().map(|(_, predicted_by)| predicted_by).reduce(|a, b| a & b) else {
        return 0.0;
    };
    behaviours.get(shared.trailing_zeros() as usize).copied().unwrap_or_else(|| {
        let own = |(_, by): Tally| {
            MIXED_KIND_BITS
                + behaviours.get(by.trailing_zeros() as usize).unwrap_or(&MIXED_CELL_BITS)
        };
        let listing = entropy(present().map(|(examples, _)| examples as usize));
        MIXED_CELL_BITS + present().map(own).sum::<f64>() + MIXED_ENTROPY_FACTOR * listing
    })
}

/// For each input: the fits of its cells, each of their branches alone, and the formulas that
/// costly cells mix. They are scored without their exceptions.
fn pools(hypothesis: &Hypothesis, trace: &AnnotatedTrace, costly: &[CostlyCell]) -> Vec<Vec<Fit>> {
    let mut found: Vec<(InputId, Vec<Branch>)> = Vec::new();
    let mut add = |input: InputId, fit: &Fit| {
        let alone = fit
            .branches
            .iter()
            .map(|branch| vec![Branch { guard: Guard::Always, ..branch.clone() }]);
        for entry in alone.chain([fit.branches.clone()]).map(|branches| (input, branches)) {
            if !found.contains(&entry) {
                found.push(entry);
            }
        }
    };
    hypothesis.cells().for_each(|(state, input)| add(input, &hypothesis.fit(state, input, trace)));
    let kinds = costly.iter().flat_map(|cell| {
        (0..cell.kind_count().min(KINDS_POOLED)).map(|kind| cell.examples_of(kind))
    });
    let mut unplaced: IndexMap<EventId, Vec<Position>> = IndexMap::new();
    for position in
        (0..trace.len()).filter(|&p| hypothesis.state_at(p).is_none() && trace.has_example(p))
    {
        unplaced.entry(trace.event_at(position)).or_default().push(position);
    }
    for examples in kinds.chain(unplaced.into_values()).filter(|examples| !examples.is_empty()) {
        add(trace.input(examples[0]).id, &trace.fit(&examples));
    }
    let mut pools = vec![Vec::new(); trace.interface().inputs.len()];
    for (input, branches) in found {
        let params = &trace.interface().inputs[input].params;
        let exprs = branches
            .iter()
            .flat_map(|branch| branch.guard.condition().into_iter().chain(&branch.args));
        let bits = bits::OUTCOME * branches.len() as f64
            + exprs.map(|expr| bits::expression(expr, params)).sum::<f64>();
        pools[input].push(Fit { branches, bits, misfits: Vec::new() });
    }
    for pool in &mut pools {
        pool.sort_by(|a, b| a.bits.total_cmp(&b.bits));
        pool.truncate(Behaviours::BITS as usize);
    }
    pools
}
