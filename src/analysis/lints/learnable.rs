//! The assumptions under which the ehW paper's algorithm is exact, and what it means for
//! `efsm learn` when a machine breaks one.

use std::collections::{BTreeMap, BTreeSet};

use super::guards::cell;
use super::survey::{Survey, random};
use super::{ASSUMPTIONS, At, BOUNDED, CONNECTED, CONTROL, REGISTERS, UNPREDICTED, capped};
use crate::analysis::symbolic::{Bounds, Interval};
use crate::lang::diagnostic::{Diagnostic, Severity};
use crate::lang::print_value;
use crate::lang::suggest::{counted, quoted};
use crate::model::{Domain, ExprKind, Input, Machine, Param, RegisterId, Type, Value, components};
use crate::search::{Flow, Search};

/// A register that shows this many values on the samples, with no bound in sight, is taken to grow.
const MANY_VALUES: usize = 50;
/// Values picked for a parameter that has no sample.
const PICKED_SAMPLES: usize = 2;

/// A warning for each breach, and a note on how all four assumptions stand.
pub fn assumptions(survey: &Survey) -> Vec<Diagnostic> {
    let checks = [
        ("strongly connected", Some(connectivity(survey))),
        ("observable control", Some(control(survey))),
        ("observable registers", Some(hidden_registers(survey))),
        ("bounded on the samples", growth(survey)),
    ];
    let holding =
        checks.iter().filter(|(_, found)| found.as_ref().is_some_and(Vec::is_empty)).count();
    let message = format!("{holding} of the ehW algorithm's {} assumptions hold", checks.len());
    let mut summary = Diagnostic::new(Severity::Note, ASSUMPTIONS.code, message);
    let mut findings = Vec::new();
    for (name, found) in checks {
        let standing =
            found.as_ref().map_or("not settled", |f| if f.is_empty() { "yes" } else { "no" });
        summary = summary.note(format!("{name}: {standing}"));
        findings.extend(found.into_iter().flatten());
    }
    findings.extend(unpredictable_outputs(survey));
    findings.push(summary.note(
        "the default learner relies on the first, unless it may --restart; \
         it learns many machines that break the others",
    ));
    findings
}

/// Silence would read as approval.
pub fn nothing_to_judge() -> Diagnostic {
    let message = "the file has no states, so --learnable has nothing to judge";
    Diagnostic::new(Severity::Note, ASSUMPTIONS.code, message)
}

/// One finding, at the first transition that there is no way back from.
fn connectivity(survey: &Survey) -> Vec<Diagnostic> {
    let mut trimmed = survey.machine.clone();
    for (state, index) in survey.dead.iter().rev() {
        trimmed.states[*state].transitions.remove(*index);
    }
    let component = components(&trimmed);
    let mut exits = survey
        .live()
        .filter(|((state, _), t)| component[t.reaction.target(*state)] != component[*state]);
    let Some(((source, _), exit)) = exits.next() else { return Vec::new() };
    let [from, to] =
        [source, exit.reaction.target(source)].map(|state| quoted(&trimmed.states[state].name));
    let finding = CONNECTED
        .warning("the machine is not strongly connected")
        .at(exit.origin, format!("there is no way back from {to} to {from}"))
        .note(format!("{} cannot be undone", counted(1 + exits.count(), "transition")))
        .note(
            "`efsm learn` has no reset, so it learns the part that it ends up in, and of the rest \
             only what it saw on the way; an input that restarts the system mends that",
        );
    vec![finding]
}

