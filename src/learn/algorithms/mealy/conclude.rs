//! The best model that the trace gives when learning ends, for whatever reason.

use std::cmp::Reverse;

use rustc_hash::FxHashSet;

use super::basis::Verdict;
use super::control::{Control, ControlEdge, Doubt};
use super::graph::Node;
use super::learner::{End, Learner};
use super::table::Table;
use super::trace::{Letter, Position};
use crate::learn::outcome::Stop;
use crate::learn::session::Phase;
use crate::model::StateId;

/// Guessing may double the states and add this many, to explain steps that could not be followed
/// up.
const SPARE_STATES: usize = 100;
/// The work that guessing may take.
const GUESSING_WORK: usize = 300_000_000;
/// A step that a model gets wrong costs as much as this many transitions.
const COST_OF_MISFIT: usize = 1;

type Transitions = FxHashSet<(Node, Letter)>;

impl Learner<'_, '_> {
    pub fn conclude(mut self, outcome: Result<(), End>) -> Control {
        self.report(Phase::Generalising);
        while self.trace.is_replaying() {
            self.skip();
        }
        let stop = match outcome {
            Ok(()) => Stop::Tested,
            Err(End::Halted(halt)) => Stop::Halted(halt),
            Err(End::Skipped) => Stop::Unexplained,
            Err(End::Hopeless(reason)) => {
                self.explain(|_| format!("giving up: {reason}"));
                return self.approximation(Stop::Unexplained);
            }
        };
        let stale = self.is_refuted || self.basis.states.is_empty();
        if self.trace.stretches().is_empty() || (stale && self.fold().is_err()) {
            return self.approximation(stop);
        }
        if stop == Stop::Tested {
            self.start_at_an_anchor();
        }
        match self.guess_the_rest() {
            Some(guessed) => self.exact_fit(stop, stale, &guessed),
            None if stop == Stop::Tested => self.approximation(Stop::Unexplained),
            None => self.approximation(stop),
        }
    }

    /// The first steps often fit several states. Systems tend to start where homing takes them.
    fn start_at_an_anchor(&mut self) {
        let mut anchors = self.anchors();
        let graph = &mut self.basis.graph;
        anchors.retain(|&anchor| graph.is_state(graph.node(anchor)));
        anchors.sort_by_key(|&anchor| Reverse(graph.weight(graph.node(anchor))));
        if let Some(first) = self.trace.stretches().first() {
            _ = anchors.into_iter().any(|anchor| graph.merge(anchor, first.start).is_ok());
        }
    }

    /// Puts every position into a state, and returns the transitions whose targets are guesses.
    /// Fails if that takes too many states, as it does when the trace has no small model.
    fn guess_the_rest(&mut self) -> Option<Transitions> {
        let anchors = self.anchors();
        let work_limit = self.basis.graph.work() + GUESSING_WORK;
        self.basis.quarantined.clear();
        while let Some(suspect) = self.basis.settle(&anchors) {
            self.basis.promote(suspect.node);
            if self.check_limits().is_err() || self.basis.graph.work() > work_limit {
                return None;
            }
        }
        let state_limit = 2 * self.basis.states.len().max(anchors.len()) + SPARE_STATES;
        let starts: Vec<Position> = self.trace.stretches().iter().map(|s| s.start).collect();
        let mut guessed = Transitions::default();
        for roots in [anchors, starts] {
            loop {
                let mut frontier = self.basis.frontier(&roots);
                if frontier.is_empty() {
                    break;
                }
                let graph = &self.basis.graph;
                frontier.sort_by_key(|entry| Reverse(graph.weight(graph.node(entry.position))));
                for entry in frontier {
                    let mut verdict = self.basis.decide(entry);
                    if matches!(verdict, Verdict::Open) {
                        guessed.extend(entry.parent);
                        verdict = self.basis.force(entry);
                    }
                    if let Verdict::Suspect(suspect) = verdict {
                        self.basis.promote(suspect.node);
                    }
                    if self.basis.states.len() > state_limit || self.basis.graph.work() > work_limit
                    {
                        return None;
                    }
                }
            }
        }
        Some(guessed)
    }

