//! When to stop taking the system for a finite deterministic machine.

use rand::RngExt;

use super::learner::{End, Learner};
use super::trace::{Answer, GAP, Letter, Word};

// The effort multiplies the limits of this paragraph.
const MOST_STATES: usize = 10_000;
/// The steps from an anchor to a state.
const MOST_DEPTH: usize = 150;
const LONGEST_HOMING: usize = 300;
const MOST_NEW_RESPONSES_IN_A_ROW: usize = 1_000;
/// A failed test should lead to a larger model. This many may fail, and more for each state.
const FAILED_TESTS: usize = 25;
const FAILED_TESTS_PER_STATE: usize = 4;

/// Noise refutes every `h`, and makes it long or its responses many. So the system is checked for
/// noise after some trouble with `h`, and again each time that the trouble doubles. One unit is
/// a refutation, or so many letters of `h`, or so many responses.
const LETTERS_PER_TROUBLE: usize = 3;
const RESPONSES_PER_TROUBLE: usize = 12;
/// The check repeats this many of the latest letters, for long enough to meet this many
/// counterexamples at the rate so far.
const CYCLE_LENGTH: usize = 8;
const COUNTEREXAMPLES_EXPECTED: usize = 6;
const LEAST_ROUNDS: usize = 6;

impl Learner<'_, '_> {
    pub fn check_limits(&self) -> Result<(), End> {
        let (limits, states) = (&self.limits, &self.basis.states);
        let depth = states.last().map_or(0, |&last| self.basis.ancestry(last).count());
        let size = self.milestones.last().map_or(0, |table| table.len());
        if limits.exceeds(states.len(), MOST_STATES) || limits.exceeds(depth, MOST_DEPTH) {
            Err(End::Hopeless("new states keep appearing, as if the system counts or stores"))
        } else if limits.exceeds(self.homing.depth(), LONGEST_HOMING)
            || limits.exceeds(limits.new_responses_in_a_row, MOST_NEW_RESPONSES_IN_A_ROW)
        {
            Err(End::Hopeless("no sequence of inputs makes the system's answers repeatable"))
        } else if limits.exceeds(self.tally.failures, FAILED_TESTS + FAILED_TESTS_PER_STATE * size)
        {
            Err(End::Hopeless("counterexamples keep coming, and the model does not improve"))
        } else {
            Ok(())
        }
    }

    pub fn check_for_noise(&mut self) -> Result<(), End> {
        let trouble = (self.homing.refutations)
            .max(self.homing.depth() / LETTERS_PER_TROUBLE)
            .max(self.homing.responses() / RESPONSES_PER_TROUBLE);
        if trouble < self.limits.next_check {
            return Ok(());
        }
        self.limits.next_check = 2 * trouble;
        let latest = &self.trace.letters[self.trace.end().saturating_sub(CYCLE_LENGTH)..];
        let cycle: Word = latest.iter().copied().filter(|&letter| letter != GAP).collect();
        if self.becomes_periodic(&cycle)? {
            return Ok(());
        }
        Err(End::Hopeless("the same inputs, again and again, never got into a cycle of answers"))
    }

    /// A machine of n states that gets one word again and again is in a cycle of at most n rounds
    /// after at most n rounds. That holds whatever `h` and the model are.
    fn becomes_periodic(&mut self, cycle: &Word) -> Result<bool, End> {
        let most_states = MOST_DEPTH.max(2 * self.homing.responses()).saturating_mul(self.effort);
        let steps = COUNTEREXAMPLES_EXPECTED * self.trace.end() / self.limits.folds;
        let mut wanted = (steps / CYCLE_LENGTH).clamp(LEAST_ROUNDS, MOST_DEPTH);
        let mut rounds: Vec<Vec<Answer>> = Vec::new();
        loop {
            while rounds.len() < wanted {
                rounds.push(
                    cycle.iter().map(|&l| self.send_insistently(l)).collect::<Result<_, _>>()?,
                );
            }
            let late = &rounds[wanted / 3..];
            if (1..=late.len() / 2).any(|period| late[period..] == late[..late.len() - period]) {
                return Ok(true);
            }
            if wanted == 3 * most_states {
                return Ok(false);
            }
            wanted = (2 * wanted).min(3 * most_states);
        }
    }

    /// A step that promises to change nothing is sent again at random, to see that it does not.
    fn send_insistently(&mut self, letter: Letter) -> Result<Answer, End> {
        self.send(letter)?;
        let answer = self.trace.answers[self.trace.end() - 1];
        if !self.trace.label(answer).is_event() && self.rng.random() {
            self.send(letter)?;
        }
        Ok(answer)
    }
}
