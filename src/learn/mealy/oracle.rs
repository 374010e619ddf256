//! The test that a complete model must pass.
//!
//! The cheapest sources of counterexamples come first: the record, then the rival targets that the
//! record has not ruled out, and then probes for states that the model lacks.

use rand::RngExt;
use rand::seq::IndexedRandom;

use super::guide::Guide;
use super::learner::{End, Learner};
use super::record::{GAP, Letter, Position};
use super::table::Table;
use crate::learn::Phase;
use crate::model::StateId;

/// The probes take this many steps for each pair of consecutive transitions, and this many more.
const STEPS_PER_PAIR: usize = 20;
const LEAST_STEPS: usize = 100;

/// An unexplained step is tried again with at most this many of the steps before it.
const LONGEST_RETRY: usize = 256;
/// A test tries this many unexplained steps again.
const MOST_RETRIES: usize = 8;

/// A rival target is sought in this many uses of a transition, and this many steps after each.
const USES_CONSULTED: usize = 200;
const STEPS_CONSULTED: usize = 200;

/// The test ends at the first surprise, or when the system has to stop.
enum Interrupt {
    Surprise,
    End(End),
}

impl From<End> for Interrupt {
    fn from(end: End) -> Self {
        Interrupt::End(end)
    }
}

struct Oracle<'l, 's, 'a> {
    learner: &'l mut Learner<'s, 'a>,
    table: &'l Table,
    guide: Guide<'l>,
    state: StateId,
    /// The transition last taken.
    previous: Option<usize>,
    /// The steps at which each transition was taken, as far as they are consulted.
    uses: Vec<Vec<Position>>,
    /// How often each transition was followed by each letter.
    pair_counts: Vec<u16>,
    since_anchor: usize,
}

impl Learner<'_, '_> {
    /// Whether `table`, whose state 0 is where the system is, predicts every answer of its test.
    pub fn test(&mut self, table: &Table) -> Result<bool, End> {
        let length = self.test_length(table);
        self.report(Phase::Testing);
        self.explain(|_| format!("testing a model of {} states for {length} steps", table.len()));
        let outcome = Oracle::new(self, table).run(length);
        match outcome {
            Ok(()) => Ok(true),
            Err(Interrupt::End(end)) => Err(end),
            Err(Interrupt::Surprise) => {
                self.explain(|learner| {
                    let last = &learner.record.letters[learner.record.end() - 1..];
                    format!("the model did not predict the answer to {}", learner.spell(last))
                });
                Ok(false)
            }
        }
    }

    fn test_length(&self, table: &Table) -> usize {
        let pairs = table.len() * table.alphabet_size.pow(2);
        (LEAST_STEPS + STEPS_PER_PAIR * pairs).max(self.record.end()).saturating_mul(self.effort)
    }
}

impl<'l, 's, 'a> Oracle<'l, 's, 'a> {
    fn new(learner: &'l mut Learner<'s, 'a>, table: &'l Table) -> Self {
        let transitions = table.len() * table.alphabet_size;
        let mut oracle = Oracle {
            guide: Guide::new(table, learner.record.restart),
            learner,
            table,
            state: 0,
            previous: None,
            uses: vec![Vec::new(); transitions],
            pair_counts: vec![0; transitions * table.alphabet_size],
            since_anchor: 0,
        };
        for step in 0..oracle.learner.record.end() {
            match table.nodes.get_index_of(&oracle.learner.basis.graph.node(step)) {
                Some(state) if oracle.learner.record.letters[step] != GAP => {
                    oracle.count(state, step)
                }
                _ => oracle.previous = None,
            }
        }
        oracle
    }

    fn run(&mut self, length: usize) -> Result<(), Interrupt> {
        self.retry_unexplained()?;
        self.rule_out_rivals()?;
        let end = self.learner.record.end().saturating_add(length);
        while self.learner.record.end() < end {
            self.probe()?;
        }
        Ok(())
    }

    fn count(&mut self, state: StateId, step: Position) {
        let letter = self.learner.record.letters[step];
        let transition = self.table.index(state, letter);
        if self.uses[transition].len() < USES_CONSULTED {
            self.uses[transition].push(step);
        }
        if let Some(previous) = self.previous.replace(transition) {
            let count = &mut self.pair_counts[self.table.index(previous, letter)];
            *count = count.saturating_add(1);
        }
    }

    fn send(&mut self, letter: Letter) -> Result<(), Interrupt> {
        if !self.learner.send(letter)? {
            return Err(Interrupt::Surprise);
        }
        self.count(self.state, self.learner.record.end() - 1);
        self.state = self.table.target(self.state, letter);
        self.since_anchor = if self.learner.is_at_anchor() { 0 } else { self.since_anchor + 1 };
        Ok(())
    }

    fn play(&mut self, word: &[Letter]) -> Result<(), Interrupt> {
        word.iter().try_for_each(|&letter| self.send(letter))
    }

    /// Returns false if there is no way there.
    fn go_to(&mut self, goal: StateId) -> Result<bool, Interrupt> {
        while let Some(letter) = self.guide.towards(self.state, goal, &mut self.learner.rng) {
            self.send(letter)?;
        }
        Ok(self.state == goal)
    }

