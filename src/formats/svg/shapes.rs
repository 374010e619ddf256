//! Lines, arrowheads and text as SVG elements.

use crate::formats::caption::{Line, markup};
use crate::formats::layout::Point;

/// Monospaced fonts are 0.6 em wide, so text can be measured without them. See `style.css`.
pub const COLUMN: f64 = 7.25;
pub const NAME_COLUMN: f64 = 8.5;
pub const LINE_HEIGHT: f64 = 16.0;
/// From the middle of a line of text to its baseline.
pub const BASELINE: f64 = 4.0;

const HEAD_LENGTH: f64 = 8.0;
const HEAD_HALF_WIDTH: f64 = 3.6;
const LOOP_REACH: f64 = 38.0;
const LOOP_HALF_HEIGHT: f64 = 8.0;
/// How far a self-loop sticks out of its box.
pub const LOOP_WIDTH: f64 = 0.8 * LOOP_REACH;

/// An arrow that passes its points vertically, but horizontally where it turns back.
pub fn arrow(points: &[Point]) -> String {
    let mut points = points.to_vec();
    let last = points.len() - 1;
    let tip = points[last];
    let direction = (tip.y - points[last - 1].y).signum();
    // The line stops at the base of the head, so that it meets it straight.
    let base = Point { y: tip.y - direction * HEAD_LENGTH, ..tip };
    points.pop();
    points.pop_if(|before| before.x == tip.x && (tip.y - before.y).abs() < HEAD_LENGTH);
    points.push(base);
    let turns = |at: usize| match (at.checked_sub(1), points.get(at + 1)) {
        (Some(before), Some(after)) => {
            (points[at].y - points[before].y) * (after.y - points[at].y) < 0.0
        }
        _ => false,
    };
    let mut path = format!("M{}", pair(points[0]));
    for (index, ends) in points.windows(2).enumerate() {
        let (from, to) = (ends[0], ends[1]);
        let middle = (from.y + to.y) / 2.0;
        let bend = match (turns(index), turns(index + 1)) {
            _ if from.x == to.x => format!("V{:.0}", to.y),
            (_, true) => format!("Q{} {}", pair(Point { y: to.y, ..from }), pair(to)),
            (true, _) => format!("Q{} {}", pair(Point { y: from.y, ..to }), pair(to)),
            _ => format!("C{:.0},{middle:.0} {:.0},{middle:.0} {}", from.x, to.x, pair(to)),
        };
        path.push_str(&bend);
    }
    format!("<path class=\"line\" d=\"{path}\"/>{}", head(tip, Point { x: 0.0, y: direction }))
}

/// A loop from the middle of a box's right side, and back.
pub fn self_loop(side: Point) -> String {
    let at = |x: f64, y: f64| Point { x: side.x + x, y: side.y + y * LOOP_HALF_HEIGHT };
    let (start, tip) = (at(0.0, -1.0), at(0.0, 1.0));
    let back = Point { x: -0.94, y: -0.34 };
    let base = Point { x: tip.x - back.x * HEAD_LENGTH, y: tip.y - back.y * HEAD_LENGTH };
    let [start, out, around, base] =
        [start, at(LOOP_REACH, -2.8), at(LOOP_REACH, 2.8), base].map(pair);
    format!("<path class=\"line\" d=\"M{start}C{out} {around} {base}\"/>{}", head(tip, back))
}

/// `along` is the unit vector in which the arrow points.
fn head(tip: Point, along: Point) -> String {
    let corner = |side: f64| {
        let x = tip.x - along.x * HEAD_LENGTH + side * along.y * HEAD_HALF_WIDTH;
        let y = tip.y - along.y * HEAD_LENGTH - side * along.x * HEAD_HALF_WIDTH;
        format!("{x:.1},{y:.1}")
    };
    format!("<path class=\"head\" d=\"M{} {} {}z\"/>", pair(tip), corner(1.0), corner(-1.0))
}

/// `corner` is the top left of the first line.
pub fn text(lines: &[Line], corner: Point) -> String {
    let mut elements = String::new();
    for (index, line) in lines.iter().enumerate() {
        let y = corner.y + (index as f64 + 0.5) * LINE_HEIGHT + BASELINE;
        elements += &format!("<text x=\"{:.0}\" y=\"{y:.0}\" xml:space=\"preserve\">", corner.x);
        for (role, text) in &line.pieces {
            elements += &format!("<tspan fill=\"{}\">{}</tspan>", role.colour(), markup(text));
        }
        elements += "</text>";
    }
    elements
}

fn pair(point: Point) -> String {
    format!("{:.0},{:.0}", point.x, point.y)
}
