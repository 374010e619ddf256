//! Where a verdict would hang on what the system chooses for `fresh()` and `any()`.
//!
//! Equivalence must hold for every choice, and a witness must replay under seed 0. What lies
//! between the two is `unknown`.

use super::Comparer;
use super::align::Alignment;
use crate::model::Input;

/// How many other seeds are tried for a difference. A bool is all but sure to come out both ways.
const OTHER_SEEDS: u64 = 16;
/// Steps for shortening the inputs that show one.
const SHRINK_STEPS: usize = 30_000;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Chance {
    /// The machines differ on these inputs under another seed.
    OtherSeed(u64, Vec<Input>),
    /// They read chosen values, of which a search tries only some.
    Untried,
    /// They choose one parameter among different variants.
    UnlikeVariants,
    /// They read a value that is chosen during the common inputs, so a proof from there is about
    /// that value alone.
    InCommonInputs,
}

impl Chance {
    /// For programs.
    pub fn name(&self) -> &'static str {
        match self {
            Chance::OtherSeed(..) => "other-seed",
            Chance::Untried => "untried",
            Chance::UnlikeVariants => "unlike-variants",
            Chance::InCommonInputs => "in-common-inputs",
        }
    }
}

impl Comparer<'_> {
    /// What keeps a proof about the machines after `prefix` from holding for every choice.
    pub(super) fn gap_in_proof(&self, alignment: &Alignment, prefix: &[Input]) -> Option<Chance> {
        if !alignment.unlike_choices().is_empty() {
            return Some(Chance::UnlikeVariants);
        }
        let rests = self.product.search.rests_on_choices(&self.product.initial(), prefix);
        rests.then_some(Chance::InCommonInputs)
    }

    /// What choices have to do with it, where there is neither a proof nor a witness.
    pub(super) fn other_choices(&mut self, prefix: &[Input]) -> Option<Chance> {
        let product = self.product;
        product.search.reads_choices().then_some(())?;
        let mut seeds = (1..=OTHER_SEEDS).filter(|_| prefix.is_empty());
        let found = seeds.find_map(|seed| {
            let from = product.machines.map(|machine| machine.seeded_configuration(seed));
            let inputs = self.probe(&from)?;
            let inputs = product.search.shrink(&from, inputs, SHRINK_STEPS, |inputs| {
                let first = product.divergences(&from, inputs).first().copied();
                first.is_some_and(|(index, _)| index + 1 == inputs.len())
            });
            Some(Chance::OtherSeed(seed, inputs))
        });
        found.or(Some(Chance::Untried))
    }
}
