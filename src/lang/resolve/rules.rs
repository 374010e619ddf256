//! `never` rules.

use super::chosen::Answered;
use super::{Context, Namespace, Resolver, Symbol};
use crate::lang::codes;
use crate::lang::diagnostic::Diagnostic;
use crate::lang::suggest::quoted;
use crate::lang::syntax::tree::{self, Answer, ItemKind};
use crate::model::{Label, Origin, Pattern, Rule, Type};

impl Resolver<'_> {
    pub(super) fn define_rules(&mut self) {
        self.context = Context::Rule;
        for item in &self.tree.items {
            let ItemKind::Never(written) = &item.kind else { continue };
            self.require_last_step(item, written);
            let rule = Rule {
                title: written.title.text.clone(),
                patterns: written.patterns.iter().map(|line| self.pattern(line)).collect(),
                doc: self.doc(item),
                origin: Origin::at(written.title.span.clone()),
            };
            self.out.machine.rules.push(rule);
        }
        self.answered = Answered::NotYet;
    }

    fn require_last_step(&mut self, item: &tree::Item, rule: &tree::Rule) {
        let error = match rule.patterns.last() {
            _ if self.tree.damaged.iter().any(|damage| item.span.contains(&damage.start)) => return,
            None => Diagnostic::error(codes::EMPTY, "a rule needs at least one step")
                .label(item.span.clone(), "nothing here can happen"),
            Some(tree::Pattern { without: Some(word), .. }) => {
                Diagnostic::error(codes::MISPLACED, "a rule cannot end with `without`")
                    .label(word.clone(), "this speaks of the steps before the next plain line")
            }
            Some(_) => return,
        };
        self.report(error.note("its last line is the step that breaks it"));
    }

    fn pattern(&mut self, written: &tree::Pattern) -> Pattern {
        let input = self.named_or_any(Namespace::Input, &written.input);
        let flaws = self.flaws;
        let answer = match &written.answer {
            Answer::Event(event) => {
                self.named_or_any(Namespace::Output, &event.name).map(Label::Event)
            }
            Answer::Silent(_) => Some(Label::Silent),
            Answer::Refused(_) => Some(Label::Refused),
        };
        self.answered =
            if self.flaws == flaws { Answered::With(answer) } else { Answered::Unresolved };
        let condition = written.condition.as_ref().map(|condition| {
            self.forbid_hidden_in_interface(condition);
            self.affordable(condition, Some(Type::Bool))
        });
        let (is_without, origin) = (written.without.is_some(), Origin::at(written.span.clone()));
        Pattern { is_without, input, answer, condition, origin }
    }

    fn named_or_any(&mut self, namespace: Namespace, name: &tree::Name) -> Option<usize> {
        if self.is_wildcard(namespace, name) { None } else { self.number_of(namespace, name) }
    }

    /// Nothing writes a hidden register in a file without states.
    fn forbid_hidden_in_interface(&mut self, condition: &tree::Expr) {
        if !self.out.machine.states.is_empty() {
            return;
        }
        condition.visit_names(&mut |name, is_called| {
            if let Some(Symbol::Register(id)) = self.find(Namespace::Value, &name.text)
                && !is_called
                && id >= self.out.machine.interface.registers.len()
            {
                let message = format!("a rule of an interface cannot read {}", quoted(&name.text));
                let label = "this is hidden, and there are no states to write it";
                self.report(
                    Diagnostic::error(codes::WRONG_KIND, message).label(name.span.clone(), label),
                );
            }
        });
    }
}
