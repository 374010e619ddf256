//! Lists, sets and maps of scalars.
//!
//! They are values, shared behind an [`Arc`]. An operation changes one in place when nothing else
//! holds it, and otherwise works on a copy.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::ops::Range;
use std::sync::Arc;

use super::{BinaryOp, Failure, Scalar, Type, Value, apply_binary};

/// The most items that a collection may hold. Without a limit, `q := q + q` exhausts memory in
/// thirty steps.
pub const MAX_ITEMS: usize = 1 << 16;

/// Each carries the type of its contents, which an empty one could not show.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Collection {
    List(Scalar, VecDeque<Value>),
    Set(Scalar, BTreeSet<Value>),
    Map(Scalar, Scalar, BTreeMap<Value, Value>),
}

impl From<Collection> for Value {
    fn from(collection: Collection) -> Value {
        Value::Collection(Arc::new(collection))
    }
}

impl Collection {
    pub fn ty(&self) -> Type {
        match self {
            Collection::List(item, _) => Type::List(*item),
            Collection::Set(item, _) => Type::Set(*item),
            Collection::Map(key, value, _) => Type::Map(*key, *value),
        }
    }

    /// The type of its items, members or keys.
    pub fn item_type(&self) -> Scalar {
        let (Collection::List(item, _) | Collection::Set(item, _) | Collection::Map(item, ..)) =
            self;
        *item
    }

    pub fn len(&self) -> usize {
        match self {
            Collection::List(_, items) => items.len(),
            Collection::Set(_, members) => members.len(),
            Collection::Map(_, _, entries) => entries.len(),
        }
    }

    /// A list's items in its order; a set's members or a map's keys in sorted order.
    pub fn items(&self) -> Box<dyn DoubleEndedIterator<Item = &Value> + '_> {
        match self {
            Collection::List(_, items) => Box::new(items.iter()),
            Collection::Set(_, members) => Box::new(members.iter()),
            Collection::Map(_, _, entries) => Box::new(entries.keys()),
        }
    }

    /// Every scalar in it: its items, and then a map's values.
    pub fn scalars(&self) -> impl Iterator<Item = &Value> {
        self.items().chain(self.entries().into_iter().flat_map(BTreeMap::values))
    }

    /// The same collection with each scalar in it replaced, and each scalar type to match.
    pub fn map_scalars(
        &self,
        ty: impl Fn(Scalar) -> Scalar,
        value: impl Fn(&Value) -> Value,
    ) -> Collection {
        match self {
            Collection::List(item, _) => {
                Collection::List(ty(*item), self.items().map(value).collect())
            }
            Collection::Set(item, _) => {
                Collection::Set(ty(*item), self.items().map(value).collect())
            }
            Collection::Map(key, mapped, entries) => {
                let entries = entries.iter().map(|(k, v)| (value(k), value(v)));
                Collection::Map(ty(*key), ty(*mapped), entries.collect())
            }
        }
    }

    pub fn contains(&self, item: &Value) -> bool {
        match self {
            Collection::List(_, items) => items.contains(item),
            Collection::Set(_, members) => members.contains(item),
            Collection::Map(_, _, entries) => entries.contains_key(item),
        }
    }

    pub fn list(&self) -> Result<&VecDeque<Value>, Failure> {
        if let Collection::List(_, items) = self { Ok(items) } else { Err(Failure::IllTyped) }
    }

    pub fn entries(&self) -> Result<&BTreeMap<Value, Value>, Failure> {
        if let Collection::Map(_, _, all) = self { Ok(all) } else { Err(Failure::IllTyped) }
    }

    /// `index` as a position of this list.
    pub(super) fn position(&self, index: i64) -> Result<usize, Failure> {
        usize::try_from(index).ok().filter(|at| *at < self.len()).ok_or(Failure::OutOfRange)
    }

    pub(super) fn sorted(&self) -> Value {
        let mut items: Vec<Value> = self.items().cloned().collect();
        items.sort();
        Collection::List(self.item_type(), items.into()).into()
    }

    pub(super) fn sum(&self) -> Result<Value, Failure> {
        let zero = Type::from(self.item_type()).default_value();
        self.items().try_fold(zero, |sum, item| apply_binary(BinaryOp::Add, &sum, item))
    }

    pub(super) fn values(&self) -> Result<Value, Failure> {
        let Collection::Map(_, mapped, entries) = self else { return Err(Failure::IllTyped) };
        Ok(Collection::List(*mapped, entries.values().cloned().collect()).into())
    }
}

/// The type of the scalar at a position among a literal's arguments.
pub(super) fn scalar_at(args: &[Value], position: usize) -> Result<Scalar, Failure> {
    args.get(position).and_then(|arg| arg.ty().scalar()).ok_or(Failure::IllTyped)
}

type Shared = Arc<Collection>;

fn value_of(collection: &Shared) -> Result<Value, Failure> {
    Ok(Value::Collection(collection.clone()))
}

pub(super) fn edit_list(
    list: &mut Shared,
    edit: impl FnOnce(&mut VecDeque<Value>),
) -> Result<Value, Failure> {
    let Collection::List(_, items) = Arc::make_mut(list) else { return Err(Failure::IllTyped) };
    edit(items);
    value_of(list)
}

/// The part of a list between two counts, which are clamped to its length.
pub(super) fn slice(list: &mut Shared, range: Range<i64>) -> Result<Value, Failure> {
    let [start, end] = [range.start, range.end].map(|n| n.clamp(0, list.len() as i64) as usize);
    let start = start.min(end);
    if Arc::get_mut(list).is_none() {
        let part = list.list()?.range(start..end).cloned().collect();
        return Ok(Collection::List(list.item_type(), part).into());
    }
    edit_list(list, |items| {
        items.truncate(end);
        items.drain(..start);
    })
}

/// Moves the shorter list into the longer, so that `[x] + q` is as quick as `q + [x]`.
pub(super) fn concatenate(front: &mut Shared, back: &mut Shared) -> Result<Value, Failure> {
    if front.len() + back.len() > MAX_ITEMS {
        return Err(Failure::TooManyItems);
    }
    if front.len() >= back.len() {
        return edit_list(front, |items| items.extend(back.items().cloned()));
    }
    edit_list(back, |items| front.items().rev().for_each(|item| items.push_front(item.clone())))
}

/// Adds a member to a set, or an entry to a map.
pub(super) fn insert(
    table: &mut Shared,
    key: &Value,
    value: Option<&Value>,
) -> Result<Value, Failure> {
    if table.len() >= MAX_ITEMS && !table.contains(key) {
        return Err(Failure::TooManyItems);
    }
    match (Arc::make_mut(table), value) {
        (Collection::Set(_, members), None) => _ = members.insert(key.clone()),
        (Collection::Map(_, _, all), Some(value)) => _ = all.insert(key.clone(), value.clone()),
        _ => return Err(Failure::IllTyped),
    }
    value_of(table)
}

pub(super) fn remove(collection: &mut Shared, item: &Value) -> Result<Value, Failure> {
    if collection.contains(item) {
        match Arc::make_mut(collection) {
            Collection::List(_, items) => {
                _ = items.iter().position(|own| own == item).and_then(|at| items.remove(at));
            }
            Collection::Set(_, members) => _ = members.remove(item),
            Collection::Map(_, _, entries) => _ = entries.remove(item),
        }
    }
    value_of(collection)
}
