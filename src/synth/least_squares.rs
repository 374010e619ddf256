//! Finds a few columns, among many, of which some values are a weighted sum.

use std::array::from_fn;
use std::cell::Cell;

use super::enumerate::{Values, WIDTH};

const MOST_SUMMANDS: usize = 3;
/// With fewer examples to spare than this, some sum fits by chance.
const SPARE_EXAMPLES: usize = 5;
/// Rounding to an int leaves a mean square error of a twelfth. That of floats is relative.
const ROUNDING_ERROR: f64 = 0.2;
const FLOAT_ERROR: f64 = 1e-18;
/// Values that vary less than this many times that error are close to any sum at all.
const CLEAR_OF_ROUNDING: f64 = 10.0;
/// Columns that are alike give many sums that are close, and each is costly to check.
const MOST_OFFERS: usize = 40;

/// The numbers of some columns, each with its factor.
pub type Sum = [(usize, f64)];

/// What is left of some values after taking out their mean and a multiple of each chosen summand.
#[derive(Clone, Copy)]
struct Residual {
    values: Values,
    factors: [f64; MOST_SUMMANDS],
}

impl Residual {
    /// Takes examples from all over the column, or repeats them if they are few.
    fn centred(column: &[f64]) -> Residual {
        let values: Values = from_fn(|i| column[i * column.len() / WIDTH]);
        let mean = values.iter().sum::<f64>() / WIDTH as f64;
        Residual { values: values.map(|x| x - mean), factors: [0.0; MOST_SUMMANDS] }
    }

    fn dot(&self, other: &Residual) -> f64 {
        self.values.iter().zip(&other.values).map(|(a, b)| a * b).sum()
    }

    /// One step of Gram-Schmidt. `pivot` is what is left of the summand chosen in this `place`.
    fn without(&self, pivot: &Residual, place: usize) -> Residual {
        let share = self.dot(pivot) / pivot.dot(pivot);
        let mut factors: [f64; MOST_SUMMANDS] =
            from_fn(|i| self.factors[i] - share * pivot.factors[i]);
        factors[place] = share;
        Residual { values: from_fn(|i| self.values[i] - share * pivot.values[i]), factors }
    }
}

/// What `accept` makes of the shortest sum that gives `wanted`, up to a constant and, if it
/// `is_rounded`, up to rounding.
pub fn shortest_sum<T>(
    columns: &[Vec<f64>],
    wanted: &[f64],
    is_rounded: bool,
    accept: &dyn Fn(&Sum) -> Option<T>,
) -> Option<T> {
    let longest = MOST_SUMMANDS.min(wanted.len().checked_sub(SPARE_EXAMPLES)?);
    let centred = columns.iter().map(|column| Residual::centred(column)).enumerate();
    let varying: Vec<_> = centred.filter(|(_, own)| own.dot(own) > 0.0).collect();
    let wanted = Some(Residual::centred(wanted)).filter(|own| own.dot(own) > 0.0)?;
    let tolerance =
        if is_rounded { ROUNDING_ERROR * WIDTH as f64 } else { FLOAT_ERROR * wanted.dot(&wanted) };
    if wanted.dot(&wanted) < CLEAR_OF_ROUNDING * tolerance {
        return None;
    }
    let search = Search { tolerance, accept, offers_left: Cell::new(MOST_OFFERS) };
    (1..=longest).find_map(|length| search.extend(&[], length, &varying, &wanted))
}

struct Search<'a, T> {
    offers_left: Cell<usize>,
    tolerance: f64,
    accept: &'a dyn Fn(&Sum) -> Option<T>,
}

impl<T> Search<'_, T> {
    fn extend(
        &self,
        chosen: &[usize],
        length: usize,
        candidates: &[(usize, Residual)],
        left: &Residual,
    ) -> Option<T> {
        let place = chosen.len();
        candidates.iter().enumerate().find_map(|(index, (column, pivot))| {
            let left = left.without(pivot, place);
            let chosen = || [chosen, &[*column]].concat();
            if place + 1 == length {
                // A column that adds nothing divides by zero, and then this fails too.
                let is_close = left.dot(&left) <= self.tolerance;
                self.offers_left.set(self.offers_left.get().checked_sub(usize::from(is_close))?);
                let sum = || chosen().into_iter().zip(left.factors).collect::<Vec<_>>();
                return is_close.then(|| (self.accept)(&sum()))?;
            }
            let later = candidates[index + 1..].iter();
            let later: Vec<_> = later.map(|(id, own)| (*id, own.without(pivot, place))).collect();
            self.extend(&chosen(), length, &later, &left)
        })
    }
}
