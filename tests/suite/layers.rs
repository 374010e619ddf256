//! Imports run one way, as the table in `docs/architecture.md` says.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;

use crate::support::files_in;

/// The modules of each row of the table, from the top.
fn rows() -> Vec<Vec<&'static str>> {
    let page = include_str!("../../docs/architecture.md");
    let table = page.split_once("\n## Layers").unwrap().1.split("\n## ").next().unwrap();
    let cells = table.lines().filter_map(|line| line.strip_prefix("| `")?.split('|').next());
    cells.map(|cell| cell.split('`').step_by(2).collect()).collect()
}

/// The code of a module's files, without tests and comments.
fn sources(module: &str) -> Vec<(String, String)> {
    let code = |path: String| {
        let text = fs::read_to_string(&path).unwrap();
        let lines = text.split("#[cfg(test)]\nmod tests {").next().unwrap().lines();
        (path, lines.filter(|line| !line.trim_start().starts_with("//")).collect())
    };
    let paths = files_in(format!("src/{module}"), "rs");
    paths.into_iter().filter(|path| !path.contains("tests")).map(code).collect()
}

#[test]
fn the_table_has_every_module() {
    let entries = fs::read_dir("src").unwrap().map(|entry| entry.unwrap());
    let folders = entries.filter(|entry| entry.path().is_dir());
    let mut modules: Vec<_> = folders.map(|entry| entry.file_name()).collect();
    let mut listed = rows().concat();
    modules.sort();
    listed.sort_unstable();
    assert_eq!(modules, listed);
}

#[test]
fn a_module_imports_only_from_the_rows_below_it() {
    let rows = rows();
    for (level, row) in rows.iter().enumerate() {
        for module in row {
            let allowed = [&[*module], rows[level + 1..].concat().as_slice()].concat();
            for (path, code) in sources(module) {
                for rest in code.split("crate::").skip(1) {
                    let names = imported(rest);
                    assert!(names.iter().all(|name| allowed.contains(name)), "{path}: {names:?}");
                }
            }
        }
    }
}

/// The modules that are named after `crate::`, alone or in braces.
fn imported(rest: &str) -> Vec<&str> {
    fn first_word(text: &str) -> &str {
        text.trim_start().split(|c: char| !c.is_alphanumeric()).next().unwrap()
    }
    match rest.strip_prefix('{') {
        Some(list) => list.split('}').next().unwrap().split(',').map(first_word).collect(),
        None => vec![first_word(rest)],
    }
}

#[test]
fn the_learner_cannot_look_inside_its_system() {
    for (path, code) in ["learn", "synth"].into_iter().flat_map(sources) {
        for name in ["Simulator", "std::fs", "std::env", "std::process", "std::net"] {
            assert!(!code.contains(name), "{path} names {name}");
        }
    }
}

#[test]
fn only_the_command_line_prints() {
    let modules = rows().concat().into_iter().filter(|module| !["cli", "lsp"].contains(module));
    for (path, code) in modules.flat_map(sources) {
        for name in ["print!", "println!", "dbg!", "io::stdout", "io::stderr"] {
            assert!(!code.contains(name), "{path} uses {name}");
        }
    }
}

/// Each path that a piece of code names, with `use` lists spelt out: `a::{b, c::d}` gives `a::b`
/// and `a::c::d`.
fn paths_in(code: &str) -> Vec<Vec<&str>> {
    let (mut found, mut lists) = (Vec::new(), Vec::<Vec<&str>>::new());
    let (mut path, mut rest) = (Vec::new(), code);
    while let Some(next) = rest.chars().next() {
        let length = rest.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(rest.len());
        let (word, after) = rest.split_at(length);
        if word.is_empty() {
            if next == '}' {
                lists.pop();
            }
            (path, rest) = (lists.last().cloned().unwrap_or_default(), &rest[next.len_utf8()..]);
            continue;
        }
        path.push(word);
        rest = after.strip_prefix("::").unwrap_or(after);
        if after.starts_with("::{") {
            lists.push(path.clone());
        } else if rest == after && path.len() > 1 {
            found.push(path.clone());
        }
    }
    found
}

/// Each file with each other that it names. To name a re-export is to name the file that has it.
fn imports(files: &[(String, String)]) -> BTreeSet<(&str, &str)> {
    fn module(file: &str) -> Vec<&str> {
        file.trim_end_matches(".rs").trim_end_matches("/mod").split('/').skip(1).collect()
    }
    let by_module: BTreeMap<_, _> = files.iter().map(|(file, _)| (module(file), file)).collect();
    let mut imports = BTreeSet::new();
    for (file, code) in files {
        for path in paths_in(code) {
            let mut whole = module(file);
            for part in path {
                match part {
                    "crate" => whole.clear(),
                    "super" => _ = whole.pop(),
                    "self" => {}
                    _ => whole.push(part),
                }
            }
            let named = (1..=whole.len()).rev().find_map(|length| by_module.get(&whole[..length]));
            if let Some(named) = named.filter(|named| **named != file) {
                imports.insert((file.as_str(), named.as_str()));
            }
        }
    }
    imports
}

/// The imports that are left when those at either end of a chain are taken away, again and again.
fn circular(files: &[(String, String)]) -> BTreeSet<(&str, &str)> {
    let mut imports = imports(files);
    loop {
        let (importers, imported): (BTreeSet<_>, BTreeSet<_>) = imports.iter().copied().unzip();
        let count = imports.len();
        imports.retain(|(from, to)| imported.contains(from) && importers.contains(to));
        if imports.len() == count {
            return imports;
        }
    }
}

#[test]
fn no_files_of_the_learner_import_each_other() {
    assert_eq!(circular(&sources("learn")), BTreeSet::new());
}

#[test]
fn a_circle_is_found_however_its_imports_are_spelt() {
    let count = |last: &str| {
        let files = [
            ("src/top/mod.rs", "mod a; mod b; pub use a::A;"),
            ("src/top/a.rs", "use super::{b::{self, B}};"),
            ("src/top/b/mod.rs", "mod c; fn f() { c::g() }"),
            ("src/top/b/c.rs", last),
        ];
        circular(&files.map(|(file, code)| (file.to_owned(), code.to_owned()))).len()
    };
    assert_eq!(count("use crate::model::{a, Value};"), 0);
    assert_eq!(count("fn g() { super::f() }"), 2);
    assert_eq!(count("use crate::top::{a::{A, Z}};"), 3);
    assert_eq!(count("use crate::top::A;"), 4);
}

#[test]
fn the_learner_names_two_files_of_the_catalogue_of_hidden_registers() {
    let is_inside = |file: &str| file.contains("/catalogue/");
    let files = sources("learn");
    let entering =
        imports(&files).into_iter().filter(|(from, to)| !is_inside(from) && is_inside(to));
    let named: BTreeSet<_> = entering.filter_map(|(_, to)| to.rsplit('/').next()).collect();
    assert_eq!(named, BTreeSet::from(["hidden.rs", "proposer.rs"]));
}
