//! Hands the control structure to the Mealy learner, where data plays no part in it.
//!
//! Merging needs states to show within a few steps. A mode that lasts long and seldom shows is
//! found only by homing and separating sequences, which need an alphabet of fixed inputs.

use indexmap::{IndexMap, IndexSet};

use super::hypothesis::Hypothesis;
use super::record::{Position, Record};
use super::revise::Model;
use crate::learn::{Halt, Options, Session, Stop, mealy};
use crate::model::{ExprKind, Input, InputId, Label, StateId};
use crate::synth::{Fit, entropy};

/// With fewer states than this, the ordinary test covers enough histories.
const FEWEST_STATES: usize = 10;
/// Merging gets this many steps for each input before a model that still changes is handed over.
const PATIENCE_AN_INPUT: usize = 150;
/// A guard is taken to be real if listing its answers would take this many times its own bits.
const REAL_GUARD_RATIO: f64 = 1.0;
/// Data plays a part if one in this many of the cells with several answers has a real guard on a
/// register.
const REAL_GUARD_ODDS: usize = 8;
/// The Mealy learner gets rounds of this many steps for each letter, for as long as its states do
/// not multiply. They would for ever if they were the values of a counter.
const ROUND_STEPS_A_LETTER: usize = 2500;
const ROUNDS: usize = 8;

/// The inputs over which the system looks like a Mealy machine, if it does and merging needs help.
pub fn alphabet(model: &Model, has_passed: bool) -> Option<Vec<Input>> {
    let Model { record, hypothesis } = model;
    let inputs = record.interface().inputs.len();
    let is_due = has_passed || record.len() >= PATIENCE_AN_INPUT * inputs;
    if !is_due || hypothesis.state_count() < FEWEST_STATES / if has_passed { 1 } else { 2 } {
        return None;
    }
    let mut letters: IndexSet<Input> = record.restart.map(Input::plain).into_iter().collect();
    let (mut choices, mut on_registers) = (0, 0);
    for (state, input) in hypothesis.cells() {
        let fit = hypothesis.fit(state, input, record);
        let examples = by_label(record, hypothesis.rows(state, input));
        choices += usize::from(examples.len() > 1);
        if !has_real_guard(&fit, &examples) {
            continue;
        }
        if reads_registers(&fit, input, record) {
            on_registers += 1;
        } else if !letters.iter().any(|letter| letter.id == input) {
            letters.extend(examples.values().map(|rows| record.input(rows[0]).clone()));
        }
    }
    for position in
        (0..record.len()).filter(|&p| record.moves(record.symbol_at(p))).chain(0..record.len())
    {
        if !letters.iter().any(|letter| letter.id == record.input(position).id) {
            letters.insert(record.input(position).clone());
        }
    }
    let is_finite = on_registers * REAL_GUARD_ODDS <= choices.saturating_sub(1)
        && record.theory.memories.is_empty()
        && record.theory.splits.is_empty()
        && mostly_plain_inputs(record);
    is_finite.then(|| letters.into_iter().collect())
}

/// Whether most steps carry no data at all. Where they do, guards that merging has not made out
/// yet are the likelier cause of its trouble.
fn mostly_plain_inputs(record: &Record) -> bool {
    let has_data = |position: &Position| {
        let step = record.step(*position);
        !step.input.args.is_empty() || !step.output.args().is_empty()
    };
    let with_data: IndexSet<InputId> =
        (0..record.len()).filter(has_data).map(|p| record.input(p).id).collect();
    2 * with_data.len() <= record.interface().inputs.len()
}

fn by_label(record: &Record, rows: &[Position]) -> IndexMap<Label, Vec<Position>> {
    let mut groups: IndexMap<Label, Vec<Position>> = IndexMap::new();
    rows.iter()
        .for_each(|&row| groups.entry(record.step(row).output.label()).or_default().push(row));
    groups
}

fn has_real_guard(fit: &Fit, rows: &IndexMap<Label, Vec<Position>>) -> bool {
    fit.misfits.is_empty() && entropy(rows.values().map(Vec::len)) >= REAL_GUARD_RATIO * fit.bits
}

fn reads_registers(fit: &Fit, input: InputId, record: &Record) -> bool {
    let params = &record.interface().inputs[input].params;
    let mut reads = false;
    for guard in fit.branches.iter().filter_map(|branch| branch.guard.condition()) {
        guard.visit(&mut |part| {
            reads |= match part.kind {
                ExprKind::Register(id) => params.iter().all(|param| param.register != id),
                ExprKind::Old(_) => true,
                _ => false,
            }
        });
    }
    reads
}

/// Has the Mealy learner place the steps that it sends, and takes its graph if that is better.
pub fn consult(model: &mut Model, session: &mut Session, alphabet: &[Input], options: &Options) {
    let first = model.record.len();
    let limit = ROUND_STEPS_A_LETTER * alphabet.len() * options.effort;
    let mut control = mealy::learn_control(session, alphabet, limit, options);
    for _ in 1..ROUNDS {
        if control.stop != Stop::Halted(Halt::StepBudget) || session.may_continue().is_err() {
            break;
        }
        let states = control.edges.len();
        control = mealy::learn_control(session, alphabet, limit, options);
        if control.edges.len() > states + states / 2 {
            break;
        }
    }
    let Model { record, hypothesis } = model;
    record.catch_up(session.trace());
    hypothesis.catch_up(record);
    control.places[..first].fill(None);
    let found = with_best_start(Hypothesis::from_names(&control.places, record), record);
    if control.stop == Stop::Tested || found.bits(record) < hypothesis.bits(record) {
        *hypothesis = found;
    }
}

/// Starts the trace in the state from which the graph follows it furthest.
fn with_best_start(hypothesis: Hypothesis, record: &Record) -> Hypothesis {
    let mut graph = hypothesis.graph();
    let reach = |start: &StateId| {
        let mut state = *start;
        let follows = |position: &Position| {
            let next = hypothesis
                .edge_from(state, record.symbol_at(*position))
                .and_then(|edge| edge.target);
            next.map(|next| state = next).is_some() && record.leads_on(*position)
        };
        (0..record.len()).take_while(follows).count()
    };
    graph.initial = (0..hypothesis.state_count()).max_by_key(reach);
    Hypothesis::replay(&graph, record)
}
