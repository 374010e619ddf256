//! Cheapest ways through a graph whose steps have small costs: Dial's algorithm.

use super::record::Letter;

/// What a restart costs, in steps. No step costs more.
const RESTART_COST: usize = 12;
const BUCKETS: usize = RESTART_COST + 1;

pub fn cost(letter: Letter, restart: Option<Letter>) -> usize {
    if Some(letter) == restart { RESTART_COST } else { 1 }
}

/// A way: each node on it with the letter to send there, and where it ends.
pub struct Route {
    pub steps: Vec<(usize, Letter)>,
    pub end: usize,
}

impl Route {
    pub fn letters(&self) -> impl Iterator<Item = Letter> {
        self.steps.iter().map(|&(_, letter)| letter)
    }
}

/// A node, and the earlier visit and the letter that lead to it.
#[derive(Clone, Copy)]
struct Visit {
    node: usize,
    from: Option<(usize, Letter)>,
}

/// Most searches end within a few nodes of a large graph, so the buffers are kept between them.
#[derive(Default)]
pub struct Router {
    visits: Vec<Visit>,
    is_visited: Vec<bool>,
    /// What is waiting, by its cost modulo the number of buckets.
    buckets: [Vec<Waiting>; BUCKETS],
}

/// The end of a step of cost 1 is visited at once, as no way to it can be cheaper. That spares the
/// search the successors of its last and largest layer.
#[derive(Clone, Copy)]
enum Waiting {
    ToBeVisited(Visit),
    Visited(usize),
}

impl Router {
    /// `steps` gives the letter, target and cost of each step from a node.
    pub fn cheapest<Steps: Iterator<Item = (Letter, usize, usize)>>(
        &mut self,
        start: usize,
        steps: impl Fn(usize) -> Steps,
        mut is_goal: impl FnMut(usize) -> bool,
    ) -> Option<Route> {
        self.visits.drain(..).for_each(|visit| self.is_visited[visit.node] = false);
        self.buckets.iter_mut().for_each(Vec::clear);
        self.buckets[0].push(Waiting::ToBeVisited(Visit { node: start, from: None }));
        let (mut now, mut last) = (0, 0);
        while now <= last {
            while let Some(waiting) = self.buckets[now % BUCKETS].pop() {
                let index = match waiting {
                    Waiting::Visited(index) => index,
                    Waiting::ToBeVisited(visit) => match self.visit(visit) {
                        Some(_) if is_goal(visit.node) => return Some(self.route_to(visit)),
                        Some(index) => index,
                        None => continue,
                    },
                };
                for (letter, node, cost) in steps(self.visits[index].node) {
                    let visit = Visit { node, from: Some((index, letter)) };
                    let waiting = match (cost == 1).then(|| self.visit(visit)) {
                        Some(Some(_)) if is_goal(node) => return Some(self.route_to(visit)),
                        Some(Some(index)) => Waiting::Visited(index),
                        Some(None) => continue,
                        None if self.is_visited.get(node) == Some(&true) => continue,
                        None => Waiting::ToBeVisited(visit),
                    };
                    self.buckets[(now + cost) % BUCKETS].push(waiting);
                    last = last.max(now + cost);
                }
            }
            now += 1;
        }
        None
    }

    /// Numbers a visit, unless its node has had one.
    fn visit(&mut self, visit: Visit) -> Option<usize> {
        if self.is_visited.len() <= visit.node {
            self.is_visited.resize(visit.node + 1, false);
        }
        let is_first = !std::mem::replace(&mut self.is_visited[visit.node], true);
        is_first.then(|| {
            self.visits.push(visit);
            self.visits.len() - 1
        })
    }

    fn route_to(&self, goal: Visit) -> Route {
        let links = std::iter::successors(goal.from, |&(visit, _)| self.visits[visit].from);
        let mut steps: Vec<_> =
            links.map(|(visit, letter)| (self.visits[visit].node, letter)).collect();
        steps.reverse();
        Route { steps, end: goal.node }
    }
}
