//! What a drawing of a machine shows, whoever lays it out.

use indexmap::{IndexMap, IndexSet};

use super::boxes::{Cells, lines_by_box};
use super::caption::{Caption, Line, triggers, wrapped};
use super::doubts::{self, Doubts};
use crate::lang::suggest::counted;
use crate::model::{Machine, TransitionId, WrittenLine};

/// With more arrows than this, labels beside them take more room than the drawing can spare, and
/// it gets hard to tell whose they are.
const MAX_LABELLED_ARROWS: usize = 36;
/// Narrow enough not to widen the drawing of a small machine by much.
const NOTICE_COLUMNS: usize = 72;
/// Sets a `from` block's box apart from the states, as its square corners do.
pub const BLOCK_FILL: &str = "#f7f3e8";

#[derive(Clone, Debug, Default)]
pub struct DrawOptions {
    pub hide_self_loops: bool,
    /// Without a choice, the number of arrows decides.
    pub labels: Option<Labels>,
    pub doubts: Doubts,
}

/// Where transitions are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Labels {
    OnArrows,
    /// Each state lists its transitions, and the arrows are bare.
    InStates,
}

/// The states by their numbers, and after them the `from` blocks.
pub type BoxId = usize;

pub struct Diagram<'a> {
    pub machine: &'a Machine,
    pub labels: Labels,
    /// For each box: of a state, its name and its marks of doubt.
    pub titles: Vec<String>,
    /// For each box, the lines below its title. Only a block has any.
    pub details: Vec<Vec<String>>,
    /// For each box, its transitions in source order.
    pub entries: Vec<Vec<Entry>>,
    /// What was left out, if anything.
    pub footnote: Option<String>,
    /// The lines that say why not to trust the machine, and what each mark of doubt means.
    pub notice: Vec<String>,
}

/// Transitions of one box that differ only in their inputs and, in a block, their states.
pub struct Entry {
    pub transitions: Vec<TransitionId>,
    /// Its own box, if the state stays.
    pub target: BoxId,
    pub is_marked: bool,
    pub is_in_doubt: bool,
    pub lines: Vec<Line>,
}

/// All the transitions from one box to another.
pub struct Arrow<'a> {
    pub source: BoxId,
    pub target: BoxId,
    pub entries: Vec<&'a Entry>,
}

impl<'a> Diagram<'a> {
    /// Marked transitions are never folded with unmarked ones.
    pub fn new(machine: &'a Machine, options: &DrawOptions, marked: &[TransitionId]) -> Self {
        let (boxes, cells) = (lines_by_box(machine), Cells::of(machine));
        let folded = |(id, lines): (BoxId, &Vec<_>)| fold(machine, id, lines, &cells, marked);
        let mut entries: Vec<_> = boxes.iter().enumerate().map(folded).collect();
        let footnote = options.hide_self_loops.then(|| hide_self_loops(&mut entries)).flatten();
        let mut legend = Legend::default();
        let (mut titles, mut details) = (Vec::new(), Vec::new());
        for (id, entries) in entries.iter_mut().enumerate() {
            let (title, below) = match machine.states.get(id) {
                Some(state) => {
                    (state.name.clone() + &legend.marks(doubts::on_state(state)), vec![])
                }
                None => cells.heading(machine, &boxes[id]),
            };
            legend.mark(machine, entries);
            titles.push(title);
            details.push(below);
        }
        let notice = notice(options.doubts.notice().into_iter().chain(legend.sentences()));
        let labels = Labels::OnArrows;
        let mut diagram = Diagram { machine, labels, titles, details, entries, footnote, notice };
        let is_crowded = diagram.arrows().len() > MAX_LABELLED_ARROWS;
        let fitting = if is_crowded { Labels::InStates } else { Labels::OnArrows };
        diagram.labels = options.labels.unwrap_or(fitting);
        diagram
    }

    /// A self-loop that is listed in its state needs no arrow.
    pub fn arrows(&self) -> Vec<Arrow<'_>> {
        let mut arrows: IndexMap<_, Vec<&Entry>> = IndexMap::new();
        for (source, entries) in self.entries.iter().enumerate() {
            for entry in entries {
                if entry.target != source || self.labels == Labels::OnArrows {
                    arrows.entry((source, entry.target)).or_default().push(entry);
                }
            }
        }
        let arrow = |((source, target), entries)| Arrow { source, target, entries };
        arrows.into_iter().map(arrow).collect()
    }

    pub fn is_block(&self, id: BoxId) -> bool {
        id >= self.machine.states.len()
    }

    /// The colour that ties a state to the bare arrows and the list entries that lead to it.
    pub fn hue(&self, id: BoxId) -> &'static str {
        const GREY: &str = "#46505a";
        // Dark enough for text on white. No red: that marks differences.
        const HUES: [&str; 10] = [
            "#1f6fc5", "#2b8a3e", "#b35c00", "#8445bc", "#0b8793", "#b0368f", "#6f7a00", "#4453c9",
            "#8a5a3c", "#52616f",
        ];
        if self.is_block(id) { GREY } else { HUES[id % HUES.len()] }
    }
}

