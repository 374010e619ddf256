//! The test that a complete model must pass.
//!
//! The cheapest sources of counterexamples come first: steps of the trace that the model cannot
//! explain, then probes that would expose any one missing state, and then deeper ones.

use rand::RngExt;
use rand::seq::SliceRandom;

use super::coverage::{Coverage, Path, ROUNDS_OF_LOOPS};
use super::guide::Guide;
use super::learner::{End, Learner};
use super::table::Table;
use super::trace::{GAP, Letter, Word};
use super::work_list::{Probe, WorkList};
use crate::learn::session::Phase;
use crate::model::StateId;

/// Each sweep allows this many times the probes of the one before.
const GROWTH: f64 = 1.25;
/// A short cycle is gone round for this many steps: limits on retries are rarely higher.
const PUMPING_STEPS: usize = 12;

/// The deep probes take this many steps for each pair, and this many more.
const DEEP_STEPS_PER_PAIR: usize = 4;
const LEAST_DEEP_STEPS: usize = 200;
/// They take this many times longer while a declared output has never been seen.
const PATIENCE_FOR_OUTPUTS: usize = 4;
/// The share of them that are random suffixes, the chance that one goes on after two letters, and
/// the share of its letters that are lively ones.
const RANDOM_SUFFIX_SHARE: f64 = 0.3;
const SUFFIX_GOES_ON: f64 = 0.75;
const LIVELY_LETTERS: f64 = 0.7;

/// The test homes after this many steps and four times the length of `h`, so that counterexamples
/// are short and homing takes a small share.
const STEPS_WITHOUT_ANCHOR: usize = 30;

/// An unexplained step is tried again with at most this many of the steps before it.
const LONGEST_RETRY: usize = 256;
/// A test tries this many unexplained steps again.
const MOST_RETRIES: usize = 8;

/// The test ends at a counterexample, or when the system has to stop.
enum Interrupt {
    Counterexample,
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
    work_list: WorkList<'l>,
    state: StateId,
    since_anchor: usize,
}

impl Learner<'_, '_> {
    /// Whether `table`, whose state 0 is where the system is, predicts every answer of its test.
    pub fn test(&mut self, table: Table) -> Result<bool, End> {
        let start = self.trace.end();
        if !self.tally.model.replace(table.clone()).is_some_and(|last| table.is_like(&last)) {
            (self.last_correction, self.tally.deep_steps) = (start, 0);
        }
        self.report(Phase::Testing);
        self.explain(|_| format!("testing a model of {} states", table.len()));
        match Oracle::new(self, &table).run() {
            Ok(()) if !self.is_refuted => Ok(true),
            Err(Interrupt::End(end)) => Err(end),
            Ok(()) | Err(Interrupt::Counterexample) => {
                self.tally.failures += 1;
                self.tally.steps_to_counterexamples += self.trace.end() - start;
                Ok(false)
            }
        }
    }

    /// With fixed arguments, some outputs are not to be expected.
    fn lacks_outputs(&self) -> bool {
        let interface = self.session.interface;
        interface.registers.is_empty() && self.trace.outputs_seen() < interface.outputs.len()
    }
}

