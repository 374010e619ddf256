//! The general search, for examples that the term bank explains badly.
//!
//! It proposes terms. Whether they join the term bank is for the ordinary fit to decide, by its
//! cost.

use std::cmp::Ordering;

use indexmap::IndexSet;

use super::atoms::span;
use super::enumerate::{Enumeration, Values, WIDTH};
use super::fit::{Fit, labels, spread, targets};
use super::frame::{ExampleSet, Frame, members, size};
use super::genetic::{Terminal, evolve};
use super::regress::Target;
use super::terms::Combine;
use super::{bits, keyed, polynomial, shapes};
use crate::model::{Builtin, Expr, ExprKind, Label, Type, Value};

/// Terms built in one enumeration: all with three leaves and most with four, over five variables.
const ENUMERATION_BUDGET: usize = 250_000;
/// Node evaluations for genetic programming, which takes about as long as the enumeration.
const EVOLUTION_BUDGET: usize = 2_000_000;
/// What one search counts as, in values looked at.
pub const WORK: usize = 2 * ENUMERATION_BUDGET * WIDTH;
/// With fewer examples than this, some large term always fits by chance.
const FEWEST_EXAMPLES: usize = 6;
/// A formula or decision this cheap has nothing to gain from larger terms.
const GOOD_ENOUGH_BITS: f64 = 20.0;
/// The best partial finds that are proposed when nothing fits whole.
const PARTIAL_FINDS: usize = 3;
/// The largest or the smallest value may be a limit if this many examples have it.
const EXAMPLES_AT_A_CLAMP: usize = 3;

pub type Find = (Expr, Type);

/// Terms that may explain the frame better than `fit` does. `effort` multiplies the budgets.
pub fn propose(frame: &Frame, fit: &Fit, effort: usize, seed: u64) -> Vec<Find> {
    let formulas = formulas(frame, fit);
    let search =
        Search { frame, operands: [variables(frame), formulas.clone()].concat(), effort, seed };
    let labels = labels(frame);
    let mut finds = formulas;
    for (&label, &examples) in &labels {
        for target in
            targets(frame, label, examples).iter().filter(|_| size(examples) >= FEWEST_EXAMPLES)
        {
            finds.extend(search.for_output(target));
        }
    }
    let params = &frame.terms.params;
    let guards = fit.branches.iter().filter_map(|branch| branch.guard.condition());
    let costliest = guards.map(|guard| bits::expression(guard, params)).fold(0.0, f64::max);
    let mislabels = frame.examples.iter().any(|example| {
        fit.choose(frame.context, example)
            .is_none_or(|i| fit.branches[i].label != example.output.label())
    });
    if frame.examples.len() >= 2 * FEWEST_EXAMPLES && (mislabels || costliest > GOOD_ENOUGH_BITS) {
        let classes = if labels.len() == 2 { 1 } else { labels.len() };
        for &inside in labels.values().take(classes) {
            finds.extend(search.ratios(inside, frame.all_examples() & !inside));
            finds.extend(search.for_guard(inside, frame.all_examples() & !inside));
        }
    }
    finds
}

fn variables(frame: &Frame) -> Vec<Find> {
    let is_variable = |id: usize, expr: &Expr| {
        id < frame.terms.variables || matches!(expr.kind, ExprKind::Call(..))
    };
    let terms = frame.terms.all.iter().enumerate();
    let usable = terms.filter(|(id, term)| term.ty.is_numeric() && is_variable(*id, &term.expr));
    let known =
        usable.filter(|(id, _)| frame.column(*id).is_some_and(|c| !c.iter().any(|x| x.is_nan())));
    known.map(|(_, term)| (term.expr.clone(), term.ty)).collect()
}

/// What a transition computes for its output is often what its guard checks, or its magnitude.
fn formulas(frame: &Frame, fit: &Fit) -> Vec<Find> {
    let mut found = Vec::new();
    for branch in &fit.branches {
        let Label::Event(output) = branch.label else { continue };
        let interface = &frame.context.interface;
        for (param, arg) in interface.outputs[output].params.iter().zip(&branch.args) {
            let ty = interface.type_of(param);
            if ty.is_numeric()
                && matches!(
                    arg.kind,
                    ExprKind::Binary(..) | ExprKind::Builtin(..) | ExprKind::If(..)
                )
            {
                found.push((arg.clone(), ty));
                if frame.evaluate(arg).iter().any(|x| *x < 0.0) {
                    found.push((Expr::builtin(Builtin::Abs, vec![arg.clone()]), ty));
                }
            }
        }
    }
    found
}

