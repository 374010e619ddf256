use super::history::{Fate, History};
use super::*;
use crate::analysis::{diff, mutants};
use crate::lang::compile;
use crate::search::seeded;
use crate::sul::Simulator;

/// The third `turn` in a row opens it. Every other answer is the same.
const LOCK: &str = "machine M input turn input knock output Click output Open register turns: int
    initial state Shut {
      turn [turns < 2] / Click do turns := turns + 1
      turn [else] / Open do turns := 0 -> Ajar
      knock / Click do turns := 0
    }
    state Ajar { turn / Open  knock / Click -> Shut }";

fn lock() -> Machine {
    compile(LOCK).unwrap()
}

fn from_start() -> Options {
    Options {
        start: Some(lock().initial_configuration()),
        max_steps: Some(200),
        ..Options::default()
    }
}

fn run(model: &Machine, system: &Machine, options: &Options) -> Report {
    test(model, &mut Simulator::new(system), options, &mut |_| true)
}

#[test]
fn a_system_is_located_wherever_it_starts() {
    let system = Machine { initial: 1, ..lock() };
    let report = run(&lock(), &system, &Options { start: None, ..from_start() });
    assert!(matches!(report.end, End::Passed), "{:?}", report.end);
    assert!(report.not_from_start.is_some());
    assert!(report.covered.iter().flatten().all(|count| *count > 0));
    assert!(matches!(run(&lock(), &system, &from_start()).end, End::Broken(_)));
}

#[test]
fn just_the_mutants_that_differ_fail() {
    let model = lock();
    let mutants = mutants::sample(&model, 100, &mut seeded(0));
    assert!(mutants.len() >= 20);
    for mutant in &mutants {
        let verdict = diff::compare([&model, mutant], &diff::Options::default()).verdict;
        let fails = matches!(run(&model, mutant, &from_start()).end, End::Broken(_));
        assert_eq!(fails, verdict.word() == "different", "{}", crate::lang::print(mutant));
    }
}

#[test]
fn an_observer_can_end_the_test() {
    let (model, mut seen) = (lock(), 0);
    let mut observer = |_: &Step| {
        seen += 1;
        seen < 5
    };
    let report = test(&model, &mut Simulator::new(&model), &from_start(), &mut observer);
    assert!(matches!(report.end, End::Interrupted) && report.steps == 5, "{report:?}");
}

#[test]
fn a_script_is_held_against_the_system() {
    let model = lock();
    let script = [(Input::plain(0), None), (Input::plain(1), Some(Output::Silent))];
    let report = replay(&model, &mut Simulator::new(&model), &script, &from_start(), &mut |_| true);
    let End::Broken(breach) = report.end else { panic!("{report:?}") };
    assert_eq!(breach.step_number, 2);
    assert!(matches!(breach.expectation, Expectation::Script(Output::Silent)));
}

#[test]
fn a_history_kills_a_mutant_once_an_answer_shows_its_fault() {
    let (model, mutant) = (lock(), compile(&LOCK.replace("turns + 1", "turns + 2")).unwrap());
    let mask = Mask::default();
    let (mut history, mut at) = (History::new(&model, &mask), model.initial_configuration());
    let [first, second] = [(); 2].map(|()| {
        let (before, input) = (at.clone(), Input::plain(0));
        let step = Step { output: model.step(&mut at, &input).unwrap(), input };
        history.record(before, step, true);
        history.fate(&mutant, Some((0, 0)), &mut 0)
    });
    assert!(matches!(first, Fate::Astray(at) if at.registers == [Value::Int(2)]));
    assert_eq!(second, Fate::Killed);
}

#[test]
fn a_test_begins_at_any_known_configuration() {
    let (model, at) = (lock(), Configuration::new(0, vec![Value::Int(2)]));
    let system = Machine { start: at.registers.clone(), ..lock() };
    let report = run(&model, &system, &Options { start: Some(at), ..from_start() });
    assert!(matches!(report.end, End::Passed) && report.not_from_start.is_none(), "{report:?}");
}

/// A mutant that is counted as killed fails the very steps that were sent, and no other does.
#[test]
fn the_count_of_killed_mutants_is_true() {
    let model = lock();
    let liveness = crate::model::Liveness::of(&model);
    for steps in [8, 14, 200] {
        let report = run(&model, &model, &Options { max_steps: Some(steps), ..from_start() });
        let covered = crate::model::transitions(&model).map(|(id, _)| id);
        let made = covered.filter(|id| report.covered[id.0][id.1] > 0).flat_map(|id| {
            let limits = mutants::Limits::of(&model).mutants(id, &report.reach, |_| true);
            let added = mutants::additions(&model, &liveness, id, &mut seeded(0));
            [mutants::changes(&model, id, &mut seeded(0)), added, limits].concat()
        });
        let fails = |mutant: &Mutant| {
            let mut copy = model.clone();
            mutant.apply(&mut copy);
            let mut at = copy.initial_configuration();
            report
                .trace
                .iter()
                .any(|step| copy.step(&mut at, &step.input) != Ok(step.output.clone()))
        };
        assert_eq!(made.filter(fails).count(), report.thoroughness.unwrap().killed, "{steps}");
    }
}
