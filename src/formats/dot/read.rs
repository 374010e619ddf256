//! Nodes and edges to a machine.

use std::collections::hash_map::Entry;

use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxHashMap;

use super::graph::{Edge, Graph, Node};
use super::moves::{Move, Moves};
use super::outputs::Kind;
use super::{label, syntax};
use crate::lang::diagnostic::{Diagnostic, Severity};
use crate::lang::quote_name;
use crate::model::{
    Guard, InputId, Machine, Origin, Reaction, Signature, Span, State, StateId, Transition,
};

/// After this many findings a file is most likely no machine at all.
const MAX_DIAGNOSTICS: usize = 20;
/// The name of the output in `input /`, where the label gives none.
const EMPTY_OUTPUT: &str = "-";
/// The input that asks a state for its output.
const PROBE: &str = "state_output";

/// Reads a machine of any kind as a Mealy machine. There is a machine exactly if no diagnostic is an error.
pub fn read_dot(text: &str) -> (Option<Machine>, Vec<Diagnostic>) {
    match read(text) {
        Ok(Reading { machine, diagnostics, .. }) => (machine, diagnostics),
        Err(fatal) => (None, vec![fatal]),
    }
}

/// No answer shows the output of a Moore machine's start, so a comparison of answers misses it.
/// If both texts have such an output and the two differ, this gives their machines with one more
/// input, which asks a state for its output.
pub fn read_dot_with_differing_starts(texts: [&str; 2]) -> Option<[Machine; 2]> {
    let moore = |text| {
        let reading = read(text).ok()?;
        reading.machine.zip(reading.state_outputs)
    };
    let pair = [moore(texts[0])?, moore(texts[1])?];
    let [a, b] = pair.each_ref().map(|(machine, outputs)| &outputs[machine.initial]);
    if a == b {
        return None;
    }
    let mut probe = PROBE.to_owned();
    while pair.iter().any(|(m, _)| m.interface.input_named(&probe).is_some()) {
        probe.push('_');
    }
    Some(pair.map(|(machine, outputs)| with_probe(machine, outputs, &probe)))
}

fn with_probe(mut machine: Machine, state_outputs: Vec<String>, probe: &str) -> Machine {
    let input = machine.interface.inputs.len();
    machine.interface.inputs.push(Signature { name: probe.to_owned(), ..Signature::default() });
    let declared = machine.interface.outputs.drain(..);
    let mut outputs = declared.map(|output| (output.name, output.origin)).collect();
    for (target, (state, name)) in machine.states.iter_mut().zip(state_outputs).enumerate() {
        let name = match name.as_str() {
            "" => EMPTY_OUTPUT.to_owned(),
            "silent" | "refused" => name + "_",
            _ => name,
        };
        let output = declare(&mut outputs, name, state.origin);
        let reaction = Reaction::Emit { output, args: Vec::new(), updates: Vec::new(), target };
        let transition = Transition::new(input, Guard::Always, reaction);
        state.transitions.push(Transition { origin: state.origin, ..transition });
    }
    machine.interface.outputs = outputs.into_iter().map(signature).collect();
    machine
}

struct Reading {
    machine: Option<Machine>,
    /// A Mealy machine has none.
    state_outputs: Option<Vec<String>>,
    diagnostics: Vec<Diagnostic>,
}

fn read(text: &str) -> Result<Reading, Diagnostic> {
    let document = syntax::parse(text)?;
    let graph = Graph::of(&document)?;
    let name = document.name.as_ref().map(|name| label::text(name, false));
    Reader::new(&graph, text)?.read(name.as_deref(), is_written_by_efsm(text))
}

