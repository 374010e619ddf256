//! The types in a row of the table, and how they fit the types of its arguments.
//!
//! There are no general type variables. A row speaks of one kind of item, one kind of mapped value
//! and one container, and each of those is the same wherever it stands in the row.

use std::fmt;

use crate::model::{Container, Scalar, Type};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    Int,
    Float,
    Bool,
    String,
    /// Any scalar.
    Item,
    /// An item that is an int or a float.
    Number,
    /// An item, where it is a map's key.
    Key,
    /// A map's value.
    Mapped,
    List,
    Set,
    Map,
    /// A list, a set or a map.
    Collection,
    /// A list or a set.
    Items,
    /// A list or a set of numbers.
    Numbers,
    /// The set of a map's keys.
    Keys,
    /// The list of a map's values.
    Values,
}

impl Shape {
    /// The containers that it admits. None for a scalar.
    pub fn containers(self) -> &'static [Container] {
        match self {
            Shape::List | Shape::Values => &[Container::List],
            Shape::Set | Shape::Keys => &[Container::Set],
            Shape::Map => &[Container::Map],
            Shape::Items | Shape::Numbers => &[Container::List, Container::Set],
            Shape::Collection => &Container::ALL,
            Shape::Int | Shape::Float | Shape::Bool | Shape::String => &[],
            Shape::Item | Shape::Number | Shape::Key | Shape::Mapped => &[],
        }
    }

    pub fn is_collection(self) -> bool {
        !self.containers().is_empty()
    }
}

impl fmt::Display for Shape {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(match self {
            Shape::Int => "int",
            Shape::Float => "float",
            Shape::Bool => "bool",
            Shape::String => "string",
            Shape::Item => "T",
            Shape::Number => "number",
            Shape::Key => "K",
            Shape::Mapped => "V",
            Shape::List => "list<T>",
            Shape::Set => "set<T>",
            Shape::Map => "map<K, V>",
            Shape::Collection => "collection<T>",
            Shape::Items => "list or set<T>",
            Shape::Numbers => "list or set<number>",
            Shape::Keys => "set<K>",
            Shape::Values => "list<V>",
        })
    }
}

/// What the types seen so far say of a row's shapes.
#[derive(Clone, Copy, Debug, Default)]
pub struct Bindings {
    item: Option<Scalar>,
    mapped: Option<Scalar>,
    /// For the shapes that admit several.
    container: Option<Container>,
}

impl Bindings {
    /// These bindings, and that `shape` is `ty`. None if it cannot be.
    pub fn with(mut self, shape: Shape, ty: Type) -> Option<Bindings> {
        let (item, mapped) = match ty.parts() {
            None if !shape.is_collection() => (ty.scalar()?, None),
            Some((container, item, mapped)) if shape.containers().contains(&container) => {
                if shape.containers().len() > 1 {
                    agree(&mut self.container, container)?;
                }
                (item, mapped)
            }
            None | Some(_) => return None,
        };
        mapped.map_or(Some(()), |mapped| agree(&mut self.mapped, mapped))?;
        match shape {
            Shape::Int | Shape::Float | Shape::Bool | Shape::String => {
                (self.type_of(shape) == Some(ty)).then_some(())
            }
            Shape::Number | Shape::Numbers if !Type::from(item).is_numeric() => None,
            Shape::Mapped | Shape::Values => agree(&mut self.mapped, item),
            Shape::Item | Shape::Number | Shape::Key | Shape::Keys | Shape::Numbers => {
                agree(&mut self.item, item)
            }
            Shape::List | Shape::Set | Shape::Map | Shape::Collection | Shape::Items => {
                agree(&mut self.item, item)
            }
        }?;
        Some(self)
    }

    /// The same, with a container for the shapes that admit several, unless one is known.
    pub fn or_in(self, container: Container) -> Bindings {
        Bindings { container: self.container.or(Some(container)), ..self }
    }

    /// None if it is still open.
    pub fn type_of(self, shape: Shape) -> Option<Type> {
        match shape {
            Shape::Int => Some(Type::Int),
            Shape::Float => Some(Type::Float),
            Shape::Bool => Some(Type::Bool),
            Shape::String => Some(Type::String),
            Shape::Item | Shape::Number | Shape::Key => self.item.map(Type::from),
            Shape::Mapped => self.mapped.map(Type::from),
            Shape::List => self.item.map(Type::List),
            Shape::Set | Shape::Keys => self.item.map(Type::Set),
            Shape::Map => Container::Map.of(self.item?, self.mapped),
            Shape::Values => self.mapped.map(Type::List),
            Shape::Collection | Shape::Items | Shape::Numbers => {
                self.container?.of(self.item?, self.mapped)
            }
        }
    }
}

fn agree<T: PartialEq + Copy>(known: &mut Option<T>, found: T) -> Option<()> {
    (*known.get_or_insert(found) == found).then_some(())
}
