//! Gives a name to each table over an enum that a model looks up.

use indexmap::{IndexMap, IndexSet};

use crate::model::{
    BinaryOp, Expr, ExprKind, Function, Machine, Reaction, RegisterId, Scope, Transition, Value,
};

/// The register that is looked up, and the value for each of its variants.
type Table = (RegisterId, Vec<Value>);

/// Turns `if b == tea then 80 else ...` into a call, where it has several entries or several uses.
pub fn name_tables(machine: &mut Machine) {
    let mut uses: IndexMap<Table, Vec<(Role, String)>> = IndexMap::new();
    for transition in machine.states.iter().flat_map(|state| &state.transitions) {
        for (expr, role, name) in roles(machine, transition) {
            for (table, is_whole) in tables_in(machine, expr) {
                let role = if is_whole || role == Role::Limit { role } else { Role::Part };
                uses.entry(table).or_default().push((role, name.to_owned()));
            }
        }
    }
    for (table, uses) in
        uses.into_iter().filter(|(table, uses)| uses.len() > 1 || table.1.len() > 2)
    {
        let Some((role, name)) = uses.into_iter().min_by_key(|(role, _)| *role) else { continue };
        let name =
            if role == Role::Part { format!("{name}_part_of") } else { format!("{name}_of") };
        let call = ExprKind::Call(machine.library.functions.len(), vec![Expr::register(table.0)]);
        machine.library.functions.push(function(machine, &table, &name));
        let mut states = std::mem::take(&mut machine.states);
        let transitions = states.iter_mut().flat_map(|state| &mut state.transitions);
        for expr in transitions.flat_map(Transition::expressions_mut) {
            replace(machine, expr, &table, &call);
        }
        machine.states = states;
    }
}

/// How a table is used. It is named after the first of these that it has.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Role {
    Output,
    Limit,
    Part,
}

fn roles<'m>(machine: &'m Machine, transition: &'m Transition) -> Vec<(&'m Expr, Role, &'m str)> {
    let mut roles: Vec<_> = transition
        .guard
        .condition()
        .map(|guard| (guard, Role::Limit, "limit"))
        .into_iter()
        .collect();
    if let Reaction::Emit { output, args, .. } = &transition.reaction {
        let names = machine.interface.outputs[*output]
            .params
            .iter()
            .map(|p| &machine.register(p.register).name);
        roles.extend(args.iter().zip(names).map(|(arg, name)| (arg, Role::Output, name.as_str())));
    }
    roles
}

/// The outermost tables in an expression, each with whether it is the whole of it.
fn tables_in(machine: &Machine, expr: &Expr) -> Vec<(Table, bool)> {
    if let Some(table) = as_table(machine, expr) {
        return vec![(table, true)];
    }
    let inner = expr.children().into_iter().flat_map(|child| tables_in(machine, child));
    inner.map(|(table, _)| (table, false)).collect()
}

fn replace(machine: &Machine, expr: &mut Expr, table: &Table, call: &ExprKind) {
    match as_table(machine, expr) {
        Some(own) if own == *table => *expr = call.clone().into(),
        Some(_) => {}
        None => {
            expr.children_mut().into_iter().for_each(|child| replace(machine, child, table, call))
        }
    }
}

/// What a conditional gives for each variant, if it reads one enum and nothing else.
fn as_table(machine: &Machine, expr: &Expr) -> Option<Table> {
    let mut keys = IndexSet::new();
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
        Scope { registers: &registers, ..Scope::constant(&machine.library) }.eval(expr).ok()
    };
    Some((key, variants.into_iter().map(value).collect::<Option<_>>()?))
}

/// The table in the order of its enum. Entries that equal the last are left to the final `else`.
fn function(machine: &Machine, (key, values): &Table, name: &str) -> Function {
    let ty = machine.register(*key).ty;
    let variants = machine.interface.values_of_type(ty).unwrap_or_default();
    let last = &values[values.len() - 1];
    let entries = variants.into_iter().zip(values).filter(|(_, value)| *value != last);
    let body = entries.rev().fold(Expr::literal(last.clone()), |rest, (variant, value)| {
        let is_variant =
            Expr::binary(BinaryOp::Eq, ExprKind::Local(0).into(), Expr::literal(variant));
        Expr::conditional(is_variant, Expr::literal(value.clone()), rest)
    });
    Function {
        name: machine.unused_name(name),
        params: vec![(machine.register(*key).name.clone(), ty)],
        result: last.ty(),
        body,
        doc: String::new(),
        origin: Default::default(),
    }
}
