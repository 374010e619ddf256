//! The adapter protocol: events as JSON objects, one a line, checked against an interface.

use serde_json::{Map, Value as Json};

use super::{Trouble, excerpt};
use crate::lang::{print_type, quote_name};
use crate::model::{
    Collection, Input, Interface, MAX_ITEMS, Output, Scalar, Signature, Type, Value,
};

/// Room for a few of the longest strings that a model can build, and still a bound on a flood.
pub const MAX_LINE_BYTES: usize = 4 << 20;

pub type Object = Map<String, Json>;

/// Reads one line as a JSON object.
pub fn parse(line: &[u8]) -> Result<Object, Box<Trouble>> {
    let line = line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(line);
    let cause = match serde_json::from_slice(line) {
        Ok(Json::Object(object)) => return Ok(object),
        _ if str::from_utf8(line).is_err() => "the line is not UTF-8".to_owned(),
        Err(error) if line.trim_ascii_start().starts_with(b"{") => {
            format!("the line is not valid JSON (column {})", error.column())
        }
        _ => "the line is not a JSON object".to_owned(),
    };
    breach(cause, "write one JSON object a line, and send anything else to standard error")
}

/// A message as a line of ASCII, which an adapter reads alike whatever its locale.
pub fn ascii_line(message: &Json) -> String {
    let mut line = message.to_string();
    if !line.is_ascii() {
        // JSON has other characters only in strings, where any may be escaped.
        for unit in std::mem::take(&mut line).encode_utf16() {
            match u8::try_from(unit) {
                Ok(byte) if byte.is_ascii() => line.push(byte.into()),
                _ => line += &format!("\\u{unit:04x}"),
            }
        }
    }
    line + "\n"
}

/// Whether a line is meant as an answer, whether or not it fits an interface.
pub fn is_answer(line: &[u8]) -> bool {
    parse(line).is_ok_and(|object| object.contains_key("output"))
}

pub fn request(interface: &Interface, input: &Input) -> Json {
    let signature = &interface.inputs[input.id];
    serde_json::json!({"input": signature.name, "args": args(interface, signature, &input.args)})
}

pub fn answer(interface: &Interface, output: &Output) -> Json {
    match output {
        Output::Silent => serde_json::json!({"output": "silent"}),
        Output::Refused => serde_json::json!({"output": "refused"}),
        Output::Event { id, args: values } => {
            let signature = &interface.outputs[*id];
            serde_json::json!({"output": signature.name, "args": args(interface, signature, values)})
        }
    }
}

/// The input that a request names, if it is declared and in its domain.
pub fn read_request(interface: &Interface, request: &Object) -> Result<Input, Box<Trouble>> {
    let (name, given) = event(request, "input")?;
    let Some(id) = interface.input_named(name) else {
        let known = listed(interface.inputs.iter().map(|input| input.name.as_str()));
        return breach(format!("{} is not an input", quoted(name)), format!("send one of {known}"));
    };
    let signature = &interface.inputs[id];
    let args = read_args(interface, signature, given, "input")?;
    for (param, value) in signature.params.iter().zip(&args) {
        if !param.domain.contains(value) {
            let param = quoted(&interface.registers[param.register].name);
            let value = excerpt(value.to_json(interface).to_string().as_bytes());
            let cause = format!("{param} = {value} is outside its domain");
            return breach(cause, format!("see the declaration of {}", quoted(name)));
        }
    }
    Ok(Input { id, args })
}

/// The output that an answer names, if it fits its declaration.
pub fn read_answer(interface: &Interface, answer: &Object) -> Result<Output, Box<Trouble>> {
    // Encoders of fixed records write the field even when nothing is wrong.
    let is_set = |error: &&Json| !(error.is_null() || **error == false || **error == "");
    if let Some(error) = answer.get("error").filter(is_set) {
        let text = error.as_str().map_or_else(|| error.to_string(), str::to_owned);
        let cause = format!("the adapter cannot go on: {}", excerpt(text.as_bytes()));
        return Err(Trouble::new(cause).into());
    }
    let (name, given) = event(answer, "output")?;
    match (interface.output_named(name), name) {
        (Some(id), _) => {
            let args = read_args(interface, &interface.outputs[id], given, "output")?;
            Ok(Output::Event { id, args })
        }
        (None, "silent" | "refused") if given.is_some() => {
            let help = "if the step changes or shows something, declare an `output` for it";
            breach(format!("`{name}` takes no arguments"), help)
        }
        (None, "silent") => Ok(Output::Silent),
        (None, "refused") => Ok(Output::Refused),
        (None, _) => undeclared_output(interface, name, given),
    }
}

