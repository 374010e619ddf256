//! Gives every declaration its number and its name, then its domains and start values.

use super::{ConstFacts, FunctionFacts, Namespace, Resolver, Role, Symbol};
use crate::lang::codes;
use crate::lang::diagnostic::Diagnostic;
use crate::lang::suggest::quoted;
use crate::lang::syntax::tree::{self, ItemKind, Name};
use crate::model::{
    Const, Domain, Enum, Expr, Function, Origin, Param, Register, RegisterId, Signature, Span,
    State, Type, Value,
};

impl Resolver<'_> {
    /// Types come before what has a type, and parameters before hidden registers.
    pub(super) fn declare_all(&mut self) {
        self.declare_machine();
        let items = &self.tree.items;
        for pass in [Self::declare_enum, Self::declare_alias] {
            items.iter().for_each(|item| pass(self, item));
        }
        self.define_aliases();
        for pass in [Self::declare_input, Self::declare_output, Self::declare_other] {
            items.iter().for_each(|item| pass(self, item));
        }
        let machine = &mut self.out.machine;
        machine.start = machine.registers().map(|register| register.ty.default_value()).collect();
    }

    pub(super) fn doc(&self, item: &tree::Item) -> String {
        self.comment_above(item.span.start, true)
    }

    pub(super) fn document(&mut self, symbol: Symbol, start: usize) {
        let doc = self.comment_above(start, true);
        if !doc.is_empty() {
            self.out.docs.insert(symbol, doc);
        }
    }

    fn declare_machine(&mut self) {
        let items = &self.tree.items;
        let mut lines = items.iter().enumerate().filter_map(|(at, item)| match &item.kind {
            ItemKind::Machine(name) => Some((at, item, name)),
            _ => None,
        });
        let error = |message: &str| Diagnostic::error(codes::MACHINE_LINE, message);
        let Some((at, item, name)) = lines.next() else {
            let first = self.tree.tokens.first().map_or(0..0, |(_, span)| span.clone());
            let top = self.tree.comments_before(first.start).first().unwrap_or(&first).start;
            let error = error("a file starts with `machine` and a name")
                .label(first, "expected before this");
            return self.report(error.fix(
                "add a line such as `machine Main`",
                top..top,
                "machine Main\n\n",
            ));
        };
        self.declare(name, Symbol::Machine);
        self.out.machine.interface.name = name.text.clone();
        self.out.machine.interface.doc = self.doc(item);
        if at > 0 {
            let error =
                error("`machine` must come first").label(item.span.clone(), "move this to the top");
            self.report(error.label(items[0].span.start..items[0].header_end, "above this"));
        }
        for (_, again, _) in lines {
            let error = error("a file holds one machine").label(again.span.clone(), "a second one");
            self.report(error.label(item.span.clone(), "the first"));
        }
    }

    fn declare_enum(&mut self, item: &tree::Item) {
        let ItemKind::Enum { name, variants } = &item.kind else { return };
        let id = self.out.machine.interface.enums.len();
        self.declare(name, Symbol::Enum(id));
        for (index, variant) in variants.iter().enumerate() {
            self.declare(variant, Symbol::Variant(id, index));
            self.document(Symbol::Variant(id, index), variant.span.start);
        }
        let mut variants: Vec<String> =
            variants.iter().map(|variant| variant.text.clone()).collect();
        if variants.is_empty() {
            let error = Diagnostic::error(codes::EMPTY, "an enum needs at least one variant");
            self.report(
                error.label(item.span.clone(), "a register of this type could hold nothing"),
            );
            variants.push(String::new());
        }
        let declared =
            Enum { name: name.text.clone(), variants, doc: self.doc(item), origin: origin(name) };
        self.out.machine.interface.enums.push(declared);
    }

    fn declare_input(&mut self, item: &tree::Item) {
        let ItemKind::Input(written) = &item.kind else { return };
        let symbol = Symbol::Input(self.out.machine.interface.inputs.len());
        let signature = self.signature(item, written, symbol);
        self.out.machine.interface.inputs.push(signature);
    }

    fn declare_output(&mut self, item: &tree::Item) {
        let ItemKind::Output(written) = &item.kind else { return };
        let symbol = Symbol::Output(self.out.machine.interface.outputs.len());
        self.forbid_domains(&written.params);
        let signature = self.signature(item, written, symbol);
        self.out.machine.interface.outputs.push(signature);
    }

    fn signature(
        &mut self,
        item: &tree::Item,
        written: &tree::Signature,
        symbol: Symbol,
    ) -> Signature {
        let tree::Signature { name, params } = written;
        self.declare(name, symbol);
        let flaws = self.flaws;
        self.forbid_repeats("a parameter", params.iter().map(|param| &param.name));
        if self.flaws > flaws || self.tree.is_damaged(item.span.start) {
            self.doubtful.insert(symbol);
        }
        let params = params.iter().map(|param| {
            let ty = self.parameter_type(&param.ty, symbol);
            Param {
                register: self.register(&param.name, Some((&param.ty, ty)), false),
                domain: Domain::Any,
            }
        });
        Signature {
            params: params.collect(),
            name: name.text.clone(),
            doc: self.doc(item),
            origin: origin(name),
        }
    }

    fn forbid_domains(&mut self, params: &[tree::Param]) {
        for param in params {
            let Some((_, span)) = &param.domain else { continue };
            let error =
                Diagnostic::error(codes::MISPLACED, "only an input's parameters have domains")
                    .label(span.clone(), "`in` bounds the values that may be sent");
            self.report(error.fix("remove it", param.ty.span.end..span.end, ""));
        }
    }

    /// The register of this name, which is new unless an earlier declaration shares it.
    fn register(
        &mut self,
        name: &Name,
        written: Option<(&tree::Type, Option<Type>)>,
        hidden: bool,
    ) -> RegisterId {
        let ty = written.and_then(|(_, ty)| ty).filter(|_| !self.tree.is_damaged(name.span.start));
        if let Some(Symbol::Register(id)) = self.find(Namespace::Value, &name.text) {
            self.refer(name, Symbol::Register(id), Role::Declaration);
            if let (Some(first), Some(ty), Some((ty_name, _))) =
                (self.register_types[id], ty, written)
                && first != ty
            {
                self.report(self.two_types(name, ty_name, id));
                self.register_types[id] = None;
            }
            return id;
        }
        let id = self.register_types.len();
        self.declare(name, Symbol::Register(id));
        self.register_types.push(ty);
        let machine = &mut self.out.machine;
        let registers = if hidden { &mut machine.hidden } else { &mut machine.interface.registers };
        let ty = written.and_then(|(_, ty)| ty).unwrap_or(Type::Int);
        registers.push(Register { name: name.text.clone(), ty, origin: origin(name) });
        id
    }

    fn two_types(&self, name: &Name, ty: &tree::Type, id: RegisterId) -> Diagnostic {
        let first = self.out.machine.register(id);
        Diagnostic::error(codes::REGISTER_TYPE, format!("{} has two types", quoted(&name.text)))
            .label(ty.span.clone(), format!("{} here", quoted(self.source(&ty.span))))
            .label(first.origin.span().unwrap_or_default(), format!("{} here", self.type_name(first.ty)))
            .note("parameters with one name share one register; rename one of them to keep them apart")
    }

    fn declare_other(&mut self, item: &tree::Item) {
        let doc = self.doc(item);
        match &item.kind {
            ItemKind::Const { name, .. } => {
                self.declare(name, Symbol::Const(self.consts.len()));
                self.consts.push(ConstFacts::default());
                let constant = Const {
                    name: name.text.clone(),
                    value: Value::Int(0),
                    doc,
                    origin: origin(name),
                };
                self.out.machine.library.consts.push(constant);
            }
            ItemKind::Function(function) => self.declare_function(function, doc),
            ItemKind::Register { name, ty, .. } => {
                let written = ty.as_ref().map(|ty| (ty, self.resolve_type(ty)));
                let id = self.register(name, written, true);
                self.document(Symbol::Register(id), item.span.start);
            }
            ItemKind::State(tree::State { name, .. }) => {
                self.declare(name, Symbol::State(self.out.machine.states.len()));
                let state = State {
                    name: name.text.clone(),
                    transitions: vec![],
                    doc,
                    origin: origin(name),
                    block: Origin::at(item.span.clone()),
                };
                self.out.machine.states.push(state);
            }
            _ => {}
        }
    }

    fn declare_function(&mut self, function: &tree::Function, doc: String) {
        let tree::Function { name, params, result, .. } = function;
        let id = self.functions.len();
        self.declare(name, Symbol::Function(id));
        self.forbid_domains(params);
        self.forbid_repeats("a parameter", params.iter().map(|param| &param.name));
        if self.tree.is_damaged(name.span.start) {
            self.doubtful.insert(Symbol::Function(id));
        }
        for (index, param) in params.iter().enumerate() {
            self.refer(&param.name, Symbol::Local(id, index), Role::Declaration);
        }
        let types: Vec<_> = params.iter().map(|param| self.resolve_type(&param.ty)).collect();
        let result = self.resolve_type(result);
        let typed =
            params.iter().zip(&types).map(|(p, ty)| (p.name.text.clone(), ty.unwrap_or(Type::Int)));
        self.out.machine.library.functions.push(Function {
            name: name.text.clone(),
            params: typed.collect(),
            result: result.unwrap_or(Type::Int),
            body: Expr::int(0),
            doc,
            origin: origin(name),
        });
        self.functions.push(FunctionFacts { params: types, result, cost: None });
    }

    pub(super) fn define_domains(&mut self) {
        for (id, alias) in self.written_aliases().enumerate() {
            let Some((domain, span)) = &alias.domain else { continue };
            let domain = self.domain(domain, span, self.out.aliases[id].ty);
            self.out.aliases[id].domain = domain.unwrap_or(Domain::Any);
        }
        let inputs = self.tree.items.iter().filter_map(|item| match &item.kind {
            ItemKind::Input(signature) => Some(signature),
            _ => None,
        });
        for (id, input) in inputs.enumerate() {
            for (index, param) in input.params.iter().enumerate() {
                let register = self.out.machine.interface.inputs[id].params[index].register;
                let ty = self.register_types[register];
                let domain = match &param.domain {
                    Some((domain, span)) => self.domain(domain, span, ty),
                    None => self.alias_domain(&param.ty, ty),
                };
                if let Some(domain) = domain {
                    self.out.machine.interface.inputs[id].params[index].domain = domain;
                }
            }
        }
    }

    fn alias_domain(&mut self, written: &tree::Type, ty: Option<Type>) -> Option<Domain> {
        let domain =
            self.alias(written).filter(|alias| ty.is_some() && alias.ty == ty)?.domain.clone();
        let size = if let Domain::Set(values) = &domain { values.len() } else { 0 };
        self.afford_written_out(size, &written.span).then_some(domain)
    }

    fn domain(&mut self, written: &tree::Domain, span: &Span, ty: Option<Type>) -> Option<Domain> {
        let empty = |label: &str| {
            Diagnostic::error(codes::EMPTY, "this domain is empty").label(span.clone(), label)
        };
        let error = match (written, ty) {
            (_, Some(ty)) if ty.is_collection() => {
                Diagnostic::error(codes::MISPLACED, "a collection has no domain")
                    .label(span.clone(), "`in` bounds the scalars that may be sent")
            }
            (tree::Domain::Range(..), Some(ty)) if !ty.is_numeric() => Diagnostic::error(
                codes::TYPE_MISMATCH,
                format!("{} has no ranges", self.type_name(ty)),
            )
            .label(span.clone(), "a range is of `int` or `float`")
            .note("list the values between braces, as in `in {a, b}`"),
            (tree::Domain::Range(from, to), _) => {
                let (low, high) = (self.constant(from, ty), self.constant(to, ty));
                let (low, high, _) = (low?, high?, ty?);
                if low <= high {
                    return Some(Domain::Range(low, high));
                }
                let swapped = format!("{}..={}", self.source(&to.span), self.source(&from.span));
                empty("it ends before it starts").fix(
                    "swap the ends",
                    from.span.start..to.span.end,
                    swapped,
                )
            }
            (tree::Domain::Set(items), _) if items.is_empty() => {
                empty("the input could never be sent")
            }
            (tree::Domain::Set(items), _) => {
                let values: Vec<_> = items.iter().map(|item| self.constant(item, ty)).collect();
                let distinct: indexmap::IndexSet<Value> =
                    values.into_iter().collect::<Option<_>>()?;
                return ty.map(|_| Domain::Set(distinct.into_iter().collect()));
            }
        };
        self.report(error);
        None
    }

    pub(super) fn define_start_values(&mut self) {
        let lines = self.tree.items.iter().filter_map(|item| match &item.kind {
            ItemKind::Register { name, ty, start } => Some((name, ty, start)),
            _ => None,
        });
        self.forbid_repeats("declared", lines.clone().map(|(name, ..)| name));
        let observable = self.out.machine.interface.registers.len();
        for (name, ty, start) in lines {
            let Some(Symbol::Register(id)) = self.find(Namespace::Value, &name.text) else {
                continue;
            };
            let is_untyped = id >= observable && ty.is_none();
            match start.as_ref().map(|start| self.constant(start, self.register_types[id])) {
                Some(Some(value)) => {
                    if is_untyped {
                        self.register_types[id] = Some(value.ty());
                        self.out.machine.hidden[id - observable].ty = value.ty();
                    }
                    self.out.machine.start[id] = value;
                    self.out.initialised.push(id);
                }
                None if is_untyped && !self.tree.excused.contains(&name.text) => {
                    self.report(untyped(name))
                }
                _ => {}
            }
        }
    }
}

fn untyped(name: &Name) -> Diagnostic {
    let end = name.span.end;
    Diagnostic::error(
        codes::REGISTER_TYPE,
        format!("the register {} needs a type", quoted(&name.text)),
    )
    .label(name.span.clone(), "no parameter has this name, so it is a hidden register")
    .fix("give it a type", end..end, ": int")
}

fn origin(name: &Name) -> Origin {
    Origin::at(name.span.clone())
}
