//! `efsm check`: errors, tests and lints.

use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use super::notation::Notation;
use super::{Failure, Outcome, Verdict, files};
use crate::analysis::lints::{self, Effort};
use crate::ide::{self, Document};
use crate::lang::suggest::counted;
use crate::lang::{Diagnostic, Severity, SourceFile};

/// Of the JSON output.
const FORMAT_VERSION: u32 = 1;
/// For `--deny` and `--allow`: every lint that warns.
const WARNINGS: &str = "warnings";

/// Report the errors in files, run their tests, and look for likely mistakes
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  efsm check drinks.efsm\n  efsm check --learnable --deny warnings models/*.efsm"
)]
pub struct Args {
    /// The `.efsm` or DOT files; `-` is standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Also check the assumptions of the ehW learner; the default learner needs fewer
    #[arg(long)]
    learnable: bool,
    /// Make a lint an error: a name, a code, or `warnings` for all
    #[arg(long, short = 'D', value_name = "LINT", value_delimiter = ',', value_parser = lint_code)]
    deny: Vec<&'static str>,
    /// Silence a lint, as the comment `// allow(LINT)` does in a file
    #[arg(long, short = 'A', value_name = "LINT", value_delimiter = ',', value_parser = lint_code)]
    allow: Vec<&'static str>,
    /// How to print the findings
    #[arg(long, value_enum, default_value = "text")]
    format: Format,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Format {
    /// For people, on standard error
    Text,
    /// One object, on standard output
    Json,
}

fn lint_code(name: &str) -> Result<&'static str, String> {
    let code = lints::find(name).map(|lint| lint.code);
    code.or((name == WARNINGS).then_some(WARNINGS)).ok_or_else(ide::known_lints)
}

pub fn run(args: Args) -> Outcome {
    files::check_stdin_once(&args.files, "two files")?;
    let mut tally = Tally::default();
    let outcome = files::for_each(&args.files, |path| {
        let checked =
            check_file(path, &args).inspect_err(|_| tally.unread.push(files::name_of(path)))?;
        Ok(tally.add(&files::name_of(path), checked, args.format))
    });
    match args.format {
        Format::Text if tally.files == 0 => {}
        Format::Text => files::print_error(&tally.summary()),
        Format::Json => files::print(format!("{:#}\n", tally.to_json()))?,
    }
    outcome
}

#[derive(Default)]
struct Checked {
    text: String,
    diagnostics: Vec<Diagnostic>,
    passed: usize,
    failed: usize,
    /// Tests that had no machine to run on.
    skipped: usize,
}

fn check_file(path: &Path, args: &Args) -> Result<Checked, Failure> {
    let text = files::read_text(path)?;
    let mut checked = match Notation::of(path, &text)? {
        Notation::Dot => check_dot(text, args.learnable),
        Notation::Efsm => check_efsm(Document::new(text), args.learnable),
    };
    checked.diagnostics =
        checked.diagnostics.into_iter().filter_map(|found| args.weigh(found)).collect();
    checked.diagnostics.sort_by_key(|diagnostic| diagnostic.span().start);
    Ok(checked)
}

fn check_efsm(document: Document, learnable: bool) -> Checked {
    let diagnostics = [document.errors(), document.lints(learnable, Effort::Full)].concat();
    let count = |wanted| document.test_results().filter(|result| *result == wanted).count();
    let (passed, failed, skipped) = (count(Some(true)), count(Some(false)), count(None));
    Checked { text: document.text, diagnostics, passed, failed, skipped }
}

fn check_dot(text: String, learnable: bool) -> Checked {
    let (machine, mut diagnostics) = crate::formats::read_dot(&text);
    let options = lints::Options { learnable, ..lints::Options::default() };
    diagnostics.extend(machine.iter().flat_map(|machine| lints::run(machine, &options)));
    Checked { text, diagnostics, ..Checked::default() }
}

impl Args {
    /// Applies `--allow` and `--deny`. A lint's own name counts for more than `warnings`.
    fn weigh(&self, mut diagnostic: Diagnostic) -> Option<Diagnostic> {
        let group = (diagnostic.severity == Severity::Warning).then_some(WARNINGS);
        for name in [diagnostic.code].into_iter().chain(group) {
            if self.deny.contains(&name) {
                diagnostic.severity = Severity::Error;
                break;
            } else if self.allow.contains(&name) {
                return None;
            }
        }
        Some(diagnostic)
    }
}

#[derive(Default)]
struct Tally {
    files: usize,
    unread: Vec<String>,
    errors: usize,
    warnings: usize,
    passed: usize,
    failed: usize,
    skipped: usize,
    diagnostics: Vec<Value>,
}

impl Tally {
    fn add(&mut self, name: &str, checked: Checked, format: Format) -> Verdict {
        let Checked { text, diagnostics, passed, failed, skipped } = checked;
        match format {
            Format::Text => files::print_error(&files::render(name, &text, &diagnostics)),
            Format::Json => {
                let file = SourceFile::new(name, &text);
                self.diagnostics.extend(diagnostics.iter().map(|found| file.to_json(found)));
            }
        }
        let count =
            |severity| diagnostics.iter().filter(|found| found.severity == severity).count();
        self.files += 1;
        self.errors += count(Severity::Error);
        self.warnings += count(Severity::Warning);
        self.passed += passed;
        self.failed += failed;
        self.skipped += skipped;
        if count(Severity::Error) == 0 { Verdict::Fine } else { Verdict::Finding }
    }

    fn summary(&self) -> String {
        let mut parts = vec![if self.errors == 0 {
            "no errors".to_owned()
        } else {
            counted(self.errors, "error")
        }];
        parts.extend((self.warnings > 0).then(|| counted(self.warnings, "warning")));
        for (count, fate) in
            [(self.passed, "passed"), (self.failed, "failed"), (self.skipped, "not run")]
        {
            parts.extend((count > 0).then(|| format!("{} {fate}", counted(count, "test"))));
        }
        format!("checked {}: {}\n", counted(self.files, "file"), parts.join(", "))
    }

    fn to_json(&self) -> Value {
        json!({
            "version": FORMAT_VERSION,
            "errors": self.errors,
            "warnings": self.warnings,
            "tests": { "passed": self.passed, "failed": self.failed, "skipped": self.skipped },
            "unreadable": self.unread,
            "diagnostics": self.diagnostics,
        })
    }
}
