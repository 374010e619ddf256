//! Hides noisy output parameters, such as timestamps.

use std::collections::BTreeSet;

use super::{Ending, Fault, System};
use crate::model::{
    Expr, ExprKind, Guard, Input, Interface, Machine, Output, OutputId, Reaction, RegisterId,
    Signature,
};

/// Output arguments to ignore, each as an output and a position among its parameters.
#[derive(Clone, Debug, Default)]
pub struct Mask(BTreeSet<(OutputId, usize)>);

impl Mask {
    /// Adds `PARAMETER`, in every output that has it, or `OUTPUT.PARAMETER`. False if none has.
    pub fn add(&mut self, interface: &Interface, name: &str) -> bool {
        let mut found = false;
        for (id, output) in interface.outputs.iter().enumerate() {
            for (position, param) in output.params.iter().enumerate() {
                let param = &interface.registers[param.register].name;
                if name == param || name == format!("{}.{param}", output.name) {
                    self.0.insert((id, position));
                    found = true;
                }
            }
        }
        found
    }

    pub fn hides(&self, output: OutputId, position: usize) -> bool {
        self.0.contains(&(output, position))
    }

    /// Replaces each hidden argument with its type's default.
    pub fn apply(&self, output: &mut Output) {
        let Output::Event { id, args } = output else { return };
        for (_, position) in self.0.range((*id, 0)..(*id + 1, 0)) {
            args[*position] = args[*position].ty().default_value();
        }
    }

    /// Makes a machine that was learnt through the mask say the default outright, and read no
    /// register that only the mask kept constant.
    pub fn settle(&self, machine: &mut Machine) {
        let Machine { interface, states, start, .. } = machine;
        let default = |register: RegisterId| interface.registers[register].ty.default_value();
        let constant = |register: RegisterId| {
            self.is_all_of(interface, register) && start[register] == default(register)
        };
        let mut inline = |expr: &mut Expr| match expr.kind {
            ExprKind::Register(id) | ExprKind::Old(id) if constant(id) => {
                *expr = Expr::literal(default(id));
            }
            _ => {}
        };
        for transition in states.iter_mut().flat_map(|state| &mut state.transitions) {
            if let Guard::When(condition) = &mut transition.guard {
                condition.rewrite(&mut inline);
            }
            let Reaction::Emit { output, args, updates, .. } = &mut transition.reaction else {
                continue;
            };
            updates.iter_mut().for_each(|(_, value)| value.rewrite(&mut inline));
            for (position, arg) in args.iter_mut().enumerate() {
                arg.rewrite(&mut inline);
                if self.hides(*output, position) {
                    let register = interface.outputs[*output].params[position].register;
                    *arg = Expr::literal(default(register));
                }
            }
        }
    }

    /// Whether nothing but hidden arguments writes this register.
    fn is_all_of(&self, interface: &Interface, register: RegisterId) -> bool {
        let shows = |(id, output): (OutputId, &Signature)| {
            let mut params = output.params.iter().enumerate();
            params.any(|(position, p)| p.register == register && !self.hides(id, position))
        };
        register < interface.registers.len()
            && interface.inputs.iter().flat_map(|i| &i.params).all(|p| p.register != register)
            && !interface.outputs.iter().enumerate().any(shows)
    }
}

pub struct Masking<'a> {
    pub system: &'a mut dyn System,
    pub mask: &'a Mask,
}

impl System for Masking<'_> {
    fn step(&mut self, input: &Input) -> Result<Output, Fault> {
        let mut output = self.system.step(input)?;
        self.mask.apply(&mut output);
        Ok(output)
    }

    fn confirm(&mut self, before: Ending) -> Result<(), Fault> {
        self.system.confirm(before)
    }
}
