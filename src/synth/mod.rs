//! Samples to expressions: the paper's Generalise.
//!
//! The examples of one state and input are explained by the guards and outputs that take the fewest
//! bits to write down. A bank of small terms with solved constants serves most examples at once.
//! Where it does not, enumeration and then genetic programming find terms that join the term bank.

mod alternatives;
mod atoms;
pub mod bits;
mod bounds;
mod classify;
mod conjunction;
mod decision;
mod enumerate;
mod fit;
mod frame;
pub mod genetic;
mod keyed;
pub mod least_squares;
mod polynomial;
mod quotient;
mod regress;
mod shapes;
mod strings;
pub mod style;
mod term_search;
mod terms;
#[cfg(test)]
mod tests;

pub use alternatives::Disagreement;
pub use atoms::number;
pub use bounds::{narrowed, tightened};
pub use classify::entropy;
pub use fit::{CHECKING_WORK, Fit, grouped, spread};
pub use polynomial::written;

use std::cell::Cell;
use std::rc::Rc;

use crate::model::{
    Expr, ExprKind, Guard, Input, InputId, Label, Machine, Output, Param, Reaction, RegisterId,
    StateId, Transition, Type, Value,
};
use frame::{Frame, MOST_EXAMPLES};
use terms::Terms;

/// A promoted term must save at least this many bits, or it is a coincidence among the thousands
/// that were tried.
const LEAST_SAVING: f64 = 4.0;
/// Where it leaves examples wrong, it must bring their cost down to this share.
const CLEAR_GAIN_RATIO: f64 = 0.7;

/// A guard that does not show is sought among terms as plain as `x - old(x)`.
const PLAIN_TERM_BITS: f64 = bits::PARAMETER + bits::SUM + bits::OLD;

/// One step, with the registers as they were before it.
#[derive(Clone, Copy)]
pub struct Example<'a> {
    pub registers: &'a [Value],
    /// The registers whose values are not to be trusted. An expression that reads one is taken to
    /// be right.
    pub unknown: &'a [RegisterId],
    pub input: &'a Input,
    pub output: &'a Output,
}

impl Example<'_> {
    pub fn eval(&self, context: &Machine, expr: &Expr) -> Option<Value> {
        context.scope(self.registers, self.input).eval(expr).ok()
    }

    pub fn holds(&self, context: &Machine, condition: &Expr) -> bool {
        context.scope(self.registers, self.input).holds(condition)
    }

    /// Whether the condition holds, and owes nothing to unknown registers.
    pub fn meets(&self, context: &Machine, condition: &Expr) -> bool {
        self.holds(context, condition)
            && !self.lacks(condition, &context.interface.inputs[self.input.id].params)
    }

    /// Whether the expression reads an unknown register.
    pub fn lacks(&self, expr: &Expr, params: &[Param]) -> bool {
        !self.unknown.is_empty()
            && match &expr.kind {
                ExprKind::Register(id) if params.iter().any(|p| p.register == *id) => false,
                ExprKind::Register(id) | ExprKind::Old(id) => self.unknown.contains(id),
                _ => expr.children().into_iter().any(|child| self.lacks(child, params)),
            }
    }
}

/// One line of a decision list: a transition without its target.
#[derive(Clone, Debug, PartialEq)]
pub struct Branch {
    pub guard: Guard,
    pub label: Label,
    pub args: Vec<Expr>,
}

impl Branch {
    pub fn transition(&self, input: InputId, target: StateId) -> Transition {
        let reaction = match self.label {
            Label::Event(output) => {
                Reaction::Emit { output, args: self.args.clone(), updates: Vec::new(), target }
            }
            Label::Silent => Reaction::Silent,
            Label::Refused => Reaction::Refused,
        };
        Transition::new(input, self.guard.clone(), reaction)
    }

    /// Whether one argument is right on an example that has this branch's label.
    pub fn gives(&self, context: &Machine, example: &Example, index: usize) -> bool {
        let arg = &self.args[index];
        example.lacks(arg, &context.interface.inputs[example.input.id].params)
            || example
                .eval(context, arg)
                .is_some_and(|value| value.matches(&example.output.args()[index]))
    }
}

