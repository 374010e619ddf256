//! The cheap proofs alone, for a caller that has many pairs of machines and no use for a witness.

use super::align::Alignment;
use super::induction::Induction;
use super::product::{Findings, Product};

use crate::model::Machine;

/// In steps: enough for a machine with a few hundred configurations.
const SWEEP: usize = 3000;

/// True only with a proof. Both machines must have states, and one interface.
pub fn is_plainly_equivalent(machines: [&Machine; 2]) -> bool {
    let alignment = Alignment::new(machines);
    let product = Product::new(alignment.machines.each_ref());
    let (start, mut findings) = (product.initial(), Findings::default());
    product.sweep(&start, SWEEP, &mut findings);
    let is_inductive = || {
        let induction = Induction::run(&product, &start, &mut |_, _| true);
        induction.is_some_and(|induction| induction.suspects().next().is_none())
    };
    findings.witnesses.is_empty() && (findings.extent.exhaustive || is_inductive())
}
