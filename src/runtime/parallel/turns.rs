//! A parallel loop whose pieces of work use one shared *target*, such as a file, in their order.
//!
//! Each piece computes in parallel with the others, and then waits for its *turn*, which comes when
//! all pieces before it have ended. So the output does not depend on the number of threads. A
//! thread takes a new piece only after its previous one has had its turn, so at most one result for
//! each thread is in memory.

use std::sync::{Condvar, Mutex};
use std::time::{Duration, Instant};

use super::dispatch::{Dispatcher, lock};
use super::timing::{add_time_in_turn, note_loop};
use crate::error::{Error, Result};

/// Runs `body(state, index, turn)` for each of `0..count` in parallel. `init` makes a state for
/// each thread, and the body reaches `target` through [`Turn::with`].
pub(crate) fn in_turns<S: Send, T: Send>(
    count: usize,
    target: &mut T,
    init: impl Fn() -> S + Sync,
    body: impl Fn(&mut S, usize, &Turn<'_, '_, T>) -> Result<()> + Sync,
) -> Result<()> {
    let start = Instant::now();
    let queue = Queue {
        current_piece: Mutex::new(Some(0)),
        wakeups: (0..rayon::current_num_threads()).map(|_| Condvar::new()).collect(),
        target: Mutex::new(TimedTarget { value: target, time_in_use: Duration::ZERO }),
        first_error: Mutex::new(None),
    };
    let dispatcher = Dispatcher::new(count);
    let outcome = dispatcher.run_workers(&|| {
        let mut state = None;
        dispatcher.take_pieces(&mut |index| {
            queue.run_piece(index, &mut |turn| body(state.get_or_insert_with(&init), index, turn))
        })
    });
    let serial_time = dispatcher.longest_piece().max(lock(&queue.target).time_in_use);
    note_loop(start, serial_time);
    lock(&queue.first_error).take().map_or(outcome, Err)
}

/// The error that unwinds the threads after a failure. The caller gets the first error instead.
fn stopped() -> Error {
    Error::Limit("another thread has failed".into())
}

/// What the threads of one loop share.
struct Queue<'t, T> {
    /// The piece whose turn it is, or `None` after a failure.
    current_piece: Mutex<Option<usize>>,
    /// One condition variable for each thread. Waking all threads for every piece would cost more
    /// than the pieces do.
    wakeups: Vec<Condvar>,
    target: Mutex<TimedTarget<'t, T>>,
    first_error: Mutex<Option<Error>>,
}

struct TimedTarget<'t, T> {
    value: &'t mut T,
    time_in_use: Duration,
}

impl<'t, T> Queue<'t, T> {
    /// The condition variable on which a piece waits. The running pieces have consecutive numbers,
    /// and there is at most one for each thread, so no two of them share a variable.
    fn wakeup_of(&self, piece: usize) -> &Condvar {
        &self.wakeups[piece % self.wakeups.len()]
    }

    fn run_piece(
        &self,
        piece: usize,
        body: &mut dyn FnMut(&Turn<'_, 't, T>) -> Result<()>,
    ) -> Result<()> {
        let mut turn = Turn { queue: self, piece, has_succeeded: false };
        // A body that never used the target must still wait for its turn, in order to pass it on.
        match body(&turn).and_then(|()| turn.with(|_| Ok(()))) {
            Ok(()) => {
                turn.has_succeeded = true;
                Ok(())
            }
            Err(error) => {
                // The cause is saved before dropping `turn` wakes the others, which then fail too.
                lock(&self.first_error).get_or_insert(error);
                Err(stopped())
            }
        }
    }
}

/// A piece's place in the queue. Dropping it passes the turn on, or stops the loop if the piece
/// has failed. So neither an error nor a panic leaves other threads waiting.
pub(crate) struct Turn<'q, 't, T> {
    queue: &'q Queue<'t, T>,
    piece: usize,
    has_succeeded: bool,
}

impl<T> Turn<'_, '_, T> {
    /// Waits until the pieces before this one have ended, and runs `work` on the target. A piece
    /// may call this many times, and keeps the turn until it ends.
    pub fn with<R>(&self, work: impl FnOnce(&mut T) -> Result<R>) -> Result<R> {
        let wait_start = Instant::now();
        self.wait()?;
        let mut target = lock(&self.queue.target);
        let work_start = Instant::now();
        let outcome = work(target.value);
        target.time_in_use += work_start.elapsed();
        add_time_in_turn(wait_start.elapsed());
        outcome
    }

    /// Blocks until it is this piece's turn. Fails if another piece has failed.
    fn wait(&self) -> Result<()> {
        let must_wait =
            |current: &mut Option<usize>| current.is_some_and(|piece| piece != self.piece);
        let wakeup = self.queue.wakeup_of(self.piece);
        match wakeup.wait_while(lock(&self.queue.current_piece), must_wait) {
            Ok(current) if current.is_some() => Ok(()),
            _ => Err(stopped()),
        }
    }
}

impl<T> Drop for Turn<'_, '_, T> {
    fn drop(&mut self) {
        let mut current = lock(&self.queue.current_piece);
        if self.has_succeeded && current.is_some() {
            *current = Some(self.piece + 1);
            self.queue.wakeup_of(self.piece + 1).notify_all();
        } else {
            *current = None;
            for wakeup in &self.queue.wakeups {
                wakeup.notify_all();
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::runtime::parallel::take_parallelizable_time;

    #[test]
    fn pieces_arrive_in_order_and_an_error_stops_them() {
        for failing in [None, Some(40)] {
            let mut seen = Vec::new();
            let outcome = in_turns(100, &mut seen, Default::default, |(), index, turn| {
                if Some(index) == failing {
                    return Err(Error::Usage("the cause".into()));
                }
                for half in 0..2 {
                    turn.with(|seen| {
                        seen.push(2 * index + half);
                        Ok(())
                    })?;
                }
                Ok(())
            });
            let message = outcome.err().map(|error| error.to_string());
            assert_eq!(message, failing.map(|_| "the cause".into()));
            assert!(seen.iter().copied().eq(0..seen.len()));
            assert!(failing.map_or(seen.len() == 200, |failing| seen.len() <= 2 * failing));
        }
    }

    #[test]
    fn what_is_done_in_turn_is_not_parallelizable() {
        let start = Instant::now();
        let pause = Duration::from_millis(2);
        take_parallelizable_time();
        in_turns(20, &mut (), Default::default, |(), _, turn| {
            turn.with(|()| {
                std::thread::sleep(pause);
                Ok(())
            })
        })
        .unwrap();
        assert!(take_parallelizable_time() + 20 * pause <= start.elapsed());
    }
}
