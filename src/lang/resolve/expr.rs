//! Resolves expressions and finds their types. An expression with an error has no type.

use super::builtins::Use;
use super::{Context, Namespace, Resolver, Role, Symbol, built_in};
use crate::lang::codes;
use crate::lang::diagnostic::Diagnostic;
use crate::lang::suggest::{counted, quoted};
use crate::lang::syntax::tree::{self, Name};
use crate::model::{Container, Expr, ExprKind, FunctionId, Origin, Span, Type, UnaryOp, Value};

pub type Typed = (ExprKind, Option<Type>);

pub const UNTYPED: Typed = (ExprKind::Literal(Value::Int(0)), None);

impl Resolver<'_> {
    /// An expression that must have the type `wanted`, if that is known.
    pub(super) fn expect(&mut self, written: &tree::Expr, wanted: Option<Type>) -> Expr {
        let (expr, found) = self.infer(written, wanted);
        self.require(written, found, wanted);
        expr
    }

    pub(super) fn require(
        &mut self,
        written: &tree::Expr,
        found: Option<Type>,
        wanted: Option<Type>,
    ) {
        if let Some((found, wanted)) = found.zip(wanted).filter(|(found, wanted)| found != wanted) {
            self.report(self.mismatch(written, found, wanted));
        }
    }

    /// `hint` is the type that would fit. It types `[]` and `{}`, and improves what is said of
    /// unknown names.
    pub(super) fn infer(
        &mut self,
        written: &tree::Expr,
        hint: Option<Type>,
    ) -> (Expr, Option<Type>) {
        let literal = |value: Value| (ExprKind::Literal(value.clone()), Some(value.ty()));
        let (kind, ty) = match &written.kind {
            tree::ExprKind::Int(n) => self.int(i128::from(*n), &written.span),
            tree::ExprKind::Float(x) => literal(Value::Float(*x)),
            tree::ExprKind::Bool(b) => literal(Value::Bool(*b)),
            tree::ExprKind::String(text) => literal(Value::string(text)),
            tree::ExprKind::Name(name) => self.value(name, hint),
            tree::ExprKind::Old(name) => self.old(name, hint),
            tree::ExprKind::Call(name, args) => self.call(name, args, &written.span, hint),
            tree::ExprKind::Brackets(inner) => return self.infer(inner, hint),
            tree::ExprKind::Unary(op, operand) => match (op, &operand.kind) {
                (UnaryOp::Neg, tree::ExprKind::Int(n)) => self.int(-i128::from(*n), &written.span),
                (UnaryOp::Neg, tree::ExprKind::Float(x)) => literal(Value::Float(-x)),
                _ => self.unary(*op, operand, hint),
            },
            tree::ExprKind::Binary(op, at, left, right) => {
                self.binary(*op, at, [left, right], hint)
            }
            tree::ExprKind::If(condition, yes, no) => self.conditional(condition, yes, no, hint),
            tree::ExprKind::Bitwise(builtin, at, operands) => self.bitwise(*builtin, at, operands),
            tree::ExprKind::Index(..) => self.index(written, hint),
            tree::ExprKind::List(_) => self.literal(Container::List, written, hint),
            tree::ExprKind::Braces(entries) => self.braces(written, entries, hint),
        };
        self.flaws += usize::from(ty.is_none());
        (Expr { kind, origin: Origin::at(written.span.clone()) }, ty)
    }

    fn braces(
        &mut self,
        written: &tree::Expr,
        entries: &[(tree::Expr, Option<tree::Expr>)],
        hint: Option<Type>,
    ) -> Typed {
        let is_map = entries.iter().any(|(_, value)| value.is_some());
        if let Some((key, _)) = entries.iter().find(|(_, value)| is_map && value.is_none()) {
            let error =
                Diagnostic::error(codes::UNEXPECTED_TOKEN, "this key of a map has no value");
            self.report(error.label(key.span.clone(), "expected `:` and a value after this"));
            written.children().into_iter().for_each(|part| drop(self.infer(part, None)));
            return UNTYPED;
        }
        self.literal(if is_map { Container::Map } else { Container::Set }, written, hint)
    }

    fn int(&mut self, n: i128, span: &Span) -> Typed {
        let value = i64::try_from(n).unwrap_or_else(|_| {
            let error = Diagnostic::error(codes::BAD_NUMBER, "this number does not fit an `int`")
                .label(span.clone(), "more than 63 bits and a sign");
            self.report(error.note(format!("an `int` lies in {}..={}", i64::MIN, i64::MAX)));
            0
        });
        (ExprKind::Literal(Value::Int(value)), Some(Type::Int))
    }

    fn value(&mut self, name: &Name, hint: Option<Type>) -> Typed {
        match self.look_up(Namespace::Value, name, hint) {
            None => UNTYPED,
            // After a clash of names, this may not be the one that was meant.
            Some(symbol @ (Symbol::Variant(..) | Symbol::Const(_) | Symbol::Register(_)))
                if self.doubtful.contains(&symbol) =>
            {
                UNTYPED
            }
            Some(Symbol::Variant(id, index)) => {
                (ExprKind::Literal(Value::Variant(id, index)), Some(Type::Enum(id)))
            }
            Some(Symbol::Local(id, index)) => {
                (ExprKind::Local(index), self.functions[id].params[index])
            }
            Some(Symbol::Const(id)) => {
                self.flaws += usize::from(!self.consts[id].has_value);
                (ExprKind::Const(id), self.consts[id].ty)
            }
            Some(Symbol::Register(id)) if self.context.sees_registers() => {
                (ExprKind::Register(id), self.register_types[id])
            }
            Some(Symbol::Register(_)) => self.register_out_of_reach(name),
            Some(symbol) => {
                self.wrong_kind(name, symbol, "a value", "call it, with its arguments in brackets")
            }
        }
    }

    fn old(&mut self, name: &Name, hint: Option<Type>) -> Typed {
        match self.look_up(Namespace::Value, name, hint) {
            None => UNTYPED,
            Some(Symbol::Register(id)) if self.context.sees_registers() => {
                (ExprKind::Old(id), self.register_types[id])
            }
            Some(Symbol::Register(_)) => self.register_out_of_reach(name),
            Some(symbol) => {
                self.wrong_kind(name, symbol, "a register", "only a register has an old value")
            }
        }
    }

    fn register_out_of_reach(&mut self, name: &Name) -> Typed {
        let (context, note) = match self.context {
            Context::Function(_) => ("a function", "pass it as an argument"),
            _ => (
                "a constant expression",
                "domains, samples, tests, traces, constants and start values are constant",
            ),
        };
        let message = format!("{context} cannot read the register {}", quoted(&name.text));
        let error = Diagnostic::error(codes::NOT_CONSTANT, message);
        self.report(error.label(name.span.clone(), "this changes as the machine runs").note(note));
        UNTYPED
    }

    pub(super) fn wrong_kind(
        &mut self,
        name: &Name,
        found: Symbol,
        wanted: &str,
        label: &str,
    ) -> Typed {
        self.flaws += 1;
        if !self.doubtful.contains(&found) {
            let message = format!("{} is {}, not {wanted}", quoted(&name.text), found.noun());
            self.report(
                Diagnostic::error(codes::WRONG_KIND, message).label(name.span.clone(), label),
            );
        }
        UNTYPED
    }

    fn conditional(
        &mut self,
        condition: &tree::Expr,
        yes: &tree::Expr,
        no: &tree::Expr,
        hint: Option<Type>,
    ) -> Typed {
        let condition = self.expect(condition, Some(Type::Bool));
        let [(then, first), (otherwise, second)] = self.infer_alike([yes, no], hint);
        let ty = self.unify("the branches of `if`", [(yes, first), (no, second)], hint);
        (Expr::conditional(condition, then, otherwise).kind, ty)
    }

    /// What is called by this name. Only a function hides a built-in one from a call, so that
    /// `len(text)` can stand beside a parameter named `len`.
    pub(super) fn callee(&self, name: &Name) -> Option<Symbol> {
        let declared =
            self.names[Namespace::Value as usize].get(&name.text).map(|(symbol, _)| *symbol);
        let function = declared.filter(|symbol| matches!(symbol, Symbol::Function(_)));
        let builtin = || built_in(Namespace::Value).find(|(known, _)| *known == name.text);
        let callable = function.or_else(|| builtin().map(|(_, symbol)| symbol));
        callable.or_else(|| self.find(Namespace::Value, &name.text))
    }

    fn call(&mut self, name: &Name, args: &[tree::Expr], span: &Span, hint: Option<Type>) -> Typed {
        let callee = self.callee(name);
        if let Some(Symbol::Builtin(first)) = callee {
            let used = Use { what: quoted(&name.text), span, args: args.iter().collect(), hint };
            let typed = self.builtin_call(name, used);
            let overload = if let ExprKind::Builtin(found, _) = typed.0 { found } else { first };
            self.refer(name, Symbol::Builtin(overload), Role::Read);
            return typed;
        }
        match callee {
            Some(symbol) => self.refer(name, symbol, Role::Read),
            None => drop(self.look_up(Namespace::Value, name, hint)),
        }
        match callee {
            Some(Symbol::Intrinsic(which)) => return self.intrinsic(which, args, span),
            Some(symbol @ Symbol::Function(id)) if !self.doubtful.contains(&symbol) => {
                return self.function(id, name, args, span);
            }
            Some(symbol) => {
                drop(self.wrong_kind(name, symbol, "a function", "this cannot be called"))
            }
            None => {}
        }
        args.iter().for_each(|arg| drop(self.infer(arg, None)));
        UNTYPED
    }

    fn function(&mut self, id: FunctionId, name: &Name, args: &[tree::Expr], span: &Span) -> Typed {
        let facts = self.functions[id].clone();
        self.flaws += usize::from(facts.cost.is_none());
        let fits =
            self.count_arguments(Namespace::Value, name, span, args.len(), facts.params.len());
        let mut checked = Vec::new();
        for (index, arg) in args.iter().enumerate() {
            let wanted = facts.params.get(index).copied().flatten();
            checked.push(if fits { self.expect(arg, wanted) } else { self.infer(arg, wanted).0 });
        }
        (ExprKind::Call(id, checked), facts.result)
    }

    /// Whether a call or an event has as many arguments as it should.
    pub(super) fn count_arguments(
        &mut self,
        namespace: Namespace,
        name: &Name,
        span: &Span,
        given: usize,
        wanted: usize,
    ) -> bool {
        if given != wanted {
            let message = format!(
                "{} takes {}, but has {given}",
                quoted(&name.text),
                counted(wanted, "argument")
            );
            let error = Diagnostic::error(codes::ARGUMENT_COUNT, message)
                .label(span.clone(), if given < wanted { "too few" } else { "too many" });
            let declared =
                self.find(namespace, &name.text).and_then(|symbol| self.declaration_of(symbol));
            self.report(match declared {
                Some(declaration) => error.note(format!("it is declared as `{declaration}`")),
                None => error,
            });
        }
        given == wanted
    }

    fn declaration_of(&self, symbol: Symbol) -> Option<String> {
        let (interface, library) = (&self.out.machine.interface, &self.out.machine.library);
        match symbol {
            Symbol::Input(id) => {
                Some(crate::lang::print_signature(interface, &interface.inputs[id]))
            }
            Symbol::Output(id) => {
                Some(crate::lang::print_signature(interface, &interface.outputs[id]))
            }
            Symbol::Function(id) => {
                Some(crate::lang::print_function_head(interface, &library.functions[id]))
            }
            _ => None,
        }
    }
}
