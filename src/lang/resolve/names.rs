//! Declares names, looks them up, and explains those that are unknown.

use super::{Context, Intrinsic, Namespace, Reference, Resolver, Role, Symbol, Unresolved};
use crate::lang::codes;
use crate::lang::diagnostic::Diagnostic;
use crate::lang::print::quote_name;
use crate::lang::suggest::{closest, one_of, quoted};
use crate::lang::syntax::tree::Name;
use crate::model::{Builtin, Container, Notation, Span, Type};

pub const PRIMITIVES: [(&str, Type); 4] =
    [("int", Type::Int), ("float", Type::Float), ("bool", Type::Bool), ("string", Type::String)];

/// A message lists the alternatives, or a name's other uses, up to this many.
const MAX_LISTED: usize = 6;

impl Resolver<'_> {
    pub(super) fn declare(&mut self, name: &Name, symbol: Symbol) {
        self.refer(name, symbol, Role::Declaration);
        self.flaws += usize::from(name.missing);
        let Some(namespace) = symbol.namespace().filter(|_| !name.missing) else { return };
        let names = &mut self.names[namespace as usize];
        let first = names.entry(name.text.clone()).or_insert((symbol, name.span.clone())).clone();
        if first.0 != symbol {
            // Which of the two a use means is unknown, so uses are not checked against either.
            self.doubtful.insert(first.0);
            let mut both = [first, (symbol, name.span.clone())];
            both.sort_by_key(|(_, span)| span.start);
            self.report(duplicate(&name.text, both));
        }
    }

    pub(super) fn refer(&mut self, name: &Name, symbol: Symbol, role: Role) {
        if !name.missing {
            self.out.references.push(Reference { span: name.span.clone(), symbol, role });
        }
    }

    /// What a name stands for here, with nothing recorded or reported. Built-in functions and
    /// containers are not found, since they are names only before `(` and `<`.
    pub(super) fn find(&self, namespace: Namespace, name: &str) -> Option<Symbol> {
        if let (Namespace::Value, Context::Function(id)) = (namespace, self.context) {
            let params = &self.out.machine.library.functions[id].params;
            if let Some(index) = params.iter().position(|(param, _)| param == name) {
                return Some(Symbol::Local(id, index));
            }
        }
        let declared = self.names[namespace as usize].get(name).map(|(symbol, _)| *symbol);
        let primitive =
            PRIMITIVES.iter().find(|(known, _)| namespace == Namespace::Type && *known == name);
        declared.or(primitive.map(|(_, ty)| Symbol::Primitive(*ty)))
    }

    pub(super) fn look_up(
        &mut self,
        namespace: Namespace,
        name: &Name,
        ty: Option<Type>,
    ) -> Option<Symbol> {
        let symbol = self.find(namespace, &name.text).filter(|_| !name.missing);
        match symbol {
            Some(symbol) => self.refer(name, symbol, Role::Read),
            None => self.unknown(namespace, name, ty),
        }
        symbol
    }

    /// Where a name was declared, if in this text.
    pub(super) fn declared_at(&self, namespace: Namespace, name: &str) -> Option<Span> {
        let (_, span) = self.names[namespace as usize].get(name)?;
        (!span.is_empty()).then(|| span.clone())
    }

    /// A name is reported once, however often it is used.
    fn unknown(&mut self, namespace: Namespace, name: &Name, ty: Option<Type>) {
        self.flaws += 1;
        if name.missing {
            return;
        }
        let (span, context) = (name.span.clone(), self.context);
        let unresolved =
            Unresolved { name: name.text.clone(), span, namespace, context, ty, params: vec![] };
        self.out.unresolved.push(unresolved);
        if self.tree.excused.contains(&name.text) || self.is_full() {
            return;
        }
        let key = (namespace, name.text.clone());
        match self.unknown.get(&key) {
            Some(Some(earlier)) => {
                return add_use(&mut self.diagnostics[*earlier], name.span.clone());
            }
            Some(None) => return,
            None => {}
        }
        let error = self.explain_unknown(namespace, name, ty);
        // In a line that is broken anyway, only a clear misspelling is a mistake of its own.
        let is_finished = !self.tree.damaged.iter().any(|damage| damage.end == name.span.end);
        if !self.tree.is_damaged(name.span.start) || is_finished && !error.fixes.is_empty() {
            self.unknown.insert(key, Some(self.diagnostics.len()));
            self.diagnostics.push(error);
        }
    }

    /// Starts afresh, as for the next line of a trace.
    pub fn take_diagnostics(&mut self) -> Vec<Diagnostic> {
        self.report_open_literals();
        self.unknown.clear();
        self.out.references.clear();
        self.out.unresolved.clear();
        self.constant_work = 0;
        std::mem::take(&mut self.diagnostics)
    }

    fn explain_unknown(&self, namespace: Namespace, name: &Name, ty: Option<Type>) -> Diagnostic {
        let (noun, span) = (namespace.noun(), name.span.clone());
        let error = Diagnostic::error(
            codes::UNKNOWN_NAME,
            format!("unknown {noun} {}", quoted(&name.text)),
        );
        let is_called = self.text[span.end..].starts_with('(');
        let candidates = self.candidates(namespace, ty, is_called);
        let close = || closest(&name.text, candidates.iter().copied()).map(quote_name);
        let ours = other_notation(namespace, &name.text)
            .or(other_call(&name.text).filter(|_| is_called && namespace == Namespace::Value));
        if let Some(meant) = ours.map(str::to_owned).or_else(close) {
            let error = error.label(span.clone(), format!("did you mean {}?", quoted(&meant)));
            return error.fix(format!("write {}", quoted(&meant)), span, meant);
        }
        let error = error.label(span.clone(), "not declared");
        let elsewhere = [Namespace::Input, Namespace::Output, Namespace::State, Namespace::Type];
        if let Some(other) = elsewhere.into_iter().find_map(|other| self.find(other, &name.text)) {
            return error.note(format!("{} is {}", quoted(&name.text), other.noun()));
        }
        match (namespace, ty) {
            (Namespace::Value, Some(Type::String)) => {
                let string = crate::lang::syntax::quote_string(&name.text);
                error.fix("if it is text, put it in quotes", span, string)
            }
            (Namespace::Value, Some(Type::Enum(id))) => {
                let variants = &self.out.machine.interface.enums[id].variants;
                with_alternatives(error, variants.iter().map(String::as_str).collect())
            }
            (Namespace::Value, _) if built_in(namespace).any(|(known, _)| known == name.text) => {
                error.note("the built-in function of this name needs its arguments in brackets")
            }
            (Namespace::Value, _)
                if is_called && ["push", "append"].contains(&name.text.as_str()) =>
            {
                error.note("`q + [x]` is the list `q` with `x` at its end")
            }
            (Namespace::Value, _) => error,
            _ => with_alternatives(error, candidates),
        }
    }

    fn candidates(&self, namespace: Namespace, ty: Option<Type>, is_called: bool) -> Vec<&str> {
        let is_visible = |symbol: &Symbol| match symbol {
            Symbol::Register(_) => self.context.sees_registers(),
            Symbol::Variant(id, _) => ty.is_none_or(|ty| ty == Type::Enum(*id)),
            _ => true,
        };
        let declared =
            self.names[namespace as usize].iter().filter(|(_, (symbol, _))| is_visible(symbol));
        let mut names: Vec<&str> = declared.map(|(name, _)| name.as_str()).collect();
        let fits = |symbol| matches!(symbol, Symbol::Primitive(_)) || is_called;
        names.extend(
            built_in(namespace).filter(|(_, s)| fits(*s)).map(|(name, _)| -> &str { name }),
        );
        if let (Namespace::Value, Context::Function(id)) = (namespace, self.context) {
            let params = &self.out.machine.library.functions[id].params;
            names.extend(params.iter().map(|(name, _)| name.as_str()));
        }
        names
    }
}

