//! Do two machines behave alike, and where not?
//!
//! `Equivalent` rests on a proof, and `Different` on witnesses that were replayed on the machines as
//! they were given. In every pair of things, the first belongs to the first machine.

mod aim;
mod align;
mod chance;
mod decide;
mod enum_order;
mod in_step;
mod induction;
mod interface;
mod loss;
mod pairing;
mod product;
mod quick;
mod smt;
mod start;
mod summary;
#[cfg(test)]
mod tests;
mod witness;

use std::path::PathBuf;

pub use chance::Chance;
pub use interface::SIDES;
pub use loss::{Loss, Reach};
pub use quick::is_plainly_equivalent;
pub use witness::{Answer, Reply, Step};

use self::aim::Outline;
use self::align::Alignment;
use self::decide::Decision;
use self::in_step::{Partner, is_level};
use self::product::{Product, states};
use self::start::Settling;
use crate::model::{Input, Interface, Machine, StateId, TransitionId};
use crate::search::{Extent, Random, seeded};

#[derive(Clone, Debug)]
pub struct Options {
    /// Ask whether the machines are equivalent after some common inputs.
    pub ignore_start: bool,
    /// Look for every divergence, even where that takes far longer than the first.
    pub all: bool,
    pub seed: u64,
    /// Multiplies every budget.
    pub effort: f64,
    /// The z3 program, if it is to be used.
    pub z3: Option<PathBuf>,
    /// The user asked to do without z3, and so needs no advice on getting it.
    pub declines_z3: bool,
}

impl Default for Options {
    fn default() -> Self {
        Options {
            ignore_start: false,
            all: false,
            seed: 0,
            effort: 1.0,
            z3: None,
            declines_z3: false,
        }
    }
}

impl Options {
    fn scaled(&self, budget: usize) -> usize {
        (budget as f64 * self.effort) as usize
    }
}

pub struct Comparison {
    pub verdict: Verdict,
    pub start: Start,
    /// Every input, output and value of either machine. Witnesses are written over it.
    pub interface: Interface,
    /// A sentence for each, in which the machines are A and B.
    pub interface_differences: Vec<String>,
    /// The pairs of states that the same inputs lead to.
    pub correspondence: Vec<[StateId; 2]>,
    pub extent: Extent,
    /// What went wrong with z3, if anything did.
    pub solver_trouble: Option<String>,
    declines_z3: bool,
}

