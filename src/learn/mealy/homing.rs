//! The homing sequence `h`, which stands in for a reset.
//!
//! Wherever the record holds `h` with the same response, the system is taken to have ended in the
//! same state: an *anchor*. Different answers after one response refute it.

use std::cmp::Reverse;

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::graph::{Clash, Graph};
use super::record::{Answer, GAP, Letter, Position, Record, Word};

/// Another word is sought among this many of the latest steps.
const MINING_WINDOW: usize = 40_000;
/// The longest word that is sought in an inherited trace.
const LONGEST_MINED: usize = 64;

type ByResponse<T> = IndexMap<Vec<Answer>, T, FxBuildHasher>;

#[derive(Default)]
pub struct Homing {
    pub word: Word,
    /// Where each response first ended, or nothing if it is refuted.
    anchors: ByResponse<Option<Position>>,
    /// How often `word` has been lengthened.
    pub extensions: usize,
}

/// What the latest steps say of where the system is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Arrival {
    /// They do not spell `h`.
    Elsewhere,
    Refuted,
    NewAnchor,
    Anchor(Position),
}

/// What the record says of a word as a homing sequence.
struct Trial {
    anchors: ByResponse<Option<Position>>,
    /// The shortest continuation that refutes a response.
    refutation: Option<Word>,
    holds: bool,
}

impl Homing {
    /// The word that the record supports best.
    pub fn first(record: &Record, graph: &mut Graph) -> Self {
        let word = match record.restart {
            Some(restart) => vec![restart],
            None => mine(record, graph, LONGEST_MINED, 2).unwrap_or(vec![0]),
        };
        Homing { word, ..Homing::default() }
    }

    /// Merges the ends of equal responses, after changing `h` if it fails too often or the learner
    /// is `stuck` among refuted responses. Returns whether it changed.
    pub fn anchor(&mut self, record: &Record, graph: &mut Graph, mut stuck: bool) -> bool {
        let mut changed = false;
        loop {
            let ends = occurrences(record, &self.word, 0);
            let trial = try_word(record, graph, self.word.len(), &ends);
            match trial.refutation {
                Some(refutation) if stuck || !trial.holds => {
                    graph.roll_back(0);
                    let recent = ends.iter().filter(|&&end| end > window_start(record)).count();
                    let rival = mine(record, graph, self.word.len(), recent / 2);
                    match rival.filter(|rival| !stuck && !changed && *rival != self.word) {
                        Some(rival) => self.word = rival,
                        None => {
                            self.word.extend(refutation);
                            self.extensions += 1;
                        }
                    }
                    (changed, stuck) = (true, false);
                }
                _ => {
                    graph.commit();
                    self.anchors = trial.anchors;
                    return changed;
                }
            }
        }
    }

    /// Looks at the end of the record, and remembers a response that is new.
    pub fn arrive(&mut self, record: &Record) -> Arrival {
        if !record.letters.ends_with(&self.word) {
            return Arrival::Elsewhere;
        }
        let response = &record.answers[record.end() - self.word.len()..];
        match self.anchors.get(response) {
            Some(&Some(anchor)) if anchor == record.end() => Arrival::NewAnchor,
            Some(&Some(anchor)) => Arrival::Anchor(anchor),
            Some(None) => Arrival::Refuted,
            None => {
                self.anchors.insert(response.to_vec(), Some(record.end()));
                Arrival::NewAnchor
            }
        }
    }

    /// What is left of `h` if the latest steps count as its beginning. Never empty.
    pub fn remainder(&self, record: &Record) -> Word {
        let begun = (0..self.word.len()).rfind(|&n| record.letters.ends_with(&self.word[..n]));
        self.word[begun.unwrap_or(0)..].to_vec()
    }

    pub fn anchors(&self) -> impl Iterator<Item = Position> {
        self.anchors.values().flatten().copied()
    }
}

fn window_start(record: &Record) -> Position {
    record.end().saturating_sub(MINING_WINDOW)
}

/// The positions at which `word` ends.
fn occurrences(record: &Record, word: &[Letter], from: Position) -> Vec<Position> {
    let windows = record.letters[from..].windows(word.len()).zip(from + word.len()..);
    windows
        .filter(|(window, _)| window[0] == word[0] && *window == word)
        .map(|(_, end)| end)
        .collect()
}

/// Merges the `ends` of equal responses, and leaves it to the caller to commit or roll back.
fn try_word(record: &Record, graph: &mut Graph, length: usize, ends: &[Position]) -> Trial {
    let mut groups: IndexMap<&[Answer], Vec<Position>, FxBuildHasher> = IndexMap::default();
    for &end in ends {
        groups.entry(&record.answers[end - length..end]).or_default().push(end);
    }
    groups.sort_by_cached_key(|_, group| Reverse(group.len()));
    let mut trial = Trial { anchors: ByResponse::default(), refutation: None, holds: true };
    let (mut repeats, mut refuted) = (0, 0);
    for (response, group) in groups {
        let checkpoint = graph.checkpoint();
        let merged = group[1..].iter().try_for_each(|&end| graph.try_merge(group[0], end));
        trial.anchors.insert(response.to_vec(), merged.is_ok().then_some(group[0]));
        repeats += group.len() - 1;
        if let Err(Clash(word)) = merged {
            graph.roll_back(checkpoint);
            refuted += group.len() - 1;
            if trial.refutation.as_ref().is_none_or(|shortest| word.len() < shortest.len()) {
                trial.refutation = Some(word);
            }
        }
    }
    trial.holds = refuted * 20 <= repeats;
    trial
}

/// The most frequent word that the record does not refute: a single letter, or a word that occurs
/// at least `support` times. Each letter is grown by the letter that follows most often.
fn mine(record: &Record, graph: &mut Graph, longest: usize, support: usize) -> Option<Word> {
    let mut best: Option<((bool, usize), Word)> = None;
    for first in record.alphabet() {
        let mut word = vec![first];
        let mut ends = occurrences(record, &word, window_start(record));
        while word.len() <= longest
            && ends.len() >= if word.len() == 1 { 1 } else { support.max(2) }
        {
            let holds = try_word(record, graph, word.len(), &ends).holds;
            graph.roll_back(0);
            if holds {
                let merit = (word.len() == 1, ends.len());
                if best.as_ref().is_none_or(|(best, _)| merit > *best) {
                    best = Some((merit, word));
                }
                break;
            }
            let follows = |end: Position| record.letters.get(end).copied().unwrap_or(GAP);
            let count = |letter| ends.iter().filter(|&&end| follows(end) == letter).count();
            let next = record.alphabet().max_by_key(|&letter| count(letter))?;
            ends = ends.iter().filter(|&&end| follows(end) == next).map(|end| end + 1).collect();
            word.push(next);
        }
    }
    best.map(|(_, word)| word)
}
