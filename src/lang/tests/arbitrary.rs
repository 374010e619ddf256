//! Random well-typed machines, with awkward names and values. Their expressions draw on every row
//! of the table of built-ins.

use rand::seq::{IndexedRandom, SliceRandom};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::model::*;

const NAMES: [&str; 28] = [
    "a",
    "b",
    "count",
    "Idle",
    "x1",
    "_",
    "größe",
    "状態",
    "input",
    "state",
    "initial",
    "in",
    "test",
    "register",
    "if",
    "do",
    "silent",
    "true",
    "old",
    "SYN+ACK(V,V,0)",
    "two words",
    "back`tick",
    "back\\slash",
    "// no comment",
    "1st",
    "😀",
    "",
    "two\nlines",
];
const TYPES: [Type; 5] = [Type::Int, Type::Float, Type::Bool, Type::String, Type::Enum(0)];
const LISTS: [Type; 3] =
    [Type::List(Scalar::Int), Type::List(Scalar::Float), Type::List(Scalar::Enum(0))];
const TABLES: [Type; 4] = [
    Type::Set(Scalar::Int),
    Type::Set(Scalar::String),
    Type::Map(Scalar::String, Scalar::Float),
    Type::Map(Scalar::Int, Scalar::Enum(0)),
];

fn all_types() -> Vec<Type> {
    [TYPES.as_slice(), &TYPES, &LISTS, &TABLES].concat()
}

pub fn machine(seed: u64) -> Machine {
    let mut builder = Builder {
        rng: ChaCha8Rng::seed_from_u64(seed),
        machine: Machine::default(),
        locals: None,
        shown: Vec::new(),
    };
    let mut values = builder.names(NAMES.len());
    builder.interface(&mut values);
    builder.library(&mut values);
    builder.registers(&mut values);
    builder.states();
    builder.rules();
    builder.machine
}

struct Builder {
    rng: ChaCha8Rng,
    machine: Machine,
    /// The parameters' types, inside a function.
    locals: Option<Vec<Type>>,
    /// The output's parameters, where `new` can read them.
    shown: Vec<Param>,
}

impl Builder {
    fn below(&mut self, count: usize) -> usize {
        self.rng.random_range(0..count)
    }

    fn pick<T: Clone>(&mut self, items: &[T]) -> T {
        items.choose(&mut self.rng).unwrap().clone()
    }

    fn names(&mut self, count: usize) -> Vec<String> {
        let mut names = NAMES.map(str::to_owned);
        names.shuffle(&mut self.rng);
        names[..count].to_vec()
    }

    fn comment(&mut self) -> String {
        self.pick(&["", "", "Words.", "Two\nlines.", "  Indented, with a gap:\n\n/ end"]).to_owned()
    }

    fn value(&mut self, ty: Type) -> Value {
        match ty {
            Type::Int => Value::Int(self.pick(&[0, 1, -1, 42, i64::MIN, i64::MAX])),
            Type::Float => Value::Float(self.pick(&[
                0.0,
                32.0,
                -1.8,
                0.1 + 0.2,
                1e-7,
                1e300,
                f64::MIN,
                5e-324,
            ])),
            Type::Bool => Value::Bool(self.rng.random()),
            Type::String => {
                Value::string(self.pick(&["", "hi", "\"\\\n\t\u{1}", "// `é` 😀\u{2028}"]))
            }
            Type::Enum(id) => Value::Variant(id, self.below(2)),
            Type::List(_) | Type::Set(_) | Type::Map(..) => {
                let (container, item, mapped) = ty.parts().unwrap();
                let scalars: Vec<Scalar> = [item].into_iter().chain(mapped).collect();
                let scalars = scalars.repeat(self.below(4)).into_iter();
                let mut args: Vec<Value> =
                    scalars.map(|scalar| self.value(scalar.into())).collect();
                Builtin::literal(container).apply(&mut args).unwrap_or(ty.default_value())
            }
        }
    }

    fn interface(&mut self, values: &mut Vec<String>) {
        let (variants, doc) = (values.split_off(values.len() - 2), self.comment());
        let enums =
            vec![Enum { name: self.pick(&NAMES).to_owned(), variants, doc, ..Enum::default() }];
        let (name, doc) = (self.pick(&NAMES).to_owned(), self.comment());
        self.machine.interface = Interface { name, doc, enums, ..Interface::default() };
        self.machine.interface.inputs = self.signatures(values, true);
        self.machine.interface.outputs = self.signatures(values, false);
        for id in 0..self.below(4) {
            let interface = &self.machine.interface;
            let member = |param: &Param| match &param.domain {
                Domain::Any => interface.type_of(param).default_value(),
                Domain::Range(low, _) => low.clone(),
                Domain::Set(values) => values[0].clone(),
            };
            let args = interface.inputs[id].params.iter().map(member).collect();
            self.machine.interface.samples.push(Input { id, args });
        }
    }

