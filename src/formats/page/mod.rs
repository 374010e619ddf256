//! The result of comparing two machines, as one HTML page that needs nothing else.
//!
//! All of the users' text is written here, through `markup`. The script only moves highlights.

use super::caption::markup;
use super::diagram::{Diagram, DrawOptions};
use super::svg;
use crate::lang::print_value_briefly;
use crate::lang::suggest::counted;
use crate::model::{Configuration, Machine, Register, StateId, TransitionId};

const STYLE: &str = include_str!("style.css");
const SCRIPT: &str = include_str!("script.js");

/// The steps of all witnesses together, which keeps the page to a few megabytes. A witness that
/// is longer than its share loses its middle.
const MAX_STEPS: usize = 10_000;
const LETTERS: [&str; 2] = ["A", "B"];

/// Everything on the page. In each pair, the first is about the first machine.
pub struct DiffPage<'a> {
    pub machines: [&'a Machine; 2],
    pub names: [String; 2],
    /// `equivalent`, `different` or `unknown`.
    pub verdict: &'a str,
    /// Sentences on the proof or the search.
    pub summary: Vec<String>,
    /// Sentences on differences of interface.
    pub interface: Vec<String>,
    pub correspondence: Vec<[StateId; 2]>,
    /// A witness for each divergence, which is its last step.
    pub divergences: Vec<Vec<PageStep>>,
    /// Inputs after which the machines are alike, if they differ from their starts.
    pub prefix: Vec<PageStep>,
    /// The transitions that those inputs put out of reach.
    pub out_of_reach: [Vec<TransitionId>; 2],
}

pub struct PageStep {
    pub input: String,
    pub differs: bool,
    /// The answers agree, but the targets do not correspond.
    pub is_wrong_turn: bool,
    pub sides: [PageMove; 2],
}

/// What one machine does in a step.
pub struct PageMove {
    /// Before the step.
    pub state: StateId,
    /// Its position in that state, unless no transition applies.
    pub transition: Option<usize>,
    pub answer: String,
    pub after: Configuration,
}

pub fn write_diff_page(page: &DiffPage) -> String {
    let [a, b] = page.names.each_ref().map(|name| markup(name));
    let verdict = markup(page.verdict);
    let summary: String =
        page.summary.iter().map(|text| format!("<p>{}</p>\n", sentence(text))).collect();
    format!(
        "<!doctype html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'\">\n\
         <title>{a} and {b}: {verdict}</title>\n<style>\n{STYLE}</style>\n</head>\n<body>\n\
         <header>\n<h1><span class=\"verdict {verdict}\">{verdict}</span> {a} <small>and</small> {b}</h1>\n{summary}</header>\n\
         <main>\n{}{}</main>\n{}<aside>\n{}{}{}</aside>\n<script>\n{SCRIPT}</script>\n</body>\n</html>\n",
        page.drawing(0),
        page.drawing(1),
        page.witnesses(),
        page.index(),
        page.interface_differences(),
        page.corresponding_states(),
    )
}

