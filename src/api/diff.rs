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
    Ok(diff_report(a, b, options)?.comparison)
}

/// The same as [`diff`], with the reasons for its verdict.
pub fn diff_report(a: &Model, b: &Model, options: &DiffOptions) -> Result<DiffReport, Error> {
    let DiffOptions { ignore_start, seed, z3 } = options.clone();
    let machines = [a.runnable()?, b.runnable()?];
    let found = compare(machines, &Options { ignore_start, seed, z3, ..Options::default() });
    let comparison = match &found.verdict {
        Verdict::Equivalent(_) => Comparison::Equivalent,
        Verdict::Different { witnesses, .. } => {
            let inputs = witnesses[0].iter().map(|step| &step.input);
            let witness = inputs.map(|i| Event::of_input(&found.interface, i)).collect();
            Comparison::Different { witness }
        }
        Verdict::Unknown { .. } | Verdict::OutOfReach => Comparison::Unknown,
    };
    Ok(DiffReport { comparison, summary: found.summary(machines) })
}

/// What [`diff_report`] found.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct DiffReport {
    /// The verdict.
    pub comparison: Comparison,
    /// The sentences that `efsm diff` prints under it, in which the models are A and B. They name
    /// the proof, or what stands in the way of one. Their wording may change.
    pub summary: Vec<String>,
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
    /// asked of one that was learnt without a reset. Where those inputs put transitions out of
    /// reach, the verdict is [`Comparison::Unknown`], and [`diff_report`] names them.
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
    /// No difference was found, and no proof that covers both models whole.
    Unknown,
}
