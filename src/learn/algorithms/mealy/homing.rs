//! The homing sequence `h`, which stands in for a reset.
//!
//! Wherever the trace holds `h` with the same response, the system is taken to have ended in the
//! same state: an *anchor*. Different answers after one response refute it, and `h` then goes on
//! with the inputs that showed the difference. It is adaptive: a tree of *stages*, in which a
//! response that needs more has a stage of its own. So the other anchors keep their evidence.

use std::cmp::Reverse;

use indexmap::IndexMap;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::graph::{Clash, Graph};
use super::trace::{Answer, Letter, LetterTrace, Position, Word};

/// A stage is worth keeping when one response fails if it has been played this often, and its
/// responses have come this often on average. Fewer uses are quicker made again than mended.
const USES_OF_A_PROVEN_STAGE: usize = 64;
const USES_OF_A_PROVEN_RESPONSE: usize = 6;
/// A stage with this many responses grows by half as much again as its refutation calls for.
const MANY_RESPONSES: usize = 32;

type StageId = usize;

pub struct Homing {
    /// The first is where `h` begins.
    stages: Vec<Stage>,
    depth: usize,
    /// How often `h` has been lengthened.
    pub refutations: usize,
    /// For each letter that is refuted as a whole `h`, how good a beginning it would be.
    refuted: Vec<Option<isize>>,
    /// The matches that the next step may continue, the oldest first: their stage and its start.
    begun: Vec<(StageId, Position)>,
    /// Whether the trace ends with a whole match.
    pub has_arrived: bool,
}

#[derive(Default)]
struct Stage {
    word: Word,
    /// The letters before this stage.
    depth: usize,
    /// The responses after which `h` goes on.
    next: FxHashMap<Vec<Answer>, StageId>,
    /// Where each other response first ended.
    anchors: IndexMap<Vec<Answer>, Position, FxBuildHasher>,
}

impl Stage {
    /// The letters of `h` up to the end of this stage.
    fn end(&self) -> usize {
        self.depth + self.word.len()
    }
}

/// How the steps from some position follow `h`.
enum Match {
    /// The trace ends before `h` does, in a stage that starts here.
    Begun(StageId, Position),
    Ended(StageId, Position),
}

/// The ends of each response to the last stage played.
type Groups<'r> = IndexMap<(StageId, &'r [Answer]), Vec<Position>, FxBuildHasher>;

impl Homing {
    /// The restart, or else the letter sent most often.
    pub fn new(trace: &LetterTrace) -> Self {
        let refuted = vec![None; trace.alphabet_size];
        let mut homing = Homing {
            stages: Vec::new(),
            depth: 1,
            refutations: 0,
            refuted,
            begun: Vec::new(),
            has_arrived: false,
        };
        homing.start_with(vec![trace.restart.or(homing.unrefuted_letter(trace)).unwrap_or(0)]);
        homing
    }

    fn start_with(&mut self, word: Word) {
        self.stages = vec![Stage { word, ..Stage::default() }];
    }

    fn unrefuted_letter(&self, trace: &LetterTrace) -> Option<Letter> {
        let mut counts = vec![0; trace.alphabet_size];
        for &letter in &trace.letters {
            counts.get_mut(letter as usize).into_iter().for_each(|count| *count += 1);
        }
        let unrefuted = trace.alphabet().filter(|&letter| self.refuted[letter as usize].is_none());
        unrefuted.max_by_key(|&letter| counts[letter as usize])
    }

    /// What `h` begins with, whatever the answers.
    pub fn opening(&self) -> &Word {
        &self.stages[0].word
    }

    /// The length of the longest branch.
    pub fn depth(&self) -> usize {
        self.depth
    }

    pub fn responses(&self) -> usize {
        self.stages.iter().map(|stage| stage.anchors.len()).sum()
    }

    pub fn anchors(&self) -> impl Iterator<Item = Position> {
        self.stages.iter().flat_map(|stage| stage.anchors.values().copied())
    }

