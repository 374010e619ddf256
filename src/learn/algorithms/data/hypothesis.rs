//! A control graph, possibly with edges left open, and the place of each position in it.

use std::cell::RefCell;
use std::hash::{BuildHasher, Hash};
use std::rc::Rc;

use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxBuildHasher;

use super::event::EventId;
use super::trace::{AnnotatedTrace, Arrival, Position};
use crate::model::{InputId, StateId};
use crate::synth::Fit;

/// What an example costs while it has no state: its answer at this many times its entropy, a little
/// for being unplaced, and each argument. Costlier than under a true model, and far cheaper than an
/// exception, so that leaving examples out beats placing them wrongly.
const UNPLACED_SURPRISAL_FACTOR: f64 = 1.5;
const UNPLACED_EXAMPLE_BITS: f64 = 2.0;
const UNPLACED_ARGUMENT_BITS: f64 = 5.0;
/// Leaving examples out costs this many times more once it has gone on for this many steps for each
/// event, if an answer tells less than this on average. A wrong model can at least be questioned.
const MOSTLY_UNPLACED_FACTOR: f64 = 6.0;
const MOSTLY_UNPLACED_STEPS_AN_EVENT: usize = 30;
const FAINT_ANSWER_BITS: f64 = 1.5;
/// A model with no more states than this is small: looking at it twice takes little time and few
/// steps.
pub const FEW_STATES: usize = 12;
/// What a state costs beside its cells and edges.
pub const STATE_BITS: f64 = 6.0;
/// A fit that another state has too is only referred to. States that differ in one thing are
/// common.
const REPEATED_FIT_BITS: f64 = 6.0;
/// The surcharge on each special case after the first. Few real guards have any.
const PATCH_BITS: f64 = 4.0;

/// A cell with this many exceptions is fitted again only when it has grown by this fraction.
const HOPELESS_MISFITS: usize = 16;
const HOPELESS_GROWTH: usize = 8;

#[derive(Clone, Default)]
pub struct Hypothesis {
    states: Vec<Node>,
    /// Leads to the initial state.
    start: Edge,
    state_at: Vec<Option<StateId>>,
    /// Positions that were placed on evidence, not by following an edge.
    anchors: Vec<(Position, StateId)>,
    placed: usize,
}

#[derive(Clone)]
struct Node {
    /// By input.
    cells: Vec<Cell>,
    /// By event. Those that cannot move loop back, and keep no positions.
    edges: Vec<Option<Edge>>,
}

#[derive(Clone, Default)]
pub struct Edge {
    pub target: Option<StateId>,
    /// The positions right after it.
    pub after: Vec<Position>,
    /// When it was last weighed and left open: its own size, and the positions placed in all.
    pub weighed: (usize, usize),
}

/// A *cell*: the examples of one state and input.
#[derive(Clone, Default)]
struct Cell {
    examples: Vec<Position>,
    /// A fit, the number of examples that it has been checked on, and the epoch of its terms.
    fitted: RefCell<Option<(Rc<Fit>, usize, u64)>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum EdgeId {
    Start,
    From(StateId, EventId),
}

/// A hypothesis without its examples.
#[derive(Clone, Default)]
pub struct Graph {
    /// By state, then by event.
    pub targets: Vec<Vec<Option<StateId>>>,
    pub initial: Option<StateId>,
    pub anchors: Vec<(Position, StateId)>,
}

impl Hypothesis {
    pub fn empty(trace: &AnnotatedTrace) -> Self {
        let mut hypothesis = Hypothesis::default();
        hypothesis.catch_up(trace);
        hypothesis
    }

    /// Runs the trace through a graph. Anchors count only where the edges leave off, and states
    /// and edges that the trace never reaches are dropped.
    pub fn replay(graph: &Graph, trace: &AnnotatedTrace) -> Self {
        let mut anchors = vec![None; trace.len() + 1];
        graph.anchors.iter().for_each(|&(position, state)| anchors[position] = Some(state));
        let mut here = None;
        let place = |position: Position| {
            let led = match trace.arrival(position) {
                Arrival::Start => graph.initial,
                Arrival::Gap => None,
                Arrival::Step if !trace.moves(trace.event_at(position - 1)) => here,
                Arrival::Step => here
                    .and_then(|s: StateId| *graph.targets[s].get(trace.event_at(position - 1))?),
            };
            here = led.or(anchors[position]);
            here.map(|state| (state, led.is_some()))
        };
        Hypothesis::placing(&(0..=trace.len()).map(place).collect::<Vec<_>>(), trace)
    }

