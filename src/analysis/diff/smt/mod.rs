//! What z3 adds: it answers induction's questions, finds invariants, and solves for witnesses.

mod formula;
mod horn;
mod paths;
mod process;
mod reply;

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

pub use horn::Reach;
pub use paths::{Goal, unroll};
pub use process::Answer;

use self::formula::{INT_PRELUDE, OTHER_PRELUDE, Writer};
use self::process::Process;
use super::induction::{Question, Scene};
use crate::model::Interface;

/// In z3's units of work, of which it does a few million a second.
const QUESTION_WORK: u64 = 1_000_000;
/// After so many questions, or so many that it could not answer, z3 is asked no more of them.
const MAX_QUESTIONS: usize = 20_000;
const MAX_UNANSWERED: usize = 8;

/// A question and its answer. A solver that takes these escapes for plain text finds satisfiable
/// questions about strings `unsat`, which would be a false proof.
const ESCAPE_PROBE: (&str, &str) = (r#"(simplify (str.len "\u{61}\u{1f600}"))"#, "2");

pub struct Z3<'a> {
    interface: &'a Interface,
    process: Process,
    /// The answers so far, by the text of the question. Large machines repeat theirs.
    answers: BTreeMap<String, Answer>,
    unanswered: usize,
    /// Whether the process has the definitions that questions need, and nothing else.
    prepared: bool,
}

impl<'a> Z3<'a> {
    /// An error says why this solver cannot be used.
    pub fn start(program: &Path, interface: &'a Interface) -> Result<Self, String> {
        let mut process = Process::start(program).map_err(|e| format!("did not start ({e})"))?;
        let (question, answer) = ESCAPE_PROBE;
        if process.ask(question).is_none_or(|reply| reply.trim() != answer) {
            let misreads = "misreads `\\u{..}` in strings, as 4.8.10 and older do";
            return Err(process.trouble.take().unwrap_or_else(|| misreads.to_owned()));
        }
        Ok(Z3 { interface, process, answers: BTreeMap::new(), unanswered: 0, prepared: false })
    }

    /// What went wrong with the process, if anything did.
    pub fn trouble(&self) -> Option<&str> {
        self.process.trouble.as_deref()
    }

    /// False only if z3 proves that it cannot happen.
    pub fn may_happen(&mut self, scene: &Scene, question: &Question) -> bool {
        let mut writer = Writer::exact(self.interface, 0);
        let formula = writer.happens(scene, question);
        let text = format!("{}(assert {formula})", declare(&writer.functions, &writer.variables));
        if let Some(answer) = self.answers.get(&text) {
            return *answer != Answer::Unsat;
        }
        if self.answers.len() >= MAX_QUESTIONS || self.unanswered >= MAX_UNANSWERED {
            return true;
        }
        let setup = match std::mem::replace(&mut self.prepared, true) {
            true => String::new(),
            false => format!("(reset)\n(set-option :rlimit 0)\n{INT_PRELUDE}{OTHER_PRELUDE}"),
        };
        let check = limited_check(QUESTION_WORK);
        let answer = self.process.check(&format!("{setup}(push)\n{text}\n{check}\n(pop)"));
        self.unanswered += usize::from(answer == Answer::Unknown);
        self.answers.insert(text, answer);
        answer != Answer::Unsat
    }

    fn check_afresh(&mut self, work: u64, script: &str) -> Answer {
        self.prepared = false;
        self.process.check(&format!("(reset)\n{script}{}", limited_check(work)))
    }
}

fn limited_check(work: u64) -> String {
    format!("(set-option :rlimit {work})\n(check-sat)\n(set-option :rlimit 0)")
}

fn declare(functions: &BTreeSet<String>, variables: &BTreeMap<String, &str>) -> String {
    let constants = variables.iter().map(|(name, sort)| format!("(declare-const {name} {sort})\n"));
    functions.iter().cloned().chain(constants).collect()
}
