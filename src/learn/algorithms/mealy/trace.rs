//! The trace as numbered letters and answers.

use std::collections::VecDeque;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::model::{Input, Label, Trace};

/// An input, by its place in the alphabet.
pub type Letter = u32;
/// A label, numbered in order of first appearance.
pub type Answer = u32;
pub type Word = Vec<Letter>;
/// A moment of the trace. Step `t` leads from position `t` to position `t + 1`.
pub type Position = usize;

/// The letter of a step that stands for a gap, during which anything may have happened.
pub const GAP: Letter = Letter::MAX;

pub struct LetterTrace {
    pub letters: Vec<Letter>,
    pub answers: Vec<Answer>,
    pub alphabet_size: usize,
    /// The letter that is known to lead back to position 0.
    pub restart: Option<Letter>,
    labels: IndexSet<Label, FxBuildHasher>,
    /// Inherited steps that are not in the trace yet, by the run that sent them.
    pending: VecDeque<VecDeque<(Letter, Label)>>,
    /// The position before each step of the trace that was there at the start.
    inherited: Vec<Position>,
    /// The position at which that trace ended.
    resumed_at: Position,
}

impl LetterTrace {
    /// The only letter of an input stands for it with any arguments. Other steps outside the
    /// alphabet become gaps, unless their answer promises that nothing changed.
    /// A run ends at each gap in the trace, and at `since`.
    pub fn of(trace: &Trace, alphabet: &[Input], since: usize, restart: Option<Letter>) -> Self {
        let letter_of: FxHashMap<&Input, Letter> = alphabet.iter().zip(0..).collect();
        let only_letter = |input: &Input| {
            let mut own = alphabet.iter().zip(0..).filter(|(letter, _)| letter.id == input.id);
            own.next().filter(|_| own.next().is_none()).map(|(_, letter)| letter)
        };
        const UNSEEN: (Letter, Label) = (GAP, Label::Silent);
        let (mut pending, mut run) = (VecDeque::new(), VecDeque::new());
        let (mut inherited, mut earlier) = (Vec::new(), 0);
        for index in 0..=trace.steps.len() {
            let is_gap = trace.has_gap_before(index);
            run.extend(is_gap.then_some(UNSEEN));
            if (is_gap || index == since) && !run.is_empty() {
                earlier += run.len();
                pending.push_back(std::mem::take(&mut run));
            }
            let Some(step) = trace.steps.get(index) else { break };
            inherited.push(earlier + run.len());
            match letter_of.get(&step.input).copied().or_else(|| only_letter(&step.input)) {
                Some(letter) => run.push_back((letter, step.output.label())),
                None if step.output.label().is_event() => run.push_back(UNSEEN),
                None => {}
            }
        }
        let resumed_at = earlier + run.len();
        pending.extend((!run.is_empty()).then_some(run));
        LetterTrace {
            letters: Vec::new(),
            answers: Vec::new(),
            alphabet_size: alphabet.len(),
            restart,
            labels: IndexSet::default(),
            pending,
            inherited,
            resumed_at,
        }
    }

    pub fn push(&mut self, letter: Letter, label: Label) {
        self.letters.push(letter);
        self.answers.push(self.labels.insert_full(label).0 as Answer);
    }

    /// Whether inherited steps are left to take in.
    pub fn is_replaying(&self) -> bool {
        !self.pending.is_empty()
    }

    /// Takes in the next inherited step if it is `letter`, and says whether it was.
    pub fn replay(&mut self, letter: Letter) -> bool {
        let step = self.pending.front_mut().and_then(|run| run.pop_front_if(|s| s.0 == letter));
        self.pending.pop_front_if(|run| run.is_empty());
        step.map(|(letter, label)| self.push(letter, label)).is_some()
    }

    /// Takes in the rest of a run.
    pub fn skip_run(&mut self) {
        for (letter, label) in self.pending.pop_front().into_iter().flatten() {
            self.push(letter, label);
        }
    }

    /// Where the system is now.
    pub fn end(&self) -> Position {
        self.letters.len()
    }

    pub fn alphabet(&self) -> std::ops::Range<Letter> {
        0..self.alphabet_size as Letter
    }

    pub fn label(&self, answer: Answer) -> Label {
        self.labels[answer as usize]
    }

    pub fn outputs_seen(&self) -> usize {
        self.labels.iter().filter(|label| label.is_event()).count()
    }

    /// Whether it is known beforehand where such a step leads.
    pub fn promises(&self, letter: Letter, answer: Answer) -> bool {
        Some(letter) == self.restart || !self.label(answer).is_event()
    }

    /// The position that `step` is promised to lead to: by a restart, `silent` or `refused`.
    pub fn promised_target(&self, step: Position) -> Option<Position> {
        match self.letters[step] {
            GAP => None,
            letter if Some(letter) == self.restart => Some(0),
            _ => (!self.label(self.answers[step]).is_event()).then_some(step),
        }
    }

    /// The steps between gaps. Stretches without steps are left out.
    pub fn stretches(&self) -> Vec<std::ops::Range<Position>> {
        let mut start = 0;
        let spans = self.letters.split(|&letter| letter == GAP).map(|letters| {
            let span = start..start + letters.len();
            start = span.end + 1;
            span
        });
        spans.filter(|span| !span.is_empty()).collect()
    }

    /// The position before each step of the trace, and then the one after its last.
    pub fn trace_positions(&self) -> impl Iterator<Item = Position> {
        self.inherited.iter().copied().chain(self.resumed_at..=self.end())
    }

    /// The length that the trace had at `position`.
    pub fn trace_length_at(&self, position: Position) -> usize {
        self.inherited.partition_point(|&before| before < position)
            + position.saturating_sub(self.resumed_at)
    }

    /// The steps sent since the trace was read from the trace.
    pub fn steps_sent(&self) -> usize {
        self.end().saturating_sub(self.resumed_at)
    }
}
