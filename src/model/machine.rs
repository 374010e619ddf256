//! States and transitions, and what one step does.

use super::update::Update;
use super::{
    Choice, Draws, EvalError, Expr, ExprKind, Few, Input, InputId, Interface, Issued, Label,
    Library, Origin, Output, OutputId, Param, Register, RegisterId, Rule, Scope, StateId,
    TransitionId, Type, Value,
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
    pub rules: Vec<Rule>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct State {
    pub name: String,
    /// In source order: the first that applies is taken.
    pub transitions: Vec<Transition>,
    pub doc: String,
    /// Its name.
    pub origin: Origin,
    /// Its whole declaration. A transition that was written outside it is from a `from` block.
    pub block: Origin,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Transition {
    pub input: InputId,
    pub guard: Guard,
    pub reaction: Reaction,
    /// Printed as a comment above the transition: the learner's doubts go here.
    pub note: String,
    /// The copies that one line stands for, in several states or for several inputs, share it.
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
    /// Decides what a simulator gives for `fresh()` and `any()`.
    pub draws: Draws,
}

impl Configuration {
    /// With seed 0, and no value chosen yet.
    pub fn new(state: StateId, registers: Vec<Value>) -> Self {
        Configuration { state, registers, draws: Draws::default() }
    }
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

    /// The output's arguments that the system chooses: their positions and parameters.
    pub fn choices<'a>(
        &'a self,
        interface: &'a Interface,
    ) -> impl Iterator<Item = (usize, RegisterId, Choice)> {
        self.assignments(interface).enumerate().filter_map(|(position, (register, value))| {
            let ExprKind::Chosen(choice) = value.kind else { return None };
            Some((position, register, choice))
        })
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

    /// Those of its functions, its transitions and its rules.
    pub fn expressions(&self) -> impl Iterator<Item = &Expr> {
        let bodies = self.library.functions.iter().map(|function| &function.body);
        let transitions = self.states.iter().flat_map(|state| &state.transitions);
        let rules = self.rules.iter().flat_map(Rule::conditions);
        bodies.chain(transitions.flat_map(Transition::expressions)).chain(rules)
    }

    pub fn expressions_mut(&mut self) -> impl Iterator<Item = &mut Expr> {
        let bodies = self.library.functions.iter_mut().map(|function| &mut function.body);
        let transitions = self.states.iter_mut().flat_map(|state| &mut state.transitions);
        let patterns = self.rules.iter_mut().flat_map(|rule| &mut rule.patterns);
        let rules = patterns.filter_map(|pattern| pattern.condition.as_mut());
        bodies.chain(transitions.flat_map(Transition::expressions_mut)).chain(rules)
    }

    /// The types of its registers, constants and functions.
    pub fn declared_types(&self) -> impl Iterator<Item = Type> {
        let functions = self.library.functions.iter();
        let in_functions = functions.flat_map(|f| f.params.iter().map(|p| p.1).chain([f.result]));
        let constants = self.library.consts.iter().map(|constant| constant.value.ty());
        self.registers().map(|register| register.ty).chain(constants).chain(in_functions)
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
        Configuration::new(self.initial, self.start.clone())
    }

    /// The same, for a simulator that draws what the system chooses from this seed.
    pub fn seeded_configuration(&self, seed: u64) -> Configuration {
        Configuration { draws: Draws::seeded(seed), ..self.initial_configuration() }
    }

    /// The scope of a transition's expressions when `input` arrives.
    pub fn scope<'a>(&'a self, registers: &'a [Value], input: &'a Input) -> Scope<'a> {
        let params = &self.interface.inputs[input.id].params;
        Scope { registers, params, args: &input.args, ..Scope::constant(&self.library) }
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

    /// One step of a run whose answers may be shown, as in a test. Beside the machine's answer, gives
    /// the parameter and value of a `fresh()` that was shown and is not fresh.
    pub fn step_shown(
        &self,
        at: &mut Configuration,
        issued: &mut Issued,
        input: &Input,
        shown: Option<&Output>,
    ) -> Result<(Output, Option<(RegisterId, Value)>), EvalError> {
        let chosen = self.choose(at, input)?;
        let transition = self.transition(at.state, chosen);
        transition.inspect(|taken| issued.pass_over(&self.interface, taken, &mut at.draws));
        let output = self.follow(at, input, chosen, shown)?;
        let stale = transition.and_then(|taken| issued.record(&self.interface, taken, &output));
        Ok((output, stale))
    }

    /// Takes the transition that [`Machine::choose`] gave.
    pub fn fire(
        &self,
        at: &mut Configuration,
        input: &Input,
        chosen: Option<usize>,
    ) -> Result<Output, EvalError> {
        self.follow(at, input, chosen, None)
    }

    /// The same, but what the system chooses is taken from the answer that it has `shown`, if that
    /// is the transition's output. Whether a value is fresh is for [`Issued`] to say.
    pub fn follow(
        &self,
        at: &mut Configuration,
        input: &Input,
        chosen: Option<usize>,
        shown: Option<&Output>,
    ) -> Result<Output, EvalError> {
        let Some(transition) = self.transition(at.state, chosen) else {
            return Ok(Output::Refused);
        };
        self.take(at, input, transition, shown)?;
        Ok(match transition.reaction {
            Reaction::Refused => Output::Refused,
            Reaction::Silent => Output::Silent,
            Reaction::Emit { output: id, .. } => {
                let params = self.interface.outputs[id].params.iter();
                let args = params.map(|param| at.registers[param.register].clone()).collect();
                Output::Event { id, args }
            }
        })
    }

    /// As [`Machine::fire`], for searches that have no use for the answer.
    pub fn advance(
        &self,
        at: &mut Configuration,
        input: &Input,
        chosen: Option<usize>,
    ) -> Result<(), EvalError> {
        self.transition(at.state, chosen).map_or(Ok(()), |taken| self.take(at, input, taken, None))
    }

    /// The transition that [`Machine::choose`] gave in a state.
    pub fn transition(&self, state: StateId, chosen: Option<usize>) -> Option<&Transition> {
        chosen.map(|index| &self.states[state].transitions[index])
    }

    pub fn transition_at(&self, (state, index): TransitionId) -> &Transition {
        &self.states[state].transitions[index]
    }

    fn take(
        &self,
        at: &mut Configuration,
        input: &Input,
        transition: &Transition,
        shown: Option<&Output>,
    ) -> Result<(), EvalError> {
        let Reaction::Emit { output, args, updates, target } = &transition.reaction else {
            return Ok(());
        };
        let shown = shown.filter(|shown| shown.label() == Label::Event(*output));
        let (scope, mut given) = (self.scope(&at.registers, input), Few::new());
        let mut drawn = Few::new();
        for (param, arg) in self.interface.outputs[*output].params.iter().zip(args) {
            let value = if let ExprKind::Chosen(_) = arg.kind {
                drawn.push(param.register);
                let observed = shown.map(|shown| shown.args()[given.len()].clone());
                observed.unwrap_or_else(|| at.draws.next_for(&self.interface, param))
            } else {
                scope.eval(arg)?
            };
            given.push((param.register, value));
        }
        let (scope, mut updated) = (Scope { given: &given, ..scope }, Few::new());
        for (register, value) in updates {
            updated.push((*register, Update::of(&scope, value, &at.registers[*register])?));
        }
        // Nothing fails from here on.
        for (param, arg) in self.interface.inputs[input.id].params.iter().zip(&input.args) {
            at.registers[param.register] = arg.clone();
        }
        for (register, value) in given {
            at.registers[register] = value;
        }
        for (register, update) in updated {
            let own = std::mem::replace(&mut at.registers[register], Value::Int(0));
            at.registers[register] = update.applied_to(own)?;
        }
        drawn.into_iter().for_each(|register| at.draws.count(register));
        at.state = *target;
        Ok(())
    }
}
