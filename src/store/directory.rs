//! The work directory: opens and locks it, and names, lists and removes the files in it.
//!
//! The directory may also hold the user's files. Only these belong to statix:
//!
//! | file | what it is |
//! |---|---|
//! | `statix-NAME.seg` | a finished [segment](super::segment): a saved result of a stage |
//! | `statix-NAME-RANDOM.seg-part` | a segment that is being written or deleted |
//! | `statix.lock`, `statix.lock-TASK` | a [lock](super::lock) |
//! | no name | a [scratch file](super::memory), which backs an array of the running job |

use std::collections::BTreeMap;
use std::fs::File;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::{env, fs};

use super::cleanup::{BackgroundDeleter, RemoveOnDrop, Temporary};
use super::lock::Lock;
use super::memory::{Map, Mapper, Pool, ScratchFile, SpareFiles};
use crate::error::{Error, Result};
use crate::runtime::limits::Limits;
use crate::runtime::monitor::Gauge;
use crate::runtime::parallel::lock;

const PREFIX: &str = "statix-";
const FINISHED_SUFFIX: &str = ".seg";
const UNFINISHED_SUFFIX: &str = ".seg-part";

/// How a run shares a work directory that the user has named.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Access {
    /// No other run may write there.
    Exclusive,
    /// The run is the task of this number in a cluster job. Each task writes different segments.
    Task(usize),
    /// The run only reads segments, and takes no lock.
    Reader,
}

/// A handle to the work directory. It is cheap to clone.
#[derive(Clone)]
pub(crate) struct Store {
    directory: Arc<Directory>,
    /// What the file names of this handle's segments start with.
    prefix: Arc<str>,
}

/// What all handles to a work directory share.
struct Directory {
    path: PathBuf,
    mapper: Mapper,
    pool: Option<Arc<Pool>>,
    /// Whether the directory is a temporary one, which no other job can open.
    is_private: bool,
    /// The segments that are in the pool and have no file, by their names with the prefix.
    pooled_segments: Mutex<BTreeMap<String, Arc<Map>>>,
    spare_files: SpareFiles,
    disk: Arc<Gauge>,
    /// Fields are dropped in order, so all deletions end before the directory is given up.
    deleter: BackgroundDeleter,
    _lock: Option<Lock>,
    _temporary: Option<Temporary>,
}

impl Store {
    /// Opens the directory `work`. Without one, it makes a temporary directory, which is removed
    /// when the last handle is dropped.
    pub fn open(work: Option<&Path>, access: Access, limits: Limits) -> Result<Self> {
        let mut lock = None;
        let mut temporary = None;
        let path = match work {
            Some(path) => {
                lock = lock_for(access, path, limits)?;
                path.to_owned()
            }
            None => temporary.insert(temporary_directory()?).path().to_owned(),
        };
        let directory = Arc::new(Directory {
            path,
            mapper: Mapper::new(limits.memory / 4),
            pool: Pool::new(limits.pool_bytes()),
            is_private: work.is_none(),
            pooled_segments: Mutex::default(),
            spare_files: SpareFiles::default(),
            disk: Arc::default(),
            deleter: BackgroundDeleter::default(),
            _lock: lock,
            _temporary: temporary,
        });
        let store = Self { directory, prefix: PREFIX.into() };
        if access == Access::Exclusive {
            // Nobody else writes here, so any unfinished segment was left by a run that died.
            for name in store.names_with_suffix(UNFINISHED_SUFFIX)? {
                remove_file(&store.path().join(format!("{PREFIX}{name}{UNFINISHED_SUFFIX}")))?;
            }
        }
        store.disk().add(store.list("")?.iter().map(|name| store.segment_size(name)).sum());
        Ok(store)
    }

    /// A temporary store that treats its segments as a kept one does.
    #[cfg(any(test, fuzzing))]
    pub fn for_test() -> Self {
        let mut store = Self::open(None, Access::Exclusive, Limits::for_test(64 << 20, 1)).unwrap();
        Arc::get_mut(&mut store.directory).unwrap().is_private = false;
        store
    }

    #[cfg(test)]
    pub fn for_test_with_pool(pool_bytes: usize) -> Self {
        let mut store = Self::open(None, Access::Exclusive, Limits::for_test(64 << 20, 1)).unwrap();
        Arc::get_mut(&mut store.directory).unwrap().pool = Pool::new(pool_bytes);
        store
    }

    /// A handle to the same directory that puts `name-` before the name of each of its segments.
    pub fn within(&self, name: &str) -> Self {
        Self { prefix: format!("{}{name}-", self.prefix).into(), ..self.clone() }
    }

