//! The typed leaves and operators that programs are built from.

use std::collections::{BTreeMap, BTreeSet};

use super::Terminal;
use crate::model::{BinaryOp, Builtin, Expr, ExprKind, Library, Type, UnaryOp, Value};

/// The numbers that people write most. Mutation reaches the others from these and from the data.
const COMMON_NUMBERS: [i64; 8] = [0, 1, 2, 3, 4, 5, 10, 100];
/// A target with more values than this is computed, not chosen from a list of literals.
const MAX_TARGET_LITERALS: usize = 8;

/// A node whose children are still to be chosen.
#[derive(Clone)]
pub struct Operator {
    pub template: Expr,
    pub operands: Vec<Type>,
}

/// The ways to make a value of one type.
#[derive(Default)]
pub struct Productions {
    /// Terminals and the user's constants.
    pub names: Vec<Expr>,
    /// Never empty.
    pub literals: Vec<Value>,
    /// One that is listed twice is drawn twice as often.
    pub operators: Vec<Operator>,
}

pub struct Grammar<'a> {
    pub result: Type,
    terminals: &'a [Terminal],
    library: &'a Library,
    productions: BTreeMap<Type, Productions>,
}

impl<'a> Grammar<'a> {
    pub fn new(
        terminals: &'a [Terminal],
        result: Type,
        target: &[Value],
        library: &'a Library,
    ) -> Self {
        let mut grammar = Grammar { result, terminals, library, productions: BTreeMap::new() };
        for (index, terminal) in terminals.iter().enumerate() {
            let productions = grammar.entry(terminal.ty);
            productions.names.push(ExprKind::Local(index).into());
            if !terminal.ty.is_numeric() {
                productions.literals.extend(few_values(&terminal.values));
            }
        }
        for (id, constant) in library.consts.iter().enumerate() {
            grammar.entry(constant.value.ty()).names.push(ExprKind::Const(id).into());
        }
        let extremes = target.iter().min().into_iter().chain(target.iter().max()).cloned();
        grammar.entry(result).literals.extend(few_values(target).into_iter().chain(extremes));
        for (id, function) in library.functions.iter().enumerate() {
            let operands: Vec<Type> = function.params.iter().map(|(_, ty)| *ty).collect();
            let template = ExprKind::Call(id, vec![hole(); operands.len()]).into();
            grammar.add(function.result, template, &operands);
        }
        for ty in grammar.productions.keys().copied().collect::<Vec<_>>() {
            grammar.add_operators_on(ty);
        }
        grammar
    }

    pub fn productions(&self, ty: Type) -> &Productions {
        &self.productions[&ty]
    }

    /// None if nothing in the problem has this type.
    pub fn used_productions(&self, ty: Type) -> Option<&Productions> {
        self.productions.get(&ty)
    }

    pub fn type_of(&self, program: &Expr) -> Type {
        match &program.kind {
            ExprKind::Literal(value) => value.ty(),
            ExprKind::Local(index) => self.terminals[*index].ty,
            ExprKind::Const(id) => self.library.consts[*id].value.ty(),
            ExprKind::Call(id, _) => self.library.functions[*id].result,
            ExprKind::Binary(op, ..) if op.is_comparison() => Type::Bool,
            ExprKind::Builtin(builtin, operands) => {
                let types = operands.iter().map(|operand| self.type_of(operand));
                builtin.result_type(types).expect("programs are well typed")
            }
            ExprKind::Unary(_, last) | ExprKind::Binary(_, _, last) | ExprKind::If(_, _, last) => {
                self.type_of(last)
            }
            ExprKind::Register(_) | ExprKind::Old(_) | ExprKind::New(_) | ExprKind::Chosen(_) => {
                unreachable!("programs read only locals")
            }
        }
    }

    fn add_operators_on(&mut self, ty: Type) {
        use BinaryOp::*;
        let binary = |op| Expr::binary(op, hole(), hole());
        let (arithmetic, comparisons): (&[BinaryOp], &[BinaryOp]) = match ty {
            Type::Int => (&[Add, Add, Sub, Sub, Mul, Mul, Div, Rem], &[Lt, Le, Gt, Ge, Eq, Ne]),
            Type::Float => (&[Add, Add, Sub, Sub, Mul, Mul, Div], &[Lt, Le, Gt, Ge]),
            Type::String => (&[Add, Add], &[Eq, Ne]),
            Type::Enum(_) | Type::List(_) | Type::Set(_) | Type::Map(..) => (&[], &[Eq, Ne]),
            Type::Bool => (&[], &[]),
        };
        arithmetic.iter().for_each(|&op| self.add(ty, binary(op), &[ty, ty]));
        comparisons.iter().for_each(|&op| self.add(Type::Bool, binary(op), &[ty, ty]));
        if !comparisons.is_empty() {
            self.add(ty, Expr::conditional(hole(), hole(), hole()), &[Type::Bool, ty, ty]);
        }
        for op in [And, Or] {
            self.add(Type::Bool, binary(op), &[Type::Bool, Type::Bool]);
        }
        for builtin in Builtin::on_numbers().filter(|_| ty.is_numeric()) {
            let arity = builtin.row().params.len();
            self.add(ty, Expr::builtin(builtin, vec![hole(); arity]), &vec![ty; arity]);
        }
        match ty {
            Type::Bool => self.add(ty, Expr::unary(UnaryOp::Not, hole()), &[ty]),
            // Numbers are converted only where the problem has both kinds.
            Type::Float if self.productions.contains_key(&Type::Int) => {
                [Type::Int, ty].into_iter().for_each(|from| self.add_conversions(from));
            }
            Type::Int | Type::Float => {}
            _ => self.add_conversions(ty),
        }
    }

    fn add_conversions(&mut self, from: Type) {
        for (builtin, to) in Builtin::conversions(from) {
            self.add(to, Expr::builtin(builtin, vec![hole()]), &[from]);
        }
    }

    fn add(&mut self, result: Type, template: Expr, operands: &[Type]) {
        operands.iter().for_each(|&ty| _ = self.entry(ty));
        self.entry(result).operators.push(Operator { template, operands: operands.to_vec() });
    }

    fn entry(&mut self, ty: Type) -> &mut Productions {
        self.productions.entry(ty).or_insert_with(|| {
            let literals = match ty {
                Type::Int => COMMON_NUMBERS.map(Value::Int).to_vec(),
                Type::Float => COMMON_NUMBERS.map(|n| Value::Float(n as f64)).to_vec(),
                _ => vec![ty.default_value()],
            };
            Productions { literals, ..Productions::default() }
        })
    }
}

fn hole() -> Expr {
    Expr::int(0)
}

/// The distinct values of a column, or none if they are many.
fn few_values(column: &[Value]) -> Vec<Value> {
    let values: BTreeSet<&Value> = column.iter().collect();
    if values.len() > MAX_TARGET_LITERALS {
        Vec::new()
    } else {
        values.into_iter().cloned().collect()
    }
}
