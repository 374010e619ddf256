//! Puts a diagnosis into words, claiming no more than its evidence shows.

use std::cmp::Reverse;
use std::ops::Range;

use serde::Serialize;

use crate::lang::suggest::{counted, listed};
use crate::lang::{print_output, print_step, quote_name};
use crate::learn::{Clash, Diagnosis, Learnt, Likeness, QuietChange, Subject, Trap, Unfit};
use crate::model::{InputId, Interface, Label};

/// How many steps are shown before the one that matters.
const SHOWN_BEFORE: usize = 4;

#[derive(Serialize)]
pub struct Finding {
    kind: &'static str,
    pub message: String,
    evidence: String,
    /// Stretches of the trace.
    observations: Vec<Vec<Observation>>,
    help: String,
}

#[derive(Serialize)]
struct Observation {
    /// Counted from one. A restart has the number of the step before it.
    step: usize,
    text: String,
}

impl Finding {
    pub fn render(&self) -> String {
        let mut text = format!("warning: {}\n  {}\n", self.message, self.evidence);
        let stretch = |steps: &Vec<Observation>| {
            steps.iter().map(|o| format!("    {:>7}  {}\n", o.step, o.text)).collect::<String>()
        };
        text += &self.observations.iter().map(stretch).collect::<Vec<_>>().join("  against\n");
        text + &format!("  help: {}\n", self.help)
    }
}

pub fn of(
    learnt: &Learnt,
    diagnosis: &Diagnosis,
    restart: Option<InputId>,
    is_unfinished: bool,
) -> Vec<Finding> {
    let writer = Writer { learnt, interface: &learnt.machine.interface, restart };
    // An unfinished model is wrong for want of steps, which says nothing about the system.
    let is_telling = |unfit: &&Unfit| !is_unfinished || unfit.clash.is_some_and(|c| c.is_telling());
    let quiet = diagnosis.quiet_change.iter().map(|change| writer.quiet_change(change));
    let unfit = diagnosis.unfit.iter().filter(is_telling).map(|unfit| {
        let finding = writer.unfit(unfit);
        match diagnosis.quiet_change {
            Some(_) => Finding { help: "this may follow from the first warning".into(), ..finding },
            None => finding,
        }
    });
    quiet.chain(unfit).chain(diagnosis.trap.iter().map(|trap| writer.trap(trap))).collect()
}

/// A system that changed between two runs looks like one that never returns to its old states.
pub fn begins_at_resume(learnt: &Learnt, trap: &Trap) -> bool {
    learnt.trace.has_gap_before(trap.entered_after)
}

struct Writer<'a> {
    learnt: &'a Learnt,
    interface: &'a Interface,
    restart: Option<InputId>,
}

