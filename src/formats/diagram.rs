//! What a drawing of a machine shows, whoever lays it out.

use indexmap::IndexMap;

use super::caption::{Caption, Line};
use crate::lang::suggest::counted;
use crate::model::{Machine, StateId};

/// With more arrows than this, labels beside them take more room than the drawing can spare, and
/// it gets hard to tell whose they are.
const MAX_LABELLED_ARROWS: usize = 36;

#[derive(Clone, Copy, Debug, Default)]
pub struct DrawOptions {
    pub hide_self_loops: bool,
    /// Without a choice, the number of arrows decides.
    pub labels: Option<Labels>,
}

/// Where transitions are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Labels {
    OnArrows,
    /// Each state lists its transitions, and the arrows are bare.
    InStates,
}

/// A state, and a position among its transitions.
pub type TransitionId = (StateId, usize);

pub struct Diagram<'a> {
    pub machine: &'a Machine,
    pub labels: Labels,
    /// For each state, its transitions in source order.
    pub entries: Vec<Vec<Entry>>,
    /// What was left out, if anything.
    pub footnote: Option<String>,
}

/// Transitions of one state that differ only in their inputs.
pub struct Entry {
    pub transitions: Vec<usize>,
    pub target: StateId,
    pub is_marked: bool,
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
        let mut hidden = 0;
        if options.hide_self_loops {
            for (state, entries) in entries.iter_mut().enumerate() {
                let loops = entries.extract_if(.., |entry| entry.target == state);
                hidden += loops.map(|entry| entry.transitions.len()).sum::<usize>();
            }
        }
        let footnote = (hidden > 0).then(|| format!("{} not shown", counted(hidden, "self-loop")));
        let mut diagram = Diagram { machine, labels: Labels::OnArrows, entries, footnote };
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
        let key =
            (&transition.guard, &transition.reaction, marked.contains(&(state, index)), apart);
        groups.entry(key).or_default().push(index);
    }
    let entry = |((_, _, is_marked, _), indices): ((_, _, bool, _), Vec<usize>)| {
        let first = &transitions[indices[0]];
        let inputs = indices.iter().map(|&index| Caption::of(machine, &transitions[index]).input);
        let lines = Caption::of(machine, first).lines(inputs);
        Entry { target: first.reaction.target(state), transitions: indices, is_marked, lines }
    };
    groups.into_iter().map(entry).collect()
}
