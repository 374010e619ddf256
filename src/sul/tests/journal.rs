use std::fs;
use std::path::Path;

use super::*;
use crate::model::Trace;

fn record(journal: Journal, system: &mut dyn System, inputs: &[Input]) -> Result<(), Fault> {
    let mut system = Journalled { system, journal: Some(journal) };
    inputs.iter().try_for_each(|input| system.step(input).map(drop))?;
    system.confirm(Ending::Verdict)
}

/// Starts a journal of two steps, and gives its text.
fn begin(path: &Path) -> String {
    let machine = counter();
    let journal = Journal::create(path, &machine.interface, None).unwrap();
    record(journal, &mut Simulator::new(&machine), &[add(1), add(2)]).unwrap();
    fs::read_to_string(path).unwrap()
}

fn read(path: &Path, restart: Option<Restart>) -> Result<Trace, String> {
    let interface = counter().interface;
    Journal::resume(path, &interface, restart).map(|(_, trace)| trace).map_err(|e| e.to_string())
}

fn inputs(path: &Path) -> Result<Vec<Input>, String> {
    Ok(read(path, None)?.steps.into_iter().map(|step| step.input).collect())
}

#[test]
fn what_an_editor_adds_is_no_damage() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("journal");
    let text = begin(&path);
    let edits = [
        format!("{text}\n"),
        format!("{text} \r\n\n\t"),
        format!("{text}{{\"step\":[{{\"inp\n\n"),
        format!("\u{feff}{text}"),
        text.replace('\n', "\r\n\r\n"),
    ];
    for edited in edits {
        fs::write(&path, &edited).unwrap();
        // The second time, it reads what the first one left.
        for _ in 0..2 {
            assert_eq!(inputs(&path), Ok(vec![add(1), add(2)]), "{edited:?}");
        }
    }
    for damage in ["{\"step\":[\n\n\"resume\"\n", "notes\n"] {
        fs::write(&path, format!("{text}{damage}")).unwrap();
        assert!(inputs(&path).unwrap_err().starts_with("is damaged at line 4"));
    }
}

#[test]
fn suspect_steps_are_taken_back_but_none_of_an_earlier_run() {
    let machine = counter();
    for (suspects, kept) in [(0, 5), (2, 3), (3, 2), (9, 2)] {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("journal");
        begin(&path);
        let (journal, _) = Journal::resume(&path, &machine.interface, None).unwrap();
        record(journal, &mut OutOfStep(suspects), &[3, 4, 5].map(add)).unwrap_err();
        assert_eq!(inputs(&path), Ok((1..=kept).map(add).collect()));
    }
}

#[test]
fn a_new_journal_that_keeps_no_step_is_removed() {
    let (folder, machine) = (tempfile::tempdir().unwrap(), counter());
    let path = folder.path().join("journal");
    for (inputs, remains) in [(&[][..], false), (&[add(1)], false), (&[add(1), add(2)], true)] {
        let journal = Journal::create(&path, &machine.interface, None).unwrap();
        record(journal, &mut OutOfStep(1), inputs).unwrap_err();
        assert_eq!(path.exists(), remains);
    }
    assert_eq!(inputs(&path), Ok(vec![add(1)]));
}

#[test]
fn a_restart_is_a_gap_to_a_run_without_restarts() {
    let (folder, machine) = (tempfile::tempdir().unwrap(), counter());
    let path = folder.path().join("journal");
    let restart = Restart::add_to(&mut machine.interface.clone());
    let mut system = Restarting::new(Some(restart), || Ok(Box::new(Simulator::new(&machine))));
    let journal = Journal::create(&path, &machine.interface, Some(restart)).unwrap();
    record(journal, &mut system, &[add(1), restart.step().input, add(2)]).unwrap();
    assert_eq!(read(&path, Some(restart)).unwrap().steps[1], restart.step());
    let without = read(&path, None).unwrap();
    assert_eq!((&without.steps[1].output, without.gaps().next()), (&sum(2, 1), Some(1)));
}

#[test]
fn lists_come_back_from_a_journal() {
    let text = "machine M input add(n: int in 1..=9) output All(q: list<int>)
        initial state S { add(n) / All(q + [n]) }";
    let (folder, machine) = (tempfile::tempdir().unwrap(), compile(text).unwrap());
    let path = folder.path().join("journal");
    let journal = Journal::create(&path, &machine.interface, None).unwrap();
    record(journal, &mut Simulator::new(&machine), &[add(4), add(2)]).unwrap();
    assert!(fs::read_to_string(&path).unwrap().contains(r#"{"q":[4,2]}"#));
    let (_, trace) = Journal::resume(&path, &machine.interface, None).unwrap();
    assert_eq!(
        crate::lang::print_output(&machine.interface, &trace.steps[1].output),
        "All([4, 2])"
    );
}
