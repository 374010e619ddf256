//! Inlay hints: labels on output arguments, the states of `from _`, and what each step of a test does.

use super::Document;
use super::hover::listed;
use crate::lang::syntax::tree::{Answer, ExprKind, ItemKind, Shared};
use crate::lang::{StepRun, Symbol, quote_name};
use crate::model::Span;

#[derive(Debug)]
pub struct Hint {
    pub offset: usize,
    pub text: String,
    pub kind: HintKind,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum HintKind {
    /// Before an argument.
    Label,
    /// After a step, or after the states of a `from` block.
    Effect,
}

impl Document {
    /// In source order.
    pub fn hints(&self, within: Span) -> Vec<Hint> {
        let mut hints = Vec::new();
        let items = self.tree().items.iter();
        for item in
            items.filter(|item| item.span.start <= within.end && within.start <= item.span.end)
        {
            let transitions = item.kind.transitions().iter();
            hints.extend(transitions.flat_map(|line| self.labels(&line.answer, " :=")));
            match &item.kind {
                ItemKind::From(shared) => hints.extend(self.sources(shared)),
                ItemKind::Test(test) => {
                    let answers = test.steps.iter().filter_map(|step| step.answer.as_ref());
                    hints.extend(answers.flat_map(|answer| self.labels(answer, ":")));
                }
                _ => {}
            }
        }
        hints
            .extend(self.test_runs.iter().flat_map(|run| &run.steps).map(|step| self.effect(step)));
        hints.retain(|hint| (within.start..=within.end).contains(&hint.offset));
        hints.sort_by_key(|hint| hint.offset);
        hints
    }

    fn labels(&self, answer: &Answer, sign: &str) -> Vec<Hint> {
        let Some(event) = answer.event() else { return Vec::new() };
        let Some(Symbol::Output(id)) = self.symbol_of(event.name.span.start) else {
            return Vec::new();
        };
        let interface = &self.machine().interface;
        let pairs = event.args.iter().zip(&interface.outputs[id].params);
        let hints = pairs.filter_map(|(arg, param)| {
            let name = &interface.registers[param.register].name;
            let speaks_for_itself =
                matches!(&arg.value.kind, ExprKind::Name(value) if value.text == *name);
            let (offset, text) = (arg.value.span.start, quote_name(name) + sign);
            (arg.label.is_none() && !speaks_for_itself).then_some(Hint {
                offset,
                text,
                kind: HintKind::Label,
            })
        });
        hints.collect()
    }

    fn sources(&self, shared: &Shared) -> Option<Hint> {
        let [any] = shared.states.as_slice() else { return None };
        let last = shared.except.as_ref().and_then(|(_, names)| names.last()).unwrap_or(any);
        let states = self.is_wildcard(any).then(|| self.unexcepted_states(shared))?;
        let text = format!("= {}", listed(states.iter().map(|state| quote_name(&state.name))));
        (!states.is_empty()).then_some(Hint { offset: last.span.end, text, kind: HintKind::Effect })
    }

    fn effect(&self, step: &StepRun) -> Hint {
        let machine = self.machine();
        let mut text = format!("-> {}", quote_name(&machine.states[step.state].name));
        step.changed.iter().for_each(|register| text += &format!(", {register}"));
        Hint { offset: step.span.end, text, kind: HintKind::Effect }
    }
}
