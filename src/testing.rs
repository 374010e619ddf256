//! What the tests of several modules share.

#[path = "../tests/corpus/mod.rs"]
pub mod corpus;

use proptest::test_runner::{Config, RngSeed};

/// The seed of every property test: 1, unless `PROPTEST_RNG_SEED` gives another.
pub fn seed() -> u64 {
    match Config::default().rng_seed {
        RngSeed::Fixed(seed) => seed,
        RngSeed::Random => 1,
    }
}

/// The same cases on every run with one [`seed`].
pub fn seeded(cases: u32) -> Config {
    let rng_seed = RngSeed::Fixed(seed());
    Config { cases, rng_seed, failure_persistence: None, ..Config::default() }
}
