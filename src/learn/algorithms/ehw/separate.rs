//! Finds in the trace a sequence that separates two positions believed to be one state.

use indexmap::IndexMap;

use super::guess::Guess;
use super::history::{History, Witnesses};
use crate::model::{Input, InputId, Label};

/// Past so many steps that changed nothing, a position is dropped. A later one takes its place.
const MAX_IDLE_STEPS: usize = 32;

/// A position believed to be some state, and how far its continuation has been read.
#[derive(Clone, Copy)]
struct Thread {
    start: usize,
    at: usize,
}

/// The shortest `wanted` sequence, of at most `longest` inputs, that follows two positions of one
/// group with the same abstract outputs until they clash on its last input.
pub fn shortest_separator(
    groups: impl IntoIterator<Item = Vec<usize>>,
    longest: usize,
    history: &History,
    guess: &Guess,
    wanted: impl Fn(&[Input]) -> bool,
) -> Option<Vec<Input>> {
    let threads =
        |starts: Vec<usize>| starts.into_iter().map(|at| Thread { start: at, at }).collect();
    let mut groups: Vec<Vec<Thread>> = groups.into_iter().map(threads).collect();
    for _ in 0..longest {
        let mut deeper = Vec::new();
        for group in groups {
            match split(&group, history, guess, &wanted) {
                Ok(parts) => deeper.extend(parts.into_iter().filter(|part| part.len() > 1)),
                Err(separator) => return Some(separator),
            }
        }
        groups = deeper;
    }
    None
}

/// Moves each thread past its next abstract transition, and groups them by it, unless two clash.
fn split(
    group: &[Thread],
    history: &History,
    guess: &Guess,
    wanted: &impl Fn(&[Input]) -> bool,
) -> Result<Vec<Vec<Thread>>, Vec<Input>> {
    let mut witnesses = Witnesses::default();
    let mut parts: IndexMap<(InputId, Label), Vec<Thread>> = IndexMap::new();
    for &Thread { start, at } in group {
        let steps = (at..history.len()).take_while(|&at| at == start || !history.is_gap(at));
        for at in steps.take(MAX_IDLE_STEPS) {
            let input = history.input(at);
            if let Err(clash) = witnesses.add(0, at, history, guess) {
                // Any form of the input shows a refusal, so I_1's is preferred.
                let usual = guess.i_1.iter().find(|form| clash.by_refusal && form.id == input.id);
                let mut separator = history.effective_inputs(start..at);
                separator.push(usual.unwrap_or(input).clone());
                if wanted(&separator) {
                    return Err(separator);
                }
            }
            if history.label(at).is_event() {
                let part = parts.entry((input.id, history.label(at))).or_default();
                part.push(Thread { start, at: at + 1 });
                break;
            }
        }
    }
    Ok(parts.into_values().collect())
}
