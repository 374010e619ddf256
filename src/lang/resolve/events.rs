//! Events with constant arguments: samples, the steps of tests, and the lines of traces.

use super::library::Cost;
use super::{ConstFacts, Context, FunctionFacts, Namespace, Resolver, Symbol};
use crate::lang::diagnostic::Diagnostic;
use crate::lang::suggest::quoted;
use crate::lang::syntax::tree::{self, Answer, ItemKind, Name, Tree};
use crate::lang::{codes, print_domain, print_value};
use crate::model::{Input, Machine, Origin, Output, Signature, Span, Type, Value};

#[derive(Clone, Debug, PartialEq)]
pub struct Located<T> {
    pub value: T,
    pub span: Span,
}

/// A step of a test or a line of a trace.
#[derive(Clone, Debug, PartialEq)]
pub struct ResolvedStep {
    pub input: Located<Input>,
    pub output: Option<Located<Output>>,
}

impl<'a> Resolver<'a> {
    /// Resolves events in a text other than the one that declares them.
    pub fn over(machine: &Machine, text: &'a str, tree: &'a Tree) -> Self {
        let mut resolver = Resolver::new(text, tree);
        let Machine { interface, library, .. } = machine;
        for (symbol, name) in crate::lang::declared_names(machine) {
            if let Some(namespace) = symbol.namespace() {
                resolver.names[namespace as usize].insert(name.to_owned(), (symbol, 0..0));
            }
        }
        resolver.register_types = machine.registers().map(|register| Some(register.ty)).collect();
        let facts =
            library.consts.iter().map(|c| ConstFacts { ty: Some(c.value.ty()), has_value: true });
        resolver.consts = facts.collect();
        // Each function passed the limits when its own file was read.
        let facts = library.functions.iter().map(|function| FunctionFacts {
            params: function.params.iter().map(|(_, ty)| Some(*ty)).collect(),
            result: Some(function.result),
            cost: Some(Cost::default()),
        });
        resolver.functions = facts.collect();
        resolver.out.machine =
            Machine { library: library.clone(), ..Machine::over(interface.clone()) };
        for function in &mut resolver.out.machine.library.functions {
            function.body.rewrite(&mut |expr| expr.origin = Origin::default());
        }
        resolver
    }

    pub(super) fn define_samples(&mut self) {
        for item in &self.tree.items {
            let ItemKind::Samples(events) = &item.kind else { continue };
            for event in events {
                let sample = self.input(event);
                self.out.machine.interface.samples.extend(sample);
            }
        }
    }

    pub(super) fn define_tests(&mut self) {
        for (item, test) in self.tree.tests() {
            let steps: Vec<_> = test.steps.iter().map(|step| self.step(step)).collect();
            let damage = self.tree.damaged.iter().find(|damage| item.span.contains(&damage.start));
            let is_intact = |step: &ResolvedStep| {
                damage.is_none_or(|damage| step.input.span.start < damage.start)
            };
            self.out
                .tests
                .push(steps.into_iter().map_while(|step| step.filter(is_intact)).collect());
        }
    }

    pub fn step(&mut self, written: &tree::Step) -> Option<ResolvedStep> {
        let input = self.input(&written.input);
        let output = match &written.answer {
            Some(answer) => Some(Located { value: self.answer(answer)?, span: answer.span() }),
            None => None,
        };
        Some(ResolvedStep {
            input: Located { value: input?, span: written.input.span.clone() },
            output,
        })
    }

    fn input(&mut self, event: &tree::Event) -> Option<Input> {
        let (id, args) = self.constant_event(Namespace::Input, event)?;
        let interface = &self.out.machine.interface;
        let mut errors = Vec::new();
        for ((param, value), arg) in interface.inputs[id].params.iter().zip(&args).zip(&event.args)
        {
            if !param.domain.contains(value) {
                let (name, value) =
                    (&interface.registers[param.register].name, print_value(interface, value));
                let domain = print_domain(interface, &param.domain).unwrap_or_default();
                let message =
                    format!("{} is outside the domain of {}", quoted(&value), quoted(name));
                let label =
                    format!("{} takes values in {}", quoted(&event.name.text), quoted(&domain));
                errors.push(
                    Diagnostic::error(codes::OUTSIDE_DOMAIN, message)
                        .label(arg.value.span.clone(), label),
                );
            }
        }
        let is_inside = errors.is_empty();
        errors.into_iter().for_each(|error| self.report(error));
        is_inside.then_some(Input { id, args })
    }

