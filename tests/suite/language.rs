//! `efsm check`, `efsm fmt` and `efsm run`, as a user meets them.

use std::io::{BufRead, BufReader, Write};
use std::process::{Command, Stdio};

use crate::support::{EFSM, Scratch, efsm, efsm_with_input};

const DRINKS: &str = "examples/models/drinks.efsm";
const GREETER: &str = "machine Grüße // café

input hello

output Said(text: string)

initial state Ready {
  hello / Said(text := \"½ €\")
}
";

/// One text, as editors and shells save it.
fn as_saved(text: &str) -> Vec<(&'static str, Vec<u8>)> {
    let with_bom = format!("\u{feff}{text}");
    vec![
        ("UTF-8", text.into()),
        ("UTF-8 with a BOM", with_bom.clone().into()),
        (
            "UTF-16LE",
            with_bom.replace('\n', "\r\n").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        ),
        ("UTF-16BE", with_bom.encode_utf16().flat_map(u16::to_be_bytes).collect()),
        ("UTF-16LE without a BOM", text.encode_utf16().flat_map(u16::to_le_bytes).collect()),
        ("Windows-1252", encoding_rs::WINDOWS_1252.encode(text).0.into()),
        ("CRLF", text.replace('\n', "\r\n").into()),
    ]
}

#[test]
fn models_and_traces_read_the_same_however_they_were_saved() {
    let scratch = Scratch::new();
    let trace = "hello / Said(\"½ €\")\n";
    let odd = |text: &str| {
        [
            ("tabs", text.replace(' ', "\t").replace("½\t", "½ ").into()),
            ("CR", text.replace('\n', "\r").into()),
            ("no last newline", text.trim_end().into()),
        ]
    };
    let [models, traces] = [GREETER, trace].map(|text| [as_saved(text), odd(text).into()].concat());
    for ((how, model), (_, saved_trace)) in models.into_iter().zip(traces) {
        let ran =
            efsm(&["run", &scratch.write("a.efsm", model), &scratch.write("a.trace", saved_trace)]);
        assert_eq!((ran.code, ran.stdout.as_str()), (0, trace), "{how}: {}", ran.stderr);
    }
}

#[test]
fn dot_files_read_the_same_however_they_were_saved() {
    let scratch = Scratch::new();
    let dot = "// A comment ends with its line.\ndigraph G {\n__start0 -> a\na -> a [label=\"grüß / €\"]\n}\n";
    for (how, bytes) in [as_saved(dot), vec![("CR", dot.replace('\n', "\r").into())]].concat() {
        let ran = efsm_with_input(&["run", &scratch.write("a.dot", bytes)], "grüß");
        assert_eq!(ran.stdout, "grüß / `€`\n", "{how}: {}", ran.stderr);
    }
}

#[test]
fn a_guessed_code_page_gets_one_warning() {
    let scratch = Scratch::new();
    for (how, bytes) in as_saved(GREETER) {
        let ran = efsm(&["check", &scratch.write("a.efsm", bytes)]);
        assert_eq!(ran.stderr.contains("If \"Grüße\" is not"), how == "Windows-1252", "{how}");
    }
    let trace = scratch.write("a.trace", b"vend // caf\xe9\n".repeat(2_000));
    assert_eq!(efsm(&["run", DRINKS, &trace]).stderr.lines().count(), 1);
}

#[test]
fn a_dot_file_of_too_many_words_is_refused() {
    let scratch = Scratch::new();
    let ran = efsm(&[
        "check",
        &scratch.write("a.dot", format!("digraph {{{}}}", "a ".repeat(2_000_000))),
    ]);
    assert!(ran.code == 1 && ran.stderr.contains("[dot-limit]"), "{}", ran.stderr);
}

#[test]
fn an_error_is_at_the_same_place_however_the_file_was_saved() {
    let scratch = Scratch::new();
    for (how, bytes) in as_saved(&GREETER.replace("€\")", "€\") -> Gone")) {
        let ran = efsm(&["check", &scratch.write("a.efsm", bytes)]);
        assert!(ran.stderr.contains("a.efsm:8:34 ]"), "{how}: {}", ran.stderr);
    }
}

#[test]
fn fmt_keeps_the_encoding_and_the_line_ends() {
    let scratch = Scratch::new();
    for ((how, messy), (_, tidy)) in
        as_saved(&GREETER.replace(" / ", "/")).into_iter().zip(as_saved(GREETER))
    {
        let path = scratch.write("a.efsm", &messy);
        let checked = efsm(&["fmt", "--check", &path]);
        assert_eq!(
            (checked.code, checked.stdout),
            (1, format!("{path}:8: not formatted\n")),
            "{how}"
        );
        assert_eq!(std::fs::read(&path).unwrap(), messy, "{how}");
        assert_eq!(efsm(&["fmt", &path]).code, 0);
        assert_eq!(std::fs::read(&path).unwrap(), tidy, "{how}");
    }
}

#[test]
fn fmt_leaves_a_broken_file_alone_and_goes_on() {
    let scratch = Scratch::new();
    let (broken, sound) =
        (scratch.write("a.efsm", "machine   ("), scratch.write("b.efsm", "machine   B"));
    assert_eq!(efsm(&["fmt", &broken, &sound]).code, 1);
    assert_eq!([scratch.read("a.efsm"), scratch.read("b.efsm")], ["machine   (", "machine B\n"]);
}

#[cfg(unix)]
#[test]
fn fmt_keeps_links_and_permissions() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let scratch = Scratch::new();
    let (file, link) = (scratch.write("a.efsm", "machine   A"), scratch.path("link.efsm"));
    std::fs::set_permissions(&file, PermissionsExt::from_mode(0o640)).unwrap();
    symlink(&file, &link).unwrap();
    assert_eq!(efsm(&["fmt", &link]).code, 0);
    assert_eq!(scratch.read("a.efsm"), "machine A\n");
    assert_eq!(std::fs::metadata(&file).unwrap().permissions().mode() & 0o777, 0o640);
}

