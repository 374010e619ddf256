//! Model to text.

mod expr;

use std::borrow::Cow;

pub use expr::{built_in_name, print_body, print_expr};

use super::syntax::{Token, quote_string};
use crate::model::{
    Builtin, Collection, Container, Domain, ExprKind, Function, Guard, Input, Interface, Label,
    Machine, Output, Param, Pattern, Reaction, RegisterId, Scalar, Signature, StateId, Step,
    Transition, Type, Value,
};
use expr::print_constant;

/// A whole file, in the layout of `efsm fmt`.
pub fn print(machine: &Machine) -> String {
    print_with_starts(machine, |_| false)
}

/// The same, with the start values of some registers written out even if they are the defaults.
pub fn print_with_starts(machine: &Machine, is_stated: impl Fn(RegisterId) -> bool) -> String {
    let machine = &*with_built_ins_in_sight(machine);
    let Machine { interface, library, .. } = machine;
    let mut text = String::new();
    let mut declare = |doc: &str, line: String| text += &(comment("///", doc) + &line + "\n");
    declare(&interface.doc, format!("machine {}", quote_name(&interface.name)));
    for e in &interface.enums {
        let variants = commas(e.variants.iter().map(|variant| quote_name(variant)));
        declare(&e.doc, format!("enum {} {{ {variants} }}", quote_name(&e.name)));
    }
    for (keyword, signatures) in [("input", &interface.inputs), ("output", &interface.outputs)] {
        for s in signatures {
            declare(&s.doc, format!("{keyword} {}", print_signature(interface, s)));
        }
    }
    if !interface.samples.is_empty() {
        let samples = interface.samples.iter().map(|sample| print_input(interface, sample));
        declare("", format!("sample {}", commas(samples)));
    }
    for c in &library.consts {
        declare(
            &c.doc,
            format!("const {} = {}", quote_name(&c.name), print_constant(machine, &c.value)),
        );
    }
    for f in &library.functions {
        let body = print_body(machine, f);
        declare(&f.doc, format!("fn {} = {body}", print_function_head(interface, f)));
    }
    register_lines(machine, is_stated).for_each(|line| declare("", line));
    for (id, state) in machine.states.iter().enumerate() {
        let line =
            |t: &Transition| comment("//", &t.note) + &print_transition(machine, id, t) + "\n";
        let body: String = state.transitions.iter().map(line).collect();
        let initial = if id == machine.initial { "initial " } else { "" };
        declare(&state.doc, format!("{initial}state {} {{\n{body}}}", quote_name(&state.name)));
    }
    for rule in &machine.rules {
        let lines: String =
            rule.patterns.iter().map(|p| print_pattern(machine, p) + "\n").collect();
        declare(&rule.doc, format!("never {} {{\n{lines}}}", quote_string(&rule.title)));
    }
    // Only a machine past the reader's limits cannot be laid out, and it must not be lost.
    super::format(&text).unwrap_or(text)
}

/// The machine, with a new name for each function that would hide a built-in one which it uses.
fn with_built_ins_in_sight(machine: &Machine) -> Cow<'_, Machine> {
    let mut renamed = Cow::Borrowed(machine);
    for (id, Function { name, .. }) in machine.library.functions.iter().enumerate() {
        // An empty collection may be written with `remove`, for the sake of its type.
        let is_removal =
            |value: &Value| value.ty().is_collection() && name == Builtin::Remove.name();
        let is_hidden = |kind: &ExprKind| match kind {
            ExprKind::Literal(value) => is_removal(value),
            _ => built_in_name(kind) == Some(name),
        };
        if super::built_in(super::Namespace::Value).any(|(known, _)| known == name)
            && (machine.expressions().any(|expr| expr.contains(is_hidden))
                || machine.library.consts.iter().any(|constant| is_removal(&constant.value)))
        {
            renamed.to_mut().library.functions[id].name = renamed.unused_name(name);
        }
    }
    renamed
}

