//! Temporary files that go away on return, on error and on a signal alike.

use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::thread::{self, JoinHandle};
use std::{fs, io};

use crate::runtime::parallel::lock;

static TEMPORARY: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// A file or folder of ours that is removed when this is dropped.
pub(crate) struct Temporary(PathBuf);

impl Temporary {
    /// Runs `create`, which makes something and returns its path.
    pub fn create<T>(create: impl FnOnce() -> io::Result<(PathBuf, T)>) -> io::Result<(Self, T)> {
        let mut paths = lock(&TEMPORARY);
        let (path, made) = create()?;
        paths.push(path.clone());
        Ok((Self(path), made))
    }

    pub fn path(&self) -> &Path {
        &self.0
    }

    /// Makes the file permanent under another name.
    pub fn rename(self, target: &Path) -> io::Result<()> {
        let mut paths = lock(&TEMPORARY);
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
        let mut paths = lock(&TEMPORARY);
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
///
/// ```
/// let results = statix::Runner::default().infer([statix::Input::slice("<a:ada> <a:born> 1815 .")])?;
/// // Exiting runs no destructor, so the results' directory would stay.
/// statix::clean_up_before_exit();
/// std::process::exit(0);
/// # Ok::<(), statix::Error>(())
/// ```
pub fn clean_up_before_exit() {
    let paths = lock(&TEMPORARY);
    paths.iter().rev().for_each(|path| remove(path));
    std::mem::forget(paths);
}
