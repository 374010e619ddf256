//! A Mealy machine as a table, and how it fits the trace.

use std::ops::Range;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::graph::{Graph, Node};
use super::trace::{Answer, Letter, LetterTrace, Position, Word};
use crate::model::StateId;

#[derive(Clone)]
pub struct Table {
    /// The node that each state was made from.
    pub nodes: IndexSet<Node, FxBuildHasher>,
    pub alphabet_size: usize,
    /// By state, then letter.
    cells: Vec<Option<(Answer, u32)>>,
}

impl Table {
    /// The states that can be reached from where the system is, which is state 0.
    pub fn reachable(graph: &Graph, alphabet_size: usize) -> Self {
        Self::from_roots(graph, alphabet_size, [graph.here()])
    }

    /// The states that can be reached from each root in turn, in breadth-first order. An edge to a
    /// node that is not a state becomes a loop.
    pub fn from_roots(
        graph: &Graph,
        alphabet_size: usize,
        roots: impl IntoIterator<Item = Node>,
    ) -> Self {
        let mut table = Table { nodes: IndexSet::default(), alphabet_size, cells: Vec::new() };
        let mut state = 0;
        for root in roots {
            table.nodes.insert(root);
            while let Some(&node) = table.nodes.get_index(state) {
                for letter in 0..alphabet_size as Letter {
                    let cell = graph.edge(node, letter).map(|edge| {
                        let target = Some(edge.target).filter(|&to| graph.is_state(to));
                        (edge.answer, table.nodes.insert_full(target.unwrap_or(node)).0 as u32)
                    });
                    table.cells.push(cell);
                }
                state += 1;
            }
        }
        table
    }

    /// One state, which gives each letter its most frequent answer.
    pub fn memoryless(trace: &LetterTrace) -> Self {
        let mut steps: Vec<_> = trace.letters.iter().zip(&trace.answers).collect();
        steps.sort_unstable();
        let mut kinds: Vec<_> = steps.chunk_by(|a, b| a == b).collect();
        kinds.sort_by_key(|kind| kind.len());
        let mut cells = vec![None; trace.alphabet_size];
        for (&letter, &answer) in kinds.iter().map(|kind| kind[0]) {
            if let Some(cell) = cells.get_mut(letter as usize) {
                *cell = Some((answer, 0));
            }
        }
        Table { nodes: IndexSet::from_iter([0]), alphabet_size: trace.alphabet_size, cells }
    }

    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    pub fn alphabet(&self) -> Range<Letter> {
        0..self.alphabet_size as Letter
    }

    pub fn transitions(&self) -> usize {
        self.cells.len()
    }

    /// The inverse of [`Table::index`].
    pub fn source(&self, transition: usize) -> (StateId, Letter) {
        (transition / self.alphabet_size, (transition % self.alphabet_size) as Letter)
    }

    /// Numbers the transitions.
    pub fn index(&self, state: StateId, letter: Letter) -> usize {
        state * self.alphabet_size + letter as usize
    }

    pub fn step(&self, state: StateId, letter: Letter) -> Option<(Answer, StateId)> {
        self.cells[self.index(state, letter)].map(|(answer, target)| (answer, target as StateId))
    }

    /// The state after `letter`. An unknown transition stays where it is.
    pub fn target(&self, state: StateId, letter: Letter) -> StateId {
        self.step(state, letter).map_or(state, |(_, target)| target)
    }

    /// The letters that seem to leave a state as it is, although nothing promises that.
    pub fn loops(&self, state: StateId, trace: &LetterTrace) -> Word {
        let is_loop = |&letter: &Letter| {
            self.step(state, letter)
                .is_some_and(|(answer, target)| target == state && !trace.promises(letter, answer))
        };
        self.alphabet().filter(is_loop).collect()
    }

    /// The state after a recorded step, if `state` gives the recorded answer.
    pub fn follow(&self, state: StateId, trace: &LetterTrace, step: Position) -> Option<StateId> {
        let (answer, target) = self.step(state, trace.letters[step])?;
        (answer == trace.answers[step]).then_some(target)
    }

    /// Cuts a stretch into the longest runs that some state explains, and gives that state for
    /// each. Between two runs lies a step that no state explains after what came before it.
    pub fn runs(
        &self,
        trace: &LetterTrace,
        stretch: Range<Position>,
    ) -> Vec<(Range<Position>, StateId)> {
        let mut runs = Vec::new();
        let mut start = stretch.start;
        while start <= stretch.end {
            // Where each run is, and where it began.
            let mut live: Vec<(StateId, StateId)> = (0..self.len()).map(|s| (s, s)).collect();
            let (mut end, mut origin) = (start, 0);
            while end < stretch.end {
                live.retain_mut(|(at, _)| {
                    self.follow(*at, trace, end).map(|to| *at = to).is_some()
                });
                live.sort_unstable();
                live.dedup_by_key(|(at, _)| *at);
                let Some(&(_, first)) = live.first() else { break };
                (end, origin) = (end + 1, first);
            }
            runs.push((start..end, origin));
            start = end + 1;
        }
        runs
    }

    /// A shortest word that two states answer differently.
    pub fn witness(&self, a: StateId, b: StateId, order: &[Letter]) -> Option<Word> {
        let mut queue = vec![((a, b), 0, 0)];
        let mut seen = FxHashSet::default();
        let mut index = 0;
        while let Some(&((a, b), ..)) = queue.get(index) {
            for &letter in order {
                let Some((ours, theirs)) = self.step(a, letter).zip(self.step(b, letter)) else {
                    continue;
                };
                if ours.0 != theirs.0 {
                    let path = std::iter::successors(Some(index), |&at| Some(queue[at].1));
                    let mut word: Word =
                        path.take_while(|&at| at > 0).map(|at| queue[at].2).collect();
                    word.reverse();
                    word.push(letter);
                    return Some(word);
                }
                if ours.1 != theirs.1 && seen.insert((ours.1, theirs.1)) {
                    queue.push(((ours.1, theirs.1), index, letter));
                }
            }
            index += 1;
        }
        None
    }

    /// Whether the two behave alike, from our state 0 and some state of the other.
    pub fn is_like(&self, other: &Table) -> bool {
        let fits = |start: StateId| {
            let mut pairs: IndexSet<_, FxBuildHasher> = IndexSet::from_iter([(0, start)]);
            let mut index = 0;
            while let Some(&(a, b)) = pairs.get_index(index) {
                for letter in self.alphabet() {
                    match self.step(a, letter).zip(other.step(b, letter)) {
                        Some((ours, theirs)) if ours.0 == theirs.0 => {
                            pairs.insert((ours.1, theirs.1))
                        }
                        _ => return false,
                    };
                }
                index += 1;
            }
            true
        };
        self.len() == other.len() && (0..other.len()).any(fits)
    }

    pub fn separates(&self, word: &[Letter], mut a: StateId, mut b: StateId) -> bool {
        for &letter in word {
            match (self.step(a, letter), self.step(b, letter)) {
                (Some(ours), Some(theirs)) if ours.0 == theirs.0 => (a, b) = (ours.1, theirs.1),
                (ours, theirs) => return ours.is_some() && theirs.is_some(),
            }
        }
        false
    }
}
