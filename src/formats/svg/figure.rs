//! Measures the parts of a diagram, has them laid out, and draws them.

use unicode_width::UnicodeWidthStr;

use super::shapes::{self, BASELINE, COLUMN, LINE_HEIGHT, LOOP_WIDTH, NAME_COLUMN};
use crate::formats::caption::{Line, Role, markup, printable};
use crate::formats::diagram::{Arrow, BLOCK_FILL, BoxId, Diagram, Entry, Labels};
use crate::formats::layout::{Layout, Link, Path, Point, Problem, Shape, Size, lay_out};

const MARGIN: f64 = 18.0;
/// Room above the initial state for the dot and the arrow that mark it.
const START_HEIGHT: f64 = 30.0;
/// Between text and the line next to it.
const PADDING: f64 = 7.0;
const NAME_HEIGHT: f64 = 34.0;
const NAME_PADDING: f64 = 18.0;
/// Between the entries of one label, so that wrapped lines are seen to belong together.
const ENTRY_GAP: f64 = 2.0;
const INK: &str = "#46505a";
const STATE_FILL: &str = "#eef4fb";

pub struct Figure {
    pub size: Size,
    pub body: String,
}

impl Figure {
    pub fn of(diagram: &Diagram) -> Figure {
        let painter = Painter { diagram, is_listed: diagram.labels == Labels::InStates };
        let (loops, links): (Vec<_>, Vec<_>) =
            diagram.arrows().into_iter().partition(|arrow| arrow.source == arrow.target);
        let mut figure = Figure { size: Size::default(), body: String::new() };
        if diagram.entries.is_empty() {
            figure.add_footnote("an interface: there are no states to draw");
        } else {
            let layout = lay_out(&painter.problem(&links, &loops));
            figure.size = Size { height: layout.size.height + START_HEIGHT, ..layout.size };
            let body = painter.paint(&layout, &links, &loops);
            figure.body = format!("<g transform=\"translate(0 {START_HEIGHT})\">\n{body}</g>\n");
            let missing = layout.paths.iter().filter(|path| path.is_none()).count();
            if missing > 0 {
                figure.add_footnote(&format!("the {missing} longest arrows are left out"));
            }
        }
        diagram.footnote.iter().for_each(|text| figure.add_footnote(text));
        if !diagram.notice.is_empty() {
            figure.add_paragraph(Role::Doubt, &diagram.notice);
        }
        let Figure { size, body } = figure;
        Figure {
            size: Size { width: size.width + 2.0 * MARGIN, height: size.height + 2.0 * MARGIN },
            body: format!(
                "<g transform=\"translate({MARGIN} {MARGIN})\" color=\"{INK}\">\n{body}</g>\n"
            ),
        }
    }

    fn add_footnote(&mut self, text: &str) {
        self.add_paragraph(Role::Separator, &[text.to_owned()]);
    }

    fn add_paragraph(&mut self, role: Role, texts: &[String]) {
        let line = |text: &String| Line { pieces: vec![(role, text.clone())] };
        let lines: Vec<Line> = texts.iter().map(line).collect();
        let columns = lines.iter().map(Line::columns).max().unwrap_or(0);
        self.body += &shapes::text(&lines, Point { x: 0.0, y: self.size.height + PADDING });
        self.size.width = self.size.width.max(columns as f64 * COLUMN);
        self.size.height += PADDING + lines.len() as f64 * LINE_HEIGHT;
    }
}

struct Painter<'a> {
    diagram: &'a Diagram<'a>,
    /// Whether transitions are listed in their states.
    is_listed: bool,
}

