//! The work directory: where it is, and which of its files are ours.

use std::fs::File;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::{env, fs};

use super::array::LARGEST_LASTING_SPARE;
use super::cleanup::{Doomed, Janitor, Temporary};
use super::lock::Lock;
use super::map::{Map, Mapper};
use crate::error::{Error, Result};
use crate::runtime::limits::Limits;
use crate::runtime::monitor::Gauge;
use crate::runtime::parallel::lock;

const PREFIX: &str = "statix-";
const FINISHED: &str = ".seg";
const UNFINISHED: &str = ".seg-part";

/// Whether a run has a kept work directory to itself.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Access {
    Exclusive,
    /// For the tasks of one cluster job, which each write their own segments.
    Task(usize),
    /// For looking only.
    Reader,
}

/// A handle to the work directory.
#[derive(Clone)]
pub(crate) struct Store {
    directory: Arc<Directory>,
    /// What the file names of this handle's segments start with.
    prefix: Arc<str>,
}

struct Directory {
    path: PathBuf,
    mapper: Mapper,
    spare: Mutex<Vec<(Arc<File>, Map)>>,
    disk: Arc<Gauge>,
    /// It comes before the two below, so it ends before the directory is given up.
    janitor: Janitor,
    _lock: Option<Lock>,
    _temporary: Option<Temporary>,
}

impl Store {
    /// Opens `work`, or makes a temporary directory.
    pub fn open(work: Option<&Path>, access: Access, limits: Limits) -> Result<Self> {
        let (path, lock, temporary) = match (work, access) {
            (Some(path), Access::Reader) => (path.to_owned(), None, None),
            (Some(path), Access::Task(task)) => (
                path.to_owned(),
                Some(Lock::acquire(path, Some(task), limits.setting_names)?),
                None,
            ),
            (Some(path), Access::Exclusive) => {
                fs::create_dir_all(path).map_err(Error::io("create the work directory", path))?;
                (path.to_owned(), Some(Lock::acquire(path, None, limits.setting_names)?), None)
            }
            (None, _) => {
                let temporary = temporary_directory()?;
                (temporary.path().to_owned(), None, Some(temporary))
            }
        };
        let directory = Arc::new(Directory {
            path,
            mapper: Mapper::new(limits.memory / 4),
            spare: Mutex::default(),
            disk: Arc::default(),
            janitor: Janitor::default(),
            _lock: lock,
            _temporary: temporary,
        });
        let store = Self { directory, prefix: PREFIX.into() };
        if access == Access::Exclusive {
            for name in store.names(UNFINISHED)? {
                remove_file(&store.path().join(format!("{PREFIX}{name}{UNFINISHED}")))?;
            }
        }
        store.disk().add(store.list("")?.iter().map(|name| store.size(name)).sum());
        Ok(store)
    }

    #[cfg(any(test, fuzzing))]
    pub fn for_test() -> Self {
        Self::open(None, Access::Exclusive, Limits::for_test(64 << 20, 1)).unwrap()
    }

    /// A handle whose segments have names of their own, all starting with `name`.
    pub fn within(&self, name: &str) -> Self {
        Self { prefix: format!("{}{name}-", self.prefix).into(), ..self.clone() }
    }

    pub fn path(&self) -> &Path {
        &self.directory.path
    }

    /// For a segment that is gone just after it was written.
    pub fn vanished(&self) -> Error {
        Error::Work { path: self.path().to_owned(), message: "its files are being removed".into() }
    }

    pub fn disk(&self) -> &Arc<Gauge> {
        &self.directory.disk
    }

    pub(super) fn mapper(&self) -> &Mapper {
        &self.directory.mapper
    }

    /// Maps an input, whose pages are then released as those of the segments are.
    pub fn map(
        &self,
        file: &File,
    ) -> std::io::Result<impl std::ops::Deref<Target = [u8]> + Send + Sync + use<>> {
        self.mapper().read_only(file)
    }

    pub fn release_pages(&self) {
        self.mapper().release();
    }

    /// Scratch files that are free to be used again.
    pub(super) fn spare(&self) -> &Mutex<Vec<(Arc<File>, Map)>> {
        &self.directory.spare
    }

    /// Notes that a sequential pass has left `bytes` of mapped data behind.
    pub fn release_behind(&self, bytes: usize) {
        self.directory.mapper.release_behind(bytes);
    }

    pub(super) fn delete_scratch(&self, files: Vec<(Arc<File>, Map)>) {
        let bytes = files.iter().map(|(_, map)| map.bytes().len() as u64).sum();
        self.disk().subtract(bytes);
        self.directory.janitor.free(bytes, files);
    }

