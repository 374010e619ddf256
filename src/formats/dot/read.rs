//! Nodes and edges to a machine.

use std::collections::hash_map::Entry;

use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxHashMap;

use super::graph::{Edge, Graph};
use super::{label, syntax};
use crate::lang::diagnostic::{Diagnostic, Severity};
use crate::model::{
    Guard, InputId, Machine, Origin, Reaction, Signature, Span, State, StateId, Transition,
};

/// After this many findings a file is most likely no machine at all.
const MAX_DIAGNOSTICS: usize = 20;
/// The name of the output in `input /`, where the label gives none.
const EMPTY_OUTPUT: &str = "-";

/// Reads a Mealy or a Moore machine. There is a machine exactly if no diagnostic is an error.
pub fn read_dot(text: &str) -> (Option<Machine>, Vec<Diagnostic>) {
    let read = || {
        let document = syntax::parse(text)?;
        let graph = Graph::of(&document)?;
        let name = document.name.as_ref().map(label::text);
        Reader::new(&graph, text)?.read(name.as_deref())
    };
    read().unwrap_or_else(|fatal| (None, vec![fatal]))
}

struct Reader<'a> {
    graph: &'a Graph<'a>,
    /// The nodes that are states. A state's number is its position here.
    states: IndexSet<usize>,
    /// The edges that are transitions, and those that point at the start.
    edges: Vec<&'a Edge<'a>>,
    start_edges: Vec<&'a Edge<'a>>,
    inputs: IndexMap<String, Origin>,
    outputs: IndexMap<String, Origin>,
    diagnostics: Vec<Diagnostic>,
}

impl<'a> Reader<'a> {
    fn new(graph: &'a Graph<'a>, text: &str) -> Result<Self, Diagnostic> {
        if let Some(span) = &graph.drawing_mark {
            return Err(Diagnostic::error("dot-drawing", "this file is a drawing, not a model")
                .label(span.clone(), "it is folded, or shows a machine with data")
                .note("use the file that it was drawn from"));
        }
        let is_marker = start_markers(graph);
        let (start_edges, mut edges): (Vec<_>, Vec<_>) =
            graph.edges.iter().partition(|edge| is_marker[edge.source]);
        edges.retain(|edge| !edge.look.invisible);
        let states: IndexSet<usize> = (0..graph.nodes.len()).filter(|&n| !is_marker[n]).collect();
        if states.is_empty() {
            let end = text.trim_end().len();
            return Err(Diagnostic::error("dot-empty", "the graph has no states")
                .label(end - 1..end, "no node"));
        }
        let (inputs, outputs, diagnostics) = Default::default();
        Ok(Reader { graph, states, edges, start_edges, inputs, outputs, diagnostics })
    }

    fn read(
        mut self,
        name: Option<&str>,
    ) -> Result<(Option<Machine>, Vec<Diagnostic>), Diagnostic> {
        let moore = self.moore_nodes();
        let mut machine = Machine { states: self.named_states(&moore), ..Machine::default() };
        machine.initial = self.initial(&machine.states)?;
        self.add_transitions(&mut machine.states, &moore);
        self.mention_wildcard(&machine.states);
        let signature = |(name, origin)| Signature { name, origin, ..Signature::default() };
        machine.interface.name = name.filter(|name| !name.is_empty()).unwrap_or("Mealy").into();
        machine.interface.inputs = self.inputs.into_iter().map(signature).collect();
        machine.interface.outputs = self.outputs.into_iter().map(signature).collect();
        let is_sound = self.diagnostics.iter().all(|d| d.severity != Severity::Error);
        self.diagnostics.sort_by_key(|diagnostic| diagnostic.severity);
        self.diagnostics.truncate(MAX_DIAGNOSTICS);
        Ok((is_sound.then_some(machine), self.diagnostics))
    }

