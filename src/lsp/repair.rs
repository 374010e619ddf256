//! Mends what real editors send and tower-lsp refuses. A refused notification is dropped in
//! silence, and after a dropped edit the server's text stays out of step.

use serde_json::{Value, json};

/// Puts U+FFFD for each half of a surrogate pair that stands alone, escaped or not, and for bytes
/// that are not UTF-8. It is one UTF-16 unit, as the half was, so positions stay right.
pub fn text(body: &[u8]) -> String {
    let mut mended = Vec::with_capacity(body.len());
    let mut rest = body;
    while !rest.is_empty() {
        let (length, is_sound) = match (escaped_unit(rest), rest) {
            (Some(0xD800..0xDC00), _)
                if matches!(escaped_unit(&rest[6..]), Some(0xDC00..0xE000)) =>
            {
                (12, true)
            }
            (Some(0xD800..0xE000), _) => (6, false),
            (_, [0xED, 0xA0..=0xBF, 0x80..=0xBF, ..]) => (3, false),
            (_, [b'\\', b'\\', ..]) => (2, true),
            _ => (1, true),
        };
        mended.extend_from_slice(if is_sound { &rest[..length] } else { "\u{fffd}".as_bytes() });
        rest = &rest[length..];
    }
    String::from_utf8_lossy(&mended).into_owned()
}

/// The `\uXXXX` that the bytes begin with.
fn escaped_unit(bytes: &[u8]) -> Option<u16> {
    let digits = bytes.strip_prefix(b"\\u")?.get(..4)?;
    u16::from_str_radix(str::from_utf8(digits).ok()?, 16).ok()
}

pub fn params(message: &mut Value) {
    let Some(fields) = message.as_object_mut() else { return };
    match fields.get("method").and_then(Value::as_str) {
        // Some editors send `null` or `{}` here.
        Some("shutdown") => drop(fields.remove("params")),
        // One odd field would fail it, even one that we never read. So all of them pass as the
        // field that takes anything, from which `Settings` picks its own.
        Some("initialize") => {
            let params =
                json!({ "capabilities": {}, "initializationOptions": fields.remove("params") });
            fields.insert("params".to_owned(), params);
        }
        Some("textDocument/didOpen" | "textDocument/didChange") => {
            if let Some(Value::Object(document)) = message.pointer_mut("/params/textDocument") {
                let version = document.get("version").and_then(Value::as_i64);
                let version = version.and_then(|version| i32::try_from(version).ok());
                document.insert("version".to_owned(), json!(version.unwrap_or(0)));
                document.insert("languageId".to_owned(), json!("efsm"));
            }
        }
        _ => {}
    }
}
