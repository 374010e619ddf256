//! GetNFSMCounterExample and GetCounterExample.

use std::collections::BTreeSet;

use rand::RngExt;

use super::explain::Role;
use super::extremes::Extremes;
use super::generalise::Model;
use super::inference::{Break, Ehw};
use crate::learn::options::PerfectOracle;
use crate::learn::session::Phase;
use crate::model::{Configuration, Input, Label, Machine, Transition};
use crate::search::Walk;

/// The walk on the control NFSM only spares Generalise a structure that is plainly wrong.
const NFSM_STEPS_PER_CELL: usize = 3;
/// The test that a model must pass has this many steps, and more for each state and input and for
/// each node of an expression, as each of those can be wrong on its own.
const TEST_STEPS: usize = 1000;
const TEST_STEPS_PER_PART: usize = 40;
/// A declared output that was never seen says that some transition is missing.
const UNSEEN_OUTPUT_FACTOR: usize = 8;

pub enum Verdict {
    Passed,
    /// The control NFSM lacks a transition, or its tail.
    Control,
    /// A guard or an output function is wrong.
    Data,
}

impl Ehw<'_, '_> {
    /// Walks at random on I_s, favouring I_1, and says whether the control NFSM fell short.
    pub(super) fn get_nfsm_counterexample(&mut self) -> Result<bool, Break> {
        self.report(Phase::Testing, 0);
        let structure = self.fsm.structure;
        for _ in 0..NFSM_STEPS_PER_CELL * self.fsm.states.len() * self.guess.i_1.len() {
            let input = if self.random.random() {
                self.guess.i_1[self.random.random_range(0..self.guess.i_1.len())].clone()
            } else {
                self.guess.i_s[self.random.random_range(0..self.guess.i_s.len())].clone()
            };
            self.apply(&input, Role::Test)?;
            if self.fsm.structure != structure || self.fsm.location.state().is_none() {
                self.explain(|_| "counterexample on the control NFSM".to_owned());
                return Ok(true);
            }
        }
        Ok(false)
    }

    pub(super) fn get_counterexample(
        &mut self,
        model: &Model,
        oracle: &mut Option<&mut dyn PerfectOracle>,
    ) -> Result<Verdict, Break> {
        self.report(Phase::Testing, 0);
        let structure = self.fsm.structure;
        let passed = match oracle {
            Some(oracle) => self.ask(*oracle, model)?,
            None => self.test(model)?,
        };
        let (verdict, line) = if passed {
            (Verdict::Passed, "no counterexample")
        } else if self.fsm.structure == structure && self.fsm.location.state().is_some() {
            (Verdict::Data, "counterexample on data")
        } else {
            (Verdict::Control, "counterexample on the control NFSM")
        };
        self.explain(|_| line.to_owned());
        if !passed {
            self.sample_if_revealing();
        }
        Ok(verdict)
    }

    fn ask(&mut self, oracle: &mut dyn PerfectOracle, model: &Model) -> Result<bool, Break> {
        let found = oracle.counterexample(self.session.trace(), &model.machine, &model.at);
        found.as_ref().map(|inputs| self.apply_all(inputs, Role::Counterexample)).transpose()?;
        Ok(found.is_none())
    }

    /// The oracle that needs only the black box: a walk guided by the model.
    fn test(&mut self, model: &Model) -> Result<bool, Break> {
        let machine = &model.machine;
        let mut walk = Walk::new(machine, self.random.random());
        let mut at = model.at.clone();
        let mut extremes = Extremes::new(machine, &mut self.random);
        for _ in 0..self.test_length(machine).max(extremes.round_length()) {
            let pushing = extremes.next_input(&at, &mut self.random);
            let input = pushing.inspect(|input| walk.record(&at, input));
            let input = input.unwrap_or_else(|| walk.next_input(&at));
            self.apply(&input, Role::Test)?;
            extremes.record(&at, &input, &self.history.step(self.history.len() - 1).output);
            if !self.agrees(machine, &mut at, &input) || self.fsm.location.state().is_none() {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn agrees(&self, machine: &Machine, at: &mut Configuration, input: &Input) -> bool {
        let observed = &self.history.step(self.history.len() - 1).output;
        let agrees = machine.step(at, input).is_ok_and(|predicted| predicted.matches(observed));
        // Floats may match and still differ, and the difference must not build up.
        for (register, value) in machine.interface.writes(input, observed) {
            at.registers[register] = value.clone();
        }
        if self.options.restart == Some(input.id) {
            at.registers.clone_from(&machine.start);
        }
        agrees
    }

    /// At least as long as the trace so far: the later the last fault showed, the rarer the next.
    fn test_length(&self, machine: &Machine) -> usize {
        let interface = &machine.interface;
        if interface.inputs.is_empty() {
            return 0;
        }
        let transitions = || machine.states.iter().flat_map(|state| &state.transitions);
        let mut parts = machine.states.len() * interface.inputs.len();
        transitions().flat_map(Transition::expressions).for_each(|e| e.visit(&mut |_| parts += 1));
        let labels: BTreeSet<Label> = transitions().map(|t| t.reaction.label()).collect();
        let all_seen = (0..interface.outputs.len()).all(|id| labels.contains(&Label::Event(id)));
        let factor = if all_seen { 1 } else { UNSEEN_OUTPUT_FACTOR };
        let steps = (factor * (TEST_STEPS + TEST_STEPS_PER_PART * parts)).max(self.history.len());
        steps.saturating_mul(self.options.effort)
    }

    /// A value that drew a new output from its input may do so in other states too.
    fn sample_if_revealing(&mut self) {
        let Some(last) = self.history.len().checked_sub(1) else { return };
        let (input, label) = (self.history.input(last).clone(), self.history.label(last));
        let is_like = |at| self.history.input(at).id == input.id && self.history.label(at) == label;
        if !(0..last).any(is_like) && self.guess.add_to_i_s(&input) {
            self.explain_samples();
        }
    }
}