    fn answer(&mut self, answer: &Answer) -> Option<Output> {
        match answer {
            Answer::Event(event) => self
                .constant_event(Namespace::Output, event)
                .map(|(id, args)| Output::Event { id, args }),
            Answer::Silent(_) => Some(Output::Silent),
            Answer::Refused(_) => Some(Output::Refused),
        }
    }

    fn constant_event(
        &mut self,
        namespace: Namespace,
        event: &tree::Event,
    ) -> Option<(usize, Vec<Value>)> {
        self.context = Context::Constant;
        self.forbid_labels(event);
        let (id, types) = self.event_head(namespace, event)?;
        let args = event.args.iter().zip(types);
        let values: Vec<_> =
            args.map(|(arg, ty)| self.constant(&arg.value, ty).filter(|_| ty.is_some())).collect();
        Some((id, values.into_iter().collect::<Option<_>>()?))
    }

    fn forbid_labels(&mut self, event: &tree::Event) {
        let labels = event
            .args
            .iter()
            .filter_map(|arg| Some(arg.label.as_ref()?.span.start..arg.value.span.start));
        let edits: Vec<_> = labels.map(|span| (span, String::new())).collect();
        let Some((first, _)) = edits.first() else { return };
        let mut error =
            Diagnostic::error(codes::MISPLACED, "only a transition labels its arguments")
                .label(first.clone(), "here, the value stands alone");
        error.fixes.push(crate::lang::Fix { title: "remove the label".to_owned(), edits });
        self.report(error);
    }

    /// The input or output that an event names, and the types of its arguments. If it is unknown, or
    /// the arguments are too few or too many, they are resolved here for what they are worth.
    pub(super) fn event_head(
        &mut self,
        namespace: Namespace,
        event: &tree::Event,
    ) -> Option<(usize, Vec<Option<Type>>)> {
        let mut types = Vec::new();
        if let Some(symbol @ (Symbol::Input(id) | Symbol::Output(id))) =
            self.find(namespace, &event.name.text)
            && !event.name.missing
        {
            let params = &self.signature_of(namespace, id).params;
            types = params.iter().map(|param| self.register_types[param.register]).collect();
            let (given, wanted) = (event.args.len(), types.len());
            if !self.doubtful.contains(&symbol)
                && self.count_arguments(namespace, &event.name, &event.span, given, wanted)
            {
                self.look_up(namespace, &event.name, None);
                return Some((id, types));
            }
        }
        self.flaws += 1;
        let mut params = Vec::new();
        for (index, arg) in event.args.iter().enumerate() {
            self.refer_label(arg.label.as_ref());
            let is_output = namespace == Namespace::Output && self.context == Context::Transition;
            let chosen = is_output.then(|| self.chosen(&arg.value, None)).flatten();
            let (expr, ty) = match chosen {
                Some(chosen) => (chosen, None),
                None => self.infer(&arg.value, types.get(index).copied().flatten()),
            };
            let name = match (&arg.label, &arg.value.kind, expr.kind) {
                (Some(name), ..)
                | (_, tree::ExprKind::Name(name), crate::model::ExprKind::Register(_)) => {
                    Some(name.text.clone())
                }
                _ => None,
            };
            params.push((name, ty));
        }
        if self.look_up(namespace, &event.name, None).is_none() {
            self.suggest_params(&event.name, params);
        }
        None
    }

    fn signature_of(&self, namespace: Namespace, id: usize) -> &Signature {
        let interface = &self.out.machine.interface;
        if namespace == Namespace::Input { &interface.inputs[id] } else { &interface.outputs[id] }
    }

    /// Notes how the unknown event that was just looked up is used, for declaring it.
    pub(super) fn suggest_params(
        &mut self,
        name: &Name,
        params: Vec<(Option<String>, Option<Type>)>,
    ) {
        if let Some(unresolved) =
            self.out.unresolved.last_mut().filter(|last| last.span == name.span)
        {
            unresolved.params = params;
        }
    }
}
