//! The result of a test as JUnit XML: one case for the whole, and one for each transition.

use super::reached::figures;
use super::text::{Judgement, transition_name};
use crate::analysis::conformance::{End, Expectation, Report};
use crate::model::Machine;

#[derive(Clone, Copy, PartialEq)]
enum Status {
    Passed,
    Failure,
    Error,
    Skipped,
}

pub fn document(machine: &Machine, report: &Report, judgement: &Judgement) -> String {
    let suite = escape(&machine.interface.name);
    let cases = cases(machine, report);
    let count = |status| cases.iter().filter(|case| case.1 == status).count();
    let mut xml = format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites>\n  \
         <testsuite name=\"{suite}\" tests=\"{}\" failures=\"{}\" errors=\"{}\" skipped=\"{}\">\n",
        cases.len(),
        count(Status::Failure),
        count(Status::Error),
        count(Status::Skipped),
    );
    xml += "    <properties>\n";
    for (name, value) in figures(machine, report) {
        xml += &format!("      <property name=\"{}\" value=\"{value}\"/>\n", escape(&name));
    }
    xml += "    </properties>\n";
    let headline = escape(&judgement.headline);
    let detail = match &report.end {
        End::Fault(fault) => escape(&fault.to_string()),
        _ => escape(&judgement.text),
    };
    for (position, (name, status)) in cases.iter().enumerate() {
        let body = match status {
            Status::Passed => String::new(),
            Status::Failure => format!("<failure message=\"{headline}\">{detail}</failure>"),
            Status::Error => format!("<error message=\"{headline}\">{detail}</error>"),
            Status::Skipped if position == 0 => format!("<skipped message=\"{headline}\"/>"),
            Status::Skipped => "<skipped message=\"not covered\"/>".to_owned(),
        };
        let name = escape(name);
        xml += &format!("    <testcase classname=\"{suite}\" name=\"{name}\">{body}</testcase>\n");
    }
    let left = report
        .thoroughness
        .iter()
        .flat_map(|t| [("not run", &t.not_run), ("undecided", &t.undecided)]);
    let lines = left.flat_map(|(fate, all)| {
        all.iter().map(move |m| format!("{fate}: {}\n", m.describe(machine)))
    });
    xml += &format!("    <system-out>{}</system-out>\n", escape(&lines.collect::<String>()));
    xml + "  </testsuite>\n</testsuites>\n"
}

fn cases(machine: &Machine, report: &Report) -> Vec<(String, Status)> {
    let (whole, broken) = match &report.end {
        End::Passed => (Status::Passed, None),
        End::Broken(breach) => match &breach.expectation {
            Expectation::Model(place, Some(index), _)
            | Expectation::Fresh(place, Some(index), ..) => {
                (Status::Failure, Some((place.at.state, *index)))
            }
            _ => (Status::Failure, None),
        },
        End::Fault(_) | End::ModelFailed(..) => (Status::Error, None),
        End::OutOfSteps
        | End::MutantsNotRun
        | End::Unlocated
        | End::Trapped(_)
        | End::Interrupted => (Status::Skipped, None),
    };
    let mut cases = vec![("the system conforms".to_owned(), whole)];
    for (state, counts) in report.covered.iter().enumerate() {
        for (index, count) in counts.iter().enumerate() {
            let status = match count {
                _ if broken == Some((state, index)) => Status::Failure,
                0 => Status::Skipped,
                _ => Status::Passed,
            };
            cases.push((transition_name(machine, state, index), status));
        }
    }
    cases
}

/// XML 1.0 cannot hold most control characters even as references, so they are spelt out.
fn escape(text: &str) -> String {
    let mut escaped = String::new();
    for c in text.chars() {
        match c {
            '&' => escaped += "&amp;",
            '<' => escaped += "&lt;",
            '>' => escaped += "&gt;",
            '"' => escaped += "&quot;",
            '\n' => escaped.push(c),
            '\0'..' ' | '\u{fffe}' | '\u{ffff}' => escaped.extend(c.escape_unicode()),
            _ => escaped.push(c),
        }
    }
    escaped
}
