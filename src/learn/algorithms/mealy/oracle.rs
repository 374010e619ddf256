//! The test that a complete model must pass.
//!
//! The cheapest sources of counterexamples come first: steps of the record that the model cannot
//! explain, then probes that would expose any one missing state, and then deeper ones.

use rand::RngExt;
use rand::seq::SliceRandom;

use super::agenda::{Agenda, Probe};
use super::coverage::{Coverage, Path, ROUNDS_OF_LOOPS};
use super::guide::Guide;
use super::learner::{End, Learner};
use super::record::{GAP, Letter, Word};
use super::table::Table;
use crate::learn::session::Phase;
use crate::model::StateId;

/// Each sweep allows this many times the probes of the one before.
const GROWTH: f64 = 1.25;
/// A short cycle is gone round for this many steps: limits on retries are rarely higher.
const STEPS_OF_LAPS: usize = 12;

/// The deep probes take this many steps for each pair, and this many more.
const DEEP_STEPS_PER_PAIR: usize = 4;
const LEAST_DEEP_STEPS: usize = 200;
/// They take this many times longer while a declared output has never been seen.
const PATIENCE_FOR_OUTPUTS: usize = 4;
/// The share of them that are rambles, the chance that a ramble goes on after two letters, and the
/// share of its letters that are lively ones.
const RAMBLES: f64 = 0.3;
const RAMBLE_GOES_ON: f64 = 0.75;
const LIVELY_LETTERS: f64 = 0.7;

/// The test homes after this many steps and four times the length of `h`, so that counterexamples
/// are short and homing takes a small share.
const STEPS_WITHOUT_ANCHOR: usize = 30;

/// An unexplained step is tried again with at most this many of the steps before it.
const LONGEST_RETRY: usize = 256;
/// A test tries this many unexplained steps again.
const MOST_RETRIES: usize = 8;

/// The test ends at a surprise, or when the system has to stop.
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
    agenda: Agenda<'l>,
    state: StateId,
    since_anchor: usize,
}

impl Learner<'_, '_> {
    /// Whether `table`, whose state 0 is where the system is, predicts every answer of its test.
    pub fn test(&mut self, table: Table) -> Result<bool, End> {
        let start = self.record.end();
        if !self.tally.model.replace(table.clone()).is_some_and(|last| table.is_like(&last)) {
            (self.last_correction, self.tally.deep_steps) = (start, 0);
        }
        self.report(Phase::Testing);
        self.explain(|_| format!("testing a model of {} states", table.len()));
        match Oracle::new(self, &table).run() {
            Ok(()) if !self.surprised => Ok(true),
            Err(Interrupt::End(end)) => Err(end),
            Ok(()) | Err(Interrupt::Surprise) => {
                self.tally.failures += 1;
                self.tally.steps_to_surprises += self.record.end() - start;
                Ok(false)
            }
        }
    }

    /// With fixed arguments, some outputs are not to be expected.
    fn lacks_outputs(&self) -> bool {
        let interface = self.session.interface;
        interface.registers.is_empty() && self.record.outputs_seen() < interface.outputs.len()
    }
}

impl<'l, 's, 'a> Oracle<'l, 's, 'a> {
    /// What the record has already shown needs no probe.
    fn new(learner: &'l mut Learner<'s, 'a>, table: &'l Table) -> Self {
        let (letters, graph) = (&learner.record.letters, &learner.basis.graph);
        let state_at = |step| table.nodes.get_index_of(&graph.node(step));
        let mut coverage = Coverage::new(table, &learner.record);
        for (step, &letter) in letters.iter().enumerate() {
            match state_at(step) {
                Some(state) if letter != GAP => coverage.observe(state, letter),
                _ => coverage.interrupt(),
            }
        }
        let mut agenda = Agenda::new(table, coverage);
        for &step in &learner.tally.lapped {
            if let Some(state) = state_at(step) {
                agenda.tick(table.index(state, letters[step]), Probe::Laps(0));
            }
        }
        let guide = Guide::new(table, &learner.record);
        Oracle { learner, table, guide, agenda, state: 0, since_anchor: 0 }
    }

    fn run(&mut self) -> Result<(), Interrupt> {
        self.retry_unexplained()?;
        self.cover()?;
        self.go_deep()
    }

    /// Sweeps the transitions again and again, each time allowing more probes, until every pair is
    /// settled. So a state that is easy to find is found early, wherever it hides.
    fn cover(&mut self) -> Result<(), Interrupt> {
        let mut level = 1.0;
        loop {
            self.agenda.allow(|t| (level * self.guide.suspicion(t)).ceil() as usize);
            while self.advance()? {}
            if !self.agenda.holds_back() {
                return Ok(());
            }
            level *= GROWTH;
        }
    }

