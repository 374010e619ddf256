//! Reads a hidden register as if it were only a few more states.

use super::Theory;
use crate::learn::merging::record::{Arrival, Position, Record};

/// Counts are told apart up to here. A counter that must go further is worth keeping.
const HIGHEST_COUNT: i64 = 6;

/// The theory without its last memory, and at each position the stage that this memory was in:
/// its count, or else which of its operations came last.
pub fn unfold_last_memory(record: &Record) -> Option<(Theory, Vec<i64>)> {
    let mut theory = record.theory.clone();
    let memory = theory.memories.pop()?;
    let mut latest = -1;
    let stage = |position: Position| {
        if memory.is_counter() {
            let count = record.registers_at(position).last().and_then(|value| value.as_int());
            return count.unwrap_or(0).clamp(-HIGHEST_COUNT, HIGHEST_COUNT);
        }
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
    Some((theory, (0..=record.len()).map(stage).collect()))
}
