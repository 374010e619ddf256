//! How a symbol is shown, in hovers, completions and signatures.

use super::Document;
use crate::lang::{self, Intrinsic, Symbol, quote_name};
use crate::model::{Bindings, Container, Notation, Type};

impl Document {
    /// Without quotes.
    pub(super) fn name_of(&self, symbol: Symbol) -> &str {
        let (machine, interface) = (self.machine(), &self.machine().interface);
        match symbol {
            Symbol::Machine => &interface.name,
            Symbol::Enum(id) | Symbol::Primitive(Type::Enum(id)) => &interface.enums[id].name,
            Symbol::Variant(id, index) => &interface.enums[id].variants[index],
            Symbol::Const(id) => &machine.library.consts[id].name,
            Symbol::Function(id) => &machine.library.functions[id].name,
            Symbol::Local(id, index) => &machine.library.functions[id].params[index].0,
            Symbol::Register(id) => &machine.register(id).name,
            Symbol::Input(id) => &interface.inputs[id].name,
            Symbol::Output(id) => &interface.outputs[id].name,
            Symbol::State(id) => &machine.states[id].name,
            Symbol::Alias(id) => &self.analysis.resolution.aliases[id].name,
            Symbol::Builtin(builtin) => builtin.name(),
            Symbol::Intrinsic(which) => which.name(),
            Symbol::Container(container) => container.name(),
            Symbol::Primitive(ty) => {
                lang::PRIMITIVES.iter().find(|(_, known)| *known == ty).map_or("", |(name, _)| name)
            }
        }
    }

    /// The type of a value, or of a function's result. None where it depends on the arguments.
    pub(super) fn type_of(&self, symbol: Symbol) -> Option<Type> {
        let library = &self.machine().library;
        match symbol {
            Symbol::Variant(id, _) => Some(Type::Enum(id)),
            Symbol::Const(id) => Some(library.consts[id].value.ty()),
            Symbol::Function(id) => Some(library.functions[id].result),
            Symbol::Local(id, index) => Some(library.functions[id].params[index].1),
            Symbol::Register(id) => Some(self.machine().register(id).ty),
            Symbol::Builtin(builtin) => Bindings::default().type_of(builtin.row().result),
            _ => None,
        }
    }

    /// One line in the language's own notation.
    pub(super) fn declaration_of(&self, symbol: Symbol) -> String {
        let (machine, interface) = (self.machine(), &self.machine().interface);
        let name = quote_name(self.name_of(symbol));
        let ty = self.type_of(symbol).map(|ty| lang::print_type(interface, ty)).unwrap_or_default();
        match symbol {
            Symbol::Machine => format!("machine {name}"),
            Symbol::Enum(id) => {
                let variants: Vec<_> =
                    interface.enums[id].variants.iter().map(|v| quote_name(v)).collect();
                format!("enum {name} {{ {} }}", variants.join(", "))
            }
            Symbol::Variant(..) | Symbol::Local(..) => format!("{name}: {ty}"),
            // In a file with errors, the value may be a placeholder.
            Symbol::Const(id) if self.analysis.resolution.unevaluated.contains(&id) => {
                format!("const {name}")
            }
            Symbol::Const(id) => {
                format!(
                    "const {name}: {ty} = {}",
                    lang::print_value_briefly(interface, &machine.library.consts[id].value)
                )
            }
            Symbol::Function(id) => format!(
                "fn {}",
                lang::print_function_head(interface, &machine.library.functions[id])
            ),
            Symbol::Register(id) => format!(
                "register {name}: {ty} = {}",
                lang::print_value_briefly(interface, &machine.start[id])
            ),
            Symbol::Input(id) => {
                format!("input {}", lang::print_signature(interface, &interface.inputs[id]))
            }
            Symbol::Output(id) => {
                format!("output {}", lang::print_signature(interface, &interface.outputs[id]))
            }
            Symbol::State(id) if id == machine.initial => format!("initial state {name}"),
            Symbol::State(_) => format!("state {name}"),
            Symbol::Alias(id) => {
                let alias = &self.analysis.resolution.aliases[id];
                let ty = alias.ty.map(|ty| format!(" = {}", lang::print_type(interface, ty)));
                let domain =
                    lang::print_domain(interface, &alias.domain).map(|d| format!(" in {d}"));
                format!("type {name}{}", ty.into_iter().chain(domain).collect::<String>())
            }
            Symbol::Builtin(builtin) => {
                let keyword = if builtin.row().notation == Notation::Call { "fn " } else { "" };
                let written = builtin.written(&builtin.declared_params());
                format!("{keyword}{written} -> {}", builtin.row().result)
            }
            Symbol::Intrinsic(_) => {
                format!("{name}({})", self.params_of(symbol).unwrap_or_default().concat())
            }
            Symbol::Container(Container::Map) => format!("{name}<K, V>"),
            Symbol::Container(_) => format!("{name}<T>"),
            Symbol::Primitive(_) => name,
        }
    }

