//! Text to model and back.
//!
//! Nothing here touches a file or the terminal. Spans are byte offsets into the decoded text.

pub mod codes;
pub mod diagnostic;
mod encoding;
mod layout;
pub mod limits;
pub mod lines;
mod print;
mod render;
mod replay;
mod resolve;
pub mod suggest;
pub mod syntax;
#[cfg(test)]
pub mod tests;
mod trace;

pub use diagnostic::{Diagnostic, Fix, Severity};
pub use encoding::{Encoding, decode, too_large};
pub use layout::format;
pub use print::*;
pub use render::SourceFile;
pub use replay::*;
pub use resolve::{
    Context, Intrinsic, Namespace, PRIMITIVES, Reference, Resolution, ResolvedStep, Role, Symbol,
    Unresolved, built_in, declared_names,
};
pub use trace::{parse_trace, read_trace};

use crate::model::Machine;
use syntax::tree::Tree;

/// The machine that a text describes, or all of its errors. Its tests are not run.
pub fn compile(text: &str) -> Result<Machine, Vec<Diagnostic>> {
    let Analysis { resolution, errors, .. } = analyse(text);
    if errors.is_empty() { Ok(resolution.machine) } else { Err(errors) }
}

/// All that can be made of a text, however broken.
#[derive(Debug, Default)]
pub struct Analysis {
    pub tree: Tree,
    pub resolution: Resolution,
    /// In source order.
    pub errors: Vec<Diagnostic>,
}

pub fn analyse(text: &str) -> Analysis {
    let (tree, mut errors) = syntax::parse(text);
    let Some(tree) = tree else {
        return Analysis { errors: diagnostic::tidy(errors), ..Analysis::default() };
    };
    let (resolution, more) = resolve::resolve(text, &tree);
    errors.extend(more);
    Analysis { tree, resolution, errors: diagnostic::tidy(errors) }
}

impl Analysis {
    /// One run for each `test` block, or none if the machine cannot run.
    pub fn run_tests(&self) -> Vec<TestRun> {
        let Resolution { machine, tests, is_sound, .. } = &self.resolution;
        if !is_sound || machine.states.is_empty() {
            return Vec::new();
        }
        let tests = self.tree.tests().zip(tests);
        tests.map(|((_, test), steps)| run_test(machine, &test.title.text, steps)).collect()
    }
}
