//! A machine as DOT: one edge for each transition, or folded for the eye.
//!
//! AALpy reads DOT line by line with patterns, and that shapes the first form: identifiers are
//! plain words, no space surrounds the slash, and `\"`, `->` and `__start` never stand in a name.

use rustc_hash::FxHashSet;

use super::DRAWING_MARK;
use crate::formats::boxes::{Cells, lines_by_box};
use crate::formats::caption::{Caption, Line, Role, markup, triggers};
use crate::formats::diagram::{BLOCK_FILL, BoxId, Diagram, DrawOptions, Entry, Labels, notice};
use crate::formats::doubts::{self, Doubts};
use crate::model::{Machine, StateId, transitions};

const KEYWORDS: [&str; 6] = ["node", "edge", "graph", "digraph", "subgraph", "strict"];

/// A Mealy machine can be read back from this. A machine with data cannot.
pub fn write_dot(machine: &Machine) -> String {
    let is_mealy = is_mealy(machine);
    let mut ids = node_ids(machine);
    let name = escape_aside(&machine.interface.name);
    let mut lines = vec![format!("digraph \"{name}\" {{")];
    lines.extend((!is_mealy).then(|| format!("  {DRAWING_MARK}=true;")));
    for (id, state) in ids.iter().zip(&machine.states) {
        let (name, doubt) = (escape(&state.name), in_doubt(&doubts::on_state(state)));
        lines.push(format!("  {id} [label=\"{name}\"{doubt}];"));
    }
    let mut edges = match is_mealy {
        true => mealy_edges(machine),
        false => drawn_edges(machine, &mut ids, &mut lines),
    };
    // An input exists in DOT only if some edge names it.
    let used: FxHashSet<_> = transitions(machine).map(|(_, transition)| transition.input).collect();
    let inputs = machine.interface.inputs.iter().enumerate();
    for (_, input) in inputs.filter(|(id, _)| !used.contains(id) && !machine.states.is_empty()) {
        let (input, output) = (input.name.clone(), "refused".to_owned());
        edges.push(Edge { ends: [machine.initial; 2], input, output, doubts: Vec::new() });
    }
    for Edge { ends, input, output, doubts } in edges {
        let (input, output) = (escape(&input).replace('/', "&#47;"), escape(&output));
        let (slash, output) = (if is_mealy { "/" } else { " / " }, output.replace(" /", " &#47;"));
        let ([source, target], doubt) = (ends.map(|end| &ids[end]), in_doubt(&doubts));
        lines.push(format!("  {source} -> {target} [label=\"{input}{slash}{output}\"{doubt}];"));
    }
    if let Some(initial) = ids.get(machine.initial) {
        lines.push("  __start0 [label=\"\", shape=none];".to_owned());
        lines.push(format!("  __start0 -> {initial} [label=\"\"];"));
    }
    lines.join("\n") + "\n}\n"
}

struct Edge<'a> {
    ends: [BoxId; 2],
    input: String,
    output: String,
    doubts: Vec<&'a str>,
}

/// Every copy of a shared line is an edge, so that any reader gets the same machine.
fn mealy_edges(machine: &Machine) -> Vec<Edge<'_>> {
    let mut answered = FxHashSet::default();
    // Without guards, a second transition for an input never fires.
    let firing = transitions(machine).filter(|((state, _), t)| answered.insert((*state, t.input)));
    let edges = firing.map(|((source, _), transition)| {
        let Caption { input, output, .. } = Caption::of(machine, transition);
        let ends = [source, transition.reaction.target(source)];
        Edge { ends, input, output, doubts: doubts::on_transition(transition) }
    });
    edges.collect()
}

