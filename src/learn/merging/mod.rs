use super::{Conjecture, Options, Session, Stop};
use crate::model::{Machine, State};

pub fn learn(session: &mut Session, _options: &Options) -> Conjecture {
    let mut machine = Machine::over(session.interface.clone());
    machine.states.push(State::default());
    Conjecture { machine, stop: Stop::Unexplained, last_correction: 0 }
}
