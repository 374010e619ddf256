//! Which states correspond, and where a witness leaves them. No verdict rests on this.

use std::collections::BTreeSet;

use super::Step;
use crate::model::StateId;

type Pair = [StateId; 2];

fn before(step: &Step) -> Pair {
    step.replies.each_ref().map(|reply| reply.state)
}

/// The pairs that were met, less those that a wrong target led to. Going back from each divergence,
/// a pair is taken for such a stray as long as both of its states have a better partner.
pub fn correspondence(met: &BTreeSet<Pair>, witnesses: &[Vec<Step>]) -> BTreeSet<Pair> {
    let mut paths: Vec<Vec<Pair>> =
        witnesses.iter().map(|steps| steps.iter().map(before).collect()).collect();
    paths.iter_mut().for_each(Vec::dedup);
    let mut kept = met.clone();
    while !paths.is_empty() {
        let suspects: BTreeSet<Pair> =
            paths.iter().filter_map(|path| path.last().copied()).collect();
        let others = kept.difference(&suspects);
        let matched: BTreeSet<_> = others.flat_map(|[a, b]| [(0, *a), (1, *b)]).collect();
        let is_stray = |pair: &Pair| (0..2).all(|side| matched.contains(&(side, pair[side])));
        suspects.into_iter().filter(is_stray).for_each(|stray| _ = kept.remove(&stray));
        paths.retain_mut(|path| path.pop().is_some_and(|pair| is_stray(&pair)));
    }
    kept
}

/// Marks the step after which the states no longer correspond, if its answers do not show that.
pub fn mark_wrong_turn(witness: &mut [Step], correspondence: &BTreeSet<Pair>) {
    let last_in_step = witness.iter().rposition(|step| correspondence.contains(&before(step)));
    if let Some(step) = last_in_step.map(|index| &mut witness[index]) {
        step.is_wrong_turn = !step.differs;
    }
}