/// `write_dot` gives each transition an edge and writes names as they are, so what looks like a
/// list or a catch-all in its files is a name. They are known by how they begin and mark the start.
fn is_written_by_efsm(text: &str) -> bool {
    let has = |start, end| text.lines().any(|line| line.starts_with(start) && line.ends_with(end));
    has("digraph \"", "\" {")
        && has("  __start0 [label=\"\", shape=none]", ";")
        && has("  __start0 -> ", " [label=\"\"];")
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
        edges.retain(|edge| !edge.look.is_invisible());
        let states: IndexSet<usize> = (0..graph.nodes.len()).filter(|&n| !is_marker[n]).collect();
        if states.is_empty() {
            let end = text.trim_end().len();
            return Err(Diagnostic::error("dot-empty", "the graph has no states")
                .label(end - 1..end, "no node"));
        }
        let (inputs, outputs) = Default::default();
        let diagnostics = Vec::from_iter(graph.lost_label.clone());
        Ok(Reader { graph, states, edges, start_edges, inputs, outputs, diagnostics })
    }

    fn read(mut self, name: Option<&str>, is_written_by_efsm: bool) -> Result<Reading, Diagnostic> {
        let graph = self.graph;
        let nodes: Vec<&Node> = self.states.iter().map(|&node| &graph.nodes[node]).collect();
        let kind = Kind::of(&nodes, &self.edges);
        let names = state_names(&nodes, &kind);
        let outputs = kind.state_outputs(&nodes, &names);
        let state = |(name, node): (String, &&Node)| State {
            name,
            origin: Origin::at(node.id.span.clone()),
            ..State::default()
        };
        let states = names.into_iter().zip(&nodes).map(state).collect();
        let mut machine = Machine { states, ..Machine::default() };
        machine.initial = self.initial(&machine.states)?;
        if let Some(first) = outputs.as_ref().map(|outputs| &outputs[machine.initial]) {
            self.diagnostics.extend(kind.note(nodes[machine.initial], first));
            machine.interface.doc =
                format!("Before any input, its output is {}.", quote_name(first));
        }
        let output =
            |edge: &Edge| Some(&*outputs.as_ref()?[self.states.get_index_of(&edge.target)?]);
        let edges = self.edges.iter().map(|&edge| (edge, output(edge)));
        let moves = Moves::new(&mut self.diagnostics).read(edges, is_written_by_efsm)?;
        self.add_transitions(&mut machine.states, moves);
        machine.interface.name = name.filter(|name| !name.is_empty()).unwrap_or("Mealy").into();
        machine.interface.inputs = self.inputs.into_iter().map(signature).collect();
        machine.interface.outputs = self.outputs.into_iter().map(signature).collect();
        let is_sound = self.diagnostics.iter().all(|d| d.severity != Severity::Error);
        self.diagnostics.sort_by_key(|diagnostic| diagnostic.severity);
        self.diagnostics.truncate(MAX_DIAGNOSTICS);
        let machine = is_sound.then_some(machine);
        Ok(Reading { machine, state_outputs: outputs, diagnostics: self.diagnostics })
    }

    fn initial(&mut self, states: &[State]) -> Result<StateId, Diagnostic> {
        let mut marked: Vec<(usize, Span)> =
            self.start_edges.iter().map(|edge| (edge.target, edge.span.clone())).collect();
        if marked.is_empty() {
            let nodes = self.states.iter().map(|&node| (node, &self.graph.nodes[node]));
            let octagons = nodes.filter(|(_, node)| node.look.shape() == "doubleoctagon");
            marked.extend(octagons.map(|(index, node)| (index, node.id.span.clone())));
        }
        let Some((first, first_span)) = marked.first() else {
            let (id, node) = self.graph.nodes.get_index(self.states[0]).expect("a state is a node");
            let message = format!("no start is marked, so `{}` is taken", states[0].name);
            self.diagnostics.push(
                Diagnostic::new(Severity::Warning, "dot-no-start", message)
                    .label(node.id.span.clone(), "the first state in the file")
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

    fn add_transitions(&mut self, states: &mut [State], moves: Vec<Move>) {
        let mut taken: FxHashMap<(StateId, InputId), usize> = FxHashMap::default();
        for Move { edge, input, output } in moves {
            let (source, origin) = (self.state_of(edge.source), Origin::at(edge.span.clone()));
            let input = declare(&mut self.inputs, input.name, origin);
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

    fn state_of(&self, node: usize) -> StateId {
        self.states.get_index_of(&node).expect("no edge ends at a start marker")
    }
}

/// Labels name the states, unless they are mere numbers or do not tell the states apart.
fn state_names(nodes: &[&Node], kind: &Kind) -> Vec<String> {
    let name = |(state, node): (usize, &&Node)| {
        let label = match kind {
            Kind::Moore(fields) => fields[state].0.clone(),
            _ => label::text(node.look.label.as_deref().unwrap_or(node.id), node.look.is_record()),
        };
        if label.bytes().all(|b| b.is_ascii_digit()) { node.id.text.clone() } else { label }
    };
    let names: IndexSet<String> = nodes.iter().enumerate().map(name).collect();
    match names.len() == nodes.len() {
        true => names.into_iter().collect(),
        false => nodes.iter().map(|node| node.id.text.clone()).collect(),
    }
}

/// For each node, whether it only serves as the tail of the arrow that points at the start.
fn start_markers(graph: &Graph) -> Vec<bool> {
    let is_named =
        |node: usize| graph.nodes.get_index(node).is_some_and(|n| n.0.starts_with("__start"));
    let looks_like_one = |node: usize| {
        let look = &graph.nodes[node].look;
        is_named(node)
            || look.is_invisible()
            || ["none", "point", "plaintext", "plain"].contains(&look.shape())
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

fn signature((name, origin): (String, Origin)) -> Signature {
    Signature { name, origin, ..Signature::default() }
}
