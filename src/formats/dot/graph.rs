//! Statements to nodes and edges, with defaults, chains and subgraphs resolved as Graphviz does.

use std::borrow::Cow;

use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxHashMap;

use super::DRAWING_MARK;
use super::syntax::{Attributes, Document, End, Id, Statement};
use crate::lang::diagnostic::{Diagnostic, Severity};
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
    /// A warning about the first label that `strict` or a `key` has cost.
    pub lost_label: Option<Diagnostic>,
}

pub struct Node<'a> {
    pub id: &'a Id,
    pub look: Look<'a>,
}

pub struct Edge<'a> {
    pub source: usize,
    pub target: usize,
    pub look: Look<'a>,
    pub span: Span,
}

/// The attributes that say something about a machine.
#[derive(Clone, Default)]
pub struct Look<'a> {
    pub label: Option<Cow<'a, Id>>,
    shape: Option<&'a str>,
    style: Option<&'a str>,
    peripheries: Option<&'a str>,
}

impl<'a> Look<'a> {
    fn of(attributes: &'a Attributes) -> Self {
        let text = |name| attribute(attributes, name).map(|value| value.text.as_str());
        Look {
            label: attribute(attributes, "label").map(Cow::Borrowed),
            shape: text("shape"),
            style: text("style"),
            peripheries: text("peripheries"),
        }
    }

    /// With what `later` sets in place of its own.
    fn with(&self, later: &Self) -> Self {
        Look {
            label: later.label.as_ref().or(self.label.as_ref()).cloned(),
            shape: later.shape.or(self.shape),
            style: later.style.or(self.style),
            peripheries: later.peripheries.or(self.peripheries),
        }
    }

    pub fn shape(&self) -> &str {
        self.shape.unwrap_or_default()
    }

    pub fn is_record(&self) -> bool {
        self.shape().ends_with("record")
    }

    pub fn is_invisible(&self) -> bool {
        self.style.is_some_and(|style| style.contains("invis"))
    }

    pub fn is_drawn_twice(&self) -> bool {
        self.shape() == "doublecircle" || self.peripheries == Some("2")
    }

    pub fn is_unlabelled(&self) -> bool {
        self.label_text().trim().is_empty()
    }

    fn label_text(&self) -> &str {
        self.label.as_ref().map_or("", |label| &label.text)
    }
}

fn attribute<'a>(attributes: &'a Attributes, name: &str) -> Option<&'a Id> {
    attributes.iter().rfind(|(key, _)| key.text == name).map(|(_, value)| value)
}

impl<'a> Graph<'a> {
    pub fn of(document: &'a Document) -> Result<Self, Diagnostic> {
        let scopes = vec![Scope::default()];
        let mut builder = Builder { is_strict: document.is_strict, scopes, ..Builder::default() };
        builder.block(&document.statements, 0, &Defaults::default())?;
        builder.substitute_names(document.name.as_ref().map_or("", |name| &name.text))?;
        Ok(builder.graph)
    }
}

/// How much has been made of a file so far.
#[derive(Default)]
pub struct Size {
    edges: usize,
    label_bytes: usize,
}

impl Size {
    pub fn add(&mut self, edges: usize, label_bytes: usize, span: &Span) -> Result<(), Diagnostic> {
        self.edges += edges;
        self.label_bytes += label_bytes;
        let message = if self.edges > MAX_EDGES {
            format!("the graph has more than {MAX_EDGES} edges")
        } else if self.label_bytes > MAX_LABEL_BYTES {
            format!("the graph has more than {} MiB of labels", MAX_LABEL_BYTES >> 20)
        } else {
            return Ok(());
        };
        Err(Diagnostic::error("dot-limit", message).label(span.clone(), "the limit is passed here"))
    }
}

#[derive(Clone, Default)]
struct Defaults<'a> {
    node: Look<'a>,
    edge: Look<'a>,
}

/// The graph or a subgraph. One that is opened again by name still has its nodes and defaults.
#[derive(Default)]
struct Scope<'a> {
    parent: Option<usize>,
    named_children: FxHashMap<&'a str, usize>,
    nodes: IndexSet<usize>,
    own_defaults: Defaults<'a>,
}

