//! Evidence that a `silent` or `refused` answer broke its promise that nothing changed.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use crate::model::{Input, InputId, Label, Step, Trace};

/// The longest stretch of steps that is compared.
const MAX_CONTEXT: usize = 3;
/// The odds that chance alone put every surprise after the suspect must be below this. They are
/// taken for every input and context, hence the margin.
const MAX_ODDS: f64 = 1e-6;
/// A context's usual answer must have been seen this often, and no other.
const MIN_UNANIMOUS: usize = 5;
/// The end of the trace is enough, and bounds the work.
const MAX_STEPS: usize = 50_000;

/// Two stretches that are equal but for quiet steps, and end in different answers to one input.
#[derive(Clone, Debug, PartialEq)]
pub struct QuietChange {
    pub suspect: InputId,
    pub label: Label,
    pub without: Range<usize>,
    pub with: Range<usize>,
    /// The answer was the usual one on this many steps without the suspect, and never another.
    pub usual: usize,
    /// It was another this many times with the suspect.
    pub surprises: usize,
}

/// A noisy system surprises with or without a quiet step. So an input is blamed only when answers
/// that never vary without it do vary after it, more often than chance allows.
pub fn find(trace: &Trace, restart: Option<InputId>) -> Option<QuietChange> {
    let quiet = trace.steps.iter().filter(|step| !step.output.label().is_event());
    let suspects: BTreeSet<_> = quiet.map(|step| (step.input.id, step.output.label())).collect();
    let mut best: Option<(f64, QuietChange)> = None;
    for length in 1..=MAX_CONTEXT {
        let contexts = contexts(trace, length, restart);
        for (odds, change) in suspects.iter().filter_map(|s| weigh(trace, &contexts, *s)) {
            if odds < best.as_ref().map_or(MAX_ODDS.ln(), |(least, _)| *least) {
                best = Some((odds, change));
            }
        }
    }
    best.map(|(_, change)| change)
}

/// Groups the stretches of the trace that have the same `length` steps with an output, whatever
/// quiet steps lie between, and then the same input.
fn contexts(trace: &Trace, length: usize, restart: Option<InputId>) -> Vec<Vec<Range<usize>>> {
    let mut groups: BTreeMap<(Vec<_>, &Input), Vec<Range<usize>>> = BTreeMap::new();
    let mut events: Vec<usize> = Vec::new();
    let steps = trace.steps.iter().enumerate();
    for (position, step) in steps.skip(trace.steps.len().saturating_sub(MAX_STEPS)) {
        if trace.gaps.binary_search(&position).is_ok() || restart == Some(step.input.id) {
            events.clear();
        }
        if let Some(context) = events.len().checked_sub(length).map(|first| &events[first..]) {
            let key = context.iter().map(|&p| (&trace.steps[p].input, &trace.steps[p].output));
            groups.entry((key.collect(), &step.input)).or_default().push(context[0]..position + 1);
        }
        if step.output.label().is_event() {
            events.push(position);
        }
    }
    groups.into_values().filter(|group| group.len() > MIN_UNANIMOUS).collect()
}

/// The case against one quiet answer, and the logarithm of the odds that it is chance.
fn weigh(
    trace: &Trace,
    contexts: &[Vec<Range<usize>>],
    (suspect, label): (InputId, Label),
) -> Option<(f64, QuietChange)> {
    let answer = |stretch: &Range<usize>| &trace.steps[stretch.end - 1].output;
    let is_suspect = |step: &Step| step.input.id == suspect && step.output.label() == label;
    let (mut odds, mut usual, mut surprises) = (0.0, 0, 0);
    let mut example: Option<[&Range<usize>; 2]> = None;
    for group in contexts {
        let (with, without): (Vec<_>, Vec<_>) =
            group.iter().partition(|s| trace.steps[s.start..s.end - 1].iter().any(is_suspect));
        let Some(plain) = without.iter().copied().min_by_key(|stretch| stretch.len()) else {
            continue;
        };
        let is_odd = |stretch: &&Range<usize>| !answer(stretch).matches(answer(plain));
        let odd: Vec<_> = with.iter().copied().filter(is_odd).collect();
        if without.iter().any(is_odd) {
            // Counts against the suspect as much as the same surprises could count for it.
            odds += (odd.len() as f64).ln_1p();
        } else if without.len() >= MIN_UNANIMOUS && !odd.is_empty() {
            let by_chance = |n| ((with.len() - n) as f64 / (group.len() - n) as f64).ln();
            odds += (0..odd.len()).map(by_chance).sum::<f64>();
            (usual, surprises) = (usual + without.len(), surprises + odd.len());
            let pairs = odd.into_iter().map(|stretch| [plain, stretch]).chain(example);
            example = pairs.min_by_key(|[plain, odd]| plain.len() + odd.len());
        }
    }
    let [without, with] = example?.map(Range::clone);
    Some((odds, QuietChange { suspect, label, without, with, usual, surprises }))
}
