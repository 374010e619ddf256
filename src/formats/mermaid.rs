//! A machine as a Mermaid state diagram.

use super::caption::printable;
use super::diagram::{BLOCK_FILL, Diagram, DrawOptions, Labels};
use crate::model::Machine;

/// Mermaid's `maxTextSize`, in units of UTF-16. A page can raise it, but a diagram cannot.
pub const MERMAID_MAX_CHARACTERS: usize = 50_000;

pub fn write_mermaid(machine: &Machine, options: &DrawOptions) -> String {
    let diagram = Diagram::new(machine, options, &[]);
    let mut lines = vec!["stateDiagram-v2".to_owned()];
    lines.extend(diagram.footnote.iter().map(|text| format!("%% {text}")));
    for (id, title) in diagram.titles.iter().enumerate() {
        lines.push(format!("state \"{}\" as s{id}", escape(title)));
        lines.extend(diagram.details[id].iter().map(|text| format!("s{id} : {}", escape(text))));
        for entry in diagram.entries[id].iter().filter(|_| diagram.labels == Labels::InStates) {
            let mut texts: Vec<String> = entry.lines.iter().map(|line| line.text()).collect();
            texts.extend(
                (entry.target != id).then(|| format!("→ {}", machine.states[entry.target].name)),
            );
            let texts: Vec<&str> = texts.iter().map(|text| text.trim_start()).collect();
            lines.push(format!("s{id} : {}", escape(&texts.join(" "))));
        }
    }
    if !machine.states.is_empty() {
        lines.push(format!("[*] --> s{}", machine.initial));
    }
    for arrow in diagram.arrows() {
        let mut line = format!("s{} --> s{}", arrow.source, arrow.target);
        if diagram.labels == Labels::OnArrows {
            let texts: Vec<String> = arrow.lines().map(|l| escape(l.text().trim_start())).collect();
            line += &format!(" : {}", texts.join("<br/>"));
        }
        lines.push(line);
    }
    let blocks = machine.states.len()..diagram.titles.len();
    if !blocks.is_empty() {
        lines.push(format!("classDef shared fill:{BLOCK_FILL}"));
        lines.extend(blocks.map(|id| format!("class s{id} shared")));
    }
    if !diagram.notice.is_empty() {
        let texts: Vec<String> = diagram.notice.iter().map(|line| escape(line)).collect();
        lines.push(format!("note left of s{} : {}", machine.initial, texts.join("<br/>")));
    }
    lines.join("\n    ") + "\n"
}

/// Mermaid reads labels as Markdown and HTML, and finds directives anywhere in a line, so all but
/// harmless characters are written as codes.
fn escape(text: &str) -> String {
    let text = printable(text);
    let mut escaped = String::new();
    for (at, c) in text.char_indices() {
        let is_harmless = match c {
            ' ' => !ends_in_direction(&text[..at]),
            // Within a word, an underscore is no emphasis.
            '_' => text[..at].ends_with(char::is_alphanumeric),
            '+' | '-' | '.' | '/' | '=' => at > 0,
            _ => c.is_alphanumeric() || "(),|!?'→".contains(c),
        };
        if is_harmless {
            escaped.push(c);
        } else {
            escaped += &format!("#{};", u32::from(c));
        }
    }
    escaped
}

/// Mermaid takes a line with `direction LR` in it for that command, in any case of letters.
fn ends_in_direction(text: &str) -> bool {
    const WORD: &[u8; 9] = b"direction";
    text.as_bytes().last_chunk::<{ WORD.len() }>().is_some_and(|end| end.eq_ignore_ascii_case(WORD))
}
