//! Rows of slots: one for each box, each label, and each row that an arrow passes.

use rustc_hash::FxHashMap;

use super::{Link, Problem, Size};

/// The rows passed by all arrows together. It bounds time, memory and the size of the drawing.
const MAX_ROUTE_STEPS: usize = 100_000;

/// A box's slot has the box's number.
pub struct Grid {
    pub slots: Vec<Slot>,
    /// Left to right.
    pub rows: Vec<Vec<usize>>,
    /// One for each link. The longest are left out if there are too many steps.
    pub routes: Vec<Option<Route>>,
}

#[derive(Default)]
pub struct Slot {
    pub row: usize,
    /// The room needed on each side of the slot's x.
    pub left: f64,
    pub right: f64,
    pub height: f64,
    pub is_box: bool,
    pub above: Vec<usize>,
    pub below: Vec<usize>,
}

pub struct Route {
    /// From the source to the target. The second holds the label.
    pub slots: Vec<usize>,
}

/// The slot that arrows on their way to a target share in a row, by target and row.
type Trunks = FxHashMap<(usize, usize), usize>;

impl Grid {
    pub fn new(problem: &Problem, ranks: &[usize]) -> Self {
        let mut grid = Grid { slots: Vec::new(), rows: Vec::new(), routes: Vec::new() };
        for (shape, rank) in problem.boxes.iter().zip(ranks) {
            let half = shape.size.width / 2.0;
            let (right, height) =
                (half + shape.aside.width, shape.size.height.max(shape.aside.height));
            grid.add(Slot {
                row: 2 * rank,
                left: half,
                right,
                height,
                is_box: true,
                ..Slot::default()
            });
        }
        let steps = |link: &Link| 2 * ranks[link.source].abs_diff(ranks[link.target]).max(1);
        let mut shortest_first: Vec<usize> = (0..problem.links.len()).collect();
        shortest_first.sort_by_key(|&link| steps(&problem.links[link]));
        grid.routes.resize_with(problem.links.len(), || None);
        let (mut trunks, mut spent) = (Trunks::default(), 0);
        for index in shortest_first {
            spent += steps(&problem.links[index]);
            if spent <= MAX_ROUTE_STEPS {
                grid.routes[index] = Some(grid.route(&problem.links[index], &mut trunks));
            }
        }
        grid
    }

    fn route(&mut self, link: &Link, trunks: &mut Trunks) -> Route {
        let (from, to) = (self.slots[link.source].row, self.slots[link.target].row);
        let rows: Vec<usize> = match from.cmp(&to) {
            std::cmp::Ordering::Less => (from + 1..to).collect(),
            std::cmp::Ordering::Greater => (to + 1..from).rev().collect(),
            // A link within a row makes a U above it, and arrives with those that come down.
            std::cmp::Ordering::Equal => vec![from - 1],
        };
        let mut slots = vec![link.source];
        for (step, row) in rows.into_iter().enumerate() {
            let Size { width, height } = link.label;
            slots.push(if step == 0 && (width > 0.0 || from == to) {
                self.add(Slot { row, right: width, height, ..Slot::default() })
            } else {
                let passage = || self.add(Slot { row, ..Slot::default() });
                *trunks.entry((link.target, row)).or_insert_with(passage)
            });
        }
        slots.push(link.target);
        for pair in slots.windows(2) {
            self.join(pair[0], pair[1]);
        }
        Route { slots }
    }

    fn add(&mut self, slot: Slot) -> usize {
        self.rows.resize(self.rows.len().max(slot.row + 1), Vec::new());
        self.rows[slot.row].push(self.slots.len());
        self.slots.push(slot);
        self.slots.len() - 1
    }

    fn join(&mut self, a: usize, b: usize) {
        let (upper, lower) = if self.slots[a].row < self.slots[b].row { (a, b) } else { (b, a) };
        if !self.slots[upper].below.contains(&lower) {
            self.slots[upper].below.push(lower);
            self.slots[lower].above.push(upper);
        }
    }

    /// How often a pass over the whole grid may be repeated within a budget of visits to slots
    /// and their neighbours.
    pub fn passes_within(&self, budget: usize) -> usize {
        budget / self.slots.iter().map(|slot| 1 + slot.below.len()).sum::<usize>().max(1)
    }
}
