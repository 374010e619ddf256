//! Black box in, model out. Nothing here can name the simulator or a source file.
//!
//! One of the `algorithms` sends inputs through a `session` and makes a conjecture. `present` turns
//! that into the model that a user sees, and `diagnosis` says why it falls short, if it does.

mod algorithms;
mod diagnosis;
mod options;
mod outcome;
mod present;
mod session;

pub use diagnosis::*;
pub use options::{Algorithm, DEFAULT_MAX_STEPS, Options, PerfectOracle, Task};
pub use outcome::{Halt, Learnt, Stop};
pub use present::rules::keep_rules;
pub use session::{Phase, Progress, Watcher};

use algorithms::{data, ehw, mealy};
use session::Session;

pub fn learn(task: Task) -> Learnt {
    let Task { interface, system, options, earlier, watcher, oracle } = task;
    let unwatched = &mut ();
    let watcher: &mut dyn Watcher = match watcher {
        Some(watcher) => watcher,
        None => unwatched,
    };
    let mut session =
        Session::new(interface, system, watcher, earlier, options.max_steps, options.restart);
    let conjecture = match options.algorithm {
        Algorithm::Ehw => ehw::learn(&mut session, options, oracle),
        Algorithm::Auto if interface.registers.is_empty() => mealy::learn(&mut session, options),
        Algorithm::Auto => data::learn(&mut session, options),
    };
    present::present(conjecture, session.into_trace())
}
