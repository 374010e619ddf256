//! Turns what the searches found into short witnesses, and replays them on the original machines.

use super::Comparer;
use super::align::Alignment;
use super::product::{Divergence, Findings, Joint};
use crate::model::{Choice, Configuration, Draws, EvalError, Input, Output, RegisterId, StateId};
use crate::search::load;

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
    /// The answer's parameters that the system chose, as the common interface numbers them.
    pub choices: Vec<(RegisterId, Choice)>,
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
        let own = [0, 1].map(|side| alignment.own_input(side, input));
        share_draws(alignment, &mut at, &own);
        let replies = [0, 1].map(|side| reply(alignment, side, &mut at[side], own[side].as_ref()));
        let [a, b] = &replies;
        let differs = !a.answer.matches(&b.answer) || a.choices != b.choices;
        Step { input: input.clone(), differs, is_wrong_turn: false, replies }
    };
    inputs.iter().map(step).collect()
}

/// The parameters that one machine is about to choose: as it numbers them, as the common interface
/// does, and how.
fn choices(
    alignment: &Alignment,
    side: usize,
    at: &Configuration,
    input: Option<&Input>,
) -> Vec<(RegisterId, RegisterId, Choice)> {
    let (machine, common) = (alignment.originals[side], &alignment.maps[side].registers);
    let chosen = input.and_then(|input| machine.choose(at, input).ok().flatten());
    let transition = machine.transition(at.state, chosen).into_iter();
    let choices = transition.flat_map(|transition| transition.choices(&machine.interface));
    choices.map(|(_, own, choice)| (own, common[own], choice)).collect()
}

/// Gives both machines the same value for a parameter that both choose, as a search does.
fn share_draws(alignment: &Alignment, at: &mut Joint, inputs: &[Option<Input>; 2]) {
    let [ours, theirs] = [0, 1].map(|i| choices(alignment, i, &at[i], inputs[i].as_ref()));
    let [a, b] = at;
    for (own, common, _) in ours {
        if let Some((other, ..)) = theirs.iter().find(|(_, same, _)| *same == common) {
            Draws::level([(&mut a.draws, own), (&mut b.draws, *other)]);
        }
    }
}

fn reply(
    alignment: &Alignment,
    side: usize,
    at: &mut Configuration,
    input: Option<&Input>,
) -> Reply {
    let (machine, state) = (alignment.originals[side], at.state);
    let chosen = choices(alignment, side, at, input).into_iter();
    let mut choices: Vec<_> = chosen.map(|(_, common, choice)| (common, choice)).collect();
    let (mut transition, mut answer) = (None, Answer::Foreign);
    if let Some(input) = input {
        let chosen = machine.choose(at, input);
        transition = chosen.ok().flatten();
        answer = match chosen.and_then(|chosen| machine.fire(at, input, chosen)) {
            Ok(output) => Answer::Output(alignment.common_output(side, &output)),
            Err(error) => Answer::Fails(error),
        };
    }
    choices.retain(|_| matches!(answer, Answer::Output(_)));
    choices.sort();
    Reply { state, transition, answer, choices, after: at.clone() }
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
            let budget = budget / (1 + load(&product.after(&initial, &inputs)));
            let must_draw_alike = differences > 1 && product.draw_alike(&initial, &inputs);
            let inputs = product.search.shrink(&initial, inputs, budget, |candidate| {
                let found = product.divergences(&initial, candidate);
                let ends_there = found
                    .last()
                    .is_some_and(|(i, at)| i + 1 == candidate.len() && at == divergence);
                let shows = ends_there
                    && found.len() <= differences
                    && (!must_draw_alike || product.draw_alike(&initial, candidate));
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
            // Once one machine has drawn more values than the other, no seed gives both the same.
            if at[0].draws != at[1].draws {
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
