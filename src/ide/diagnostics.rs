//! What `efsm check` and an editor both report of a file.

use rustc_hash::FxHashSet;

use super::Document;
use crate::analysis::lints::{self, Effort, LINTS};
use crate::lang::lines::{line_start, starts_line};
use crate::lang::suggest::{closest, quoted};
use crate::lang::syntax::tree::ItemKind;
use crate::lang::{Diagnostic, Role, Severity, Symbol, codes};
use crate::model::{Rule, Span};

impl Document {
    /// The errors and the failing tests. These take no search.
    pub fn errors(&self) -> Vec<Diagnostic> {
        let failures = self.test_runs.iter().filter_map(|run| run.failure.as_ref());
        self.analysis.errors.iter().chain(failures).cloned().collect()
    }

    /// The warnings and notes on a file without errors, but for what its comments allow.
    pub fn lints(&self, learnable: bool, effort: Effort) -> Vec<Diagnostic> {
        let Some(machine) = self.checked_machine() else { return Vec::new() };
        let initialised = self.analysis.resolution.initialised.clone();
        let mut found = lints::run(machine, &lints::Options { initialised, learnable, effort });
        found.retain(|finding| !self.is_used_out_of_sight(finding));
        if !machine.states.is_empty() {
            found.extend(self.unused_aliases());
            found.extend(machine.rules.iter().filter_map(unchecked_rule));
        }
        for comment in &self.tree().comments {
            for (name, span) in allowed_names(&self.text, comment) {
                let Some(lint) = lints::find(name) else {
                    found.push(unknown_lint(name, span));
                    continue;
                };
                let scope = self.scope_of(comment);
                found.retain(|f| f.code != lint.code || !scope.contains(&f.span().start));
            }
        }
        found
    }

    /// The lints see the machine, in which constants' uses in domains, start values, samples, tests
    /// and other constants are already evaluated.
    fn is_used_out_of_sight(&self, finding: &Diagnostic) -> bool {
        let references = &self.analysis.resolution.references;
        let is_read =
            |symbol| references.iter().any(|r| r.symbol == symbol && r.role == Role::Read);
        lints::find("unused").is_some_and(|unused| unused.code == finding.code)
            && references.iter().find(|r| r.span == finding.span()).is_some_and(|declared| {
                matches!(declared.symbol, Symbol::Const(_) | Symbol::Function(_))
                    && is_read(declared.symbol)
            })
    }

    /// The machine keeps no trace of an alias, so the lints cannot see these.
    fn unused_aliases(&self) -> Vec<Diagnostic> {
        let references = self.analysis.resolution.references.iter();
        let (declared, read): (Vec<_>, Vec<_>) = references
            .filter(|found| matches!(found.symbol, Symbol::Alias(_)))
            .partition(|found| found.role == Role::Declaration);
        let read: FxHashSet<Symbol> = read.iter().map(|found| found.symbol).collect();
        let unused = declared.into_iter().filter(|found| !read.contains(&found.symbol));
        let warnings = unused.filter_map(|found| {
            let message = format!("the alias {} is unused", quoted(self.name_of(found.symbol)));
            let warning = Diagnostic::new(Severity::Warning, lints::find("unused")?.code, message);
            Some(warning.label(found.span.clone(), "nothing has this type"))
        });
        warnings.collect()
    }

    /// A comment speaks of its own line, or else of the declaration or the block's line below it.
    /// At the `machine` line, it speaks of the whole file.
    fn scope_of(&self, comment: &Span) -> Span {
        let items = &self.tree().items;
        let at = if starts_line(&self.text, comment.start) {
            comment.end
        } else {
            line_start(&self.text, comment.start)
        };
        let Some(item) = items.get(items.partition_point(|item| item.span.end <= at)) else {
            return 0..0;
        };
        match &item.kind {
            ItemKind::Machine(_) => 0..usize::MAX,
            kind if kind.is_block() && at >= item.header_end => {
                kind.lines().into_iter().find(|line| line.end > at).unwrap_or(0..0)
            }
            _ => item.span.clone(),
        }
    }
}

fn unchecked_rule(rule: &Rule) -> Option<Diagnostic> {
    let message = format!("the rule {} is not checked yet", quoted(&rule.title));
    let note = Diagnostic::new(Severity::Note, codes::UNCHECKED_RULE, message);
    Some(note.label(rule.origin.span()?, "it is well formed, but the machine may break it"))
}

/// The names in a comment such as `// allow(unused, dead-transition): why`.
fn allowed_names<'t>(text: &'t str, comment: &Span) -> Vec<(&'t str, Span)> {
    let words = text[comment.clone()].trim_start_matches('/').trim_start();
    let Some(rest) = words.strip_prefix("allow(") else { return Vec::new() };
    let Some((list, _)) = rest.split_once(')') else { return Vec::new() };
    let mut at = comment.end - rest.len();
    let locate = |entry: &'t str| {
        let start = at + entry.len() - entry.trim_start().len();
        at += entry.len() + ",".len();
        (entry.trim(), start..start + entry.trim().len())
    };
    list.split(',').map(locate).filter(|(name, _)| !name.is_empty()).collect()
}

fn unknown_lint(name: &str, span: Span) -> Diagnostic {
    let warning = Diagnostic::new(
        Severity::Warning,
        codes::UNKNOWN_LINT,
        format!("unknown lint {}", quoted(name)),
    )
    .label(span.clone(), "this allows nothing");
    match closest(name, LINTS.iter().map(|lint| lint.name)) {
        Some(meant) => warning.fix(format!("write `{meant}`"), span, meant),
        None => warning.note(known_lints()),
    }
}

pub fn known_lints() -> String {
    format!("the lints are {}", LINTS.iter().map(|lint| lint.name).collect::<Vec<_>>().join(", "))
}
