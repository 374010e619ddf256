//! Puts a comparison into words, for the terminal and the HTML page alike.

use super::interface::SIDES;
use super::product::MAX_DIVERGENCES;
use super::{Answer, Chance, Comparison, Proof, Reach, Reply, Start, Verdict};
use crate::lang::suggest::{counted, listed, quoted};
use crate::lang::{print_input, print_output, print_signature, print_transition, quote_name};
use crate::model::{Choice, Machine, Output, StateId, TransitionId};

impl Verdict {
    pub fn word(&self) -> &'static str {
        match self {
            Verdict::Equivalent(_) => "equivalent",
            Verdict::Different { .. } => "different",
            Verdict::Unknown { .. } | Verdict::OutOfReach => "unknown",
        }
    }
}

impl Proof {
    /// For programs.
    pub fn name(self) -> &'static str {
        match self {
            Proof::Sweep => "sweep",
            Proof::Induction => "induction",
            Proof::InductionWithZ3 => "z3-induction",
            Proof::HornClauses => "z3-horn",
        }
    }
}

impl Reach {
    /// For programs.
    pub fn name(self) -> &'static str {
        match self {
            Reach::Never => "never",
            Reach::NotFound => "not-found",
            Reach::Partly => "partly",
        }
    }
}

impl Comparison {
    /// What the verdict rests on, then what else the user should know.
    pub fn summary(&self, machines: [&Machine; 2]) -> Vec<String> {
        let mut sentences = match &self.verdict {
            Verdict::Equivalent(proof) => vec![self.proved_by(*proof)],
            Verdict::Different { witnesses, complete, stopped_early } => {
                let rest = match complete {
                    _ if witnesses.len() >= MAX_DIVERGENCES => "The search stopped at that many.",
                    true => "It is proved that the machines first part nowhere else.",
                    false if *stopped_early => "There may be others, which --all looks for.",
                    false => "There may be others.",
                };
                vec![format!("Found {}. {rest}", counted(witnesses.len(), "divergence"))]
            }
            Verdict::Unknown { chance: Some(chance), .. } if *chance != Chance::Untried => {
                vec![self.about_chance(chance)]
            }
            Verdict::Unknown { open, only_failures, tried_z3, chance } => {
                let proved = "It is proved that the answers agree until one machine has a run-time \
                              error, such as an overflow, that the other has not.";
                let proved = only_failures.then(|| proved.to_owned());
                let chance = chance.iter().map(|chance| self.about_chance(chance));
                let doubts = self.doubts(machines, open, *tried_z3);
                proved.into_iter().chain(doubts).chain(chance).collect()
            }
            Verdict::OutOfReach => vec![
                "The machines are alike after some common inputs, but so are any two in a dead end."
                    .to_owned(),
            ],
        };
        sentences.extend(self.about_start(machines));
        let trouble = self.solver_trouble.iter();
        sentences.extend(
            trouble.map(|trouble| format!("z3 {trouble}, so it was left out from there on.")),
        );
        sentences
    }

    pub fn print_answer(&self, answer: &Answer) -> String {
        match answer {
            Answer::Output(output @ Output::Event { id, .. }) => {
                let (text, signature) =
                    (print_output(&self.interface, output), &self.interface.outputs[*id]);
                let namesakes = self.interface.outputs.iter().filter(|o| o.name == signature.name);
                match namesakes.count() {
                    1 => text,
                    _ => format!("{text} as {}", print_signature(&self.interface, signature)),
                }
            }
            Answer::Output(output) => print_output(&self.interface, output),
            Answer::Fails(error) => format!("error: {error}"),
            Answer::Foreign => "refused (not in its interface)".to_owned(),
        }
    }

    /// An answer, with the arguments that the system chose in it.
    pub fn print_reply(&self, reply: &Reply) -> String {
        let answer = self.print_answer(&reply.answer);
        self.print_choices(reply).map_or(answer.clone(), |choices| format!("{answer}, {choices}"))
    }

    /// Such as `where token is fresh()`.
    pub fn print_choices(&self, reply: &Reply) -> Option<String> {
        let one = |(register, choice): &(usize, Choice)| {
            let name = quote_name(&self.interface.registers[*register].name);
            format!("{name} is {}()", choice.name())
        };
        let all: Vec<String> = reply.choices.iter().map(one).collect();
        (!all.is_empty()).then(|| format!("where {}", all.join(" and ")))
    }

    fn about_chance(&self, chance: &Chance) -> String {
        match chance {
            Chance::OtherSeed(seed, inputs) => {
                let inputs = inputs.iter().map(|input| quoted(&print_input(&self.interface, input)));
                format!(
                    "The machines differ for some values of fresh() or any(), but no difference was \
                     found with those of seed 0. `efsm run --seed {seed}` shows one on these \
                     inputs: {}.",
                    inputs.collect::<Vec<_>>().join(", ")
                )
            }
            Chance::Untried => "The machines read values of fresh() or any(). A search tries only \
                                some of those, so no sweep can prove them alike."
                .to_owned(),
            Chance::UnlikeVariants => "No difference was found, but one machine's any() may give a \
                                       variant that the other's cannot."
                .to_owned(),
            Chance::InCommonInputs => {
                "No difference was found after the common inputs. But those draw a value of fresh() \
                 or any() that may be read, and nothing is known of its other values."
                    .to_owned()
            }
        }
    }

