//! A machine as JSON, for other programs. Everything is referred to by name.

use serde_json::{Value as Json, json};

use super::doubts::{self, Doubts};
use crate::lang::syntax::operator_sign;
use crate::lang::{built_in_name, print_type};
use crate::model::{
    Builtin, Domain, Expr, ExprKind, Function, Guard, Label, Machine, Notation, Pattern, Reaction,
    Scalar, Signature, State, Transition, Type, UnaryOp, Value,
};

/// The built-in operations that a reader of version 1 knows.
const BUILTINS_OF_VERSION_1: [Builtin; 6] =
    [Builtin::Min, Builtin::Max, Builtin::Abs, Builtin::Float, Builtin::Floor, Builtin::Len];

pub fn write_json(machine: &Machine, doubts: &Doubts) -> String {
    let writer = Writer { machine, function: None };
    let mut document = writer.document();
    if !fits_version_1(machine) {
        document["version"] = 2.into();
        document["rules"] = writer.rules();
    }
    format!("{:#}\n", with_doubts(document, doubts.sentences()))
}

/// A model is written in the lowest version that can say it, so that old readers keep working.
fn fits_version_1(machine: &Machine) -> bool {
    let is_later = |kind: &ExprKind| match kind {
        ExprKind::Literal(value) => value.ty().is_collection(),
        ExprKind::Builtin(builtin, _) => !BUILTINS_OF_VERSION_1.contains(builtin),
        ExprKind::Chosen(_) | ExprKind::New(_) => true,
        _ => false,
    };
    machine.rules.is_empty()
        && !machine.declared_types().any(Type::is_collection)
        && !machine.expressions().any(|expr| expr.contains(is_later))
}

/// The field is left out where there is no doubt, so such a model's file stays as it was first defined.
fn with_doubts(mut object: Json, doubts: &[impl AsRef<str>]) -> Json {
    if !doubts.is_empty() {
        object["doubts"] = doubts.iter().map(AsRef::<str>::as_ref).collect();
    }
    object
}

struct Writer<'a> {
    machine: &'a Machine,
    /// The function whose body is being written.
    function: Option<&'a Function>,
}

fn list<T>(items: impl IntoIterator<Item = T>, write: impl FnMut(T) -> Json) -> Json {
    items.into_iter().map(write).collect()
}

