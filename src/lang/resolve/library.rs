//! Constants and functions: their order, their cost, and the evaluation of constant expressions.

use std::cell::Cell;

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

use super::{ConstFacts, Context, Namespace, Resolver, Symbol};
use crate::lang::diagnostic::Diagnostic;
use crate::lang::limits::{COLLECTION_COST, MAX_CONSTANT_WORK, MAX_COST, MAX_DEPTH};
use crate::lang::suggest::quoted;
use crate::lang::syntax::tree::{self, ItemKind, Name};
use crate::lang::{codes, explain_failure};
use crate::model::{Expr, ExprKind, Notation, Scope, Type, Value};

/// The most that one evaluation takes, the functions that it calls included.
#[derive(Clone, Copy, Default)]
pub struct Cost {
    operations: usize,
    depth: usize,
}

struct Definition<'a> {
    symbol: Symbol,
    name: &'a Name,
    body: &'a tree::Expr,
}

impl<'a> Resolver<'a> {
    /// Defines each constant and function after those that it uses.
    pub(super) fn define_library(&mut self) {
        let graph = self.dependencies();
        for mut group in kosaraju_scc(&graph) {
            group.sort_by_key(|node| graph[*node].name.span.start);
            if group.len() > 1 || graph.contains_edge(group[0], group[0]) {
                self.report(cycle(&group.iter().map(|node| &graph[*node]).collect::<Vec<_>>()));
            }
            // In a cycle, each member uses one that is not defined, and so stays undefined itself.
            group.iter().for_each(|node| self.define(&graph[*node]));
        }
        self.context = Context::Constant;
    }