fn control(survey: &Survey) -> Vec<Diagnostic> {
    let (mut first, mut findings) = (BTreeMap::new(), BTreeMap::new());
    let mut reported = BTreeSet::new();
    for (position @ (state, _), transition) in survey.live() {
        let key = (state, transition.input, transition.reaction.label());
        let earlier = *first.entry(key).or_insert(transition);
        let targets = [transition, earlier].map(|t| t.reaction.target(state));
        if targets[0] != targets[1] {
            let [here, there] = targets.map(|target| quoted(&survey.machine.states[target].name));
            let finding = CONTROL
                .warning(format!("control is not observable for {}", cell(survey, position)))
                .at(transition.origin, format!("this gives the same output, but leads to {here}"))
                .at(earlier.origin, format!("this leads to {there}"))
                .note(
                    "`efsm learn` cannot see which was taken, and must infer it from later \
                     answers: it needs more steps, and may miss the rarer branch",
                );
            if reported.insert(key) {
                findings.entry(survey.lines.number(position)).or_insert(finding);
            }
        }
    }
    findings.into_values().collect()
}

fn hidden_registers(survey: &Survey) -> Vec<Diagnostic> {
    let (machine, liveness) = (survey.machine, survey.search.liveness(0));
    let matters = |id: RegisterId| {
        survey.bounds.written(id).is_some()
            && (0..machine.states.len()).any(|s| survey.reachable[s] && liveness.is_live(s, id))
    };
    let hidden = machine.registers().enumerate().skip(machine.interface.registers.len());
    let report = hidden.filter(|(id, _)| matters(*id)).map(|(_, register)| {
        REGISTERS
            .warning(format!("the register {} is not observable", quoted(&register.name)))
            .at(register.origin, "it is read, but is no input's or output's parameter")
            .note(if register.ty.is_collection() {
                "ehW can only spell its contents out as states; the default learner writes a short \
                 queue, stack or table as a row of scalar registers, and cannot learn a long one"
            } else {
                "ehW can only spell its values out as states; the default learner infers stored \
                 values, sums, counts and queues, and for other updates needs the value shown in \
                 an output whenever it changes"
            })
    });
    report.collect()
}

/// The output parameters that are chosen by the system or are lists, each where it is first given.
fn unpredictable_outputs(survey: &Survey) -> Vec<Diagnostic> {
    let (machine, mut first) = (survey.machine, BTreeMap::new());
    for (id, value) in survey.live().flat_map(|(_, t)| t.assignments(&machine.interface)) {
        let is_list =
            id < machine.interface.registers.len() && machine.register(id).ty.is_collection();
        if is_list || matches!(value.kind, ExprKind::Chosen(_)) {
            first.entry(id).or_insert((value.origin, is_list));
        }
    }
    capped(first.into_iter(), |(id, (origin, is_list))| {
        let name = &machine.register(id).name;
        let cause = if is_list {
            "the learner finds no formula for a list"
        } else {
            "the system chooses this"
        };
        UNPREDICTED
            .warning(format!("the learner cannot predict {}", quoted(name)))
            .at(origin, cause)
            .note(format!(
                "`efsm learn` leaves it unexplained; {} learns the rest, but for what depends on it",
                quoted(&format!("--ignore {name}"))
            ))
    })
}

/// What a register was seen to hold.
#[derive(Clone, Default)]
struct Seen {
    /// Of a collection, its contents: a short list of two values has many arrangements, and a bound.
    values: BTreeSet<Value>,
    most_items: usize,
}

impl Seen {
    fn add(&mut self, value: &Value) {
        let Some(collection) = value.as_collection() else {
            self.values.insert(value.clone());
            return;
        };
        if !self.is_growing() {
            self.values.extend(collection.scalars().cloned());
        }
        self.most_items = self.most_items.max(collection.len());
    }

    fn is_growing(&self) -> bool {
        self.values.len().max(self.most_items) >= MANY_VALUES
    }
}