impl Painter<'_> {
    fn problem(&self, links: &[Arrow], loops: &[Arrow]) -> Problem {
        let shape = |state| Shape { size: self.box_size(state), aside: Size::default() };
        let mut boxes: Vec<Shape> = (0..self.diagram.entries.len()).map(shape).collect();
        for arrow in loops {
            let label = self.label_size(arrow);
            boxes[arrow.source].aside = Size { width: LOOP_WIDTH + label.width, ..label };
        }
        let link = |arrow: &Arrow| Link {
            source: arrow.source,
            target: arrow.target,
            label: self.label_size(arrow),
        };
        let links = links.iter().map(link).collect();
        Problem { boxes, links, root: self.diagram.machine.initial, compact: self.is_listed }
    }

    fn label_size(&self, arrow: &Arrow) -> Size {
        if self.is_listed {
            return Size::default();
        }
        let columns = arrow.lines().map(Line::columns).max().unwrap_or(0);
        let height = arrow.entries.iter().copied().map(height_of).sum();
        Size { width: 2.0 * PADDING + columns as f64 * COLUMN, height }
    }

    /// Of a box's title, and the details below it.
    fn head_size(&self, id: BoxId) -> Size {
        let details = &self.diagram.details[id];
        let widths = details.iter().map(|text| text.width() as f64 * COLUMN);
        let width = widths.fold(self.title(id).width() as f64 * NAME_COLUMN, f64::max);
        Size {
            width: width + 2.0 * NAME_PADDING,
            height: NAME_HEIGHT + details.len() as f64 * LINE_HEIGHT,
        }
    }

    fn box_size(&self, state: BoxId) -> Size {
        let Size { width, height } = self.head_size(state);
        let entries = &self.diagram.entries[state];
        if !self.is_listed || entries.is_empty() {
            return Size { width, height };
        }
        let columns = |entry: &Entry| {
            let last = entry.lines.last().map_or(0, Line::columns);
            let with_target = last + 1 + self.destination(state, entry).width();
            entry.lines.iter().map(Line::columns).fold(with_target, usize::max)
        };
        let list_width = entries.iter().map(columns).max().unwrap_or(0) as f64 * COLUMN;
        let height = height + entries.iter().map(height_of).sum::<f64>() + PADDING;
        Size { width: width.max(list_width + 2.0 * PADDING), height }
    }

    fn paint(&self, layout: &Layout, links: &[Arrow], loops: &[Arrow]) -> String {
        let mut body = self.start_mark(layout);
        for (arrow, path) in links.iter().zip(&layout.paths) {
            if let Some(Path { points, label }) = path {
                body += &self.arrow(arrow, &shapes::arrow(points), *label);
            }
        }
        for arrow in loops {
            let centre = layout.boxes[arrow.source];
            let side = Point { x: centre.x + self.box_size(arrow.source).width / 2.0, ..centre };
            let label = Point { x: side.x + LOOP_WIDTH, ..side };
            body += &self.arrow(arrow, &shapes::self_loop(side), label);
        }
        body.extend(layout.boxes.iter().enumerate().map(|(state, &at)| self.state(state, at)));
        body
    }

    fn start_mark(&self, layout: &Layout) -> String {
        let initial = self.diagram.machine.initial;
        let Point { x, y } = layout.boxes[initial];
        let top = y - self.box_size(initial).height / 2.0;
        let dot = top - START_HEIGHT + 4.0;
        let arrow = shapes::arrow(&[Point { x, y: dot }, Point { x, y: top }]);
        format!("<circle class=\"head\" cx=\"{x}\" cy=\"{dot}\" r=\"5\"/>{arrow}\n")
    }

    /// `label` is the middle of the label's left side.
    fn arrow(&self, arrow: &Arrow, line: &str, label: Point) -> String {
        let dashes = if arrow.is_in_doubt() { " stroke-dasharray=\"5 4\"" } else { "" };
        let identity = identity("arrow", &arrow.entries) + dashes;
        if self.is_listed {
            let (hue, ends) = (self.diagram.hue(arrow.target), [arrow.source, arrow.target]);
            let [source, target] = ends.map(|state| markup(&self.name(state)));
            return format!(
                "<g {identity} color=\"{hue}\"><title>{source} → {target}</title>{line}</g>\n"
            );
        }
        let size = self.label_size(arrow);
        let corner = Point { x: label.x + PADDING, y: label.y - size.height / 2.0 };
        let entries =
            self.entries(arrow.source, &arrow.entries, corner, size.width - 2.0 * PADDING);
        format!("<g {identity}>{line}\n{entries}</g>\n")
    }

    fn state(&self, state: BoxId, centre: Point) -> String {
        let Size { width, height } = self.box_size(state);
        let (left, top) = (centre.x - width / 2.0, centre.y - height / 2.0);
        let (colour, name_colour, fill, radius) = match self.is_listed {
            _ if self.diagram.is_block(state) => (INK, INK, BLOCK_FILL, 0.0),
            true => (self.diagram.hue(state), self.diagram.hue(state), "#fbfcfd", PADDING),
            false => (INK, Role::Input.colour(), STATE_FILL, 10.0),
        };
        let identity = match self.diagram.is_block(state) {
            true => "class=\"from\"".to_owned(),
            false => format!("class=\"state\" data-state=\"{state}\""),
        };
        let details = self.details(state, Point { y: top + NAME_HEIGHT - PADDING, ..centre });
        let listed = self.diagram.entries[state].iter().filter(|_| self.is_listed);
        let corner = Point { x: left + PADDING, y: top + self.head_size(state).height };
        format!(
            "<g {identity} color=\"{colour}\">\
             <rect class=\"box\" x=\"{left:.1}\" y=\"{top:.1}\" width=\"{width:.1}\" height=\"{height:.1}\" rx=\"{radius}\" fill=\"{fill}\"/>\
             <text class=\"name\" x=\"{:.0}\" y=\"{:.0}\" fill=\"{name_colour}\">{}</text>{details}\n{}</g>\n",
            centre.x,
            top + NAME_HEIGHT / 2.0 + BASELINE + 1.0,
            markup(&self.title(state)),
            self.entries(state, &listed.collect::<Vec<_>>(), corner, width - 2.0 * PADDING),
        )
    }

    /// `top` is the middle of the first line's upper edge.
    fn details(&self, id: BoxId, top: Point) -> String {
        let line = |(index, text): (usize, &String)| {
            let (x, y) = (top.x, top.y + (index as f64 + 0.5) * LINE_HEIGHT + BASELINE);
            let text = markup(text);
            format!(
                "<text x=\"{x:.0}\" y=\"{y:.0}\" text-anchor=\"middle\" fill=\"{INK}\">{text}</text>"
            )
        };
        self.diagram.details[id].iter().enumerate().map(line).collect()
    }

    /// Each entry has an unpainted rectangle behind it, for a page to highlight.
    fn entries(&self, state: BoxId, entries: &[&Entry], mut corner: Point, width: f64) -> String {
        let mut elements = String::new();
        for entry in entries {
            let (Point { x, y }, height) = (corner, height_of(entry));
            elements += &format!(
                "<g {}><rect x=\"{:.0}\" y=\"{:.0}\" width=\"{:.0}\" height=\"{height}\" fill=\"none\"/>{}",
                identity("entry", &[entry]),
                x - ENTRY_GAP,
                y - ENTRY_GAP / 2.0,
                width + 2.0 * ENTRY_GAP,
                shapes::text(&entry.lines, corner),
            );
            if self.is_listed && entry.target != state {
                elements += &format!(
                    "<text class=\"target\" x=\"{:.0}\" y=\"{:.0}\" text-anchor=\"end\" fill=\"{}\">{}</text>",
                    x + width,
                    y + (entry.lines.len() as f64 - 0.5) * LINE_HEIGHT + BASELINE,
                    self.diagram.hue(entry.target),
                    markup(&self.destination(state, entry)),
                );
            }
            elements += "</g>\n";
            corner.y += height;
        }
        elements
    }

    fn name(&self, state: BoxId) -> String {
        let named = self.diagram.machine.states.get(state);
        named.map_or_else(|| self.title(state), |state| printable(&state.name))
    }

    fn title(&self, state: BoxId) -> String {
        printable(&self.diagram.titles[state])
    }

    fn destination(&self, state: BoxId, entry: &Entry) -> String {
        if entry.target == state {
            String::new()
        } else {
            format!("→ {}", self.name(entry.target))
        }
    }
}

fn height_of(entry: &Entry) -> f64 {
    entry.lines.len() as f64 * LINE_HEIGHT + ENTRY_GAP
}

/// The attributes of an element that shows these entries.
fn identity(class: &str, entries: &[&Entry]) -> String {
    let marked = if entries.iter().any(|entry| entry.is_marked) { " marked" } else { "" };
    let positions = entries.iter().flat_map(|entry| &entry.transitions);
    let ids: Vec<String> = positions.map(|(state, index)| format!("{state}.{index}")).collect();
    format!("class=\"{class}{marked}\" data-transitions=\"{}\"", ids.join(" "))
}
