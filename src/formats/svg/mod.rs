//! A machine as an SVG image, laid out by `layout`.
//!
//! States carry `data-state="2"`, and whatever shows a transition carries `data-transitions="2.0"`
//! (state and position), so that a page can point at them.

mod figure;
mod shapes;

use super::caption::markup;
use super::diagram::{Diagram, DrawOptions};
use crate::model::Machine;
use figure::Figure;

const STYLE: &str = include_str!("style.css");

pub fn write_svg(machine: &Machine, options: &DrawOptions) -> String {
    draw(&Diagram::new(machine, options, &[]))
}

pub fn draw(diagram: &Diagram) -> String {
    let figure = Figure::of(diagram);
    let (width, height) = (figure.size.width.ceil(), figure.size.height.ceil());
    let name = markup(&diagram.machine.interface.name);
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" class=\"efsm\" role=\"img\" aria-label=\"The machine {name}\" \
         width=\"{width}\" height=\"{height}\" viewBox=\"0 0 {width} {height}\">\n\
         <style>\n{STYLE}</style>\n\
         <rect width=\"{width}\" height=\"{height}\" rx=\"8\" fill=\"#fff\"/>\n{}</svg>\n",
        figure.body
    )
}
