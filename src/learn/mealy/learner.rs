//! The main loop: fold the record, ask what it leaves open, test, and fold again after a surprise.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rustc_hash::FxHashSet;

use super::basis::Basis;
use super::graph::Graph;
use super::homing::{Arrival, Homing};
use super::record::{Answer, Letter, Position, Record, Word};
use super::table::Table;
use crate::learn::{Halt, Options, Phase, Progress, Session};
use crate::model::Input;

/// Random steps for each letter before the first `h` is chosen.
const WARM_UP: usize = 3;

/// Folding afresh may use this much work, and this much more for every step sent. A small machine
/// is refolded after each surprise, and a large one after a batch of them.
const FREE_WORK: usize = 30_000_000;
const WORK_PER_STEP: usize = 300;

/// `h` is lengthened after this many refuted responses in a row.
const MOST_REFUTED_IN_A_ROW: usize = 4;

/// Beyond these limits, each multiplied by the effort, the system is not taken for a finite
/// deterministic machine.
const MOST_STATES: usize = 10_000;
const MOST_DEPTH: usize = 150;
const LONGEST_HOMING: usize = 600;
const MOST_EXTENSIONS: usize = 24;
const MOST_NEW_RESPONSES_IN_A_ROW: usize = 1_000;

/// Why learning ended before a model passed its test.
pub enum End {
    Halted(Halt),
    /// The system does not behave as a finite deterministic machine, for the reason given.
    Hopeless(&'static str),
}

impl From<Halt> for End {
    fn from(halt: Halt) -> Self {
        End::Halted(halt)
    }
}

pub struct Learner<'s, 'a> {
    pub session: &'s mut Session<'a>,
    pub alphabet: &'s [Input],
    step_limit: usize,
    pub effort: usize,
    pub rng: ChaCha8Rng,
    pub record: Record,
    pub homing: Homing,
    pub basis: Basis,
    pub arrival: Arrival,
    /// Whether a step has contradicted the graph since it was folded.
    pub surprised: bool,
    /// Whether `h` keeps ending in refuted responses.
    stuck: bool,
    new_responses_in_a_row: usize,
    folding_work: usize,
    /// The experiments that have been run on suspect states, as access and witness.
    pub confirmed: FxHashSet<(Word, Word)>,
    /// The steps that no model explained and that have been tried again.
    pub retried: FxHashSet<Position>,
    /// Complete models from along the way, each at least twice the size of the one before.
    pub milestones: Vec<Table>,
    pub last_correction: Position,
}

impl<'s, 'a> Learner<'s, 'a> {
    pub fn new(
        session: &'s mut Session<'a>,
        alphabet: &'s [Input],
        step_limit: usize,
        options: &Options,
    ) -> Self {
        let restart = alphabet.iter().position(|input| Some(input.id) == options.restart);
        let record = Record::of(session.trace(), alphabet, restart.map(|index| index as Letter));
        Learner {
            session,
            alphabet,
            step_limit,
            effort: options.effort.max(1),
            rng: ChaCha8Rng::seed_from_u64(options.seed),
            homing: Homing::default(),
            basis: Basis::new(Graph::chain(&record), Word::new()),
            record,
            arrival: Arrival::Elsewhere,
            surprised: false,
            stuck: false,
            new_responses_in_a_row: 0,
            folding_work: 0,
            confirmed: FxHashSet::default(),
            retried: FxHashSet::default(),
            milestones: Vec::new(),
            last_correction: 0,
        }
    }

    /// Returns once the states that can still be reached have passed their test.
    pub fn run(&mut self) -> Result<(), End> {
        self.warm_up()?;
        loop {
            self.refold()?;
            self.session.may_continue()?;
            if !self.explore()? {
                continue;
            }
            let table = Table::reachable(&self.basis.graph, self.record.alphabet_size);
            if self.milestones.last().is_none_or(|last| table.len() >= 2 * last.len()) {
                self.milestones.push(table.clone());
            }
            self.last_correction = self.record.end();
            if self.test(&table)? {
                return Ok(());
            }
        }
    }

    fn warm_up(&mut self) -> Result<(), End> {
        let steps = WARM_UP * self.record.alphabet_size;
        while self.record.restart.is_none() && self.record.end() < steps {
            let letter = self.random_letter();
            self.record_step(letter)?;
        }
        Ok(())
    }

    /// Folds the whole record afresh: what is promised, then the anchors, then the states.
    pub fn fold(&mut self) -> Result<(), End> {
        let mut graph = Graph::chain(&self.record);
        for step in 0..self.record.end() {
            if let Some(target) = self.record.promised_target(step) {
                graph.merge(target, step + 1).map_err(|_| {
                    End::Hopeless("the same inputs from the same state got different answers")
                })?;
            }
        }
        let first = self.homing.word.is_empty();
        if first {
            self.homing = Homing::first(&self.record, &mut graph);
        }
        if self.homing.anchor(&self.record, &mut graph, self.stuck) || first {
            let word = self.homing.word.clone();
            self.explain(|learner| format!("homing sequence: {}", learner.spell(&word)));
        }
        self.basis = Basis::new(graph, self.homing.word.clone());
        self.arrival = self.homing.arrive(&self.record);
        (self.surprised, self.stuck) = (false, false);
        Ok(())
    }

