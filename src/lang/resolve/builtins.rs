//! Resolves every use of the table of built-ins by one rule: each argument narrows the rows that fit.

use super::Resolver;
use super::expr::{Typed, UNTYPED};
use crate::lang::codes;
use crate::lang::diagnostic::Diagnostic;
use crate::lang::suggest::{counted, one_of, quoted};
use crate::lang::syntax::tree::{self, Name};
use crate::model::{
    Bindings, Builtin, Container, Expr, ExprKind, MAX_ITEMS, Notation, Scalar, Shape, Span, Type,
};

/// A call, an operator, an index or a literal.
pub struct Use<'e> {
    /// For messages: "`first`" or "an index".
    pub what: String,
    pub span: &'e Span,
    pub args: Vec<&'e tree::Expr>,
    /// The type that would fit.
    pub hint: Option<Type>,
}

type Candidate = (Builtin, Bindings);

impl Resolver<'_> {
    pub(super) fn builtin_call(&mut self, name: &Name, used: Use) -> Typed {
        let all = || Builtin::named(Notation::Call, &name.text);
        let given = used.args.len();
        let rows: Vec<_> = all().filter(|builtin| builtin.row().params.len() == given).collect();
        if !rows.is_empty() {
            return self.overloaded(rows, &used);
        }
        let mut counts: Vec<usize> = all().map(|builtin| builtin.row().params.len()).collect();
        counts.sort_unstable();
        counts.dedup();
        let most = counts.pop().unwrap_or_default();
        let counts = counts.iter().map(usize::to_string).chain([counted(most, "argument")]);
        let message =
            format!("{} takes {}, but has {given}", used.what, one_of(&counts.collect::<Vec<_>>()));
        let error = Diagnostic::error(codes::ARGUMENT_COUNT, message)
            .label(used.span.clone(), if given < most { "too few" } else { "too many" });
        self.report(error.note(usage(all())));
        used.args.iter().for_each(|arg| drop(self.infer(arg, None)));
        UNTYPED
    }

    pub(super) fn index(&mut self, written: &tree::Expr, hint: Option<Type>) -> Typed {
        let (what, args) = ("an index".to_owned(), written.children());
        let rows = Builtin::named(Notation::Index, "[]").collect();
        self.overloaded(rows, &Use { what, span: &written.span, args, hint })
    }

    pub(super) fn literal(
        &mut self,
        container: Container,
        written: &tree::Expr,
        hint: Option<Type>,
    ) -> Typed {
        let (builtin, args) = (Builtin::literal(container), written.children());
        if args.is_empty() {
            return self.empty(container, written, hint);
        }
        if args.len() > MAX_ITEMS * builtin.row().params.len() {
            let message = format!("a collection holds at most {MAX_ITEMS} items");
            let open = written.span.start..written.span.start + 1;
            self.report(Diagnostic::error(codes::LIMIT, message).label(open, "this has more"));
            return UNTYPED;
        }
        let what = format!("a {}", container.name());
        self.overloaded(vec![builtin], &Use { what, span: &written.span, args, hint })
    }

    /// `rows` is not empty, and each takes as many arguments as there are.
    pub(super) fn overloaded(&mut self, rows: Vec<Builtin>, used: &Use) -> Typed {
        let mut fitting: Vec<Candidate> =
            rows.iter().map(|row| (*row, Bindings::default())).collect();
        let mut order: Vec<usize> = (0..used.args.len()).collect();
        order.sort_by_cached_key(|at| self.openness(used.args[*at]));
        let (mut exprs, mut is_typed) = (vec![Expr::int(0); order.len()], true);
        for at in order {
            let wanted = expected(&fitting, used, at, self.brackets_of(used.args[at]));
            let (expr, ty) = self.infer(used.args[at], wanted);
            exprs[at] = expr;
            let Some(ty) = ty.filter(|_| is_typed) else {
                is_typed = false;
                continue;
            };
            let narrow = |(row, bound): &Candidate| Some((*row, bound.with(row.param(at), ty)?));
            match fitting.iter().filter_map(narrow).collect::<Vec<_>>() {
                narrowed if !narrowed.is_empty() => fitting = narrowed,
                _ => {
                    self.report(self.misfit(&fitting, used, at, ty));
                    is_typed = false;
                }
            }
        }
        let results = fitting.iter().map(|(row, bound)| bound.type_of(row.row().result));
        // After an error, only a result that does not depend on the arguments can be trusted.
        let certain = rows.iter().map(|row| Bindings::default().type_of(row.row().result));
        let ty = if is_typed { results.flatten().next() } else { unanimous(certain) };
        (ExprKind::Builtin(fitting[0].0, exprs), ty.and_then(|ty| self.valid(ty, used.span)))
    }

    /// The argument at a position is `found`, which none of the rows takes.
    fn misfit(&self, fitting: &[Candidate], used: &Use, at: usize, found: Type) -> Diagnostic {
        let (arg, first) = (used.args[at], fitting[0].0);
        let wanted = unanimous(fitting.iter().map(|(row, bound)| bound.type_of(row.param(at))));
        if let Some(wanted) = wanted {
            let is_alike = |other: &usize| first.param(*other) == first.param(at);
            let is_fixed = Bindings::default().type_of(first.param(at)).is_some();
            let Some(other) = (0..at).find(is_alike).filter(|_| !is_fixed) else {
                return self.mismatch(arg, found, wanted);
            };
            let parts = if first.row().notation == Notation::Call { "arguments" } else { "items" };
            let what = format!("the {parts} of {}", used.what);
            return self.disagreement(&what, [(used.args[other], wanted), (arg, found)], used.hint);
        }
        let mut needs: Vec<String> = fitting.iter().map(|(row, _)| needed(row.param(at))).collect();
        needs.dedup();
        let message = match first.row().notation {
            Notation::Literal(_) => "collections do not nest".to_owned(),
            _ => format!("{} does not apply to {}", used.what, self.type_name(found)),
        };
        let error = Diagnostic::error(codes::BAD_OPERAND, message)
            .label(arg.span.clone(), format!("this needs {}", one_of(&needs)));
        self.with_other_operation(error, first, used, found)
    }

    /// Offers what does the same job on the collection that was given.
    fn with_other_operation(
        &self,
        error: Diagnostic,
        builtin: Builtin,
        used: &Use,
        found: Type,
    ) -> Diagnostic {
        let text = |at: usize| self.source(&used.args[at].span);
        let through = |name: &str| (used.args[0].span.clone(), format!("{name}({})", text(0)));
        let (title, (span, fixed)) = match (builtin, builtin.param(0), found) {
            (Builtin::Add, _, Type::List(_)) => {
                let bracketed =
                    |text: String, is_needed| if is_needed { format!("({text})") } else { text };
                let list = bracketed(
                    text(0).to_owned(),
                    matches!(used.args[0].kind, tree::ExprKind::If(..)),
                );
                let is_indexed = self.text[used.span.end..].trim_start().starts_with('[');
                (
                    "append it",
                    (used.span.clone(), bracketed(format!("{list} + [{}]", text(1)), is_indexed)),
                )
            }
            (Builtin::PutAt | Builtin::ListOf, ..) => return error,
            (_, Shape::List, Type::Set(_)) => ("put its members in order", through("sort")),
            (_, Shape::Numbers, Type::Map(_, Scalar::Int | Scalar::Float)) => {
                ("take its values", through("values"))
            }
            (_, Shape::Items, Type::Map(..)) => ("take its keys", through("keys")),
            _ => return error,
        };
        error.fix(title, span, fixed)
    }
}

