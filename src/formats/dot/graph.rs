//! Statements to nodes and edges, with defaults, chains and subgraphs resolved.

use indexmap::{IndexMap, IndexSet};

use super::DRAWING_MARK;
use super::syntax::{Attributes, Document, End, Id, Statement};
use crate::lang::diagnostic::Diagnostic;
use crate::model::Span;

/// `{a b c} -> {d e f}` and default labels multiply, so a small file can describe a huge graph.
const MAX_EDGES: usize = 1_000_000;
const MAX_LABEL_BYTES: usize = 64 << 20;

#[derive(Default)]
pub struct Graph<'a> {
    /// By identifier, in order of first mention.
    pub nodes: IndexMap<&'a str, Node<'a>>,
    pub edges: Vec<Edge<'a>>,
    pub drawing_mark: Option<Span>,
    label_bytes: usize,
}

pub struct Node<'a> {
    pub look: Look<'a>,
    pub span: Span,
}

pub struct Edge<'a> {
    pub source: usize,
    pub target: usize,
    pub look: Look<'a>,
    pub span: Span,
}

/// The attributes that say something about a machine.
#[derive(Clone, Copy, Default)]
pub struct Look<'a> {
    pub label: Option<&'a Id>,
    pub shape: &'a str,
    pub invisible: bool,
}

impl<'a> Look<'a> {
    fn with(mut self, attributes: &'a Attributes) -> Self {
        for (key, value) in attributes {
            match key.text.as_str() {
                "label" => self.label = Some(value),
                "shape" => self.shape = &value.text,
                "style" => self.invisible = value.text.contains("invis"),
                _ => {}
            }
        }
        self
    }

    pub fn is_unlabelled(&self) -> bool {
        self.label.is_none_or(|label| label.text.trim().is_empty())
    }
}

#[derive(Clone, Copy, Default)]
struct Defaults<'a> {
    node: Look<'a>,
    edge: Look<'a>,
}

type Nodes = IndexSet<usize>;

impl<'a> Graph<'a> {
    pub fn of(document: &'a Document) -> Result<Self, Diagnostic> {
        let mut graph = Graph::default();
        graph.block(&document.statements, Defaults::default())?;
        Ok(graph)
    }

    /// Gives the nodes that the block mentions.
    fn block(
        &mut self,
        statements: &'a [Statement],
        mut defaults: Defaults<'a>,
    ) -> Result<Nodes, Diagnostic> {
        let mut mentioned = Nodes::new();
        for statement in statements {
            match statement {
                Statement::GraphAttributes(attributes) => {
                    if let Some((key, _)) =
                        attributes.iter().find(|(key, _)| key.text == DRAWING_MARK)
                    {
                        self.drawing_mark = Some(key.span.clone());
                    }
                }
                Statement::NodeDefaults(list) => defaults.node = defaults.node.with(list),
                Statement::EdgeDefaults(list) => defaults.edge = defaults.edge.with(list),
                Statement::Chain { ends, attributes, span } => {
                    mentioned.extend(self.chain(ends, attributes, span, defaults)?);
                }
            }
        }
        Ok(mentioned)
    }

    fn chain(
        &mut self,
        ends: &'a [End],
        attributes: &'a Attributes,
        span: &Span,
        defaults: Defaults<'a>,
    ) -> Result<Nodes, Diagnostic> {
        let groups: Vec<Nodes> =
            ends.iter().map(|end| self.end(end, defaults)).collect::<Result<_, _>>()?;
        if let [End::Nodes(_)] = ends {
            for &node in &groups[0] {
                self.nodes[node].look = self.nodes[node].look.with(attributes);
                self.charge(self.nodes[node].look, span)?;
            }
        }
        let look = defaults.edge.with(attributes);
        for pair in groups.windows(2) {
            for &source in &pair[0] {
                for &target in &pair[1] {
                    self.edges.push(Edge { source, target, look, span: span.clone() });
                    self.charge(look, span)?;
                }
            }
        }
        Ok(groups.into_iter().flatten().collect())
    }

    fn end(&mut self, end: &'a End, defaults: Defaults<'a>) -> Result<Nodes, Diagnostic> {
        match end {
            End::Subgraph(statements) => self.block(statements, defaults),
            End::Nodes(ids) => ids.iter().map(|id| self.node(id, defaults.node)).collect(),
        }
    }

    fn node(&mut self, id: &'a Id, look: Look<'a>) -> Result<usize, Diagnostic> {
        if let Some(index) = self.nodes.get_index_of(id.text.as_str()) {
            return Ok(index);
        }
        self.charge(look, &id.span)?;
        Ok(self.nodes.insert_full(&id.text, Node { look, span: id.span.clone() }).0)
    }

    fn charge(&mut self, look: Look, span: &Span) -> Result<(), Diagnostic> {
        self.label_bytes += look.label.map_or(0, |label| label.text.len());
        let message = if self.edges.len() > MAX_EDGES {
            format!("the graph has more than {MAX_EDGES} edges")
        } else if self.label_bytes > MAX_LABEL_BYTES {
            format!("the graph has more than {} MiB of labels", MAX_LABEL_BYTES >> 20)
        } else {
            return Ok(());
        };
        Err(Diagnostic::error("dot-limit", message).label(span.clone(), "the limit is passed here"))
    }
}
