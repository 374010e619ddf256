//! A transition as text for a drawing.

use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

use crate::lang::{print_expr, print_reaction, print_trigger};
use crate::model::{Guard, InputId, Machine, Reaction, Transition};

/// Longer lines are wrapped: wide labels push the states far apart.
const MAX_COLUMNS: usize = 44;
const INDENT: &str = "  ";

/// The three parts of a transition. The guard has its brackets, or is empty.
pub struct Caption {
    pub input: String,
    pub guard: String,
    pub output: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Input,
    Guard,
    Output,
    Separator,
    Doubt,
}

impl Role {
    pub fn colour(self) -> &'static str {
        match self {
            Role::Input => "#1f2328",
            Role::Guard => "#9a5b00",
            Role::Output => "#0b5cad",
            Role::Separator => "#7d8590",
            Role::Doubt => "#b3261e",
        }
    }
}

#[derive(Debug, Default)]
pub struct Line {
    pub pieces: Vec<(Role, String)>,
}

impl Line {
    pub fn columns(&self) -> usize {
        self.pieces.iter().map(|(_, text)| text.width()).sum()
    }

    pub fn text(&self) -> String {
        self.pieces.iter().map(|(_, text)| text.as_str()).collect()
    }

    pub fn add_doubt(&mut self, marks: &str) {
        // A space goes at the end of a piece, where every format keeps it.
        self.pieces.last_mut().into_iter().for_each(|(_, last)| last.push(' '));
        self.push(Role::Doubt, marks.trim_start());
    }

    fn push(&mut self, role: Role, text: &str) {
        match self.pieces.last_mut() {
            Some((last, so_far)) if *last == role => so_far.push_str(text),
            _ => self.pieces.push((role, text.to_owned())),
        }
    }
}

impl Caption {
    /// A name that stands alone goes without backticks: `SYN+ACK`.
    pub fn of(machine: &Machine, transition: &Transition) -> Self {
        let interface = &machine.interface;
        let input = trigger(machine, transition.input);
        let guard = match &transition.guard {
            Guard::Always => String::new(),
            Guard::Else => "[else]".to_owned(),
            Guard::When(condition) => format!("[{}]", print_expr(machine, condition)),
        };
        let bare_name = match &transition.reaction {
            Reaction::Emit { output, args, updates, .. }
                if args.is_empty() && updates.is_empty() =>
            {
                Some(&interface.outputs[*output].name)
            }
            _ => None,
        };
        let output = match bare_name.filter(|name| !["silent", "refused"].contains(&name.as_str()))
        {
            Some(name) => name.clone(),
            None => print_reaction(machine, &transition.reaction),
        };
        Caption { input, guard, output }
    }

    /// This caption with `inputs` in place of its own, wrapped.
    pub fn lines(&self, inputs: impl Iterator<Item = String>) -> Vec<Line> {
        let mut lines = Wrapper(vec![Line::default()]);
        for (index, input) in inputs.enumerate() {
            lines.add(if index == 0 { "" } else { "| " }, Role::Input, &input);
        }
        if !self.guard.is_empty() {
            lines.add("", Role::Guard, &self.guard);
        }
        lines.add("/ ", Role::Output, &self.output);
        lines.0
    }
}

fn trigger(machine: &Machine, input: InputId) -> String {
    match &machine.interface.inputs[input] {
        input if input.params.is_empty() => input.name.clone(),
        input => print_trigger(&machine.interface, input),
    }
}

/// The inputs of one written line.
pub fn triggers(machine: &Machine, inputs: &[InputId]) -> Vec<String> {
    /// Up to this many are as quick to read as a word for them all.
    const FEW: usize = 3;
    if inputs.len() > FEW && inputs.len() == machine.interface.inputs.len() {
        return vec!["any input".to_owned()];
    }
    inputs.iter().map(|input| trigger(machine, *input)).collect()
}

struct Wrapper(Vec<Line>);

impl Wrapper {
    /// A part goes on a new line rather than break, and breaks only if it is longer than a line.
    fn add(&mut self, separator: &str, role: Role, part: &str) {
        let part = printable(part);
        if self.line().columns() > 0 {
            if self.line().columns() + 1 + separator.len() + part.width() > MAX_COLUMNS {
                self.new_line();
            } else if let Some((_, last)) = self.line().pieces.last_mut() {
                last.push(' ');
            }
        }
        if !separator.is_empty() {
            self.line().push(Role::Separator, separator);
        }
        let mut rest = part.as_str();
        loop {
            let room = MAX_COLUMNS - self.line().columns();
            let (head, tail) =
                rest.split_at(seam(rest, room).unwrap_or_else(|| break_point(rest, room)));
            self.line().push(role, head.trim_end());
            if tail.is_empty() {
                return;
            }
            self.new_line();
            self.line().push(Role::Separator, INDENT);
            rest = tail;
        }
    }

    fn new_line(&mut self) {
        self.0.push(Line { pieces: vec![(Role::Separator, INDENT.to_owned())] });
    }

    fn line(&mut self) -> &mut Line {
        self.0.last_mut().expect("there is always a line")
    }
}

/// Prose as printable lines of at most `columns`.
pub fn wrapped(text: &str, columns: usize) -> Vec<String> {
    let (text, mut lines) = (printable(text), Vec::new());
    let mut rest = text.as_str();
    while !rest.is_empty() {
        let (head, tail) = rest.split_at(break_point(rest, columns));
        lines.push(head.trim_end().to_owned());
        rest = tail;
    }
    lines
}

/// Where `text` overflows `columns`, if it does.
fn overflow(text: &str, columns: usize) -> Option<usize> {
    let mut used = 0;
    text.find(|c: char| {
        used += c.width().unwrap_or(0).max(1);
        used > columns
    })
}

/// The best place to break code that overflows: before `do`, or after the outermost comma.
fn seam(code: &str, columns: usize) -> Option<usize> {
    let (limit, mut depth, mut commas) = (overflow(code, columns)?, 0, Vec::new());
    for (at, c) in code[..limit].char_indices() {
        match c {
            '(' | '[' | '{' => depth += 1,
            ')' | ']' | '}' => depth -= 1,
            ' ' if code[at..].starts_with(" do ") => return Some(at + 1),
            ' ' if code[..at].ends_with(',') && at > limit / 3 => commas.push((-depth, at + 1)),
            _ => {}
        }
    }
    commas.into_iter().max().map(|(_, at)| at)
}

/// Where to break `text` so that its head fits `columns`: between arguments if possible.
fn break_point(text: &str, columns: usize) -> usize {
    let Some(limit) = overflow(text, columns) else { return text.len() };
    let after = |mark: &&str| text[..limit].rfind(mark).map(|at| at + mark.len());
    let marks = [", ", "&& ", "|| ", " ", "|", ",", "+", "_"];
    marks.iter().filter_map(after).find(|&at| at > limit / 3).unwrap_or(limit)
}

/// Text with the characters that cannot be shown, or that XML forbids, written as escapes.
pub fn printable(text: &str) -> String {
    let mut shown = String::new();
    for c in text.chars() {
        if c.is_control() || matches!(c, '\u{2028}' | '\u{2029}' | '\u{fffe}' | '\u{ffff}') {
            shown.extend(c.escape_default());
        } else {
            shown.push(c);
        }
    }
    shown
}

/// Text that stays text in XML and HTML, in an attribute too.
pub fn markup(text: &str) -> String {
    let text = printable(text).replace('&', "&amp;").replace('"', "&quot;");
    text.replace('<', "&lt;").replace('>', "&gt;")
}