    /// The hypothesis that comes closest to giving positions the same state when they have the
    /// same name. Each edge goes where most of its steps do.
    pub fn from_names<Name: Copy + Eq + Hash>(
        names: &[Option<Name>],
        trace: &AnnotatedTrace,
    ) -> Self {
        let mut states = IndexSet::with_hasher(FxBuildHasher);
        let ids: Vec<_> =
            names.iter().map(|name| name.map(|name| states.insert_full(name).0)).collect();
        let mut votes: IndexMap<(StateId, EventId, StateId), usize, FxBuildHasher> =
            IndexMap::default();
        for position in (0..trace.len()).filter(|&position| trace.leads_on(position)) {
            if let (Some(source), Some(target)) = (ids[position], ids[position + 1]) {
                *votes.entry((source, trace.event_at(position), target)).or_default() += 1;
            }
        }
        votes.sort_by(|_, a, _, b| a.cmp(b));
        let mut targets = vec![vec![None; trace.event_count()]; states.len()];
        votes.keys().for_each(|&(source, event, target)| targets[source][event] = Some(target));
        let anchors = ids.iter().enumerate().filter_map(|(position, id)| Some((position, (*id)?)));
        Hypothesis::replay(&Graph { targets, initial: ids[0], anchors: anchors.collect() }, trace)
    }

    /// Builds the hypothesis from each position's state, and whether an edge led there.
    fn placing(places: &[Option<(StateId, bool)>], trace: &AnnotatedTrace) -> Self {
        let mut hypothesis =
            Hypothesis { state_at: vec![None; places.len()], ..Hypothesis::default() };
        let mut renumbered: Vec<Option<StateId>> = Vec::new();
        let mut last_edge = None;
        for (position, place) in places.iter().enumerate() {
            if trace.arrival(position) == Arrival::Start {
                hypothesis.start.after.push(position);
                last_edge = Some(EdgeId::Start);
            }
            let Some((old, was_led)) = *place else {
                last_edge = None;
                continue;
            };
            renumbered.resize(renumbered.len().max(old + 1), None);
            let state = *renumbered[old].get_or_insert_with(|| hypothesis.add_state(trace));
            match last_edge.filter(|_| was_led) {
                Some(edge) => hypothesis.edge_mut(edge).target = Some(state),
                None => hypothesis.anchors.push((position, state)),
            }
            last_edge = hypothesis.place(position, state, trace);
        }
        hypothesis
    }

    pub fn graph(&self) -> Graph {
        let targets = |node: &Node| node.edges.iter().map(|edge| edge.as_ref()?.target).collect();
        Graph {
            targets: self.states.iter().map(targets).collect(),
            initial: self.start.target,
            anchors: self.anchors.clone(),
        }
    }

    /// The graph for a reading of the trace that numbers its events otherwise.
    pub fn graph_under(&self, own: &AnnotatedTrace, other: &AnnotatedTrace) -> Graph {
        let targets = |state: StateId| {
            let target = |id| self.edge_from(state, own.event_id(other.event(id))?)?.target;
            (0..other.event_count()).map(target).collect()
        };
        Graph { targets: (0..self.states.len()).map(targets).collect(), ..self.graph() }
    }

    /// Follows the steps that the trace has gained.
    pub fn catch_up(&mut self, trace: &AnnotatedTrace) {
        let known = self.state_at.len();
        self.state_at.resize(trace.len() + 1, None);
        if let Some(last) = known.checked_sub(1)
            && let Some(state) = self.state_at[last].take()
        {
            self.placed -= 1;
            self.run(last, state, trace);
        }
        for position in (known..=trace.len()).filter(|&p| trace.arrival(p) == Arrival::Start) {
            self.start.after.push(position);
            if let Some(initial) = self.start.target {
                self.run(position, initial, trace);
            }
        }
    }

    pub fn add_state(&mut self, trace: &AnnotatedTrace) -> StateId {
        let cells = vec![Cell::default(); trace.interface().inputs.len()];
        self.states.push(Node { cells, edges: Vec::new() });
        self.states.len() - 1
    }

    /// Gives a frontier edge its target, and places whatever follows.
    pub fn decide(&mut self, id: EdgeId, target: StateId, trace: &AnnotatedTrace) {
        let edge = self.edge_mut(id);
        edge.target = Some(target);
        for position in edge.after.clone() {
            self.run(position, target, trace);
        }
    }

    pub fn anchor(&mut self, position: Position, state: StateId, trace: &AnnotatedTrace) {
        if self.state_at[position].is_none() {
            self.anchors.push((position, state));
            self.run(position, state, trace);
        }
    }

    /// Places positions from here on, up to a frontier edge or a position that has a state already.
    fn run(&mut self, mut position: Position, mut state: StateId, trace: &AnnotatedTrace) {
        while self.state_at[position].is_none() {
            let Some(next) = self.place(position, state, trace).and_then(|id| self.edge(id).target)
            else {
                return;
            };
            (position, state) = (position + 1, next);
        }
    }

