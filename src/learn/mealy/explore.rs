//! Going to what the record leaves open, and asking the system.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rand::seq::IndexedRandom;
use rustc_hash::FxHashMap;

use super::basis::{Frontier, Suspect, Verdict};
use super::graph::Node;
use super::learner::{End, Learner};
use super::record::{Answer, Letter, Word};
use crate::learn::Phase;

/// What a restart costs, in steps.
pub const RESTART_COST: usize = 12;
/// What an edge costs that rests on a merge, when the point of a route is to be sure of its end.
const MERGED_EDGE_COST: usize = 8;
/// A search for a route gives up after this many nodes.
const ROUTE_LIMIT: usize = 200_000;

/// A question is the best of this many separating words, judged on this many candidates.
const WORDS_TRIED: usize = 6;
const CANDIDATES_JUDGED: usize = 20;
/// The steps that a question costs beside its own, to get there and to home.
const QUESTION_OVERHEAD: usize = 4;

const QUESTIONS_PER_REPORT: usize = 256;

/// Each node on the way, and the letter to send there.
type Route = Vec<(Node, Letter)>;

impl Learner<'_, '_> {
    /// Asks until every state within reach has all its transitions, and returns true, or until the
    /// record has to be folded afresh.
    pub fn explore(&mut self) -> Result<bool, End> {
        let mut rounds = 0;
        while !self.must_refold(0) {
            self.check_limits()?;
            let here = self.basis.graph.here();
            if !self.basis.graph.is_state(here) && !self.is_at_anchor() {
                self.home()?;
                continue;
            }
            let is_open =
                |node| !self.basis.graph.is_state(node) || self.untried(node).next().is_some();
            let Some((route, goal)) = self.route(1, is_open) else {
                return Ok(!self.surprised && !self.basis.grew_late);
            };
            self.investigate(&route, goal)?;
            rounds += 1;
            if rounds % QUESTIONS_PER_REPORT == 0 {
                self.report(Phase::Exploring);
            }
        }
        Ok(false)
    }

    /// Goes to a frontier node, or takes a transition for the first time, and asks where it is.
    fn investigate(&mut self, route: &Route, goal: Node) -> Result<(), End> {
        let mut entry = Frontier { position: goal, parent: route.last().copied() };
        let is_state = self.basis.graph.is_state(goal);
        if (!is_state && self.decide(entry)?) || !self.travel(route)? {
            return Ok(());
        }
        if is_state {
            let untried: Word = self.untried(goal).collect();
            let Some(&letter) = untried.choose(&mut self.rng) else { return Ok(()) };
            if !self.send(letter)? {
                return Ok(());
            }
            entry = Frontier { position: self.record.end(), parent: Some((goal, letter)) };
            if self.decide(entry)? {
                return Ok(());
            }
        }
        self.ask()?;
        self.basis.asked(self.basis.graph.node(entry.position));
        self.decide(entry).map(drop)
    }

    /// Whether the record settles what `entry` is.
    fn decide(&mut self, entry: Frontier) -> Result<bool, End> {
        match self.basis.decide(entry) {
            Verdict::Open => Ok(false),
            Verdict::Merged | Verdict::Promoted(None) => Ok(true),
            Verdict::Promoted(Some(suspect)) => self.confirm(suspect).map(|()| true),
        }
    }

    fn untried(&self, node: Node) -> impl Iterator<Item = Letter> {
        let graph = &self.basis.graph;
        let complete = graph.edges(node).count() == self.record.alphabet_size;
        let letters = if complete { 0..0 } else { self.record.alphabet() };
        letters.filter(move |&letter| graph.edge(node, letter).is_none())
    }

    /// Sends words that tell the candidates for the current node apart, for as long as any do.
    fn ask(&mut self) -> Result<(), End> {
        let here = self.basis.graph.here();
        let mut live: Vec<Node> =
            self.basis.candidates(here).iter().map(|&(state, _)| state).collect();
        let mut asked = false;
        while let Some(word) = self.best_question(&live) {
            asked = true;
            for letter in word {
                if !self.send(letter)? {
                    return Ok(());
                }
                let (graph, answer) =
                    (&self.basis.graph, self.record.answers[self.record.end() - 1]);
                let edges = live.iter().filter_map(|&node| graph.edge(node, letter));
                live =
                    edges.filter(|edge| edge.answer == answer).map(|e| graph.target(e)).collect();
            }
            live.sort_unstable();
            live.dedup();
        }
        if !asked {
            // Nothing separates the candidates, so try something that is new here.
            let untried: Word =
                self.untried(here).filter(|&l| Some(l) != self.record.restart).collect();
            let known =
                |letter: &Letter| live.iter().any(|&n| self.basis.graph.edge(n, *letter).is_some());
            let telling: Word = untried.iter().copied().filter(known).collect();
            let letter = telling.choose(&mut self.rng).or(untried.choose(&mut self.rng)).copied();
            let letter = letter.unwrap_or_else(|| self.random_letter());
            self.send(letter)?;
            self.home()?;
        }
        Ok(())
    }

