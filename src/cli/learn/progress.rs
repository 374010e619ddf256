//! Follows a run: shows how it goes, and stops it on Ctrl-C or when its time is up.

use std::time::{Duration, Instant};

use indicatif::ProgressBar;

use super::Args;
use crate::cli::files;
use crate::cli::system::{is_interrupted, status_line};
use crate::lang::suggest::counted;
use crate::learn::{Halt, Phase, Progress, Watcher};

pub struct Monitor {
    line: ProgressBar,
    began: Instant,
    max_time: Option<Duration>,
    explains: bool,
}

impl Monitor {
    pub fn new(args: &Args) -> Self {
        let line = status_line(!args.explain).with_prefix("starting");
        Monitor { line, began: Instant::now(), max_time: args.max_time, explains: args.explain }
    }
}

impl Watcher for Monitor {
    fn halt(&mut self) -> Option<Halt> {
        if is_interrupted() {
            return Some(Halt::Interrupted);
        }
        self.max_time.filter(|limit| self.began.elapsed() >= *limit).map(|_| Halt::TimeBudget)
    }

    fn stepped(&mut self, steps_sent: usize) {
        if !self.line.is_hidden() {
            self.line.set_position(steps_sent as u64);
        }
    }

    fn progress(&mut self, progress: Progress) {
        if self.line.is_hidden() {
            return;
        }
        self.line.set_prefix(match progress.phase {
            Phase::Exploring => "exploring",
            Phase::Generalising => "generalising",
            Phase::Testing => "testing",
        });
        let goals = counted(progress.open_goals, "open test goal");
        self.line.set_message(format!("{}, {goals}", counted(progress.states, "state")));
    }

    fn wants_explanation(&self) -> bool {
        self.explains
    }

    fn explain(&mut self, line: &str) {
        files::print_error(&format!("{line}\n"));
    }
}
