//! Edges to one input and one output at a time, with lists and catch-alls spelt out.

use indexmap::IndexSet;
use rustc_hash::{FxHashMap, FxHashSet};

use super::graph::{Edge, Size};
use super::lists::{self, Form, Input, Inputs, Pairs};
use crate::lang::diagnostic::{Diagnostic, Severity};
use crate::lang::suggest::{listed, quoted};
use crate::model::Span;

/// The catch-all of trimmed drawings. It also stands for inputs that the trimming left nowhere.
const TRIMMED: &str = "Other";
const ESCAPES: &str =
    "in a name, write `&#44;` for a comma, `&#124;` for a bar and `&#47;` for a slash";

pub struct Move<'a> {
    pub edge: &'a Edge<'a>,
    pub input: Input,
    pub output: String,
}

/// The same with its inputs as they are written.
struct Written<'a> {
    edge: &'a Edge<'a>,
    inputs: Inputs,
    output: String,
}

pub struct Moves<'d> {
    diagnostics: &'d mut Vec<Diagnostic>,
    /// Each way of reading is mentioned once for a file.
    mentioned: FxHashSet<&'static str>,
    size: Size,
}

impl<'d> Moves<'d> {
    pub fn new(diagnostics: &'d mut Vec<Diagnostic>) -> Self {
        Moves { diagnostics, mentioned: FxHashSet::default(), size: Size::default() }
    }

    /// Each edge comes with its output, unless its label is to give that.
    pub fn read<'a, 'o>(
        mut self,
        edges: impl Iterator<Item = (&'a Edge<'a>, Option<&'o str>)>,
        is_written_by_efsm: bool,
    ) -> Result<Vec<Move<'a>>, Diagnostic> {
        let (mut written, mut size) = (Vec::new(), Size::default());
        for (edge, output) in edges {
            for (inputs, own_output) in self.pairs(edge, output.is_some(), is_written_by_efsm) {
                let output = output.map_or(own_output, str::to_owned);
                size.add(1, output.len(), &edge.span)?;
                written.push(Written { edge, inputs, output });
            }
        }
        let moves = self.split_lists(&written)?;
        self.expand_catch_alls(moves)
    }

    fn pairs(&mut self, edge: &Edge, has_output: bool, is_ours: bool) -> Vec<(Inputs, String)> {
        let found = edge.look.label.as_ref().and_then(|label| match has_output {
            true => {
                let pairs = lists::inputs(label).into_iter().map(|inputs| (inputs, String::new()));
                Some(Pairs { pairs: pairs.collect(), form: Form::Plain })
            }
            // We write no spaces around the slash, so a label that has them was added by hand.
            false => lists::pairs(label, is_ours && !label.text.contains(" / ")),
        });
        let Pairs { pairs, form } = found.unwrap_or_default();
        if pairs.is_empty() || pairs.iter().any(|(inputs, _)| inputs.whole.name.is_empty()) {
            let expected = if has_output { "an input" } else { "`input / output`" };
            self.diagnostics.push(
                Diagnostic::error("dot-label", "this edge is not labelled with a transition")
                    .label(label_span(edge), format!("expected {expected}"))
                    .note("either every edge has an output or none has; in a Moore machine, every node is labelled `{ state | output }`"),
            );
            return Vec::new();
        }
        let pair = |(inputs, output): &(Inputs, String)| {
            quoted(&format!("{} / {output}", inputs.whole.name))
        };
        let reading = || format!("read as {}", listed(pairs.iter().map(pair)));
        match form {
            Form::Plain => {}
            Form::Several => {
                self.mention(Severity::Note, "a label lists several transitions", edge, reading);
            }
            Form::Doubtful => {
                let message = "an output looks as if it held another transition";
                self.mention(Severity::Warning, message, edge, reading);
            }
            Form::Ambiguous => self.diagnostics.push(
                Diagnostic::error("dot-label", "this label can be read in two ways")
                    .label(
                        label_span(edge),
                        "a name between two slashes may be an output or an input",
                    )
                    .note("put `;` or `\\n` between transitions"),
            ),
        }
        pairs
    }