/// An edge for each line as it is written. Each `from` block gets an identifier and a node.
fn drawn_edges<'a>(
    machine: &'a Machine,
    ids: &mut Vec<String>,
    nodes: &mut Vec<String>,
) -> Vec<Edge<'a>> {
    let (cells, mut edges) = (Cells::of(machine), Vec::new());
    for (source, lines) in lines_by_box(machine).iter().enumerate() {
        if source >= machine.states.len() {
            let (title, details) = cells.heading(machine, lines);
            let label: Vec<_> = [title].iter().chain(&details).map(|text| escape(text)).collect();
            ids.push(format!("_{source}"));
            nodes.push(format!("  _{source} [label=\"{}\", {}];", label.join("\\n"), block_look()));
        }
        for line in lines {
            let Caption { guard, output, .. } = Caption::of(machine, line.first(machine));
            let inputs = triggers(machine, &line.inputs(machine)).join(" | ");
            let input = if guard.is_empty() { inputs } else { format!("{inputs} {guard}") };
            let ends = [source, line.target(machine).unwrap_or(source)];
            edges.push(Edge {
                ends,
                input,
                output,
                doubts: doubts::on_transition(line.first(machine)),
            });
        }
    }
    edges
}

fn block_look() -> String {
    format!("shape=box, style=filled, fillcolor=\"{BLOCK_FILL}\"")
}

/// Adds the header's doubts to what [`write_dot`] gave: as comments that `efsm` reads back, and as
/// the graph's label.
pub fn finish_dot(mut dot: String, doubts: &Doubts) -> String {
    if doubts.sentences().is_empty() {
        return dot;
    }
    // AALpy passes over a line that names the start's node.
    let label = format!("  {} // no state, like __start0\n", graph_label(&notice(doubts.notice())));
    dot.insert_str(dot.len() - "}\n".len(), &label);
    let header: String = doubts.header().lines().map(|line| escape_aside(line) + "\n").collect();
    header + &dot
}

/// The further attributes of a node or an edge with these doubts.
fn in_doubt(doubts: &[&str]) -> String {
    if doubts.is_empty() {
        return String::new();
    }
    let lines: Vec<String> = doubts.iter().map(|doubt| escape(doubt)).collect();
    format!(", style=dashed, xlabel=\"{}\"", lines.join("\\n"))
}

fn graph_label(lines: &[String]) -> String {
    format!("label=\"{}\";", lines.iter().map(|line| escape(line) + "\\l").collect::<String>())
}

/// The folded and styled drawing, for Graphviz to lay out.
pub fn write_dot_drawing(machine: &Machine, options: &DrawOptions) -> String {
    let diagram = Diagram::new(machine, options, &[]);
    let is_listed = diagram.labels == Labels::InStates;
    let font = "fontname=\"monospace\"";
    let mut lines = vec![
        "digraph machine {".to_owned(),
        format!("  {DRAWING_MARK}=true;"),
        format!("  graph [{font}, fontsize=10, pad=0.2, nodesep=0.35, ranksep=0.4];"),
        format!(
            "  node [{font}, fontsize=11, shape=box, style=\"rounded,filled\", color=\"#46505a\", fillcolor=\"#eef4fb\"];"
        ),
        format!("  edge [{font}, fontsize=10, color=\"#46505a\", arrowsize=0.7];"),
    ];
    let below: Vec<String> = diagram.footnote.iter().chain(&diagram.notice).cloned().collect();
    lines.extend((!below.is_empty()).then(|| format!("  {}", graph_label(&below))));
    for id in 0..diagram.titles.len() {
        let content = match is_listed {
            true => listing(&diagram, id),
            false => format!("margin=\"0.2,0.05\", label=<{}>", head(&diagram, id, html)),
        };
        let look = if diagram.is_block(id) { format!(", {}", block_look()) } else { String::new() };
        lines.push(format!("  s{id} [{content}{look}];"));
    }
    if !machine.states.is_empty() {
        lines.push("  __start0 [shape=point, width=0.12, fillcolor=\"#46505a\"];".to_owned());
        lines.push(format!("  __start0 -> s{};", machine.initial));
    }
    for arrow in diagram.arrows() {
        let look = match is_listed {
            true => format!("color=\"{}\"", diagram.hue(arrow.target)),
            false => format!("label=<{}>", table(&format!("<tr>{}</tr>", cell(arrow.lines())), 4)),
        };
        let style = if arrow.is_in_doubt() { ", style=dashed" } else { "" };
        lines.push(format!("  s{} -> s{} [{look}{style}];", arrow.source, arrow.target));
    }
    lines.join("\n") + "\n}\n"
}

