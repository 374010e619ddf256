//! The table of built-in operations. To add one, add its row here and its line to the manual.

use super::{Fails, Notation, Row, Shape};
use crate::model::Value::{self, Bool, Collection as Of, Float, Int, String as Text};
use crate::model::collection::{concatenate, edit_list, insert, remove, scalar_at, slice};
use crate::model::{Collection, Container, Failure};

/// A row reads: its doc; `Variant = notation "name"(parameters) -> result, fails when`; its examples;
/// and its code, as patterns for the arguments.
macro_rules! table {
    ($(
        $(#[doc = $doc:literal])+
        $variant:ident = $notation:ident $(($container:ident))?
        $name:literal($($param:ident: $shape:ident),+) -> $result:ident, fails $fails:ident,
        [$($example:literal => $value:literal),+]
        { $($args:pat => $code:expr),+ }
    )+) => {
        /// Names a row of the table.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub enum Builtin {
            $($variant),+
        }

        impl Builtin {
            pub const ALL: &[Builtin] = &[$(Builtin::$variant),+];

            #[inline]
            pub fn row(self) -> &'static Row {
                &ROWS[self as usize]
            }
        }

        static ROWS: &[Row] = &[$(Row {
            name: $name,
            notation: Notation::$notation $((Container::$container))?,
            params: &[$((stringify!($param), Shape::$shape)),+],
            result: Shape::$result,
            fails: Fails::$fails,
            doc: concat!($($doc),+).trim_ascii(),
            examples: &[$(($example, $value)),+],
            code: |args| match args {
                $($args => $code,)+
                _ => Err(Failure::IllTyped),
            },
        }),+];
    };
}