#[test]
fn an_unreadable_file_is_exit_2_and_the_others_are_still_checked() {
    let ran = efsm(&["check", "no-such.efsm", DRINKS]);
    assert_eq!(ran.code, 2);
    assert!(
        ran.stderr.contains("cannot read no-such.efsm") && ran.stderr.contains("1 test passed")
    );
}

#[test]
fn lints_can_be_denied_and_allowed() {
    let check = |flags: &[&str]| {
        let ran = efsm_with_input(
            &[&["check", "-"], flags].concat(),
            &format!("{GREETER}const spare = 1"),
        );
        (ran.code, ran.stderr.contains("[L007]"))
    };
    assert_eq!(check(&[]), (0, true));
    assert_eq!(check(&["--deny", "unused"]), (1, true));
    assert_eq!(check(&["--deny", "warnings"]), (1, true));
    assert_eq!(check(&["--deny", "warnings", "--allow", "L007"]), (0, false));
    assert_eq!(check(&["--allow", "no-such-lint"]), (2, false));
}

#[test]
fn run_prints_a_trace_that_it_accepts_again() {
    let ran = efsm_with_input(
        &["run", "--show-state", DRINKS],
        "vend\n\n// pay\nselect(tea)\ncoin(2 * 25)",
    );
    let expected = "vend / refused // state Idle, b = tea, c = 0, t = 0, p = 0
select(tea) / Beverage(tea, 0, 100) // state Paying, b = tea, c = 0, t = 0, p = 100
coin(50) / Display(50) // state Paying, b = tea, c = 50, t = 50, p = 100
";
    assert_eq!((ran.code, ran.stdout.as_str()), (0, expected));
    assert_eq!(efsm_with_input(&["run", DRINKS], expected).code, 0);
}

#[test]
fn run_checks_the_outputs_that_are_given() {
    let ran =
        efsm_with_input(&["run", DRINKS], "select(tea)\ncoin(50) / Display(5)\nvend / refused\n");
    assert_eq!((ran.code, ran.stdout.lines().count()), (1, 3));
    for part in [
        "expected `Display(5)`, got `Display(50)`",
        "<stdin>:2:12",
        "drinks.efsm:22:3",
        "1 later step",
    ] {
        assert!(ran.stderr.contains(part), "{}", ran.stderr);
    }
}

#[test]
fn run_asks_for_one_step_a_line() {
    for line in ["coin(50), vend", "coin(50) vend", "vend; vend", "vend / refused, `coin`(50)"] {
        let ran = efsm_with_input(&["run", DRINKS], line);
        assert_eq!((ran.code, ran.stderr.matches("error").count()), (2, 1), "{}", ran.stderr);
        assert!(ran.stderr.contains("one step a line"), "{}", ran.stderr);
    }
    let slip = efsm_with_input(&["run", DRINKS], "coin(50) Display(50)");
    assert!(slip.stderr.contains("add `/`"), "{}", slip.stderr);
}

#[test]
fn run_stops_at_an_input_outside_its_domain() {
    let ran =
        efsm_with_input(&["run", DRINKS], &format!("{}coin(7)\nvend\n", "vend\n".repeat(5_000)));
    assert_eq!((ran.code, ran.stdout.lines().count()), (2, 5_000));
    for part in ["`7` is outside the domain of `c`", "<stdin>:5001:6", "5001 │ coin(7)"] {
        assert!(ran.stderr.contains(part), "{}", ran.stderr);
    }
}

#[test]
fn a_run_time_error_points_at_the_expression() {
    let scratch = Scratch::new();
    let model = "machine M input put(n: int) output Got(q: int)\ninitial state A { put(n) / Got(q := 1 + 10 / n) }";
    let ran =
        efsm_with_input(&["run", &scratch.write("m.efsm", model)], "put(5)\nput(0)\nput(1)\n");
    assert_eq!((ran.code, ran.stdout.as_str()), (2, "put(5) / Got(3)\n"));
    for part in ["division by zero", "m.efsm:2:41", "<stdin>:2:1", "n = 5, q = 3"] {
        assert!(ran.stderr.contains(part), "{}", ran.stderr);
    }
}

#[test]
fn run_needs_a_sound_model_with_states() {
    let scratch = Scratch::new();
    for (model, cause) in
        [("machine M input go", "is an interface"), ("machine M input", "expected a name")]
    {
        let ran = efsm(&["run", &scratch.write("m.efsm", model)]);
        assert!(ran.code == 2 && ran.stderr.contains(cause), "{}", ran.stderr);
    }
}

#[test]
fn run_answers_each_line_at_once_and_ends_when_its_reader_does() {
    let mut command = Command::new(EFSM);
    let mut process =
        command.args(["run", DRINKS]).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let (mut stdin, mut answer) = (process.stdin.take().unwrap(), String::new());
    writeln!(stdin, "vend").unwrap();
    BufReader::new(process.stdout.take().unwrap()).read_line(&mut answer).unwrap();
    assert_eq!(answer, "vend / refused\n");
    while writeln!(stdin, "vend").is_ok() {}
    assert_eq!(process.wait().unwrap().code(), Some(0));
}