/// A box's title, and the details below it.
fn head(diagram: &Diagram, id: BoxId, paint: impl Fn(&str) -> String) -> String {
    let details: String =
        diagram.details[id].iter().map(|text| format!("<br/>{}", paint(text))).collect();
    format!("<b>{}</b>{details}", paint(&diagram.titles[id]))
}

/// The attributes of a node that lists its transitions.
fn listing(diagram: &Diagram, state: BoxId) -> String {
    let name = |state: StateId| coloured(diagram.hue(state), &diagram.machine.states[state].name);
    let row = |entry: &Entry| {
        let target = if entry.target == state {
            String::new()
        } else {
            format!(" → {}", name(entry.target))
        };
        format!(
            "<tr>{}<td align=\"right\" valign=\"bottom\">{target}</td></tr>",
            cell(entry.lines.iter())
        )
    };
    let rows: String = diagram.entries[state].iter().map(row).collect();
    let title = head(diagram, state, |text| coloured(diagram.hue(state), text));
    let table = table(&format!("<tr><td colspan=\"2\">{title}</td></tr>{rows}"), 1);
    format!("color=\"{}\", fillcolor=\"#fbfcfd\", fontsize=10, label=<{table}>", diagram.hue(state))
}

fn table(rows: &str, padding: usize) -> String {
    format!("<table border=\"0\" cellspacing=\"0\" cellpadding=\"{padding}\">{rows}</table>")
}

fn cell<'a>(lines: impl Iterator<Item = &'a Line>) -> String {
    let piece = |(role, text): &(Role, String)| coloured(role.colour(), text);
    let line =
        |line: &Line| line.pieces.iter().map(piece).collect::<String>() + "<br align=\"left\"/>";
    format!("<td align=\"left\">{}</td>", lines.map(line).collect::<String>())
}

fn coloured(colour: &str, text: &str) -> String {
    format!("<font color=\"{colour}\">{}</font>", html(text))
}

/// Graphviz rejects an empty element, misplaces leading spaces, drops trailing ones, and replaces
/// `\N` and its kin even in HTML.
fn html(text: &str) -> String {
    let text = Some(text.trim_start_matches(' ')).filter(|text| !text.is_empty()).unwrap_or(" ");
    markup(text).replace(' ', "&#160;").replace('\\', "\\\\")
}

/// Whether names are all that there is to the machine.
pub fn is_mealy(machine: &Machine) -> bool {
    let mut transitions = machine.states.iter().flat_map(|state| &state.transitions);
    machine.registers().next().is_none() && transitions.all(|t| t.guard.condition().is_none())
}

/// A state's own name where every reader takes it as an identifier, else a fresh one.
fn node_ids(machine: &Machine) -> Vec<String> {
    let is_plain = |name: &str| {
        let is_word = name.starts_with(|c: char| c.is_ascii_alphabetic())
            && name.bytes().all(|b| b.is_ascii_alphanumeric() || b == b'_')
            && !KEYWORDS.contains(&name.to_ascii_lowercase().as_str())
            && !name.contains("__start");
        is_word || (!name.is_empty() && name.bytes().all(|b| b.is_ascii_digit()))
    };
    let id = |(index, name): (usize, &String)| {
        if is_plain(name) { name.clone() } else { format!("_{index}") }
    };
    machine.states.iter().map(|state| &state.name).enumerate().map(id).collect()
}

/// Text for a line that is no node. AALpy takes any line with the word `label` for one.
fn escape_aside(text: &str) -> String {
    escape(text).replace("label", "&#108;abel")
}

/// Text for a quoted label. Graphviz shows a character reference as its character.
fn escape(text: &str) -> String {
    let text_has_semicolon = text.contains(';');
    let mut escaped = String::new();
    for (at, c) in text.char_indices() {
        let (before, after) = (&text[..at], &text[at + c.len_utf8()..]);
        let is_special = match c {
            '"' => true,
            '&' => text_has_semicolon,
            '>' => before.ends_with('-'),
            '_' => after.starts_with("_start"),
            _ => c.is_control() || (c.is_whitespace() && (before.is_empty() || after.is_empty())),
        };
        match c {
            '\\' => escaped.push_str("\\\\"),
            _ if is_special => escaped += &format!("&#{};", u32::from(c)),
            _ => escaped.push(c),
        }
    }
    escaped
}
