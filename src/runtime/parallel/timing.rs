//! Measures how much of a job's time more threads could save, as in Amdahl's law.
//!
//! Even with unlimited threads, a parallel loop takes its *serial* time: that of its longest piece
//! of work, or of what its threads must do one after another. The remainder is *parallelizable*.
//! The statistics of a stage report its wall time less the parallelizable time of its loops.

use std::cell::Cell;
use std::time::{Duration, Instant};

thread_local! {
    /// The parallelizable time of the loops that this thread has started.
    static PARALLELIZABLE: Cell<Duration> = const { Cell::new(Duration::ZERO) };
    /// How long this thread's current piece has waited for the shared target of
    /// [`in_turns`](super::in_turns), or used it.
    static IN_TURN: Cell<Duration> = const { Cell::new(Duration::ZERO) };
}

/// Records a loop that this thread began at `start`, that has just ended, and of whose time
/// `serial` was serial.
pub(crate) fn note_loop(start: Instant, serial: Duration) {
    PARALLELIZABLE.set(PARALLELIZABLE.get() + start.elapsed().saturating_sub(serial));
}

/// The parallelizable time of this thread's loops since the last call.
pub(crate) fn take_parallelizable_time() -> Duration {
    PARALLELIZABLE.take()
}

pub(super) fn add_time_in_turn(time: Duration) {
    IN_TURN.set(IN_TURN.get() + time);
}

/// The time that this thread has spent waiting for turns and using them since the last call.
pub(super) fn take_time_in_turn() -> Duration {
    IN_TURN.take()
}