    pub fn path(&self) -> &Path {
        &self.directory.path
    }

    /// The error for a segment that is gone just after it was written.
    pub fn vanished_error(&self) -> Error {
        Error::Work { path: self.path().to_owned(), message: "its files are being removed".into() }
    }

    /// The bytes that the segments and scratch files take.
    pub fn disk(&self) -> &Arc<Gauge> {
        &self.directory.disk
    }

    pub(super) fn mapper(&self) -> &Mapper {
        &self.directory.mapper
    }

    pub(super) fn pool(&self) -> Option<&Arc<Pool>> {
        self.directory.pool.as_ref()
    }

    pub(super) fn is_private(&self) -> bool {
        self.directory.is_private
    }

    /// Maps a file that nobody will change. Its pages are released with those of the segments.
    pub fn map(
        &self,
        file: &File,
    ) -> std::io::Result<impl std::ops::Deref<Target = [u8]> + Send + Sync + use<>> {
        self.mapper().read_only(file)
    }

    /// Takes all mapped pages out of the resident set of the process.
    pub fn release_pages(&self) {
        self.mapper().release();
    }

    /// Notes that a sequential pass is done with `bytes` of mapped data. Once enough has been
    /// noted, the mapped pages are released.
    pub fn release_behind(&self, bytes: usize) {
        self.mapper().release_behind(bytes);
    }

    pub(super) fn spare_files(&self) -> &SpareFiles {
        &self.directory.spare_files
    }

    pub(super) fn create_scratch(&self, bytes: usize) -> Result<ScratchFile> {
        let file = ScratchFile::create(self.path(), self.mapper(), bytes)
            .map_err(Error::io("write in", self.path()))?;
        self.disk().add(bytes as u64);
        Ok(file)
    }

    /// Keeps the file of a dropped array for a later array.
    pub(super) fn recycle_scratch(&self, file: ScratchFile) {
        if let Some(evicted) = self.spare_files().put(file) {
            self.delete_scratch(vec![evicted]);
        }
    }

    fn delete_scratch(&self, files: Vec<ScratchFile>) {
        let bytes = files.iter().map(|file| file.size() as u64).sum();
        self.disk().subtract(bytes);
        self.directory.deleter.delete(bytes, files);
    }

    /// Deletes the large spare scratch files, and takes all mapped pages out of the resident set.
    pub fn end_stage(&self) {
        self.delete_scratch(self.spare_files().take_large());
        self.release_pages();
    }

    pub fn segment_path(&self, name: &str) -> PathBuf {
        self.path().join(format!("{}{name}{FINISHED_SUFFIX}", self.prefix))
    }

    /// A path to write the segment `name` under. It has a random part, because a cluster task that
    /// was requeued may run while its earlier attempt is still writing the same segment.
    pub(super) fn unfinished_path(&self, name: &str) -> PathBuf {
        let random = fastrand::u64(..);
        self.path().join(format!("{}{name}-{random:x}{UNFINISHED_SUFFIX}", self.prefix))
    }

    fn pool_key(&self, name: &str) -> String {
        format!("{}{name}", self.prefix)
    }

    /// The segment `name`, if it is in the pool.
    pub(super) fn pooled(&self, name: &str) -> Option<Arc<Map>> {
        lock(&self.directory.pooled_segments).get(&self.pool_key(name)).cloned()
    }

    /// Adds a segment that is in the pool, in place of any earlier one of that name.
    pub(super) fn keep_pooled(&self, name: &str, bytes: Map) {
        // An earlier file that cannot be removed does no harm, as the pool is searched first.
        let _ = self.remove(name);
        lock(&self.directory.pooled_segments).insert(self.pool_key(name), Arc::new(bytes));
    }

    /// Removes the segment `name` from the pool, and returns whether it was there.
    pub(super) fn remove_pooled(&self, name: &str) -> bool {
        lock(&self.directory.pooled_segments).remove(&self.pool_key(name)).is_some()
    }

    /// The sorted names of the segments that start with `name_prefix`.
    pub fn list(&self, name_prefix: &str) -> Result<Vec<String>> {
        let mut names = self.names_with_suffix(FINISHED_SUFFIX)?;
        let pooled_segments = lock(&self.directory.pooled_segments);
        let pooled_names = pooled_segments.keys().filter_map(|key| key.strip_prefix(&*self.prefix));
        names.extend(pooled_names.map(str::to_owned));
        names.retain(|name| name.starts_with(name_prefix));
        names.sort_unstable();
        Ok(names)
    }

