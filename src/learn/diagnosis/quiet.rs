//! Evidence that a `silent` or `refused` answer broke its promise that nothing changed.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use crate::model::{Input, InputId, Label, Output, Step, Trace};

/// The most steps with an output that a stretch has, and the most in all that are worth showing.
const MAX_CONTEXT: usize = 3;
const MAX_STRETCH: usize = 40;
/// The odds that chance alone put every unusual answer after the suspect must be below this. They are
/// taken for every input and context, hence the margin.
const MAX_ODDS: f64 = 1e-6;
/// A context's usual answer must have been seen this often, and no other.
const MIN_UNANIMOUS: usize = 5;
/// A context whose answers vary without the suspect too counts against it, by this much on the
/// scale of logarithms. Else a clock would be blamed on the steps during which it happened to tick.
const VARYING_CONTEXT: f64 = 2.0;
/// The end of the trace is enough, and bounds the work.
const MAX_STEPS: usize = 50_000;

/// Two stretches that are alike but for quiet steps, and end in different answers to one input.
#[derive(Clone, Debug, PartialEq)]
pub struct QuietChange {
    pub suspect: InputId,
    pub label: Label,
    pub without: Range<usize>,
    pub with: Range<usize>,
    /// The answer was the usual one on this many steps without the suspect, and never another.
    pub usual: usize,
    /// It was another this many times with the suspect.
    pub unusual: usize,
}

/// Some steps with an output, any quiet ones among them, and then the step that is looked at.
struct Stretch<'a> {
    steps: Range<usize>,
    /// None where the last step repeats the last output.
    answer: Option<&'a Output>,
    /// The quiet answers before the last step.
    quiet: BTreeSet<Suspect>,
}

type Suspect = (InputId, Label);

/// A noisy system gives unusual answers with or without a quiet step. So an input is blamed only when answers
/// that never vary without it do vary after it, more often than chance allows.
pub fn find(trace: &Trace) -> Option<QuietChange> {
    let suspects: BTreeSet<Suspect> = trace.steps.iter().filter_map(as_suspect).collect();
    let mut best: Option<(f64, QuietChange)> = None;
    for length in (0..=MAX_CONTEXT).filter(|_| !suspects.is_empty()) {
        let contexts = contexts(trace, length);
        // Of two culprits, each spoils the case against the other unless it is seen alone.
        let cases = suspects.iter().flat_map(|suspect| [(*suspect, false), (*suspect, true)]);
        for (odds, change) in cases.filter_map(|(suspect, alone)| weigh(&contexts, suspect, alone))
        {
            if odds < best.as_ref().map_or(MAX_ODDS.ln(), |(least, _)| *least) {
                best = Some((odds, change));
            }
        }
    }
    best.map(|(_, change)| change)
}

fn as_suspect(step: &Step) -> Option<Suspect> {
    (!step.output.label().is_event()).then(|| (step.input.id, step.output.label()))
}

/// Groups the stretches that have the same `length` steps with an output, and then the same input.
/// Values may never recur, so with a `length` of zero an input need only be asked twice running.
fn contexts(trace: &Trace, length: usize) -> Vec<Vec<Stretch<'_>>> {
    let mut groups: BTreeMap<(Vec<_>, &Input), Vec<Stretch>> = BTreeMap::new();
    let mut events: Vec<usize> = Vec::new();
    let steps = trace.steps.iter().enumerate();
    for (position, step) in steps.skip(trace.steps.len().saturating_sub(MAX_STEPS)) {
        if trace.has_gap_before(position) || trace.is_restart(position) {
            events.clear();
        }
        let context = events.len().checked_sub(length.max(1)).map(|first| &events[first..]);
        if let Some(context) = context.filter(|context| position - context[0] <= MAX_STRETCH) {
            let previous = &trace.steps[context[context.len() - 1]];
            let stretch = Stretch {
                steps: context[0]..position + 1,
                answer: Some(&step.output).filter(|answer| !answer.matches(&previous.output)),
                quiet: trace.steps[context[0]..position].iter().filter_map(as_suspect).collect(),
            };
            let key = context[..length].iter().map(|&p| &trace.steps[p]);
            let key = key.map(|step| (&step.input, &step.output)).collect();
            if length > 0 || previous.input == step.input {
                groups.entry((key, &step.input)).or_default().push(stretch);
            }
        }
        if step.output.label().is_event() {
            events.push(position);
        }
    }
    groups.into_values().filter(|group| group.len() > MIN_UNANIMOUS).collect()
}

