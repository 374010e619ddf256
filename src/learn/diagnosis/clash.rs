//! Names what will not fit, and finds two observations of it that are alike but for the answer.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::hash::BuildHasher;

use crate::analysis::follow::Misfit;
use crate::learn::outcome::Learnt;
use crate::model::{InputId, Interface, Label, Output, OutputId, RegisterId, Step, Trace, Value};

/// Findings past the worst few are mostly their echoes.
const MAX_FINDINGS: usize = 3;
/// How many of a finding's steps are compared with the rest of the trace.
const MAX_CANDIDATES: usize = 200;
/// How many steps with the same input each is compared with, on either side.
const MAX_COMPARED: usize = 2000;
/// A longer common history would make no reader surer.
const MAX_HISTORY: usize = 100;
/// Most states show in the last few steps, so a clash after more than that is worth a mention.
const TELLING_HISTORY: usize = 8;

/// An answer, or one parameter of it, that the model does not predict.
#[derive(Clone, Debug)]
pub struct Unfit {
    pub subject: Subject,
    /// The steps on which the model is wrong about it. None if the model fits it only by doubtful
    /// means.
    pub misfits: usize,
    /// The steps that have it.
    pub occurrences: usize,
    /// A step that shows it.
    pub position: usize,
    pub clash: Option<Clash>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Subject {
    /// Which output an input gets.
    AnswerTo(InputId),
    Parameter(OutputId, RegisterId),
}

/// Two steps with the same input and different answers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Clash {
    pub positions: [usize; 2],
    pub likeness: Likeness,
}

impl Clash {
    /// Whether it is more than any state that is still to be found would cause.
    pub fn is_telling(&self) -> bool {
        match self.likeness {
            Likeness::OtherRegisters(history) | Likeness::Registers(history) => {
                history >= TELLING_HISTORY
            }
            Likeness::SinceRestart(_) => true,
        }
    }

    fn weakened(self) -> Clash {
        match self.likeness {
            Likeness::Registers(history) => {
                Clash { likeness: Likeness::OtherRegisters(history), ..self }
            }
            _ => self,
        }
    }
}

/// What two steps have in common besides their input. The stronger evidence is the greater.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Likeness {
    /// As `Registers`, but for the parameter's own earlier values, which it may depend on.
    OtherRegisters(usize),
    /// Every observable register, and this many steps before each. Other parameters that do not fit
    /// are left aside. A state that the learner missed could still explain it.
    Registers(usize),
    /// All inputs since a restart, which are this many. It is proof.
    SinceRestart(Reverse<usize>),
}

pub fn unfit(learnt: &Learnt) -> Vec<Unfit> {
    let steps = &learnt.trace.steps;
    let mut groups: BTreeMap<Subject, Vec<usize>> = BTreeMap::new();
    for &Misfit { position, parameter } in &learnt.misfits {
        let Step { input, output } = &steps[position];
        let subject = match (output.label(), parameter) {
            (Label::Event(output), Some(register)) => Subject::Parameter(output, register),
            _ => Subject::AnswerTo(input.id),
        };
        groups.entry(subject).or_default().push(position);
    }
    let evidence = |noisy| Evidence::new(&learnt.machine.interface, &learnt.trace, noisy);
    if groups.is_empty() {
        return evidence(BTreeSet::new()).unaided().into_iter().collect();
    }
    let noisy: BTreeSet<_> = learnt.misfits.iter().filter_map(|misfit| misfit.parameter).collect();
    let mut groups: Vec<_> = groups.into_iter().collect();
    groups.sort_by_key(|(_, positions)| Reverse(positions.len()));
    let finding = |(subject, positions): (Subject, Vec<usize>)| {
        let spread = positions.iter().step_by(positions.len().div_ceil(MAX_CANDIDATES));
        let candidates = spread.map(|position| (*position, subject));
        let others =
            noisy.iter().filter(|id| !matches!(subject, Subject::Parameter(_, own) if own == **id));
        let strict = evidence(others.copied().collect()).strongest(candidates.clone());
        let clash =
            strict.or_else(|| evidence(noisy.clone()).strongest(candidates).map(Clash::weakened));
        let occurrences = steps.iter().filter(|step| subject.occurs_in(step)).count();
        Unfit { subject, misfits: positions.len(), occurrences, position: positions[0], clash }
    };
    groups.into_iter().take(MAX_FINDINGS).map(finding).collect()
}

impl Subject {
    fn occurs_in(self, step: &Step) -> bool {
        match self {
            Subject::AnswerTo(input) => step.input.id == input,
            Subject::Parameter(output, _) => step.output.label() == Label::Event(output),
        }
    }
}

struct Evidence<'a> {
    interface: &'a Interface,
    trace: &'a Trace,
    /// Parameters that do not fit. Their values may differ between steps that are alike.
    noisy: BTreeSet<RegisterId>,
    /// Before each step, a hash of the observable registers that are not noisy.
    registers: Vec<u64>,
}

