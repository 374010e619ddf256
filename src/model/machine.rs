//! States and transitions, and what one step does.

use super::{
    EvalError, Expr, Few, Input, InputId, Interface, Label, Library, Origin, Output, OutputId,
    Param, Register, RegisterId, Scope, StateId, Value,
};

/// A machine without states is an interface: all that a file says of a black box.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Machine {
    pub interface: Interface,
    pub library: Library,
    /// Numbered after the interface's registers.
    pub hidden: Vec<Register>,
    /// The start value of every register, observable and hidden.
    pub start: Vec<Value>,
    pub states: Vec<State>,
    pub initial: StateId,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct State {
    pub name: String,
    /// In source order: the first that applies is taken.
    pub transitions: Vec<Transition>,
    pub doc: String,
    pub origin: Origin,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Transition {
    pub input: InputId,
    pub guard: Guard,
    pub reaction: Reaction,
    /// Printed as a comment above the transition: the learner's doubts go here.
    pub note: String,
    pub origin: Origin,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Guard {
    Always,
    Else,
    When(Expr),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Reaction {
    Emit {
        output: OutputId,
        args: Vec<Expr>,
        /// Writes to hidden registers.
        updates: Vec<(RegisterId, Expr)>,
        target: StateId,
    },
    Silent,
    Refused,
}

/// Where a machine is: a state and the value of every register.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Configuration {
    pub state: StateId,
    pub registers: Vec<Value>,
}

impl Guard {
    pub fn condition(&self) -> Option<&Expr> {
        match self {
            Guard::When(condition) => Some(condition),
            Guard::Always | Guard::Else => None,
        }
    }
}

impl Reaction {
    pub fn label(&self) -> Label {
        match self {
            Reaction::Emit { output, .. } => Label::Event(*output),
            Reaction::Silent => Label::Silent,
            Reaction::Refused => Label::Refused,
        }
    }

    /// The state after this reaction is taken in `source`.
    pub fn target(&self, source: StateId) -> StateId {
        match self {
            Reaction::Emit { target, .. } => *target,
            Reaction::Silent | Reaction::Refused => source,
        }
    }
}

impl Transition {
    pub fn new(input: InputId, guard: Guard, reaction: Reaction) -> Self {
        Transition { input, guard, reaction, note: String::new(), origin: Origin::default() }
    }

    /// The registers that it computes, in the order that they are stored: the output's parameters,
    /// then the updates. The input's parameters are stored before them.
    pub fn assignments<'a>(
        &'a self,
        interface: &'a Interface,
    ) -> impl Iterator<Item = (RegisterId, &'a Expr)> {
        let (params, args, updates): (&[Param], &[Expr], &[(RegisterId, Expr)]) =
            match &self.reaction {
                Reaction::Emit { output, args, updates, .. } => {
                    (&interface.outputs[*output].params, args, updates)
                }
                Reaction::Silent | Reaction::Refused => (&[], &[], &[]),
            };
        let shown = params.iter().map(|param| param.register).zip(args);
        shown.chain(updates.iter().map(|(register, value)| (*register, value)))
    }

    /// The guard, the output's arguments and the updates.
    pub fn expressions(&self) -> impl Iterator<Item = &Expr> {
        let (args, updates): (&[Expr], &[(RegisterId, Expr)]) = match &self.reaction {
            Reaction::Emit { args, updates, .. } => (args, updates),
            Reaction::Silent | Reaction::Refused => (&[], &[]),
        };
        self.guard.condition().into_iter().chain(args).chain(updates.iter().map(|(_, e)| e))
    }

    pub fn expressions_mut(&mut self) -> impl Iterator<Item = &mut Expr> {
        let guard =
            if let Guard::When(condition) = &mut self.guard { Some(condition) } else { None };
        let (args, updates): (&mut [Expr], &mut [(RegisterId, Expr)]) = match &mut self.reaction {
            Reaction::Emit { args, updates, .. } => (args, updates),
            Reaction::Silent | Reaction::Refused => (&mut [], &mut []),
        };
        guard.into_iter().chain(args).chain(updates.iter_mut().map(|(_, e)| e))
    }
}

impl Machine {
    /// A machine with no states yet, whose registers start at their defaults.
    pub fn over(interface: Interface) -> Self {
        let start = interface.registers.iter().map(|r| r.ty.default_value()).collect();
        Machine { interface, start, ..Machine::default() }
    }

    /// All registers, by [`RegisterId`].
    pub fn registers(&self) -> impl Iterator<Item = &Register> {
        self.interface.registers.iter().chain(&self.hidden)
    }

    pub fn register(&self, id: RegisterId) -> &Register {
        let observable = &self.interface.registers;
        observable.get(id).unwrap_or_else(|| &self.hidden[id - observable.len()])
    }

    /// `wanted`, numbered if a register, constant, function or variant has that name already.
    pub fn unused_name(&self, wanted: &str) -> String {
        let is_taken = |name: &String| {
            self.registers().any(|register| register.name == *name)
                || self.library.consts.iter().any(|constant| constant.name == *name)
                || self.library.functions.iter().any(|function| function.name == *name)
                || self.interface.enums.iter().any(|declared| declared.variants.contains(name))
        };
        let (mut name, mut number) = (wanted.to_owned(), 1);
        while is_taken(&name) {
            number += 1;
            name = format!("{wanted}_{number}");
        }
        name
    }

    pub fn initial_configuration(&self) -> Configuration {
        Configuration { state: self.initial, registers: self.start.clone() }
    }

    /// The scope of a transition's expressions when `input` arrives.
    pub fn scope<'a>(&'a self, registers: &'a [Value], input: &'a Input) -> Scope<'a> {
        let params = &self.interface.inputs[input.id].params;
        Scope { library: &self.library, registers, params, args: &input.args }
    }

    /// The position, among its state's transitions, of the one that `input` takes.
    pub fn choose(&self, at: &Configuration, input: &Input) -> Result<Option<usize>, EvalError> {
        let scope = self.scope(&at.registers, input);
        for (index, transition) in self.states[at.state].transitions.iter().enumerate() {
            if transition.input != input.id {
                continue;
            }
            match transition.guard.condition() {
                Some(condition) if !scope.eval(condition)?.is_true() => {}
                _ => return Ok(Some(index)),
            }
        }
        Ok(None)
    }

    /// Takes one step. After an error, `at` is as it was.
    pub fn step(&self, at: &mut Configuration, input: &Input) -> Result<Output, EvalError> {
        let chosen = self.choose(at, input)?;
        self.fire(at, input, chosen)
    }

    /// Takes the transition that [`Machine::choose`] gave.
    pub fn fire(
        &self,
        at: &mut Configuration,
        input: &Input,
        chosen: Option<usize>,
    ) -> Result<Output, EvalError> {
        let state = &self.states[at.state];
        self.advance(at, input, chosen)?;
        Ok(match chosen.map(|index| &state.transitions[index].reaction) {
            None | Some(Reaction::Refused) => Output::Refused,
            Some(Reaction::Silent) => Output::Silent,
            Some(Reaction::Emit { output, .. }) => {
                let shown = self.interface.outputs[*output].params.iter();
                let args = shown.map(|param| at.registers[param.register].clone()).collect();
                Output::Event { id: *output, args }
            }
        })
    }

    /// The same, for searches that have no use for the answer.
    pub fn advance(
        &self,
        at: &mut Configuration,
        input: &Input,
        chosen: Option<usize>,
    ) -> Result<(), EvalError> {
        let reaction = chosen.map(|index| &self.states[at.state].transitions[index].reaction);
        let Some(Reaction::Emit { output, args, updates, target }) = reaction else {
            return Ok(());
        };
        let (scope, mut values) = (self.scope(&at.registers, input), Few::new());
        for expr in args.iter().chain(updates.iter().map(|(_, value)| value)) {
            values.push(scope.eval(expr)?);
        }
        for (param, arg) in self.interface.inputs[input.id].params.iter().zip(&input.args) {
            at.registers[param.register] = arg.clone();
        }
        let shown = self.interface.outputs[*output].params.iter().map(|param| param.register);
        for (register, value) in shown.chain(updates.iter().map(|(id, _)| *id)).zip(values) {
            at.registers[register] = value;
        }
        at.state = *target;
        Ok(())
    }
}
