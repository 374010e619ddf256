//! Reads a hidden register as if it were only a few more states.

use super::slots::Slots;
use crate::learn::algorithms::data::assumptions::Theory;
use crate::learn::algorithms::data::record::{Arrival, Position, Record};

/// Counts are told apart up to here. A counter that must go further is worth keeping.
const HIGHEST_COUNT: i64 = 6;

/// A theory without one of its memories, and the ways to say which stage that memory was in at each
/// position.
pub type Unfolding = (Theory, Vec<Vec<i64>>);

/// The last memory is unfolded by the last of its operations, and a counter by its count or a
/// remainder. One of several that has many slots may only be there to say how many are filled.
pub fn unfoldings(record: &Record) -> Vec<Unfolding> {
    let all = record.theory.hidden.slots(record.interface());
    let unfold = |(index, &slots): (usize, &Slots)| {
        let mut stages = Vec::new();
        if index + 1 == all.len() {
            stages.push(latest_operations(record, slots));
            stages.extend(
                slots.memory.is_counter().then(|| counts(record, slots)).into_iter().flatten(),
            );
        }
        stages.extend((all.len() > 1 && slots.memory.slots > 1).then(|| filled(record, slots)));
        let mut theory = record.theory.clone();
        theory.hidden.forget(index);
        (!stages.is_empty()).then_some((theory, stages))
    };
    all.iter().enumerate().rev().filter_map(unfold).collect()
}

fn latest_operations(record: &Record, slots: Slots) -> Vec<i64> {
    let mut latest = -1;
    let stage = |position: Position| {
        if record.arrival(position) == Arrival::Start {
            latest = -1;
        } else {
            let mut operations = slots.memory.operations.iter();
            let index = operations.position(|own| own.0 == record.trigger(position - 1));
            latest = index.map_or(latest, |index| index as i64);
        }
        latest
    };
    (0..=record.len()).map(stage).collect()
}

fn counts(record: &Record, slots: Slots) -> Vec<Vec<i64>> {
    let count =
        |position: Position| record.registers_at(position)[slots.first].as_int().unwrap_or(0);
    let counts = || (0..=record.len()).map(count);
    let clamped = counts().map(|n| n.clamp(-HIGHEST_COUNT, HIGHEST_COUNT)).collect();
    let remainders =
        (2..HIGHEST_COUNT).map(|period| counts().map(|n| n.rem_euclid(period)).collect());
    [clamped].into_iter().chain(remainders).collect()
}

fn filled(record: &Record, Slots { memory, first }: Slots) -> Vec<i64> {
    let count = |position: Position| {
        let own = &record.registers_at(position)[first..][..memory.slots];
        own.iter().filter(|value| **value != memory.blank).count() as i64
    };
    (0..=record.len()).map(count).collect()
}
