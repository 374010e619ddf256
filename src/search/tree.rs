//! The configurations that a search has reached, and how it reached each.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::Search;
use super::cost::{BYTES_PER_STEP, bytes, load};
use crate::model::{Choice, Configuration, EvalError, Input, Output, Value};

/// A search stores no more configurations once they take about this many bytes.
const MAX_BYTES: usize = 256 << 20;
/// What a node takes besides its registers.
const NODE_BYTES: usize = 200;

/// What one machine did with an input. After a run-time error it is where it was.
#[derive(Clone, Debug, PartialEq)]
pub struct Effect {
    /// The position, in its state, of the transition taken. None if no guard held, or one failed.
    pub transition: Option<usize>,
    pub answer: Result<Output, EvalError>,
    /// The arguments that the transition leaves to the system, by position.
    pub choices: Vec<(usize, Choice)>,
}

/// One input, tried in one configuration of each machine. Dead registers hold their defaults.
pub struct Move<'a> {
    pub from: &'a [Configuration],
    pub input: &'a Input,
    pub effects: &'a [Effect],
    pub to: &'a [Configuration],
    nodes: &'a Nodes,
    node: usize,
}

impl Move<'_> {
    /// The inputs from where the search began, this one last.
    pub fn path(&self) -> Vec<Input> {
        let earlier = arrivals(self.nodes, self.node).map(|arrival| arrival.input.clone());
        let mut path: Vec<Input> = [self.input.clone()].into_iter().chain(earlier).collect();
        path.reverse();
        path
    }

    /// The length of [`Move::path`].
    pub fn depth(&self) -> usize {
        self.nodes[self.node].as_ref().map_or(0, |arrival| arrival.depth) + 1
    }
}

/// What a search is to do after a move.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flow {
    Follow,
    /// Do not go on from where this move leads.
    Skip,
    Stop,
}

/// How far a search went.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Extent {
    /// Every input was tried, or stood for, in every configuration that the followed moves reach,
    /// whatever the system chooses.
    pub exhaustive: bool,
    pub configurations: usize,
    pub steps: usize,
    /// The longest path that was followed.
    pub depth: usize,
}

pub(super) struct Arrival {
    pub parent: usize,
    pub input: Input,
    depth: usize,
}

type Nodes = IndexMap<Vec<Configuration>, Option<Arrival>, FxBuildHasher>;

/// How a node was reached, last step first.
fn arrivals(nodes: &Nodes, node: usize) -> impl Iterator<Item = &Arrival> {
    std::iter::successors(nodes[node].as_ref(), |arrival| nodes[arrival.parent].as_ref())
}

pub(super) struct Tree<'a> {
    search: &'a Search<'a>,
    visit: &'a mut dyn FnMut(&Move) -> Flow,
    nodes: Nodes,
    /// Reused from move to move: allocation would otherwise be most of a sweep's time.
    to: Vec<Configuration>,
    effects: Vec<Effect>,
    bytes: usize,
    extent: Extent,
    budget: usize,
    /// Some move took one of the values that the system might choose, and that value may be read.
    has_drawn: bool,
}

impl<'a> Tree<'a> {
    pub fn new(
        search: &'a Search<'a>,
        from: &[Configuration],
        budget: usize,
        visit: &'a mut dyn FnMut(&Move) -> Flow,
    ) -> Self {
        let mut root = from.to_vec();
        search.drop_dead(&mut root);
        let nodes = [(root.clone(), None)].into_iter().collect();
        let (effects, extent) = Default::default();
        Tree { search, visit, nodes, to: root, effects, bytes: 0, extent, budget, has_drawn: false }
    }

    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    pub fn at(&self, node: usize) -> &[Configuration] {
        self.nodes.get_index(node).map_or(&[], |(at, _)| at)
    }

    pub fn arrivals(&self, node: usize) -> impl Iterator<Item = &Arrival> {
        arrivals(&self.nodes, node)
    }

    pub fn budget(&self) -> usize {
        self.budget
    }

    pub fn spend(&mut self, work: usize) {
        self.budget = self.budget.saturating_sub(work);
    }

    pub fn extent(&self, has_tried_every_input: bool) -> Extent {
        let exhaustive = has_tried_every_input && !self.has_drawn;
        Extent { exhaustive, configurations: self.len(), ..self.extent }
    }

    /// Tries an input, and gives the node that it leads to if the visitor follows it.
    pub fn advance(&mut self, node: usize, input: &Input) -> Option<usize> {
        let (from, _) = self.nodes.get_index(node).filter(|_| self.budget > 0)?;
        for (to, from) in self.to.iter_mut().zip(from) {
            to.state = from.state;
            to.registers.clone_from(&from.registers);
            to.draws.clone_from(&from.draws);
        }
        self.search.step(&mut self.to, input, &mut self.effects);
        let (effects, to, nodes) = (&self.effects[..], &self.to[..], &self.nodes);
        let step = Move { from, input, effects, to, nodes, node };
        let (flow, depth, stays) = ((self.visit)(&step), step.depth(), to == from.as_slice());
        let shown = effects.iter().flat_map(|effect| &effect.answer).flat_map(Output::args);
        let held: usize = to.iter().flat_map(|at| &at.registers).chain(shown).map(bytes).sum();
        let cost = self.search.solver.cost(from, input.id) + load(from);
        self.has_drawn |= self.search.choices.bear_on(from, effects);
        self.extent.steps += 1;
        self.spend(if flow == Flow::Stop { usize::MAX } else { cost + held / BYTES_PER_STEP });
        if flow != Flow::Follow {
            return None;
        }
        self.extent.depth = self.extent.depth.max(depth);
        if stays {
            return Some(node);
        }
        self.nodes.get_index_of(&self.to).or_else(|| {
            let registers: usize = self.to.iter().map(|at| at.registers.len()).sum();
            self.bytes += NODE_BYTES + registers * size_of::<Value>() + held;
            self.spend(if self.bytes > MAX_BYTES { usize::MAX } else { 0 });
            let arrival = Arrival { parent: node, input: input.clone(), depth };
            Some(self.nodes.insert_full(self.to.clone(), Some(arrival)).0)
        })
    }
}
