//! Where a graph keeps its outputs, which tells the kinds of machine apart.

use super::graph::{Edge, Node};
use super::{label, lists};
use crate::lang::diagnostic::{Diagnostic, Severity};
use crate::lang::suggest::quoted;

const ACCEPT: &str = "accept";
const REJECT: &str = "reject";

pub enum Kind {
    /// The outputs are on the edges. In all other kinds, each state has one.
    Mealy,
    /// Each state's name and output.
    Moore(Vec<(String, String)>),
    Dfa,
    EventsOnly,
}

impl Kind {
    pub fn of(states: &[&Node], edges: &[&Edge]) -> Self {
        let pairs = |edge: &&Edge| lists::pairs(edge.look.label.as_ref()?, true);
        // Inputs such as `GET /` look like transitions, but records say that they are not.
        let are_records = states.iter().all(|node| node.look.is_record());
        if !are_records && !edges.is_empty() && edges.iter().all(|edge| pairs(edge).is_some()) {
            return Kind::Mealy;
        }
        let fields = |node: &&Node| {
            label::state_and_output(node.look.label.as_ref()?, node.look.is_record())
        };
        if let Some(fields) = states.iter().map(fields).collect()
            && (are_records || !edges.is_empty())
        {
            return Kind::Moore(fields);
        }
        // Where only some outputs are missing, that is a mistake to report.
        let mut labelled = edges.iter().filter_map(pairs).flat_map(|found| found.pairs);
        if labelled.any(|(inputs, _)| !inputs.whole.name.is_empty())
            || states.iter().any(|node| node.look.is_record() && fields(node).is_some())
        {
            Kind::Mealy
        } else if states.iter().any(|node| node.look.is_drawn_twice()) {
            Kind::Dfa
        } else if edges.iter().all(|edge| edge.look.is_unlabelled()) {
            Kind::Mealy
        } else {
            Kind::EventsOnly
        }
    }

    pub fn state_outputs(&self, states: &[&Node], names: &[String]) -> Option<Vec<String>> {
        let verdict = |node: &&Node| if node.look.is_drawn_twice() { ACCEPT } else { REJECT };
        match self {
            Kind::Mealy => None,
            Kind::Moore(fields) => Some(fields.iter().map(|(_, output)| output.clone()).collect()),
            Kind::Dfa => Some(states.iter().map(verdict).map(str::to_owned).collect()),
            // With one output for all, any two complete diagrams would be equivalent.
            Kind::EventsOnly => Some(names.to_vec()),
        }
    }

    /// Says what the answers are, and what becomes of the output of the start.
    pub fn note(&self, start: &Node, first_output: &str) -> Option<Diagnostic> {
        let message = match self {
            Kind::Mealy => return None,
            Kind::Moore(_) => {
                "read as a Moore machine: an input is answered with its target's output"
            }
            Kind::Dfa => {
                "read as a DFA: an input is answered with `accept` or `reject`, as its target does"
            }
            Kind::EventsOnly => {
                "the edges have no outputs, so an input is answered with its target's name"
            }
        };
        let first = format!("the start; its output, {}, answers no input", quoted(first_output));
        Some(
            Diagnostic::new(Severity::Note, "dot-outputs", message)
                .label(start.id.span.clone(), first),
        )
    }
}