    /// Looks for states that hide behind other missing states.
    fn go_deep(&mut self) -> Result<(), Interrupt> {
        let pairs = self.guide.hiding_places() * self.table.alphabet_size;
        let patience = if self.learner.lacks_outputs() { PATIENCE_FOR_OUTPUTS } else { 1 };
        let length =
            LEAST_DEEP_STEPS + DEEP_STEPS_PER_PAIR * pairs + self.learner.tally.steps_to_surprises;
        let length = length.saturating_mul(patience * self.learner.effort);
        self.agenda.go_deep(self.learner.rng.random());
        let mut level = 1.0;
        while self.learner.tally.deep_steps < length || self.learner.session.has_just_resumed() {
            let start = self.learner.record.end();
            if !self.advance()? {
                level = f64::min(level * GROWTH, level + self.table.alphabet_size as f64);
                self.agenda.allow(|t| (level * self.guide.deep_suspicion(t)).round() as usize);
                // There may be no transition to probe.
                let letter = self.learner.random_letter();
                self.send(letter)?;
            }
            self.learner.tally.deep_steps += self.learner.record.end() - start;
        }
        Ok(())
    }

    /// Makes a probe or goes to the nearest that is due. Returns false if none is.
    fn advance(&mut self) -> Result<bool, Interrupt> {
        let last = self.agenda.coverage.previous;
        let outcome = match last.and_then(|last| Some((last, self.agenda.due(last)?))) {
            None | Some((_, Probe::AfterLoops)) => self.go_to_probe(),
            Some((transition, probe)) => self.probe(transition, probe).map(|()| true),
        };
        match outcome {
            Err(Interrupt::Surprise) if !self.learner.must_refold() => {
                self.recover().map(|()| true)
            }
            _ if self.learner.must_refold() => outcome.and(Err(Interrupt::Surprise)),
            _ => outcome,
        }
    }

    fn go_to_probe(&mut self) -> Result<bool, Interrupt> {
        if self.since_anchor >= STEPS_WITHOUT_ANCHOR + 4 * self.learner.homing.opening().len() {
            while self.since_anchor > 0 {
                self.send(self.learner.homing.next_letter(&self.learner.record))?;
            }
        }
        let is_due = |transition| self.agenda.due(transition).is_some();
        let way = self.guide.way(self.state, &mut self.learner.rng, is_due);
        let Some((&last, way)) = way.as_ref().and_then(|way| way.split_last()) else {
            return Ok(false);
        };
        self.play(way)?;
        let transition = self.table.index(self.state, last);
        match self.agenda.due(transition) {
            Some(probe @ Probe::AfterLoops) => self.probe(transition, probe)?,
            _ => self.send(last)?,
        }
        Ok(true)
    }

    /// Finds its place again after a surprise, to gather more before the next fold.
    fn recover(&mut self) -> Result<(), Interrupt> {
        self.learner.home()?;
        self.agenda.coverage.interrupt();
        let here = self.learner.basis.graph.here();
        self.state = self.table.nodes.get_index_of(&here).ok_or(Interrupt::Surprise)?;
        self.since_anchor = 0;
        Ok(())
    }

    fn probe(&mut self, transition: usize, probe: Probe) -> Result<(), Interrupt> {
        self.agenda.tick(transition, probe);
        match probe {
            Probe::Target => self.rule_out_rivals(Path::Alone(transition)),
            Probe::Pair => {
                let coverage = &self.agenda.coverage;
                let unseen = self
                    .table
                    .alphabet()
                    .filter(|&l| !coverage.has_seen(Path::Pair(transition, l)));
                let letter = self.guide.most_telling(transition, unseen, &mut self.learner.rng);
                self.play(letter.as_slice())
            }
            Probe::AfterLoops => self.leave_after_loops(transition),
            Probe::Laps(turn) => {
                let Some(lap) = self.guide.lap(transition) else { return Ok(()) };
                self.learner.tally.lapped.push(self.learner.record.end() - 1);
                let mut others = self.guide.by_suspicion(self.state);
                others.retain(|&letter| letter != lap[0]);
                self.play(&lap.repeat(STEPS_OF_LAPS * self.learner.effort / lap.len()))?;
                others.get(turn).map_or(Ok(()), |&letter| self.send(letter))
            }
            Probe::PairTarget(next) => {
                self.send(next)?;
                self.rule_out_rivals(Path::Pair(transition, next))
            }
            Probe::Deep(_) if self.learner.rng.random_bool(RAMBLES) => self.ramble(),
            Probe::Deep(turn) => self.check_move(turn),
        }
    }

