use std::rc::Rc;

use proptest::prelude::*;
use rand::RngExt;

use super::assumptions::Assumptions;
use super::hypothesis::Hypothesis;
use super::model::Model;
use super::refine::Depth;
use super::registers::catalogue::proposer::Proposer;
use super::revise::Reviser;
use super::states::{self, Simplifier};
use super::trace::AnnotatedTrace;
use crate::lang::compile;
use crate::model::{Input, Machine, StateId, Step, Trace, Value};
use crate::search::{Sampler, seeded};
use crate::testing;

const TILL: &str = "machine Till input open input add(n: int in 1..=9) input close
    output Opened(sum: int) output Total(sum: int) output Full output Closed output Paid
    initial state Shut { open / Opened(0) -> Busy }
    state Busy {
        add(n) [sum + n <= 12] / Total(sum + n)  add(n) [else] / Full  close / Closed -> Due
    }
    state Due { close / Paid -> Shut  open / Opened(sum) -> Busy }";

const METER: &str = "machine Meter input use(units: int in 1..=50) input read
    output Ok output Reading(shown: int) register used: int
    initial state On { use(units) / Ok do used := used + units  read / Reading(used) do used := 0 }";

/// A random walk, and the state at each of its positions.
struct Walk {
    machine: Machine,
    trace: Trace,
    states: Vec<Option<StateId>>,
}

impl Walk {
    fn of(text: &str, steps: usize, seed: u64) -> Walk {
        let machine = compile(text).unwrap();
        let (sampler, mut random) = (Sampler::new(&machine.interface), seeded(seed));
        let mut at = machine.initial_configuration();
        let (mut trace, mut states) = (Trace::default(), vec![Some(at.state)]);
        for _ in 0..steps {
            let id = random.random_range(0..machine.interface.inputs.len());
            let params = machine.interface.inputs[id].params.iter();
            let input =
                Input { id, args: params.map(|p| sampler.uniform(p, &mut random)).collect() };
            let output = machine.step(&mut at, &input).unwrap();
            trace.steps.push(Step { input, output });
            states.push(Some(at.state));
        }
        Walk { machine, trace, states }
    }

    fn annotated(&self, steps: usize) -> AnnotatedTrace {
        let mut trace = AnnotatedTrace::new(&self.machine.interface, &self.machine.library, None);
        trace.catch_up(&self.trace, steps);
        trace
    }

    fn true_model(&self) -> Model {
        let trace = self.annotated(self.trace.steps.len());
        Model { hypothesis: Hypothesis::from_names(&self.states, &trace), trace }
    }
}

proptest! {
    #![proptest_config(testing::seeded(6))]

    /// Otherwise no search could find it.
    #[test]
    fn the_true_model_scores_no_worse_than_the_learnt_one(seed: u64) {
        let truth = Walk::of(TILL, 400, seed).true_model();
        let mut learnt = Model { hypothesis: Hypothesis::empty(&truth.trace), ..truth.clone() };
        Reviser::new(1, seed).revise(&mut learnt, Depth::Rebuild);
        prop_assert!(truth.bits() <= learnt.bits() + 1e-6, "{} > {}", truth.bits(), learnt.bits());
        prop_assert!(truth.bits() < states::one_state(&truth.trace).bits(&truth.trace));
    }

    #[test]
    fn a_cached_fit_equals_a_fresh_one(seed: u64) {
        let Model { trace, hypothesis } = Walk::of(TILL, 120, seed).true_model();
        let cells = hypothesis.cells().map(|(state, input)| hypothesis.examples(state, input));
        let sets: Vec<_> = cells.flat_map(|all| [all, &all[all.len() / 2..], &all[..1]]).collect();
        sets.iter().for_each(|set| _ = trace.fit(set));
        for set in sets {
            let backwards: Vec<_> = set.iter().rev().copied().collect();
            let cached = trace.cached_fit(&backwards).unwrap();
            let fresh = trace.fit_examples(&trace.examples(set));
            prop_assert_eq!(&cached.branches, &fresh.branches);
            prop_assert_eq!((cached.bits, &cached.misfits), (fresh.bits, &fresh.misfits));
        }
    }

    /// A cell keeps its fit while that predicts the new steps, so it need not be the fresh one.
    #[test]
    fn a_fit_that_is_kept_predicts_the_steps_since(seed: u64) {
        let walk = Walk::of(TILL, 150, seed);
        let mut trace = walk.annotated(60);
        let mut hypothesis = Hypothesis::from_names(&walk.states[..=60], &trace);
        for end in 61..=150 {
            trace.catch_up(&walk.trace, end);
            hypothesis.catch_up(&trace);
            for (state, input) in hypothesis.cells() {
                let fit = hypothesis.fit(state, input, &trace);
                let examples = hypothesis.examples(state, input).iter();
                let wrong = examples.filter(|&&example| !trace.predicts(&fit, example)).count();
                prop_assert_eq!(wrong, fit.misfits.len());
            }
        }
    }

    #[test]
    fn copies_of_states_are_merged_and_no_others(seed: u64) {
        let walk = Walk::of(TILL, 400, seed);
        let Model { trace, hypothesis: truth } = walk.true_model();
        let mut parity = false;
        let names = (0..=trace.len()).map(|position| {
            parity ^= position > 0 && trace.moves(trace.event_at(position - 1));
            Some((walk.states[position], parity))
        });
        let doubled = Hypothesis::from_names(&names.collect::<Vec<_>>(), &trace);
        prop_assert_eq!(doubled.state_count(), 6);
        let (merged, _) = Simplifier::default().simplify(doubled, &trace, false);
        prop_assert_eq!(merged.states_by_position(), truth.states_by_position());
    }
}

#[test]
fn one_revision_finds_the_states_from_none() {
    let truth = Walk::of(TILL, 400, 1).true_model();
    let mut learnt = Model { hypothesis: Hypothesis::empty(&truth.trace), ..truth.clone() };
    Reviser::new(1, 1).revise(&mut learnt, Depth::Rebuild);
    assert_eq!(learnt.hypothesis.states_by_position(), truth.hypothesis.states_by_position());
}

#[test]
fn a_fit_is_not_reused_where_a_start_value_changes_its_examples() {
    let trace = Walk::of(TILL, 40, 1).annotated(40);
    let before = trace.fit(&[0]);
    assert!(Rc::ptr_eq(&before, &trace.under(trace.assumptions.clone()).fit(&[0])));
    let start = vec![Value::Int(5); trace.assumptions.start.len()];
    assert!(
        trace.under(Assumptions { start, ..trace.assumptions.bare() }).cached_fit(&[0]).is_none()
    );
}

#[test]
fn a_hidden_register_is_proposed_for_a_trace_that_needs_one() {
    let walk = Walk::of(METER, 200, 1);
    let mut model = walk.true_model();
    let before = model.bits();
    assert!(Proposer::new(1, 1).propose(&mut model));
    assert!(model.bits() < before && model.hypothesis.fits_all(&model.trace));
    assert_eq!(model.trace.assumptions.hidden.count(), 1);

    // Its values follow from the trace, and are those of the system's own register.
    let mut at = walk.machine.initial_configuration();
    for (position, step) in walk.trace.steps.iter().enumerate() {
        assert_eq!(model.trace.registers_at(position), at.registers);
        walk.machine.step(&mut at, &step.input).unwrap();
    }
}

#[test]
fn nothing_is_proposed_for_a_trace_that_shows_all() {
    let mut model = Walk::of(TILL, 400, 1).true_model();
    assert!(!Proposer::new(1, 1).propose(&mut model));
    assert!(model.trace.assumptions.is_bare());
}
