//! Carries a file's `never` rules over to the model that was learnt from its interface.

use super::library::{drop_unused, renumber};
use crate::model::{ExprKind, Machine, Origin, Rule};

/// Adds the rules of `source` that name no hidden register, with the constants and functions that
/// they use. The algorithms never see them.
pub fn keep_rules(learnt: &mut Machine, source: &Machine) {
    let observable = source.interface.registers.len();
    let is_hidden = |kind: &ExprKind| matches!(kind, ExprKind::Register(id) | ExprKind::Old(id) if *id >= observable);
    let is_kept = |rule: &&Rule| !rule.conditions().any(|condition| condition.contains(is_hidden));
    let rules = source.rules.iter().filter(is_kept).cloned().collect();
    let mut kept = Machine { rules, library: source.library.clone(), ..Machine::default() };
    drop_unused(&mut kept);

    let library = &learnt.library;
    let consts = places(&library.consts, &kept.library.consts, |constant| constant.origin);
    let functions = places(&library.functions, &kept.library.functions, |function| function.origin);
    kept.expressions_mut().for_each(|expr| renumber(expr, |id| consts[id], |id| functions[id]));
    let (own_consts, own_functions) = (library.consts.len(), library.functions.len());
    let added = kept.library.consts.into_iter().zip(consts).filter(|(_, id)| *id >= own_consts);
    learnt.library.consts.extend(added.map(|(constant, _)| constant));
    let added = kept.library.functions.into_iter().zip(functions);
    learnt.library.functions.extend(added.filter(|(_, id)| *id >= own_functions).map(|(f, _)| f));
    learnt.rules = kept.rules;
    give_way(learnt, own_consts, own_functions);
}

/// Where each of `wanted` is among `own` if the learner took it from the same declaration, and
/// else where it will be after them.
fn places<T>(own: &[T], wanted: &[T], origin: impl Fn(&T) -> Origin) -> Vec<usize> {
    let mut next = own.len()..;
    let place = |item: &T| {
        let span = origin(item).span();
        let found = own.iter().position(|other| span.is_some() && origin(other).span() == span);
        found.or_else(|| next.next()).unwrap_or_default()
    };
    wanted.iter().map(place).collect()
}

/// Renames what the learner made up, where the user's declarations that were added have its name.
fn give_way(machine: &mut Machine, own_consts: usize, own_functions: usize) {
    let consts = machine.library.consts[own_consts..].iter().map(|constant| &constant.name);
    let functions = machine.library.functions[own_functions..].iter().map(|f| &f.name);
    let added: Vec<String> = consts.chain(functions).cloned().collect();
    for name in added {
        let other = machine.unused_name(&name);
        let Machine { hidden, library, .. } = machine;
        let names = hidden.iter_mut().map(|register| &mut register.name);
        let names = names.chain(library.consts[..own_consts].iter_mut().map(|c| &mut c.name));
        let mut names =
            names.chain(library.functions[..own_functions].iter_mut().map(|f| &mut f.name));
        if let Some(clashing) = names.find(|own| **own == name) {
            *clashing = other;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lang::{compile, print};

    const INTERFACE: &str = "machine M input a(x: int) output B(y: int)\n";

    #[test]
    fn a_rule_comes_with_what_it_uses_unless_it_names_a_hidden_register() {
        let source = r#"const UNUSED = 1  const LIMIT = 9  fn over(n: int) -> bool = n > LIMIT
            register secret = 0  initial state S { a(x) / B(x) do secret := x }
            never "large" { a / B [over(y)] }  never "secret" { a / B [secret > UNUSED] }"#;
        let learnt = "register over = 0  fn twice(n: int) -> int = 2 * n
            initial state T { a(x) / B(twice(over)) do over := x }";
        let wanted = r#"register over_2 = 0  const LIMIT = 9
            fn twice(n: int) -> int = 2 * n  fn over(n: int) -> bool = n > LIMIT
            initial state T { a(x) / B(twice(over_2)) do over_2 := x }
            never "large" { a / B [over(y)] }"#;
        let [source, mut learnt, wanted] =
            [source, learnt, wanted].map(|text| compile(&[INTERFACE, text].concat()).unwrap());
        keep_rules(&mut learnt, &source);
        assert_eq!(compile(&print(&learnt)).unwrap(), wanted);
    }

    #[test]
    fn a_constant_that_the_model_uses_too_is_declared_once() {
        let text =
            r#"const K = 9  initial state S { a(x) / B(K) }  never "more" { a / B [y > K] }"#;
        let source = compile(&[INTERFACE, text].concat()).unwrap();
        let mut learnt = Machine { rules: Vec::new(), ..source.clone() };
        keep_rules(&mut learnt, &source);
        assert_eq!(learnt, source);
    }
}