    /// A loop may set a flag that shows only in where a later transition leads.
    fn leave_after_loops(&mut self, transition: usize) -> Result<(), Interrupt> {
        let (source, letter) = self.table.source(transition);
        let mut loops = self.agenda.coverage.loops[source].clone();
        loops.shuffle(&mut self.learner.rng);
        self.play(&loops.repeat(ROUNDS_OF_LOOPS))?;
        self.send(letter)?;
        self.rule_out_rivals(Path::AfterLoops(transition))
    }

    /// Tells the end of the path just taken from some of its rivals.
    fn rule_out_rivals(&mut self, path: Path) -> Result<(), Interrupt> {
        let (end, table) = (self.state, self.table);
        let rivals = self.agenda.coverage.rivals(path, end);
        let word = self.guide.separator(end, &rivals, &mut self.learner.rng);
        // What no word separates needs no test.
        let is_out = |rival| word.as_ref().is_none_or(|word| table.separates(word, end, rival));
        self.agenda.coverage.rule_out(path, end, is_out);
        self.play(&word.unwrap_or_default())
    }

    /// Sends any letter, then one that should change the state, and checks that it did. Successive
    /// turns go through all such letters.
    fn check_move(&mut self, turn: usize) -> Result<(), Interrupt> {
        let letters = self.table.alphabet_size;
        self.send((turn % letters) as Letter)?;
        let from = self.state;
        let moves: Word = self.table.alphabet().filter(|&l| self.guide.is_move(from, l)).collect();
        let Some(&letter) = moves.get(turn / letters % moves.len().max(1)) else { return Ok(()) };
        self.send(letter)?;
        self.tell_from(from)
    }

    /// Sends a few letters at random, and tells where they lead from some other state.
    fn ramble(&mut self) -> Result<(), Interrupt> {
        let mut length = 0;
        while length < 2 || self.learner.rng.random_bool(RAMBLE_GOES_ON) {
            let letter = match self.learner.rng.random_bool(LIVELY_LETTERS) {
                true => self.guide.lively_letter(self.state, &mut self.learner.rng),
                false => self.learner.random_letter(),
            };
            self.send(letter)?;
            length += 1;
        }
        let rival = self.learner.rng.random_range(0..self.table.len());
        self.tell_from(rival)
    }

    fn tell_from(&mut self, rival: StateId) -> Result<(), Interrupt> {
        let word = self.guide.separator(self.state, &[rival], &mut self.learner.rng);
        self.play(&word.unwrap_or_default())
    }

    fn send(&mut self, letter: Letter) -> Result<(), Interrupt> {
        let step = self.learner.record.end();
        let was_expected = self.learner.send(letter)?;
        if self.table.follow(self.state, &self.learner.record, step).is_none() {
            self.learner.tally.model = None;
            self.learner.explain(|learner| {
                format!("the model did not predict the answer to {}", learner.spell(&[letter]))
            });
        }
        if !was_expected {
            return Err(Interrupt::Surprise);
        }
        self.agenda.coverage.observe(self.state, letter);
        self.state = self.table.target(self.state, letter);
        self.since_anchor = if self.learner.is_at_anchor() { 0 } else { self.since_anchor + 1 };
        Ok(())
    }

    fn play(&mut self, word: &[Letter]) -> Result<(), Interrupt> {
        word.iter().try_for_each(|&letter| self.send(letter))
    }

    /// Steps before the first anchor of a stretch are in no state yet. Where the model cannot
    /// explain them, sends them again, with more and more of what led up to them.
    fn retry_unexplained(&mut self) -> Result<(), Interrupt> {
        let (record, graph) = (&self.learner.record, &self.learner.basis.graph);
        let loose = record.stretches().into_iter().filter(|s| !graph.is_state(graph.node(s.start)));
        let mut failures = Vec::new();
        for stretch in loose {
            let runs = self.table.runs(record, stretch.clone()).into_iter();
            failures.extend(runs.filter(|(run, _)| run.end < stretch.end));
        }
        failures.retain(|(run, _)| !self.learner.tally.retried.contains(&run.end));
        failures.sort_by_key(|(run, _)| run.len());
        for (run, origin) in failures.into_iter().take(MOST_RETRIES) {
            self.learner.tally.retried.insert(run.end);
            let letters = self.learner.record.letters[run.start..=run.end].to_vec();
            let mut lead_in = 1;
            loop {
                let (before, word) = letters.split_at(run.len().saturating_sub(lead_in));
                let state = before.iter().fold(origin, |at, &letter| self.table.target(at, letter));
                let first = self.table.index(state, word[0]);
                if let Some(way) = self.guide.way(self.state, &mut self.learner.rng, |t| t == first)
                {
                    self.play(&[&way, &word[1..]].concat())?;
                }
                if before.is_empty() || lead_in >= LONGEST_RETRY {
                    break;
                }
                lead_in *= 4;
            }
        }
        Ok(())
    }
}
