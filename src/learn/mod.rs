//! Black box in, model out. Nothing here can name the simulator or a source file.

mod diagnosis;
mod ehw;
mod finish;
mod mealy;
mod merging;
mod naming;
mod session;
mod task;

pub use diagnosis::*;
pub use finish::Learnt;
pub use task::*;

use crate::model::{Interface, Trace};
use crate::sul::System;
use session::Session;

/// Learns `system`, going on from the steps that an `earlier` run recorded.
pub fn learn(
    interface: &Interface,
    system: &mut dyn System,
    options: &Options,
    earlier: Trace,
    watcher: &mut dyn Watcher,
    oracle: Option<&mut dyn PerfectOracle>,
) -> finish::Learnt {
    let mut session = Session::new(interface, system, watcher, earlier, options.max_steps);
    let conjecture = match options.algorithm {
        Algorithm::Ehw => ehw::learn(&mut session, options, oracle),
        Algorithm::Auto if interface.registers.is_empty() => mealy::learn(&mut session, options),
        Algorithm::Auto => merging::learn(&mut session, options),
    };
    finish::finish(conjecture, session.into_trace(), options)
}
