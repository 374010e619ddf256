//! Sends steps again to a system that chooses other tokens this time.

use rustc_hash::FxHashMap;

use super::Chosen;
use crate::model::{Choice, Domain, Input, Interface, Output, Param, RegisterId, Value};

/// For each fresh value of a recording or a plan, its parameter and the value that the system gave
/// in its place.
#[derive(Default)]
pub struct Renaming(FxHashMap<Value, Vec<(RegisterId, Value)>>);

impl Renaming {
    pub fn note(&mut self, chosen: &[Chosen], recorded: &Output, actual: &Output) {
        if recorded.label() != actual.label() {
            return;
        }
        for (position, register, _) in chosen.iter().filter(|(.., kind)| *kind == Choice::Fresh) {
            let names = self.0.entry(recorded.args()[*position].clone()).or_default();
            names.insert(0, (*register, actual.args()[*position].clone()));
        }
    }

    pub fn input(&self, interface: &Interface, recorded: &Input) -> Input {
        let args = interface.inputs[recorded.id].params.iter().zip(&recorded.args);
        Input {
            id: recorded.id,
            args: args.map(|(param, arg)| self.argument(param, arg)).collect(),
        }
    }

    /// Whether an answer's argument is the recorded one, with or without other names for tokens.
    pub fn explains(&self, recorded: &Value, actual: &Value) -> bool {
        let is_renamed =
            |names: &Vec<(RegisterId, Value)>| names.iter().any(|(_, new)| new == actual);
        match (recorded.as_collection(), actual.as_collection()) {
            (Some(a), Some(b)) => {
                a.len() == b.len() && a.items().zip(b.items()).all(|(a, b)| self.explains(a, b))
            }
            _ => recorded.matches(actual) || self.0.get(recorded).is_some_and(is_renamed),
        }
    }

    /// A quantity may equal a small token by chance, so a parameter with a domain takes only the
    /// tokens of its own name.
    fn argument(&self, param: &Param, recorded: &Value) -> Value {
        let names = self.0.get(recorded).map_or(&[][..], Vec::as_slice);
        let own = names.iter().find(|(register, _)| *register == param.register);
        let new = own.or(names.first().filter(|_| param.domain == Domain::Any)).map(|(_, new)| new);
        new.filter(|new| param.domain.contains(new)).unwrap_or(recorded).clone()
    }
}