/// What stands on one side of an arrow.
enum Group {
    Nodes(IndexSet<usize>),
    Scope(usize),
}

#[derive(Default)]
struct Builder<'a> {
    graph: Graph<'a>,
    is_strict: bool,
    scopes: Vec<Scope<'a>>,
    /// The edges that a later statement can name again: by their ends, and their key if any.
    known_edges: FxHashMap<(usize, usize, Option<&'a str>), usize>,
    size: Size,
}

impl<'a> Builder<'a> {
    fn block(
        &mut self,
        statements: &'a [Statement],
        scope: usize,
        inherited: &Defaults<'a>,
    ) -> Result<(), Diagnostic> {
        for statement in statements {
            let own = &mut self.scopes[scope].own_defaults;
            match statement {
                Statement::GraphAttributes(attributes) => {
                    if let Some((key, _)) =
                        attributes.iter().find(|(key, _)| key.text == DRAWING_MARK)
                    {
                        self.graph.drawing_mark = Some(key.span.clone());
                    }
                }
                Statement::NodeDefaults(list) => own.node = own.node.with(&Look::of(list)),
                Statement::EdgeDefaults(list) => own.edge = own.edge.with(&Look::of(list)),
                Statement::Chain { ends, attributes, span } => {
                    let (node, edge) =
                        (inherited.node.with(&own.node), inherited.edge.with(&own.edge));
                    self.chain(ends, attributes, span, scope, &Defaults { node, edge })?;
                }
            }
        }
        Ok(())
    }

    fn chain(
        &mut self,
        ends: &'a [End],
        attributes: &'a Attributes,
        span: &Span,
        scope: usize,
        defaults: &Defaults<'a>,
    ) -> Result<(), Diagnostic> {
        let groups: Vec<Group> =
            ends.iter().map(|end| self.end(end, scope, defaults)).collect::<Result<_, _>>()?;
        let stated = Look::of(attributes);
        if let [Group::Nodes(nodes)] = &groups[..] {
            for &node in nodes {
                let look = &mut self.graph.nodes[node].look;
                *look = look.with(&stated);
                self.size.add(0, look.label_text().len(), span)?;
            }
        }
        let key = attribute(attributes, "key").map(|key| key.text.as_str());
        let look = defaults.edge.with(&stated);
        for pair in groups.windows(2) {
            let [sources, targets] = [&pair[0], &pair[1]].map(|group| match group {
                Group::Nodes(nodes) => nodes,
                Group::Scope(scope) => &self.scopes[*scope].nodes,
            });
            let count = sources.len().saturating_mul(targets.len()).min(MAX_EDGES + 1);
            let bytes = look.label_text().len() + key.map_or(0, str::len);
            self.size.add(count, count.saturating_mul(bytes).min(MAX_LABEL_BYTES + 1), span)?;
            let nth = |n: usize| (sources[n / targets.len()], targets[n % targets.len()]);
            for (source, target) in Vec::from_iter((0..count).map(nth)) {
                let edge = Edge { source, target, look: look.clone(), span: span.clone() };
                self.edge(edge, key, &stated);
            }
        }
        Ok(())
    }

    /// A key names an edge, and so do its ends in a `strict` graph. To name one again changes it.
    fn edge(&mut self, edge: Edge<'a>, key: Option<&'a str>, stated: &Look<'a>) {
        let known = |key| self.known_edges.get(&(edge.source, edge.target, key)).copied();
        if let Some(index) = known(key) {
            self.mention_loss(index, &edge, stated, "it replaces the first");
            let earlier = &mut self.graph.edges[index];
            earlier.look = earlier.look.with(stated);
            if stated.label.is_some() {
                earlier.span = edge.span;
            }
        } else if let Some(index) = known(None) {
            self.mention_loss(index, &edge, &edge.look, "it has a new key, and is left out");
        } else {
            for key in key.map(Some).into_iter().chain(self.is_strict.then_some(None)) {
                self.known_edges.insert((edge.source, edge.target, key), self.graph.edges.len());
            }
            self.graph.edges.push(edge);
        }
    }

