//! A client knows a document by the very string that it sent, but `Url` tidies some and refuses
//! others: Neovim's unnamed `file://` becomes `file:///`. Those go by an alias inside the server.

use serde_json::Value;
use tower_lsp::lsp_types::Url;

/// An alias is this, and then the client's string in hexadecimal.
pub const ALIAS: &str = "efsm-alias:";

/// For a message from the client.
pub fn hide(message: &mut Value) {
    map_uris(message, |uri| {
        let survives = Url::parse(uri).is_ok_and(|url| url.as_str() == uri);
        let digits = uri.bytes().map(|byte| format!("{byte:02x}"));
        (!survives || uri.starts_with(ALIAS)).then(|| ALIAS.to_owned() + &String::from_iter(digits))
    });
}

/// For a message to the client.
pub fn restore(message: &mut Value) {
    map_uris(message, |uri| {
        let digits = uri.strip_prefix(ALIAS)?;
        let byte = |at| u8::from_str_radix(digits.get(at..at + 2)?, 16).ok();
        String::from_utf8((0..digits.len()).step_by(2).map(byte).collect::<Option<_>>()?).ok()
    });
}

fn map_uris(value: &mut Value, map: fn(&str) -> Option<String>) {
    let replace = |uri: &mut String| {
        if let Some(new) = map(uri) {
            *uri = new;
        }
    };
    match value {
        Value::Array(items) => items.iter_mut().for_each(|item| map_uris(item, map)),
        Value::Object(fields) => {
            for (key, field) in fields {
                match (key.as_str(), field) {
                    ("uri", Value::String(uri)) => replace(uri),
                    // Each of our commands takes a document first.
                    ("arguments", Value::Array(arguments)) => {
                        if let Some(Value::String(uri)) = arguments.first_mut() {
                            replace(uri);
                        }
                    }
                    ("changes", Value::Object(changes)) => {
                        let entries = std::mem::take(changes).into_iter();
                        changes
                            .extend(entries.map(|(uri, edits)| (map(&uri).unwrap_or(uri), edits)));
                    }
                    (_, field) => map_uris(field, map),
                }
            }
        }
        _ => {}
    }
}
