//! Declarations that nothing uses.

use rustc_hash::FxHashSet;

use super::{At, UNUSED};
use crate::lang::diagnostic::Diagnostic;
use crate::lang::suggest::quoted;
use crate::model::{ExprKind, Label, Machine, Origin, Type, transitions};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Kind {
    Input,
    Output,
    Register,
    Const,
    Function,
    Enum,
}

/// A machine keeps only the values of constant expressions, so the caller, who has the source, must
/// excuse a constant or function that is used only in those.
pub fn declarations(machine: &Machine) -> Vec<Diagnostic> {
    let (interface, library) = (&machine.interface, &machine.library);
    let used = uses(machine);
    let mut findings = Vec::new();
    let mut check = |kind: Kind, id: usize, name: &str, origin: Origin| {
        let (noun, label) = match kind {
            _ if used.contains(&(kind, id)) => return,
            Kind::Input => ("input", "every state refuses it"),
            Kind::Output => ("output", "no transition answers with it"),
            Kind::Register => ("register", "nothing reads it"),
            Kind::Const => ("constant", "nothing refers to it"),
            Kind::Function => ("function", "nothing calls it"),
            Kind::Enum => ("enum", "nothing has this type"),
        };
        findings.push(
            UNUSED.warning(format!("the {noun} {} is unused", quoted(name))).at(origin, label),
        );
    };
    for (kind, signatures) in [(Kind::Input, &interface.inputs), (Kind::Output, &interface.outputs)]
    {
        signatures.iter().enumerate().for_each(|(id, s)| check(kind, id, &s.name, s.origin));
    }
    for (id, register) in machine.registers().enumerate().skip(interface.registers.len()) {
        check(Kind::Register, id, &register.name, register.origin);
    }
    library.consts.iter().enumerate().for_each(|(id, c)| check(Kind::Const, id, &c.name, c.origin));
    library
        .functions
        .iter()
        .enumerate()
        .for_each(|(id, f)| check(Kind::Function, id, &f.name, f.origin));
    interface.enums.iter().enumerate().for_each(|(id, e)| check(Kind::Enum, id, &e.name, e.origin));
    findings
}

fn uses(machine: &Machine) -> FxHashSet<(Kind, usize)> {
    let mut used = FxHashSet::default();
    let steps = transitions(machine).map(|(_, t)| (Some(t.input), Some(t.reaction.label())));
    let patterns = machine.rules.iter().flat_map(|rule| &rule.patterns);
    for (input, answer) in steps.chain(patterns.map(|pattern| (pattern.input, pattern.answer))) {
        used.extend(input.map(|id| (Kind::Input, id)));
        if let Some(Label::Event(output)) = answer {
            used.insert((Kind::Output, output));
        }
    }
    let mut types: Vec<Type> = machine.declared_types().collect();
    for expr in machine.expressions() {
        expr.visit(&mut |part| match &part.kind {
            ExprKind::Register(id) | ExprKind::Old(id) => _ = used.insert((Kind::Register, *id)),
            ExprKind::Const(id) => _ = used.insert((Kind::Const, *id)),
            ExprKind::Call(id, _) => _ = used.insert((Kind::Function, *id)),
            ExprKind::Literal(value) => types.push(value.ty()),
            _ => {}
        });
    }
    for ty in types {
        let scalars =
            ty.parts().map_or([ty.scalar(), None], |(_, item, value)| [Some(item), value]);
        for scalar in scalars.into_iter().flatten() {
            if let Type::Enum(id) = scalar.into() {
                used.insert((Kind::Enum, id));
            }
        }
    }
    used
}
