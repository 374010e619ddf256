//! Which nodes are states, and which state each of the others is.
//!
//! As in L#, the states are pairwise apart, and the *frontier* is their successors and the anchors.
//! A frontier node that is apart from every state becomes one. One that fits a single state is
//! merged with it. Any other stays open until the system has been asked.

use std::cmp::Reverse;

use rustc_hash::FxHashMap;

use super::graph::{Clash, Graph, Node};
use super::record::{Letter, Position, Word};

/// After this many questions a node goes to the state that it fits best.
const MOST_QUESTIONS: usize = 24;

pub struct Basis {
    pub graph: Graph,
    pub states: Vec<Node>,
    /// The state and letter by which each state was found, unless it is an anchor.
    pub parents: FxHashMap<Node, (Node, Letter)>,
    /// By place in `states`.
    sketches: Vec<Sketch>,
    homing: Word,
    open: FxHashMap<Node, Open>,
    pub merges: usize,
    /// Whether a state was found after merges that did not have it to choose from.
    pub grew_late: bool,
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
    /// The states that it is not apart from, and on how many answers it agrees with each.
    candidates: Vec<(Node, usize)>,
    /// How many states it has been compared with, and its weight at that time.
    compared: usize,
    weight: usize,
    questions: usize,
    /// The candidate that it lost last, and a word that shows why if a merge failed.
    rival: Option<(Node, Option<Word>)>,
}

/// A state that may owe its existence to a wrong merge elsewhere, which brought in foreign steps.
pub struct Suspect {
    pub state: Node,
    pub rival: Node,
    pub witness: Word,
}

pub enum Verdict {
    Open,
    Merged,
    Promoted(Option<Suspect>),
}

/// The first answers to `h`, a byte each, which tell most nodes apart without a walk.
#[derive(Clone, Copy, Default)]
struct Sketch {
    answers: u128,
    known: u128,
}

impl Basis {
    pub fn new(graph: Graph, homing: Word) -> Self {
        Basis {
            graph,
            states: Vec::new(),
            parents: FxHashMap::default(),
            sketches: Vec::new(),
            homing,
            open: FxHashMap::default(),
            merges: 0,
            grew_late: false,
        }
    }

    /// Decides all that the record decides, new states first and then the best-supported merges.
    /// Pauses at each suspect state.
    pub fn settle(&mut self, anchors: &[Position]) -> Option<Suspect> {
        loop {
            let mut frontier = self.frontier(anchors);
            let mut ripe = Vec::new();
            let mut index = 0;
            while let Some(&entry) = frontier.get(index) {
                index += 1;
                let node = self.graph.node(entry.position);
                if self.graph.is_state(node) {
                    continue;
                }
                let known = self.open.get(&node).map(|open| (open.weight, open.compared));
                if known != Some((self.graph.weight(node), self.states.len())) {
                    self.compare(node);
                }
                if !self.candidates(node).is_empty() {
                    ripe.extend(self.choice(node).map(|(_, agreed)| (agreed, entry)));
                } else if let Some(suspect) = self.promote(node, entry.parent) {
                    return Some(suspect);
                } else {
                    frontier.extend(self.successors(node));
                }
            }
            ripe.sort_by_key(|&(agreed, _)| Reverse(agreed));
            let mut changed = false;
            for (_, entry) in ripe {
                match self.decide(entry) {
                    Verdict::Promoted(Some(suspect)) => return Some(suspect),
                    Verdict::Promoted(None) | Verdict::Merged => changed = true,
                    Verdict::Open => {}
                }
            }
            if !changed {
                return None;
            }
        }
    }

    pub fn frontier(&self, anchors: &[Position]) -> Vec<Frontier> {
        let anchors = anchors.iter().map(|&position| Frontier { position, parent: None });
        let all = anchors.chain(self.states.iter().flat_map(|&state| self.successors(state)));
        all.filter(|entry| !self.graph.is_state(self.graph.node(entry.position))).collect()
    }

    pub fn successors(&self, state: Node) -> impl Iterator<Item = Frontier> {
        self.graph.edges(state).map(move |edge| Frontier {
            position: self.graph.target(edge),
            parent: Some((state, edge.letter)),
        })
    }

    /// Promotes or merges one node, if the record allows.
    pub fn decide(&mut self, entry: Frontier) -> Verdict {
        self.resolve(entry, Self::choice)
    }

    /// Promotes or merges one node, guessing where the record leaves a choice.
    pub fn force(&mut self, entry: Frontier) -> Verdict {
        self.resolve(entry, Self::best_fit)
    }