/// A function is listed once for each of its overloads.
pub fn built_in(namespace: Namespace) -> impl Iterator<Item = (&'static str, Symbol)> {
    let types = PRIMITIVES.into_iter().map(|(name, ty)| (name, Symbol::Primitive(ty)));
    let containers =
        Container::ALL.map(|container| (container.name(), Symbol::Container(container)));
    let called = Builtin::ALL.iter().filter(|builtin| builtin.row().notation == Notation::Call);
    let functions = called.map(|builtin| (builtin.name(), Symbol::Builtin(*builtin)));
    let intrinsics = Intrinsic::ALL.map(|which| (which.name(), Symbol::Intrinsic(which)));
    let all = types.chain(containers).chain(functions).chain(intrinsics);
    all.filter(move |(_, symbol)| symbol.namespace() == Some(namespace))
}

/// Our function for one of another language.
fn other_call(name: &str) -> Option<&'static str> {
    Some(match name {
        "size" | "length" => "len",
        "head" | "front" | "peek" => "first",
        "tail" | "rest" => "drop_first",
        "has" | "includes" | "member" => "contains",
        "delete" | "erase" => "remove",
        "sorted" => "sort",
        "reversed" => "reverse",
        "index_of" | "indexOf" => "index",
        _ => return None,
    })
}

