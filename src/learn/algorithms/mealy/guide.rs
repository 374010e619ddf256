//! What the test needs to know of a model: ways to its states, words that tell them apart, and
//! where a missing state is likely to hide.

use rand::RngExt;
use rand::seq::{IndexedRandom, SliceRandom};
use rand_chacha::ChaCha8Rng;
use rustc_hash::FxHashMap;

use super::route::{Router, cost};
use super::table::Table;
use super::trace::{Letter, LetterTrace, Word};
use crate::model::StateId;

/// A separating word is the best of this many. Beside its own steps, it costs about this many to
/// come back for the next.
const WORDS_TRIED: usize = 3;
const WORD_OVERHEAD: usize = 4;
/// The longest cycle that is gone round again and again.
const LONGEST_CYCLE: usize = 3;
/// A loop gets this share of the deep probes of a transition that leads elsewhere.
const SHARE_OF_A_LOOP: f64 = 0.25;

pub struct Guide<'t> {
    table: &'t Table,
    restart: Option<Letter>,
    router: Router,
    /// The alphabet, shuffled again and again so that ties fall differently each time.
    letters: Word,
    /// By transition, at most 1. It is 0 where the answer or the letter promises the target.
    suspicion: Vec<f64>,
}

impl<'t> Guide<'t> {
    pub fn new(table: &'t Table, trace: &LetterTrace) -> Self {
        let effect = |transition| {
            let (state, letter) = table.source(transition);
            let (answer, target) = table.step(state, letter)?;
            let elsewhere = (target != state).then_some(target);
            (!trace.promises(letter, answer)).then_some((answer, elsewhere))
        };
        let effects: Vec<_> = (0..table.transitions()).map(effect).collect();
        let mut peers: FxHashMap<_, f64> = FxHashMap::default();
        effects.iter().flatten().for_each(|&effect| *peers.entry(effect).or_default() += 1.0);
        // What many transitions do alike, such as to report an error and close, is seldom special.
        let suspicion = |effect: Option<_>| effect.map_or(0.0, |e| 1.0 / peers[&e].sqrt());
        Guide {
            table,
            restart: trace.restart,
            router: Router::default(),
            letters: table.alphabet().collect(),
            suspicion: effects.into_iter().map(suspicion).collect(),
        }
    }

    /// The transitions that a state can hide behind.
    pub fn hiding_places(&self) -> usize {
        self.suspicion.iter().filter(|&&suspicion| suspicion > 0.0).count()
    }

    /// How likely it is that one does.
    pub fn suspicion(&self, transition: usize) -> f64 {
        self.suspicion[transition]
    }

    /// There are too many deep probes to make them all, so they go to the most special transitions.
    pub fn deep_suspicion(&self, transition: usize) -> f64 {
        let (source, letter) = self.table.source(transition);
        let share = if self.is_move(source, letter) { 1.0 } else { SHARE_OF_A_LOOP };
        self.suspicion[transition] * self.suspicion[transition] * share
    }

    /// Whether `letter` leads to another state, and not by a restart.
    pub fn is_move(&self, state: StateId, letter: Letter) -> bool {
        self.table.target(state, letter) != state && Some(letter) != self.restart
    }

    /// One of `letters` to send after `transition`. The same letter comes first, as many systems
    /// answer differently the second time.
    pub fn most_telling(
        &self,
        transition: usize,
        letters: impl Iterator<Item = Letter>,
        rng: &mut ChaCha8Rng,
    ) -> Option<Letter> {
        let (_, again) = self.table.source(transition);
        letters.max_by_key(|&letter| (letter == again, rng.random::<u32>()))
    }

    /// The letters, those that do something special in `state` first.
    pub fn by_suspicion(&self, state: StateId) -> Word {
        let suspicion = |&letter: &Letter| self.suspicion[self.table.index(state, letter)];
        let mut letters = self.letters.clone();
        letters.sort_by(|a, b| suspicion(b).total_cmp(&suspicion(a)));
        letters
    }

    /// A letter that tends to do something special, and so to keep out of sinks.
    pub fn lively_letter(&self, state: StateId, rng: &mut ChaCha8Rng) -> Letter {
        let weight = |&letter: &Letter| {
            let suspicion = self.suspicion[self.table.index(state, letter)];
            suspicion * suspicion.sqrt()
        };
        self.letters.choose_weighted(rng, weight).map_or(self.letters[0], |&letter| letter)
    }

    /// One of the cheapest words whose last step takes a wanted transition.
    pub fn way(
        &mut self,
        from: StateId,
        rng: &mut ChaCha8Rng,
        mut is_wanted: impl FnMut(usize) -> bool,
    ) -> Option<Word> {
        let (table, restart) = (self.table, self.restart);
        self.letters.shuffle(rng);
        let letters = &self.letters;
        let steps = |state| letters.iter().map(move |&l| (l, table.target(state, l)));
        let step_cost = |_, letter, _| Some(cost(letter, restart));
        let mut last = None;
        let route = self.router.cheapest(from, steps, step_cost, |state| {
            last = letters.iter().copied().find(|&letter| is_wanted(table.index(state, letter)));
            last.is_some()
        })?;
        Some(route.steps.into_iter().map(|(_, letter)| letter).chain(last).collect())
    }

    /// A short word that separates `state` from one of its first `alternatives` and from many
    /// others, if there is one. A missing state is likeliest to lead to a near twin of the expected
    /// target.
    pub fn separator(
        &mut self,
        state: StateId,
        alternatives: &[StateId],
        rng: &mut ChaCha8Rng,
    ) -> Option<Word> {
        let table = self.table;
        let merit = |word: &Word| {
            let separated = alternatives
                .iter()
                .filter(|&&alternative| table.separates(word, state, alternative));
            separated.count() as f64 / (word.len() + WORD_OVERHEAD) as f64
        };
        let word = |_| {
            self.letters.shuffle(rng);
            table.witness(
                state,
                *alternatives[..WORDS_TRIED.min(alternatives.len())].choose(rng)?,
                &self.letters,
            )
        };
        let words = (0..WORDS_TRIED.min(alternatives.len())).filter_map(word);
        words.map(|word| (merit(&word), word)).max_by(|a, b| a.0.total_cmp(&b.0)).map(|best| best.1)
    }

    /// The shortest cycle that ends with `transition`, if it is short and needs no restart.
    pub fn cycle(&self, transition: usize) -> Option<Word> {
        let (source, letter) = self.table.source(transition);
        let start = self.table.target(source, letter);
        let mut cycle = (0..LONGEST_CYCLE).find_map(|length| self.walk(start, source, length))?;
        cycle.push(letter);
        Some(cycle)
    }

    /// The first word of `length` letters, none a restart, that leads from one state to another.
    fn walk(&self, from: StateId, to: StateId, length: usize) -> Option<Word> {
        if length == 0 {
            return (from == to).then(Word::new);
        }
        self.table.alphabet().filter(|&letter| Some(letter) != self.restart).find_map(|letter| {
            let mut word = self.walk(self.table.target(from, letter), to, length - 1)?;
            word.insert(0, letter);
            Some(word)
        })
    }
}
