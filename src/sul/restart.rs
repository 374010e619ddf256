//! A way out of dead ends: an artificial input that starts the system afresh.

use super::{Ending, Fault, System};
use crate::model::{Input, InputId, Interface, Machine, Output, OutputId, Signature, Step};

/// The artificial input and its answer. They are the last of an interface's inputs and outputs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Restart {
    pub input: InputId,
    output: OutputId,
}

impl Restart {
    pub fn add_to(interface: &mut Interface) -> Self {
        let declare = |signatures: &mut Vec<Signature>, name: &str| {
            let mut name = name.to_owned();
            while signatures.iter().any(|signature| signature.name == name) {
                name.push('_');
            }
            signatures.push(Signature { name, ..Signature::default() });
            signatures.len() - 1
        };
        let input = declare(&mut interface.inputs, "restart");
        Restart { input, output: declare(&mut interface.outputs, "Start") }
    }

    /// Takes the artificial events out of a machine that was learnt with them.
    pub fn remove_from(self, machine: &mut Machine) {
        let answer = self.step().output.label();
        for state in &mut machine.states {
            state.transitions.retain(|t| t.input != self.input && t.reaction.label() != answer);
        }
        machine.interface.inputs.truncate(self.input);
        machine.interface.outputs.truncate(self.output);
    }

    pub fn step(self) -> Step {
        let output = Output::Event { id: self.output, args: Vec::new() };
        Step { input: Input::plain(self.input), output }
    }
}

type Start<'a> = dyn Fn() -> Result<Box<dyn System + 'a>, Fault> + 'a;

/// Ends its system on the artificial input, and starts another when one is next needed. So
/// restarts in a row cost no more than one.
pub struct Restarting<'a> {
    restart: Option<Restart>,
    start: Box<Start<'a>>,
    running: Option<Box<dyn System + 'a>>,
}

impl<'a> Restarting<'a> {
    /// Without a `restart`, the system is started once.
    pub fn new(
        restart: Option<Restart>,
        start: impl Fn() -> Result<Box<dyn System + 'a>, Fault> + 'a,
    ) -> Self {
        Restarting { restart, start: Box::new(start), running: None }
    }

    /// Takes a system that was started ahead of its first step.
    pub fn adopt(&mut self, system: Box<dyn System + 'a>) {
        self.running = Some(system);
    }
}

impl System for Restarting<'_> {
    fn step(&mut self, input: &Input) -> Result<Output, Fault> {
        if let Some(restart) = self.restart.filter(|restart| restart.input == input.id) {
            self.confirm(Ending::Restart)?;
            self.running = None;
            return Ok(restart.step().output);
        }
        match &mut self.running {
            Some(system) => system.step(input),
            None => self.running.insert((self.start)()?).step(input),
        }
    }

    fn confirm(&mut self, before: Ending) -> Result<(), Fault> {
        self.running.as_mut().map_or(Ok(()), |system| system.confirm(before))
    }
}
