//! Removes temporary files, whether a job returns, fails or is stopped by a signal.
//!
//! A [`Temporary`] removes its path when it is dropped. A process that exits on a signal runs no
//! destructors, so each path is also in a registry, which [`clean_up_before_exit`] goes through.
//! [`BackgroundDeleter`] keeps the deletion of large files from holding up the job.

use std::path::{Path, PathBuf};
use std::sync::{Mutex, OnceLock};
use std::thread::{self, JoinHandle};
use std::{fs, io, process};

use crate::runtime::limits::HELPER_STACK_BYTES;
use crate::runtime::parallel::lock;

/// The temporary paths of one process.
///
/// A forked child starts another registry: the one that it inherits lists its parent's files, and
/// may be locked by a thread that the child does not have.
struct Registry {
    process_id: u32,
    paths: Mutex<Vec<PathBuf>>,
    /// The registry of a process that was forked from this one. It is set only in that child.
    after_fork: OnceLock<Box<Registry>>,
}

impl Registry {
    fn of_this_process() -> &'static Self {
        static FIRST: OnceLock<Box<Registry>> = OnceLock::new();
        let process_id = process::id();
        let empty =
            || Box::new(Self { process_id, paths: Mutex::default(), after_fork: OnceLock::new() });
        let mut registry = FIRST.get_or_init(empty);
        while registry.process_id != process_id {
            registry = registry.after_fork.get_or_init(empty);
        }
        registry
    }
}

/// A file or folder that is removed when the process that made it drops this.
pub(crate) struct Temporary {
    path: PathBuf,
}

impl Temporary {
    /// Runs `create`, which makes a file or folder and returns its path and any handle to it.
    /// The registry is locked meanwhile, so that [`clean_up_before_exit`] cannot miss the path.
    pub fn create<T>(create: impl FnOnce() -> io::Result<(PathBuf, T)>) -> io::Result<(Self, T)> {
        let mut paths = lock(&Registry::of_this_process().paths);
        let (path, handle) = create()?;
        paths.push(path.clone());
        Ok((Self { path }, handle))
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Makes the file permanent under another name.
    pub fn rename(self, target: &Path) -> io::Result<()> {
        let mut paths = lock(&Registry::of_this_process().paths);
        let renamed = fs::rename(&self.path, target);
        if renamed.is_ok() {
            paths.retain(|path| *path != self.path);
        }
        drop(paths);
        renamed
    }
}

impl Drop for Temporary {
    fn drop(&mut self) {
        let mut paths = lock(&Registry::of_this_process().paths);
        if let Some(index) = paths.iter().position(|path| *path == self.path) {
            remove(&paths.swap_remove(index));
        }
    }
}

/// Removes a file, or a folder with its content. Errors are ignored, as no caller could mend them.
fn remove(path: &Path) {
    let _ = fs::remove_file(path).or_else(|_| fs::remove_dir_all(path));
}

/// Deletes large files on background threads, because a disk may take seconds to free a gigabyte.
/// Dropping it waits for those threads.
#[derive(Default)]
pub(super) struct BackgroundDeleter {
    threads: Mutex<Vec<JoinHandle<()>>>,
}

impl BackgroundDeleter {
    /// Fewer bytes than this are not worth a thread.
    const MIN_BACKGROUND_BYTES: u64 = 64 << 20;

    /// Drops `files`, which must be a value that deletes `bytes` of files when it is dropped.
    pub fn delete(&self, bytes: u64, files: impl Send + 'static) {
        if bytes < Self::MIN_BACKGROUND_BYTES {
            drop(files);
            return;
        }
        let mut threads = lock(&self.threads);
        threads.retain(|thread| !thread.is_finished());
        // If no thread can start, the closure is dropped here, and that deletes the files too.
        let builder = thread::Builder::new().stack_size(HELPER_STACK_BYTES);
        if let Ok(thread) = builder.spawn(|| drop(files)) {
            threads.push(thread);
        }
    }
}

impl Drop for BackgroundDeleter {
    fn drop(&mut self) {
        for thread in lock(&self.threads).drain(..) {
            let _ = thread.join();
        }
    }
}

/// A file that is removed when this is dropped. Unlike a [`Temporary`] it is in no registry, so
/// after a signal or a crash it is left for the next run to remove.
pub(super) struct RemoveOnDrop {
    pub path: PathBuf,
}

impl Drop for RemoveOnDrop {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.path);
    }
}

/// Removes the temporary work directories, unfinished files and locks of all running jobs.
///
/// Call it just before ending the process on a signal. A job blocks for good when it next creates,
/// renames or removes such a file. Finished results in a work directory that the user named stay,
/// for the rerun. In a forked child, the parent's files stay too.
///
/// ```
/// let input = statix::Input::slice("<a:ada> <a:born> 1815 .");
/// let results = statix::Runner::default().infer([input])?;
/// // Exiting runs no destructor, so the results' directory would stay.
/// statix::clean_up_before_exit();
/// std::process::exit(0);
/// # Ok::<(), statix::Error>(())
/// ```
pub fn clean_up_before_exit() {
    let paths = lock(&Registry::of_this_process().paths);
    for path in paths.iter().rev() {
        remove(path);
    }
    // The registry stays locked for good, so that no job can create another file.
    std::mem::forget(paths);
}
