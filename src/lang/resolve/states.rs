//! States and their transitions.

use super::{Namespace, Place, Resolver, Role, Symbol};
use crate::lang::diagnostic::Diagnostic;
use crate::lang::suggest::quoted;
use crate::lang::syntax::tree::{self, Answer, Name};
use crate::lang::{codes, print_trigger, quote_name};
use crate::model::{Expr, Guard, InputId, Origin, Reaction, RegisterId, StateId, Transition, Type};

impl Resolver<'_> {
    pub(super) fn define_states(&mut self) {
        self.choose_initial();
        self.place = Place::Transition;
        for (id, (_, state)) in self.tree.states().enumerate() {
            let transitions =
                state.transitions.iter().filter_map(|t| self.transition(t, id)).collect();
            self.out.machine.states[id].transitions = transitions;
        }
    }

    fn choose_initial(&mut self) {
        let states = || self.tree.states().enumerate();
        let mut marked =
            states().filter_map(|(id, (_, state))| Some((id, state.initial.clone()?, state)));
        let Some((initial, first, _)) = marked.next() else {
            let Some((item, state)) = self.tree.states().next() else { return };
            let start = item.span.start;
            let error = Diagnostic::error(codes::INITIAL_STATE, "no state is `initial`")
                .label(state.name.span.clone(), "the machine could start here")
                .fix("mark this state", start..start, "initial ");
            let is_in_doubt =
                self.tree.states().any(|(item, _)| self.tree.is_damaged(item.span.start));
            if is_in_doubt || self.tree.excused.contains("initial") {
                self.flaws += 1;
                return;
            }
            return self.report(error);
        };
        self.out.machine.initial = initial;
        for (_, again, _) in marked.collect::<Vec<_>>() {
            let next = self.text[again.end..].find(|c: char| !c.is_whitespace()).unwrap_or(0);
            let error = Diagnostic::error(codes::INITIAL_STATE, "more than one state is `initial`")
                .label(again.clone(), "a second initial state")
                .label(first.clone(), "the first");
            self.report(error.fix("remove this `initial`", again.start..again.end + next, ""));
        }
    }

    fn transition(&mut self, written: &tree::Transition, source: StateId) -> Option<Transition> {
        let input = self.trigger(written);
        let guard = match &written.guard {
            None => Guard::Always,
            Some(tree::Guard { condition: None, .. }) => Guard::Else,
            Some(tree::Guard { condition: Some(condition), .. }) => {
                Guard::When(self.affordable(condition, Some(Type::Bool)))
            }
        };
        let reaction = self.reaction(written, source);
        let note = self.comment_above(written.span.start, false);
        Some(Transition {
            input: input?,
            guard,
            reaction,
            note,
            origin: Origin::at(written.span.clone()),
        })
    }

    fn affordable(&mut self, written: &tree::Expr, ty: Option<Type>) -> Expr {
        let expr = self.expect(written, ty);
        if !self.functions.is_empty() {
            self.afford(&expr);
        }
        expr
    }

    fn trigger(&mut self, written: &tree::Transition) -> Option<InputId> {
        let mut types = Vec::new();
        for param in &written.params {
            let register = self.register_named(&param.text);
            register.inspect(|id| self.refer(param, Symbol::Register(*id), Role::Write));
            types.push(register.and_then(|id| self.register_types[id]));
        }
        let listed = || written.params.iter().map(|param| &param.text);
        let Some(Symbol::Input(id)) = self.look_up(Namespace::Input, &written.input, None) else {
            self.suggest_params(&written.input, listed().cloned().map(Some).zip(types).collect());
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
        let (input, right) = (&written.input.text, print_trigger(interface, &interface.inputs[id]));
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

    fn reaction(&mut self, written: &tree::Transition, source: StateId) -> Reaction {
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
        let updates =
            written.updates.iter().filter_map(|(name, value)| self.update(name, value)).collect();
        let target = match written
            .target
            .as_ref()
            .and_then(|name| self.look_up(Namespace::State, name, None))
        {
            Some(Symbol::State(target)) => target,
            _ => source,
        };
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
            args.push(self.affordable(&arg.value, ty.filter(|_| wrong.is_none())));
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
