//! Fits guards and outputs to the examples of one state and input, and gives their description
//! length.

use std::cell::Cell;
use std::hash::Hash;

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::classify::classify;
use super::frame::{ExampleSet, Frame, MOST_EXAMPLES};
use super::regress::Target;
use super::terms::Terms;
use super::{Branch, Example, bits};
use crate::model::{BinaryOp, Expr, ExprKind, Guard, Label, Machine, RegisterId, Value};

/// Examples that a fit starts from. More are drawn in where it turns out to be wrong.
const FIRST_SAMPLE: usize = 64;
const EXAMPLES_ADDED_A_ROUND: usize = 16;
/// Refusal usually depends on the state alone, so mixing it with acceptance hints at two states.
const MIXED_REFUSAL: f64 = 8.0;
/// Checking an example with the evaluator takes as long as looking at this many values in a column.
pub const CHECKING_WORK: usize = 20;

/// A decision list for one state and input.
#[derive(Clone, Debug, Default)]
pub struct Fit {
    /// One for each label that is ever chosen. The last has no guard.
    pub branches: Vec<Branch>,
    /// The description length of the examples: the branches, and whatever they get wrong.
    pub bits: f64,
    /// Positions of the examples that it gets wrong.
    pub misfits: Vec<usize>,
}

impl Fit {
    /// Its bits, with the surcharge for being wrong.
    pub fn description_length(&self) -> f64 {
        self.bits + bits::wrongness(self.misfits.len())
    }

    /// Whether it has exceptions, or more comparisons than one guard of two would take.
    pub fn is_patched(&self) -> bool {
        !self.misfits.is_empty() || self.patches() > 1
    }

    /// Its exceptions, and its comparisons beyond the fewest that could tell its branches apart.
    /// The entries of a table over an enum are not counted.
    pub fn patches(&self) -> usize {
        let is_entry = |right: &Expr| matches!(right.kind, ExprKind::Literal(Value::Variant(..)));
        let comparisons = self.count(|part| matches!(part, ExprKind::Binary(op, _, right) if op.is_comparison() && !is_entry(right)));
        self.misfits.len() + (comparisons + 1).saturating_sub(self.branches.len())
    }

    /// Whether it has an `if`, a `&&` or a `||`, which one better term might replace.
    pub fn is_compound(&self) -> bool {
        self.count(|part| {
            matches!(part, ExprKind::If(..) | ExprKind::Binary(BinaryOp::And | BinaryOp::Or, ..))
        }) > 0
    }

    /// Whether it reads a register from `first` on.
    pub fn reads_from(&self, first: RegisterId) -> bool {
        self.count(|part| matches!(part, ExprKind::Register(id) if *id >= first)) > 0
    }

    fn count(&self, is_counted: impl Fn(&ExprKind) -> bool) -> usize {
        let mut count = 0;
        for branch in &self.branches {
            for expr in branch.guard.condition().into_iter().chain(&branch.args) {
                expr.visit(&mut |part| count += usize::from(is_counted(&part.kind)));
            }
        }
        count
    }

    pub fn branch(&self, label: Label) -> Option<&Branch> {
        self.branches.iter().find(|branch| branch.label == label)
    }

    /// The position of the branch that an example takes, unless a guard fails to evaluate.
    pub fn choose(&self, context: &Machine, example: &Example) -> Option<usize> {
        let params = &context.interface.inputs[example.input.id].params;
        for (index, branch) in self.branches.iter().enumerate() {
            let holds = match branch.guard.condition() {
                None => true,
                Some(guard) if example.lacks(guard, params) => {
                    branch.label == example.output.label()
                }
                Some(guard) => example.eval(context, guard)?.is_true(),
            };
            if holds {
                return Some(index);
            }
        }
        None
    }

    /// How many parts of an example it gets wrong: the label, and each argument under the right
    /// label.
    pub fn errors(&self, context: &Machine, example: &Example) -> usize {
        let own = self.branches.iter().position(|branch| branch.label == example.output.label());
        let is_wrong = |index: &usize| {
            own.is_none_or(|own| !self.branches[own].gives(context, example, *index))
        };
        let is_mislabelled = own.is_none() || self.choose(context, example) != own;
        usize::from(is_mislabelled) + (0..example.output.args().len()).filter(is_wrong).count()
    }

    pub fn predicts(&self, context: &Machine, example: &Example) -> bool {
        self.choose(context, example).map(|index| &self.branches[index]).is_some_and(|branch| {
            branch.label == example.output.label()
                && (0..branch.args.len()).all(|index| branch.gives(context, example, index))
        })
    }
}

