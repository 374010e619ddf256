//! Arithmetic on intervals of values.

use crate::model::{BinaryOp, Bindings, Builtin, Domain, Interface, MAX_ITEMS, Param, Type, Value};

/// No string that fits in memory is longer, so sums of lengths do not overflow.
pub(super) const MAX_LENGTH: i64 = 1 << 48;

#[derive(Clone, Debug, PartialEq)]
pub enum Interval {
    /// Both ends included, and in order.
    Between(Value, Value),
    /// Nothing is known.
    Any,
}

use Interval::{Any, Between};

/// The values that an operation may give, and whether it may fail instead.
pub type Estimate = (Interval, bool);

impl Interval {
    pub fn point(value: Value) -> Self {
        Between(value.clone(), value)
    }

    pub fn of_param(interface: &Interface, param: &Param) -> Self {
        match (&param.domain, interface.type_of(param)) {
            (Domain::Range(low, high), _) => Between(low.clone(), high.clone()),
            (Domain::Set(values), _) => {
                let points = values.iter().cloned().map(Interval::point);
                points.reduce(|a, b| a.join(&b)).unwrap_or(Any)
            }
            (Domain::Any, Type::Enum(id)) => {
                let last = interface.enums[id].variants.len() - 1;
                Between(Value::Variant(id, 0), Value::Variant(id, last))
            }
            (Domain::Any, ty) => Interval::of_type(ty),
        }
    }

    pub fn of_type(ty: Type) -> Self {
        match ty {
            Type::Int => Between(Value::Int(i64::MIN), Value::Int(i64::MAX)),
            Type::Float => Between(Value::Float(f64::MIN), Value::Float(f64::MAX)),
            Type::Bool => Between(Value::Bool(false), Value::Bool(true)),
            Type::String | Type::Enum(_) | Type::List(_) | Type::Set(_) | Type::Map(..) => Any,
        }
    }

    pub fn only_value(&self) -> Option<&Value> {
        match self {
            Between(low, high) if low == high => Some(low),
            Between(..) | Any => None,
        }
    }

    pub fn contains(&self, value: &Value) -> bool {
        match self {
            Between(low, high) => low <= value && value <= high,
            Any => true,
        }
    }

    pub fn join(&self, other: &Interval) -> Interval {
        match (self, other) {
            (Between(a, b), Between(c, d)) => Between(a.min(c).clone(), b.max(d).clone()),
            _ => Any,
        }
    }

    pub fn meet(&self, other: &Interval) -> Option<Interval> {
        match (self, other) {
            (Between(a, b), Between(c, d)) => between(a.max(c).clone(), b.min(d).clone()),
            (Any, known) | (known, Any) => Some(known.clone()),
        }
    }

    /// The part of this interval in which `self op other` can hold.
    pub fn such_that(&self, op: BinaryOp, other: &Interval) -> Option<Interval> {
        let (Between(a, b), Between(c, d)) = (self, other) else {
            return if op == BinaryOp::Eq { self.meet(other) } else { Some(self.clone()) };
        };
        match op {
            BinaryOp::Eq => self.meet(other),
            BinaryOp::Ne if c == d && a == c => self.such_that(BinaryOp::Gt, other),
            BinaryOp::Ne if c == d && b == c => self.such_that(BinaryOp::Lt, other),
            BinaryOp::Le => between(a.clone(), b.min(d).clone()),
            BinaryOp::Ge => between(a.max(c).clone(), b.clone()),
            BinaryOp::Lt if a < d => between(a.clone(), b.clone().min(adjacent(d, -1))),
            BinaryOp::Gt if b > c => between(a.clone().max(adjacent(c, 1)), b.clone()),
            BinaryOp::Lt | BinaryOp::Gt => None,
            BinaryOp::Ne
            | BinaryOp::And
            | BinaryOp::Or
            | BinaryOp::Add
            | BinaryOp::Sub
            | BinaryOp::Mul
            | BinaryOp::Div
            | BinaryOp::Rem => Some(self.clone()),
        }
    }

    pub fn arithmetic(&self, op: BinaryOp, other: &Interval) -> Estimate {
        match (self, other) {
            (Between(Value::Int(a), Value::Int(b)), Between(Value::Int(c), Value::Int(d))) => {
                int_arithmetic(op, [*a, *b].map(i128::from), [*c, *d].map(i128::from))
            }
            (
                Between(Value::Float(a), Value::Float(b)),
                Between(Value::Float(c), Value::Float(d)),
            ) => float_arithmetic(op, [*a, *b], [*c, *d]),
            _ => (Any, true),
        }
    }

    pub fn negated(&self) -> Estimate {
        match self {
            Between(low, _) => {
                Interval::point(low.ty().default_value()).arithmetic(BinaryOp::Sub, self)
            }
            Any => (Any, true),
        }
    }

    pub fn builtin(builtin: Builtin, args: &[Interval]) -> Estimate {
        match (builtin, args) {
            (Builtin::Min, [Between(a, b), Between(c, d)]) => {
                (Between(a.min(c).clone(), b.min(d).clone()), false)
            }
            (Builtin::Max, [Between(a, b), Between(c, d)]) => {
                (Between(a.max(c).clone(), b.max(d).clone()), false)
            }
            (Builtin::Abs, [whole @ Between(low, _)]) => {
                let (mirrored, fails) = whole.negated();
                let zero = Interval::point(low.ty().default_value());
                (whole.join(&mirrored).such_that(BinaryOp::Ge, &zero).unwrap_or(Any), fails)
            }
            (Builtin::Len, _) => (Between(Value::Int(0), Value::Int(MAX_LENGTH)), false),
            (Builtin::Float, [Between(Value::Int(a), Value::Int(b))]) => {
                (Between(Value::Float(*a as f64), Value::Float(*b as f64)), false)
            }
            (Builtin::Floor, [Between(Value::Float(a), Value::Float(b))]) => {
                ints(&[a.floor() as i128, b.floor() as i128])
            }
            _ => Interval::of_row(builtin, args),
        }
    }

