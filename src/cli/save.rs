//! Writes a file so that nothing is lost, and only its content changes.
//!
//! A finished draft takes the file's place in one step. Where a draft cannot be the same file to
//! its users, or cannot be put there, the file is overwritten in place.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use super::destination;

pub fn write(path: &Path, content: &[u8]) -> io::Result<()> {
    match Target::of(path)? {
        Target::Stream(mut stream) => stream.write_all(content),
        Target::Special => fs::write(path, content),
        Target::New(path) => finish(draft_for(&path)?, &path, content),
        Target::Existing(path, file) if is_more_than_its_name(&file) => {
            overwrite(file, &path, content)
        }
        Target::Existing(path, file) => match replace(&file, &path, content) {
            Err(error) if forbids_drafts(&error) => overwrite(file, &path, content),
            outcome => outcome,
        },
    }
}

/// Finds out whether [`write`] would be refused, and changes nothing.
pub fn check(path: &Path) -> io::Result<()> {
    match Target::of(path)? {
        Target::New(path) => draft_for(&path).map(drop),
        _ => Ok(()),
    }
}

enum Target {
    Stream(File),
    /// A device or a named pipe.
    Special,
    New(PathBuf),
    Existing(PathBuf, File),
}

impl Target {
    fn of(path: &Path) -> io::Result<Self> {
        if let Some(descriptor) = destination::descriptor(path) {
            return destination::duplicate(descriptor).map(Target::Stream);
        }
        let resolved =
            || destination::resolve(path).ok_or(io::Error::other("its folder does not exist"));
        match fs::metadata(path) {
            Ok(found) if found.is_dir() => Err(io::Error::other("it is a folder")),
            Ok(found) if !found.is_file() => Ok(Target::Special),
            Ok(found) if found.permissions().readonly() => {
                Err(io::Error::new(ErrorKind::PermissionDenied, "the file is read-only"))
            }
            Ok(_) => Ok(Target::Existing(resolved()?, File::options().write(true).open(path)?)),
            Err(error)
                if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) =>
            {
                resolved().map(Target::New)
            }
            Err(error) => Err(error),
        }
    }
}

fn draft_for(path: &Path) -> io::Result<NamedTempFile> {
    // Opened as any new file is, and not with the private mode of a temporary one.
    let create = |path: &Path| File::create_new(path);
    tempfile::Builder::new().prefix(".efsm").make_in(path.parent().unwrap_or(path), create)
}

fn replace(old: &File, path: &Path, content: &[u8]) -> io::Result<()> {
    let (draft, old) = (draft_for(path)?, old.metadata()?);
    #[cfg(unix)]
    {
        use std::os::unix::fs::{MetadataExt, fchown};
        let new = draft.as_file().metadata()?;
        if (new.uid(), new.gid()) != (old.uid(), old.gid()) {
            fchown(draft.as_file(), Some(old.uid()), Some(old.gid()))
                .map_err(|_| ErrorKind::PermissionDenied)?;
        }
    }
    draft.as_file().set_permissions(old.permissions())?;
    finish(draft, path, content)
}

fn finish(mut draft: NamedTempFile, path: &Path, content: &[u8]) -> io::Result<()> {
    draft.as_file_mut().write_all(content)?;
    draft.as_file().sync_all()?;
    draft.persist(path).map(drop).map_err(|failed| failed.error)
}

/// A closed folder, another's file, or a mount point. A full disk is none of them.
fn forbids_drafts(error: &io::Error) -> bool {
    use ErrorKind::{CrossesDevices, PermissionDenied, ReadOnlyFilesystem, ResourceBusy};
    matches!(error.kind(), PermissionDenied | ReadOnlyFilesystem | ResourceBusy | CrossesDevices)
}

/// Whether a new file under its name would split hard links, or drop an access list or a tag.
#[cfg(unix)]
fn is_more_than_its_name(file: &File) -> bool {
    use std::os::unix::fs::MetadataExt;
    file.metadata().is_ok_and(|metadata| metadata.nlink() > 1) || has_attributes(file)
}

