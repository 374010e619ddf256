//! Puts a learnt model where `-o` says, at the cost of neither it nor an earlier one.

use std::path::Path;

use super::account::Account;
use crate::cli::{Failure, destination, files, save};
use crate::lang::print_with_starts;
use crate::model::{Liveness, Machine};

/// A model that cannot be saved is printed, as it may have taken hours.
pub fn write(path: &Path, account: &Account, machine: &Machine) -> Result<(), Failure> {
    let text = account.header() + &print_learnt(machine);
    match files::is_stdout(path) {
        true => files::print(text),
        false => replace(path, account, &text).inspect_err(|_| _ = files::print(&text)),
    }
}

/// A start value that answers depend on was inferred, so it is written out even if it is the default.
fn print_learnt(machine: &Machine) -> String {
    let liveness = Liveness::of(machine);
    print_with_starts(machine, |register| liveness.is_live(machine.initial, register))
}

/// Only a model that passed its test does away with what the file held.
fn replace(path: &Path, account: &Account, text: &str) -> Result<(), Failure> {
    let name = path.display();
    if !account.is_conclusive() && holds_other_than(path, text) {
        if account.broke_off_empty() {
            let note = format!("note: {name} is left as it was, since no transition was learnt\n");
            files::print_error(&note);
            return Ok(());
        }
        let copy = save::set_aside(path).map_err(|cause| {
            files::cannot_write(path, format_args!("no copy of what it holds can be kept: {cause}"))
        })?;
        files::print_error(&format!(
            "note: this model is in doubt, so the earlier {name} is kept as {}\n",
            copy.display()
        ));
    }
    files::write_atomically(path, text)
}

fn holds_other_than(path: &Path, text: &str) -> bool {
    let has_content = path.metadata().is_ok_and(|file| file.is_file() && file.len() > 0);
    has_content
        && destination::descriptor(path).is_none()
        && !std::fs::read(path).is_ok_and(|held| held == text.as_bytes())
}
