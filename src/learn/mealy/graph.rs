//! The record, folded: positions that are taken for one state share a node.
//!
//! Merging two nodes merges their successors too, so every step ever recorded stays in the graph
//! and counts for or against each merge. Memory is linear in the record, whatever the alphabet.

use std::cell::Cell;

use rustc_hash::FxHashSet;

use super::record::{Answer, GAP, Letter, Position, Record, Word};

/// The position that stands for all those merged with it.
pub type Node = usize;

const NONE: u32 = u32::MAX;

/// A comparison looks at this many pairs of nodes. What lies further off is found by the merge.
const COMPARISON_LIMIT: usize = 400;
/// The search for a separating word gives up after this many pairs.
const WITNESS_LIMIT: usize = 50_000;

#[derive(Clone, Copy)]
pub struct Edge {
    pub letter: Letter,
    pub answer: Answer,
    step: Position,
}

/// A position, and the step that leaves it.
#[derive(Clone, Copy)]
struct Slot {
    parent: u32,
    /// Of a node: how many positions it holds, its first edge, and whether it is a state.
    weight: u32,
    first_edge: u32,
    is_state: bool,
    /// Of a step: what happened, and the next edge of the same node.
    letter: Letter,
    answer: Answer,
    next_edge: u32,
}

/// Two nodes that a word leads to, and the last letter of that word after an earlier pair.
#[derive(Clone, Copy)]
struct Pair {
    nodes: (Position, Position),
    before: usize,
    letter: Letter,
}

/// A failed merge: the word after which the two nodes answer differently or are different states.
pub struct Clash(pub Word);

#[derive(Default)]
pub struct Graph {
    slots: Vec<Slot>,
    /// The slots as they were before each change since the last `commit`.
    undo: Vec<(u32, Slot)>,
    pairs: Cell<Vec<Pair>>,
    work: Cell<usize>,
}

impl Graph {
    /// The record as a chain, with nothing merged.
    pub fn chain(record: &Record) -> Self {
        let mut graph = Graph { slots: Vec::with_capacity(record.end() + 1), ..Graph::default() };
        graph.push_position();
        for (&letter, &answer) in record.letters.iter().zip(&record.answers) {
            graph.extend(letter, answer);
        }
        graph
    }

    fn push_position(&mut self) {
        self.slots.push(Slot {
            parent: self.slots.len() as u32,
            weight: 1,
            first_edge: NONE,
            is_state: false,
            letter: GAP,
            answer: 0,
            next_edge: NONE,
        });
    }

    /// Adds a step at the end. If the graph expected another answer, the step is left out, what
    /// follows hangs loose, and the result is false.
    pub fn extend(&mut self, letter: Letter, answer: Answer) -> bool {
        let step = self.slots.len() - 1;
        let node = self.node(step);
        self.push_position();
        (self.slots[step].letter, self.slots[step].answer) = (letter, answer);
        match self.edge(node, letter) {
            Some(edge) if edge.answer != answer => return false,
            Some(edge) => {
                let target = self.target(edge);
                self.slots[step + 1].parent = target as u32;
                self.slots[target].weight += 1;
            }
            None if letter == GAP => {}
            None => {
                self.slots[step].next_edge = self.slots[node].first_edge;
                self.slots[node].first_edge = step as u32;
            }
        }
        true
    }

    pub fn node(&self, mut position: Position) -> Node {
        while self.slots[position].parent as usize != position {
            position = self.slots[position].parent as usize;
        }
        position
    }

    /// Where the system is now.
    pub fn here(&self) -> Node {
        self.node(self.slots.len() - 1)
    }

    pub fn weight(&self, node: Node) -> usize {
        self.slots[node].weight as usize
    }

    /// Two states are never merged.
    pub fn make_state(&mut self, node: Node) {
        self.slots[node].is_state = true;
    }

    pub fn is_state(&self, node: Node) -> bool {
        self.slots[node].is_state
    }

    pub fn edges(&self, node: Node) -> impl Iterator<Item = Edge> {
        let mut step = self.slots[node].first_edge as usize;
        std::iter::from_fn(move || {
            let slot = self.slots.get(step)?;
            let edge = Edge { letter: slot.letter, answer: slot.answer, step };
            step = slot.next_edge as usize;
            Some(edge)
        })
    }

    pub fn edge(&self, node: Node, letter: Letter) -> Option<Edge> {
        self.work.set(self.work.get() + 1);
        self.edges(node).find(|edge| edge.letter == letter)
    }

    pub fn target(&self, edge: Edge) -> Node {
        self.node(edge.step + 1)
    }

    /// The answers to `word` from `node`, as far as they are known.
    pub fn answers(&self, mut node: Node, word: &[Letter]) -> impl Iterator<Item = Answer> {
        word.iter().map_while(move |&letter| {
            let edge = self.edge(node, letter)?;
            node = self.target(edge);
            Some(edge.answer)
        })
    }

    /// The edges looked up so far.
    pub fn work(&self) -> usize {
        self.work.get()
    }

