mod arbitrary;
mod layout;
mod properties;
mod reading;

use std::path::Path;

use proptest::test_runner::{Config, RngSeed};

/// The same cases on every run.
pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

/// The text of every `.efsm` file under `examples/`, in order.
pub fn examples() -> Vec<String> {
    fn under(folder: &Path) -> Vec<String> {
        let mut paths: Vec<_> =
            folder.read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
        paths.sort();
        let texts = paths.iter().flat_map(|path| match path.extension() {
            _ if path.is_dir() => under(path),
            Some(extension) if extension == "efsm" => vec![std::fs::read_to_string(path).unwrap()],
            _ => Vec::new(),
        });
        texts.collect()
    }
    under(Path::new("examples"))
}