    fn refold(&mut self) -> Result<(), End> {
        self.fold()?;
        self.check_limits()?;
        while let Some(suspect) = self.basis.settle(&self.anchors()) {
            self.confirm(suspect)?;
            self.check_limits()?;
            if self.must_refold(self.basis.graph.work()) {
                break;
            }
        }
        self.folding_work += self.basis.graph.work();
        self.basis.grew_late = false;
        self.report(Phase::Exploring);
        Ok(())
    }

    /// Whether there is cause to fold afresh, and the work is paid for.
    pub fn must_refold(&self, work_in_hand: usize) -> bool {
        let allowance = FREE_WORK + WORK_PER_STEP * self.record.steps_sent();
        self.stuck || (self.surprised && self.folding_work + work_in_hand <= allowance)
    }

    pub fn check_limits(&self) -> Result<(), End> {
        let exceeds = |count: usize, limit: usize| count > limit.saturating_mul(self.effort);
        let depth = self.basis.states.last().map_or(0, |&last| self.basis.ancestry(last).count());
        if exceeds(self.basis.states.len(), MOST_STATES) || exceeds(depth, MOST_DEPTH) {
            Err(End::Hopeless("new states keep appearing, as if the system counts or stores"))
        } else if exceeds(self.homing.word.len(), LONGEST_HOMING)
            || exceeds(self.homing.extensions, MOST_EXTENSIONS)
            || exceeds(self.new_responses_in_a_row, MOST_NEW_RESPONSES_IN_A_ROW)
        {
            Err(End::Hopeless("no sequence of inputs makes the system's answers repeatable"))
        } else {
            Ok(())
        }
    }

    pub fn anchors(&self) -> Vec<Position> {
        self.record.restart.map(|_| 0).into_iter().chain(self.homing.anchors()).collect()
    }

    /// Plays `h` until the system is at an anchor, or `h` turns out to need changing.
    pub fn home(&mut self) -> Result<(), End> {
        for attempt in 0..MOST_REFUTED_IN_A_ROW {
            if self.is_at_anchor() {
                return Ok(());
            }
            if attempt > 0 {
                let letter = self.random_letter();
                self.send(letter)?;
            }
            self.play(&self.homing.remainder(&self.record))?;
        }
        self.stuck |= !self.is_at_anchor();
        Ok(())
    }

    pub fn is_at_anchor(&self) -> bool {
        matches!(self.arrival, Arrival::Anchor(_) | Arrival::NewAnchor)
            || (self.record.restart.is_some()
                && self.basis.graph.here() == self.basis.graph.node(0))
    }

    /// Sends a word, and returns whether the graph took in every step.
    pub fn play(&mut self, word: &[Letter]) -> Result<bool, End> {
        word.iter().try_fold(true, |expected, &letter| Ok(self.send(letter)? && expected))
    }

    /// Sends a letter, and returns whether the graph took in the step.
    pub fn send(&mut self, letter: Letter) -> Result<bool, End> {
        let step = self.record.end();
        let answer = self.record_step(letter)?;
        let graph = &mut self.basis.graph;
        let mut expected = graph.extend(letter, answer);
        if let Some(target) = self.record.promised_target(step) {
            expected &= graph.merge(target, step + 1).is_ok();
        }
        self.arrival = self.homing.arrive(&self.record);
        match self.arrival {
            Arrival::Anchor(anchor) => {
                expected &= graph.merge(anchor, step + 1).is_ok();
                self.new_responses_in_a_row = 0;
            }
            Arrival::NewAnchor if !graph.is_state(graph.here()) => self.new_responses_in_a_row += 1,
            _ => {}
        }
        self.surprised |= !expected;
        Ok(expected)
    }

    fn record_step(&mut self, letter: Letter) -> Result<Answer, Halt> {
        if self.record.steps_sent() >= self.step_limit {
            return Err(Halt::StepBudget);
        }
        let label = self.session.send(self.alphabet[letter as usize].clone())?.label();
        self.record.push(letter, label);
        Ok(self.record.answers[self.record.end() - 1])
    }

    /// Any letter but the restart, unless there is no other.
    pub fn random_letter(&mut self) -> Letter {
        loop {
            let letter = self.rng.random_range(self.record.alphabet());
            if Some(letter) != self.record.restart || self.record.alphabet_size == 1 {
                return letter;
            }
        }
    }

    pub fn report(&mut self, phase: Phase) {
        let graph = &self.basis.graph;
        let targets = self.basis.states.iter().flat_map(|&state| graph.edges(state));
        let decided = targets.filter(|&edge| graph.is_state(graph.target(edge))).count();
        let states = self.basis.states.len();
        let open_questions = states * self.record.alphabet_size - decided;
        self.session.report(Progress { phase, states, open_questions });
    }

    pub fn explain(&mut self, line: impl FnOnce(&Self) -> String) {
        let line = format!("step {}: {}", self.session.trace().steps.len(), line(self));
        self.session.explain(|| line);
    }

    pub fn spell(&self, word: &[Letter]) -> String {
        let inputs = &self.session.interface.inputs;
        let name = |&letter: &Letter| inputs[self.alphabet[letter as usize].id].name.as_str();
        word.iter().map(name).collect::<Vec<_>>().join(", ")
    }
}
