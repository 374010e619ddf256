//! Shortens a model's description by other states and other terms, assuming nothing new.

use rustc_hash::FxHashMap;

use super::model::Model;
use super::states;
use super::states::{Contexts, Simplifier};
use super::trace::{AnnotatedTrace, Position};
use crate::model::InputId;

/// Rounds of changes to the control graph in one revision.
const ROUNDS: usize = 4;
const WORTHWHILE_BITS: f64 = 4.0;
/// A new graph is simplified before it is judged, unless it costs this many times the present one.
const HOPELESS_RATIO: f64 = 2.0;
/// The work that changes to the control graph may take in one revision, for each step of the trace
/// and in any case.
const WORK_A_STEP: u64 = 24_000;
const LEAST_WORK: u64 = 16_000_000;
/// A cell is searched for new terms if it costs this much and has this many examples, and again
/// when they have grown by half.
const ENUMERATION_BITS: f64 = 26.0;
const ENUMERATION_EXAMPLES: usize = 10;
/// Among many states a wrong edge is the likelier cause, so a cell must hold out for longer.
const ENUMERATION_EXAMPLES_A_STATE: usize = 2;
const MOST_ENUMERATION_EXAMPLES: usize = 40;
/// A cell that is right, and only might be simpler, waits until its examples have grown this many
/// times.
const COMPOUND_GROWTH: usize = 3;
/// Cells that get a last search before the model is written.
const CELLS_POLISHED: usize = 3;
/// With more hidden registers than this, there are too many operands to enumerate terms over.
const MOST_HIDDEN_WITH_ENUMERATION: usize = 4;
/// With more patched cells than this, a term that suits one of them is as likely to be chance.
const FEW_PATCHED_CELLS: usize = 6;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Depth {
    /// Mends the present graph.
    Repair,
    /// Also builds graphs afresh, and looks for hidden registers.
    Rebuild,
}

/// Spaces out a costly search that keeps finding nothing.
#[derive(Default)]
pub struct Backoff {
    failures: usize,
    not_before: usize,
}

impl Backoff {
    /// Each failure in a row lengthens the next wait by this fraction of the trace.
    const WAIT_FRACTION: usize = 6;
    /// A failure is also followed by one step for this much of its work. Otherwise searches for
    /// what is not there use up the run's budget on a short trace.
    const WORK_A_STEP_WAITED: u64 = 1_500_000;

    pub fn allows(&self, trace: &AnnotatedTrace) -> bool {
        trace.len() >= self.not_before
    }

    /// Takes in a search that began when the trace's work was `began`.
    pub fn note(&mut self, has_found: bool, began: u64, trace: &AnnotatedTrace) {
        self.failures = if has_found { 0 } else { self.failures + 1 };
        let fractions = self.failures.saturating_sub(1).min(Self::WAIT_FRACTION);
        let wasted = if has_found { 0 } else { (trace.work() - began) / Self::WORK_A_STEP_WAITED };
        let wait = (fractions * trace.len() / Self::WAIT_FRACTION).max(wasted as usize);
        self.not_before = trace.len() + wait;
    }
}

#[derive(Default)]
pub struct Refiner {
    pub contexts: Contexts,
    /// The number of examples that each cell, known by its input and first example, had at its last
    /// search for terms.
    enumerated: FxHashMap<(InputId, Position), usize>,
    enumeration: Backoff,
    effort: usize,
    seed: u64,
}

impl Refiner {
    pub fn new(effort: usize, seed: u64) -> Self {
        Refiner { effort, seed, ..Refiner::default() }
    }

    /// One that remembers no earlier search, for a model with other assumptions.
    pub fn fresh(&self) -> Self {
        Refiner::new(self.effort, self.seed)
    }

    /// Tries other control graphs, and gives the description length under the best.
    pub fn improve_control(&mut self, model: &mut Model, mut depth: Depth) -> f64 {
        let trace = &model.trace;
        let limit = trace.work() + LEAST_WORK + WORK_A_STEP * trace.len() as u64;
        let mut simplifier = Simplifier::default();
        let (mut best, mut bits) = simplifier.simplify(
            std::mem::take(&mut model.hypothesis),
            trace,
            depth == Depth::Repair,
        );
        for _ in 0..ROUNDS {
            let (base, before) = (best.clone(), bits);
            for alternative in states::alternatives(&base, trace, depth == Depth::Rebuild) {
                if trace.work() > limit {
                    break;
                }
                let Some(candidate) = alternative(&mut self.contexts) else { continue };
                if candidate.bits_below(HOPELESS_RATIO * bits, trace).is_some() {
                    let (candidate, fewer) = simplifier.simplify(candidate, trace, true);
                    if fewer < bits {
                        (best, bits) = (candidate, fewer);
                    }
                }
            }
            // Small gains are left to the next revision.
            if bits + WORTHWHILE_BITS > before {
                break;
            }
            depth = Depth::Repair;
        }
        model.hypothesis = best;
        bits
    }

    /// Searches for new terms for the costliest cell that is due, those with patches first.
    pub fn improve_terms(&mut self, Model { trace, hypothesis }: &mut Model) -> bool {
        let name = |examples: &[Position]| {
            (trace.input(examples[0]).id, examples.iter().fold(examples[0], |a, b| a.min(*b)))
        };
        let fewest_examples = (ENUMERATION_EXAMPLES_A_STATE * hypothesis.state_count())
            .clamp(ENUMERATION_EXAMPLES, MOST_ENUMERATION_EXAMPLES);
        let due = hypothesis.cells().filter_map(|(state, input)| {
            let (examples, fit) =
                (hypothesis.examples(state, input), hypothesis.fit(state, input, trace));
            let then = self.enumerated.get(&name(examples)).copied().unwrap_or(0);
            let is_due = fit.description_length() >= ENUMERATION_BITS
                && examples.len() >= fewest_examples.max(then + then / 2)
                && (fit.is_patched()
                    || examples.len() >= COMPOUND_GROWTH * then && fit.is_compound());
            (is_due && !trace.clashes(examples)).then(|| (fit.is_patched(), fit.bits, examples))
        });
        let costliest = due.max_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
        let Some((_, _, examples)) = costliest.filter(|_| {
            self.enumeration.allows(trace)
                && trace.context().hidden.len() <= MOST_HIDDEN_WITH_ENUMERATION
        }) else {
            return false;
        };
        self.enumerated.insert(name(examples), examples.len());
        let began = trace.work();
        let has_found = trace.enumerate_terms(examples, self.effort, self.seed);
        self.enumeration.note(
            has_found && hypothesis.patched_cells(trace) <= FEW_PATCHED_CELLS,
            began,
            trace,
        );
        has_found
    }

    /// Searches for terms once more, in cells that would not be due yet.
    pub fn polish_terms(&mut self, model: &mut Model) {
        self.enumerated.values_mut().for_each(|examples| *examples /= 2);
        for _ in 0..CELLS_POLISHED {
            self.enumeration = Backoff::default();
            self.improve_terms(model);
        }
    }
}
