//! A model that is in doubt says so in every format, and does away with no earlier one.

use serde_json::{Value, json};

use crate::support::mock::{self, assert_says};
use crate::support::{Scratch, efsm};

const DOUBTFUL: &str = "tests/fixtures/formats/doubtful.efsm";
const SESSION: &str = "tests/fixtures/session.efsm";
const FLIP: &str = "machine Flip input a output X output Y
    initial state S { a / X -> T } state T { a / Y -> S }";

fn convert(model: &str, options: &[&str]) -> String {
    let ran = efsm(&[&["convert", model, "--to"], options].concat());
    assert_eq!(ran.code, 0, "{}", ran.stderr);
    ran.stdout
}

#[test]
fn every_drawing_has_every_doubt_and_no_other_comment() {
    for format in ["svg", "mmd", "dot"] {
        for options in [&[format][..], &[format, "--labels=arrows"], &[format, "--labels=states"]] {
            let text = convert(DOUBTFUL, options);
            let header = ["the step budget ran out", "Outputs never seen"];
            assert_says(&text, &header);
            assert_says(&text, &["Never tried here", "is a guess", "not always", "Unexplained"]);
            assert!(!text.contains("remark"), "{text}");
        }
    }
}

#[test]
fn a_mark_stands_where_it_applies() {
    let marks = ["\"Here ?1\"", "go / Went ?2\n", "go | look / Stayed<br/>wait / Stayed ?3 ?4\n"];
    assert_says(&convert(DOUBTFUL, &["mmd"]), &marks);
    let svg = convert(DOUBTFUL, &["svg"]);
    assert_says(&svg, &[">Here ?1<", "data-transitions=\"0.0\" stroke-dasharray"]);
    assert_eq!(svg.matches("stroke-dasharray").count(), 1);
    let edge = "\"go/Went\", style=dashed, xlabel=\"in doubt: the target is a guess\"]";
    assert_says(&convert(DOUBTFUL, &["dot"]), &[edge, "\"go/Stayed\"]"]);
    let hidden = convert(DOUBTFUL, &["svg", "--hide-self-loops"]);
    assert_says(&hidden, &["3 self-loops not shown, 1 in doubt"]);
}

#[test]
fn json_has_the_doubts_as_fields() {
    let model: Value = convert(DOUBTFUL, &["json"]).parse().unwrap();
    let stopped = "Stopped: the step budget ran out. This is the best model so far.";
    assert_eq!((&model["version"], &model["doubts"][0]), (&json!(1), &json!(stopped)));
    let [here, there] = [0, 1].map(|state| &model["states"][state]);
    assert_eq!(here["doubts"], json!(["Never tried here: wait, look."]));
    assert_eq!(here["transitions"][0]["doubts"], json!(["in doubt: the target is a guess"]));
    assert_eq!([there, &there["transitions"][0]].map(|sure| sure.get("doubts")), [None; 2]);
}

#[test]
fn the_header_comes_back_from_dot() {
    let scratch = Scratch::new();
    let dot = scratch.write("m.dot", convert(DOUBTFUL, &["dot"]));
    assert_eq!(efsm(&["diff", DOUBTFUL, &dot]).code, 0);
    let model = scratch.write("m.efsm", convert(&dot, &["efsm"]));
    assert_says(&convert(&model, &["svg"]), &["the step budget ran out"]);
}

#[test]
fn what_learn_doubts_reaches_every_format_through_convert() {
    let scratch = Scratch::new();
    let path = scratch.path("m.efsm");
    assert_eq!(efsm(&["learn", SESSION, "--max-steps=1500", "-o", &path]).code, 3);
    for format in ["svg", "mmd", "dot", "json"] {
        assert_says(
            &convert(&path, &[format]),
            &["in a trap", "Never tried here", "never came back"],
        );
    }
}

#[test]
fn learn_writes_efsm_text_whatever_the_name() {
    let scratch = Scratch::new();
    let flip = scratch.write("flip.efsm", FLIP);
    let text = efsm(&["learn", &flip]).stdout;
    for name in ["m.svg", "m.mmd", "m.dot", "m.json", "m.html"] {
        let ran = efsm(&["learn", &flip, "-o", &scratch.path(name)]);
        assert_says(&ran.stderr, &["will hold .efsm text", "efsm convert"]);
        assert_eq!((ran.code, &scratch.read(name)), (0, &text));
    }
    assert_eq!(std::fs::read_dir(scratch.path("")).unwrap().count(), 6);
}

#[test]
fn a_model_that_passed_has_no_doubt_and_keeps_no_copy() {
    let scratch = Scratch::new();
    let (flip, path) = (scratch.write("flip.efsm", FLIP), scratch.write("m.efsm", "earlier"));
    for flags in [&[][..], &["--algorithm=ehw", "--oracle=perfect"]] {
        assert_eq!(efsm(&[&["learn", &flip, "-o", &path], flags].concat()).code, 0);
        assert!(!convert(&path, &["json"]).contains("doubts"));
    }
    assert_eq!(std::fs::read_dir(scratch.path("")).unwrap().count(), 2);
}

#[test]
fn however_a_run_falls_short_every_earlier_model_is_kept() {
    let scratch = Scratch::new();
    let (flip, path) = (scratch.write("flip.efsm", FLIP), scratch.write("m.efsm", "good"));
    let dying = mock::serve(|| {
        let mut answers = 0..5;
        move |_: &_| answers.next().map(|_| json!({"output": "X"}))
    });
    let runs: [(&[&str], &str); 4] = [
        (&[&flip, "--max-steps=3"], "m.old.efsm"),
        (&[&flip, "--max-time=1e-9"], "m.old-2.efsm"),
        (&[&flip, "--connect", &dying], "m.old-3.efsm"),
        (&[SESSION], "m.old-4.efsm"),
    ];
    for (args, copy) in runs {
        let earlier = scratch.read("m.efsm");
        let ran = efsm(&[&["learn", "-o", &path], args].concat());
        assert_says(&ran.stderr, &[&format!("is kept as {}", scratch.path(copy))]);
        assert_eq!(scratch.read(copy), earlier);
        assert_ne!(scratch.read("m.efsm"), earlier);
    }
    assert_eq!(scratch.read("m.old.efsm"), "good");

    scratch.write("m.efsm", "good");
    let again = || efsm(&["learn", &flip, "-o", &path, "--max-steps=3"]).stderr;
    assert_says(&again(), &["m.old.efsm"]);
    assert!(!again().contains("is kept"));
    assert_eq!(std::fs::read_dir(scratch.path("")).unwrap().count(), 6);
}
