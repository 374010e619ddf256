//! What `efsm check` says of each mistake.
//!
//! A `.cases` file holds small broken files, each under a line `=== CODES: title` that names all of
//! its diagnostics in order. Unless the title says "whole file", a case follows `PRELUDE`.

use crate::support::efsm_with_input;
use serde_json::Value;

const PRELUDE: &str = "machine M enum Drink { tea, coffee }
input select(b: Drink) input coin(c: int in 1..=200) input vend
output Display(t: int) output Done
";

const TOPICS: [(&str, &str); 7] = [
    ("spelling", include_str!("spelling.cases")),
    ("syntax", include_str!("syntax.cases")),
    ("names", include_str!("names.cases")),
    ("types", include_str!("types.cases")),
    ("collections", include_str!("collections.cases")),
    ("shorthands", include_str!("shorthands.cases")),
    ("running", include_str!("running.cases")),
];

struct Case {
    codes: Vec<&'static str>,
    title: &'static str,
    body: &'static str,
}

impl Case {
    fn text(&self) -> String {
        if self.title.contains("whole file") {
            self.body.to_owned()
        } else {
            [PRELUDE, self.body].concat()
        }
    }
}

fn cases(topic: &'static str) -> impl Iterator<Item = Case> {
    topic.split("=== ").skip(1).map(|case| {
        let (header, body) = case.split_once('\n').unwrap();
        let (codes, title) = header.split_once(": ").unwrap();
        Case { codes: codes.split(' ').collect(), title, body }
    })
}

fn all_cases() -> impl Iterator<Item = Case> {
    TOPICS.into_iter().flat_map(|(_, topic)| cases(topic))
}

/// The diagnostics that are not a lint's.
fn diagnostics(text: &str) -> Vec<Value> {
    let ran = efsm_with_input(&["check", "--format", "json", "-"], text);
    let report: Value = serde_json::from_str(&ran.stdout).unwrap();
    assert_eq!(ran.code, i32::from(report["errors"] != 0));
    let all = report["diagnostics"].as_array().unwrap().iter();
    all.filter(|found| !found["code"].as_str().unwrap().starts_with('L')).cloned().collect()
}

fn codes(text: &str) -> Vec<String> {
    diagnostics(text).iter().map(|found| found["code"].as_str().unwrap().to_owned()).collect()
}

#[test]
fn each_mistake_is_reported_once() {
    let wrong = all_cases().map(|case| (case.title, codes(&case.text()), case.codes));
    let wrong: Vec<_> = wrong.filter(|(_, found, wanted)| found != wanted).collect();
    assert!(wrong.is_empty(), "{wrong:?}");
}

#[test]
fn messages() {
    let lints = ["L001", "L002", "L003", "L004", "L005", "L006", "L007", "L008"].join(",");
    for (name, topic) in TOPICS {
        let shown = cases(topic).map(|case| {
            let ran = efsm_with_input(&["check", "--allow", &lints, "-"], &case.text());
            let (messages, _summary) = ran.stderr.rsplit_once("checked 1 file").unwrap();
            format!("=== {}\n{}\n{messages}", case.title, case.body)
        });
        insta::assert_snapshot!(name, shown.collect::<Vec<_>>().join("\n"));
    }
}

#[test]
fn each_fix_removes_its_mistake() {
    let mut tried = 0;
    for case in all_cases() {
        let before = diagnostics(&case.text());
        for fix in before.iter().flat_map(|found| found["fixes"].as_array().unwrap()) {
            let mut text = case.text();
            for edit in fix["edits"].as_array().unwrap().iter().rev() {
                let [start, end] =
                    ["start", "end"].map(|end| edit[end]["offset"].as_u64().unwrap() as usize);
                text.replace_range(start..end, edit["text"].as_str().unwrap());
            }
            let is_left = |found: &Value| found["fixes"].as_array().unwrap().contains(fix);
            let mut after = diagnostics(&text);
            after.retain(|found| found["severity"] != "note");
            let is_next_step = case.codes == ["E403"];
            assert!(after.len() < before.len() || is_next_step, "{}:\n{text}", case.title);
            assert!(!after.iter().any(is_left), "{}:\n{text}", case.title);
            tried += 1;
        }
    }
    assert!(tried > 50, "only {tried} fixes");
}

