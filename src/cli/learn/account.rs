//! What a run came to: as the model's header, as a summary for the terminal, and as JSON.
//!
//! None of it tells the time, so that the same seed gives the same bytes.

use std::path::Path;

use serde::Serialize;

use super::args::{Algorithm, Args, Oracle};
use super::findings::{self, Finding};
use crate::lang::quote_name;
use crate::lang::suggest::{counted, listed};
use crate::learn::{Diagnosis, Halt, Learnt, Stop};
use crate::model::{Machine, Step};
use crate::sul::{Fault, Restart};

const REPORT_VERSION: u32 = 1;

#[derive(Serialize)]
pub struct Account {
    version: u32,
    efsm_version: &'static str,
    machine: String,
    algorithm: Algorithm,
    oracle: Oracle,
    seed: u64,
    stop: Reason,
    /// Why the system or the journal failed, if one did.
    fault: Option<String>,
    /// The inputs that the system answered, an earlier run's included. Restarts are not steps.
    pub steps: usize,
    steps_resumed: usize,
    steps_to_last_correction: usize,
    restarts: usize,
    states: usize,
    transitions: usize,
    hidden_registers: usize,
    tested: Tested,
    mispredicted_steps: usize,
    outputs_never_seen: Vec<String>,
    ignored: Vec<String>,
    findings: Vec<Finding>,
    #[serde(skip)]
    may_have_changed: bool,
    /// The last steps, whose answers may belong to other inputs.
    #[serde(skip)]
    suspect_steps: usize,
}

#[derive(Serialize)]
struct Tested {
    /// At the end of the trace, predicted without having been learnt from.
    steps: usize,
    effort: u16,
    /// The transitions that reproduce at least one step of the trace.
    transitions_observed: usize,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
enum Reason {
    Tested,
    Trapped,
    Unexplained,
    StepBudget,
    TimeBudget,
    Interrupted,
    Fault,
    JournalFailed,
}

impl Reason {
    fn of(stop: &Stop, diagnosis: &Diagnosis) -> Self {
        match stop {
            Stop::Tested | Stop::Unexplained if diagnosis.casts_doubt() => Reason::Trapped,
            Stop::Tested => Reason::Tested,
            Stop::Unexplained => Reason::Unexplained,
            Stop::Halted(Halt::StepBudget) => Reason::StepBudget,
            Stop::Halted(Halt::TimeBudget) => Reason::TimeBudget,
            Stop::Halted(Halt::Interrupted | Halt::Fault(Fault::Interrupted)) => {
                Reason::Interrupted
            }
            Stop::Halted(Halt::Fault(Fault::Journal(_))) => Reason::JournalFailed,
            Stop::Halted(Halt::Fault(_)) => Reason::Fault,
        }
    }

    /// Whether the learner would have gone on.
    fn cuts_short(self) -> bool {
        !matches!(self, Reason::Tested | Reason::Trapped | Reason::Unexplained)
    }
}

impl Account {
    /// `machine` is the learnt one as it is written, without the restart.
    pub fn new(
        args: &Args,
        learnt: &Learnt,
        machine: &Machine,
        diagnosis: &Diagnosis,
        inherited: usize,
        restart: Option<Restart>,
    ) -> Self {
        let (trace, restart) = (&learnt.trace.steps, restart.map(|restart| restart.input));
        let real = |steps: &[Step]| match restart {
            Some(restart) => steps.iter().filter(|step| step.input.id != restart).count(),
            None => steps.len(),
        };
        let stop = Reason::of(&learnt.stop, diagnosis);
        let transitions = learnt.machine.states.iter().flat_map(|state| &state.transitions);
        let supported = transitions.zip(learnt.support.iter().flatten());
        let observed = supported.filter(|(t, steps)| **steps > 0 && Some(t.input) != restart);
        let unseen =
            learnt.unseen_outputs.iter().filter_map(|id| machine.interface.outputs.get(*id));
        Account {
            version: REPORT_VERSION,
            efsm_version: env!("CARGO_PKG_VERSION"),
            machine: machine.interface.name.clone(),
            algorithm: args.algorithm,
            oracle: args.oracle,
            seed: args.seed,
            stop,
            fault: match &learnt.stop {
                Stop::Halted(Halt::Fault(fault)) if stop != Reason::Interrupted => {
                    Some(fault.to_string())
                }
                _ => None,
            },
            steps: real(trace),
            steps_resumed: real(&trace[..inherited]),
            steps_to_last_correction: real(&trace[..learnt.last_correction.min(trace.len())]),
            restarts: trace.len() - real(trace),
            states: machine.states.len(),
            transitions: machine.states.iter().map(|state| state.transitions.len()).sum(),
            hidden_registers: machine.hidden.len(),
            tested: Tested {
                steps: real(&trace[trace.len() - learnt.steps_tested..]),
                effort: args.effort,
                transitions_observed: observed.count(),
            },
            mispredicted_steps: learnt.misfits.len(),
            outputs_never_seen: unseen.map(|output| output.name.clone()).collect(),
            ignored: args.system.ignore.clone(),
            findings: findings::of(learnt, diagnosis, restart, stop.cuts_short()),
            may_have_changed: diagnosis.trap.iter().any(|t| findings::begins_at_resume(learnt, t)),
            suspect_steps: match &learnt.stop {
                Stop::Halted(Halt::Fault(Fault::Trouble(trouble))) => trouble.suspect_steps,
                _ => 0,
            },
        }
    }

