//! Imports run one way, as the table in `docs/architecture.md` says.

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
