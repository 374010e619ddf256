//! Learns a Mealy machine from one trace, with no reset. `docs/mealy.md` describes the method.
//!
//! The trace is a chain of positions, and the model is that chain folded. A homing sequence, as in
//! hW, says which positions are surely one state; apartness, as in L#, says which are surely not.
//! No observation is ever dropped: after a counterexample the whole trace is folded again.

mod basis;
mod conclude;
mod control;
mod coverage;
mod explore;
mod fingerprints;
mod graph;
mod guide;
mod homing;
mod learner;
mod limits;
mod oracle;
mod route;
mod table;
mod tally;
mod trace;
mod work_list;

use crate::learn::options::Options;
use crate::learn::outcome::{Conjecture, Stop};
use crate::learn::session::Session;
use crate::model::{Guard, Input, InputId, Label, Machine, Reaction, State, Transition};
use control::{Control, ControlEdge, Doubt};
use learner::Learner;

/// Learns a system whose inputs and outputs have no parameters.
pub fn learn(session: &mut Session, options: &Options) -> Conjecture {
    let alphabet: Vec<Input> = (0..session.interface.inputs.len()).map(Input::plain).collect();
    let control = learn_control(session, &alphabet, usize::MAX, options);
    let mut machine = Machine::over(session.interface.clone());
    machine.states = control.edges.iter().map(|edges| state(session, edges)).collect();
    machine.initial = control.initial;
    Conjecture { machine, stop: control.stop, last_correction: control.last_correction }
}

/// Learns how the labels of the answers depend on the inputs in `alphabet`, in at most `step_limit`
/// more steps. Steps of the trace so far are used too; those outside the alphabet count as gaps.
pub fn learn_control(
    session: &mut Session,
    alphabet: &[Input],
    step_limit: usize,
    options: &Options,
) -> Control {
    let since = session.trace().steps.len();
    continue_control(session, alphabet, since, step_limit, options)
}

/// Goes on where earlier calls stopped, with all that they knew. The first of them began when the
/// trace was `since` steps long, and nothing else has sent a step after it.
pub fn continue_control(
    session: &mut Session,
    alphabet: &[Input],
    since: usize,
    step_limit: usize,
    options: &Options,
) -> Control {
    if alphabet.is_empty() {
        let places = vec![Some(0); session.trace().steps.len() + 1];
        let edges = vec![Vec::new()];
        return Control { edges, initial: 0, places, stop: Stop::Tested, last_correction: 0 };
    }
    let mut learner = Learner::new(session, alphabet, since, step_limit, options);
    let outcome = learner.run();
    learner.conclude(outcome)
}

fn state(session: &Session, edges: &[Option<ControlEdge>]) -> State {
    let inputs = session.interface.inputs.iter().zip(edges);
    let untried: Vec<&str> =
        inputs.filter(|(_, edge)| edge.is_none()).map(|(input, _)| input.name.as_str()).collect();
    let doc = match untried[..] {
        [] => String::new(),
        _ => format!("Never tried here: {}.", untried.join(", ")),
    };
    let transitions =
        edges.iter().enumerate().filter_map(|(input, edge)| transition(input, (*edge)?));
    State { transitions: transitions.collect(), doc, ..State::default() }
}

/// A refusal needs no transition, unless there is a doubt to note.
fn transition(input: InputId, edge: ControlEdge) -> Option<Transition> {
    let reaction = match edge.label {
        Label::Event(output) => {
            Reaction::Emit { output, args: Vec::new(), updates: Vec::new(), target: edge.target }
        }
        Label::Silent => Reaction::Silent,
        Label::Refused if edge.doubt == Some(Doubt::Contradicted) => Reaction::Refused,
        Label::Refused => return None,
    };
    let note = edge.doubt.map_or("", Doubt::note).to_owned();
    Some(Transition { note, ..Transition::new(input, Guard::Always, reaction) })
}
