//! Lines and columns. A line ends at `\n`, `\r\n` or `\r`, as in the Language Server Protocol.

use crate::model::Span;

/// Converts between byte offsets and positions. Lines and columns count from zero.
#[derive(Clone, Debug)]
pub struct LineIndex {
    /// Each line without its line end. Never empty.
    lines: Vec<Span>,
}

impl LineIndex {
    pub fn new(text: &str) -> Self {
        let (bytes, mut lines, mut start) = (text.as_bytes(), Vec::new(), 0);
        for (at, byte) in bytes.iter().enumerate() {
            if matches!(byte, b'\n' | b'\r') && at >= start {
                lines.push(start..at);
                start = at + if bytes[at..].starts_with(b"\r\n") { 2 } else { 1 };
            }
        }
        lines.push(start..text.len());
        LineIndex { lines }
    }

    pub fn lines(&self) -> &[Span] {
        &self.lines
    }

    pub fn line_of(&self, offset: usize) -> usize {
        self.lines.partition_point(|line| line.start <= offset) - 1
    }

    /// The line, and the text of that line before `offset`, to be measured in any unit.
    pub fn locate<'t>(&self, text: &'t str, offset: usize) -> (usize, &'t str) {
        let line = self.line_of(offset);
        let Span { start, end } = self.lines[line];
        (line, &text[start..text.floor_char_boundary(offset.min(end))])
    }

    /// The offset of a column in UTF-16 units. Past the end of a line or of the text is that end.
    pub fn offset_of_utf16(&self, text: &str, line: usize, column: usize) -> usize {
        let Some(line) = self.lines.get(line) else { return text.len() };
        let mut units = 0;
        let past = text[line.clone()].char_indices().find(|(_, c)| {
            units += c.len_utf16();
            units > column
        });
        past.map_or(line.end, |(at, _)| line.start + at)
    }
}

pub fn line_start(text: &str, offset: usize) -> usize {
    text[..offset].rfind(['\n', '\r']).map_or(0, |end| end + 1)
}

pub fn line_end(text: &str, offset: usize) -> usize {
    text[offset..].find(['\n', '\r']).map_or(text.len(), |end| offset + end)
}

/// Whether only white space comes before `offset` on its line.
pub fn starts_line(text: &str, offset: usize) -> bool {
    let is_space = |c: char| c == '\u{feff}' || c.is_whitespace() && !matches!(c, '\n' | '\r');
    let before = text[..offset].trim_end_matches(is_space);
    before.is_empty() || before.ends_with(['\n', '\r'])
}

/// How many white space characters start the line that holds `offset`.
pub fn indentation(text: &str, offset: usize) -> usize {
    text[line_start(text, offset)..offset].chars().take_while(|c| c.is_whitespace()).count()
}

/// The line end that a text uses, going by its first.
pub fn newline_of(text: &str) -> &'static str {
    if text[line_end(text, 0)..].starts_with("\r\n") { "\r\n" } else { "\n" }
}