#[cfg(not(unix))]
fn is_more_than_its_name(_file: &File) -> bool {
    false
}

#[cfg(target_os = "linux")]
fn has_attributes(file: &File) -> bool {
    /// Linux's `XATTR_LIST_MAX`.
    const MAX_BYTES: usize = 64 << 10;
    let (descriptor, mut names) = (std::os::fd::AsRawFd::as_raw_fd(file), vec![0_u8; MAX_BYTES]);
    // SAFETY: the buffer has the length that is given.
    let length = unsafe { libc::flistxattr(descriptor, names.as_mut_ptr().cast(), names.len()) };
    names.truncate(length.try_into().unwrap_or(0));
    // The system labels a draft as it labels every file.
    names.split(|byte| *byte == 0).any(|name| !name.is_empty() && !name.starts_with(b"security."))
}

#[cfg(all(unix, not(target_os = "linux")))]
fn has_attributes(_file: &File) -> bool {
    false
}

/// The file grows first, so that a full disk stops the write before an old byte has changed. A
/// spare copy, where there is room for one, outlives any later failure or crash.
fn overwrite(mut file: File, path: &Path, content: &[u8]) -> io::Result<()> {
    let spare = spare_copy(path);
    let old_length = file.seek(SeekFrom::End(0))?;
    let (head, tail) = content.split_at(old_length.min(content.len() as u64) as usize);
    if let Err(error) = file.write_all(tail).and_then(|()| file.sync_data()) {
        file.set_len(old_length)?;
        return Err(error);
    }
    let mut rewrite = || {
        file.rewind()?;
        file.write_all(head)?;
        file.set_len(content.len() as u64)?;
        file.sync_all()
    };
    rewrite().map_err(|error| match spare.and_then(kept) {
        Ok(spare) => io::Error::other(format!("{error}; what it held is in {}", spare.display())),
        Err(_) => error,
    })
}

fn spare_copy(path: &Path) -> io::Result<NamedTempFile> {
    let mut ending = std::ffi::OsString::from("-");
    ending.extend(path.file_name());
    let mut copy = tempfile::Builder::new().prefix("efsm-old-").suffix(&ending).tempfile()?;
    io::copy(&mut File::open(path)?, &mut copy)?;
    copy.as_file().sync_all()?;
    Ok(copy)
}

fn kept(file: NamedTempFile) -> io::Result<PathBuf> {
    Ok(file.into_temp_path().keep()?)
}

/// Copies `a.efsm` to `a.old.efsm`, or to the first of `a.old-2.efsm` and so on that is free or
/// already holds the same. If the folder takes no file, the copy goes among the temporary ones.
pub fn set_aside(path: &Path) -> io::Result<PathBuf> {
    copy_beside(path).or_else(|_| spare_copy(path).and_then(kept))
}

fn copy_beside(path: &Path) -> io::Result<PathBuf> {
    let content = fs::read(path)?;
    let name = |number: usize| {
        let mut name = path.file_stem().unwrap_or_default().to_owned();
        name.push(if number == 1 { ".old".to_owned() } else { format!(".old-{number}") });
        name.extend(path.extension().into_iter().flat_map(|ending| [".".as_ref(), ending]));
        path.with_file_name(name)
    };
    let is_free = |copy: &PathBuf| copy.symlink_metadata().is_err();
    let is_same = |copy: &PathBuf| {
        let is_apart = copy.is_file() && !destination::is_same_file(copy, path);
        is_apart && fs::read(copy).is_ok_and(|held| held == content)
    };
    let copy = (1..).map(name).find(|copy| is_free(copy) || is_same(copy));
    let copy = copy.expect("a folder has an end");
    if is_free(&copy) {
        let draft = draft_for(&std::path::absolute(&copy)?)?;
        draft.as_file().set_permissions(fs::metadata(path)?.permissions())?;
        finish(draft, &copy, &content)?;
    }
    Ok(copy)
}