impl Writer<'_> {
    fn document(&self) -> Json {
        let Machine { interface, library, start, states, initial, .. } = self.machine;
        json!({
            "format": "efsm-model",
            "version": 1,
            "name": interface.name,
            "doc": interface.doc,
            "enums": list(&interface.enums, |e| json!({"name": e.name, "variants": e.variants, "doc": e.doc})),
            "constants": list(&library.consts, |c| json!({
                "name": c.name, "type": self.ty(c.value.ty()), "value": self.value(&c.value), "doc": c.doc,
            })),
            "functions": list(&library.functions, |function| self.function(function)),
            "inputs": list(&interface.inputs, |input| self.signature(input)),
            "outputs": list(&interface.outputs, |output| self.signature(output)),
            "registers": list(self.machine.registers().enumerate(), |(id, register)| json!({
                "name": register.name,
                "type": self.ty(register.ty),
                "start": self.value(&start[id]),
                "hidden": id >= interface.registers.len(),
            })),
            "samples": list(&interface.samples, |sample| {
                let input = &interface.inputs[sample.id];
                let values = sample.args.iter().map(|value| self.value(value));
                json!({"input": input.name, "args": self.by_parameter(input, values)})
            }),
            "initial": states.get(*initial).map(|state| &state.name),
            "states": list(states, |state| self.state(state)),
        })
    }

    fn rules(&self) -> Json {
        list(&self.machine.rules, |rule| {
            let patterns = list(&rule.patterns, |pattern| self.pattern(pattern));
            json!({"title": rule.title, "doc": rule.doc, "patterns": patterns})
        })
    }

    fn pattern(&self, pattern: &Pattern) -> Json {
        let interface = &self.machine.interface;
        let output = pattern.answer.map(|answer| match answer {
            Label::Event(id) => interface.outputs[id].name.as_str(),
            Label::Silent => "silent",
            Label::Refused => "refused",
        });
        json!({
            "without": pattern.is_without,
            "input": pattern.input.map(|id| &interface.inputs[id].name),
            "output": output,
            "condition": pattern.condition.as_ref().map(|condition| self.expr(condition)),
        })
    }

    fn function(&self, function: &Function) -> Json {
        json!({
            "name": function.name,
            "params": list(&function.params, |(name, ty)| json!({"name": name, "type": self.ty(*ty)})),
            "result": self.ty(function.result),
            "body": Writer { machine: self.machine, function: Some(function) }.expr(&function.body),
            "doc": function.doc,
        })
    }

    fn signature(&self, signature: &Signature) -> Json {
        let params = list(&signature.params, |param| {
            let register = self.machine.register(param.register);
            let domain = match &param.domain {
                Domain::Any => Json::Null,
                Domain::Range(low, high) => {
                    json!({"min": self.value(low), "max": self.value(high)})
                }
                Domain::Set(values) => json!({"values": list(values, |value| self.value(value))}),
            };
            json!({"name": register.name, "type": self.ty(register.ty), "domain": domain})
        });
        json!({"name": signature.name, "params": params, "doc": signature.doc})
    }

    fn state(&self, state: &State) -> Json {
        let transitions = list(&state.transitions, |t| self.transition(t, &state.name));
        let object = json!({"name": state.name, "doc": state.doc, "transitions": transitions});
        with_doubts(object, &doubts::on_state(state))
    }

    fn transition(&self, transition: &Transition, source: &str) -> Json {
        let Machine { interface, states, .. } = self.machine;
        let guard = match &transition.guard {
            Guard::Always => Json::Null,
            Guard::Else => json!("else"),
            Guard::When(condition) => self.expr(condition),
        };
        let (output, args, updates, target) = match &transition.reaction {
            Reaction::Silent => ("silent", json!({}), json!({}), source),
            Reaction::Refused => ("refused", json!({}), json!({}), source),
            Reaction::Emit { output, args, updates, target } => {
                let output = &interface.outputs[*output];
                let args = self.by_parameter(output, args.iter().map(|arg| self.expr(arg)));
                let updates =
                    updates.iter().map(|(id, value)| (self.register(*id), self.expr(value)));
                (output.name.as_str(), args, updates.collect(), states[*target].name.as_str())
            }
        };
        let input = &interface.inputs[transition.input].name;
        let object = json!({
            "input": input, "guard": guard, "output": output, "args": args, "updates": updates,
            "target": target,
        });
        with_doubts(object, &doubts::on_transition(transition))
    }

    fn by_parameter(&self, event: &Signature, values: impl Iterator<Item = Json>) -> Json {
        event.params.iter().map(|param| self.register(param.register)).zip(values).collect()
    }

    fn expr(&self, expr: &Expr) -> Json {
        let library = &self.machine.library;
        let args = list(expr.children(), |child| self.expr(child));
        match &expr.kind {
            ExprKind::Literal(value) => {
                json!({"value": self.value(value), "type": self.ty(value.ty())})
            }
            ExprKind::Register(id) => json!({"register": self.register(*id)}),
            ExprKind::Old(id) => json!({"old": self.register(*id)}),
            ExprKind::Const(id) => json!({"constant": library.consts[*id].name}),
            ExprKind::Local(index) => json!({"param": self.function.map(|f| &f.params[*index].0)}),
            ExprKind::Unary(UnaryOp::Neg, _) => json!({"op": "-", "args": args}),
            ExprKind::Unary(UnaryOp::Not, _) => json!({"op": "!", "args": args}),
            ExprKind::Binary(op, ..) => json!({"op": operator_sign(*op), "args": args}),
            ExprKind::If(..) => json!({"op": "if", "args": args}),
            ExprKind::New(id) => json!({"new": self.register(*id)}),
            ExprKind::Chosen(_) => json!({"chosen": built_in_name(&expr.kind)}),
            ExprKind::Builtin(builtin, _) => match builtin.row().notation {
                Notation::Literal(container) => json!({"literal": container.name(), "args": args}),
                _ => json!({"op": builtin.name(), "args": args}),
            },
            ExprKind::Call(id, _) => json!({"call": library.functions[*id].name, "args": args}),
        }
    }

    fn value(&self, value: &Value) -> Json {
        value.to_json(&self.machine.interface)
    }

    fn ty(&self, ty: Type) -> Json {
        let of = |scalar: Scalar| self.ty(scalar.into());
        match ty {
            Type::List(item) => json!({"list": of(item)}),
            Type::Set(member) => json!({"set": of(member)}),
            Type::Map(key, value) => json!({"map": {"key": of(key), "value": of(value)}}),
            Type::Enum(id) => json!({"enum": self.machine.interface.enums[id].name}),
            _ => json!(print_type(&self.machine.interface, ty)),
        }
    }

    fn register(&self, id: usize) -> &str {
        &self.machine.register(id).name
    }
}
