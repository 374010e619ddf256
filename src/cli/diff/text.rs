//! A comparison, for people.

use std::collections::BTreeMap;

use crate::analysis::diff::{Answer, Comparison, Reply, SIDES, Step};
use crate::cli::files::{self, Source};
use crate::lang::suggest::counted;
use crate::lang::{Diagnostic, Severity, SourceFile, print_input, quote_name};
use crate::model::{Span, StateId};

/// How much is printed without `--all`.
const DIVERGENCES: usize = 10;
const STEPS_AT_EACH_END: usize = 8;
const STATES: usize = 20;

pub fn report(comparison: &Comparison, sources: &[Source; 2], all: bool) -> String {
    let report = Report { comparison, sources, files: sources.each_ref().map(Source::file), all };
    let (verdict, [a, b]) = (comparison.verdict.word(), sources);
    let mut head = vec![format!("{verdict}: {} (A) and {} (B)", a.name, b.name)];
    head.extend(comparison.summary([&a.machine, &b.machine]));
    let sections = [
        lines(head, ""),
        section("The interfaces differ:", comparison.interface_differences.clone()),
        section("The common inputs:", report.steps(comparison.prefix())),
        report.divergences(),
        section("States that correspond (A ~ B):", report.correspondence()),
    ];
    sections.into_iter().filter(|text| !text.is_empty()).collect::<Vec<_>>().join("\n")
}

fn section(title: &str, body: Vec<String>) -> String {
    if body.is_empty() { String::new() } else { format!("{title}\n{}", lines(body, "  ")) }
}

/// Names may hold control characters, which would steer the terminal.
fn lines(lines: Vec<String>, indent: &str) -> String {
    let visible = |line: &String| line.replace(char::is_control, "\u{fffd}");
    lines.iter().map(|line| format!("{indent}{}\n", visible(line))).collect()
}

struct Report<'a> {
    comparison: &'a Comparison,
    sources: &'a [Source; 2],
    files: [SourceFile<'a>; 2],
    all: bool,
}

