//! Typed, seeded genetic programming: the search for expressions too large to enumerate.
//!
//! A program is an [`Expr`] whose `Local(i)` stands for the `i`th terminal, so that the model's
//! evaluator runs it on an example as it runs a function's body on its arguments.

mod breed;
mod grammar;
mod problem;
mod simplify;

use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_chacha::ChaCha8Rng;

use crate::model::{Expr, ExprKind, Library, Type, Value};
use breed::Breeder;
use grammar::Grammar;
use problem::{Individual, Problem};

/// Small populations with restarts find exact programs sooner than one large one.
const POPULATION: usize = 200;
/// Generations without progress after which the population has converged and starts afresh.
const PATIENCE: usize = 15;
/// Programs are scored on this many examples, and then on those that refuted an apparent solution.
const FIRST_CASES: usize = 24;
const CASES_PER_REFUTATION: usize = 4;
/// `a < b` is no lookup table, however few the examples. Each further node must be earned by two
/// examples.
const FREE_NODES: usize = 3;
const EXAMPLES_PER_NODE: usize = 2;

/// A building block, with its value on every example.
pub struct Terminal {
    pub expr: Expr,
    pub ty: Type,
    pub values: Vec<Value>,
}

/// An expression that gives `target` on every example, built from the terminals, the library and
/// literals. `budget` counts evaluations of one node on one example.
pub fn evolve(
    terminals: &[Terminal],
    target: &[Value],
    library: &Library,
    budget: usize,
    seed: u64,
) -> Option<Expr> {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let grammar = Grammar::new(terminals, target.first()?.ty(), target, library);
    let mut problem = Problem::new(terminals, target, library, budget);
    problem.examples.shuffle(&mut rng);
    problem.cases = problem.examples.len().min(FIRST_CASES);
    let largest = FREE_NODES + problem.examples.len() / EXAMPLES_PER_NODE;
    let mut breeder = Breeder { grammar: &grammar, rng };
    while problem.has_budget() {
        let Some(exact) = run_population(&mut breeder, &mut problem) else { continue };
        let mut program = simplify::simplify(exact, &grammar, &mut problem);
        if size(&program) <= largest {
            program.rewrite(&mut |node| {
                if let ExprKind::Local(index) = node.kind {
                    *node = terminals[index].expr.clone();
                }
            });
            return Some(program);
        }
    }
    None
}

/// Evolves one population until a program is exact or the best stops improving.
fn run_population(breeder: &mut Breeder, problem: &mut Problem) -> Option<Expr> {
    let mut programs: Vec<Expr> = (0..POPULATION).map(|_| breeder.random_program()).collect();
    let (mut record, mut idle) = (f64::INFINITY, 0);
    while idle < PATIENCE && problem.has_budget() {
        let population: Vec<Individual> = programs.into_iter().map(|p| problem.score(p)).collect();
        let best = population.iter().min_by(|a, b| a.compare(b))?;
        (record, idle) = if best.error < record { (best.error, 0) } else { (record, idle + 1) };
        if best.error == 0.0 {
            let solution = best.with_offset();
            if !problem.add_refuting_cases(&solution, CASES_PER_REFUTATION) {
                return Some(solution);
            }
            record = f64::INFINITY;
        }
        programs = vec![best.program.clone()];
        programs.extend((1..POPULATION).map(|_| breeder.offspring(&population, problem)));
    }
    None
}

fn size(program: &Expr) -> usize {
    let mut nodes = 0;
    program.visit(&mut |_| nodes += 1);
    nodes
}

/// A program's nodes, parents first.
fn nodes(program: &Expr) -> Vec<&Expr> {
    let mut nodes = Vec::new();
    program.visit(&mut |node| nodes.push(node));
    nodes
}

/// A copy of `program` with `part` in place of the node at `position` in [`nodes`].
fn replaced(program: &Expr, mut position: usize, part: Expr) -> Expr {
    let mut copy = program.clone();
    let mut pending = vec![&mut copy];
    while let Some(node) = pending.pop() {
        if position == 0 {
            *node = part;
            break;
        }
        position -= 1;
        pending.extend(node.children_mut().into_iter().rev());
    }
    copy
}

#[cfg(test)]
mod tests;