impl<'a> Evidence<'a> {
    fn new(interface: &'a Interface, trace: &'a Trace, noisy: BTreeSet<RegisterId>) -> Self {
        let mut values: Vec<Option<&Value>> = vec![None; interface.registers.len()];
        let mut stretch = 0;
        let mut registers = Vec::with_capacity(trace.steps.len());
        for (position, step) in trace.steps.iter().enumerate() {
            if trace.is_restart(position) || trace.has_gap_before(position) {
                values.fill(None);
                stretch = if trace.is_restart(position) { 0 } else { position };
            }
            // Registers that were never written are equal only where they were lost together.
            let lost_at = values.contains(&None).then_some(stretch);
            registers.push(rustc_hash::FxBuildHasher.hash_one((&values, lost_at)));
            let inputs = step.input.args.len();
            for (index, (id, value)) in interface.writes(&step.input, &step.output).enumerate() {
                if index < inputs || !noisy.contains(&id) {
                    values[id] = Some(value);
                }
            }
        }
        Evidence { interface, trace, noisy, registers }
    }

    /// A model that fits by growing a state for each counterexample has no misfits to start from.
    fn unaided(&self) -> Option<Unfit> {
        let steps = &self.trace.steps;
        let latest = (0..steps.len()).rev().take(MAX_CANDIDATES);
        let candidates = latest.flat_map(|p| self.subjects(&steps[p]).map(move |s| (p, s)));
        let clash = self.strongest(candidates).filter(Clash::is_telling)?;
        let position = clash.positions[1];
        let [a, b] = clash.positions.map(|position| &steps[position].output);
        let subject = self.subjects(&steps[position]).find(|s| self.differ(*s, a, b))?;
        let occurrences = steps.iter().filter(|step| subject.occurs_in(step)).count();
        Some(Unfit { subject, misfits: 0, occurrences, position, clash: Some(clash) })
    }

    fn subjects(&self, step: &Step) -> impl Iterator<Item = Subject> {
        let output = if let Output::Event { id, .. } = step.output { Some(id) } else { None };
        let params = output.into_iter().flat_map(|id| {
            self.interface.outputs[id]
                .params
                .iter()
                .map(move |p| Subject::Parameter(id, p.register))
        });
        [Subject::AnswerTo(step.input.id)].into_iter().chain(params)
    }

    fn strongest(&self, candidates: impl Iterator<Item = (usize, Subject)>) -> Option<Clash> {
        let clashes = candidates.flat_map(|(position, subject)| self.clashes(position, subject));
        clashes.max_by_key(|clash| (clash.likeness, Reverse(clash.positions)))
    }

    fn clashes(&self, position: usize, subject: Subject) -> impl Iterator<Item = Clash> {
        let steps = &self.trace.steps;
        let same_input = move |other: &usize| steps[*other].input == steps[position].input;
        let before = (0..position).rev().filter(same_input).take(MAX_COMPARED);
        let after = (position + 1..steps.len()).filter(same_input).take(MAX_COMPARED);
        before.chain(after).filter_map(move |other| {
            let positions = [position.min(other), position.max(other)];
            self.differ(subject, &steps[position].output, &steps[other].output).then_some(())?;
            Some(Clash { positions, likeness: self.likeness(positions)? })
        })
    }

    fn differ(&self, subject: Subject, a: &Output, b: &Output) -> bool {
        match subject {
            Subject::AnswerTo(_) => a.label() != b.label(),
            Subject::Parameter(_, register) => {
                a.label() == b.label() && self.differences(a, b).any(|id| id == register)
            }
        }
    }

    /// The parameters in which two answers with one label differ.
    fn differences(&self, a: &Output, b: &Output) -> impl Iterator<Item = RegisterId> {
        let params = match a {
            Output::Event { id, .. } => &self.interface.outputs[*id].params[..],
            Output::Silent | Output::Refused => &[],
        };
        let pairs = params.iter().zip(a.args().iter().zip(b.args()));
        pairs.filter(|(_, (a, b))| !a.matches(b)).map(|(param, _)| param.register)
    }

    fn likeness(&self, [first, second]: [usize; 2]) -> Option<Likeness> {
        let is_gap = |position: usize| self.trace.has_gap_before(position);
        let mut history = 0;
        while history < first.min(MAX_HISTORY)
            && !is_gap(first - history)
            && !is_gap(second - history)
        {
            let [a, b] = [first, second].map(|position| &self.trace.steps[position - history - 1]);
            let alike = a.input == b.input
                && a.output.label() == b.output.label()
                && self.differences(&a.output, &b.output).all(|id| self.noisy.contains(&id));
            if !alike {
                break;
            }
            if self.trace.is_restart(first - history - 1) {
                return Some(Likeness::SinceRestart(Reverse(history)));
            }
            history += 1;
        }
        (self.registers[first] == self.registers[second]).then_some(Likeness::Registers(history))
    }
}
