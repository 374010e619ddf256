//! Frees a machine from the numbers of its variants, so that it can be aligned with another.
//!
//! `sort` and `values` follow the order in which variants are declared. Where the common interface
//! has them in another, each becomes a call of a function that spells out the machine's own.

#![warn(clippy::wildcard_enum_match_arm)]

use rustc_hash::FxHashMap;

use super::align::chain;
use crate::model::{
    Builtin, EnumId, Expr, ExprKind, Function, FunctionId, Machine, Origin, Scalar, Type, Value,
};

/// A machine that behaves the same, however the variants of the `reordered` enums are numbered.
pub fn spelt_out(own: &Machine, reordered: &[EnumId]) -> Machine {
    let mut machine = own.clone();
    let (added, known) = Default::default();
    let mut speller = Speller { own, reordered, added, known };
    for Function { params, body, .. } in &mut machine.library.functions {
        speller.rewrite(body, params);
    }
    for transition in machine.states.iter_mut().flat_map(|state| &mut state.transitions) {
        transition.expressions_mut().for_each(|expr| _ = speller.rewrite(expr, &[]));
    }
    machine.library.functions.extend(speller.added);
    machine
}

struct Speller<'a> {
    own: &'a Machine,
    reordered: &'a [EnumId],
    /// Numbered after the machine's own functions.
    added: Vec<Function>,
    /// What stands for a built-in on a type of collection.
    known: FxHashMap<(Builtin, Type), FunctionId>,
}

impl Speller<'_> {
    /// Gives the expression's type. A chosen value, which is never an operand, has none.
    fn rewrite(&mut self, expr: &mut Expr, locals: &[(String, Type)]) -> Option<Type> {
        let types = expr.children_mut().into_iter().map(|child| self.rewrite(child, locals));
        let types: Vec<Type> = types.collect::<Option<_>>()?;
        let library = &self.own.library;
        Some(match &mut expr.kind {
            ExprKind::Chosen(_) => return None,
            ExprKind::Literal(value) => value.ty(),
            ExprKind::Register(id) | ExprKind::Old(id) | ExprKind::New(id) => {
                self.own.register(*id).ty
            }
            ExprKind::Const(id) => library.consts[*id].value.ty(),
            ExprKind::Local(index) => locals[*index].1,
            ExprKind::Binary(op, ..) if op.gives_bool() => Type::Bool,
            ExprKind::Unary(..) | ExprKind::Binary(..) => types[0],
            ExprKind::If(..) => types[1],
            ExprKind::Call(id, _) => library.functions[*id].result,
            ExprKind::Builtin(builtin, args) => {
                let result = builtin.result_type(types.iter().copied())?;
                if let Some(id) = self.replacement(*builtin, types[0], result) {
                    expr.kind = ExprKind::Call(id, std::mem::take(args));
                }
                result
            }
        })
    }

    fn replacement(&mut self, builtin: Builtin, of: Type, result: Type) -> Option<FunctionId> {
        let (_, key @ Scalar::Enum(id), _) = of.parts()? else { return None };
        let id = id as EnumId;
        if !matches!(builtin, Builtin::Sort | Builtin::Values) || !self.reordered.contains(&id) {
            return None;
        }
        if let Some(known) = self.known.get(&(builtin, of)) {
            return Some(*known);
        }
        let variants = (0..self.own.interface.enums[id].variants.len())
            .map(|index| run_of(Expr::literal(Value::Variant(id, index)), result));
        let join = |a, b| Expr::builtin(Builtin::Concat, vec![a, b]);
        let body = chain(&variants.collect::<Vec<_>>(), &join)?;
        let arrange = self.add(&[Type::List(key), result], result, body);
        let on = |builtin, collection| Expr::builtin(builtin, vec![collection]);
        let keys = if builtin == Builtin::Values { on(Builtin::Keys, local(0)) } else { local(0) };
        let args = vec![on(Builtin::Sort, keys), on(builtin, local(0))];
        let function = self.add(&[of], result, ExprKind::Call(arrange, args).into());
        self.known.insert((builtin, of), function);
        Some(function)
    }

    fn add(&mut self, params: &[Type], result: Type, body: Expr) -> FunctionId {
        let params = params.iter().map(|ty| (String::new(), *ty)).collect();
        let (name, doc, origin) = (String::new(), String::new(), Origin::default());
        self.added.push(Function { name, params, result, body, doc, origin });
        self.own.library.functions.len() + self.added.len() - 1
    }
}

fn local(position: usize) -> Expr {
    ExprKind::Local(position).into()
}

/// In a function of sorted keys and a list with an item for each: the items of one key.
fn run_of(key: Expr, list: Type) -> Expr {
    let of_key = |builtin| Expr::builtin(builtin, vec![local(0), key.clone()]);
    let rest = Expr::builtin(Builtin::Drop, vec![local(1), of_key(Builtin::IndexOf)]);
    let run = Expr::builtin(Builtin::Take, vec![rest, of_key(Builtin::Count)]);
    Expr::conditional(of_key(Builtin::Contains), run, Expr::literal(list.default_value()))
}