    /// Steps before the first anchor of a stretch are in no state yet. Where the model cannot
    /// explain them, sends them again.
    fn retry_unexplained(&mut self) -> Result<(), Interrupt> {
        let (record, graph) = (&self.learner.record, &self.learner.basis.graph);
        let loose = record.stretches().into_iter().filter(|s| !graph.is_state(graph.node(s.start)));
        let mut failures = Vec::new();
        for stretch in loose {
            let runs = self.table.runs(record, stretch.clone()).into_iter();
            failures.extend(runs.filter(|(run, _)| run.end < stretch.end));
        }
        failures.retain(|(run, _)| !self.learner.retried.contains(&run.end));
        failures.sort_by_key(|(run, _)| run.len());
        for (run, origin) in failures.into_iter().take(MOST_RETRIES) {
            self.learner.retried.insert(run.end);
            let letters = self.learner.record.letters[run.start..=run.end].to_vec();
            let mut lead_in = 1;
            loop {
                let (before, word) = letters.split_at(run.len().saturating_sub(lead_in));
                let state = before.iter().fold(origin, |at, &letter| self.table.target(at, letter));
                if self.go_to(state)? {
                    self.play(word)?;
                }
                if before.is_empty() || lead_in >= LONGEST_RETRY {
                    break;
                }
                lead_in *= 4;
            }
        }
        Ok(())
    }

    /// Separates the target of each transition from every state that the record would also allow.
    fn rule_out_rivals(&mut self) -> Result<(), Interrupt> {
        for state in 0..self.table.len() {
            for letter in self.learner.record.alphabet() {
                let Some((answer, target)) = self.table.step(state, letter) else { continue };
                if !self.learner.record.label(answer).is_event()
                    || Some(letter) == self.learner.record.restart
                {
                    continue;
                }
                let mut rivals: Vec<StateId> =
                    (0..self.table.len()).filter(|&s| s != target).collect();
                for &step in &self.uses[self.table.index(state, letter)] {
                    rivals.retain(|&rival| !self.refutes(step + 1, target, rival));
                }
                while let Some(rival) = rivals.pop() {
                    let Some(word) = self.guide.witness(target, rival, &mut self.learner.rng)
                    else {
                        continue;
                    };
                    if !self.go_to(state)? {
                        break;
                    }
                    self.send(letter)?;
                    self.play(&word)?;
                    rivals.retain(|&rival| !self.table.separates(&word, target, rival));
                    self.home_if_due()?;
                }
            }
        }
        Ok(())
    }

    /// Whether the steps from `position`, where the model is in `state`, do not fit `rival`.
    fn refutes(&self, position: Position, mut state: StateId, mut rival: StateId) -> bool {
        let record = &self.learner.record;
        for step in (position..record.end()).take(STEPS_CONSULTED) {
            if state == rival || record.letters[step] == GAP {
                break;
            }
            let Some(next) = self.table.follow(rival, record, step) else { return true };
            (state, rival) = (self.table.target(state, record.letters[step]), next);
        }
        false
    }

    /// A missing state hides behind a transition and passes for its target. So a probe takes a
    /// transition, then a few more letters, and checks where it has arrived.
    fn probe(&mut self) -> Result<(), Interrupt> {
        let (state, first, second) = self.neglected_pair();
        if !self.go_to(state)? {
            let letter = self.learner.random_letter();
            return self.send(letter);
        }
        self.play(&[first, second])?;
        if self.learner.rng.random_ratio(1, 30) {
            self.repeat(first, second)?;
        }
        while self.learner.rng.random_ratio(50, 100) {
            let letter = if self.learner.rng.random_ratio(50, 100) {
                self.guide.lively_letter(self.state, &mut self.learner.rng)
            } else {
                self.learner.random_letter()
            };
            self.send(letter)?;
        }
        let word = self.guide.identifier(self.state, &mut self.learner.rng);
        self.play(&word)?;
        self.home_if_due()
    }

    /// The least tried of a few random pairs of transitions, the nearer the better.
    fn neglected_pair(&mut self) -> (StateId, Letter, Letter) {
        let mut best = (usize::MAX, (self.state, 0, 0));
        for draw in 0..6 {
            let rng = &mut self.learner.rng;
            let state = if draw == 0 { self.state } else { rng.random_range(0..self.table.len()) };
            let first = if self.learner.rng.random_ratio(30, 100) {
                self.guide.lively_letter(state, &mut self.learner.rng)
            } else {
                self.learner.random_letter()
            };
            let second = self.learner.random_letter();
            let count = self.pair_counts[self.table.index(self.table.index(state, first), second)];
            let Some(distance) = self.guide.distance(self.state, state) else { continue };
            let cost = (usize::from(count) + 1) * (distance + 6);
            best = best.min((cost, (state, first, second)));
        }
        best.1
    }

    /// Repeats a letter or a pair, to find what counts them.
    fn repeat(&mut self, first: Letter, second: Letter) -> Result<(), Interrupt> {
        let rng = &mut self.learner.rng;
        let word: &[Letter] = if rng.random_ratio(1, 4) { &[first, second] } else { &[second] };
        let times = *[4, 8, 16, 32].choose(rng).unwrap_or(&1);
        (0..rng.random_range(times / 2..=times)).try_for_each(|_| self.play(word))
    }

    /// Keeps an anchor in sight, so that a counterexample is short.
    fn home_if_due(&mut self) -> Result<(), Interrupt> {
        if self.since_anchor < 30 + 4 * self.learner.homing.word.len() {
            return Ok(());
        }
        self.since_anchor = 0;
        self.play(&self.learner.homing.remainder(&self.learner.record))
    }
}
