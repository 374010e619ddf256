//! What the text of a label says.
//!
//! A label is split first and its escapes are resolved afterwards, so a name can hold any
//! separator: `&#47;` is a slash that splits nothing.

use super::syntax::Id;

/// The longest character reference, `&#x10FFFF;`.
const MAX_ENTITY_BYTES: usize = 10;

/// The inputs and outputs on a Mealy machine's edge, if the label has that form.
pub fn transitions(label: &Id) -> Option<Vec<(String, String)>> {
    let lines = lines(label);
    if label.is_html && lines.len() > 1 && !lines.iter().all(|line| line.contains(" / ")) {
        let output = name(&lines[1..].join(" "), true);
        let pair = |input| (name(input, true), output.clone());
        return Some(lines[0].split('|').map(pair).collect());
    }
    let pair = |line: &String| {
        let (input, output) = line.split_once(" / ").or_else(|| line.split_once('/'))?;
        Some((name(input, label.is_html), name(output, label.is_html)))
    };
    // Several lines are several transitions, or one that was wrapped.
    let each: Option<Vec<_>> = lines.iter().filter(|l| !l.trim().is_empty()).map(pair).collect();
    each.or_else(|| Some(vec![pair(&lines.join(" "))?])).filter(|pairs| !pairs.is_empty())
}

/// The inputs on a Moore machine's edge.
pub fn inputs(label: &Id) -> Vec<String> {
    let lines = lines(label);
    let parts = lines.iter().flat_map(|line| line.split(|c| c == '|' && label.is_html));
    parts.map(|part| name(part, label.is_html)).filter(|input| !input.is_empty()).collect()
}

/// The name and the output in a Moore machine's node: `{ state | output }` or `state / output`.
pub fn state_and_output(label: &Id) -> Option<(String, String)> {
    let text = lines(label).join(" ");
    let text = text.trim();
    let fields = text.strip_prefix('{').and_then(|rest| rest.strip_suffix('}')).unwrap_or(text);
    let is_bar = |&at: &usize| !fields[..at].ends_with('\\');
    let (state, output) = match fields.match_indices('|').map(|(at, _)| at).find(is_bar) {
        Some(bar) => (&fields[..bar], &fields[bar + 1..]),
        None => fields.split_once(" / ").or_else(|| fields.split_once('/'))?,
    };
    Some((name(state, label.is_html), name(output, label.is_html)))
}

/// The whole label as one name.
pub fn text(label: &Id) -> String {
    name(&lines(label).join(" "), label.is_html)
}

fn lines(label: &Id) -> Vec<String> {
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
fn name(raw: &str, is_html: bool) -> String {
    let mut name = String::new();
    let mut rest = raw.trim();
    while let Some(first) = rest.chars().next() {
        let (c, length) = match (first, rest[first.len_utf8()..].chars().next()) {
            ('\\', Some(next)) if !is_html && "\\|{}<> ".contains(next) => (next, 2),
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
    let c = match &text[1..end] {
        "amp" => '&',
        "lt" => '<',
        "gt" => '>',
        "quot" => '"',
        "apos" => '\'',
        "nbsp" => '\u{a0}',
        other => {
            let number = other.strip_prefix('#')?;
            let (digits, radix) = number.strip_prefix(['x', 'X']).map_or((number, 10), |n| (n, 16));
            char::from_u32(u32::from_str_radix(digits, radix).ok()?)?
        }
    };
    Some((c, end + 1))
}
