//! Reads traces: one step a line, with the outputs optional.

use std::sync::LazyLock;

use super::diagnostic::{Diagnostic, tidy};
use super::lines::LineIndex;
use super::resolve::{ResolvedStep, Resolver};
use super::syntax::tree::Tree;
use super::{limits, syntax};
use crate::model::{Machine, Span};

/// A trace has no declarations of its own.
static NO_DECLARATIONS: LazyLock<Tree> = LazyLock::new(Tree::default);

/// Every step of a trace, or every error in it. `machine` needs no states: see `Machine::over`.
pub fn parse_trace(text: &str, machine: &Machine) -> Result<Vec<ResolvedStep>, Vec<Diagnostic>> {
    let (mut steps, mut errors) = (Vec::new(), Vec::new());
    for line in read_trace(text, machine) {
        match line {
            Ok(step) => steps.push(step),
            Err(more) => errors.extend(more),
        }
        if errors.len() > limits::MAX_ERRORS {
            break;
        }
    }
    if errors.is_empty() { Ok(steps) } else { Err(tidy(errors)) }
}

/// Each line that is not blank or a comment, as a step or as its errors.
pub fn read_trace(
    text: &str,
    machine: &Machine,
) -> impl Iterator<Item = Result<ResolvedStep, Vec<Diagnostic>>> {
    let mut resolver = Resolver::over(machine, text, &NO_DECLARATIONS);
    let lines = LineIndex::new(text).lines().to_vec();
    lines.into_iter().filter_map(move |line| read_line(&mut resolver, machine, line).transpose())
}

fn read_line(
    resolver: &mut Resolver,
    machine: &Machine,
    line: Span,
) -> Result<Option<ResolvedStep>, Vec<Diagnostic>> {
    let is_input = |name: &str| machine.interface.input_named(name).is_some();
    let Some(written) = syntax::parse_step(resolver.text, line, is_input)? else { return Ok(None) };
    let step = resolver.step(&written);
    let errors = resolver.take_diagnostics();
    if errors.is_empty() { Ok(step) } else { Err(errors) }
}