/// The examples that are left beside the widest piece, beside the values at which it may be
/// clamped, beside the variables at which it may be, and beside the cases of a key that have
/// formulas.
fn remainders(frame: &Frame, target: &Target) -> IndexSet<ExampleSet> {
    let beside_widest = target.examples & !target.widest_piece(target.examples).covers;
    let clamps =
        target.clamps().into_iter().filter(|clamp| size(clamp.covers) >= EXAMPLES_AT_A_CLAMP);
    let unclamped = clamps.fold(target.examples, |left, clamp| left & !clamp.covers);
    let is_smaller = 4 * size(beside_widest) <= 3 * size(target.examples);
    let copies =
        frame.terms.of_type(target.ty, frame.terms.variables).into_iter().filter_map(|id| {
            let column = frame.values(id);
            let beyond = |order| {
                frame.select(target.examples, |example| {
                    column[example].total_cmp(&target.column[example]) == order
                })
            };
            let is_bound = beyond(Ordering::Less) == 0 || beyond(Ordering::Greater) == 0;
            Some(beyond(Ordering::Equal)).filter(|_| is_bound)
        });
    let unbounded = copies.fold(unclamped, |left, copied| left & !copied);
    let all = is_smaller
        .then_some(beside_widest)
        .into_iter()
        .chain([unclamped, unbounded])
        .chain(keyed::odd_cases(frame, target));
    all.filter(|rest| *rest != target.examples && size(*rest) >= FEWEST_EXAMPLES).collect()
}

struct Search<'a> {
    frame: &'a Frame<'a>,
    operands: Vec<Find>,
    effort: usize,
    seed: u64,
}

/// The few best terms so far. The first to reach a score keeps its place, being the smallest.
struct Podium {
    places: Vec<(usize, Find)>,
    least: usize,
}

impl Podium {
    fn offer(&mut self, score: usize, find: impl FnOnce() -> Find) {
        if score > self.least {
            let place = self.places.partition_point(|(other, _)| *other >= score);
            self.places.insert(place, (score, find()));
            self.places.truncate(PARTIAL_FINDS);
            if self.places.len() == PARTIAL_FINDS {
                self.least = self.places[PARTIAL_FINDS - 1].0;
            }
        }
    }

    fn finds(self) -> Vec<Find> {
        self.places.into_iter().map(|(_, find)| find).collect()
    }
}

