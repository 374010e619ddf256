//! Inlay hints: labels on output arguments, and what each step of a test does.

use super::Document;
use crate::lang::syntax::tree::{Answer, ExprKind, ItemKind};
use crate::lang::{self, StepRun, Symbol, quote_name};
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
    /// After a step.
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
            match &item.kind {
                ItemKind::State(state) => hints
                    .extend(state.transitions.iter().flat_map(|t| self.labels(&t.answer, " :="))),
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

    fn effect(&self, step: &StepRun) -> Hint {
        let machine = self.machine();
        let mut text = format!("-> {}", quote_name(&machine.states[step.state].name));
        for (register, value) in &step.changed {
            text += &format!(", {}", lang::describe_register(machine, *register, value));
        }
        Hint { offset: step.span.end, text, kind: HintKind::Effect }
    }
}