impl Arrow<'_> {
    pub fn lines(&self) -> impl Iterator<Item = &Line> {
        self.entries.iter().flat_map(|entry| &entry.lines)
    }

    /// Whether nothing certain leads this way.
    pub fn is_in_doubt(&self) -> bool {
        self.entries.iter().all(|entry| entry.is_in_doubt)
    }
}

/// Sentences as lines to go below a drawing.
pub fn notice(sentences: impl IntoIterator<Item = String>) -> Vec<String> {
    sentences.into_iter().flat_map(|sentence| wrapped(&sentence, NOTICE_COLUMNS)).collect()
}

/// Numbers the doubts, which are too long to stand where they apply: there, `?1` does.
#[derive(Default)]
struct Legend<'a>(IndexSet<&'a str>);

impl<'a> Legend<'a> {
    fn mark(&mut self, machine: &'a Machine, entries: &mut [Entry]) {
        for entry in entries.iter_mut().filter(|entry| entry.is_in_doubt) {
            let marks =
                self.marks(doubts::on_transition(machine.transition_at(entry.transitions[0])));
            entry.lines.last_mut().into_iter().for_each(|line| line.add_doubt(&marks));
        }
    }

    fn marks(&mut self, doubts: Vec<&'a str>) -> String {
        doubts.into_iter().map(|doubt| format!(" ?{}", self.0.insert_full(doubt).0 + 1)).collect()
    }

    fn sentences(&self) -> impl Iterator<Item = String> {
        self.0.iter().zip(1..).map(|(doubt, number)| format!("?{number} {doubt}"))
    }
}

/// Takes them out, and says so if there were any.
fn hide_self_loops(entries: &mut [Vec<Entry>]) -> Option<String> {
    let (mut hidden, mut in_doubt) = (0, 0);
    for (state, entries) in entries.iter_mut().enumerate() {
        for entry in entries.extract_if(.., |entry| entry.target == state) {
            hidden += entry.transitions.len();
            in_doubt += if entry.is_in_doubt { entry.transitions.len() } else { 0 };
        }
    }
    let doubt = if in_doubt > 0 { format!(", {in_doubt} in doubt") } else { String::new() };
    (hidden > 0).then(|| format!("{} not shown{doubt}", counted(hidden, "self-loop")))
}

fn fold(
    machine: &Machine,
    id: BoxId,
    lines: &[WrittenLine],
    cells: &Cells,
    marked: &[TransitionId],
) -> Vec<Entry> {
    let mut groups: IndexMap<_, Vec<WrittenLine>> = IndexMap::new();
    for (number, line) in lines.iter().enumerate() {
        let (first, target) = (line.first(machine), line.target(machine));
        // Where an input has several transitions their order matters, so each stays in its place.
        let apart = cells.is_contested(machine, line).then_some(number);
        for (is_marked, part) in split_by_mark(machine, line, marked) {
            let marks = (is_marked, doubts::on_transition(first));
            groups
                .entry((&first.guard, &first.reaction, target, marks, apart))
                .or_default()
                .push(part);
        }
    }
    let mut entries = Vec::new();
    for ((_, _, target, (is_marked, doubts), _), lines) in groups {
        let inputs = lines.iter().flat_map(|line| triggers(machine, &line.inputs(machine)));
        entries.push(Entry {
            lines: Caption::of(machine, lines[0].first(machine)).lines(inputs),
            target: target.unwrap_or(id),
            is_marked,
            is_in_doubt: !doubts.is_empty(),
            transitions: lines.into_iter().flat_map(|line| line.copies).collect(),
        });
    }
    entries
}

/// The part of a line for the inputs that are marked in some state, and the part for the others.
fn split_by_mark(
    machine: &Machine,
    line: &WrittenLine,
    marked: &[TransitionId],
) -> impl Iterator<Item = (bool, WrittenLine)> {
    let input = |at: &TransitionId| machine.transition_at(*at).input;
    let own = marked.iter().filter(|at| line.copies.binary_search(at).is_ok());
    let inputs: Vec<_> = own.map(input).collect();
    let (with, without) = line.copies.iter().partition(|at| inputs.contains(&input(at)));
    let parts = [(false, WrittenLine { copies: without }), (true, WrittenLine { copies: with })];
    parts.into_iter().filter(|(_, part)| !part.copies.is_empty())
}
