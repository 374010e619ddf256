//! ReduceFSM: merges the copies of a state that differing registers made.

use std::collections::BTreeMap;

use super::control::Control;
use super::history::Witnesses;
use super::inference::{Break, Ehw};
use crate::model::{InputId, Label, StateId};

/// Every pair of states is tried, and may cost a synthesis.
const MAX_STATES: usize = 60;

/// For each state, the least member of its class.
type Partition = Vec<StateId>;

impl Ehw<'_, '_> {
    /// Merges two states, and the targets that this identifies, when no samples clash and their
    /// guards and output functions are no larger together than apart.
    pub(super) fn reduce_fsm(&mut self, control: &Control) -> Result<Control, Break> {
        let control = control.visited();
        let count = control.states.len();
        if count > MAX_STATES {
            return Ok(control);
        }
        let mut partition: Partition = (0..count).collect();
        for (a, b) in (0..count).flat_map(|b| (0..b).map(move |a| (a, b))) {
            if partition[a] == a && partition[b] == b && self.are_compatible(&control, &[a, b]) {
                self.may_compute()?;
                let coarser = merged(&control, &partition, a, b);
                if self.is_no_worse(&control, &partition, &coarser) {
                    partition = coarser;
                }
            }
        }
        let classes = classes(&partition);
        if classes.len() < count {
            self.explain(|_| format!("ReduceFSM: {count} states become {}", classes.len()));
        }
        Ok(control.quotient(&classes))
    }

    fn is_no_worse(&mut self, control: &Control, finer: &Partition, coarser: &Partition) -> bool {
        let (finer, coarser) = (classes(finer), classes(coarser));
        let new: Vec<_> = coarser.iter().filter(|class| !finer.contains(class)).collect();
        if !new.iter().all(|class| self.are_compatible(control, class)) {
            return false;
        }
        let old = finer.iter().filter(|class| !coarser.contains(class));
        let Some(mut allowance) = old.map(|class| self.size(control, class)).sum::<Option<usize>>()
        else {
            return false;
        };
        new.into_iter().all(|class| {
            let left = self.size(control, class).and_then(|size| allowance.checked_sub(size));
            left.inspect(|&left| allowance = left).is_some()
        })
    }

    fn are_compatible(&self, control: &Control, class: &[StateId]) -> bool {
        let mut witnesses = Witnesses::default();
        let rows = class.iter().flat_map(|&state| &control.states[state]);
        let mut samples = rows.flat_map(|transitions| &transitions.samples);
        samples.all(|&sample| witnesses.add(0, sample, &self.history, &self.guess).is_ok())
    }

    /// Of the class's transitions once generalised, if they can be.
    fn size(&mut self, control: &Control, class: &[StateId]) -> Option<usize> {
        let size = |input: InputId| {
            let pool = control.pooled(class, input);
            let fit = self.generaliser.fit(&pool.origins, &pool.samples, &self.history);
            (fit.exceptions == 0).then(|| fit.size())
        };
        (0..control.states[0].len()).map(size).sum()
    }
}

/// The finest partition that also joins `a` and `b`, and in which every abstract transition of a
/// class has one target.
fn merged(control: &Control, partition: &Partition, a: StateId, b: StateId) -> Partition {
    let mut partition = partition.clone();
    let mut pair = Some((a, b));
    while let Some((a, b)) = pair {
        partition.iter_mut().filter(|class| **class == a.max(b)).for_each(|c| *c = a.min(b));
        pair = alternative_targets(control, &partition);
    }
    partition
}

fn alternative_targets(control: &Control, partition: &Partition) -> Option<(StateId, StateId)> {
    let mut targets: BTreeMap<(StateId, InputId, Label), StateId> = BTreeMap::new();
    for (row, &class) in control.states.iter().zip(partition) {
        for (input, transitions) in row.iter().enumerate() {
            for (&label, edge) in &transitions.edges {
                let target = partition[edge.target];
                let known = *targets.entry((class, input, label)).or_insert(target);
                if known != target {
                    return Some((known, target));
                }
            }
        }
    }
    None
}

fn classes(partition: &Partition) -> Vec<Vec<StateId>> {
    let mut classes: BTreeMap<StateId, Vec<StateId>> = BTreeMap::new();
    for (state, &class) in partition.iter().enumerate() {
        classes.entry(class).or_default().push(state);
    }
    classes.into_values().collect()
}
