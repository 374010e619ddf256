//! Which boxes stand above which.

use std::collections::VecDeque;

use super::Problem;

/// The rank of each box, from 0 at the root.
pub fn ranks(problem: &Problem) -> Vec<usize> {
    let mut successors = vec![Vec::new(); problem.boxes.len()];
    for link in &problem.links {
        successors[link.source].push(link.target);
    }
    let visits = breadth_first(&successors, problem.root);
    if problem.compact { in_even_rows(&visits) } else { by_longest_path(&successors, &visits) }
}

/// Every box, nearest to the root first. What the root does not reach comes last.
fn breadth_first(successors: &[Vec<usize>], root: usize) -> Vec<usize> {
    let mut seen = vec![false; successors.len()];
    let mut visits = Vec::new();
    for start in std::iter::once(root).chain(0..successors.len()) {
        let mut queue = VecDeque::from([start]);
        while let Some(node) = queue.pop_front() {
            if !std::mem::replace(&mut seen[node], true) {
                visits.push(node);
                queue.extend(&successors[node]);
            }
        }
    }
    visits
}

/// The root alone, then rows of equal length, nearest boxes first.
fn in_even_rows(visits: &[usize]) -> Vec<usize> {
    let row_length = visits.len().isqrt();
    let mut ranks = vec![0; visits.len()];
    for (position, &node) in visits.iter().enumerate() {
        ranks[node] = position.div_ceil(row_length);
    }
    ranks
}

/// Every link points down, but for those that close a cycle. No two linked boxes share a rank.
fn by_longest_path(successors: &[Vec<usize>], visits: &[usize]) -> Vec<usize> {
    let order = topological_order(successors, visits);
    let mut position = vec![0; order.len()];
    for (index, &node) in order.iter().enumerate() {
        position[node] = index;
    }
    let mut earlier = vec![Vec::new(); order.len()];
    for (source, targets) in successors.iter().enumerate() {
        for &target in targets {
            let is_forward = position[source] < position[target];
            let (upper, lower) = if is_forward { (source, target) } else { (target, source) };
            earlier[lower].push(upper);
        }
    }
    let mut ranks = vec![0; order.len()];
    for &node in &order[1..] {
        ranks[node] = earlier[node].iter().map(|&upper| ranks[upper] + 1).max().unwrap_or(1);
    }
    ranks
}

/// Reversed post-order of a depth-first search from each visit in turn.
fn topological_order(successors: &[Vec<usize>], visits: &[usize]) -> Vec<usize> {
    let mut seen = vec![false; successors.len()];
    let mut order = Vec::new();
    for &start in visits {
        let first = order.len();
        let mut stack = Vec::new();
        if !std::mem::replace(&mut seen[start], true) {
            stack.push((start, successors[start].iter()));
        }
        while let Some((node, rest)) = stack.last_mut() {
            match rest.find(|&&next| !std::mem::replace(&mut seen[next], true)) {
                Some(&next) => stack.push((next, successors[next].iter())),
                None => {
                    order.push(*node);
                    stack.pop();
                }
            }
        }
        order[first..].reverse();
    }
    order
}
