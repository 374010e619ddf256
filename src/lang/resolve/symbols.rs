//! What names stand for, and where they are used.

use crate::model::{
    Builtin, Choice, ConstId, Container, EnumId, FunctionId, InputId, Machine, OutputId,
    RegisterId, Span, StateId, Type,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Symbol {
    Machine,
    Enum(EnumId),
    /// By its position among [`super::Resolution::aliases`].
    Alias(usize),
    Variant(EnumId, usize),
    Const(ConstId),
    Function(FunctionId),
    /// A function's parameter, by position.
    Local(FunctionId, usize),
    Register(RegisterId),
    Input(InputId),
    Output(OutputId),
    State(StateId),
    /// The overload that a call resolved to.
    Builtin(Builtin),
    Intrinsic(Intrinsic),
    /// `int`, `float`, `bool` or `string`.
    Primitive(Type),
    Container(Container),
}

/// What is written as a call, but is no function of its arguments.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Intrinsic {
    Fresh,
    Any,
    New,
}

impl Intrinsic {
    pub const ALL: [Intrinsic; 3] = [Intrinsic::Fresh, Intrinsic::Any, Intrinsic::New];

    pub fn name(self) -> &'static str {
        match self {
            Intrinsic::Fresh => Choice::Fresh.name(),
            Intrinsic::Any => Choice::Any.name(),
            Intrinsic::New => "new",
        }
    }
}

/// Within one namespace, no two declarations share a name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Namespace {
    Input,
    Output,
    State,
    Type,
    /// Registers, constants, functions and enum variants.
    Value,
}

impl Namespace {
    pub const COUNT: usize = 5;

    pub fn noun(self) -> &'static str {
        match self {
            Namespace::Input => "input",
            Namespace::Output => "output",
            Namespace::State => "state",
            Namespace::Type => "type",
            Namespace::Value => "name",
        }
    }
}

impl Symbol {
    pub fn namespace(self) -> Option<Namespace> {
        match self {
            Symbol::Machine => None,
            Symbol::Input(_) => Some(Namespace::Input),
            Symbol::Output(_) => Some(Namespace::Output),
            Symbol::State(_) => Some(Namespace::State),
            Symbol::Enum(_) | Symbol::Alias(_) | Symbol::Primitive(_) | Symbol::Container(_) => {
                Some(Namespace::Type)
            }
            _ => Some(Namespace::Value),
        }
    }

    /// Whether the language declares it, and no file does.
    pub fn is_built_in(self) -> bool {
        use Symbol::*;
        matches!(self, Builtin(_) | Intrinsic(_) | Primitive(_) | Container(_))
    }

    /// With its article.
    pub fn noun(self) -> &'static str {
        match self {
            Symbol::Machine => "the machine",
            Symbol::Enum(_) => "an enum",
            Symbol::Alias(_) => "an alias",
            Symbol::Variant(..) => "an enum variant",
            Symbol::Const(_) => "a constant",
            Symbol::Function(_) => "a function",
            Symbol::Local(..) => "a parameter",
            Symbol::Register(_) => "a register",
            Symbol::Input(_) => "an input",
            Symbol::Output(_) => "an output",
            Symbol::State(_) => "a state",
            Symbol::Builtin(_) | Symbol::Intrinsic(_) => "a built-in function",
            Symbol::Primitive(_) | Symbol::Container(_) => "a built-in type",
        }
    }
}

#[derive(Clone, Debug)]
pub struct Reference {
    pub span: Span,
    pub symbol: Symbol,
    pub role: Role,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// A register is declared by every parameter that has its name.
    Declaration,
    Read,
    Write,
}

/// Where an expression stands, which decides the names that it sees.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Context {
    Constant,
    Function(FunctionId),
    Transition,
    Rule,
}

impl Context {
    pub fn sees_registers(self) -> bool {
        matches!(self, Context::Transition | Context::Rule)
    }
}

/// A name that nothing declares, and what would fit there.
#[derive(Clone, Debug)]
pub struct Unresolved {
    pub name: String,
    pub span: Span,
    pub namespace: Namespace,
    pub context: Context,
    /// The type that a value should have.
    pub ty: Option<Type>,
    /// For an event, the parameters that this use suggests, as far as it does.
    pub params: Vec<(Option<String>, Option<Type>)>,
}

/// Every name that a machine declares, but for the parameters of its functions.
pub fn declared_names(machine: &Machine) -> Vec<(Symbol, &str)> {
    fn numbered<'m, T: 'm>(
        items: impl IntoIterator<Item = &'m T>,
        symbol: impl Fn(usize) -> Symbol,
        name: fn(&T) -> &String,
    ) -> Vec<(Symbol, &'m str)> {
        items.into_iter().enumerate().map(|(id, item)| (symbol(id), name(item).as_str())).collect()
    }
    let Machine { interface, library, .. } = machine;
    let mut names = vec![
        numbered(&interface.inputs, Symbol::Input, |input| &input.name),
        numbered(&interface.outputs, Symbol::Output, |output| &output.name),
        numbered(&machine.states, Symbol::State, |state| &state.name),
        numbered(&interface.enums, Symbol::Enum, |declared| &declared.name),
        numbered(machine.registers(), Symbol::Register, |register| &register.name),
        numbered(&library.consts, Symbol::Const, |constant| &constant.name),
        numbered(&library.functions, Symbol::Function, |function| &function.name),
    ];
    for (id, declared) in interface.enums.iter().enumerate() {
        names.push(numbered(&declared.variants, |index| Symbol::Variant(id, index), |name| name));
    }
    names.concat()
}
