//! What is known of a collection that has never been seen whole.
//!
//! A running server may hold sessions that no input of ours will ever name, so its table stays
//! unknown. Yet the entries that we made are known, and the guards bound its size.

use std::cmp::Ordering;
use std::collections::{BTreeMap, BTreeSet};

use crate::model::{BinaryOp, Builtin, Collection, Container, MAX_ITEMS, Type, Value};

/// Every step copies what is known, so the keys that were touched longest ago are forgotten.
const KNOWN_KEYS: usize = 128;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Partial {
    ty: Type,
    size: Interval,
    /// Of a set or a map, the latest last. Of a list only the size is known.
    keys: Vec<(Value, Entry)>,
}

/// Both ends included.
pub type Interval = [i64; 2];
const UNBOUNDED: i64 = i64::MAX;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Entry {
    Absent,
    /// With a map's value, if that is known.
    Present(Option<Value>),
}

/// What is known of an expression's value.
#[derive(Clone, Debug)]
pub enum Estimate {
    Exactly(Value),
    Partly(Partial),
    Between(Interval),
    Unknown,
}

impl Partial {
    /// Any collection of a type.
    pub fn any(ty: Type) -> Partial {
        Partial { ty, size: [0, UNBOUNDED], keys: Vec::new() }
    }

    /// A collection to plan with: the known entries, or a list of the least size.
    pub fn likeness(&self) -> Value {
        let default = |scalar| Type::from(scalar).default_value();
        match self.ty {
            Type::List(item) => {
                Collection::List(item, vec![default(item); self.size[0] as usize].into()).into()
            }
            Type::Set(item) => {
                let members: BTreeSet<_> = self.present().map(|(key, _)| key.clone()).collect();
                Collection::Set(item, members).into()
            }
            Type::Map(key, mapped) => {
                let entry = |(key, value): (&Value, &Option<Value>)| {
                    (key.clone(), value.clone().unwrap_or_else(|| default(mapped)))
                };
                Collection::Map(key, mapped, self.present().map(entry).collect::<BTreeMap<_, _>>())
                    .into()
            }
            ty => ty.default_value(),
        }
    }

    /// The collection, if nothing of it is left unknown.
    pub fn whole(&self) -> Option<Value> {
        let is_set = self.ty.container() == Some(Container::Set);
        let known = self.present().filter(|(_, value)| is_set || value.is_some());
        (known.count() as i64 == self.size[1]).then(|| self.likeness())
    }

    /// Learns that `len(self) op n`.
    pub fn bound(&mut self, op: BinaryOp, n: i64) {
        let [least, most] = self.size;
        let (below, above) = (n.saturating_sub(1), n.saturating_add(1));
        let [low, high] = match op {
            BinaryOp::Eq => [n, n],
            BinaryOp::Lt => [least, below],
            BinaryOp::Le => [least, n],
            BinaryOp::Gt => [above, most],
            BinaryOp::Ge => [n, most],
            BinaryOp::Ne if n == least => [above, most],
            BinaryOp::Ne if n == most => [least, below],
            _ => self.size,
        };
        let size = [least.max(low), most.min(high)];
        // No collection is larger, and a likeness has to be built.
        if size[0] <= size[1].min(MAX_ITEMS as i64) {
            self.size = size;
        }
    }

    pub fn entry(&self, key: &Value) -> Option<&Entry> {
        let found = self.keys.iter().find(|(known, _)| known == key).map(|(_, entry)| entry);
        found.or_else(|| (self.present().count() as i64 == self.size[1]).then_some(&Entry::Absent))
    }

    /// Learns what a key has. That must not be at odds with what is known.
    pub fn note(&mut self, key: &Value, entry: Entry) {
        if self.is_list() {
            return;
        }
        self.keys.retain(|(known, _)| known != key);
        self.keys.push((key.clone(), entry));
        self.size[0] = self.size[0].max(self.present().count() as i64);
        if self.keys.len() > KNOWN_KEYS {
            let absent = self.keys.iter().position(|(_, entry)| *entry == Entry::Absent);
            self.keys.remove(absent.filter(|at| *at < KNOWN_KEYS).unwrap_or(0));
        }
    }

    fn is_list(&self) -> bool {
        self.ty.container() == Some(Container::List)
    }

