//! Places boxes and routes arrows, top to bottom, without Graphviz.
//!
//! This is Sugiyama's layered method. Boxes stand in even rows and labels in odd ones. An arrow has
//! a slot of its own in every row that it passes, and bends only between rows, so it never runs
//! over a box or a label. Arrows with the same target share their slots.

mod grid;
mod order;
mod place;
mod rank;

use grid::{Grid, Route};

/// The least distance between two arrows where they meet a box, and from a corner.
const PORT_GAP: f64 = 12.0;
/// Rows are further apart where arrows run far sideways, so that they do not all lie flat.
const ROW_GAP_PER_SHIFT: f64 = 0.18;
const ROW_GAP: std::ops::RangeInclusive<f64> = 30.0..=110.0;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Size {
    pub width: f64,
    pub height: f64,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Point {
    pub x: f64,
    pub y: f64,
}

pub struct Problem {
    pub boxes: Vec<Shape>,
    /// No link is a self-loop.
    pub links: Vec<Link>,
    /// The box at the top.
    pub root: usize,
    /// Keep the drawing about square, even if links then run sideways. They must have no labels.
    pub compact: bool,
}

pub struct Shape {
    pub size: Size,
    /// Room to keep free on the right of the box.
    pub aside: Size,
}

pub struct Link {
    pub source: usize,
    pub target: usize,
    pub label: Size,
}

pub struct Layout {
    pub size: Size,
    /// The centre of each box.
    pub boxes: Vec<Point>,
    /// For each link, its path, unless the drawing is too large to hold it.
    pub paths: Vec<Option<Path>>,
}

pub struct Path {
    /// The arrow passes each point vertically, and runs in a straight line or an S between them.
    pub points: Vec<Point>,
    /// The middle of the label's left side.
    pub label: Point,
}

pub fn lay_out(problem: &Problem) -> Layout {
    let mut grid = Grid::new(problem, &rank::ranks(problem));
    order::reduce_crossings(&mut grid);
    place::choose_label_sides(&mut grid);
    let xs = place::horizontally(&grid);
    let frame = Frame { bands: bands(&grid, &xs), problem, grid: &grid, xs: &xs };
    let ports = frame.ports();
    let right = |(slot, x): (&grid::Slot, &f64)| x + slot.right;
    Layout {
        size: Size {
            width: grid.slots.iter().zip(&xs).map(right).fold(0.0, f64::max),
            height: frame.bands.last().map_or(0.0, |band| band.bottom),
        },
        boxes: (0..problem.boxes.len()).map(|slot| frame.centre(slot)).collect(),
        paths: grid.routes.iter().map(|route| Some(frame.path(route.as_ref()?, &ports))).collect(),
    }
}

/// The vertical extent of a row.
#[derive(Clone, Copy)]
struct Band {
    top: f64,
    bottom: f64,
}

fn bands(grid: &Grid, xs: &[f64]) -> Vec<Band> {
    let mut top = 0.0;
    let band = |row: &Vec<usize>| {
        let height = row.iter().map(|&slot| grid.slots[slot].height).fold(0.0, f64::max);
        let shifts = row.iter().flat_map(|&slot| {
            grid.slots[slot].below.iter().map(move |&next| (xs[slot] - xs[next]).abs())
        });
        let gap = shifts.fold(0.0, f64::max) * ROW_GAP_PER_SHIFT;
        let band = Band { top, bottom: top + height };
        top = band.bottom + gap.clamp(*ROW_GAP.start(), *ROW_GAP.end());
        band
    };
    grid.rows.iter().map(band).collect()
}

/// Where the arrow between a box and a neighbouring slot meets the box.
type Ports = rustc_hash::FxHashMap<(usize, usize), f64>;

/// A grid with coordinates.
struct Frame<'a> {
    problem: &'a Problem,
    grid: &'a Grid,
    xs: &'a [f64],
    bands: Vec<Band>,
}

impl Frame<'_> {
    fn band(&self, slot: usize) -> Band {
        self.bands[self.grid.slots[slot].row]
    }

    fn centre(&self, slot: usize) -> Point {
        let band = self.band(slot);
        Point { x: self.xs[slot], y: (band.top + band.bottom) / 2.0 }
    }

    /// Each arrow meets its box as near as it can to where it comes from.
    fn ports(&self) -> Ports {
        let mut ports = Ports::default();
        for (index, shape) in self.problem.boxes.iter().enumerate() {
            for side in [&self.grid.slots[index].above, &self.grid.slots[index].below] {
                let mut neighbours = side.clone();
                neighbours.sort_by(|&a, &b| self.xs[a].total_cmp(&self.xs[b]));
                let wishes: Vec<f64> = neighbours.iter().map(|&slot| self.xs[slot]).collect();
                let reach = (shape.size.width / 2.0 - PORT_GAP).max(0.0);
                let (low, high) = (self.xs[index] - reach, self.xs[index] + reach);
                let xs = place::within(&wishes, low, high, PORT_GAP);
                ports.extend(neighbours.into_iter().map(|slot| (index, slot)).zip(xs));
            }
        }
        ports
    }

    fn path(&self, route: &Route, ports: &Ports) -> Path {
        let slots = &route.slots;
        let row = |slot: usize| self.grid.slots[slot].row;
        let side_towards = |slot: usize, other: usize| {
            if row(other) > row(slot) { self.band(slot).bottom } else { self.band(slot).top }
        };
        let at_box = |slot: usize, other: usize| {
            let x = ports[&(slot, other)];
            let half = self.problem.boxes[slot].size.height / 2.0;
            let y = self.centre(slot).y + if row(other) > row(slot) { half } else { -half };
            [Point { x, y }, Point { x, y: side_towards(slot, other) }]
        };
        let mut points = at_box(slots[0], slots[1]).to_vec();
        for window in slots.windows(3) {
            let point = |other| Point { x: self.xs[window[1]], y: side_towards(window[1], other) };
            points.extend([point(window[0]), point(window[2])]);
        }
        points.extend(at_box(slots[slots.len() - 1], slots[slots.len() - 2]).into_iter().rev());
        if row(slots[0]) == row(slots[slots.len() - 1]) {
            // The top of a U belongs halfway between its ends.
            let middle = (points[0].x + points[points.len() - 1].x) / 2.0;
            points[2..4].iter_mut().for_each(|point| point.x = middle);
        }
        points.dedup_by(|a, b| a.x == b.x && (a.y - b.y).abs() < 0.5);
        let centre = self.centre(slots[1]);
        Path { points, label: Point { x: centre.x - self.grid.slots[slots[1]].left, ..centre } }
    }
}

#[cfg(test)]
mod tests;
