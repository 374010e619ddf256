//! Finds the models that tests use, by listing their folders. The library's own tests and
//! `tests/suite` both include this file.

#![allow(dead_code, reason = "each of the two uses a part")]

use std::path::{Path, PathBuf};

/// Every `.efsm` file of the examples and the corpus, in order.
pub fn paths() -> Vec<String> {
    ["examples", "tests/corpus"].into_iter().flat_map(models_in).collect()
}

pub fn texts() -> Vec<String> {
    paths().iter().map(|path| std::fs::read_to_string(path).unwrap()).collect()
}

/// The one file that is called `NAME.efsm`.
pub fn path(name: &str) -> String {
    let mut found = paths();
    found.retain(|path| Path::new(path).ends_with(format!("{name}.efsm")));
    assert_eq!(found.len(), 1, "`{name}` should name one model, and names {found:?}");
    found.remove(0)
}

pub fn text(name: &str) -> String {
    std::fs::read_to_string(path(name)).unwrap()
}

/// The `.efsm` files under a folder of the project, in order.
pub fn models_in(folder: impl AsRef<Path>) -> Vec<String> {
    files_in(folder, "efsm")
}

pub fn files_in(folder: impl AsRef<Path>, extension: &str) -> Vec<String> {
    let mut paths: Vec<PathBuf> =
        std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    let files = |path: PathBuf| match path.extension() {
        _ if path.is_dir() => files_in(path, extension),
        Some(found) if found == extension => vec![path.to_str().unwrap().to_owned()],
        _ => Vec::new(),
    };
    paths.into_iter().flat_map(files).collect()
}
