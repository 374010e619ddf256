//! Reads a hidden register as if it were only a few more states.

use super::Theory;
use crate::learn::merging::record::{Arrival, Position, Record};

/// Counts are told apart up to here. A counter that must go further is worth keeping.
const HIGHEST_COUNT: i64 = 6;

/// The theory without its last memory, and the ways to say which stage that memory was in at each
/// position: by the last of its operations, and for a counter by its count or a remainder.
pub fn unfold_last_memory(record: &Record) -> Option<(Theory, Vec<Vec<i64>>)> {
    let mut theory = record.theory.clone();
    let memory = theory.forget(theory.memories.len().checked_sub(1)?);
    let mut latest = -1;
    let stage = |position: Position| {
        if record.arrival(position) == Arrival::Start {
            latest = -1;
        } else {
            let symbol = record.symbol(record.symbol_at(position - 1));
            let mut triggers = memory.operations.iter().map(|(trigger, _)| *trigger);
            let index = triggers.position(|trigger| trigger == (symbol.input, symbol.label));
            latest = index.map_or(latest, |index| index as i64);
        }
        latest
    };
    let count = |position: Position| {
        record.registers_at(position).last().and_then(|value| value.as_int()).unwrap_or(0)
    };
    let mut unfoldings = vec![(0..=record.len()).map(stage).collect()];
    if memory.is_counter() {
        let counts = || (0..=record.len()).map(count);
        unfoldings.push(counts().map(|n| n.clamp(-HIGHEST_COUNT, HIGHEST_COUNT)).collect());
        unfoldings.extend(
            (2..HIGHEST_COUNT).map(|period| counts().map(|n| n.rem_euclid(period)).collect()),
        );
    }
    Some((theory, unfoldings))
}
