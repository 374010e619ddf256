//! Quick fixes: those that diagnostics carry, and those that write new lines.

use rustc_hash::FxHashMap;

use super::Document;
use super::hover::has_opposite_guards;
use crate::lang::lines::{line_end, line_start, newline_of};
use crate::lang::suggest::quoted;
use crate::lang::syntax::tree::ItemKind;
use crate::lang::{
    self, Context, Diagnostic, Fix, Intrinsic, Namespace, Symbol, Unresolved, quote_name,
};
use crate::model::{InputId, Span, Transition, Type};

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
                    && !self.text[unresolved.span.end..].starts_with('(')
                    && !self.is_argument_of_new(unresolved.span.start) =>
            {
                ("register", format!(": {}", self.type_text(unresolved.ty)), |kind| {
                    matches!(kind, ItemKind::Register { .. })
                })
            }
            Namespace::Type
                if !matches!(self.item_at(unresolved.span.start)?.kind, ItemKind::Alias(_)) =>
            {
                ("type", " = int".to_owned(), |kind| matches!(kind, ItemKind::Alias(_)))
            }
            Namespace::Value | Namespace::Type => return None,
        };
        let items = &self.tree().items;
        let peer = items.iter().rfind(|item| is_peer(&item.kind));
        let after =
            peer.or_else(|| items.iter().take_while(|item| !item.kind.is_block()).last())?;
        let gap = if peer.is_some() && noun != "state" { "\n" } else { "\n\n" };
        let edit = (self.after_comment(after.span.end), format!("{gap}{noun} {name}{rest}"));
        Some(Fix {
            title: format!("declare the {noun} {}", quoted(&unresolved.name)),
            edits: vec![edit],
        })
    }

    /// There a hidden register is of no use.
    fn is_argument_of_new(&self, offset: usize) -> bool {
        self.enclosing_call(offset).is_some_and(|c| c.callee == Symbol::Intrinsic(Intrinsic::New))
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
        let item = self.item_at(offset)?;
        let here = item.kind.transitions().iter().find(|line| offset <= line.span.end);
        let here = here.filter(|line| line_start(&self.text, line.span.start) <= offset)?;
        let groups = self.alternatives(&here.span);
        let is_total = |group: &Vec<&Transition>| {
            group.iter().any(|own| own.guard.condition().is_none()) || has_opposite_guards(group)
        };
        let lines = groups.iter().flatten().filter_map(|own| own.origin.span());
        // The new line would override any that a later block has for these inputs.
        let last = lines.max_by_key(|line| line.start).filter(|last| last.end <= item.span.end)?;
        if groups.iter().all(is_total) {
            return None;
        }
        let indent: String = self.text[line_start(&self.text, last.start)..]
            .chars()
            .take_while(|c| matches!(c, ' ' | '\t'))
            .collect();
        let trigger = &self.text[here.trigger.clone()];
        let line = format!("\n{indent}{trigger} [else] / refused");
        Some(Fix {
            title: "add an `[else]` branch".to_owned(),
            edits: vec![(self.after_comment(last.end), line)],
        })
    }

    /// For each state and input that a line is for, all the transitions.
    fn alternatives(&self, line: &Span) -> Vec<Vec<&Transition>> {
        let is_copy = |own: &&Transition| own.origin.span().as_ref() == Some(line);
        let mut groups = Vec::new();
        for state in &self.machine().states {
            let copies = state.transitions.iter().filter(is_copy);
            let mut by_input: FxHashMap<InputId, Vec<_>> =
                copies.map(|copy| (copy.input, Vec::new())).collect();
            for transition in &state.transitions {
                by_input.entry(transition.input).and_modify(|group| group.push(transition));
            }
            groups.extend(by_input.into_values());
        }
        groups
    }
}
