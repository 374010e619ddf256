//! The trace, folded: positions that are taken for one state share a node.
//!
//! Merging two nodes merges their successors too, so every step ever recorded stays in the graph
//! and counts for or against each merge. A node's edges are a list that runs through the steps
//! that made them, so memory is linear in the trace. Only a state has a row with room for every
//! letter, as most look-ups are there.

use std::cell::Cell;

use rustc_hash::FxHashSet;

use super::trace::{Answer, GAP, Letter, LetterTrace, Position, Word};

/// The position that stands for all those merged with it.
pub type Node = usize;

const NONE: u32 = u32::MAX;
const NO_EXIT: Exit = Exit { answer: 0, end: NONE };

/// A comparison looks at this many pairs of nodes. What lies further off is found by the merge.
const COMPARISON_LIMIT: usize = 40;
/// The search for a separating word gives up after this many pairs.
const WITNESS_LIMIT: usize = 50_000;

#[derive(Clone, Copy)]
pub struct Edge {
    pub letter: Letter,
    pub answer: Answer,
    pub target: Node,
}

/// A position, and the step that leaves it.
#[derive(Clone, Copy)]
struct Slot {
    parent: u32,
    /// Of a node: how many positions it holds, where its list or row begins, whether it is a
    /// state, and how often the system was asked about it.
    weight: u32,
    first_edge: u32,
    is_state: bool,
    queries: u8,
    /// Of a step: what happened, and the next edge of the same node.
    letter: Letter,
    answer: Answer,
    next_edge: u32,
}

/// The answer to a letter, and some position of the node that it leads to.
#[derive(Clone, Copy)]
struct Exit {
    answer: Answer,
    end: u32,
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
    ends: (u32, u32),
    before: u32,
    letter: Letter,
}

impl Pair {
    fn first(a: Position, b: Position) -> Self {
        Pair { ends: (a as u32, b as u32), before: 0, letter: GAP }
    }
}

/// A failed merge: the word after which the two nodes answer differently or are different states.
pub struct Clash(pub Word);

#[derive(Default)]
pub struct Graph {
    slots: Vec<Slot>,
    /// By state, then letter.
    rows: Vec<Cell<Exit>>,
    alphabet_size: usize,
    /// What the merge in progress has changed: slots as they were, and exits that were missing.
    changed_slots: Vec<(u32, Slot)>,
    added_exits: Vec<usize>,
    pairs: Cell<Vec<Pair>>,
    work: Cell<usize>,
}

impl Graph {
    /// The trace as a chain, with nothing merged.
    pub fn chain(trace: &LetterTrace) -> Self {
        let slots = Vec::with_capacity(trace.end() + 1);
        let mut graph = Graph { slots, alphabet_size: trace.alphabet_size, ..Graph::default() };
        graph.push_position();
        for (&letter, &answer) in trace.letters.iter().zip(&trace.answers) {
            graph.extend(letter, answer);
        }
        graph
    }

    /// The trace with no merges but those that restarts, `silent` and `refused` promise.
    pub fn promised(trace: &LetterTrace) -> Result<Self, Clash> {
        let mut graph = Graph::chain(trace);
        for step in 0..trace.end() {
            if let Some(target) = trace.promised_target(step) {
                graph.merge(target, step + 1)?;
            }
        }
        Ok(graph)
    }

    /// Becomes a copy of `other` with no work done yet. Fresh memory would cost more than the
    /// copying.
    pub fn copy_from(&mut self, other: &Graph) {
        self.slots.clone_from(&other.slots);
        self.rows.clone_from(&other.rows);
        self.alphabet_size = other.alphabet_size;
        self.work.set(0);
    }

    fn push_position(&mut self) {
        self.slots.push(Slot {
            parent: self.slots.len() as u32,
            weight: 1,
            first_edge: NONE,
            is_state: false,
            queries: 0,
            letter: GAP,
            answer: 0,
            next_edge: NONE,
        });
    }

