//! A comparison, for programs.

use serde_json::{Value, json};

use crate::analysis::diff::{Chance, Comparison, Reply, Start, Step, Verdict};
use crate::cli::files::Source;
use crate::lang::{SourceFile, print_input, print_transition};
use crate::model::StateId;

const VERSION: u32 = 1;

pub fn report(comparison: &Comparison, sources: &[Source; 2]) -> Value {
    let name = |side: usize, state: StateId| &sources[side].machine.states[state].name;
    let inputs = |steps: &[Step]| -> Value {
        steps.iter().map(|step| print_input(&comparison.interface, &step.input)).collect()
    };
    let mut report = json!({"version": VERSION, "verdict": comparison.verdict.word()});
    match &comparison.verdict {
        Verdict::Equivalent(proof) => report["proof"] = proof.name().into(),
        Verdict::Different { witnesses, complete, .. } => {
            let files = sources.each_ref().map(Source::file);
            let divergence = |steps: &Vec<Step>| {
                let last = &steps[steps.len() - 1].replies;
                let [a, b] =
                    [0, 1].map(|side| reply(comparison, &sources[side], &files[side], &last[side]));
                let earlier = steps.iter().filter(|step| step.differs).count() - 1;
                let turn = steps.iter().position(|step| step.is_wrong_turn).map(|index| index + 1);
                json!({
                    "witness": inputs(steps), "earlier_differences": earlier, "wrong_turn": turn,
                    "a": a, "b": b,
                })
            };
            report["witness"] = inputs(&witnesses[0]);
            report["divergences"] = witnesses.iter().map(divergence).collect();
            report["complete"] = (*complete).into();
        }
        Verdict::Unknown { open, chance, .. } => {
            let place = |([a, b], input): &([StateId; 2], String)| json!({"states": [name(0, *a), name(1, *b)], "input": input});
            report["open"] = open.iter().map(place).collect();
            if let Some(chance) = chance {
                report["choice"] = choice(comparison, chance);
            }
        }
        Verdict::OutOfReach => report["open"] = json!([]),
    }
    match &comparison.start {
        Start::Counted => {}
        Start::SeemsTheOnlyDifference(_) => report["suggestion"] = "--ignore-start".into(),
        Start::NoHelp { proved } => {
            report["lasting"] = if *proved { "proved" } else { "tested" }.into()
        }
        Start::Skipped { prefix, left_behind, .. } => {
            let names =
                |side: usize| left_behind[side].iter().map(|s| name(side, *s)).collect::<Vec<_>>();
            report["prefix"] = inputs(prefix);
            report["left_behind"] = json!({"a": names(0), "b": names(1)});
            let [a, b] = [0, 1].map(|side| out_of_reach(comparison, side, &sources[side]));
            report["out_of_reach"] = json!({"a": a, "b": b});
        }
    }
    let (pairs, extent) = (comparison.correspondence.iter(), comparison.extent);
    report["correspondence"] = pairs.map(|[a, b]| json!([name(0, *a), name(1, *b)])).collect();
    report["interface"] = json!(comparison.interface_differences);
    report["searched"] = json!({"steps": extent.steps, "configurations": extent.configurations, "depth": extent.depth});
    report["summary"] = json!(comparison.summary(sources.each_ref().map(|source| &source.machine)));
    report
}

fn choice(comparison: &Comparison, chance: &Chance) -> Value {
    let mut choice = json!({"reason": chance.name()});
    if let Chance::OtherSeed(seed, inputs) = chance {
        choice["seed"] = (*seed).into();
        choice["witness"] = inputs.iter().map(|i| print_input(&comparison.interface, i)).collect();
    }
    choice
}

fn out_of_reach(comparison: &Comparison, side: usize, source: &Source) -> Value {
    let (machine, file) = (&source.machine, source.file());
    let entries = comparison.out_of_reach(side).iter().map(|&((id, index), reach)| {
        let (state, transition) = (&machine.states[id], &machine.states[id].transitions[index]);
        json!({
            "state": state.name,
            "transition": print_transition(machine, id, transition),
            "line": transition.origin.span().map(|span| file.line_and_column(span.start).0),
            "reach": reach.name(),
        })
    });
    entries.collect()
}

fn reply(comparison: &Comparison, source: &Source, file: &SourceFile, reply: &Reply) -> Value {
    let state = &source.machine.states[reply.state];
    let transition = reply.transition.map(|index| &state.transitions[index]);
    let span = transition.map_or(state.origin, |transition| transition.origin).span();
    let chosen = reply.choices.iter().map(|(register, choice)| {
        (comparison.interface.registers[*register].name.as_str(), choice.name())
    });
    json!({
        "state": state.name,
        "answer": comparison.print_answer(&reply.answer),
        "chosen": Value::from_iter(chosen),
        "transition": transition.map(|t| print_transition(&source.machine, reply.state, t)),
        "line": span.map(|span| file.line_and_column(span.start).0),
    })
}
