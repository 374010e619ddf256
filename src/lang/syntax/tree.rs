//! The syntax tree: what was written, with nothing resolved. A broken file has one too.

use rustc_hash::FxHashSet;

use super::Token;
use crate::model::{BinaryOp, Builtin, Span, UnaryOp};

#[derive(Debug, Default)]
pub struct Tree {
    pub items: Vec<Item>,
    pub tokens: Vec<(Token, Span)>,
    pub comments: Vec<Span>,
    /// Where the parser had to guess what was meant, or skipped text. In ascending order.
    pub damaged: Vec<Span>,
    /// The names in damaged declarations: any of them may have been meant to be declared.
    pub excused: FxHashSet<String>,
}

impl Tree {
    pub fn is_damaged(&self, offset: usize) -> bool {
        let next = self.damaged.partition_point(|span| span.end < offset);
        self.damaged.get(next).is_some_and(|span| span.start <= offset)
    }

    /// The comments between the token at `offset` and the one before it.
    pub fn comments_before(&self, offset: usize) -> &[Span] {
        let end = self.comments.partition_point(|comment| comment.start < offset);
        if end == 0 {
            return &[];
        }
        let token = self.tokens.partition_point(|(_, span)| span.start < offset);
        let after = token.checked_sub(1).map_or(0, |previous| self.tokens[previous].1.end);
        &self.comments[self.comments[..end].partition_point(|comment| comment.start < after)..end]
    }

    pub fn states(&self) -> impl Iterator<Item = (&Item, &State)> {
        self.items.iter().filter_map(|item| match &item.kind {
            ItemKind::State(state) => Some((item, state)),
            _ => None,
        })
    }

    pub fn tests(&self) -> impl Iterator<Item = (&Item, &Test)> {
        self.items.iter().filter_map(|item| match &item.kind {
            ItemKind::Test(test) => Some((item, test)),
            _ => None,
        })
    }
}

#[derive(Debug)]
pub struct Item {
    pub kind: ItemKind,
    pub span: Span,
    /// Where the `{` of a block ends. For other items, the end of `span`.
    pub header_end: usize,
}

impl ItemKind {
    /// Whether it has lines of its own between braces.
    pub fn is_block(&self) -> bool {
        use ItemKind::*;
        matches!(self, State(_) | From(_) | Test(_) | Never(_))
    }

    /// Those of a state or a `from` block.
    pub fn transitions(&self) -> &[Transition] {
        match self {
            ItemKind::State(State { transitions, .. })
            | ItemKind::From(Shared { transitions, .. }) => transitions,
            _ => &[],
        }
    }

    /// Where each line of a block is.
    pub fn lines(&self) -> Vec<Span> {
        match self {
            ItemKind::Test(test) => test.steps.iter().map(|step| step.span.clone()).collect(),
            ItemKind::Never(rule) => rule.patterns.iter().map(|line| line.span.clone()).collect(),
            _ => self.transitions().iter().map(|transition| transition.span.clone()).collect(),
        }
    }

    /// The types that a declaration spells out, in order.
    pub fn types(&self) -> Vec<&Type> {
        match self {
            ItemKind::Alias(alias) => vec![&alias.ty],
            ItemKind::Register { ty, .. } => ty.iter().collect(),
            ItemKind::Input(signature) | ItemKind::Output(signature) => {
                signature.params.iter().map(|param| &param.ty).collect()
            }
            ItemKind::Function(Function { params, result, .. }) => {
                params.iter().map(|param| &param.ty).chain([result]).collect()
            }
            _ => Vec::new(),
        }
    }
}

#[derive(Debug)]
pub enum ItemKind {
    Machine(Name),
    Enum {
        name: Name,
        variants: Vec<Name>,
    },
    /// `type Byte = int in 0..=255`
    Alias(Param),
    Const {
        name: Name,
        value: Expr,
    },
    Function(Function),
    Input(Signature),
    Output(Signature),
    Register {
        name: Name,
        ty: Option<Type>,
        start: Option<Expr>,
    },
    Samples(Vec<Event>),
    State(State),
    From(Shared),
    Test(Test),
    Never(Rule),
}

/// A name or a title, without its quotes.
#[derive(Clone, Debug)]
pub struct Name {
    pub text: String,
    pub span: Span,
    /// It should be here, but is not. That has been reported.
    pub missing: bool,
}

/// `int` or `map<string, int>`
#[derive(Debug)]
pub struct Type {
    pub name: Name,
    pub args: Vec<Name>,
    pub span: Span,
}

#[derive(Debug)]
pub struct Function {
    pub name: Name,
    pub params: Vec<Param>,
    pub result: Type,
    pub body: Expr,
}

#[derive(Debug)]
pub struct Signature {
    pub name: Name,
    pub params: Vec<Param>,
}

#[derive(Debug)]
pub struct Param {
    pub name: Name,
    pub ty: Type,
    /// The span starts at `in`.
    pub domain: Option<(Domain, Span)>,
}

#[derive(Debug)]
pub enum Domain {
    Range(Expr, Expr),
    Set(Vec<Expr>),
}

#[derive(Debug)]
pub struct State {
    /// The word `initial`.
    pub initial: Option<Span>,
    pub name: Name,
    pub transitions: Vec<Transition>,
}

