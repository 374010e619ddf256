//! Fixtures mark the cursor with `$0`, and expected spans come back between `«` and `»`.

mod completion;
mod editing;
mod reading;
mod truncations;

use super::Document;
use super::rename::apply;
use crate::model::Span;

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
