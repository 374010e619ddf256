//! The order of the slots in each row: as few crossings as a bounded search finds.

use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_chacha::ChaCha8Rng;

use super::grid::Grid;

/// Sweeps from one starting order. Few drawings improve after this many.
const SWEEPS: usize = 8;
/// Small drawings are cheap and looked at closely, so they get several starting orders.
const MAX_STARTS: usize = 12;
/// In visits to slots: some tens of milliseconds, so that a live preview keeps up.
const BUDGET: usize = 100_000;

pub fn reduce_crossings(grid: &mut Grid) {
    let mut rng = ChaCha8Rng::seed_from_u64(0);
    let mut order = Order::new(grid);
    let mut best = (order.crossings(), order.rows.clone());
    for start in 0..(grid.passes_within(BUDGET) / SWEEPS).clamp(1, MAX_STARTS) {
        if best.0 == 0 {
            break;
        }
        if start > 0 {
            order.rows.iter_mut().for_each(|row| row.shuffle(&mut rng));
            (0..order.rows.len()).for_each(|row| order.renumber(row));
        }
        for sweep in 0..SWEEPS {
            order.sweep(sweep % 2 == 0);
            order.swap_neighbours();
            let crossings = order.crossings();
            if crossings < best.0 {
                best = (crossings, order.rows.clone());
            }
        }
    }
    grid.rows = best.1;
}

struct Order<'a> {
    grid: &'a Grid,
    rows: Vec<Vec<usize>>,
    /// Of each slot in its row.
    position: Vec<usize>,
}

impl<'a> Order<'a> {
    fn new(grid: &'a Grid) -> Self {
        let mut order =
            Order { grid, rows: grid.rows.clone(), position: vec![0; grid.slots.len()] };
        (0..grid.rows.len()).for_each(|row| order.renumber(row));
        order
    }

    fn renumber(&mut self, row: usize) {
        for (position, &slot) in self.rows[row].iter().enumerate() {
            self.position[slot] = position;
        }
    }

    /// Sorts each row by the mean position of its neighbours in the row before. Slots without
    /// such neighbours stay where they are.
    fn sweep(&mut self, downwards: bool) {
        for step in 0..self.rows.len() {
            let row = if downwards { step } else { self.rows.len() - 1 - step };
            let mean = |&slot: &usize| {
                let near = &self.grid.slots[slot];
                let near = if downwards { &near.above } else { &near.below };
                let sum: usize = near.iter().map(|&other| self.position[other]).sum();
                (!near.is_empty()).then(|| (sum as f64 / near.len() as f64, slot))
            };
            let mut movable: Vec<(f64, usize)> = self.rows[row].iter().filter_map(mean).collect();
            let places: Vec<usize> = movable.iter().map(|&(_, slot)| self.position[slot]).collect();
            movable.sort_by(|a, b| a.0.total_cmp(&b.0));
            for (place, (_, slot)) in places.into_iter().zip(movable) {
                self.rows[row][place] = slot;
            }
            self.renumber(row);
        }
    }

    /// Moves each slot to the left for as long as that removes crossings.
    fn swap_neighbours(&mut self) {
        for row in 0..self.rows.len() {
            for start in 1..self.rows[row].len() {
                for at in (1..=start).rev() {
                    let (left, right) = (self.rows[row][at - 1], self.rows[row][at]);
                    if self.crossings_of(right, left) >= self.crossings_of(left, right) {
                        break;
                    }
                    self.rows[row].swap(at - 1, at);
                    self.position.swap(left, right);
                }
            }
        }
    }

    /// Between the arrows of two slots, if they stand in this order.
    fn crossings_of(&self, left: usize, right: usize) -> usize {
        let count = |lefts: &[usize], rights: &[usize]| -> usize {
            let before = |&a: &usize| {
                rights.iter().filter(|&&b| self.position[b] < self.position[a]).count()
            };
            lefts.iter().map(before).sum()
        };
        let (left, right) = (&self.grid.slots[left], &self.grid.slots[right]);
        count(&left.above, &right.above) + count(&left.below, &right.below)
    }

    fn crossings(&self) -> usize {
        let mut crossings = 0;
        for row in &self.rows {
            // The lower ends of the arrows from the slots so far, in ascending order.
            let mut ends: Vec<usize> = Vec::new();
            for &slot in row {
                let new = || self.grid.slots[slot].below.iter().map(|&next| self.position[next]);
                crossings += new()
                    .map(|end| ends.len() - ends.partition_point(|&e| e <= end))
                    .sum::<usize>();
                new().for_each(|end| ends.insert(ends.partition_point(|&e| e <= end), end));
            }
        }
        crossings
    }
}
