//! The built-in operations: one table, and what its rows mean.
//!
//! A row is all there is to an operation. The resolver, the evaluator, the printer, JSON, the editor
//! and the manual read it. An analysis may know a row by name, to be more precise, and must have a
//! safe default for the others.

mod shape;
mod table;

pub use shape::{Bindings, Shape};
pub use table::Builtin;

use super::{Container, Failure, Type, Value};

/// One overload of a function, an operator or a literal.
pub struct Row {
    /// A function's name, an operator's sign, or brackets.
    pub name: &'static str,
    pub notation: Notation,
    /// A literal repeats them, once for each item.
    pub params: &'static [(&'static str, Shape)],
    pub result: Shape,
    pub fails: Fails,
    pub doc: &'static str,
    /// Expressions, and their values or errors. They are run as tests, and shown on hover.
    pub examples: &'static [(&'static str, &'static str)],
    /// It may change a collection among the arguments in place, so they are of no use afterwards.
    code: fn(&mut [Value]) -> Result<Value, Failure>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Notation {
    /// `first(q)`
    Call,
    /// `a & b`
    Infix,
    /// `~a`
    Prefix,
    /// `q[i]`
    Index,
    /// `[1, 2]`. An empty one is a plain value.
    Literal(Container),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fails {
    Never,
    /// Only if the result would hold too many items.
    IfTooLarge,
    Sometimes,
}

impl Builtin {
    /// The overloads of a name, in the order of the table.
    pub fn named(notation: Notation, name: &str) -> impl Iterator<Item = Builtin> {
        let is_it = move |row: &Row| row.notation == notation && row.name == name;
        Builtin::ALL.iter().copied().filter(move |builtin| is_it(builtin.row()))
    }

    pub fn name(self) -> &'static str {
        self.row().name
    }

    pub fn can_fail(self) -> bool {
        self.row().fails != Fails::Never
    }

    /// The arguments are used up.
    #[inline]
    pub fn apply(self, args: &mut [Value]) -> Result<Value, Failure> {
        (self.row().code)(args)
    }

    /// The shape of the argument at a position.
    pub fn param(self, position: usize) -> Shape {
        let params = self.row().params;
        params[position % params.len()].1
    }

    /// Whether it gives a value of its first argument's type, as `reverse` does.
    pub fn keeps_type(self) -> bool {
        self.param(0) == self.row().result
    }

    /// Whether it takes or gives a collection.
    pub fn is_on_collections(self) -> bool {
        let row = self.row();
        row.result.is_collection() || row.params.iter().any(|(_, shape)| shape.is_collection())
    }

    /// Whether it is a function that reads a scalar of another type from one value, as `len` does.
    pub fn is_conversion(self) -> bool {
        let Row { notation, params, result, .. } = self.row();
        *notation == Notation::Call
            && !result.is_collection()
            && matches!(params, [(_, only)] if only != result)
    }

    /// The conversions that apply to a type, and what each gives.
    pub fn conversions(from: Type) -> impl Iterator<Item = (Builtin, Type)> {
        let all = Builtin::ALL.iter().copied().filter(|builtin| builtin.is_conversion());
        all.filter_map(move |builtin| Some((builtin, builtin.result_type([from])?)))
    }

    /// The functions from numbers to a number of the same type.
    pub fn on_numbers() -> impl Iterator<Item = Builtin> {
        Builtin::ALL.iter().copied().filter(|builtin| {
            let Row { params, result, .. } = builtin.row();
            params.iter().map(|(_, shape)| shape).chain([result]).all(|s| *s == Shape::Number)
        })
    }

    /// None if it does not apply to arguments of these types.
    pub fn result_type(self, args: impl IntoIterator<Item = Type>) -> Option<Type> {
        let bind = |bound: Bindings, (at, ty)| bound.with(self.param(at), ty);
        let bound = args.into_iter().enumerate().try_fold(Bindings::default(), bind)?;
        bound.type_of(self.row().result).filter(|ty| !ty.has_float_keys())
    }

    /// Each parameter as it would be declared: `q: list<T>`.
    pub fn declared_params(self) -> Vec<String> {
        self.row().params.iter().map(|(name, shape)| format!("{name}: {shape}")).collect()
    }

    /// As it is written, with these arguments.
    pub fn written(self, args: &[String]) -> String {
        let Row { name, notation, .. } = self.row();
        match notation {
            Notation::Call => format!("{name}({})", args.join(", ")),
            Notation::Infix => args.join(&format!(" {name} ")),
            Notation::Prefix => format!("{name}{}", args.concat()),
            Notation::Index => format!("{}]", args.join("[")),
            Notation::Literal(Container::List) => format!("[{}]", args.join(", ")),
            Notation::Literal(Container::Set) => format!("{{{}}}", args.join(", ")),
            Notation::Literal(Container::Map) => {
                let entries: Vec<String> = args.chunks(2).map(|entry| entry.join(": ")).collect();
                format!("{{{}}}", entries.join(", "))
            }
        }
    }

    /// The row that builds a container from its items.
    pub fn literal(container: Container) -> Builtin {
        match container {
            Container::List => Builtin::ListOf,
            Container::Set => Builtin::SetOf,
            Container::Map => Builtin::MapOf,
        }
    }
}