    fn signatures(&mut self, values: &mut Vec<String>, with_domains: bool) -> Vec<Signature> {
        let names = self.names(3);
        let signature = |name| {
            let mut params: Vec<Param> = Vec::new();
            for _ in 0..self.below(3) {
                let register = self.below(self.machine.interface.registers.len() + 1);
                if register == self.machine.interface.registers.len() {
                    let lists = if with_domains { &[] } else { LISTS.as_slice() };
                    let new = self.register(values, &[&TYPES, lists].concat());
                    self.machine.interface.registers.push(new);
                }
                let domain = if with_domains {
                    self.domain(self.machine.register(register).ty)
                } else {
                    Domain::Any
                };
                if params.iter().all(|param| param.register != register) {
                    params.push(Param { register, domain });
                }
            }
            Signature { name, params, doc: self.comment(), origin: Origin::default() }
        };
        names.into_iter().map(signature).collect()
    }

    fn register(&mut self, values: &mut Vec<String>, types: &[Type]) -> Register {
        Register { name: values.pop().unwrap(), ty: self.pick(types), origin: Origin::default() }
    }

    fn domain(&mut self, ty: Type) -> Domain {
        let (a, b) = (self.value(ty), self.value(ty));
        match self.below(3) {
            0 if ty.is_numeric() => Domain::Range(a.clone().min(b.clone()), a.max(b)),
            1 if a != b => Domain::Set(vec![a, b]),
            _ => Domain::Any,
        }
    }

    fn library(&mut self, values: &mut Vec<String>) {
        let origin = Origin::default();
        for _ in 0..self.below(3) {
            let ty = self.pick(&all_types());
            let constant = Const {
                name: values.pop().unwrap(),
                value: self.value(ty),
                doc: self.comment(),
                origin,
            };
            self.machine.library.consts.push(constant);
        }
        for _ in 0..self.below(3) {
            let params: Vec<_> =
                (0..self.below(3)).map(|n| (format!("p{n}"), self.pick(&all_types()))).collect();
            self.locals = Some(params.iter().map(|(_, ty)| *ty).collect());
            let (name, result, doc) =
                (values.pop().unwrap(), self.pick(&all_types()), self.comment());
            let body = self.expr(result, 4);
            self.machine.library.functions.push(Function {
                name,
                params,
                result,
                body,
                doc,
                origin,
            });
        }
        self.locals = None;
    }

    fn registers(&mut self, values: &mut Vec<String>) {
        self.machine.hidden =
            (0..self.below(3)).map(|_| self.register(values, &all_types())).collect();
        let types: Vec<Type> = self.machine.registers().map(|register| register.ty).collect();
        self.machine.start = types.into_iter().map(|ty| self.value(ty)).collect();
    }

    fn states(&mut self) {
        let count = self.below(4);
        for name in self.names(count) {
            let transitions = (0..self.below(4)).map(|_| self.transition(count)).collect();
            let state = State { name, transitions, doc: self.comment(), ..State::default() };
            self.machine.states.push(state);
        }
        self.machine.initial = self.below(count.max(1));
    }

    fn transition(&mut self, states: usize) -> Transition {
        let guard = match self.below(4) {
            0 => Guard::Always,
            1 => Guard::Else,
            _ => Guard::When(self.expr(Type::Bool, 4)),
        };
        let reaction = match self.below(5) {
            3 => Reaction::Silent,
            4 => Reaction::Refused,
            output => {
                let params = self.machine.interface.outputs[output].params.clone();
                let args = params.iter().map(|param| self.argument(param)).collect();
                self.shown = params;
                let hidden = self.machine.interface.registers.len()..self.machine.start.len();
                let updates =
                    hidden.map(|id| (id, self.expr(self.machine.register(id).ty, 2))).collect();
                self.shown.clear();
                Reaction::Emit { output, args, updates, target: self.below(states) }
            }
        };
        Transition { note: self.comment(), ..Transition::new(self.below(3), guard, reaction) }
    }

    fn argument(&mut self, param: &Param) -> Expr {
        match (self.below(6), self.machine.register(param.register).ty) {
            (0, Type::Int | Type::String) => ExprKind::Chosen(Choice::Fresh).into(),
            (1, ty) if !ty.is_collection() => ExprKind::Chosen(Choice::Any).into(),
            (_, ty) => self.expr(ty, 3),
        }
    }

    fn rules(&mut self) {
        if self.machine.states.is_empty() || self.below(2) == 0 {
            return;
        }
        let is_named = |events: &[Signature]| events.iter().any(|event| event.name == "_");
        let interface = &self.machine.interface;
        let has_any = !is_named(&interface.inputs) && !is_named(&interface.outputs);
        let mut pattern = |is_without| Pattern {
            is_without,
            input: Some(self.below(4)).filter(|id| *id < 3 || !has_any).map(|id| id % 3),
            answer: self.pick(&[
                Some(Label::Silent),
                Some(Label::Event(1)),
                Some(Label::Refused).filter(|_| !has_any),
            ]),
            condition: (self.below(2) == 0).then(|| self.expr(Type::Bool, 2)),
            origin: Origin::default(),
        };
        let patterns = [true, false].map(&mut pattern).to_vec();
        let (title, doc) = (self.pick(&NAMES).to_owned(), self.comment());
        self.machine.rules.push(Rule { title, patterns, doc, origin: Origin::default() });
    }