    /// Merges the ends of equal responses. If the trace refutes any, it mends `h` instead and
    /// returns false, and the graph is of no more use.
    pub fn anchor(&mut self, trace: &LetterTrace, graph: &mut Graph) -> bool {
        let groups = self.groups(trace);
        self.stages.iter_mut().for_each(|stage| stage.anchors.clear());
        let mut refutations = Vec::new();
        for (&(stage, response), ends) in &groups {
            self.stages[stage].anchors.insert(response.to_vec(), ends[0]);
            if let Err(Clash(word)) = graph.merge_all(ends[0], &ends[1..]) {
                refutations.push((stage, response, word));
            }
        }
        if refutations.is_empty() {
            let begun = |start| match self.follow(trace, start)? {
                Match::Begun(stage, start) => Some((stage, start)),
                Match::Ended(..) => None,
            };
            self.begun =
                (trace.end().saturating_sub(self.depth())..trace.end()).filter_map(begun).collect();
            self.has_arrived = groups.values().flatten().any(|&end| end == trace.end());
            return true;
        }
        // A good beginning has many responses, and little is missing after it.
        let shortest = refutations.iter().map(|(.., word)| word.len()).min().unwrap_or(0);
        if !self.try_another_letter(trace, 2 * groups.len() as isize - shortest as isize) {
            self.refutations += 1;
            refutations.sort_by_key(|(stage, _, word)| (*stage, word.len()));
            for same_stage in refutations.chunk_by(|a, b| a.0 == b.0) {
                self.lengthen(same_stage, &groups);
            }
            if self.has_useless_opening(&groups) {
                self.flatten(trace, &groups);
            }
            self.depth = self.stages.iter().map(Stage::end).max().unwrap_or(1);
        }
        false
    }

