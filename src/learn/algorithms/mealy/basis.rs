//! Which nodes are states, and which state each of the others is.
//!
//! As in L#, the states are pairwise apart, and the *frontier* is their successors and the anchors.
//! A frontier node that is apart from every state becomes one. One that fits a single state is
//! merged with it. Any other stays open until the system has been asked.

use std::collections::VecDeque;

use rustc_hash::{FxHashMap, FxHashSet};

use super::fingerprints::{Fingerprint, Fingerprints};
use super::graph::{Clash, Graph, Node};
use super::trace::{Letter, Position, Word};

/// After so many queries a node goes to its only candidate, or to the best of several, however
/// little they have in common.
const QUERIES_FOR_ONE: usize = 2;
const QUERIES_FOR_SEVERAL: usize = 8;
/// Among more states than this, many that differ answer `h` alike, because its first letter takes
/// them to one state. A merge then needs a few more answers in common, as many of them after other
/// first letters, or one more query.
const MANY_STATES: usize = 64;
const EXTRA_EVIDENCE: usize = 3;
const QUERIES_AMONG_MANY: usize = QUERIES_FOR_ONE + 1;
/// Enough candidates to choose a query by.
const CANDIDATES_FOR_A_QUERY: usize = 20;

pub struct Basis {
    pub graph: Graph,
    pub states: Vec<Node>,
    /// The state and letter by which each state or suspect was found, unless it is an anchor.
    pub parents: FxHashMap<Node, (Node, Letter)>,
    /// Suspects that an experiment did not bear out, and steps that were a counterexample. Both are
    /// avoided until the next fold.
    pub quarantined: FxHashSet<Node>,
    pub blocked: FxHashSet<(Node, Letter)>,
    /// The opening of `h`, and what each of `states` answers to it.
    opening: Word,
    fingerprints: Fingerprints,
    open: FxHashMap<Node, Open>,
    merges: usize,
    round: Round,
}

/// A frontier node, and the edge by which it is reached unless it is an anchor.
#[derive(Clone, Copy)]
pub struct Frontier {
    pub position: Position,
    pub parent: Option<(Node, Letter)>,
}

/// What is known of a frontier node.
#[derive(Default)]
struct Open {
    /// Among the first `compared` states, those that it is not apart from, and on how many answers
    /// it agrees with each.
    candidates: Vec<(Node, usize)>,
    compared: usize,
    /// Its weight at that time.
    weight: usize,
    /// The state that it agreed with for longest, and a word that shows why not if a merge failed.
    closest: Option<(usize, Node, Option<Word>)>,
}

/// One pass over the frontier, which a suspect can interrupt.
#[derive(Default)]
struct Round {
    waiting: VecDeque<Frontier>,
    /// Ready to merge, with their evidence.
    ripe: Vec<(usize, Frontier)>,
    /// The states and merges at its start.
    began_with: Option<(usize, usize)>,
}

/// A node that fits no state, perhaps only because a wrong merge elsewhere brought in foreign
/// steps.
pub struct Suspect {
    pub node: Node,
    pub alternative: Node,
    pub witness: Word,
}

pub enum Verdict {
    Open,
    Settled,
    Suspect(Suspect),
}

impl Basis {
    pub fn new(graph: Graph, opening: Word) -> Self {
        Basis {
            graph,
            states: Vec::new(),
            parents: FxHashMap::default(),
            quarantined: FxHashSet::default(),
            blocked: FxHashSet::default(),
            fingerprints: Fingerprints::new(opening.len()),
            opening,
            open: FxHashMap::default(),
            merges: 0,
            round: Round::default(),
        }
    }

    /// Decides all that the trace decides, new states first and then the best-supported merges.
    /// Pauses at each suspect, which the caller must promote or quarantine.
    pub fn settle(&mut self, anchors: &[Position]) -> Option<Suspect> {
        loop {
            while let Some(entry) = self.round.waiting.pop_front() {
                if let Verdict::Suspect(suspect) = self.survey(entry) {
                    return Some(suspect);
                }
            }
            self.round.ripe.sort_by_key(|&(agreed, _)| agreed);
            while let Some((_, entry)) = self.round.ripe.pop() {
                if let Verdict::Suspect(suspect) = self.decide_on_what_is_known(entry) {
                    return Some(suspect);
                }
            }
            let progress = (self.states.len(), self.merges);
            if self.round.began_with.replace(progress) == Some(progress) {
                return None;
            }
            self.round.waiting = self.frontier(anchors).into();
        }
    }

