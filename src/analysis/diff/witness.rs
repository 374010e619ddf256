//! Turns what the searches found into short witnesses, and replays them on the original machines.

use super::Comparer;
use super::align::Alignment;
use super::product::{Divergence, Findings, Joint};
use crate::model::{Configuration, EvalError, Input, Output, StateId};
use crate::search::shrink;

/// Steps for shortening all witnesses, and the most for any one.
const SHRINK_STEPS: usize = 3_000_000;
const SHRINK_STEPS_EACH: usize = 400_000;
/// Steps for searching the states that lie behind one divergence, and how many such searches run.
const BEHIND_STEPS: usize = 20_000;
const BEHIND_SEARCHES: usize = 20;

#[derive(Clone, Debug)]
pub struct Step {
    /// Over the common interface.
    pub input: Input,
    pub replies: [Reply; 2],
    pub differs: bool,
    /// The answers agree, but from here to the divergence the states do not correspond.
    pub is_wrong_turn: bool,
}

/// What one of the original machines does in a step.
#[derive(Clone, Debug)]
pub struct Reply {
    /// Before the step.
    pub state: StateId,
    /// Its position in that state.
    pub transition: Option<usize>,
    pub answer: Answer,
    pub after: Configuration,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Answer {
    /// Over the common interface.
    Output(Output),
    Fails(EvalError),
    /// The input is not in this machine's interface, which counts as refusing it.
    Foreign,
}

impl Answer {
    fn matches(&self, other: &Answer) -> bool {
        match (self, other) {
            (Answer::Output(a), Answer::Output(b)) => a.matches(b),
            (Answer::Fails(_), Answer::Fails(_)) | (Answer::Foreign, Answer::Foreign) => true,
            (Answer::Foreign, answer) | (answer, Answer::Foreign) => {
                *answer == Answer::Output(Output::Refused)
            }
            _ => false,
        }
    }
}

pub fn replay(alignment: &Alignment, inputs: &[Input]) -> Vec<Step> {
    let mut at = alignment.originals.map(|machine| machine.initial_configuration());
    let step = |input: &Input| {
        let replies = [0, 1].map(|side| reply(alignment, side, &mut at[side], input));
        Step {
            input: input.clone(),
            differs: !replies[0].answer.matches(&replies[1].answer),
            is_wrong_turn: false,
            replies,
        }
    };
    inputs.iter().map(step).collect()
}

fn reply(alignment: &Alignment, side: usize, at: &mut Configuration, input: &Input) -> Reply {
    let (machine, state) = (alignment.originals[side], at.state);
    let (mut transition, mut answer) = (None, Answer::Foreign);
    if let Some(input) = alignment.own_input(side, input) {
        let chosen = machine.choose(at, &input);
        transition = chosen.ok().flatten();
        answer = match chosen.and_then(|chosen| machine.fire(at, &input, chosen)) {
            Ok(output) => Answer::Output(alignment.common_output(side, &output)),
            Err(error) => Answer::Fails(error),
        };
    }
    Reply { state, transition, answer, after: at.clone() }
}

impl Comparer<'_> {
    /// From the machines' own start, for each divergence that was found after `prefix` or lies
    /// behind one. Those with fewer differences on the way come first, then the shorter.
    pub(super) fn witnesses(&self, prefix: &[Input], findings: &Findings) -> Vec<Vec<Input>> {
        let (product, initial) = (self.product, self.product.initial());
        let budget = SHRINK_STEPS_EACH.min(SHRINK_STEPS / findings.witnesses.len().max(1));
        let shortened = |(divergence, inputs): (&Divergence, &Vec<Input>)| {
            let inputs = [prefix, inputs].concat();
            let mut differences = product.divergences(&initial, &inputs).len();
            let inputs = shrink(&product.machines[0].interface, inputs, budget, |candidate| {
                let found = product.divergences(&initial, candidate);
                let ends_there = found
                    .last()
                    .is_some_and(|(i, at)| i + 1 == candidate.len() && at == divergence);
                let shows = ends_there && found.len() <= differences;
                differences = if shows { found.len() } else { differences };
                shows
            });
            (differences, inputs.len(), inputs)
        };
        let mut witnesses: Vec<_> = findings.witnesses.iter().map(shortened).collect();
        witnesses.sort();
        witnesses.into_iter().map(|(.., inputs)| inputs).collect()
    }

    /// A wrong output on the only way into some states would hide every divergence in them. So the
    /// search goes on from there, with the registers put level to leave out mere consequences.
    pub(super) fn look_behind(&mut self, start: &Joint, findings: &mut Findings) {
        let mut pending: Vec<Vec<Input>> = findings.witnesses.values().rev().cloned().collect();
        let mut searches = 0;
        while let Some(path) = pending.pop().filter(|_| searches < BEHIND_SEARCHES) {
            let mut at = self.product.after(start, &path);
            if findings.pairs.iter().any(|pair| pair[0] == at[0].state || pair[1] == at[1].state) {
                continue;
            }
            searches += 1;
            self.level(&mut at);
            let mut behind = Findings::default();
            self.product.explore(
                &at,
                self.options.scaled(BEHIND_STEPS),
                &mut self.random,
                &mut behind,
            );
            behind.witnesses.retain(|divergence, _| !findings.pairs.contains(&divergence.states));
            for (divergence, rest) in &behind.witnesses {
                let whole = [&path[..], rest].concat();
                if self.product.divergences(start, &whole).last()
                    == Some(&(whole.len() - 1, *divergence))
                {
                    findings.record(*divergence, whole.len(), || whole.clone());
                    pending.push(whole);
                }
            }
            findings.pairs.extend(behind.pairs);
        }
    }

    /// Gives the second machine the first's value of each observable register that both need.
    fn level(&self, at: &mut Joint) {
        let liveness = self.product.search.liveness(0);
        for register in 0..self.product.machines[0].interface.registers.len() {
            if liveness.is_live(at[0].state, register) {
                at[1].registers[register] = at[0].registers[register].clone();
            }
        }
    }
}
