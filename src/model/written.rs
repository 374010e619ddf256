//! The lines of a source, found again among the transitions that they stand for.

use rustc_hash::FxHashMap;

use super::{InputId, Machine, Reaction, StateId, Transition, TransitionId, transitions};

/// One transition for each of some states and each of some inputs, all alike.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct WrittenLine {
    /// Never empty. By state, then by position.
    pub copies: Vec<TransitionId>,
}

impl WrittenLine {
    /// In the order of the source. A transition that was written nowhere is a line of its own.
    pub fn all(machine: &Machine) -> Vec<WrittenLine> {
        let (mut lines, mut by_span) = (Vec::new(), FxHashMap::default());
        for (position, transition) in transitions(machine) {
            let next = lines.len();
            let index =
                transition.origin.span().map_or(next, |at| *by_span.entry(at).or_insert(next));
            if index == next {
                lines.push(WrittenLine { copies: Vec::new() });
            }
            lines[index].copies.push(position);
        }
        // One edge of a DOT file may hold several unlike transitions.
        let (mut lines, mixed): (Vec<_>, Vec<_>) =
            lines.into_iter().partition(|line| line.is_uniform(machine));
        let singles = mixed.into_iter().flat_map(|line| line.copies);
        lines.extend(singles.map(|position| WrittenLine { copies: vec![position] }));
        lines.sort_by_key(|line| {
            (line.first(machine).origin.span().map(|at| at.start), line.copies[0])
        });
        lines
    }

    pub fn first<'a>(&self, machine: &'a Machine) -> &'a Transition {
        machine.transition_at(self.copies[0])
    }

    pub fn states(&self) -> Vec<StateId> {
        self.by_state().map(|copies| copies[0].0).collect()
    }

    pub fn inputs(&self, machine: &Machine) -> Vec<InputId> {
        self.by_state().take(1).flatten().map(|at| machine.transition_at(*at).input).collect()
    }

    /// None if every copy stays in its state.
    pub fn target(&self, machine: &Machine) -> Option<StateId> {
        let leaves = |at: &TransitionId| {
            Some(machine.transition_at(*at).reaction.target(at.0)).filter(|target| *target != at.0)
        };
        self.copies.iter().find_map(leaves)
    }

    fn by_state(&self) -> impl Iterator<Item = &[TransitionId]> {
        self.copies.chunk_by(|a, b| a.0 == b.0)
    }

    fn is_uniform(&self, machine: &Machine) -> bool {
        if self.copies.len() == 1 {
            return true;
        }
        let (first, inputs, target) =
            (self.first(machine), self.inputs(machine), self.target(machine));
        let is_alike = |at: &TransitionId| {
            let Transition { guard, reaction, .. } = machine.transition_at(*at);
            *guard == first.guard
                && do_the_same(reaction, &first.reaction)
                && reaction.target(at.0) == target.unwrap_or(at.0)
        };
        let has_the_inputs = |copies: &[TransitionId]| {
            copies.iter().map(|at| &machine.transition_at(*at).input).eq(&inputs)
        };
        self.copies.iter().all(is_alike) && self.by_state().all(has_the_inputs)
    }
}

/// Wherever they lead.
fn do_the_same(a: &Reaction, b: &Reaction) -> bool {
    match (a, b) {
        (Reaction::Emit { args, updates, .. }, Reaction::Emit { args: x, updates: y, .. }) => {
            a.label() == b.label() && (args, updates) == (x, y)
        }
        _ => a == b,
    }
}