impl<'l, 's, 'a> Oracle<'l, 's, 'a> {
    /// What the trace has already shown needs no probe.
    fn new(learner: &'l mut Learner<'s, 'a>, table: &'l Table) -> Self {
        let (letters, graph) = (&learner.trace.letters, &learner.basis.graph);
        let state_at = |step| table.nodes.get_index_of(&graph.node(step));
        let mut coverage = Coverage::new(table, &learner.trace);
        for (step, &letter) in letters.iter().enumerate() {
            match state_at(step) {
                Some(state) if letter != GAP => coverage.observe(state, letter),
                _ => coverage.interrupt(),
            }
        }
        let mut work_list = WorkList::new(table, coverage);
        for &step in &learner.tally.pumped {
            if let Some(state) = state_at(step) {
                work_list.tick(table.index(state, letters[step]), Probe::Pumping(0));
            }
        }
        let guide = Guide::new(table, &learner.trace);
        Oracle { learner, table, guide, work_list, state: 0, since_anchor: 0 }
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
            self.work_list.allow(|t| (level * self.guide.suspicion(t)).ceil() as usize);
            while self.advance()? {}
            if !self.work_list.holds_back() {
                return Ok(());
            }
            level *= GROWTH;
        }
    }

    /// Looks for states that hide behind other missing states.
    fn go_deep(&mut self) -> Result<(), Interrupt> {
        let pairs = self.guide.hiding_places() * self.table.alphabet_size;
        let patience = if self.learner.lacks_outputs() { PATIENCE_FOR_OUTPUTS } else { 1 };
        let length = LEAST_DEEP_STEPS
            + DEEP_STEPS_PER_PAIR * pairs
            + self.learner.tally.steps_to_counterexamples;
        let length = length.saturating_mul(patience * self.learner.effort);
        self.work_list.go_deep(self.learner.rng.random());
        let mut level = 1.0;
        while self.learner.tally.deep_steps < length || self.learner.session.has_just_resumed() {
            let start = self.learner.trace.end();
            if !self.advance()? {
                level = f64::min(level * GROWTH, level + self.table.alphabet_size as f64);
                self.work_list.allow(|t| (level * self.guide.deep_suspicion(t)).round() as usize);
                // There may be no transition to probe.
                let letter = self.learner.random_letter();
                self.send(letter)?;
            }
            self.learner.tally.deep_steps += self.learner.trace.end() - start;
        }
        Ok(())
    }

    /// Makes a probe or goes to the nearest that is due. Returns false if none is.
    fn advance(&mut self) -> Result<bool, Interrupt> {
        let last = self.work_list.coverage.previous;
        let outcome = match last.and_then(|last| Some((last, self.work_list.due(last)?))) {
            None | Some((_, Probe::AfterLoops)) => self.go_to_probe(),
            Some((transition, probe)) => self.probe(transition, probe).map(|()| true),
        };
        match outcome {
            Err(Interrupt::Counterexample) if !self.learner.must_refold() => {
                self.recover().map(|()| true)
            }
            _ if self.learner.must_refold() => outcome.and(Err(Interrupt::Counterexample)),
            _ => outcome,
        }
    }

    fn go_to_probe(&mut self) -> Result<bool, Interrupt> {
        if self.since_anchor >= STEPS_WITHOUT_ANCHOR + 4 * self.learner.homing.opening().len() {
            while self.since_anchor > 0 {
                self.send(self.learner.homing.next_letter(&self.learner.trace))?;
            }
        }
        let is_due = |transition| self.work_list.due(transition).is_some();
        let way = self.guide.way(self.state, &mut self.learner.rng, is_due);
        let Some((&last, way)) = way.as_ref().and_then(|way| way.split_last()) else {
            return Ok(false);
        };
        self.play(way)?;
        let transition = self.table.index(self.state, last);
        match self.work_list.due(transition) {
            Some(probe @ Probe::AfterLoops) => self.probe(transition, probe)?,
            _ => self.send(last)?,
        }
        Ok(true)
    }

    /// Finds its place again after a counterexample, to gather more before the next fold.
    fn recover(&mut self) -> Result<(), Interrupt> {
        self.learner.home()?;
        self.work_list.coverage.interrupt();
        let here = self.learner.basis.graph.here();
        self.state = self.table.nodes.get_index_of(&here).ok_or(Interrupt::Counterexample)?;
        self.since_anchor = 0;
        Ok(())
    }

    fn probe(&mut self, transition: usize, probe: Probe) -> Result<(), Interrupt> {
        self.work_list.tick(transition, probe);
        match probe {
            Probe::Target => self.rule_out_alternatives(Path::Alone(transition)),
            Probe::Pair => {
                let coverage = &self.work_list.coverage;
                let unseen = self
                    .table
                    .alphabet()
                    .filter(|&l| !coverage.has_seen(Path::Pair(transition, l)));
                let letter = self.guide.most_telling(transition, unseen, &mut self.learner.rng);
                self.play(letter.as_slice())
            }
            Probe::AfterLoops => self.leave_after_loops(transition),
            Probe::Pumping(turn) => {
                let Some(cycle) = self.guide.cycle(transition) else { return Ok(()) };
                self.learner.tally.pumped.push(self.learner.trace.end() - 1);
                let mut others = self.guide.by_suspicion(self.state);
                others.retain(|&letter| letter != cycle[0]);
                self.play(&cycle.repeat(PUMPING_STEPS * self.learner.effort / cycle.len()))?;
                others.get(turn).map_or(Ok(()), |&letter| self.send(letter))
            }
            Probe::PairTarget(next) => {
                self.send(next)?;
                self.rule_out_alternatives(Path::Pair(transition, next))
            }
            Probe::Deep(_) if self.learner.rng.random_bool(RANDOM_SUFFIX_SHARE) => {
                self.random_suffix()
            }
            Probe::Deep(turn) => self.check_move(turn),
        }
    }

    /// A loop may set a flag that shows only in where a later transition leads.
    fn leave_after_loops(&mut self, transition: usize) -> Result<(), Interrupt> {
        let (source, letter) = self.table.source(transition);
        let mut loops = self.work_list.coverage.loops[source].clone();
        loops.shuffle(&mut self.learner.rng);
        self.play(&loops.repeat(ROUNDS_OF_LOOPS))?;
        self.send(letter)?;
        self.rule_out_alternatives(Path::AfterLoops(transition))
    }

    /// Tells the end of the path just taken from some of its alternatives.
    fn rule_out_alternatives(&mut self, path: Path) -> Result<(), Interrupt> {
        let (end, table) = (self.state, self.table);
        let alternatives = self.work_list.coverage.alternatives(path, end);
        let word = self.guide.separator(end, &alternatives, &mut self.learner.rng);
        // What no word separates needs no test.
        let is_out =
            |alternative| word.as_ref().is_none_or(|word| table.separates(word, end, alternative));
        self.work_list.coverage.rule_out(path, end, is_out);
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
    fn random_suffix(&mut self) -> Result<(), Interrupt> {
        let mut length = 0;
        while length < 2 || self.learner.rng.random_bool(SUFFIX_GOES_ON) {
            let letter = match self.learner.rng.random_bool(LIVELY_LETTERS) {
                true => self.guide.lively_letter(self.state, &mut self.learner.rng),
                false => self.learner.random_letter(),
            };
            self.send(letter)?;
            length += 1;
        }
        let alternative = self.learner.rng.random_range(0..self.table.len());
        self.tell_from(alternative)
    }

    fn tell_from(&mut self, alternative: StateId) -> Result<(), Interrupt> {
        let word = self.guide.separator(self.state, &[alternative], &mut self.learner.rng);
        self.play(&word.unwrap_or_default())
    }

    fn send(&mut self, letter: Letter) -> Result<(), Interrupt> {
        let step = self.learner.trace.end();
        let was_expected = self.learner.send(letter)?;
        if self.table.follow(self.state, &self.learner.trace, step).is_none() {
            self.learner.tally.model = None;
            self.learner.explain(|learner| {
                format!("the model did not predict the answer to {}", learner.spell(&[letter]))
            });
        }
        if !was_expected {
            return Err(Interrupt::Counterexample);
        }
        self.work_list.coverage.observe(self.state, letter);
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
        let (trace, graph) = (&self.learner.trace, &self.learner.basis.graph);
        let loose = trace.stretches().into_iter().filter(|s| !graph.is_state(graph.node(s.start)));
        let mut failures = Vec::new();
        for stretch in loose {
            let runs = self.table.runs(trace, stretch.clone()).into_iter();
            failures.extend(runs.filter(|(run, _)| run.end < stretch.end));
        }
        failures.retain(|(run, _)| !self.learner.tally.retried.contains(&run.end));
        failures.sort_by_key(|(run, _)| run.len());
        for (run, origin) in failures.into_iter().take(MOST_RETRIES) {
            self.learner.tally.retried.insert(run.end);
            let letters = self.learner.trace.letters[run.start..=run.end].to_vec();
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
