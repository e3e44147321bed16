//! The user's files: checked before the work, written under another name, and renamed at the end.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::os::fd::AsFd;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt, fchown};
use std::path::{Path, PathBuf};

use super::Writer;
use crate::error::{Error, Result};
use crate::store::Store;
use crate::store::cleanup::Temporary;

pub(crate) struct Destination {
    /// As the user gave it.
    path: PathBuf,
    /// The regular file to replace. A pipe or a device has none, and is written as it is.
    target: Option<PathBuf>,
}

impl Destination {
    /// Makes sure that `path` can be written, and that it is none of the files `inputs`.
    pub fn check(path: &Path, inputs: &[(u64, u64)]) -> Result<Self> {
        let cannot = || Error::io("write", path);
        let target = match fs::metadata(path) {
            _ if path == Path::new("-") => None,
            Ok(file) if file.is_dir() => return Err(cannot()(ErrorKind::IsADirectory.into())),
            Ok(file)
                if !file.is_file()
                    || path.starts_with("/dev/stdout")
                    || path.starts_with("/dev/fd") =>
            {
                None
            }
            Ok(file) if inputs.contains(&(file.dev(), file.ino())) => {
                return Err(Error::Usage(format!(
                    "{} is an input; write the result somewhere else",
                    path.display()
                )));
            }
            Ok(_) => Some(fs::canonicalize(path).map_err(cannot())?),
            Err(_) => {
                let folder = path
                    .parent()
                    .filter(|folder| *folder != Path::new(""))
                    .unwrap_or(Path::new("."));
                let name =
                    path.file_name().filter(|_| !path.as_os_str().as_bytes().ends_with(b"/"));
                let name = name.ok_or_else(|| cannot()(ErrorKind::IsADirectory.into()))?;
                Some(fs::canonicalize(folder).map_err(cannot())?.join(name))
            }
        };
        if let Some(folder) = target.as_deref().and_then(Path::parent) {
            tempfile::tempfile_in(folder).map_err(cannot())?;
        }
        Ok(Self { path: path.to_owned(), target })
    }

    pub fn is_same_as(&self, other: &Self) -> bool {
        self.target
            .as_ref()
            .map_or(self.path == other.path && self.path != Path::new("/dev/null"), |_| {
                self.target == other.target
            })
    }
}

/// Creates a file with the permissions of the one that it will replace, and its owners if we may.
fn create_like(path: &Path, replaced: &Path) -> io::Result<File> {
    let Ok(old) = fs::metadata(replaced) else { return File::create_new(path) };
    let file = File::options().write(true).create_new(true).mode(0o600).open(path)?;
    let _ = fchown(&file, Some(old.uid()), Some(old.gid()))
        .or_else(|_| fchown(&file, None, Some(old.gid())));
    // Some file systems have no permissions to set.
    let _ = file.set_permissions(old.permissions());
    Ok(file)
}

/// The files of one job, which appear together or not at all.
pub(crate) struct Destinations {
    /// Tells this job's unfinished files from those of others. With a kept work directory it is the
    /// same in each run, so a rerun replaces what a killed one has left.
    tag: u64,
    written: Vec<(Temporary, PathBuf)>,
}

impl Destinations {
    pub fn new(store: &Store) -> Self {
        let work = std::path::absolute(store.path()).unwrap_or_default();
        Self { tag: xxhash_rust::xxh3::xxh3_64(work.as_os_str().as_bytes()), written: Vec::new() }
    }

    /// Writes one file. A reader that closes its pipe has had all that it wants, which is no error.
    pub fn write(
        &mut self,
        destination: &Destination,
        fill: impl FnOnce(&mut Writer) -> Result<()>,
    ) -> Result<()> {
        let path = &destination.path;
        let file = match &destination.target {
            None if path == Path::new("-") => {
                io::stdout().as_fd().try_clone_to_owned().map(File::from)
            }
            None => File::options().append(true).open(path),
            Some(target) => {
                let hash =
                    xxhash_rust::xxh3::xxh3_64_with_seed(target.as_os_str().as_bytes(), self.tag);
                let part = target.with_file_name(format!(".statix-{hash:016x}.part"));
                let _ = fs::remove_file(&part);
                Temporary::create(|| Ok((part.clone(), create_like(&part, target)?))).map(
                    |(temporary, file)| {
                        self.written.push((temporary, target.clone()));
                        file
                    },
                )
            }
        };
        let writer =
            file.and_then(|file| Writer::new(file, path)).map_err(Error::io("write", path));
        match writer.and_then(|mut writer| fill(&mut writer).and_then(|()| writer.finish())) {
            Err(Error::Io { source, .. }) if source.kind() == ErrorKind::BrokenPipe => Ok(()),
            outcome => outcome,
        }
    }

    pub fn publish(self) -> Result<()> {
        self.written.into_iter().try_for_each(|(part, target)| {
            part.rename(&target).map_err(Error::io("write", &target))
        })
    }
}
