//! Writing a file changes its content and nothing else, whichever command does it.
#![cfg(unix)]

use std::os::unix::fs::{MetadataExt, chown};

use crate::support::mock::assert_says;
use crate::support::{Scratch, shell};

const MODEL: &str = "machine M input a output X initial state S { a / X }";
/// Commands that write to `$OUT`, each with something that it writes.
const WRITERS: [(&str, &str); 6] = [
    ("efsm convert m.efsm --to mmd -o $OUT", "stateDiagram"),
    ("efsm learn m.efsm -o $OUT", "initial state"),
    ("efsm learn m.efsm -o /dev/null --report $OUT", "\"stop\""),
    ("efsm diff m.efsm m.efsm --no-z3 -o out.html", "</html>"),
    ("efsm test m.efsm --trace t --junit $OUT -- \"$EFSM\" serve m.efsm", "</testsuites>"),
    ("efsm test m.efsm --trace t --save-trace $OUT -- \"$EFSM\" serve m.efsm", "a / X"),
];

/// Runs each writer in a fresh folder, in the place of `WRITE`. The script prints what was written.
fn each_writer(script: &str) -> Vec<String> {
    let run = |(command, written): (&str, &str)| {
        let scratch = Scratch::new();
        scratch.write("m.efsm", MODEL);
        scratch.write("t", "a");
        let printed =
            shell(&scratch, &format!("OUT=out.html; {}", script.replace("WRITE", command)));
        assert_says(&printed, &[written]);
        printed
    };
    WRITERS.map(run).into()
}

#[test]
fn a_stream_is_added_to() {
    for (name, redirection) in
        [("stdout", ">>log"), ("stderr", "2>>log >&2"), ("fd/3", "3>>log >&3")]
    {
        let script = format!("echo old >log; ln -s /dev/{name} $OUT; WRITE {redirection}; cat log");
        assert!(each_writer(&script).iter().all(|log| log.starts_with("old\n")));
    }
}

#[test]
fn a_hard_link_is_not_split() {
    for old in ["echo", "seq 20000"] {
        let script =
            format!("{old} >twin; ln twin $OUT; WRITE >/dev/null; cmp twin $OUT; cat twin");
        assert!(each_writer(&script).iter().all(|text| !text.contains("19999")));
    }
}

#[test]
fn a_dangling_link_gets_its_file() {
    each_writer(
        "mkdir d; ln -s d/hop $OUT; ln -s new d/hop; WRITE >/dev/null; test -L $OUT; cat d/new",
    );
}

#[test]
fn a_file_that_is_read_is_not_written_under_another_name() {
    let scratch = Scratch::new();
    scratch.write("m.efsm", MODEL);
    let script = "ln m.efsm twin.html
        for verb in 'convert --to dot' learn 'diff m.efsm'; do
            efsm $verb m.efsm -o twin.html 2>/dev/null || echo $?
        done";
    assert_eq!(shell(&scratch, script), "2\n2\n2\n");
    assert_eq!(scratch.read("m.efsm"), MODEL);
}

#[test]
fn a_file_with_no_room_to_grow_is_left_as_it_was() {
    for link in ["", "ln old.svg twin;"] {
        let scratch = Scratch::new();
        scratch.write("m.efsm", MODEL);
        scratch.write("old.svg", "old");
        let script =
            format!("{link} trap '' XFSZ; ulimit -f 1; ! efsm convert m.efsm -o old.svg 2>&1");
        assert_says(&shell(&scratch, &script), &["cannot write old.svg"]);
        assert_eq!(scratch.read("old.svg"), "old");
    }
}

/// No folder is closed to root, who takes the usual way.
#[test]
fn a_file_in_a_closed_folder_is_written() {
    let scratch = Scratch::new();
    let script = "mkdir d; echo 'machine   M' >d/m.efsm; chmod 555 d; trap 'chmod 755 d' EXIT
        efsm fmt d/m.efsm; cat d/m.efsm";
    assert_eq!(shell(&scratch, script), "machine M\n");
}

#[test]
#[ignore = "needs root, to give a file away"]
fn the_owner_stays() {
    let scratch = Scratch::new();
    let path = scratch.write("m.efsm", "machine   M");
    chown(&path, Some(1234), Some(5678)).unwrap();
    assert_eq!(shell(&scratch, "efsm fmt m.efsm; cat m.efsm"), "machine M\n");
    let file = std::fs::metadata(&path).unwrap();
    assert_eq!((file.uid(), file.gid()), (1234, 5678));
}

#[test]
#[ignore = "needs Linux, and leave to make a user namespace"]
fn a_mounted_file_is_written_even_in_a_read_only_folder() {
    for mode in ["rw", "ro"] {
        let scratch = Scratch::new();
        scratch.write("outside.efsm", "machine   M");
        let script = format!(
            "mkdir d; unshare --map-root-user --mount sh -ec '
                mount -t tmpfs none d; : >d/m.efsm; mount --bind outside.efsm d/m.efsm
                mount -o remount,bind,{mode} d; \"$EFSM\" fmt d/m.efsm; ls -A d'"
        );
        assert_eq!(shell(&scratch, &script), "m.efsm\n");
        assert_eq!(scratch.read("outside.efsm"), "machine M\n");
    }
}