impl Search<'_> {
    fn for_output(&self, target: &Target) -> Vec<Find> {
        let current = target.regress();
        if current.covers == target.examples && current.bits <= GOOD_ENOUGH_BITS {
            return Vec::new();
        }
        let Some(values) = target.values() else { return Vec::new() };
        if target.ty == Type::Bool {
            let inside =
                self.frame.select(target.examples, |example| target.column[example] == 1.0);
            return self.for_guard(inside, target.examples & !inside);
        }
        let (mut finds, mut is_whole) = (Vec::new(), false);
        if target.ty.is_numeric() {
            (finds, is_whole) = self.term_for(target, target.examples);
            for rest in remainders(self.frame, target) {
                if !is_whole {
                    let (more, covers_rest) = self.term_for(target, rest);
                    finds.extend(more);
                    is_whole = covers_rest;
                }
            }
        }
        if !is_whole && current.covers != target.examples {
            finds.extend(self.evolve(target.examples, &values).map(|expr| (expr, target.ty)));
        }
        finds
    }

    /// Terms that give the target in some shape, or else those that give it on the most examples.
    fn term_for(&self, target: &Target, examples: ExampleSet) -> (Vec<Find>, bool) {
        let all: Vec<usize> = members(examples).collect();
        let sample: Vec<usize> = spread(&all, WIDTH).collect();
        let is_right = |expr: &Expr| self.fits_in_some_shape(expr, target, &all);
        let plain = variables(self.frame)
            .into_iter()
            .filter(|(expr, ty)| *ty == target.ty && !matches!(expr.kind, ExprKind::Old(_)));
        let plain: Vec<Expr> = plain.map(|(expr, _)| expr).collect();
        match polynomial::find(self.frame, &plain, target, &all, &is_right) {
            Some(sum) => (vec![(sum, target.ty)], true),
            None => self.enumerate_output(target, &sample, &is_right),
        }
    }

    fn enumerate_output(
        &self,
        target: &Target,
        sample: &[usize],
        is_right: &dyn Fn(&Expr) -> bool,
    ) -> (Vec<Find>, bool) {
        let wanted: Vec<f64> = sample.iter().map(|&example| target.column[example]).collect();
        let mut podium = Podium { places: Vec::new(), least: sample.len() / 3 };
        let (mut whole, mut points) = (None, Vec::new());
        let mut terms = Enumeration::new(self.frame, sample, &self.operands, Some(target.ty));
        terms.run(ENUMERATION_BUDGET * self.effort, &mut |terms, candidate| {
            if candidate.ty != target.ty {
                return false;
            }
            points.clear();
            points.extend(candidate.values.iter().copied().zip(wanted.iter().copied()));
            if shapes::solve(&points, target.ty, false, f64::MAX).is_some() {
                let expr = terms.expr(candidate);
                if is_right(&expr) {
                    whole = Some((expr, target.ty));
                    return true;
                }
            }
            let right = points.iter().filter(|(t, y)| shapes::agree(*t, *y, target.ty)).count();
            podium.offer(right, || (terms.expr(candidate), target.ty));
            false
        });
        whole.map_or_else(|| (podium.finds(), false), |find| (vec![find], true))
    }

    fn fits_in_some_shape(&self, expr: &Expr, target: &Target, examples: &[usize]) -> bool {
        let column = self.frame.evaluate(expr);
        let points: Vec<_> =
            examples.iter().map(|&example| (column[example], target.column[example])).collect();
        points.iter().all(|point| point.0.is_finite())
            && shapes::solve(&points, target.ty, false, f64::MAX).is_some()
    }

    /// The quotients of two variables that come closest to separating the sets. `a < 25 * b` is a
    /// common half of a guard, and larger terms would crowd it out.
    fn ratios(&self, inside: ExampleSet, outside: ExampleSet) -> Vec<Find> {
        let mut podium = Podium { places: Vec::new(), least: 0 };
        let pairs = self.operands.iter().flat_map(|a| self.operands.iter().map(move |b| (a, b)));
        for ((a, ty), (b, _)) in pairs.filter(|(a, b)| a.1 == b.1 && a.0 != b.0) {
            let ratio = Combine::Div.expr(a.clone(), b.clone());
            let column = self.frame.evaluate(&ratio);
            let on = |examples: ExampleSet| {
                members(examples).map(|example| column[example]).collect::<Vec<f64>>()
            };
            if column.iter().all(|x| x.is_finite()) {
                podium.offer(separation(&on(inside), &on(outside)), || (ratio, *ty));
            }
        }
        podium.finds()
    }

    /// A term on which a threshold or an equality separates the two sets, or else those that
    /// come closest and may do so in a conjunction.
    fn for_guard(&self, inside: ExampleSet, outside: ExampleSet) -> Vec<Find> {
        let (ins, outs): (Vec<usize>, Vec<usize>) =
            (members(inside).collect(), members(outside).collect());
        if ins.len().min(outs.len()) < FEWEST_EXAMPLES / 2 {
            return Vec::new();
        }
        let split = ins.len().min((WIDTH / 2).max(WIDTH.saturating_sub(outs.len())));
        let sample: Vec<usize> = spread(&ins, split).chain(spread(&outs, WIDTH - split)).collect();
        let mut podium = Podium { places: Vec::new(), least: 0 };
        // Checking on all examples is slow, so it is kept for terms that do well on the sample.
        let (mut checks_left, mut is_whole) = (ENUMERATION_BUDGET / 100, false);
        let mut terms = Enumeration::new(self.frame, &sample, &self.operands, None);
        terms.run(ENUMERATION_BUDGET * self.effort, &mut |terms, candidate| {
            let values: &Values = &candidate.values;
            if separation(&values[..split], &values[split..sample.len()]) < PROMISING {
                return false;
            }
            let expr = terms.expr(candidate);
            let column = self.frame.evaluate(&expr);
            if column.iter().any(|x| x.is_infinite()) {
                return false;
            }
            let on = |examples: &[usize]| {
                examples.iter().map(|&example| column[example]).collect::<Vec<f64>>()
            };
            let score = separation(&on(&ins), &on(&outs));
            podium.offer(score, || (expr, candidate.ty));
            (checks_left, is_whole) = (checks_left - 1, score == SEPARATED);
            is_whole || checks_left == 0
        });
        let mut finds = podium.finds();
        if is_whole {
            finds.truncate(1);
        } else {
            let truth: Vec<Value> = members(inside | outside)
                .map(|example| Value::Bool(inside >> example & 1 == 1))
                .collect();
            finds.extend(self.evolve(inside | outside, &truth).map(|expr| (expr, Type::Bool)));
        }
        finds
    }

    fn evolve(&self, examples: ExampleSet, target: &[Value]) -> Option<Expr> {
        let frame = self.frame;
        let terminal = |term: &super::terms::Term| {
            let known = |example: usize| {
                Some(&frame.examples[example]).filter(|r| !r.lacks(&term.expr, &frame.terms.params))
            };
            let values =
                members(examples).map(|example| known(example)?.eval(frame.context, &term.expr));
            Some(Terminal {
                expr: term.expr.clone(),
                ty: term.ty,
                values: values.collect::<Option<_>>()?,
            })
        };
        let terminals: Vec<Terminal> =
            frame.terms.all[..frame.terms.variables].iter().filter_map(terminal).collect();
        evolve(
            &terminals,
            target,
            &frame.context.library,
            EVOLUTION_BUDGET * self.effort,
            self.seed,
        )
    }
}

/// Separation is in thousandths.
const SEPARATED: usize = 1000;
const PROMISING: usize = 800;

/// The largest share of one side that a single test excludes while it keeps all of the other.
fn separation(a: &[f64], b: &[f64]) -> usize {
    let excluded = |kept: &[f64], others: &[f64]| {
        let (low, high) = span(kept.iter().copied());
        let below = others.iter().filter(|&&x| x < low).count();
        let above = others.iter().filter(|&&x| x > high).count();
        SEPARATED * if low == high { below + above } else { below.max(above) } / others.len().max(1)
    };
    excluded(a, b).max(excluded(b, a))
}
