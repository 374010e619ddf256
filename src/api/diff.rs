use std::path::PathBuf;

use super::{Error, Event, Model};
use crate::analysis::diff::{Options, Verdict, compare};

/// Do two models behave alike? The only error is a model without states.
///
/// ```
/// use efsm::{Comparison, DiffOptions, Event, Model};
///
/// let gate = |limit: i64| Model::parse(&format!(
///     "machine Gate  input weigh(kg: int in 0..=99)  output Pass
///      initial state Open {{ weigh(kg) [kg < {limit}] / Pass }}"
/// ));
/// match efsm::diff(&gate(50)?, &gate(51)?, &DiffOptions::default())? {
///     Comparison::Different { witness, .. } => {
///         assert_eq!(witness, [Event::new("weigh").with("kg", 50)]);
///     }
///     other => panic!("{other:?}"),
/// }
/// # Ok::<(), efsm::Error>(())
/// ```
pub fn diff(a: &Model, b: &Model, options: &DiffOptions) -> Result<Comparison, Error> {
    let DiffOptions { ignore_start, seed, z3 } = options.clone();
    let options = Options { ignore_start, seed, effort: 1.0, z3, declines_z3: false };
    let comparison = compare([a.runnable()?, b.runnable()?], &options);
    Ok(match &comparison.verdict {
        Verdict::Equivalent(_) => Comparison::Equivalent,
        Verdict::Different { witnesses, .. } => {
            let inputs = witnesses[0].iter().map(|step| &step.input);
            let witness = inputs.map(|i| Event::of_input(&comparison.interface, i)).collect();
            Comparison::Different { witness }
        }
        Verdict::Unknown { .. } => Comparison::Unknown,
    })
}

/// How to [`diff`]: `DiffOptions::default().ignore_start(true)`.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct DiffOptions {
    ignore_start: bool,
    seed: u64,
    z3: Option<PathBuf>,
}

impl DiffOptions {
    /// Asks whether the models are equivalent after some common inputs, which is all that can be
    /// asked of one that was learnt without a reset.
    pub fn ignore_start(self, ignore_start: bool) -> Self {
        Self { ignore_start, ..self }
    }

    /// Seeds the search for a difference.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// The z3 program, for proofs that are out of reach without it. By default none is started.
    pub fn z3(self, program: impl Into<PathBuf>) -> Self {
        Self { z3: Some(program.into()), ..self }
    }
}

/// What [`diff`] found.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Comparison {
    /// It is proved that the models always answer alike.
    Equivalent,
    /// They do not.
    #[non_exhaustive]
    Different {
        /// Inputs on whose last the two answer differently.
        witness: Vec<Event>,
    },
    /// No difference was found, and no proof.
    Unknown,
}
