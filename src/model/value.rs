//! The values that registers and parameters hold.

use std::cmp::Ordering;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use super::{Collection, EnumId, Scalar, Type};

/// An observed float matches a computed one within either tolerance, as the language defines.
const RELATIVE_TOLERANCE: f64 = 1e-9;
const ABSOLUTE_TOLERANCE: f64 = 1e-12;

/// Floats are always finite, so values have a total order and can be hashed.
#[derive(Clone, Debug)]
pub enum Value {
    Int(i64),
    Float(f64),
    Bool(bool),
    String(Arc<str>),
    /// An enum and the position of one of its variants.
    Variant(EnumId, usize),
    Collection(Arc<Collection>),
}

impl Value {
    pub fn string(text: &str) -> Self {
        Value::String(text.into())
    }

    pub fn ty(&self) -> Type {
        match self {
            Value::Int(_) => Type::Int,
            Value::Float(_) => Type::Float,
            Value::Bool(_) => Type::Bool,
            Value::String(_) => Type::String,
            Value::Variant(id, _) => Type::Enum(*id),
            Value::Collection(collection) => collection.ty(),
        }
    }

    pub fn as_int(&self) -> Option<i64> {
        if let Value::Int(n) = self { Some(*n) } else { None }
    }

    /// An int or a float, as a float.
    pub fn as_number(&self) -> Option<f64> {
        if let Value::Float(x) = self { Some(*x) } else { self.as_int().map(|n| n as f64) }
    }

    pub fn as_str(&self) -> Option<&str> {
        if let Value::String(text) = self { Some(text) } else { None }
    }

    pub fn as_collection(&self) -> Option<&Collection> {
        self.as_shared().map(Arc::as_ref)
    }

    pub(super) fn as_shared(&self) -> Option<&Arc<Collection>> {
        if let Value::Collection(shared) = self { Some(shared) } else { None }
    }

    /// What it counts for in a budget of work: a collection's scalars, and the bytes of strings.
    pub fn size(&self) -> usize {
        let Some(collection) = self.as_collection() else {
            return self.as_str().map_or(0, str::len);
        };
        match collection.ty().parts() {
            Some((_, Scalar::String, _) | (_, _, Some(Scalar::String))) => {
                collection.scalars().map(|scalar| 1 + scalar.size()).sum()
            }
            Some((_, _, Some(_))) => 2 * collection.len(),
            Some((_, _, None)) | None => collection.len(),
        }
    }

    pub fn is_true(&self) -> bool {
        matches!(self, Value::Bool(true))
    }

    /// Whether an observation agrees with a computed value: equality, but for float rounding.
    pub fn matches(&self, other: &Value) -> bool {
        match (self, other) {
            (Value::Float(a), Value::Float(b)) => {
                (a - b).abs() <= ABSOLUTE_TOLERANCE.max(RELATIVE_TOLERANCE * a.abs().max(b.abs()))
            }
            (Value::Collection(a), Value::Collection(b)) if a.ty() == Type::List(Scalar::Float) => {
                a.len() == b.len() && a.items().zip(b.items()).all(|(a, b)| a.matches(b))
            }
            _ => self == other,
        }
    }
}

impl Ord for Value {
    fn cmp(&self, other: &Self) -> Ordering {
        match (self, other) {
            (Value::Int(a), Value::Int(b)) => a.cmp(b),
            // Adding zero turns -0.0 into 0.0, which the language holds equal.
            (Value::Float(a), Value::Float(b)) => (a + 0.0).total_cmp(&(b + 0.0)),
            (Value::Bool(a), Value::Bool(b)) => a.cmp(b),
            // A list may hold one long string many times.
            (Value::String(a), Value::String(b)) if Arc::ptr_eq(a, b) => Ordering::Equal,
            (Value::String(a), Value::String(b)) => a.cmp(b),
            (Value::Variant(e, a), Value::Variant(f, b)) => (e, a).cmp(&(f, b)),
            (Value::Collection(a), Value::Collection(b)) => compare_collections(a, b),
            _ => self.ty().cmp(&other.ty()),
        }
    }
}

/// The language does not order collections, so this order is the one that is quickest to find.
fn compare_collections(a: &Arc<Collection>, b: &Arc<Collection>) -> Ordering {
    if Arc::ptr_eq(a, b) { Ordering::Equal } else { a.len().cmp(&b.len()).then_with(|| a.cmp(b)) }
}

impl PartialOrd for Value {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Value {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Value {}

impl Hash for Value {
    fn hash<H: Hasher>(&self, state: &mut H) {
        match self {
            Value::Int(n) => n.hash(state),
            Value::Float(x) => (x + 0.0).to_bits().hash(state),
            Value::Bool(b) => b.hash(state),
            Value::String(text) => text.hash(state),
            Value::Variant(_, index) => index.hash(state),
            Value::Collection(collection) => collection.hash(state),
        }
    }
}
