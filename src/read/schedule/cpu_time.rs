//! Measures how much of a thread's CPU time is *serial*: work that no other thread could have done.
//!
//! The longest serial work limits how much faster more threads can make a job (Amdahl's law). The
//! figure is only reported, and changes nothing in the reading.

use std::cell::Cell;
use std::time::Duration;

use rustix::time::{ClockId, clock_gettime};

thread_local! {
    /// The CPU time that this thread has spent within [`parallel_work`].
    static PARALLEL_TIME: Cell<Duration> = const { Cell::new(Duration::ZERO) };
}

/// The CPU time of this thread, which unlike the wall clock does not count its waits.
pub(super) fn cpu_time() -> Duration {
    clock_gettime(ClockId::ThreadCPUTime).try_into().unwrap_or_default()
}

/// The CPU time that this thread has spent outside [`parallel_work`].
pub(super) fn serial_time() -> Duration {
    cpu_time().saturating_sub(PARALLEL_TIME.get())
}

/// Does work that any thread could have taken, and leaves it out of the serial time. Calls may
/// nest.
pub(in crate::read) fn parallel_work<T>(work: impl FnOnce() -> T) -> T {
    let start = cpu_time();
    let parallel_before = PARALLEL_TIME.get();
    let outcome = work();
    PARALLEL_TIME.set(parallel_before + cpu_time().saturating_sub(start));
    outcome
}