    fn present(&self) -> impl Iterator<Item = (&Value, &Option<Value>)> {
        self.keys.iter().filter_map(|(key, entry)| match entry {
            Entry::Present(value) => Some((key, value)),
            Entry::Absent => None,
        })
    }

    fn resized(mut self, by: Interval) -> Partial {
        self.size = sum(self.size, by).map(|end| end.max(0));
        self
    }

    /// After a key is put in or taken out.
    fn with(self, key: &Value, entry: Entry) -> Partial {
        let was_in = self.entry(key).map(|entry| *entry != Entry::Absent);
        let is_in = i64::from(entry != Entry::Absent);
        let before = was_in.map_or([1, 0], |was_in| [i64::from(was_in); 2]);
        let mut next = self.resized(before.map(|was_in| is_in - was_in));
        next.note(key, entry);
        next
    }
}

impl Estimate {
    pub fn exact(&self) -> Option<&Value> {
        if let Estimate::Exactly(value) = self { Some(value) } else { None }
    }

    fn interval(&self) -> Option<Interval> {
        match self {
            Estimate::Between(interval) => Some(*interval),
            _ => self.exact()?.as_int().map(|n| [n, n]),
        }
    }

    fn size(&self) -> Interval {
        match (self, self.exact().and_then(Value::as_collection)) {
            (Estimate::Partly(partial), _) => partial.size,
            (_, Some(collection)) => [collection.len() as i64; 2],
            _ => [0, UNBOUNDED],
        }
    }

    fn between([low, high]: Interval) -> Estimate {
        if low == high {
            Estimate::Exactly(Value::Int(low))
        } else {
            Estimate::Between([low, high])
        }
    }

    /// A comparison of ints that are not both known.
    pub fn compare(op: BinaryOp, left: &Estimate, right: &Estimate) -> Option<bool> {
        let (a, b) = (left.interval()?, right.interval()?);
        let (least, most) = (a[0].cmp(&b[1]), a[1].cmp(&b[0]));
        let between = (least != most).then_some(Ordering::Equal);
        let holds = op.holds_for(least)?;
        let mut others = between.into_iter().chain([most]);
        others.all(|order| op.holds_for(order) == Some(holds)).then_some(holds)
    }

    /// An operation whose arguments are not all known. None if nothing can be said.
    pub fn apply(builtin: Builtin, args: &[Estimate]) -> Option<Estimate> {
        use Estimate::{Exactly, Partly};
        if let (Builtin::Concat, [Partly(list), other] | [other, Partly(list)]) = (builtin, args) {
            return Some(Partly(list.clone().resized(other.size())));
        }
        let Partly(known) = args.first()? else { return None };
        let key = args.get(1).and_then(Estimate::exact);
        let (entry, copy) = (key.and_then(|key| known.entry(key)), || known.clone());
        Some(match (builtin, entry) {
            (Builtin::Size, _) => Estimate::between(known.size),
            (Builtin::Contains, Some(entry)) => Exactly(Value::Bool(*entry != Entry::Absent)),
            (Builtin::Lookup | Builtin::Get, Some(Entry::Present(value))) => {
                Exactly(value.clone()?)
            }
            (Builtin::Get, Some(Entry::Absent)) => args[2].clone(),
            (Builtin::Add, _) => Partly(copy().with(key?, Entry::Present(None))),
            (Builtin::Put, _) => {
                Partly(copy().with(key?, Entry::Present(args[2].exact().cloned())))
            }
            (Builtin::Remove, _) => Partly(copy().with(key?, Entry::Absent)),
            (Builtin::DropFirst | Builtin::DropLast, _) => Partly(copy().resized([-1, -1])),
            (Builtin::Reverse | Builtin::PutAt, _) => Partly(copy()),
            (Builtin::Sort, _) if known.is_list() => Partly(copy()),
            (Builtin::Take | Builtin::Drop, _) => {
                let count = key?.as_int()?.clamp(0, MAX_ITEMS as i64);
                Partly(match builtin {
                    Builtin::Take => {
                        Partial { size: known.size.map(|end| end.min(count)), ..copy() }
                    }
                    _ => copy().resized([-count; 2]),
                })
            }
            _ => return None,
        })
    }
}

/// An end that is unbounded stays so.
fn sum(a: Interval, b: Interval) -> Interval {
    [0, 1].map(|end| if a[end] == UNBOUNDED { UNBOUNDED } else { a[end].saturating_add(b[end]) })
}
