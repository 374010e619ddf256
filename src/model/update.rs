//! Updates of a collection that do not copy it.
//!
//! A step computes every value before it stores any, and changes nothing if one fails. So while
//! `q := drop_first(q) + [x]` is computed, the register still holds `q`, and changing it would take
//! a copy. Instead, the operations that are sure not to fail are put off until the values are stored.

use std::sync::Arc;

use super::{
    Builtin, Collection, EvalError, Expr, ExprKind, Fails, Few, MAX_ITEMS, Origin, Scope, Value,
};

/// What a step will store in a hidden register.
pub(super) enum Update {
    Value(Value),
    /// The register's collection, after these operations.
    Edits(Vec<Edit>),
}

pub(super) struct Edit {
    builtin: Builtin,
    /// The other arguments, and where the collection goes among them.
    others: Few<Value>,
    position: usize,
    origin: Origin,
}

impl Update {
    /// Evaluates `expr` as far as it might fail, for a register that now holds `own`.
    #[inline]
    pub fn of(scope: &Scope, expr: &Expr, own: &Value) -> Result<Update, EvalError> {
        match own.as_shared() {
            Some(own) => Planner { scope, own }.plan(expr, &[]),
            None => scope.eval(expr).map(Update::Value),
        }
    }

    /// The new value, given the old one.
    #[inline]
    pub fn applied_to(self, own: Value) -> Result<Value, EvalError> {
        match self {
            Update::Value(value) => Ok(value),
            Update::Edits(edits) => edits.into_iter().try_fold(own, |own, edit| edit.apply(own)),
        }
    }
}

impl Edit {
    fn apply(self, collection: Value) -> Result<Value, EvalError> {
        let Edit { builtin, others: mut args, position, origin } = self;
        args.insert(position, collection);
        builtin.apply(&mut args).map_err(|failure| EvalError { failure, origin })
    }

    /// No operation adds more items than its other arguments hold.
    fn most_added(&self) -> usize {
        self.others.iter().map(|arg| arg.as_collection().map_or(1, Collection::len)).sum()
    }
}

struct Planner<'a> {
    scope: &'a Scope<'a>,
    own: &'a Arc<Collection>,
}

impl Planner<'_> {
    fn plan(&self, expr: &Expr, locals: &[Value]) -> Result<Update, EvalError> {
        let eval = |part: &Expr| self.scope.eval_with(part, locals);
        if let ExprKind::If(condition, yes, no) = &expr.kind {
            return self.plan(if eval(condition)?.is_true() { yes } else { no }, locals);
        }
        if let ExprKind::Call(id, args) = &expr.kind {
            let args: Few<Value> = args.iter().map(eval).collect::<Result<_, _>>()?;
            return self.plan(&self.scope.library.functions[*id].body, &args);
        }
        if let ExprKind::Builtin(builtin, args) = &expr.kind
            && builtin.keeps_type()
        {
            let args = args.iter().map(|arg| self.plan(arg, locals)).collect::<Result<_, _>>()?;
            return self.operation(*builtin, args, expr.origin);
        }
        let value = eval(expr)?;
        let is_own = value.as_shared().is_some_and(|found| Arc::ptr_eq(found, self.own));
        Ok(if is_own { Update::Edits(Vec::new()) } else { Update::Value(value) })
    }

    fn operation(
        &self,
        builtin: Builtin,
        mut args: Vec<Update>,
        origin: Origin,
    ) -> Result<Update, EvalError> {
        let position = args.iter().position(|arg| matches!(arg, Update::Edits(_))).unwrap_or(0);
        let edited = args.remove(position);
        let others = args.into_iter().map(|arg| self.force(arg)).collect::<Result<_, _>>()?;
        let edit = Edit { builtin, others, position, origin };
        match edited {
            Update::Edits(mut edits) if self.is_safe(&edits, &edit) => {
                edits.push(edit);
                Ok(Update::Edits(edits))
            }
            Update::Edits(_) | Update::Value(_) => {
                edit.apply(self.force(edited)?).map(Update::Value)
            }
        }
    }

    fn force(&self, update: Update) -> Result<Value, EvalError> {
        update.applied_to(Value::Collection(self.own.clone()))
    }

    /// Whether `next` is sure not to fail after `earlier`.
    fn is_safe(&self, earlier: &[Edit], next: &Edit) -> bool {
        match next.builtin.row().fails {
            Fails::Never => true,
            Fails::IfTooLarge => {
                let added: usize = earlier.iter().chain([next]).map(Edit::most_added).sum();
                self.own.len() + added <= MAX_ITEMS
            }
            Fails::Sometimes => {
                earlier.iter().chain([next]).all(|edit| edit.builtin == Builtin::PutAt)
                    && next.others[0].as_int().is_some_and(|at| self.own.position(at).is_ok())
            }
        }
    }
}
