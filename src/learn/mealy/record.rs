//! The trace as numbered letters and answers.

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use crate::model::{Input, Label, Trace};

/// An input, by its place in the alphabet.
pub type Letter = u32;
/// A label, numbered in order of first appearance.
pub type Answer = u32;
pub type Word = Vec<Letter>;
/// A moment of the record. Step `t` leads from position `t` to position `t + 1`.
pub type Position = usize;

/// The letter of a step that stands for a gap, during which anything may have happened.
pub const GAP: Letter = Letter::MAX;

pub struct Record {
    pub letters: Vec<Letter>,
    pub answers: Vec<Answer>,
    pub alphabet_size: usize,
    /// The letter that is known to lead back to position 0.
    pub restart: Option<Letter>,
    labels: IndexSet<Label>,
    /// The position before each step of the trace that was there at the start.
    inherited: Vec<Position>,
    /// The position at which that trace ended.
    resumed_at: Position,
}

impl Record {
    /// Steps outside the alphabet become gaps, unless their answer promises that nothing changed.
    pub fn of(trace: &Trace, alphabet: &[Input], restart: Option<Letter>) -> Self {
        let letter_of: FxHashMap<&Input, Letter> = alphabet.iter().zip(0..).collect();
        let mut record = Record {
            letters: Vec::new(),
            answers: Vec::new(),
            alphabet_size: alphabet.len(),
            restart,
            labels: IndexSet::new(),
            inherited: Vec::new(),
            resumed_at: 0,
        };
        for index in 0..=trace.steps.len() {
            if trace.gaps.binary_search(&index).is_ok() {
                record.push_gap();
            }
            let Some(step) = trace.steps.get(index) else { break };
            record.inherited.push(record.end());
            match letter_of.get(&step.input) {
                Some(&letter) => record.push(letter, step.output.label()),
                None if step.output.label().is_event() => {
                    record.letters.push(GAP);
                    record.answers.push(0);
                }
                None => {}
            }
        }
        record.resumed_at = record.end();
        record
    }

    pub fn push(&mut self, letter: Letter, label: Label) {
        self.letters.push(letter);
        self.answers.push(self.labels.insert_full(label).0 as Answer);
    }

    fn push_gap(&mut self) {
        self.letters.push(GAP);
        self.answers.push(0);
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

    /// The length that the trace had at `position`, which is not an inherited one.
    pub fn trace_length_at(&self, position: Position) -> usize {
        self.inherited.len() + position.saturating_sub(self.resumed_at)
    }

    /// The steps sent since the record was read from the trace.
    pub fn steps_sent(&self) -> usize {
        self.end() - self.resumed_at
    }
}