    /// Each state's name and output, if outputs stand in the nodes and not on the edges.
    fn moore_nodes(&self) -> Option<Vec<(String, String)>> {
        // Inputs such as `GET /` look like transitions, but records say that they are not.
        let is_record = |&node: &usize| self.graph.nodes[node].look.shape.ends_with("record");
        let is_transition = |edge: &&Edge| edge.look.label.and_then(label::transitions).is_some();
        if self.edges.iter().all(is_transition) && !self.states.iter().all(is_record) {
            return None;
        }
        let fields = |&node: &usize| label::state_and_output(self.graph.nodes[node].look.label?);
        self.states.iter().map(fields).collect()
    }

    /// Labels name the states, unless they are mere numbers or do not tell the states apart.
    fn named_states(&self, moore: &Option<Vec<(String, String)>>) -> Vec<State> {
        let nodes = || self.states.iter().filter_map(|&node| self.graph.nodes.get_index(node));
        let labelled = nodes().enumerate().map(|(state, (id, node))| {
            let label = match moore {
                Some(fields) => Some(fields[state].0.clone()),
                None => node.look.label.map(label::text),
            };
            let is_name =
                |text: &String| text != "\\N" && !text.bytes().all(|b| b.is_ascii_digit());
            label.filter(is_name).unwrap_or_else(|| (*id).to_owned())
        });
        let mut names: IndexSet<String> = labelled.collect();
        if names.len() < self.states.len() {
            names = nodes().map(|(id, _)| (*id).to_owned()).collect();
        }
        let origins = nodes().map(|(_, node)| Origin::at(node.span.clone()));
        let state = |(name, origin)| State { name, origin, ..State::default() };
        names.into_iter().zip(origins).map(state).collect()
    }

    fn initial(&mut self, states: &[State]) -> Result<StateId, Diagnostic> {
        let mut marked: Vec<(usize, Span)> =
            self.start_edges.iter().map(|edge| (edge.target, edge.span.clone())).collect();
        if marked.is_empty() {
            let nodes = self.states.iter().map(|&node| (node, &self.graph.nodes[node]));
            let octagons = nodes.filter(|(_, node)| node.look.shape == "doubleoctagon");
            marked.extend(octagons.map(|(index, node)| (index, node.span.clone())));
        }
        let Some((first, first_span)) = marked.first() else {
            let (id, node) = self.graph.nodes.get_index(self.states[0]).expect("a state is a node");
            let message = format!("no start is marked, so `{}` is taken", states[0].name);
            self.diagnostics.push(
                Diagnostic::new(Severity::Warning, "dot-no-start", message)
                    .label(node.span.clone(), "the first state in the file")
                    .note(format!("to say so, add `__start0 -> {id}`")),
            );
            return Ok(0);
        };
        match marked.iter().find(|(node, _)| node != first) {
            None => Ok(self.state_of(*first)),
            Some((_, span)) => {
                Err(Diagnostic::error("dot-two-starts", "two states are marked as the start")
                    .label(span.clone(), "the second")
                    .label(first_span.clone(), "the first"))
            }
        }
    }

    fn add_transitions(&mut self, states: &mut [State], moore: &Option<Vec<(String, String)>>) {
        let mut taken: FxHashMap<(StateId, InputId), usize> = FxHashMap::default();
        for edge in self.edges.clone() {
            let (source, target) = (self.state_of(edge.source), self.state_of(edge.target));
            for (input, output) in self.pairs(edge, moore.as_ref().map(|nodes| &*nodes[target].1)) {
                let origin = Origin::at(edge.span.clone());
                let input = declare(&mut self.inputs, input, origin);
                let reaction = self.reaction(output, edge);
                let state = &mut states[source];
                match taken.entry((source, input)) {
                    Entry::Vacant(entry) => {
                        entry.insert(state.transitions.len());
                        let transition = Transition::new(input, Guard::Always, reaction);
                        state.transitions.push(Transition { origin, ..transition });
                    }
                    Entry::Occupied(at) if state.transitions[*at.get()].reaction == reaction => {}
                    Entry::Occupied(at) => self.report_clash(state, *at.get(), edge),
                }
            }
        }
    }

