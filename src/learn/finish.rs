//! From an algorithm's conjecture to the result that a user sees.

use super::{Conjecture, Options, Stop, naming};
use crate::model::{Machine, Trace};

pub struct Learnt {
    pub machine: Machine,
    pub stop: Stop,
    pub trace: Trace,
    pub last_correction: usize,
}

pub fn finish(conjecture: Conjecture, trace: Trace, _options: &Options) -> Learnt {
    let Conjecture { mut machine, stop, last_correction } = conjecture;
    naming::name_states(&mut machine);
    Learnt { machine, stop, trace, last_correction }
}
