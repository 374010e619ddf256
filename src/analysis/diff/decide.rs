//! Tries each way to prove equivalence or find divergences, cheapest first.

use std::collections::BTreeSet;
use std::ops::ControlFlow::{self, Break, Continue};

use super::aim::Outline;
use super::induction::{Induction, Question};
use super::product::{Findings, Joint, states};
use super::smt::{Answer, Goal, Reach, Z3, unroll};
use super::{Comparer, Proof};
use crate::model::{Input, InputId, StateId};

/// Budgets in steps of both machines, of which a release build takes a few million a second.
const FIRST_SWEEP: usize = 100_000;
const SECOND_SWEEP: usize = 2_000_000;
const LAST_SWEEP: usize = 25_000_000;
/// A step of these costs several of a sweep's, for the solving.
const FIRST_EXPLORATION: usize = 60_000;
const LAST_EXPLORATION: usize = 1_500_000;
const WALK_STEPS: usize = 10_000;
/// In z3's units of work. Once there is a verdict, further divergences get a tenth, and so do
/// failures: z3 would spend it all on counting towards an overflow.
const HORN_WORK: usize = 30_000_000;
const PATH_WORK: usize = 3_000_000;
/// How many times z3 is asked for one more witness.
const Z3_ROUNDS: usize = 12;
/// The longest run, and the most edges, that are given to z3 unrolled.
const UNROLLED_STEPS: usize = 8;
const UNROLLED_EDGES: usize = 2_000;
/// From this many states on, looking for every divergence takes seconds.
const LARGE: usize = 50;
/// How many of the places where large machines are written differently are searched out.
const AIMED_SEARCHES: usize = 20;

#[derive(Default)]
pub struct Decision {
    pub findings: Findings,
    /// That there is no divergence but those that were found.
    pub proof: Option<Proof>,
    pub open: BTreeSet<([StateId; 2], InputId)>,
    /// It is proved that at the open places one machine can only fail where the other does not.
    pub only_failures: bool,
    pub tried_z3: bool,
    /// The machines are large, and a first search found a witness.
    pub stopped_early: bool,
}

/// Breaks when there is nothing more to do, with the proof if there is one.
type Progress = ControlFlow<Option<Proof>>;

impl<'a> Comparer<'a> {
    pub(super) fn decide(&mut self, start: &Joint) -> Decision {
        let mut decision = Decision::default();
        decision.proof = self.try_each(start, &mut decision).break_value().flatten();
        decision
    }

    fn try_each(&mut self, start: &Joint, decision: &mut Decision) -> Progress {
        let (product, options) = (self.product, self.options);
        if self.is_large() {
            self.search_large(start, decision)?;
        }
        self.sweep(start, FIRST_SWEEP, decision)?;
        let mut induction = Induction::run(product, start, &mut |_, _| true);
        let mut method = Proof::Induction;
        conclude(induction.as_ref(), method, decision)?;
        let findings = &mut decision.findings;
        product.explore(start, options.scaled(FIRST_EXPLORATION), &mut self.random, findings);
        product.walk(start, options.scaled(WALK_STEPS), &mut self.random, findings);
        conclude(induction.as_ref(), method, decision)?;

        let mut z3 = self.start_z3();
        if let Some(z3) = &mut z3 {
            decision.tried_z3 = true;
            induction =
                Induction::run(product, start, &mut |scene, asked| z3.may_happen(scene, asked));
            self.solver_trouble = z3.trouble().map(str::to_owned);
            method = Proof::InductionWithZ3;
            conclude(induction.as_ref(), method, decision)?;
        }
        self.sweep(start, SECOND_SWEEP, decision)?;
        let mut is_endless = false;
        if let Some((z3, induction)) = z3.as_mut().zip(induction.as_ref()) {
            let result = self.settle_suspects(z3, induction, start, decision);
            self.solver_trouble = z3.trouble().map(str::to_owned);
            is_endless = result?;
        }
        if decision.findings.witnesses.is_empty() && !is_endless {
            self.sweep(start, LAST_SWEEP, decision)?;
        }
        if decision.findings.witnesses.is_empty() {
            let budget = options.scaled(LAST_EXPLORATION);
            product.explore(start, budget, &mut self.random, &mut decision.findings);
        }
        conclude(induction.as_ref(), method, decision)
    }

    /// Without registers a sweep finds every divergence, and is quick at any size.
    pub(super) fn is_large(&self) -> bool {
        self.product.machines.iter().any(|m| m.states.len() >= LARGE && !m.start.is_empty())
    }

    /// Ends the attempt at the first witnesses. A wrong target pairs each state with many others,
    /// so the proof that there are no more would take time and memory by the square of the size.
    fn search_large(&mut self, start: &Joint, decision: &mut Decision) -> Progress {
        let (product, findings) = (self.product, &mut decision.findings);
        let outline = Outline::of(product.machines, states(start));
        findings.pairs.insert(states(start));
        outline.pursue(product, start, AIMED_SEARCHES, &mut self.random, findings);
        if findings.witnesses.is_empty()
            && !outline.is_all_alike()
            && let Some(inputs) = product.probe(start, self.tour_steps(), &mut self.random)
        {
            self.confirm(start, &inputs, findings);
        }
        if findings.witnesses.is_empty() || findings.extent.exhaustive || self.options.all {
            return Continue(());
        }
        findings.pairs.extend(outline.alike_pairs());
        decision.stopped_early = true;
        Break(None)
    }

