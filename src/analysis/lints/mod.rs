//! Findings about a machine that compiles: what it cannot do, and what it can but should not.
//!
//! A lint speaks only when it is sure. "Can" comes with inputs that show it, and "never" rests on a
//! proof. A larger budget finds more, and takes nothing back. Only `parameters` guesses at
//! what was meant. Findings are about lines as they are written, not about each of their copies.

mod guards;
mod learnable;
mod lines;
mod parameters;
mod registers;
mod states;
mod survey;
#[cfg(test)]
mod tests;
mod unused;

use self::survey::Survey;
use crate::lang::diagnostic::{Diagnostic, Severity};
use crate::model::{Machine, Origin, RegisterId, TransitionId};

/// For one lint in one file. Nobody reads further.
const MAX_FINDINGS: usize = 100;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Lint {
    /// What users allow or deny it by.
    pub name: &'static str,
    /// The code of its diagnostics.
    pub code: &'static str,
    pub summary: &'static str,
}

const fn lint(code: &'static str, name: &'static str, summary: &'static str) -> Lint {
    Lint { name, code, summary }
}

const OVERLAP: Lint = lint("L001", "overlapping-guards", "two guards hold for the same input");
const DEAD: Lint = lint("L002", "dead-transition", "a transition can never fire");
const UNREACHABLE: Lint = lint("L003", "unreachable-state", "no input sequence reaches a state");
const DEAD_END: Lint = lint("L004", "dead-end-state", "a state refuses every input");
const FAILS: Lint = lint("L005", "run-time-error", "some inputs make an expression fail");
const UNWRITTEN: Lint = lint("L006", "read-before-write", "a register is read before it is set");
const UNUSED: Lint = lint("L007", "unused", "nothing uses a declaration");
const MISTAKEN: Lint =
    lint("L008", "wrong-parameter", "another input's parameter is read by mistake");
const ASSUMPTIONS: Lint = lint("L100", "learnable", "which of ehW's assumptions hold");
const CONNECTED: Lint = lint("L101", "not-strongly-connected", "some state cannot be returned to");
const CONTROL: Lint = lint("L102", "unobservable-control", "an output leaves the next state open");
const REGISTERS: Lint = lint("L103", "unobservable-register", "a hidden register affects answers");
const BOUNDED: Lint = lint("L104", "unbounded-on-samples", "the samples drive a register for ever");
const UNPREDICTED: Lint =
    lint("L105", "unpredictable-output", "the learner has no formula for a value");

pub const LINTS: &[Lint] = &[
    OVERLAP,
    DEAD,
    UNREACHABLE,
    DEAD_END,
    FAILS,
    UNWRITTEN,
    UNUSED,
    MISTAKEN,
    ASSUMPTIONS,
    CONNECTED,
    CONTROL,
    REGISTERS,
    BOUNDED,
    UNPREDICTED,
];

#[derive(Clone, Debug, Default)]
pub struct Options {
    /// The registers that the file gives a start value, be it only the default.
    pub initialised: Vec<RegisterId>,
    /// Also check the assumptions of the ehW learner.
    pub learnable: bool,
    pub effort: Effort,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Effort {
    /// Quick enough to run on every change to a file.
    Editor,
    #[default]
    Full,
}

/// The lint with this name or code.
pub fn find(name: &str) -> Option<&'static Lint> {
    LINTS.iter().find(|lint| lint.name == name || lint.code == name)
}

/// In the order of the source. An interface has nothing to find fault with.
pub fn run(machine: &Machine, options: &Options) -> Vec<Diagnostic> {
    if machine.states.is_empty() {
        return options.learnable.then(learnable::nothing_to_judge).into_iter().collect();
    }
    let survey = Survey::of(machine, options.effort);
    let mut findings = [
        guards::overlapping(&survey),
        guards::dead(&survey),
        states::unreachable(&survey),
        states::dead_ends(&survey),
        registers::failures(&survey),
        registers::read_before_write(&survey, &options.initialised),
        parameters::mistaken(&survey),
        capped(unused::declarations(machine).into_iter(), |finding| finding),
    ]
    .concat();
    findings.sort_by_key(|finding| finding.labels.first().map(|(span, _)| span.start));
    if options.learnable {
        findings.extend(learnable::assumptions(&survey));
    }
    findings
}

/// The transitions that are not proved never to fire. The machine must have states.
pub fn live_transitions(machine: &Machine) -> Vec<TransitionId> {
    Survey::of(machine, Effort::Full).live().map(|(id, _)| id).collect()
}

/// The first findings of one lint. The last of them counts the rest.
fn capped<T>(
    mut found: impl Iterator<Item = T>,
    report: impl Fn(T) -> Diagnostic,
) -> Vec<Diagnostic> {
    let mut findings: Vec<Diagnostic> = found.by_ref().take(MAX_FINDINGS).map(report).collect();
    if let Some((last, more @ 1..)) = findings.last_mut().zip(Some(found.count())) {
        last.notes.push(format!("there are {more} more like this"));
    }
    findings
}

impl Lint {
    fn warning(self, message: impl Into<String>) -> Diagnostic {
        Diagnostic::new(Severity::Warning, self.code, message)
    }
}

trait At {
    /// Adds a label, if the thing was written somewhere.
    fn at(self, origin: Origin, text: impl Into<String>) -> Self;
}

impl At for Diagnostic {
    fn at(self, origin: Origin, text: impl Into<String>) -> Self {
        match origin.span() {
            Some(span) => self.label(span, text),
            None => self,
        }
    }
}
