//! Expressions to text.

use super::{commas, print_value, quote_name};
use crate::lang::Intrinsic;
use crate::lang::syntax::{PREFIX_PRECEDENCE, Token, operator_sign};
use crate::model::{Builtin, Expr, ExprKind, Function, Machine, Notation, Type, UnaryOp, Value};

/// An expression of a transition, with as few brackets as keep its shape.
pub fn print_expr(machine: &Machine, expr: &Expr) -> String {
    Printer { machine, locals: &[] }.expr(expr, 0)
}

pub fn print_body(machine: &Machine, function: &Function) -> String {
    Printer { machine, locals: &function.params }.expr(&function.body, 0)
}

/// Nothing around a constant's value gives it a type.
pub(super) fn print_constant(machine: &Machine, value: &Value) -> String {
    print_expr(machine, &with_types(&Expr::literal(value.clone())))
}

struct Printer<'a> {
    machine: &'a Machine,
    locals: &'a [(String, Type)],
}

impl Printer<'_> {
    /// In brackets if it binds less tightly than `least`.
    fn expr(&self, expr: &Expr, least: u16) -> String {
        let (text, binds) = match &expr.kind {
            ExprKind::Binary(op, left, right) => {
                self.infix(operator_sign(*op), [left, right], op.is_comparison())
            }
            ExprKind::If(condition, yes, no) => {
                let (condition, yes, no) =
                    (self.expr(condition, 1), self.expr(yes, 1), self.expr(no, 0));
                (format!("if {condition} then {yes} else {no}"), 0)
            }
            ExprKind::Builtin(builtin, args) if builtin.row().notation == Notation::Infix => {
                self.infix(builtin.name(), [&args[0], &args[1]], false)
            }
            _ => return self.operand(expr),
        };
        if binds < least { format!("({text})") } else { text }
    }

    /// Operators group to the left, but for comparisons, which do not chain.
    fn infix(&self, sign: &str, [left, right]: [&Expr; 2], is_comparison: bool) -> (String, u16) {
        let binds = Token::of(sign).and_then(Token::precedence).unwrap_or_default();
        let least = binds + u16::from(is_comparison);
        let left = match is_comparison && is_open(left) && is_open(right) {
            true => self.expr(&with_types(left), least),
            false => self.expr(left, least),
        };
        ([&left, sign, &self.expr(right, binds + 1)].join(" "), binds)
    }

    fn operand(&self, expr: &Expr) -> String {
        let Machine { interface, library, .. } = self.machine;
        match &expr.kind {
            ExprKind::Literal(value) => print_value(interface, value),
            ExprKind::Register(id) => quote_name(&self.machine.register(*id).name),
            ExprKind::Old(id) => format!("old({})", quote_name(&self.machine.register(*id).name)),
            ExprKind::New(id) => format!("new({})", quote_name(&self.machine.register(*id).name)),
            ExprKind::Chosen(_) => format!("{}()", built_in_name(&expr.kind).unwrap_or_default()),
            ExprKind::Const(id) => quote_name(&library.consts[*id].name),
            ExprKind::Local(index) => match self.locals.get(*index) {
                Some((name, _)) => quote_name(name),
                None => format!("_{index}"),
            },
            ExprKind::Unary(op, operand) => {
                let sign = if *op == UnaryOp::Neg { "-" } else { "!" };
                sign.to_owned() + &self.expr(operand, PREFIX_PRECEDENCE)
            }
            ExprKind::Call(id, args) => self.call(&quote_name(&library.functions[*id].name), args),
            ExprKind::Builtin(builtin, args) => self.builtin(*builtin, args),
            ExprKind::Binary(..) | ExprKind::If(..) => self.expr(expr, PREFIX_PRECEDENCE),
        }
    }

    fn builtin(&self, builtin: Builtin, args: &[Expr]) -> String {
        let is_tight = matches!(builtin.row().notation, Notation::Prefix | Notation::Index);
        let least = |at: usize| if is_tight && at == 0 { PREFIX_PRECEDENCE } else { 0 };
        let args =
            args.iter().enumerate().map(|(at, arg)| match !builtin.keeps_type() && is_open(arg) {
                true => self.expr(&with_types(arg), least(at)),
                false => self.expr(arg, least(at)),
            });
        builtin.written(&args.collect::<Vec<_>>())
    }

    fn call(&self, name: &str, args: &[Expr]) -> String {
        format!("{name}({})", commas(args.iter().map(|arg| self.expr(arg, 0))))
    }
}

/// The name that a built-in operation is called by.
pub fn built_in_name(kind: &ExprKind) -> Option<&'static str> {
    match kind {
        ExprKind::Builtin(builtin, _) => Some(builtin.name()),
        ExprKind::Chosen(choice) => Some(choice.name()),
        ExprKind::New(_) => Some(Intrinsic::New.name()),
        _ => None,
    }
}

/// Whether it has no type but from `[]` or `{}`, which would be read back without one.
fn is_open(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::Literal(value) => value.as_collection().is_some_and(|all| all.len() == 0),
        ExprKind::If(_, yes, no) => is_open(yes) && is_open(no),
        ExprKind::Builtin(Builtin::Concat, args) => args.iter().all(is_open),
        ExprKind::Builtin(builtin, args) => builtin.keeps_type() && is_open(&args[0]),
        _ => false,
    }
}

/// With each empty collection as what is left of another: `remove([0], 0)`.
fn with_types(expr: &Expr) -> Expr {
    let mut typed = expr.clone();
    typed.rewrite(&mut |part| {
        if let ExprKind::Literal(value) = &part.kind
            && let Some((container, item, mapped)) = value.ty().parts().filter(|_| is_open(part))
        {
            let any = |scalar| Expr::literal(Type::from(scalar).default_value());
            let entry = [item].into_iter().chain(mapped).map(any).collect();
            let full = Expr::builtin(Builtin::literal(container), entry);
            *part = Expr::builtin(Builtin::Remove, vec![full, any(item)]);
        }
    });
    typed
}