    /// Merges two positions for good, or changes nothing.
    pub fn merge(&mut self, a: Position, b: Position) -> Result<(), Clash> {
        let merged = self.try_merge(a, b);
        match merged {
            Ok(()) => self.commit(),
            Err(_) => self.roll_back(0),
        }
        merged
    }

    /// Merges two positions until `roll_back`, which must follow a clash.
    pub fn try_merge(&mut self, a: Position, b: Position) -> Result<(), Clash> {
        let mut pairs = self.start_pairs(a, b);
        let mut index = 0;
        let mut outcome = Ok(());
        while index < pairs.len() && outcome.is_ok() {
            outcome = self.unite(&mut pairs, index);
            index += 1;
        }
        self.pairs.set(pairs);
        outcome
    }

    /// Unites the nodes of one pair, and queues their successors.
    fn unite(&mut self, pairs: &mut Vec<Pair>, index: usize) -> Result<(), Clash> {
        let (a, b) = (self.node(pairs[index].nodes.0), self.node(pairs[index].nodes.1));
        if a == b {
            return Ok(());
        }
        if self.is_state(a) && self.is_state(b) {
            return Err(Clash(word_to(pairs, index, None)));
        }
        // A state keeps its node, so that others can refer to it. Otherwise trees stay shallow.
        let rank = |node: Node| (self.is_state(node), self.weight(node));
        let (kept, absorbed) = if rank(a) >= rank(b) { (a, b) } else { (b, a) };
        self.change(absorbed).parent = kept as u32;
        self.change(kept).weight += self.slots[absorbed].weight;
        let mut step = self.slots[absorbed].first_edge as usize;
        while let Some(&Slot { letter, answer, next_edge, .. }) = self.slots.get(step) {
            match self.edge(kept, letter) {
                Some(edge) if edge.answer != answer => {
                    return Err(Clash(word_to(pairs, index, Some(letter))));
                }
                Some(edge) => {
                    pairs.push(Pair { nodes: (edge.step + 1, step + 1), before: index, letter })
                }
                None => {
                    self.change(step).next_edge = self.slots[kept].first_edge;
                    self.slots[kept].first_edge = step as u32;
                }
            }
            step = next_edge as usize;
        }
        Ok(())
    }

    fn change(&mut self, position: Position) -> &mut Slot {
        self.undo.push((position as u32, self.slots[position]));
        &mut self.slots[position]
    }

    pub fn checkpoint(&self) -> usize {
        self.undo.len()
    }

    pub fn roll_back(&mut self, checkpoint: usize) {
        for (position, slot) in self.undo.drain(checkpoint..).rev() {
            self.slots[position as usize] = slot;
        }
    }

    pub fn commit(&mut self) {
        self.undo.clear();
    }

    /// On how many answers two nodes agree, or nothing if they are apart.
    pub fn agreement(&self, a: Node, b: Node) -> Option<usize> {
        let mut pairs = self.start_pairs(a, b);
        let mut index = 0;
        let mut apart = false;
        while !apart && index < pairs.len().min(COMPARISON_LIMIT) {
            let (a, b) = pairs[index].nodes;
            apart = (a != b && self.is_state(a) && self.is_state(b))
                || self.expand(&mut pairs, index).is_some();
            index += 1;
        }
        let agreed = pairs.len() - 1;
        self.pairs.set(pairs);
        (!apart).then_some(agreed)
    }

    /// A shortest word that two nodes are known to answer differently.
    pub fn witness(&self, a: Node, b: Node) -> Option<Word> {
        let mut pairs = self.start_pairs(a, b);
        let mut seen = FxHashSet::default();
        let mut index = 0;
        let mut word = None;
        while word.is_none() && index < pairs.len().min(WITNESS_LIMIT) {
            if index == 0 || seen.insert(pairs[index].nodes) {
                word =
                    self.expand(&mut pairs, index).map(|last| word_to(&pairs, index, Some(last)));
            }
            index += 1;
        }
        self.pairs.set(pairs);
        word
    }

    /// Queues the successors of a pair, or returns a letter that it answers differently.
    fn expand(&self, pairs: &mut Vec<Pair>, index: usize) -> Option<Letter> {
        let (a, b) = pairs[index].nodes;
        if a == b {
            return None;
        }
        for ours in self.edges(a) {
            let Some(theirs) = self.edge(b, ours.letter) else { continue };
            if ours.answer != theirs.answer {
                return Some(ours.letter);
            }
            let nodes = (self.target(ours), self.target(theirs));
            pairs.push(Pair { nodes, before: index, letter: ours.letter });
        }
        None
    }

    /// A queue of one pair, in a buffer that is used again and again.
    fn start_pairs(&self, a: Position, b: Position) -> Vec<Pair> {
        let mut pairs = self.pairs.take();
        pairs.clear();
        pairs.push(Pair { nodes: (a, b), before: 0, letter: GAP });
        pairs
    }
}

fn word_to(pairs: &[Pair], mut index: usize, last: Option<Letter>) -> Word {
    let mut word = Word::from_iter(last);
    while index > 0 {
        word.push(pairs[index].letter);
        index = pairs[index].before;
    }
    word.reverse();
    word
}