    fn split_lists<'a>(&mut self, written: &[Written<'a>]) -> Result<Vec<Move<'a>>, Diagnostic> {
        let names = names_like_lists(written);
        let mut moves = Vec::new();
        for Written { edge, inputs, output } in written {
            let mut chosen = std::slice::from_ref(&inputs.whole);
            if names.contains(&*inputs.whole.name) {
                let reading = || format!("{} is one input", quoted(&inputs.whole.name));
                let message = "a label is not read as a list, since a part of it has its own edge";
                self.mention(Severity::Note, message, edge, reading);
            } else if !inputs.parts.is_empty() {
                chosen = &inputs.parts;
                let parts = || listed(inputs.parts.iter().map(|part| quoted(&part.name)));
                let reading = || format!("read as the inputs {}", parts());
                self.mention(Severity::Note, "a label lists several inputs", edge, reading);
            }
            for input in chosen {
                moves.push(self.new_move(edge, input, output)?);
            }
        }
        Ok(moves)
    }

    fn expand_catch_alls<'a>(
        &mut self,
        mut moves: Vec<Move<'a>>,
    ) -> Result<Vec<Move<'a>>, Diagnostic> {
        let (catch_alls, named): (Vec<_>, Vec<_>) =
            moves.iter().partition(|m| m.input.is_catch_all);
        if catch_alls.is_empty() {
            return Ok(moves);
        }
        let inputs: IndexSet<&str> = named.iter().map(|m| &*m.input.name).collect();
        let own: FxHashSet<_> = named.iter().map(|m| (m.edge.source, &*m.input.name)).collect();
        // A catch-all with nothing to catch would be lost, so that word stays an input as well.
        let mut kept = FxHashSet::from_iter([TRIMMED.to_owned()]);
        let (mut caught, mut first) = (Vec::new(), None);
        for catch_all @ Move { edge, input, output } in catch_alls {
            let before = caught.len();
            for name in &inputs {
                match own.contains(&(edge.source, *name)) {
                    true => self.size.add(0, name.len(), &edge.span)?,
                    false => {
                        let input = Input { name: (*name).to_owned(), is_catch_all: false };
                        caught.push(self.new_move(edge, &input, output)?);
                    }
                }
            }
            if caught.len() == before {
                kept.insert(input.name.clone());
            } else {
                first.get_or_insert((catch_all, before..caught.len()));
            }
        }
        if let Some((catch_all, range)) = first {
            let is_kept = kept.contains(&catch_all.input.name);
            self.diagnostics.push(catch_all_warning(catch_all, &caught[range], is_kept));
        }
        moves.retain(|m| !m.input.is_catch_all || kept.contains(&m.input.name));
        moves.extend(caught);
        Ok(moves)
    }

    fn new_move<'a>(
        &mut self,
        edge: &'a Edge<'a>,
        input: &Input,
        output: &str,
    ) -> Result<Move<'a>, Diagnostic> {
        self.size.add(1, input.name.len() + output.len(), &edge.span)?;
        Ok(Move { edge, input: input.clone(), output: output.to_owned() })
    }

    fn mention(
        &mut self,
        severity: Severity,
        message: &'static str,
        edge: &Edge,
        reading: impl FnOnce() -> String,
    ) {
        if self.mentioned.insert(message) {
            let finding = Diagnostic::new(severity, "dot-list", message);
            self.diagnostics.push(finding.label(label_span(edge), reading()).note(ESCAPES));
        }
    }
}

/// `SYN,ACK` is a name of its own if some state has another edge for `SYN`.
fn names_like_lists<'w>(written: &'w [Written]) -> FxHashSet<&'w str> {
    let may_be_name = |inputs: &&Inputs| !inputs.parts.is_empty() && !inputs.is_spaced;
    let mut names = FxHashSet::default();
    let mut claims = FxHashMap::default();
    for Written { edge, inputs, .. } in written {
        for input in inputs.parts.iter().chain([&inputs.whole]) {
            let earlier = *claims.entry((edge.source, &input.name)).or_insert(inputs);
            if earlier.whole.name != inputs.whole.name {
                let both = [earlier, inputs].into_iter();
                names.extend(both.filter(may_be_name).map(|inputs| &*inputs.whole.name));
            }
        }
    }
    names
}

fn catch_all_warning(catch_all: &Move, caught: &[Move], is_kept: bool) -> Diagnostic {
    let word = &catch_all.input.name;
    let message = format!("`{word}` is read as every input that has no edge of its own");
    let inputs = listed(caught.iter().map(|m| quoted(&m.input.name)));
    let rest = match is_kept {
        true => format!("`{word}` is also an input, which stands for those that no edge names"),
        false => "only inputs that some edge names are known".to_owned(),
    };
    // Every catch-all begins with an ASCII character.
    let escaped = format!("&#{};{}", word.as_bytes()[0], &word[1..]);
    Diagnostic::new(Severity::Warning, "dot-wildcard", message)
        .label(catch_all.edge.span.clone(), format!("here that is {inputs}"))
        .note(rest)
        .note(format!("for one input of that name, write `{escaped}`"))
}

fn label_span(edge: &Edge) -> Span {
    edge.look.label.as_ref().map_or(&edge.span, |label| &label.span).clone()
}