    /// Deletes the large spare files, and takes all mapped pages out of the resident set.
    pub fn end_stage(&self) {
        let mut spare = lock(self.spare());
        let large = spare.extract_if(.., |(_, map)| map.bytes().len() > LARGEST_LASTING_SPARE);
        self.delete_scratch(large.collect());
        self.directory.mapper.release();
    }

    pub fn segment_path(&self, name: &str) -> PathBuf {
        self.path().join(format!("{}{name}{FINISHED}", self.prefix))
    }

    /// A name of its own for each writer: a requeued task may overlap with its earlier self.
    pub(super) fn unfinished_path(&self, name: &str) -> PathBuf {
        self.path().join(format!("{}{name}-{:x}{UNFINISHED}", self.prefix, fastrand::u64(..)))
    }

    /// The segments whose names start with `start`, sorted.
    pub fn list(&self, start: &str) -> Result<Vec<String>> {
        let mut names = self.names(FINISHED)?;
        names.retain(|name| name.starts_with(start));
        names.sort_unstable();
        Ok(names)
    }

    fn names(&self, ending: &str) -> Result<Vec<String>> {
        let mut names = Vec::new();
        for entry in fs::read_dir(self.path()).map_err(Error::io("read", self.path()))? {
            let file = entry.map_err(Error::io("read", self.path()))?.file_name();
            let name = file
                .to_str()
                .and_then(|file| file.strip_prefix(&*self.prefix)?.strip_suffix(ending));
            names.extend(name.map(str::to_owned));
        }
        Ok(names)
    }

    pub fn contains(&self, name: &str) -> bool {
        self.segment_path(name).exists()
    }

    fn size(&self, name: &str) -> u64 {
        fs::metadata(self.segment_path(name)).map_or(0, |file| file.len())
    }

    pub fn remove(&self, name: &str) -> Result<()> {
        self.disk().subtract(self.size(name));
        remove_file(&self.segment_path(name))
    }

    /// Removes the segments whose names start with `start`.
    pub fn remove_all(&self, start: &str) -> Result<()> {
        // They lose their names at once. What a crash then leaves, the next run takes for unfinished.
        let (mut bytes, mut doomed) = (0, Vec::new());
        for name in self.list(start)? {
            let (path, unfinished) = (self.segment_path(&name), self.unfinished_path(&name));
            bytes += self.size(&name);
            match fs::rename(&path, &unfinished) {
                Ok(()) => doomed.push(Doomed(unfinished)),
                Err(_) => remove_file(&path)?,
            }
        }
        self.disk().subtract(bytes);
        self.directory.janitor.free(bytes, doomed);
        Ok(())
    }

    /// Removes the segment at `path`, and says whether it was one of this directory.
    pub fn discard(&self, path: &Path) -> Result<bool> {
        let name = self.list("")?.into_iter().find(|name| self.segment_path(name) == path);
        name.map_or(Ok(false), |name| self.remove(&name).map(|()| true))
    }

    pub fn free_space(&self) -> Option<u64> {
        let disk = rustix::fs::statvfs(self.path()).ok()?;
        Some(disk.f_bavail.saturating_mul(disk.f_frsize))
    }

    /// Whether the files here take memory and not disk.
    pub fn is_in_memory(&self) -> bool {
        const TMPFS: u32 = 0x0102_1994;
        const RAMFS: u32 = 0x8584_58f6;
        rustix::fs::statfs(self.path())
            .is_ok_and(|disk| [TMPFS, RAMFS].contains(&(disk.f_type as u32)))
    }
}

pub(crate) fn temporary_directory() -> Result<Temporary> {
    let make = || Ok((tempfile::Builder::new().prefix(PREFIX).tempdir()?.keep(), ()));
    let (temporary, ()) = Temporary::create(make)
        .map_err(Error::io("create a work directory in", &env::temp_dir()))?;
    Ok(temporary)
}

/// Whether a file of a work directory is one of ours.
pub(crate) fn is_own_file(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let segment =
        name.starts_with(PREFIX) && (name.ends_with(FINISHED) || name.ends_with(UNFINISHED));
    segment || name.starts_with("statix.")
}

fn remove_file(path: &Path) -> Result<()> {
    match fs::remove_file(path) {
        Err(error) if error.kind() != ErrorKind::NotFound => Err(Error::io("remove", path)(error)),
        _ => Ok(()),
    }
}
