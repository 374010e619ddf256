//! One operation backwards: the values of an operand at which it gives a result, or comes nearest.

use smallvec::smallvec;

use super::sample::ends;
use crate::model::{BinaryOp, Builtin, Collection, Few, UnaryOp, Value, apply_binary, apply_unary};

/// No longer string is made up to meet a bound on `len`.
const LONGEST_STRING: i64 = 100_000;
/// This many items at each end of a collection are offered as the one to look up.
pub const ITEMS_OFFERED: usize = 6;

/// A value and its neighbours. Those of a float are taken later, at the parameter, where rounding
/// cannot undo them.
pub fn around(value: Value) -> Few<Value> {
    match &value {
        Value::Int(n) => {
            [0, -1, 1].map(|step| Value::Int(n.saturating_add(step))).into_iter().collect()
        }
        Value::String(text) => smallvec![Value::string(&format!("{text}x")), value],
        _ => smallvec![value],
    }
}

/// The values of the left operand, and of the right, that make `a op b` equal or nearest `target`.
pub fn operands(op: BinaryOp, a: &Value, b: &Value, target: &Value) -> (Few<Value>, Few<Value>) {
    use BinaryOp::{Add, Div, Mul, Rem, Sub};
    let one = |op, x: &Value, y: &Value| apply_binary(op, x, y).into_iter().collect::<Few<_>>();
    let ints = |values: &[i128]| {
        values.iter().filter_map(|n| i64::try_from(*n).ok()).map(Value::Int).collect::<Few<_>>()
    };
    let wide = |value: &Value| value.as_int().map(i128::from);
    match (op, wide(a).zip(wide(b)).zip(wide(target))) {
        (Mul, Some(((a, b), t))) => {
            let both_ways = |k: i128| match t.checked_div_euclid(k) {
                Some(quotient) if t % k == 0 => ints(&[quotient]),
                Some(quotient) => ints(&[quotient, quotient + k.signum()]),
                None => ints(&[t]),
            };
            (both_ways(b), both_ways(a))
        }
        (Div, Some(((a, b), t))) => {
            let slack = (b.abs() - 1) * if t * b < 0 { -1 } else { 1 };
            (ints(&[t * b, t * b + slack]), ints(&[a.checked_div(t).unwrap_or(a + 1)]))
        }
        (Rem, Some(((a, b), t))) => {
            let nearest = a - a.checked_rem(b).unwrap_or(0) + t;
            (ints(&[nearest, nearest - b, nearest + b, t]), ints(&[a - t]))
        }
        (Add, _) => match (a, b, target) {
            (Value::String(a), Value::String(b), Value::String(whole)) => {
                let spare = |other: &str| {
                    let length = whole.chars().count().saturating_sub(other.chars().count());
                    Value::string(&"a".repeat(length))
                };
                let head = whole.strip_suffix(&**b).map_or_else(|| spare(b), Value::string);
                let tail = whole.strip_prefix(&**a).map_or_else(|| spare(a), Value::string);
                (smallvec![head], smallvec![tail])
            }
            _ => (one(Sub, target, b), one(Sub, target, a)),
        },
        (Sub, _) => (one(Add, target, b), one(Sub, a, target)),
        (Mul, _) => (one(Div, target, b), one(Div, target, a)),
        (Div, _) => (one(Mul, target, b), one(Div, a, target)),
        (Rem, _) => (smallvec![target.clone()], Few::new()),
        _ => Default::default(),
    }
}

/// Whether it only compares its second argument with the items of its first.
pub fn looks_up(builtin: Builtin) -> bool {
    use Builtin::{Contains, Count, Get, IndexOf, Lookup, Remove};
    matches!(builtin, Contains | Remove | Count | IndexOf | Lookup | Get)
}

