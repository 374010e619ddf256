//! What a drawing of a machine shows, whoever lays it out.

use indexmap::{IndexMap, IndexSet};

use super::caption::{Caption, Line, wrapped};
use super::doubts::{self, Doubts};
use crate::lang::suggest::counted;
use crate::model::{Machine, StateId, TransitionId};

/// With more arrows than this, labels beside them take more room than the drawing can spare, and
/// it gets hard to tell whose they are.
const MAX_LABELLED_ARROWS: usize = 36;
/// Narrow enough not to widen the drawing of a small machine by much.
const NOTICE_COLUMNS: usize = 72;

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

pub struct Diagram<'a> {
    pub machine: &'a Machine,
    pub labels: Labels,
    /// For each state, its name and its marks of doubt.
    pub titles: Vec<String>,
    /// For each state, its transitions in source order.
    pub entries: Vec<Vec<Entry>>,
    /// What was left out, if anything.
    pub footnote: Option<String>,
    /// The lines that say why not to trust the machine, and what each mark of doubt means.
    pub notice: Vec<String>,
}

/// Transitions of one state that differ only in their inputs.
pub struct Entry {
    pub transitions: Vec<usize>,
    pub target: StateId,
    pub is_marked: bool,
    pub is_in_doubt: bool,
    pub lines: Vec<Line>,
}

/// All the transitions from one state to another.
pub struct Arrow<'a> {
    pub source: StateId,
    pub target: StateId,
    pub entries: Vec<&'a Entry>,
}

impl<'a> Diagram<'a> {
    /// Marked transitions are never folded with unmarked ones.
    pub fn new(machine: &'a Machine, options: &DrawOptions, marked: &[TransitionId]) -> Self {
        let mut entries: Vec<_> =
            (0..machine.states.len()).map(|s| fold(machine, s, marked)).collect();
        let footnote = options.hide_self_loops.then(|| hide_self_loops(&mut entries)).flatten();
        let mut legend = Legend::default();
        let titles = legend.mark(machine, &mut entries);
        let notice = notice(options.doubts.notice().into_iter().chain(legend.sentences()));
        let labels = Labels::OnArrows;
        let mut diagram = Diagram { machine, labels, titles, entries, footnote, notice };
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

    /// The colour that ties a state to the bare arrows and the list entries that lead to it.
    pub fn hue(state: StateId) -> &'static str {
        // Dark enough for text on white. No red: that marks differences.
        const HUES: [&str; 10] = [
            "#1f6fc5", "#2b8a3e", "#b35c00", "#8445bc", "#0b8793", "#b0368f", "#6f7a00", "#4453c9",
            "#8a5a3c", "#52616f",
        ];
        HUES[state % HUES.len()]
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
    /// Marks the entries, and gives the states' titles.
    fn mark(&mut self, machine: &'a Machine, entries: &mut [Vec<Entry>]) -> Vec<String> {
        let mut titles = Vec::new();
        for (state, entries) in machine.states.iter().zip(entries) {
            titles.push(state.name.clone() + &self.marks(doubts::on_state(state)));
            for entry in entries.iter_mut().filter(|entry| entry.is_in_doubt) {
                let first = &state.transitions[entry.transitions[0]];
                let marks = self.marks(doubts::on_transition(first));
                entry.lines.last_mut().into_iter().for_each(|line| line.add_doubt(&marks));
            }
        }
        titles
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

fn fold(machine: &Machine, state: StateId, marked: &[TransitionId]) -> Vec<Entry> {
    let transitions = &machine.states[state].transitions;
    let mut uses: rustc_hash::FxHashMap<_, usize> = Default::default();
    for transition in transitions {
        *uses.entry(transition.input).or_default() += 1;
    }
    let mut groups: IndexMap<_, Vec<usize>> = IndexMap::new();
    for (index, transition) in transitions.iter().enumerate() {
        // Where an input has several transitions their order matters, so each stays in its place.
        let apart = (uses[&transition.input] > 1).then_some(index);
        let marks = (marked.contains(&(state, index)), doubts::on_transition(transition));
        groups
            .entry((&transition.guard, &transition.reaction, marks, apart))
            .or_default()
            .push(index);
    }
    let entry = |indices: Vec<usize>| {
        let first = &transitions[indices[0]];
        let inputs = indices.iter().map(|&index| Caption::of(machine, &transitions[index]).input);
        Entry {
            lines: Caption::of(machine, first).lines(inputs),
            target: first.reaction.target(state),
            is_marked: marked.contains(&(state, indices[0])),
            is_in_doubt: !doubts::on_transition(first).is_empty(),
            transitions: indices,
        }
    };
    groups.into_values().map(entry).collect()
}
