//! The main loop: fold the trace, ask what it leaves open, test, and fold again after a
//! counterexample.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rustc_hash::FxHashSet;

use super::basis::Basis;
use super::graph::Graph;
use super::homing::Homing;
use super::route::Router;
use super::table::Table;
use super::tally::{Limits, Tally};
use super::trace::{Letter, LetterTrace, Position, Word};
use crate::learn::options::Options;
use crate::learn::outcome::Halt;
use crate::learn::session::{Phase, Progress, Session};
use crate::model::Input;

/// A smaller machine is folded afresh after each counterexample. Folding a larger one takes long,
/// so its counterexamples are gathered for this many steps for each state.
const LARGE: usize = 200;
const STEPS_PER_STATE_BETWEEN_FOLDS: usize = 10;

/// Why the work in hand ends early.
pub enum End {
    Halted(Halt),
    /// The system does not behave as a finite deterministic machine, for the reason given.
    Hopeless(&'static str),
    /// Inherited steps were taken in at once, so the system is not where it was.
    Skipped,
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
    pub router: Router,
    pub trace: LetterTrace,
    pub homing: Homing,
    /// The trace up to the last fold with only promises and anchors merged, and each anchor that
    /// the system has come to since then, with the position at which it did.
    anchored: Option<Graph>,
    arrivals: Vec<(Position, Position)>,
    pub basis: Basis,
    /// The length of the trace and the number of states after the last fold.
    folded: (Position, usize),
    /// Whether a step has contradicted the graph since then.
    pub is_refuted: bool,
    /// Where each query about a frontier node began.
    pub queries: Vec<Position>,
    /// The experiments that have been run on suspects and their alternatives, as access and
    /// witness.
    pub experiments: FxHashSet<(Word, Word)>,
    pub tally: Tally,
    pub limits: Limits,
    /// Complete models from along the way, each at least twice the size of the one before.
    pub milestones: Vec<Table>,
    pub last_correction: Position,
}

impl<'s, 'a> Learner<'s, 'a> {
    pub fn new(
        session: &'s mut Session<'a>,
        alphabet: &'s [Input],
        since: usize,
        step_limit: usize,
        options: &Options,
    ) -> Self {
        let restart = alphabet.iter().position(|input| Some(input.id) == options.restart);
        let restart = restart.map(|index| index as Letter);
        let trace = LetterTrace::of(session.trace(), alphabet, since, restart);
        let effort = options.effort.max(1);
        Learner {
            session,
            alphabet,
            step_limit,
            effort,
            rng: ChaCha8Rng::seed_from_u64(options.seed),
            router: Router::default(),
            homing: Homing::new(&trace),
            anchored: None,
            arrivals: Vec::new(),
            basis: Basis::new(Graph::chain(&trace), Word::new()),
            trace,
            folded: (0, 0),
            is_refuted: false,
            queries: Vec::new(),
            experiments: FxHashSet::default(),
            tally: Tally::default(),
            limits: Limits::new(effort),
            milestones: Vec::new(),
            last_correction: 0,
        }
    }

    /// Returns once the states that can still be reached have passed their test.
    pub fn run(&mut self) -> Result<(), End> {
        loop {
            match self.round() {
                Ok(true) if self.trace.is_replaying() => self.skip(),
                Ok(true) => return Ok(()),
                Ok(false) | Err(End::Skipped) => {}
                Err(end) => return Err(end),
            }
        }
    }

    /// Returns whether it ended with a model that passed its test.
    fn round(&mut self) -> Result<bool, End> {
        while self.trace.restart.is_none() && self.trace.end() < self.trace.alphabet_size {
            // The first `h` is a letter of the trace, so there has to be one.
            let letter = self.random_letter();
            self.record_step(letter)?;
        }
        // Steps that were skipped have to be folded before another is sent.
        if self.basis.graph.end() == self.trace.end() {
            self.check_for_noise()?;
        }
        self.refold()?;
        if !self.trace.is_replaying() {
            self.session.may_continue()?;
        }
        if !self.explore()? {
            return Ok(false);
        }
        let table = Table::reachable(&self.basis.graph, self.trace.alphabet_size);
        if self.milestones.last().is_none_or(|last| table.len() >= 2 * last.len()) {
            self.milestones.push(table.clone());
        }
        self.test(table)
    }

    /// Folds the whole trace afresh, up to the anchors.
    pub fn fold(&mut self) -> Result<(), End> {
        self.update_anchored();
        if self.folded.0 == 0 && self.anchored.is_none() {
            self.homing = Homing::new(&self.trace);
        }
        let anchored = loop {
            if let Some(anchored) = &self.anchored {
                break anchored;
            }
            let mut graph = Graph::promised(&self.trace).map_err(|_| {
                End::Hopeless("the same inputs from the same state got different answers")
            })?;
            self.anchored = self.homing.anchor(&self.trace, &mut graph).then_some(graph);
            self.check_limits()?;
            if self.anchored.is_some() {
                self.explain(Self::describe_homing);
            }
        };
        let mut graph = std::mem::take(&mut self.basis.graph);
        graph.copy_from(anchored);
        self.queries.iter().for_each(|&position| graph.note_query(position));
        self.basis = Basis::new(graph, self.homing.opening().clone());
        self.is_refuted = false;
        Ok(())
    }

