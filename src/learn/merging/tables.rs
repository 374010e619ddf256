//! Gives a name to each table over an enum that a model's outputs look up.

use crate::model::{BinaryOp, Expr, ExprKind, Function, Machine, Reaction, RegisterId, Value};

/// Turns `if b == tea then 80 else ...` into a call, where it has several entries or several uses.
pub fn name_tables(machine: &mut Machine) {
    let mut tables: indexmap::IndexMap<(RegisterId, Vec<Value>), (RegisterId, usize)> =
        indexmap::IndexMap::new();
    for transition in machine.states.iter().flat_map(|state| &state.transitions) {
        let Reaction::Emit { output, args, .. } = &transition.reaction else { continue };
        for (param, arg) in machine.interface.outputs[*output].params.iter().zip(args) {
            if let Some(table) = as_table(machine, arg) {
                tables.entry(table).or_insert((param.register, 0)).1 += 1;
            }
        }
    }
    for (table, (result, uses)) in tables {
        if uses > 1 || table.1.len() > 2 {
            let call: Expr =
                ExprKind::Call(machine.library.functions.len(), vec![Expr::register(table.0)])
                    .into();
            machine.library.functions.push(function(machine, table.0, &table.1, result));
            let mut states = std::mem::take(&mut machine.states);
            let args = states
                .iter_mut()
                .flat_map(|state| &mut state.transitions)
                .flat_map(|t| t.expressions_mut());
            args.filter(|arg| as_table(machine, arg).as_ref() == Some(&table))
                .for_each(|arg| *arg = call.clone());
            machine.states = states;
        }
    }
}

/// The register that a conditional looks up, and its value for each variant, if it is a table.
fn as_table(machine: &Machine, expr: &Expr) -> Option<(RegisterId, Vec<Value>)> {
    let mut keys = indexmap::IndexSet::new();
    expr.visit(&mut |part| match part.kind {
        ExprKind::Register(id) => _ = keys.insert(Some(id)),
        ExprKind::Old(_) => _ = keys.insert(None),
        _ => {}
    });
    let key =
        (*keys.first()?).filter(|_| keys.len() == 1 && matches!(expr.kind, ExprKind::If(..)))?;
    let variants = machine
        .interface
        .values_of_type(machine.register(key).ty)
        .filter(|values| matches!(values[0], Value::Variant(..)))?;
    let value = |variant: Value| {
        let mut registers = machine.start.clone();
        registers[key] = variant;
        crate::model::Scope {
            registers: &registers,
            ..crate::model::Scope::constant(&machine.library)
        }
        .eval(expr)
        .ok()
    };
    Some((key, variants.into_iter().map(value).collect::<Option<_>>()?))
}

/// The table in the order of its enum. Entries that equal the last are left to the final `else`.
fn function(machine: &Machine, key: RegisterId, values: &[Value], result: RegisterId) -> Function {
    let ty = machine.register(key).ty;
    let variants = machine.interface.values_of_type(ty).unwrap_or_default();
    let last = &values[values.len() - 1];
    let entries = variants.into_iter().zip(values).filter(|(_, value)| *value != last);
    let body = entries.rev().fold(Expr::literal(last.clone()), |rest, (variant, value)| {
        let is_variant =
            Expr::binary(BinaryOp::Eq, ExprKind::Local(0).into(), Expr::literal(variant));
        Expr::conditional(is_variant, Expr::literal(value.clone()), rest)
    });
    Function {
        name: machine.unused_name(&format!("{}_of", machine.register(result).name)),
        params: vec![(machine.register(key).name.clone(), ty)],
        result: last.ty(),
        body,
        doc: String::new(),
        origin: Default::default(),
    }
}
