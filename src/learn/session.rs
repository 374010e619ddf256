//! The learner's only way to the system: it records every step and enforces the budgets.

use super::outcome::Halt;
use crate::model::{Input, InputId, Interface, Output, Step, Trace};
use crate::sul::System;

/// A resumed run sends at least this many steps of its own, however well the journal tested its model.
const STEPS_TO_RECOGNISE: usize = 100;

pub struct Session<'a> {
    pub interface: &'a Interface,
    system: &'a mut dyn System,
    watcher: &'a mut dyn Watcher,
    trace: Trace,
    /// The steps that an earlier run recorded. They do not count against `max_steps`.
    inherited: usize,
    max_steps: usize,
    restart: Option<InputId>,
    /// Once set, nothing more is sent.
    halted: Option<Halt>,
}

impl<'a> Session<'a> {
    pub fn new(
        interface: &'a Interface,
        system: &'a mut dyn System,
        watcher: &'a mut dyn Watcher,
        earlier: Trace,
        max_steps: usize,
        restart: Option<InputId>,
    ) -> Self {
        let inherited = earlier.steps.len();
        let mut trace = earlier;
        trace.push_gap();
        Session { interface, system, watcher, trace, inherited, max_steps, restart, halted: None }
    }

    /// Sends one input and records the step.
    pub fn send(&mut self, input: Input) -> Result<&Output, Halt> {
        self.may_continue()?;
        let answer = self.system.step(&input).map_err(Halt::Fault);
        let output = answer.inspect_err(|halt| self.halted = Some(halt.clone()))?;
        self.watcher.stepped(self.steps_sent() + 1);
        let position = self.trace.steps.len();
        let step = Step { input, output };
        if self.restart == Some(step.input.id) {
            self.trace.push_restart(step);
        } else {
            self.trace.steps.push(step);
        }
        Ok(&self.trace.steps[position].output)
    }

    /// Whether another step may be sent.
    pub fn may_continue(&mut self) -> Result<(), Halt> {
        if self.halted.is_none() {
            self.halted = self.watcher.halt();
        }
        if self.halted.is_none() && self.steps_left() == 0 {
            self.halted = Some(Halt::StepBudget);
        }
        self.halted.clone().map_or(Ok(()), Err)
    }

    /// All steps so far, an earlier run's included.
    pub fn trace(&self) -> &Trace {
        &self.trace
    }

    pub fn steps_sent(&self) -> usize {
        self.trace.steps.len() - self.inherited
    }

    /// Whether too few steps have followed those of an earlier run to show that the system is the same.
    pub fn has_just_resumed(&self) -> bool {
        self.inherited > 0 && self.steps_sent() < STEPS_TO_RECOGNISE
    }

    pub fn steps_left(&self) -> usize {
        self.max_steps.saturating_sub(self.steps_sent())
    }

    pub fn report(&mut self, progress: Progress) {
        self.watcher.progress(progress);
    }

    /// Adds a line to the account that `--explain` prints.
    pub fn explain(&mut self, line: impl FnOnce() -> String) {
        if self.watcher.wants_explanation() {
            self.watcher.explain(&line());
        }
    }

    pub fn into_trace(self) -> Trace {
        self.trace
    }
}

/// Lets a caller follow a run and cut it short. The learner itself never reads a clock.
pub trait Watcher {
    /// Asked before every step.
    fn halt(&mut self) -> Option<Halt> {
        None
    }

    fn stepped(&mut self, _steps_sent: usize) {}

    fn progress(&mut self, _progress: Progress) {}

    fn wants_explanation(&self) -> bool {
        false
    }

    fn explain(&mut self, _line: &str) {}
}

/// Watches nothing.
impl Watcher for () {}

#[derive(Clone, Copy, Debug)]
pub struct Progress {
    pub phase: Phase,
    pub states: usize,
    pub open_goals: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Phase {
    Exploring,
    Generalising,
    Testing,
}