/// The type that an argument should have, as far as the others and the context say. `brackets` are
/// those of its empty literal, if it is open.
fn expected(
    fitting: &[Candidate],
    used: &Use,
    at: usize,
    brackets: Option<Container>,
) -> Option<Type> {
    let takes_collection = |(row, _): &Candidate| row.param(at).is_collection();
    let is_open = brackets.is_some() && fitting.iter().any(takes_collection);
    let rows = fitting.iter().filter(|candidate| !is_open || takes_collection(candidate));
    let mut types = rows.map(|(row, bound)| {
        let bound = used.hint.and_then(|hint| bound.with(row.row().result, hint)).unwrap_or(*bound);
        brackets.map_or(bound, |container| bound.or_in(container)).type_of(row.param(at))
    });
    let Some(brackets) = brackets else { return unanimous(types) };
    let is_list = |container| container == Container::List;
    let fits = |ty: &Type| ty.container().is_some_and(|own| is_list(own) == is_list(brackets));
    types.clone().flatten().find(fits).or_else(|| types.next().flatten())
}

fn unanimous(mut types: impl Iterator<Item = Option<Type>>) -> Option<Type> {
    let first = types.next()?;
    first.filter(|_| types.all(|other| other == first))
}

fn needed(shape: Shape) -> String {
    let containers = shape.containers().iter().map(|container| format!("a {}", container.name()));
    match shape {
        Shape::Number => "numbers".to_owned(),
        Shape::Numbers => "a list or a set of numbers".to_owned(),
        Shape::Collection => "a collection".to_owned(),
        Shape::Item | Shape::Key | Shape::Mapped => "a scalar".to_owned(),
        Shape::Int => "an int".to_owned(),
        _ if shape.is_collection() => one_of(&containers.collect::<Vec<_>>()),
        _ => format!("a {shape}"),
    }
}

fn usage(rows: impl Iterator<Item = Builtin>) -> String {
    let forms = rows.map(|row| quoted(&row.written(&row.declared_params())));
    format!("it is called as {}", one_of(&forms.collect::<Vec<_>>()))
}