/// The values of the argument at a position, now `present`, at which a built-in gives `target`.
/// `other` is the other one of its first two arguments.
pub fn argument(
    builtin: Builtin,
    position: usize,
    present: &Value,
    other: Option<&Value>,
    target: &Value,
) -> Few<Value> {
    match (builtin, present, target) {
        (Builtin::Min | Builtin::Max, ..) => smallvec![target.clone()],
        (Builtin::Abs, ..) => {
            apply_unary(UnaryOp::Neg, target).into_iter().chain([target.clone()]).collect()
        }
        (Builtin::Len, Value::String(text), Value::Int(length @ 0..=LONGEST_STRING)) => {
            smallvec![Value::string(&padded(text, *length))]
        }
        (Builtin::Float, _, Value::Float(x)) => around(Value::Int(x.round() as i64)),
        (Builtin::Floor, _, Value::Int(n)) => smallvec![Value::Float(*n as f64)],
        (Builtin::BitNot, _, Value::Int(n)) => smallvec![Value::Int(!n)],
        (Builtin::Get, ..) if position == 2 => smallvec![target.clone()],
        (Builtin::ListOf, _, Value::Collection(list)) => {
            list.items().nth(position).cloned().into_iter().collect()
        }
        _ => match (present, other, target) {
            (_, Some(Value::Collection(all)), _) if position == 1 => key(builtin, all, target),
            (Value::Int(own), Some(Value::Int(other)), Value::Int(target)) => {
                bits(builtin, position, *own, *other, *target).into_iter().map(Value::Int).collect()
            }
            (Value::String(own), Some(other), _) => text(builtin, position, own, other, target),
            _ => Few::new(),
        },
    }
}

fn padded(text: &str, length: i64) -> String {
    text.chars().chain(std::iter::repeat('a')).take(length as usize).collect()
}

/// An operand keeps the bits that do not show in the result, as other conditions may need them.
fn bits(builtin: Builtin, position: usize, own: i64, other: i64, target: i64) -> Few<i64> {
    let apart = i64::from(other.leading_zeros()) - i64::from(target.leading_zeros());
    match (builtin, position, other) {
        (Builtin::BitAnd, ..) => smallvec![own & !other | target & other, target & other],
        (Builtin::BitOr, ..) => smallvec![own & other | target & !other, target & !other],
        (Builtin::BitXor, ..) => smallvec![target ^ other],
        (Builtin::ShiftLeft, 0, 0..64) => smallvec![target >> other],
        (Builtin::ShiftRight, 0, 0..64) => {
            let (least, lost) = (target << other, !(-1 << other));
            smallvec![least | own & lost, least, least | lost]
        }
        (Builtin::ShiftLeft, 1, _) => smallvec![apart],
        (Builtin::ShiftRight, 1, _) => smallvec![-apart],
        _ => Few::new(),
    }
}

fn text(builtin: Builtin, position: usize, own: &str, other: &Value, target: &Value) -> Few<Value> {
    let text = match (builtin, position, other, target) {
        (Builtin::ContainsText, 0, Value::String(part), Value::Bool(true)) => {
            return smallvec![other.clone(), Value::string(&format!("{own}{part}"))];
        }
        (Builtin::ContainsText, 0, Value::String(part), _) => own.replace(&**part, ""),
        (Builtin::ContainsText, _, Value::String(whole), Value::Bool(true)) => whole.to_string(),
        (Builtin::ContainsText, _, Value::String(whole), _) => format!("{whole}x"),
        (Builtin::TakeText, 0, _, Value::String(head)) => {
            head.chars().chain(own.chars().skip(head.chars().count())).collect()
        }
        (Builtin::DropText, 0, Value::Int(count @ 0..=LONGEST_STRING), Value::String(tail)) => {
            padded(own, *count) + tail
        }
        _ => return Few::new(),
    };
    smallvec![Value::string(&text)]
}

/// What to look up in a collection.
fn key(builtin: Builtin, collection: &Collection, target: &Value) -> Few<Value> {
    let items = || ends(collection, ITEMS_OFFERED).into_iter().cloned();
    let index = |at: usize| Value::Int(at as i64);
    match (builtin, target) {
        (Builtin::Contains, Value::Bool(false)) | (Builtin::Count, Value::Int(0)) => {
            items().flat_map(around).filter(|near| !collection.contains(near)).take(1).collect()
        }
        (Builtin::Contains | Builtin::Count, _) => items().collect(),
        (Builtin::At, _) => {
            collection.items().position(|item| item == target).map(index).into_iter().collect()
        }
        (Builtin::IndexOf, Value::Int(at @ 0..)) => {
            collection.items().nth(*at as usize).cloned().into_iter().collect()
        }
        (Builtin::Lookup | Builtin::Get, _) => {
            let entries = collection.entries().into_iter().flatten();
            entries.filter(|(_, value)| *value == target).map(|(k, _)| k.clone()).take(1).collect()
        }
        _ => Few::new(),
    }
}