/// Fits examples, and remembers the terms that it had to search for.
///
/// Examples that are given together are not empty and have the same input.
#[derive(Clone)]
pub struct Generaliser {
    /// The registers, constants and functions that expressions may use. Its states are ignored.
    pub context: Machine,
    terms: Vec<Terms>,
    /// Values looked at so far, by this and by its copies: the unit in which searches are budgeted.
    pub work: Rc<Cell<u64>>,
}

impl Generaliser {
    pub fn new(context: Machine) -> Self {
        let terms =
            (0..context.interface.inputs.len()).map(|id| Terms::new(&context, id)).collect();
        Generaliser { context, terms, work: Rc::default() }
    }

    /// The same generaliser with other hidden registers. Finds over the observable ones are kept.
    /// Each of `suggested` is a term for one input that later fits may use cheaply.
    pub fn with_context(&self, context: Machine, suggested: Vec<(InputId, Expr, Type)>) -> Self {
        let mut renewed = Generaliser { work: self.work.clone(), ..Generaliser::new(context) };
        for (input, expr, ty) in suggested {
            renewed.terms[input].suggest(expr, ty);
        }
        for (new, old) in renewed.terms.iter_mut().zip(&self.terms) {
            for (expr, ty) in &old.promoted {
                let observable = self.context.interface.registers.len();
                if expr.registers().iter().all(|id| *id < observable) {
                    new.promote(expr.clone(), *ty);
                }
            }
        }
        renewed
    }

    /// The best explanation that the present term bank gives.
    pub fn fit(&self, examples: &[Example]) -> Fit {
        self.fit_with(&self.terms[input_of(examples)], examples)
    }

    fn fit_with(&self, terms: &Terms, examples: &[Example]) -> Fit {
        fit::fit(&self.context, terms, examples, &self.work)
    }

    /// Searches for a better explanation of `examples` than `fit`: first with more intricate
    /// guards, then with new terms. Tells whether it found one, which later fits will then find
    /// too.
    pub fn enumerate_terms(
        &mut self,
        examples: &[Example],
        fit: &Fit,
        effort: usize,
        seed: u64,
    ) -> bool {
        let input = input_of(examples);
        let mut best = (fit.description_length(), self.terms[input].clone());
        let thorough = Terms { is_thorough: true, ..best.1.clone() };
        let intricate = self.fit_with(&thorough, examples);
        let is_convincing = intricate.misfits.is_empty() && intricate.bits <= examples.len() as f64;
        if !is_convincing || intricate.bits + LEAST_SAVING > fit.description_length() {
            self.work.update(|work| work + term_search::WORK as u64 * effort as u64);
            for (expr, ty) in
                term_search::propose(&self.frame(examples, &fit.misfits), fit, effort, seed)
            {
                let mut trial = best.1.clone();
                if trial.promote(expr, ty) {
                    self.keep_if_cheaper(trial, examples, &mut best);
                }
            }
        }
        self.keep_if_cheaper(Terms { is_thorough: true, ..best.1.clone() }, examples, &mut best);
        self.terms[input] = best.1;
        best.0 < fit.description_length()
    }

    /// Any mixture of examples gains a little from a wider search, so the gain must be clear: no
    /// example left wrong, or most of the cost gone.
    fn keep_if_cheaper(&self, trial: Terms, examples: &[Example], best: &mut (f64, Terms)) {
        let fit = self.fit_with(&trial, examples);
        let is_clear =
            fit.misfits.is_empty() || fit.description_length() <= CLEAR_GAIN_RATIO * best.0;
        if is_clear && fit.description_length() + LEAST_SAVING <= best.0 {
            *best = (fit.description_length(), trial);
        }
    }

    /// Forgets what enumeration added for an input, if its cells cost no more than `bits` without.
    pub fn relax(&mut self, cells: &[Vec<Example>], bits: f64) -> bool {
        let input = input_of(&cells[0]);
        let present = &self.terms[input];
        if !present.is_thorough && present.promoted.is_empty() {
            return false;
        }
        let mut fresh = Terms::new(&self.context, input);
        present.suggested.iter().for_each(|(expr, ty)| fresh.suggest(expr.clone(), *ty));
        let plain = present.is_thorough.then(|| Terms { is_thorough: false, ..present.clone() });
        let suffices = |terms: &Terms| {
            let cost =
                |examples: &Vec<Example>| self.fit_with(terms, examples).description_length();
            cells.iter().map(cost).sum::<f64>() < bits + LEAST_SAVING
        };
        let simpler = [fresh].into_iter().chain(plain).find(suffices);
        simpler.map(|terms| self.terms[input] = terms).is_some()
    }

