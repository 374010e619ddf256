//! Reads what z3 prints.

use crate::model::{Type, Value};

/// The value in the reply to `(get-value (name))`, which is `((name value))`.
pub fn value(reply: &str, ty: Type) -> Option<Value> {
    let (_, text) = reply.trim().strip_suffix("))")?.split_once(char::is_whitespace)?;
    let words: Vec<&str> = text.split(['(', ')', ' ', '\n']).filter(|w| !w.is_empty()).collect();
    let sign = if words.contains(&"-") { "-" } else { "" };
    let whole = || format!("{sign}{}", words.last()?).parse::<i64>().ok();
    match ty {
        Type::Int => whole().map(Value::Int),
        Type::Bool => Some(Value::Bool(whole()? != 0)),
        Type::Enum(id) => Some(Value::Variant(id, whole()?.try_into().ok()?)),
        Type::Float => {
            let numbers = words.iter().filter(|word| !matches!(**word, "-" | "/"));
            let numbers: Vec<f64> = numbers.map(|word| word.parse().ok()).collect::<Option<_>>()?;
            let size = numbers.first()? / numbers.get(1).unwrap_or(&1.0);
            size.is_finite().then_some(Value::Float(if sign.is_empty() { size } else { -size }))
        }
        Type::List(_) | Type::Set(_) | Type::Map(..) => None,
        Type::String => string(text.trim().strip_prefix('"')?.strip_suffix('"')?),
    }
}

fn string(literal: &str) -> Option<Value> {
    let literal = literal.replace("\"\"", "\"");
    let mut pieces = literal.split("\\u{");
    let mut text = pieces.next()?.to_owned();
    for piece in pieces {
        let (code, rest) = piece.split_once('}')?;
        text.push(char::from_u32(u32::from_str_radix(code, 16).ok()?)?);
        text.push_str(rest);
    }
    Some(Value::string(&text))
}

/// The choice made at each step of a derivation, whose facts read `(at.. step choice ...)`. Steps
/// count from one.
pub fn choices(proof: &str) -> Vec<usize> {
    let fact = |text: &str| {
        let mut words =
            text.split(|c: char| c.is_whitespace() || c == ')').filter(|w| !w.is_empty());
        Some((words.nth(1)?.parse::<usize>().ok()?, words.next()?.parse::<usize>().ok()?))
    };
    let facts = proof.match_indices("(at").filter_map(|(start, _)| fact(&proof[start..]));
    let steps: std::collections::BTreeMap<_, _> = facts.filter(|(step, _)| *step > 0).collect();
    steps.into_values().collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_values_of_each_sort() {
        assert_eq!(
            value("((p0_1 (- 9223372036854775808)))", Type::Int),
            Some(Value::Int(i64::MIN))
        );
        assert_eq!(value("((p0_1 (- (/ 1.0 4.0))))\n", Type::Float), Some(Value::Float(-0.25)));
        let text = value(r#"((p0_1 "a ""b"" \u{e9})"))"#, Type::String);
        assert_eq!(text, Some(Value::string("a \"b\" é)")));
        assert_eq!(value("((p0_1 (root-obj (+ (^ x 2) (- 2)) 1)))", Type::Float), None);
    }

    #[test]
    fn orders_the_facts_of_a_derivation() {
        let proof = "(let (($x (at1 2 7 (- 5)))) (=> (at0 A B C) (at1 (+ A 1) 7 C)) (at0 0 0 1)\n\
                     (at-goal 3 1) (at1 1\n 4 0))";
        assert_eq!(choices(proof), [4, 7, 1]);
    }
}