#[test]
fn files_past_a_limit_get_one_short_error() {
    let chain = |count: usize, link: fn(usize) -> String| (1..=count).map(link).collect::<String>();
    let files = [
        format!("const a = {}1", "(".repeat(200_000)),
        format!("const a = {}1", "-".repeat(200_000)),
        format!("const a = 1{}", " + 1".repeat(200_000)),
        format!("const a = {}1", "if true then 1 else ".repeat(50_000)),
        format!(
            "fn f0() -> int = 1\n{}",
            chain(60, |n| format!("fn f{n}() -> int = f{0}() + f{0}()\n", n - 1))
        ),
        format!(
            "fn f0() -> int = 1\n{}",
            chain(5_000, |n| format!("fn f{n}() -> int = f{}()\n", n - 1))
        ),
        format!(
            "const s0 = \"x\"\n{}{}",
            chain(20, |n| format!("const s{n} = s{0} + s{0}\n", n - 1)),
            chain(99, |n| format!("const t{n} = s20\n"))
        ),
        format!("const a = {}1", "{".repeat(200_000)),
        format!("const a = {}1", "{1: [".repeat(100_000)),
        format!("const a = [1]{}", "[0]".repeat(200_000)),
        format!("const a = {}1", "~".repeat(200_000)),
        format!(
            "const q0 = [1]\n{}fn f0(q: list<int>) -> bool = len(q) < 0\n{}const slow = f10(q16)",
            chain(16, |n| format!("const q{n} = q{0} + q{0}\n", n - 1)),
            chain(10, |n| format!("fn f{n}(q: list<int>) -> bool = f{0}(q) || f{0}(q)\n", n - 1))
        ),
        format!(
            "{}initial state S {{}}\n{}from _ {{\n_ / silent\n}}",
            chain(2_000, |n| format!("input i{n}\n")),
            chain(2_000, |n| format!("state S{n} {{}}\n"))
        ),
        " ".repeat(17 << 20),
        "} ".repeat(2_000_000),
    ];
    let shown = files.map(|body| {
        let ran = efsm_with_input(&["check", "-"], &format!("machine M\n{body}"));
        assert_ne!(ran.code, 0);
        assert_eq!(ran.stderr.matches("error[E002]").count(), 1, "{}", ran.stderr);
        ran.stderr
    });
    insta::assert_snapshot!("limits", shown.join("\n"));
}

#[test]
fn a_flood_of_errors_is_cut_short() {
    for line in ["input\n", "const = ;\n", "input go\n", "\u{1b}[31m\n", "} "] {
        let found = codes(&format!("machine M\n{}", line.repeat(5_000)));
        assert!((1..=101).contains(&found.len()), "{} errors for {line:?}", found.len());
    }
}

#[test]
fn a_binary_file_is_refused() {
    let ran = efsm_with_input(&["check", "-"], "\u{7f}ELF\0\0\0");
    assert_eq!(ran.code, 2);
    insta::assert_snapshot!("encoding", ran.stderr);
}

#[test]
fn control_characters_do_not_reach_the_terminal() {
    let ran = efsm_with_input(&["check", "-"], "machine M\nsample `\u{1b}[2J\u{2028}\u{202e}`, é");
    assert_eq!(ran.code, 1);
    assert!(!ran.stderr.contains(['\u{1b}', '\u{2028}', '\u{202e}']), "{}", ran.stderr);
}

#[test]
fn json_form() {
    let text = "machine M\r\n/// 😀\r\nconst `😀` = 1 ≤ 2\r\n";
    insta::assert_snapshot!(
        "json",
        efsm_with_input(&["check", "--format", "json", "-"], text).stdout
    );
}

#[test]
fn every_code_has_a_snapshot_and_an_entry_in_the_docs() {
    let snapshots = std::fs::read_dir("tests/suite/diagnostics/snapshots").unwrap();
    let shown: String =
        snapshots.map(|file| std::fs::read_to_string(file.unwrap().path()).unwrap()).collect();
    let docs = std::fs::read_to_string("docs/diagnostics.md").unwrap();
    for code in include_str!("../../../src/lang/codes.rs").split('"').skip(1).step_by(2) {
        assert!(shown.contains(&format!("[{code}]")), "no snapshot shows {code}");
        assert!(docs.contains(&format!("| {code} |")), "the docs lack {code}");
    }
}