/// `without _ / Welcome [n > 0]`
pub fn print_pattern(machine: &Machine, pattern: &Pattern) -> String {
    let interface = &machine.interface;
    let input = pattern.input.map_or("_".to_owned(), |id| quote_name(&interface.inputs[id].name));
    let answer = match pattern.answer {
        None => "_".to_owned(),
        Some(Label::Event(id)) => quote_name(&interface.outputs[id].name),
        Some(Label::Silent) => "silent".to_owned(),
        Some(Label::Refused) => "refused".to_owned(),
    };
    let without = if pattern.is_without { "without " } else { "" };
    let condition = pattern.condition.iter().map(|c| format!(" [{}]", print_expr(machine, c)));
    format!("{without}{input} / {answer}{}", condition.collect::<String>())
}

fn comment(marker: &str, text: &str) -> String {
    let lines = text.lines().flat_map(|line| line.split('\r'));
    lines.map(|line| format!("{marker} {line}\n")).collect()
}

fn register_lines(
    machine: &Machine,
    is_stated: impl Fn(RegisterId) -> bool,
) -> impl Iterator<Item = String> {
    let interface = &machine.interface;
    machine.registers().zip(&machine.start).enumerate().filter_map(
        move |(id, (register, start))| {
            let is_hidden = id >= interface.registers.len();
            let ty = is_hidden.then(|| format!(": {}", print_type(interface, register.ty)));
            let is_set = is_stated(id) || *start != register.ty.default_value();
            let start = is_set.then(|| format!(" = {}", print_value(interface, start)));
            let rest: String = ty.into_iter().chain(start).collect();
            (!rest.is_empty()).then(|| format!("register {}{rest}", quote_name(&register.name)))
        },
    )
}

/// `coin(c: int in 1..=200)`
pub fn print_signature(interface: &Interface, signature: &Signature) -> String {
    applied(&signature.name, signature.params.iter().map(|param| print_param(interface, param)))
}

pub fn print_param(interface: &Interface, param: &Param) -> String {
    let register = &interface.registers[param.register];
    let typed = format!("{}: {}", quote_name(&register.name), print_type(interface, register.ty));
    match print_domain(interface, &param.domain) {
        Some(domain) => format!("{typed} in {domain}"),
        None => typed,
    }
}

/// `1..=200` or `{50, 100}`. There is no notation for the whole type.
pub fn print_domain(interface: &Interface, domain: &Domain) -> Option<String> {
    let value = |value| print_value(interface, value);
    match domain {
        Domain::Any => None,
        Domain::Range(low, high) => Some(format!("{}..={}", value(low), value(high))),
        Domain::Set(values) => Some(format!("{{{}}}", commas(values.iter().map(value)))),
    }
}

/// `cost(d: Drink) -> int`
pub fn print_function_head(interface: &Interface, function: &Function) -> String {
    let typed = |(name, ty): &(String, Type)| {
        format!("{}: {}", quote_name(name), print_type(interface, *ty))
    };
    let (params, result) =
        (commas(function.params.iter().map(typed)), print_type(interface, function.result));
    format!("{}({params}) -> {result}", quote_name(&function.name))
}

/// One line: `coin(c) [t + c <= p] / Display(t := t + c)`.
pub fn print_transition(machine: &Machine, source: StateId, transition: &Transition) -> String {
    let mut line = print_trigger(&machine.interface, &machine.interface.inputs[transition.input]);
    match &transition.guard {
        Guard::Always => {}
        Guard::Else => line += " [else]",
        Guard::When(condition) => line += &format!(" [{}]", print_expr(machine, condition)),
    }
    line += &format!(" / {}", print_reaction(machine, &transition.reaction));
    match transition.reaction.target(source) {
        target if target == source => line,
        target => format!("{line} -> {}", quote_name(&machine.states[target].name)),
    }
}

/// An event with its parameters' names: `coin(c)`.
pub fn print_trigger(interface: &Interface, signature: &Signature) -> String {
    let name = |param: &Param| quote_name(&interface.registers[param.register].name);
    applied(&signature.name, signature.params.iter().map(name))
}

