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
const COMPARISON_LIMIT: usize = 40;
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
    /// Of a node: how many positions it holds, its first edge, whether it is a state, and how often
    /// the system was asked about it.
    weight: u32,
    first_edge: u32,
    is_state: bool,
    questions: u8,
    /// Of a step: what happened, and the next edge of the same node.
    letter: Letter,
    answer: Answer,
    next_edge: u32,
}

/// A place in a node's list of edges, which is in the order of their letters.
#[derive(Clone, Copy)]
enum Link {
    First(Node),
    After(Position),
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
    /// The slots as they were before each change of the merge in progress.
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

    /// The record with no merges but those that restarts, `silent` and `refused` promise.
    pub fn promised(record: &Record) -> Result<Self, Clash> {
        let mut graph = Graph::chain(record);
        for step in 0..record.end() {
            if let Some(target) = record.promised_target(step) {
                graph.merge(target, step + 1)?;
            }
        }
        Ok(graph)
    }

    /// With no work done yet.
    pub fn copy(&self) -> Self {
        Graph { slots: self.slots.clone(), ..Graph::default() }
    }

    fn push_position(&mut self) {
        self.slots.push(Slot {
            parent: self.slots.len() as u32,
            weight: 1,
            first_edge: NONE,
            is_state: false,
            questions: 0,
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
        if letter == GAP {
            return true;
        }
        match self.seek(Link::First(node), letter) {
            (_, Some(known)) if self.slots[known].answer != answer => return false,
            (_, Some(known)) => {
                let target = self.node(known + 1);
                self.slots[step + 1].parent = target as u32;
                self.slots[target].weight += 1;
            }
            (link, None) => {
                self.insert(link, step);
                self.undo.clear();
            }
        }
        true
    }

    fn follow(&self, link: Link) -> u32 {
        match link {
            Link::First(node) => self.slots[node].first_edge,
            Link::After(step) => self.slots[step].next_edge,
        }
    }

    /// The place of `letter` in a list of edges, at or after `link`, and its step if it is there.
    fn seek(&self, mut link: Link, letter: Letter) -> (Link, Option<Position>) {
        loop {
            self.work.set(self.work.get() + 1);
            let step = self.follow(link) as usize;
            match self.slots.get(step) {
                Some(slot) if slot.letter < letter => link = Link::After(step),
                slot => return (link, slot.filter(|slot| slot.letter == letter).map(|_| step)),
            }
        }
    }

    fn insert(&mut self, link: Link, step: Position) {
        self.change(step).next_edge = self.follow(link);
        match link {
            Link::First(node) => self.change(node).first_edge = step as u32,
            Link::After(before) => self.change(before).next_edge = step as u32,
        }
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

    /// How often the system has been asked which state a node is.
    pub fn questions(&self, node: Node) -> usize {
        self.slots[node].questions.into()
    }

    pub fn note_question(&mut self, position: Position) {
        let node = self.node(position);
        self.slots[node].questions = self.slots[node].questions.saturating_add(1);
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
        let step = self.seek(Link::First(node), letter).1?;
        Some(Edge { letter, answer: self.slots[step].answer, step })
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

    /// The edges looked at so far.
    pub fn work(&self) -> usize {
        self.work.get()
    }

    /// Merges two positions, or changes nothing.
    pub fn merge(&mut self, a: Position, b: Position) -> Result<(), Clash> {
        self.merge_all(a, &[b])
    }

    /// Merges several positions, or changes nothing and gives a shortest clash.
    pub fn merge_all(&mut self, a: Position, others: &[Position]) -> Result<(), Clash> {
        let mut pairs = self.start_pairs(a, a);
        pairs.extend(others.iter().map(|&b| Pair { nodes: (a, b), before: 0, letter: GAP }));
        let mut index = 0;
        let mut outcome = Ok(());
        while index < pairs.len() && outcome.is_ok() {
            outcome = self.unite(&mut pairs, index);
            index += 1;
        }
        self.pairs.set(pairs);
        if outcome.is_err() {
            for &(position, slot) in self.undo.iter().rev() {
                self.slots[position as usize] = slot;
            }
        }
        self.undo.clear();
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
        let Slot { weight, questions, .. } = self.slots[absorbed];
        let slot = self.change(kept);
        (slot.weight, slot.questions) =
            (slot.weight + weight, slot.questions.saturating_add(questions));
        let mut step = self.slots[absorbed].first_edge as usize;
        let mut link = Link::First(kept);
        while let Some(&Slot { letter, answer, next_edge, .. }) = self.slots.get(step) {
            let known;
            (link, known) = self.seek(link, letter);
            match known {
                Some(known) if self.slots[known].answer != answer => {
                    return Err(Clash(word_to(pairs, index, Some(letter))));
                }
                Some(known) => {
                    pairs.push(Pair { nodes: (known + 1, step + 1), before: index, letter })
                }
                None => self.insert(link, step),
            }
            step = next_edge as usize;
        }
        Ok(())
    }

    fn change(&mut self, position: Position) -> &mut Slot {
        self.undo.push((position as u32, self.slots[position]));
        &mut self.slots[position]
    }

    /// On how many answers two nodes agree: in all, or as an error before they turn out apart.
    pub fn agreement(&self, a: Node, b: Node) -> Result<usize, usize> {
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
        if apart { Err(agreed) } else { Ok(agreed) }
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
        let mut link = Link::First(b);
        for ours in self.edges(a) {
            let theirs;
            (link, theirs) = self.seek(link, ours.letter);
            let Some(theirs) = theirs else { continue };
            if ours.answer != self.slots[theirs].answer {
                return Some(ours.letter);
            }
            let nodes = (self.target(ours), self.node(theirs + 1));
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
    while pairs[index].letter != GAP {
        word.push(pairs[index].letter);
        index = pairs[index].before;
    }
    word.reverse();
    word
}
