//! The first answers of each state to the opening of `h`, which tell most nodes apart without a
//! walk.

use rustc_hash::FxHashMap;

use super::trace::Answer;

/// An answer keeps this many bits, and a fingerprint has room for this many answers.
const BITS: usize = 4;
const ROOM: usize = u64::BITS as usize / BITS;
const MASK: u64 = (1 << BITS) - 1;

/// By default nothing is known, and it fits every other.
#[derive(Clone, Copy, Default)]
pub struct Fingerprint {
    answers: u64,
    length: usize,
}

impl Fingerprint {
    pub fn of(answers: impl Iterator<Item = Answer>) -> Self {
        answers.take(ROOM).fold(Fingerprint::default(), |print, answer| Fingerprint {
            answers: print.answers | (u64::from(answer) & MASK) << (BITS * print.length),
            length: print.length + 1,
        })
    }

    fn fits(self, other: Fingerprint) -> bool {
        let common = (self.answers ^ other.answers).trailing_zeros() as usize / BITS;
        common >= self.length.min(other.length)
    }
}

/// States are numbered in the order in which they were added, and the lists are in that order.
pub struct Fingerprints {
    full_length: usize,
    prints: Vec<Fingerprint>,
    /// The states with each fingerprint of full length, and those with a shorter one.
    full: FxHashMap<u64, Vec<usize>>,
    partial: Vec<usize>,
}

impl Fingerprints {
    pub fn new(opening_length: usize) -> Self {
        let full_length = opening_length.min(ROOM);
        Fingerprints {
            full_length,
            prints: Vec::new(),
            full: FxHashMap::default(),
            partial: Vec::new(),
        }
    }

    pub fn push(&mut self, print: Fingerprint) {
        let state = self.prints.len();
        self.prints.push(Fingerprint::default());
        self.partial.push(state);
        self.lengthen(state, print);
    }

    /// Whether less is known of a state than `print` holds.
    pub fn is_shorter(&self, state: usize, print: Fingerprint) -> bool {
        self.prints[state].length < print.length
    }

    /// Replaces a fingerprint that is not yet of full length.
    pub fn lengthen(&mut self, state: usize, print: Fingerprint) {
        self.prints[state] = print;
        if print.length == self.full_length {
            self.partial.retain(|&other| other != state);
            let peers = self.full.entry(print.answers).or_default();
            peers.insert(peers.partition_point(|&peer| peer < state), state);
        }
    }

    /// The first state from `first` on that `print` fits.
    pub fn next_fitting(&self, print: Fingerprint, first: usize) -> Option<usize> {
        let fits = |&state: &usize| print.fits(self.prints[state]);
        if print.length < self.full_length {
            return (first..self.prints.len()).find(fits);
        }
        let next_in = |states: &Vec<usize>| {
            states[states.partition_point(|&state| state < first)..].iter().copied().find(fits)
        };
        self.full.get(&print.answers).into_iter().chain([&self.partial]).filter_map(next_in).min()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn states_that_fit_come_in_order_however_much_is_known() {
        let print = |answers: &[Answer]| Fingerprint::of(answers.iter().copied());
        let fitting = |prints: &Fingerprints, answers: &[Answer]| {
            let next = |first| prints.next_fitting(print(answers), first);
            Vec::from_iter(std::iter::successors(next(0), |state| next(state + 1)))
        };
        let mut prints = Fingerprints::new(2);
        for answers in [&[1][..], &[1, 2], &[], &[1, 0], &[3], &[1, 2]] {
            prints.push(print(answers));
        }
        assert_eq!(fitting(&prints, &[1, 2]), [0, 1, 2, 5]);
        assert_eq!(fitting(&prints, &[1]), [0, 1, 2, 3, 5]);
        prints.lengthen(0, print(&[1, 2]));
        prints.lengthen(2, print(&[1, 0]));
        assert_eq!(fitting(&prints, &[1, 2]), [0, 1, 5]);
    }
}