    /// Conditions that no example has met, under which an explanation nearly as cheap as `fit`
    /// would answer differently.
    pub fn disagreements(&self, examples: &[Example], fit: &Fit) -> Vec<Disagreement> {
        alternatives::disagreements(&self.frame(examples, &[]), fit, examples)
    }

    /// The comparison that best explains why `inside` are not like most of `outside`, if one holds
    /// on all of them and is unlikely to by chance.
    pub fn common_ground(&self, inside: &[Example], outside: &[Example]) -> Option<Expr> {
        if inside.is_empty() || outside.is_empty() {
            return None;
        }
        let examples: Vec<Example> = spread(inside, MOST_EXAMPLES / 4)
            .chain(spread(outside, 3 * MOST_EXAMPLES / 4))
            .collect();
        let frame = Frame::new(&self.context, &self.terms[input_of(inside)], examples);
        let ours = frame
            .select(frame.all_examples(), |example| example < inside.len().min(MOST_EXAMPLES / 4));
        let others = frame.all_examples() & !ours;
        let saving = |atom: atoms::Atom| {
            let kept = frame::size(others & !atom.excludes);
            let told = entropy([frame::size(ours), frame::size(others)].into_iter())
                - entropy([frame::size(ours), kept].into_iter());
            let comparison = atom.settle(&frame, others);
            (told - comparison.bits, comparison)
        };
        // What `old` alone shows was in plain view one step earlier.
        let is_timely =
            |atom: &atoms::Atom| !matches!(frame.terms.all[atom.term].expr.kind, ExprKind::Old(_));
        let best_within = |most_bits: f64| {
            let atoms =
                atoms::necessary(&frame, ours, others, most_bits).into_iter().filter(is_timely);
            let (saving, best) = atoms
                .map(&saving)
                .reduce(|best, next| if next.0 > best.0 { next } else { best })?;
            (saving > 0.0).then(|| best.expr(&frame))
        };
        // Rare examples are few and alike, so relations hold on them by chance. Parameters come
        // first.
        best_within(bits::PARAMETER).or_else(|| best_within(PLAIN_TERM_BITS))
    }

    /// Sorts examples by how they behave: by label, and by which formula gives each argument.
    /// Examples that no recurring formula explains share one kind.
    pub fn kinds(&self, examples: &[Example]) -> Vec<usize> {
        let frame = self.frame(examples, &[]);
        let mut pieces: Vec<(Label, usize, Vec<Expr>)> = Vec::new();
        for (label, own) in fit::labels(&frame) {
            for (index, target) in fit::targets(&frame, label, own).iter().enumerate() {
                pieces.push((label, index, target.pieces()));
            }
        }
        let mut kinds = indexmap::IndexSet::new();
        let kind = |example: &Example| {
            let own = pieces.iter().filter(|(label, ..)| *label == example.output.label());
            let which = own.map(|(_, index, formulas)| {
                let wanted = &example.output.args()[*index];
                formulas
                    .iter()
                    .position(|f| example.eval(&self.context, f).is_some_and(|v| v.matches(wanted)))
            });
            kinds.insert_full((example.output.label(), which.collect::<Vec<_>>())).0
        };
        examples.iter().map(kind).collect()
    }

    /// A frame of as many examples as fit in one, with the misfits well represented.
    fn frame<'a>(&'a self, examples: &[Example<'a>], misfits: &[usize]) -> Frame<'a> {
        let mut sample: Vec<usize> = (0..examples.len()).collect();
        if examples.len() > MOST_EXAMPLES {
            sample = fit::first_sample(examples);
            sample.extend(spread(misfits, MOST_EXAMPLES / 4));
            sample.extend(examples.len() - MOST_EXAMPLES / 4..examples.len());
            sample.sort_unstable();
            sample.dedup();
        }
        Frame::new(
            &self.context,
            &self.terms[input_of(examples)],
            sample.into_iter().map(|i| examples[i]).collect(),
        )
    }
}

fn input_of(examples: &[Example]) -> InputId {
    examples[0].input.id
}
