//! Selection, crossover and mutation. Every program made here is well typed.

use rand::RngExt;
use rand::seq::{IndexedRandom, SliceRandom};
use rand_chacha::ChaCha8Rng;

use super::grammar::{Grammar, Operator};
use super::problem::{Individual, Problem};
use super::{nodes, replaced, size};
use crate::model::{BinaryOp, Expr, ExprKind, Type, Value, apply_binary};

/// Nobody would write more on one transition, and the limit keeps bloat from eating the budget.
const MAX_NODES: usize = 25;
const MAX_FIRST_DEPTH: usize = 3;
const TOURNAMENT: usize = 5;
/// Most leaves of a written expression are names.
const NAME_SHARE: f64 = 0.7;
/// Mixes lopsided trees with full ones.
const EARLY_LEAF_SHARE: f64 = 0.3;
/// No part of `n % k == 0` is any fitter than chance, so it has to be drawn whole.
const DIVISIBILITY_SHARE: f64 = 0.15;

pub struct Breeder<'a> {
    pub grammar: &'a Grammar<'a>,
    pub rng: ChaCha8Rng,
}

impl Breeder<'_> {
    pub fn random_program(&mut self) -> Expr {
        let depth = self.rng.random_range(0..=MAX_FIRST_DEPTH);
        self.grow(self.grammar.result, depth)
    }

    /// A selected parent with one node replaced, by one of six equally likely variations.
    pub fn offspring(&mut self, population: &[Individual], problem: &Problem) -> Expr {
        let parent = self.select(population);
        let parts = nodes(parent);
        let position = self.rng.random_range(0..parts.len());
        let (old, ty) = (parts[position], self.grammar.type_of(parts[position]));
        let new = match self.rng.random_range(0..6) {
            0 => {
                let donor = self.select(population);
                self.part_of(donor, ty)
            }
            1 => self.part_of(old, ty),
            2 => self.wrap(old, ty),
            3 => self.swap_operator(old, ty),
            4 => self.tune(old, problem),
            _ => None,
        };
        let depth = self.rng.random_range(0..MAX_FIRST_DEPTH);
        let new = new.filter(|new| new != old).unwrap_or_else(|| self.grow(ty, depth));
        let child = replaced(parent, position, new);
        if size(&child) <= MAX_NODES { child } else { self.random_program() }
    }

    /// Tournaments favour programs that are close everywhere. Lexicase selection keeps those that
    /// alone get some case right, from which conditions and disjunctions are assembled.
    fn select<'p>(&mut self, population: &'p [Individual]) -> &'p Expr {
        let mut pool: Vec<&Individual> = population.iter().collect();
        if self.rng.random() {
            let mut cases: Vec<usize> = (0..population[0].errors.len()).collect();
            cases.shuffle(&mut self.rng);
            for case in cases {
                if pool.iter().any(|individual| individual.errors[case] == 0.0) {
                    pool.retain(|individual| individual.errors[case] == 0.0);
                }
            }
        }
        let entrants = (0..TOURNAMENT).filter_map(|_| pool.choose(&mut self.rng).copied());
        &entrants.min_by(|a, b| a.compare(b)).unwrap_or(&population[0]).program
    }

    fn grow(&mut self, ty: Type, depth: usize) -> Expr {
        if ty == Type::Bool
            && self.rng.random_bool(DIVISIBILITY_SHARE)
            && let Some(test) = self.divisibility()
        {
            return test;
        }
        let operator = self.grammar.productions(ty).operators.choose(&mut self.rng);
        let Some(operator) = operator.filter(|_| depth > 0) else { return self.leaf(ty) };
        let mut node = operator.template.clone();
        for (child, &ty) in node.children_mut().into_iter().zip(&operator.operands) {
            let early = self.rng.random_bool(EARLY_LEAF_SHARE);
            *child = self.grow(ty, if early { 0 } else { depth - 1 });
        }
        node
    }

    fn divisibility(&mut self) -> Option<Expr> {
        let ints = self.grammar.used_productions(Type::Int)?;
        let name = ints.names.choose(&mut self.rng)?.clone();
        let divisor = Expr::literal(ints.literals.choose(&mut self.rng)?.clone());
        let op = if self.rng.random() { BinaryOp::Eq } else { BinaryOp::Ne };
        Some(Expr::binary(op, Expr::binary(BinaryOp::Rem, name, divisor), Expr::int(0)))
    }

    fn leaf(&mut self, ty: Type) -> Expr {
        let productions = self.grammar.productions(ty);
        match productions.names.choose(&mut self.rng) {
            Some(name) if ty == Type::Bool || self.rng.random_bool(NAME_SHARE) => name.clone(),
            // A literal condition decides nothing.
            None if ty == Type::Bool && !productions.operators.is_empty() && self.rng.random() => {
                self.comparison()
            }
            _ => {
                let literal = productions.literals.choose(&mut self.rng);
                Expr::literal(literal.cloned().unwrap_or_else(|| ty.default_value()))
            }
        }
    }

    fn comparison(&mut self) -> Expr {
        let compares = |operator: &Operator| !operator.operands.contains(&Type::Bool);
        let Some(operator) = self.operator(Type::Bool, compares) else {
            return Expr::literal(Value::Bool(true));
        };
        let mut node = operator.template;
        for (child, ty) in node.children_mut().into_iter().zip(operator.operands) {
            *child = self.leaf(ty);
        }
        node
    }

    fn operator(&mut self, ty: Type, suits: impl Fn(&Operator) -> bool) -> Option<Operator> {
        let all = self.grammar.productions(ty).operators.iter();
        let suitable: Vec<&Operator> = all.filter(|operator| suits(operator)).collect();
        suitable.choose(&mut self.rng).map(|&operator| operator.clone())
    }

    fn part_of(&mut self, donor: &Expr, ty: Type) -> Option<Expr> {
        let mut parts = nodes(donor);
        parts.retain(|part| self.grammar.type_of(part) == ty);
        parts.choose(&mut self.rng).map(|&part| part.clone())
    }

    /// `old` as one operand of a new node.
    fn wrap(&mut self, old: &Expr, ty: Type) -> Option<Expr> {
        let Operator { template: mut node, operands } =
            self.operator(ty, |operator| operator.operands.contains(&ty))?;
        let slots: Vec<usize> = (0..operands.len()).filter(|&slot| operands[slot] == ty).collect();
        let kept = *slots.choose(&mut self.rng)?;
        for (slot, child) in node.children_mut().into_iter().enumerate() {
            let depth = usize::from(operands[slot] == Type::Bool || self.rng.random());
            *child = if slot == kept { old.clone() } else { self.grow(operands[slot], depth) };
        }
        Some(node)
    }

    fn swap_operator(&mut self, old: &Expr, ty: Type) -> Option<Expr> {
        let children = old.children();
        let types: Vec<Type> = children.iter().map(|child| self.grammar.type_of(child)).collect();
        let mut node = self.operator(ty, |operator| operator.operands == types)?.template;
        for (slot, child) in node.children_mut().into_iter().zip(children) {
            *slot = child.clone();
        }
        Some(node)
    }

    /// Nudges a literal, or moves a comparison's threshold to a value that a case gives it.
    fn tune(&mut self, old: &Expr, problem: &Problem) -> Option<Expr> {
        match &old.kind {
            ExprKind::Binary(op, left, _) if op.is_comparison() => {
                let threshold = problem.value(left, self.rng.random_range(0..problem.cases))?;
                Some(Expr::binary(*op, (**left).clone(), Expr::literal(threshold)))
            }
            ExprKind::Literal(value) if value.ty().is_numeric() => {
                use BinaryOp::{Add, Div, Mul, Sub};
                let nudges =
                    [(Add, 1), (Sub, 1), (Add, 5), (Sub, 5), (Mul, 2), (Div, 2), (Div, 10)];
                let &(op, amount) = nudges.choose(&mut self.rng)?;
                let is_int = value.ty() == Type::Int;
                let amount = if is_int { Value::Int(amount) } else { Value::Float(amount as f64) };
                apply_binary(op, value, &amount).ok().map(Expr::literal)
            }
            _ => None,
        }
    }
}
