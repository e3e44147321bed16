//! Cooperative cancellation: a shared flag by which another thread stops a job.
//!
//! The parallel loops check the flag before each piece of work. They find it in a thread-local
//! variable, so that it need not be passed through every function.

use std::cell::OnceCell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use crate::error::{Error, Result};

thread_local! {
    /// The flag of the job that this thread works for.
    static ATTACHED: OnceCell<Cancel> = const { OnceCell::new() };
}

/// A flag that stops every job whose [`Options::cancel`](crate::Options::cancel) is a clone of it.
///
/// Such a job ends with [`Error::Cancelled`] and writes no output. If it is run again with the same
/// [`Options::work`](crate::Options::work), it resumes from the work that it had finished.
///
/// ```
/// use statix::{Error, Input, Options, Runner};
///
/// let options = Options::default();
/// let cancel = options.cancel.clone();
/// std::thread::spawn(move || cancel.cancel()).join().unwrap();
/// let outcome = Runner::new(options).infer([Input::slice("<a:s> <a:p> <a:o> .")]);
/// assert!(matches!(outcome, Err(Error::Cancelled)));
/// ```
#[derive(Clone, Debug, Default)]
pub struct Cancel(Arc<AtomicBool>);

impl Cancel {
    /// Asks the jobs to stop, and does not wait for them.
    pub fn cancel(&self) {
        self.0.store(true, Relaxed);
    }

    /// Lets jobs run again.
    pub fn reset(&self) {
        self.0.store(false, Relaxed);
    }

    /// Fails if the flag is set.
    pub(crate) fn check(&self) -> Result<()> {
        if self.0.load(Relaxed) { Err(Error::Cancelled) } else { Ok(()) }
    }

    /// Attaches the flag to the current thread. Each thread of a job's thread pool does so as it
    /// starts. A thread serves one job, so a second call is ignored.
    pub(crate) fn attach(&self) {
        ATTACHED.with(|attached| drop(attached.set(self.clone())));
    }

    /// Fails if the flag that is attached to the current thread is set.
    pub(super) fn check_attached() -> Result<()> {
        ATTACHED.with(|attached| attached.get().map_or(Ok(()), Self::check))
    }
}