    /// Adds the next step of the trace, which may end at an anchor, and returns whether it fits.
    pub fn take_in(&mut self, trace: &LetterTrace, anchor: Option<Position>) -> bool {
        let step = self.end();
        let mut fits = self.extend(trace.letters[step], trace.answers[step]);
        for position in [trace.promised_target(step), anchor].into_iter().flatten() {
            fits &= self.node(position) == self.here() || self.merge(position, step + 1).is_ok();
        }
        fits
    }

    /// Adds a step at the end. If the graph expected another answer, the step is left out, what
    /// follows hangs loose, and the result is false.
    fn extend(&mut self, letter: Letter, answer: Answer) -> bool {
        let step = self.end();
        let node = self.node(step);
        self.push_position();
        (self.slots[step].letter, self.slots[step].answer) = (letter, answer);
        if letter == GAP {
            return true;
        }
        match self.edge(node, letter) {
            Some(known) if known.answer != answer => return false,
            Some(known) => {
                self.slots[step + 1].parent = known.target as u32;
                self.slots[known.target].weight += 1;
            }
            None => {
                self.adopt(node, &mut Link::First(node), step);
                self.commit();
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

    /// What a node does on `letter`. In a list, `link` moves on to the place of that letter.
    #[inline(always)]
    fn seek(&self, node: Node, link: &mut Link, letter: Letter) -> Option<Exit> {
        self.work.set(self.work.get() + 1);
        if self.is_state(node) {
            return Some(self.rows[self.exit_index(node, letter)].get())
                .filter(|exit| exit.end != NONE);
        }
        loop {
            let step = self.follow(*link);
            let slot = self.slots.get(step as usize)?;
            if slot.letter >= letter {
                return (slot.letter == letter)
                    .then_some(Exit { answer: slot.answer, end: step + 1 });
            }
            self.work.set(self.work.get() + 1);
            *link = Link::After(step as usize);
        }
    }

    fn exit_index(&self, state: Node, letter: Letter) -> usize {
        self.slots[state].first_edge as usize + letter as usize
    }

    /// Makes a step an edge of `node`, unless that has one for its letter: then returns that.
    #[inline]
    fn adopt(&mut self, node: Node, link: &mut Link, step: Position) -> Option<Exit> {
        let Slot { letter, answer, .. } = self.slots[step];
        if let Some(known) = self.seek(node, link, letter) {
            return Some(known);
        }
        if self.is_state(node) {
            let index = self.exit_index(node, letter);
            self.rows[index].set(Exit { answer, end: step as u32 + 1 });
            self.added_exits.push(index);
            return None;
        }
        self.change(step).next_edge = self.follow(*link);
        match *link {
            Link::First(node) => self.change(node).first_edge = step as u32,
            Link::After(before) => self.change(before).next_edge = step as u32,
        }
        None
    }

    pub fn node(&self, mut position: Position) -> Node {
        while self.slots[position].parent as usize != position {
            position = self.slots[position].parent as usize;
        }
        position
    }

    /// The last position taken in.
    pub fn end(&self) -> Position {
        self.slots.len() - 1
    }

    /// Where the system is now.
    pub fn here(&self) -> Node {
        self.node(self.end())
    }

    pub fn weight(&self, node: Node) -> usize {
        self.slots[node].weight as usize
    }

    /// How often the system has been asked which state a node is.
    pub fn queries(&self, node: Node) -> usize {
        self.slots[node].queries.into()
    }

    pub fn note_query(&mut self, position: Position) {
        let node = self.node(position);
        self.slots[node].queries = self.slots[node].queries.saturating_add(1);
    }

    /// Two states are never merged.
    pub fn make_state(&mut self, node: Node) {
        let first = self.rows.len();
        self.rows.resize(first + self.alphabet_size, Cell::new(NO_EXIT));
        for (letter, exit) in self.exits(node) {
            self.rows[first + letter as usize].set(exit);
        }
        (self.slots[node].is_state, self.slots[node].first_edge) = (true, first as u32);
    }

    pub fn is_state(&self, node: Node) -> bool {
        self.slots[node].is_state
    }

    /// Whether a node is a state with an edge for every letter.
    pub fn is_complete(&self, node: Node) -> bool {
        self.is_state(node) && self.row(node).iter().all(|exit| exit.get().end != NONE)
    }

    /// In the order of their letters.
    fn exits(&self, node: Node) -> impl Iterator<Item = (Letter, Exit)> {
        let mut row = self.row(node).iter().map(Cell::get).zip(0..);
        let mut step = if self.is_state(node) { NONE } else { self.slots[node].first_edge };
        std::iter::from_fn(move || {
            let Some(slot) = self.slots.get(step as usize) else {
                return row.find(|(exit, _)| exit.end != NONE).map(|(exit, letter)| (letter, exit));
            };
            let end = std::mem::replace(&mut step, slot.next_edge) + 1;
            Some((slot.letter, Exit { answer: slot.answer, end }))
        })
    }

    /// Empty unless the node is a state.
    fn row(&self, node: Node) -> &[Cell<Exit>] {
        match self.is_state(node) {
            true => &self.rows[self.exit_index(node, 0)..][..self.alphabet_size],
            false => &[],
        }
    }

    pub fn edges(&self, node: Node) -> impl Iterator<Item = Edge> {
        self.exits(node).map(move |(letter, exit)| self.resolve(node, letter, exit))
    }

    #[inline]
    pub fn edge(&self, node: Node, letter: Letter) -> Option<Edge> {
        Some(self.resolve(node, letter, self.seek(node, &mut Link::First(node), letter)?))
    }

    /// Finds the target, and lets a state's exit go straight there from now on. A merge must not
    /// call this, as it could not be undone.
    #[inline]
    fn resolve(&self, node: Node, letter: Letter, exit: Exit) -> Edge {
        let target = self.node(exit.end as usize);
        if target != exit.end as usize && self.is_state(node) {
            self.row(node)[letter as usize].set(Exit { end: target as u32, ..exit });
        }
        Edge { letter, answer: exit.answer, target }
    }

    /// The answers to `word` from `node`, as far as they are known.
    pub fn answers(&self, mut node: Node, word: &[Letter]) -> impl Iterator<Item = Answer> {
        word.iter().map_while(move |&letter| {
            let edge = self.edge(node, letter)?;
            node = edge.target;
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
        pairs.extend(others.iter().map(|&b| Pair::first(a, b)));
        let mut index = 0;
        let mut outcome = Ok(());
        while index < pairs.len() && outcome.is_ok() {
            outcome = self.unite(&mut pairs, index);
            index += 1;
        }
        self.pairs.set(pairs);
        if outcome.is_err() {
            for &(position, slot) in self.changed_slots.iter().rev() {
                self.slots[position as usize] = slot;
            }
            self.added_exits.iter().for_each(|&index| self.rows[index].set(NO_EXIT));
        }
        self.commit();
        outcome
    }

    fn commit(&mut self) {
        self.changed_slots.clear();
        self.added_exits.clear();
    }

    fn nodes(&self, pair: Pair) -> (Node, Node) {
        (self.node(pair.ends.0 as usize), self.node(pair.ends.1 as usize))
    }

    /// Unites the nodes of one pair, and queues their successors.
    fn unite(&mut self, pairs: &mut Vec<Pair>, index: usize) -> Result<(), Clash> {
        let (a, b) = self.nodes(pairs[index]);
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
        let Slot { weight, queries, .. } = self.slots[absorbed];
        let slot = self.change(kept);
        (slot.weight, slot.queries) = (slot.weight + weight, slot.queries.saturating_add(queries));
        let mut step = self.slots[absorbed].first_edge as usize;
        let mut link = Link::First(kept);
        while let Some(&Slot { letter, answer, next_edge, .. }) = self.slots.get(step) {
            match self.adopt(kept, &mut link, step) {
                Some(known) if known.answer != answer => {
                    return Err(Clash(word_to(pairs, index, Some(letter))));
                }
                Some(known) => pairs.push(Pair {
                    ends: (known.end, step as u32 + 1),
                    before: index as u32,
                    letter,
                }),
                None => {}
            }
            step = next_edge as usize;
        }
        Ok(())
    }

    fn change(&mut self, position: Position) -> &mut Slot {
        self.changed_slots.push((position as u32, self.slots[position]));
        &mut self.slots[position]
    }

    /// On how many answers two nodes agree: in all, or as an error before they turn out apart.
    pub fn agreement(&self, a: Node, b: Node) -> Result<usize, usize> {
        let mut pairs = self.start_pairs(a, b);
        let mut index = 0;
        let mut apart = false;
        while !apart && index < pairs.len().min(COMPARISON_LIMIT) {
            let (a, b) = self.nodes(pairs[index]);
            apart = (a != b && self.is_state(a) && self.is_state(b))
                || self.expand(&mut pairs, index, a, b).is_some();
            index += 1;
        }
        let agreed = pairs.len() - 1;
        self.pairs.set(pairs);
        if apart { Err(agreed) } else { Ok(agreed) }
    }

    /// On how many answers two nodes agree, apart from those after the best-known first letter.
    pub fn side_agreement(&self, a: Node, b: Node) -> usize {
        let shared =
            self.edges(a).filter_map(|ours| Some((ours.target, self.edge(b, ours.letter)?.target)));
        let counts = shared.map(|(a, b)| 1 + self.agreement(a, b).unwrap_or(0));
        let (sum, most) = counts.fold((0, 0), |(sum, most), count| (sum + count, count.max(most)));
        sum - most
    }

    /// A shortest word that two nodes are known to answer differently.
    pub fn witness(&self, a: Node, b: Node) -> Option<Word> {
        let mut pairs = self.start_pairs(a, b);
        let mut seen = FxHashSet::default();
        let mut index = 0;
        let mut word = None;
        while word.is_none() && index < pairs.len().min(WITNESS_LIMIT) {
            let (a, b) = self.nodes(pairs[index]);
            if index == 0 || seen.insert((a, b)) {
                word = self
                    .expand(&mut pairs, index, a, b)
                    .map(|last| word_to(&pairs, index, Some(last)));
            }
            index += 1;
        }
        self.pairs.set(pairs);
        word
    }

    /// Queues the successors of a pair, or returns a letter that it answers differently.
    #[inline]
    fn expand(&self, pairs: &mut Vec<Pair>, index: usize, a: Node, b: Node) -> Option<Letter> {
        if a == b {
            return None;
        }
        // A state has most edges, and is the quickest to look them up in.
        let (ours, theirs) = if self.is_state(a) { (b, a) } else { (a, b) };
        let mut link = Link::First(theirs);
        for (letter, our) in self.exits(ours) {
            let Some(their) = self.seek(theirs, &mut link, letter) else { continue };
            if our.answer != their.answer {
                return Some(letter);
            }
            let ends = if ours == a { (our.end, their.end) } else { (their.end, our.end) };
            pairs.push(Pair { ends, before: index as u32, letter });
        }
        None
    }

    /// A queue of one pair, in a buffer that is used again and again.
    fn start_pairs(&self, a: Position, b: Position) -> Vec<Pair> {
        let mut pairs = self.pairs.take();
        pairs.clear();
        pairs.push(Pair::first(a, b));
        pairs
    }
}

fn word_to(pairs: &[Pair], mut index: usize, last: Option<Letter>) -> Word {
    let mut word = Word::from_iter(last);
    while pairs[index].letter != GAP {
        word.push(pairs[index].letter);
        index = pairs[index].before as usize;
    }
    word.reverse();
    word
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{Input, Label, Trace};

    #[test]
    fn a_failed_merge_leaves_a_state_as_it_was() {
        let alphabet = [Input::plain(0), Input::plain(1)];
        let mut trace = LetterTrace::of(&Trace::default(), &alphabet, 0, None);
        for (letter, output) in [(1, 0), (0, 0), (1, 1)] {
            trace.push(letter, Label::Event(output));
        }
        let mut graph = Graph::chain(&trace);
        graph.make_state(0);
        let edges = |graph: &Graph| Vec::from_iter(graph.edges(0).map(|e| (e.letter, e.target)));
        // The first of the two gives the state an edge, and the second clashes.
        assert!(matches!(graph.merge_all(0, &[1, 2]), Err(Clash(word)) if word == [1]));
        assert_eq!(edges(&graph), [(1, 1)]);
        assert!(graph.merge(0, 1).is_ok() && graph.is_complete(0));
        assert_eq!(edges(&graph), [(0, 2), (1, 0)]);
    }
}
