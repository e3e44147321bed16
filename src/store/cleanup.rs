//! Temporary files that go away on return, on error and on a signal alike.

use std::path::{Path, PathBuf};
use std::sync::{Mutex, OnceLock};
use std::thread::{self, JoinHandle};
use std::{fs, io, process};

use crate::runtime::parallel::lock;

/// The temporary paths of one process.
///
/// A forked child starts another registry: the one that it inherits lists its parent's files, and
/// may be locked by a thread that the child does not have.
struct Registry {
    process_id: u32,
    paths: Mutex<Vec<PathBuf>>,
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
pub(crate) struct Temporary(PathBuf);

impl Temporary {
    /// Runs `create`, which makes something and returns its path.
    pub fn create<T>(create: impl FnOnce() -> io::Result<(PathBuf, T)>) -> io::Result<(Self, T)> {
        let mut paths = lock(&Registry::of_this_process().paths);
        let (path, made) = create()?;
        paths.push(path.clone());
        Ok((Self(path), made))
    }

    pub fn path(&self) -> &Path {
        &self.0
    }

    /// Makes the file permanent under another name.
    pub fn rename(self, target: &Path) -> io::Result<()> {
        let mut paths = lock(&Registry::of_this_process().paths);
        let renamed = fs::rename(&self.0, target);
        if renamed.is_ok() {
            paths.retain(|path| *path != self.0);
        }
        drop(paths);
        renamed
    }
}

impl Drop for Temporary {
    fn drop(&mut self) {
        let mut paths = lock(&Registry::of_this_process().paths);
        if let Some(index) = paths.iter().position(|path| *path == self.0) {
            remove(&paths.swap_remove(index));
        }
    }
}

fn remove(path: &Path) {
    let _ = fs::remove_file(path).or_else(|_| fs::remove_dir_all(path));
}

/// Deletes large files beside the job: a disk may take seconds to free each gigabyte.
#[derive(Default)]
pub(super) struct Janitor(Mutex<Vec<JoinHandle<()>>>);

impl Janitor {
    const WORTH_A_THREAD: u64 = 64 << 20;

    /// Drops `files`, which frees `bytes`, now or before this is dropped.
    pub fn free(&self, bytes: u64, files: impl Send + 'static) {
        if bytes >= Self::WORTH_A_THREAD {
            let mut threads = lock(&self.0);
            threads.retain(|thread| !thread.is_finished());
            threads.extend(thread::Builder::new().stack_size(128 << 10).spawn(|| drop(files)));
        }
    }
}

/// A file that is removed when this is dropped. One that a crash leaves is the next run's to remove.
pub(super) struct Doomed(pub PathBuf);

impl Drop for Doomed {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.0);
    }
}

impl Drop for Janitor {
    fn drop(&mut self) {
        lock(&self.0).drain(..).for_each(|thread| drop(thread.join()));
    }
}

/// Removes the temporary work directories, unfinished files and locks of all running jobs.
///
/// Call it just before ending the process on a signal. The jobs block at their next file
/// operation and never go on. Finished segments in a kept work directory stay, for the rerun.
/// In a forked child, the parent's files stay too.
///
/// ```
/// let results = statix::Runner::default().infer([statix::Input::slice("<a:ada> <a:born> 1815 .")])?;
/// // Exiting runs no destructor, so the results' directory would stay.
/// statix::clean_up_before_exit();
/// std::process::exit(0);
/// # Ok::<(), statix::Error>(())
/// ```
pub fn clean_up_before_exit() {
    let paths = lock(&Registry::of_this_process().paths);
    paths.iter().rev().for_each(|path| remove(path));
    std::mem::forget(paths);
}