    /// Puts one position in a state, and gives the edge by which the next is reached.
    fn place(
        &mut self,
        position: Position,
        state: StateId,
        trace: &AnnotatedTrace,
    ) -> Option<EdgeId> {
        self.state_at[position] = Some(state);
        self.placed += 1;
        if !trace.has_example(position) {
            return None;
        }
        let (node, event) = (&mut self.states[state], trace.event_at(position));
        node.cells[trace.input(position).id].examples.push(position);
        if node.edges.len() <= event {
            node.edges.resize(event + 1, None);
        }
        let edge = node.edges[event].get_or_insert_default();
        if !trace.moves(event) {
            edge.target = Some(state);
        } else if trace.leads_on(position) {
            edge.after.push(position + 1);
        }
        trace.leads_on(position).then_some(EdgeId::From(state, event))
    }

    pub fn state_count(&self) -> usize {
        self.states.len()
    }

    pub fn initial(&self) -> Option<StateId> {
        self.start.target
    }

    pub fn state_at(&self, position: Position) -> Option<StateId> {
        self.state_at[position]
    }

    pub fn states_by_position(&self) -> &[Option<StateId>] {
        &self.state_at
    }

    /// A hash of which positions share a state. Replaying numbers the states in one way only.
    pub fn fingerprint(&self) -> u64 {
        FxBuildHasher.hash_one(&self.state_at)
    }

    /// Where the system is now, unless the learner is lost.
    pub fn current(&self) -> Option<StateId> {
        *self.state_at.last()?
    }

    /// Whether some state cannot be reached from the current one.
    pub fn is_shut_out(&self) -> bool {
        let mut is_reached = vec![false; self.states.len()];
        let mut pending: Vec<StateId> = self.current().into_iter().collect();
        while let Some(state) = pending.pop() {
            if !std::mem::replace(&mut is_reached[state], true) {
                pending.extend(self.edges_from(state).filter_map(|(_, edge)| edge.target));
            }
        }
        is_reached.contains(&false)
    }

    pub fn has_anchors(&self) -> bool {
        !self.anchors.is_empty()
    }

    pub fn placed(&self) -> usize {
        self.placed
    }

    pub fn unplaced(&self) -> usize {
        self.state_at.len() - self.placed
    }

    pub fn edge_from(&self, state: StateId, event: EventId) -> Option<&Edge> {
        self.states[state].edges.get(event)?.as_ref()
    }

    pub fn edges_from(&self, state: StateId) -> impl Iterator<Item = (EventId, &Edge)> {
        self.states[state]
            .edges
            .iter()
            .enumerate()
            .filter_map(|(event, edge)| Some((event, edge.as_ref()?)))
    }

    pub fn edges(&self) -> impl Iterator<Item = (EdgeId, &Edge)> {
        let from = |state| {
            self.edges_from(state).map(move |(event, edge)| (EdgeId::From(state, event), edge))
        };
        std::iter::once((EdgeId::Start, &self.start)).chain((0..self.states.len()).flat_map(from))
    }

    pub fn frontier(&self) -> impl Iterator<Item = (EdgeId, &Edge)> {
        self.edges().filter(|(_, edge)| edge.target.is_none())
    }

    /// The edge by which the trace came to a position, if it came from a known state.
    pub fn edge_into(&self, position: Position, trace: &AnnotatedTrace) -> Option<EdgeId> {
        match trace.arrival(position) {
            Arrival::Start => Some(EdgeId::Start),
            Arrival::Gap => None,
            Arrival::Step => {
                Some(EdgeId::From(self.state_at[position - 1]?, trace.event_at(position - 1)))
            }
        }
    }

    pub fn edge(&self, id: EdgeId) -> &Edge {
        match id {
            EdgeId::Start => &self.start,
            EdgeId::From(state, event) => {
                self.edge_from(state, event).expect("an edge's id comes from its hypothesis")
            }
        }
    }

    pub fn edge_mut(&mut self, id: EdgeId) -> &mut Edge {
        match id {
            EdgeId::Start => &mut self.start,
            EdgeId::From(state, event) => self.states[state].edges[event].get_or_insert_default(),
        }
    }

    pub fn examples(&self, state: StateId, input: InputId) -> &[Position] {
        &self.states[state].cells[input].examples
    }

    pub fn example_count(&self, state: StateId) -> usize {
        self.states[state].cells.iter().map(|cell| cell.examples.len()).sum()
    }

    /// The states and inputs that have examples.
    pub fn cells(&self) -> impl Iterator<Item = (StateId, InputId)> {
        self.states.iter().enumerate().flat_map(|(state, node)| {
            let cells = node.cells.iter().enumerate();
            cells
                .filter(|(_, cell)| !cell.examples.is_empty())
                .map(move |(input, _)| (state, input))
        })
    }