/// The case against one quiet answer, and the logarithm of the odds that it is chance. With
/// `alone`, stretches that have other quiet answers are left out.
fn weigh(contexts: &[Vec<Stretch>], suspect: Suspect, alone: bool) -> Option<(f64, QuietChange)> {
    let (mut odds, mut usual, mut unusual) = (0.0, 0, 0);
    let mut example: Option<[&Range<usize>; 2]> = None;
    for group in contexts {
        let counted = group.iter().filter(|s| !alone || s.quiet.iter().all(|q| *q == suspect));
        let (with, without): (Vec<_>, Vec<_>) = counted.partition(|s| s.quiet.contains(&suspect));
        let Some(plain) = without.iter().min_by_key(|stretch| stretch.steps.len()) else {
            continue;
        };
        let is_odd = |stretch: &&Stretch| match (stretch.answer, plain.answer) {
            (Some(a), Some(b)) => !a.matches(b),
            (a, b) => a != b,
        };
        let odd: Vec<_> = with.iter().copied().filter(is_odd).collect();
        if without.iter().any(is_odd) {
            odds +=
                if with.is_empty() { 0.0 } else { VARYING_CONTEXT + (odd.len() as f64).ln_1p() };
        } else if without.len() >= MIN_UNANIMOUS && !odd.is_empty() {
            let all = with.len() + without.len();
            let by_chance = |n| ((with.len() - n) as f64 / (all - n) as f64).ln();
            odds += (0..odd.len()).map(by_chance).sum::<f64>();
            (usual, unusual) = (usual + without.len(), unusual + odd.len());
            let pairs = odd.into_iter().map(|odd| [&plain.steps, &odd.steps]).chain(example);
            example = pairs.min_by_key(|[plain, odd]| plain.len() + odd.len());
        }
    }
    let ([without, with], (suspect, label)) = (example?.map(Range::clone), suspect);
    Some((odds, QuietChange { suspect, label, without, with, usual, unusual }))
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::model::Value;
    use crate::search::{Random, seeded};

    /// Input 0 shows a number, and the others are silent. `effect` changes the number.
    fn blamed(effect: impl Fn(InputId, i64, &mut Random) -> i64) -> Option<InputId> {
        let (mut random, mut value) = (seeded(1), 0);
        let step = |_| {
            let id = random.random_range(0..6usize).saturating_sub(2);
            value = effect(id, value, &mut random);
            let shown = Output::Event { id: 0, args: vec![Value::Int(value)] };
            Step { input: Input::plain(id), output: if id == 0 { shown } else { Output::Silent } }
        };
        let trace = Trace { steps: (0..600).map(step).collect(), breaks: Vec::new() };
        find(&trace).map(|change| change.suspect)
    }

    #[test]
    fn a_value_that_never_recurs_gives_the_culprit_away() {
        assert_eq!(blamed(|id, value, _| value + i64::from(id == 2)), Some(2));
    }

    #[test]
    fn two_culprits_do_not_cover_for_each_other() {
        let blamed = blamed(|id, value, _| value + [0, 0, 1, 1000][id]);
        assert!(matches!(blamed, Some(2 | 3)), "{blamed:?}");
    }

    #[test]
    fn noise_is_not_blamed_on_a_quiet_step() {
        assert_eq!(blamed(|_, value, _| value), None);
        for odds in [2, 5, 10, 15, 20, 30, 50] {
            assert_eq!(blamed(|_, value, r| value + i64::from(r.random_ratio(1, odds))), None);
        }
    }
}
