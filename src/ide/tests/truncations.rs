//! No request panics at any offset of any truncation of an example.

use super::apply;
use crate::analysis::lints::Effort;
use crate::ide::Document;

const AWKWARD: &str = "machine `é😀`\r\ninput `a b`(s: string in {\"😀\"}) // ü\r\noutput O(s: string)\r\n\
    register n = 1.5\r\ninitial state A { `a b`(s) [s ≤ \"x\"] / O(s) do n := -n }\r\ntest \"é\" { `a b`(\"😀\") / O(\"\") }";

fn boundaries(text: &str) -> impl Iterator<Item = usize> {
    (0..=text.len()).filter(|offset| text.is_char_boundary(*offset))
}

/// Completion and renaming analyse the text anew, so they are asked only where `is_thorough` says.
fn ask_everything(text: &str, is_thorough: impl Fn(usize) -> bool) {
    let document = Document::new(text.to_owned());
    let diagnostics = document.errors();
    document.formatting().inspect(|edits| drop(apply(text, edits)));
    let mut spans: Vec<_> =
        document.outline().into_iter().flat_map(|entry| [entry.span, entry.name_span]).collect();
    spans.extend(document.folds().into_iter().map(|fold| fold.span));
    spans.extend(document.classes().into_iter().map(|(span, _)| span));
    spans.extend(document.lenses().into_iter().map(|lens| lens.span));
    spans.extend(document.hints(0..text.len()).iter().map(|hint| hint.offset..hint.offset));
    let _ = document.run_test(0);
    for offset in boundaries(text) {
        spans.extend(document.hover(offset).map(|(span, _)| span));
        spans.extend(document.definitions(offset));
        spans.extend(document.prepare_rename(offset).map(|found| found.span.clone()));
        document.signature_help(offset);
        for (fix, _) in document.actions(&(offset..offset), &diagnostics) {
            apply(text, &fix.edits);
        }
        if is_thorough(offset) {
            let (word, _) = document.completions(offset);
            assert!(word.start <= offset && offset <= word.end);
            spans.push(word);
            let _ = document.rename(offset, "new").inspect(|edits| drop(apply(text, edits)));
        }
    }
    assert!(spans.into_iter().all(|span| text.get(span).is_some()), "{text}");
}

#[test]
fn truncations_of_an_awkward_file() {
    for end in boundaries(AWKWARD) {
        ask_everything(&AWKWARD[..end], |offset| {
            is_slow_run() || offset == end || (offset + end) % 40 == 0
        });
    }
}

#[test]
fn truncations_of_the_drinks_machine() {
    let text = include_str!("../../../examples/models/drinks.efsm");
    for end in boundaries(text) {
        ask_everything(&text[..end], |offset| is_slow_run() || offset + 2 > end);
        Document::new(text[..end].to_owned()).lints(true, Effort::Editor);
    }
}

#[test]
fn truncations_of_blocks_and_collections() {
    let text = include_str!("../../../tests/fixtures/editors/shared.efsm");
    let document = Document::new(text.to_owned());
    assert_eq!(document.errors(), []);
    // Each declaration is cut short alone, which costs far less than with all those before it.
    for item in &document.tree().items {
        let tokens = document.tree().tokens.iter().filter(|(_, at)| item.span.contains(&at.start));
        for (_, token) in tokens {
            let start = if is_slow_run() { 0 } else { item.span.start };
            ask_everything(&text[start..token.end], |offset| start + offset == token.end);
        }
    }
    ask_everything(text, |offset| is_slow_run() || offset % 40 == 0);
}

/// With `EFSM_SLOW_TESTS` set, the costly requests are also made at every offset.
fn is_slow_run() -> bool {
    std::env::var_os("EFSM_SLOW_TESTS").is_some()
}
