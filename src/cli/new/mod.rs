//! `efsm new`: a small working project to start from.

use std::fs;
use std::path::PathBuf;

use super::{Failure, Outcome, Verdict, files};

const FILES: [(&str, &str); 3] = [
    ("interface.efsm", include_str!("interface.efsm")),
    ("model.efsm", concat!(include_str!("interface.efsm"), include_str!("states.txt"))),
    ("adapter.py", include_str!("adapter.py")),
];

const PYTHON: &str = if cfg!(windows) { "python" } else { "python3" };

/// Start a project: an interface, a model, and an adapter in Python
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  efsm new turnstile\n  efsm new .")]
pub struct Args {
    /// Where to write them. It is made if need be, and no file in it is overwritten
    folder: PathBuf,
}

pub fn run(Args { folder }: Args) -> Outcome {
    let files = FILES.map(|(name, text)| (folder.join(name), text));
    if let Some((taken, _)) = files.iter().find(|(path, _)| path.symlink_metadata().is_ok()) {
        let taken = taken.display();
        return Err(Failure::new(format_args!("{taken} already exists: name another folder")));
    }
    fs::create_dir_all(&folder).map_err(|cause| {
        Failure::new(format_args!("cannot make the folder {}: {cause}", folder.display()))
    })?;
    for (path, text) in files {
        files::write_atomically(&path, text)?;
    }
    files::print_error(&format!(
        "wrote interface.efsm, model.efsm and adapter.py in {}. There, try:
  efsm learn interface.efsm -o learnt.efsm -- {PYTHON} adapter.py
  efsm diff model.efsm learnt.efsm --ignore-start
  efsm test model.efsm -- {PYTHON} adapter.py
",
        folder.display()
    ));
    Ok(Verdict::Fine)
}