    /// The fit of a cell that has examples. One that predicts the examples added since it was made
    /// is kept.
    pub fn fit(&self, state: StateId, input: InputId, trace: &AnnotatedTrace) -> Rc<Fit> {
        let Cell { examples, fitted } = &self.states[state].cells[input];
        let mut fitted = fitted.borrow_mut();
        if let Some((fit, checked, epoch)) = &*fitted
            && *epoch == trace.epoch(input)
            && fit.misfits.len() >= HOPELESS_MISFITS
            && examples.len() <= checked + checked / HOPELESS_GROWTH
        {
            return fit.clone();
        }
        let fit = match fitted.take().filter(|(_, _, epoch)| *epoch == trace.epoch(input)) {
            Some((fit, checked, _)) if checked == examples.len() => fit,
            Some((fit, checked, _))
                if examples[checked..].iter().all(|&example| trace.predicts(&fit, example)) =>
            {
                trace.remember(examples, &fit);
                fit
            }
            _ => trace.fit(examples),
        };
        *fitted = Some((fit.clone(), examples.len(), trace.epoch(input)));
        fit
    }

    /// How many placed steps the cells get wrong.
    pub fn misfits(&self, trace: &AnnotatedTrace) -> usize {
        self.cells().map(|(state, input)| self.fit(state, input, trace).misfits.len()).sum()
    }

    /// The cells that have exceptions or special cases.
    pub fn patched_cells(&self, trace: &AnnotatedTrace) -> usize {
        self.cells().filter(|&(state, input)| self.fit(state, input, trace).is_patched()).count()
    }

    /// The exceptions and special cases in all cells.
    pub fn patches(&self, trace: &AnnotatedTrace) -> usize {
        self.cells().map(|(state, input)| self.fit(state, input, trace).patches()).sum()
    }

    /// Whether every placed step is predicted.
    pub fn fits_all(&self, trace: &AnnotatedTrace) -> bool {
        self.cells().all(|(state, input)| self.fit(state, input, trace).misfits.is_empty())
    }

    /// Whether it places little of a long trace whose answers say too little for that to change.
    fn is_mostly_unplaced(&self, trace: &AnnotatedTrace) -> bool {
        let told = || {
            (0..trace.event_count()).map(|id| trace.surprisal(id) * trace.occurrences(id) as f64)
        };
        self.unplaced() > 2 * self.placed
            && trace.len() > MOSTLY_UNPLACED_STEPS_AN_EVENT * trace.event_count()
            && told().sum::<f64>() < FAINT_ANSWER_BITS * trace.len() as f64
    }

    /// The description length of the whole trace under this hypothesis.
    pub fn bits(&self, trace: &AnnotatedTrace) -> f64 {
        self.bits_below(f64::MAX, trace).unwrap_or(f64::MAX)
    }

    /// The description length, if it is below `limit`. Cells are fitted only until that is settled.
    pub fn bits_below(&self, limit: f64, trace: &AnnotatedTrace) -> Option<f64> {
        let choices =
            self.edges().filter(|(_, edge)| !edge.after.is_empty()).count() + self.anchors.len();
        let naming = choices as f64 * ((self.states.len() + 1) as f64).log2();
        let unplaced = (0..trace.len()).filter(|&p| self.state_at[p].is_none()).map(|position| {
            let answer = UNPLACED_SURPRISAL_FACTOR * trace.surprisal(trace.event_at(position));
            UNPLACED_EXAMPLE_BITS
                + answer
                + UNPLACED_ARGUMENT_BITS * trace.step(position).output.args().len() as f64
        });
        let mut total = trace.assumptions.bits(trace.interface())
            + STATE_BITS * self.states.len() as f64
            + naming
            + unplaced.sum::<f64>()
                * if self.is_mostly_unplaced(trace) { MOSTLY_UNPLACED_FACTOR } else { 1.0 };
        let is_ready = |&(state, input): &(StateId, InputId)| {
            let cell = &self.states[state].cells[input];
            cell.fitted.borrow().is_some() || trace.cached_fit(&cell.examples).is_some()
        };
        let (ready, unfitted): (Vec<_>, Vec<_>) = self.cells().partition(is_ready);
        let mut written: Vec<Vec<Rc<Fit>>> = vec![Vec::new(); trace.interface().inputs.len()];
        for (state, input) in ready.into_iter().chain(unfitted) {
            if total >= limit {
                return None;
            }
            let fit = self.fit(state, input, trace);
            total += match () {
                () if !fit.misfits.is_empty() => fit.description_length(),
                () if fit.bits <= REPEATED_FIT_BITS => fit.bits,
                () if written[input].iter().any(|other| other.branches == fit.branches) => {
                    REPEATED_FIT_BITS
                }
                () => {
                    written[input].push(fit.clone());
                    fit.bits + PATCH_BITS * fit.patches().saturating_sub(1) as f64
                }
            };
        }
        (total < limit).then_some(total)
    }
}
