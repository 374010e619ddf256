//! What a test in which no step failed has reached, and what it has not.

use crate::analysis::conformance::{Report, Thoroughness};
use crate::analysis::reach::Range;
use crate::lang::suggest::counted;
use crate::lang::{print_input, quote_name};
use crate::model::{Machine, Type};

const SHOWN_REGISTERS: usize = 12;
const SHOWN_MUTANTS: usize = 5;

pub fn text(machine: &Machine, report: &Report, thoroughness: &Thoroughness) -> String {
    let mut ranges: Vec<String> = ranges(machine, report).map(phrase).collect();
    if let Some(more @ 1..) = ranges.len().checked_sub(SHOWN_REGISTERS) {
        ranges.splice(SHOWN_REGISTERS.., [format!("and {more} more")]);
    }
    ranges.push(counted(thoroughness.episodes, "episode"));
    let mut text = format!("reached: {}\n{}", ranges.join("; "), mutants(machine, thoroughness));
    if let Some((error, input)) = &report.unanswerable {
        let input = super::text::clipped(print_input(&machine.interface, input));
        text += &format!(
            "note: inputs on which the model fails were not sent, such as {input}: {error}\n"
        );
    }
    text
}

/// For a machine to read: each is a name and a number.
pub fn figures(machine: &Machine, report: &Report) -> Vec<(String, String)> {
    let mut counts = vec![("steps", report.steps), ("restarts", report.restarts)];
    if let Some(thoroughness) = &report.thoroughness {
        counts.extend([
            ("episodes", thoroughness.episodes),
            ("mutants", thoroughness.mutants()),
            ("mutants.killed", thoroughness.killed),
            ("mutants.equivalent", thoroughness.equivalent),
            ("mutants.not_run", thoroughness.not_run.len()),
            ("mutants.undecided", thoroughness.undecided.len()),
        ]);
    }
    let counts = counts.into_iter().map(|(name, count)| (name.to_owned(), count.to_string()));
    let ends = ranges(machine, report).flat_map(|(name, _, Range { low, high })| {
        [("least", low), ("greatest", high)]
            .map(|(end, n)| (format!("{end}.{name}"), n.to_string()))
    });
    counts.chain(ends).collect()
}

/// What was measured, whether that is a length, and how far it went. Hidden registers come first.
fn ranges(machine: &Machine, report: &Report) -> impl Iterator<Item = (String, bool, Range)> {
    let mut ranges: Vec<_> = report.reach.registers().collect();
    ranges.sort_by_key(|(id, _)| *id < machine.interface.registers.len());
    ranges.into_iter().map(|(id, range)| {
        let (name, is_length) =
            (quote_name(&machine.register(id).name), machine.register(id).ty != Type::Int);
        (if is_length { format!("len({name})") } else { name }, is_length, range)
    })
}

fn phrase((name, is_length, Range { low, high }): (String, bool, Range)) -> String {
    if is_length || low >= 0 {
        format!("{name} up to {}", grouped(high))
    } else {
        format!("{name} from {} to {}", grouped(low), grouped(high))
    }
}

fn mutants(machine: &Machine, thoroughness: &Thoroughness) -> String {
    let Thoroughness { killed, equivalent, not_run, undecided, .. } = thoroughness;
    let mut text = format!("{killed} of {} killed", counted(thoroughness.mutants(), "mutant"));
    let left = [("not run", not_run), ("undecided", undecided)];
    let counts = [("proved equivalent", *equivalent)]
        .into_iter()
        .chain(left.map(|(fate, all)| (fate, all.len())));
    text.extend(
        counts.filter(|(_, count)| *count > 0).map(|(fate, count)| format!(", {count} {fate}")),
    );
    text += "\n";
    let lines = left.iter().flat_map(|(fate, all)| all.iter().map(move |mutant| (fate, mutant)));
    for (fate, mutant) in lines.clone().take(SHOWN_MUTANTS) {
        text += &format!("  {fate}: {}\n", mutant.describe(machine));
    }
    match lines.skip(SHOWN_MUTANTS).count() {
        0 => text,
        more => format!("{text}  and {more} more\n"),
    }
}

/// `-70,312`
fn grouped(n: i64) -> String {
    let digits = n.unsigned_abs().to_string();
    let mut text = if n < 0 { "-" } else { "" }.to_owned();
    for (position, digit) in digits.chars().enumerate() {
        if position > 0 && (digits.len() - position).is_multiple_of(3) {
            text.push(',');
        }
        text.push(digit);
    }
    text
}