fn breach<T>(cause: String, help: impl Into<String>) -> Result<T, Box<Trouble>> {
    Err(Trouble::new(cause).help(help).into())
}

/// The name under `key`, and the arguments if there are any.
fn event<'a>(object: &'a Object, key: &str) -> Result<(&'a str, Option<&'a Object>), Box<Trouble>> {
    let shape = || format!(r#"write {{"{key}": "NAME", "args": {{"PARAMETER": VALUE}}}}"#);
    let Some(name) = object.get(key).and_then(Json::as_str) else {
        return breach(format!("the line has no name under \"{key}\""), shape());
    };
    match object.get("args") {
        None | Some(Json::Null) => Ok((name, None)),
        // PHP and Lua cannot tell an empty map from an empty list.
        Some(Json::Array(args)) if args.is_empty() => Ok((name, None)),
        Some(Json::Object(args)) => Ok((name, Some(args).filter(|args| !args.is_empty()))),
        Some(_) => breach("\"args\" is not an object".to_owned(), shape()),
    }
}

fn undeclared_output(
    interface: &Interface,
    name: &str,
    given: Option<&Object>,
) -> Result<Output, Box<Trouble>> {
    let mut help =
        format!("add this line to the interface: {}", declaration(interface, name, given));
    let mut known = interface.outputs.iter().map(|o| o.name.as_str()).chain(["silent", "refused"]);
    if let Some(near) = known.find(|known| known.eq_ignore_ascii_case(name)) {
        help = format!("answer {}, or {help}", quoted(near));
    }
    breach(format!("the output {} is not declared", quoted(name)), help)
}

/// The `output` line that would admit an answer.
fn declaration(interface: &Interface, name: &str, given: Option<&Object>) -> String {
    let param = |(name, value): (&String, &Json)| {
        let known = interface.registers.iter().find(|register| register.name == *name);
        let ty = known.map_or_else(|| natural_type(value), |register| register.ty);
        format!("{}: {}", quote_name(name), print_type(interface, ty))
    };
    let params: Vec<String> = given.into_iter().flatten().map(param).collect();
    let params = if params.is_empty() { String::new() } else { format!("({})", params.join(", ")) };
    excerpt(format!("output {}{params}", quote_name(name)).as_bytes())
}

fn natural_type(value: &Json) -> Type {
    match value {
        Json::Bool(_) => Type::Bool,
        Json::Number(number) if number.is_i64() => Type::Int,
        Json::Number(_) => Type::Float,
        Json::Array(items) => {
            let types = || items.iter().map(natural_type);
            let widest = types().find(|ty| *ty == Type::Float).or_else(|| types().next());
            Type::List(widest.and_then(Type::scalar).unwrap_or(Scalar::String))
        }
        _ => Type::String,
    }
}

fn read_args(
    interface: &Interface,
    signature: &Signature,
    given: Option<&Object>,
    keyword: &str,
) -> Result<Vec<Value>, Box<Trouble>> {
    let event = || quoted(&signature.name);
    let registers = || signature.params.iter().map(|param| &interface.registers[param.register]);
    let mut values = Vec::with_capacity(signature.params.len());
    for register in registers() {
        let param = || quoted(&register.name);
        let Some(json) = given.and_then(|given| given.get(&register.name)) else {
            let all = listed(registers().map(|register| register.name.as_str()));
            let help = format!("give {all} in \"args\", or change the `{keyword}` line");
            return breach(format!("{} lacks its argument {}", event(), param()), help);
        };
        let place = || format!("{} of {}", param(), event());
        let retype = || format!("convert the value, or change the type of {}", param());
        values.push(read_value(interface, register.ty, json).map_err(|misfit| {
            let (cause, help) = misfit.explain(interface, &place());
            Trouble::new(cause).help(help.map_or_else(retype, str::to_owned))
        })?);
    }
    let mut names = given.into_iter().flat_map(Object::keys);
    let Some(extra) = names.find(|name| registers().all(|register| register.name != **name)) else {
        return Ok(values);
    };
    let help = match keyword {
        "output" => {
            let wider = declaration(interface, &signature.name, given);
            format!("leave it out, or declare it: {wider}")
        }
        _ => "leave it out".to_owned(),
    };
    breach(format!("{} has no parameter {}", event(), quoted(extra)), help)
}

/// Why a JSON value is not of a type.
enum Misfit<'a> {
    Whole(Type, &'a Json),
    /// With its position in the array.
    Item(usize, Scalar, &'a Json),
    TooLong(usize),
}

impl Misfit<'_> {
    /// The cause, and the help if there is better than to change the value or its type.
    fn explain(&self, interface: &Interface, place: &str) -> (String, Option<&'static str>) {
        let unlike = |ty: Type, found: &Json| {
            let found = excerpt(found.to_string().as_bytes());
            format!("must be {}, not {found}", expected(interface, ty))
        };
        match *self {
            Misfit::Whole(ty, found) => {
                let is_nothing = found.is_null() || found.as_object().is_some_and(Map::is_empty);
                let help =
                    (ty.is_collection() && is_nothing).then_some("write an empty list as []");
                (format!("{place} {}", unlike(ty, found)), help)
            }
            Misfit::Item(index, ty, found) => {
                let help = (found.is_array() || found.is_object()).then_some(
                    "a list holds only scalars: flatten it, or send each item as a string",
                );
                (format!("item {index} in {place} {}", unlike(ty.into(), found)), help)
            }
            Misfit::TooLong(count) => (
                format!("{place} has {count} items, and a list holds at most {MAX_ITEMS}"),
                Some("send a part of the list, or its length"),
            ),
        }
    }
}

fn expected(interface: &Interface, ty: Type) -> String {
    match ty {
        Type::Int => "an int of 64 bits".to_owned(),
        Type::Float => "a number".to_owned(),
        Type::Bool => "true or false".to_owned(),
        Type::String => "a string".to_owned(),
        Type::Enum(id) => {
            format!("one of {}", listed(interface.enums[id].variants.iter().map(String::as_str)))
        }
        Type::List(_) | Type::Set(_) | Type::Map(..) => {
            format!("an array, for a {}", quoted(&print_type(interface, ty)))
        }
    }
}

fn read_value<'a>(interface: &Interface, ty: Type, json: &'a Json) -> Result<Value, Misfit<'a>> {
    // No parameter is a set or a map.
    let (Type::List(item), Json::Array(items)) = (ty, json) else {
        let scalar = ty.scalar().and_then(|scalar| read_scalar(interface, scalar, json));
        return scalar.ok_or(Misfit::Whole(ty, json));
    };
    if items.len() > MAX_ITEMS {
        return Err(Misfit::TooLong(items.len()));
    }
    let read =
        |(index, json)| read_scalar(interface, item, json).ok_or(Misfit::Item(index, item, json));
    let items = items.iter().enumerate().map(read).collect::<Result<_, _>>()?;
    Ok(Collection::List(item, items).into())
}

fn read_scalar(interface: &Interface, ty: Scalar, json: &Json) -> Option<Value> {
    match ty {
        Scalar::Int => json.as_i64().map(Value::Int),
        Scalar::Float => json.as_f64().map(Value::Float),
        Scalar::Bool => json.as_bool().map(Value::Bool),
        Scalar::String => json.as_str().map(Value::string),
        Scalar::Enum(id) => {
            let (id, name) = (id as usize, json.as_str()?);
            let index = interface.enums[id].variants.iter().position(|variant| variant == name)?;
            Some(Value::Variant(id, index))
        }
    }
}

fn args(interface: &Interface, signature: &Signature, values: &[Value]) -> Object {
    let names = signature.params.iter().map(|p| interface.registers[p.register].name.clone());
    names.zip(values.iter().map(|value| value.to_json(interface))).collect()
}

fn quoted(name: &str) -> String {
    format!("`{}`", excerpt(name.as_bytes()))
}

fn listed<'a>(names: impl Iterator<Item = &'a str>) -> String {
    excerpt(names.map(quoted).collect::<Vec<_>>().join(", ").as_bytes())
}
