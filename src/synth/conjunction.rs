//! The cheapest conjunction of atoms that shuts out a set of examples.

use super::atoms::{Atom, Comparison};
use super::bits;
use super::frame::{ExampleSet, Frame, size};

/// No split costs less than a bare boolean and one more outcome.
pub const CHEAPEST_SPLIT: f64 = bits::PARAMETER + bits::COMPARISON + bits::OUTCOME;

/// How widely guards are searched.
#[derive(Clone, Copy)]
pub struct Breadth {
    /// The pivots that may lie on one path.
    pub pivot_depth: usize,
    /// The most informative pivots that are tried at the top. Below it, only the best is.
    pub pivots: usize,
    /// The atoms that exclude the most examples, each tried as the first of a conjunction.
    pub leading_atoms: usize,
    pub conjuncts: usize,
    pub costliest_conjunction: f64,
}

/// The cheapest conjunction of `atoms` that excludes all of `outside`, if under `limit` bits.
pub fn cover(
    frame: &Frame,
    breadth: Breadth,
    atoms: &[Atom],
    outside: ExampleSet,
    mut limit: f64,
) -> Option<Vec<Comparison>> {
    let mut best = None;
    let mut consider = |chosen: &[&Atom], limit: &mut f64| {
        let least = chosen.iter().map(|a| a.least_bits).sum::<f64>();
        if least < *limit {
            let all = settle_together(frame, chosen, outside);
            if conjunction_bits(&all) < *limit {
                *limit = conjunction_bits(&all);
                best = Some(all);
            }
        }
    };
    let reach = |atom: &Atom| atom.excludes | atom.wildcards;
    let (whole, partial): (Vec<&Atom>, Vec<&Atom>) = atoms
        .iter()
        .filter(|atom| atom.least_bits < limit)
        .partition(|atom| outside & !reach(atom) == 0);
    for atom in whole {
        consider(&[atom], &mut limit);
    }
    if limit <= 2.0 * CHEAPEST_SPLIT {
        return best;
    }
    let worth = |atom: &Atom, left: ExampleSet| size(atom.excludes & left) as f64 / atom.least_bits;
    for first in best_few(&partial, breadth.leading_atoms, |atom| worth(atom, outside)) {
        let (mut chosen, mut left) = (vec![first], outside & !reach(first));
        while left != 0 && chosen.len() < breadth.conjuncts {
            if chosen.iter().map(|a| a.least_bits).sum::<f64>() + CHEAPEST_SPLIT > limit {
                break;
            }
            for &last in partial.iter().filter(|atom| left & !reach(atom) == 0) {
                chosen.push(last);
                consider(&chosen, &mut limit);
                chosen.pop();
            }
            if chosen.len() + 1 == breadth.conjuncts {
                break;
            }
            let useful = partial.iter().filter(|atom| left & !reach(atom) != 0);
            let next =
                useful.map(|atom| (worth(atom, left), atom)).max_by(|a, b| a.0.total_cmp(&b.0));
            let Some(&next) = next.map(|(_, atom)| atom).filter(|atom| atom.excludes & left != 0)
            else {
                break;
            };
            left &= !reach(next);
            chosen.push(next);
        }
    }
    best
}

/// The items with the highest scores, best first. Of equals, the earlier wins.
pub fn best_few<T: Copy>(items: &[T], count: usize, score: impl Fn(T) -> f64) -> Vec<T> {
    let mut best: Vec<(f64, T)> = Vec::with_capacity(count + 1);
    for &item in items {
        let own = score(item);
        if best.len() < count || own > best[count - 1].0 {
            best.insert(best.partition_point(|(other, _)| *other >= own), (own, item));
            best.truncate(count);
        }
    }
    best.into_iter().map(|(_, item)| item).collect()
}

/// Gives each atom the simplest constant that excludes what the others let through.
fn settle_together(frame: &Frame, atoms: &[&Atom], outside: ExampleSet) -> Vec<Comparison> {
    let (mut left, mut settled) = (outside, Vec::new());
    for (index, atom) in atoms.iter().enumerate() {
        let later = atoms[index + 1..].iter().fold(0, |set, a| set | a.excludes | a.wildcards);
        let duty = left & !later;
        if duty != 0 {
            let comparison = atom.settle(frame, duty);
            left &= !comparison.fails_on(frame, left);
            settled.push(comparison);
        }
    }
    settled
}

pub fn conjunction_bits(all: &[Comparison]) -> f64 {
    all.iter().map(|comparison| comparison.bits + bits::SUM).sum::<f64>() - bits::SUM
}
