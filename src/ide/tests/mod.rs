//! Fixtures mark the cursor with `$0`, and expected spans come back between `«` and `»`.

mod collections;
mod completion;
mod editing;
mod grammars;
mod reading;
mod shorthands;
mod truncations;

use super::Document;
use super::rename::apply;
use crate::model::{Builtin, Notation, Span};

const PRELUDE: &str = "machine M
enum Drink { tea, coffee }
/// Chooses a drink.
input select(b: Drink)
input coin(c: int in {50, 100})
input vend
output Serve(b: Drink, t: int)
output Done
fn cost(d: Drink) -> int = if d == tea then 100 else 150
";

/// The document that is `PRELUDE` and then `body`, and the offset of its cursor.
fn fixture(body: &str) -> (Document, usize) {
    let text = [PRELUDE, body].concat();
    (Document::new(text.replace("$0", "")), text.find("$0").unwrap_or(0))
}

/// The lines that hold the spans, with the spans marked.
fn marked(document: &Document, spans: impl IntoIterator<Item = Span>) -> Vec<String> {
    let marks = spans.into_iter().map(|span| (span.clone(), format!("«{}»", &document.text[span])));
    let text = apply(&document.text, &marks.collect::<Vec<_>>());
    text.lines().filter(|line| line.contains('«')).map(|line| line.trim().to_owned()).collect()
}

/// What would be inserted, best first.
fn offers(body: &str) -> Vec<String> {
    let (document, offset) = fixture(body);
    document.completions(offset).1.into_iter().map(|found| found.text).collect()
}

fn hovered(body: &str) -> Option<String> {
    let (document, offset) = fixture(body);
    document.hover(offset).map(|(_, text)| text)
}

/// The chosen overload, with its active parameter marked.
fn signature(body: &str) -> Option<String> {
    let (document, offset) = fixture(body);
    let help = document.signature_help(offset)?;
    let super::Overload { label, params, .. } = &help.overloads[help.chosen];
    let span = params[help.active].clone();
    Some(apply(label, &[(span.clone(), format!("«{}»", &label[span]))]))
}

/// The lines that have hints, with the hints marked.
fn hinted(document: &Document) -> Vec<String> {
    let hints = document.hints(0..document.text.len());
    let edits: Vec<_> =
        hints.iter().map(|hint| (hint.offset..hint.offset, format!("«{}»", hint.text))).collect();
    let text = apply(&document.text, &edits);
    text.lines().filter(|line| line.contains('«')).map(|line| line.trim().to_owned()).collect()
}

fn renamed(body: &str, new: &str) -> Result<String, String> {
    let (document, offset) = fixture(body);
    Ok(apply(&document.text, &document.rename(offset, new)?))
}

/// What follows the prelude's last unchanged line, after the quick fix whose title starts so.
fn fixed(body: &str, title: &str) -> Option<String> {
    let (document, offset) = fixture(body);
    let diagnostics = document.errors();
    let actions = document.actions(&(offset..offset), &diagnostics);
    let (fix, _) = actions.iter().find(|(fix, _)| fix.title.starts_with(title))?;
    let text = apply(&document.text, &fix.edits);
    assert_eq!(Document::new(text.clone()).errors(), [], "{text}");
    let is_new = |line: &&str| !PRELUDE.lines().any(|old| old == *line);
    Some(text.lines().filter(is_new).collect::<Vec<_>>().join("\n"))
}

/// What stays the same when the table gets another row.
fn without_built_ins(mut offers: Vec<String>) -> Vec<String> {
    offers.retain(|offer| Builtin::named(Notation::Call, offer).next().is_none());
    offers
}
