//! Going to what the trace leaves open, and asking the system.

use rand::seq::IndexedRandom;

use super::basis::{Basis, Frontier, Suspect, Verdict};
use super::graph::Node;
use super::learner::{End, Learner};
use super::route::{Route, cost};
use super::trace::{Answer, Letter, Word};
use crate::learn::session::Phase;

/// What an edge costs that rests on a merge, when the point of a route is to be sure of its end.
const MERGED_EDGE_COST: usize = 8;

/// A query is the best of this many separating words, judged on this many candidates.
const WORDS_TRIED: usize = 6;
const CANDIDATES_JUDGED: usize = 20;
/// The steps that a query costs beside its own, to get there and to home.
const QUERY_OVERHEAD: usize = 4;

/// Homing may keep ending in a quarantined node. After this many tries, only a fold helps.
const MOST_ESCAPES: usize = 5;
const QUERIES_PER_REPORT: usize = 256;

impl Learner<'_, '_> {
    /// Asks until every state within reach has all its transitions, and returns true, or until the
    /// trace has to be folded afresh.
    pub fn explore(&mut self) -> Result<bool, End> {
        let is_open = |basis: &Basis, node| !basis.graph.is_complete(node);
        let (mut rounds, mut escapes) = (0, 0);
        while !self.must_refold() && escapes < MOST_ESCAPES {
            self.check_limits()?;
            self.check_for_noise()?;
            let here = self.basis.graph.here();
            let is_state = self.basis.graph.is_state(here);
            if !is_state && !self.is_at_anchor() {
                self.home()?;
            } else if self.basis.quarantined.contains(&here) {
                let letter = self.random_letter();
                self.send(letter)?;
                escapes += 1;
            } else if is_state && self.basis.lacks_fingerprint(here) {
                self.play(self.homing.opening().clone())?;
            } else if let Some(route) = self.route(1, is_open) {
                self.investigate(&route)?;
                (rounds, escapes) = (rounds + 1, 0);
                if rounds % QUERIES_PER_REPORT == 0 {
                    self.report(Phase::Exploring);
                }
            } else {
                return Ok(!self.is_refuted);
            }
        }
        Ok(false)
    }

    /// Goes to a frontier node, or takes a transition for the first time, and asks where it is.
    fn investigate(&mut self, route: &Route) -> Result<(), End> {
        let goal = route.end;
        let mut entry = Frontier { position: goal, parent: route.steps.last().copied() };
        let is_state = self.basis.graph.is_state(goal);
        if (!is_state && self.decide(entry)?) || !self.play(route.letters())? {
            return Ok(());
        }
        if is_state {
            let Some(&letter) = self.untried(goal).choose(&mut self.rng) else { return Ok(()) };
            entry = Frontier { position: self.trace.end() + 1, parent: Some((goal, letter)) };
            if !self.send(letter)? || self.decide(entry)? {
                return Ok(());
            }
        }
        let position = self.trace.end();
        self.ask()?;
        self.queries.push(position);
        self.basis.graph.note_query(position);
        self.decide(entry).map(drop)
    }

    /// Whether the trace settles what `entry` is.
    fn decide(&mut self, entry: Frontier) -> Result<bool, End> {
        match self.basis.decide(entry) {
            Verdict::Open => Ok(false),
            Verdict::Settled => Ok(true),
            Verdict::Suspect(suspect) => self.confirm(suspect).map(|()| true),
        }
    }

    fn untried(&self, node: Node) -> Word {
        let is_untried = |&letter: &Letter| self.basis.graph.edge(node, letter).is_none();
        self.trace.alphabet().filter(is_untried).collect()
    }

    /// Sends words that tell the candidates for the current node apart, for as long as any do.
    fn ask(&mut self) -> Result<(), End> {
        let (here, start) = (self.basis.graph.here(), self.trace.end());
        if self.basis.states.len() > 1 && self.basis.lacks_fingerprint(here) {
            return self.play(self.homing.opening().clone()).map(drop);
        }
        let mut live = self.basis.some_candidates(here);
        while let Some(word) = self.best_query(&live) {
            for letter in word {
                if !self.send(letter)? {
                    return Ok(());
                }
                let (graph, answer) = (&self.basis.graph, self.trace.answers.last().copied());
                let edges = live.iter().filter_map(|&node| graph.edge(node, letter));
                let fitting = edges.filter(|edge| Some(edge.answer) == answer);
                live = fitting.map(|edge| edge.target).collect();
            }
            live.sort_unstable();
            live.dedup();
        }
        if self.trace.end() == start { self.try_something_new(here, &live) } else { Ok(()) }
    }