    /// A solver that has failed once is not started again.
    fn start_z3(&mut self) -> Option<Z3<'a>> {
        let program = self.options.z3.as_ref().filter(|_| self.solver_trouble.is_none())?;
        let started = Z3::start(program, &self.product.machines[0].interface);
        started.map_err(|trouble| self.solver_trouble = Some(trouble)).ok()
    }

    fn sweep(&self, start: &Joint, budget: usize, decision: &mut Decision) -> Progress {
        self.product.sweep(start, self.options.scaled(budget), &mut decision.findings);
        conclude(None, Proof::Sweep, decision)
    }

    /// Has z3 show that the remaining suspects cannot be reached, or how they can. Goes on with
    /// whether all that is left is an overflow that z3 found neither a bound for nor a way to.
    fn settle_suspects(
        &self,
        z3: &mut Z3,
        induction: &Induction,
        start: &Joint,
        decision: &mut Decision,
    ) -> ControlFlow<Option<Proof>, bool> {
        let (mut use_horn, mut is_endless) = (true, false);
        for _ in 0..Z3_ROUNDS {
            conclude(Some(induction), Proof::InductionWithZ3, decision)?;
            let goals = unsettled(induction, decision);
            let (failures, answers): (Vec<_>, Vec<_>) = goals.iter().copied().partition(is_failure);
            let is_main = decision.findings.witnesses.is_empty() && !answers.is_empty();
            let share = if is_main { 1 } else { 10 };
            let [horn_work, path_work] =
                [HORN_WORK, PATH_WORK].map(|work| self.options.scaled(work / share).max(1) as u64);
            let reach = if use_horn {
                let first = if answers.is_empty() { &failures } else { &answers };
                let reach = z3.reach(induction, start, first, horn_work);
                is_endless = answers.is_empty() && matches!(reach, Reach::Unknown);
                reach
            } else {
                Reach::Unknown
            };
            let inputs = match reach {
                Reach::Never if answers.is_empty() || failures.is_empty() => {
                    return Break(Some(Proof::HornClauses));
                }
                Reach::Never => {
                    decision.only_failures = true;
                    continue;
                }
                Reach::Perhaps(path, goal) => {
                    z3.solve_path(induction, start, &path, &[goal], path_work).ok()
                }
                Reach::Unknown => None,
            };
            if inputs.is_some_and(|inputs| self.confirm(start, &inputs, &mut decision.findings)) {
                continue;
            }
            use_horn = false;
            let layers = unroll(induction, UNROLLED_STEPS, UNROLLED_EDGES);
            let attempts = (0..=layers.len())
                .map(|steps| z3.solve_path(induction, start, &layers[..steps], &goals, path_work));
            let mut solutions = attempts.take_while(|a| *a != Err(Answer::Unknown)).flatten();
            if !solutions.any(|inputs| self.confirm(start, &inputs, &mut decision.findings)) {
                break;
            }
        }
        Continue(is_endless)
    }

    /// Records the first divergence on these inputs, and tells whether it is a new one.
    pub(super) fn confirm(&self, start: &Joint, inputs: &[Input], findings: &mut Findings) -> bool {
        let before = findings.witnesses.len();
        if let Some((index, divergence)) = self.product.divergences(start, inputs).first() {
            findings.record(*divergence, index + 1, || inputs[..=*index].to_vec());
        }
        findings.witnesses.len() > before
    }
}

/// Ends the attempt if nothing more can be found, or no more is wanted.
fn conclude(induction: Option<&Induction>, proof: Proof, decision: &mut Decision) -> Progress {
    if decision.findings.is_full() {
        return Break(None);
    }
    if decision.findings.extent.exhaustive {
        return Break(Some(Proof::Sweep));
    }
    let Some(induction) = induction else { return Continue(()) };
    let suspects = unsettled(induction, decision);
    decision.open =
        suspects.iter().map(|(_, s)| (s.divergence.states, s.divergence.input)).collect();
    decision.only_failures = suspects.iter().all(is_failure);
    if !suspects.is_empty() {
        return Continue(());
    }
    decision.findings.pairs.extend(induction.pairs.keys());
    Break(Some(proof))
}

/// The suspects that have no witness, and that no earlier proof has ruled out.
fn unsettled<'a>(induction: &'a Induction, decision: &Decision) -> Vec<Goal<'a>> {
    let possible = induction.suspects().filter(|goal| !decision.only_failures || is_failure(goal));
    possible.filter(|(_, s)| !decision.findings.witnesses.contains_key(&s.divergence)).collect()
}

fn is_failure((_, suspect): &Goal) -> bool {
    matches!(suspect.question, Question::OneFails)
}