/// The values that it has to look at are added to `work`.
pub fn fit(context: &Machine, terms: &Terms, examples: &[Example], work: &Cell<u64>) -> Fit {
    let mut sample = first_sample(examples);
    let mut best = fit_sample(context, terms, examples, &sample, work);
    let mut misfits = best.misfits.clone();
    loop {
        let (known, fresh): (Vec<usize>, Vec<usize>) =
            misfits.iter().partition(|example| sample.contains(example));
        // A fit that is wrong even on its own sample gains nothing from a larger one.
        let is_hopeless = known.len() > EXAMPLES_ADDED_A_ROUND / 2;
        if fresh.is_empty() || is_hopeless || sample.len() + EXAMPLES_ADDED_A_ROUND > MOST_EXAMPLES
        {
            return best;
        }
        sample.extend(spread(&fresh, EXAMPLES_ADDED_A_ROUND));
        let next = fit_sample(context, terms, examples, &sample, work);
        misfits.clone_from(&next.misfits);
        if next.description_length() < best.description_length() {
            best = next;
        }
    }
}

/// An even share of the examples of each label.
pub fn first_sample(examples: &[Example]) -> Vec<usize> {
    if examples.len() <= FIRST_SAMPLE {
        return (0..examples.len()).collect();
    }
    let by_label = grouped(0..examples.len(), |index| examples[index].output.label());
    let share = (FIRST_SAMPLE / by_label.len()).max(1);
    by_label.values().flat_map(|group| spread(group, share)).take(FIRST_SAMPLE).collect()
}

/// The examples of each kind, in the order in which the kinds first occur.
pub fn grouped<Kind: Eq + Hash>(
    examples: impl IntoIterator<Item = usize>,
    kind: impl Fn(usize) -> Kind,
) -> IndexMap<Kind, Vec<usize>, FxBuildHasher> {
    let mut groups: IndexMap<Kind, Vec<usize>, _> = IndexMap::default();
    examples.into_iter().for_each(|example| groups.entry(kind(example)).or_default().push(example));
    groups
}

/// Up to `count` items, evenly spaced.
pub fn spread<T: Copy>(items: &[T], count: usize) -> impl Iterator<Item = T> {
    let count = count.min(items.len());
    (0..count).map(move |index| items[index * items.len() / count])
}

/// The examples of a frame, by label.
pub fn labels(frame: &Frame) -> IndexMap<Label, ExampleSet, FxBuildHasher> {
    let mut labels: IndexMap<Label, ExampleSet, _> = IndexMap::default();
    for (index, example) in frame.examples.iter().enumerate() {
        *labels.entry(example.output.label()).or_default() |= 1 << index;
    }
    labels.sort_keys();
    labels
}

/// The output parameters of the examples with one label.
pub fn targets<'a>(frame: &'a Frame, label: Label, examples: ExampleSet) -> Vec<Target<'a>> {
    let Label::Event(output) = label else { return Vec::new() };
    let params = frame.context.interface.outputs[output].params.iter().enumerate();
    params.map(|(index, param)| Target::new(frame, examples, index, param.register)).collect()
}

fn fit_sample(
    context: &Machine,
    terms: &Terms,
    examples: &[Example],
    sample: &[usize],
    work: &Cell<u64>,
) -> Fit {
    let frame = Frame::new(context, terms, sample.iter().map(|&index| examples[index]).collect());
    let labels = labels(&frame);
    let decision = classify(&frame, &labels.values().copied().collect::<Vec<_>>(), f64::MAX);
    let mut fit = Fit { bits: decision.bits, ..Fit::default() };
    if labels.len() > 1 && labels.contains_key(&Label::Refused) {
        fit.bits += MIXED_REFUSAL;
    }
    let mut wrong = vec![false; examples.len()];
    for rule in decision.rules(&frame) {
        let Some((&label, &own)) = labels.get_index(rule.class) else { continue };
        let guard = rule.condition.map_or(Guard::Else, Guard::When);
        let mut branch = Branch { guard, label, args: Vec::new() };
        for (index, target) in targets(&frame, label, own).into_iter().enumerate() {
            let formula = target.regress();
            branch.args.push(formula.expr);
            let (mut count, mut misses) = (0, 0);
            for (position, example) in
                examples.iter().enumerate().filter(|(_, example)| example.output.label() == label)
            {
                count += 1;
                if !branch.gives(context, example, index) {
                    (misses, wrong[position]) = (misses + 1, true);
                }
            }
            fit.bits += formula.bits + target.miss_bits(misses, count);
        }
        fit.branches.push(branch);
    }
    if let [only] = fit.branches.as_mut_slice() {
        only.guard = Guard::Always;
    }
    let mut exceptions = 0;
    for (position, example) in examples.iter().enumerate() {
        if fit
            .choose(context, example)
            .is_none_or(|index| fit.branches[index].label != example.output.label())
        {
            (exceptions, wrong[position]) = (exceptions + 1, true);
            if fit.branch(example.output.label()).is_none() {
                fit.bits += example.output.args().iter().map(bits::literal).sum::<f64>();
            }
        }
    }
    fit.bits += bits::exceptions(exceptions, examples.len());
    fit.misfits = (0..examples.len()).filter(|&position| wrong[position]).collect();
    work.update(|work| work + (frame.work() + CHECKING_WORK * examples.len()) as u64);
    fit
}