    /// Any row that can give this type.
    fn builtin(&mut self, ty: Type, depth: usize) -> Expr {
        let gives = |row: &Builtin| Some((*row, Bindings::default().with(row.row().result, ty)?));
        let (row, mut bound) =
            self.pick(&Builtin::ALL.iter().filter_map(gives).collect::<Vec<_>>());
        let mut args = Vec::new();
        for (_, shape) in row.row().params {
            let fits = |ty: Type| Some((ty, bound.with(*shape, ty)?));
            let mut options: Vec<_> =
                all_types().into_iter().chain(bound.type_of(*shape)).filter_map(fits).collect();
            options.retain(|(ty, _)| !ty.has_float_keys());
            if options.is_empty() {
                return self.leaf(ty);
            }
            let (own, narrower) = self.pick(&options);
            bound = narrower;
            args.push(self.expr(own, depth));
        }
        Expr::builtin(row, args)
    }

    /// A literal as the parser reads it. A collection is never empty, as its type could be left open.
    fn literal(&mut self, ty: Type) -> ExprKind {
        let Some((container, item, mapped)) = ty.parts() else {
            return ExprKind::Literal(self.value(ty));
        };
        let scalars = [item].into_iter().chain(mapped);
        let args = scalars.map(|scalar| self.literal(scalar.into()).into()).collect();
        ExprKind::Builtin(Builtin::literal(container), args)
    }

    fn expr(&mut self, ty: Type, depth: usize) -> Expr {
        use BinaryOp::*;
        let Some(depth) = depth.checked_sub(1) else { return self.leaf(ty) };
        let number = self.pick(&[Type::Int, Type::Float]);
        let binary = |this: &mut Self, ops: &[BinaryOp], ty| {
            Expr::binary(this.pick(ops), this.expr(ty, depth), this.expr(ty, depth))
        };
        match (self.below(11), ty) {
            (0, _) => Expr::conditional(
                self.expr(Type::Bool, depth),
                self.expr(ty, depth),
                self.expr(ty, depth),
            ),
            (1, _) => self.call(ty, depth),
            (2, Type::Bool) => Expr::unary(UnaryOp::Not, self.expr(ty, depth)),
            (3 | 4, Type::Bool) => binary(self, &[And, Or, Eq, Ne], ty),
            (5 | 6, Type::Bool) => binary(self, &[Lt, Le, Gt, Ge, Eq], number),
            (2 | 3, Type::String) => binary(self, &[Add], ty),
            (2..=4, Type::Int | Type::Float) => binary(self, &[Add, Sub, Mul, Div, Rem], ty),
            (5, Type::Int | Type::Float) => match self.expr(ty, depth) {
                // A sign before a number is part of the literal.
                literal @ Expr { kind: ExprKind::Literal(_), .. } => {
                    Expr::builtin(Builtin::Abs, vec![literal])
                }
                operand => Expr::unary(UnaryOp::Neg, operand),
            },
            (7, Type::Bool) => {
                let compared = self.pick(&all_types());
                binary(self, &[Eq, Ne], compared)
            }
            (6 | 8.., _) | (2..=5, Type::List(_) | Type::Set(_) | Type::Map(..)) => {
                self.builtin(ty, depth)
            }
            _ => self.leaf(ty),
        }
    }

    fn call(&mut self, ty: Type, depth: usize) -> Expr {
        let functions = &self.machine.library.functions;
        let Some(id) = functions.iter().position(|function| function.result == ty) else {
            return self.leaf(ty);
        };
        let params = functions[id].params.clone();
        ExprKind::Call(id, params.iter().map(|(_, ty)| self.expr(*ty, depth)).collect()).into()
    }

    fn leaf(&mut self, ty: Type) -> Expr {
        let mut leaves = vec![(self.literal(ty), ty)];
        let shown = self.shown.iter().map(|param| param.register);
        leaves.extend(shown.map(|id| (ExprKind::New(id), self.machine.register(id).ty)));
        let consts = self.machine.library.consts.iter().enumerate();
        leaves.extend(consts.map(|(id, constant)| (ExprKind::Const(id), constant.value.ty())));
        match &self.locals {
            Some(locals) => {
                leaves.extend(locals.iter().enumerate().map(|(at, ty)| (ExprKind::Local(at), *ty)))
            }
            None => {
                for (id, register) in self.machine.registers().enumerate() {
                    leaves.extend([
                        (ExprKind::Register(id), register.ty),
                        (ExprKind::Old(id), register.ty),
                    ]);
                }
            }
        }
        leaves.retain(|(_, found)| *found == ty);
        self.pick(&leaves).0.into()
    }
}