    /// Promotes a node if it fits no state. A merge is only noted, as a better state may yet come.
    fn survey(&mut self, entry: Frontier) -> Verdict {
        let node = self.graph.node(entry.position);
        if self.graph.is_state(node) || self.quarantined.contains(&node) {
            return Verdict::Settled;
        }
        // Comparing such a node with many states takes long, and a merge may yet bring its
        // fingerprint.
        if self.has_many_states() && self.lacks_fingerprint(node) {
            return Verdict::Open;
        }
        self.refresh(node);
        if self.candidates(node).is_empty() && self.may_be_promoted(node) {
            return self.promote_or_suspect(node, entry.parent);
        }
        self.round.ripe.extend(self.choice(node).map(|(_, agreed)| (agreed, entry)));
        Verdict::Open
    }

    pub fn frontier(&self, anchors: &[Position]) -> Vec<Frontier> {
        let anchors = anchors.iter().map(|&position| Frontier { position, parent: None });
        let all = anchors.chain(self.states.iter().flat_map(|&s| successors(&self.graph, s)));
        all.filter(|entry| !self.graph.is_state(self.graph.node(entry.position))).collect()
    }

    /// Promotes or merges one node, if the trace allows.
    pub fn decide(&mut self, entry: Frontier) -> Verdict {
        // An answer may have come deep below the node, which leaves its weight as it was.
        self.open.entry(self.graph.node(entry.position)).and_modify(|open| open.weight = 0);
        self.decide_on_what_is_known(entry)
    }

    fn decide_on_what_is_known(&mut self, entry: Frontier) -> Verdict {
        let node = self.graph.node(entry.position);
        if self.quarantined.contains(&node) {
            return Verdict::Settled;
        }
        self.resolve(entry, self.graph.queries(node) >= QUERIES_FOR_SEVERAL)
    }

    /// Promotes or merges one node, guessing where the trace leaves a choice.
    pub fn force(&mut self, entry: Frontier) -> Verdict {
        self.resolve(entry, true)
    }

    fn resolve(&mut self, entry: Frontier, may_guess: bool) -> Verdict {
        let node = self.graph.node(entry.position);
        if self.graph.is_state(node) {
            return Verdict::Settled;
        }
        loop {
            let choice = if may_guess {
                self.compare(node, usize::MAX);
                self.best_fit(node)
            } else {
                self.refresh(node);
                self.choice(node)
            };
            let Some((state, _)) = choice else { break };
            let Err(Clash(word)) = self.graph.merge(state, node) else {
                self.open.remove(&node);
                self.merges += 1;
                return Verdict::Settled;
            };
            let open = self.open.entry(node).or_default();
            open.candidates.retain(|&(candidate, _)| candidate != state);
            open.closest = Some((usize::MAX, state, Some(word)));
        }
        match self.candidates(node) {
            [] if may_guess || self.may_be_promoted(node) => {
                self.promote_or_suspect(node, entry.parent)
            }
            _ => Verdict::Open,
        }
    }

    /// The state to merge `node` with, if there is enough to go on. The length of `h` is a measure
    /// of how many answers it takes to tell states apart.
    fn choice(&self, node: Node) -> Option<(Node, usize)> {
        let queries = self.graph.queries(node);
        let is_ripe = match *self.candidates(node) {
            [(state, agreed)] if self.has_many_states() => {
                queries >= QUERIES_AMONG_MANY
                    || (agreed >= self.opening.len() + EXTRA_EVIDENCE
                        && self.graph.side_agreement(node, state) >= EXTRA_EVIDENCE)
            }
            [(_, agreed)] => agreed >= self.opening.len() || queries >= QUERIES_FOR_ONE,
            _ => queries >= QUERIES_FOR_SEVERAL,
        };
        is_ripe.then(|| self.best_fit(node))?
    }

    /// Among many states, one that is known only by its answers to `h` would attract all its near
    /// twins, and each such merge costs a fold. So it is first asked something else.
    fn may_be_promoted(&self, node: Node) -> bool {
        !self.has_many_states()
            || self.graph.queries(node) >= QUERIES_AMONG_MANY
            || self.graph.edges(node).any(|edge| Some(&edge.letter) != self.opening.first())
    }

    fn has_many_states(&self) -> bool {
        self.states.len() > MANY_STATES
    }

    fn best_fit(&self, node: Node) -> Option<(Node, usize)> {
        let merit = |&(state, agreed): &(Node, usize)| (agreed, self.graph.weight(state));
        self.candidates(node).iter().copied().max_by_key(merit)
    }

    fn candidates(&self, node: Node) -> &[(Node, usize)] {
        self.open.get(&node).map_or(&[], |open| &open.candidates)
    }

    /// Some of the states that `node` may be.
    pub fn some_candidates(&mut self, node: Node) -> Vec<Node> {
        if self.graph.is_state(node) {
            return vec![node];
        }
        self.compare(node, CANDIDATES_FOR_A_QUERY);
        self.candidates(node).iter().map(|&(state, _)| state).collect()
    }

