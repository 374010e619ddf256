//! Holds the words and signs of the other grammars against the lexer and the table of built-ins.
//!
//! No highlighter knows a built-in function by name, so that a new one needs only its row.

use std::collections::BTreeSet;

use serde_json::Value;

use crate::lang::syntax::Token;
use crate::lang::{Namespace, built_in};
use crate::model::{Builtin, Container, Notation};

type Words = BTreeSet<String>;

fn set<'a>(words: impl IntoIterator<Item = &'a str>) -> Words {
    words.into_iter().map(str::to_owned).collect()
}

/// The pieces of a text that stand between double quotes.
fn quoted(text: &str) -> impl Iterator<Item = &str> {
    text.split('"').skip(1).step_by(2)
}

fn between<'t>(text: &'t str, start: &str, end: &str) -> &'t str {
    text.split_once(start).unwrap().1.split_once(end).unwrap().0
}

/// Every keyword and sign. The lexer has no list of them but its own source.
fn spellings() -> Words {
    let rules = include_str!("../../lang/syntax/token.rs").split("#[token(").skip(1);
    let is_ours = |text: &&str| Token::of(text).is_some_and(|token| token.spelling() == *text);
    set(rules.filter_map(|rule| quoted(rule).next()).filter(is_ours))
}

fn keywords_and_types() -> Words {
    let keywords = spellings().into_iter().filter(|word| word.starts_with(char::is_alphabetic));
    keywords.chain(built_in(Namespace::Type).map(|(name, _)| name.to_owned())).collect()
}

/// The words that regular expressions spell out, outside their escapes and classes.
fn words_in(patterns: &str) -> Words {
    let (mut plain, mut is_escaped, mut is_in_class) = (String::new(), false, false);
    for c in patterns.chars() {
        if !is_escaped && matches!(c, '[' | ']') {
            is_in_class = c == '[';
        }
        plain.push(if c.is_ascii_lowercase() && !is_escaped && !is_in_class { c } else { ' ' });
        is_escaped = c == '\\' && !is_escaped;
    }
    set(plain.split(' ').filter(|word| word.len() > 1))
}

#[test]
fn the_lexer_has_the_sign_of_every_operator_in_the_table() {
    let rows = Builtin::ALL.iter().map(|builtin| builtin.row());
    let operators = rows.filter(|row| matches!(row.notation, Notation::Infix | Notation::Prefix));
    assert!(set(operators.map(|row| row.name)).is_subset(&spellings()));
}

#[test]
fn the_ebnf_has_the_keywords_and_signs_of_the_lexer() {
    let ebnf = include_str!("../../../grammar/efsm.ebnf");
    let mut terminals = set(quoted(between(ebnf, "\nfile ", "/* Tokens.")));
    for name in Container::ALL.map(Container::name).into_iter().chain(["_"]) {
        assert!(terminals.remove(name), "{name}");
    }
    assert_eq!(terminals, spellings());
    let mut reserved = spellings();
    reserved.retain(|word| Token::of(word).is_some_and(Token::is_reserved));
    assert_eq!(set(quoted(between(ebnf, "\nreserved ", "\n"))), reserved);
}

#[test]
fn the_queries_of_tree_sitter_colour_every_keyword_sign_and_type() {
    let queries = include_str!("../../../grammar/tree-sitter-efsm/queries/highlights.scm");
    let (patterns, tokens): (Vec<_>, Vec<_>) =
        quoted(queries).partition(|text| text.ends_with('$'));
    // These are nodes of their own.
    let mut coloured = set(tokens.into_iter().chain(["true", "false", "silent", "refused"]));
    assert!(queries.contains("[(silent) (refused) (bool)] @") && coloured.remove("_"));
    assert_eq!(coloured, spellings());
    assert_eq!(words_in(&patterns.concat()), set(built_in(Namespace::Type).map(|(name, _)| name)));
}

#[test]
fn textmate_knows_every_keyword_and_type_and_no_other_word() {
    fn patterns(rule: &Value) -> String {
        let field = |(key, value): (&String, &Value)| match (key.as_str(), value.as_str()) {
            ("match" | "begin" | "end", Some(pattern)) => format!("{pattern} "),
            _ => patterns(value),
        };
        let fields = rule.as_object().into_iter().flatten().map(field);
        fields.chain(rule.as_array().into_iter().flatten().map(patterns)).collect()
    }
    let grammar = include_str!("../../../editors/vscode/syntaxes/efsm.tmLanguage.json");
    assert_eq!(words_in(&patterns(&serde_json::from_str(grammar).unwrap())), keywords_and_types());
}

#[test]
fn neovim_knows_every_keyword_and_type_and_no_other_word() {
    let lines = include_str!("../../../editors/neovim/syntax/efsm.vim").lines();
    let patterns = lines.filter_map(|line| match line.splitn(4, ' ').collect::<Vec<_>>()[..] {
        ["syntax", "keyword" | "match", _, rest] => rest.split(" contains=").next(),
        _ => None,
    });
    let patterns = patterns.collect::<Vec<_>>().join(" ").replace(r"\zs", " ").replace(r"\ze", " ");
    assert_eq!(words_in(&patterns), keywords_and_types());
}

#[test]
fn emacs_knows_every_keyword_and_type_and_no_other_word() {
    let mode = include_str!("../../../editors/emacs/efsm-mode.el");
    let patterns: Vec<_> = quoted(between(mode, "(defconst efsm--font-lock", "\n\n")).collect();
    assert_eq!(words_in(&patterns.join(" ").replace(r"\\", r"\")), keywords_and_types());
}
