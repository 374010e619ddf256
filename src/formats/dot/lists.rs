//! The label of an edge, which may list several inputs or several transitions.
//!
//! Names hold commas and bars too, as in `SYN(V,V,0)/ACK,FIN`. So nothing in brackets is a list,
//! and neither is an output.

use super::label::{self, signs, split_at_slash};
use super::syntax::Id;

/// What people write, in any case, for all the inputs that have no edge of their own.
const CATCH_ALLS: [&str; 7] = ["*", "other", "others", "otherwise", "else", "[else]", "default"];

#[derive(Clone)]
pub struct Input {
    pub name: String,
    pub is_catch_all: bool,
}

/// What stands before a slash.
pub struct Inputs {
    pub whole: Input,
    /// Empty unless it looks like a list.
    pub parts: Vec<Input>,
    /// `a, b` is surely a list, where `a,b` may be a name.
    pub is_spaced: bool,
}

#[derive(Default)]
pub struct Pairs {
    pub pairs: Vec<(Inputs, String)>,
    /// The least clear of the label's lines.
    pub form: Form,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Form {
    #[default]
    Plain,
    /// `a/x, b/y`
    Several,
    /// `a / x, b/y` is one pair, whose output looks as if it held another.
    Doubtful,
    /// In `a/x, b, c/y`, `b` may be an output or an input.
    Ambiguous,
}

/// The inputs and outputs on a Mealy machine's edge, if the label has that form. A verbatim label
/// has no lists and no catch-alls.
pub fn pairs(label: &Id, is_verbatim: bool) -> Option<Pairs> {
    let (mut lines, is_html) = (label::lines(label), label.is_html);
    if is_html && lines.len() > 1 && !lines.iter().all(|line| line.contains(" / ")) {
        let output = label::name(&lines[1..].join(" "), true);
        let pair = |raw| (single(input(raw, true)), output.clone());
        return Some(Pairs { pairs: lines[0].split('|').map(pair).collect(), form: Form::Plain });
    }
    // Several lines are several transitions, or one that was wrapped.
    if lines.iter().any(|line| !line.trim().is_empty() && split_at_slash(line).is_none()) {
        lines = vec![lines.join(" ")];
    }
    lines.retain(|line| !line.trim().is_empty());
    let mut found = Pairs::default();
    for (number, line) in lines.iter().enumerate() {
        let line = if number + 1 < lines.len() { without_last_comma(line) } else { line };
        let (pieces, form) = if is_verbatim { (vec![line], Form::Plain) } else { pieces(line) };
        found.form = found.form.max(form);
        for piece in pieces {
            let (raw, output) = split_at_slash(piece)?;
            let inputs = match is_verbatim {
                true => single(Input { is_catch_all: false, ..input(raw, is_html) }),
                false => list(raw, is_html),
            };
            found.pairs.push((inputs, label::name(output, is_html)));
        }
    }
    Some(found).filter(|found| !found.pairs.is_empty())
}

/// The inputs on an edge that has no output.
pub fn inputs(label: &Id) -> Vec<Inputs> {
    let lines = label::lines(label);
    let parts = lines.iter().flat_map(|line| line.split(|c| c == '|' && label.is_html));
    let lists = parts.map(|part| list(without_last_comma(part), label.is_html));
    lists.filter(|inputs| !inputs.whole.name.is_empty()).collect()
}

/// A list that goes on in the next line may end this one with a comma.
fn without_last_comma(line: &str) -> &str {
    match cut(line, ",").last() {
        Some(last) if last.trim().is_empty() && line.trim().len() > 1 => {
            line[..line.len() - last.len()].strip_suffix(',').unwrap_or(line)
        }
        _ => line,
    }
}

/// A line, cut into one piece for each pair.
fn pieces(line: &str) -> (Vec<&str>, Form) {
    let is_spaced = line.contains(" / ");
    let slashes = |piece: &str| match is_spaced {
        true => piece.matches(" / ").count(),
        false => outside_brackets(piece).filter(|(_, c)| *c == '/').count(),
    };
    // The strongest separator first, so that `a, b/x; c, d/y` has two pairs.
    for separator in [";", ",", "|"] {
        let mut pieces = cut(line, separator);
        pieces.pop_if(|last| last.trim().is_empty());
        let counts: Vec<usize> = pieces.iter().map(|piece| slashes(piece)).collect();
        let paired: Vec<usize> = (0..pieces.len()).filter(|&at| counts[at] > 0).collect();
        let [first, .., last] = paired[..] else { continue };
        if counts.iter().any(|&count| count > 1) {
            continue;
        } else if paired.len() <= last - first {
            return (vec![line], Form::Ambiguous);
        }
        // Pieces before the first slash are inputs, and those after the last belong to an output.
        let length = |pieces: &[&str]| pieces.iter().map(|piece| piece.len() + 1).sum::<usize>();
        let head = &line[..length(&pieces[..=first]) - 1];
        let tail = &line[length(&pieces[..last])..length(&pieces) - 1];
        return ([&[head], &pieces[first + 1..last], &[tail]].concat(), Form::Several);
    }
    let output = split_at_slash(line).map_or("", |(_, output)| output.trim());
    let is_separator = |c: char| ";,|".contains(c) || (c == ' ' && !is_spaced);
    let mut later = outside_brackets(output).map(|(_, c)| c).skip_while(|c| !is_separator(*c));
    (vec![line], if later.any(|c| c == '/') { Form::Doubtful } else { Form::Plain })
}

fn list(raw: &str, is_html: bool) -> Inputs {
    let pieces = cut(raw.trim(), ",|");
    let is_list = pieces.len() > 1 && pieces.iter().all(|piece| !piece.trim().is_empty());
    Inputs {
        whole: input(raw, is_html),
        parts: pieces.iter().filter(|_| is_list).map(|piece| input(piece, is_html)).collect(),
        is_spaced: pieces.iter().any(|piece| piece.starts_with(' ')),
    }
}

fn single(whole: Input) -> Inputs {
    Inputs { whole, parts: Vec::new(), is_spaced: false }
}

fn input(raw: &str, is_html: bool) -> Input {
    let is_catch_all = CATCH_ALLS.iter().any(|word| raw.trim().eq_ignore_ascii_case(word));
    Input { name: label::name(raw, is_html), is_catch_all }
}

/// Each separator is one byte long.
fn cut<'a>(text: &'a str, separators: &str) -> Vec<&'a str> {
    let ends = outside_brackets(text).filter(|(_, c)| separators.contains(*c)).map(|(at, _)| at);
    let mut start = 0;
    let piece = |end| &text[std::mem::replace(&mut start, end + 1)..end];
    ends.chain([text.len()]).map(piece).collect()
}

/// Double quotes count as brackets.
fn outside_brackets(text: &str) -> impl Iterator<Item = (usize, char)> {
    let (mut depth, mut is_quoted) = (0usize, false);
    signs(text).filter(move |(_, c)| {
        match c {
            '"' => is_quoted = !is_quoted,
            '(' | '[' | '{' if !is_quoted => depth += 1,
            ')' | ']' | '}' if !is_quoted => depth = depth.saturating_sub(1),
            _ => {}
        }
        depth == 0 && !is_quoted
    })
}
