//! Stops a job from another thread.

use std::cell::OnceCell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use crate::error::{Error, Result};

thread_local! {
    /// That of the job whose pool this thread is in.
    static OF_POOL: OnceCell<Cancel> = const { OnceCell::new() };
}

/// Stops the jobs whose [`Options::cancel`](crate::Options::cancel) is a clone of it. They end with
/// [`Error::Cancelled`], write no output, and go on from there if they are run again with the same
/// [`Options::work`](crate::Options::work).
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

    pub(crate) fn check(&self) -> Result<()> {
        if self.0.load(Relaxed) { Err(Error::Cancelled) } else { Ok(()) }
    }

    /// Makes the parallel loops of this thread heed it.
    pub(crate) fn attach(&self) {
        OF_POOL.with(|own| drop(own.set(self.clone())));
    }

    pub(super) fn check_attached() -> Result<()> {
        OF_POOL.with(|own| own.get().map_or(Ok(()), Self::check))
    }
}
