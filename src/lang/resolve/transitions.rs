//! One line of a state or a `from` block.

use super::chosen::Answered;
use super::{Namespace, Resolver, Role, Symbol};
use crate::lang::diagnostic::{Diagnostic, Fix};
use crate::lang::suggest::quoted;
use crate::lang::syntax::tree::{self, Answer, Name};
use crate::lang::{codes, print_trigger, quote_name};
use crate::model::{Expr, Guard, InputId, Label, Origin, Reaction, RegisterId, Transition, Type};

impl Resolver<'_> {
    /// The inputs that the line is for, and its transition, whose input is still to be set, as is
    /// its target if it has none.
    pub(super) fn transition(&mut self, written: &tree::Transition) -> (Vec<InputId>, Transition) {
        let inputs = self.triggers(written);
        let guard = match &written.guard {
            None => Guard::Always,
            Some(tree::Guard { condition: None, .. }) => Guard::Else,
            Some(tree::Guard { condition: Some(condition), .. }) => {
                Guard::When(self.affordable(condition, Some(Type::Bool)))
            }
        };
        let reaction = self.reaction(written);
        let note = self.comment_above(written.span.start, false);
        let origin = Origin::at(written.span.clone());
        (inputs, Transition { input: 0, guard, reaction, note, origin })
    }

    pub(super) fn affordable(&mut self, written: &tree::Expr, ty: Option<Type>) -> Expr {
        let expr = self.expect(written, ty);
        if !self.functions.is_empty() || expr.contains(super::library::is_on_collections) {
            self.afford(&expr);
        }
        expr
    }

    fn triggers(&mut self, written: &tree::Transition) -> Vec<InputId> {
        match written.inputs.as_slice() {
            [input] if !self.is_wildcard(Namespace::Input, input) => {
                self.trigger(written, input).into_iter().collect()
            }
            inputs => {
                self.forbid_params(written);
                self.listed(Namespace::Input, inputs, self.out.machine.interface.inputs.len())
            }
        }
    }

    fn forbid_params(&mut self, written: &tree::Transition) {
        let Some(first) = written.param_lists.first() else { return };
        let mut error =
            Diagnostic::error(codes::MISPLACED, "a trigger of several inputs lists no parameters")
                .label(first.clone(), "each input's own are in scope");
        let edits = written.param_lists.iter().map(|list| (list.clone(), String::new())).collect();
        error.fixes.push(Fix { title: "remove them".to_owned(), edits });
        self.report(error);
        self.excuse(&written.params);
    }

    /// An input that stands alone lists its parameters.
    fn trigger(&mut self, written: &tree::Transition, input: &Name) -> Option<InputId> {
        let mut types = Vec::new();
        for param in &written.params {
            let register = self.register_named(&param.text);
            register.inspect(|id| self.refer(param, Symbol::Register(*id), Role::Write));
            types.push(register.and_then(|id| self.register_types[id]));
        }
        let listed = || written.params.iter().map(|param| &param.text);
        let Some(Symbol::Input(id)) = self.look_up(Namespace::Input, input, None) else {
            self.suggest_params(input, listed().cloned().map(Some).zip(types).collect());
            self.excuse(&written.params);
            return None;
        };
        let interface = &self.out.machine.interface;
        let declared = interface.inputs[id]
            .params
            .iter()
            .map(|param| &interface.registers[param.register].name);
        if !declared.eq(listed()) {
            self.flaws += 1;
            if !self.doubtful.contains(&Symbol::Input(id))
                && !written.params.iter().any(|p| p.missing)
            {
                self.report(self.wrong_params(written, id));
            }
            self.excuse(&written.params);
        }
        Some(id)
    }

    fn wrong_params(&self, written: &tree::Transition, id: InputId) -> Diagnostic {
        let interface = &self.out.machine.interface;
        let (input, right) =
            (&written.inputs[0].text, print_trigger(interface, &interface.inputs[id]));
        let message = format!("a transition lists the parameters of {} as declared", quoted(input));
        let mut error = Diagnostic::error(codes::PARAMETER_NAMES, message)
            .label(written.trigger.clone(), format!("expected `{right}`"))
            .fix(format!("write `{right}`"), written.trigger.clone(), right);
        error.labels.extend(
            self.declared_at(Namespace::Input, input)
                .map(|span| (span, "declared here".to_owned())),
        );
        // Where a parameter was given a new name, its uses go back to the declared one too.
        let mut rename = |name: &Name, _| {
            let mut pairs = written.params.iter().zip(&interface.inputs[id].params);
            let renamed = pairs.find(|(listed, _)| listed.text == name.text);
            if let (Some((_, param)), None) = (renamed, self.find(Namespace::Value, &name.text)) {
                let declared = quote_name(&interface.registers[param.register].name);
                error.fixes[0].edits.push((name.span.clone(), declared));
            }
        };
        written.expressions().for_each(|expr| expr.visit_names(&mut rename));
        error
    }

    /// Parameters that are wrongly listed have been reported, so their uses are not.
    fn excuse(&mut self, params: &[Name]) {
        for param in params {
            self.unknown.entry((Namespace::Value, param.text.clone())).or_insert(None);
        }
    }

    fn register_named(&self, name: &str) -> Option<RegisterId> {
        match self.find(Namespace::Value, name)? {
            Symbol::Register(id) => Some(id),
            _ => None,
        }
    }

    fn reaction(&mut self, written: &tree::Transition) -> Reaction {
        let emitted = match &written.answer {
            Answer::Event(event) => self.output(event),
            Answer::Silent(word) | Answer::Refused(word) => {
                if written.span.end > word.end {
                    let rest = word.end..written.span.end;
                    let start = rest.end - self.source(&rest).trim_start().len();
                    let error = Diagnostic::error(
                        codes::MISPLACED,
                        format!("`{}` changes nothing", self.source(word)),
                    )
                    .label(start..rest.end, "so this cannot happen")
                    .note(
                        "to change the state or a register, declare an output and answer with it",
                    );
                    self.report(error.fix("remove it", rest, ""));
                }
                None
            }
        };
        self.forbid_repeats("written", written.updates.iter().map(|(name, _)| name));
        self.answered = match &emitted {
            Some((output, _)) => Answered::With(Some(Label::Event(*output))),
            None => Answered::Unresolved,
        };
        let updates =
            written.updates.iter().filter_map(|(name, value)| self.update(name, value)).collect();
        self.answered = Answered::NotYet;
        let target =
            written.target.as_ref().and_then(|name| self.number_of(Namespace::State, name));
        let target = target.unwrap_or_default();
        match (emitted, &written.answer) {
            (Some((output, args)), _) => Reaction::Emit { output, args, updates, target },
            (None, Answer::Refused(_)) => Reaction::Refused,
            (None, _) => Reaction::Silent,
        }
    }

    fn output(&mut self, event: &tree::Event) -> Option<(usize, Vec<Expr>)> {
        let (id, types) = self.event_head(Namespace::Output, event)?;
        let mut args = Vec::new();
        let mut is_mislabelled = false;
        for (index, (arg, ty)) in event.args.iter().zip(types).enumerate() {
            let register = self.out.machine.interface.outputs[id].params[index].register;
            let label = arg.label.as_ref().filter(|label| !label.missing);
            let wrong =
                label.filter(|label| label.text != self.out.machine.register(register).name);
            self.refer_label(label);
            if let Some(label) = wrong.filter(|_| !std::mem::replace(&mut is_mislabelled, true)) {
                self.report(self.wrong_label(event, label, id, register));
            }
            let ty = ty.filter(|_| wrong.is_none());
            args.push(
                self.chosen(&arg.value, ty).unwrap_or_else(|| self.affordable(&arg.value, ty)),
            );
        }
        Some((id, args))
    }

    pub(super) fn refer_label(&mut self, label: Option<&Name>) {
        if let Some((label, id)) =
            label.and_then(|label| Some((label, self.register_named(&label.text)?)))
        {
            self.refer(label, Symbol::Register(id), Role::Write);
        }
    }

    fn wrong_label(
        &self,
        event: &tree::Event,
        label: &Name,
        id: usize,
        register: RegisterId,
    ) -> Diagnostic {
        let interface = &self.out.machine.interface;
        let right = quote_name(&interface.registers[register].name);
        let message =
            format!("this argument of {} is not {}", quoted(&event.name.text), quoted(&label.text));
        let error = Diagnostic::error(codes::PARAMETER_NAMES, message)
            .label(label.span.clone(), format!("the parameter here is {}", quoted(&right)))
            .note(format!(
                "arguments come in the declared order: `{}`",
                print_trigger(interface, &interface.outputs[id])
            ));
        let is_label =
            |param: &crate::model::Param| interface.registers[param.register].name == label.text;
        // With the arguments out of order, another label would silently change the meaning.
        if interface.outputs[id].params.iter().any(is_label) {
            return error;
        }
        error.fix(format!("write {}", quoted(&right)), label.span.clone(), right)
    }

    fn update(&mut self, name: &Name, value: &tree::Expr) -> Option<(RegisterId, Expr)> {
        let register = match self.find(Namespace::Value, &name.text) {
            Some(Symbol::Register(id)) => id,
            _ => {
                let (_, ty) = self.infer(value, None);
                if let Some(symbol) = self.look_up(Namespace::Value, name, ty) {
                    self.wrong_kind(name, symbol, "a register", "`do` writes hidden registers");
                }
                return None;
            }
        };
        self.refer(name, Symbol::Register(register), Role::Write);
        if let Some(observable) = self.out.machine.interface.registers.get(register) {
            let error = Diagnostic::error(
                codes::OBSERVABLE_UPDATE,
                format!("`do` cannot write {}", quoted(&name.text)),
            )
            .label(name.span.clone(), "`do` writes only hidden registers")
            .label(
                observable.origin.span().unwrap_or_default(),
                "this parameter makes it observable",
            )
            .note("an observable register holds the last value seen in an input or an output");
            self.report(error);
        }
        Some((register, self.affordable(value, self.register_types[register])))
    }
}
