//! Tells the work that is bound to one thread from the work that any thread could have taken.

use std::cell::Cell;
use std::time::Duration;

use rustix::time::{ClockId, clock_gettime};

thread_local! {
    static UNBOUND: Cell<Duration> = const { Cell::new(Duration::ZERO) };
}

/// The CPU time of this thread, which unlike the clock does not count its waits.
pub(in crate::read) fn cpu_time() -> Duration {
    clock_gettime(ClockId::ThreadCPUTime).try_into().unwrap_or_default()
}

/// The part of that time that was not [`unbound`].
pub(in crate::read) fn bound_time() -> Duration {
    cpu_time().saturating_sub(UNBOUND.get())
}

/// Does work that is offered to all threads.
pub(in crate::read) fn unbound<T>(work: impl FnOnce() -> T) -> T {
    let (start, before) = (cpu_time(), UNBOUND.get());
    let outcome = work();
    UNBOUND.set(before + cpu_time().saturating_sub(start));
    outcome
}
