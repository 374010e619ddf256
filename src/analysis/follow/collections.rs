//! How a belief evaluates, and learns from, the expressions that read an unknown collection.

use super::Belief;
use super::partial::{Entry, Estimate, Partial};
use crate::model::{
    BinaryOp, Builtin, Expr, ExprKind, RegisterId, Scope, Value, apply_binary, apply_unary,
};

impl Belief {
    /// Nothing is known of what may fail.
    pub(super) fn estimate(&self, scope: &Scope, expr: &Expr, locals: &[Estimate]) -> Estimate {
        let of = |part: &Expr| self.estimate(scope, part, locals);
        let exactly = |value: Option<Value>| value.map_or(Estimate::Unknown, Estimate::Exactly);
        match &expr.kind {
            ExprKind::Register(id) | ExprKind::Old(id) if self.lacks(scope, expr) => {
                self.partial(*id).map_or(Estimate::Unknown, Estimate::Partly)
            }
            ExprKind::New(_) if self.lacks(scope, expr) => Estimate::Unknown,
            ExprKind::Chosen(_) => Estimate::Unknown,
            ExprKind::Literal(_)
            | ExprKind::Const(_)
            | ExprKind::Register(_)
            | ExprKind::Old(_)
            | ExprKind::New(_) => exactly(scope.eval(expr).ok()),
            ExprKind::Local(index) => locals[*index].clone(),
            ExprKind::Unary(op, operand) => {
                exactly(of(operand).exact().and_then(|value| apply_unary(*op, value).ok()))
            }
            ExprKind::Binary(op, left, right) => exactly(binary(*op, &of(left), &of(right))),
            ExprKind::If(condition, yes, no) => match of(condition).exact() {
                Some(holds) => of(if holds.is_true() { yes } else { no }),
                None => Estimate::Unknown,
            },
            ExprKind::Builtin(builtin, args) => {
                let args: Vec<Estimate> = args.iter().map(of).collect();
                match args.iter().map(|arg| arg.exact().cloned()).collect::<Option<Vec<_>>>() {
                    Some(mut values) => exactly(builtin.apply(&mut values).ok()),
                    None => Estimate::apply(*builtin, &args).unwrap_or(Estimate::Unknown),
                }
            }
            ExprKind::Call(id, args) => {
                let args: Vec<Estimate> = args.iter().map(of).collect();
                self.estimate(scope, &scope.library.functions[*id].body, &args)
            }
        }
    }

    /// What follows for an unknown collection from `expr` being `value`, which was not known.
    pub(super) fn narrowed(
        &self,
        scope: &Scope,
        expr: &Expr,
        value: &Value,
    ) -> Option<(RegisterId, Partial)> {
        let known = |part: &Expr| self.estimate(scope, part, &[]).exact().cloned();
        let bounded = |size: &Expr, op: BinaryOp, n: Value| {
            let ExprKind::Builtin(Builtin::Size, args) = &size.kind else { return None };
            let (register, mut partial) = self.collection(&args[0])?;
            partial.bound(op, n.as_int()?);
            Some((register, partial))
        };
        match &expr.kind {
            ExprKind::Binary(op, left, right) if op.is_comparison() => {
                let op = if value.is_true() { *op } else { op.negated()? };
                let size_first = known(right).and_then(|n| bounded(left, op, n));
                size_first.or_else(|| bounded(right, op.mirrored(), known(left)?))
            }
            ExprKind::Builtin(Builtin::Size, _) => bounded(expr, BinaryOp::Eq, value.clone()),
            ExprKind::Builtin(builtin, args) => {
                let ((register, mut partial), key) =
                    (self.collection(&args[0])?, known(args.get(1)?)?);
                let is_in = partial.entry(&key).map(|entry| *entry != Entry::Absent);
                let entry = match (builtin, is_in) {
                    (Builtin::Contains, None) if value.is_true() => Entry::Present(None),
                    (Builtin::Contains, None) => Entry::Absent,
                    (Builtin::Lookup, None | Some(true)) | (Builtin::Get, Some(true)) => {
                        Entry::Present(Some(value.clone()))
                    }
                    (Builtin::Get, None) if known(&args[2])? != *value => {
                        Entry::Present(Some(value.clone()))
                    }
                    _ => return None,
                };
                partial.note(&key, entry);
                Some((register, partial))
            }
            _ => None,
        }
    }

    /// The register that an expression is, if that is an unknown collection.
    fn collection(&self, expr: &Expr) -> Option<(RegisterId, Partial)> {
        let (ExprKind::Register(id) | ExprKind::Old(id)) = expr.kind else { return None };
        Some((id, self.partial(id)?))
    }
}

fn binary(op: BinaryOp, left: &Estimate, right: &Estimate) -> Option<Value> {
    match (op, left.exact(), right.exact()) {
        (_, Some(left), Some(right)) => apply_binary(op, left, right).ok(),
        (BinaryOp::And | BinaryOp::Or, Some(known), None)
        | (BinaryOp::And | BinaryOp::Or, None, Some(known)) => {
            (known.is_true() == (op == BinaryOp::Or)).then(|| known.clone())
        }
        _ => Estimate::compare(op, left, right).map(Value::Bool),
    }
}