    fn dependencies(&mut self) -> DiGraph<Definition<'a>, ()> {
        let (mut consts, mut functions): (Vec<NodeIndex>, Vec<NodeIndex>) = Default::default();
        let mut graph = DiGraph::new();
        for item in &self.tree.items {
            let (nodes, symbol, name, body): (_, fn(usize) -> Symbol, _, _) = match &item.kind {
                ItemKind::Const { name, value } => (&mut consts, Symbol::Const, name, value),
                ItemKind::Function(f) => (&mut functions, Symbol::Function, &f.name, &f.body),
                _ => continue,
            };
            nodes.push(graph.add_node(Definition { symbol: symbol(nodes.len()), name, body }));
        }
        for node in graph.node_indices() {
            let Definition { symbol, body, .. } = graph[node];
            self.context = context_of(symbol);
            body.visit_names(&mut |name, is_called| {
                let symbol = if is_called {
                    self.callee(name)
                } else {
                    self.find(Namespace::Value, &name.text)
                };
                match symbol {
                    Some(Symbol::Const(id)) => drop(graph.add_edge(node, consts[id], ())),
                    Some(Symbol::Function(id)) => drop(graph.add_edge(node, functions[id], ())),
                    _ => {}
                }
            });
        }
        graph
    }

    fn define(&mut self, definition: &Definition) {
        self.context = context_of(definition.symbol);
        let flaws = self.flaws;
        match definition.symbol {
            Symbol::Function(id) => {
                let body = self.expect(definition.body, self.functions[id].result);
                let facts = &self.functions[id];
                let is_typed = facts.result.is_some() && facts.params.iter().all(Option::is_some);
                let cost = self.afford(&body);
                self.functions[id].cost = cost.filter(|_| is_typed && self.flaws == flaws);
                self.out.machine.library.functions[id].body = body;
            }
            Symbol::Const(id) => {
                let (expr, ty) = self.infer(definition.body, None);
                let value = self.evaluate(&expr, flaws);
                let ty = ty.filter(|_| !self.tree.is_damaged(definition.name.span.start));
                self.consts[id] = ConstFacts { ty, has_value: value.is_some() };
                self.out.unevaluated.extend(value.is_none().then_some(id));
                let fallback = ty.unwrap_or(Type::Int).default_value();
                self.out.machine.library.consts[id].value = value.unwrap_or(fallback);
            }
            _ => {}
        }
    }

    /// The value of a constant expression, which must have the type `ty` if that is known.
    pub(super) fn constant(&mut self, written: &tree::Expr, ty: Option<Type>) -> Option<Value> {
        self.context = Context::Constant;
        let flaws = self.flaws;
        let expr = self.expect(written, ty);
        self.evaluate(&expr, flaws)
    }

    /// Evaluates an expression, unless it has had a flaw since there were `flaws`.
    fn evaluate(&mut self, expr: &Expr, flaws: usize) -> Option<Value> {
        let cost = self.afford(expr).filter(|_| self.flaws == flaws)?;
        let span = expr.origin.span().unwrap_or_default();
        if self.constant_work > MAX_CONSTANT_WORK {
            self.flaws += 1;
            return None;
        }
        let allowance = Cell::new(MAX_CONSTANT_WORK - self.constant_work);
        let value = Scope::constant(&self.out.machine.library).eval_within(expr, &allowance);
        let size = value.as_ref().map_or(0, Value::size);
        self.constant_work = MAX_CONSTANT_WORK - allowance.get() + cost.operations + size;
        if self.constant_work > MAX_CONSTANT_WORK {
            let error = Diagnostic::error(codes::LIMIT, "the file's constants take too much work");
            self.report(error.label(span.clone(), "the limit is passed here"));
            return None;
        }
        let explain = |error: crate::model::EvalError| match error.origin.span() {
            Some(at) if span.contains(&at.start) => explain_failure(error),
            _ => explain_failure(error).label(span, "while evaluating this"),
        };
        value.map_err(|error| self.report(explain(error))).ok()
    }

    /// The cost of an expression, if it is within the limits.
    pub(super) fn afford(&mut self, expr: &Expr) -> Option<Cost> {
        let cost = self.cost(expr);
        let label = if cost.operations > MAX_COST {
            format!("with the functions that it calls, this takes more than {MAX_COST} operations")
        } else if cost.depth > MAX_DEPTH {
            format!("with the functions that it calls, this nests more than {MAX_DEPTH} deep")
        } else {
            return Some(cost);
        };
        let error = Diagnostic::error(codes::LIMIT, "this expression costs too much to evaluate");
        self.report(error.label(expr.origin.span().unwrap_or_default(), label));
        None
    }

    fn cost(&self, expr: &Expr) -> Cost {
        let body = match expr.kind {
            ExprKind::Call(id, _) => self.functions[id].cost,
            _ => None,
        };
        let operations = if is_on_collections(&expr.kind) { COLLECTION_COST } else { 1 };
        let mut total = Cost { operations, depth: 0 };
        for part in expr.children().into_iter().map(|child| self.cost(child)).chain(body) {
            total.operations = total.operations.saturating_add(part.operations);
            total.depth = total.depth.max(part.depth + 1);
        }
        total
    }
}

/// Whether its work depends on the size of a collection, and not just on its own text.
pub fn is_on_collections(kind: &ExprKind) -> bool {
    matches!(kind, ExprKind::Builtin(builtin, _)
        if builtin.is_on_collections() && !matches!(builtin.row().notation, Notation::Literal(_)))
}

fn context_of(symbol: Symbol) -> Context {
    match symbol {
        Symbol::Function(id) => Context::Function(id),
        _ => Context::Constant,
    }
}

fn cycle(members: &[&Definition]) -> Diagnostic {
    /// More labels than this would bury the message.
    const MAX_SHOWN: usize = 5;
    let first = members[0].name;
    let error = Diagnostic::error(
        codes::CYCLE,
        format!("{} is defined in terms of itself", quoted(&first.text)),
    )
    .label(first.span.clone(), "this needs its own value")
    .note("functions and constants do not recurse");
    let others = members[1..].iter().take(MAX_SHOWN);
    others.fold(error, |error, member| error.label(member.name.span.clone(), "by way of this"))
}
