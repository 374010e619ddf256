use proptest::prelude::*;
use proptest::sample::{Index, select};

use super::arbitrary;
use crate::lang::syntax::Token;
use crate::lang::{SourceFile, analyse, compile, format, parse_trace, print};
use crate::testing::{corpus, seeded};

/// The tokens of a text, but for last commas, and its comments.
fn content(text: &str) -> (Vec<&str>, Vec<&str>) {
    let tree = analyse(text).tree;
    let is_last_comma =
        |at: usize| tree.tokens[at].0 == Token::Comma && tree.tokens[at + 1].0.closes();
    let kept = (0..tree.tokens.len()).filter(|at| !is_last_comma(*at));
    let comments = tree.comments.iter().map(|span| &text[span.clone()]);
    (kept.map(|at| &text[tree.tokens[at].1.clone()]).collect(), comments.collect())
}

/// The same tokens, with other things between them.
fn respaced(text: &str, gaps: &[&str]) -> String {
    let tokens = analyse(text).tree.tokens;
    let pieces = tokens.iter().zip(gaps.iter().cycle());
    pieces.flat_map(|((_, span), gap)| [gap, &text[span.clone()]]).collect()
}

fn gaps() -> impl Strategy<Value = Vec<&'static str>> {
    let rare = select(
        ["\n", "\n\n\n", "\t", "\r\n  ", " // after\n", "\n// above\n", " // a\n\n/// b\n"]
            .as_slice(),
    );
    prop::collection::vec(prop_oneof![5 => Just(" "), 1 => rare], 1..60)
}

/// Every part of the pipeline that takes any text.
fn survive(text: &str) {
    let analysis = analyse(text);
    let file = SourceFile::new("any.efsm", text);
    let failures = analysis.run_tests().into_iter().filter_map(|run| run.failure);
    for error in analysis.errors.iter().cloned().chain(failures) {
        let edits = error.fixes.iter().flat_map(|fix| &fix.edits);
        assert!(error.labels.iter().chain(edits).all(|(span, _)| text.get(span.clone()).is_some()));
        assert!(file.render(&error, false).starts_with("error["));
    }
    if analysis.errors.is_empty() {
        assert!(analysis.resolution.is_sound, "a flaw was not reported");
        assert!(compile(&format(text).unwrap()).is_ok());
    }
}

const PIECES: &str = "machine enum const fn input output register sample initial state test in if then \
    else do old true silent refused int a b A min ( ) [ ] { } , : := = -> ..= ! / - + == < && 1 2.5 1e \
    \"s\" \" ` `q` // \n \n \r ; from type never except without _ list map > & ~ << fresh new 0x1 ≤ “ é 😀 $ # /* \\";

fn piece() -> impl Strategy<Value = &'static str> {
    select(PIECES.split(' ').collect::<Vec<_>>())
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn printing_then_parsing_is_the_identity(seed: u64) {
        let machine = arbitrary::machine(seed);
        let text = print(&machine);
        prop_assert_eq!(compile(&text), Ok(machine), "{}", text);
        prop_assert_eq!(format(&text), Ok(text));
    }

    #[test]
    fn formatting_keeps_tokens_and_comments_and_is_idempotent(seed: u64, gaps in gaps()) {
        let text = respaced(&print(&arbitrary::machine(seed)), &gaps);
        let formatted = format(&text).unwrap();
        prop_assert_eq!(content(&formatted), content(&text));
        prop_assert_eq!(format(&formatted), Ok(formatted));
    }

    #[test]
    fn no_text_panics(text in any::<String>()) {
        survive(&text);
    }

    #[test]
    fn no_row_of_tokens_panics(pieces in prop::collection::vec(piece(), 0..40)) {
        let text = pieces.join(" ");
        survive(&text);
        survive(&format!("machine M input a initial state A {{\n{text}"));
        let _ = parse_trace(&text, &arbitrary::machine(0));
    }

    #[test]
    fn no_damage_to_an_example_panics(
        mut text in select(corpus::texts()),
        edits in prop::collection::vec((any::<Index>(), 0..12usize, piece()), 1..4),
    ) {
        for (at, length, piece) in edits {
            let start = text.floor_char_boundary(at.index(text.len()));
            text.replace_range(start..text.floor_char_boundary(start + length), piece);
        }
        survive(&text);
    }
}

#[test]
fn a_missing_sign_or_keyword_is_one_error() {
    let mut cascades = Vec::new();
    for text in [
        include_str!("../../../examples/models/vending.efsm"),
        include_str!("../../../examples/models/drinks.efsm"),
        include_str!("../../../tests/corpus/collections/fifo.efsm"),
    ] {
        for (token, span) in analyse(text).tree.tokens {
            let damaged = [&text[..span.start], " ", text[span.end..].trim_start_matches(' ')]
                .concat()
                .replace("\n ", "\n");
            let errors = analyse(&damaged).errors;
            if !token.spelling().is_empty() && errors.len() != 1 {
                let line = crate::lang::lines::line_start(&damaged, span.start)
                    ..crate::lang::lines::line_end(&damaged, span.start);
                cascades.push(format!(
                    "{}: {:?}",
                    &damaged[line],
                    errors.iter().map(|e| &e.message).collect::<Vec<_>>()
                ));
            }
        }
    }
    assert!(cascades.is_empty(), "{}", cascades.join("\n"));
}