/// Our word for one from the ehW paper or from another language, or a misspelt reserved word.
fn other_notation(namespace: Namespace, name: &str) -> Option<&'static str> {
    match (namespace, name) {
        (Namespace::Output, "\u{3a9}" | "\u{2126}") => Some("refused"),
        (Namespace::Output, "ω" | "ε") => Some("silent"),
        (Namespace::Output, _) => closest(name, ["silent", "refused"]),
        (Namespace::Type, "integer" | "Integer" | "i32" | "i64" | "u32" | "u64" | "long") => {
            Some("int")
        }
        (Namespace::Type, "real" | "double" | "f32" | "f64") => Some("float"),
        (Namespace::Type, "boolean" | "Boolean") => Some("bool"),
        (Namespace::Type, "str" | "text") => Some("string"),
        (Namespace::Value, "True" | "TRUE") => Some("true"),
        (Namespace::Value, "False" | "FALSE") => Some("false"),
        (Namespace::Value, "not") => Some("!"),
        (Namespace::Value, "otherwise") => Some("else"),
        _ => None,
    }
}

fn with_alternatives(error: Diagnostic, mut names: Vec<&str>) -> Diagnostic {
    if names.is_empty() || names.len() > MAX_LISTED {
        return error;
    }
    names.sort_unstable();
    error
        .note(format!("it could be {}", one_of(&names.into_iter().map(quoted).collect::<Vec<_>>())))
}

fn add_use(error: &mut Diagnostic, span: Span) {
    for fix in &mut error.fixes {
        fix.edits.push((span.clone(), fix.edits[0].1.clone()));
    }
    if error.labels.len() < MAX_LISTED {
        error.labels.push((span, "also used here".to_owned()));
    }
}

fn duplicate(name: &str, [(first, first_span), (second, span)]: [(Symbol, Span); 2]) -> Diagnostic {
    let error = Diagnostic::error(codes::DUPLICATE, format!("{} is declared twice", quoted(name)));
    if first.noun() == second.noun() {
        return error.label(span, "declared again here").label(first_span, "first declared here");
    }
    error
        .label(span, format!("here as {}", second.noun()))
        .label(first_span, format!("and here as {}", first.noun()))
        .note("registers, constants, functions and enum variants share their names")
}

/// For a name that a list may hold only once.
pub fn repeated(what: &str, name: &Name, first: &Name) -> Diagnostic {
    Diagnostic::error(codes::DUPLICATE, format!("{} is {what} twice", quoted(&name.text)))
        .label(name.span.clone(), "a second time here")
        .label(first.span.clone(), "first here")
}

impl Resolver<'_> {
    /// Reports each name that occurred earlier in the same list.
    pub(super) fn forbid_repeats<'n>(&mut self, what: &str, names: impl Iterator<Item = &'n Name>) {
        let mut seen = rustc_hash::FxHashMap::default();
        for name in names.filter(|name| !name.missing) {
            if let Some(first) = seen.insert(&name.text, name) {
                self.report(repeated(what, name, first));
            }
        }
    }
}
