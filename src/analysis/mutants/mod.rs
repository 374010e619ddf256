//! Mutants: copies of a machine with one small fault. A mutant has its original's interface.
//!
//! They are the class of faults that a test answers for. Some [change](changes) what is written.
//! Others [add](additions) what a model tends to leave out, such as a [limit](limits).

mod additions;
mod changes;
mod limits;
#[cfg(test)]
mod tests;

pub use additions::additions;
pub use changes::{changed_functions, changes};
pub use limits::Limits;
#[cfg(test)]
pub use tests::sample;

use crate::lang::{print_body, print_transition, quote_name};
use crate::model::{
    Expr, Function, FunctionId, InputId, Machine, Reaction, State, StateId, Transition,
    TransitionId,
};

#[derive(Clone, Debug)]
pub struct Mutant {
    pub kind: Kind,
    edit: Edit,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    WrongTarget,
    MissingUpdate,
    WrongOperation,
    Cap,
    Wrap,
    ArgumentLimit,
    EqualValues,
    ExtraUpdate,
    ExtraState,
}

#[derive(Clone, Debug)]
enum Edit {
    Replace(TransitionId, Transition),
    /// Just before that transition.
    Insert(TransitionId, Transition),
    /// The first leads to a copy of its target, in which the second has a wrong answer.
    Split(TransitionId, TransitionId),
    Body(FunctionId, Expr),
}

impl Kind {
    fn name(self) -> &'static str {
        match self {
            Kind::WrongTarget => "a wrong target",
            Kind::MissingUpdate => "a missing update",
            Kind::WrongOperation => "a wrong operation",
            Kind::Cap => "a cap",
            Kind::Wrap => "a wrap",
            Kind::ArgumentLimit => "a limit on an argument",
            Kind::EqualValues => "a case for equal values",
            Kind::ExtraUpdate => "an extra update",
            Kind::ExtraState => "an extra state",
        }
    }
}

impl Mutant {
    /// The state and input with which it may part from the model. None if there are many.
    pub fn cell(&self, model: &Machine) -> Option<(StateId, InputId)> {
        match self.edit {
            Edit::Replace(id, _) | Edit::Insert(id, _) | Edit::Split(id, _) => {
                Some((id.0, model.states[id.0].transitions[id.1].input))
            }
            Edit::Body(..) => None,
        }
    }

    /// Turns a copy of the model into the mutant. A large model has too many for a copy each.
    pub fn apply(&self, copy: &mut Machine) {
        match &self.edit {
            Edit::Replace((state, index), new) => {
                copy.states[*state].transitions[*index] = new.clone();
            }
            Edit::Insert((state, index), new) => {
                copy.states[*state].transitions.insert(*index, new.clone());
            }
            Edit::Split(first, second) => {
                let (original, extra) = (&copy.states[second.0], copy.states.len());
                let mut twin = State { name: format!("{}'", original.name), ..original.clone() };
                let reaction = &mut twin.transitions[second.1].reaction;
                *reaction = wrong(reaction);
                copy.states.push(twin);
                let entry = &mut copy.states[first.0].transitions[first.1];
                if let Reaction::Emit { target, .. } = &mut entry.reaction {
                    *target = extra;
                }
            }
            Edit::Body(id, body) => copy.library.functions[*id].body = body.clone(),
        }
    }

    /// Turns the mutant back into a copy of the model.
    pub fn undo(&self, copy: &mut Machine, model: &Machine) {
        match self.edit {
            Edit::Insert((state, index), _) => _ = copy.states[state].transitions.remove(index),
            Edit::Replace((state, index), _) | Edit::Split((state, index), _) => {
                copy.states.truncate(model.states.len());
                copy.states[state].transitions[index] =
                    model.states[state].transitions[index].clone();
            }
            Edit::Body(id, _) => copy.library.functions[id] = model.library.functions[id].clone(),
        }
    }

    /// `a cap: Open: add(n) / Sum(t := min(t + n, 99))`
    pub fn describe(&self, model: &Machine) -> String {
        let line = |state: StateId, transition: &Transition| {
            let name = quote_name(&model.states[state].name);
            format!("{name}: {}", print_transition(model, state, transition))
        };
        let written = |id: &TransitionId| line(id.0, &model.states[id.0].transitions[id.1]);
        let what = match &self.edit {
            Edit::Replace(id, new) | Edit::Insert(id, new) => line(id.0, new),
            Edit::Split(first, second) => {
                format!("{}, then a wrong answer to {}", written(first), written(second))
            }
            Edit::Body(id, body) => {
                let function =
                    Function { body: body.clone(), ..model.library.functions[*id].clone() };
                format!("fn {} = {}", quote_name(&function.name), print_body(model, &function))
            }
        };
        format!("{}: {what}", self.kind.name())
    }
}

/// An answer that cannot be taken for this one.
fn wrong(reaction: &Reaction) -> Reaction {
    if *reaction == Reaction::Refused { Reaction::Silent } else { Reaction::Refused }
}