    /// The folded graph as a model, which replays the whole trace.
    fn exact_fit(mut self, mut stop: Stop, stale: bool, guessed: &Transitions) -> Control {
        let graph = &self.basis.graph;
        let starts = self.trace.stretches().into_iter().map(|stretch| graph.node(stretch.start));
        let table = Table::from_roots(graph, self.trace.alphabet_size, starts);
        let state_at = |position| table.nodes.get_index_of(&graph.node(position));
        let places: Vec<Option<StateId>> = self.trace.trace_positions().map(state_at).collect();
        let reachable = Table::reachable(graph, self.trace.alphabet_size).nodes;
        let is_lost = |node: Node| graph.is_state(graph.here()) && !reachable.contains(&node);
        let edges = self.edges(&table, |state, letter| match table.nodes[state] {
            node if is_lost(node) => Some(Doubt::LeftBehind),
            node => guessed.contains(&(node, letter)).then_some(Doubt::Target),
        });
        let is_sure = |edge: &Option<ControlEdge>| edge.is_some_and(|edge| edge.doubt.is_none());
        let complete = edges.iter().flatten().all(is_sure);
        let lost = table.nodes.iter().filter(|&&node| is_lost(node)).count();
        if stop == Stop::Tested && !complete {
            stop = Stop::Unexplained;
            self.explain(|_| {
                format!("{lost} states were left and never reached again, so they are untested")
            });
        } else if stale || !complete {
            self.last_correction = self.trace.end();
        }
        let last_correction = self.trace.trace_length_at(self.last_correction);
        Control { edges, initial: 0, places, stop, last_correction }
    }

    /// The earlier model that best trades its size against the steps that it gets wrong.
    fn approximation(mut self, stop: Stop) -> Control {
        let mut tables = std::mem::take(&mut self.milestones);
        let trace = &self.trace;
        let runs_of = |table: &Table| -> Vec<_> {
            trace.stretches().into_iter().flat_map(|stretch| table.runs(trace, stretch)).collect()
        };
        let cost = |table: &Table| {
            table.len() * table.alphabet_size + COST_OF_MISFIT * runs_of(table).len()
        };
        tables.insert(0, Table::memoryless(trace));
        let best = (0..tables.len()).min_by_key(|&index| cost(&tables[index])).unwrap_or(0);
        let table = &tables[best];
        let runs = runs_of(table);
        let mut states = vec![None; trace.end() + 1];
        let mut contradicted = FxHashSet::default();
        for (run, origin) in runs.iter().cloned() {
            let mut state = origin;
            for step in run.clone() {
                states[step] = Some(state);
                state = table.target(state, trace.letters[step]);
            }
            states[run.end] = Some(state);
            contradicted.extend(trace.letters.get(run.end).map(|&letter| (state, letter)));
        }
        Control {
            edges: self.edges(table, |state, letter| {
                contradicted.contains(&(state, letter)).then_some(Doubt::Contradicted)
            }),
            initial: runs.first().map_or(0, |&(_, origin)| origin),
            places: trace.trace_positions().map(|position| states[position]).collect(),
            stop,
            last_correction: trace.trace_length_at(trace.end()),
        }
    }

    fn edges(
        &self,
        table: &Table,
        doubt: impl Fn(StateId, Letter) -> Option<Doubt>,
    ) -> Vec<Vec<Option<ControlEdge>>> {
        let edge = |state, letter| {
            let (answer, target) = table.step(state, letter)?;
            Some(ControlEdge {
                label: self.trace.label(answer),
                target,
                doubt: doubt(state, letter),
            })
        };
        let row = |state| self.trace.alphabet().map(|letter| edge(state, letter)).collect();
        (0..table.len()).map(row).collect()
    }
}
