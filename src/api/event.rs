//! Events that carry names. They are checked as lines of the adapter protocol are.

use std::collections::BTreeMap;

use serde_json::{Value as Json, json};

use super::{Error, ErrorKind};
use crate::model::{self, Input, Interface, Output, Signature};
use crate::sul::protocol::{self, Object};

/// An input or an output: a name, and arguments by their parameters' names.
///
/// ```
/// let coin = efsm::Event::new("coin").with("c", 50);
/// assert_eq!((coin.name(), coin.int("c")), ("coin", Some(50)));
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Event {
    name: String,
    args: BTreeMap<String, Value>,
}

/// An argument of an [`Event`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// An `int`. It is also accepted for a `float`.
    Int(i64),
    /// A `float`, which must be finite.
    Float(f64),
    /// A `bool`.
    Bool(bool),
    /// A `string`, or the name of an enum's variant.
    String(String),
    /// A `list`, which only an output may have. Its items are of one of the other kinds.
    List(Vec<Value>),
}

/// What a system says to an input.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Answer {
    /// One of the declared outputs.
    Output(Event),
    /// The input was accepted, and nothing changed.
    Silent,
    /// The input was not accepted, and nothing changed.
    Refused,
}

impl Event {
    /// An event with no arguments yet.
    pub fn new(name: impl Into<String>) -> Self {
        Event { name: name.into(), args: BTreeMap::new() }
    }

    /// Sets one argument.
    #[must_use]
    pub fn with(mut self, parameter: impl Into<String>, value: impl Into<Value>) -> Self {
        self.args.insert(parameter.into(), value.into());
        self
    }

    /// The name of the input or output.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Every argument, in the order of the parameters' names.
    pub fn args(&self) -> impl Iterator<Item = (&str, &Value)> {
        self.args.iter().map(|(parameter, value)| (parameter.as_str(), value))
    }

    /// An argument, if there is one and it is an `int`.
    pub fn int(&self, parameter: &str) -> Option<i64> {
        if let Some(Value::Int(n)) = self.args.get(parameter) { Some(*n) } else { None }
    }

    /// An argument, if there is one and it is a `float`.
    pub fn float(&self, parameter: &str) -> Option<f64> {
        if let Some(Value::Float(x)) = self.args.get(parameter) { Some(*x) } else { None }
    }

    /// An argument, if there is one and it is a `bool`.
    pub fn bool(&self, parameter: &str) -> Option<bool> {
        if let Some(Value::Bool(b)) = self.args.get(parameter) { Some(*b) } else { None }
    }

    /// An argument, if there is one and it is a `string` or an enum's variant.
    pub fn string(&self, parameter: &str) -> Option<&str> {
        if let Some(Value::String(text)) = self.args.get(parameter) { Some(text) } else { None }
    }

    /// An argument, if there is one and it is a `list`.
    ///
    /// ```
    /// let waiting = efsm::Event::new("Waiting").with("ids", vec![4, 2]);
    /// assert_eq!(waiting.list("ids"), Some(&[4.into(), 2.into()][..]));
    /// ```
    pub fn list(&self, parameter: &str) -> Option<&[Value]> {
        if let Some(Value::List(items)) = self.args.get(parameter) { Some(items) } else { None }
    }

    pub(super) fn of_input(interface: &Interface, input: &Input) -> Self {
        Event::of(interface, &interface.inputs[input.id], &input.args)
    }

    pub(super) fn to_input(&self, interface: &Interface) -> Result<Input, Error> {
        protocol::read_request(interface, &self.to_object("input"))
            .map_err(|trouble| Error::new(ErrorKind::Interface, trouble))
    }

    fn of(interface: &Interface, signature: &Signature, values: &[model::Value]) -> Self {
        let public = |value| Value::of(interface, value);
        let names = signature.params.iter().map(|p| interface.registers[p.register].name.clone());
        Event { name: signature.name.clone(), args: names.zip(values.iter().map(public)).collect() }
    }

    fn to_object(&self, key: &str) -> Object {
        let args = self.args.iter().map(|(name, value)| (name.clone(), value.to_json())).collect();
        Object::from_iter([
            (key.to_owned(), json!(self.name)),
            ("args".to_owned(), Json::Object(args)),
        ])
    }
}

impl Value {
    fn of(interface: &Interface, value: &model::Value) -> Self {
        match value {
            model::Value::Int(n) => Value::Int(*n),
            model::Value::Float(x) => Value::Float(*x),
            model::Value::Bool(b) => Value::Bool(*b),
            model::Value::String(text) => text.as_ref().into(),
            model::Value::Variant(id, index) => {
                interface.enums[*id].variants[*index].clone().into()
            }
            // No parameter is a set or a map.
            model::Value::Collection(list) => {
                Value::List(list.items().map(|item| Value::of(interface, item)).collect())
            }
        }
    }

    fn to_json(&self) -> Json {
        match self {
            Value::Int(n) => json!(n),
            Value::Float(x) => json!(x),
            Value::Bool(b) => json!(b),
            Value::String(text) => json!(text),
            Value::List(items) => items.iter().map(Value::to_json).collect(),
        }
    }
}

impl<T: Into<Value>> From<Vec<T>> for Value {
    fn from(items: Vec<T>) -> Self {
        Value::List(items.into_iter().map(Into::into).collect())
    }
}

impl Answer {
    pub(super) fn of(interface: &Interface, output: &Output) -> Self {
        match output {
            Output::Event { id, args } => {
                Event::of(interface, &interface.outputs[*id], args).into()
            }
            Output::Silent => Answer::Silent,
            Output::Refused => Answer::Refused,
        }
    }

    pub(super) fn to_output(&self, interface: &Interface) -> Result<Output, Error> {
        match self {
            Answer::Output(event) => protocol::read_answer(interface, &event.to_object("output"))
                .map_err(|trouble| Error::new(ErrorKind::Interface, trouble)),
            Answer::Silent => Ok(Output::Silent),
            Answer::Refused => Ok(Output::Refused),
        }
    }
}

impl From<Event> for Answer {
    fn from(event: Event) -> Self {
        Answer::Output(event)
    }
}

macro_rules! value_from {
    ($($source:ty => $variant:ident),*) => {$(
        impl From<$source> for Value {
            fn from(value: $source) -> Self {
                Value::$variant(value.into())
            }
        }
    )*};
}

value_from!(i64 => Int, i32 => Int, u32 => Int, f64 => Float, bool => Bool, String => String, &str => String);