    fn proved_by(&self, proof: Proof) -> String {
        let pairs = counted(self.correspondence.len(), "pair");
        match proof {
            Proof::Sweep => format!(
                "Proved by an exhaustive sweep of {} of the two machines together.",
                counted(self.extent.configurations, "configuration")
            ),
            Proof::Induction => format!("Proved by induction over {pairs} of states."),
            Proof::InductionWithZ3 => {
                format!("Proved by induction over {pairs} of states, with z3.")
            }
            Proof::HornClauses => {
                "Proved by z3, which solved the Horn clauses of the two machines together."
                    .to_owned()
            }
        }
    }

    fn doubts(
        &self,
        machines: [&Machine; 2],
        open: &[([StateId; 2], String)],
        tried_z3: bool,
    ) -> Vec<String> {
        let mut sentences = vec![format!(
            "No difference was found in {} over {}, on runs of up to {}. That is a test, not a proof.",
            counted(self.extent.steps, "step"),
            counted(self.extent.configurations, "configuration"),
            counted(self.extent.depth, "input"),
        )];
        let place = |(states, input): &([StateId; 2], String)| {
            let [a, b] = [0, 1].map(|side| quoted(&machines[side].states[states[side]].name));
            match a == b {
                true => format!("{} in {a}", quoted(input)),
                false => format!("{} in A's {a} and B's {b}", quoted(input)),
            }
        };
        if !open.is_empty() {
            sentences.push(format!(
                "Only these could not be proved alike: {}.",
                listed(open.iter().map(place))
            ));
        }
        let sweep = "narrow the inputs' domains until a sweep can end, or raise --effort";
        sentences.push(match tried_z3 {
            _ if self.solver_trouble.is_some() => format!("To settle it, use a current z3 (pip install --upgrade z3-solver), {sweep}."),
            true => format!("z3 could not settle it either. To settle it, write those transitions alike, {sweep}."),
            false if self.declines_z3 => format!("To settle it, leave out --no-z3, {sweep}."),
            false => format!("To settle it, put z3 on the PATH (pip install z3-solver), {sweep}."),
        });
        sentences
    }

    fn about_start(&self, machines: [&Machine; 2]) -> Vec<String> {
        match &self.start {
            Start::Counted => Vec::new(),
            Start::SeemsTheOnlyDifference(length) => vec![format!(
                "Only the start seems to differ: a search found no difference after {}. Try --ignore-start.",
                counted(*length, "common input")
            )],
            Start::NoHelp { proved: true } => {
                vec!["It is proved that no common inputs make the machines equivalent.".to_owned()]
            }
            Start::NoHelp { proved: false } => vec![
                "A difference remained after every common input sequence that was tried. That is a \
                 test, not a proof."
                    .to_owned(),
            ],
            Start::Skipped { prefix, loss, .. } => {
                let inputs = counted(prefix.len(), "common input");
                let mut sentences = vec![format!(
                    "This holds after {inputs}. From their own starts, the machines differ."
                )];
                sentences.extend(loss.hides_difference.then(|| {
                    "They differ even in states that correspond, with the same values in their \
                     registers, so the start is not to blame."
                        .to_owned()
                }));
                sentences.extend((0..2).flat_map(|side| self.not_covered(side, machines[side])));
                sentences.extend((!loss.is_empty()).then(|| {
                    "To see how they differ, compare them without --ignore-start.".to_owned()
                }));
                sentences
            }
        }
    }

    fn not_covered(&self, side: usize, machine: &Machine) -> Vec<String> {
        let sentence = |reach: Reach| {
            let lost = self.out_of_reach(side).iter().filter(|(_, other)| *other == reach);
            let names: Vec<String> = lost.map(|(id, _)| describe(machine, *id)).collect();
            let (side, list) = (SIDES[side], listed(names.into_iter()));
            (!list.is_empty()).then(|| match reach {
                Reach::Never => format!("Out of reach for {side} after those inputs: {list}."),
                Reach::NotFound => format!(
                    "Perhaps out of reach for {side}, as no way there was found after those \
                     inputs: {list}. A higher --effort may find one."
                ),
                Reach::Partly => {
                    format!("Out of reach for {side} with the values on which they differ: {list}.")
                }
            })
        };
        [Reach::Never, Reach::NotFound, Reach::Partly].into_iter().filter_map(sentence).collect()
    }
}

fn describe(machine: &Machine, (id, index): TransitionId) -> String {
    let state = &machine.states[id];
    let text = print_transition(machine, id, &state.transitions[index]);
    format!("{} in {}", quoted(&text), quoted(&state.name))
}
