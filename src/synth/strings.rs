//! Strings that are put together from variables and fixed text.

use super::frame::Frame;
use crate::model::{BinaryOp, Expr, Type, Value};

/// Dead ends that the search may back out of. They arise only where a variable's text also
/// appears in the fixed text, so a few suffice.
const MOST_BACKTRACKS: usize = 200;
/// Pieces in one template, counting each fixed character. Bounds the recursion.
const MOST_PARTS: usize = 200;

enum Part<'a> {
    Variable(&'a Expr),
    Fixed(char),
}

/// A concatenation that gives each example its text.
pub fn template(frame: &Frame, texts: &[(usize, &str)]) -> Option<Expr> {
    let terms = frame.terms;
    let with_values = |id: usize| {
        let expr = &terms.all[id].expr;
        let values =
            texts.iter().map(|(example, _)| frame.examples[*example].eval(frame.context, expr));
        Some((expr, values.collect::<Option<Vec<Value>>>()?))
    };
    let variables: Vec<_> =
        terms.of_type(Type::String, terms.variables).into_iter().filter_map(with_values).collect();
    let rests: Vec<&str> = texts.iter().map(|(_, text)| *text).collect();
    let (mut parts, mut budget) = (Vec::new(), MOST_BACKTRACKS);
    extend(&variables, &rests, &mut parts, &mut budget).then(|| concatenate(&parts))?
}

/// Appends parts that spell out `rests`, preferring variables to fixed text.
fn extend<'a>(
    variables: &[(&'a Expr, Vec<Value>)],
    rests: &[&str],
    parts: &mut Vec<Part<'a>>,
    budget: &mut usize,
) -> bool {
    if rests.iter().all(|rest| rest.is_empty()) {
        return true;
    }
    let by_variable = variables.iter().map(|(expr, values)| {
        let shorter = rests.iter().zip(values).map(|(rest, v)| rest.strip_prefix(v.as_str()?));
        (Part::Variable(expr), shorter.collect::<Option<Vec<&str>>>())
    });
    let by_character = rests[0]
        .chars()
        .next()
        .map(|c| (Part::Fixed(c), rests.iter().map(|rest| rest.strip_prefix(c)).collect()));
    for (part, shorter) in by_variable.chain(by_character) {
        let Some(shorter) = shorter.filter(|shorter| shorter != rests) else { continue };
        if *budget == 0 || parts.len() == MOST_PARTS {
            return false;
        }
        parts.push(part);
        if extend(variables, &shorter, parts, budget) {
            return true;
        }
        parts.pop();
        *budget = budget.saturating_sub(1);
    }
    false
}

fn concatenate(parts: &[Part]) -> Option<Expr> {
    let runs = parts.chunk_by(|a, b| matches!((a, b), (Part::Fixed(_), Part::Fixed(_))));
    let operands = runs.map(|run| match run {
        [Part::Variable(expr)] => (*expr).clone(),
        _ => {
            let character = |part: &Part| if let Part::Fixed(c) = part { Some(*c) } else { None };
            Expr::literal(Value::string(&run.iter().filter_map(character).collect::<String>()))
        }
    });
    operands.reduce(|a, b| Expr::binary(BinaryOp::Add, a, b))
}