impl DiffPage<'_> {
    fn drawing(&self, side: usize) -> String {
        let last_steps = self.divergences.iter().filter_map(|steps| steps.last());
        let turns = self.divergences.iter().flatten().filter(|step| step.is_wrong_turn);
        let moves = last_steps.chain(turns).map(|step| &step.sides[side]);
        let mut marked = self.out_of_reach[side].clone();
        marked.extend(moves.filter_map(|m| Some((m.state, m.transition?))));
        let image = svg::draw(&Diagram::new(self.machines[side], &DrawOptions::default(), &marked));
        format!(
            "<figure>\n<figcaption><b>{}</b> {}<span class=\"zoom\">\
             <button data-factor=\"0.8\" aria-label=\"Zoom out\">−</button>\
             <button data-factor=\"1.25\" aria-label=\"Zoom in\">+</button><button>Fit</button></span></figcaption>\n\
             <div class=\"canvas\">\n{image}</div>\n<div class=\"registers\"></div>\n</figure>\n",
            LETTERS[side],
            markup(&self.names[side]),
        )
    }

    /// The divergences, then the prefix if there is one.
    fn runs(&self) -> impl Iterator<Item = (&[PageStep], bool)> {
        let divergences = self.divergences.iter().map(|steps| (steps.as_slice(), true));
        divergences.chain([(self.prefix.as_slice(), false)]).filter(|(steps, _)| !steps.is_empty())
    }

    fn index(&self) -> String {
        let button = |(steps, diverges): (&[PageStep], bool)| {
            let last = &steps[steps.len() - 1];
            let length = counted(steps.len(), "step");
            if !diverges {
                return format!(
                    "<button class=\"run\">The common inputs <small>{length}</small></button>\n"
                );
            }
            let answer = |side: usize| {
                let PageMove { state, answer, .. } = &last.sides[side];
                let (letter, state) = (LETTERS[side], self.state_name(side, *state));
                format!("<span><b>{letter}</b> {state}: <code>{}</code></span>", markup(answer))
            };
            let input = markup(&last.input);
            format!(
                "<button class=\"run\"><code>{input}</code> <small>{length}</small>{}{}</button>\n",
                answer(0),
                answer(1)
            )
        };
        let heading = match self.divergences.len() {
            0 => "The start".to_owned(),
            count => counted(count, "divergence"),
        };
        section(&heading, &self.runs().map(button).collect::<String>())
    }

    fn interface_differences(&self) -> String {
        let paragraphs = self.interface.iter().map(|text| format!("<p>{}</p>\n", sentence(text)));
        section("Interfaces", &paragraphs.collect::<String>())
    }

    fn corresponding_states(&self) -> String {
        let mut rows = String::new();
        let mut row = |states: [Option<StateId>; 2]| {
            let cell = |side: usize| match states[side] {
                Some(state) => {
                    format!("<td data-state=\"{state}\">{}</td>", self.state_name(side, state))
                }
                None => "<td><small>none found</small></td>".to_owned(),
            };
            rows += &format!("<tr>{}{}</tr>\n", cell(0), cell(1));
        };
        self.correspondence.iter().for_each(|pair| row(pair.map(Some)));
        for side in 0..2 {
            let is_alone =
                |state: &StateId| self.correspondence.iter().all(|pair| pair[side] != *state);
            for state in (0..self.machines[side].states.len()).filter(is_alone) {
                row([0, 1].map(|column| (column == side).then_some(state)));
            }
        }
        let head = "<thead><tr><th>A</th><th>B</th></tr></thead>";
        section(
            "Corresponding states",
            &format!("<table id=\"pairs\">{head}<tbody>\n{rows}</tbody></table>\n"),
        )
    }

    fn witnesses(&self) -> String {
        let tables: String = self.runs().map(|(steps, _)| self.witness(steps)).collect();
        if tables.is_empty() {
            return tables;
        }
        format!(
            "<section id=\"witnesses\">\n<nav><button id=\"first\">Start</button><button id=\"back\">← Back</button>\
             <button id=\"next\">Next →</button><button id=\"last\">End</button>\
             <output id=\"position\"></output><small>The arrow keys step too.</small></nav>\n\
             <div class=\"steps\">\n{tables}</div>\n</section>\n"
        )
    }

    fn witness(&self, steps: &[PageStep]) -> String {
        let starts = self.machines.map(Machine::initial_configuration);
        let start = |side: usize| self.cells(side, "", "", &starts[side], &starts[side]);
        let mut rows = format!(
            "<tr data-step=\"0\"><td>0</td><td><small>start</small></td>{}{}</tr>\n",
            start(0),
            start(1)
        );
        let at_each_end = MAX_STEPS.div_ceil(2 * self.runs().count());
        let skipped = at_each_end..steps.len().saturating_sub(at_each_end);
        for (index, step) in steps.iter().enumerate() {
            if skipped.contains(&index) {
                if index == skipped.start {
                    let count = skipped.len();
                    rows += &format!(
                        "<tr><td colspan=\"8\"><small>{count} steps are not shown</small></td></tr>\n"
                    );
                }
                continue;
            }
            let side = |side: usize| {
                let PageMove { state, transition, answer, after } = &step.sides[side];
                let before =
                    index.checked_sub(1).map_or(&starts[side], |i| &steps[i].sides[side].after);
                let taken =
                    transition.map_or(String::new(), |position| format!("{state}.{position}"));
                self.cells(side, &taken, answer, before, after)
            };
            let (number, class) = (index + 1, if step.differs { " class=\"differs\"" } else { "" });
            let input = markup(&step.input);
            let note = if step.is_wrong_turn { " <mark>the states part here</mark>" } else { "" };
            rows += &format!(
                "<tr data-step=\"{number}\"{class}><td>{number}</td><td>{input}{note}</td>{}{}</tr>\n",
                side(0),
                side(1)
            );
        }
        let heads = LETTERS
            .map(|letter| format!("<th>{letter} answers</th><th>then in</th><th>changes</th>"))
            .concat();
        format!(
            "<table class=\"witness\"><thead><tr><th></th><th>input</th>{heads}</tr></thead><tbody>\n{rows}</tbody></table>\n"
        )
    }

    /// One machine's answer, state and registers in a row of a witness.
    fn cells(
        &self,
        side: usize,
        taken: &str,
        answer: &str,
        before: &Configuration,
        after: &Configuration,
    ) -> String {
        let machine = self.machines[side];
        let register = |(id, register): (usize, &Register)| {
            let value = &after.registers[id];
            let tag = if *value == before.registers[id] { "span" } else { "mark" };
            let value = markup(&print_value_briefly(&machine.interface, value));
            format!("<{tag}>{} = {value}</{tag}> ", markup(&register.name))
        };
        format!(
            "<td class=\"answer\" data-from=\"{}\" data-taken=\"{taken}\" data-to=\"{}\">{}</td><td>{}</td><td class=\"values\">{}</td>",
            before.state,
            after.state,
            markup(answer),
            self.state_name(side, after.state),
            machine.registers().enumerate().map(register).collect::<String>(),
        )
    }

    fn state_name(&self, side: usize, state: StateId) -> String {
        markup(&self.machines[side].states[state].name)
    }
}

fn section(heading: &str, body: &str) -> String {
    if body.is_empty() { String::new() } else { format!("<h2>{heading}</h2>\n{body}") }
}

/// Sets what stands between backticks as code.
fn sentence(text: &str) -> String {
    let part = |(index, part): (usize, &str)| match index % 2 {
        0 => markup(part),
        _ => format!("<code>{}</code>", markup(part)),
    };
    text.split('`').enumerate().map(part).collect()
}
