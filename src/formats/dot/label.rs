//! What the text of a label says.
//!
//! A label is split first and its escapes are resolved afterwards, so a name can hold any
//! separator: `&#47;` is a slash that splits nothing.

use std::borrow::Cow;

use super::syntax::Id;

/// The longest character references that Graphviz knows, `&#x10FFFF;` and `&thetasym;`.
const MAX_ENTITY_BYTES: usize = 10;

/// The name and the output in a Moore machine's node: `{ state | output }` or `state / output`.
pub fn state_and_output(label: &Id, is_record: bool) -> Option<(String, String)> {
    let text = shown(label, is_record);
    let text = text.trim();
    let fields = text.strip_prefix('{').and_then(|rest| rest.strip_suffix('}')).unwrap_or(text);
    let (state, output) = match signs(fields).find(|(_, c)| *c == '|') {
        Some((bar, _)) => (&fields[..bar], &fields[bar + 1..]),
        None => split_at_slash(fields)?,
    };
    Some((name(state, label.is_html), name(output, label.is_html)))
}

/// The whole label as one name.
pub fn text(label: &Id, is_record: bool) -> String {
    name(&shown(label, is_record), label.is_html)
}

/// At the first slash with spaces around it, or else at the first slash.
pub fn split_at_slash(text: &str) -> Option<(&str, &str)> {
    text.split_once(" / ").or_else(|| {
        let (at, _) = signs(text).find(|(_, c)| *c == '/')?;
        Some((&text[..at], &text[at + 1..]))
    })
}

/// The characters that may separate something, with their places: all but those of escapes and
/// character references.
pub fn signs(text: &str) -> impl Iterator<Item = (usize, char)> {
    let mut plain_from = 0;
    text.char_indices().filter(move |&(at, c)| {
        if at < plain_from {
            return false;
        }
        plain_from = match c {
            '\\' => at + 2,
            '&' => at + entity(&text[at..]).map_or(0, |(_, length)| length),
            _ => at,
        };
        plain_from == at
    })
}

/// On one line, and with a record's fields between bars.
fn shown(label: &Id, is_record: bool) -> String {
    let text = lines(label).join(" ");
    if !is_record || label.is_html {
        return text;
    }
    let (mut fields, mut start) = (Vec::new(), 0);
    for (at, sign) in signs(&text).filter(|(_, c)| "|{}".contains(*c)).chain([(text.len(), '|')]) {
        let field = without_port(text[start..at].trim());
        // Braces only turn the direction of the fields in them.
        let is_beside_brace = sign != '|' || text[..start].ends_with(['{', '}']);
        if !field.is_empty() || !is_beside_brace {
            fields.push(
                field.split(' ').filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" "),
            );
        }
        start = at + 1;
    }
    fields.join("|")
}

/// A field that is only `<text>` keeps it, or outputs written so would all be the same.
fn without_port(field: &str) -> Cow<'_, str> {
    let find = |sign| signs(field).find(|(_, c)| *c == sign).map(|(at, _)| at);
    match (find('<'), find('>')) {
        (Some(open), Some(close)) if open < close && close + 1 - open < field.len() => {
            [&field[..open], &field[close + 1..]].concat().into()
        }
        _ => field.into(),
    }
}

pub fn lines(label: &Id) -> Vec<String> {
    if label.is_html { html_lines(&label.text) } else { plain_lines(&label.text) }
}

fn plain_lines(text: &str) -> Vec<String> {
    let mut broken = String::new();
    let mut chars = text.chars();
    while let Some(c) = chars.next() {
        match (c, if c == '\\' { chars.next() } else { None }) {
            (_, Some('n' | 'l' | 'r')) => broken.push('\n'),
            (_, Some(escaped)) => broken.extend([c, escaped]),
            (_, None) => broken.push(c),
        }
    }
    broken.lines().map(str::to_owned).collect()
}

/// Breaks at `<br/>` and after table rows, and drops all other tags.
fn html_lines(text: &str) -> Vec<String> {
    let text = text.replace(['\n', '\r'], " ");
    let mut broken = String::new();
    let mut rest = text.as_str();
    while let Some((before, tagged)) = rest.split_once('<') {
        let (tag, after) = tagged.split_once('>').unwrap_or((tagged, ""));
        let tag = tag.trim_end_matches('/').split_whitespace().next().unwrap_or_default();
        broken.push_str(before);
        match tag.to_ascii_lowercase().as_str() {
            "br" | "/tr" => broken.push('\n'),
            "/td" => broken.push(' '),
            _ => {}
        }
        rest = after;
    }
    broken.push_str(rest);
    broken.trim_end_matches(' ').lines().map(str::to_owned).collect()
}

/// Trims, then resolves escapes and character references.
pub fn name(raw: &str, is_html: bool) -> String {
    let mut name = String::new();
    let mut rest = raw.trim();
    while let Some(first) = rest.chars().next() {
        let (c, length) = match (first, rest[first.len_utf8()..].chars().next()) {
            ('\\', Some(next)) if !is_html || next == '\\' => (next, 1 + next.len_utf8()),
            ('&', _) => entity(rest).unwrap_or(('&', 1)),
            _ => (first, first.len_utf8()),
        };
        name.push(c);
        rest = &rest[length..];
    }
    name
}

/// The character that the reference at the start of `text` stands for, and the reference's length.
fn entity(text: &str) -> Option<(char, usize)> {
    let end = text.bytes().take(MAX_ENTITY_BYTES).position(|byte| byte == b';')?;
    let c = match text[1..end].strip_prefix('#') {
        Some(number) => {
            let (digits, radix) = number.strip_prefix(['x', 'X']).map_or((number, 10), |n| (n, 16));
            char::from_u32(u32::from_str_radix(digits, radix).ok()?)?
        }
        None => html_escape::decode_html_entities(&text[..=end]).parse().ok()?,
    };
    Some((c, end + 1))
}
