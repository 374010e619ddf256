use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::*;

const BOX: Size = Size { width: 60.0, height: 30.0 };

fn problem(
    boxes: usize,
    links: impl IntoIterator<Item = (usize, usize)>,
    compact: bool,
) -> Problem {
    let label = if compact { Size::default() } else { Size { width: 90.0, height: 20.0 } };
    let links = links.into_iter().filter(|(source, target)| source != target);
    Problem {
        boxes: (0..boxes).map(|_| Shape { size: BOX, aside: Size::default() }).collect(),
        links: links.map(|(source, target)| Link { source, target, label }).collect(),
        root: 0,
        compact,
    }
}

/// A centre and a size.
type Rectangle = (Point, Size);

fn overlap((a, a_size): Rectangle, (b, b_size): Rectangle) -> bool {
    let slack = 1e-6;
    (a.x - b.x).abs() + slack < (a_size.width + b_size.width) / 2.0
        && (a.y - b.y).abs() + slack < (a_size.height + b_size.height) / 2.0
}

fn around(a: Point, b: Point) -> Rectangle {
    let size = Size { width: (a.x - b.x).abs(), height: (a.y - b.y).abs() };
    (Point { x: (a.x + b.x) / 2.0, y: (a.y + b.y) / 2.0 }, size)
}

#[test]
fn nothing_covers_a_box_or_a_label_and_arrows_end_on_their_boxes() {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    for round in 0..40 {
        let count = rng.random_range(1..12);
        let ends = |_| (rng.random_range(0..count), rng.random_range(0..count));
        let problem = problem(count, (0..round % 20).map(ends), round >= 20);
        let layout = lay_out(&problem);
        let paths = || problem.links.iter().zip(layout.paths.iter().map(|p| p.as_ref().unwrap()));
        let labels = paths().filter(|_| !problem.compact).map(|(link, path)| {
            (Point { x: path.label.x + link.label.width / 2.0, ..path.label }, link.label)
        });
        let solids: Vec<Rectangle> =
            layout.boxes.iter().map(|&at| (at, BOX)).chain(labels).collect();
        for (index, &solid) in solids.iter().enumerate() {
            assert!(solids[..index].iter().all(|&other| !overlap(solid, other)), "round {round}");
            let mut pieces = paths().flat_map(|(_, path)| path.points.windows(2));
            assert!(pieces.all(|ends| !overlap(solid, around(ends[0], ends[1]))), "round {round}");
        }
        let touches = |point: &Point, centre: Point| {
            (point.y - centre.y).abs() == BOX.height / 2.0
                && (point.x - centre.x).abs() < BOX.width / 2.0
        };
        for (link, path) in paths() {
            assert!(path.points.windows(2).all(|ends| (ends[0].y - ends[1].y).abs() >= 0.5));
            assert!(touches(&path.points[0], layout.boxes[link.source]));
            assert!(touches(path.points.last().unwrap(), layout.boxes[link.target]));
        }
    }
}

#[test]
fn a_chain_is_one_straight_line() {
    let layout = lay_out(&problem(4, [(0, 1), (1, 2), (2, 3)], false));
    assert!(layout.boxes.windows(2).all(|pair| pair[0].x == pair[1].x && pair[0].y < pair[1].y));
}

#[test]
fn branches_that_are_numbered_crosswise_do_not_cross() {
    let boxes = lay_out(&problem(5, [(0, 1), (0, 2), (1, 4), (2, 3)], false)).boxes;
    assert_eq!(boxes[1].x < boxes[2].x, boxes[4].x < boxes[3].x);
}

#[test]
fn a_huge_graph_loses_its_longest_arrows_only() {
    let count = 400;
    let links = (1..count).flat_map(|node| [(node - 1, node), (node, 0)]);
    let problem = problem(count, links, false);
    let grid = Grid::new(&problem, &rank::ranks(&problem));
    assert!(grid.routes.last().unwrap().is_none());
    assert!(grid.routes.iter().step_by(2).all(Option::is_some));
}