    /// The inputs and outputs that an edge stands for.
    fn pairs(&mut self, edge: &Edge, moore_output: Option<&str>) -> Vec<(String, String)> {
        let pairs = edge.look.label.and_then(|label| match moore_output {
            Some(output) => {
                Some(label::inputs(label).into_iter().map(|i| (i, output.to_owned())).collect())
            }
            None => label::transitions(label),
        });
        let pairs: Vec<_> = pairs.unwrap_or_default();
        if !pairs.is_empty() && pairs.iter().all(|(input, _)| !input.is_empty()) {
            return pairs;
        }
        let span = edge.look.label.map_or(&edge.span, |label| &label.span).clone();
        let expected = if moore_output.is_some() { "an input" } else { "`input / output`" };
        self.diagnostics.push(
            Diagnostic::error("dot-label", "this edge is not labelled with a transition")
                .label(span, format!("expected {expected}"))
                .note("in a Moore machine, every node is labelled `{ state | output }`"),
        );
        Vec::new()
    }

    fn reaction(&mut self, mut output: String, edge: &Edge) -> Reaction {
        match (output.as_str(), edge.source == edge.target) {
            ("silent", true) => return Reaction::Silent,
            ("refused", true) => return Reaction::Refused,
            ("silent" | "refused", false) => {
                let message =
                    format!("`{output}` changes nothing, but this edge changes the state");
                output.push('_');
                self.diagnostics.push(
                    Diagnostic::new(Severity::Warning, "dot-reserved-output", message)
                        .label(edge.span.clone(), format!("read as the output `{output}`")),
                );
            }
            ("", _) => output = EMPTY_OUTPUT.to_owned(),
            _ => {}
        }
        let output = declare(&mut self.outputs, output, Origin::at(edge.span.clone()));
        let target = self.state_of(edge.target);
        Reaction::Emit { output, args: Vec::new(), updates: Vec::new(), target }
    }

    fn report_clash(&mut self, state: &State, earlier: usize, edge: &Edge) {
        let earlier = &state.transitions[earlier];
        let (input, _) = self.inputs.get_index(earlier.input).expect("the input was declared");
        let message = format!("state `{}` has two different edges for `{input}`", state.name);
        self.diagnostics.push(
            Diagnostic::error("dot-nondeterministic", message)
                .label(edge.span.clone(), "the second")
                .label(earlier.origin.span().unwrap_or_default(), "the first")
                .note("a machine is deterministic: a state and an input have one answer"),
        );
    }

    /// Trimmed drawings write `Other` for all the inputs that they leave out. Which those are
    /// cannot be known, because some may appear nowhere.
    fn mention_wildcard(&mut self, states: &[State]) {
        let is_partial = states.iter().any(|state| state.transitions.len() < self.inputs.len());
        if let Some(span) = self.inputs.get("Other").and_then(|o| o.span()).filter(|_| is_partial) {
            self.diagnostics.push(
                Diagnostic::new(Severity::Warning, "dot-wildcard", "`Other` is read as one input")
                    .label(span, "not as a wildcard")
                    .note("inputs without an edge are `refused`; if this drawing was trimmed, use the full model"),
            );
        }
    }

    fn state_of(&self, node: usize) -> StateId {
        self.states.get_index_of(&node).expect("no edge ends at a start marker")
    }
}

/// For each node, whether it only serves as the tail of the arrow that points at the start.
fn start_markers(graph: &Graph) -> Vec<bool> {
    let is_named =
        |node: usize| graph.nodes.get_index(node).is_some_and(|n| n.0.starts_with("__start"));
    let looks_like_one = |node: usize| {
        let look = graph.nodes[node].look;
        is_named(node)
            || look.invisible
            || ["none", "point", "plaintext", "plain"].contains(&look.shape)
    };
    let mut is_marker: Vec<bool> = (0..graph.nodes.len()).map(looks_like_one).collect();
    for edge in &graph.edges {
        is_marker[edge.target] = false;
        is_marker[edge.source] &= edge.look.is_unlabelled() || is_named(edge.source);
    }
    is_marker
}

fn declare(names: &mut IndexMap<String, Origin>, name: String, origin: Origin) -> usize {
    let entry = names.entry(name);
    let index = entry.index();
    entry.or_insert(origin);
    index
}
