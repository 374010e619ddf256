//! The values of the terms on a set of examples.

use std::cell::{Cell, OnceCell, RefCell};

use indexmap::IndexSet;

use super::Example;
use super::terms::{Term, TermId, Terms};
use crate::model::{Expr, Machine, Type, Value};

/// Going through a column takes as long as if it had this many more examples.
const SCAN_OVERHEAD: usize = 24;

/// A set of a frame's examples, one bit each.
pub type ExampleSet = u128;
pub const MOST_EXAMPLES: usize = ExampleSet::BITS as usize;

pub fn members(mut set: ExampleSet) -> impl Iterator<Item = usize> + Clone {
    std::iter::from_fn(move || {
        let first = (set != 0).then(|| set.trailing_zeros() as usize);
        set &= set.wrapping_sub(1);
        first
    })
}

pub fn size(set: ExampleSet) -> usize {
    set.count_ones() as usize
}

/// It looks at every value, which is quicker than a branch for each.
#[inline]
pub fn all_finite(values: &[f64]) -> bool {
    values.iter().fold(true, |all, x| all & (x.abs() <= f64::MAX))
}

/// Up to [`MOST_EXAMPLES`] examples, with every term's values as a column of floats.
///
/// Floats give all types one fast path. Ints past 2^53 lose their last digits, so they can be
/// copied and compared but not computed with. Whatever is found here is checked by the evaluator.
pub struct Frame<'a> {
    pub context: &'a Machine,
    pub terms: &'a Terms,
    pub examples: Vec<Example<'a>>,
    columns: Vec<OnceCell<Column>>,
    /// The strings and collections met so far. Each stands in a column as its position here.
    interned: RefCell<IndexSet<Value>>,
    /// How often a column has been asked for.
    scans: Cell<usize>,
}

#[derive(Clone)]
struct Column {
    values: Box<[f64]>,
    /// Whether the term can be evaluated on every example, and whether it is also known there.
    is_total: bool,
    is_finite: bool,
}

impl<'a> Frame<'a> {
    pub fn new(context: &'a Machine, terms: &'a Terms, examples: Vec<Example<'a>>) -> Self {
        assert!((1..=MOST_EXAMPLES).contains(&examples.len()));
        let columns = vec![OnceCell::new(); terms.all.len()];
        Frame {
            context,
            terms,
            examples,
            columns,
            interned: RefCell::default(),
            scans: Cell::new(0),
        }
    }

    /// About how many values have been looked at.
    pub fn work(&self) -> usize {
        self.scans.get() * (self.examples.len() + SCAN_OVERHEAD)
    }

    pub fn all_examples(&self) -> ExampleSet {
        ExampleSet::MAX >> (MOST_EXAMPLES - self.examples.len())
    }

    pub fn select(&self, among: ExampleSet, wanted: impl Fn(usize) -> bool) -> ExampleSet {
        // One machine word at a time, since shifting a whole set is slow.
        let word = |first: usize| {
            let (mut left, mut chosen) = ((among >> first) as u64, 0);
            while left != 0 {
                let place = left.trailing_zeros() as usize;
                chosen |= u64::from(wanted(first + place)) << place;
                left &= left - 1;
            }
            ExampleSet::from(chosen) << first
        };
        word(0) | word(64)
    }

    /// The examples with each value of a column. An unknown value equals nothing, not even itself.
    pub fn by_value(
        &self,
        column: &[f64],
        mut examples: ExampleSet,
    ) -> impl Iterator<Item = ExampleSet> {
        std::iter::from_fn(move || {
            let first = members(examples).next()?;
            let same =
                self.select(examples, |example| column[example] == column[first]) | 1 << first;
            examples &= !same;
            Some(same)
        })
    }

    /// A term's values, unless it fails on some example, as a guard must not.
    pub fn column(&self, id: TermId) -> Option<&[f64]> {
        let column = self.computed(id);
        column.is_total.then_some(&column.values)
    }

    /// Those of `examples` on which a term reads an unknown register.
    pub fn unknown(&self, id: TermId, examples: ExampleSet) -> ExampleSet {
        match self.columns[id].get().unwrap_or_else(|| self.computed(id)) {
            Column { is_finite: true, .. } => 0,
            Column { values, .. } => self.select(examples, |example| values[example].is_nan()),
        }
    }

    /// A term's values: NaN where it reads an unknown register, and an infinity where it fails.
    /// An output may divide by what its guard has checked.
    pub fn values(&self, id: TermId) -> &[f64] {
        &self.computed(id).values
    }

    #[inline]
    fn computed(&self, id: TermId) -> &Column {
        self.scans.update(|scans| scans + 1);
        self.columns[id].get_or_init(|| self.compute(&self.terms.all[id]))
    }

    fn compute(&self, term: &Term) -> Column {
        let whole = term.ty != Type::Float;
        let values = match term.parts.map(|(op, a, b)| (op, self.computed(a), self.computed(b))) {
            None => self.evaluate(&term.expr).into(),
            Some((op, a, b)) if a.is_finite && b.is_finite => {
                let mut values = a.values.clone();
                op.apply_each(&a.values, &b.values, whole, &mut values);
                values
            }
            Some((op, a, b)) => {
                let apply = |(a, b): (&f64, &f64)| match a.is_infinite() || b.is_infinite() {
                    true => f64::INFINITY,
                    false => op.apply(*a, *b, whole),
                };
                a.values.iter().zip(&b.values).map(apply).collect()
            }
        };
        let is_finite = all_finite(&values);
        Column { is_total: is_finite || !values.iter().any(|x| x.is_infinite()), is_finite, values }
    }

    /// The terms with their values, cheapest first.
    pub fn columns(&self) -> impl Iterator<Item = (TermId, &'a Term, &[f64])> {
        self.terms.cheapest_first.iter().map(|&id| (id, &self.terms.all[id], self.values(id)))
    }

    pub fn evaluate(&self, expr: &Expr) -> Vec<f64> {
        let on_example = |example: &Example| match example.lacks(expr, &self.terms.params) {
            true => f64::NAN,
            false => {
                example.eval(self.context, expr).map_or(f64::INFINITY, |value| self.encode(&value))
            }
        };
        self.examples.iter().map(on_example).collect()
    }

    pub fn encode(&self, value: &Value) -> f64 {
        match value {
            Value::Int(n) => *n as f64,
            Value::Float(x) => *x,
            Value::Bool(b) => f64::from(*b),
            Value::Variant(_, index) => *index as f64,
            Value::String(_) | Value::Collection(_) => {
                self.interned.borrow_mut().insert_full(value.clone()).0 as f64
            }
        }
    }
}