    fn mention_loss(&mut self, earlier: usize, later: &Edge, look: &Look, fate: &str) {
        let earlier = &self.graph.edges[earlier];
        let differ = earlier.look.label_text() != look.label_text();
        if !differ || earlier.look.is_unlabelled() || look.label.is_none() {
            return;
        }
        let (message, remedy) = match self.is_strict {
            true => ("a `strict` graph has one edge from a node to another", "remove `strict`"),
            false => ("two edges with the same ends and `key` are one", "change a key"),
        };
        self.graph.lost_label.get_or_insert_with(|| {
            Diagnostic::new(Severity::Warning, "dot-merged-edges", message)
                .label(later.span.clone(), format!("the second: {fate}"))
                .label(earlier.span.clone(), "the first")
                .note(format!("Graphviz draws it so too; to keep both, {remedy}"))
        });
    }

    fn end(
        &mut self,
        end: &'a End,
        scope: usize,
        defaults: &Defaults<'a>,
    ) -> Result<Group, Diagnostic> {
        match end {
            End::Subgraph(name, statements) => {
                let child = self.child(scope, name.as_ref());
                self.block(statements, child, defaults)?;
                Ok(Group::Scope(child))
            }
            End::Nodes(ids) => {
                let nodes = ids.iter().map(|id| self.node(id, scope, &defaults.node));
                nodes.collect::<Result<_, _>>().map(Group::Nodes)
            }
        }
    }

    fn child(&mut self, parent: usize, name: Option<&'a Id>) -> usize {
        let fresh = self.scopes.len();
        let children = &mut self.scopes[parent].named_children;
        let child = name.map_or(fresh, |name| *children.entry(&name.text).or_insert(fresh));
        if child == fresh {
            self.scopes.push(Scope { parent: Some(parent), ..Scope::default() });
        }
        child
    }

    fn node(&mut self, id: &'a Id, mut scope: usize, look: &Look<'a>) -> Result<usize, Diagnostic> {
        let entry = self.graph.nodes.entry(&id.text);
        let node = entry.index();
        if let indexmap::map::Entry::Vacant(entry) = entry {
            self.size.add(0, look.label_text().len(), &id.span)?;
            entry.insert(Node { id, look: look.clone() });
        }
        // The whole graph is never one side of an arrow, so it needs no list.
        while let Some(parent) = self.scopes[scope].parent
            && self.scopes[scope].nodes.insert(node)
        {
            scope = parent;
        }
        Ok(node)
    }

    /// In a label, `\G` is the name of the graph, `\N` of the node, and `\E` of the edge, which
    /// goes from `\T` to `\H`.
    fn substitute_names(&mut self, graph: &str) -> Result<(), Diagnostic> {
        for (id, node) in &mut self.graph.nodes {
            let names: [(char, &[&str]); 2] = [('G', &[graph]), ('N', &[id])];
            substitute(&mut node.look, &names, &mut self.size)?;
        }
        for edge in &mut self.graph.edges {
            let [tail, head] = [edge.source, edge.target].map(|n| &*self.graph.nodes[n].id.text);
            let names: [(char, &[&str]); 4] =
                [('G', &[graph]), ('T', &[tail]), ('H', &[head]), ('E', &[tail, "->", head])];
            substitute(&mut edge.look, &names, &mut self.size)?;
        }
        Ok(())
    }
}

fn substitute(
    look: &mut Look,
    names: &[(char, &[&str])],
    size: &mut Size,
) -> Result<(), Diagnostic> {
    let Some(label) = look.label.as_mut().filter(|label| label.text.contains('\\')) else {
        return Ok(());
    };
    let mut text = String::new();
    let mut chars = label.text.chars();
    while let Some(c) = chars.next() {
        let escaped = if c == '\\' { chars.next() } else { None };
        match names.iter().find(|(letter, _)| Some(*letter) == escaped) {
            Some((_, pieces)) => {
                let name = pieces.concat();
                size.add(0, name.len(), &label.span)?;
                text += &name;
            }
            None => text.extend([c].into_iter().chain(escaped)),
        }
    }
    label.to_mut().text = text;
    Ok(())
}