table! {
    // Numbers

    /// The lesser of two ints or two floats.
    Min = Call "min"(a: Number, b: Number) -> Number, fails Never,
    ["min(4, 9)" => "4"]
    { [a, b] => Ok(a.min(b).clone()) }

    /// The greater of two ints or two floats.
    Max = Call "max"(a: Number, b: Number) -> Number, fails Never,
    ["max(0.5, -2.0)" => "0.5"]
    { [a, b] => Ok(a.max(b).clone()) }

    /// An int or a float without its sign.
    Abs = Call "abs"(x: Number) -> Number, fails Sometimes,
    ["abs(-3)" => "3"]
    { [Int(n)] => n.checked_abs().map(Int).ok_or(Failure::Overflow), [Float(x)] => Ok(Float(x.abs())) }

    /// An int as a float.
    Float = Call "float"(n: Int) -> Float, fails Never,
    ["float(2)" => "2.0"]
    { [Int(n)] => Ok(Float(*n as f64)) }

    /// The greatest int that is not above a float.
    Floor = Call "floor"(x: Float) -> Int, fails Sometimes,
    ["floor(-1.5)" => "-2", "floor(1e19)" => "error: integer overflow"]
    // The cast to 128 bits saturates, so whatever is out of range stays out of range.
    { [Float(x)] => fitted(x.floor() as i128) }

    // Bits

    /// The bits that are set in either.
    BitOr = Infix "|"(a: Int, b: Int) -> Int, fails Never,
    ["0b0101 | 0b0011" => "7"]
    { [Int(a), Int(b)] => Ok(Int(*a | *b)) }

    /// The bits that are set in just one.
    BitXor = Infix "^"(a: Int, b: Int) -> Int, fails Never,
    ["0b0101 ^ 0b0011" => "6"]
    { [Int(a), Int(b)] => Ok(Int(*a ^ *b)) }

    /// The bits that are set in both.
    BitAnd = Infix "&"(a: Int, b: Int) -> Int, fails Never,
    ["0xA5 & 0x0F" => "5", "-1 & 0xFF" => "255"]
    { [Int(a), Int(b)] => Ok(Int(*a & *b)) }

    /// Doubles `a`, `n` times. `n` must be from 0 to 63.
    ShiftLeft = Infix "<<"(a: Int, n: Int) -> Int, fails Sometimes,
    ["1 << 4" => "16", "1 << 63" => "error: integer overflow"]
    { [Int(a), Int(n)] => fitted(i128::from(*a) << shift(*n)?) }

    /// Halves `a`, `n` times, rounding down. `n` must be from 0 to 63.
    ShiftRight = Infix ">>"(a: Int, n: Int) -> Int, fails Sometimes,
    ["-5 >> 1" => "-3", "1 >> 64" => "error: a shift must be by 0 to 63 bits"]
    { [Int(a), Int(n)] => Ok(Int(*a >> shift(*n)?)) }

    /// Every bit flipped, in two's complement.
    BitNot = Prefix "~"(a: Int) -> Int, fails Never,
    ["~5" => "-6"]
    { [Int(a)] => Ok(Int(!*a)) }

    // Strings

    /// The number of characters in a string.
    Len = Call "len"(text: String) -> Int, fails Never,
    ["len(\"héllo\")" => "5"]
    { [Text(text)] => Ok(Int(text.chars().count() as i64)) }

    /// Whether one string is part of another.
    ContainsText = Call "contains"(text: String, part: String) -> Bool, fails Never,
    ["contains(\"héllo\", \"él\")" => "true"]
    { [Text(text), Text(part)] => Ok(Bool(text.contains(&**part))) }

    /// The first `n` characters, or as many as there are.
    TakeText = Call "take"(text: String, n: Int) -> String, fails Never,
    ["take(\"héllo\", 2)" => "\"hé\""]
    { [Text(text), Int(n)] => Ok(Value::string(split(text, *n).0)) }

    /// All but the first `n` characters.
    DropText = Call "drop"(text: String, n: Int) -> String, fails Never,
    ["drop(\"héllo\", 2)" => "\"llo\""]
    { [Text(text), Int(n)] => Ok(Value::string(split(text, *n).1)) }

    // All collections

    /// The number of items, members or keys.
    Size = Call "len"(c: Collection) -> Int, fails Never,
    ["len([7, 7])" => "2"]
    { [Of(c)] => Ok(Int(c.len() as i64)) }

    /// Whether `x` is an item, a member or a key.
    Contains = Call "contains"(c: Collection, x: Item) -> Bool, fails Never,
    ["contains({1: 2}, 2)" => "false"]
    { [Of(c), x] => Ok(Bool(c.contains(x))) }

    /// Without the member or key `x`, or a list's first `x`. Unchanged if there is none.
    Remove = Call "remove"(c: Collection, x: Item) -> Collection, fails Never,
    ["remove([3, 1, 3], 3)" => "[1, 3]"]
    { [Of(c), x] => remove(c, x) }

    // Lists

    /// A list of these items.
    ListOf = Literal(List) "[]"(x: Item) -> List, fails Never,
    ["[2, 1 + 1]" => "[2, 2]"]
    { items @ [_, ..] => Ok(Collection::List(scalar_at(items, 0)?, items.to_vec().into()).into()) }

    /// The item at an index, counted from 0.
    At = Index "[]"(q: List, i: Int) -> Item, fails Sometimes,
    ["[5, 6][1]" => "6", "[5, 6][2]" => "error: the index is out of range"]
    { [Of(q), Int(i)] => Ok(q.list()?[q.position(*i)?].clone()) }

    /// The items of one list, then those of the other.
    Concat = Infix "+"(q: List, r: List) -> List, fails IfTooLarge,
    ["[1] + [2, 3]" => "[1, 2, 3]"]
    { [Of(q), Of(r)] => concatenate(q, r) }

    /// The first item. There must be one.
    First = Call "first"(q: List) -> Item, fails Sometimes,
    ["first([5, 6])" => "5"]
    { [Of(q)] => q.list()?.front().cloned().ok_or(Failure::Empty) }

    /// The last item. There must be one.
    Last = Call "last"(q: List) -> Item, fails Sometimes,
    ["last([5, 6])" => "6"]
    { [Of(q)] => q.list()?.back().cloned().ok_or(Failure::Empty) }

    /// All but the first item, if there is one.
    DropFirst = Call "drop_first"(q: List) -> List, fails Never,
    ["drop_first([5, 6])" => "[6]"]
    { [Of(q)] => slice(q, 1..i64::MAX) }

    /// All but the last item, if there is one.
    DropLast = Call "drop_last"(q: List) -> List, fails Never,
    ["drop_last([5, 6])" => "[5]"]
    { [Of(q)] => { let end = q.len() as i64 - 1; slice(q, 0..end) } }

    /// The first `n` items, or as many as there are.
    Take = Call "take"(q: List, n: Int) -> List, fails Never,
    ["take([5, 6, 7], 2)" => "[5, 6]", "take([5], -1)" => "[]"]
    { [Of(q), Int(n)] => slice(q, 0..*n) }

    /// All but the first `n` items.
    Drop = Call "drop"(q: List, n: Int) -> List, fails Never,
    ["drop([5, 6, 7], 2)" => "[7]", "drop([5], 9)" => "[]"]
    { [Of(q), Int(n)] => slice(q, *n..i64::MAX) }

    /// The items from last to first.
    Reverse = Call "reverse"(q: List) -> List, fails Never,
    ["reverse([5, 6])" => "[6, 5]"]
    { [Of(q)] => edit_list(q, |items| items.make_contiguous().reverse()) }

    /// With `x` in place of the item at an index. There must be one.
    PutAt = Call "put"(q: List, i: Int, x: Item) -> List, fails Sometimes,
    ["put([5, 6], 0, 9)" => "[9, 6]"]
    { [Of(q), Int(i), x] => { let at = q.position(*i)?; edit_list(q, |items| items[at] = x.clone()) } }

    /// How often `x` occurs.
    Count = Call "count"(q: List, x: Item) -> Int, fails Never,
    ["count([3, 1, 3], 3)" => "2"]
    { [Of(q), x] => Ok(Int(q.items().filter(|item| *item == x).count() as i64)) }

    /// The index of the first `x`. There must be one.
    IndexOf = Call "index"(q: List, x: Item) -> Int, fails Sometimes,
    ["index([5, 6, 6], 6)" => "1", "index([5], 6)" => "error: the list has no such item"]
    { [Of(q), x] => q.items().position(|item| item == x).map(|at| Int(at as i64)).ok_or(Failure::NoItem) }

    // Lists and sets

    /// In ascending order: `false` first, strings by code point, variants as they are declared.
    Sort = Call "sort"(c: Items) -> List, fails Never,
    ["sort({\"b\", \"B\", \"a\"})" => "[\"B\", \"a\", \"b\"]"]
    { [Of(c)] => Ok(c.sorted()) }

    /// The sum from the left, of a set in sorted order. It is zero for no items.
    Sum = Call "sum"(c: Numbers) -> Number, fails Sometimes,
    ["sum([1, 2, 2])" => "5"]
    { [Of(c)] => c.sum() }

    /// The least item. There must be one.
    Least = Call "min"(c: Numbers) -> Number, fails Sometimes,
    ["min([4, 2, 9])" => "2", "min(drop_first([1]))" => "error: the collection is empty"]
    { [Of(c)] => c.items().min().cloned().ok_or(Failure::Empty) }

    /// The greatest item. There must be one.
    Greatest = Call "max"(c: Numbers) -> Number, fails Sometimes,
    ["max({4, 2, 9})" => "9"]
    { [Of(c)] => c.items().max().cloned().ok_or(Failure::Empty) }

    // Sets

    /// A set of these members. One that is repeated counts once.
    SetOf = Literal(Set) "{}"(x: Item) -> Set, fails Never,
    ["{2, 1, 2}" => "{1, 2}"]
    { all @ [_, ..] => Ok(Collection::Set(scalar_at(all, 0)?, all.iter().cloned().collect()).into()) }

    /// With `x` as a member.
    Add = Call "add"(s: Set, x: Item) -> Set, fails IfTooLarge,
    ["add({1}, 2)" => "{1, 2}"]
    { [Of(s), x] => insert(s, x, None) }

    // Maps

    /// A map of these entries. A key that is repeated takes its last value.
    MapOf = Literal(Map) "{:}"(k: Key, v: Mapped) -> Map, fails Never,
    ["{2: 5, 1: 6, 2: 7}" => "{1: 6, 2: 7}"]
    { all @ [_, _, ..] => {
        let entries = all.chunks_exact(2).map(|entry| (entry[0].clone(), entry[1].clone()));
        Ok(Collection::Map(scalar_at(all, 0)?, scalar_at(all, 1)?, entries.collect()).into())
    } }

    /// The value of a key. There must be one.
    Lookup = Index "[]"(m: Map, k: Key) -> Mapped, fails Sometimes,
    ["{1: 5}[1]" => "5", "{1: 5}[5]" => "error: the map has no such key"]
    { [Of(m), k] => m.entries()?.get(k).cloned().ok_or(Failure::NoKey) }

    /// The value of a key, or `otherwise` if there is none.
    Get = Call "get"(m: Map, k: Key, otherwise: Mapped) -> Mapped, fails Never,
    ["get({1: 5}, 2, 0)" => "0"]
    { [Of(m), k, otherwise] => Ok(m.entries()?.get(k).unwrap_or(otherwise).clone()) }

    /// With `v` as the value of `k`.
    Put = Call "put"(m: Map, k: Key, v: Mapped) -> Map, fails IfTooLarge,
    ["put({1: 5}, 1, 6)" => "{1: 6}"]
    { [Of(m), k, v] => insert(m, k, Some(v)) }

    /// The set of the keys.
    Keys = Call "keys"(m: Map) -> Keys, fails Never,
    ["keys({1: 5, 2: 5})" => "{1, 2}"]
    { [Of(m)] => Ok(Collection::Set(m.item_type(), m.items().cloned().collect()).into()) }

    /// The values, in the order of `sort(keys(m))`.
    Values = Call "values"(m: Map) -> Values, fails Never,
    ["values({2: 5, 1: 6})" => "[6, 5]"]
    { [Of(m)] => m.values() }
}

fn fitted(n: i128) -> Result<Value, Failure> {
    i64::try_from(n).map(Int).map_err(|_| Failure::Overflow)
}

fn shift(bits: i64) -> Result<u32, Failure> {
    u32::try_from(bits).ok().filter(|bits| *bits < i64::BITS).ok_or(Failure::BadShift)
}

/// Splits after a count of characters, which is clamped to the length.
fn split(text: &str, count: i64) -> (&str, &str) {
    let after = text.char_indices().nth(usize::try_from(count).unwrap_or(0));
    text.split_at(after.map_or(text.len(), |(at, _)| at))
}
