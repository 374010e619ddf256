//! The account that `--explain` prints: the trace, annotated as in the paper's appendix.

use super::generalise::Model;
use super::inconsistency::Inconsistency;
use super::inference::Ehw;
use crate::lang::{print_input, print_step, print_value};
use crate::model::{Input, Label};

/// Why an input is sent.
#[derive(Clone, Copy)]
pub enum Role {
    Homing,
    Characterising,
    Transfer,
    /// The paper's X: the transition being learnt.
    Learning,
    Sampling,
    Test,
    Counterexample,
}

impl Role {
    fn name(self) -> &'static str {
        match self {
            Role::Homing => "homing",
            Role::Characterising => "W",
            Role::Transfer => "transfer",
            Role::Learning => "learn",
            Role::Sampling => "sample",
            Role::Test => "test",
            Role::Counterexample => "counterexample",
        }
    }
}

impl Ehw<'_, '_> {
    /// A remark between steps. `text` is called only if someone is listening.
    pub(super) fn explain(&mut self, text: impl FnOnce(&Self) -> String) {
        self.explain_line(|ehw| format!("-- {}", text(ehw)));
    }

    /// The step just sent: its number, the state that it was believed to start from, and its role.
    pub(super) fn explain_step(&mut self, role: Role) {
        self.explain_line(|ehw| {
            let state =
                ehw.fsm.location.state().map_or("?".to_owned(), |state| format!("q{state}"));
            let number = ehw.history.len();
            format!("{number:>5}  {state:<4} {:<14} {}", role.name(), ehw.step(number - 1))
        });
    }

    pub(super) fn explain_samples(&mut self) {
        self.explain(|ehw| format!("I_1 = {{{}}}", ehw.inputs(&ehw.guess.i_1).join(", ")));
        self.explain(|ehw| format!("I_s = {{{}}}", ehw.inputs(&ehw.guess.i_s).join(", ")));
    }

    pub(super) fn explain_guess(&mut self) {
        self.explain(|ehw| {
            let w: Vec<_> = ehw.guess.w.iter().map(|w| ehw.sequence(w)).collect();
            let registers = &ehw.session.interface.registers;
            let r_w: Vec<_> = ehw.guess.r_w.iter().map(|&id| registers[id].name.as_str()).collect();
            let h = ehw.sequence(&ehw.guess.h);
            format!("h = {h}, W = {{{}}}, R_w = {{{}}}", w.join(", "), r_w.join(", "))
        });
    }

    /// The states from `first` on, each with what identifies it.
    pub(super) fn explain_states(&mut self, first: usize) {
        for state in first..self.fsm.states.len() {
            self.explain(|ehw| format!("new state q{state}{}", ehw.identity(state)));
        }
    }

    pub(super) fn explain_inconsistency(&mut self, inconsistency: &Inconsistency) {
        self.explain(|ehw| {
            let step = |position: usize| format!("step {} ({})", position + 1, ehw.step(position));
            match inconsistency {
                Inconsistency::Clash(clash, _) => {
                    format!("inconsistency: {} against {}", step(clash.new), step(clash.known))
                }
                Inconsistency::Ungeneralisable(position) => {
                    format!(
                        "no guard or function settles for {}: is a state missing?",
                        step(*position)
                    )
                }
                Inconsistency::Unbounded => {
                    "the registers in R_w keep taking new values".to_owned()
                }
            }
        });
    }

    pub(super) fn explain_model(&mut self, model: &Model) {
        let states = &model.machine.states;
        let transitions: usize = states.iter().map(|state| state.transitions.len()).sum();
        self.explain(|_| format!("Generalise: states {}, transitions {transitions}", states.len()));
    }

    pub(super) fn sequence(&self, inputs: &[Input]) -> String {
        if inputs.is_empty() { "ε".to_owned() } else { self.inputs(inputs).join(".") }
    }

    fn explain_line(&mut self, line: impl FnOnce(&Self) -> String) {
        if self.explains {
            let line = line(self);
            self.session.explain(|| line);
        }
    }

    fn identity(&self, state: usize) -> String {
        let interface = self.session.interface;
        let Some(((responses, reference), _)) = self.fsm.states.get_index(state) else {
            return String::new();
        };
        let label = |label: &Label| match label {
            Label::Event(id) => interface.outputs[*id].name.as_str(),
            Label::Silent => "silent",
            Label::Refused => "refused",
        };
        let response = |labels: &Vec<Label>| labels.iter().map(label).collect::<Vec<_>>().join(".");
        let responses: Vec<_> = responses.iter().map(response).collect();
        let mut identity = format!(": W gives {{{}}}", responses.join(", "));
        for (&register, value) in self.guess.r_w.iter().zip(reference) {
            let value =
                value.as_ref().map_or("⊥".to_owned(), |value| print_value(interface, value));
            identity += &format!(", {} = {value}", interface.registers[register].name);
        }
        identity
    }

    fn inputs<'i>(&self, inputs: impl IntoIterator<Item = &'i Input>) -> Vec<String> {
        inputs.into_iter().map(|input| print_input(self.session.interface, input)).collect()
    }

    fn step(&self, position: usize) -> String {
        print_step(self.session.interface, self.history.step(position))
    }
}