    /// What holds of any row of the table: its value if the arguments are known, and else its type.
    fn of_row(builtin: Builtin, args: &[Interval]) -> Estimate {
        // Collections are left out, since a register's may be folded again at every step.
        let scalar = |arg: &Interval| arg.only_value().filter(|v| !v.ty().is_collection()).cloned();
        let known: Option<Vec<Value>> = args.iter().map(scalar).collect();
        if let Some(Ok(value)) = known.map(|mut values| builtin.apply(&mut values)) {
            return (Interval::point(value), false);
        }
        let by_type =
            Bindings::default().type_of(builtin.row().result).map_or(Any, Interval::of_type);
        (non_negative(builtin, args).unwrap_or(by_type), builtin.can_fail())
    }
}

/// The results of the rows that count items, or that keep to the bits of their operands.
#[expect(clippy::wildcard_enum_match_arm, reason = "any other row is bounded by its type")]
fn non_negative(builtin: Builtin, args: &[Interval]) -> Option<Interval> {
    let most = |at: usize| match args.get(at)? {
        Between(Value::Int(0..), Value::Int(high)) => Some(*high),
        Between(..) | Any => None,
    };
    let most = match builtin {
        Builtin::Size | Builtin::Count | Builtin::IndexOf => MAX_ITEMS as i64,
        Builtin::BitAnd => most(0).into_iter().chain(most(1)).min()?,
        Builtin::BitOr | Builtin::BitXor => i64::MAX >> ((most(0)? | most(1)?).leading_zeros() - 1),
        Builtin::ShiftRight => most(0)?,
        _ => return None,
    };
    Some(Between(Value::Int(0), Value::Int(most)))
}

fn between(low: Value, high: Value) -> Option<Interval> {
    (low <= high).then_some(Between(low, high))
}

/// The next value up or down, which must exist. A string or a collection stands for its own
/// neighbours.
fn adjacent(value: &Value, step: isize) -> Value {
    match value {
        Value::Int(n) => Value::Int(n + step as i64),
        Value::Float(x) => Value::Float(if step > 0 { x.next_up() } else { x.next_down() }),
        Value::Bool(_) => Value::Bool(step > 0),
        Value::Variant(id, index) => Value::Variant(*id, index.saturating_add_signed(step)),
        Value::String(_) | Value::Collection(_) => value.clone(),
    }
}

/// The ints that span these numbers, and whether any of them overflows.
fn ints(corners: &[i128]) -> Estimate {
    let clamp = |n: &i128| Value::Int((*n).clamp(i64::MIN.into(), i64::MAX.into()) as i64);
    let span = corners.iter().map(|n| Interval::point(clamp(n))).reduce(|a, b| a.join(&b));
    (span.unwrap_or(Any), corners.iter().any(|n| i64::try_from(*n).is_err()))
}

fn int_arithmetic(op: BinaryOp, [a, b]: [i128; 2], [c, d]: [i128; 2]) -> Estimate {
    let may_be_zero = c <= 0 && 0 <= d;
    match op {
        BinaryOp::Add => ints(&[a + c, b + d]),
        BinaryOp::Sub => ints(&[a - d, b - c]),
        BinaryOp::Mul => ints(&[a * c, a * d, b * c, b * d]),
        BinaryOp::Div => {
            let divisors = [c, d, -1, 1].into_iter().filter(|k| *k != 0 && (c..=d).contains(k));
            let (span, fails) = ints(&divisors.flat_map(|k| [a / k, b / k]).collect::<Vec<_>>());
            (span, fails || may_be_zero)
        }
        BinaryOp::Rem => {
            let most = (c.abs().max(d.abs()) - 1).max(0);
            (ints(&[a.clamp(-most, 0), b.clamp(0, most)]).0, may_be_zero)
        }
        BinaryOp::Or
        | BinaryOp::And
        | BinaryOp::Eq
        | BinaryOp::Ne
        | BinaryOp::Lt
        | BinaryOp::Le
        | BinaryOp::Gt
        | BinaryOp::Ge => (Any, true),
    }
}

/// Rounding keeps order, so the corners bound the result as they do for exact numbers.
fn float_arithmetic(op: BinaryOp, [a, b]: [f64; 2], [c, d]: [f64; 2]) -> Estimate {
    let corners = match op {
        BinaryOp::Add => vec![a + c, b + d],
        BinaryOp::Sub => vec![a - d, b - c],
        BinaryOp::Mul => vec![a * c, a * d, b * c, b * d],
        BinaryOp::Div | BinaryOp::Rem if c <= 0.0 && 0.0 <= d => {
            return (Interval::of_type(Type::Float), true);
        }
        BinaryOp::Div => vec![a / c, a / d, b / c, b / d],
        BinaryOp::Rem => vec![a.min(0.0), b.max(0.0)],
        BinaryOp::Or
        | BinaryOp::And
        | BinaryOp::Eq
        | BinaryOp::Ne
        | BinaryOp::Lt
        | BinaryOp::Le
        | BinaryOp::Gt
        | BinaryOp::Ge => return (Any, true),
    };
    let point = |x: &f64| Interval::point(Value::Float(x.clamp(f64::MIN, f64::MAX)));
    let span = corners.iter().map(point).reduce(|a, b| a.join(&b));
    (span.unwrap_or(Any), corners.iter().any(|x| !x.is_finite()))
}
