//! What the test needs to know of a model: ways to its states, and words that identify them.

use rand::RngExt;
use rand::seq::{IndexedRandom, SliceRandom};
use rand_chacha::ChaCha8Rng;

use super::explore::RESTART_COST;
use super::record::{Letter, Word};
use super::table::Table;
use crate::model::StateId;

const UNREACHABLE: u16 = u16::MAX;

/// Everything is worked out for a state when it is first needed.
pub struct Guide<'t> {
    table: &'t Table,
    restart: Option<Letter>,
    /// The transitions into each state.
    sources: Vec<Vec<(StateId, Letter)>>,
    /// For each goal, the distance to it from each state.
    distances: Vec<Vec<u16>>,
    /// For each state, words that between them separate it from all others.
    identifiers: Vec<Vec<Word>>,
}

impl<'t> Guide<'t> {
    pub fn new(table: &'t Table, restart: Option<Letter>) -> Self {
        let mut sources = vec![Vec::new(); table.len()];
        for state in 0..table.len() {
            for letter in 0..table.alphabet_size as Letter {
                sources[table.target(state, letter)].push((state, letter));
            }
        }
        let (distances, identifiers) =
            (vec![Vec::new(); table.len()], vec![Vec::new(); table.len()]);
        Guide { table, restart, sources, distances, identifiers }
    }

    pub fn distance(&mut self, from: StateId, goal: StateId) -> Option<usize> {
        if self.distances[goal].is_empty() {
            self.distances[goal] = self.distances_to(goal);
        }
        Some(self.distances[goal][from]).filter(|&d| d != UNREACHABLE).map(usize::from)
    }

    fn distances_to(&self, goal: StateId) -> Vec<u16> {
        let mut distances = vec![UNREACHABLE; self.table.len()];
        distances[goal] = 0;
        // Only restarts cost more than one step, so few states are queued twice.
        let mut queue = std::collections::VecDeque::from([goal]);
        while let Some(state) = queue.pop_front() {
            for &(source, letter) in &self.sources[state] {
                let distance = distances[state].saturating_add(self.cost(letter));
                if distance < distances[source] {
                    distances[source] = distance;
                    queue.push_back(source);
                }
            }
        }
        distances
    }

    fn cost(&self, letter: Letter) -> u16 {
        if Some(letter) == self.restart { RESTART_COST as u16 } else { 1 }
    }

    /// The first letter of any of the shortest ways, unless there is no way or no need to go.
    pub fn towards(
        &mut self,
        from: StateId,
        goal: StateId,
        rng: &mut ChaCha8Rng,
    ) -> Option<Letter> {
        let distance = self.distance(from, goal)?;
        let size = self.table.alphabet_size as Letter;
        let offset = rng.random_range(0..size);
        (offset..size).chain(0..offset).find(|&letter| {
            let rest = self.distances[goal][self.table.target(from, letter)];
            usize::from(rest) + usize::from(self.cost(letter)) == distance
        })
    }

    /// A letter that tends to lead where few transitions do, and so away from sinks.
    pub fn lively_letter(&self, state: StateId, rng: &mut ChaCha8Rng) -> Letter {
        let letters: Word = (0..self.table.alphabet_size as Letter).collect();
        let rarity = |&letter: &Letter| {
            1.0 / (self.sources[self.table.target(state, letter)].len()
                * usize::from(self.cost(letter))) as f64
        };
        letters.choose_weighted(rng, rarity).copied().unwrap_or(0)
    }

    /// One of the shortest words that separate two states.
    pub fn witness(&self, a: StateId, b: StateId, rng: &mut ChaCha8Rng) -> Option<Word> {
        let mut order: Word = (0..self.table.alphabet_size as Letter).collect();
        order.shuffle(rng);
        order.sort_by_key(|&letter| self.cost(letter));
        self.table.witness(a, b, &order)
    }

    /// One of the words that identify `state`.
    pub fn identifier(&mut self, state: StateId, rng: &mut ChaCha8Rng) -> Word {
        if self.identifiers[state].is_empty() {
            let mut rivals: Vec<StateId> = (0..self.table.len()).filter(|&s| s != state).collect();
            let mut words = Vec::new();
            while !rivals.is_empty() {
                let rival = rivals.swap_remove(rng.random_range(0..rivals.len()));
                let Some(word) = self.witness(state, rival, rng) else { continue };
                rivals.retain(|&rival| !self.table.separates(&word, state, rival));
                words.push(word);
            }
            self.identifiers[state] = words;
        }
        self.identifiers[state].choose(rng).cloned().unwrap_or_default()
    }
}
