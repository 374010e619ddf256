//! Findings about a machine that compiles: what it cannot do, and what it can but should not.

use crate::lang::diagnostic::Diagnostic;
use crate::model::{Machine, RegisterId};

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
const CONNECTED: Lint = lint("L101", "not-strongly-connected", "some state cannot be returned to");
const CONTROL: Lint = lint("L102", "unobservable-control", "an output leaves the next state open");
const REGISTERS: Lint = lint("L103", "unobservable-register", "a hidden register affects answers");
const BOUNDED: Lint = lint("L104", "unbounded-on-samples", "the samples drive a register for ever");

pub const LINTS: &[Lint] = &[
    OVERLAP,
    DEAD,
    UNREACHABLE,
    DEAD_END,
    FAILS,
    UNWRITTEN,
    UNUSED,
    CONNECTED,
    CONTROL,
    REGISTERS,
    BOUNDED,
];

#[derive(Clone, Debug, Default)]
pub struct Options {
    /// The registers that the file gives a start value, be it only the default.
    pub initialised: Vec<RegisterId>,
    /// Also check the learner's assumptions.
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

pub fn run(_machine: &Machine, _options: &Options) -> Vec<Diagnostic> {
    Vec::new()
}