impl Report<'_> {
    fn state(&self, side: usize, state: StateId) -> String {
        quote_name(&self.sources[side].machine.states[state].name)
    }

    fn divergences(&self) -> String {
        let witnesses = self.comparison.witnesses();
        let shown = witnesses.iter().take(if self.all { usize::MAX } else { DIVERGENCES });
        let mut parts: Vec<String> =
            (1..).zip(shown).map(|(n, steps)| self.divergence(n, steps)).collect();
        if parts.len() < witnesses.len() {
            parts.push(format!(
                "... and {} more, which --all shows.\n",
                witnesses.len() - parts.len()
            ));
        }
        parts.join("\n")
    }

    fn divergence(&self, number: usize, steps: &[Step]) -> String {
        let last = &steps[steps.len() - 1];
        let input = quote_name(&self.comparison.interface.inputs[last.input.id].name);
        let [a, b] = [0, 1].map(|side| self.state(side, last.replies[side].state));
        let title = format!("Divergence {number}: on {input}, with A in {a} and B in {b}");
        let answers = [0, 1].map(|side| self.label(side, &last.replies[side]));
        lines(vec![title], "")
            + &lines(self.steps(steps), "  ")
            + &self.excerpts(answers)
            + &self.wrong_turn(number, steps).unwrap_or_default()
    }

    /// One wrong target causes many divergences, and is shown with the first.
    fn wrong_turn(&self, number: usize, steps: &[Step]) -> Option<String> {
        let taken = |steps: &[Step]| {
            let turn = steps.iter().find(|step| step.is_wrong_turn)?;
            Some(turn.replies.each_ref().map(|reply| (reply.state, reply.transition)))
        };
        let index = steps.iter().position(|step| step.is_wrong_turn)?;
        let cause = format!("The cause seems to be step {}", index + 1);
        let first =
            1 + self.comparison.witnesses().iter().position(|w| taken(w) == taken(steps))?;
        if first < number {
            return Some(format!("{cause}, as in divergence {first}.\n"));
        }
        let targets = [0, 1].map(|side| {
            let reply = &steps[index].replies[side];
            let transitions = &self.sources[side].machine.states[reply.state].transitions;
            let text = format!("{} goes to {}", SIDES[side], self.state(side, reply.after.state));
            Some((transitions[reply.transition?].origin.span()?, text))
        });
        Some(format!("{cause}, whose targets do not correspond:\n{}", self.excerpts(targets)))
    }

    /// A label in each file.
    fn excerpts(&self, labels: [Option<(Span, String)>; 2]) -> String {
        let [here, there] = labels.map(Vec::from_iter);
        let finding = Diagnostic { labels: here, ..Diagnostic::new(Severity::Error, "", "") };
        let colour = files::wants_colour(&std::io::stdout());
        let drawn = self.files[0].render_with(&finding, Some((&self.files[1], &there)), colour);
        // The first line is a diagnostic's heading, and the divergence has its own.
        drawn.split_once('\n').map_or(String::new(), |(_, frame)| frame.to_owned())
    }

    fn label(&self, side: usize, reply: &Reply) -> Option<(Span, String)> {
        let state = &self.sources[side].machine.states[reply.state];
        let (origin, text) = match (&reply.answer, reply.transition) {
            (Answer::Fails(error), _) => (error.origin, format!("fails: {error}")),
            (Answer::Foreign, _) => {
                (state.origin, "does not have this input in its interface".to_owned())
            }
            (_, None) => (state.origin, "refuses: no transition of this state applies".to_owned()),
            (_, Some(index)) => (
                state.transitions[index].origin,
                format!("answers {}", self.comparison.print_reply(reply)),
            ),
        };
        Some((origin.span()?, format!("{} {text}", SIDES[side])))
    }

    /// In trace notation, with A's answers. A comment says what the system chose in one, and gives B's
    /// where that differs.
    fn steps(&self, steps: &[Step]) -> Vec<String> {
        let line = |step: &Step| {
            let input = print_input(&self.comparison.interface, &step.input);
            let [a, b] = &step.replies;
            let mut notes = Vec::from_iter(self.comparison.print_choices(a));
            if step.differs {
                notes.push(format!("B: {}", self.comparison.print_reply(b)));
            } else if step.is_wrong_turn {
                notes.push("the states part here".to_owned());
            }
            let comment = if notes.is_empty() { "" } else { "  // " };
            let answer = self.comparison.print_answer(&a.answer);
            format!("{input} / {answer}{comment}{}", notes.join("; "))
        };
        let mut lines: Vec<String> = steps.iter().map(line).collect();
        if !self.all && lines.len() > 3 * STEPS_AT_EACH_END {
            let hidden = STEPS_AT_EACH_END..lines.len() - STEPS_AT_EACH_END;
            let note = format!("// ... {}, which --all shows", counted(hidden.len(), "more step"));
            lines.splice(hidden, [note]);
        }
        lines
    }

    fn correspondence(&self) -> Vec<String> {
        let pairs = &self.comparison.correspondence;
        let limit = if self.all { usize::MAX } else { STATES };
        let list = |names: Vec<String>| match names.len().checked_sub(limit) {
            Some(more @ 1..) => format!("{} and {more} more", names[..limit].join(", ")),
            _ => names.join(", "),
        };
        let mut partners: BTreeMap<StateId, Vec<String>> = BTreeMap::new();
        pairs.iter().for_each(|[a, b]| partners.entry(*a).or_default().push(self.state(1, *b)));
        let more = partners.len().saturating_sub(limit);
        let rows = partners
            .into_iter()
            .take(limit)
            .map(|(a, b)| format!("{} ~ {}", self.state(0, a), list(b)));
        let mut rows: Vec<String> = rows.collect();
        rows.extend((more > 0).then(|| format!("... and {more} more, which --all shows")));
        for side in 0..2 {
            let mut paired = vec![false; self.sources[side].machine.states.len()];
            pairs.iter().for_each(|pair| paired[pair[side]] = true);
            let alone = (0..paired.len()).filter(|state| !paired[*state]);
            let names: Vec<String> = alone.map(|state| self.state(side, state)).collect();
            rows.extend(
                (!names.is_empty())
                    .then(|| format!("unmatched in {}: {}", SIDES[side], list(names))),
            );
        }
        rows
    }
}