pub enum Verdict {
    Equivalent(Proof),
    Different {
        /// One for each divergence, which is its last step. Never empty.
        witnesses: Vec<Vec<Step>>,
        /// It is proved that the machines first part at no other place.
        complete: bool,
        /// The machines are large, and the search ended at what it found first.
        stopped_early: bool,
    },
    Unknown {
        /// Where the proof fell short: a pair of states, and the name of an input.
        open: Vec<([StateId; 2], String)>,
        /// It is proved that the answers never differ before one machine has a run-time error.
        only_failures: bool,
        tried_z3: bool,
        /// What the values that the system chooses have to do with it.
        chance: Option<Chance>,
    },
    /// Alike after the common inputs, which counts for nothing, since those have a [`Loss`].
    OutOfReach,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Proof {
    Sweep,
    Induction,
    InductionWithZ3,
    HornClauses,
}

/// What the machines' starting points have to do with the verdict.
pub enum Start {
    /// The verdict is about the machines as they start.
    Counted,
    /// The same, and a search found no difference after this many common inputs.
    SeemsTheOnlyDifference(usize),
    /// The verdict is about the machines after these steps.
    Skipped {
        prefix: Vec<Step>,
        /// The states that no chain of transitions leads back to.
        left_behind: [Vec<StateId>; 2],
        loss: Loss,
    },
    /// No common inputs make the machines equivalent: proved, or as far as was tried.
    NoHelp { proved: bool },
}

/// Both machines must have states.
pub fn compare(machines: [&Machine; 2], options: &Options) -> Comparison {
    let alignment = Alignment::new(machines);
    let product = Product::new(alignment.machines.each_ref());
    let random = seeded(options.seed);
    let mut comparer = Comparer { product: &product, options, random, solver_trouble: None };
    let (prefix, mut decision, start) = match options.ignore_start {
        true => comparer.decide_after_start(&alignment),
        false => comparer.decide_from_start(),
    };
    if !decision.stopped_early {
        comparer.look_behind(&product.after(&product.initial(), &prefix), &mut decision.findings);
    }
    let paths = comparer.witnesses(&prefix, &decision.findings);
    let replayed = paths.iter().map(|inputs| witness::replay(&alignment, inputs));
    let mut witnesses: Vec<Vec<Step>> =
        replayed.filter(|steps| steps.last().is_some_and(|step| step.differs)).collect();
    // Those that can be run on both files come first.
    witnesses.sort_by_key(|steps| {
        steps.iter().flat_map(|s| &s.replies).any(|r| r.answer == Answer::Foreign)
    });
    let correspondence = pairing::correspondence(&decision.findings.pairs, &witnesses);
    witnesses.iter_mut().for_each(|steps| pairing::mark_wrong_turn(steps, &correspondence));
    let gap = comparer.gap_in_proof(&alignment, &prefix);
    let loses = matches!(&start, Start::Skipped { loss, .. } if !loss.is_empty());
    let verdict = match decision.proof {
        _ if !witnesses.is_empty() => Verdict::Different {
            complete: decision.proof.is_some() && prefix.is_empty() && gap.is_none(),
            stopped_early: decision.stopped_early,
            witnesses,
        },
        Some(_) if paths.is_empty() && loses => Verdict::OutOfReach,
        Some(proof) if paths.is_empty() && gap.is_none() => Verdict::Equivalent(proof),
        _ => {
            let name = |input: usize| alignment.interface().inputs[input].name.clone();
            let open = decision.open.iter().map(|(states, input)| (*states, name(*input)));
            let Decision { only_failures, tried_z3, .. } = decision;
            Verdict::Unknown {
                open: open.collect(),
                only_failures: only_failures && paths.is_empty() && gap.is_none(),
                tried_z3,
                chance: gap.or_else(|| comparer.other_choices(&prefix)),
            }
        }
    };
    Comparison {
        verdict,
        start,
        interface: alignment.interface().clone(),
        interface_differences: interface::differences(&alignment),
        correspondence: correspondence.into_iter().collect(),
        extent: decision.findings.extent,
        solver_trouble: comparer.solver_trouble,
        declines_z3: options.declines_z3,
    }
}

impl Comparison {
    pub fn witnesses(&self) -> &[Vec<Step>] {
        match &self.verdict {
            Verdict::Different { witnesses, .. } => witnesses,
            _ => &[],
        }
    }

    /// The transitions of one machine that the common inputs put out of reach.
    pub fn out_of_reach(&self, side: usize) -> &[(TransitionId, Reach)] {
        match &self.start {
            Start::Skipped { loss, .. } => &loss.transitions[side],
            _ => &[],
        }
    }

    /// The steps after which the verdict holds.
    pub fn prefix(&self) -> &[Step] {
        match &self.start {
            Start::Skipped { prefix, .. } => prefix,
            _ => &[],
        }
    }
}

struct Comparer<'a> {
    product: &'a Product<'a>,
    options: &'a Options,
    random: Random,
    solver_trouble: Option<String>,
}

impl Comparer<'_> {
    fn decide_from_start(&mut self) -> (Vec<Input>, Decision, Start) {
        let decision = self.decide(&self.product.initial());
        let needs_no_hint = decision.findings.witnesses.is_empty()
            || decision.stopped_early && self.seem_to_start_alike();
        let hint = (!needs_no_hint).then(|| self.settle_quickly());
        let hint = hint.flatten().filter(|prefix| self.difference_in_step(prefix).is_none());
        let start = hint.map_or(Start::Counted, |p| Start::SeemsTheOnlyDifference(p.len()));
        (Vec::new(), decision, start)
    }

    /// Spares large machines the search for a hint, which costs many times their comparison.
    fn seem_to_start_alike(&self) -> bool {
        let (machines, initial) = (self.product.machines, self.product.initial());
        let [a, b] = machines.map(|machine| &machine.states[machine.initial].name);
        is_level(self.product, &initial, Partner::NamesakeOrSamePosition)
            && (a == b || Outline::of(machines, states(&initial)).starts_alike())
    }

    fn decide_after_start(&mut self, alignment: &Alignment) -> (Vec<Input>, Decision, Start) {
        let Settling { prefix, decision, hopeless } = self.settle();
        let start = match prefix.is_empty() {
            _ if !decision.findings.witnesses.is_empty() => Start::NoHelp { proved: hopeless },
            true => Start::Counted,
            false => Start::Skipped {
                prefix: witness::replay(alignment, &prefix),
                left_behind: self.left_behind(&prefix),
                loss: self.loss(alignment, &prefix),
            },
        };
        (prefix, decision, start)
    }
}
