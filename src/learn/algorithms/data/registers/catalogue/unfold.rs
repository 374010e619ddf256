//! Reads a hidden register as if it were only a few more states.

use super::slots::Slots;
use crate::learn::algorithms::data::assumptions::Assumptions;
use crate::learn::algorithms::data::trace::{AnnotatedTrace, Arrival, Position};

/// Counts are told apart up to here. A counter that must go further is worth keeping.
const HIGHEST_COUNT: i64 = 6;

/// The assumptions without one of its memories, and the ways to say which stage that memory was in
/// at each position.
pub type Unfolding = (Assumptions, Vec<Vec<i64>>);

/// The last memory is unfolded by the last of its operations, and a counter by its count or a
/// remainder. One of several that has many slots may only be there to say how many are filled.
pub fn unfoldings(trace: &AnnotatedTrace) -> Vec<Unfolding> {
    let all = trace.assumptions.hidden.slots(trace.interface());
    let unfold = |(index, &slots): (usize, &Slots)| {
        let mut stages = Vec::new();
        if index + 1 == all.len() {
            stages.push(latest_operations(trace, slots));
            stages.extend(
                slots.memory.is_counter().then(|| counts(trace, slots)).into_iter().flatten(),
            );
        }
        stages.extend((all.len() > 1 && slots.memory.slots > 1).then(|| filled(trace, slots)));
        let mut assumptions = trace.assumptions.clone();
        assumptions.hidden.forget(index);
        (!stages.is_empty()).then_some((assumptions, stages))
    };
    all.iter().enumerate().rev().filter_map(unfold).collect()
}

fn latest_operations(trace: &AnnotatedTrace, slots: Slots) -> Vec<i64> {
    let mut latest = -1;
    let stage = |position: Position| {
        if trace.arrival(position) == Arrival::Start {
            latest = -1;
        } else {
            let mut operations = slots.memory.operations.iter();
            let index = operations.position(|own| own.0 == trace.event_kind(position - 1));
            latest = index.map_or(latest, |index| index as i64);
        }
        latest
    };
    (0..=trace.len()).map(stage).collect()
}

fn counts(trace: &AnnotatedTrace, slots: Slots) -> Vec<Vec<i64>> {
    let count =
        |position: Position| trace.registers_at(position)[slots.first].as_int().unwrap_or(0);
    let counts = || (0..=trace.len()).map(count);
    let clamped = counts().map(|n| n.clamp(-HIGHEST_COUNT, HIGHEST_COUNT)).collect();
    let remainders =
        (2..HIGHEST_COUNT).map(|period| counts().map(|n| n.rem_euclid(period)).collect());
    [clamped].into_iter().chain(remainders).collect()
}

fn filled(trace: &AnnotatedTrace, Slots { memory, first }: Slots) -> Vec<i64> {
    let count = |position: Position| {
        let own = &trace.registers_at(position)[first..][..memory.slots];
        own.iter().filter(|value| **value != memory.blank).count() as i64
    };
    (0..=trace.len()).map(count).collect()
}
