//! What `efsm check` and an editor both report of a file.

use super::Document;
use crate::analysis::lints::{self, Effort, LINTS};
use crate::lang::lines::{line_start, starts_line};
use crate::lang::suggest::{closest, quoted};
use crate::lang::syntax::tree::ItemKind;
use crate::lang::{Diagnostic, Severity, codes};
use crate::model::Span;

impl Document {
    /// The errors and the failing tests. These take no search.
    pub fn errors(&self) -> Vec<Diagnostic> {
        let failures = self.test_runs.iter().filter_map(|run| run.failure.as_ref());
        self.analysis.errors.iter().chain(failures).cloned().collect()
    }

    /// What the lints find in a file without errors, but for what its comments allow.
    pub fn lints(&self, learnable: bool, effort: Effort) -> Vec<Diagnostic> {
        let Some(machine) = self.checked_machine() else { return Vec::new() };
        let initialised = self.analysis.resolution.initialised.clone();
        let mut found = lints::run(machine, &lints::Options { initialised, learnable, effort });
        found.retain(|finding| !self.is_used_out_of_sight(finding));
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
        use crate::lang::{Role, Symbol};
        let references = &self.analysis.resolution.references;
        let is_read =
            |symbol| references.iter().any(|r| r.symbol == symbol && r.role == Role::Read);
        lints::find("unused").is_some_and(|unused| unused.code == finding.code)
            && references.iter().find(|r| r.span == finding.span()).is_some_and(|declared| {
                matches!(declared.symbol, Symbol::Const(_) | Symbol::Function(_))
                    && is_read(declared.symbol)
            })
    }

    /// A comment speaks of its own line, or else of the declaration or transition below it.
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
            ItemKind::State(state) if at >= item.header_end => {
                let next = state.transitions.iter().find(|transition| transition.span.end > at);
                next.map_or(0..0, |transition| transition.span.clone())
            }
            _ => item.span.clone(),
        }
    }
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
