//! What the path of a result stands for: a file, a file yet to be made, or an open stream.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

/// As many as Linux follows. Opening the path reports a longer chain.
const MAX_LINKS: usize = 40;

/// The path, and then each one that a link leads to, whether or not the last exists.
fn links(path: &Path) -> impl Iterator<Item = PathBuf> {
    let next = |path: &PathBuf| Some(path.parent()?.join(fs::read_link(path).ok()?));
    std::iter::successors(std::path::absolute(path).ok(), next).take(MAX_LINKS + 1)
}

/// Where the file is or will be, with no link in it. None if there is no such folder.
pub fn resolve(path: &Path) -> Option<PathBuf> {
    let last = links(path).last()?;
    let folder = last.parent()?.canonicalize().ok().filter(|folder| folder.is_dir())?;
    Some(folder.join(last.file_name()?))
}

/// The descriptor of this process that a path such as `/dev/stdout` or `/dev/fd/3` names.
pub fn descriptor(path: &Path) -> Option<i32> {
    let tables = ["/dev/fd", "/proc/self/fd"].map(|table| fs::canonicalize(table).ok());
    links(path).find_map(|link| {
        let number: u16 = link.file_name()?.to_str()?.parse().ok()?;
        let folder = link.parent()?.canonicalize().ok()?;
        tables.contains(&Some(folder)).then_some(number.into())
    })
}

/// Opening a descriptor's path would start its file afresh. A duplicate goes on where it is.
#[cfg(unix)]
pub fn duplicate(descriptor: i32) -> io::Result<File> {
    // SAFETY: `fcntl` touches no memory, and fails if the descriptor is not open.
    match unsafe { libc::fcntl(descriptor, libc::F_DUPFD_CLOEXEC, 0) } {
        -1 => Err(io::Error::last_os_error()),
        // SAFETY: the descriptor is new, so nothing else owns it.
        new => Ok(unsafe { std::os::fd::FromRawFd::from_raw_fd(new) }),
    }
}

#[cfg(not(unix))]
pub fn duplicate(_descriptor: i32) -> io::Result<File> {
    Err(io::ErrorKind::Unsupported.into())
}

/// Whether writing to one would change the other, through any kind of link or mount. A device or
/// a pipe holds nothing to lose.
pub fn is_same_file(a: &Path, b: &Path) -> bool {
    match (fs::metadata(a), fs::metadata(b)) {
        (Ok(file), _) if !file.is_file() => false,
        #[cfg(unix)]
        (Ok(a), Ok(b)) => {
            use std::os::unix::fs::MetadataExt;
            (a.dev(), a.ino()) == (b.dev(), b.ino())
        }
        _ => resolve(a).is_some_and(|a| Some(a) == resolve(b)),
    }
}
