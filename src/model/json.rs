//! Values as JSON, for the adapter protocol and every stored format alike.

use serde_json::Value as Json;

use super::{Interface, Value};

impl Value {
    /// An enum's variant is its name.
    pub fn to_json(&self, interface: &Interface) -> Json {
        match self {
            Value::Int(n) => (*n).into(),
            Value::Float(x) => (*x).into(),
            Value::Bool(b) => (*b).into(),
            Value::String(text) => text.as_ref().into(),
            Value::Variant(id, index) => interface.enums[*id].variants[*index].as_str().into(),
        }
    }
}
