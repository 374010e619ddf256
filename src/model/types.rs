//! The types of registers, parameters and expressions.

use super::{Collection, EnumId, Value};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Type {
    Int,
    Float,
    Bool,
    String,
    Enum(EnumId),
    List(Scalar),
    Set(Scalar),
    /// Keys, then values.
    Map(Scalar, Scalar),
}

/// What a collection holds. Collections do not nest, so a [`Type`] is small and can be copied.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Scalar {
    Int,
    Float,
    Bool,
    String,
    Enum(u32),
}

/// A collection's type, without what it holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Container {
    List,
    Set,
    Map,
}

impl Type {
    /// What a register holds when it has no start value.
    pub fn default_value(self) -> Value {
        match self {
            Type::Int => Value::Int(0),
            Type::Float => Value::Float(0.0),
            Type::Bool => Value::Bool(false),
            Type::String => Value::string(""),
            Type::Enum(id) => Value::Variant(id, 0),
            Type::List(item) => Collection::List(item, Default::default()).into(),
            Type::Set(item) => Collection::Set(item, Default::default()).into(),
            Type::Map(key, value) => Collection::Map(key, value, Default::default()).into(),
        }
    }

    pub fn is_numeric(self) -> bool {
        matches!(self, Type::Int | Type::Float)
    }

    pub fn is_collection(self) -> bool {
        self.parts().is_some()
    }

    /// None for a collection.
    pub fn scalar(self) -> Option<Scalar> {
        match self {
            Type::Int => Some(Scalar::Int),
            Type::Float => Some(Scalar::Float),
            Type::Bool => Some(Scalar::Bool),
            Type::String => Some(Scalar::String),
            Type::Enum(id) => u32::try_from(id).ok().map(Scalar::Enum),
            Type::List(_) | Type::Set(_) | Type::Map(..) => None,
        }
    }

    /// Of a collection: its container, its items or keys, and a map's values.
    pub fn parts(self) -> Option<(Container, Scalar, Option<Scalar>)> {
        match self {
            Type::List(item) => Some((Container::List, item, None)),
            Type::Set(item) => Some((Container::Set, item, None)),
            Type::Map(key, value) => Some((Container::Map, key, Some(value))),
            Type::Int | Type::Float | Type::Bool | Type::String | Type::Enum(_) => None,
        }
    }

    pub fn container(self) -> Option<Container> {
        self.parts().map(|(container, ..)| container)
    }

    /// The same type with each scalar in it replaced.
    pub fn map_scalars(self, replace: impl Fn(Scalar) -> Scalar) -> Type {
        match self {
            Type::List(item) => Type::List(replace(item)),
            Type::Set(item) => Type::Set(replace(item)),
            Type::Map(key, value) => Type::Map(replace(key), replace(value)),
            Type::Int | Type::Float | Type::Bool | Type::String | Type::Enum(_) => {
                self.scalar().map_or(self, |scalar| replace(scalar).into())
            }
        }
    }

    /// Observed floats match within a tolerance, so they cannot be looked up.
    pub fn has_float_keys(self) -> bool {
        matches!(self, Type::Set(Scalar::Float) | Type::Map(Scalar::Float, _))
    }
}

impl From<Scalar> for Type {
    fn from(scalar: Scalar) -> Type {
        match scalar {
            Scalar::Int => Type::Int,
            Scalar::Float => Type::Float,
            Scalar::Bool => Type::Bool,
            Scalar::String => Type::String,
            Scalar::Enum(id) => Type::Enum(id as EnumId),
        }
    }
}

impl Container {
    pub const ALL: [Container; 3] = [Container::List, Container::Set, Container::Map];

    pub fn name(self) -> &'static str {
        match self {
            Container::List => "list",
            Container::Set => "set",
            Container::Map => "map",
        }
    }

    /// Its type, unless it is a map and there is no `value`.
    pub fn of(self, item: Scalar, value: Option<Scalar>) -> Option<Type> {
        match self {
            Container::List => Some(Type::List(item)),
            Container::Set => Some(Type::Set(item)),
            Container::Map => Some(Type::Map(item, value?)),
        }
    }
}
