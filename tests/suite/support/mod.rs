//! Runs the built program as a user would.

#[path = "../../corpus/mod.rs"]
pub mod corpus;
pub mod mock;

pub use corpus::{files_in, models_in};
use serde_json::Value;

pub struct Ran {
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
}

pub const EFSM: &str = env!("CARGO_BIN_EXE_efsm");

pub fn efsm(args: &[&str]) -> Ran {
    efsm_with_input(args, "")
}

pub fn efsm_with_input(args: &[&str], stdin: &str) -> Ran {
    let mut command = assert_cmd::Command::new(EFSM);
    let output = command.args(args).env("NO_COLOR", "1").write_stdin(stdin).output().unwrap();
    Ran {
        code: output.status.code().expect("efsm was killed by a signal"),
        stdout: String::from_utf8_lossy(&output.stdout).into_owned(),
        stderr: String::from_utf8_lossy(&output.stderr).into_owned(),
    }
}

/// A folder that is removed at the end of the test.
pub struct Scratch(tempfile::TempDir);

impl Scratch {
    pub fn new() -> Self {
        Scratch(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> String {
        self.0.path().join(name).to_str().unwrap().to_owned()
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> String {
        let path = self.path(name);
        std::fs::write(&path, content).unwrap();
        path
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }
}

/// Objects may have gained fields, as stored formats allow. All else is equal.
#[track_caller]
pub fn assert_extends(new: &Value, old: &Value, place: &str) {
    match (new, old) {
        (Value::Object(new), Value::Object(old)) => {
            for (key, old) in old {
                let place = format!("{place}.{key}");
                assert_extends(new.get(key).expect(&place), old, &place);
            }
        }
        (Value::Array(new), Value::Array(old)) if new.len() == old.len() => {
            for (index, (new, old)) in new.iter().zip(old).enumerate() {
                assert_extends(new, old, &format!("{place}[{index}]"));
            }
        }
        _ => assert_eq!(new, old, "at {place}"),
    }
}

/// Runs a script in which `efsm` is the program. A command that fails fails the test.
#[cfg(unix)]
#[track_caller]
pub fn shell(scratch: &Scratch, script: &str) -> String {
    let script = format!("efsm() {{ \"$EFSM\" \"$@\"; }}\n{script}");
    let mut sh = assert_cmd::Command::new("sh");
    sh.args(["-ec", &script]).env("EFSM", EFSM).current_dir(scratch.path(""));
    String::from_utf8_lossy(&sh.assert().success().get_output().stdout).into_owned()
}
