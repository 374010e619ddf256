//! Quick fixes: those that diagnostics carry, and those that write new lines.

use super::Document;
use super::hover::has_opposite_guards;
use crate::lang::lines::{line_end, line_start, newline_of};
use crate::lang::suggest::quoted;
use crate::lang::syntax::tree::{Item, ItemKind};
use crate::lang::{self, Context, Diagnostic, Fix, Namespace, Symbol, Unresolved, quote_name};
use crate::model::{Span, Type};

impl Document {
    /// Each fix, and the diagnostic that it answers. `diagnostics` are those that the user sees.
    pub fn actions<'d>(
        &self,
        at: &Span,
        diagnostics: &'d [Diagnostic],
    ) -> Vec<(Fix, Option<&'d Diagnostic>)> {
        let touches = |span: &Span| span.start <= at.end && at.start <= span.end;
        let mut actions = Vec::new();
        for diagnostic in
            diagnostics.iter().filter(|found| found.labels.iter().any(|(span, _)| touches(span)))
        {
            let unresolved = self
                .analysis
                .resolution
                .unresolved
                .iter()
                .find(|name| name.span == diagnostic.span());
            let declaration = unresolved.and_then(|name| self.declare(name));
            actions.extend(
                diagnostic
                    .fixes
                    .iter()
                    .cloned()
                    .chain(declaration)
                    .map(|fix| (fix, Some(diagnostic))),
            );
        }
        actions.extend(self.add_else(at.start).map(|fix| (fix, None)));
        for (_, text) in actions.iter_mut().flat_map(|(fix, _)| &mut fix.edits) {
            *text = text.replace('\n', newline_of(&self.text));
        }
        actions
    }

    fn declare(&self, unresolved: &Unresolved) -> Option<Fix> {
        let name = quote_name(&unresolved.name);
        type IsPeer = fn(&ItemKind) -> bool;
        let (noun, rest, is_peer): (_, _, IsPeer) = match unresolved.namespace {
            Namespace::State => {
                ("state", " {}".to_owned(), |kind| matches!(kind, ItemKind::State(_)))
            }
            Namespace::Input => {
                ("input", self.params(unresolved), |kind| matches!(kind, ItemKind::Input(_)))
            }
            Namespace::Output => {
                ("output", self.params(unresolved), |kind| matches!(kind, ItemKind::Output(_)))
            }
            Namespace::Value
                if unresolved.context == Context::Transition
                    && !self.text[unresolved.span.end..].starts_with('(') =>
            {
                ("register", format!(": {}", self.type_text(unresolved.ty)), |kind| {
                    matches!(kind, ItemKind::Register { .. })
                })
            }
            Namespace::Value | Namespace::Type => return None,
        };
        let items = &self.tree().items;
        let peer = items.iter().rfind(|item| is_peer(&item.kind));
        let is_block = |item: &&Item| matches!(item.kind, ItemKind::State(_) | ItemKind::Test(_));
        let after = peer.or_else(|| items.iter().take_while(|item| !is_block(item)).last())?;
        let gap = if peer.is_some() && noun != "state" { "\n" } else { "\n\n" };
        let edit = (self.after_comment(after.span.end), format!("{gap}{noun} {name}{rest}"));
        Some(Fix {
            title: format!("declare the {noun} {}", quoted(&unresolved.name)),
            edits: vec![edit],
        })
    }

    /// The parameters of a new event, going by how it is used.
    fn params(&self, unresolved: &Unresolved) -> String {
        let is_taken = |name: &String| {
            lang::declared_names(self.machine()).iter().any(|(_, taken)| taken == name)
        };
        let mut fresh = (1..).map(|number| format!("value{number}")).filter(|name| !is_taken(name));
        let typed = |(name, ty): &(Option<String>, Option<Type>)| {
            let name = name.clone().or_else(|| fresh.next()).unwrap_or_default();
            format!("{}: {}", quote_name(&name), self.type_text(*ty))
        };
        let params: Vec<_> = unresolved.params.iter().map(typed).collect();
        if params.is_empty() { String::new() } else { format!("({})", params.join(", ")) }
    }

    fn type_text(&self, ty: Option<Type>) -> String {
        lang::print_type(&self.machine().interface, ty.unwrap_or(Type::Int))
    }

    /// Where a new line goes that is to follow the token which ends at `end`.
    fn after_comment(&self, end: usize) -> Span {
        let line_end = line_end(&self.text, end);
        let rest = self.text[end..line_end].trim_start();
        if rest.is_empty() || rest.starts_with("//") { line_end..line_end } else { end..end }
    }

    /// Says `refused`, which is what the machine does already, for the author to change.
    fn add_else(&self, offset: usize) -> Option<Fix> {
        let ItemKind::State(state) = &self.item_at(offset)?.kind else { return None };
        let here = state
            .transitions
            .iter()
            .find(|t| offset <= t.span.end)
            .filter(|t| line_start(&self.text, t.span.start) <= offset)?;
        let (Symbol::State(id), Symbol::Input(input)) =
            (self.symbol_of(state.name.span.start)?, self.symbol_of(here.span.start)?)
        else {
            return None;
        };
        let siblings: Vec<_> =
            self.machine().states[id].transitions.iter().filter(|t| t.input == input).collect();
        if siblings.iter().any(|t| t.guard.condition().is_none()) || has_opposite_guards(&siblings)
        {
            return None;
        }
        let last = siblings.last()?.origin.span()?;
        let indent: String = self.text[line_start(&self.text, last.start)..]
            .chars()
            .take_while(|c| matches!(c, ' ' | '\t'))
            .collect();
        let interface = &self.machine().interface;
        let line = format!(
            "\n{indent}{} [else] / refused",
            lang::print_trigger(interface, &interface.inputs[input])
        );
        Some(Fix {
            title: "add an `[else]` branch".to_owned(),
            edits: vec![(self.after_comment(last.end), line)],
        })
    }
}