    /// Sends a letter that is new here and, if there is one, known to a candidate. Then homes.
    fn try_something_new(&mut self, here: Node, candidates: &[Node]) -> Result<(), End> {
        let graph = &self.basis.graph;
        let mut untried = self.untried(here);
        untried.retain(|&letter| Some(letter) != self.trace.restart);
        let mut known = untried.clone();
        known.retain(|&letter| candidates.iter().any(|&node| graph.edge(node, letter).is_some()));
        let letter = known.choose(&mut self.rng).or(untried.choose(&mut self.rng)).copied();
        let letter = letter.unwrap_or_else(|| self.random_letter());
        self.send(letter)?;
        self.home()
    }

    /// The word that separates most pairs of `nodes` for its cost.
    fn best_query(&mut self, nodes: &[Node]) -> Option<Word> {
        if nodes.len() < 2 {
            return None;
        }
        let (graph, restart) = (&self.basis.graph, self.trace.restart);
        let judged: Vec<Node> = nodes.sample(&mut self.rng, CANDIDATES_JUDGED).copied().collect();
        // `h` comes free, since it has to be sent afterwards anyway.
        let mut words = vec![(self.homing.opening().clone(), 0)];
        for pair in judged.windows(2).take(WORDS_TRIED) {
            let is_new = |word: &Word| words.iter().all(|(known, _)| known != word);
            if let Some(word) = graph.witness(pair[0], pair[1]).filter(is_new) {
                let step_cost = word.iter().map(|&letter| cost(letter, restart)).sum();
                words.push((word, step_cost));
            }
        }
        let rate = |(word, step_cost): (Word, usize)| {
            let responses: Vec<Vec<Answer>> =
                judged.iter().map(|&node| graph.answers(node, &word).collect()).collect();
            (pairs_apart(&responses) as f64 / (step_cost + QUERY_OVERHEAD) as f64, word)
        };
        let useful = words.into_iter().map(rate).filter(|(merit, _)| *merit > 0.0);
        useful.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, word)| word)
    }

    /// Repeats the word that sets a suspect apart, on it and on its alternative, by the surest
    /// routes. It becomes a state if they answer as before.
    ///
    /// Otherwise the next fold blames a merge nearer to the wrong one, or refutes an anchor. So
    /// this is a binary search of the counterexample.
    pub fn confirm(&mut self, suspect: Suspect) -> Result<(), End> {
        for node in [suspect.node, suspect.alternative] {
            let experiment = (self.basis.ancestry(node).collect(), suspect.witness.clone());
            if self.experiments.contains(&experiment) {
                continue;
            }
            self.home()?;
            let goal = self.basis.graph.node(node);
            let has_arrived = match self.route(MERGED_EDGE_COST, |_, at| at == goal) {
                Some(route) => self.play(route.letters())?,
                // The next fold may open a way.
                None if self.is_refuted => false,
                None => continue,
            };
            if has_arrived {
                self.experiments.insert(experiment);
            }
            if !has_arrived || !self.play(suspect.witness.clone())? {
                self.basis.quarantine(suspect.node);
                return Ok(());
            }
        }
        self.basis.promote(suspect.node);
        Ok(())
    }

    /// The cheapest way from here to a goal, round what has been a counterexample since the last
    /// fold.
    fn route(
        &mut self,
        merged_cost: usize,
        is_goal: impl Fn(&Basis, Node) -> bool,
    ) -> Option<Route> {
        let (basis, restart, is_refuted) = (&self.basis, self.trace.restart, self.is_refuted);
        let steps = |node| basis.graph.edges(node).map(|edge| (edge.letter, edge.target));
        let step_cost = |node, letter, target| {
            let step = (node, letter);
            let is_sure = merged_cost == 1 || basis.parents.get(&target) == Some(&step);
            let is_closed = is_refuted
                && (basis.quarantined.contains(&target) || basis.blocked.contains(&step));
            (!is_closed).then(|| cost(letter, restart).max(if is_sure { 1 } else { merged_cost }))
        };
        self.router.cheapest(basis.graph.here(), steps, step_cost, |node| is_goal(basis, node))
    }
}

fn pairs_apart(responses: &[Vec<Answer>]) -> usize {
    let differ = |a: &[Answer], b: &[Answer]| a.iter().zip(b).any(|(a, b)| a != b);
    let earlier = |(index, a): (usize, &Vec<Answer>)| {
        responses[..index].iter().filter(|b| differ(a, b)).count()
    };
    responses.iter().enumerate().map(earlier).sum()
}
