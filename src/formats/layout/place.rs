//! The x of each slot: arrows as short and straight as the order of the rows allows.

use super::grid::{Grid, Slot};

/// Free room between neighbours in a row.
const BOX_GAP: f64 = 26.0;
const ARROW_GAP: f64 = 12.0;
/// A smaller sidestep looks like a slip of the pen. Two of them still leave a gap.
const KINK: f64 = ARROW_GAP / 3.0;
/// A bend in the middle of a long arrow looks worse than one next to a box.
const LONG_ARROW_WEIGHT: f64 = 4.0;
/// Each pass carries a pull one row further against its direction.
const PASSES: std::ops::RangeInclusive<usize> = 4..=120;
/// In visits to slots.
const BUDGET: usize = 400_000;

/// Moves a label to the left of its arrow where the arrow would otherwise go around it.
pub fn choose_label_sides(grid: &mut Grid) {
    let xs = horizontally(grid);
    for index in 0..grid.slots.len() {
        let goes_around = xs[index] + BOX_GAP < wish(grid, &xs, index, false).x;
        let slot = &mut grid.slots[index];
        if goes_around && !slot.is_box {
            std::mem::swap(&mut slot.left, &mut slot.right);
        }
    }
}

/// The leftmost slot's left side is at 0.
pub fn horizontally(grid: &Grid) -> Vec<f64> {
    let mut xs = vec![0.0; grid.slots.len()];
    let passes = grid.passes_within(BUDGET).clamp(*PASSES.start(), *PASSES.end());
    for pass in 0..passes {
        // Springs first, for balance. Then near neighbours pull harder, which straightens arrows.
        let straighten = pass >= passes / 2;
        for step in 0..grid.rows.len() {
            let row = &grid.rows[if pass % 2 == 0 { step } else { grid.rows.len() - 1 - step }];
            let wishes: Vec<Wish> =
                row.iter().map(|&slot| wish(grid, &xs, slot, straighten)).collect();
            let gaps = row.windows(2).map(|pair| gap(&grid.slots[pair[0]], &grid.slots[pair[1]]));
            for (&slot, x) in row.iter().zip(nearest_apart(&wishes, gaps)) {
                xs[slot] = x;
            }
        }
    }
    remove_kinks(grid, &mut xs);
    let left = grid.slots.iter().zip(&xs).map(|(slot, x)| x - slot.left).fold(f64::MAX, f64::min);
    xs.into_iter().map(|x| (x - left).round()).collect()
}

/// Aligns each slot with one above that is almost in line, at the cost of a little free room.
fn remove_kinks(grid: &Grid, xs: &mut [f64]) {
    for &slot in grid.rows.iter().flatten() {
        let mut above = grid.slots[slot].above.iter().map(|&other| xs[other]);
        xs[slot] = above.find(|x| (x - xs[slot]).abs() < KINK).unwrap_or(xs[slot]);
    }
}

/// Positions from `low` to `high`, near the ascending `wishes`, and `gap` apart if there is room.
pub fn within(wishes: &[f64], low: f64, high: f64, gap: f64) -> Vec<f64> {
    let gap = gap.min((high - low) / (wishes.len().max(2) - 1) as f64);
    let wishes: Vec<Wish> =
        wishes.iter().map(|x| Wish { x: x.clamp(low, high), weight: 1.0 }).collect();
    let inside = |(index, x): (usize, f64)| {
        x.max(low + gap * index as f64).min(high - gap * (wishes.len() - 1 - index) as f64)
    };
    nearest_apart(&wishes, std::iter::repeat(gap)).into_iter().enumerate().map(inside).collect()
}

#[derive(Clone, Copy)]
struct Wish {
    x: f64,
    weight: f64,
}

impl Wish {
    fn pooled(self, other: Wish) -> Wish {
        let weight = self.weight + other.weight;
        Wish { x: (self.x * self.weight + other.x * other.weight) / weight, weight }
    }
}

fn wish(grid: &Grid, xs: &[f64], index: usize, straighten: bool) -> Wish {
    let slot = &grid.slots[index];
    let pull = |&other: &usize| {
        let weight = if slot.is_box || grid.slots[other].is_box { 1.0 } else { LONG_ARROW_WEIGHT };
        let distance = if straighten { (xs[other] - xs[index]).abs().max(1.0) } else { 1.0 };
        Wish { x: xs[other], weight: weight / distance }
    };
    let unattached = Wish { x: xs[index], weight: f64::EPSILON };
    slot.above.iter().chain(&slot.below).map(pull).fold(unattached, Wish::pooled)
}

fn gap(left: &Slot, right: &Slot) -> f64 {
    let is_bare = |slot: &Slot| slot.left + slot.right == 0.0;
    left.right + right.left + if is_bare(left) && is_bare(right) { ARROW_GAP } else { BOX_GAP }
}

/// The positions nearest to the wishes, by weighted least squares, that keep their order and their
/// gaps. With the gaps taken out this is isotonic regression: pool adjacent violators.
fn nearest_apart(wishes: &[Wish], gaps: impl Iterator<Item = f64>) -> Vec<f64> {
    let running = gaps.scan(0.0, |sum, gap| {
        *sum += gap;
        Some(*sum)
    });
    let offsets: Vec<f64> = std::iter::once(0.0).chain(running).take(wishes.len()).collect();
    let mut pools: Vec<(Wish, usize)> = Vec::new();
    for (wish, offset) in wishes.iter().zip(&offsets) {
        let mut pool = (Wish { x: wish.x - offset, ..*wish }, 1);
        while let Some((previous, count)) = pools.pop_if(|previous| previous.0.x > pool.0.x) {
            pool = (previous.pooled(pool.0), count + pool.1);
        }
        pools.push(pool);
    }
    let pooled = pools.into_iter().flat_map(|(wish, count)| std::iter::repeat_n(wish.x, count));
    pooled.zip(offsets).map(|(x, offset)| x + offset).collect()
}