    /// Adds the steps since the last fold to the anchored graph, or drops it if they refute it.
    fn update_anchored(&mut self) {
        let mut arrivals = self.arrivals.drain(..).peekable();
        self.anchored.take_if(|graph| {
            !(graph.end()..self.trace.end()).all(|step| {
                let arrival = arrivals.next_if(|&(_, position)| position == step + 1);
                graph.take_in(&self.trace, arrival.map(|(anchor, _)| anchor))
            })
        });
    }

    /// Folds afresh, and decides all that the trace decides.
    fn refold(&mut self) -> Result<(), End> {
        self.fold()?;
        self.limits.folds += 1;
        while let Some(suspect) = self.basis.settle(&self.anchors()) {
            self.confirm(suspect)?;
            self.check_limits()?;
            if self.is_refuted && !self.is_large() {
                break;
            }
        }
        self.folded = (self.trace.end(), self.basis.states.len());
        self.report(Phase::Exploring);
        self.check_limits()
    }

    fn is_large(&self) -> bool {
        self.basis.states.len().max(self.folded.1) >= LARGE
    }

    pub fn must_refold(&self) -> bool {
        let pause = STEPS_PER_STATE_BETWEEN_FOLDS * self.basis.states.len();
        self.is_refuted && (!self.is_large() || self.trace.end() >= self.folded.0 + pause)
    }

    pub fn anchors(&self) -> Vec<Position> {
        self.trace.restart.map(|_| 0).into_iter().chain(self.homing.anchors()).collect()
    }

    /// Plays `h` until the system is at an anchor.
    pub fn home(&mut self) -> Result<(), End> {
        while !self.is_at_anchor() {
            self.send(self.homing.next_letter(&self.trace))?;
        }
        Ok(())
    }

    pub fn is_at_anchor(&self) -> bool {
        let graph = &self.basis.graph;
        self.homing.has_arrived || (self.trace.restart.is_some() && graph.here() == graph.node(0))
    }

    /// Sends a word up to the first counterexample, and returns whether there was none.
    pub fn play(&mut self, word: impl IntoIterator<Item = Letter>) -> Result<bool, End> {
        for letter in word {
            if !self.send(letter)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Sends a letter, and returns whether the graph took in the step.
    pub fn send(&mut self, letter: Letter) -> Result<bool, End> {
        let (step, source) = (self.trace.end(), self.basis.graph.here());
        self.record_step(letter)?;
        let anchor = self.homing.arrive(&self.trace);
        let expected = self.basis.graph.take_in(&self.trace, anchor);
        if !expected {
            self.is_refuted = true;
            self.basis.blocked.insert((source, letter));
        }
        if let Some(anchor) = anchor {
            self.arrivals.push((anchor, step + 1));
            let graph = &self.basis.graph;
            self.limits.note_response(anchor > step && !graph.is_state(graph.here()));
        }
        Ok(expected)
    }

    /// An earlier run with the same seed sent the same letters, so its steps are taken in one by
    /// one in place of new ones. That rebuilds all that it knew, `h` included.
    fn record_step(&mut self, letter: Letter) -> Result<(), End> {
        if self.trace.is_replaying() {
            return if self.trace.replay(letter) {
                Ok(())
            } else {
                self.skip();
                Err(End::Skipped)
            };
        }
        if self.trace.steps_sent() >= self.step_limit {
            return Err(Halt::StepBudget.into());
        }
        let label = self.session.send(self.alphabet[letter as usize].clone())?.label();
        self.trace.push(letter, label);
        Ok(())
    }

    /// Takes in the rest of an earlier run at once.
    pub fn skip(&mut self) {
        self.trace.skip_run();
        (self.anchored, self.is_refuted) = (None, true);
    }

    /// Any letter but the restart, unless there is no other.
    pub fn random_letter(&mut self) -> Letter {
        loop {
            let letter = self.rng.random_range(self.trace.alphabet());
            if Some(letter) != self.trace.restart || self.trace.alphabet_size == 1 {
                return letter;
            }
        }
    }

    pub fn report(&mut self, phase: Phase) {
        let graph = &self.basis.graph;
        let targets = self.basis.states.iter().flat_map(|&state| graph.edges(state));
        let decided = targets.filter(|edge| graph.is_state(edge.target)).count();
        let states = self.basis.states.len();
        let open_goals = states * self.trace.alphabet_size - decided;
        self.session.report(Progress { phase, states, open_goals });
    }

    pub fn explain(&mut self, line: impl FnOnce(&Self) -> String) {
        if !self.trace.is_replaying() {
            let line = format!("step {}: {}", self.session.trace().steps.len(), line(self));
            self.session.explain(|| line);
        }
    }

    fn describe_homing(&self) -> String {
        let opening = self.spell(self.homing.opening());
        match self.homing.depth() - self.homing.opening().len() {
            0 => format!("homing sequence: {opening}"),
            more => format!("homing sequence: {opening}, and after some answers up to {more} more"),
        }
    }

    pub fn spell(&self, word: &[Letter]) -> String {
        let inputs = &self.session.interface.inputs;
        let name = |&letter: &Letter| inputs[self.alphabet[letter as usize].id].name.as_str();
        word.iter().map(name).collect::<Vec<_>>().join(", ")
    }
}