    /// The names of this handle's files that end in `suffix`, without the prefix and the suffix.
    fn names_with_suffix(&self, suffix: &str) -> Result<Vec<String>> {
        let mut names = Vec::new();
        for entry in fs::read_dir(self.path()).map_err(Error::io("read", self.path()))? {
            let file_name = entry.map_err(Error::io("read", self.path()))?.file_name();
            if let Some(file_name) = file_name.to_str()
                && let Some(unprefixed) = file_name.strip_prefix(&*self.prefix)
                && let Some(name) = unprefixed.strip_suffix(suffix)
            {
                names.push(name.to_owned());
            }
        }
        Ok(names)
    }

    /// Whether the segment `name` exists.
    pub fn contains(&self, name: &str) -> bool {
        self.pooled(name).is_some() || self.segment_path(name).exists()
    }

    fn segment_size(&self, name: &str) -> u64 {
        fs::metadata(self.segment_path(name)).map_or(0, |metadata| metadata.len())
    }

    /// Removes the segment `name`, if it exists.
    pub fn remove(&self, name: &str) -> Result<()> {
        self.remove_pooled(name);
        self.disk().subtract(self.segment_size(name));
        remove_file(&self.segment_path(name))
    }

    /// Removes the segments whose names start with `name_prefix`.
    ///
    /// They are renamed to unfinished segments at once, and may be deleted in the background. If
    /// the process dies before that, the next run removes them.
    pub fn remove_all(&self, name_prefix: &str) -> Result<()> {
        let mut bytes = 0;
        let mut renamed = Vec::new();
        for name in self.list(name_prefix)? {
            if self.remove_pooled(&name) {
                continue;
            }
            let path = self.segment_path(&name);
            let unfinished_path = self.unfinished_path(&name);
            bytes += self.segment_size(&name);
            match fs::rename(&path, &unfinished_path) {
                Ok(()) => renamed.push(RemoveOnDrop { path: unfinished_path }),
                Err(_) => remove_file(&path)?,
            }
        }
        self.disk().subtract(bytes);
        self.directory.deleter.delete(bytes, renamed);
        Ok(())
    }

    /// Removes the file at `path` if it is a segment of this store, and returns whether it was.
    pub fn discard(&self, path: &Path) -> Result<bool> {
        match self.list("")?.into_iter().find(|name| self.segment_path(name) == path) {
            Some(name) => self.remove(&name).map(|()| true),
            None => Ok(false),
        }
    }

    /// The free bytes on the directory's file system, if the system tells.
    pub fn free_space(&self) -> Option<u64> {
        let disk = rustix::fs::statvfs(self.path()).ok()?;
        Some(disk.f_bavail.saturating_mul(disk.f_frsize))
    }

    /// Whether the files here take memory and not disk.
    pub fn is_in_memory(&self) -> bool {
        // These are the magic numbers by which Linux tells its file systems apart.
        const TMPFS: u32 = 0x0102_1994;
        const RAMFS: u32 = 0x8584_58f6;
        rustix::fs::statfs(self.path())
            .is_ok_and(|disk| [TMPFS, RAMFS].contains(&(disk.f_type as u32)))
    }
}

/// Takes the lock that `access` needs on the directory at `path`.
fn lock_for(access: Access, path: &Path, limits: Limits) -> Result<Option<Lock>> {
    let task = match access {
        Access::Reader => return Ok(None),
        Access::Task(task) => Some(task),
        Access::Exclusive => {
            fs::create_dir_all(path).map_err(Error::io("create the work directory", path))?;
            None
        }
    };
    Lock::acquire(path, task, limits.setting_names).map(Some)
}

/// Makes a work directory in the system's folder for temporary files.
pub(crate) fn temporary_directory() -> Result<Temporary> {
    let make = || Ok((tempfile::Builder::new().prefix(PREFIX).tempdir()?.keep(), ()));
    let (temporary, ()) = Temporary::create(make)
        .map_err(Error::io("create a work directory in", &env::temp_dir()))?;
    Ok(temporary)
}

/// Whether a file is named like those that statix puts in a work directory: a segment or a lock.
pub(crate) fn is_work_file(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let is_segment = name.starts_with(PREFIX)
        && (name.ends_with(FINISHED_SUFFIX) || name.ends_with(UNFINISHED_SUFFIX));
    is_segment || name.starts_with("statix.")
}

/// Removes a file. One that is already gone is no error.
fn remove_file(path: &Path) -> Result<()> {
    match fs::remove_file(path) {
        Err(error) if error.kind() != ErrorKind::NotFound => Err(Error::io("remove", path)(error)),
        _ => Ok(()),
    }
}