/// A `from` block.
#[derive(Debug)]
pub struct Shared {
    /// Never empty.
    pub states: Vec<Name>,
    /// The word `except`, and the states after it.
    pub except: Option<(Span, Vec<Name>)>,
    pub transitions: Vec<Transition>,
}

#[derive(Debug)]
pub struct Transition {
    /// Never empty.
    pub inputs: Vec<Name>,
    pub params: Vec<Name>,
    /// The brackets that hold those. Only an input that stands alone may have any.
    pub param_lists: Vec<Span>,
    /// The inputs, with the parameters.
    pub trigger: Span,
    pub guard: Option<Guard>,
    pub answer: Answer,
    pub updates: Vec<(Name, Expr)>,
    pub target: Option<Name>,
    pub span: Span,
}

impl Transition {
    /// The guard, the output's arguments and the updates.
    pub fn expressions(&self) -> impl Iterator<Item = &Expr> {
        let guard = self.guard.as_ref().and_then(|guard| guard.condition.as_ref());
        let args =
            self.answer.event().into_iter().flat_map(|event| &event.args).map(|arg| &arg.value);
        guard.into_iter().chain(args).chain(self.updates.iter().map(|(_, value)| value))
    }
}

#[derive(Debug)]
pub struct Guard {
    /// None for `[else]`.
    pub condition: Option<Expr>,
    pub span: Span,
}

#[derive(Debug)]
pub enum Answer {
    Event(Event),
    Silent(Span),
    Refused(Span),
}

impl Answer {
    pub fn event(&self) -> Option<&Event> {
        match self {
            Answer::Event(event) => Some(event),
            Answer::Silent(_) | Answer::Refused(_) => None,
        }
    }

    pub fn span(&self) -> Span {
        match self {
            Answer::Event(Event { span, .. }) | Answer::Silent(span) | Answer::Refused(span) => {
                span.clone()
            }
        }
    }
}

#[derive(Debug)]
pub struct Event {
    pub name: Name,
    pub args: Vec<Argument>,
    pub span: Span,
}

#[derive(Debug)]
pub struct Argument {
    pub label: Option<Name>,
    pub value: Expr,
}

#[derive(Debug)]
pub struct Test {
    pub title: Name,
    pub steps: Vec<Step>,
}

#[derive(Debug)]
pub struct Rule {
    pub title: Name,
    pub patterns: Vec<Pattern>,
}

/// A line of a rule.
#[derive(Debug)]
pub struct Pattern {
    /// The word `without`.
    pub without: Option<Span>,
    pub input: Name,
    /// An event has no arguments here.
    pub answer: Answer,
    pub condition: Option<Expr>,
    pub span: Span,
}

/// A line of a test or of a trace. Only a trace may leave the answer off.
#[derive(Debug)]
pub struct Step {
    pub input: Event,
    pub answer: Option<Answer>,
    pub span: Span,
}

#[derive(Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

#[derive(Debug)]
pub enum ExprKind {
    /// Without a sign, so it may be one more than the greatest int.
    Int(u64),
    Float(f64),
    Bool(bool),
    String(String),
    Name(Name),
    Old(Name),
    Call(Name, Vec<Expr>),
    Brackets(Box<Expr>),
    Unary(UnaryOp, Box<Expr>),
    /// The span is the operator's.
    Binary(BinaryOp, Span, Box<Expr>, Box<Expr>),
    /// A bit operator, where its sign is, and its one or two operands.
    Bitwise(Builtin, Span, Vec<Expr>),
    If(Box<Expr>, Box<Expr>, Box<Expr>),
    Index(Box<Expr>, Box<Expr>),
    List(Vec<Expr>),
    /// A set's members, or a map's keys and values.
    Braces(Vec<(Expr, Option<Expr>)>),
}

impl Expr {
    /// Without the brackets around it.
    pub fn bare(&self) -> &Expr {
        if let ExprKind::Brackets(inner) = &self.kind { inner.bare() } else { self }
    }

    /// The direct subexpressions, left to right.
    pub fn children(&self) -> Vec<&Expr> {
        match &self.kind {
            ExprKind::Int(_) | ExprKind::Float(_) | ExprKind::Bool(_) | ExprKind::String(_) => {
                vec![]
            }
            ExprKind::Name(_) | ExprKind::Old(_) => vec![],
            ExprKind::Call(_, all) | ExprKind::Bitwise(_, _, all) | ExprKind::List(all) => {
                all.iter().collect()
            }
            ExprKind::Brackets(inner) | ExprKind::Unary(_, inner) => vec![inner],
            ExprKind::Binary(_, _, left, right) | ExprKind::Index(left, right) => vec![left, right],
            ExprKind::If(condition, yes, no) => vec![condition, yes, no],
            ExprKind::Braces(entries) => {
                entries.iter().flat_map(|(key, value)| [key].into_iter().chain(value)).collect()
            }
        }
    }

    /// Visits every name that is used, and says whether it is called.
    pub fn visit_names<'a>(&'a self, visitor: &mut impl FnMut(&'a Name, bool)) {
        match &self.kind {
            ExprKind::Name(name) | ExprKind::Old(name) => visitor(name, false),
            ExprKind::Call(name, _) => visitor(name, true),
            _ => {}
        }
        self.children().into_iter().for_each(|child| child.visit_names(visitor));
    }
}