/// The output and the updates, without the target.
pub fn print_reaction(machine: &Machine, reaction: &Reaction) -> String {
    let assign = |register, value| {
        format!(
            "{} := {}",
            quote_name(&machine.register(register).name),
            print_expr(machine, value)
        )
    };
    let Reaction::Emit { output, args, updates, .. } = reaction else {
        return if *reaction == Reaction::Silent { "silent" } else { "refused" }.to_owned();
    };
    let signature = &machine.interface.outputs[*output];
    let args = signature.params.iter().zip(args).map(|(param, arg)| match arg.kind {
        ExprKind::Register(register) if register == param.register => print_expr(machine, arg),
        _ => assign(param.register, arg),
    });
    let event = applied(&signature.name, args);
    match commas(updates.iter().map(|(register, value)| assign(*register, value))) {
        updates if updates.is_empty() => event,
        updates => format!("{event} do {updates}"),
    }
}

/// `coin(50) / Display(50)`
pub fn print_step(interface: &Interface, step: &Step) -> String {
    format!("{} / {}", print_input(interface, &step.input), print_output(interface, &step.output))
}

pub fn print_input(interface: &Interface, input: &Input) -> String {
    print_event(interface, &interface.inputs[input.id], &input.args)
}

pub fn print_output(interface: &Interface, output: &Output) -> String {
    match output {
        Output::Event { id, args } => print_event(interface, &interface.outputs[*id], args),
        Output::Silent => "silent".to_owned(),
        Output::Refused => "refused".to_owned(),
    }
}

fn print_event(interface: &Interface, signature: &Signature, args: &[Value]) -> String {
    applied(&signature.name, args.iter().map(|arg| print_value(interface, arg)))
}

pub fn print_value(interface: &Interface, value: &Value) -> String {
    match value {
        Value::Int(n) => n.to_string(),
        // The shortest digits that read back exactly, always with a point or an exponent.
        Value::Float(x) => format!("{x:?}"),
        Value::Bool(b) => b.to_string(),
        Value::String(text) => quote_string(text),
        Value::Variant(id, index) => quote_name(&interface.enums[*id].variants[*index]),
        Value::Collection(collection) => print_collection(interface, collection, usize::MAX),
    }
}

/// For messages and hints, in which a long collection would bury the rest.
pub fn print_value_briefly(interface: &Interface, value: &Value) -> String {
    /// About half a line of small numbers.
    const SHOWN_ITEMS: usize = 12;
    match value.as_collection() {
        Some(collection) => print_collection(interface, collection, SHOWN_ITEMS),
        None => print_value(interface, value),
    }
}

fn print_collection(interface: &Interface, collection: &Collection, most: usize) -> String {
    let item = |item: &Value| match collection.entries().ok().map(|entries| &entries[item]) {
        Some(value) => {
            format!("{}: {}", print_value(interface, item), print_value(interface, value))
        }
        None => print_value(interface, item),
    };
    let rest = (collection.len() > most).then(|| format!("… {} more", collection.len() - most));
    let items = commas(collection.items().take(most).map(item).chain(rest));
    let is_list = collection.ty().container() == Some(Container::List);
    if is_list { format!("[{items}]") } else { format!("{{{items}}}") }
}

pub fn print_type(interface: &Interface, ty: Type) -> String {
    let name = |scalar: Scalar| print_type(interface, scalar.into());
    match ty {
        Type::Int => "int".to_owned(),
        Type::Float => "float".to_owned(),
        Type::Bool => "bool".to_owned(),
        Type::String => "string".to_owned(),
        Type::Enum(id) => quote_name(&interface.enums[id].name),
        Type::List(item) => format!("list<{}>", name(item)),
        Type::Set(item) => format!("set<{}>", name(item)),
        Type::Map(key, value) => format!("map<{}, {}>", name(key), name(value)),
    }
}

/// A name as it is written: in backticks unless it is plain.
pub fn quote_name(name: &str) -> String {
    // We also read accents and connectors in a name, but the language promises only letters.
    let is_plain = name.chars().all(|c| c.is_alphanumeric() || c == '_');
    if is_plain && Token::of(name).is_some_and(Token::is_name) {
        return name.to_owned();
    }
    format!("`{}`", name.replace('\\', "\\\\").replace('`', "\\`"))
}

/// A name, with its arguments in brackets if it has any.
fn applied(name: &str, args: impl Iterator<Item = String>) -> String {
    match commas(args) {
        args if args.is_empty() => quote_name(name),
        args => format!("{}({args})", quote_name(name)),
    }
}

fn commas(items: impl Iterator<Item = String>) -> String {
    items.collect::<Vec<_>>().join(", ")
}