    /// The largest first, so that a clash between two is blamed on the one with less support.
    fn groups<'r>(&self, trace: &'r LetterTrace) -> Groups<'r> {
        let mut groups = Groups::default();
        for start in 0..trace.end() {
            if let Some(Match::Ended(stage, end)) = self.follow(trace, start) {
                let response = &trace.answers[end - self.stages[stage].word.len()..end];
                groups.entry((stage, response)).or_default().push(end);
            }
        }
        groups.sort_by_cached_key(|_, ends| Reverse(ends.len()));
        groups
    }

    /// Many systems have one input that homes, so each is tried before `h` grows from the best.
    fn try_another_letter(&mut self, trace: &LetterTrace, merit: isize) -> bool {
        let letter = self.opening()[0] as usize;
        if self.refuted[letter].is_some() {
            return false;
        }
        self.refuted[letter] = Some(merit);
        let best = trace.alphabet().max_by_key(|&letter| self.refuted[letter as usize]);
        self.start_with(vec![self.unrefuted_letter(trace).or(best).unwrap_or(0)]);
        true
    }

    /// A stage that failed soon is too short for most of its responses, and has little to lose, so
    /// it grows as a whole. Otherwise each refuted response gets a stage.
    fn lengthen(&mut self, refutations: &[(StageId, &[Answer], Word)], groups: &Groups) {
        let (id, _, shortest) = &refutations[0];
        let uses = groups.iter().filter(|((stage, _), _)| stage == id).map(|(_, ends)| ends.len());
        let stage = &mut self.stages[*id];
        let responses = stage.anchors.len();
        let proof = USES_OF_A_PROVEN_STAGE.max(USES_OF_A_PROVEN_RESPONSE * responses);
        if stage.next.is_empty() && uses.sum::<usize>() < proof {
            stage.word.extend(shortest);
            if responses >= MANY_RESPONSES {
                // Each change loses the anchors, so a large machine gets there in few changes.
                let mut rng = ChaCha8Rng::seed_from_u64(stage.word.len() as u64);
                let letter = |_| rng.random_range(0..self.refuted.len() as Letter);
                stage.word.extend((0..stage.word.len() / 2).map(letter));
            }
            return;
        }
        let depth = stage.end();
        for (_, response, word) in refutations {
            let next = self.stages.len();
            self.stages[*id].next.insert(response.to_vec(), next);
            self.stages.push(Stage { word: word.clone(), depth, ..Stage::default() });
        }
    }

    /// The states of a large machine are told apart by the opening, so a single letter will not do
    /// unless it homes at times.
    fn has_useless_opening(&self, groups: &Groups) -> bool {
        self.opening().len() == 1
            && groups.len() >= MANY_RESPONSES
            && groups.keys().all(|&(stage, _)| stage > 0)
    }

    /// Makes the longest branch that was played the whole of `h`.
    fn flatten(&mut self, trace: &LetterTrace, groups: &Groups) {
        let branches = groups.iter().map(|(&(stage, _), ends)| (self.stages[stage].end(), ends[0]));
        if let Some((length, end)) = branches.max() {
            self.start_with(trace.letters[end - length..end].to_vec());
        }
    }

    fn follow(&self, trace: &LetterTrace, mut at: Position) -> Option<Match> {
        let mut id = 0;
        loop {
            let (stage, sent) = (&self.stages[id], &trace.letters[at..]);
            if stage.word.iter().zip(sent).any(|(wanted, sent)| wanted != sent) {
                return None;
            }
            let end = at + stage.word.len();
            let Some(response) = trace.answers.get(at..end) else {
                return Some(Match::Begun(id, at));
            };
            match stage.next.get(response) {
                Some(&next) => (id, at) = (next, end),
                None => return Some(Match::Ended(id, end)),
            }
        }
    }

    /// Takes in the last step, and returns the anchor if `h` ends with it. A new response makes a
    /// new anchor.
    pub fn arrive(&mut self, trace: &LetterTrace) -> Option<Position> {
        let step = trace.end() - 1;
        self.begun.push((0, step));
        let mut ended = None;
        self.begun.retain_mut(|(id, start)| {
            let stage = &self.stages[*id];
            let fits = stage.word[step - *start] == trace.letters[step];
            if !fits || *start + stage.word.len() > trace.end() {
                return fits;
            }
            let next = stage.next.get(&trace.answers[*start..]);
            match next {
                Some(&next) => (*id, *start) = (next, trace.end()),
                None => ended = ended.or(Some(*id)),
            }
            next.is_some()
        });
        self.has_arrived = ended.is_some();
        let stage = &mut self.stages[ended?];
        let response = &trace.answers[trace.end() - stage.word.len()..];
        let known = stage.anchors.get(response).copied();
        known.or_else(|| Some(*stage.anchors.entry(response.to_vec()).or_insert(trace.end())))
    }

    /// The next letter of `h`, counting the oldest match as its beginning.
    pub fn next_letter(&self, trace: &LetterTrace) -> Letter {
        let (stage, start) = self.begun.first().copied().unwrap_or((0, trace.end()));
        self.stages[stage].word[trace.end() - start]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{Input, Label, Trace};

    #[test]
    fn a_much_used_letter_does_not_stay_the_opening_of_a_large_machine() {
        let rng = &mut ChaCha8Rng::seed_from_u64(0);
        let mut edge = || (rng.random_range(0..4), rng.random_range(0..200));
        let table: Vec<[(usize, usize); 2]> = (0..200).map(|_| [edge(), edge()]).collect();
        let mut trace = LetterTrace::of(&Trace::default(), &[0, 1].map(Input::plain), 0, None);
        let mut state = 0;
        for _ in 0..20_000 {
            let letter = rng.random_range(trace.alphabet());
            let (output, target) = table[state][letter as usize];
            trace.push(letter, Label::Event(output));
            state = target;
        }
        let mut homing = Homing::new(&trace);
        while !homing.anchor(&trace, &mut Graph::chain(&trace)) {}
        assert!(homing.opening().len() > 1);
    }
}