    fn resolve(
        &mut self,
        entry: Frontier,
        choose: fn(&Self, Node) -> Option<(Node, usize)>,
    ) -> Verdict {
        let node = self.graph.node(entry.position);
        if self.graph.is_state(node) {
            return Verdict::Merged;
        }
        self.compare(node);
        while let Some((state, _)) = choose(self, node) {
            let Err(Clash(word)) = self.graph.merge(state, node) else {
                self.open.remove(&node);
                self.merges += 1;
                return Verdict::Merged;
            };
            let open = self.open.entry(node).or_default();
            open.candidates.retain(|&(candidate, _)| candidate != state);
            open.rival = Some((state, Some(word)));
        }
        match self.candidates(node) {
            [] => Verdict::Promoted(self.promote(node, entry.parent)),
            _ => Verdict::Open,
        }
    }

    /// The state to merge `node` with, if there is enough to go on.
    fn choice(&self, node: Node) -> Option<(Node, usize)> {
        let open = self.open.get(&node)?;
        let need = 1;
        let ripe = match open.candidates[..] {
            [(_, agreed)] => {
                (agreed > 0 && self.graph.edges(node).count() >= need) || open.questions > need
            }
            _ => open.questions >= MOST_QUESTIONS,
        };
        self.best_fit(node).filter(|_| ripe)
    }

    fn best_fit(&self, node: Node) -> Option<(Node, usize)> {
        let merit = |&(state, agreed): &(Node, usize)| (agreed, self.graph.weight(state));
        self.candidates(node).iter().copied().max_by_key(merit)
    }

    pub fn candidates(&self, node: Node) -> &[(Node, usize)] {
        self.open.get(&node).map_or(&[], |open| &open.candidates)
    }

    /// Notes that the system has been asked about `node`. What it said needs no second opinion.
    pub fn asked(&mut self, node: Node) {
        if !self.graph.is_state(node) {
            self.compare(node);
            let open = self.open.entry(node).or_default();
            open.questions += 1;
            open.rival = None;
        }
    }

    /// Brings the candidates of `node` up to date. Apartness lasts, so none ever comes back.
    fn compare(&mut self, node: Node) {
        let mut open = self.open.remove(&node).unwrap_or_default();
        if self.graph.edges(node).next().is_none() && !self.states.is_empty() {
            open.candidates = self.states.iter().map(|&state| (state, 0)).collect();
            open.compared = 0;
            self.open.insert(node, open);
            return;
        }
        if open.compared == 0 {
            open.candidates.clear();
        }
        let closest =
            open.candidates.iter().max_by_key(|(_, agreed)| *agreed).map(|&(state, _)| state);
        let sketch = self.sketch(node);
        let unseen = (open.compared..self.states.len()).filter(|&i| sketch.fits(self.sketches[i]));
        open.candidates.extend(unseen.map(|index| (self.states[index], 0)));
        open.candidates.retain_mut(|(state, agreed)| {
            self.graph.agreement(node, *state).inspect(|&count| *agreed = count).is_some()
        });
        if let (Some(closest), []) = (closest, &open.candidates[..]) {
            open.rival = Some((closest, None));
        }
        (open.compared, open.weight) = (self.states.len(), self.graph.weight(node));
        self.open.insert(node, open);
    }

    fn promote(&mut self, node: Node, parent: Option<(Node, Letter)>) -> Option<Suspect> {
        self.graph.make_state(node);
        self.states.push(node);
        self.sketches.push(self.sketch(node));
        self.parents.extend(parent.map(|parent| (node, parent)));
        self.grew_late |= self.merges > 0;
        let (rival, clash) = self.open.remove(&node)?.rival?;
        let witness = self.graph.witness(node, rival).or(clash)?;
        (self.merges > 0).then_some(Suspect { state: node, rival, witness })
    }

    fn sketch(&self, node: Node) -> Sketch {
        let answers = self.graph.answers(node, &self.homing).take(size_of::<u128>());
        answers.enumerate().fold(Sketch::default(), |sketch, (index, answer)| Sketch {
            answers: sketch.answers | u128::from(answer as u8) << (8 * index),
            known: sketch.known | 0xff << (8 * index),
        })
    }

    /// The letters by which `state` was found from an anchor, last first.
    pub fn ancestry(&self, state: Node) -> impl Iterator<Item = Letter> {
        let parent = |state: Node| self.parents.get(&state).copied();
        std::iter::successors(parent(state), move |&(state, _)| parent(state))
            .map(|(_, letter)| letter)
    }
}

impl Sketch {
    fn fits(self, other: Sketch) -> bool {
        (self.answers ^ other.answers) & self.known & other.known == 0
    }
}
