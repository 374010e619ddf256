//! Values as JSON, for the adapter protocol and every stored format alike.

use serde_json::Value as Json;

use super::{Interface, Value};

impl Value {
    /// An enum's variant is its name. A list or a set is an array, and a map an array of pairs.
    pub fn to_json(&self, interface: &Interface) -> Json {
        match self {
            Value::Int(n) => (*n).into(),
            Value::Float(x) => (*x).into(),
            Value::Bool(b) => (*b).into(),
            Value::String(text) => text.as_ref().into(),
            Value::Variant(id, index) => interface.enums[*id].variants[*index].as_str().into(),
            Value::Collection(collection) => match collection.entries() {
                Ok(entries) => {
                    let pair =
                        |(k, v): (&Value, &Value)| vec![k.to_json(interface), v.to_json(interface)];
                    entries.iter().map(pair).collect()
                }
                Err(_) => collection.items().map(|item| item.to_json(interface)).collect(),
            },
        }
    }
}