    /// The parameters of what can take arguments, as they stand in its declaration.
    pub(super) fn params_of(&self, symbol: Symbol) -> Option<Vec<String>> {
        let interface = &self.machine().interface;
        let declared =
            |params: &[_]| params.iter().map(|param| lang::print_param(interface, param)).collect();
        Some(match symbol {
            Symbol::Input(id) => declared(&interface.inputs[id].params),
            Symbol::Output(id) => declared(&interface.outputs[id].params),
            Symbol::Function(id) => {
                let locals = 0..self.machine().library.functions[id].params.len();
                locals.map(|index| self.declaration_of(Symbol::Local(id, index))).collect()
            }
            Symbol::Builtin(builtin) => builtin.declared_params(),
            Symbol::Intrinsic(Intrinsic::New) => vec!["parameter".to_owned()],
            Symbol::Intrinsic(_) => Vec::new(),
            _ => return None,
        })
    }

    /// The doc comment, or what the language says of a built-in name.
    pub(super) fn doc_of(&self, symbol: Symbol) -> &str {
        let (machine, interface) = (self.machine(), &self.machine().interface);
        match symbol {
            Symbol::Machine => &interface.doc,
            Symbol::Enum(id) | Symbol::Primitive(Type::Enum(id)) => &interface.enums[id].doc,
            Symbol::Const(id) => &machine.library.consts[id].doc,
            Symbol::Function(id) => &machine.library.functions[id].doc,
            Symbol::Input(id) => &interface.inputs[id].doc,
            Symbol::Output(id) => &interface.outputs[id].doc,
            Symbol::State(id) => &machine.states[id].doc,
            Symbol::Variant(..) | Symbol::Register(_) | Symbol::Alias(_) => {
                self.analysis.resolution.docs.get(&symbol).map_or("", String::as_str)
            }
            Symbol::Local(..) => "",
            Symbol::Builtin(builtin) => builtin.row().doc,
            Symbol::Intrinsic(Intrinsic::Fresh) => {
                "A value that the system chooses, and has not given for this parameter before."
            }
            Symbol::Intrinsic(Intrinsic::Any) => "A value of which the model says nothing.",
            Symbol::Intrinsic(Intrinsic::New) => {
                "The value that this step's output gives a parameter."
            }
            Symbol::Container(Container::List) | Symbol::Primitive(Type::List(_)) => {
                "Scalars in order, written as `[1, 2]`."
            }
            Symbol::Container(Container::Set) | Symbol::Primitive(Type::Set(_)) => {
                "Distinct scalars other than floats, written as `{1, 2}`."
            }
            Symbol::Container(Container::Map) | Symbol::Primitive(Type::Map(..)) => {
                "A scalar for each of some keys, written as `{1: \"a\"}`."
            }
            Symbol::Primitive(Type::Int) => "A whole number of 64 bits. Overflow is an error.",
            Symbol::Primitive(Type::Float) => "A finite floating-point number of 64 bits.",
            Symbol::Primitive(Type::Bool) => "`true` or `false`.",
            Symbol::Primitive(Type::String) => "Unicode text, written as in JSON.",
        }
    }
}
