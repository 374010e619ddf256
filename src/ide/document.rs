//! A text, with all that the compiler makes of it.

use crate::lang::syntax::tree::Tree;
use crate::lang::{self, Analysis, TestRun};
use crate::model::{Machine, Span};

pub struct Document {
    pub text: String,
    pub analysis: Analysis,
    /// One for each `test` block, or none if the machine cannot run.
    pub test_runs: Vec<TestRun>,
}

impl Document {
    pub fn new(text: String) -> Self {
        let analysis = lang::analyse(&text);
        Document { test_runs: analysis.run_tests(), analysis, text }
    }

    /// For a text that is only tried out: its tests are not run.
    pub(super) fn untested(text: String) -> Self {
        Document { analysis: lang::analyse(&text), text, test_runs: Vec::new() }
    }

    pub(super) fn tree(&self) -> &Tree {
        &self.analysis.tree
    }

    /// As much of the machine as could be resolved.
    pub(super) fn machine(&self) -> &Machine {
        &self.analysis.resolution.machine
    }

    /// The edits that lay the text out: none if it is laid out already. None after a syntax error.
    pub fn formatting(&self) -> Option<Vec<(Span, String)>> {
        let formatted = lang::format(&self.text).ok()?;
        // Whole lines that stay are left alone, and with them the cursor, if it is there.
        let [old, new] = [&self.text, &formatted].map(|text| text.split_inclusive('\n'));
        let same = |(a, b): (&str, &str)| (a == b).then_some(a.len());
        let start: usize = old.zip(new).map_while(same).sum();
        let [old, new] =
            [&self.text, &formatted].map(|text| text[start..].split_inclusive('\n').rev());
        let kept: usize = old.zip(new).map_while(same).sum();
        let edit =
            (start..self.text.len() - kept, formatted[start..formatted.len() - kept].to_owned());
        Some((formatted != self.text).then_some(edit).into_iter().collect())
    }

    /// For each test, whether it passed. None if errors or a lack of states kept it from running.
    pub fn test_results(&self) -> impl Iterator<Item = Option<bool>> {
        self.tree().tests().enumerate().map(|(index, (_, test))| {
            let run = self.test_runs.get(index)?;
            let is_whole = run.steps.len() == test.steps.len();
            if run.failure.is_some() { Some(false) } else { is_whole.then_some(true) }
        })
    }

    /// The machine, if the text has no errors.
    pub fn checked_machine(&self) -> Option<&Machine> {
        self.analysis.errors.is_empty().then_some(self.machine())
    }
}
