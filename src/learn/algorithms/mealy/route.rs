//! Cheapest ways through a graph whose steps have small costs: Dial's algorithm.

use super::trace::Letter;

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

/// A node, and the earlier visit and the letter that lead to it. The first visit is the start.
#[derive(Clone, Copy)]
struct Visit {
    node: u32,
    from: u32,
    letter: Letter,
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
    Visited(u32),
}

impl Router {
    /// `steps` gives the letter and target of each step from a node. `step_cost` gives the cost of
    /// a step by its source, letter and target, or nothing if it is closed.
    pub fn cheapest<Steps: Iterator<Item = (Letter, usize)>>(
        &mut self,
        start: usize,
        steps: impl Fn(usize) -> Steps,
        step_cost: impl Fn(usize, Letter, usize) -> Option<usize>,
        mut is_goal: impl FnMut(usize) -> bool,
    ) -> Option<Route> {
        self.visits.drain(..).for_each(|visit| self.is_visited[visit.node as usize] = false);
        self.buckets.iter_mut().for_each(Vec::clear);
        self.buckets[0].push(Waiting::ToBeVisited(Visit {
            node: start as u32,
            from: 0,
            letter: 0,
        }));
        let (mut now, mut last) = (0, 0);
        while now <= last {
            while let Some(waiting) = self.buckets[now % BUCKETS].pop() {
                let from = match waiting {
                    Waiting::Visited(index) => index,
                    Waiting::ToBeVisited(visit) if self.has_visited(visit.node as usize) => {
                        continue;
                    }
                    Waiting::ToBeVisited(visit) if is_goal(visit.node as usize) => {
                        return Some(self.route_to(visit));
                    }
                    Waiting::ToBeVisited(visit) => self.visit(visit),
                };
                let source = self.visits[from as usize].node as usize;
                for (letter, node) in steps(source) {
                    if self.has_visited(node) {
                        continue;
                    }
                    let Some(cost) = step_cost(source, letter, node) else { continue };
                    let visit = Visit { node: node as u32, from, letter };
                    let waiting = match cost {
                        1 if is_goal(node) => return Some(self.route_to(visit)),
                        1 => Waiting::Visited(self.visit(visit)),
                        _ => Waiting::ToBeVisited(visit),
                    };
                    self.buckets[(now + cost) % BUCKETS].push(waiting);
                    last = last.max(now + cost);
                }
            }
            now += 1;
        }
        None
    }

    fn has_visited(&self, node: usize) -> bool {
        self.is_visited.get(node) == Some(&true)
    }

    /// Makes a visit, and numbers it.
    #[inline]
    fn visit(&mut self, visit: Visit) -> u32 {
        let node = visit.node as usize;
        if self.is_visited.len() <= node {
            self.is_visited.resize(node + 1, false);
        }
        self.is_visited[node] = true;
        self.visits.push(visit);
        self.visits.len() as u32 - 1
    }

    fn route_to(&mut self, goal: Visit) -> Route {
        let (mut steps, mut index) = (Vec::new(), self.visit(goal));
        while index > 0 {
            let Visit { from, letter, .. } = self.visits[index as usize];
            steps.push((self.visits[from as usize].node as usize, letter));
            index = from;
        }
        steps.reverse();
        Route { steps, end: goal.node as usize }
    }
}