    /// The word that separates most pairs of `nodes` for its cost.
    fn best_question(&mut self, nodes: &[Node]) -> Option<Word> {
        if nodes.len() < 2 {
            return None;
        }
        let graph = &self.basis.graph;
        let judged: Vec<Node> = nodes.sample(&mut self.rng, CANDIDATES_JUDGED).copied().collect();
        // `h` comes free, since it has to be sent afterwards anyway.
        let mut words =
            Vec::from_iter(self.record.restart.is_none().then(|| (self.homing.word.clone(), 0)));
        for pair in judged.windows(2).take(WORDS_TRIED) {
            let witness = graph.witness(pair[0], pair[1]);
            if let Some(word) = witness.filter(|word| words.iter().all(|(known, _)| known != word))
            {
                let cost = word.iter().map(|&letter| self.cost(letter)).sum();
                words.push((word, cost));
            }
        }
        let merit = |word: &Word, cost: usize| {
            let responses: Vec<Vec<Answer>> =
                judged.iter().map(|&node| graph.answers(node, word).collect()).collect();
            pairs_apart(&responses) as f64 / (cost + QUESTION_OVERHEAD) as f64
        };
        let rated = words.into_iter().map(|(word, cost)| (merit(&word, cost), word));
        rated
            .filter(|(merit, _)| *merit > 0.0)
            .max_by(|a, b| a.0.total_cmp(&b.0))
            .map(|(_, word)| word)
    }

    /// Repeats the word that sets a new state apart, on it and on its rival, by the surest routes.
    ///
    /// If the state is spurious, one of the two answers is a surprise, and the next fold blames a
    /// merge nearer to the wrong one. So this is a binary search of the counterexample.
    pub fn confirm(&mut self, suspect: Suspect) -> Result<(), End> {
        for node in [suspect.state, suspect.rival] {
            let experiment = (self.basis.ancestry(node).collect(), suspect.witness.clone());
            if self.must_refold(self.basis.graph.work()) || !self.confirmed.insert(experiment) {
                continue;
            }
            self.home()?;
            if let Some((route, _)) = self.route(MERGED_EDGE_COST, |at| at == node)
                && self.travel(&route)?
            {
                self.play(&suspect.witness)?;
            }
        }
        Ok(())
    }

    /// Follows a route until a step is a surprise, and returns whether none was.
    fn travel(&mut self, route: &Route) -> Result<bool, End> {
        for &(_, letter) in route {
            if !self.send(letter)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The cheapest way from here to a goal.
    fn route(&self, merged_cost: usize, is_goal: impl Fn(Node) -> bool) -> Option<(Route, Node)> {
        let graph = &self.basis.graph;
        let mut reached: FxHashMap<Node, Option<(Node, Letter)>> = FxHashMap::default();
        let mut queue = BinaryHeap::from([Reverse((0, graph.here(), None))]);
        while let Some(Reverse((cost, node, by))) = queue.pop() {
            if reached.contains_key(&node) || reached.len() > ROUTE_LIMIT {
                continue;
            }
            reached.insert(node, by);
            if is_goal(node) {
                let mut route: Route =
                    std::iter::successors(by, |(node, _)| reached[node]).collect();
                route.reverse();
                return Some((route, node));
            }
            for edge in graph.edges(node) {
                let (target, by) = (graph.target(edge), (node, edge.letter));
                if !reached.contains_key(&target) {
                    let sure = merged_cost == 1 || self.basis.parents.get(&target) == Some(&by);
                    let price = self.cost(edge.letter).max(if sure { 1 } else { merged_cost });
                    queue.push(Reverse((cost + price, target, Some(by))));
                }
            }
        }
        None
    }

    fn cost(&self, letter: Letter) -> usize {
        if Some(letter) == self.record.restart { RESTART_COST } else { 1 }
    }
}

fn pairs_apart(responses: &[Vec<Answer>]) -> usize {
    let differ = |a: &[Answer], b: &[Answer]| a.iter().zip(b).any(|(a, b)| a != b);
    let earlier = |(index, a): (usize, &Vec<Answer>)| {
        responses[..index].iter().filter(|b| differ(a, b)).count()
    };
    responses.iter().enumerate().map(earlier).sum()
}