    pub fn is_conclusive(&self) -> bool {
        self.stop == Reason::Tested
    }

    /// Whether a mishap ended the run before it had anything worth an earlier model's place.
    pub fn broke_off_empty(&self) -> bool {
        let is_mishap =
            matches!(self.stop, Reason::Fault | Reason::JournalFailed | Reason::Interrupted);
        self.transitions == 0 && is_mishap
    }

    pub fn json(&self) -> String {
        format!("{:#}\n", serde_json::json!(self))
    }

    /// The comment at the top of the model. `formats::Doubts` reads it back.
    pub fn header(&self) -> String {
        let algorithm = if self.algorithm == Algorithm::Ehw { " (ehW)" } else { "" };
        let (version, seed, cost) = (self.efsm_version, self.seed, self.cost());
        let mut lines =
            vec![format!("Learnt by efsm {version}{algorithm} with seed {seed}, in {cost}.")];
        lines.extend(self.verdict());
        lines.extend(self.findings.iter().map(|finding| format!("Warning: {}.", finding.message)));
        let lines = lines.iter().flat_map(|line| line.split(['\n', '\r']));
        lines.map(|line| format!("// {line}\n")).collect::<String>() + "\n"
    }

    pub fn summary(&self, args: &Args) -> String {
        let (states, transitions) =
            (counted(self.states, "state"), counted(self.transitions, "transition"));
        let mut text: String = self.findings.iter().map(Finding::render).collect();
        text += &format!(
            "Learnt {states} and {transitions} in {}, with seed {}.\n",
            self.cost(),
            self.seed
        );
        text.extend(self.verdict().into_iter().map(|line| line + "\n"));
        if let Some(journal) = args.journal.as_ref().filter(|_| self.stop.cuts_short()) {
            text += &self.how_to_go_on(journal);
        }
        text
    }

    fn how_to_go_on(&self, journal: &Path) -> String {
        let journal = journal.display();
        match self.suspect_steps {
            // The error has its own advice.
            _ if self.stop == Reason::JournalFailed => String::new(),
            0 => format!("Every step is in {journal}: add --resume to go on.\n"),
            all if all >= self.steps => "No step can be trusted, so the journal has none.\n".into(),
            _ => format!("Every step before those is in {journal}: add --resume to go on.\n"),
        }
    }

    fn cost(&self) -> String {
        let mut text = counted(self.steps, "step");
        if self.steps_resumed > 0 {
            text += &format!(" ({} from the journal)", self.steps_resumed);
        }
        if self.restarts > 0 {
            text += &format!(" and {}", counted(self.restarts, "restart"));
        }
        text
    }

    /// Why learning stopped, and what the model is not.
    fn verdict(&self) -> Vec<String> {
        let tested = counted(self.tested.steps, "step");
        let unfinished = |cause| format!("Stopped: {cause}. This is the best model so far.");
        let mut lines = vec![match self.stop {
            Reason::Tested if self.oracle == Oracle::Perfect => {
                "Stopped: the perfect oracle, which sees inside the system, found no difference."
                    .into()
            }
            Reason::Tested => {
                format!(
                    "Stopped: the model predicted the last {tested}. That is a test, not a proof."
                )
            }
            Reason::Trapped if self.may_have_changed => {
                unfinished("the system has changed, or is in a trap")
            }
            Reason::Trapped => unfinished("the system is in a trap"),
            Reason::Unexplained => unfinished("more steps did not explain the system"),
            Reason::StepBudget => unfinished("the step budget ran out"),
            Reason::TimeBudget => unfinished("the time budget ran out"),
            Reason::Interrupted => unfinished("interrupted"),
            Reason::Fault => unfinished("the system failed"),
            Reason::JournalFailed => unfinished("the journal could not be written"),
        }];
        if self.mispredicted_steps > 0 {
            lines.push(format!(
                "It mispredicts {} of its own trace.",
                counted(self.mispredicted_steps, "step")
            ));
        }
        if !self.outputs_never_seen.is_empty() {
            let names = self.outputs_never_seen.iter().map(|name| quote_name(name));
            lines.push(format!("Outputs never seen: {}.", listed(names)));
        }
        if !self.ignored.is_empty() {
            lines.push(format!("Ignored, and written as a constant: {}.", self.ignored.join(", ")));
        }
        if self.suspect_steps > 0 {
            let steps = counted(self.suspect_steps, "step");
            lines.push(format!("The adapter was out of step: its last {steps} may be wrong."));
        }
        lines
    }
}