    /// Makes sure that it is known whether `node` has no candidate, one or several.
    fn refresh(&mut self, node: Node) {
        let is_stale = |open: &Open| {
            open.weight != self.graph.weight(node)
                || (open.candidates.len() < 2 && open.compared < self.states.len())
        };
        if self.open.get(&node).is_none_or(is_stale) {
            self.compare(node, 2);
        }
    }

    /// Compares `node` with states until it has `wanted` candidates. Apartness lasts, so a state
    /// that has dropped out never comes back.
    fn compare(&mut self, node: Node, wanted: usize) {
        let mut open = self.open.remove(&node).unwrap_or_default();
        let mut earlier = std::mem::take(&mut open.candidates).into_iter();
        // Among few states, each is compared in full, to find the closest.
        let is_filtered = self.has_many_states() && open.compared < self.states.len();
        let filter = if is_filtered { self.fingerprint(node) } else { Fingerprint::default() };
        while open.candidates.len() < wanted {
            let known = earlier.next().map(|(state, _)| state);
            let Some(state) = known.or_else(|| self.next_fitting(filter, &mut open.compared))
            else {
                break;
            };
            match self.graph.agreement(node, state) {
                Ok(agreed) => open.candidates.push((state, agreed)),
                Err(agreed) if open.closest.as_ref().is_none_or(|best| agreed > best.0) => {
                    open.closest = Some((agreed, state, None));
                }
                Err(_) => {}
            }
        }
        open.candidates.extend(earlier);
        open.weight = self.graph.weight(node);
        self.open.insert(node, open);
    }

    /// The next state after the first `compared` whose fingerprint fits.
    fn next_fitting(&mut self, filter: Fingerprint, compared: &mut usize) -> Option<Node> {
        let index = self.fingerprints.next_fitting(filter, *compared);
        *compared = index.map_or(self.states.len(), |index| index + 1);
        let index = index?;
        if self.fingerprints.is_shorter(index, filter) {
            self.fingerprints.lengthen(index, self.fingerprint(self.states[index]));
        }
        Some(self.states[index])
    }

    /// Before the first merge there are no foreign steps, and a node that soon differs from every
    /// state does not owe that to a few.
    fn promote_or_suspect(&mut self, node: Node, parent: Option<(Node, Letter)>) -> Verdict {
        self.parents.remove(&node);
        self.parents.extend(parent.map(|parent| (node, parent)));
        if let Some((agreed, alternative, clash)) =
            self.open.remove(&node).and_then(|open| open.closest)
            && self.merges > 0
            && (agreed > self.opening.len() / 2 || self.answer_alike(node, alternative))
            && let Some(witness) = self.graph.witness(node, alternative).or(clash)
        {
            return Verdict::Suspect(Suspect { node, alternative, witness });
        }
        self.promote(node);
        Verdict::Settled
    }

    /// Whether two nodes are known to have one and the same fingerprint, of more than a letter.
    fn answer_alike(&self, a: Node, b: Node) -> bool {
        let answers = |node| self.graph.answers(node, &self.opening);
        self.opening.len() > 1 && !self.lacks_fingerprint(a) && answers(a).eq(answers(b))
    }

    pub fn promote(&mut self, position: Position) {
        let node = self.graph.node(position);
        if !self.graph.is_state(node) {
            self.graph.make_state(node);
            self.states.push(node);
            self.fingerprints.push(self.fingerprint(node));
            self.round.waiting.extend(successors(&self.graph, node));
        }
    }

    pub fn quarantine(&mut self, position: Position) {
        self.quarantined.insert(self.graph.node(position));
    }

    /// A word that homes tells many states apart, and saves homing afterwards. So it is the first
    /// thing to know of every node, unless it is a single letter.
    pub fn lacks_fingerprint(&self, node: Node) -> bool {
        let length = self.opening.len();
        length > 1 && self.graph.answers(node, &self.opening).count() < length
    }

    fn fingerprint(&self, node: Node) -> Fingerprint {
        Fingerprint::of(self.graph.answers(node, &self.opening))
    }

    /// The letters by which `node` was found from an anchor, last first.
    pub fn ancestry(&self, node: Node) -> impl Iterator<Item = Letter> {
        let parent = |node: Node| self.parents.get(&node).copied();
        std::iter::successors(parent(node), move |&(state, _)| parent(state))
            .map(|(_, letter)| letter)
    }
}

fn successors(graph: &Graph, state: Node) -> impl Iterator<Item = Frontier> {
    graph
        .edges(state)
        .map(move |edge| Frontier { position: edge.target, parent: Some((state, edge.letter)) })
}
