//! What can be run from the file: its tests, its diagram, and the learner.

use super::Document;
use crate::lang::suggest::{counted, quoted};
use crate::lang::syntax::tree::ItemKind;
use crate::model::{Machine, Span};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Command {
    /// By its position among the file's tests.
    RunTest(usize),
    ShowDiagram,
    LearnAndDiff,
}

#[derive(Debug)]
pub struct Lens {
    pub span: Span,
    pub title: &'static str,
    pub command: Command,
}

impl Document {
    /// An interface has nothing to run or draw. Errors take no lens away, or lines would jump.
    pub fn lenses(&self) -> Vec<Lens> {
        if self.machine().states.is_empty() {
            return Vec::new();
        }
        let mut lenses = Vec::new();
        if let Some(item) =
            self.tree().items.iter().find(|item| matches!(item.kind, ItemKind::Machine(_)))
        {
            let commands =
                [("Show diagram", Command::ShowDiagram), ("Learn and diff", Command::LearnAndDiff)];
            lenses.extend(commands.map(|(title, command)| Lens {
                span: item.span.clone(),
                title,
                command,
            }));
        }
        for (index, ((item, _), result)) in self.tree().tests().zip(self.test_results()).enumerate()
        {
            let title = match result {
                Some(true) => "Run test (passes)",
                Some(false) => "Run test (fails)",
                None => "Run test",
            };
            lenses.push(Lens {
                span: item.span.start..item.header_end,
                title,
                command: Command::RunTest(index),
            });
        }
        lenses
    }

    /// Whether a test passes, and a sentence that says so.
    pub fn run_test(&self, index: usize) -> Result<(bool, String), &'static str> {
        let (_, test) = self.tree().tests().nth(index).ok_or("the file has no such test")?;
        self.test_results()
            .nth(index)
            .flatten()
            .ok_or("the test cannot run until the errors are mended")?;
        Ok(match &self.test_runs[index].failure {
            Some(failure) => (false, failure.message.clone()),
            None => (
                true,
                format!(
                    "the test {} passes, in {}",
                    quoted(&test.title.text),
                    counted(test.steps.len(), "step")
                ),
            ),
        })
    }

    /// The machine, if it can be drawn and run.
    pub fn runnable_machine(&self) -> Result<&Machine, &'static str> {
        let machine = self.checked_machine().ok_or("the file has errors")?;
        if machine.states.is_empty() {
            Err("the file is an interface: it has no states")
        } else {
            Ok(machine)
        }
    }
}
