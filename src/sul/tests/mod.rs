mod journal;
mod protocol;
mod wrappers;

use super::*;
use crate::lang::compile;
use crate::model::{Machine, Value};

/// Its sum tells how much it has been sent.
fn counter() -> Machine {
    let text = "machine Counter
        input add(n: int in 1..=9)
        output Sum(total: int, at: int)
        initial state S { add(n) / Sum(total := total + n, at := at + 1) }";
    compile(text).unwrap()
}

fn add(n: i64) -> Input {
    Input { id: 0, args: vec![Value::Int(n)] }
}

fn sum(total: i64, at: i64) -> Output {
    Output::Event { id: 0, args: vec![Value::Int(total), Value::Int(at)] }
}

/// Answers anything, and then turns out to have been out of step for this many steps.
struct OutOfStep(usize);

impl System for OutOfStep {
    fn step(&mut self, _: &Input) -> Result<Output, Fault> {
        Ok(Output::Silent)
    }

    fn confirm(&mut self, _: Ending) -> Result<(), Fault> {
        Err(Trouble { suspect_steps: self.0, ..Trouble::new("out of step") }.into())
    }
}