/// None if the configurations are too many to sweep, but no register is seen to grow.
fn growth(survey: &Survey) -> Option<Vec<Diagnostic>> {
    let machine = on_samples(survey);
    let start = [machine.initial_configuration()];
    let mut seen = vec![Seen::default(); machine.start.len()];
    let (search, bounds) = (Search::new(&machine), Bounds::of(&machine, &start[0]));
    let extent = search.explore(&start, survey.effort.steps() / 3, &mut random(), |step| {
        seen.iter_mut().zip(&step.to[0].registers).for_each(|(seen, v)| seen.add(v));
        Flow::Follow
    });
    if machine.declared_types().any(Type::is_collection) {
        pump(&machine, &mut seen);
    }
    let is_open = |id: &RegisterId| {
        let ends = |span: &Interval| match (span, Interval::of_type(machine.register(*id).ty)) {
            (Interval::Between(low, high), Interval::Between(least, most)) => {
                low.ty().is_numeric() && (*low == least || *high == most)
            }
            _ => *span == Interval::Any,
        };
        bounds.written(*id).is_some_and(ends)
    };
    let open: Vec<RegisterId> = (0..machine.start.len()).filter(is_open).collect();
    if open.is_empty()
        || extent.exhaustive
        || search.sweep(&start, survey.effort.steps(), |_| Flow::Follow).exhaustive
    {
        return Some(Vec::new());
    }
    let growing = open.into_iter().filter(|id| seen[*id].is_growing());
    let findings: Vec<_> = growing.map(|id| report_growth(&machine, id, &seen[id])).collect();
    (!findings.is_empty()).then_some(findings)
}

/// Repeats each input in turn. A search spreads over a collection's arrangements, and never sees it long.
fn pump(machine: &Machine, seen: &mut [Seen]) {
    let mut at = machine.initial_configuration();
    let first = |param: &Param| match &param.domain {
        Domain::Set(values) => values.first().cloned(),
        Domain::Any | Domain::Range(..) => None,
    };
    let inputs = machine.interface.inputs.iter().enumerate().filter_map(|(id, input)| {
        Some(Input { id, args: input.params.iter().map(first).collect::<Option<_>>()? })
    });
    for input in inputs {
        for _ in 0..MANY_VALUES {
            // A step that fails changes nothing, and has a lint of its own.
            _ = machine.step(&mut at, &input);
        }
        let held = seen.iter_mut().zip(&at.registers);
        held.filter(|(_, value)| value.ty().is_collection())
            .for_each(|(seen, value)| seen.add(value));
    }
}

fn report_growth(machine: &Machine, id: RegisterId, seen: &Seen) -> Diagnostic {
    let Seen { values: seen, most_items } = seen;
    let register = machine.register(id);
    let numbers = seen.first().zip(seen.last()).filter(|_| register.ty.is_numeric());
    let span = numbers.map_or(String::new(), |(low, high)| {
        let [low, high] = [low, high].map(|value| print_value(&machine.interface, value));
        format!(", from {low} to {high}")
    });
    let evidence = match register.ty.is_collection() {
        true if *most_items >= MANY_VALUES => format!("it grew to {most_items} items"),
        true => format!("it held {} different values or more", seen.len()),
        false => format!("it took {} values{span}", seen.len()),
    };
    BOUNDED
        .warning(format!("the register {} does not seem bounded on the samples", quoted(&register.name)))
        .at(register.origin, format!("{evidence}, with no end in sight"))
        .note(
            "the paper's algorithm waits for register values to recur, and may never stop; \
             `efsm learn` generalises from the values that it saw, and cannot vouch for larger ones",
        )
}

/// The machine with each parameter's domain cut down to its samples. Where there are none, a few
/// values are picked, as the learner would.
fn on_samples(survey: &Survey) -> Machine {
    let (mut machine, mut random) = (survey.machine.clone(), random());
    let (interface, sampler) = (&survey.machine.interface, survey.search.solver().sampler());
    for (id, input) in machine.interface.inputs.iter_mut().enumerate() {
        for (index, param) in input.params.iter_mut().enumerate() {
            let samples = interface.samples.iter().filter(|sample| sample.id == id);
            let mut values: BTreeSet<Value> = samples.map(|s| s.args[index].clone()).collect();
            if values.is_empty() {
                values.extend((0..PICKED_SAMPLES).map(|_| sampler.uniform(param, &mut random)));
            }
            param.domain = Domain::Set(values.into_iter().collect());
        }
    }
    machine
}
