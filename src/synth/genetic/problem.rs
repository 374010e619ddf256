//! The examples to fit, and the fitness of a program on them.

use std::cmp::Ordering;

use indexmap::IndexSet;

use super::{Terminal, size};
use crate::model::{BinaryOp, Expr, ExprKind, Library, Scope, Value, apply_binary};

/// Worse than a miss by the whole range of an int.
const FAILURE_ERROR: f64 = 50.0;
/// Strings are compared on this many characters, since edit distance is quadratic.
const COMPARED_CHARS: usize = 64;

#[derive(PartialEq, Eq, Hash)]
pub struct Example {
    terminals: Vec<Value>,
    target: Value,
}

pub struct Problem<'a> {
    library: &'a Library,
    /// The nodes that a call of each library function may evaluate.
    call_costs: Vec<usize>,
    /// All distinct. The first `cases` are those that programs are scored on.
    pub examples: Vec<Example>,
    pub cases: usize,
    budget: usize,
}

/// A scored program.
pub struct Individual {
    pub program: Expr,
    /// A constant term, solved for so that evolution need only find the shape.
    offset: Option<Value>,
    /// For each case: 0 for a hit, at least 1 for a miss.
    pub errors: Vec<f64>,
    pub error: f64,
    size: usize,
}

impl Individual {
    /// The fitter is the lesser.
    pub fn compare(&self, other: &Individual) -> Ordering {
        self.error.total_cmp(&other.error).then(self.size.cmp(&other.size))
    }

    pub fn with_offset(&self) -> Expr {
        let add = |offset| Expr::binary(BinaryOp::Add, self.program.clone(), Expr::literal(offset));
        self.offset.clone().map_or_else(|| self.program.clone(), add)
    }
}

impl<'a> Problem<'a> {
    pub fn new(
        terminals: &[Terminal],
        target: &[Value],
        library: &'a Library,
        budget: usize,
    ) -> Self {
        let example = |(index, target): (usize, &Value)| Example {
            terminals: terminals.iter().map(|terminal| terminal.values[index].clone()).collect(),
            target: target.clone(),
        };
        let examples: IndexSet<Example> = target.iter().enumerate().map(example).collect();
        // Functions do not recurse, so each pass settles at least one more of them.
        let mut call_costs = vec![0; library.functions.len()];
        for _ in &library.functions {
            call_costs = library.functions.iter().map(|f| cost(&f.body, &call_costs)).collect();
        }
        Problem { library, call_costs, examples: examples.into_iter().collect(), cases: 0, budget }
    }

    pub fn has_budget(&self) -> bool {
        self.budget > 0
    }

    pub fn value(&self, program: &Expr, example: usize) -> Option<Value> {
        Scope::constant(self.library).eval_with(program, &self.examples[example].terminals).ok()
    }

    pub fn score(&mut self, program: Expr) -> Individual {
        self.charge(&program, self.cases);
        let values: Vec<_> = (0..self.cases).map(|example| self.value(&program, example)).collect();
        let offset = self.usual_residual(&values);
        let miss = |(value, example): (Option<Value>, &Example)| {
            let shifted = value.and_then(|value| match &offset {
                Some(offset) => apply_binary(BinaryOp::Add, &value, offset).ok(),
                None => Some(value),
            });
            shifted.map_or(FAILURE_ERROR, |value| distance(&value, &example.target))
        };
        let errors: Vec<f64> = values.into_iter().zip(&self.examples).map(miss).collect();
        let size = size(&program) + 2 * usize::from(offset.is_some());
        Individual { program, offset, error: errors.iter().sum(), errors, size }
    }

    pub fn is_exact(&mut self, program: &Expr) -> bool {
        let first_miss = (0..self.examples.len()).find(|&example| !self.hits(program, example));
        self.charge(program, first_miss.map_or(self.examples.len(), |example| example + 1));
        first_miss.is_none()
    }

    /// Makes cases of up to `limit` examples that the program misses, and says whether there was
    /// any.
    pub fn add_refuting_cases(&mut self, program: &Expr, limit: usize) -> bool {
        self.charge(program, self.examples.len());
        let misses =
            (self.cases..self.examples.len()).filter(|&example| !self.hits(program, example));
        let misses: Vec<usize> = misses.take(limit).collect();
        for &example in &misses {
            self.examples.swap(self.cases, example);
            self.cases += 1;
        }
        !misses.is_empty()
    }

    fn hits(&self, program: &Expr, example: usize) -> bool {
        self.value(program, example)
            .is_some_and(|value| value.matches(&self.examples[example].target))
    }

    /// The median of what is missing from numeric values, unless that is nothing.
    fn usual_residual(&self, values: &[Option<Value>]) -> Option<Value> {
        let residual = |(value, example): (&Option<Value>, &Example)| {
            let value = value.as_ref()?;
            let aim = if value.matches(&example.target) { value } else { &example.target };
            apply_binary(BinaryOp::Sub, aim, value).ok()
        };
        let mut residuals: Vec<Value> =
            values.iter().zip(&self.examples).filter_map(residual).collect();
        let middle = residuals.len().checked_sub(1)? / 2;
        let median = residuals.select_nth_unstable(middle).1.clone();
        (median.as_number() != Some(0.0)).then_some(median)
    }

    fn charge(&mut self, program: &Expr, examples: usize) {
        let work = cost(program, &self.call_costs).saturating_mul(examples);
        self.budget = self.budget.saturating_sub(work);
    }
}

fn cost(program: &Expr, call_costs: &[usize]) -> usize {
    let mut total: usize = 0;
    program.visit(&mut |node| {
        let body = if let ExprKind::Call(id, _) = node.kind { call_costs[id] } else { 0 };
        total = total.saturating_add(body).saturating_add(1);
    });
    total
}

/// Logarithmic, so that a program that is exact on some examples beats one that is close on all.
fn distance(value: &Value, target: &Value) -> f64 {
    if value.matches(target) {
        return 0.0;
    }
    let gap = match (value, target) {
        (Value::String(a), Value::String(b)) => {
            let start = |text: &str| text.chars().take(COMPARED_CHARS).collect::<String>();
            strsim::levenshtein(&start(a), &start(b)) as f64
        }
        _ => value.as_number().zip(target.as_number()).map_or(0.0, |(a, b)| (a - b).abs()),
    };
    (1.0 + gap.ln_1p()).min(FAILURE_ERROR)
}
