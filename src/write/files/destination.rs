//! Protects the user's files. An output path is checked before the long work starts. The result is
//! written to a temporary file beside it, which is renamed only when all results are complete. So a
//! job that fails or is killed leaves the old files as they were.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::os::fd::AsFd;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt, fchown};
use std::path::{Path, PathBuf};

use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use super::writer::Writer;
use crate::error::{Error, Result};
use crate::store::Store;
use crate::store::cleanup::Temporary;

const STANDARD_OUTPUT: &str = "-";
const OWNER_ONLY: u32 = 0o600;

/// An output path that has been checked.
pub(crate) struct Destination {
    /// The path as the user gave it.
    path: PathBuf,
    /// The canonical path of the regular file to create or replace. It is `None` for a pipe or a
    /// device, which is written directly.
    regular_file: Option<PathBuf>,
}

impl Destination {
    /// Makes sure that `path` can be written, and that it is none of the `inputs`, which are given
    /// as pairs of device and inode.
    pub fn check(path: &Path, inputs: &[(u64, u64)]) -> Result<Self> {
        let regular_file = resolve_regular_file(path, inputs)?;
        if let Some(folder) = regular_file.as_deref().and_then(Path::parent) {
            tempfile::tempfile_in(folder).map_err(Error::io("write", path))?;
        }
        Ok(Self { path: path.to_owned(), regular_file })
    }

    /// Whether two outputs would go to the same place. Any number may go to `/dev/null`.
    pub fn collides_with(&self, another: &Self) -> bool {
        if self.regular_file.is_some() {
            self.regular_file == another.regular_file
        } else {
            self.path == another.path && self.path != Path::new("/dev/null")
        }
    }
}

/// The canonical path of the regular file that `path` names or will name, if it is one.
fn resolve_regular_file(path: &Path, inputs: &[(u64, u64)]) -> Result<Option<PathBuf>> {
    let cannot_write = |error: io::Error| Error::io("write", path)(error);
    if path == Path::new(STANDARD_OUTPUT) {
        return Ok(None);
    }
    let Ok(metadata) = fs::metadata(path) else {
        return resolve_new_file(path).map(Some).map_err(cannot_write);
    };
    if metadata.is_dir() {
        return Err(cannot_write(ErrorKind::IsADirectory.into()));
    }
    if !metadata.is_file() || path.starts_with("/dev/stdout") || path.starts_with("/dev/fd") {
        return Ok(None);
    }
    if inputs.contains(&(metadata.dev(), metadata.ino())) {
        let path = path.display();
        return Err(Error::Usage(format!("{path} is an input; write the result somewhere else")));
    }
    fs::canonicalize(path).map(Some).map_err(cannot_write)
}

/// The canonical path of a file that does not exist yet. Its folder must exist.
fn resolve_new_file(path: &Path) -> io::Result<PathBuf> {
    let folder = path.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."));
    let ends_in_slash = path.as_os_str().as_bytes().ends_with(b"/");
    let name = path.file_name().filter(|_| !ends_in_slash).ok_or(ErrorKind::IsADirectory)?;
    Ok(fs::canonicalize(folder)?.join(name))
}

/// Creates a file with the permissions of the one that it will replace. It also gets that file's
/// owner and group, as far as the process is allowed to set them.
fn create_like(path: &Path, replaced: &Path) -> io::Result<File> {
    let Ok(old) = fs::metadata(replaced) else { return File::create_new(path) };
    let file = File::options().write(true).create_new(true).mode(OWNER_ONLY).open(path)?;
    let _ = fchown(&file, Some(old.uid()), Some(old.gid()))
        .or_else(|_| fchown(&file, None, Some(old.gid())));
    // Some file systems have no permissions to set.
    let _ = file.set_permissions(old.permissions());
    Ok(file)
}

/// The results of one job while they have temporary names. Dropping this deletes them.
pub(crate) struct PendingFiles {
    /// A hash of the work directory's path, which tells this job's temporary files from those of
    /// other jobs. A rerun with the same work directory thus replaces what a killed run has left.
    job_hash: u64,
    /// Each temporary file with its final path.
    renames: Vec<(Temporary, PathBuf)>,
}

impl PendingFiles {
    pub fn new(store: &Store) -> Self {
        let work_directory = std::path::absolute(store.path()).unwrap_or_default();
        Self { job_hash: xxh3_64(work_directory.as_os_str().as_bytes()), renames: Vec::new() }
    }

    /// Writes one result. It is no error if the reader of a pipe stops early, as `head` does.
    pub fn write(
        &mut self,
        destination: &Destination,
        fill: impl FnOnce(&mut Writer) -> Result<()>,
    ) -> Result<()> {
        let path = &destination.path;
        let writer = self.open(destination).and_then(|file| Writer::new(file, path));
        let outcome = writer.map_err(Error::io("write", path)).and_then(|mut writer| {
            fill(&mut writer)?;
            writer.finish()
        });
        match outcome {
            Err(Error::Io { source, .. }) if source.kind() == ErrorKind::BrokenPipe => Ok(()),
            outcome => outcome,
        }
    }

    fn open(&mut self, destination: &Destination) -> io::Result<File> {
        match &destination.regular_file {
            None if destination.path == Path::new(STANDARD_OUTPUT) => {
                io::stdout().as_fd().try_clone_to_owned().map(File::from)
            }
            None => File::options().append(true).open(&destination.path),
            Some(final_path) => {
                let hash = xxh3_64_with_seed(final_path.as_os_str().as_bytes(), self.job_hash);
                let part = final_path.with_file_name(format!(".statix-{hash:016x}.part"));
                let _ = fs::remove_file(&part);
                let (temporary, file) =
                    Temporary::create(|| Ok((part.clone(), create_like(&part, final_path)?)))?;
                self.renames.push((temporary, final_path.clone()));
                Ok(file)
            }
        }
    }

    /// Gives all results their final names.
    pub fn publish(self) -> Result<()> {
        for (temporary, final_path) in self.renames {
            temporary.rename(&final_path).map_err(Error::io("write", &final_path))?;
        }
        Ok(())
    }
}