impl Writer<'_> {
    fn unfit(&self, unfit: &Unfit) -> Finding {
        let (subject, help) = self.subject(unfit.subject);
        let message = match unfit.misfits {
            0 => format!("{subject} is not explained"),
            wrong => format!("{subject} does not fit, on {wrong} of {} steps", unfit.occurrences),
        };
        let Some(Clash { positions, likeness }) = unfit.clash else {
            return Finding {
                kind: "unexplained",
                message,
                evidence: "No two steps clash, so the limit may be the learner's. The first is:"
                    .into(),
                observations: vec![self.leading_to(unfit.position, SHOWN_BEFORE)],
                help: format!("offer a `fn` or `const` that the system may use; {help}"),
            };
        };
        let (kind, shown, evidence) = match likeness {
            Likeness::SinceRestart(Reverse(history)) => (
                "nondeterminism",
                history + 1,
                "The same inputs after a restart got different answers. \
                 The system is not deterministic, or a restart does not reset it:"
                    .to_owned(),
            ),
            Likeness::OtherRegisters(history) => (
                "unexplained",
                history.min(SHOWN_BEFORE),
                "These clash, with the same input and the same other registers.\n  \
                 It is noise, or follows from its own past by a rule that the learner did not find:"
                    .to_owned(),
            ),
            Likeness::Registers(history) => (
                "clash",
                history.min(SHOWN_BEFORE),
                format!(
                    "These clash: the same input got different answers, with the same registers{}.\n  \
                     The system is not deterministic, or remembers something that the learner \
                     did not find:",
                    match history {
                        0 => String::new(),
                        _ => format!(", after {}", counted(history, "equal step")),
                    }
                ),
            ),
        };
        let observations = positions.map(|position| self.leading_to(position, shown)).into();
        Finding { kind, message, evidence, observations, help }
    }

    /// Its name, and what to do about it if it is noise.
    fn subject(&self, subject: Subject) -> (String, String) {
        match subject {
            Subject::Parameter(output, register) => {
                let param = &self.interface.registers[register].name;
                let output = &self.interface.outputs[output].name;
                let help = format!("if it is noise, such as a time, add --ignore {output}.{param}");
                (format!("the parameter `{param}` of `{output}`"), help)
            }
            Subject::AnswerTo(input) => (
                format!("the output for `{}`", self.interface.inputs[input].name),
                "if it depends on chance or time, let the adapter retry, or give both cases one output"
                    .to_owned(),
            ),
        }
    }

    fn quiet_change(&self, change: &QuietChange) -> Finding {
        let input = &self.interface.inputs[change.suspect].name;
        let answer = if change.label == Label::Silent { "silent" } else { "refused" };
        Finding {
            kind: "quiet-change",
            message: format!("`{input}` changes something although it answers `{answer}`"),
            evidence: format!(
                "Answers that never varied in {} without it were different {} after it:",
                counted(change.usual, "step"),
                counted(change.unusual, "time"),
            ),
            observations: vec![
                self.stretch(change.without.clone()),
                self.stretch(change.with.clone()),
            ],
            help: format!(
                "`{answer}` promises that nothing changed: declare an output, such as `output Ok`, \
                 and answer with that"
            ),
        }
    }

    fn trap(&self, trap: &Trap) -> Finding {
        let states = &self.learnt.machine.states;
        let name = |state: &usize| quote_name(&states[*state].name);
        let entered = self.number(trap.entered_after);
        let opening = match begins_at_resume(self.learnt, trap) {
            true => format!("the system may have changed: from the resume at step {entered} on"),
            false => format!("the system is in a trap: from step {entered} on"),
        };
        let message = if trap.is_dead {
            let answer =
                print_output(self.interface, &self.learnt.trace.steps[trap.entered_after].output);
            format!("{opening}, every input gets {answer}")
        } else {
            format!("{opening}, it cannot get back to {}", listed(trap.lost.iter().map(name)))
        };
        let cell = |(state, input): &(usize, InputId)| {
            format!("{} in {}", quote_name(&self.interface.inputs[*input].name), name(state))
        };
        let evidence = match (&trap.untried[..], trap.is_dead) {
            ([], false) => {
                "Every input was tried before that, but could not be tested later.".to_owned()
            }
            ([], true) => "The model says nothing of what it could do before.".to_owned(),
            (untried, _) => format!(
                "Never tried, so a guess in the model: {}.",
                listed(untried.iter().map(cell))
            ),
        };
        Finding {
            kind: "trap",
            message,
            evidence,
            observations: vec![self.leading_to(trap.entered_after.saturating_sub(1), SHOWN_BEFORE)],
            help: self.way_out(trap),
        }
    }

    /// The last steps before a resume may fit the changed system too, so any trap may be a change.
    fn way_out(&self, trap: &Trap) -> String {
        let escape = "add --restart, or give the adapter an input that leads back";
        let renew = "if the system changed between the runs, start a new journal";
        match self.learnt.trace.gaps().next() {
            None => escape.to_owned(),
            _ if begins_at_resume(self.learnt, trap) => format!("{renew}; if not, {escape}"),
            _ => format!("{escape}; {renew}"),
        }
    }

    fn leading_to(&self, position: usize, before: usize) -> Vec<Observation> {
        self.stretch(position.saturating_sub(before)..position + 1)
    }

    fn stretch(&self, positions: Range<usize>) -> Vec<Observation> {
        let observation = |position: usize| {
            let step = &self.learnt.trace.steps[position];
            let is_restart = Some(step.input.id) == self.restart;
            let text =
                if is_restart { "// restart".into() } else { print_step(self.interface, step) };
            Observation { step: self.number(position), text }
        };
        positions.map(observation).collect()
    }

    fn number(&self, position: usize) -> usize {
        let steps = self.learnt.trace.steps.iter().take(position + 1);
        steps.filter(|step| Some(step.input.id) != self.restart).count()
    }
}
